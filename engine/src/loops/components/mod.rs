//! Components: the calls of a large loop that keep a state of their own, each solved as a small loop apart.
//!
//! A component assumes ranges for its inputs, has an invariant of its own variables over any number of calls, and
//! guarantees ranges for its outputs. A pass over the whole loop only checks the first and applies the last. So work is
//! spent only where an input has changed, and on several threads. The whole is an invariant once a stable pass has met
//! every assumption.
//!
//! That cuts the relations between components. So one that fails a check is analyzed in place again, and so are those
//! that a failure depends on.
//!
//! Each is analyzed in a workspace of its own, so that its results can be kept from run to run.

mod calls;
mod checking;
mod component;
mod course;
mod fragment;
pub(super) mod gathering;
mod memo;
mod plan;
mod searching;
pub(super) mod solving;
pub(super) mod table;
mod workspace;

pub use table::Components;
pub use workspace::{Isolate, Tables};
