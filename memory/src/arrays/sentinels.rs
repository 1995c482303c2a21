//! A zero in an array of bytes, which need not be the first.
//!
//! The byte at its [`Key::Sentinel`] is zero. A string gets one where it ended, when bytes that may be zero are written
//! before that, as when it is moved towards the start of its array. A scan that began earlier still stops there.

use sextant_channels::Reach;
use sextant_ir::{Comparison, Scalar};

use crate::arrays::fact::{self, ArrayFact, Data, Move, Overwrite, Stretch};
use crate::arrays::marks::{self, MARK};
use crate::arrays::terminators;
use crate::cells::pair::{Pair, SIDES, Stop};
use crate::cells::stored::Stored;
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::{Key, Slot};
use crate::objects::location::Location;
use crate::state::machine::Machine;
use crate::state::value::Value;

pub struct Sentinel;

impl ArrayFact for Sentinel {
    fn read(&self, m: &mut Machine, location: &Location, ty: Scalar, stored: Stored) -> Reach<Stored> {
        Ok(terminators::peek(m, location, ty, stored, Key::Sentinel))
    }

    fn plan(&self, m: &mut Machine, Stretch { base, span, data, .. }: Stretch) -> Option<Move> {
        let to = match marks::mark(m, base, Key::Sentinel) {
            Some(zero) => {
                let is_spared = span.is_some_and(|(from, to)| {
                    m.proves(Comparison::Le, to, zero) || m.proves(Comparison::Lt, zero, from)
                });
                (!is_spared).then_some(None)?
            }
            None if matches!(data, Data::Written | Data::MaybeUnwritten) => {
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
        let [owner, other] = if sentinels[0] { SIDES } else { [SIDES[1], SIDES[0]] };
        if terminators[other as usize] && (sentinels[0] || fact::may_make(pair, base, "sentinels")) {
            return pair.on(other, |m| {
                let end = marks::mark(m, base, Key::Terminator).expect("it has a terminator");
                Writer::of(m, base).replace(Key::Sentinel, MARK, Value::from(end).into())
            });
        }
        if sentinels[0] {
            pair.grow(base)?;
        }
        Writer::of(&mut pair.machine(owner), base).drop_extras(|key, _| key == Key::Sentinel);
        Ok(())
    }
}
