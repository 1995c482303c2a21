//! A zero in an array of bytes, which need not be the first.
//!
//! The byte at its [`Key::Sentinel`] is zero. A string gets one where it ended, when bytes that may be zero are written
//! before that, as when it is moved towards the start of its array. A scan that began earlier still stops there.
//!
//! A zero that the cells show serves as well, such as the last byte of a buffer that is never filled to its end.

use sextant_channels::{Reach, Term};
use sextant_ir::{Comparison, Scalar};

use crate::arrays::fact::{self, ArrayFact, Data, Move, Overwrite, Stretch};
use crate::arrays::marks::{self, MARK};
use crate::arrays::terminators;
use crate::cells::pair::{Pair, SIDES, Stop};
use crate::cells::stored::Stored;
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::{Content, Fill, Key, Slot};
use crate::objects::layout::{BYTE, Leaf};
use crate::objects::location::Location;
use crate::objects::word::Word;
use crate::state::machine::Machine;
use crate::state::value::Value;

/// A zero is looked for in this many slots.
const SEARCHED: usize = 4;

pub struct Sentinel;

impl ArrayFact for Sentinel {
    fn read(&self, m: &mut Machine, location: &Location, ty: Scalar, stored: Stored) -> Reach<Stored> {
        Ok(terminators::read_near(m, location, ty, stored, Key::Sentinel))
    }

    fn plan(&self, m: &mut Machine, Stretch { base, size, span, data, .. }: Stretch) -> Option<Move> {
        let to = match marks::mark(m, base, Key::Sentinel) {
            Some(zero) => {
                let is_spared = data == Data::Zeros
                    || span.is_some_and(|(from, to)| {
                        m.proves(Comparison::Le, to, zero) || m.proves(Comparison::Lt, zero, from)
                    });
                (!is_spared).then_some(None)?
            }
            // The zero that ends a text which was filled with any bytes.
            None if data == Data::Zeros
                && size == 1
                && m.cx.settings.has_strings
                && marks::mark(m, base, Key::Terminator).is_none() =>
            {
                let (from, to) = marks::mark(m, base, Key::Written).and(span)?;
                (m.exact_int(from).is_none() && m.proves(Comparison::Lt, from, to)).then_some(Some((from, None)))?
            }
            None if matches!(data, Data::Written | Data::MaybeUnwritten | Data::Zeros) => {
                let end = marks::mark(m, base, Key::Terminator)?;
                m.proves(Comparison::Le, span?.1, end).then_some(Some((end, None)))?
            }
            None => return None,
        };
        Some(Move { base, key: Key::Sentinel, to })
    }

    fn foreign_write(&self, m: &mut Machine, base: Base, _: &Overwrite, _: bool) -> Reach {
        Writer::of(m, base).drop_extras(|key, _| key == Key::Sentinel);
        Ok(())
    }

    /// The end of its string serves a side that has none.
    fn align(&self, pair: &mut Pair, base: Base, _: &[Vec<Slot>; 2]) -> Result<(), Stop> {
        let has = |pair: &Pair, key| SIDES.map(|side| pair.block(side, base).get(key, MARK).is_some());
        let (sentinels, terminators) = (has(pair, Key::Sentinel), has(pair, Key::Terminator));
        if sentinels[0] == sentinels[1] {
            return Ok(());
        }
        let other = SIDES[usize::from(sentinels[0])];
        if terminators[other as usize] && (sentinels[0] || fact::may_make(pair, base, "sentinels")) {
            return pair.on(other, |m| {
                let end = marks::mark(m, base, Key::Terminator).expect("it has a terminator");
                Writer::of(m, base).replace(Key::Sentinel, MARK, Value::from(end).into())
            });
        }
        marks::keep_if_shared(pair, base, Key::Sentinel)
    }
}

pub(super) fn is_zero(m: &Machine, base: Base, offset: u64) -> bool {
    !m.cx.bases[base].is_volatile && m.memory.block(m.cx, base).word(offset * 8, BYTE, false) == Some(Word::ZERO)
}

/// A byte at or after `offset` that is surely zero: one of the next slots, or the last of the object.
pub(super) fn by_cells(m: &mut Machine, base: Base, offset: u64) -> Option<u64> {
    let end = m.cx.bases[base].size.unwrap_or_else(|| m.capacity(base) / 8);
    let slots = m.memory.block(m.cx, base).overlapping(offset * 8, end * 8).take(SEARCHED);
    let slots = slots.filter(|slot| slot.ty.bits() == 8).map(|slot| slot.at / 8);
    let found = slots.chain(end.checked_sub(1)).find(|&at| at >= offset && is_zero(m, base, at))?;
    // A loop that reads the text stops there, though no test names that number.
    m.cx.shared.note_threshold(None, found as f64);
    Some(found)
}

/// Whether a slot is a zero in the last byte of an array, which no summary should take in.
pub(crate) fn is_last_zero(slot: &Slot, leaf: &Leaf) -> bool {
    slot.at == leaf.grid.last() && leaf.grid.unit() == 8 && slot.content == Content::Word(Word::ZERO)
}

/// Gives the last byte of a zeroed array a slot, so that it is still zero once the others have a summary.
pub(crate) fn keep_last(m: &mut Machine, base: Base, (index, leaf): (usize, &Leaf)) {
    let (block, at) = (m.memory.block(m.cx, base), leaf.grid.last());
    let is_text = m.cx.settings.has_strings && leaf.width() == 8 && leaf.grid.unit() == 8;
    let is_bare = block.get(Key::Summary(index), leaf.ty).is_none() && block.overlapping(at, at + 8).next().is_none();
    if is_text && is_bare && block.fill == Fill::Zero && m.cx.bases[base].size.is_some() {
        m.memory.block_mut(m.cx, base).insert(Slot { at, ty: leaf.ty, content: Content::Word(Word::ZERO) });
    }
}

/// Puts the sentinel of an object at a zero, and gives a term for it that outlasts any write of zeros.
pub(crate) fn put_at(m: &mut Machine, base: Base, zero: Term) -> Reach<Term> {
    Writer::of(m, base).replace(Key::Sentinel, MARK, Value::from(zero).into())?;
    Ok(marks::mark(m, base, Key::Sentinel).expect("it has just been put"))
}
