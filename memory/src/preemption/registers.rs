//! The events that change gates and priorities: writes to registers, and calls.

use sextant_channels::{Reach, Term};

use crate::objects::location::Location;
use crate::preemption::nvic::Store;
use crate::preemption::{gates, mask, nvic, publication};
use crate::state::machine::Machine;
use crate::tasks::controller::{Gate, SYSTICK};

/// A write of `bits` bits that may go to a device.
pub(crate) fn store(m: &mut Machine, location: &Location, bits: u64, value: Option<Term>) -> Reach {
    let (Some(addresses), Some(_)) = (location.addresses, &m.cx.tasks) else { return Ok(()) };
    let is_sure = addresses.as_exact().is_some() && location.parts.is_empty() && !location.is_wild;
    // A library function may go on past the bytes that it is sure to write.
    let store = Store { addresses, bytes: bits.div_ceil(8), value, is_sure: is_sure && value.is_some() };
    if !nvic::is_concerned(m, &store) {
        return Ok(());
    }
    // The value may name a shared variable, which is about to take in what the handlers have left.
    let changes = nvic::changes(m, &store);
    mask::before_masking(m)?;
    changes.apply(m)?;
    publication::open(m)
}

/// Opens the gate of a handler that waits for the call of a function.
pub fn enable(m: &mut Machine, handler: usize) -> Reach {
    gates::set(m, (handler, Gate::Call), gates::OPEN, true)?;
    publication::open(m)
}

/// For the call of a function of which nothing is known.
pub fn call_unknown(m: &mut Machine) -> Reach {
    if nvic::leave_to_unknown_code(m, None)? { publication::open(m) } else { Ok(()) }
}

/// A kernel takes its ticks from the system timer, if there is one.
pub(crate) fn start_ticks(m: &mut Machine) -> Reach {
    nvic::leave_to_unknown_code(m, Some(SYSTICK)).map(drop)
}
