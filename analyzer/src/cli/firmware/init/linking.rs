//! Finds the linker script of a program.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use sextant_ir::Storage;

use super::remarks::{Remarks, names};
use super::sources::Sources;
use super::survey::{starts_as_zero, variables};
use super::tree::{Tree, likeness, nearness};
use crate::cli::firmware::database::tidy;
use crate::cli::firmware::script::{self, Command, Layout};
use crate::cli::firmware::toolchain::Target;
use crate::cli::firmware::{read, words};
use crate::cli::paths::Origin;

/// How many scripts are tried, when the build names none.
const MAX_CANDIDATES: usize = 64;

/// What a command tells the linker.
#[derive(Default)]
struct Link {
    scripts: Vec<String>,
    folders: Vec<PathBuf>,
    /// From `--defsym`, as a script would say it.
    assignments: String,
}

impl Link {
    fn of(command: Vec<String>, origin: &Origin) -> Link {
        let command = words::expand(command.clone(), origin, &[]).unwrap_or(command);
        let words = command
            .iter()
            .flat_map(|own| own.strip_prefix("-Wl,").map_or(vec![own.as_str()], |rest| rest.split(',').collect()));
        let mut words = words.filter(|own| *own != "-Xlinker");
        let mut link = Link { folders: vec![origin.folder.clone()], ..Link::default() };
        while let Some(word) = words.next() {
            let Some(flag) = ["-T", "--script", "-L", "--defsym"].into_iter().find(|flag| word.starts_with(flag))
            else {
                continue;
            };
            let attached = word[flag.len()..].trim_start_matches('=');
            let Some(value) = Some(attached).filter(|own| !own.is_empty()).or_else(|| words.next()) else { break };
            match flag {
                "-L" => link.folders.push(origin.resolve(value)),
                "--defsym" => link.assignments += &format!("{value};"),
                // These give the address of a section.
                _ if ["text", "data", "bss", "text-segment"].contains(&value.split('=').next().unwrap_or_default()) => {
                }
                _ if origin.resolve(value).is_file() => {
                    link.scripts.push(tidy(origin.resolve(value)).display().to_string())
                }
                _ => link.scripts.push(value.into()),
            }
        }
        link
    }

    /// That of an entry which also links, or the one that CMake keeps beside the objects of an executable.
    fn of_build(sources: &Sources) -> Option<Link> {
        sources.units.iter().find_map(|unit| {
            let kept = || {
                let file =
                    unit.output.as_ref()?.ancestors().find(|own| own.extension().is_some_and(|end| end == "dir"))?;
                words::split_command(&read(&file.join("link.txt"), "link command").ok()?, unit.origin.is_windows).ok()
            };
            let commands = [unit.command.clone()].into_iter().chain(kept());
            commands.map(|command| Link::of(command, &unit.origin)).find(|link| !link.scripts.is_empty())
        })
    }

    fn commands(&self, tree: &Tree) -> Result<Vec<Command>, String> {
        let beside = self.scripts.iter().filter_map(|own| Path::new(own).parent());
        let folders: Vec<_> =
            [Path::new("")].into_iter().chain(self.folders.iter().map(PathBuf::as_path)).chain(beside).collect();
        let open = |name: &str| {
            let found = folders.iter().map(|folder| tidy(folder.join(name))).find(|path| path.is_file());
            let nearest = || tree.named(name).min_by_key(|own| Reverse(nearness(own, Path::new(&self.scripts[0]))));
            let path = found.or_else(nearest).ok_or(format!("the linker script `{name}` is not there"))?;
            Ok((path.display().to_string(), read(&path, "linker script").map_err(|refusal| refusal.message)?))
        };
        let mut commands = script::parse("--defsym", &self.assignments, &open)?;
        for name in &self.scripts {
            let (name, text) = open(name)?;
            commands.extend(script::parse(&name, &text, &open)?);
        }
        Ok(commands)
    }
}

/// The bytes of the writable variables in each input section.
fn sizes(sources: &Sources) -> BTreeMap<String, u64> {
    let mut sizes = BTreeMap::from([(".data".to_owned(), 0u64), (".bss".to_owned(), 0)]);
    for (_, variable) in
        variables(&sources.program).filter(|own| matches!(own.1.storage, Storage::Static(_)) && !own.1.is_read_only)
    {
        let usual = if starts_as_zero(variable) { ".bss" } else { ".data" };
        let section = sources.program.sections.get(&variable.name).map_or(usual, String::as_str);
        let total = sizes.entry(section.to_owned()).or_default();
        *total = total
            .checked_next_multiple_of(variable.align.max(1))
            .unwrap_or(*total)
            .saturating_add(variable.size.unwrap_or(0));
    }
    sizes
}

/// `wanted` are the symbols that the sources leave to the linker, and a script near `home` and named like the
/// device's `header` is preferred. With no script the layout is empty.
pub fn layout(
    sources: &Sources,
    tree: &Tree,
    wanted: &[&str],
    (home, header): (&Path, Option<&Path>),
    remarks: &mut Remarks,
) -> Layout {
    let sizes = sizes(sources);
    let lay = |link: &Link| link.commands(tree).map(|commands| Layout::of(&commands, &sizes));
    let unread = |cause: String| format!("a linker script is not read: {cause}");
    if let Some(link) = Link::of_build(sources) {
        let said = format!("the linker script is {}, which the build names", names(&link.scripts));
        return lay(&link)
            .inspect(|_| remarks.chosen.push(said))
            .map_err(|cause| remarks.doubts.push(unread(cause)))
            .unwrap_or_default();
    }
    let ninja =
        sources.project.database.as_ref().and_then(|own| read(&own.with_file_name("build.ninja"), "build file").ok());
    let is_named = |path: &Path| {
        ninja.as_ref().zip(path.file_name()).is_some_and(|(text, name)| text.contains(&*name.to_string_lossy()))
    };
    let mut paths = tree.with(&["ld", "lds", "ldscript", "x"]);
    paths.sort_by_cached_key(|path| {
        let likeness = header.map(|header| likeness(path, header)).filter(|own| *own > 3);
        Reverse((is_named(path), likeness, nearness(path, home)))
    });
    let (mut candidates, mut errors) = (Vec::new(), Vec::new());
    for path in paths.iter().take(MAX_CANDIDATES) {
        match lay(&Link { scripts: vec![path.display().to_string()], ..Link::default() }) {
            Err(cause) => errors.push(cause),
            Ok(layout) => {
                let defined =
                    wanted.iter().filter(|name| layout.symbols.get(**name).is_some_and(|own| own.number.is_some()));
                candidates.push(((defined.count(), layout.regions.len() > 1, is_named(path)), path, layout));
            }
        }
    }
    let best = candidates.iter().map(|own| own.0).max().unwrap_or_default();
    candidates.retain(|own| own.0 == best);
    let rivals: Vec<_> =
        candidates.iter().filter(|own| own.2.regions != candidates[0].2.regions).map(|own| own.1.display()).collect();
    let is_bare = Target(sources.project.options.target.clone()).is_bare();
    if best.0 == 0 && !(is_bare && best.1 && rivals.is_empty()) {
        remarks.doubts.extend(errors.into_iter().take(usize::from(is_bare || !wanted.is_empty())).map(unread));
        if is_bare && !rivals.is_empty() {
            remarks.doubts.push(format!(
                "the linker script may be any of {}, so none is read",
                names(candidates.iter().map(|own| own.1.display()))
            ));
        }
        return Layout::default();
    }
    let said = format!("the linker script is taken to be `{}`", candidates[0].1.display());
    match rivals.is_empty() {
        true => remarks.chosen.push(said),
        false => remarks.doubts.push(format!("{said}, though {} would fit too, with other memories", names(rivals))),
    }
    candidates.swap_remove(0).2
}
