//! What each subcommand does.

use std::mem::ManuallyDrop;
use std::path::PathBuf;

use sextant_ir::Program;
use sextant_report::text::{self, Diagnostic, Severity};
use sextant_report::{Report, Verdict, json};

use super::arguments::{Check, Format, Inputs, Ir};
use super::output::Output;
use super::project::Project;
use super::{Exit, Failure, terminal, threads};
use crate::analysis;

pub fn check(arguments: &Check) -> Result<Exit, Failure> {
    let project = Project::new(&arguments.inputs)?;
    let output = Output::open(arguments.output.as_deref(), project.input_files())?;
    // A fault still gets a report, so that an older one that says "proved" does not stay in its place.
    let report = match threads::catch(|| analyze(&project, &arguments.inputs, &output)) {
        Err(Failure::Fault(reason)) => Report::incomplete(reason),
        result => result?,
    };
    let is_on_display = arguments.format == Format::Text && matches!(output, Output::Standard);
    if let Some(reason) = report.incomplete.as_ref().filter(|_| !is_on_display) {
        terminal::tell(&Diagnostic::error(format!("incomplete: {reason}")));
    }
    output.write(|out| match arguments.format {
        Format::Text => text::write(&report, output.colour(), out),
        Format::Json => json::write(&report, out),
    })?;
    Ok(match report.verdict {
        Verdict::Proved => Exit::Success,
        Verdict::Alarms => Exit::Alarms,
        Verdict::Incomplete => Exit::Incomplete,
    })
}

pub fn ir(arguments: &Ir) -> Result<Exit, Failure> {
    let project = Project::new(&arguments.inputs)?;
    let output = Output::open(arguments.output.as_deref(), project.input_files())?;
    let (program, notices) = load(&project, &arguments.inputs, &output)?;
    for notice in notices {
        terminal::tell(&Diagnostic::new(Severity::Note, notice));
    }
    let listing = threads::on_deep_stack(|| Ok(program.to_string()))?;
    output.write(|out| out.write_all(text::escape_lines(&listing).as_bytes()))?;
    Ok(Exit::Success)
}

pub fn header() -> Result<Exit, Failure> {
    Output::Standard.write(|out| out.write_all(sextant_frontend::SEXTANT_H.as_bytes()))?;
    Ok(Exit::Success)
}

fn analyze(project: &Project, inputs: &Inputs, output: &Output) -> Result<Report, Failure> {
    let (program, notices) = load(project, inputs, output)?;
    let mut report = threads::on_deep_stack(|| {
        analysis::analyze(&program, &project.config).map_err(|message| Diagnostic::error(message).into())
    })?;
    tracing::info!(alarms = report.alarms.len(), "analyzed");
    report.notices.splice(..0, notices);
    Ok(report)
}

/// The program is never dropped: that would take time, and as deep a stack as building it did.
fn load(project: &Project, inputs: &Inputs, output: &Output) -> Result<(ManuallyDrop<Program>, Vec<String>), Failure> {
    let options = &project.options;
    tracing::debug!(sources = ?options.sources, flags = ?options.flags, config = ?project.config, "settings");
    let pool = threads::parser_pool(inputs.jobs.map(|jobs| jobs.get().into()))?;
    let loaded =
        pool.install(|| sextant_frontend::load(options).map_err(|error| Failure::FrontEnd(error.to_string())))?;
    let program = ManuallyDrop::new(loaded.program);
    tracing::info!(files = program.files.len(), functions = program.functions.len(), "loaded");
    // Only now are the headers known.
    output.protect(program.files.iter().map(PathBuf::as_path))?;
    Ok((program, loaded.notices))
}
