//! Where larger budgets or costly domains may remove the alarms that an analysis has left. Nothing here bears on soundness.

use hashbrown::HashSet;
use sextant_ir::{AlarmKind, FuncId, Program, StmtKind, VarId};
use sextant_memory::Findings;
use sextant_memory::findings::failed::Alarm;

use crate::preanalysis::calls::CallGraph;

/// In statements.
const SMALL_FUNCTION: usize = 120;

/// The small functions with a loop and an alarm about a pointer that a relation may remove, and the leaves that they call.
pub fn cursor_loops(program: &Program, findings: &Findings, graph: &CallGraph) -> HashSet<FuncId> {
    let is_small_loop = |&function: &FuncId| {
        let (mut has_loop, mut size) = (false, 0);
        let mut note =
            |own: &sextant_ir::Stmt| (has_loop, size) = (has_loop || matches!(own.kind, StmtKind::Loop(_)), size + 1);
        program[function].body.iter().for_each(|body| body.block.walk(&mut note));
        has_loop && size <= SMALL_FUNCTION
    };
    let is_of_pointer = |kind| matches!(kind, AlarmKind::OutOfBounds | AlarmKind::InvalidPointerArithmetic);
    let alarms = findings.alarms.iter().filter(|(key, alarm)| alarm.is_relational && is_of_pointer(key.1));
    let failing = HashSet::<FuncId>::from_iter(alarms.map(|own| own.1.function)).into_iter().filter(is_small_loop);
    let leaves =
        |own| graph.names(own).functions.iter().copied().filter(|&callee| graph.names(callee).functions.is_empty());
    failing.flat_map(|own| leaves(own).chain([own])).collect()
}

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
