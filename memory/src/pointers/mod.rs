//! The checks on pointers: of an access, of arithmetic, of a comparison and of a string.

pub mod access;
pub mod arguments;
pub mod arithmetic;
pub mod bounds;
pub mod comparison;
pub mod members;
pub mod referents;
pub mod restrict;
mod spaces;
pub mod strings;
