//! `compile_commands.json`: which sources make the program, and the flags of each.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};
use std::{env, fs};

use glob::Pattern;
use serde::Deserialize;
use sextant_report::text::Diagnostic;

use super::build::Build;
use super::toolchain::{Command, Compiler, read_flags, tells_apart};
use super::words;
use crate::cli::compiler_flags::Flag;
use crate::cli::paths::{Origin, is_from_windows};

pub const FILE: &str = "compile_commands.json";

/// How to take one program out of a build that makes several.
pub const CHOICE: &str = "choose with `exclude` in sextant.toml, or with `--set 'exclude=[\"PATTERN\"]'`: an entry of \
                          the compilation database is left out if a pattern matches its source, its object or a flag";

#[derive(Deserialize)]
struct Entry {
    directory: String,
    file: String,
    arguments: Option<Vec<String>>,
    command: Option<String>,
    output: Option<String>,
}

pub struct Unit {
    pub source: PathBuf,
    pub output: Option<PathBuf>,
    pub command: Vec<String>,
    pub origin: Origin,
}

#[derive(Default)]
pub struct Database {
    pub path: PathBuf,
    /// In the order of the entries.
    pub builds: Vec<Build>,
    pub unknown_wrappers: BTreeSet<String>,
    pub notices: Vec<String>,
}

/// A path as a report should show it: from the working folder if it lies in there.
pub fn tidy(path: PathBuf) -> PathBuf {
    let has_parent = path.components().any(|part| part == Component::ParentDir);
    let path = path.canonicalize().ok().filter(|_| has_parent).unwrap_or(path);
    let short = env::current_dir().ok().and_then(|here| Some(path.strip_prefix(here).ok()?.to_owned()));
    short.unwrap_or(path).components().filter(|part| *part != Component::CurDir).collect()
}

/// Whether a pattern matches the end of a path, from any folder on.
pub fn ends_with(path: &Path, pattern: &Pattern) -> bool {
    let Ok(path) = std::path::absolute(path) else { return false };
    let text = path.to_string_lossy();
    pattern.matches(&text) || text.match_indices('/').any(|(at, _)| pattern.matches(&text[at + 1..]))
}

fn file_of(path: &Path) -> PathBuf {
    if path.is_dir() { path.join(FILE) } else { path.to_owned() }
}

/// All entries of a database, or of the one in a folder.
pub fn units(path: &Path, map: &BTreeMap<String, PathBuf>) -> Result<Vec<Unit>, Diagnostic> {
    let path = file_of(path);
    let entries: Vec<Entry> = serde_json::from_str(&super::read(&path, "compilation database")?)
        .map_err(|error| Diagnostic::error(format!("`{}` is no compilation database: {error}", path.display())))?;
    entries.into_iter().map(|entry| Unit::new(entry, &path, map)).collect()
}

impl Unit {
    fn new(entry: Entry, database: &Path, map: &BTreeMap<String, PathBuf>) -> Result<Unit, Diagnostic> {
        let refuse =
            |cause| Diagnostic::error(format!("in `{}`, the entry for `{}`: {cause}", database.display(), entry.file));
        let is_windows = is_from_windows(&entry.directory) || is_from_windows(&entry.file);
        let command = match (entry.arguments, &entry.command) {
            (Some(arguments), _) => arguments,
            (None, Some(command)) => words::split_command(command, is_windows).map_err(refuse)?,
            (None, None) => return Err(refuse("it has neither `arguments` nor `command`")),
        };
        let is_windows = is_windows || command.first().is_some_and(|program| is_from_windows(program));
        let mut origin =
            Origin { folder: database.parent().unwrap_or(Path::new("")).into(), is_windows, map: map.clone() };
        origin.folder = tidy(origin.resolve(&entry.directory));
        let output = entry
            .output
            .as_deref()
            .or(after(&command, "-o"))
            .map(|name| tidy(origin.resolve(&name.replace('\\', "/"))));
        Ok(Unit { source: tidy(origin.resolve(&entry.file)), output, command, origin })
    }

    pub fn matches(&self, pattern: &Pattern) -> bool {
        [&self.source].into_iter().chain(&self.output).any(|path| ends_with(path, pattern))
            || self
                .command
                .iter()
                .any(|word| word.starts_with('-') && pattern.as_str().starts_with('-') && pattern.matches(word))
    }

    /// `command` is its own, taken apart. A `named` compiler replaces that of the command.
    pub fn build(&self, command: Command, named: Option<&Compiler>) -> Result<Build, Diagnostic> {
        let Command { mut compiler, words, implied, .. } = command;
        if Path::new(&compiler.path).components().count() > 1 && self.origin.resolve(&compiler.path).is_file() {
            compiler.path = self.origin.resolve(&compiler.path).display().to_string();
        }
        let compiler = named.cloned().unwrap_or(compiler);
        let mut flags = read_flags(&compiler, [words, implied].concat(), &self.origin)?;
        flags.iter_mut().for_each(|flag| flag.change_folder(|folder| tidy(folder.into())));
        Ok(Build { source: self.source.clone(), compiler, flags })
    }

    /// What it is written in, unless that is C.
    pub fn other_language(&self) -> Option<&'static str> {
        let extension = self.source.extension().and_then(|extension| extension.to_str()).unwrap_or("");
        let attached = self.command.iter().rev().find_map(|word| word.strip_prefix("-x")).filter(|own| !own.is_empty());
        match after(&self.command, "-x").or(attached).filter(|&name| name != "none").unwrap_or(extension) {
            "c" | "i" | "cpp-output" => None,
            "s" | "S" | "sx" | "asm" | "ASM" | "assembler" | "assembler-with-cpp" => Some("assembly"),
            "C" | "cc" | "cp" | "cpp" | "CPP" | "cxx" | "c++" | "ino" => Some("C++"),
            _ => Some("not C"),
        }
    }
}

impl Database {
    /// Takes the entries for `chosen`, or all if that is empty, but for those that are excluded. A `compiler`
    /// replaces that of each.
    pub fn load(
        path: &Path,
        chosen: &[PathBuf],
        exclude: &[String],
        map: &BTreeMap<String, PathBuf>,
        compiler: Option<&Compiler>,
    ) -> Result<Database, Diagnostic> {
        let (mut units, mut database) = (units(path, map)?, Database { path: file_of(path), ..Database::default() });
        for text in exclude {
            let pattern = Pattern::new(text).map_err(|error| {
                Diagnostic::error(format!("the pattern `{text}` of `exclude` is malformed: {}", error.msg))
            })?;
            if units.extract_if(.., |unit| unit.matches(&pattern)).count() == 0 {
                database.notices.push(format!("the pattern `{text}` of `exclude` leaves nothing out"));
            }
        }
        let real = |path: &PathBuf| fs::canonicalize(path).unwrap_or(path.clone());
        let chosen: Vec<_> = chosen.iter().map(real).collect();
        units.retain(|unit| chosen.is_empty() || chosen.contains(&real(&unit.source)));

        let mut seen = BTreeMap::new();
        for unit in units {
            if let Some(language) = unit.other_language() {
                database.notices.push(format!("{}: skipped, since it is {language}", unit.source.display()));
                continue;
            }
            let build = database.build(&unit, compiler)?;
            match seen.get(&real(&unit.source)) {
                None => {
                    seen.insert(real(&unit.source), (unit, essence(&build)));
                    database.builds.push(build);
                }
                Some((_, earlier)) if *earlier == essence(&build) => {
                    database
                        .notices
                        .push(format!("{}: compiled twice in the same way, and read once", unit.source.display()));
                }
                Some((earlier, _)) => return Err(compiled_twice(earlier, &unit)),
            }
        }
        if database.builds.is_empty() {
            return Err(Diagnostic::error(format!(
                "`{}` has no entry for a C file that is wanted",
                database.path.display()
            )));
        }
        Ok(database)
    }

    fn build(&mut self, unit: &Unit, named: Option<&Compiler>) -> Result<Build, Diagnostic> {
        let (path, source) = (self.path.display(), unit.source.display());
        if !unit.source.is_file() {
            return Err(Diagnostic::error(format!("`{path}` names `{source}`, which is not there")).help(
                "if the file is generated, build it again. If the database is from another folder or machine, \
                       say where its folders are here, as in `--set 'path-map.\"C:/work\"=\".\"'`",
            ));
        }
        let command = Command::new(&unit.command)
            .map_err(|cause| Diagnostic::error(format!("in `{path}`, the entry for `{source}`: {cause}")))?;
        self.unknown_wrappers.extend(command.unknown_wrapper.clone());
        unit.build(command, named)
    }
}

/// What makes two builds of one source different programs.
pub fn essence(build: &Build) -> (Option<String>, Vec<String>) {
    (build.compiler.prefix.clone(), build.flags.iter().map(Flag::word).filter(|word| tells_apart(word)).collect())
}

fn after<'a>(words: &'a [String], flag: &str) -> Option<&'a str> {
    words.windows(2).rfind(|pair| pair[0] == flag).map(|pair| pair[1].as_str())
}

fn compiled_twice(first: &Unit, second: &Unit) -> Diagnostic {
    let message = format!("`{}` is compiled twice, with different flags", first.source.display());
    let describe = |(own, other): (&Unit, &Unit)| {
        let flag = own.command.iter().find(|word| word.starts_with('-') && !other.command.contains(word));
        let object = own.output.as_ref().filter(|_| own.output != other.output).map(|path| path.display().to_string());
        let marks: Vec<_> = object.iter().chain(flag).map(|mark| format!("`{mark}`")).collect();
        (!marks.is_empty()).then(|| format!("only one entry has {}", marks.join(" and ")))
    };
    [(first, second), (second, first)]
        .into_iter()
        .filter_map(describe)
        .fold(Diagnostic::error(message), Diagnostic::note)
        .help(CHOICE)
}
