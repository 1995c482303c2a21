//! Tables: an array of which each element, a *bucket*, alone leads to a whole structure or to none.
//!
//! A table is a segment with no node of its own, whose parts stand for the structures in its buckets. The array holds
//! only the two ends of that segment, as a cover. The buckets in use are *open*: the record has the pointer of each, with
//! its place as a number, and their accesses go there.
//!
//! The closed buckets below the index at [`SWEPT`] lead to no structure, which is what a loop that empties them proves.

use sextant_ir::Scalar;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::block::{Content, Fill};
use sextant_memory::objects::word::Word;

/// How many buckets of one table can be open.
pub(crate) const OPEN_BUCKETS: usize = 3;

/// The slots of a table lie beyond the numbers of any definition.
pub(crate) const SWEPT: u64 = 1 << 28;

/// The place of the edge from an array to its table, less the index of its column. It is beyond any object.
pub(crate) const COVER: u64 = 1 << 40;

/// One of the places for an open bucket in a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bucket(usize);

impl Bucket {
    pub fn all() -> impl Iterator<Item = Bucket> {
        (0..OPEN_BUCKETS).map(Bucket)
    }

    pub fn bit(self) -> u8 {
        1 << self.0
    }

    pub fn pointer(self) -> u64 {
        SWEPT + 512 * (1 + self.0 as u64)
    }

    pub fn index(self) -> u64 {
        self.pointer() + 128
    }

    /// In bytes, or -1. A pointer to the bucket is related to this, and a subscript to the index.
    pub fn offset(self) -> u64 {
        self.pointer() + 256
    }
}

/// What a bucket that leads to no structure holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Vacancy {
    Null,
    Dangling,
    Unwritten,
}

impl Vacancy {
    /// `entry` is where a link points in its node.
    pub fn of(content: &Content, entry: u64) -> Option<Vacancy> {
        match *content {
            Content::Blank(Fill::Zero) | Content::Word(Word::ZERO) => Some(Vacancy::Null),
            Content::Word(Word { base: Base::DANGLING, bits, .. }) if bits == entry => Some(Vacancy::Dangling),
            Content::Blank(Fill::Unwritten) => Some(Vacancy::Unwritten),
            _ => None,
        }
    }

    /// The members of a set of them.
    pub fn among(set: u8) -> impl Iterator<Item = Vacancy> {
        [Vacancy::Null, Vacancy::Dangling, Vacancy::Unwritten].into_iter().filter(move |own| set & own.bit() != 0)
    }

    pub fn bit(self) -> u8 {
        1 << self as u8
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub struct Table {
    /// The index of the buckets in the layout of the array.
    pub(crate) column: usize,
    /// In bytes.
    pub(crate) start: u64,
    pub(crate) stride: u64,
    /// The set of open buckets.
    pub(crate) open: u8,
    /// The vacancies of the closed buckets that are swept, and of the others.
    pub(crate) swept: u8,
    pub(crate) rest: u8,
    /// The last counter to be a subscript, and its type. It is only a hint of what the size may be related to.
    pub(crate) cursor: Option<(Base, Scalar)>,
}

impl Table {
    pub(crate) fn open_buckets(self) -> impl Iterator<Item = Bucket> {
        Bucket::all().filter(move |bucket| self.open & bucket.bit() != 0)
    }

    /// What two tables must agree on to be merged.
    pub(crate) fn form(self) -> (usize, u64, u64, u8) {
        (self.column, self.start, self.stride, self.open)
    }

    pub(crate) fn join(self, other: Table) -> Table {
        Table { swept: self.swept | other.swept, rest: self.rest | other.rest, ..self }
    }
}
