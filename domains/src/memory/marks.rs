//! Marks: numeric variables that cut an array of scalars into segments.
//!
//! - [`Key::Written`]: the elements before it have been written.
//! - [`Key::Terminator`], in an array of bytes: the byte there is zero, those before it are not, and all are written.
//!
//! Cells say what each element holds, and marks relate that to indexes and lengths. An object gets a mark when a
//! write or a join makes its position vary. Every write to the object then moves the mark, or drops it.

use std::ops::ControlFlow;

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Node, Reach, Sort, Term};
use sextant_ir::{BinaryOp, Comparison, IntType, Scalar, TypeKind};

use super::block::{Content, Fill, Key, MAX_OBJECT_BYTES};
use super::read::Stored;
use super::{Base, Location, Machine, Pattern, Value};

pub const MARK: Scalar = Scalar::Int(IntType::signed(64));
/// A terminator is looked for this far.
const SEARCHED_BYTES: u64 = 1 << 16;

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

/// Where the marks go once a write is done: to a value, and then no further than a limit. `None` drops one.
#[must_use]
pub struct Moves(Vec<Move>, bool);

struct Move {
    base: Base,
    key: Key,
    to: Option<(Term, Option<Term>)>,
}

/// A test has read `byte` at `offset`, in a string that ends at `end`.
#[derive(Clone, Copy)]
pub struct Peek {
    pub byte: Term,
    offset: Term,
    end: Term,
}

impl Machine<'_, '_> {
    /// The size in bytes of the elements, if the object is an array that may have marks.
    pub(super) fn element_size(&mut self, base: Base) -> Option<u64> {
        let info = &self.cx.bases[base];
        let is_text = |ty: sextant_ir::TypeId| matches!(self.cx.program[ty].kind, TypeKind::Array { length: Some(length @ 2..), .. } if length == self.cx.program[ty].size);
        if info.is_weak || info.is_volatile || info.size.is_some_and(|size| size <= 8) && !info.ty.is_some_and(is_text)
        {
            return None;
        }
        let (layout, capacity) = (self.cx.layout(base), self.capacity(base));
        let leaf = (layout.len() == 1).then(|| layout.leaf(0, capacity))??;
        (leaf.grid.unit() == leaf.width() && leaf.width() % 8 == 0).then(|| leaf.width() / 8)
    }

    pub(super) fn mark(&mut self, base: Base, key: Key) -> Option<Term> {
        let content = self.memory.block(self.cx, base).get(key, MARK)?.clone();
        let stored = self.recall(&content, false);
        Some(self.datum(stored, MARK).value?.term)
    }

    pub(super) fn proves(&mut self, op: Comparison, left: Term, right: Term) -> bool {
        let comparison = self.node(Node::Compare(op, left, right), Sort::Int);
        self.status(comparison, &Facts::int(1)).is_none()
    }

    /// How many elements are written, going by the cells after those that an exact mark covers.
    fn written_by_cells(&mut self, base: Base, size: u64) -> u64 {
        let (capacity, block) = (self.capacity(base), self.memory.block(self.cx, base));
        let summary = block.summaries().next();
        let has_gaps = summary.map_or(block.fill.maybe_unwritten(), |(_, summary)| summary.content.maybe_unwritten());
        let mut next = match block.get(Key::Written, MARK) {
            Some(Content::Word(count)) => count.bits * size * 8,
            _ => 0,
        };
        for slot in block.overlapping(next, capacity) {
            if slot.at > next && has_gaps || slot.content.maybe_unwritten() {
                return if has_gaps { next } else { next.max(slot.at) } / 8 / size;
            }
            next = slot.end();
        }
        (if has_gaps { next } else { capacity }) / 8 / size
    }

    fn written(&mut self, base: Base, size: u64) -> Term {
        let mark = self.mark(base, Key::Written).filter(|&mark| matches!(self.cx.terms.node(mark), Node::Var(_)));
        mark.unwrap_or_else(|| {
            let count = self.written_by_cells(base, size);
            self.int(count.into())
        })
    }

    /// Going by the cells: the first byte that may not be a character, and the first zero after written bytes.
    fn terminator_by_cells(&mut self, base: Base) -> (u64, Option<u64>) {
        let (end, mut earliest, mut latest) = ((self.capacity(base) / 8).min(SEARCHED_BYTES), None, None);
        self.runs(base, 0, end, |run| {
            let Some(facts) = run.facts.filter(|_| !run.maybe_unwritten) else {
                earliest.get_or_insert(run.from);
                return ControlFlow::Break(());
            };
            earliest = earliest.or(facts.contains(0).then_some(run.from));
            latest = (facts.range == IntRange::ZERO).then_some(run.from);
            if latest.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        (earliest.unwrap_or(end), latest)
    }

    /// Where the cells put a mark. The range is empty if the object cannot have it.
    pub(super) fn mark_by_cells(&mut self, base: Base, key: Key) -> IntRange {
        match (key, self.element_size(base)) {
            (Key::Written, Some(size)) => IntRange::exact(self.written_by_cells(base, size).into()),
            (Key::Terminator, Some(1)) => {
                let (earliest, latest) = self.terminator_by_cells(base);
                latest.map_or(IntRange::EMPTY, |latest| IntRange::new(earliest.into(), latest.into()))
            }
            _ => IntRange::EMPTY,
        }
    }

    /// The one object of an access to whole bytes, with the offset.
    pub(super) fn marked_place(&mut self, location: &Location) -> Option<(Base, Term)> {
        let [(base, grid)] = location.parts.as_slice() else { return None };
        if location.is_device || location.is_wild || grid.start % 8 != 0 || grid.unit() % 8 != 0 {
            return None;
        }
        Some((*base, grid.as_exact().map(|at| self.int((at / 8).into())).or(location.offset)?))
    }

    /// Whether the marks say that `length` bytes at a location are written.
    pub(super) fn is_marked_written(&mut self, location: &Location, length: Term) -> bool {
        let has_marks = location.parts.iter().any(|part| self.memory.block(self.cx, part.0).has_marks());
        let Some((base, offset)) = has_marks.then(|| self.marked_place(location)).flatten() else { return false };
        let (Some(size), end) = (self.element_size(base), self.math(BinaryOp::Add, offset, length)) else {
            return false;
        };
        [(Key::Written, 0), (Key::Terminator, 1)].into_iter().any(|(key, beyond)| {
            self.mark(base, key).is_some_and(|mark| {
                let bytes = self.math_with(BinaryOp::Mul, mark, size.into());
                let limit = self.math_with(BinaryOp::Add, bytes, beyond);
                self.proves(Comparison::Le, end, limit)
            })
        })
    }

    /// Adds what the marks know to a value that was read.
    pub(super) fn read_marks(&mut self, location: &Location, ty: Scalar, mut stored: Stored) -> Reach<Stored> {
        if !location.parts.iter().any(|part| self.memory.block(self.cx, part.0).has_marks()) {
            return Ok(stored);
        }
        self.bound_other_copies(location, ty, &stored)?;
        stored = self.read_prefix(location, ty, stored);
        let length = self.int(ty.bits().div_ceil(8).into());
        match &mut stored {
            Stored::Blank(Fill::Unknown { maybe_unwritten })
            | Stored::Datum(super::Datum { value: Some(_), maybe_unwritten }) => {
                *maybe_unwritten = *maybe_unwritten && !self.is_marked_written(location, length);
            }
            _ => return Ok(stored),
        }
        let place = self.marked_place(location).filter(|_| self.is_testing && ty.bits() == 8);
        let Some((offset, end)) = place.and_then(|(base, offset)| Some((offset, self.mark(base, Key::Terminator)?)))
        else {
            return Ok(stored);
        };
        let datum = self.datum(stored, ty);
        self.peeks.extend(datum.value.as_ref().map(|value| Peek { byte: value.term, offset, end }));
        Ok(Stored::Datum(datum))
    }

    /// The comparison that holds of a string's end when a byte that was read from it compares so with `other`.
    pub(super) fn end_given(&mut self, peek: Peek, op: Comparison, other: Term) -> Option<Term> {
        let op = match self.facts(other) {
            facts if op == Comparison::Eq && facts == Facts::int(0) => Comparison::Ge,
            facts if Facts::int(0).compare(op, &facts).can_hold => return None,
            _ if self.proves(Comparison::Le, peek.offset, peek.end) => Comparison::Lt,
            _ => Comparison::Ne,
        };
        Some(self.node(Node::Compare(op, peek.offset, peek.end), Sort::Int))
    }

    /// The length of the string at a location, if its object has a terminator that is not before it.
    pub(super) fn marked_length(&mut self, location: &Location) -> Option<Term> {
        let (base, offset) = self.marked_place(location)?;
        let end = self.mark(base, Key::Terminator).filter(|&end| self.proves(Comparison::Le, offset, end))?;
        self.measured.push(base);
        let length = self.math(BinaryOp::Sub, end, offset);
        self.cx.terms.restrict(length, &Facts::within(IntRange::NON_NEGATIVE));
        Some(length)
    }

    /// Works out what a write of `length` bytes does to the marks. Writes leave them alone until [`Self::move_marks`].
    pub fn plan_marks(&mut self, location: &Location, length: Term, data: Data) -> Moves {
        let most = self.facts(length).range().hi.clamp(0, MAX_OBJECT_BYTES.into()) as u64 * 8;
        let dropped = self.move_totals(location, most, None).and(self.move_prefixes(location, most, &|_, _, _| None));
        dropped.expect("without a value they are only dropped");
        self.plan_moves(location, length, data)
    }

    /// The same once the prefixes have been seen to.
    pub(super) fn plan_moves(&mut self, location: &Location, length: Term, data: Data) -> Moves {
        let mut moves = Moves(Vec::new(), std::mem::replace(&mut self.is_marking, true));
        let is_fixed = location.as_exact().is_some() && self.exact_int(length).is_some();
        for (base, grid) in location.parts.iter().filter(|_| !moves.1) {
            let (base, has_marks) = (*base, self.memory.block(self.cx, *base).has_marks());
            let Some(size) = (has_marks || !is_fixed).then(|| self.element_size(base)).flatten() else {
                let keys = [Key::Written, Key::Terminator].into_iter().filter(|_| has_marks);
                moves.0.extend(keys.map(|key| Move { base, key, to: None }));
                continue;
            };
            // A position that is computed from the array's own cells does not outlast the write.
            let is_own = |var: sextant_channels::Var| matches!(self.cx.owners[var.id as usize], (owner, key) if owner == base && !key.is_mark());
            let names_cells =
                location.offset.into_iter().chain([length]).any(|term| self.cx.terms.mentions(term, is_own));
            let span = self.marked_place(location).filter(|_| !names_cells);
            let span = span.map(|(_, offset)| (offset, self.math(BinaryOp::Add, offset, length)));
            let first = self.int((grid.start / 8).into());
            if self.cx.settings.has_segments
                && let Some(to) = self.move_written(base, size, span, first, data)
            {
                moves.0.push(Move { base, key: Key::Written, to: Some((to, None)) });
            }
            if self.cx.settings.has_strings
                && size == 1
                && let Some(to) = self.move_terminator(base, span, first, data)
            {
                moves.0.push(Move { base, key: Key::Terminator, to });
            }
        }
        moves
    }

    fn move_written(
        &mut self,
        base: Base,
        size: u64,
        span: Option<(Term, Term)>,
        first: Term,
        data: Data,
    ) -> Option<Term> {
        if data == Data::MaybeUnwritten {
            let (mark, start) = (self.mark(base, Key::Written)?, span.map_or(first, |span| span.0));
            let (bytes, least) = (self.math_with(BinaryOp::Mul, mark, size.into()), self.facts(mark).range().lo);
            let kept = self.int(least.min(self.facts(first).range().lo / i128::from(size)));
            return (!self.proves(Comparison::Le, bytes, start)).then_some(kept);
        }
        let (offset, end) = span.filter(|_| self.memory.block(self.cx, base).fill.maybe_unwritten())?;
        let mark = self.written(base, size);
        let bytes = self.math_with(BinaryOp::Mul, mark, size.into());
        if self.proves(Comparison::Le, end, bytes) || !self.proves(Comparison::Le, offset, bytes) {
            return None;
        }
        let length = self.math(BinaryOp::Sub, end, offset);
        if self.sharp(length).range() == IntRange::exact(size.into()) && self.proves(Comparison::Ge, offset, bytes) {
            return Some(self.math_with(BinaryOp::Add, mark, 1));
        }
        // A write that may end before the mark still leaves everything before its own end written.
        (self.proves(Comparison::Ge, end, bytes) || self.exact_int(mark).is_some_and(|count| count <= 1))
            .then(|| self.math_with(BinaryOp::Div, end, size.into()))
    }

    /// `None` if the terminator stays where it is.
    fn move_terminator(
        &mut self,
        base: Base,
        span: Option<(Term, Term)>,
        first: Term,
        data: Data,
    ) -> Option<Option<(Term, Option<Term>)>> {
        let mark = self.mark(base, Key::Terminator);
        if mark.is_some_and(|mark| self.proves(Comparison::Lt, mark, span.map_or(first, |span| span.0))) {
            return None;
        }
        // A library function may go on using a length that it has measured.
        let is_in_use = self.measured.contains(&base) && !matches!(data, Data::Text | Data::Terminated);
        let Some((offset, end)) = span.filter(|_| !is_in_use) else { return mark.map(|_| None) };
        let zero = match data {
            Data::Zeros if self.proves(Comparison::Lt, offset, end) => offset,
            Data::Text | Data::Terminated => self.math_with(BinaryOp::Sub, end, 1),
            Data::MaybeUnwritten => return mark.map(|_| None),
            _ => {
                let mark = mark?;
                if !self.proves(Comparison::Le, end, mark) {
                    return Some(None);
                }
                let earlier = self.some_int(self.facts(offset).range().join(self.facts(mark).range()));
                return (data != Data::Character).then_some(Some((earlier, None)));
            }
        };
        let characters = mark.unwrap_or_else(|| {
            let (earliest, _) = self.terminator_by_cells(base);
            self.int(earliest.into())
        });
        let (least, most) =
            (self.facts(characters).range().lo.min(self.facts(offset).range().lo), self.facts(zero).range().hi);
        let is_reached = self.proves(Comparison::Le, offset, characters);
        if is_reached && data != Data::Terminated {
            return Some(Some((zero, None)));
        }
        let written = self.written(base, 1);
        let is_string = is_reached || mark.is_some() || self.proves(Comparison::Le, offset, written);
        let names_mark =
            mark.is_some_and(|mark| self.cx.terms.mentions(zero, |var| self.cx.terms.node(mark) == Node::Var(var)));
        is_string.then(|| Some((self.some_int(IntRange::new(least, most)), Some(zero).filter(|_| !names_mark))))
    }

    /// Ends the write that some moves were planned for.
    pub fn move_marks(&mut self, Moves(moves, was_marking): Moves) -> Reach {
        self.is_marking = was_marking;
        for Move { base, key, to } in moves {
            let Some((value, limit)) = to else {
                self.drop_extras(base, |own, _| own == key);
                continue;
            };
            self.replace(base, key, MARK, Value::from(value).into())?;
            if let (Some(mark), Some(limit)) = (self.mark(base, key), limit) {
                self.require(Comparison::Le, mark, limit)?;
            }
        }
        Ok(())
    }

    /// Copies `length` bytes between checked locations, and lets the marks follow.
    pub fn copy_marked(&mut self, to: &Location, from: &Location, length: Term) -> Reach {
        let data = self.data_at(to, from, length);
        let (lengths, moves) = (*self.sharp(length).ints(), self.plan_marks(to, length, data));
        self.copy(to, from, &lengths)?;
        self.move_marks(moves)
    }

    /// The same for a pattern.
    pub fn set_marked(&mut self, to: &Location, pattern: Pattern, length: Term) -> Reach {
        let (lengths, moves) = (*self.sharp(length).ints(), self.plan_marks(to, length, pattern.into()));
        self.set(to, pattern, &lengths)?;
        self.move_marks(moves)
    }

    /// What a copy puts in its bytes, as far as its target can gain from knowing it.
    pub(super) fn data_at(&mut self, to: &Location, from: &Location, length: Term) -> Data {
        let lengths = self.facts(length).range();
        let is_fixed = to.as_exact().is_some() && lengths.as_exact().is_some();
        let mut blocks = to.parts.iter().map(|part| self.memory.block(self.cx, part.0));
        let gains =
            !self.is_marking && blocks.any(|block| block.has_marks() || !is_fixed && block.fill.maybe_unwritten());
        let is_short = lengths.hi <= i128::from(SEARCHED_BYTES);
        match gains && (self.is_marked_written(from, length) || is_short && !self.has_unwritten_cells(from, lengths)) {
            true => Data::Written,
            false => Data::MaybeUnwritten,
        }
    }

    /// What a scalar puts in its bytes.
    pub(super) fn data_of(&self, stored: &Stored, ty: Scalar) -> Data {
        let facts = match stored {
            Stored::Blank(fill) if fill.maybe_unwritten() => return Data::MaybeUnwritten,
            Stored::Datum(datum) if datum.maybe_unwritten => return Data::MaybeUnwritten,
            Stored::Word(word) if word.is_number() => super::machine::word_facts(*word, ty),
            Stored::Datum(super::Datum { value: Some(Value { term, targets: None, .. }), .. }) => self.facts(*term),
            _ => return Data::Written,
        };
        match facts {
            Facts::Int(facts) if ty.bits() == 8 && facts.range == IntRange::ZERO => Data::Zeros,
            Facts::Int(facts) if ty.bits() == 8 && !facts.contains(0) => Data::Character,
            _ => Data::Written,
        }
    }
}
