//! What each subcommand does.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, ValueEnum};
use sextant_report::text::{self, Diagnostic, Severity};
use sextant_report::{Report, ranges};

use super::delivery::Delivery;
use super::inputs::Inputs;
use super::loading::Loaded;
use super::output::Output;
use super::project::Project;
use super::session::Session;
use super::{Exit, Failure, advice, cache, overnight, terminal, threads, witnesses};
use crate::Analyzer;
use crate::analysis::monitor::Monitor;

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub delivery: Delivery,
    /// Put the source and the ranges of variables in a JSON report. An HTML report always has them
    #[arg(long, help_heading = "Report")]
    pub details: bool,
    #[command(flatten)]
    pub overnight: overnight::Options,
    /// Skip the analysis if this JSON report is from a run with `--reuse` on the same inputs
    #[arg(long, value_name = "REPORT.json", help_heading = "Long runs")]
    pub reuse: Option<PathBuf>,
    #[command(flatten)]
    pub cache: cache::Options,
    #[command(flatten)]
    pub witnesses: witnesses::Options,
    #[command(flatten)]
    pub advice: advice::Options,
}

impl Check {
    /// For a run that starts now.
    pub fn monitor(&self) -> Arc<Monitor> {
        Arc::new(Monitor::new(self.overnight.profile))
    }
}

#[derive(Args)]
pub struct Ir {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Ranges {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The form of the table [default: json if the name of the output ends in .json, else csv]
    #[arg(long, value_enum)]
    format: Option<Table>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    overnight: overnight::Options,
    #[command(flatten)]
    cache: cache::Options,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Table {
    Csv,
    Json,
}

pub fn check(analyzer: &Analyzer, arguments: &Check) -> Result<Exit, Failure> {
    let (report, is_displayed) = check_and_deliver(analyzer, arguments, arguments.monitor(), true)?;
    if !is_displayed {
        tell_shortfall(&report);
    }
    Ok(Exit::of(&report))
}

fn tell_shortfall(report: &Report) {
    if let Some(reason) = &report.incomplete {
        terminal::tell(&Diagnostic::error(format!("incomplete: {reason}")));
    } else if let Some(shed) = &report.shed {
        terminal::tell(&Diagnostic::new(Severity::Warning, shed));
    }
}

/// Also gives whether the report's text went to standard output, which is left alone unless it `may_print`.
pub fn check_and_deliver(
    analyzer: &Analyzer,
    arguments: &Check,
    monitor: Arc<Monitor>,
    may_print: bool,
) -> Result<(Report, bool), Failure> {
    let mut project = Project::new(&arguments.inputs)?;
    let configured = project.config.review.baseline.as_ref().map(|path| project.folder().join(path));
    let delivery = arguments.delivery.open(configured, project.input_files(), may_print)?;
    let has_details = arguments.details || delivery.has_page();
    project.options.keeps_globals = has_details;
    let Check { inputs, overnight, reuse, .. } = arguments;
    let (outputs, earlier) = (&delivery.outputs(), reuse.as_deref());
    let abandon = |mut report: Report| {
        if delivery.deliver(&mut report).is_err() || !delivery.displays_text() {
            tell_shortfall(&report);
        }
    };
    let folder = overnight.checkpoints.open(analyzer)?;
    let run = Session {
        analyzer,
        project: &project,
        inputs,
        has_details,
        outputs,
        overnight,
        earlier,
        checkpoints: folder.as_ref(),
        cache: &arguments.cache,
        searches: Some((&arguments.witnesses, &arguments.advice)),
        monitor,
    };
    let mut report = run.report(may_print.then_some(abandon))?;
    delivery.deliver(&mut report)?;
    if may_print {
        delivery.tell_the_rest(&report);
    }
    folder.inspect(|folder| folder.close(&report));
    Ok((report, delivery.displays_text()))
}

pub fn ranges(analyzer: &Analyzer, arguments: &Ranges) -> Result<Exit, Failure> {
    let mut project = Project::new(&arguments.inputs)?;
    project.options.keeps_globals = true;
    let output = Output::open(arguments.output.as_deref(), project.input_files())?;
    let is_named_json = arguments.output.as_ref().is_some_and(|path| path.extension().is_some_and(|end| end == "json"));
    let is_json = arguments.format.map_or(is_named_json, |format| format == Table::Json);
    let write = |report: &Report| {
        output.write(|out| if is_json { ranges::write_json(report, out) } else { ranges::write_csv(report, out) })
    };
    let (Ranges { inputs, overnight, .. }, outputs) = (arguments, &[&output]);
    let folder = overnight.checkpoints.open(analyzer)?;
    let run = Session {
        analyzer,
        project: &project,
        inputs,
        has_details: true,
        outputs,
        overnight,
        earlier: None,
        checkpoints: folder.as_ref(),
        cache: &arguments.cache,
        searches: None,
        monitor: Arc::new(Monitor::new(overnight.profile)),
    };
    let mut report = run.report(Some(|report| {
        tell_shortfall(&report);
        let _ = write(&report);
    }))?;
    if let Some(path) = &project.config.review.baseline {
        super::delivery::Known::read(project.folder().join(path))?.apply(&mut report);
    }
    if let Some(reason) = &report.incomplete {
        let loss = if report.whole_round.is_some() { "" } else { ", so no range is known" };
        terminal::tell(&Diagnostic::error(format!("incomplete{loss}: {reason}")));
    } else if !report.alarms.is_empty() {
        let warning = format!("the ranges hold until a run's first error, and alarms remain: {}", report.alarms.len());
        terminal::tell(&Diagnostic::new(Severity::Warning, warning).help("`sextant check` shows them"));
    }
    report.shed.iter().for_each(|shed| terminal::tell(&Diagnostic::new(Severity::Warning, shed)));
    write(&report)?;
    if !is_json {
        super::delivery::tell_provisos(&report);
    }
    folder.inspect(|folder| folder.close(&report));
    Ok(Exit::of(&report))
}

pub fn ir(arguments: &Ir) -> Result<Exit, Failure> {
    let project = Project::new(&arguments.inputs)?;
    let output = Output::open(arguments.output.as_deref(), project.input_files())?;
    let (program, notices) = Loaded::from_sources(&project, &arguments.inputs, true)?;
    program.protect_from(&[&output])?;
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
