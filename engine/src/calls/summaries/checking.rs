//! The checks of the functions that were answered from summaries.
//!
//! A widened entry would give false alarms. So the checking pass only notes the states in which it arrives at such a
//! call. Afterwards each summary's function is checked from their join, callers first, so that most are checked once.

use sextant_memory::Base;

use super::frames::apart;
use super::host::SummaryHost;
use super::pending::{Arrival, PendingChecks};
use super::table::{Key, Sharing, Summaries};
use crate::control::Control;
use crate::interpreter::Callsite;
use crate::partitioning::State;

/// Makes the checks of all calls that have arrived, and of those that these lead to.
pub fn check_summarized<'p>(it: &mut impl SummaryHost<'p>) {
    let (control, pending) = it.with::<PendingChecks>();
    let ranks = pending.ranks(control.graph);
    while let Some((key, arrival)) = it.part::<PendingChecks>().next(&ranks) {
        check(it, key, arrival);
    }
}

fn check<'p>(it: &mut impl SummaryHost<'p>, key: Key, Arrival { entry, callers, is_exiting, .. }: Arrival) {
    let ((Control { cx, networks, stack, .. }, summaries), function) = (it.with::<Summaries>(), key.function);
    // The summary's own entry has the objects that only other calls read.
    let others = summaries.get(key).entry.clone();
    let objects: Vec<Base> = entry.bases().chain(others.bases()).collect();
    let Ok(memory) = entry.unfold(cx, networks.all.clone(), (others.objects(), &objects)) else { return };
    let body = cx.program[function].body.as_ref().expect("only a function with a body is summarized");
    let callsite = Callsite { site: body.first_site, call: None, function, level: 0, body };
    let callers = std::mem::replace(&mut cx.findings.callers, callers);
    let (was_exiting, start) = (std::mem::replace(&mut stack.is_exiting, is_exiting), it.view().work());
    let scope = Some(entry.bases().collect());
    let _ = apart(it, callsite, &objects, 1, Sharing::Joined, scope, &mut State::new(Vec::new(), memory));
    let control = it.control();
    tracing::debug!(target: "sextant::summary", work = control.work() - start, "`{}` is checked", control.cx.program[function].name);
    (control.cx.findings.callers, control.stack.is_exiting) = (callers, was_exiting);
}
