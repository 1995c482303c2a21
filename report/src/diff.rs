//! What has changed from one report to another.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::{self, Write};

use serde::Serialize;

use crate::text::escape;
use crate::{Alarm, Checks, Decision, Report, SCHEMA, Status, Verdict};

/// Pairs are the old value, then the new one. Alarms are matched by fingerprint.
#[derive(Serialize)]
pub struct Diff<'a> {
    schema: u32,
    verdict: [Verdict; 2],
    checks: [Checks; 2],
    new: Vec<&'a Alarm>,
    fixed: Vec<&'a Alarm>,
    /// Those whose status has changed, as they are now.
    changed: Vec<&'a Alarm>,
    unchanged: usize,
    /// A proof that has gained an assumption or lost a check is weaker, with no new alarm to show it.
    assumptions: Vec<Change>,
    settings: Vec<Change>,
    inputs: Vec<Change>,
}

#[derive(Serialize)]
struct Change {
    name: String,
    old: Option<String>,
    new: Option<String>,
}

fn changes([old, new]: [BTreeMap<String, String>; 2]) -> Vec<Change> {
    let names: BTreeSet<&String> = old.keys().chain(new.keys()).collect();
    let change =
        |name: &String| Change { name: name.clone(), old: old.get(name).cloned(), new: new.get(name).cloned() };
    names.into_iter().map(change).filter(|change| change.old != change.new).collect()
}

fn settings(report: &Report) -> BTreeMap<String, String> {
    let (evidence, mut settings) = (&report.evidence, report.evidence.settings());
    settings.insert("Sextant's version".into(), evidence.version.clone());
    settings.insert("target".into(), evidence.target.clone());
    settings.insert("flags".into(), evidence.flags.join(" "));
    settings
}

impl<'a> Diff<'a> {
    pub fn new(old: &'a Report, new: &'a Report) -> Diff<'a> {
        let both = [old, new];
        let [before, after] = both.map(|report| -> HashMap<&str, Status> {
            report.alarms.iter().map(|alarm| (&*alarm.fingerprint, alarm.status)).collect()
        });
        let was = |alarm: &Alarm| before.get(&*alarm.fingerprint).copied();
        // An unfinished analysis shows nothing to be gone.
        let is_gone = |alarm: &&Alarm| new.verdict != Verdict::Incomplete && !after.contains_key(&*alarm.fingerprint);
        let assumptions =
            |report: &Report| report.assumptions.iter().map(|text| (unplaced(text), text.clone())).collect();
        let mut assumptions = changes(both.map(assumptions));
        assumptions.retain(|change| change.old.is_none() || change.new.is_none());
        let hashes =
            |report: &Report| report.evidence.inputs.iter().map(|i| (i.file.clone(), i.sha256.clone())).collect();
        Diff {
            schema: SCHEMA,
            verdict: both.map(|report| report.verdict),
            checks: both.map(|report| report.checks),
            new: new.alarms.iter().filter(|alarm| was(alarm).is_none()).collect(),
            fixed: old.alarms.iter().filter(is_gone).collect(),
            changed: new.alarms.iter().filter(|alarm| was(alarm).is_some_and(|old| old != alarm.status)).collect(),
            unchanged: new.alarms.iter().filter(|alarm| was(alarm) == Some(alarm.status)).count(),
            assumptions,
            settings: changes(both.map(settings)),
            inputs: changes(both.map(hashes)),
        }
    }

    /// Whether an alarm without a justification is new or has become certain.
    pub fn is_worse(&self) -> bool {
        let mut worse = self.new.iter().chain(self.changed.iter().filter(|alarm| alarm.status == Status::Certain));
        worse.any(|alarm| !is_justified(alarm))
    }

    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let alarms = |alarms: &[&Alarm]| -> Vec<String> {
            let line = |alarm: &&Alarm| {
                let (status, kind) = (alarm.status.name(), alarm.kind.name());
                let note = if is_justified(alarm) { " (justified)" } else { "" };
                format!("{}: {status} {kind}: {}{note}", alarm.place(), alarm.message)
            };
            alarms.iter().map(line).collect()
        };
        let event = |change: &Change| match (&change.old, &change.new) {
            (None, _) => "added",
            (_, None) => "removed",
            _ => "changed",
        };
        let setting = |Change { name, old, new }: &Change| {
            format!("{name}: {} -> {}", old.as_deref().unwrap_or("unset"), new.as_deref().unwrap_or("unset"))
        };
        let assumption = |c: &Change| format!("{}: {}", event(c), c.new.as_ref().or(c.old.as_ref()).unwrap_or(&c.name));
        let sections = [
            ("New alarms", alarms(&self.new)),
            ("Alarms with another status", alarms(&self.changed)),
            ("Fixed alarms", alarms(&self.fixed)),
            ("Assumptions", self.assumptions.iter().map(assumption).collect()),
            ("Settings", self.settings.iter().map(setting).collect()),
            ("Inputs", self.inputs.iter().map(|input| format!("{}: {}", event(input), input.name)).collect()),
        ];
        for (title, lines) in sections.iter().filter(|(_, lines)| !lines.is_empty()) {
            writeln!(out, "{title}:")?;
            lines.iter().try_for_each(|line| writeln!(out, "  {}", escape(line)))?;
            writeln!(out)?;
        }
        let (new, fixed, changed) = (self.new.len(), self.fixed.len(), self.changed.len());
        writeln!(out, "{new} new, {fixed} fixed, {changed} with another status, {} unchanged", self.unchanged)?;
        let [before, after] = self.checks.map(|checks| format!("{} of {}", checks.proved, checks.total));
        writeln!(out, "  checks proved: {before} -> {after}")?;
        for (name, _) in ["old", "new"].iter().zip(self.verdict).filter(|(_, verdict)| *verdict == Verdict::Incomplete)
        {
            writeln!(out, "  the {name} report is incomplete, so it may lack alarms")?;
        }
        Ok(())
    }
}

fn is_justified(alarm: &Alarm) -> bool {
    matches!(alarm.accepted, Some(Decision::Justification { .. }))
}

/// A sentence without its line numbers, so that moved code is no change.
fn unplaced(text: &str) -> String {
    text.split(':').map(|part| part.trim_start_matches(|c: char| c.is_ascii_digit())).collect::<Vec<_>>().join(":")
}
