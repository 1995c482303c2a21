//! The races on one variable, as one finding.

use std::collections::{BTreeMap, BTreeSet};

use super::{Diagnostic, Excerpt, Position, Severity, call_stack, escape, triage};
use crate::texts::Texts;
use crate::{Alarm, Race, RaceClass, Report};

/// How many lines are named for the reads or the writes of one context.
const NAMED: usize = 6;

/// The alarms that are told only in their findings.
pub fn alarms(report: &Report) -> BTreeSet<usize> {
    report.races.iter().flat_map(|race| &race.alarms).copied().collect()
}

/// Those that have a new alarm.
pub fn findings<'a>(report: &'a Report, sources: &mut Texts<'a>) -> Vec<Diagnostic> {
    let finding = |race: &Race| {
        let new =
            race.alarms.iter().filter_map(|&index| report.alarms.get(index)).filter(|alarm| alarm.accepted.is_none());
        let new: Vec<&Alarm> = new.collect();
        let is_typical = |alarm: &&&Alarm| {
            (alarm.kind == sextant_ir::AlarmKind::LostUpdate) == (race.class == RaceClass::LostUpdate)
        };
        let first = *new.iter().find(is_typical).or(new.first())?;
        Some(diagnose(
            race,
            first,
            &new,
            sources.line(&first.file, first.line).map(|line| Excerpt::of_token(line, first.column)),
        ))
    };
    report.races.iter().filter_map(finding).collect()
}

fn diagnose(race: &Race, first: &Alarm, new: &[&Alarm], excerpt: Option<Excerpt>) -> Diagnostic {
    let (variable, missing) = (&race.variable, race.missing.join(", or "));
    let (title, help) = match race.class {
        RaceClass::TornAccess => (
            format!("torn access: {variable} may be seen or left half written"),
            format!("what is missing is {missing}"),
        ),
        RaceClass::LostUpdate => {
            (format!("lost update: a write to {variable} may undo another"), format!("what is missing is {missing}"))
        }
        RaceClass::MissingVolatile => (
            format!("missing `volatile`: the compiler may keep or move the accesses to {variable}"),
            format!("each access takes one instruction, so make it volatile or atomic. Else it needs {missing}"),
        ),
    };
    let position =
        Position { file: first.file.clone(), line: first.line as usize, column: first.column as usize, excerpt };
    let diagnostic = Diagnostic {
        code: Some(first.kind.name()),
        label: Some("possible: not ruled out"),
        ..Diagnostic::new(Severity::Warning, title)
    };
    let diagnostic = diagnostic
        .at(position)
        .note(escape(&first.message))
        .note(call_stack::describe(&first.function, &first.call_stack));
    let diagnostic = diagnostic.note(format!("its accesses:{}", accesses(race)));
    let remarks = new.iter().filter_map(|alarm| Some(format!("at {}: {}", alarm.place(), triage::remarks(alarm)?)));
    let helps: BTreeSet<&String> = new.iter().filter_map(|alarm| alarm.help.as_ref()).collect();
    let diagnostic = remarks.fold(diagnostic, |all, note| all.note(escape(&note))).help(escape(&help));
    helps.into_iter().fold(diagnostic, |all, help| all.help(escape(help)))
}

/// A line for the reads and one for the writes of each context, under each protection.
fn accesses(race: &Race) -> String {
    let mut groups = BTreeMap::<_, BTreeSet<_>>::new();
    for own in &race.accesses {
        let key = (&own.context, !own.is_write, &own.under, own.is_preempted);
        groups.entry(key).or_default().insert((&own.file, own.line));
    }
    let lines = groups.into_iter().map(|((context, is_read, under, is_preempted), places)| {
        let (mut named, mut last) = (Vec::new(), None);
        for &(file, line) in places.iter().take(NAMED) {
            named.push(if last.replace(file) == Some(file) { line.to_string() } else { format!("{file}:{line}") });
        }
        let more = if places.len() > NAMED { format!(" and {} more", places.len() - NAMED) } else { String::new() };
        let under = if under.is_empty() { String::new() } else { format!(" under {}", under.join(" and ")) };
        let (verb, state) =
            (if is_read { "reads" } else { "writes" }, if is_preempted { ", and can be preempted" } else { "" });
        format!("\n{}", escape(&format!("{context} {verb}{under} at {}{more}{state}", named.join(", "))))
    });
    lines.collect()
}
