//! A change of the mask that is no barrier to the compiler does not protect the plain accesses beside it.
//!
//! The state holds the number of the last barrier, which names the stretch of code since. A plain access may leave its
//! critical section if its stretch starts or ends with such a change. Only a program that has one pays for this.

use sextant_channels::Reach;
use sextant_channels::value::IntRange;
use sextant_ir::{IntType, Scalar, SiteId};

use crate::preemption::controls;
use crate::state::machine::Machine;
use crate::tasks::accesses::Stretches;

const NUMBER: Scalar = Scalar::Int(IntType::unsigned(32));

/// The stretches that the state may be in.
pub(crate) fn stretches(m: &mut Machine) -> Option<Stretches> {
    let range = controls::get(m, m.cx.tasks().controls.fence?, 0, NUMBER);
    Some(Stretches { first: range.lo as u32, last: range.hi as u32 })
}

fn set(m: &mut Machine, numbers: IntRange) -> Reach {
    let fence = m.cx.tasks.as_ref().and_then(|tasks| tasks.controls.fence);
    fence.map_or(Ok(()), |fence| controls::set(m, fence, 0, NUMBER, numbers))
}

/// Starts a stretch at a barrier. The start of a task and the call of a configured function have no site.
pub fn pass(m: &mut Machine, site: Option<SiteId>) -> Reach {
    set(m, IntRange::exact(i128::from(Stretches::LOOSE) + site.map_or(1, |site| i128::from(site.0) + 2)))
}

/// Before a change that is no barrier: what follows it may move up to where interrupts are unmasked.
pub fn before_loose_change(m: &mut Machine) -> Reach {
    match (controls::mask(m), stretches(m)) {
        (mask, Some(own)) if mask.contains(0) => {
            let may_be_masked = mask.hi > 0 || controls::level(m).hi > 0;
            let last = if may_be_masked { own.last } else { Stretches::LOOSE };
            set(m, IntRange::new(Stretches::LOOSE.into(), last.into()))
        }
        _ => Ok(()),
    }
}

/// After it: what came before may move down to where they are.
pub fn after_loose_change(m: &mut Machine) -> Reach {
    if let (true, Some(own)) = (m.cx.findings.is_recording && controls::mask(m).contains(0), stretches(m)) {
        let tasks = m.cx.tasks_mut();
        tasks.loose_ends.insert((tasks.current, own));
    }
    Ok(())
}
