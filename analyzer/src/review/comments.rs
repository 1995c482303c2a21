//! Comments of the form `sextant-justify(KIND, ...): reason`.
//!
//! One covers a statement, not a line, so that a formatter cannot part it from its alarm. A statement here is the code
//! up to a `;`, `{` or `}` outside parentheses, which needs no parser and holds in code that is compiled out.

use std::ops::Range;
use std::path::Path;

use sextant_report::lines_of;
use sextant_report::text::{Diagnostic, Excerpt, Position};

use super::{Justification, kind, real, reason};

const MARKER: &str = "sextant-justify";

/// The comments and the statements of a file, in order.
#[derive(Default)]
struct Outline {
    comments: Vec<Range<usize>>,
    statements: Vec<Range<usize>>,
}

impl Outline {
    fn of(bytes: &[u8]) -> Outline {
        let (mut outline, mut at, mut depth, mut is_open) = (Outline::default(), 0, 0u32, false);
        while let Some(&byte) = bytes.get(at) {
            let (start, rest) = (at, &bytes[at..]);
            at += match rest {
                [b'/', b'*', inner @ ..] => {
                    inner.windows(2).position(|pair| pair == b"*/").map_or(rest.len(), |end| end + 4)
                }
                [b'/', b'/', ..] => rest.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(rest.len()),
                [b'"' | b'\'', ..] => literal_length(rest),
                [b'#', ..] => directive_length(rest),
                _ => 1,
            };
            match byte {
                b'/' if at > start + 1 => outline.comments.push(start..at),
                _ if byte.is_ascii_whitespace() || byte == b'#' => {}
                _ => {
                    match outline.statements.last_mut().filter(|_| is_open) {
                        Some(statement) => statement.end = at,
                        None => outline.statements.push(start..at),
                    }
                    depth = (depth + u32::from(byte == b'(')).saturating_sub(u32::from(byte == b')'));
                    is_open = depth > 0 || !b";{}".contains(&byte);
                }
            }
        }
        outline
    }

    /// The statements that have code before a comment on its line, or else the one that goes on after it.
    fn covered(&self, line_start: usize, comment: &Range<usize>) -> Range<usize> {
        let first = self.statements.partition_point(|statement| statement.end <= line_start);
        let count = self.statements[first..].partition_point(|statement| statement.start < comment.start);
        let covered = self.statements.get(first..first + count.max(1)).unwrap_or_default();
        covered.first().zip(covered.last()).map_or(comment.clone(), |(first, last)| first.start..last.end)
    }
}

/// A quote that is never closed, as in the prose of an `#if 0`, ends with its line.
fn literal_length(text: &[u8]) -> usize {
    let mut at = 1;
    while text.get(at).is_some_and(|byte| ![text[0], b'\n', b'\r'].contains(byte)) {
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    (at + 1).min(text.len())
}

/// Up to the end of its last line, or to a comment.
fn directive_length(text: &[u8]) -> usize {
    let mut at = 1;
    loop {
        at += match &text[at..] {
            [] | [b'\r' | b'\n', ..] | [b'/', b'/' | b'*', ..] => return at,
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\\', _, ..] => 2,
            rest @ [b'"', ..] => literal_length(rest),
            _ => 1,
        };
    }
}

pub fn justifications(name: &str, bytes: &[u8]) -> Result<Vec<Justification>, Diagnostic> {
    if !String::from_utf8_lossy(bytes).contains(MARKER) {
        return Ok(Vec::new());
    }
    let (outline, lines, path, mut all) = (Outline::of(bytes), lines_of(bytes), real(Path::new(name)), Vec::new());
    let line_of = |at: usize| lines.partition_point(|line| line.start <= at) - 1;
    let position = |at: usize| (line_of(at) as u32 + 1, (at - lines[line_of(at)].start) as u32 + 1);
    let text_of = |comment: &Range<usize>| without_decoration(&String::from_utf8_lossy(&bytes[comment.clone()]));
    for (index, comment) in outline.comments.iter().enumerate() {
        let Some(mut text) = text_of(comment).strip_prefix(MARKER).map(String::from) else { continue };
        // A formatter wraps a long `//` comment into several, each on the next line and at the same column.
        for pair in outline.comments[index..].windows(2) {
            let ((line, column), more) = (position(pair[0].start), text_of(&pair[1]));
            let is_alone = bytes[pair[0].end..pair[1].start].iter().all(u8::is_ascii_whitespace);
            let goes_on =
                pair.iter().all(|own| bytes[own.start + 1] == b'/') && position(pair[1].start) == (line + 1, column);
            if !is_alone || !goes_on || more.starts_with(MARKER) {
                break;
            }
            text = format!("{text} {more}");
        }
        let ((line, column), own_line) = (position(comment.start), &lines[line_of(comment.start)]);
        let (kinds, reason) = parse(&text).map_err(|cause| {
            let excerpt =
                Some(Excerpt::new(&bytes[own_line.clone()], column as usize - 1..comment.end - own_line.start));
            Diagnostic::error(cause)
                .at(Position { file: name.into(), line: line as usize, column: column as usize, excerpt })
                .help(format!("for example `/* {MARKER}(division-by-zero): the driver never reports 0 */`"))
        })?;
        let covered = outline.covered(own_line.start, comment);
        all.extend(kinds.into_iter().map(|kind| Justification {
            reason: reason.clone(),
            place: (name.into(), line),
            is_in_source: true,
            kind: Some(kind),
            file: Some(path.clone()),
            span: Some(position(covered.start)..=position(covered.end - 1)),
            ..Justification::default()
        }));
    }
    Ok(all)
}

fn without_decoration(comment: &str) -> String {
    let inner = comment.strip_suffix("*/").unwrap_or(comment);
    let lines = inner.split(['\r', '\n']).map(|line| line.trim_start().trim_start_matches(['/', '*', '!', '<']).trim());
    lines.collect::<Vec<_>>().join(" ").trim().into()
}

/// What follows the marker.
fn parse(text: &str) -> Result<(Vec<sextant_ir::AlarmKind>, String), String> {
    let parts = text.trim_start().strip_prefix('(').and_then(|rest| rest.split_once(')'));
    let (kinds, rest) = parts.ok_or(format!("`{MARKER}` must be followed by the kind of alarm, in parentheses"))?;
    let kinds = kinds.split(',').map(|name| kind(name.trim())).collect::<Result<_, _>>()?;
    Ok((kinds, reason(rest.trim_start().trim_start_matches(':'))?))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The code that the one justification covers, in which `@` stands for its text.
    fn covered(source: &str) -> String {
        let source = source.replace('@', "sextant-justify(assertion): fine");
        let found = justifications("a.c", source.as_bytes()).unwrap();
        let [Justification { span: Some(span), .. }] = &found[..] else { panic!("{} in {source}", found.len()) };
        let offset =
            |&(line, column): &(u32, u32)| lines_of(source.as_bytes())[line as usize - 1].start + column as usize;
        source[offset(span.start()) - 1..offset(span.end())].replace("sextant-justify(assertion): fine", "@")
    }

    #[test]
    fn a_comment_covers_one_statement_in_any_layout() {
        for (source, expected) in [
            ("a;\n/* @ */\n\nb =\n  c;\nd;", "b =\n  c;"),
            ("a;\r\nb =\r\n  c; // @\r\nd;", "b =\r\n  c;"),
            ("a;\rb = // @\r  c;\rd;", "b = // @\r  c;"),
            ("a;\nb; c; /* @ */\nd;", "b; c;"),
            ("// @\nfor (a; b; c) {\n  d;\n}", "for (a; b; c) {"),
            ("/**\n * @\n */\nf(\";\", ';'); g;", "f(\";\", ';');"),
            ("#define OPEN (\n#if 0\ndon't\n#endif\na;\n// @\nb; c;", "b;"),
            ("puts(\"/* @ */\");\n// @\nb;", "b;"),
            ("a;\n// @", "// @"),
        ] {
            assert_eq!(covered(source), expected, "{source}");
        }
    }

    #[test]
    fn a_wrapped_reason_is_read_whole() {
        let found =
            justifications("a.c", b"// sextant-justify(assertion,\n// narrowing): one\n// two\nx; // three").unwrap();
        assert_eq!(found.iter().map(|found| &*found.reason).collect::<Vec<_>>(), ["one two"; 2]);
    }

    #[test]
    fn every_prefix_of_a_file_can_be_read() {
        let source =
            b"/* sextant-justify(assertion): \xffa */ '\\'' \"b\\\"\" // sextant-justify(assertion) c\r#x \"\\";
        let counts = (0..=source.len()).filter_map(|end| Some(justifications("a.c", &source[..end]).ok()?.len()));
        assert_eq!(counts.max(), Some(2));
    }
}
