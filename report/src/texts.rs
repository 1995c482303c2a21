//! The text of the files that a report names, as they were when it was made.

use std::collections::HashMap;
use std::fs;
use std::ops::Range;
use std::path::Path;

use crate::{Report, sha256};

/// A regular file's content. A `#line` directive can name anything, and reading a pipe or a device might never end.
pub fn read_source(path: &Path) -> Option<Vec<u8>> {
    fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    fs::read(path).ok()
}

/// Columns do not count the bytes of a UTF-16 file.
fn is_wide(bytes: &[u8]) -> bool {
    matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..])
}

/// A file as a string. Each byte that is not UTF-8 becomes the one-byte SUB, so that columns stay right.
pub fn embeddable(bytes: &[u8]) -> Option<String> {
    let chunks = bytes.utf8_chunks().map(|chunk| chunk.valid().to_owned() + &"\u{1a}".repeat(chunk.invalid().len()));
    (!is_wide(bytes)).then(|| chunks.collect())
}

/// As in the compiler, a line ends at LF, CR or CR LF.
pub fn lines_of(bytes: &[u8]) -> Vec<Range<usize>> {
    let (mut lines, mut start) = (Vec::new(), 0);
    while start < bytes.len() {
        let length = bytes[start..].iter().take_while(|byte| !matches!(byte, b'\n' | b'\r')).count();
        lines.push(start..start + length);
        start += length + if bytes[start + length..].starts_with(b"\r\n") { 2 } else { 1 };
    }
    lines
}

pub struct Text {
    bytes: Vec<u8>,
    lines: Vec<Range<usize>>,
}

impl Text {
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.lines.iter().map(|line| &self.bytes[line.clone()])
    }
}

/// Reads each file once.
pub struct Texts<'a> {
    hashes: HashMap<&'a str, &'a str>,
    embedded: HashMap<&'a str, &'a str>,
    files: HashMap<&'a str, Option<Text>>,
}

impl<'a> Texts<'a> {
    pub fn of(report: &'a Report) -> Texts<'a> {
        Texts {
            hashes: report.evidence.inputs.iter().map(|input| (&*input.file, &*input.sha256)).collect(),
            embedded: report
                .sources
                .iter()
                .filter_map(|source| Some((&*source.file, source.text.as_deref()?)))
                .collect(),
            files: HashMap::new(),
        }
    }

    /// The file on disk if it has not changed, or else the copy in the report.
    pub fn file(&mut self, file: &'a str) -> Option<&Text> {
        let read = || {
            let is_same = |bytes: &Vec<u8>| self.hashes.is_empty() || self.hashes.get(file) == Some(&&*sha256(bytes));
            let on_disk = read_source(Path::new(file)).filter(|bytes| !is_wide(bytes)).filter(is_same);
            let bytes = on_disk.or_else(|| Some(self.embedded.get(file)?.as_bytes().to_vec()))?;
            Some(Text { lines: lines_of(&bytes), bytes })
        };
        self.files.entry(file).or_insert_with(read).as_ref()
    }

    pub fn line(&mut self, file: &'a str, line: u32) -> Option<&[u8]> {
        let text = self.file(file)?;
        Some(&text.bytes[text.lines.get((line as usize).checked_sub(1)?)?.clone()])
    }
}

/// How many UTF-16 units stand before a byte column, which is how browsers and SARIF count.
pub fn units_before(line: &[u8], column: u32) -> usize {
    let before = &line[..(column as usize).saturating_sub(1).min(line.len())];
    String::from_utf8_lossy(before).trim_start_matches('\u{feff}').encode_utf16().count()
}
