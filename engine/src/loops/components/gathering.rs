//! What the loop takes over from the invariants of its components, once its own has been found.

use sextant_channels::Facts;
use sextant_memory::Machine;
use sextant_memory::enclave::Portrait;
use sextant_memory::observers::filters;

use super::calls::run;
use super::memo::Slot;
use super::plan::Interface;
use super::table::Components;
use super::workspace::{Invariant, Traces};
use crate::loops::host::LoopHost;
use crate::partitioning::State;

/// Completes the invariant of the loop with the components' own variables, if code after the loop may read them.
pub fn gather<'p>(it: &mut impl LoopHost<'p>, head: &mut State, has_exits: bool) {
    let (control, components) = it.with::<Components>();
    let Some(plan) = components.plan.clone() else { return };
    let is_left =
        has_exits || control.schedule.library.has_exit_functions || !control.cx.program.destructors.is_empty();
    let mut all = std::mem::take(&mut components.all);
    for (interface, component) in plan.interfaces.iter().zip(&mut all) {
        let (Some(course), Some(inputs)) = (&mut component.course, &component.inputs) else { continue };
        let (fragment, last_inputs) = (interface.fragment(it.view()), is_left.then(|| inputs.clone()));
        let slot = course.slot(it.view(), fragment, None, |saver| saver.put(&("gather", last_inputs.clone())));
        let (left, traces) = slot.as_ref().and_then(Slot::recall::<(Option<Portrait>, Traces)>).unwrap_or_else(|| {
            let (left, traces, is_pure) =
                course.consult(it, interface, false, |it, own| look_at(it, interface, own, last_inputs.as_deref()));
            let result = (left, traces);
            slot.filter(|_| is_pure).into_iter().for_each(|slot| slot.keep(&result));
            result
        });
        traces.leave(it.control());
        let cx = it.cx();
        // The code around the loop has seen nothing of what the enclave has read and written.
        interface.fixed.iter().for_each(|&base| cx.note_read(base));
        for &base in interface.private.iter().chain(&interface.exported) {
            cx.note_read(base);
            cx.note_write(base);
        }
        left.into_iter().for_each(|left| head.retain(|memory| left.install(&mut Machine::new(memory, cx))));
        cx.findings.trace.forget_samples();
    }
    it.part::<Components>().all = all;
}

/// Notes the filters. With `last_inputs` it gives the private variables as they may be when the loop is left.
fn look_at<'p>(
    it: &mut impl LoopHost<'p>,
    interface: &Interface<'p>,
    Invariant { cycle, head, .. }: &Invariant,
    last_inputs: Option<&[Facts]>,
) -> Option<Portrait> {
    head.partitions().for_each(|own| filters::note(&own.memory, it.cx(), cycle));
    // The last call may be one that no tick follows, which the invariant need not hold.
    let (inputs, mut after) = (last_inputs?, head.clone());
    after.retain(|own| own.open(it.cx(), cycle));
    run(it, interface, inputs, &mut after);
    after.relabel(it.cx(), &[]);
    after.join(it.cx(), head.clone());
    let own = after.only().expect("it holds the invariant");
    Some(Portrait::of(own, it.cx(), interface.private.iter().copied(), false))
}
