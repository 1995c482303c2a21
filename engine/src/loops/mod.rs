//! Code that runs again and again: first unrolled, then iterated to a fixpoint, and then checked in one pass.

mod checkpoints;
mod components;
pub mod cycles;
mod fixpoint;
mod host;
mod probes;
mod repetition;
mod resumption;
mod saturation;
mod search;
mod self_check;
mod settling;
mod statements;
mod syntax;
mod unrolling;

pub use checkpoints::{Checkpoints, Store};
pub use components::{Components, Isolate, Tables};
pub use fixpoint::fixpoint;
pub use host::LoopHost;
pub use repetition::Repetition;
pub use resumption::Resumptions;
pub use saturation::saturate;
pub use self_check::Rewind;
pub use statements::{repeat, sequence};
pub use syntax::Syntaxes;
