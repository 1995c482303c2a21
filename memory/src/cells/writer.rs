//! Writing a value at an exact offset. A write removes the cells that it overlaps and keeps what is left of them.

use sextant_channels::Reach;
use sextant_ir::Scalar;
use smallvec::SmallVec;

use crate::cells::reader::Reader;
use crate::cells::stored::{Item, Stored};
use crate::objects::base::Base;
use crate::objects::block::{Block, Cell, Content, Fill, Key, Object, Slot};
use crate::state::machine::Machine;
use crate::state::value::Datum;

/// Changes the cells of one object. The caller notes the write, and sees to the facts about its arrays.
pub struct Writer<'m, 'a, 'p> {
    m: &'m mut Machine<'a, 'p>,
    base: Base,
}

impl<'m, 'a, 'p> Writer<'m, 'a, 'p> {
    #[inline]
    pub fn of(m: &'m mut Machine<'a, 'p>, base: Base) -> Self {
        Writer { m, base }
    }

    /// Makes a value part of the state: exact in its slot, or else in the numeric variable of `key`.
    pub(crate) fn realize(&mut self, key: Key, ty: Scalar, stored: Stored) -> Reach<Content> {
        let content = match stored {
            Stored::Word(word) => Content::Word(word),
            Stored::Piece(piece) => Content::Piece(piece),
            Stored::Blank(fill) => Content::Blank(fill),
            Stored::Datum(Datum { value: None, .. }) => Content::Blank(Fill::Unwritten),
            Stored::Datum(Datum { value: Some(value), maybe_unwritten }) => match self.m.as_word(&value, ty) {
                Some(word) if !maybe_unwritten => Content::Word(word),
                _ => {
                    let var = self.m.cx.cell(self.base, key, ty);
                    self.m.assign_var(var, &value)?;
                    Content::Cell(Cell { var, maybe_unwritten, stamp: 0, targets: value.targets })
                }
            },
        };
        for pointee in content.bases() {
            self.m.memory.note_holder(self.m.cx, self.base, pointee);
        }
        Ok(content)
    }

    /// Gives a key that overlaps nothing else a new value.
    pub fn replace(&mut self, key: Key, ty: Scalar, stored: Stored) -> Reach {
        let content = self.realize(key, ty, stored)?;
        let block = self.m.memory.block(self.m.cx, self.base);
        let old = match key {
            Key::Slot(at) => block.slot(at, ty.bits()).map(|slot| (slot.ty, &slot.content)),
            _ => block.get(key, ty).map(|content| (ty, content)),
        };
        // A cell that only gets a new number leaves its block shared.
        if old != Some((ty, &content)) {
            if let Some(var) = old.and_then(|old| old.1.var()).filter(|&var| Some(var) != content.var()) {
                self.m.memory.numbers.forget(var, &self.m.cx.shared);
            }
            self.m.memory.block_mut(self.m.cx, self.base).set(key, ty, content);
        }
        Ok(())
    }

    /// A strong write.
    pub fn put(&mut self, at: u64, ty: Scalar, stored: Stored) -> Reach {
        let end = at + u64::from(ty.bits());
        let piece = match &stored {
            Stored::Piece(piece) => at.checked_sub(u64::from(piece.index) * 8).map(|start| (start, piece.ty)),
            _ => None,
        };
        if self.m.memory.block(self.m.cx, self.base).slot(at, ty.bits()).is_some() {
            self.replace(Key::Slot(at), ty, stored)?;
            self.drop_views(at, end);
        } else {
            // The value may name the cells that are about to go, so it is taken in first.
            let content = self.realize(Key::Slot(at), ty, stored)?;
            self.clear(at, end)?;
            self.m.memory.block_mut(self.m.cx, self.base).insert(Slot { at, ty, content });
        }
        piece.map_or(Ok(()), |(start, ty)| self.mend_pointer(start, ty))
    }

    /// Turns the bytes of a pointer back into that pointer once they are all there.
    fn mend_pointer(&mut self, at: u64, ty: Scalar) -> Reach {
        let (block, end) = (self.m.memory.block(self.m.cx, self.base), at + u64::from(ty.bits()));
        if block.overlapping(at, end).filter(|slot| matches!(slot.content, Content::Piece(_))).count() * 8
            == usize::from(ty.bits())
        {
            let items = Reader::of(self.m, self.base).items(at, end);
            if let Some((pointer, ty)) = Stored::reassemble(self.m, &items) {
                return self.put(at, ty, pointer.into());
            }
        }
        Ok(())
    }

    /// A weak write: the bits get the value, or stay as they are.
    pub(crate) fn put_weakly(&mut self, at: u64, ty: Scalar, stored: Stored) -> Reach {
        let old = Reader::of(self.m, self.base).stored_at(at, ty);
        let either = old.either(self.m, stored, ty);
        self.put(at, ty, either)
    }

    /// Removes the slots in `from..to`, which then shows the background.
    pub fn clear(&mut self, from: u64, to: u64) -> Reach {
        let slots: SmallVec<[Slot; 2]> =
            self.m.memory.block(self.m.cx, self.base).overlapping(from, to).cloned().collect();
        let mut remains = Vec::new();
        if let Some(first) = slots.first().filter(|first| first.at < from) {
            Reader::of(self.m, self.base).fragment(first, false, first.at, from, &mut remains);
        }
        if let Some(last) = slots.last().filter(|last| last.end() > to) {
            Reader::of(self.m, self.base).fragment(last, false, to, last.end(), &mut remains);
        }
        let mut kept = Vec::with_capacity(remains.len());
        for Item { at, ty, stored, .. } in remains {
            kept.push(Slot { at, ty, content: self.realize(Key::Slot(at), ty, stored)? });
        }
        for slot in &slots {
            self.m.release(&slot.content);
            self.m.memory.block_mut(self.m.cx, self.base).remove(slot.at);
        }
        for slot in kept {
            self.m.memory.block_mut(self.m.cx, self.base).insert(slot);
        }
        self.drop_views(from, to);
        Ok(())
    }

    pub(crate) fn drop_views(&mut self, from: u64, to: u64) {
        if self.m.memory.block(self.m.cx, self.base).has_views() {
            self.drop_extras(|key, ty| matches!(key, Key::View(at) if at < to && from < at + u64::from(ty.bits())));
        }
    }

    pub(crate) fn drop_extras(&mut self, goes: impl Fn(Key, Scalar) -> bool) {
        let extras = &mut self.m.memory.block_mut(self.m.cx, self.base).extras;
        let gone: Vec<_> = extras.extract_if(.., |extra| goes(extra.key, extra.ty)).collect();
        gone.iter().for_each(|extra| self.m.release(&extra.content));
    }

    /// Drops everything that an object holds but its size.
    pub(crate) fn reset(&mut self, fill: Fill) {
        let old = self.m.memory.object_or_initial(self.m.cx, self.base).clone();
        for (_, _, content) in old.0.values().filter(|(key, ..)| *key != Key::Size) {
            self.m.release(content);
        }
        let mut block = Block::new(fill);
        block.extras.extend(old.0.size().cloned());
        (_, block.maybe_freed, block.is_given, block.is_lost) = old.0.flags();
        self.m.memory.objects.insert(self.base.0, Object::new(block));
    }
}
