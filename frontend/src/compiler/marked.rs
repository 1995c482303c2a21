//! Where the statements start in the files that hold some word, so that a comment can be told which one it stands at.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::path::PathBuf;

use clang_sys::*;
use serde::{Deserialize, Serialize};

use crate::clang::{Cursor, File, Position, Unit};
use crate::text::{Charset, readable};

/// A file as one unit has read it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Marked {
    pub path: PathBuf,
    /// What columns are counted in.
    pub text: Vec<u8>,
    /// By offset. All that one use of a macro brings is one statement.
    pub starts: BTreeMap<usize, Start>,
    /// What the preprocessor drops: the first offset of each stretch, and the one past it.
    pub skipped: BTreeMap<usize, usize>,
    #[serde(skip)]
    pub charset: Option<Charset>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Start {
    /// A simple statement, a declaration, a brace of a block, or the condition of a `do`.
    Whole,
    /// What stands before a body, such as `if (a)` or a label.
    Head,
}

impl Marked {
    pub fn readable(&self, part: Range<usize>) -> String {
        readable(&self.text[part], &self.text, self.charset)
    }
}

pub fn files<'u>(unit: &'u Unit, word: &str) -> Vec<File<'u>> {
    let finder = memchr::memmem::Finder::new(word);
    unit.files().into_iter().filter(|file| finder.find(file.contents(unit)).is_some()).collect()
}

pub fn outline(unit: &Unit, word: &str, charset: Option<Charset>) -> Vec<Marked> {
    let new = |file: File| Marked {
        path: file.name().into(),
        text: file.contents(unit).into(),
        charset,
        ..Marked::default()
    };
    let mut all: HashMap<File, Marked> = files(unit, word).into_iter().map(|file| (file, new(file))).collect();
    // The last start at one offset holds, so the walk is in the order of the text.
    let mut pending: Vec<Cursor> =
        unit.root().children().into_iter().filter(|own| own.is_declaration()).rev().collect();
    while let Some(cursor) = pending.pop() {
        let [start, end] = cursor.extent().map(|location| location.expanded());
        let mut inner = inner(cursor);
        let is_head = !inner.is_empty() && cursor.kind() != CXCursor_CompoundStmt;
        if let Some((file, offset)) = start.and_then(|at| Some((all.get_mut(&at.file)?, at.offset))) {
            file.starts.insert(offset, if is_head { Start::Head } else { Start::Whole });
        }
        if let (CXCursor_CompoundStmt, Some(Position { file, offset: end @ 1.. })) = (cursor.kind(), end)
            && let Some(file) = all.get_mut(&file).filter(|file| file.text.get(end - 1) == Some(&b'}'))
        {
            file.starts.insert(end - 1, Start::Whole);
        }
        inner.reverse();
        pending.extend(inner);
    }
    for (file, marked) in &mut all {
        // A header that is read twice may drop other parts the second time.
        let dropped = file.skipped(unit).into_iter().filter(|own| marked.starts.range(own.clone()).next().is_none());
        marked.skipped = dropped.map(|own| (own.start, own.end)).collect();
    }
    let mut all: Vec<_> = all.into_values().collect();
    all.sort();
    all
}

/// The statements right inside one, or inside a function.
fn inner(cursor: Cursor) -> Vec<Cursor> {
    let children = || cursor.children().into_vec();
    match cursor.kind() {
        CXCursor_CompoundStmt | CXCursor_DoStmt => children(),
        CXCursor_IfStmt => children().into_iter().skip(1).collect(),
        CXCursor_FunctionDecl => children().pop().filter(|last| last.is_statement()).into_iter().collect(),
        CXCursor_WhileStmt | CXCursor_ForStmt | CXCursor_SwitchStmt | CXCursor_CaseStmt | CXCursor_DefaultStmt
        | CXCursor_LabelStmt => children().pop().into_iter().collect(),
        _ => Vec::new(),
    }
}
