//! The end of the string in an array of bytes.
//!
//! The byte at its [`Key::Terminator`] is zero, those before it are not, and all of these are written.

use std::ops::ControlFlow;

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Node, Reach, Sort, Term};
use sextant_ir::{BinaryOp, Comparison, Scalar};

use crate::arrays::fact::{ArrayFact, Data, Move, Overwrite, Stretch};
use crate::arrays::marks::{MARK, SEARCHED_BYTES};
use crate::arrays::{marks, sentinels};
use crate::cells::pair::{Pair, Stop};
use crate::cells::pattern::Pattern;
use crate::cells::reader::Reader;
use crate::cells::stored::Stored;
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::{Content, Fill, Key, Slot};
use crate::objects::location::Location;
use crate::objects::word::Word;
use crate::state::machine::Machine;
use crate::state::value::{Datum, Peek, Value};

pub struct Terminator;

impl ArrayFact for Terminator {
    fn read(&self, m: &mut Machine, location: &Location, ty: Scalar, stored: Stored) -> Reach<Stored> {
        Ok(read_near(m, location, ty, stored, Key::Terminator))
    }

    fn plan(&self, m: &mut Machine, Stretch { base, size, span, first, data }: Stretch) -> Option<Move> {
        let to = (m.cx.settings.has_strings && size == 1).then(|| move_terminator(m, base, span, first, data))??;
        Some(Move { base, key: Key::Terminator, to })
    }

    fn foreign_write(&self, m: &mut Machine, base: Base, _: &Overwrite, _: bool) -> Reach {
        Writer::of(m, base).drop_extras(|key, _| key == Key::Terminator);
        Ok(())
    }

    fn align(&self, pair: &mut Pair, base: Base, differences: &[Vec<Slot>; 2]) -> Result<(), Stop> {
        let is_zero = |slot: &Slot| slot.ty.bits() == 8 && slot.content == Content::Word(Word::ZERO);
        let may_differ = pair.cx.settings.has_strings && differences.iter().flatten().any(is_zero);
        marks::align(pair, base, Key::Terminator, may_differ, |m, base| {
            match (marks::element_size(m, base) == Some(1)).then(|| terminator_by_cells(m, base)) {
                Some((earliest, Some(latest))) => IntRange::new(earliest.into(), latest.into()),
                _ => IntRange::EMPTY,
            }
        })
    }
}

fn is_open_byte(ty: Scalar, stored: &Stored) -> bool {
    ty.bits() == 8
        && matches!(stored, Stored::Blank(Fill::Unknown { .. }) | Stored::Datum(Datum { value: Some(_), .. }))
}

/// The offset of a byte that was read and is not known, with a mark of its array.
fn marked(m: &mut Machine, location: &Location, ty: Scalar, stored: &Stored, key: Key) -> Option<(Term, Term)> {
    let (base, offset) = is_open_byte(ty, stored).then(|| marks::marked_place(m, location))??;
    Some((offset, marks::mark(m, base, key)?))
}

/// A byte at the zero that a mark stands for is zero. A test on any other may tell where it is from that, so it is remembered.
pub(super) fn read_near(m: &mut Machine, location: &Location, ty: Scalar, stored: Stored, key: Key) -> Stored {
    match marked(m, location, ty, &stored, key) {
        Some((offset, end)) if m.proves(Comparison::Ge, offset, end) && m.proves(Comparison::Le, offset, end) => {
            Stored::Word(Word::ZERO)
        }
        Some(found) if m.is_testing => remember(m, found, ty, stored, key),
        _ => stored,
    }
}

/// Remembers a tested byte with the zeros that the cells show: the end of a constant string, or any that lies ahead.
#[inline]
pub(super) fn peek_cells(m: &mut Machine, location: &Location, ty: Scalar, stored: Stored) -> Stored {
    if !m.is_testing || !is_open_byte(ty, &stored) {
        return stored;
    }
    if let Some(found) = in_text(m, location) {
        return remember(m, found, ty, stored, Key::Terminator);
    }
    let is_worth_it = m.cx.settings.has_strings && location.as_exact().is_none();
    let Some((base, offset)) = is_worth_it.then(|| marks::marked_place(m, location)).flatten() else { return stored };
    let last = location.parts[0].1.last() / 8;
    let nearest = Some(last).filter(|&last| sentinels::is_zero(m, base, last));
    nearest.or_else(|| sentinels::by_cells(m, base, last)).into_iter().fold(stored, |stored, end| {
        let end = m.int(end.into());
        remember(m, (offset, end), ty, stored, Key::Sentinel)
    })
}

fn remember(m: &mut Machine, (offset, end): (Term, Term), ty: Scalar, stored: Stored, key: Key) -> Stored {
    let (datum, is_first) = (stored.into_datum(m, ty), key != Key::Sentinel);
    m.peeks.extend(datum.value.as_ref().map(|value| Peek { byte: value.term, offset, end, is_first }));
    Stored::Datum(datum)
}

/// The offset of a location in a constant string, which has no mark, and that of its end.
fn in_text(m: &mut Machine, location: &Location) -> Option<(Term, Term)> {
    let (base, offset) =
        (m.cx.settings.has_strings && !location.is_volatile).then(|| marks::marked_place(m, location))??;
    let is_text = m.cx.bases[base].is_read_only && marks::element_size(m, base) == Some(1);
    let (earliest, latest) = is_text.then(|| terminator_by_cells(m, base))?;
    let end = latest.filter(|&end| end == earliest)?;
    // A loop that reads the text stops there, though no test names that number.
    m.cx.shared.note_threshold(None, end as f64);
    Some((offset, m.int(end.into())))
}

/// The offset of a location in a string, and that of a zero which is not before it.
pub(crate) fn position(m: &mut Machine, location: &Location) -> Option<(Term, Term)> {
    let is_steady = m.cx.settings.has_strings && !location.is_volatile && !location.is_preempted;
    let (base, offset) = is_steady.then(|| marks::marked_place(m, location))??;
    let is_ahead = |m: &mut Machine, end: Option<Term>| end.filter(|&end| m.proves(Comparison::Le, offset, end));
    let marked = [Key::Terminator, Key::Sentinel].into_iter().find_map(|key| {
        let end = marks::mark(m, base, key);
        is_ahead(m, end)
    });
    let end = marked.or_else(|| match m.cx.bases[base].is_read_only {
        true => in_text(m, location).and_then(|(_, end)| is_ahead(m, Some(end))),
        false => sentinels::by_cells(m, base, location.parts[0].1.last() / 8).map(|end| m.int(end.into())),
    });
    Some((offset, end?))
}

/// Going by the cells: the first byte that may not be a character, and the first zero after written bytes.
fn terminator_by_cells(m: &mut Machine, base: Base) -> (u64, Option<u64>) {
    let (end, mut earliest, mut latest) = ((m.capacity(base) / 8).min(SEARCHED_BYTES), None, None);
    Reader::of(m, base).runs(0, end, |run| {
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

/// Whether no byte before an offset is zero, as far as they are written.
fn has_no_zero(m: &mut Machine, base: Base, offset: Term) -> bool {
    let end = m.facts(offset).range().hi;
    let mut is_clear = end <= i128::from(SEARCHED_BYTES);
    Reader::of(m, base).runs(0, if is_clear { end.max(0) as u64 } else { 0 }, |run| {
        is_clear = run.facts.is_none_or(|facts| !facts.contains(0));
        if is_clear { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    is_clear
}

/// `None` if the terminator stays where it is.
fn move_terminator(
    m: &mut Machine,
    base: Base,
    span: Option<(Term, Term)>,
    first: Term,
    data: Data,
) -> Option<Option<(Term, Option<Term>)>> {
    let mark = marks::mark(m, base, Key::Terminator);
    if mark.is_some_and(|mark| m.proves(Comparison::Lt, mark, span.map_or(first, |span| span.0))) {
        return None;
    }
    // A library function may go on using a length that it has measured.
    let is_in_use = m.measured.contains(&base) && !matches!(data, Data::Text | Data::Terminated);
    let Some((offset, end)) = span.filter(|_| !is_in_use) else { return mark.map(|_| None) };
    let zero = match data {
        Data::Zeros if m.proves(Comparison::Lt, offset, end) => offset,
        Data::Text | Data::Terminated => m.math_with(BinaryOp::Sub, end, 1),
        Data::MaybeUnwritten => return mark.map(|_| None),
        _ => {
            let mark = mark?;
            if !m.proves(Comparison::Le, end, mark) {
                return Some(None);
            }
            let earlier = m.at_most(mark, m.facts(offset).range().join(m.facts(mark).range()));
            return (data != Data::Character).then_some(Some((earlier, None)));
        }
    };
    let characters = mark.unwrap_or_else(|| {
        let (earliest, _) = terminator_by_cells(m, base);
        m.int(earliest.into())
    });
    let (least, most) = (m.facts(characters).range().lo.min(m.facts(offset).range().lo), m.facts(zero).range().hi);
    let written = marks::written(m, base, 1);
    let is_reached = m.proves(Comparison::Le, offset, characters)
        || mark.is_none() && m.proves(Comparison::Le, offset, written) && has_no_zero(m, base, offset);
    if is_reached && data != Data::Terminated {
        return Some(Some((zero, None)));
    }
    let is_string = is_reached || mark.is_some() || m.proves(Comparison::Le, offset, written);
    let names_mark = mark.is_some_and(|mark| m.cx.terms.mentions(zero, |var| m.cx.terms.node(mark) == Node::Var(var)));
    is_string.then(|| Some((m.some_int(IntRange::new(least, most)), Some(zero).filter(|_| !names_mark))))
}

/// The comparison that holds of a string's end when a byte that was read from it compares so with `other`.
pub(crate) fn end_given(m: &mut Machine, peek: Peek, op: Comparison, other: Term) -> Option<Term> {
    let op = match m.facts(other) {
        facts if op == Comparison::Eq && facts == Facts::int(0) && peek.is_first => Comparison::Ge,
        facts if Facts::int(0).compare(op, &facts).can_hold => return None,
        _ if m.proves(Comparison::Le, peek.offset, peek.end) => Comparison::Lt,
        _ => Comparison::Ne,
    };
    Some(m.node(Node::Compare(op, peek.offset, peek.end), Sort::Int))
}

/// The length of the string at a location, if its object has a terminator that is not before it.
pub(crate) fn marked_length(m: &mut Machine, location: &Location) -> Option<Term> {
    let (base, offset) = marks::marked_place(m, location)?;
    let end = marks::mark(m, base, Key::Terminator).filter(|&end| m.proves(Comparison::Le, offset, end))?;
    m.measured.push(base);
    let length = m.math(BinaryOp::Sub, end, offset);
    m.cx.terms.restrict(length, &Facts::within(IntRange::NON_NEGATIVE));
    Some(length)
}

/// Makes the last byte of a new object of written bytes a zero.
pub fn terminate(m: &mut Machine, base: Base) -> Reach {
    let size = m.size(base);
    if let Some(size) = m.exact_int(size) {
        Pattern::Byte(0).fill(m, base, (size as u64 - 1) * 8, size as u64 * 8)?;
    }
    if !m.cx.settings.has_strings || marks::element_size(m, base) != Some(1) {
        return Ok(());
    }
    let position = m.some_int(IntRange::new(0, m.facts(size).range().hi - 1));
    Writer::of(m, base).replace(Key::Terminator, MARK, Value::from(position).into())?;
    marks::mark(m, base, Key::Terminator).map_or(Ok(()), |mark| m.require(Comparison::Lt, mark, size))
}
