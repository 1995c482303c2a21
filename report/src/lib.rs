//! The result of an analysis, and its output formats.
//!
//! A [`Report`] is plain data. Each format is a module that reads one, and none lets source text, names or paths
//! become anything but text.

mod bound;
pub mod json;
mod report;
pub mod text;

pub use bound::{Bound, Range};
pub use report::{Alarm, Checks, Coverage, Frame, Observation, Report, SCHEMA, Status, Unreachable, Verdict};
