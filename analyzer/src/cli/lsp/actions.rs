//! What can be done about the alarms of a line: apply a remedy, or justify one.

use std::collections::HashMap;
use std::path::Path;

use lsp_types::{
    CodeAction, CodeActionKind, CodeActionOrCommand, CodeActionParams, Position, Range, TextEdit, WorkspaceEdit,
};
use sextant_report::{Alarm, Remedy};

use super::diagnostics::Converter;
use super::documents::{Documents, Results};
use super::places;
use crate::cli::advice::with_settings;
use crate::review::{MARKER, literal_length};

pub fn actions(
    asked: &CodeActionParams,
    results: &Results,
    documents: &Documents,
    configuration: Option<&Path>,
) -> Option<Vec<CodeActionOrCommand>> {
    let path = places::path_of(&asked.text_document.uri)?;
    let (source, buffer) = (results.source(&path)?, documents.text(&path)?);
    let (alignment, lines) = (documents.alignment(&path, source.text.as_ref()?)?, places::lines(&buffer));
    let rows = (asked.range.start.line..=asked.range.end.line).take(lines.len());
    let rows: HashMap<u32, u32> = rows.filter_map(|row| Some((alignment.line(row)?, row))).collect();
    let (mut all, mut converter) = (Vec::<CodeAction>::new(), Converter::new(documents, Some(results)));
    for (index, alarm) in results.report.alarms.iter().enumerate() {
        let Some(&row) = rows.get(&alarm.line).filter(|_| alarm.file == source.file && alarm.accepted.is_none()) else {
            continue;
        };
        let remedies = results.report.remedies.iter().filter(|remedy| remedy.alarms.contains(&index));
        let remedies = remedies.filter_map(|remedy| apply(remedy, configuration?, documents));
        let justification = justify(alarm, lines[row as usize], row);
        for (title, file, edit) in remedies.chain([(justification.0, &*path, justification.1)]) {
            let edit = Some(WorkspaceEdit::new([(documents.uri(file), vec![edit])].into()));
            if all.iter().all(|known| known.edit != edit) {
                let (kind, diagnostics) = (Some(CodeActionKind::QUICKFIX), Some(vec![converter.alarm(alarm)]));
                all.push(CodeAction { title, kind, diagnostics, edit, ..Default::default() });
            }
        }
    }
    Some(all.into_iter().map(Into::into).collect())
}

fn apply<'a>(remedy: &Remedy, configuration: &'a Path, documents: &Documents) -> Option<(String, &'a Path, TextEdit)> {
    let old = documents.text(configuration)?;
    let new = with_settings(&old, &remedy.settings, remedy.is_assumption).ok()?;
    let (verb, count) = (if remedy.is_assumption { "Assume" } else { "Set" }, remedy.alarms.len());
    let title = format!(
        "{verb} {}, which removes {count} alarm{}",
        remedy.settings.join(" and "),
        if count == 1 { "" } else { "s" }
    );
    let last = old.rsplit('\n').next().unwrap_or_default();
    let end = places::position(last, old.matches('\n').count(), last.len());
    Some((title, configuration, TextEdit::new(Range::new(Position::new(0, 0), end), new)))
}

/// A comment after the code of the alarm's line covers its statement, even one that has begun on an earlier line.
/// Its `REASON` is refused until someone writes one.
fn justify(alarm: &Alarm, line: &str, row: u32) -> (String, TextEdit) {
    let (kind, end) =
        (alarm.kind.name(), places::position(line, row as usize, end_of_code(line, alarm.column as usize)));
    (format!("Justify this {kind}"), TextEdit::new(Range::new(end, end), format!(" /* {MARKER}({kind}): REASON */")))
}

/// Where the code ends that is at a column: before a comment that no code follows, or a `\` that joins the next line.
fn end_of_code(line: &str, column: usize) -> usize {
    let (bytes, mut at) = (line.as_bytes(), column.saturating_sub(1).min(line.len()));
    let mut end = at;
    while let rest @ [byte, ..] = &bytes[at..] {
        let (length, is_code) = match rest {
            [b'/', b'/', ..] | [b'\\'] => break,
            [b'/', b'*', inner @ ..] => {
                (inner.windows(2).position(|own| own == b"*/").map_or(rest.len(), |length| length + 4), false)
            }
            [b'"' | b'\'', ..] => literal_length(rest),
            _ => (1, !byte.is_ascii_whitespace()),
        };
        at += length;
        end = if is_code { at } else { end };
    }
    end
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_justification_goes_after_the_code_and_into_no_comment_or_string() {
        for (code, rest) in [
            ("x = a / b;", ""),
            ("x = a / b;", " // why /* not */"),
            ("x = a /* c */ / b;", "  /* and then"),
            ("f(a / b, \"// \\\" /*\", '\"');", " \\"),
            ("f(a / b,", " \"goes \\"),
        ] {
            assert_eq!(end_of_code(&format!("{code}{rest}"), 3), code.len(), "{code}");
        }
    }
}
