//! Stages 3 to 6 of a call: the body runs, with flows and partitions of its own, up to the end of its locals.

use sextant_ir::{Body, FuncId, SiteId};
use sextant_memory::pointers::restrict;

use crate::control::{Control, Flows, Jumps, kill_parameters};
use crate::interpreter::Interpreter;
use crate::partitioning::{State, Token};

/// Gives the runs that leave it by `longjmp`, in which its parameters and its result have died too.
pub fn activate<'p>(
    it: &mut impl Interpreter<'p>,
    function: FuncId,
    level: u32,
    body: &'p Body,
    state: &mut State,
) -> Jumps {
    let start = it.view().record.costs.enter(it.view().work());
    let Control { cx, stack, scopes, flows, partitions, monitor, record, .. } = it.control();
    record.entered[function.index()] |= cx.findings.is_recording;
    stack.push(cx, function, level);
    let strategy = partitions.enter(cx.program, function, body);
    let caller = std::mem::replace(&mut cx.findings.function, function);
    monitor.note_function(function);
    let outer = std::mem::replace(flows, Flows::new(scopes.depth()));
    let watches = match cx.findings.is_recording && !cx.program[function].promises.restrict.is_empty() {
        true => restrict::begin(cx, function, &state.partitions().map(|own| &own.memory).collect::<Vec<_>>()),
        false => 0,
    };
    // A function that unmasks has done so by now.
    if it.view().may_be_jumped_out_of() && it.view().schedule.is_about_interrupts(function) {
        it.control().let_handlers_jump(body.first_site, state);
    }
    it.block(&body.block, state);
    let control = it.control();
    if watches > 0 {
        restrict::end(&mut control.cx, function, watches);
    }
    let Flows { mut returns, mut jumps, .. } = std::mem::replace(&mut control.flows, outer);
    let returns = returns.take(&mut control.cx);
    if !returns.is_empty() {
        control.mark(state, body.end_site, None);
    }
    let Control { cx, stack, partitions, monitor, .. } = control;
    state.join(cx, returns);
    // Only the choices that were meant to last until the return are carried over to the caller.
    let depth = stack.depth();
    let lasts = |token: &Token| token.until >= SiteId(body.end_site.0 - 1) && !token.is_scan();
    state.rewrite(cx, |token| (token.depth != depth || lasts(token)).then_some(*token));
    partitions.leave(strategy);
    stack.discard_transient(cx, function, level, state);
    cx.findings.function = caller;
    monitor.note_function(caller);
    jumps.update(cx, |cx, state| {
        stack.discard_transient(cx, function, level, state);
        stack.free_blocks(cx, state);
        kill_parameters(cx, function, level, body, state);
        let result = body.result.map(|result| cx.bases.in_activation(function, level, result));
        state.update(|memory| result.into_iter().for_each(|result| memory.kill(cx, result)));
    });
    stack.pop(cx, state);
    let work = control.work();
    control.record.costs.leave(function, level > 0, start, work);
    jumps
}
