//! Where larger budgets or costly domains may remove the alarms that an analysis has left. Nothing here bears on soundness.

use hashbrown::HashSet;
use sextant_ir::{FuncId, VarId};
use sextant_memory::Findings;
use sextant_memory::findings::failed::Alarm;

use crate::preanalysis::calls::CallGraph;

/// The functions that some of the alarms may depend on: those that have one, their callers, what these call, and those that
/// name a static variable that one with an alarm names.
pub fn suspects(
    findings: &Findings,
    graph: &CallGraph,
    entered: &[bool],
    counts: fn(&Alarm) -> bool,
) -> HashSet<FuncId> {
    let alarms = || findings.alarms.values().filter(|alarm| counts(alarm));
    let failing: HashSet<FuncId> = alarms().map(|alarm| alarm.function).collect();
    let statics: HashSet<VarId> = failing.iter().flat_map(|&own| graph.names(own).statics.iter().copied()).collect();
    let callers = alarms().flat_map(|alarm| alarm.callers.iter().map(|caller| caller.function));
    let callers: HashSet<FuncId> = callers.collect();
    let sharing = (0..).map(FuncId).zip(entered).filter(|own| *own.1).map(|own| own.0);
    let sharing = sharing.filter(|&own| graph.names(own).statics.iter().any(|variable| statics.contains(variable)));
    let callees = callers.iter().flat_map(|&caller| graph.names(caller).functions.iter().copied());
    let roots = failing.iter().copied().chain(sharing);
    graph.callers_first(roots, |_| Vec::new()).into_iter().chain(callees).chain(callers.iter().copied()).collect()
}
