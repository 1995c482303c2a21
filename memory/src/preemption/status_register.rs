//! Stores that reach AVR's `SREG` by a way that the front end does not see. Each may mask or unmask.

use sextant_channels::value::IntRange;
use sextant_channels::{IntFacts, Reach};
use sextant_ir::{BASE_PRIORITY, INTERRUPT_MASK, Program, TypeId, VarId};

use crate::objects::base::Base;
use crate::objects::layout::BYTE;
use crate::objects::targets::are_wild;
use crate::preemption::{controls, mask, publication};
use crate::state::machine::Machine;
use crate::state::value::Value;

/// The variable through which the program reads and sets the mask, if it does.
pub fn mask_variable(program: &Program) -> Option<VarId> {
    named(program, INTERRUPT_MASK)
}

/// The same for `BASEPRI`.
pub fn level_variable(program: &Program) -> Option<VarId> {
    named(program, BASE_PRIORITY)
}

fn named(program: &Program, name: &str) -> Option<VarId> {
    program.variables.iter().position(|variable| variable.name == name).map(|index| VarId(index as u32))
}

/// Whether up to `length` bytes from one of some addresses may hold the register. A pointer of unknown origin has an
/// alarm of its own, and is taken to reach only objects.
pub(crate) fn may_reach(program: &Program, starts: &IntFacts, length: i128) -> bool {
    program.target.avr.map(|core| i128::from(core.status_register)).is_some_and(|address| {
        !are_wild(program, starts) && (0..length.min(address + 1)).any(|back| starts.contains(address - back))
    })
}

/// For a function with no body, which may write the `pointee` that it is given.
pub(crate) fn write_through(m: &mut Machine, pointer: &Value, pointee: Option<TypeId>) -> Reach {
    let (program, targets) = (m.cx.program, m.spread(pointer));
    let length = pointee.map_or(1, |ty| program[ty].size.max(1)).into();
    let is_reached =
        targets.iter().any(|target| target.base == Base::NONE && may_reach(program, &target.offsets, length));
    if is_reached { overwrite(m) } else { Ok(()) }
}

pub(crate) fn overwrite(m: &mut Machine) -> Reach {
    let either = IntRange::new(0, 1);
    m.cx.has_strayed = true;
    if m.cx.tasks.is_none() {
        let mask = mask_variable(m.cx.program).map(|variable| m.cx.bases.of_variable(variable));
        return mask.map_or(Ok(()), |mask| controls::set(m, mask, 0, BYTE, either));
    }
    mask::before_masking(m)?;
    controls::set_mask(m, either)?;
    publication::open(m)
}
