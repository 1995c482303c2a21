//! How the text form shortens a long list of alarms: the likeliest errors first, and those of one root cause as one.

use std::collections::{BTreeMap, BTreeSet};

use sextant_ir::AlarmKind;

use super::{Diagnostic, Excerpt, Position, Severity, count, escape, triage};
use crate::texts::Texts;
use crate::{Alarm, MissingCheck, Report, RootCause, Status};

/// Up to this many new alarms are read one by one.
const SHORT_LIST: usize = 10;
/// The alarms of a root cause are told as one from this many lines on.
const FOLDED_LINES: usize = 8;
/// How many of its missing checks are named, and how many of the likeliest errors.
const NAMED: usize = 12;

/// The new alarms of one root cause that are not printed by themselves.
struct Fold<'a> {
    cause: &'a RootCause,
    alarms: BTreeSet<usize>,
}

pub struct Digest<'a> {
    report: &'a Report,
    /// The overruns and then the divisions that an input reaches directly.
    likeliest: Vec<(usize, &'a RootCause, &'a MissingCheck)>,
    folds: Vec<Fold<'a>>,
}

impl<'a> Digest<'a> {
    pub fn of(report: &'a Report) -> Digest<'a> {
        let new =
            |index: usize| report.alarms.get(index).filter(|alarm| alarm.accepted.is_none() && alarm.witness.is_none());
        let mut digest = Digest { report, likeliest: Vec::new(), folds: Vec::new() };
        let causes = if report.new_alarms().count() > SHORT_LIST { &report.root_causes[..] } else { &[] };
        for cause in causes {
            let is_fatal = |alarm: &Alarm| matches!(alarm.kind, AlarmKind::OutOfBounds | AlarmKind::DivisionByZero);
            for check in cause.checks.iter().filter(|check| check.is_direct) {
                let fatal = check.alarms.iter().filter(|&&index| new(index).is_some_and(is_fatal));
                digest.likeliest.extend(fatal.map(|&index| (index, cause, check)));
            }
        }
        for cause in causes {
            let is_plain = |alarm: &Alarm| alarm.status == Status::Possible && triage::remarks(alarm).is_none();
            let mut alarms: BTreeSet<usize> =
                cause.alarms.iter().copied().filter(|&own| new(own).is_some_and(is_plain)).collect();
            digest.likeliest.iter().for_each(|own| _ = alarms.remove(&own.0));
            let fold = Fold { cause, alarms };
            digest.folds.extend((line_count(&fold.lines(report)) >= FOLDED_LINES).then_some(fold));
        }
        digest.likeliest.sort_by_key(|&(index, ..)| (report.alarms[index].kind != AlarmKind::OutOfBounds, index));
        digest
    }

    /// Whether an alarm is printed with the others of its `cause`.
    pub fn leaves(&self, index: usize) -> bool {
        self.likeliest.iter().all(|own| own.0 != index) && self.folds.iter().all(|fold| !fold.alarms.contains(&index))
    }

    /// Each with a note on where its value comes from, and with its help.
    pub fn likeliest(&self) -> impl Iterator<Item = (&'a Alarm, String, String)> {
        self.likeliest.iter().map(|&(index, cause, check)| {
            let note = format!("root cause: {}:{}: {}", cause.file, cause.line, cause.message);
            (&self.report.alarms[index], note, format!("the missing check is that {}", check.condition))
        })
    }

    /// A line for each check that the likeliest errors lack.
    pub fn first_checks(&self) -> Vec<String> {
        let mut checks: Vec<(&RootCause, &MissingCheck, Vec<&Alarm>)> = Vec::new();
        for &(index, cause, check) in &self.likeliest {
            match checks.iter_mut().find(|own| std::ptr::eq(own.1, check)) {
                Some(known) => known.2.push(&self.report.alarms[index]),
                None => checks.push((cause, check, vec![&self.report.alarms[index]])),
            }
        }
        let line = |(cause, check, alarms): (&RootCause, &MissingCheck, Vec<&Alarm>)| {
            let Alarm { file, line, kind, function, .. } = alarms[0];
            let more = if alarms.len() > 1 { format!(" (and {} more)", alarms.len() - 1) } else { String::new() };
            let inputs = cause.inputs.join(" or ");
            format!(
                "{file}:{line}: {} in `{function}`{more} unless {}; it comes from {inputs}",
                kind.name(),
                check.condition
            )
        };
        named(checks.into_iter().map(line).collect())
    }

    pub fn folded(&self, sources: &mut Texts<'a>) -> Vec<Diagnostic> {
        self.folds.iter().map(|fold| fold.diagnose(self, sources)).collect()
    }

    /// A line for each of those.
    pub fn fold_titles(&self) -> impl Iterator<Item = String> {
        self.folds.iter().map(|Fold { cause, alarms }| {
            format!("{}: {}:{}: {}", count(alarms.len() as u64, "alarm"), cause.file, cause.line, cause.message)
        })
    }
}

impl<'a> Fold<'a> {
    fn lines(&self, report: &'a Report) -> BTreeMap<&'a str, BTreeSet<u32>> {
        let mut lines = BTreeMap::<_, BTreeSet<_>>::new();
        for alarm in self.alarms.iter().map(|&index| &report.alarms[index]) {
            lines.entry(&*alarm.file).or_default().insert(alarm.line);
        }
        lines
    }

    fn diagnose(&self, Digest { report, folds, .. }: &Digest<'a>, sources: &mut Texts<'a>) -> Diagnostic {
        let is_shared = |index: &&usize| folds.iter().filter(|fold| fold.alarms.contains(index)).count() > 1;
        let shared = match self.alarms.iter().filter(is_shared).count() {
            0 => String::new(),
            shared => format!("; {shared} of them have another root cause too"),
        };
        let (RootCause { file, line, column, message, checks, .. }, lines) = (self.cause, self.lines(report));
        let mut kinds = BTreeMap::<AlarmKind, u64>::new();
        self.alarms.iter().for_each(|&index| *kinds.entry(report.alarms[index].kind).or_default() += 1);
        let kinds: Vec<_> = kinds.iter().map(|(kind, number)| format!("{number} {}", kind.name())).collect();
        let places = lines.iter().map(|(file, lines)| {
            format!("\n{}: {}", escape(file), Vec::from_iter(lines.iter().map(u32::to_string)).join(", "))
        });
        let missing = checks.iter().filter_map(|MissingCheck { file, line, condition, alarms, .. }| {
            let own = alarms.iter().filter(|index| self.alarms.contains(index)).count() as u64;
            (own > 0).then(|| escape(&format!("{file}:{line}: {condition} ({})", count(own, "alarm"))).to_string())
        });
        let amount =
            format!("{} on {}", count(self.alarms.len() as u64, "alarm"), count(line_count(&lines) as u64, "line"));
        let excerpt = sources.line(file, *line).map(|text| Excerpt::of_token(text, *column));
        Diagnostic { code: Some("root-cause"), ..Diagnostic::new(Severity::Warning, format!("{amount}: {message}")) }
            .at(Position { file: file.clone(), line: *line as usize, column: *column as usize, excerpt })
            .note(format!("the missing checks:\n{}", named(missing.collect()).join("\n")))
            .note(format!("the alarms, all possible: {}{shared}{}", kinds.join(", "), places.collect::<String>()))
            .help("add the checks, or declare the range of the input; the other forms of the report have each alarm")
    }
}

fn line_count(lines: &BTreeMap<&str, BTreeSet<u32>>) -> usize {
    lines.values().map(BTreeSet::len).sum()
}

fn named(mut items: Vec<String>) -> Vec<String> {
    let more = items.drain(NAMED.min(items.len())..).count();
    items.extend((more > 0).then(|| format!("and {more} more, which the JSON report lists")));
    items
}
