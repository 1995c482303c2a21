//! What decides when other threads run: waits, critical sections and the lock of the scheduler.

use sextant_channels::Reach;
use sextant_channels::value::IntRange;

use crate::kernel::locks;
use crate::preemption::controls::{self, Switch};
use crate::preemption::{company, fences, gates, holdings, mask, publication};
use crate::state::machine::Machine;
use crate::tasks::accesses::unite;
use crate::tasks::locks::{Handle, Hold};

const CRITICAL: Hold = Hold { lock: Handle::CRITICAL_SECTION, is_shared: false };
const SCHEDULER: Hold = Hold { lock: Handle::SCHEDULER, is_shared: false };

/// The current thread waits, so that every other may run, whatever its priority and whatever is masked here.
pub fn block(m: &mut Machine) -> Reach {
    fences::pass(m, None)?;
    publication::open(m)?;
    let mut others = company::beside(m);
    if others.is_empty() {
        return Ok(());
    }
    m.cx.work.waits += 1;
    unite(&mut others, &mask::preemptors_if_unmasked(m));
    publication::yield_to(m, &others)?;
    gates::admit(m, &others)?;
    mask::admit_all(m, &others)
}

/// Why the current task must not wait, if there may be a reason, and whether it surely holds.
pub fn obstacle(m: &mut Machine) -> Option<(&'static str, bool)> {
    if m.cx.tasks().is_handler(m.cx.tasks().current) {
        return Some(("in a handler", true));
    }
    let (is_running, locked) = (Switch::IsRunning.get(m), holdings::get(m, SCHEDULER));
    match (controls::mask(m), controls::level(m)) {
        _ if is_running.hi == 0 => None,
        (mask, level) if mask.hi > 0 || level.hi > 0 => {
            Some(("while interrupts are masked", mask.lo > 0 || level.lo > 0))
        }
        _ => (locked.hi > 0).then_some(("while the scheduler is locked", locked.lo > 0)),
    }
}

pub fn enter_critical(m: &mut Machine) -> Reach {
    mask::before_masking(m)?;
    match m.cx.tasks().scheduler().and_then(|own| own.mask_level) {
        Some(level) => controls::set_level(m, IntRange::exact(level.into()))?,
        None => controls::set_mask(m, IntRange::ONE)?,
    }
    locks::acquire(m, CRITICAL)
}

/// The outermost one unmasks, whatever it found.
pub fn leave_critical(m: &mut Machine) -> Reach {
    let count = holdings::get(m, CRITICAL);
    let cleared = |old: IntRange| match (count.lo, count.hi) {
        (2.., _) => old,
        (_, 2..) => old.join(IntRange::ZERO),
        _ => IntRange::ZERO,
    };
    let (mask, level) = (cleared(controls::mask(m)), cleared(controls::level(m)));
    locks::count_down(m, CRITICAL, true)?;
    match m.cx.tasks().scheduler().and_then(|own| own.mask_level) {
        Some(_) => controls::set_level(m, level)?,
        None => controls::set_mask(m, mask)?,
    }
    m.cx.tasks_mut().note_level_change();
    fences::pass(m, None)?;
    publication::open(m)
}

/// Gives the mask some values, and gives those that it had, as 0 or 1.
pub fn exchange_mask(m: &mut Machine, new: IntRange) -> Reach<IntRange> {
    let old = controls::mask(m);
    mask::before_masking(m)?;
    controls::set_mask(m, as_flag(new))?;
    fences::pass(m, None)?;
    publication::open(m).map(|()| as_flag(old))
}

fn as_flag(values: IntRange) -> IntRange {
    IntRange::new((!values.contains(0)).into(), (values != IntRange::ZERO).into())
}

pub fn lock_scheduler(m: &mut Machine) -> Reach {
    mask::before_masking(m)?;
    locks::acquire(m, SCHEDULER)
}

pub fn unlock_scheduler(m: &mut Machine) -> Reach {
    locks::let_go(m, SCHEDULER)
}

/// The same for a lock that does not nest. It gives what the lock was, as 0 or 1.
pub fn exchange_scheduler_lock(m: &mut Machine, new: IntRange) -> Reach<IntRange> {
    let (old, new) = (holdings::get(m, SCHEDULER), as_flag(new));
    match new {
        IntRange::ONE if old.lo > 0 => {}
        IntRange::ONE => lock_scheduler(m)?,
        _ => {
            mask::before_masking(m)?;
            locks::count_down(m, SCHEDULER, true)?;
        }
    }
    holdings::set(m, SCHEDULER, new)?;
    publication::open(m).map(|()| as_flag(old))
}
