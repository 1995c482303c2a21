//! The search for inputs with which a run meets an error.
//!
//! `machine` runs the program on concrete values, `library` is its C library, and `search` chooses the inputs. A run
//! that meets what cannot be done exactly is abandoned, so each [`Witness`] is a real run in the [`Environment`].
//! `reproducer` writes the C file that gives the same inputs to the compiled program.

mod environment;
mod inputs;
mod library;
mod machine;
pub mod reproducer;
mod search;

pub use environment::{Environment, Handler, Masking, Periodic, Ranges, Schedule, Unseen};
pub use inputs::{Base, Cell, Channel, Error, Input, Journal, Number, Range, Stored};
pub use search::{Findings, Witness, search};
