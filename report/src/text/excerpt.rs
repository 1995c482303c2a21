//! The part of a source line that a diagnostic shows.

use std::collections::HashMap;
use std::fs;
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
fn token_length(text: &[u8]) -> usize {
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

/// Source files, each read once.
#[derive(Default)]
pub(super) struct Sources<'a> {
    files: HashMap<&'a str, Option<Source>>,
}

impl<'a> Sources<'a> {
    /// The token at a position, unless the file or the line cannot be read.
    pub fn token(&mut self, file: &'a str, line: u32, column: u32) -> Option<Excerpt> {
        let source = self.files.entry(file).or_insert_with(|| Source::read(file)).as_ref()?;
        let text = &source.bytes[source.lines.get((line as usize).checked_sub(1)?)?.clone()];
        let start = (column as usize).saturating_sub(1).min(text.len());
        Some(Excerpt::new(text, start..start + token_length(&text[start..])))
    }
}

struct Source {
    bytes: Vec<u8>,
    lines: Vec<Range<usize>>,
}

impl Source {
    fn read(path: &str) -> Option<Source> {
        // A `#line` directive can name anything, and reading a pipe or a device might never end.
        fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
        let bytes = fs::read(path).ok()?;
        // Columns do not count the bytes of a UTF-16 file.
        if matches!(bytes[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) {
            return None;
        }
        // As in the compiler, a line ends at LF, CR or CR LF.
        let mut lines = Vec::new();
        let mut start = 0;
        while start < bytes.len() {
            let length = bytes[start..].iter().take_while(|byte| !matches!(byte, b'\n' | b'\r')).count();
            lines.push(start..start + length);
            start += length + if bytes[start + length..].starts_with(b"\r\n") { 2 } else { 1 };
        }
        Some(Source { bytes, lines })
    }
}
