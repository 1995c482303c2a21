//! A quick analysis under the new configuration, for what would end a real one early.

use std::cmp::Reverse;
use std::path::Path;

use sextant_ir::AlarmKind;
use sextant_report::text::{Diagnostic, Severity};
use sextant_report::{Alarm, Report};

use crate::analysis::{self, Extras};
use crate::cli::inputs::Inputs;
use crate::cli::loading::Loaded;
use crate::cli::project::Project;
use crate::cli::{Failure, threads};
use crate::config::{Effort, Limits};

const LIMITS: Limits = Limits { seconds: Some(30), megabytes: Some(1536), shed: true, work: None };
/// How many places of each kind are named.
const SHOWN: usize = 5;

fn analyze(mut inputs: Inputs, file: &Path) -> Result<Report, Failure> {
    (inputs.config, inputs.compile_commands, inputs.effort) = (Some(file.into()), None, Some(Effort::Quick));
    (inputs.files, inputs.compiler_flags, inputs.overrides) = Default::default();
    (inputs.target, inputs.entry) = (None, None);
    let mut project = Project::new(&inputs)?;
    project.config.limits = LIMITS;
    let (program, _) = Loaded::from_sources(&project, &inputs, true)?;
    let pool = threads::helpers(inputs.jobs.map(|jobs| jobs.get().into()))?.map(Into::into);
    let extras = Extras { pool, exits_after: true, ..Extras::default() };
    threads::on_deep_stack(|| {
        analysis::analyze_with(&program, &project.config, &extras).map_err(|why| Diagnostic::error(why).into())
    })
}

fn warning(title: &str, lines: Vec<String>) -> Option<Diagnostic> {
    let more = lines.len().checked_sub(SHOWN + 1).map(|count| format!("and {} more", count + 1));
    let first = Diagnostic::new(Severity::Warning, title);
    (!lines.is_empty()).then(|| lines.into_iter().take(SHOWN).chain(more).fold(first, Diagnostic::note))
}

/// What to tell the user.
pub fn run(inputs: Inputs, file: &Path) -> Vec<Diagnostic> {
    let unfinished =
        |cause: &str| vec![Diagnostic::new(Severity::Warning, format!("the quick check has no result: {cause}"))];
    let report = match threads::catch(|| analyze(inputs, file)) {
        Ok(Report { incomplete: Some(cause), .. }) | Err(Failure::FrontEnd(cause) | Failure::Fault(cause)) => {
            return unfinished(&cause);
        }
        Err(Failure::Usage(refusal)) => return unfinished(&refusal.message),
        Ok(report) => report,
    };
    let said = |alarm: &Alarm| format!("{}:{}: {}", alarm.file, alarm.line, alarm.message);
    let mut stops: Vec<_> =
        report.alarms.iter().filter_map(|alarm| Some((alarm.unchecked.as_ref()?.statements, alarm))).collect();
    stops.sort_by_key(|own| Reverse(own.0));
    let stops = stops.into_iter().map(|(count, alarm)| format!("{} (statements behind it: {count})", said(alarm)));
    let others = || report.alarms.iter().filter(|alarm| alarm.unchecked.is_none());
    // A range of addresses comes from a pointer that the quick analysis has lost.
    let undeclared = others()
        .filter(|alarm| alarm.help.as_ref().is_some_and(|help| help.contains("mmio")) && !alarm.message.contains(" ["));
    let unsupported = others().filter(|alarm| alarm.kind == AlarmKind::Unsupported);
    let idle = report.notices.iter().filter(|notice| notice.contains("like an interrupt handler, and is never"));
    let warnings = [
        warning("every run stops at these errors, and the code behind them is not checked", stops.collect()),
        warning(
            "these addresses are not declared: add those of devices to `environment.mmio`",
            undeclared.map(said).collect(),
        ),
        warning("these constructs are not modelled", unsupported.map(said).collect()),
        warning("these functions may be handlers that are installed at run time", idle.cloned().collect()),
    ];
    let reach = &report.reach;
    let summary = format!(
        "a quick check reaches {} of {} statements in the functions that it enters; functions never entered: {}",
        reach.reached,
        reach.statements,
        reach.never_entered.len()
    );
    warnings.into_iter().flatten().chain([Diagnostic::new(Severity::Note, summary)]).collect()
}
