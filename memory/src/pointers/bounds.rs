//! Whether some bytes lie in an object, and how a message says that they may not.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Term};
use sextant_ir::BinaryOp;

use crate::findings::alarms::Failure;
use crate::findings::wording::brief;
use crate::objects::base::Base;
use crate::state::machine::Machine;
use crate::state::value::Value;

/// How `length` bytes at offset `at` may fail to lie in an object of `size` bytes.
pub(crate) fn status(m: &mut Machine, at: Term, length: Term, size: Term) -> Option<Failure> {
    let (remaining, non_negative) = (slack(m, at, length, size), Facts::within(IntRange::NON_NEGATIVE));
    match (m.status(at, &non_negative), m.status(remaining, &non_negative)) {
        (Some(Failure::Certain), _) | (_, Some(Failure::Certain)) => Some(Failure::Certain),
        (low, high) => low.or(high),
    }
}

/// Whether `length` bytes at a pointer lie in each object that it may point into.
pub fn is_inside(m: &mut Machine, pointer: &Value, length: Term) -> bool {
    m.spread(pointer).iter().all(|target| {
        if !m.cx.bases[target.base].is_object() || !m.memory.exists(m.cx, target.base) {
            return target.offsets.range == IntRange::ZERO;
        }
        let is_alone = pointer.targets.as_ref().is_some_and(|targets| targets.as_single().is_some());
        let at = if is_alone { pointer.term } else { m.some_int(target.offsets.range) };
        let size = m.size(target.base);
        status(m, at, length, size).is_none()
    })
}

pub(crate) fn slack(m: &mut Machine, at: Term, length: Term, size: Term) -> Term {
    let end = m.math(BinaryOp::Add, at, length);
    m.math(BinaryOp::Sub, size, end)
}

/// An object's name and size, for a message. It is empty when no message will be read.
pub(crate) fn describe_object(m: &mut Machine, base: Base) -> String {
    if !m.cx.findings.is_recording {
        return String::new();
    }
    let name = m.cx.bases.name(m.cx.program, base);
    if !m.cx.bases[base].is_object() || !m.memory.exists(m.cx, base) {
        return name;
    }
    let size = m.size(base);
    format!("{name} ({} bytes)", brief(m.facts(size).range()))
}

/// Whether an offset is proved to be that of a byte of an object.
pub(crate) fn is_before_end(m: &mut Machine, base: Base, offset: Term) -> bool {
    let (one, size) = (m.int(1), m.size(base));
    status(m, offset, one, size).is_none()
}
