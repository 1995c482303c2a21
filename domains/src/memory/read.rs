//! Reading bits as a type: from one cell, or synthesized from the cells and the background that they overlap.

use sextant_channels::value::{FloatRange, IntRange};
use sextant_channels::{Facts, Node, Reach, Term, Unreachable};
use sextant_ir::{BinaryOp, FloatKind, IntType, Scalar};
use triomphe::Arc;

use super::block::{Content, Fill, Key, MAX_OBJECT_BYTES, Piece, Slot};
use super::exact::shift_of;
use super::layout::BYTE;
use super::machine::any;
use super::summary::Hull;
use super::{Base, Datum, Location, Machine, Value, Word};

/// An object up to this many bits gets a cell for every read of its unknown background, and a larger one only for
/// the reads of a test.
const SMALL_OBJECT: u64 = 2048;
/// A stretch under summaries is taken cell by cell up to this many bits.
const EXPANDED_BITS: u64 = 1 << 17;

/// What some bits hold, on the way from a read to a write.
#[derive(Clone, Debug)]
pub enum Stored {
    Word(Word),
    Datum(Datum),
    Piece(Arc<Piece>),
    Blank(Fill),
}

impl From<Value> for Stored {
    fn from(value: Value) -> Stored {
        Stored::Datum(value.into())
    }
}

/// The bits `at..end` of an object. Unless it is blank, it is one value of type `ty`.
#[derive(Clone, Debug)]
pub struct Item {
    pub at: u64,
    pub end: u64,
    pub ty: Scalar,
    pub stored: Stored,
}

pub fn unsigned(bits: u64) -> Scalar {
    Scalar::Int(IntType::unsigned(bits as u8))
}

impl Machine<'_, '_> {
    /// What a checked location holds.
    pub fn read(&mut self, location: &Location, ty: Scalar) -> Reach<Datum> {
        let stored = self.read_stored(location, ty)?;
        Ok(self.datum(stored, ty))
    }

    pub(super) fn read_stored(&mut self, location: &Location, ty: Scalar) -> Reach<Stored> {
        self.reads.extend(location.parts.iter().map(|part| part.0));
        if location.is_volatile || location.parts.is_empty() && location.address.is_some() {
            return Ok(self.read_volatile(location, ty).into());
        }
        if let Some((base, at)) = location.as_exact() {
            let stored = self.read_cell(base, at, ty)?;
            // A handler may change it again before the next read, even of the same expression.
            return if location.is_preempted { Ok(self.frozen(stored)) } else { self.read_marks(location, ty, stored) };
        }
        let mut hull = Hull::default();
        for (base, grid) in &location.parts {
            self.read_grid(*base, grid, ty, &mut hull);
        }
        if location.is_device || location.is_wild {
            self.absorb(&mut hull, Stored::Blank(Fill::UNKNOWN), ty);
        }
        if location.is_preempted {
            let datum = self.hull_datum(hull, ty);
            return Ok(self.frozen(Stored::Datum(datum)));
        }
        let entries = hull.entries.take();
        let mut datum = self.hull_datum(hull, ty);
        if let Some(value) = datum.value.as_mut().filter(|value| value.targets.is_none())
            && let Some(load) = self.load_term(location, ty, value.term)
        {
            value.term = load;
            entries.into_iter().for_each(|entries| self.cx.terms.set_table(load, entries));
        }
        if datum.value.is_none() && !datum.maybe_unwritten {
            return Err(Unreachable);
        }
        self.read_marks(location, ty, Stored::Datum(datum))
    }

    /// The symbolic location of an imprecise access, which is the same for the next read from the same offset.
    pub(super) fn load_term(&mut self, location: &Location, ty: Scalar, value: Term) -> Option<Term> {
        let ([(base, grid)], offset) = (location.parts.as_slice(), location.offset?) else { return None };
        let (node, facts) = (Node::Load(self.cx.contents(*base, ty, grid), offset, value), self.facts(value));
        (!self.cx.bases[*base].is_weak && !location.is_volatile)
            .then(|| self.cx.terms.given(node, super::sort(ty), facts))
    }

    fn read_volatile(&mut self, location: &Location, ty: Scalar) -> Value {
        let range = self.input_range(location, ty);
        // What the program stored there may come back, as an address that is no longer known for one.
        self.expose(self.addresses_in(location, ty.bits().into()));
        self.constant(range, ty).into()
    }

    /// Reads at an exact offset, and makes a cell for the value where that lets a later test be remembered.
    fn read_cell(&mut self, base: Base, at: u64, ty: Scalar) -> Reach<Stored> {
        let (block, end) = (self.memory.block(self.cx, base), at + u64::from(ty.bits()));
        let found = block.get(Key::Slot(at), ty).map(|content| (Some((base, at, ty)), content));
        let found = found.or_else(|| block.get(Key::View(at), ty).map(|content| (None, content)));
        if let Some((origin, content)) = found.filter(|(_, content)| !matches!(content, Content::Blank(_))) {
            let is_weak = self.cx.bases[base].is_weak;
            let mut stored = self.recall(&content.clone(), is_weak);
            if let Stored::Datum(Datum { value: Some(value), .. }) = &mut stored {
                value.origin = origin.filter(|_| !is_weak);
            }
            return Ok(stored);
        }
        let is_background = block.overlapping(at, end).all(|slot| matches!(slot.content, Content::Blank(_)));
        let is_whole = block.slot(at, ty.bits()).is_some();
        let stored = self.stored_at(base, at, ty);
        let is_open = match &stored {
            Stored::Blank(fill) => matches!(fill, Fill::Unknown { .. }),
            Stored::Datum(datum) => datum.value.as_ref().is_some_and(|value| !self.facts(value.term).is_exact()),
            Stored::Word(_) | Stored::Piece(_) => false,
        };
        if !is_open || self.cx.bases[base].is_weak || !self.is_testing && self.capacity(base) > SMALL_OBJECT {
            return Ok(stored);
        }
        let datum = self.datum(stored, ty);
        if is_background {
            self.put(base, at, ty, Stored::Datum(datum))?;
        } else if self.is_testing && !is_whole && datum.value.as_ref().is_some_and(|value| value.targets.is_none()) {
            let content = self.realize(base, Key::View(at), ty, Stored::Datum(datum))?;
            self.memory.block_mut(self.cx, base).set(Key::View(at), ty, content);
        } else {
            return Ok(Stored::Datum(datum));
        }
        let block = self.memory.block(self.cx, base);
        match block.get(Key::Slot(at), ty).or(block.get(Key::View(at), ty)) {
            Some(Content::Cell(_)) => self.read_cell(base, at, ty),
            _ => Ok(self.stored_at(base, at, ty)),
        }
    }

    /// A value of the state, as a term. That of a summary or of a weak object is one sample of many.
    pub(super) fn recall(&mut self, content: &Content, is_weak: bool) -> Stored {
        match content {
            Content::Word(word) => Stored::Word(*word),
            Content::Piece(piece) => Stored::Piece(piece.clone()),
            Content::Blank(fill) => Stored::Blank(*fill),
            Content::Cell(cell) => {
                let term = self.node(if is_weak { Node::Sample(cell.var) } else { Node::Var(cell.var) }, cell.var.sort);
                let value = Some(Value::new(term, cell.targets.clone()));
                Stored::Datum(Datum { value, maybe_unwritten: cell.maybe_unwritten })
            }
        }
    }

    pub(super) fn datum(&mut self, stored: Stored, ty: Scalar) -> Datum {
        let mut datum = match stored {
            Stored::Datum(datum) => datum,
            Stored::Word(word) => return self.word(word, ty).into(),
            Stored::Blank(Fill::Unwritten) => return Datum { value: None, maybe_unwritten: true },
            Stored::Blank(Fill::Zero) => return Value::from(self.zero(ty)).into(),
            Stored::Blank(Fill::Unknown { maybe_unwritten }) => {
                return Datum { value: Some(self.unknown(ty)), maybe_unwritten };
            }
            Stored::Piece(piece) => {
                self.expose(piece.targets.bases());
                return self.unknown(ty).into();
            }
        };
        // The variable of a pointer has room for signed offsets, which an absolute address does not use.
        if let (Scalar::Pointer { .. }, Some(Value { term, targets: None, .. })) = (ty, &mut datum.value) {
            self.cx.terms.restrict(*term, &any(ty));
        }
        datum
    }

    /// The size in bytes of an object that exists.
    pub fn size(&mut self, base: Base) -> Term {
        let info = &self.cx.bases[base];
        match (info.size, self.memory.block(self.cx, base).size().cloned()) {
            (_, Some(size)) => {
                let stored = self.recall(&size.content, info.is_weak);
                self.datum(stored, size.ty).value.expect("a size is written").term
            }
            (size, None) => self.int(size.unwrap_or(0).into()),
        }
    }

    /// The greatest size that an object may have, in bits.
    pub(super) fn capacity(&mut self, base: Base) -> u64 {
        let size = self.size(base);
        self.facts(size).range().hi.clamp(0, i128::from(MAX_OBJECT_BYTES) + 16) as u64 * 8
    }

    /// Reads at an exact offset, and makes no cell.
    pub(super) fn stored_at(&mut self, base: Base, at: u64, ty: Scalar) -> Stored {
        let (block, is_weak) = (self.memory.block(self.cx, base), self.cx.bases[base].is_weak);
        if let Some(slot) = block.slot(at, ty.bits()).cloned() {
            let stored = self.recall(&slot.content, is_weak);
            return self.retype(stored, slot.ty, ty);
        }
        let items = self.items(base, at, at + u64::from(ty.bits()));
        self.assemble(items, ty)
    }

    /// Everything in `from..to`, in order.
    pub(super) fn items(&mut self, base: Base, from: u64, to: u64) -> Vec<Item> {
        let slots: Vec<Slot> = self.memory.block(self.cx, base).overlapping(from, to).cloned().collect();
        let (mut items, mut next) = (Vec::with_capacity(slots.len() + 1), from);
        for slot in &slots {
            self.background(base, next, slot.at, &mut items);
            self.fragment(base, slot, false, from.max(slot.at), to.min(slot.end()), &mut items);
            next = slot.end();
        }
        self.background(base, next, to, &mut items);
        items
    }

    /// What lies in a stretch without slots.
    fn background(&mut self, base: Base, from: u64, to: u64, items: &mut Vec<Item>) {
        if from >= to {
            return;
        }
        let blank = |at, end, fill| Item { at, end, ty: BYTE, stored: Stored::Blank(fill) };
        let (mut fill, mut cells) = (self.memory.block(self.cx, base).fill, Vec::new());
        let summaries = self.summaries_over(base, from, to);
        if to - from > EXPANDED_BITS && !summaries.is_empty() {
            let covered: u64 = summaries
                .iter()
                .map(|(leaf, _)| leaf.grid.touching(leaf.width(), from, to).count() as u64 * leaf.width())
                .sum();
            let is_hidden = covered == to - from && summaries.len() == 1;
            let maybe_unwritten =
                !is_hidden && fill.maybe_unwritten() || summaries.iter().any(|(_, content)| content.maybe_unwritten());
            self.expose(summaries.iter().flat_map(|(_, content)| content.bases()));
            fill = Fill::Unknown { maybe_unwritten };
        } else {
            for (leaf, content) in summaries {
                let offsets = leaf.grid.touching(leaf.width(), from, to).map(|rank| leaf.grid.nth(rank));
                cells.extend(offsets.map(|at| Slot { at, ty: leaf.ty, content: content.clone() }));
            }
            cells.sort_by_key(|cell| cell.at);
        }
        let mut next = from;
        for cell in &cells {
            items.extend((next < cell.at).then(|| blank(next, cell.at, fill)));
            self.fragment(base, cell, true, from.max(cell.at), to.min(cell.end()), items);
            next = cell.end();
        }
        items.extend((next < to).then(|| blank(next, to, fill)));
    }

    /// The bits `from..to` of one slot, or of one copy of a summary.
    pub(super) fn fragment(
        &mut self,
        base: Base,
        slot: &Slot,
        is_summary: bool,
        from: u64,
        to: u64,
        items: &mut Vec<Item>,
    ) {
        let is_weak = is_summary || self.cx.bases[base].is_weak;
        let stored = self.recall(&slot.content, is_weak);
        if (from, to) == (slot.at, slot.end()) {
            return items.push(Item { at: from, end: to, ty: slot.ty, stored });
        }
        let ty = unsigned(to - from);
        let shift = shift_of(slot.at, slot.end(), from, to, self.cx.program.target.is_big_endian);
        let stored = match stored {
            Stored::Blank(_) => stored,
            Stored::Word(word) if word.is_number() => Stored::Word(Word::from_bits(word.bits >> shift, ty)),
            _ if !slot.content.bases().is_empty() => match self.pieces(base, slot, is_weak, stored, from, to) {
                Some(pieces) => return items.extend(pieces),
                None => self.garbled(&slot.content),
            },
            _ => {
                let whole = self.retype(stored, slot.ty, unsigned(slot.ty.bits().into()));
                let mut datum = self.datum(whole, unsigned(slot.ty.bits().into()));
                datum.value = datum.value.map(|value| {
                    let high = self.math_with(BinaryOp::Shr, value.term, shift.into());
                    self.wrap(high, IntType::unsigned(ty.bits())).into()
                });
                Stored::Datum(datum)
            }
        };
        items.push(Item { at: from, end: to, ty, stored });
    }

    pub(super) fn garbled(&mut self, content: &Content) -> Stored {
        self.expose(content.bases());
        Stored::Blank(Fill::Unknown { maybe_unwritten: content.maybe_unwritten() })
    }

    /// Whole bytes of a pointer, if they can be told from those of every other.
    fn pieces(
        &mut self,
        base: Base,
        slot: &Slot,
        is_weak: bool,
        stored: Stored,
        from: u64,
        to: u64,
    ) -> Option<Vec<Item>> {
        if [slot.at, from, to].iter().any(|bit| bit % 8 != 0) {
            return None;
        }
        let stamp = match &slot.content {
            Content::Word(word) if !self.cx.bases[word.base].is_weak => 0,
            Content::Cell(cell) if is_weak || cell.maybe_unwritten => return None,
            Content::Cell(cell) => self.stamp(base, slot, cell.clone())?,
            _ => return None,
        };
        let value = self.datum(stored, slot.ty).value?;
        let (number, targets) = (*self.facts(value.term).ints(), value.targets?);
        let item = |at: u64| {
            let piece =
                Piece { index: ((at - slot.at) / 8) as u8, stamp, ty: slot.ty, number, targets: targets.clone() };
            Item { at, end: at + 8, ty: BYTE, stored: Stored::Piece(Arc::new(piece)) }
        };
        Some((from..to).step_by(8).map(item).collect())
    }

    fn stamp(&mut self, base: Base, slot: &Slot, mut cell: super::block::Cell) -> Option<u32> {
        match self.memory.block(self.cx, base).get(Key::Slot(slot.at), slot.ty)? {
            Content::Cell(current) if current.stamp != 0 => return Some(current.stamp),
            _ => {}
        }
        self.memory.last_stamp = self.memory.last_stamp.checked_add(1)?;
        cell.stamp = self.memory.last_stamp;
        self.memory.block_mut(self.cx, base).set(Key::Slot(slot.at), slot.ty, Content::Cell(cell));
        Some(self.memory.last_stamp)
    }

    /// One value of type `ty` from the items that make up its bits.
    pub(super) fn assemble(&mut self, mut items: Vec<Item>, ty: Scalar) -> Stored {
        if let [_] = items.as_slice() {
            let item = items.remove(0);
            return self.retype(item.stored, item.ty, ty);
        }
        if let Some((pointer, own)) = self.reassemble(&items) {
            return self.retype(pointer.into(), own, ty);
        }
        let (start, whole) = (items[0].at, unsigned(ty.bits().into()));
        let (mut sum, mut maybe_unwritten, mut is_written) = (self.int(0), false, false);
        for Item { at, end, ty: own, stored } in items {
            let part = unsigned(end - at);
            let bits = self.retype(stored, own, part);
            let datum = self.datum(bits, part);
            maybe_unwritten |= datum.maybe_unwritten;
            is_written |= datum.value.is_some();
            let value = datum.value.unwrap_or_else(|| self.unknown(part));
            let number = self.number(&value, part);
            let shift = shift_of(start, start + u64::from(ty.bits()), at, end, self.cx.program.target.is_big_endian);
            let placed = self.math_with(BinaryOp::Shl, number, shift.into());
            sum = self.math(BinaryOp::Add, sum, placed);
        }
        if !is_written {
            return Stored::Blank(Fill::Unwritten);
        }
        let value = Value::from(self.wrap(sum, IntType::unsigned(ty.bits())));
        let stored = match self.as_word(&value, whole) {
            Some(word) if !maybe_unwritten => Stored::Word(word),
            _ => Stored::Datum(Datum { value: Some(value), maybe_unwritten }),
        };
        self.retype(stored, whole, ty)
    }

    /// The pointer whose bytes the items are, and its type.
    pub(super) fn reassemble(&mut self, items: &[Item]) -> Option<(Value, Scalar)> {
        let Stored::Piece(first) = &items.first()?.stored else { return None };
        let belongs = |(index, item): (usize, &Item)| match &item.stored {
            Stored::Piece(piece) if usize::from(piece.index) == index && piece.stamp == first.stamp => {
                piece.stamp != 0 || (piece.ty, piece.number, &piece.targets) == (first.ty, first.number, &first.targets)
            }
            _ => false,
        };
        let is_whole = items.len() * 8 == usize::from(first.ty.bits()) && items.iter().enumerate().all(belongs);
        is_whole.then(|| {
            (Value::new(self.constant(Facts::Int(first.number), first.ty), Some(first.targets.clone())), first.ty)
        })
    }

    /// The same bits as another type of the same width.
    pub(super) fn retype(&mut self, stored: Stored, from: Scalar, to: Scalar) -> Stored {
        match stored {
            Stored::Blank(_) | Stored::Piece(_) => return stored,
            _ if from == to => return stored,
            Stored::Word(word) if word.reinterpret(to).is_some() => {
                return Stored::Word(word.reinterpret(to).unwrap_or(word));
            }
            _ => {}
        }
        let mut datum = self.datum(stored, from);
        datum.value = datum.value.map(|value| {
            if let Some(address) = self.convert_address(&value, from, to) {
                return Value::new(address.term, address.targets);
            }
            let number = self.number(&value, from);
            match (from, to) {
                (Scalar::Float(kind), _) => {
                    let bits = self.some_int(float_bits(self.facts(number).floats(), kind));
                    to.as_int().map_or_else(|| bits, |int| self.wrap(bits, int)).into()
                }
                (_, Scalar::Float(kind)) => {
                    self.constant(Facts::Float(bits_float(self.facts(number).range(), kind)), to).into()
                }
                _ => self.wrap(number, to.as_int().expect("no float")).into(),
            }
        });
        Stored::Datum(datum)
    }
}

/// The representations of finite floats of one sign are ordered as their magnitudes are.
fn float_bits(range: FloatRange, kind: FloatKind) -> IntRange {
    let bits = |value| Word::from_float(value, kind).map(|word| IntRange::exact(word.bits.into()));
    match (bits(range.lo), bits(range.hi)) {
        (Some(low), Some(high)) if range.is_finite() && range.lo.is_sign_negative() == range.hi.is_sign_negative() => {
            low.join(high)
        }
        _ => IntRange::of(IntType::unsigned(Scalar::Float(kind).bits())),
    }
}

fn bits_float(range: IntRange, kind: FloatKind) -> FloatRange {
    match Word::from_float(f64::INFINITY, kind) {
        _ if range == IntRange::ZERO => FloatRange::exact(0.0),
        Some(infinity) if IntRange::new(0, i128::from(infinity.bits) - 1).includes(range) && !range.is_empty() => {
            FloatRange::new(Word::number(range.lo as u64).float(kind), Word::number(range.hi as u64).float(kind))
        }
        _ => FloatRange::any(kind),
    }
}
