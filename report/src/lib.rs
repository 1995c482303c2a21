//! The result of an analysis, and its output formats.

mod bound;
mod report;

pub use bound::{Bound, Range};
pub use report::{Alarm, Checks, Coverage, Frame, Observation, Report, SCHEMA, Status, Unreachable, Verdict};
