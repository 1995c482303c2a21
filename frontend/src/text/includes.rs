//! `#include` lines as written on Windows: with backslashes, or in another letter case than the file's.

use std::fs;
use std::path::{Path, PathBuf};

use super::lexer::{self, line_of};

/// The folders where headers are looked for, in order.
#[derive(Default)]
pub struct SearchPath {
    quoted: Vec<PathBuf>,
    all: Vec<PathBuf>,
    /// The headers that exist only in memory.
    bundled: Vec<&'static str>,
}

impl SearchPath {
    pub fn of(arguments: &[String], bundled: Vec<&'static str>) -> SearchPath {
        let mut search = SearchPath { bundled, ..SearchPath::default() };
        for flag in ["-iquote", "-I", "-isystem", "-idirafter"] {
            let list = if flag == "-iquote" { &mut search.quoted } else { &mut search.all };
            for (index, argument) in arguments.iter().enumerate() {
                match argument.strip_prefix(flag) {
                    Some("") => list.extend(arguments.get(index + 1).map(PathBuf::from)),
                    attached => list.extend(attached.map(PathBuf::from)),
                }
            }
        }
        search
    }

    pub fn all(&self) -> impl Iterator<Item = &Path> {
        self.quoted.iter().chain(&self.all).map(PathBuf::as_path)
    }

    /// `beside` is the folder of the file that names a header in quotation marks.
    fn folders<'a>(&'a self, beside: Option<&'a Path>) -> Vec<&'a Path> {
        let quoted = beside.into_iter().chain(self.quoted.iter().map(PathBuf::as_path)).filter(|_| beside.is_some());
        quoted.chain(self.all.iter().map(PathBuf::as_path)).collect()
    }

    /// The spelling that finds a header here, unless `name` does or none would.
    pub fn respell(&self, name: &str, beside: Option<&Path>) -> Option<String> {
        let folders = self.folders(beside);
        if self.bundled.contains(&name) || folders.iter().any(|folder| folder.join(name).is_file()) {
            return None;
        }
        let plain = name.replace('\\', "/");
        let bundled = || self.bundled.iter().find(|own| own.eq_ignore_ascii_case(&plain)).map(|&own| own.to_owned());
        let find = |folder: &&Path| true_spelling(folder, &plain).filter(|own| folder.join(own).is_file());
        folders.iter().find_map(find).or_else(bundled)
    }
}

/// The spelling of a path below `folder` that Windows would find, whatever the case of its letters. It has the length of `name`.
pub fn true_spelling(folder: &Path, name: &str) -> Option<String> {
    let root = if name.starts_with('/') { Path::new("/") } else { folder };
    let (mut path, mut parts) = (Path::new(".").join(root), Vec::new());
    for part in name.split('/') {
        let mut spelling = part.to_owned();
        if !path.join(part).exists() {
            let entries = fs::read_dir(&path).ok()?.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
            spelling =
                entries.filter(|own| own.len() == part.len() && own.to_lowercase() == part.to_lowercase()).min()?;
        }
        path.push(&spelling);
        parts.push(spelling);
    }
    Some(parts.join("/"))
}

/// Each `#include`: where its name starts, that name, and whether it has quotation marks.
fn directives(text: &[u8]) -> Vec<(usize, &str, bool)> {
    let read = |window: &[lexer::Token]| {
        let [hash, directive, header] = window else { return None };
        let close = match header.text[0] {
            _ if !hash.starts_line || hash.text != b"#" || directive.text != b"include" => return None,
            b'"' => b'"',
            b'<' => b'>',
            _ => return None,
        };
        let start = header.span.start + 1;
        let length = text[start..].iter().take_while(|&&byte| byte != close && byte != b'\n').count();
        Some((start, str::from_utf8(&text[start..start + length]).ok()?, close == b'"'))
    };
    lexer::tokens(text).windows(3).filter_map(read).collect()
}

/// The headers on disk that a file names, whatever the conditions around them.
pub fn named(path: &Path, text: &[u8], search: &SearchPath) -> Vec<PathBuf> {
    let find = |(_, name, is_quoted): (usize, &str, bool)| {
        let folders = search.folders(path.parent().filter(|_| is_quoted));
        folders.iter().map(|folder| folder.join(name)).find(|header| header.is_file())
    };
    directives(text).into_iter().filter_map(find).collect()
}

/// Gives the old name and a notice for each line that it changes.
pub fn mend(path: &Path, text: &mut [u8], search: &SearchPath) -> Vec<(String, String)> {
    let (original, mut notices) = (text.to_vec(), Vec::new());
    for (start, name, is_quoted) in directives(&original) {
        if let Some(spelling) = search.respell(name, path.parent().filter(|_| is_quoted)) {
            text[start..start + name.len()].copy_from_slice(spelling.as_bytes());
            let line = line_of(&original, start);
            let notice = format!("{}:{line}: the header `{name}` is taken to be `{spelling}`", path.display());
            notices.push((name.to_owned(), notice));
        }
    }
    notices
}
