//! The gates of the handlers in one state. A gate is open if this task has opened it, or if another may have.

use sextant_channels::value::IntRange;
use sextant_channels::{Reach, Term};
use sextant_ir::BinaryOp;

use crate::preemption::company;
use crate::preemption::controls::Switch;
use crate::state::machine::Machine;
use crate::tasks::controller::Gate;

/// A gate is as after a reset, or as the code below a handler has it, until the task closes or opens it.
const UNTOUCHED: i128 = 0;
pub(crate) const CLOSED: IntRange = IntRange::exact(1);
pub(crate) const OPEN: IntRange = IntRange::exact(2);

fn openers<'a>(m: &'a Machine, handler: usize, gate: Gate) -> impl Iterator<Item = usize> + 'a {
    m.cx.tasks().usage.controller.openers.get(&(handler, gate)).into_iter().flatten().copied()
}

/// Whether it may be open by this task's own state, or by one of the handlers that may preempt it.
pub(crate) fn is_open_here(m: &mut Machine, handler: usize, gate: Gate, above: &[usize]) -> bool {
    let (own, tasks) = (Switch::Gate(handler, gate).get(m), m.cx.tasks());
    own.hi >= OPEN.lo
        || own.lo == UNTOUCHED
            && tasks.is_handler(tasks.current)
            && tasks.usage.controller.openers.contains_key(&(handler, gate))
        || openers(m, handler, gate).any(|opener| tasks.is_handler(opener) && above.contains(&opener))
}

fn is_opened_by_thread(m: &mut Machine, handler: usize, gate: Gate) -> bool {
    let tasks = m.cx.tasks();
    if !tasks.has_threads() || tasks.is_handler(tasks.current) {
        return false;
    }
    let threads: Vec<usize> = openers(m, handler, gate).filter(|&opener| !tasks.is_handler(opener)).collect();
    threads.into_iter().any(|thread| company::may_have_run(m, thread))
}

fn gates(m: &Machine, handler: usize) -> impl Iterator<Item = Gate> + use<> {
    let all = &m.cx.tasks().list[handler].line.gates;
    [Gate::Call, Gate::Controller, Gate::Peripheral]
        .map(|gate| all.contains(&gate).then_some(gate))
        .into_iter()
        .flatten()
}

pub(crate) fn may_all_be_open(m: &mut Machine, handler: usize, above: &[usize]) -> bool {
    gates(m, handler).all(|gate| is_open_here(m, handler, gate, above) || is_opened_by_thread(m, handler, gate))
}

/// Whether this task has closed one of its gates, and no handler opens that again.
pub(crate) fn is_shut(m: &mut Machine, handler: usize) -> bool {
    gates(m, handler).any(|gate| {
        Switch::Gate(handler, gate).get(m) == CLOSED
            && !openers(m, handler, gate).any(|own| m.cx.tasks().is_handler(own))
    })
}

/// Whether a handler that may start here need not thank other threads for all its gates.
pub(crate) fn is_let_in_here(m: &mut Machine, handler: usize, above: &[usize]) -> bool {
    gates(m, handler).next().is_none() || gates(m, handler).any(|gate| is_open_here(m, handler, gate, above))
}

/// Takes in what the handlers that may preempt this task may have opened, before they no longer can.
pub(crate) fn admit(m: &mut Machine, above: &[usize]) -> Reach {
    let tasks = m.cx.tasks();
    let is_above = |opener: &usize| tasks.is_handler(*opener) && above.contains(opener);
    let opened = tasks.usage.controller.openers.iter().filter(|own| own.1.iter().any(is_above));
    for (handler, gate) in opened.map(|own| *own.0).collect::<Vec<_>>() {
        let own = Switch::Gate(handler, gate).get(m);
        if own.hi < OPEN.lo {
            Switch::Gate(handler, gate).set(m, own.join(OPEN))?;
        }
    }
    Ok(())
}

/// Gives a gate one of some states, or leaves it unless that `is_sure`.
pub(crate) fn set(m: &mut Machine, (handler, gate): (usize, Gate), new: IntRange, is_sure: bool) -> Reach {
    let switch = Switch::Gate(handler, gate);
    let values = if is_sure { new } else { switch.get(m).join(new) };
    if new.includes(OPEN) && m.cx.findings.is_recording {
        let is_beside = !company::is_alone(m);
        m.cx.tasks_mut().add_gate_opener((handler, gate), is_beside);
    }
    switch.set(m, values)
}

pub(crate) fn may_be_untouched(m: &mut Machine, handler: usize, gate: Gate) -> bool {
    Switch::Gate(handler, gate).get(m).lo == UNTOUCHED
}

/// What a gate becomes if it is open just while one of some bits of a number is set.
pub(crate) fn by_bits(m: &mut Machine, number: Option<Term>, bits: u64) -> IntRange {
    let kept = number.map(|number| m.math_with(BinaryOp::And, number, bits.into()));
    match kept.map(|kept| m.sharp(kept).range()) {
        Some(IntRange::ZERO) => CLOSED,
        Some(kept) if !kept.contains(0) => OPEN,
        _ => CLOSED.join(OPEN),
    }
}
