//! The written prefix of an array: the elements before its [`Key::Written`] have been written. Any other object gets one
//! if it is filled byte by byte.

use sextant_channels::value::IntRange;
use sextant_channels::{Reach, Term};
use sextant_ir::{BinaryOp, Comparison, Scalar};

use crate::arrays::fact::{ArrayFact, Data, Move, Overwrite, Stretch};
use crate::arrays::marks;
use crate::cells::pair::{Pair, Side, Stop};
use crate::cells::stored::Stored;
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::{Fill, Key, Slot};
use crate::objects::location::Location;
use crate::state::machine::Machine;
use crate::state::value::Datum;

pub struct WrittenPrefix;

impl ArrayFact for WrittenPrefix {
    fn read(&self, m: &mut Machine, location: &Location, ty: Scalar, mut stored: Stored) -> Reach<Stored> {
        let length = m.int(ty.bits().div_ceil(8).into());
        if let Stored::Blank(Fill::Unknown { maybe_unwritten })
        | Stored::Datum(Datum { value: Some(_), maybe_unwritten }) = &mut stored
        {
            *maybe_unwritten = *maybe_unwritten && !marks::is_marked_written(m, location, length);
        }
        Ok(stored)
    }

    fn plan(&self, m: &mut Machine, Stretch { base, size, span, first, data }: Stretch) -> Option<Move> {
        let to = m.cx.settings.has_segments.then(|| move_written(m, base, size, span, first, data))??;
        Some(Move { base, key: Key::Written, to: Some((to, None)) })
    }

    fn foreign_write(&self, m: &mut Machine, base: Base, _: &Overwrite, maybe_unwritten: bool) -> Reach {
        Writer::of(m, base).drop_extras(|key, _| key == Key::Written && maybe_unwritten);
        Ok(())
    }

    fn align(&self, pair: &mut Pair, base: Base, differences: &[Vec<Slot>; 2]) -> Result<(), Stop> {
        let may_differ = pair.cx.settings.has_segments
            && differences[0].len() != differences[1].len()
            && pair.block(Side::Left, base).fill.maybe_unwritten()
            && (marks::element_size(&mut pair.machine(Side::Left), base).is_some()
                || pair.cx.bases[base].size > Some(1) && differences.iter().flatten().all(|slot| slot.ty.bits() == 8));
        marks::align(pair, base, Key::Written, may_differ, |m, base| match marks::written_unit(m, base) {
            Some(size) => IntRange::exact(marks::written_by_cells(m, base, size).into()),
            None => IntRange::EMPTY,
        })
    }
}

fn move_written(
    m: &mut Machine,
    base: Base,
    size: u64,
    span: Option<(Term, Term)>,
    first: Term,
    data: Data,
) -> Option<Term> {
    if data == Data::MaybeUnwritten {
        let (mark, start) = (marks::mark(m, base, Key::Written)?, span.map_or(first, |span| span.0));
        let (bytes, least) = (m.math_with(BinaryOp::Mul, mark, size.into()), m.facts(mark).range().lo);
        let kept = m.int(least.min(m.facts(first).range().lo / i128::from(size)));
        return (!m.proves(Comparison::Le, bytes, start)).then_some(kept);
    }
    let (offset, end) = span.filter(|_| m.memory.block(m.cx, base).fill.maybe_unwritten())?;
    let mark = marks::written(m, base, size);
    let bytes = m.math_with(BinaryOp::Mul, mark, size.into());
    if m.proves(Comparison::Le, end, bytes) || !m.proves(Comparison::Le, offset, bytes) {
        return None;
    }
    let length = m.math(BinaryOp::Sub, end, offset);
    if m.sharp(length).range() == IntRange::exact(size.into()) && m.proves(Comparison::Ge, offset, bytes) {
        return Some(m.math_with(BinaryOp::Add, mark, 1));
    }
    // A write that may end before the mark still leaves everything before its own end written.
    (m.proves(Comparison::Ge, end, bytes) || m.exact_int(mark).is_some_and(|count| count <= 1))
        .then(|| m.math_with(BinaryOp::Div, end, size.into()))
}
