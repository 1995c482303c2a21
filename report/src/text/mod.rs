//! The report as a compiler would print it.

mod call_stack;
mod diagnostic;
mod escape;
mod excerpt;
mod races;
mod root_causes;
mod triage;

use std::collections::BTreeSet;
use std::io::{self, Write};

pub use diagnostic::{Colour, Diagnostic, Position, Severity};
pub(crate) use escape::is_control;
pub use escape::{escape, escape_lines};
pub use excerpt::Excerpt;
pub(crate) use excerpt::token_length;
pub(crate) use triage::{certainty, remarks, summary as review_summary, unchecked};

use crate::texts::Texts;
use crate::{Alarm, Frame, Observation, Overspent, OverspentKind, Range, Remedy, Report, Status, Unreachable, Verdict};

/// How many filters are named, and how many stretches of unreached code that no alarm explains.
const SHOWN: usize = 10;

/// An alarm whose file is missing, or is no longer the one that was analyzed, has no excerpt.
pub fn write(report: &Report, colour: Colour, out: &mut dyn Write) -> io::Result<()> {
    let mut sources = Texts::of(report);
    let digest = root_causes::Digest::of(report);
    for (alarm, witness) in report.new_alarms().filter_map(|alarm| Some((alarm, alarm.witness.as_ref()?))) {
        let command = format!("`sextant witness --alarm {}` writes a C file that reproduces it", alarm.place());
        let helps = alarm.help.iter().chain(witness.has_reproducer.then_some(&command));
        let diagnostic = helps.fold(diagnose(alarm, &mut sources), |all, help| all.help(escape(help)));
        writeln!(
            out,
            "{}
",
            diagnostic.render(colour)
        )?;
    }
    for (alarm, note, help) in digest.likeliest() {
        writeln!(out, "{}\n", diagnose(alarm, &mut sources).note(escape(&note)).help(escape(&help)).render(colour))?;
    }
    let racing = races::alarms(report);
    let is_left =
        |index: usize| digest.leaves(index) && !racing.contains(&index) && report.alarms[index].witness.is_none();
    for group in report.grouped_by_cause(is_left) {
        for (index, alarm) in group.iter().enumerate() {
            let mut diagnostic = diagnose(alarm, &mut sources);
            if index > 0 && alarm.help == group[0].help {
                diagnostic = diagnostic.note(escape(&format!("same cause as the alarm at {}", group[0].place())));
            } else if let Some(help) = &alarm.help {
                diagnostic = diagnostic.help(escape(help));
            }
            writeln!(out, "{}\n", diagnostic.render(colour))?;
        }
    }
    for folded in digest.folded(&mut sources) {
        writeln!(out, "{}\n", folded.render(colour))?;
    }
    for race in races::findings(report, &mut sources) {
        writeln!(out, "{}\n", race.render(colour))?;
    }
    for stale in &report.review.stale {
        writeln!(out, "{}\n", triage::stale(stale, report.review.fails_on_stale).render(colour))?;
    }
    let mut printer = Printer { out, colour };
    printer.section("Causes of several alarms", digest.fold_titles().chain(triage::shared_causes(report, &digest)))?;
    printer.section("Justified", triage::justified(report))?;
    printer.section("In the baseline", triage::baselined(report))?;
    let mut filters: Vec<_> = report.filters.iter().collect();
    filters.sort_by_key(|filter| filter.is_stable);
    let filters = filters.into_iter().map(|filter| format!("{}:{}: {filter}", filter.file, filter.line));
    printer.section("Filters", first_few(filters))?;
    let none = report.packs.as_ref().filter(|packs| packs.is_empty()).map(|_| "none was made".into());
    printer.section("Packs", report.packs.iter().flatten().map(ToString::to_string).chain(none))?;
    printer.section("Observations", report.observations.iter().map(observation))?;

    let mut cut_off = Vec::new();
    let mut unreached = Vec::new();
    for code in &report.unreachable {
        match code.after_alarm.and_then(|index| report.alarms.get(index)) {
            Some(alarm) => cut_off.push((code, alarm)),
            None => unreached.push(code),
        }
    }
    printer.section("Not reached", first_few(unreached.into_iter().map(stretch)))?;
    printer.section("Never entered", first_few(report.reach.never_entered.iter().map(function)))?;
    let overspent = report.overspent.iter().map(overspent);
    if !report.alarms.is_empty() {
        printer
            .section("Precision given up for time (a greater `--effort` raises the budgets)", first_few(overspent))?;
    }
    printer.section("Assumptions", report.assumptions.iter().cloned())?;
    printer.section("Notices", report.notices.iter().cloned())?;
    printer.section(
        "Settings that remove alarms, as a reanalysis has shown",
        first_few(report.remedies.iter().map(Remedy::to_string)),
    )?;
    printer.section("Look at these first", digest.first_checks().into_iter())?;
    // Next to the summary, so that a short list of alarms is not mistaken for a nearly clean program.
    printer.cut_off(&cut_off)?;
    printer.summary(report)
}

fn first_few(items: impl ExactSizeIterator<Item = String>) -> impl Iterator<Item = String> {
    let more = items.len().saturating_sub(SHOWN);
    items.take(SHOWN).chain((more > 0).then(|| format!("and {more} more, which the JSON report lists")))
}

fn diagnose<'a>(alarm: &'a Alarm, sources: &mut Texts<'a>) -> Diagnostic {
    let (severity, label) = match alarm.status {
        Status::Certain => (Severity::Error, "certain: every run that gets here fails"),
        Status::Possible if alarm.witness.is_some() => (Severity::Warning, "witnessed: some run fails here"),
        Status::Possible => (Severity::Warning, "possible: not ruled out"),
    };
    let position = Position {
        file: alarm.file.clone(),
        line: alarm.line as usize,
        column: alarm.column as usize,
        excerpt: sources.line(&alarm.file, alarm.line).map(|line| Excerpt::of_token(line, alarm.column)),
    };
    let mut diagnostic =
        Diagnostic { code: Some(alarm.kind.name()), label: Some(label), ..Diagnostic::new(severity, &alarm.message) }
            .at(position);
    if !alarm.function.is_empty() {
        diagnostic = diagnostic.note(call_stack::describe(&alarm.function, &alarm.call_stack));
    }
    if let Some(witness) = &alarm.witness {
        diagnostic = diagnostic.note(Vec::from_iter(witness.lines().iter().map(|line| escape(line))).join("\n"));
    }
    let others = alarm.other_messages().map(|other| format!("at the same place: {other}"));
    let diagnostic = others.chain(remarks(alarm)).fold(diagnostic, |all, note| all.note(escape(&note)));
    if alarm.why.is_empty() { diagnostic } else { diagnostic.note(triage::why(&alarm.why)) }
}

pub(crate) fn observation(&Observation { ref file, line, ref expression, min, max, nan }: &Observation) -> String {
    let values = match (min.at_most(max), nan) {
        (true, false) => values(Range { min, max }),
        (true, true) => format!("{} or NaN", values(Range { min, max })),
        (false, true) => "NaN".into(),
        (false, false) => "without a value".into(),
    };
    format!("{file}:{line}: `{expression}` is {values}")
}

fn values(range: Range) -> String {
    if range.min == range.max { range.min.to_string() } else { format!("in {range}") }
}

pub(crate) fn stretch(code: &Unreachable) -> String {
    let Unreachable { file, function, first_line, last_line, .. } = code;
    let last = if last_line > first_line { format!("-{last_line}") } else { String::new() };
    format!("{file}:{first_line}{last}: {} in `{function}`", count(code.statements, "statement"))
}

fn function(Frame { function, file, line }: &Frame) -> String {
    format!("{file}:{line}: `{function}`")
}

/// How many functions are not checked at all, unless there is none.
fn never_entered(report: &Report) -> Option<String> {
    let functions = report.reach.never_entered.len() as u64;
    (functions > 0).then(|| format!("{} never entered", count(functions, "function")))
}

impl Report {
    /// Sentences on the functions that were never entered, and on the code behind each error.
    pub fn unchecked_code(&self) -> Vec<String> {
        let names: Vec<_> =
            first_few(self.reach.never_entered.iter().map(|own| format!("`{}`", own.function))).collect();
        let behind = |alarm: &Alarm| Some(format!("the error at {} has {}", alarm.place(), unchecked(alarm)?));
        let functions = never_entered(self).map(|functions| format!("{functions}: {}", names.join(", ")));
        self.alarms.iter().filter_map(behind).chain(functions).collect()
    }
}

pub(crate) fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Rounds down, so that 100% means all.
fn share(part: u64, whole: u64) -> String {
    match (u128::from(part) * 100).checked_div(whole.into()) {
        Some(percent) => format!("{part} of {whole} ({percent}%)"),
        None => format!("{part} of {whole}"),
    }
}

struct Printer<'a> {
    out: &'a mut dyn Write,
    colour: Colour,
}

impl Printer<'_> {
    const BOLD: &'static str = "1";
    const RED: &'static str = "1;91";
    const GREEN: &'static str = "1;92";

    fn heading(&mut self, style: &str, text: &str) -> io::Result<()> {
        match self.colour {
            Colour::Off => writeln!(self.out, "{}", escape(text)),
            Colour::On => writeln!(self.out, "\x1b[{style}m{}\x1b[0m", escape(text)),
        }
    }

    fn section(&mut self, title: &str, items: impl Iterator<Item = String>) -> io::Result<()> {
        let mut items = items.peekable();
        if items.peek().is_none() {
            return Ok(());
        }
        self.heading(Self::BOLD, &format!("{title}:"))?;
        for item in items {
            writeln!(self.out, "  {}", escape(&item))?;
        }
        writeln!(self.out)
    }

    fn cut_off(&mut self, stretches: &[(&Unreachable, &Alarm)]) -> io::Result<()> {
        if stretches.is_empty() {
            return Ok(());
        }
        let statements = count(stretches.iter().map(|(code, _)| code.statements).sum(), "statement");
        let behind = stretches.iter().filter_map(|(_, alarm)| alarm.unchecked.as_ref());
        let callees = match behind.flat_map(|own| &own.functions).collect::<BTreeSet<_>>().len() as u64 {
            0 => String::new(),
            all => format!(" and {}", count(all, "whole function")),
        };
        let mut warning =
            Diagnostic::new(Severity::Warning, format!("{statements}{callees} NOT CHECKED after a certain error"));
        for (code, Alarm { kind, file, line, .. }) in stretches {
            let note = format!("{}: every run stops at the {} at {file}:{line}", stretch(code), kind.name());
            warning = warning.note(escape(&note));
        }
        let mut errors: Vec<&Alarm> = stretches.iter().map(|(_, alarm)| *alarm).collect();
        errors.sort_by_key(|alarm| (&alarm.file, alarm.line, alarm.column, alarm.kind));
        errors.dedup();
        for alarm in errors.iter().filter(|alarm| alarm.unchecked.as_ref().is_some_and(|own| !own.functions.is_empty()))
        {
            let amount = unchecked(alarm).unwrap_or_default();
            warning = warning.note(escape(&format!("the error at {}:{} has {amount}", alarm.file, alarm.line)));
        }
        let warning = warning.help("mend that error and run again: this code, and what it calls, may hide more");
        writeln!(self.out, "{}\n", warning.render(self.colour))
    }

    fn summary(&mut self, report: &Report) -> io::Result<()> {
        let total = report.alarms.len() as u64;
        let certain = report.alarms.iter().filter(|alarm| alarm.status == Status::Certain).count() as u64;
        let alarms = format!("{} ({certain} certain, {} possible)", count(total, "alarm"), total - certain);
        let left_out = never_entered(report).map_or(String::new(), |functions| format!("; {functions}"));
        let proviso = if report.assumptions.is_empty() { "" } else { ", under the assumptions above" };
        match report.verdict {
            Verdict::Proved => self.heading(Self::GREEN, &format!("Proved: no alarm{proviso}{left_out}"))?,
            Verdict::Alarms => self.heading(Self::RED, &format!("Not proved: {alarms}{left_out}"))?,
            Verdict::Incomplete => {
                let reason = report.incomplete.as_deref().unwrap_or("the analysis stopped early");
                self.heading(Self::RED, &format!("Incomplete: {reason}"))?;
                if report.whole_round.is_some() {
                    return writeln!(self.out, "  That round has proved all checks but {alarms}");
                }
                // The counts of an unfinished analysis would read as a partial proof, which they are not.
                return writeln!(self.out, "  Nothing is proved. Found before it stopped: {alarms}");
            }
        }
        if !report.handed_over.is_empty() {
            let names = report.handed_over.iter().map(|own| format!("`{}` (given to `{}`)", own.function, own.to));
            writeln!(self.out, "  NOT ANALYZED:       {}", escape(&Vec::from_iter(first_few(names)).join(", ")))?;
        }
        if !report.races.is_empty() {
            let (variables, alarms) = (report.races.len() as u64, races::alarms(report).len() as u64);
            writeln!(
                self.out,
                "  races:              {}, on {}",
                count(alarms, "alarm"),
                count(variables, "variable")
            )?;
        }
        if let Some(witnesses) = report.witness_summary() {
            writeln!(self.out, "  witnesses:          {witnesses}")?;
        }
        if let Some(review) = triage::summary(report) {
            writeln!(self.out, "  review:             {}", escape(&review))?;
        }
        writeln!(self.out, "  checks proved:      {}", share(report.checks.proved, report.checks.total))?;
        writeln!(self.out, "  statements reached: {}", share(report.coverage.reached, report.coverage.statements))?;
        match report.returns {
            Some(range) => writeln!(self.out, "  the result is {}", values(range)),
            None => Ok(()),
        }
    }
}

pub(crate) fn overspent(Overspent { file, line, kind, function }: &Overspent) -> String {
    match kind {
        OverspentKind::Function => format!("{file}:{line}: calls of `{function}` share their results"),
        OverspentKind::Loop => format!("{file}:{line}: a loop in `{function}` goes on from its last invariant"),
    }
}
