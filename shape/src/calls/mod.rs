//! Recursion over the heap: a call gives its callee the part of the graph that it needs, and keeps the rest as its frame.
//!
//! The pending calls are then no part of the callee's state, however many there are. What they have to do with it is in
//! the *boundary*, a root of its graph. That points to each *cutpoint*, a block of the callee that the frame points to, and to
//! each *stub*, which stands for a block of the frame that the callee points to and never looks at.
//!
//! Where the pending calls point to ever more blocks that the callee needs, it is given only the nearest. The others are
//! [lent](loans): it gets a folded copy of them, and the boundary points to each *gate*, where that copy is entered.

mod boundary;
mod cut;
mod division;
mod forms;
pub(crate) mod frames;
pub mod loans;
mod numbers;
mod union;

use hashbrown::HashSet;
use sextant_channels::Unreachable;
use sextant_ir::VarId;
use sextant_memory::objects::base::Base;

pub(crate) use boundary::Boundary;
pub use boundary::stub_index;
pub use division::{Division, divide};
pub use forms::Quantities;
pub(crate) use numbers::FORMS;
pub use numbers::{begin, finish, hasten};
pub use union::unite;

use crate::graph::segment::Class;

/// A kind of pointer: one in a variable, or a field of a class of blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Persist)]
pub enum Edge {
    Root(VarId),
    Field(Class, u64),
}

/// What a recursion is known to look at. It starts empty, and whoever finds that it is short starts again with more.
#[derive(Clone, Default, Persist)]
pub struct Needs {
    pub edges: HashSet<Edge>,
    /// The variables that point into the graph.
    pub roots: HashSet<Base>,
    /// Those that it looks at only in a call with a parameter that points to them, as a `Node **` does to a list's head.
    pub pointed_roots: HashSet<Base>,
    pub quantities: Quantities,
    /// The fields that it writes in blocks that are lent to it.
    pub fields: Vec<loans::Field>,
}

/// One call, with its parameters bound.
pub struct Call<'a> {
    /// Each as the caller names it, and as the callee does.
    pub parameters: Vec<[Base; 2]>,
    pub result: Option<[Base; 2]>,
    /// The variables of the pending calls whose names the callee may use.
    pub suspended: Vec<Base>,
    /// Whether the callee only reads blocks. All are lent to it, and it needs neither cutpoints nor gates.
    pub only_reads: bool,
    /// How many blocks that pending calls point to may lie on the way to one that is given. Those beyond are lent.
    pub radius: Option<u32>,
    pub needs: &'a Needs,
}

pub enum Refusal {
    /// No run makes the call, or returns in this way.
    Unreachable,
    /// The callee needs the block behind a stub of the caller.
    Stub(usize),
    /// A block that was lent is relinked or freed, or a pointer to it outlasts the call.
    Kept,
    /// The cut is too wide.
    Crowded(&'static str),
    Unfit(&'static str),
}

impl Refusal {
    pub const TOO_WIDE: Refusal =
        Refusal::Crowded("the pending calls have too many pointers to what the next one needs");
}

impl From<Unreachable> for Refusal {
    fn from(_: Unreachable) -> Refusal {
        Refusal::Unreachable
    }
}
