//! Segments: any number of nodes of one skeleton, up to a hole. One with no hole is an inductive edge.
//!
//! Its length, its two outward pointers and its numbers are kept in a record, which is an ordinary object.

use sextant_ir::{IntType, TypeId};
use sextant_memory::objects::base::Base;

use crate::definitions::definition::Definition;
use crate::graph::table::{SWEPT, Table};

/// The type that the program allocates a block for, if it says.
pub type Class = Option<TypeId>;

/// The two nodes of a segment that can be pointed to. In an empty one they stand for its hole and its back pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Persist)]
pub enum End {
    First,
    /// The node that points to the hole.
    Last,
}

/// A weak object that holds what the nodes of a segment hold beside their links.
#[derive(Clone, Debug, PartialEq, Eq, Persist)]
pub enum Part {
    /// The nodes of one variant of the skeleton.
    Nodes(usize),
    /// Within a holding: its block, or an empty object that stands for its structure.
    Body,
    /// A part of what a field [owns](crate::rewriting::ownership).
    Owned(Holding, Box<Part>),
}

/// What the field at a bit is the only way to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub enum Holding {
    Block(u64, Class),
    Structure(u64, Nest),
}

impl Holding {
    pub(crate) fn at(self) -> u64 {
        let (Holding::Block(at, _) | Holding::Structure(at, _)) = self;
        at
    }
}

/// A whole structure with at least one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub struct Nest {
    pub(crate) skeleton: usize,
    /// Where the back pointer of its first node points in its owner, in bytes, unless it is null.
    pub(crate) back: Option<u64>,
    pub(crate) tail: Option<Tail>,
}

/// A second field of the owner of a list, which points into its last node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub struct Tail {
    /// In bits.
    pub(crate) at: u64,
    /// Where it points in that node, in bytes.
    pub(crate) to: u64,
}

impl Part {
    /// Follows the holdings inwards. It gives the innermost, and what this is within that.
    pub(crate) fn innermost(&self) -> (Option<Holding>, &Part) {
        let Part::Owned(holding, inner) = self else { return (None, self) };
        let (deeper, part) = inner.innermost();
        (deeper.or(Some(*holding)), part)
    }

    /// Whether it stands for the holders of the innermost holding of another part.
    pub(crate) fn is_owner_of(&self, other: &Part) -> bool {
        match (self, other) {
            (Part::Nodes(_) | Part::Body, Part::Owned(_, inner)) => !matches!(**inner, Part::Owned(..)),
            (Part::Owned(ours, own), Part::Owned(theirs, other)) => ours == theirs && own.is_owner_of(other),
            _ => false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub struct Segment {
    pub(crate) family: usize,
    pub(crate) skeleton: usize,
    pub(crate) first: Base,
    pub(crate) last: Base,
    pub(crate) has_hole: bool,
    /// A bit for each definition whose side conditions its nodes satisfy.
    pub(crate) holds: u64,
    /// A [bit](null_link) for each link that is null in all its nodes.
    pub(crate) null_links: u8,
    pub(crate) table: Option<Table>,
}

/// The bit that says that a link of a tree is not used, as in a list whose back pointers are yet to be set.
pub(crate) fn null_link(index: usize) -> u8 {
    1u8.checked_shl(index as u32).unwrap_or(0)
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
    if at == LENGTH || at >= SWEPT { INTEGER } else { NUMBER }
}

impl End {
    pub const BOTH: [End; 2] = [End::First, End::Last];

    /// The slot that holds what this end stands for in an empty segment.
    pub(crate) fn beyond(self) -> u64 {
        if self == End::First { HOLE } else { BACK }
    }
}

impl Segment {
    /// What holds of this one and of another that it is paired with.
    pub(crate) fn join(self, other: &Segment) -> Segment {
        let table = self.table.zip(other.table).map(|(ours, theirs)| ours.join(theirs));
        Segment { holds: self.holds & other.holds, null_links: self.null_links & other.null_links, table, ..self }
    }

    /// Another segment, with all that this one says of its nodes.
    pub(crate) fn named_as(self, other: Segment) -> Segment {
        Segment { family: other.family, first: other.first, last: other.last, ..self }
    }

    pub fn base(&self, end: End) -> Base {
        if end == End::First { self.first } else { self.last }
    }
}
