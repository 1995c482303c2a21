//! Segments: any number of nodes of one skeleton, up to a hole. One with no hole is an inductive edge.
//!
//! Its length, its two outward pointers and its numbers are kept in a record, which is an ordinary object.

use sextant_ir::{IntType, TypeId};
use sextant_memory::objects::base::Base;

use crate::definitions::definition::Definition;

/// The type that the program allocates a block for, if it says.
pub type Class = Option<TypeId>;

/// The two nodes of a segment that can be pointed to. In an empty one they stand for its hole and its back pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    First,
    /// The node that points to the hole.
    Last,
}

/// A weak object that holds what the nodes of a segment hold beside their links.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The nodes of one variant of the skeleton.
    Nodes(usize),
    /// The blocks of which a field at this bit is the only owner.
    Owned(u64, Class),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment {
    pub(crate) family: usize,
    pub(crate) skeleton: usize,
    pub(crate) first: Base,
    pub(crate) last: Base,
    pub(crate) has_hole: bool,
    /// A bit for each definition whose side conditions its nodes satisfy, and for each link that is [null](null_link) in all.
    pub(crate) holds: u64,
}

/// How many of those bits are for definitions.
pub(crate) const DEFINITIONS: u32 = 60;

/// The bit that says that a link of a tree is not used, as in a list whose back pointers are yet to be set.
pub(crate) fn null_link(index: usize) -> u64 {
    1u64.checked_shl(DEFINITIONS + index as u32).unwrap_or(0)
}

/// The type of a length, which no number of nodes exceeds.
pub(crate) const INTEGER: IntType = IntType::signed(64);

/// The type of a definition's numbers. It holds any field of 64 bits, plus a constant for each node.
pub(crate) const NUMBER: IntType = IntType::signed(120);

pub(crate) const LENGTH: u64 = 0;

pub(crate) const HOLE: u64 = 64;

pub(crate) const BACK: u64 = 128;

/// Where a record keeps a number of a definition, as it is at the first node or at the hole.
pub(crate) fn number_at(definition: &Definition, number: usize, end: End) -> u64 {
    256 * (1 + definition.first_number + number) as u64 + 128 * end as u64
}

pub(crate) fn type_at(at: u64) -> IntType {
    if at == LENGTH { INTEGER } else { NUMBER }
}

impl End {
    pub const BOTH: [End; 2] = [End::First, End::Last];

    /// The slot that holds what this end stands for in an empty segment.
    pub(crate) fn beyond(self) -> u64 {
        if self == End::First { HOLE } else { BACK }
    }
}

impl Segment {
    pub fn base(&self, end: End) -> Base {
        if end == End::First { self.first } else { self.last }
    }
}
