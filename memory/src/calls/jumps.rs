//! What a `longjmp` does to memory. It writes its value to the [marker](sextant_ir::jumps) of its `setjmp`.
//!
//! A handler that jumps out is taken to end there. What it leaves in the marker tells the task below that it may land.

use sextant_channels::value::IntRange;
use sextant_channels::{Reach, Unreachable};
use sextant_ir::{Loc, Scalar};

use crate::context::Context;
use crate::objects::base::Base;
use crate::objects::location::Location;
use crate::preemption::touch::{self, Origin};
use crate::preemption::{controls, mask, publication};
use crate::state::machine::Machine;
use crate::state::value::Value;
use crate::tasks::interference::{Channel, Values};

pub fn is_marker(cx: &Context, base: Base) -> bool {
    cx.bases[base].variable().is_some_and(|variable| cx.program.is_jump_marker(variable))
}

/// No statement ends after this write, so it is shown to the other tasks here.
pub fn write_marker(m: &mut Machine, marker: Base, value: Value, loc: Loc) -> Reach {
    touch::update(m, marker, Origin::Presumed, loc)?;
    Location::start(marker).write(m, Scalar::Int(m.cx.program.target.int()), value)?;
    if m.cx.tasks.is_some() {
        publication::settle(m, 0);
        publication::publish(m);
    }
    Ok(())
}

/// What the handlers jump to a marker with.
fn left_in<'a>(cx: &'a Context, marker: Base) -> impl Iterator<Item = &'a Values> {
    cx.tasks().assumed.iter().flat_map(move |own| own.on(Channel::Left, Some(marker))).map(|own| own.1)
}

/// The markers that some handler jumps to.
pub fn targets_of_handlers<'a>(cx: &'a Context) -> impl Iterator<Item = Base> + 'a {
    let escaped = cx.tasks.iter().flat_map(|tasks| tasks.escaped());
    escaped.filter(|&base| is_marker(cx, base) && left_in(cx, base).next().is_some())
}

/// Whether a handler that jumps to a marker may start now.
pub fn may_be_taken_to(m: &mut Machine, marker: Base) -> bool {
    let preemptors = mask::preemptors(m);
    !mask::left_by(m, &preemptors, Some(marker)).is_empty()
}

/// Turns a state that such a handler has interrupted into the one at the landing. The handler may still start there as
/// far as the state knows, so each read adds what it has left.
pub fn arrive_from_handler(m: &mut Machine, marker: Base) -> Reach {
    let ty = Scalar::Int(m.cx.program.target.int());
    let mut values = Values::none(ty);
    left_in(m.cx, marker).for_each(|own| values.join(own));
    let value = values.any_one(m).value.ok_or(Unreachable)?;
    Location::start(marker).write(m, ty, value)?;
    forget_mask(m)
}

/// Lets interrupts be masked or not.
pub fn forget_mask(m: &mut Machine) -> Reach {
    if m.cx.tasks.is_some() {
        let (mask, level) = (controls::mask(m), controls::level(m));
        controls::set_mask(m, mask.join(IntRange::new(0, 1)))?;
        controls::set_level(m, level.join(IntRange::ZERO))?;
        publication::open(m)?;
    }
    Ok(())
}
