//! A report, or the reason why there is none, as the diagnostics of each file.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use lsp_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, DiagnosticTag, Location, NumberOrString, Position,
    Range,
};
use sextant_report::text::Colour;
use sextant_report::{Alarm, Status, Verdict};

use super::documents::{Documents, Results};
use super::places;
use crate::cli::Failure;

/// By real paths.
pub type ByFile = BTreeMap<PathBuf, Vec<Diagnostic>>;

/// Turns the places of a report into those of the protocol, and reads each file once.
pub struct Converter<'a> {
    documents: &'a Documents,
    results: Option<&'a Results>,
    files: HashMap<String, (PathBuf, Vec<String>)>,
}

impl<'a> Converter<'a> {
    pub fn new(documents: &'a Documents, results: Option<&'a Results>) -> Converter<'a> {
        Converter { documents, results, files: HashMap::new() }
    }

    fn file(&mut self, file: &str) -> &(PathBuf, Vec<String>) {
        self.files.entry(file.into()).or_insert_with(|| {
            let path = places::real(file);
            let analyzed = self.results.and_then(|own| own.source(&path)?.text.clone());
            let text = analyzed.or_else(|| self.documents.text(&path)).unwrap_or_default();
            (path, places::lines(&text).into_iter().map(String::from).collect())
        })
    }

    /// The word or the sign at a column, or with none the code of the whole line.
    fn range(&mut self, file: &str, line: u32, column: Option<u32>) -> Range {
        let row = line.saturating_sub(1) as usize;
        let text = self.file(file).1.get(row).map_or("", String::as_str);
        let bytes = match column.and_then(|column| (column as usize).checked_sub(1)) {
            Some(start) => start..places::word_at(text, start).end.max(start + 1),
            None => text.len() - text.trim_start().len()..text.len(),
        };
        Range::new(places::position(text, row, bytes.start), places::position(text, row, bytes.end))
    }

    fn related(
        &mut self,
        (file, line, column): (&str, u32, Option<u32>),
        message: String,
    ) -> DiagnosticRelatedInformation {
        let (range, documents) = (self.range(file, line, column), self.documents);
        DiagnosticRelatedInformation { location: Location::new(documents.uri(&self.file(file).0), range), message }
    }

    pub fn alarm(&mut self, alarm: &Alarm) -> Diagnostic {
        let others = alarm.other_messages().map(str::to_owned);
        let lapse = alarm.lapsed.iter().map(|lapse| lapse.change.clone());
        let witness = alarm.witness.iter().map(|witness| format!("witness: {}", witness.message));
        let help = alarm.help.iter().map(|help| format!("help: {help}"));
        let lines =
            Vec::from_iter([alarm.message.clone()].into_iter().chain(others).chain(lapse).chain(witness).chain(help));
        let mut related = Vec::new();
        for step in &alarm.why {
            related.push(self.related((&step.file, step.line, Some(step.column)), step.message.clone()));
        }
        for frame in &alarm.call_stack {
            related.push(self.related((&frame.file, frame.line, None), format!("called from `{}`", frame.function)));
        }
        for input in alarm.witness.iter().flat_map(|witness| &witness.inputs) {
            let times = if input.times > 1 { format!(" ({} times)", input.times) } else { String::new() };
            let message = format!("witness: `{}`: {}{times}", input.name, input.value);
            related.push(self.related((&input.file, input.line, None), message));
        }
        let is_real = alarm.status == Status::Certain || alarm.witness.is_some();
        let severity = if is_real { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING };
        let range = self.range(&alarm.file, alarm.line, Some(alarm.column));
        Diagnostic { related_information: Some(related), ..plain(range, severity, alarm.kind.name(), lines.join("\n")) }
    }

    fn add(&mut self, all: &mut ByFile, file: &str, diagnostic: Diagnostic) {
        all.entry(self.file(file).0.clone()).or_default().push(diagnostic);
    }
}

fn plain(range: Range, severity: DiagnosticSeverity, code: &str, message: String) -> Diagnostic {
    let code = Some(NumberOrString::String(code.into()));
    Diagnostic { range, severity: Some(severity), code, source: Some("sextant".into()), message, ..Default::default() }
}

/// Accepted alarms are left out: nothing is to be done about them.
pub fn of_results(results: &Results, documents: &Documents) -> ByFile {
    let (report, mut places, mut all) = (&results.report, Converter::new(documents, Some(results)), ByFile::new());
    for alarm in report.new_alarms() {
        let diagnostic = places.alarm(alarm);
        places.add(&mut all, &alarm.file, diagnostic);
    }
    let severity = if report.review.fails_on_stale { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING };
    for stale in &report.review.stale {
        let range = places.range(&stale.file, stale.line, None);
        places.add(&mut all, &stale.file, plain(range, severity, "stale-justification", stale.message.clone()));
    }
    // An unfinished analysis may not have come to the code yet.
    if report.verdict == Verdict::Incomplete {
        return all;
    }
    for own in &report.unreachable {
        let [first, last] = [own.first_line, own.last_line].map(|line| places.range(&own.file, line, None));
        let message = match own.after_alarm.and_then(|index| report.alarms.get(index)) {
            Some(alarm) => format!("not checked: every run fails before, at {}", alarm.place()),
            None => "no run reaches this code".into(),
        };
        let hint = plain(Range::new(first.start, last.end), DiagnosticSeverity::HINT, "unreachable", message);
        places.add(&mut all, &own.file, Diagnostic { tags: Some(vec![DiagnosticTag::UNNECESSARY]), ..hint });
    }
    for own in &report.reach.never_entered {
        let message = format!("`{}` is never entered, so nothing is checked in it", own.function);
        let hint = plain(places.range(&own.file, own.line, None), DiagnosticSeverity::HINT, "never-entered", message);
        places.add(&mut all, &own.file, hint);
    }
    all
}

/// Also gives the whole message.
pub fn of_failure(failure: &Failure, documents: &Documents) -> (ByFile, String) {
    let (errors, whole) = match failure {
        Failure::Usage(own) => {
            let place = own.position.iter().map(|at| (at.file.clone(), at.line as u32, at.column as u32));
            (Vec::from_iter(place.map(|place| (place, own.message.clone()))), own.render(Colour::Off))
        }
        Failure::FrontEnd(text) | Failure::Fault(text) => (text.lines().filter_map(located).collect(), text.clone()),
    };
    let (mut places, mut all) = (Converter::new(documents, None), ByFile::new());
    for ((file, line, column), message) in errors {
        let range = places.range(&file, line, Some(column));
        let range =
            Range::new(range.start, range.end.max(Position { character: range.start.character + 1, ..range.start }));
        places.add(&mut all, &file, plain(range, DiagnosticSeverity::ERROR, "bad-input", message));
    }
    (all, whole)
}

/// A line of the front end's that has the form `FILE:LINE:COLUMN: MESSAGE`.
fn located(text: &str) -> Option<((String, u32, u32), String)> {
    let text = text.strip_prefix("error: ").unwrap_or(text);
    text.match_indices(": ").find_map(|(at, _)| {
        let (rest, column) = text[..at].rsplit_once(':')?;
        let (file, line) = rest.rsplit_once(':')?;
        Some(((file.into(), line.parse().ok()?, column.parse().ok()?), text[at + 2..].into()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_of_the_front_end_has_its_place() {
        let expected = (("a: b.c".into(), 3, 14), "expected `;`: here".into());
        assert_eq!(located("error: a: b.c:3:14: expected `;`: here"), Some(expected));
        assert_eq!(located("help: choose one program"), None);
    }
}
