//! What the analysis knows of the program beside its alarms: lines, variables, filters and packs.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Range;

/// A file that holds code, or with details a global variable.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Source {
    pub file: String,
    /// A [`LineState::mark`] for each line, up to the last that has code.
    pub lines: String,
    /// The first and the last line of each stretch that a conditional directive removes wherever the file is read.
    #[serde(default)]
    pub removed: Vec<[u32; 2]>,
    /// The file's content, if details were recorded.
    pub text: Option<String>,
    pub annotations: Vec<Annotation>,
}

/// Of the states of a line's statements, the greatest is the line's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LineState {
    /// No code, or nothing known of it.
    Blank,
    Unreachable,
    Proved,
    Possible,
    Certain,
}

impl LineState {
    pub fn mark(self) -> char {
        ['.', 'u', 'p', '?', '!'][self as usize]
    }
}

/// The values that one read or write of a variable may have, over all contexts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Annotation {
    pub line: u32,
    pub column: u32,
    pub expression: String,
    pub is_write: bool,
    pub values: String,
}

/// A variable with static storage, or one scalar member of it. All the elements of an array count as one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Global {
    /// As in `channels[].gain`.
    pub name: String,
    #[serde(rename = "type")]
    pub ty: String,
    pub file: String,
    pub line: u32,
    pub is_volatile: bool,
    /// The numbers that it may hold at any time. A pointer has none.
    pub range: Option<Range>,
    pub nan: bool,
    /// The numbers that the program may store in it.
    pub written: Option<Range>,
    /// The range that the configuration or a directive gives it as an input.
    #[serde(default)]
    pub declared: Option<Range>,
    /// The same as `range` in words, and the targets of a pointer.
    pub values: String,
}

/// A linear recurrence that the analysis has recognized.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Filter {
    pub file: String,
    pub line: u32,
    pub function: String,
    /// The state, with the output first.
    pub variables: Vec<String>,
    pub order: usize,
    pub is_stable: bool,
    /// What each step adds to the state.
    pub input: Range,
    /// The output's range at the head of the loop.
    pub bound: Range,
    /// The first terms, for one unit of `input`. They must be finite, as JSON has no other numbers.
    pub impulse_response: Vec<f64>,
    /// An unstable filter has none.
    #[serde(default)]
    pub signal: Option<Signal>,
    /// If it is stable and details were recorded.
    #[serde(default)]
    pub response: Option<Response>,
}

/// What a filter is given, before its coefficients scale it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signal {
    /// If one operand of the filter's statement is all of it.
    pub name: Option<String>,
    pub range: Range,
    /// What one unit of it adds to [`Filter::input`].
    pub weight: f64,
}

/// The output for one unit of the signal, as steps with their values. Of a long response they are the extremes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Response {
    pub impulse: Vec<(usize, f64)>,
    pub step: Vec<(usize, f64)>,
    /// The end of the step response, unless that is too far to follow.
    pub settles_at: Option<f64>,
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Filter { function, order, bound, .. } = self;
        let input = self.signal.as_ref().map_or(self.input, |signal| signal.range);
        let (output, stability) =
            (self.variables.first().map_or("", String::as_str), if self.is_stable { "stable" } else { "unstable" });
        let place = if function.is_empty() { String::new() } else { format!(" in `{function}`") };
        write!(f, "{stability} filter of order {order}{place}: `{output}` is in {bound}")?;
        if self.is_stable { write!(f, " for inputs in {input}") } else { Ok(()) }
    }
}

/// Variables that a relational domain has kept together.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pack {
    pub domain: String,
    pub variables: Vec<String>,
    /// Whether it has ever tightened a range.
    pub is_useful: bool,
}

impl fmt::Display for Pack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let worth = if self.is_useful { "useful" } else { "unused" };
        write!(f, "{}, {worth}: {}", self.domain, self.variables.join(", "))
    }
}
