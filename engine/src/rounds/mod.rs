//! Several analyses of one program: where the next should spend more, and what it may take from the earlier ones.

mod combination;
mod suspects;

pub use combination::Proof;
pub use suspects::{cursor_loops, suspects};
