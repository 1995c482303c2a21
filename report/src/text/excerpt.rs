//! The part of a source line that a diagnostic shows.

use std::ops::Range;

use super::escape;

/// The most bytes that are shown of the marked text, and on each side of it in a long line.
const WINDOW: usize = 60;

/// One printable line of bounded length, with a part of it marked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Excerpt {
    pub(super) text: String,
    pub(super) marked: Range<usize>,
}

impl Excerpt {
    /// Marks the token at a column.
    pub fn of_token(line: &[u8], column: u32) -> Excerpt {
        let start = (column as usize).saturating_sub(1).min(line.len());
        Excerpt::new(line, start..start + token_length(&line[start..]))
    }

    /// `line` may be in any encoding, and `marked` may reach past its end.
    pub fn new(line: &[u8], marked: Range<usize>) -> Excerpt {
        let start = boundary(line, marked.start);
        let end = boundary(line, marked.end.clamp(start, start + WINDOW));
        let (first, last) = if line.len() <= 2 * WINDOW {
            (0, line.len())
        } else {
            (boundary(line, start.saturating_sub(WINDOW)), boundary(line, end + WINDOW))
        };
        let printable = |bytes| escape(String::from_utf8_lossy(bytes).trim_start_matches('\u{feff}')).into_owned();
        let ellipsis = |is_cut| if is_cut { "..." } else { "" };

        let before = format!("{}{}", ellipsis(first > 0), printable(&line[first..start]));
        let token = printable(&line[start..end]);
        Excerpt {
            marked: before.len()..before.len() + token.len(),
            text: format!("{before}{token}{}{}", printable(&line[end..last]), ellipsis(last < line.len())),
        }
    }
}

/// The first offset from `at` on that does not split a UTF-8 sequence.
fn boundary(line: &[u8], at: usize) -> usize {
    let at = at.min(line.len());
    at + line[at..].iter().take(3).take_while(|&&byte| byte & 0xc0 == 0x80).count()
}

/// The length of the C token that starts `text`. A string counts as its quote.
pub fn token_length(text: &[u8]) -> usize {
    const OPERATORS: [&str; 22] = [
        "<<=", ">>=", "...", "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "+=", "-=", "*=", "/=",
        "%=", "&=", "|=", "^=",
    ];
    let is_number = text.first().is_some_and(u8::is_ascii_digit);
    let is_in_word = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..);
    match text.iter().take(WINDOW).take_while(|&&byte| is_in_word(byte) || is_number && byte == b'.').count() {
        0 => OPERATORS.iter().find(|operator| text.starts_with(operator.as_bytes())).map_or(1, |found| found.len()),
        length => length,
    }
}
