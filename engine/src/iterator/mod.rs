//! The iterator: it follows the syntax and gives orders to the root of the hierarchy. It knows no numeric domain.
//!
//! A jump does not move the iterator. It parks the state as a pending flow, which is joined back in where the jump
//! lands.

mod branches;
mod conditions;
mod engine;
mod isolation;
mod jumps;
mod rows;
mod sequencing;
mod simple;
mod statements;

pub use engine::Engine;
