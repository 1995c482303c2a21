//! What `init` says of its work.

use std::fmt::Display;

use sextant_ir::{Loc, Program};

/// How many names a remark shows.
const SHOWN: usize = 5;

#[derive(Clone, Default)]
pub struct Remarks {
    pub chosen: Vec<String>,
    /// What it could not tell.
    pub doubts: Vec<String>,
}

pub fn names(all: impl IntoIterator<Item = impl Display>) -> String {
    let all: Vec<_> = all.into_iter().map(|name| format!("`{name}`")).collect();
    let shown = all[..all.len().min(SHOWN)].join(", ");
    if all.len() > SHOWN { format!("{shown} and {} more", all.len() - SHOWN) } else { shown }
}

pub fn place(program: &Program, loc: Loc) -> String {
    format!("{}:{}", program[loc.file].display(), loc.line)
}
