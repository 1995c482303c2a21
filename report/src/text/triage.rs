//! The parts of the text form that explain alarms, and that say what was decided about them.

use super::{Diagnostic, Position, Severity, count, escape};
use crate::{Decision, Report, Stale, Step};

/// How many alarms of the baseline are named.
const BASELINED_SHOWN: usize = 10;

pub fn why(steps: &[Step]) -> String {
    let lines = steps.iter().map(|step| format!("\n{}:{}: {}", escape(&step.file), step.line, escape(&step.message)));
    format!("why:{}", lines.collect::<String>())
}

pub fn stale(stale: &Stale, is_error: bool) -> Diagnostic {
    let severity = if is_error { Severity::Error } else { Severity::Warning };
    Diagnostic { code: Some("stale-justification"), ..Diagnostic::new(severity, &stale.message) }
        .at(Position { file: stale.file.clone(), line: stale.line as usize, column: 1, excerpt: None })
        .note(format!("its reason: {}", escape(&stale.reason)))
        .help("remove it, or it may hide a later alarm")
}

pub fn shared_causes(report: &Report) -> impl Iterator<Item = String> {
    report.causes.iter().filter_map(|cause| {
        let alarms = cause.alarms.iter().filter_map(|&index| report.alarms.get(index));
        let new = alarms.filter(|alarm| alarm.accepted.is_none()).count() as u64;
        (new > 1).then(|| format!("{}: {}:{}: {}", count(new, "alarm"), cause.file, cause.line, cause.message))
    })
}

pub fn justified(report: &Report) -> impl Iterator<Item = String> {
    report.alarms.iter().filter_map(|alarm| match &alarm.accepted {
        Some(Decision::Justification { reason, .. }) => {
            Some(format!("{}: {} {}: {reason}", alarm.place(), alarm.status.name(), alarm.kind.name()))
        }
        _ => None,
    })
}

pub fn baselined(report: &Report) -> impl Iterator<Item = String> {
    let alarms = report.alarms.iter().filter(|alarm| alarm.accepted == Some(Decision::Baseline));
    let more = alarms.clone().count().saturating_sub(BASELINED_SHOWN);
    let shown = alarms.take(BASELINED_SHOWN);
    shown
        .map(|alarm| format!("{}: {} {}", alarm.place(), alarm.status.name(), alarm.kind.name()))
        .chain((more > 0).then(|| format!("and {more} more, which `--no-baseline` shows")))
}

/// One line on the review, if there was any.
pub fn summary(report: &Report) -> Option<String> {
    let (review, new, justified) = (&report.review, report.new_alarms().count(), justified(report).count());
    let mut parts = vec![format!("{new} new")];
    parts.extend((justified > 0).then(|| format!("{justified} justified")));
    parts
        .extend(review.baseline.as_ref().map(|_| format!("{} in the baseline", report.alarms.len() - new - justified)));
    parts.extend((review.fixed > 0).then(|| format!("{} gone from it (`--write-baseline` drops them)", review.fixed)));
    parts.extend((!review.stale.is_empty()).then(|| count(review.stale.len() as u64, "stale justification")));
    (parts.len() > 1).then(|| parts.join(", "))
}
