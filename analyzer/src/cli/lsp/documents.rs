//! The editor's buffers, and the result of the last analysis, which is about the files as they were saved.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use lsp_types::Uri;
use sextant_report::{Report, Source, read_source};
use similar::{Algorithm, DiffOp, capture_diff_slices};

use super::places;

/// By their real paths.
#[derive(Default)]
pub struct Documents(HashMap<PathBuf, Buffer>);

struct Buffer {
    uri: Uri,
    text: String,
    /// With the text of the last analysis. It is made when it is first asked for.
    alignment: OnceCell<Rc<Alignment>>,
}

impl Documents {
    pub fn set(&mut self, uri: Uri, text: String) {
        self.0.extend(places::path_of(&uri).map(|path| (path, Buffer { uri, text, alignment: OnceCell::new() })));
    }

    pub fn close(&mut self, uri: &Uri) {
        self.0.retain(|_, own| own.uri != *uri);
    }

    /// As the editor spells it, if it has the file open.
    pub fn uri(&self, path: &Path) -> Uri {
        self.0.get(path).map_or_else(|| places::uri_of(path), |own| own.uri.clone())
    }

    /// What the editor shows of a file, or would if it opened it.
    pub fn text(&self, path: &Path) -> Option<String> {
        let on_disk = || read_source(path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        self.0.get(path).map(|own| own.text.clone()).or_else(on_disk)
    }

    /// How the [`text`](Self::text) of a file stands to the one that the last analysis has read.
    pub fn alignment(&self, path: &Path, analyzed: &str) -> Option<Rc<Alignment>> {
        let align = |text: &str| Rc::new(Alignment::new(analyzed, text));
        match self.0.get(path) {
            Some(buffer) => Some(buffer.alignment.get_or_init(|| align(&buffer.text)).clone()),
            None => Some(align(&self.text(path)?)),
        }
    }

    /// To be called when an analysis has ended.
    pub fn forget_alignments(&mut self) {
        self.0.values_mut().for_each(|own| own.alignment = OnceCell::new());
    }
}

pub struct Results {
    pub report: Report,
    /// The index in the report's sources of each real path.
    sources: HashMap<PathBuf, usize>,
}

impl Results {
    pub fn new(report: Report) -> Results {
        let sources = report.sources.iter().enumerate().map(|(index, own)| (places::real(&own.file), index)).collect();
        Results { report, sources }
    }

    pub fn source(&self, path: &Path) -> Option<&Source> {
        self.sources.get(path).map(|&index| &self.report.sources[index])
    }
}

/// How the lines of a buffer stand to those that were analyzed.
pub struct Alignment {
    /// For each line of the buffer, the one that it was, unless it has been edited. Both count from 0.
    analyzed: Vec<Option<usize>>,
    pub has_changed: bool,
}

impl Alignment {
    fn new(analyzed: &str, buffer: &str) -> Alignment {
        let [old, new] = [analyzed, buffer].map(|text| places::lines(places::without_mark(text)));
        // The report has a stand-in for each byte that is no UTF-8, where the editor has decoded the file.
        let [old, new] = [old, new].map(|lines| Vec::from_iter(lines.into_iter().map(ascii_only)));
        let mut alignment = Alignment { analyzed: vec![None; new.len()], has_changed: old != new };
        for operation in capture_diff_slices(Algorithm::Myers, &old, &new) {
            if let DiffOp::Equal { old_index, new_index, len } = operation {
                (0..len).for_each(|step| alignment.analyzed[new_index + step] = Some(old_index + step));
            }
        }
        alignment
    }

    /// The number, from 1, that the report has for a row of the buffer.
    pub fn line(&self, row: u32) -> Option<u32> {
        Some(*self.analyzed.get(row as usize)?.as_ref()? as u32 + 1)
    }
}

fn ascii_only(line: &str) -> String {
    line.chars().filter(|&own| own.is_ascii() && own != '\u{1a}').collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_is_compared_once_for_each_edit_and_each_analysis() {
        let (path, mut documents) = (places::real("unsaved.c"), Documents::default());
        documents.set(places::uri_of(&path), "new\na\n".into());
        let [first, second] = [0, 1].map(|_| documents.alignment(&path, "a\n").unwrap());
        assert!(Rc::ptr_eq(&first, &second) && first.line(1) == Some(1));
        documents.set(places::uri_of(&path), "newer\nnew\na\n".into());
        assert_eq!(documents.alignment(&path, "a\n").unwrap().line(2), Some(1));
        documents.forget_alignments();
        assert_eq!(documents.alignment(&path, "new\na\n").unwrap().line(2), Some(2));
    }

    #[test]
    fn a_line_that_has_moved_is_found_and_an_edited_one_is_not() {
        let alignment = Alignment::new("a\nb\nc\n", "new\na\nB\nc\n");
        assert_eq!([0, 1, 2, 3, 4].map(|row| alignment.line(row)), [None, Some(1), None, Some(3), None]);
        assert!(alignment.has_changed && !Alignment::new("\u{feff}a /* \u{1a} */\r\n", "a /* é */\n").has_changed);
    }
}
