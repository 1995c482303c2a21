//! A project's program, from the front end until it is freed.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::path::PathBuf;
use std::sync::Mutex;

use sextant_frontend::{Error, Marked, Output as Sources, Removed};
use sextant_ir::{AlarmKind, Memo, Program};

use super::firmware::{CHOICE, Departure, Target, usual_headers};
use super::inputs::Inputs;
use super::output::Output;
use super::project::Project;
use super::{Failure, threads};

/// What clang says of a header that an `#include` names in vain.
const NOT_FOUND: &str = "file not found";

pub struct Loaded {
    /// It is there until this is dropped.
    program: Option<Program>,
    exits_after: bool,
    /// What a proof relies on because of the compiler.
    pub assumptions: Vec<String>,
    /// Those that were accepted.
    pub departures: Vec<Departure>,
    /// The files that may hold justifications.
    pub marked: Vec<Marked>,
    pub removed: Removed,
    /// The section of each variable that an attribute puts in one, by the variable's name.
    pub sections: BTreeMap<String, String>,
    /// If it has come by a store: a digest of all that it is made from, beside the options.
    pub digest: Option<u128>,
}

/// With no compiler named, the bundled headers are read. If they lack one, the usual compiler's library replaces them.
fn load(project: &Project, store: Option<&dyn Memo>) -> Result<Sources, Error> {
    let options = &project.options;
    sextant_frontend::load_with(options, store).or_else(|error| {
        let has_compiler = project.database.is_some() || project.config.compiler.is_some();
        let has_own = options.flags.iter().any(|flag| flag == "--sysroot" || flag == "-nostdinc");
        let is_lacking = !has_compiler && !has_own && error.to_string().contains(NOT_FOUND);
        let folder = is_lacking.then(|| usual_headers(&Target(options.target.clone()))).flatten().ok_or(error)?;
        let mut options = options.clone();
        options.flags.push(format!("-idirafter{}", folder.display()));
        let mut loaded = sextant_frontend::load_with(&options, store)?;
        loaded.notices.push(format!("the C library is taken to be the one in `{}`", folder.display()));
        Ok(loaded)
    })
}

impl Loaded {
    /// Also gives the notices. If the process `exits_after` this use, freeing the program is left to its exit.
    pub fn from_sources(
        project: &Project,
        inputs: &Inputs,
        exits_after: bool,
    ) -> Result<(Loaded, Vec<String>), Failure> {
        Loaded::with_store(project, inputs, exits_after, None)
    }

    /// The same, but only the sources are parsed that a store does not have as they are now.
    pub fn with_store(
        project: &Project,
        inputs: &Inputs,
        exits_after: bool,
        store: Option<&dyn Memo>,
    ) -> Result<(Loaded, Vec<String>), Failure> {
        Loaded::new(project, inputs, exits_after, |_| false, store)
    }

    /// The same as the first, with more departures accepted than the configuration names.
    pub fn accepting(
        project: &Project,
        inputs: &Inputs,
        exits_after: bool,
        is_accepted: fn(&Departure) -> bool,
    ) -> Result<(Loaded, Vec<String>), Failure> {
        Loaded::new(project, inputs, exits_after, is_accepted, None)
    }

    fn new(
        project: &Project,
        inputs: &Inputs,
        exits_after: bool,
        is_accepted: fn(&Departure) -> bool,
        store: Option<&dyn Memo>,
    ) -> Result<(Loaded, Vec<String>), Failure> {
        let (config, mut caveats) = (&project.config, project.caveats.clone());
        let is_accepted = |own: &Departure| is_accepted(own) || config.accepted_flags.contains(&own.name);
        caveats.settle(is_accepted)?;
        let options = &project.options;
        tracing::debug!(sources = ?options.sources, flags = ?options.flags, config = ?project.config, "settings");
        let pool = threads::pool(inputs.jobs.map(|jobs| jobs.get().into()))?;
        let explain = |message: String| match &project.database {
            Some(_) if message.contains("is defined twice") => {
                format!("{message}\nhelp: if the build makes several programs, {CHOICE}")
            }
            None if message.contains("`main` is defined twice") => {
                format!("{message}\nhelp: choose one program by naming only its sources")
            }
            _ if message.contains(NOT_FOUND) => format!(
                "{message}\nhelp: if the build generates this header, build first; else add its folder with `-I` or \
                 `include-dirs`"
            ),
            _ => message,
        };
        let loaded = pool.install(|| load(project, store)).map_err(|error| match error.is_crash() {
            true => Failure::Fault(error.to_string()),
            false => Failure::FrontEnd(explain(error.to_string())),
        })?;
        let (program, marked) = (Some(loaded.program), Vec::from_iter(loaded.marked));
        let mut program = Loaded {
            program,
            exits_after,
            assumptions: Vec::new(),
            departures: Vec::new(),
            marked,
            removed: loaded.removed,
            sections: loaded.sections,
            digest: loaded.digest,
        };
        loaded.assumptions.into_iter().for_each(|assumption| caveats.assume(assumption));
        let covers = |flag: &str| match flag {
            "-fwrapv" | "-ffp-contract=off" => true,
            "-fno-wrapv" | "-ftrapv" => config.checks.is_on(AlarmKind::SignedOverflow),
            _ => flag.starts_with("-ffp-contract=") && config.floats.fused_multiply_add == Some(true),
        };
        loaded.ignored.iter().for_each(|own| caveats.add(own, program.target.is_big_endian, covers));
        (program.assumptions, program.departures) = (caveats.settle(is_accepted)?, caveats.departures);
        tracing::info!(files = program.files.len(), functions = program.functions.len(), "loaded");
        Ok((program, [project.notices.clone(), loaded.notices].concat()))
    }

    /// Refuses an output that is one of the program's files. The headers are not known before it is loaded.
    pub fn protect_from(&self, outputs: &[&Output]) -> Result<(), Failure> {
        Ok(outputs.iter().try_for_each(|output| output.protect(self.files.iter().map(PathBuf::as_path)))?)
    }
}

impl Deref for Loaded {
    type Target = Program;

    fn deref(&self) -> &Program {
        self.program.as_ref().expect("only dropping takes the program")
    }
}

/// Freeing a program takes as deep a stack as building it did. Where there is none, it is left.
impl Drop for Loaded {
    fn drop(&mut self) {
        let slot = Mutex::new(self.program.take());
        if !self.exits_after {
            let _ = threads::on_deep_stack(|| Ok(slot.lock().map(|mut program| *program = None).is_ok()));
        }
        std::mem::forget(slot.into_inner());
    }
}
