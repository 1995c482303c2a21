//! The values that the name under the cursor may have.

use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind, Range, TextDocumentPositionParams};
use sextant_report::Verdict;

use super::documents::{Documents, Results};
use super::places;

pub fn hover(at: &TextDocumentPositionParams, results: &Results, documents: &Documents) -> Option<Hover> {
    let (path, row) = (places::path_of(&at.text_document.uri)?, at.position.line);
    let (source, buffer) = (results.source(&path)?, documents.text(&path)?);
    let alignment = documents.alignment(&path, source.text.as_ref()?)?;
    let (line, text) = (alignment.line(row)?, *places::lines(places::without_mark(&buffer)).get(row as usize)?);
    let word = places::word_at(text, places::byte_at(text, at.position.character));
    let is_named = |expression: &str| {
        let name = &text[word.clone()];
        !name.is_empty()
            && expression.match_indices(name).any(|(at, _)| places::word_at(expression, at).len() == name.len())
    };
    let named = source.annotations.iter().filter(|own| own.line == line && is_named(&own.expression));
    let mut lines = Vec::from_iter(named.map(|own| {
        format!("{} {}: {}", own.expression, if own.is_write { "is written" } else { "is read" }, own.values)
    }));
    // The ranges of an unfinished analysis are those of the passes that it has made.
    if lines.is_empty() || results.report.verdict == Verdict::Incomplete && results.report.whole_round.is_none() {
        return None;
    }
    if alignment.has_changed {
        lines.push("(as the file was last analyzed)".into());
    }
    let [start, end] = [word.start, word.end].map(|byte| places::position(text, row as usize, byte));
    let contents = HoverContents::Markup(MarkupContent { kind: MarkupKind::PlainText, value: lines.join("\n") });
    Some(Hover { contents, range: Some(Range::new(start, end)) })
}
