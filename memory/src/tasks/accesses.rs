//! The accesses to shared objects that the tasks have made, from which races are found at the end.

use std::collections::BTreeMap;

use sextant_ir::Loc;
use smallvec::SmallVec;

use crate::objects::base::Base;
use crate::objects::grid::Grid;
use crate::tasks::locks::{Holds, Whereabouts};

pub type Preemptors = SmallVec<[usize; 8]>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Persist)]
pub struct AccessKey {
    pub(crate) base: Base,
    pub task: usize,
    pub(crate) is_write: bool,
    pub(crate) loc: Loc,
    pub(crate) bits: u64,
    pub(crate) preemptors: Preemptors,
    /// The locks that it surely has.
    pub(crate) holds: Holds,
}

/// The stretches of code between barriers that have these numbers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Persist)]
pub struct Stretches {
    pub(crate) first: u32,
    pub(crate) last: u32,
}

impl Stretches {
    /// The number of those that start with no barrier.
    pub(crate) const LOOSE: u32 = 0;

    pub(crate) fn join(self, other: Stretches) -> Stretches {
        Stretches { first: self.first.min(other.first), last: self.last.max(other.last) }
    }

    pub(crate) fn meets(self, other: Stretches) -> bool {
        self.first <= other.last && other.first <= self.last
    }
}

#[derive(Persist)]
pub struct AccessRecord {
    pub(crate) grids: Vec<Grid>,
    /// It is atomic, or a volatile scalar that takes one instruction.
    pub(crate) is_indivisible: bool,
    /// It writes a bit-field, and so reads and writes back the bits around it.
    pub(crate) rewrites: bool,
    /// It is a library function's, which may set `errno` or not.
    pub(crate) is_incidental: bool,
    /// Set for a plain access under the mask: where it stands, and who could preempt it outside.
    pub(crate) movable: Option<(Stretches, Preemptors)>,
    pub(crate) text: String,
    pub(crate) whereabouts: Whereabouts,
    /// It takes one instruction, volatile or not.
    pub(crate) is_whole: bool,
    pub(crate) is_atomic: bool,
    pub(crate) is_masked: bool,
    /// The threads that may be alive, and whether it may have a mutex, and so a priority that it has inherited.
    pub(crate) beside: Preemptors,
    pub(crate) may_inherit: bool,
    /// For a write: the reads that its value is made from, since which another task may have written the object.
    pub(crate) stale_reads: Vec<Loc>,
    /// Those of them that stand in an earlier statement.
    pub(crate) outdated_reads: Vec<Loc>,
}

/// Adds to a list of tasks those that it lacks.
pub(crate) fn unite(all: &mut Preemptors, more: &[usize]) {
    all.extend_from_slice(more);
    all.sort_unstable();
    all.dedup();
}

pub type Accesses = BTreeMap<AccessKey, AccessRecord>;
