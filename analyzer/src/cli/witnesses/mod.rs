//! Inputs that reach the error of an alarm.

mod environment;
mod listing;
mod ranges;
mod reproduction;

use std::path::Path;

use clap::Args;
use hashbrown::HashMap;
use sextant_ir::{FileId, Loc};
use sextant_report::Report;
use sextant_report::text::Diagnostic;
use sextant_witness::Findings;
use sextant_witness::reproducer::{self, Written};

use super::loading::Loaded;
use super::project::Project;
use super::{Failure, threads};
use crate::analysis::Extras;
pub use reproduction::{Witness, write};

const STEPS: u64 = 50_000_000;

#[derive(Args, Debug)]
#[group(id = "witnesses-options")]
pub struct Options {
    /// Search for inputs that reach the error of each alarm, and list those alarms first
    #[arg(long, help_heading = "Witnesses")]
    witnesses: bool,
    /// How many statements and tests that search runs, for all the alarms together
    #[arg(long, value_name = "STEPS", default_value_t = STEPS, requires = "witnesses", help_heading = "Witnesses")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=1 << 60))]
    witness_steps: u64,
}

pub fn search(
    options: &Options,
    program: &Loaded,
    project: &Project,
    extras: &Extras,
    report: &mut Report,
) -> Result<(), Failure> {
    if !options.witnesses {
        return Ok(());
    }
    report.witnesses_searched = true;
    if report.alarms.is_empty() {
        return Ok(());
    }
    let is_stopped = || extras.monitor.stop.get().is_some();
    let (findings, files) = find(program, project, report, (options.witness_steps, &is_stopped), None)?;
    if let Some(reason) = extras.monitor.stop.get().filter(|_| report.incomplete.is_none()) {
        let notice = format!("the search for witnesses stopped early: {reason}");
        report.shed.get_or_insert(notice.clone());
        report.notices.push(notice);
    }
    report.notices.extend(listing::obstacle(program, &findings));
    for ((alarm, witness), file) in report.alarms.iter_mut().zip(&findings.witnesses).zip(files) {
        alarm.witness = witness.as_ref().zip(file).map(|(witness, file)| listing::of(program, witness, file.is_ok()));
    }
    report.put_witnessed_first();
    Ok(())
}

/// It also gives the reproducer of each witness, which is to be written to `output`.
fn find(
    program: &Loaded,
    project: &Project,
    report: &Report,
    (steps, is_stopped): (u64, &(dyn Fn() -> bool + Sync)),
    output: Option<&Path>,
) -> Result<(Findings, Vec<Option<Written>>), Failure> {
    let files: HashMap<String, FileId> =
        program.files.iter().map(|path| path.display().to_string()).zip((0..).map(FileId)).collect();
    let place = |alarm: &sextant_report::Alarm| {
        let file = files.get(&alarm.file).copied().unwrap_or_default();
        (Loc { file, line: alarm.line, column: alarm.column }, alarm.kind)
    };
    let alarms: Vec<_> = report.alarms.iter().map(place).collect();
    let build = reproduction::build(project, output);
    threads::on_deep_stack(|| {
        let environment = environment::resolve(program, &project.config).map_err(Diagnostic::error)?;
        let findings = sextant_witness::search(program, &environment, &alarms, steps, is_stopped);
        let write = |witness| reproducer::write(program, &environment, witness, &build);
        let files = findings.witnesses.iter().map(|witness| witness.as_ref().map(write)).collect();
        Ok((findings, files))
    })
}
