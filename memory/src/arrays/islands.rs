//! A written stretch of an array that does not begin at its start, as in one that is filled from its end or its middle.
//!
//! The bytes from the front of its [`Key::Island`] up to the back have been written. A join makes one where its sides have
//! written different numbers of adjacent elements, and a write that meets one of its ends moves that end.

use std::ops::ControlFlow;

use sextant_channels::{Reach, Term};
use sextant_ir::Comparison;

use crate::arrays::fact::{self, ArrayFact, Data, Move, Overwrite, Stretch};
use crate::arrays::marks::{self, MARK};
use crate::cells::pair::{Pair, SIDES, Side, Stop};
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::{Block, Content, Key, Segment, Slot};
use crate::state::Memory;
use crate::state::machine::Machine;
use crate::state::value::Value;

const ENDS: [Key; 2] = [Key::Island(Segment::Front), Key::Island(Segment::Back)];

pub struct Islands;

impl ArrayFact for Islands {
    fn plan(&self, m: &mut Machine, Stretch { base, span, data, .. }: Stretch) -> Option<Move> {
        let [front, back] = ends(m, base)?;
        if data == Data::MaybeUnwritten {
            return Some(Move { base, key: ENDS[0], to: None });
        }
        let (from, to) = span?;
        let mut covers = |end| m.proves(Comparison::Le, from, end) && m.proves(Comparison::Le, end, to);
        match (covers(back), covers(front)) {
            (true, false) => Some(Move { base, key: ENDS[1], to: Some((to, None)) }),
            (true, true) if m.proves(Comparison::Lt, back, to) => {
                Some(Move { base, key: ENDS[1], to: Some((to, None)) })
            }
            (_, true) => Some(Move { base, key: ENDS[0], to: Some((from, None)) }),
            (false, false) => None,
        }
    }

    fn foreign_write(&self, m: &mut Machine, base: Base, _: &Overwrite, maybe_unwritten: bool) -> Reach {
        Writer::of(m, base).drop_extras(|key, _| ENDS.contains(&key) && maybe_unwritten);
        Ok(())
    }

    fn align(&self, pair: &mut Pair, base: Base, differences: &[Vec<Slot>; 2]) -> Result<(), Stop> {
        let has = SIDES.map(|side| pair.block(side, base).get(ENDS[0], MARK).is_some());
        let [owner, other] = if has[0] { SIDES } else { [Side::Right, Side::Left] };
        match has {
            [true, true] => Ok(()),
            [false, false] => begin(pair, base, differences),
            [false, true] if !fact::may_make(pair, base, "islands") => {
                Writer::of(&mut pair.machine(owner), base).drop_extras(|key, _| ENDS.contains(&key));
                Ok(())
            }
            _ => {
                let m = &mut pair.machine(owner);
                let [front, back] = ends(m, base).expect("it has an island").map(|end| m.facts(end).range());
                let anchor = front.as_exact().or(back.as_exact()).unwrap_or(front.hi).clamp(0, 1 << 40) as u64;
                set(pair, other, base, written_around(pair.block(other, base), anchor))
            }
        }
    }
}

fn ends(m: &mut Machine, base: Base) -> Option<[Term; 2]> {
    Some([marks::mark(m, base, ENDS[0])?, marks::mark(m, base, ENDS[1])?])
}

/// Whether the bytes `from..to` of an object lie in its island.
pub(super) fn covers(m: &mut Machine, base: Base, from: Term, to: Term) -> bool {
    ends(m, base)
        .is_some_and(|[front, back]| m.proves(Comparison::Le, front, from) && m.proves(Comparison::Le, to, back))
}

fn set(pair: &mut Pair, side: Side, base: Base, ends: [u64; 2]) -> Result<(), Stop> {
    pair.on(side, |m| {
        ENDS.into_iter().zip(ends).try_for_each(|(key, end)| {
            let value = Value::from(m.int(end.into()));
            Writer::of(m, base).replace(key, MARK, value.into())
        })
    })
}

/// The bytes that written slots cover without a gap, on both sides of an offset.
fn written_around(block: &Block, anchor: u64) -> [u64; 2] {
    let is_written = |slot: &&Slot| !slot.content.maybe_unwritten();
    let (mut from, mut to) = (anchor * 8, anchor * 8);
    for slot in Vec::from_iter(block.overlapping(0, from).filter(is_written)).into_iter().rev() {
        from = if slot.end() >= from { slot.at } else { break };
    }
    for slot in block.overlapping(to, u64::MAX).filter(is_written) {
        to = if slot.at <= to { slot.end() } else { break };
    }
    [from.div_ceil(8), to / 8]
}

/// Makes an island around the first element that only one side has written, unless that is in its written prefix.
fn begin(pair: &mut Pair, base: Base, differences: &[Vec<Slot>; 2]) -> Result<(), Stop> {
    let [owner, other] = if differences[0].len() > differences[1].len() { SIDES } else { [Side::Right, Side::Left] };
    let (own, theirs) = (pair.block(owner, base), pair.block(other, base));
    let is_worth_it = pair.cx.settings.has_segments
        && differences[0].len() != differences[1].len()
        && own.fill.maybe_unwritten()
        && own.get(Key::Written, MARK).is_none()
        && own.get(Key::Slot(0), differences[owner as usize][0].ty).is_none();
    let is_new =
        |slot: &&Slot| !slot.content.maybe_unwritten() && theirs.overlapping(slot.at, slot.end()).next().is_none();
    let Some(first) = differences[owner as usize].iter().take_while(|_| is_worth_it).find(is_new) else {
        return Ok(());
    };
    let ours = written_around(own, first.at / 8);
    let around = ours.map(|end| written_around(theirs, end));
    let size = marks::element_size(&mut pair.machine(owner), base);
    let Some(size) = size.filter(|_| fact::may_make(pair, base, "islands")) else { return Ok(()) };
    let theirs = around.into_iter().find(|[from, to]| from < to);
    let theirs = theirs.unwrap_or_else(|| around[usize::from(has_moved_back(pair, [other, owner], ours, size))]);
    set(pair, owner, base, ours)?;
    set(pair, other, base, theirs)
}

/// Whether an index or a pointer has gone down over a stretch, from one side to the other. An empty island must lie at the
/// end that the filling starts from, or it would not be related to that cursor.
fn has_moved_back(pair: &Pair, sides: [Side; 2], [from, to]: [u64; 2], size: u64) -> bool {
    let ([before, after], cx) = (sides.map(|side| &pair.states[side as usize]), &*pair.cx);
    let exact =
        |memory: &Memory, base: Base, slot: &Slot| match memory.block(cx, base).get(Key::Slot(slot.at), slot.ty)? {
            Content::Word(word) => Some(word.int(slot.ty)),
            content => memory.numbers.view(&cx.shared).variable(content.var()?).range().as_exact(),
        };
    let (length, to, size) = (i128::from(to - from), i128::from(to), i128::from(size));
    let found = before.objects.diff(&after.objects, |base, _, object| {
        let is_cursor = |slot: &Slot| {
            let values = exact(before, Base(base), slot).zip(exact(after, Base(base), slot));
            values.is_some_and(|(old, new)| {
                [1, size].iter().any(|unit| (old - new) * unit == length && (old * unit - to).abs() <= size)
            })
        };
        let mut slots =
            object.into_iter().flat_map(|own| own.0.slots().take(16)).filter(|slot| slot.ty.as_int().is_some());
        if slots.any(is_cursor) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    found.is_break()
}
