//! Marks: numeric variables that cut an array of scalars into segments. This is what their kinds have in common.
//!
//! An object gets a mark when a write or a join makes its position vary. Every write to it then moves the mark or drops it.

use std::ops::ControlFlow;

use sextant_channels::value::IntRange;
use sextant_channels::{Node, Term};
use sextant_ir::{BinaryOp, Comparison, IntType, Scalar, TypeKind};

use crate::arrays::{fact, islands};
use crate::cells::pair::{Pair, SIDES, Stop};
use crate::cells::reader::Reader;
use crate::cells::stored::Stored;
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::{Content, Key};
use crate::objects::location::Location;
use crate::state::machine::Machine;
use crate::state::value::Value;

pub(crate) const MARK: Scalar = Scalar::Int(IntType::signed(64));

/// A terminator is looked for this far.
pub(crate) const SEARCHED_BYTES: u64 = 1 << 16;

/// The size in bytes of the elements, if the object is an array that may have marks.
pub(crate) fn element_size(m: &mut Machine, base: Base) -> Option<u64> {
    let info = &m.cx.bases[base];
    let is_text = |ty: sextant_ir::TypeId| matches!(m.cx.program[ty].kind, TypeKind::Array { length: Some(length @ 2..), .. } if length == m.cx.program[ty].size);
    if info.is_weak || info.is_volatile || info.size.is_some_and(|size| size <= 8) && !info.ty.is_some_and(is_text) {
        return None;
    }
    let (layout, capacity) = (m.cx.layout(base), fact::extent(m, base));
    let leaf = (layout.len() == 1).then(|| layout.leaf(0, capacity))??;
    (leaf.grid.unit() == leaf.width() && leaf.width() % 8 == 0).then(|| leaf.width() / 8)
}

/// What the written prefix counts, in bytes: the elements of an array, or the bytes of any other object of a fixed size.
/// Those need polyhedra to be of use.
pub(crate) fn written_unit(m: &mut Machine, base: Base) -> Option<u64> {
    let info = &m.cx.bases[base];
    let is_plain = !info.is_weak && !info.is_volatile && info.size.is_some() && !m.cx.is_tracked(base);
    element_size(m, base).or((is_plain && !m.cx.settings.suspects.is_empty()).then_some(1))
}

pub(crate) fn mark(m: &mut Machine, base: Base, key: Key) -> Option<Term> {
    let content = m.memory.block(m.cx, base).get(key, MARK)?.clone();
    let stored = Stored::recall(m, &content, false);
    Some(stored.into_datum(m, MARK).value?.term)
}

/// How many elements are written, going by the cells after those that an exact mark covers.
pub(crate) fn written_by_cells(m: &mut Machine, base: Base, size: u64) -> u64 {
    let (is_array, capacity) = (element_size(m, base).is_some(), m.capacity(base));
    let block = m.memory.block(m.cx, base);
    let summary = block.summaries().next();
    let has_gaps = summary.map_or(block.fill.maybe_unwritten(), |(_, summary)| summary.content.maybe_unwritten());
    let has_gaps = has_gaps || !is_array;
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

pub(crate) fn written(m: &mut Machine, base: Base, size: u64) -> Term {
    let mark = mark(m, base, Key::Written).filter(|&mark| matches!(m.cx.terms.node(mark), Node::Var(_)));
    mark.unwrap_or_else(|| {
        let count = written_by_cells(m, base, size);
        m.int(count.into())
    })
}

/// The one object of an access to whole bytes, with the offset.
pub(crate) fn marked_place(m: &mut Machine, location: &Location) -> Option<(Base, Term)> {
    let [(base, grid)] = location.parts.as_slice() else { return None };
    if location.is_device || location.is_wild || grid.start % 8 != 0 || grid.unit() % 8 != 0 {
        return None;
    }
    Some((*base, grid.as_exact().map(|at| m.int((at / 8).into())).or(location.offset)?))
}

/// Whether the marks say that `length` bytes at a location are written.
pub(crate) fn is_marked_written(m: &mut Machine, location: &Location, length: Term) -> bool {
    let has_marks = location.parts.iter().any(|part| m.memory.block(m.cx, part.0).has_marks());
    let Some((base, offset)) = has_marks.then(|| marked_place(m, location)).flatten() else { return false };
    let (Some(size), end) = (written_unit(m, base), m.math(BinaryOp::Add, offset, length)) else {
        return false;
    };
    islands::covers(m, base, offset, end)
        || [(Key::Written, 0), (Key::Terminator, 1)].into_iter().any(|(key, beyond)| {
            mark(m, base, key).is_some_and(|mark| {
                let bytes = m.math_with(BinaryOp::Mul, mark, size.into());
                let limit = m.math_with(BinaryOp::Add, bytes, beyond);
                m.proves(Comparison::Le, end, limit)
            })
        })
}

pub(crate) fn has_unwritten_cells(m: &mut Machine, location: &Location, length: IntRange) -> bool {
    let mut maybe_unwritten = false;
    for (base, grid) in &location.parts {
        let end = (i128::from(grid.last() / 8) + length.hi).min((m.capacity(*base) / 8).into());
        Reader::of(m, *base).runs(grid.start / 8, end as u64, |run| {
            maybe_unwritten |= run.maybe_unwritten;
            if maybe_unwritten { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
    }
    maybe_unwritten
}

/// Gives a mark to both sides or to neither. One is made where `by_cells` puts it in different places, which is worth
/// a look if it `may_differ`. That gives an empty range if the object cannot have the mark.
pub(crate) fn align(
    pair: &mut Pair,
    base: Base,
    key: Key,
    may_differ: bool,
    by_cells: fn(&mut Machine, Base) -> IntRange,
) -> Result<(), Stop> {
    let marks = SIDES.map(|side| pair.block(side, base).get(key, MARK).map(|mark| mark.var().is_some()));
    if marks == [None; 2] && !may_differ {
        return Ok(());
    }
    let may_make = marks[0].is_some() || fact::may_make(pair, base, "marks");
    // `None` for a side that keeps its mark, and an empty range for one that cannot have any.
    let found = SIDES.map(|side| match marks[side as usize] {
        _ if !may_make => Some(IntRange::EMPTY),
        Some(is_variable) if is_variable || key == Key::Terminator => None,
        _ => Some(by_cells(&mut pair.machine(side), base)),
    });
    let is_idle =
        marks == [None; 2] && (found[0] == found[1] || found.iter().flatten().any(|at| at.as_exact().is_none()));
    let is_lost = is_idle || found.contains(&Some(IntRange::EMPTY));
    if is_lost && marks[0].is_some() {
        pair.grow(base)?;
    }
    for side in SIDES {
        match found[side as usize] {
            _ if is_lost && marks[side as usize].is_some() => {
                Writer::of(&mut pair.machine(side), base).drop_extras(|own, _| own == key)
            }
            Some(range) if !is_lost => pair.on(side, |machine| {
                let value = Value::from(machine.some_int(range));
                Writer::of(machine, base).replace(key, MARK, value.into())
            })?,
            _ => {}
        }
    }
    Ok(())
}

/// Drops a mark that only one side has.
pub(crate) fn keep_if_shared(pair: &mut Pair, base: Base, key: Key) -> Result<(), Stop> {
    let has = SIDES.map(|side| pair.block(side, base).get(key, MARK).is_some());
    if has == [true, false] {
        pair.grow(base)?;
    }
    for side in SIDES.into_iter().filter(|&side| has[side as usize] && has != [true; 2]) {
        Writer::of(&mut pair.machine(side), base).drop_extras(|own, _| own == key);
    }
    Ok(())
}
