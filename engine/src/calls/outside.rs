//! Calls from outside the program: of its entry function, its constructors, its handlers and its destructors.

use sextant_channels::Facts;
use sextant_ir::FuncId;
use sextant_memory::{Location, MAIN, Machine};

use super::callbacks::call_back;
use super::host::CallHost;
use crate::control::orders::each;
use crate::control::{Control, kill_parameters};
use crate::heap;
use crate::interpreter::Interpreter;
use crate::library::Callback;
use crate::partitioning::State;
use crate::schedule::bind_arguments;

/// Calls a function with any arguments, and gives the values that it may return.
pub fn start<'p>(it: &mut impl Interpreter<'p>, function: FuncId, state: &mut State) -> Option<Facts> {
    let Control { cx, schedule, stack, .. } = it.control();
    let program = cx.program;
    let body = program[function].body.as_ref()?;
    let level = stack.place(cx, function);
    cx.bases.select(function, level);
    each(cx, state, |memory, cx| bind_arguments(&mut Machine::new(memory, cx), schedule, function, body));
    let site = cx.findings.site;
    let jumps = it.activate(function, level, body, state);
    let cx = it.cx();
    let (mut returned, result) =
        (None::<Facts>, body.result.map(|result| (cx.bases.in_activation(function, level, result), result)));
    state.retain(|memory| {
        if let Some((base, ty)) = result.and_then(|(base, result)| Some((base, program.scalar(program[result].ty)?))) {
            let mut machine = Machine::new(memory, cx);
            if let Some(value) = Location::start(base).read(&mut machine, ty)?.value {
                let number = value.as_number(&mut machine, ty);
                let facts = machine.sharp(number);
                returned = Some(returned.map_or(facts, |known| known.join(&facts)));
            }
        }
        Ok(())
    });
    kill_parameters(cx, function, level, body, state);
    state.update(|memory| result.into_iter().for_each(|(base, _)| memory.kill(cx, base)));
    heap::review(cx, program[function].loc, state);
    let control = it.control();
    if control.stack.top().is_some() {
        control.pass_on(site, jumps);
    } else if control.cx.tasks.as_ref().is_some_and(|tasks| tasks.current() != MAIN) {
        // A handler that jumps out ends there. The task below learns of that from the marker.
        jumps.into_states(&mut control.cx).into_iter().for_each(|(_, left)| state.join(&mut control.cx, left));
    }
    returned
}

/// The same, but it forgets the ways in which the function has ended.
pub fn start_alone<'p>(it: &mut impl Interpreter<'p>, function: FuncId, state: &mut State) {
    start(it, function, state);
    state.rewrite(it.cx(), |_| None);
}

/// Ends runs as `exit` does.
pub fn exit<'p>(it: &mut impl CallHost<'p>, mut state: State) {
    if !std::mem::replace(&mut it.control().stack.is_exiting, true) {
        if it.view().schedule.library.has_exit_functions {
            state = call_back(it, None, Callback::Exit { is_quick: false }, state);
        }
        for &destructor in &it.cx().program.destructors {
            start(it, destructor, &mut state);
        }
        it.control().stack.is_exiting = false;
    }
}
