//! What Sextant's abstract domains share.
//!
//! Start with [`Domain`]. A domain receives [`Order`]s over [`Term`]s, learns from the others through the
//! [`Input`] channel, and tells them what it knows through the [`Output`] channel. [`Product`] joins two domains
//! into one, and [`Network`] is the root that drives a hierarchy.

pub mod trie;
pub mod value;

mod domain;
mod facts;
mod input;
mod network;
mod output;
mod product;
mod shared;
mod term;
mod widening;

pub use domain::{Answers, Domain, Merge, MergeKind, Order, Sides};
pub use facts::{Facts, IntFacts};
pub use input::{Input, View};
pub use network::{Network, Reach, Unreachable};
pub use output::{Constraint, Output};
pub use product::{Product, Switchable};
pub use shared::Shared;
pub use term::{FloatOp, Node, Sort, Term, Terms, Var};
pub use widening::{Pace, Thresholds, Widening};
