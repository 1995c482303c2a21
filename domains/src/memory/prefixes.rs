//! Prefixes: the first segment of an array, with contents of its own and a bound that is a numeric variable.
//!
//! The first [`Key::Filled`] copies of a leaf are all among the values of its [`Key::Prefix`]. That tells the entries of
//! a table that are in use from those that are still zero or unknown. A join makes a prefix where its sides have filled
//! different numbers of copies. A write moves it or drops it, and it is kept only while it says more than the fill.

use sextant_channels::{Facts, Reach, Term};
use sextant_ir::{BinaryOp, Comparison, Scalar};

use super::block::{Fill, Key};
use super::grid::Grid;
use super::layout::Leaf;
use super::marks::MARK;
use super::read::Stored;
use super::summary::Hull;
use super::{Base, Location, Machine, Value, any};

/// The cells are looked at for this many copies.
const SEARCHED: u64 = 256;

/// The distance between the copies of a leaf, if they lie in one row at whole bytes.
fn stride(leaf: &Leaf) -> Option<u64> {
    let (grid, unit) = (&leaf.grid, leaf.grid.unit());
    let is_row = unit > 0 && grid.last() == grid.start + (grid.count() - 1) * unit;
    (is_row && unit.is_multiple_of(8) && grid.start.is_multiple_of(8)).then_some(unit)
}

/// Where the one copy of a leaf is, in each stretch of `length` bits that starts on a grid.
fn distance(leaf: &Leaf, grid: &Grid, length: u64) -> Option<u64> {
    let (stride, rank) = (stride(leaf)?, leaf.grid.rank(grid.start));
    let distance = (rank < leaf.grid.count()).then(|| leaf.grid.nth(rank) - grid.start)?;
    let is_one = grid.unit().is_multiple_of(stride) && distance + leaf.width() <= length && length <= stride;
    (is_one && grid.last() + distance <= leaf.grid.last()).then_some(distance)
}

impl Machine<'_, '_> {
    /// The leaves of an object that have a prefix.
    pub(super) fn prefixes(&mut self, base: Base) -> Vec<(usize, Leaf)> {
        self.leaves_with(base, |key| if let Key::Filled(index) = key { Some(index) } else { None })
    }

    /// The leaves that some keys of an object are about.
    pub(super) fn leaves_with(&mut self, base: Base, index: impl Fn(Key) -> Option<usize>) -> Vec<(usize, Leaf)> {
        let extras = self.memory.block(self.cx, base).extras.iter();
        let indexes: Vec<usize> = extras.filter_map(|extra| index(extra.key)).collect();
        if indexes.is_empty() {
            return Vec::new();
        }
        let (layout, capacity) = (self.cx.layout(base), self.capacity(base));
        let leaf = |index| layout.leaf(index, capacity).or_else(|| layout.leaf(index, u64::MAX));
        indexes.into_iter().filter_map(|index| Some((index, leaf(index)?))).collect()
    }

    pub(super) fn drop_prefix(&mut self, base: Base, index: usize) {
        self.drop_extras(base, |key, _| key == Key::Filled(index) || key == Key::Prefix(index));
    }

    pub(super) fn prefix(&mut self, base: Base, index: usize, ty: Scalar) -> Hull {
        let mut hull = Hull::default();
        if let Some(content) = self.memory.block(self.cx, base).get(Key::Prefix(index), ty).cloned() {
            let stored = self.recall(&content, true);
            let stored = self.frozen(stored);
            self.absorb(&mut hull, stored, ty);
        }
        hull
    }

    /// The value of a hull, if it is written and leaves out much of what the fill of the object allows.
    pub(super) fn telling(&mut self, base: Base, hull: Hull, ty: Scalar) -> Option<Value> {
        let datum = self.hull_datum(hull, ty);
        let value = self.freeze(&datum.value.filter(|_| !datum.maybe_unwritten)?);
        let facts = self.facts(value.term);
        let is_telling = match (self.memory.block(self.cx, base).fill, facts) {
            _ if value.targets.is_some() => self.spread(&value).iter().all(|target| target.base != Base::NONE),
            (Fill::Zero, Facts::Int(facts)) => !facts.contains(0),
            (Fill::Zero, Facts::Float(range)) => !range.contains_zero(),
            (Fill::Unknown { .. }, _) => {
                facts.real().is_some_and(|range| range.magnitude() < any(ty).finite().magnitude() / 2.0)
            }
            (Fill::Unwritten, _) => false,
        };
        is_telling.then_some(value)
    }

    /// How many of the first copies of a leaf have a slot that tells them from the fill, and their values.
    pub(super) fn prefix_by_cells(&mut self, base: Base, leaf: &Leaf) -> (u64, Hull) {
        let (mut count, mut hull) = (0, Hull::default());
        while count < leaf.grid.count().min(SEARCHED) && stride(leaf).is_some() {
            let content = self.memory.block(self.cx, base).get(Key::Slot(leaf.grid.nth(count)), leaf.ty).cloned();
            let stored = content.map(|content| self.recall(&content, true));
            let Some(stored @ (Stored::Word(_) | Stored::Datum(_))) = stored else { break };
            let mut longer = hull.clone();
            self.absorb(&mut longer, stored, leaf.ty);
            if self.telling(base, longer.clone(), leaf.ty).is_none() {
                break;
            }
            (count, hull) = (count + 1, longer);
        }
        (count, hull)
    }

    pub(super) fn set_prefix(&mut self, base: Base, (index, ty): (usize, Scalar), count: Term, values: Value) -> Reach {
        self.replace(base, Key::Filled(index), MARK, Value::from(count).into())?;
        self.replace(base, Key::Prefix(index), ty, values.into())
    }

    /// In bytes from the first copy of a leaf: where an access meets a copy, and where the prefix ends.
    fn places(&mut self, location: &Location, (index, leaf): (usize, &Leaf), distance: u64) -> Option<[Term; 2]> {
        let (base, offset) = self.marked_place(location)?;
        let place = self.math_with(BinaryOp::Add, offset, (i128::from(distance) - i128::from(leaf.grid.start)) / 8);
        let count = self.mark(base, Key::Filled(index))?;
        Some([place, self.math_with(BinaryOp::Mul, count, (stride(leaf)? / 8).into())])
    }

    /// Adds what a prefix knows to a value that was read.
    pub(super) fn read_prefix(&mut self, location: &Location, ty: Scalar, stored: Stored) -> Stored {
        let ([(base, grid)], Stored::Datum(_) | Stored::Blank(_)) = (location.parts.as_slice(), &stored) else {
            return stored;
        };
        let is_read = |leaf: &Leaf| leaf.ty == ty && distance(leaf, grid, leaf.width()).is_some();
        let Some((index, leaf)) = self.prefixes(*base).into_iter().find(|prefix| is_read(&prefix.1)) else {
            return stored;
        };
        let places = self.places(location, (index, &leaf), 0);
        if !places.is_some_and(|[place, end]| self.proves(Comparison::Lt, place, end)) {
            return stored;
        }
        let hull = self.prefix(*base, index, ty);
        let Some(known) = self.hull_datum(hull, ty).value else { return stored };
        let facts = self.facts(known.term);
        match self.datum(stored, ty).value {
            Some(value) if value.targets.is_none() && known.targets.is_none() => {
                if self.facts(value.term).meet(&facts).is_empty() {
                    return known.into();
                }
                self.cx.terms.restrict(value.term, &facts);
                value.into()
            }
            Some(value) if self.spread(&value).len() < self.spread(&known).len() => value.into(),
            _ => known.into(),
        }
    }

    /// To be called before a write of at most `length` bits. `written` gives the scalar at a distance from its start,
    /// if all those bits are surely written.
    pub(super) fn move_prefixes(
        &mut self,
        location: &Location,
        length: u64,
        written: &dyn Fn(&mut Self, u64, Scalar) -> Option<Stored>,
    ) -> Reach {
        for (base, grid) in location.parts.iter().filter(|_| length > 0) {
            for (index, leaf) in self.prefixes(*base) {
                if leaf.grid.may_overlap(leaf.width(), grid, length) {
                    let distance = distance(&leaf, grid, length);
                    let stored = distance.and_then(|distance| written(self, distance, leaf.ty));
                    let places = distance.and_then(|distance| self.places(location, (index, &leaf), distance));
                    self.move_prefix(*base, (index, &leaf), stored, places)?;
                }
            }
        }
        Ok(())
    }

    fn move_prefix(
        &mut self,
        base: Base,
        (index, leaf): (usize, &Leaf),
        stored: Option<Stored>,
        places: Option<[Term; 2]>,
    ) -> Reach {
        let mut hull = self.prefix(base, index, leaf.ty);
        let values = stored.filter(|stored| !matches!(stored, Stored::Piece(_))).and_then(|stored| {
            self.absorb(&mut hull, stored, leaf.ty);
            self.telling(base, hull, leaf.ty)
        });
        let holds = |this: &mut Self, op| places.is_some_and(|[place, end]| this.proves(op, place, end));
        let (Some(values), Some(count)) = (values, self.mark(base, Key::Filled(index))) else {
            if !holds(self, Comparison::Ge) {
                self.drop_prefix(base, index);
            }
            return Ok(());
        };
        let count = match places.zip(stride(leaf)).filter(|_| holds(self, Comparison::Le)) {
            Some(_) if holds(self, Comparison::Ge) => self.math_with(BinaryOp::Add, count, 1),
            // The array is being filled anew.
            Some(([place, _], stride)) if !holds(self, Comparison::Lt) => {
                let rank = self.math_with(BinaryOp::Div, place, (stride / 8).into());
                self.math_with(BinaryOp::Add, rank, 1)
            }
            _ => count,
        };
        self.set_prefix(base, (index, leaf.ty), count, values)
    }
}
