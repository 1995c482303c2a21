//! A call statement, from its partitions and its possible callees to the joined outcomes.

use sextant_ir::{Call, Callee, FuncId, Place, SiteId, Stmt, UNKNOWN_CALLBACK};
use sextant_memory::Caller;
use sextant_memory::observers::records;
use sextant_memory::pointers::restrict;
use smallvec::SmallVec;

use super::binding::{assign_result, bind, callees, reduce_argument};
use super::choice::{call_directly, run_callee};
use super::host::CallHost;
use super::masking::masking_call;
use super::modelled::Modelled;
use super::recursion::Recursions;
use super::signatures;
use super::summaries::PendingChecks;
use crate::control::orders::{each, quietly};
use crate::control::{Control, kill_parameters};
use crate::interpreter::{CallStrategy, Callsite, each_job};
use crate::partitioning::{Partition, State, Token};

pub fn call<'p, I: CallHost<'p>>(it: &mut I, statement: &'p Stmt, call: &'p Call, state: &mut State) {
    let control = it.control();
    control.poll();
    if control.scouting.cuts_call(&control.cx, &control.stack) {
        return *state = State::default();
    }
    if call_directly(it, statement, call, state) {
        return;
    }
    it.part::<Recursions>().stacking.begin_statement();
    let mut jobs = SmallVec::<[_; 1]>::new();
    for (index, mut partition) in state.take().into_iter().enumerate() {
        match &call.callee {
            Callee::Direct(function) => jobs.push((index > 0, *function, partition)),
            Callee::Indirect(pointer) => {
                if index > 0 {
                    it.cx().findings.visit(statement.site);
                }
                let callees = callees(&mut partition.memory, it.cx(), pointer, (statement, call))
                    .inspect_err(|_| it.cx().findings.stop());
                let history = &partition.history;
                jobs.extend(callees.unwrap_or_default().into_iter().enumerate().map(|(own, (function, memory))| {
                    (own > 0, function, Box::new(Partition { history: history.clone(), memory }))
                }));
            }
        }
    }
    let run = |it: &mut I, (is_another, function, partition): (bool, FuncId, Box<Partition>)| {
        it.cx().findings.site = statement.site;
        if is_another {
            it.cx().findings.visit(statement.site);
        }
        if it.cx().tasks.is_none() {
            return invoke(it, statement, call, function, partition);
        }
        masking_call(it, function, State::from(partition), |it, state| {
            state.into_iter().fold(State::default(), |mut all, partition| {
                let own = invoke(it, statement, call, function, partition);
                all.join(it.cx(), own);
                all
            })
        })
    };
    *state = match jobs.len() {
        0 | 1 => jobs.pop().map_or_else(State::default, |only| run(it, only)),
        _ => each_job(it, statement.site, jobs.into_vec(), &run),
    };
    let Control { cx, stack, partitions, .. } = it.control();
    if let Some(result) = call.result.as_ref().filter(|own| own.scalar.is_none()).and_then(Place::as_variable) {
        let base = cx.bases.of_variable(result);
        state.partitions().for_each(|own| records::note_variable(&own.memory, cx, statement.site, result, base));
    }
    if cx.tasks.as_ref().is_some_and(|tasks| tasks.scheduler().is_some()) {
        partitions.mark_locks(cx, stack.depth(), state);
    }
}

fn invoke<'p>(
    it: &mut impl CallHost<'p>,
    statement: &'p Stmt,
    call: &'p Call,
    function: FuncId,
    mut partition: Box<Partition>,
) -> State {
    let (Control { cx, stack, .. }, pending) = it.with::<PendingChecks>();
    let (program, site) = (cx.program, statement.site);
    let Some(body) = &program[function].body else {
        let is_declared = matches!(call.callee, Callee::Indirect(_))
            && program.signature(function).has_prototype
            && program[function].name != UNKNOWN_CALLBACK;
        if is_declared && signatures::check(cx, call, function, statement.loc).is_err() {
            cx.findings.stop();
            return State::default();
        }
        let mut state = State::from(partition);
        Modelled::call(it, (statement, call, function), &mut state);
        return state;
    };
    let level = stack.place(cx, function);
    let Ok(open) = bind(cx, statement, call, function, level, &mut partition.memory) else {
        cx.findings.stop();
        return State::default();
    };
    let (moment, dead_ends, mut state) = (cx.clock.now(), cx.findings.last_dead_end(), State::from(partition));
    restrict::enter_call(cx, call);
    cx.findings.callers.push(Caller { function: cx.findings.function, site, loc: statement.loc });
    if matches!(call.callee, Callee::Indirect(_)) {
        pending.note_pointer_call(cx.findings.function, function);
        if cx.findings.is_recording {
            cx.findings.trace.note_pointer_call(site, function);
        }
    }
    run_callee(it, Callsite { site, call: Some(call), function, level, body }, &mut state);
    let cx = it.cx();
    cx.findings.callers.pop();
    restrict::leave_call(cx);
    cx.findings.site = site;
    if state.is_empty() {
        cx.findings.inherit_dead_end(dead_ends);
    }
    for open in &open {
        quietly(cx, |cx| state.retain(|memory| reduce_argument(memory, cx, open, moment)));
    }
    kill_parameters(cx, function, level, body, &mut state); // 8
    if let Some(result) = body.result {
        let returned = cx.bases.in_activation(function, level, result);
        each(cx, &mut state, |memory, cx| {
            assign_result(memory, cx, statement, call, function, returned)?;
            memory.kill(cx, returned); // 12
            Ok(())
        });
    }
    carry_partitions(it.control(), site, &mut state);
    state
}

/// 9: the partitions that a callee ends with become outcomes of its call.
fn carry_partitions(Control { cx, stack, partitions, .. }: &mut Control, site: SiteId, state: &mut State) {
    let depth = stack.depth();
    let is_inner = |token: &Token| token.is_optional() && token.depth > depth;
    if state.partitions().any(|partition| partition.history.iter().any(is_inner)) {
        let is_alone = state.len() == 1;
        for (choice, partition) in (0..).zip(state.take()) {
            let mut outcome = State::from(partition);
            outcome.rewrite(cx, |token| (!is_inner(token)).then_some(*token));
            if !is_alone {
                let token = partitions.outcome(depth, site, choice);
                outcome.mark(cx, token);
            }
            state.join(cx, outcome);
        }
    }
}
