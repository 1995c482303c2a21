//! The comments of a file, and the statements that each stands at.
//!
//! The syntax tree says where statements start. One ends with the last token before the next, which holds for macros too.

use std::ops::Range;

use sextant_frontend::{Marked, Start};

struct Statement {
    bytes: Range<usize>,
    is_head: bool,
}

#[derive(Default)]
pub struct Outline {
    /// In order, and also those that are compiled out.
    pub comments: Vec<Range<usize>>,
    statements: Vec<Statement>,
    /// The offsets of the `;`, `{` and `}` that are compiled out.
    dropped_ends: Vec<usize>,
    skipped: Vec<Range<usize>>,
}

impl Outline {
    pub fn of(file: &Marked) -> Outline {
        let (bytes, mut tokens, mut at) = (&file.text[..], Vec::new(), 0);
        let skipped = file.skipped.iter().map(|(&start, &end)| start..end).collect();
        let mut outline = Outline { skipped, ..Outline::default() };
        while let Some(&byte) = bytes.get(at) {
            let (start, rest) = (at, &bytes[at..]);
            at += match rest {
                [b'/', b'*', inner @ ..] => {
                    inner.windows(2).position(|pair| pair == b"*/").map_or(rest.len(), |end| end + 4)
                }
                [b'/', b'/', ..] => rest.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(rest.len()),
                [b'"' | b'\'', ..] => literal_length(rest).0,
                [b'#', ..] => directive_length(rest),
                _ => rest.iter().take_while(|&&own| own.is_ascii_alphanumeric() || own == b'_').count().max(1),
            };
            match byte {
                b'/' if at > start + 1 => outline.comments.push(start..at),
                _ if byte.is_ascii_whitespace() || byte == b'#' => {}
                _ if outline.is_skipped(start) => outline.dropped_ends.extend(b";{}".contains(&byte).then_some(start)),
                _ => tokens.push(start..at),
            }
        }
        let ends = file.starts.keys().copied().skip(1).chain([bytes.len()]);
        for ((&start, &kind), next) in file.starts.iter().zip(ends).filter(|((start, _), _)| **start < bytes.len()) {
            let [first, last] = [start, next].map(|offset| tokens.partition_point(|token| token.start < offset));
            let mut own = &tokens[first..last];
            // These belong to the statement around it.
            while let [rest @ .., last] = own
                && !rest.is_empty()
                && matches!(&bytes[last.clone()], b"else" | b"while" | b"(")
            {
                own = rest;
            }
            let end = own.last().map_or(start + 1, |token| token.end.min(next));
            outline.statements.push(Statement { bytes: start..end, is_head: kind == Start::Head });
        }
        outline
    }

    fn is_skipped(&self, offset: usize) -> bool {
        let index = self.skipped.partition_point(|range| range.start <= offset);
        index > 0 && self.skipped[index - 1].contains(&offset)
    }

    /// The statements that have code before a comment on its line, or else the one that goes on after it. A head takes
    /// its body along, of which a block has only its brace.
    pub fn covered(&self, line_start: usize, comment: &Range<usize>) -> Option<Range<usize>> {
        let first = self.statements.partition_point(|statement| statement.bytes.end <= line_start);
        let count = self.statements[first..].partition_point(|statement| statement.bytes.start < comment.start);
        let start = self.statements.get(first)?.bytes.start;
        let dropped = self.dropped_ends.get(self.dropped_ends.partition_point(|&end| end < comment.start));
        // It was written for code that is compiled out.
        if self.is_skipped(comment.start) || dropped.is_some_and(|&end| end < start) {
            return None;
        }
        let rest = &self.statements[first + count.max(1) - 1..];
        Some(start..rest.iter().find(|statement| !statement.is_head).or(rest.last())?.bytes.end)
    }
}

/// Of the string or the character that a text starts with, and whether it is closed. One that is not, as in the prose
/// of an `#if 0`, ends with its line.
pub fn literal_length(text: &[u8]) -> (usize, bool) {
    let mut at = 1;
    while text.get(at).is_some_and(|byte| ![text[0], b'\n', b'\r'].contains(byte)) {
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    ((at + 1).min(text.len()), text.get(at) == Some(&text[0]))
}

/// Up to the end of its last line, or to a comment.
fn directive_length(text: &[u8]) -> usize {
    let mut at = 1;
    loop {
        at += match &text[at..] {
            [] | [b'\r' | b'\n', ..] | [b'/', b'/' | b'*', ..] => return at,
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\\', _, ..] => 2,
            rest @ [b'"', ..] => literal_length(rest).0,
            _ => 1,
        };
    }
}
