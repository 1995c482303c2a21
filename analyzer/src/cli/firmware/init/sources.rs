//! Finds the sources of one program, and loads it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use glob::Pattern;
use sextant_report::text::Diagnostic;

use super::draft::list;
use super::programs::{Choice, Part, largest};
use super::remarks::{Remarks, names};
use super::tree::is_own;
use crate::cli::compiler_flags::Flag;
use crate::cli::firmware::database::{self, FILE, Unit};
use crate::cli::firmware::toolchain::Departure;
use crate::cli::inputs::{Inputs, Override};
use crate::cli::loading::Loaded;
use crate::cli::project::{self, Project};
use crate::cli::{Failure, threads};
use crate::config;

pub struct Sources {
    pub project: Project,
    pub program: Loaded,
    pub notices: Vec<String>,
    /// The entries of the database that are not left out, in any language.
    pub units: Vec<Unit>,
    /// Patterns for the files of other programs.
    pub left_out: Vec<String>,
}

/// The files below the working folder that match a pattern, but for hidden ones and what CMake makes.
fn find(pattern: &str) -> Vec<PathBuf> {
    glob::glob(pattern)
        .into_iter()
        .flatten()
        .flatten()
        .filter(|path| path.iter().all(is_own) && path.is_file())
        .collect()
}

/// Takes the nearest compilation database, or else every C file.
fn discover(inputs: &mut Inputs, remarks: &mut Remarks) -> Result<(), Diagnostic> {
    let databases = ["", "*/", "*/*/"].map(|folders| find(&format!("{folders}{FILE}")));
    let nearest = databases.iter().find(|found| !found.is_empty()).map_or(&[][..], Vec::as_slice);
    inputs.compile_commands = largest(nearest).cloned();
    match &inputs.compile_commands {
        Some(chosen) if nearest.len() > 1 => remarks.doubts.push(format!(
            "there are several compilation databases: `{}` has the most code, and `-p` chooses {}",
            chosen.display(),
            names(nearest.iter().filter(|own| *own != chosen).map(|own| own.display()))
        )),
        Some(_) => {}
        None => inputs.files = find("**/*.c"),
    }
    if inputs.files.is_empty() && inputs.compile_commands.is_none() {
        let message = format!("there is no C file and no `{FILE}` in or below this folder");
        return Err(Diagnostic::error(message).help("name the files, or a compilation database with `-p`"));
    }
    Ok(())
}

/// The flags for every folder that has a header.
fn header_folders(left_out: &[String]) -> Result<Vec<Flag>, Diagnostic> {
    let patterns: Vec<_> = left_out.iter().filter_map(|own| Pattern::new(own).ok()).collect();
    let headers = find("**/*.h").into_iter().filter(|path| !patterns.iter().any(|own| database::ends_with(path, own)));
    let folders: BTreeSet<_> =
        headers.filter_map(|path| Some(Path::new(".").join(path).parent()?.to_owned())).collect();
    Flag::parse_all(
        folders.iter().flat_map(|folder| ["-iquote".into(), folder.into(), "-idirafter".into(), folder.into()]),
    )
}

/// The entries that the settings do not leave out, and the patterns of those settings.
fn wanted_units(inputs: &Inputs) -> Result<(Vec<Unit>, Vec<String>), Diagnostic> {
    let config = config::combine(&project::layers(inputs, None)?)?;
    let database = inputs.compile_commands.as_ref().or(config.compile_commands.as_ref());
    let mut units = database.map(|path| database::units(path, &config.path_map)).transpose()?.unwrap_or_default();
    for pattern in config.exclude.iter().filter_map(|own| Pattern::new(own).ok()) {
        units.retain(|unit| !unit.matches(&pattern));
    }
    Ok((units, config.exclude))
}

/// What has to go so that the project loads, with the cause of each. Its sources are known if it has a `project`.
fn others(
    inputs: &mut Inputs,
    project: Option<&Project>,
    program: Option<&str>,
) -> Result<Vec<(String, String)>, Failure> {
    let (units, mut exclude) = wanted_units(inputs)?;
    let left_out = match project {
        None => {
            let mut choice = Choice::among(
                units.iter().map(|unit| Part { source: &unit.source, unit: Some(unit) }).collect(),
                program,
            );
            choice.by_commands();
            choice.left_out
        }
        Some(Project { options, config, .. }) => {
            let pool = threads::pool(inputs.jobs.map(|jobs| jobs.get().into()))?;
            let symbols = pool.install(|| sextant_frontend::symbols(options)).unwrap_or_default();
            let parts = options.sources.iter().take(symbols.len());
            let mut choice = Choice::among(
                parts.map(|source| Part { source, unit: units.iter().find(|own| own.source == *source) }).collect(),
                program,
            );
            choice.by_symbols(&symbols, &config.entry);
            if units.is_empty() && !choice.left_out.is_empty() {
                inputs.files = (0..symbols.len())
                    .filter(|own| choice.keeps(*own))
                    .map(|own| options.sources[own].clone())
                    .collect();
            }
            choice.left_out
        }
    };
    if !units.is_empty() {
        exclude.extend(left_out.iter().map(|own| own.0.clone()));
        inputs.overrides.push(Override::Set(format!("exclude={}", list(exclude))));
    }
    Ok(left_out)
}

/// Completes `inputs` with what it finds and chooses. It leaves out no file that the user has named.
pub fn load(inputs: &mut Inputs, program: Option<&str>, remarks: &mut Remarks) -> Result<Sources, Failure> {
    let (may_choose, typed) = (inputs.files.is_empty(), inputs.compiler_flags.clone());
    if may_choose && inputs.compile_commands.is_none() {
        discover(inputs, remarks)?;
    }
    inputs.is_fresh = true;
    if let Some(name) = program {
        let units = wanted_units(inputs)?.0;
        let of_units = units.iter().map(|unit| Part { source: &unit.source, unit: Some(unit) });
        if !of_units.chain(inputs.files.iter().map(|source| Part { source, unit: None })).any(|own| own.is_of(name)) {
            let help = "it is looked for in the path of each object of the build, or else of each source";
            return Err(Diagnostic::error(format!("`--program`: no program is called `{name}`")).help(help).into());
        }
    }
    let mut left_out = Vec::new();
    // Each round leaves out more, or is the last.
    loop {
        if may_choose && inputs.compile_commands.is_none() {
            inputs.compiler_flags = [typed.clone(), header_folders(&left_out)?].concat();
        }
        let (project, failure) = match Project::new(inputs) {
            Err(refusal) => (None, refusal.into()),
            Ok(project) => match Loaded::accepting(&project, inputs, true, Departure::rewrites_floats) {
                Err(failure @ Failure::FrontEnd(_)) => (Some(project), failure),
                Err(failure) => return Err(failure),
                Ok((program, notices)) => {
                    left_out.extend(project.config.exclude.iter().cloned());
                    return Ok(Sources { units: wanted_units(inputs)?.0, project, program, notices, left_out });
                }
            },
        };
        let more = if may_choose { others(inputs, project.as_ref(), program).unwrap_or_default() } else { Vec::new() };
        if more.is_empty() {
            return Err(failure);
        }
        if program.is_none() && left_out.is_empty() {
            remarks.chosen.push("the tree has several programs, and `--program NAME` chooses one".into());
        }
        for (pattern, cause) in more {
            remarks.chosen.push(format!("left out `{pattern}`: {cause}"));
            left_out.push(pattern);
        }
    }
}
