//! Files and columns as the protocol spells them: URIs, and UTF-16 units from 0.

use std::ffi::OsString;
use std::ops::Range;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use lsp_types::{Position, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');
const BYTE_ORDER_MARK: &str = "\u{feff}";

/// One name for a file, however it was spelled.
pub fn real(path: impl AsRef<Path>) -> PathBuf {
    let path = path.as_ref();
    path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.into())
}

/// `None` for a buffer that is no file.
pub fn path_of(uri: &Uri) -> Option<PathBuf> {
    let bytes = percent_decode_str(uri.path().as_str()).collect();
    uri.as_str().starts_with("file:").then(|| real(OsString::from_vec(bytes)))
}

pub fn uri_of(path: &Path) -> Uri {
    let text = format!("file://{}", percent_encode(path.as_os_str().as_bytes(), ESCAPED));
    text.parse().expect("all that a URI may not hold is escaped")
}

/// The lines of a text, as the compiler and the editor count them.
pub fn lines(text: &str) -> Vec<&str> {
    sextant_report::lines_of(text.as_bytes()).into_iter().map(|line| &text[line]).collect()
}

pub fn without_mark(line: &str) -> &str {
    line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line)
}

/// `row` and `byte` count from 0.
pub fn position(line: &str, row: usize, byte: usize) -> Position {
    let before = line.char_indices().take_while(|(at, _)| *at < byte).map(|(_, own)| own);
    let units: usize = before.filter(|&own| !BYTE_ORDER_MARK.starts_with(own)).map(char::len_utf16).sum();
    Position::new(row as u32, units as u32)
}

/// The byte of a line that is so many units from its start.
pub fn byte_at(line: &str, units: u32) -> usize {
    let mut passed = 0;
    let is_beyond = |(_, own): &(usize, char)| {
        passed += own.len_utf16();
        passed > units as usize
    };
    line.char_indices().find(is_beyond).map_or(line.len(), |(at, _)| at)
}

/// The name or the number that has a byte of a line. It is empty if there is none.
pub fn word_at(line: &str, byte: usize) -> Range<usize> {
    let is_other = |own: char| !own.is_alphanumeric() && own != '_';
    let Some((before, after)) = line.split_at_checked(byte).filter(|(_, after)| !after.starts_with(is_other)) else {
        return byte..byte;
    };
    before.trim_end_matches(|own| !is_other(own)).len()..byte + after.find(is_other).unwrap_or(after.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_path_comes_back_from_its_uri() {
        let path = PathBuf::from(OsString::from_vec(b"/no where/50%#?/\xc3\xa9\xff.c".to_vec()));
        assert_eq!(path_of(&uri_of(&path)), Some(path));
        assert_eq!(path_of(&"untitled:one".parse().unwrap()), None);
    }

    #[test]
    fn columns_count_units_of_utf16() {
        let line = "/*é😀*/ gain_1 / x";
        let byte = line.find("ain").unwrap();
        assert_eq!(position(line, 3, byte), Position::new(3, 9));
        assert_eq!(byte_at(line, 9), byte);
        assert_eq!(&line[word_at(line, byte)], "gain_1");
        assert_eq!(position("\u{feff}int x;", 0, 7).character, 4);
        assert!(word_at(line, 3).is_empty() && word_at(line, 99).is_empty());
    }
}
