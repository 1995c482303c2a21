//! Expressions, tests and statements: the orders that the iterator gives to one state.

pub mod checks;
pub mod expressions;
pub mod loops;
pub mod operators;
pub mod rounding;
mod scanning;
pub mod sequencing;
pub mod start;
pub mod statements;
pub mod tests;
