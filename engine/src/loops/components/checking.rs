//! The call of a component. The checking pass runs it from its own invariant, on the inputs that the pass brings.

use sextant_channels::{Facts, Reach, Unreachable};
use sextant_ir::{Callee, FuncId};
use sextant_memory::Memory;
use sextant_memory::calls::ports;
use sextant_memory::enclave::{Log, LogStart};
use sextant_memory::findings::last_writes::LastWrites;
use sextant_memory::observers::watch;

use super::calls::run;
use super::component::Component;
use super::course::Course;
use super::memo::Slot;
use super::plan::Interface;
use super::table::Components;
use super::workspace::{Invariant, Traces};
use crate::control::Control;
use crate::interpreter::{CallStrategy, Callsite};
use crate::loops::host::LoopHost;
use crate::partitioning::State;

/// What a check gives back.
#[derive(Persist)]
struct Checked {
    returns: bool,
    /// `None` unless they are all plain numbers.
    outputs: Option<Vec<Facts>>,
    entered: Vec<FuncId>,
}

impl<'p, I: LoopHost<'p>> CallStrategy<'p, I> for Components<'p> {
    type Call = Callsite<'p>;

    #[inline]
    fn call(it: &mut I, Callsite { site, call, function, .. }: Callsite<'p>, state: &mut State) -> bool {
        let (Control { cx, .. }, components) = it.with::<Components>();
        let (Some(plan), Some(call)) = (components.plan.clone(), call) else { return false };
        let key = (matches!(call.callee, Callee::Direct(_)).then_some(site), function);
        let Some(&index) = plan.by_call.get(&key).filter(|&&index| !components.all[index].is_in_place) else {
            return false;
        };
        let interface = &plan.interfaces[index];
        if cx.findings.is_recording {
            let mut component = std::mem::take(&mut components.all[index]);
            state.retain(|memory| check_call(it, &mut component, interface, memory));
            it.part::<Components>().all[index] = component;
        } else {
            components.apply(cx, index, interface, state);
        }
        true
    }
}

/// Where this pass knows less than the one that has proved the invariant, what that one has shown still holds.
#[inline(never)]
fn check_call<'p>(
    it: &mut impl LoopHost<'p>,
    component: &mut Component,
    interface: &Interface<'p>,
    memory: &mut Memory,
) -> Reach {
    let course = component.course.as_mut().ok_or(Unreachable)?;
    let inputs = ports::read(memory, it.cx(), &interface.inputs)?.or_else(|| component.inputs.clone());
    let Checked { returns, outputs, entered } =
        recall_or_check(it, course, interface, inputs.ok_or(Unreachable)?, &mut memory.last_writes);
    entered.into_iter().for_each(|function| it.control().record.entered[function.index()] = true);
    let outputs = outputs.or_else(|| component.outputs.clone()).filter(|_| returns);
    ports::write(memory, it.cx(), &interface.outputs, &outputs.ok_or(Unreachable)?, drop)
}

/// A check that fails is not kept, so no alarm comes from a memo.
fn recall_or_check<'p>(
    it: &mut impl LoopHost<'p>,
    course: &mut Course,
    interface: &Interface<'p>,
    inputs: Vec<Facts>,
    writes: &mut LastWrites,
) -> Checked {
    let (control, fragment) = (it.view(), interface.fragment(it.view()));
    let (findings, failures) = (&control.cx.findings, control.cx.findings.failures);
    let start = LogStart::new(findings, writes, &fragment.locale, &fragment.sites);
    let slot = course.slot(control, fragment, Some(findings.site), |saver| {
        saver.put(&("check", fragment.locations));
        saver.put(&inputs);
        start.describe(findings, saver);
    });
    if let Some((checked, traces, log)) = slot.as_ref().and_then(Slot::recall::<(Checked, Traces, Log)>)
        && start.append(log, &mut it.cx().findings, writes)
    {
        traces.leave(it.control());
        return checked;
    }
    let (checked, traces, is_pure) =
        course.consult(it, interface, true, |it, invariant| check(it, interface, invariant, &inputs, writes));
    let findings = &it.cx().findings;
    let slot = slot.filter(|_| is_pure && findings.failures == failures);
    let (checked, traces) = match slot.and_then(|slot| Some((slot, start.stretch(findings, writes)?))) {
        Some((slot, log)) => {
            let result = (checked, traces, log);
            slot.keep(&result);
            (result.0, result.1)
        }
        None => (checked, traces),
    };
    traces.leave(it.control());
    checked
}

fn check<'p>(
    it: &mut impl LoopHost<'p>,
    interface: &Interface<'p>,
    Invariant { cycle, head, .. }: &Invariant,
    inputs: &[Facts],
    writes: &mut LastWrites,
) -> Checked {
    let called = &interface.fragment(it.view()).called;
    let Control { cx, settings, budgets, record, .. } = it.control();
    let were_entered = Vec::from_iter(called.iter().map(|own| std::mem::take(&mut record.entered[own.index()])));
    budgets.begin_period(cx, settings);
    let (mut state, mut nodes, site) = (head.clone(), Vec::new(), cx.findings.site);
    state.retain(|own| {
        own.last_writes = writes.clone();
        watch::open_loop(own, cx, site, &interface.private, &mut nodes);
        own.open(cx, cycle)
    });
    let (outputs, are_numbers) = run(it, interface, inputs, &mut state);
    state.relabel(it.cx(), &[]);
    let own = state.only();
    let returns = own.is_some();
    if let Some(own) = own {
        own.last_writes.close_loop(&mut it.cx().findings, &nodes);
        *writes = std::mem::take(&mut own.last_writes);
    }
    it.finish_checks();
    let all = &mut it.control().record.entered;
    let entered = called.iter().copied().filter(|own| all[own.index()]).collect();
    called.iter().zip(were_entered).for_each(|(own, was_entered)| all[own.index()] |= was_entered);
    Checked { returns, outputs: outputs.filter(|_| are_numbers), entered }
}
