//! Loads and stores of scalars.

use std::ops::Range;

use sextant_channels::value::IntRange;
use sextant_ir::{Place, Scalar, Storage};

use super::focus::{Focus, focus};
use super::places::{self, Access, Span, Target};
use super::{Machine, expressions, references, unfolding};
use crate::context::Step;
use crate::numbers::Form;
use crate::state::Holder;
use crate::state::cells::{Cells, extent};
use crate::state::value::{Base, Fill, Value};

/// An index into a variable is taken in up to this many cases, or twice as many if it chooses among pointers.
const MAX_CASES: i128 = 8;
/// A smaller number is no address.
const LEAST_ADDRESS: i128 = 256;

/// The cells of a holder, in which no link among some bits hides a node.
pub fn cells<'a>(m: &'a mut Machine, holder: Holder, bits: Range<u64>) -> Step<&'a mut Cells> {
    match holder {
        Holder::Chunk(index) => {
            unfolding::open(m, index, bits)?;
            Ok(&mut m.state.chunks[index].cells)
        }
        Holder::Variable(variable) => {
            let fill = fill_of(m, Base::Variable(variable));
            Ok(m.state.variables.entry(variable).or_insert_with(|| Cells::new(fill)))
        }
    }
}

/// What an object holds for which a state has no cells.
pub fn fill_of(m: &Machine, base: Base) -> Fill {
    let is_local = matches!(base, Base::Variable(own) if matches!(m.cx.program[own].storage, Storage::Local(_)));
    if is_local { Fill::Unwritten } else { Fill::Unknown }
}

/// All the bits that some bytes of a holder may have.
pub fn hull(m: &Machine, offset: &Form, length: &Form) -> Step<Range<u64>> {
    let [first, last] =
        [m.range(offset)?.lo, m.range(&(offset + length))?.hi].map(|own| own.clamp(0, 1 << 60) as u64 * 8);
    Ok(first..last.max(first))
}

pub fn focus_write(m: &mut Machine, span: &Span) -> Step<(Holder, Form)> {
    match focus(m, span, true)? {
        Focus::In(holder, offset) => Ok((holder, offset)),
        Focus::Across => m.cx.refuse("a write may leave its chunk"),
    }
}

/// The first bit of a scalar, in each case, unless there are too many.
fn position(m: &mut Machine, holder: Holder, offset: &Form, ty: Scalar) -> Step<Option<u64>> {
    let most = match (holder, ty) {
        _ if offset.terms.is_empty() => return Ok(Some(offset.constant as u64 * 8)),
        (Holder::Variable(_), Scalar::Pointer { .. }) => 2 * MAX_CASES,
        (Holder::Variable(_), Scalar::Int(_) | Scalar::Bool) => MAX_CASES,
        _ => 1,
    };
    Ok(m.enumerate(offset, most)?.map(|own| own as u64 * 8))
}

/// A value is given to a device, a handler or code that is not analyzed, none of which is followed.
pub fn give_away(m: &mut Machine, value: &Value, ty: Scalar) -> Step {
    let is_wide = ty.as_int().is_some_and(|int| int.bits >= m.cx.program.target.pointer_bits);
    match value {
        Value::Address(Base::Variable(variable), _) if m.cx.program[*variable].is_read_only => {}
        Value::Number(form) => {
            m.cx.escapes.has_given_number |= is_wide && !form.terms.is_empty() && m.range(form)?.hi >= LEAST_ADDRESS
        }
        Value::Unknown | Value::Unwritten if !matches!(ty, Scalar::Pointer { .. }) => {
            m.cx.escapes.has_given_number |= is_wide
        }
        _ => return m.cx.refuse("an address is given to a device or to a handler"),
    }
    Ok(())
}

impl Machine<'_, '_> {
    pub fn load(&mut self, place: &Place, ty: Scalar) -> Step<Value> {
        let (target, bit) = places::locate(self, place, ty.bits().into(), Access::Read)?;
        let value = match target {
            Target::Object(span) => match focus(self, &span, false)? {
                Focus::In(holder, offset) => read(self, holder, [&offset, &span.length], bit, ty)?,
                Focus::Across => Value::Unwritten,
            },
            // It may not have been written, for all that is known here.
            Target::Outside => Value::Unwritten,
        };
        if value == Value::Unwritten {
            self.cx.doubt(place.loc);
        }
        // Only a character may be copied without having been written.
        Ok(if value == Value::Unwritten && ty.bits() != 8 { Value::Unknown } else { value })
    }

    pub fn store(&mut self, place: &Place, ty: Scalar, value: Value, initializes: bool) -> Step {
        let access = if initializes { Access::Initialize } else { Access::Write };
        let (target, bit) = places::locate(self, place, ty.bits().into(), access)?;
        if places::is_volatile(self, place, &target) {
            give_away(self, &value, ty)?;
        }
        if let Target::Object(span) = target { write(self, &span, bit, ty, value) } else { Ok(()) }
    }
}

fn read(m: &mut Machine, holder: Holder, [offset, length]: [&Form; 2], bit: u64, ty: Scalar) -> Step<Value> {
    let Some(at) = position(m, holder, offset, ty)?.map(|own| own + bit) else {
        let bits = hull(m, offset, length)?;
        let least = if expressions::integer(ty).is_some() { Fill::Zero } else { Fill::Unknown };
        return Ok(cells(m, holder, bits.clone())?.fill_of(&bits).max(least).into());
    };
    let own = cells(m, holder, extent(at, ty))?;
    let was_pointer = own.overlapping(&extent(at, ty)).iter().any(|cell| matches!(cell.ty, Scalar::Pointer { .. }));
    let (value, is_whole) =
        (own.read(at, ty), own.overlapping(&extent(at, ty)).iter().all(|cell| cell.bits() == extent(at, ty)));
    m.cx.escapes.has_lost_address |=
        was_pointer && !matches!(ty, Scalar::Pointer { .. }) && value.as_constant().is_none();
    // The cell keeps what it is taken for, so that a test of it is remembered.
    let kept = match (&value, ty) {
        (Value::Among(words), _) => words[m.choose(words.len())?].into(),
        (Value::Unknown, Scalar::Int(int)) if int.bits <= 64 && is_whole => Value::Number(m.fresh(IntRange::of(int))?),
        (_, Scalar::Int(int)) if int.bits > 64 => return Ok(value.fill().max(Fill::Unknown).into()),
        _ => return Ok(value),
    };
    cells(m, holder, 0..0)?.write(at, ty, kept.clone());
    Ok(kept)
}

pub fn write(m: &mut Machine, span: &Span, bit: u64, ty: Scalar, value: Value) -> Step {
    let (holder, offset) = focus_write(m, span)?;
    if let Value::Address(..) = value {
        m.cx.escapes.holding.insert(span.base);
        m.cx.escapes.has_lost_address |= !matches!(ty, Scalar::Pointer { .. }) && references::is_lasting(m.cx, holder);
    }
    let Some(at) = position(m, holder, &offset, ty)?.map(|own| own + bit) else {
        let bits = hull(m, &offset, &span.length)?;
        cells(m, holder, bits.clone())?.blur(bits, value.fill());
        return Ok(());
    };
    let own = cells(m, holder, extent(at, ty))?;
    let old = own.at(at).filter(|cell| cell.value != value).cloned();
    own.write(at, ty, value.clone());
    let replaced =
        old.filter(|_| references::is_lasting(m.cx, holder)).and_then(|cell| references::of(m, holder, &cell));
    replaced.into_iter().for_each(|own| references::note_unlinked(m, own.to, &value));
    Ok(())
}
