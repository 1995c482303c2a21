//! The one interface of the facts about arrays.
//!
//! Cells say what each element holds. A fact says something of many elements at once, through numeric variables that the
//! object keeps beside its cells, so that the numeric domains relate it to indexes and lengths.

use sextant_channels::{MergeKind, Reach, Term};
use sextant_ir::Scalar;

use crate::cells::pair::{Pair, Stop};
use crate::cells::pattern::Pattern;
use crate::cells::stored::Stored;
use crate::context::Context;
use crate::objects::base::Base;
use crate::objects::block::{Fill, Key, Slot};
use crate::objects::layout::Leaf;
use crate::objects::location::Location;
use crate::state::machine::Machine;

/// The widenings of one loop make marks for an object at most this often.
const REMAKINGS: u32 = 6;

/// In bytes. A larger type is more likely that of a single object.
const LARGEST_ELEMENT: u64 = 64;

/// What a write puts in all of its bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Data {
    Zeros,
    /// No zero.
    Character,
    /// Characters, and a zero in the last byte.
    Text,
    /// Anything, and a zero in the last byte.
    Terminated,
    Written,
    MaybeUnwritten,
}

impl From<Pattern> for Data {
    fn from(pattern: Pattern) -> Data {
        match pattern {
            Pattern::Blank(Fill::Zero) | Pattern::Byte(0) => Data::Zeros,
            Pattern::Blank(fill) if fill.maybe_unwritten() => Data::MaybeUnwritten,
            Pattern::Byte(_) => Data::Character,
            _ => Data::Written,
        }
    }
}

/// What a write is known to put in the cells that it surely covers.
#[derive(Clone, Copy)]
pub enum Incoming<'w> {
    Unknown,
    /// One scalar. `old` reads what it replaces.
    Scalar {
        ty: Scalar,
        new: &'w Stored,
        old: &'w dyn Fn(&mut Machine) -> Reach<Stored>,
    },
    /// A run of bytes. It gives the scalar at a distance from the start, if all of that is surely written.
    Run(&'w dyn Fn(&mut Machine, u64, Scalar) -> Option<Stored>),
}

/// A write of at most `bits` bits that is about to be made.
pub struct Overwrite<'w> {
    pub location: &'w Location,
    pub bits: u64,
    pub incoming: Incoming<'w>,
}

/// The same write, as it meets one array of scalars.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub base: Base,
    /// The size of an element in bytes.
    pub size: u64,
    /// The offsets of its first byte and of its end, if they can be named.
    pub span: Option<(Term, Term)>,
    /// The least offset that it may start at.
    pub first: Term,
    pub data: Data,
}

/// Where a mark goes once a write is done: to a value, and then no further than a limit. `None` drops it,
/// with the other marks of its kind.
pub struct Move {
    pub base: Base,
    pub key: Key,
    pub to: Option<(Term, Option<Term>)>,
}

/// A kind of fact. To drop one is always sound, and each method must leave those that it keeps true.
pub trait ArrayFact {
    /// Adds what the fact knows to a value that was read from the cells.
    fn read(&self, _: &mut Machine, _: &Location, _: Scalar, stored: Stored) -> Reach<Stored> {
        Ok(stored)
    }

    /// Follows a write while the cells are still as they were.
    fn before_write(&self, _: &mut Machine, _: &Overwrite) -> Reach {
        Ok(())
    }

    /// The same for a fact that the write itself may depend on, and that can therefore change only afterwards.
    fn plan(&self, _: &mut Machine, _: Stretch) -> Option<Move> {
        None
    }

    /// Hears that the cells have been given one scalar.
    fn after_store(&self, _: &mut Machine, _: &Location, _: Scalar, _: &Stored) -> Reach {
        Ok(())
    }

    /// Something else may have written these bits of one object, and left them unwritten if `maybe_unwritten`.
    fn foreign_write(&self, m: &mut Machine, base: Base, write: &Overwrite, maybe_unwritten: bool) -> Reach;

    /// Gives the fact to both sides of a merge or to neither, so that the numeric domains can do the rest.
    ///
    /// If the left side loses it, that side has grown. A widening makes one anew only while [`may_make`] allows, which
    /// is why it ends.
    fn align(&self, pair: &mut Pair, base: Base, differences: &[Vec<Slot>; 2]) -> Result<(), Stop>;
}

/// Whether the left side may get marks that it does not have.
pub(crate) fn may_make(pair: &Pair, base: Base, kind: &'static str) -> bool {
    match pair.kind {
        Some(MergeKind::Widen(cycle)) => cycle.widening.age(kind, base.0.into()) <= REMAKINGS,
        kind => matches!(kind, Some(MergeKind::Join)),
    }
}

/// Whether one value may speak for many cells of an object. Shape analysis moves the cells of its blocks unseen.
pub(crate) fn is_summarizable(cx: &Context, base: Base) -> bool {
    !cx.is_tracked(base) && !cx.bases[base].is_weak && !cx.bases[base].is_volatile
}

/// A value that is written and is no address.
pub(crate) fn plain_number(m: &mut Machine, stored: Stored, ty: Scalar) -> Option<Term> {
    let datum = (!matches!(stored, Stored::Piece(_))).then(|| stored.into_datum(m, ty))?;
    datum.value.filter(|value| value.targets.is_none() && !datum.maybe_unwritten).map(|value| value.term)
}

/// The bits that the leaves of an array are laid over. A block is an array even in the runs in which it has one element.
pub(crate) fn extent(m: &mut Machine, base: Base) -> u64 {
    let info = &m.cx.bases[base];
    let each = info.ty.map_or(1, |ty| m.cx.program[ty].size);
    let is_variable = info.size.is_none() && each <= LARGEST_ELEMENT;
    m.capacity(base).max(if is_variable { 3 * each * 8 } else { 0 })
}

/// The leaves that some keys of an object are about.
pub(crate) fn leaves_with(m: &mut Machine, base: Base, index: impl Fn(Key) -> Option<usize>) -> Vec<(usize, Leaf)> {
    let extras = m.memory.block(m.cx, base).extras.iter();
    let indexes: Vec<usize> = extras.filter_map(|extra| index(extra.key)).collect();
    if indexes.is_empty() {
        return Vec::new();
    }
    let (layout, capacity) = (m.cx.layout(base), extent(m, base));
    let leaf = |index| layout.leaf(index, capacity).or_else(|| layout.leaf(index, u64::MAX));
    indexes.into_iter().filter_map(|index| Some((index, leaf(index)?))).collect()
}
