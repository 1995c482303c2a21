//! A C file that gives the inputs of a witness to the program's own sources, compiled for the host with a sanitizer.
//!
//! It is compiled once for each source, which it includes so that it can name what is `static` there, and once more for
//! the inputs and the code that gives them.

mod command;
mod harness;
mod symbols;
mod table;

use std::path::PathBuf;

use sextant_ir::{Loc, Program};

use crate::{Environment, Witness};
use harness::Harness;

/// An error says why the run cannot be made on the host.
pub type Written<T = String> = Result<T, String>;

/// How the program is compiled.
pub struct Build {
    /// The path of the reproducer.
    pub file: String,
    /// Each with its flags. A definition in one replaces those in later ones.
    pub sources: Vec<(PathBuf, Vec<String>)>,
}

fn place(program: &Program, loc: Loc) -> String {
    format!("{}:{}", program[loc.file].display(), loc.line)
}

/// A text that cannot end a comment's line, nor join the next one to it.
fn plain(text: &str) -> String {
    text.replace(|own: char| own.is_control() || own == '\\', "?").replace("??/", "?? /")
}

pub fn write(program: &Program, environment: &Environment, witness: &Witness, build: &Build) -> Written {
    if program.target.int_bits != 32 || program.target.is_big_endian {
        return Err(format!("`{}` has another `int` or another byte order than the host", program.target.triple));
    }
    let journal = &witness.journal;
    let (error, earlier) = journal.errors.split_last().ok_or("the run has no error")?;
    let paths = build.sources.iter().map(|own| own.0.to_string_lossy());
    if let Some(path) = paths.clone().find(|path| plain(path) != **path || path.contains('"')) {
        return Err(format!("`#include` cannot name `{path}`"));
    }
    let harness = Harness::new(program, environment, journal, error.kind, build)?;
    let command = command::lines(build, journal, error.kind, &harness.needs)?;
    if command.iter().any(|line| line.contains(char::is_control)) {
        return Err("a flag or a path has a control character".into());
    }
    let mut lines = vec![format!("// {}: {}: {}.", place(program, error.loc), error.kind.name(), error.message)];
    lines.extend(
        earlier
            .iter()
            .map(|own| format!("// Before that the run has a {} at {}.", own.kind.name(), place(program, own.loc))),
    );
    lines.iter_mut().for_each(|line| *line = plain(line));
    lines.push("//\n// To reproduce it, run this in the folder where `sextant witness` ran:\n//".into());
    lines.extend(command.iter().map(|line| format!("//     {line}")));
    lines.push(format!("\n#ifdef WITNESS_PART\n\n{}", include_str!("directives.h")));
    lines.extend(harness.has_main.then(|| "#define main witness_main".into()));
    for (index, path) in paths.enumerate() {
        lines.push(format!("#if WITNESS_PART == {}\n#include \"{path}\"\n{}#endif", index + 1, harness.exports[index]));
    }
    lines.push(format!("\n#else\n\n{}\n#endif\n", harness.text));
    Ok(lines.join("\n"))
}
