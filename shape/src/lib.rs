//! Shape analysis, after Rival and Chang: the heap as a graph of separation logic.
//!
//! A *points-to edge* is a slot of a strong object, so offsets, sizes, unions and the labels "stack" and "heap" are
//! those of the memory domain. What this crate adds is the *segment*: any number of nodes of one skeleton, up to a
//! hole. Its length and its parameters are variables of the numeric network.
//!
//! Three rules keep the memory domain unaware of segments:
//! - A pointer to a segment is unfolded before a statement loads it, so no value ever holds one.
//! - Two states are merged only after their graphs have been matched and given the same names.
//! - Every pointer to a tracked block is known exactly. When one is not, the blocks of that type are *lost*: they go
//!   to one weak object, and later ones are named by their allocation site.

#[macro_use]
extern crate sextant_derive;

pub mod calls;
mod definitions;
mod graph;
mod lattice;
mod orders;
mod rewriting;
pub mod stack;

pub use definitions::catalog::Catalog;
pub use definitions::definition::Source;
pub use graph::heap::{Heap, Loss};
pub use graph::names::{Recursion, Shapes};
pub use graph::reading::cache_graph;
pub use lattice::alignment;
pub use lattice::matching::Weakening;
pub use orders::tracker::install;
pub use orders::{directives, dot, handover, prepare, upkeep};
