//! The objects that no variable declares: allocated blocks, and those of the library and of the environment.

pub mod heap;
pub mod outside;
pub mod sets;
