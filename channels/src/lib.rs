//! What Sextant's abstract domains share.
//!
//! Start with [`Domain`]. A domain receives [`Order`]s over [`Term`]s, learns from the others through the
//! [`Input`] channel, and tells them what it knows through the [`Output`] channel. [`Product`] joins two domains
//! into one, and [`Network`] is the root that drives a hierarchy.

#[macro_use]
extern crate sextant_derive;
// The derives name this crate.
extern crate self as sextant_channels;

pub mod persist;
pub mod trie;
pub mod value;

mod boxed;
mod cases;
mod cycle;
mod domain;
mod facts;
mod input;
mod linear;
mod metered;
mod network;
mod output;
mod product;
mod shared;
mod suspects;
mod symbol;
mod term;
mod traits;
mod widening;

pub use boxed::Boxed;
pub use cases::{Case, Depth, cases, is_saturation};
pub use cycle::{Cycle, Limit, SIDES, Step, Update, outward};
pub use domain::{Answers, Domain, Invariant, Merge, MergeKind, Order, Sides};
pub use facts::{Facts, IntFacts};
pub use input::{Input, View};
pub use linear::{Atom, Linear};
pub use metered::{Metered, domain_at_work};
pub use network::{Network, Reach, Unreachable};
pub use output::{Constraint, Output};
pub use product::{Product, Switchable};
pub use shared::{Recurrence, Shared};
pub use suspects::Suspects;
pub use symbol::{Described, Fact, Form, Junction, Meaning, Number, Prover, Region, Symbol, Valued, valued};
pub use term::{FloatOp, Node, PairOp, Sort, Table, Term, Terms, Var};
pub use traits::{Role, Traits};
pub use widening::{Pace, Thresholds, Widening};
