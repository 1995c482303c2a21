//! The parts of the text form that explain alarms, and that say what was decided about them.

use super::root_causes::Digest;
use super::{Diagnostic, Position, Severity, count, escape};
use crate::{Alarm, CertainContext, Decision, Report, Stale, Status, Step};

/// How many alarms of the baseline are named.
const BASELINED_SHOWN: usize = 10;
/// How many functions behind an error are named, and how many callers of a context.
const NAMED: usize = 5;

pub fn certainty(context: &CertainContext) -> String {
    let callers = context.call_stack.iter().take(NAMED);
    let callers: Vec<_> =
        callers.map(|frame| format!("`{}` at {}:{}", frame.function, frame.file, frame.line)).collect();
    match (callers.join(", from "), context.ends_loop) {
        (callers, false) if callers.is_empty() => "certain on some path, or in some turn of a loop".into(),
        (callers, true) if callers.is_empty() => "certain in a turn of a loop that no run leaves".into(),
        (callers, false) => format!("certain in a call from {callers}"),
        (callers, true) => format!("certain in a turn of a loop that no run leaves, in a call from {callers}"),
    }
}

/// What the review has to add to the message of an alarm that is not accepted.
pub fn remarks(alarm: &Alarm) -> Option<String> {
    let worst = || alarm.certain_in.iter().rev().max_by_key(|own| (own.ends_loop, !own.call_stack.is_empty()));
    match &alarm.lapsed {
        Some(lapse) if lapse.decision == Decision::Baseline => {
            Some(format!("it is in the baseline, but {}", lapse.change))
        }
        Some(lapse) => Some(format!("it was justified when the baseline was written, but {}", lapse.change)),
        None if alarm.status == Status::Certain => None,
        None => worst().map(|context| format!("it is {}", certainty(context))),
    }
}

/// How much code an error keeps from being checked.
pub fn unchecked(alarm: &Alarm) -> Option<String> {
    let behind = alarm.unchecked.as_ref()?;
    let amount = format!("{} not checked behind it", count(behind.statements, "statement"));
    let names: Vec<_> = behind.functions.iter().take(NAMED).map(|name| format!("`{name}`")).collect();
    let more = if behind.functions.len() > NAMED { " and more" } else { "" };
    Some(match behind.functions.len() as u64 {
        0 => amount,
        all => format!("{amount}, with all of {}: {}{more}", count(all, "function"), names.join(", ")),
    })
}

fn accepted(alarm: &Alarm) -> String {
    let line = format!("{}: {} {}", alarm.place(), alarm.status.name(), alarm.kind.name());
    unchecked(alarm).iter().fold(line, |line, amount| format!("{line} ({amount})"))
}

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

pub fn shared_causes(report: &Report, digest: &Digest) -> impl Iterator<Item = String> {
    report.causes.iter().filter_map(|cause| {
        let alarms =
            cause.alarms.iter().filter(|&&index| digest.leaves(index)).filter_map(|&index| report.alarms.get(index));
        let new = alarms.filter(|alarm| alarm.accepted.is_none()).count() as u64;
        (new > 1).then(|| format!("{}: {}:{}: {}", count(new, "alarm"), cause.file, cause.line, cause.message))
    })
}

pub fn justified(report: &Report) -> impl Iterator<Item = String> {
    report.alarms.iter().filter_map(|alarm| match &alarm.accepted {
        Some(Decision::Justification { reason, .. }) => Some(format!("{}: {reason}", accepted(alarm))),
        _ => None,
    })
}

pub fn baselined(report: &Report) -> impl Iterator<Item = String> {
    let alarms = report.alarms.iter().filter(|alarm| alarm.accepted == Some(Decision::Baseline));
    let more = alarms.clone().count().saturating_sub(BASELINED_SHOWN);
    let shown = alarms.take(BASELINED_SHOWN);
    shown.map(accepted).chain((more > 0).then(|| format!("and {more} more, which `--no-baseline` shows")))
}

/// One line on the review, if there was any.
pub fn summary(report: &Report) -> Option<String> {
    let (review, new, justified) = (&report.review, report.new_alarms().count(), justified(report).count());
    let mut parts = vec![format!("{new} new")];
    parts.extend((justified > 0).then(|| format!("{justified} justified")));
    parts
        .extend(review.baseline.as_ref().map(|_| format!("{} in the baseline", report.alarms.len() - new - justified)));
    let certain =
        report.alarms.iter().filter(|alarm| alarm.accepted.is_some() && alarm.status == Status::Certain).count();
    parts.extend((certain > 0).then(|| format!("{certain} accepted although certain")));
    parts.extend((review.fixed > 0).then(|| format!("{} gone from it (`--write-baseline` drops them)", review.fixed)));
    parts.extend((!review.stale.is_empty()).then(|| count(review.stale.len() as u64, "stale justification")));
    (parts.len() > 1).then(|| parts.join(", "))
}
