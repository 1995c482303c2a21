//! The null pointer that ends an array of pointers, as that of `argv` does.
//!
//! The element at the byte [`Key::NullEnd`] is null, and each one before it points to an object.

use sextant_channels::{Reach, Term};
use sextant_ir::{BinaryOp, Comparison, Scalar};

use crate::arrays::fact::{ArrayFact, Incoming, Overwrite};
use crate::arrays::marks::{self, MARK};
use crate::cells::pair::{Pair, Stop};
use crate::cells::stored::Stored;
use crate::cells::summaries;
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::{Key, Slot};
use crate::objects::location::Location;
use crate::objects::targets::Targets;
use crate::state::machine::Machine;
use crate::state::value::{Datum, Peek, Value};

pub struct NullEnd;

impl ArrayFact for NullEnd {
    fn read(&self, m: &mut Machine, location: &Location, ty: Scalar, stored: Stored) -> Reach<Stored> {
        let (Some([offset, end]), Some(mut value)) = (place(m, location, ty), written_value(&stored)) else {
            return Ok(stored);
        };
        // What a test has shown of its offset then holds for the next read.
        value.term = summaries::load_term(m, location, ty, value.term).unwrap_or(value.term);
        if m.proves(Comparison::Lt, offset, end) {
            let targets = Targets::new(m.spread(&value).into_iter().filter(|own| own.base != Base::NONE));
            value.targets = targets.or(value.targets);
        } else if m.is_testing && m.exact_int(value.term).is_none() {
            m.peeks.push(Peek { byte: value.term, offset, end, is_first: false });
        }
        Ok(value.into())
    }

    fn before_write(&self, m: &mut Machine, &Overwrite { location, incoming, .. }: &Overwrite) -> Reach {
        for &(base, _) in &location.parts {
            let is_kept = marks::mark(m, base, Key::NullEnd).is_none()
                || matches!(incoming, Incoming::Scalar { ty, new, .. } if is_harmless(m, location, ty, new));
            if !is_kept {
                Writer::of(m, base).drop_extras(|key, _| key == Key::NullEnd);
            }
        }
        Ok(())
    }

    fn foreign_write(&self, m: &mut Machine, _: Base, write: &Overwrite, _: bool) -> Reach {
        self.before_write(m, write)
    }

    fn align(&self, pair: &mut Pair, base: Base, _: &[Vec<Slot>; 2]) -> Result<(), Stop> {
        marks::keep_if_shared(pair, base, Key::NullEnd)
    }
}

/// Says that the last element of a new array of pointers is its only null.
pub fn end_in_null(m: &mut Machine, base: Base) -> Reach {
    let size = m.size(base);
    let end = m.math_with(BinaryOp::Sub, size, (m.cx.program.target.pointer_bits / 8).into());
    Writer::of(m, base).replace(Key::NullEnd, MARK, Value::from(end).into())
}

/// The offset of an access to one whole element, and that of the null.
fn place(m: &mut Machine, location: &Location, ty: Scalar) -> Option<[Term; 2]> {
    let is_plain = matches!(ty, Scalar::Pointer { .. }) && !location.is_volatile && !location.is_preempted;
    let ((base, offset), width) = (is_plain.then(|| marks::marked_place(m, location))??, u64::from(ty.bits()));
    let grid = &location.parts[0].1;
    (grid.start.is_multiple_of(width) && grid.unit().is_multiple_of(width)).then_some(())?;
    Some([offset, marks::mark(m, base, Key::NullEnd)?])
}

fn written_value(stored: &Stored) -> Option<Value> {
    let Stored::Datum(Datum { value, maybe_unwritten: false }) = stored else { return None };
    value.clone()
}

/// Whether a store puts the address of an object before the null.
fn is_harmless(m: &mut Machine, location: &Location, ty: Scalar, new: &Stored) -> bool {
    let value = (!matches!(new, Stored::Piece(_))).then(|| Stored::Datum(new.clone().into_datum(m, ty)));
    value.as_ref().and_then(written_value).is_some_and(|own| m.spread(&own).iter().all(|own| own.base != Base::NONE))
        && place(m, location, ty).is_some_and(|[offset, end]| m.proves(Comparison::Lt, offset, end))
}
