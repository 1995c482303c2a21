//! Recursion over the heap: a call gives its callee the part of the graph that it needs, and keeps the rest as its frame.
//!
//! The pending calls are then no part of the callee's state, however many there are. What they have to do with it is in
//! the *boundary*, a root of its graph. That points to each *cutpoint*, a block of the callee that the frame points to, and to
//! each *stub*, which stands for a block of the frame that the callee points to and never looks at.

mod boundary;
mod division;
mod frames;
mod numbers;
mod union;

use hashbrown::HashSet;
use sextant_channels::Unreachable;
use sextant_ir::VarId;
use sextant_memory::objects::base::Base;

pub(crate) use boundary::Boundary;
pub use boundary::stub_index;
pub use division::{Division, divide};
pub use numbers::{begin, finish, is_counter};
pub use union::unite;

use crate::graph::segment::Class;

/// A kind of pointer: one in a variable, or a field of a class of blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Edge {
    Root(VarId),
    Field(Class, u64),
}

/// What a recursion is known to look at. It starts empty, and whoever finds that it is short starts again with more.
#[derive(Clone, Default)]
pub struct Needs {
    pub edges: HashSet<Edge>,
    /// The variables that point into the graph.
    pub roots: HashSet<Base>,
    /// The static integers that it writes.
    pub counters: Vec<Base>,
}

/// One call, with its parameters bound.
pub struct Call<'a> {
    /// Each as the caller names it, and as the callee does.
    pub parameters: Vec<[Base; 2]>,
    pub result: Option<[Base; 2]>,
    /// The variables of the pending calls whose names the callee may use.
    pub suspended: Vec<Base>,
    /// Whether the callee only reads blocks. It gets a copy of them, which needs no cutpoints.
    pub is_lent: bool,
    pub needs: &'a Needs,
}

pub enum Refusal {
    /// No run makes the call, or returns in this way.
    Unreachable,
    /// The callee needs the block behind a stub of the caller.
    Stub(usize),
    /// A pointer to a block that was lent outlasts the call.
    Kept,
    Unfit(&'static str),
}

impl From<Unreachable> for Refusal {
    fn from(_: Unreachable) -> Refusal {
        Refusal::Unreachable
    }
}
