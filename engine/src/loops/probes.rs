//! Finding out that an inner loop runs a filter over a block, which is then not unrolled. Nothing here bears on soundness.
//!
//! An invariant of the inner loop holds for a block of any length, and the loop around it can take it over.

use sextant_channels::MergeKind;
use sextant_memory::arrays::sweeps;

use super::cycles;
use super::host::LoopHost;
use super::repetition::Repetition;
use super::search::{Body, Search};
use crate::control::Control;
use crate::partitioning::State;

/// Whether two passes from the head of a loop show variables that are bounded only together. If so, or if that `is_known`,
/// the buffers that it writes get sweeps.
pub fn runs_filter<'p, I: LoopHost<'p>>(
    it: &mut I,
    repetition: Repetition<'p>,
    body: Body<I>,
    state: &State,
    is_known: bool,
) -> bool {
    let (Some(first), 1) = (state.partitions().next(), state.len()) else { return is_known };
    let control = it.control();
    let (was_recording, failures) = (cycles::enter(&mut control.cx), control.cx.findings.failures);
    // No probe is an outermost fixpoint, which has components and reports its progress.
    control.cx.pass.fixpoint_depth += 1;
    control.cx.journal.open();
    let search = Search::new(repetition, body, cycles::fresh(control, 2), state, &first.history);
    let mut iterate = search.attempt(it, state.clone());
    iterate.head.merge(it.cx(), iterate.back, MergeKind::Widen(&search.cycle));
    search.attempt(it, iterate.head);
    let is_filter = is_known || search.cycle.steps().iter().any(|step| step.is_joint.get());
    let Control { cx, .. } = it.control();
    let effects = cx.journal.close();
    cx.journal.merge(&effects);
    if is_filter {
        sweeps::request(cx, &effects);
    }
    (cx.findings.is_recording, cx.findings.failures) = (was_recording, failures);
    cx.pass.fixpoint_depth -= 1;
    cycles::leave(cx);
    is_filter
}

/// Prepares the runs that leave a loop for the next sweep over their buffers.
#[inline]
pub fn end_sweeps(Control { cx, stack, .. }: &mut Control, state: &mut State) {
    if !cx.pass.swept.is_empty() && !state.is_empty() {
        let variables = stack.variables_above(cx, stack.depth().saturating_sub(3));
        state.retain(|memory| sweeps::rename_lengths(memory, cx, &variables));
    }
}
