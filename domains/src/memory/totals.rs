//! Totals: the sum of all the elements of an array of integers, as a numeric variable.
//!
//! A moving average takes from its running sum what it overwrites in its window. That sum then moves just as the
//! [`Key::Total`] of the window does, which the numeric domains can see, and the elements bound the total.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Node, Reach, Term, Var};
use sextant_ir::{BinaryOp, Comparison, Scalar};

use super::block::Key;
use super::layout::Leaf;
use super::marks::MARK;
use super::read::Stored;
use super::summary::Hull;
use super::{Base, Location, Machine, Value};

const MAX_COPIES: u64 = 1024;
/// A new total names at most this many cells, and takes the others by their ranges.
const NAMED_CELLS: usize = 64;

impl Machine<'_, '_> {
    /// The leaves of an object that have a total.
    pub(super) fn totals(&mut self, base: Base) -> Vec<(usize, Leaf)> {
        self.leaves_with(base, |key| if let Key::Total(index) = key { Some(index) } else { None })
    }

    /// The leaves of an object that are worth a total.
    pub(super) fn windows(&mut self, base: Base) -> Vec<(usize, Leaf)> {
        let (layout, size) = (self.cx.layout(base), self.cx.bases[base].size.unwrap_or(0));
        let is_window = |leaf: &Leaf| {
            (2..=MAX_COPIES).contains(&leaf.grid.count())
                && matches!(leaf.ty, Scalar::Int(int) if int.bits <= 32)
                && self.cx.traits_of(base, Key::Slot(leaf.grid.start)).is_subtracted
        };
        layout.leaves(size * 8).filter(|leaf| is_window(&leaf.1)).collect()
    }

    /// Notes an object for the next widening, if a pass writes to what may be a window in it.
    pub(super) fn note_window(&mut self, location: &Location, ty: Scalar) {
        if let [(base, grid)] = location.parts.as_slice()
            && self.cx.fixpoint_depth > 0
            && self.cx.settings.has_totals
            && matches!(ty, Scalar::Int(_))
            && self.cx.bases[*base].size.is_some_and(|size| size * 8 > u64::from(ty.bits()))
            && !self.cx.windows.contains(base)
            && self.cx.traits_of(*base, Key::Slot(grid.start)).is_subtracted
        {
            self.cx.windows.push(*base);
        }
    }

    /// A value that is written and is no address.
    fn plain_number(&mut self, stored: Stored, ty: Scalar) -> Option<Term> {
        let datum = (!matches!(stored, Stored::Piece(_))).then(|| self.datum(stored, ty))?;
        datum.value.filter(|value| value.targets.is_none() && !datum.maybe_unwritten).map(|value| value.term)
    }

    /// The values of all the copies of a leaf, if they are plain numbers.
    fn elements(&mut self, base: Base, leaf: &Leaf) -> Option<IntRange> {
        let mut hull = Hull::default();
        self.read_grid(base, &leaf.grid, leaf.ty, &mut hull);
        let datum = self.hull_datum(hull, leaf.ty);
        self.plain_number(Stored::Datum(datum), leaf.ty).map(|term| self.facts(term).range())
    }

    pub(super) fn can_total(&mut self, base: Base, leaf: &Leaf) -> bool {
        self.elements(base, leaf).is_some()
    }

    pub(super) fn make_total(&mut self, base: Base, index: usize, leaf: &Leaf) -> Reach {
        let (mut named, mut rest) = (Vec::new(), IntRange::ZERO);
        for at in leaf.grid.offsets() {
            let stored = self.stored_at(base, at, leaf.ty);
            let term = self.plain_number(stored, leaf.ty).unwrap_or_else(|| self.unknown(leaf.ty).term);
            match self.cx.terms.node(term) {
                Node::Var(_) if named.len() < NAMED_CELLS => named.push(term),
                _ => rest = rest.binary(BinaryOp::Add, self.facts(term).range()),
            }
        }
        let rest = self.some_int(rest);
        let total = named.into_iter().fold(rest, |sum, term| self.math(BinaryOp::Add, sum, term));
        self.replace(base, Key::Total(index), MARK, Value::from(total).into())
    }

    pub(super) fn drop_total(&mut self, base: Base, index: usize) {
        self.drop_extras(base, |key, _| key == Key::Total(index));
    }

    /// The total, if an access surely is to one whole copy of its leaf.
    fn total_over(&mut self, location: &Location, ty: Scalar, (index, leaf): (usize, &Leaf)) -> Option<Term> {
        let [(base, grid)] = location.parts.as_slice() else { return None };
        let is_plain = !(location.is_device || location.is_wild || location.is_volatile) && ty == leaf.ty;
        let is_one = is_plain && grid.count() <= MAX_COPIES && grid.offsets().all(|at| leaf.grid.contains(at));
        self.mark(*base, Key::Total(index)).filter(|_| is_one)
    }

    /// A total less the element that was read is the sum of the others.
    pub(super) fn bound_other_copies(&mut self, location: &Location, ty: Scalar, read: &Stored) -> Reach {
        let [(base, _)] = *location.parts.as_slice() else { return Ok(()) };
        for (index, leaf) in self.totals(base) {
            if let Some(total) = self.total_over(location, ty, (index, &leaf))
                && let Some(element) = self.plain_number(read.clone(), ty)
                && let Some(each) = self.elements(base, &leaf)
            {
                let others = self.math(BinaryOp::Sub, total, element);
                let range = each.binary(BinaryOp::Mul, IntRange::exact(i128::from(leaf.grid.count()) - 1));
                self.guard(others, &Facts::within(range))?;
            }
        }
        Ok(())
    }

    /// To be called before a write of at most `length` bits, with its value if it is that of one scalar.
    pub(super) fn move_totals(&mut self, location: &Location, length: u64, scalar: Option<(Scalar, &Stored)>) -> Reach {
        for (base, grid) in location.parts.iter().filter(|_| length > 0) {
            for (index, leaf) in self.totals(*base) {
                if !leaf.grid.may_overlap(leaf.width(), grid, length) {
                    continue;
                }
                let known = scalar.and_then(|(ty, stored)| {
                    self.total_over(location, ty, (index, &leaf)).zip(self.plain_number(stored.clone(), ty))
                });
                let (reads, mut moved) = (self.reads.len(), None);
                if let Some((total, new)) = known {
                    let old = self.read_stored(location, leaf.ty)?;
                    moved = self.plain_number(old, leaf.ty).map(|old| {
                        let others = self.math(BinaryOp::Sub, total, old);
                        self.math(BinaryOp::Add, others, new)
                    });
                }
                self.reads.truncate(reads);
                match moved {
                    Some(total) => self.replace(*base, Key::Total(index), MARK, Value::from(total).into())?,
                    None => self.drop_total(*base, index),
                }
            }
        }
        Ok(())
    }

    /// To be called after a write. A running sum may add the new element by reading it back.
    pub(super) fn equate_element(&mut self, location: &Location, ty: Scalar, stored: Stored) -> Reach {
        let ([(base, _)], Some(offset), None) = (location.parts.as_slice(), location.offset, location.as_exact())
        else {
            return Ok(());
        };
        let is_totalled = self.totals(*base).iter().any(|own| self.total_over(location, ty, (own.0, &own.1)).is_some());
        let Some(new) = is_totalled.then(|| self.plain_number(stored, ty)).flatten() else { return Ok(()) };
        // The write has outdated the terms that name what it may have hit.
        let is_element = |var: Var| match self.cx.owners[var.id as usize] {
            (owner, Key::Slot(at)) if owner == *base => {
                !location.parts[0].1.touching(ty.bits().into(), at, at + u64::from(var.limits.bits)).is_empty()
            }
            (owner, _) => owner == *base,
        };
        if [new, offset].iter().any(|&term| self.cx.terms.mentions(term, is_element)) {
            return Ok(());
        }
        let anything = self.unknown(ty).term;
        self.load_term(location, ty, anything).map_or(Ok(()), |load| self.require(Comparison::Eq, load, new))
    }
}
