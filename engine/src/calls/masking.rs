//! What the call of a function does to interrupts: it may mask them, unmask them, or let a handler start.
//! One of a kernel may also call a function of the program first.

use sextant_ir::FuncId;
use sextant_memory::preemption::{registers, sections};

use super::outside::start_alone;
use crate::control::orders::each_quietly;
use crate::interpreter::Interpreter;
use crate::partitioning::State;

/// A function that unmasks has done so before its body runs, and one that masks does so after it.
#[inline(never)]
pub fn masking_call<'p, I: Interpreter<'p>>(
    it: &mut I,
    function: FuncId,
    mut state: State,
    mut call: impl FnMut(&mut I, State) -> State,
) -> State {
    let schedule = it.view().schedule;
    for &(_, handler) in schedule.gates.iter().filter(|gate| gate.0 == function) {
        each_quietly(it.cx(), &mut state, |machine| registers::enable(machine, handler));
    }
    let (program, site) = (it.cx().program, it.cx().findings.site);
    let called = schedule.library.kernels().find(program, function).and_then(|own| own.1.calls.as_ref());
    if let Some(first) = called.and_then(|name| program.functions.iter().position(|own| own.name == *name)) {
        start_alone(it, FuncId(first as u32), &mut state);
        it.cx().findings.site = site;
    }
    let masking = schedule.maskings.get(&function).copied();
    if let Some(masking) = masking {
        each_quietly(it.cx(), &mut state, |machine| sections::before_call(machine, masking));
    }
    state = call(it, state);
    if let Some(masking) = masking {
        each_quietly(it.cx(), &mut state, |machine| sections::after_call(machine, masking));
    }
    state
}
