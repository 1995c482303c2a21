//! The result of an analysis, and its output formats.
//!
//! A [`Report`] is plain data. Each format is a module that reads one, and none lets source text, names or paths
//! become anything but text.

mod alarm;
pub mod baseline;
mod bound;
mod details;
pub mod diff;
mod evidence;
pub mod html;
pub mod json;
pub mod junit;
pub mod kinds;
mod known;
pub mod line;
mod race;
pub mod ranges;
pub mod remedy;
mod report;
mod review;
pub mod sarif;
pub mod structure;
pub mod text;
mod texts;
mod why;
mod witness;

pub use alarm::{Alarm, CertainContext, Frame, OtherError, Status, Unchecked};
pub use bound::{Bound, Range};
pub use details::{Annotation, Filter, Global, LineState, Pack, Response, Signal, Source};
pub use evidence::{Evidence, InputFile, sha256};
pub use known::FOLDER_DIGITS;
pub use race::{HandedOver, Race, RaceAccess, RaceClass};
pub use remedy::Remedy;
pub use report::{
    Checks, Coverage, Observation, Overspent, OverspentKind, Reach, Report, SCHEMA, Unreachable, Verdict,
};
pub use review::{Decision, Lapse, Review, Stale};
pub use texts::{embeddable, lines_of, read_source};
pub use why::{Cause, CauseKind, MissingCheck, RootCause, Step};
pub use witness::{Witness, WitnessInput};
