//! Sextant's own readers on any bytes, with what must hold of their results. Property tests and fuzzers call these.
//!
//! Each gives whether the input was accepted, and panics if a property fails.

use std::fs;
use std::path::Path;

use super::assembly::Assembly;
use super::toolchain::{Command, Toolchain, read_flags};
use super::{script, svd, words};
use crate::cli::compiler_flags::Flag;
use crate::cli::paths::Origin;

pub fn justifications(bytes: &[u8]) -> bool {
    crate::review::exercise(bytes) > 0
}

/// No region is empty or wraps, and an error has its place.
pub fn svd(bytes: &[u8]) -> bool {
    let outcome = svd::parse(&String::from_utf8_lossy(bytes));
    match &outcome {
        Ok(device) => {
            assert!(device.regions.iter().all(|own| own.size > 0 && own.start.checked_add(own.size).is_some()))
        }
        Err(error) => assert!(error.split(':').take(2).all(|number| number.parse::<u32>().is_ok()), "{error}"),
    }
    outcome.is_ok()
}

/// A script may include itself. No piece of it ends before it starts, and an error has its line.
pub fn linker_scripts(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    match script::parse("a", &text, &|_| Ok(("a".into(), text.to_string()))) {
        Ok(commands) => {
            let layout = script::Layout::of(&commands, &[(".data".into(), 12), (".bss".into(), 100)].into());
            assert!(layout.pieces.iter().all(|piece| piece.bytes.start <= piece.bytes.end));
            layout
                .symbols
                .values()
                .filter_map(|own| layout.region_of(own.number?))
                .all(|own| own < layout.regions.len())
        }
        Err(error) => {
            assert!(error.split(':').nth(1).is_some_and(|line| line.parse::<u32>().is_ok()), "{error}");
            false
        }
    }
}

/// The slots of a table are in order, and every routine can be followed. It is accepted if it has a reset vector.
pub fn assembly(bytes: &[u8]) -> bool {
    let Ok(assembly) = Assembly::parse(&String::from_utf8_lossy(bytes), &["N=2".into()], true) else { return false };
    assert!(assembly.labels().all(|label| assembly.steps(label, &|name| name == "main").is_some()));
    assert!(
        assembly.tables.iter().all(|own| own.slots.iter().filter_map(|slot| slot.index).is_sorted_by(|a, b| a < b))
    );
    assembly.tables.iter().any(|table| table.at(1).is_some())
}

/// So that no input names a file outside the folder that it is given.
fn confined(bytes: &[u8]) -> String {
    let mut text = String::from_utf8_lossy(bytes).replace("/*", "\u{1}").replace("*/", "\u{2}").replace("//", "\u{3}");
    text.retain(|own| own != '/');
    text.replace('.', ",").replace('\u{1}', "\n/* ").replace('\u{2}', " */ ").replace('\u{3}', "\n//x")
}

fn translate(words: &[String], folder: &Path) -> Option<Vec<Flag>> {
    let command = Command::new(words).ok()?;
    let flags = read_flags(&command.compiler, [command.words, command.implied].concat(), &Origin::at(folder)).ok()?;
    Toolchain::default().translate(&command.compiler, flags.clone()).ok().map(|_| flags)
}

/// A command of a database. Words survive being quoted for a shell, and a definition at the end is never dropped.
pub fn flags(bytes: &[u8], folder: &Path) -> bool {
    let text = confined(bytes).replace('/', "");
    let Ok(mut all) = words::split_command(&text, bytes.len().is_multiple_of(2)) else { return false };
    let quoted: Vec<_> = all.iter().map(|word| format!("'{}'", word.replace('\'', r#"'"'"'"#))).collect();
    assert_eq!(words::split(&quoted.join(" ")).as_ref(), Ok(&all));
    // A backslash could start an absolute path.
    all.iter_mut().for_each(|word| word.retain(|own| own != '\\'));
    let is_accepted = translate(&all, folder).is_some();
    // The first word after the input may be the value of its last flag.
    let ends = ["-DFILL", "-DLAST=1"].map(String::from);
    if let Some(flags) = translate(&[&["gcc".to_owned()], &all[..], &ends].concat(), folder) {
        assert!(flags.iter().any(|flag| flag.word() == "-DLAST=1"), "{all:?}");
    }
    is_accepted
}

/// The first byte chooses the kind of option file. The rest are the files `a` and `b`, parted by a form feed.
pub fn option_files(bytes: &[u8], folder: &Path) -> bool {
    const COMMANDS: [&str; 6] = [
        "gcc @a",
        "clang --config a",
        "iccarm -f a",
        "armcc --via a",
        "armcl --cmd_file=a",
        "gcc -O2 -mthumb -specs=a",
    ];
    let Some((kind, rest)) = bytes.split_first() else { return false };
    let text = confined(rest).replace('\\', "");
    let (first, second) = text.split_once('\x0c').unwrap_or((&text, ""));
    for (name, text) in [("a", first), ("b", second)] {
        fs::write(folder.join(name), text).expect("the folder can be written");
    }
    let words: Vec<_> = COMMANDS[usize::from(*kind) % COMMANDS.len()].split(' ').map(String::from).collect();
    let flags = translate(&[words, ["-DFILL", "-DLAST=1"].map(String::from).into()].concat(), folder);
    flags.inspect(|flags| assert!(flags.iter().any(|flag| flag.word() == "-DLAST=1"), "{text:?}")).is_some()
}
