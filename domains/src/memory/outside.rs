//! Objects that no source defines: those of the C library, and those that the entry function is given.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Term};
use sextant_ir::{Comparison, Loc, Scalar, TypeId};

use super::base::BaseInfo;
use super::block::{Block, Fill, Key, Object};
use super::grid::{Dimension, Grid};
use super::marks::MARK;
use super::{Base, BaseKind, Data, Location, Machine, Pattern, Targets, Value};

/// More cells than this of a new object share a summary.
const ENUMERATED: u64 = 16;
const SCRATCH: &str = "a position";

/// What an object is like. Two with one name are one object.
#[derive(Clone, Copy)]
pub struct Outside<'a> {
    /// As messages name it.
    pub name: &'a str,
    /// In bytes. With none, the object exists only once it is created.
    pub size: Option<u64>,
    pub ty: Option<TypeId>,
    pub fill: Fill,
    pub is_weak: bool,
    pub is_read_only: bool,
    /// Set if it lives as an allocated block does: where it is declared, and whether it may be freed.
    pub block: Option<(Loc, bool)>,
}

impl<'a> Outside<'a> {
    pub fn new(name: &'a str, size: Option<u64>, fill: Fill) -> Outside<'a> {
        Outside { name, size, ty: None, fill, is_weak: false, is_read_only: false, block: None }
    }
}

impl Machine<'_, '_> {
    pub fn outside(&mut self, Outside { name, size, ty, fill, is_weak, is_read_only, block }: Outside) -> Base {
        if let Some(&base) = self.cx.externals.get(name) {
            return base;
        }
        let name: &'static str = name.to_owned().leak();
        let kind = block
            .map_or(BaseKind::External(name), |(loc, is_freeable)| BaseKind::Heap { loc, is_on_stack: !is_freeable });
        let info = BaseInfo::new(kind, Object::new(Block::new(fill)));
        let align = ty.map_or(self.cx.program.target.max_align, |ty| self.cx.program[ty].align);
        let (is_allocated, label) = (size.is_none(), Some(name));
        let base = self.cx.bases.add(BaseInfo { size, align, ty, is_weak, is_read_only, is_allocated, label, ..info });
        self.cx.externals.insert(name, base);
        base
    }

    /// The most bytes that a string from outside takes. Its length plus a little is still an `int`.
    pub fn longest_string(&self) -> i128 {
        1 << (self.cx.program.target.int_bits.min(32) - 2)
    }

    /// The start of any of a family of strings whose lengths are not known.
    pub fn some_string(&mut self, name: &str, is_read_only: bool) -> Reach<Value> {
        let base = self.outside(Outside { is_weak: true, is_read_only, ..Outside::new(name, None, Fill::UNKNOWN) });
        if !self.memory.exists(self.cx, base) {
            let size = self.some_int(IntRange::new(1, self.longest_string()));
            self.create(base, size, Fill::UNKNOWN)?;
            let moment = self.cx.now();
            self.cx.strings.insert(base, moment);
        }
        Ok(self.start_of(base))
    }

    /// Whether a base is such a family and nothing has written to it, so that each member has a terminator.
    pub fn is_intact_string(&self, base: Base) -> bool {
        self.cx.strings.get(&base).is_some_and(|&moment| {
            self.cx.bases[base].is_read_only || self.cx.tasks.is_none() && !self.cx.was_written(base, moment)
        })
    }

    /// Makes the last byte of a new object of written bytes a zero.
    pub fn terminate(&mut self, base: Base) -> Reach {
        let size = self.size(base);
        if let Some(size) = self.exact_int(size) {
            self.fill(base, (size as u64 - 1) * 8, size as u64 * 8, Pattern::Byte(0))?;
        }
        if !self.cx.settings.has_strings || self.element_size(base) != Some(1) {
            return Ok(());
        }
        let position = self.some_int(IntRange::new(0, self.facts(size).range().hi - 1));
        self.replace(base, Key::Terminator, MARK, Value::from(position).into())?;
        self.mark(base, Key::Terminator).map_or(Ok(()), |mark| self.require(Comparison::Lt, mark, size))
    }

    /// Gives each of some cells a value of its own. `repeats` are a stride in bits and a count for each array around
    /// them. Only an object that `is_new` has no slot that would hide a summary.
    pub fn give(
        &mut self,
        (base, is_new): (Base, bool),
        (start, repeats): (u64, &[(u64, u64)]),
        ty: Scalar,
        (facts, targets): (Facts, Option<Targets>),
    ) -> Reach {
        let grid = Grid::new(start, repeats.iter().map(|&(stride, count)| Dimension { stride, count }));
        let value = |machine: &mut Self| Value::new(machine.constant(facts, ty), targets.clone());
        self.cx.note_write(base);
        if is_new && grid.count() > ENUMERATED {
            let (layout, capacity) = (self.cx.layout(base), self.capacity(base));
            let leaf = layout.leaves(capacity).find(|(_, leaf)| leaf.grid.start == start && leaf.ty == ty);
            let value = value(self);
            return leaf.map_or(Ok(()), |(index, _)| self.replace(base, Key::Summary(index), ty, value.into()));
        }
        grid.offsets().try_for_each(|at| {
            let value = value(self);
            self.put(base, at, ty, value.into())
        })
    }

    /// Whether a location is the start of an array that can have a mark for its written prefix.
    pub fn can_be_marked(&mut self, location: &Location) -> bool {
        let start = location.as_exact().filter(|(_, at)| *at == 0 && self.cx.settings.has_segments);
        start.is_some_and(|(base, _)| self.element_size(base).is_some())
    }

    /// Lets each of the elements of `size` bytes that a location stands for get the value of any.
    pub fn permute(&mut self, elements: &Location, size: Term) -> Reach {
        let data = if self.is_marked_written(elements, size) { Data::Written } else { Data::MaybeUnwritten };
        let (moves, sizes) = (self.plan_marks(elements, size, data), *self.sharp(size).ints());
        self.copy(elements, elements, &sizes)?;
        self.move_marks(moves)
    }

    /// Some number that is known to lie between two others. It is valid until the next one is asked for, or until
    /// [`Self::forget_between`].
    pub fn between(&mut self, least: Term, most: Term) -> Reach<Term> {
        let (lows, highs) = (self.sharp(least).range(), self.sharp(most).range());
        let range = IntRange::new(lows.lo, highs.hi);
        let some = self.some_int(range);
        let some = self.inhabited(some)?;
        if lows.as_exact().is_some() && highs.as_exact().is_some() || !range.fits(self.cx.program.target.size()) {
            return Ok(some);
        }
        // The size of an object is a variable that the relational domains take into any pack.
        let scratch = self.outside(Outside::new(SCRATCH, None, Fill::Unwritten));
        self.create(scratch, some, Fill::Unwritten)?;
        let number = self.size(scratch);
        self.require(Comparison::Le, least, number)?;
        self.require(Comparison::Le, number, most)?;
        Ok(number)
    }

    pub fn forget_between(&mut self) {
        if let Some(&scratch) = self.cx.externals.get(SCRATCH) {
            self.memory.discard(self.cx, scratch);
        }
    }
}
