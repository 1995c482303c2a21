//! Facts about arrays: totals, filled prefixes, ceilings, sweeps, the written prefix and an island, the end of a string, a
//! later zero and a last null pointer.
//!
//! Each is an [`ArrayFact`] in a file of its own. The rest of the domain tells them all at once, through this module.

mod ceilings;
pub mod fact;
mod islands;
#[cfg(test)]
mod laws;
pub mod marks;
pub mod null_ends;
pub mod prefixes;
pub mod sentinels;
pub mod sweeps;
pub mod terminators;
pub mod totals;
pub mod written;

use std::mem::discriminant;

use sextant_channels::{Reach, Term};
use sextant_ir::{BinaryOp, Comparison, Scalar};

use crate::arrays::ceilings::Ceilings;
use crate::arrays::fact::{ArrayFact, Data, Incoming, Move, Overwrite, Stretch};
use crate::arrays::islands::Islands;
use crate::arrays::marks::MARK;
use crate::arrays::null_ends::NullEnd;
use crate::arrays::prefixes::Prefixes;
use crate::arrays::sentinels::Sentinel;
use crate::arrays::sweeps::Sweeps;
use crate::arrays::terminators::Terminator;
use crate::arrays::totals::Totals;
use crate::arrays::written::WrittenPrefix;
use crate::cells::pair::{Pair, Stop};
use crate::cells::stored::Stored;
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::{Key, MAX_OBJECT_BYTES, Segment, Slot};
use crate::objects::grid::Grid;
use crate::objects::location::Location;
use crate::state::machine::Machine;
use crate::state::value::Value;

/// In the order in which they hear of an access: one may read an element, which the later ones then still describe.
/// A sentinel is put where the terminator is before that moves.
const FACTS: [&dyn ArrayFact; 9] =
    [&Totals, &Prefixes, &Ceilings, &Sweeps, &WrittenPrefix, &Islands, &Sentinel, &Terminator, &NullEnd];

/// Adds what the facts know to a value that was read.
#[inline]
pub(crate) fn refine(m: &mut Machine, location: &Location, ty: Scalar, mut stored: Stored) -> Reach<Stored> {
    if location.parts.iter().any(|part| m.memory.block(m.cx, part.0).has_marks()) {
        stored = FACTS.iter().try_fold(stored, |stored, fact| fact.read(m, location, ty, stored))?;
    }
    Ok(terminators::peek_cells(m, location, ty, stored))
}

pub(crate) fn after_store(m: &mut Machine, location: &Location, ty: Scalar, stored: &Stored) -> Reach {
    FACTS.iter().try_for_each(|fact| fact.after_store(m, location, ty, stored))
}

/// Drops what is known of some cells beside their own values.
pub(crate) fn foreign_write(m: &mut Machine, base: Base, grid: &Grid, bits: u64, maybe_unwritten: bool) -> Reach {
    if !m.memory.block(m.cx, base).has_marks() {
        return Ok(());
    }
    let location = Location { parts: [(base, grid.clone())].into(), ..Location::default() };
    let write = Overwrite { location: &location, bits, incoming: Incoming::Unknown };
    FACTS.iter().try_for_each(|fact| fact.foreign_write(m, base, &write, maybe_unwritten))
}

pub(crate) fn align(pair: &mut Pair, base: Base, differences: &[Vec<Slot>; 2]) -> Result<(), Stop> {
    let (of_values, of_positions) = FACTS.split_at(4);
    of_positions.iter().chain(of_values.iter().rev()).try_for_each(|fact| fact.align(pair, base, differences))
}

/// What a write does to the marks once it is done. The writes that it is made of leave them alone until then.
#[must_use]
pub struct Moves {
    moves: Vec<Move>,
    is_nested: bool,
}

impl Moves {
    /// For a write of `length` bytes, of which only `data` is known.
    pub fn plan(m: &mut Machine, location: &Location, length: Term, data: Data) -> Moves {
        let bits = m.facts(length).range().hi.clamp(0, MAX_OBJECT_BYTES.into()) as u64 * 8;
        let write = Overwrite { location, bits, incoming: Incoming::Unknown };
        Moves::before(m, &write, length, data).expect("without a value a fact is only dropped")
    }

    /// Tells the facts of a write that is about to be made.
    pub fn before(m: &mut Machine, write: &Overwrite, length: Term, data: Data) -> Reach<Moves> {
        FACTS.iter().try_for_each(|fact| fact.before_write(m, write))?;
        let (location, is_nested, mut moves) = (write.location, std::mem::replace(&mut m.is_marking, true), Vec::new());
        let is_fixed = location.as_exact().is_some() && m.exact_int(length).is_some();
        for &(base, ref grid) in location.parts.iter().filter(|_| !is_nested) {
            let has_marks = m.memory.block(m.cx, base).has_marks();
            if !has_marks && is_fixed {
                continue;
            }
            let element = marks::element_size(m, base);
            let is_bytewise = grid.unit() == 8 || m.exact_int(length).is_none();
            let is_counted = is_bytewise || m.memory.block(m.cx, base).get(Key::Written, MARK).is_some();
            let size = element.or_else(|| is_counted.then(|| marks::written_unit(m, base))?);
            if has_marks && element.is_none() {
                let keys = [Key::Island(Segment::Front), Key::Sentinel, Key::Terminator].into_iter();
                let keys = keys.chain(size.is_none().then_some(Key::Written));
                moves.extend(keys.map(|key| Move { base, key, to: None }));
            }
            let Some(size) = size else { continue };
            // A position that is computed from the array's own cells does not outlast the write.
            let is_own = |var| matches!(m.cx.variables.owner(var), (owner, key) if owner == base && !key.is_mark());
            let names_cells = location.offset.into_iter().chain([length]).any(|term| m.cx.terms.mentions(term, is_own));
            let span = marks::marked_place(m, location).filter(|_| !names_cells);
            let span = span.map(|(_, offset)| (offset, m.math(BinaryOp::Add, offset, length)));
            let stretch = Stretch { base, size, span, first: m.int((grid.start / 8).into()), data };
            let facts = if element.is_some() { &FACTS[..] } else { &[&WrittenPrefix as &dyn ArrayFact] };
            moves.extend(facts.iter().filter_map(|fact| fact.plan(m, stretch)));
        }
        Ok(Moves { moves, is_nested })
    }

    /// Ends the write.
    pub fn finish(self, m: &mut Machine) -> Reach {
        m.is_marking = self.is_nested;
        for Move { base, key, to } in self.moves {
            let Some((value, limit)) = to else {
                Writer::of(m, base).drop_extras(|own, _| discriminant(&own) == discriminant(&key));
                continue;
            };
            Writer::of(m, base).replace(key, MARK, Value::from(value).into())?;
            if let (Some(mark), Some(limit)) = (marks::mark(m, base, key), limit) {
                m.require(Comparison::Le, mark, limit)?;
            }
        }
        Ok(())
    }
}
