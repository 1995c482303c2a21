//! The one place that chooses how a call is done. Every strategy turns the state on entry into that on return, and
//! may decline, which leaves the call to the next.

use sextant_ir::ghosts::TAKE;
use sextant_ir::{Call, Callee, FuncId, Stmt, TypeKind};
use sextant_memory::allocation::heap;
use sextant_memory::calls::keys;
use sextant_memory::pointers::restrict;
use sextant_memory::{Base, BaseKind};
use sextant_shape::{Recursion, Shapes};

use super::directives::Directives;
use super::host::CallHost;
use super::recursion::{self, Recursions};
use super::stacking::Stacking;
use super::statuses;
use super::summaries::{Reuse, Summaries};
use super::tabulation::Tabulation;
use crate::control::{Control, Entry};
use crate::exact::Exact;
use crate::interpreter::{CallStrategy, Callsite, Holds, SMALL_CALL};
use crate::loops::Components;
use crate::observers::Spender;
use crate::partitioning::State;
use crate::preanalysis::calls::returns_raw_memory;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Strategy {
    /// From the guarantees of a component.
    Component,
    /// From the summary of earlier calls with just the same ranges.
    Reused,
    /// From a summary whose entry grows to hold many calls.
    Summarized,
    /// By a fixpoint on the entries and the returns of a recursion.
    Recursive,
    /// The same for each graph of shape analysis that it is entered with.
    Tabulated,
    /// The same for whole states, whose graphs have the stack in them.
    Stacked,
    InContext,
    /// In its context, although its function has overspent.
    Revisited,
}

/// The strategies that bind no parameter: a directive, and exact execution. It says whether one has done the call.
/// A function with no body is left to its model.
#[inline]
pub fn call_directly<'p>(it: &mut impl CallHost<'p>, statement: &'p Stmt, call: &'p Call, state: &mut State) -> bool {
    match call.callee {
        Callee::Direct(function) if it.cx().program[function].body.is_none() => {
            Directives::call(it, (statement, call, function), state)
        }
        _ => Exact::call(it, statement, state),
    }
}

/// Does a call whose parameters are bound.
pub fn run_callee<'p>(it: &mut impl CallHost<'p>, callsite: Callsite<'p>, state: &mut State) {
    let Callsite { site, function, level, .. } = callsite;
    let Control { cx, settings, budgets, .. } = it.control();
    if level > 0 {
        cx.findings.assume_stack_room();
    }
    let entry =
        budgets.enter(cx, settings, Spender::Function(function), || callsite.pointees(cx, state).mix(site.0.into()));
    let outer = std::mem::replace(&mut budgets.call, entry.key.map(|key| key.mix(level.into())));
    let start = it.view().work();
    let first = if it.cx().tracker.is_some() { strategies_for_shapes(it, callsite, state) } else { &[] };
    let mut strategies = first.iter().chain(strategies_for(it, callsite, &entry, state)).copied();
    let chosen = strategies.find(|&strategy| call_by(it, strategy, callsite, state));
    let control = it.control();
    if !matches!(chosen, Some(Strategy::InContext | Strategy::Revisited)) {
        restrict::note_unseen(&mut control.cx, function);
    }
    control.budgets.coarse_calls += u64::from(matches!(chosen, Some(Strategy::Summarized | Strategy::Revisited)));
    control.budgets.call = outer;
    control.budgets.leave(&control.cx, &control.settings, entry, chosen != Some(Strategy::Summarized));
    if level == 0 {
        control.monitor.note_call(control.cx.findings.function, function, control.work().saturating_sub(start));
    }
}

/// Those that keep the shapes through a recursion, in the order in which they are tried.
fn strategies_for_shapes<'p>(it: &mut impl CallHost<'p>, callsite: Callsite<'p>, state: &State) -> &'static [Strategy] {
    use Strategy::*;
    let (control, recursions) = it.with::<Recursions>();
    let can_be_followed = recursions.can_follow(control, callsite);
    let (Recursions { tabulation, stacking, uses, .. }, function) = (recursions, callsite.function);
    let strategies: &[Strategy] = match Shapes::of(&control.cx).recursion {
        _ if (tabulation.is_active() || stacking.is_active()) && callsite.level == 0 => &[],
        _ if tabulation.is_active() => &[Tabulated],
        _ if stacking.is_active() => &[Stacked],
        _ if !uses.needs_fixpoints(control, callsite, state, can_be_followed) => &[],
        Recursion::Table => &[Tabulated],
        Recursion::Both if !stacking.suits(function) => &[Tabulated, Stacked],
        _ => &[Stacked],
    };
    // A fork knows of no attempt and brings none back, so it would repeat every one that has failed.
    let is_tried = !strategies.is_empty() || tabulation.has_lessons(function) || stacking.has_tried(function);
    control.budgets.repeats += u64::from(is_tried);
    strategies
}

/// In the order in which they are tried. The last never declines.
fn strategies_for<'p>(
    it: &mut impl CallHost<'p>,
    callsite: Callsite<'p>,
    entry: &Entry,
    state: &mut State,
) -> &'static [Strategy] {
    use Strategy::*;
    let (control, recursions) = it.with::<Recursions>();
    let is_small = entry.account.last < SMALL_CALL && control.settings.call_budget > 0;
    match (callsite.level, entry.account.is_overspent && !is_small) {
        (0, false) if !control.cx.restricts.is_idle() => &[InContext],
        (0, false) => &[Component, Reused, InContext],
        (0, true) if is_allocator(control, callsite.function, heap::CALLERS) => &[InContext],
        (0, true) if is_worth_revisiting(control, callsite, state) => &[Component, Revisited],
        (0, true) => &[Component, Summarized, InContext],
        _ if recursions.is_in(callsite.function) => &[Recursive],
        _ if recursions.can_follow(control, callsite) => &[InContext],
        (_, false) => &[Recursive],
        (_, true) => &[Summarized, Recursive],
    }
}

/// Whether a function may return a new block, which is at most `depth` calls away. Such a block gets its name and its
/// type from the callers, so a summary would make one object of those of all.
fn is_allocator(control: &Control, function: FuncId, depth: usize) -> bool {
    let program = control.cx.program;
    match program[function].body {
        None if program[function].name == TAKE => true,
        _ if !returns_raw_memory(program, function) => false,
        None => {
            let is_untyped = matches!(program[program.signature(function).result].kind, TypeKind::Pointer { pointee, .. } if program[pointee].kind == TypeKind::Void);
            is_untyped && !control.schedule.library.is_stateless(program, function)
        }
        Some(_) => {
            depth > 0
                && control.graph.names(function).functions.iter().any(|&own| is_allocator(control, own, depth - 1))
        }
    }
}

/// A function that returns a status and writes to a local of its caller gives results that belong together, of which
/// a summary has only the ranges. Only the checks need that, and the checking pass is made once.
fn is_worth_revisiting(control: &mut Control, callsite: Callsite, state: &mut State) -> bool {
    let Control { cx, settings, budgets, .. } = control;
    let (program, Callsite { site, function, body, .. }) = (cx.program, callsite);
    let Some(memory) = state.only().filter(|_| cx.findings.is_recording) else { return false };
    let outputs = statuses::outputs(program, body).filter_map(|own| cx.bases.known_in(function, 0, own));
    let is_local = |base: Base| matches!(cx.bases[base].kind, BaseKind::Local { .. });
    budgets.may_revisit(settings, site) && { outputs }.any(|base| keys::pointees(memory, base).any(is_local))
}

fn call_by<'p>(it: &mut impl CallHost<'p>, strategy: Strategy, callsite: Callsite<'p>, state: &mut State) -> bool {
    match strategy {
        Strategy::Component => Components::call(it, callsite, state),
        Strategy::Reused => Reuse::call(it, callsite, state),
        Strategy::Summarized => Summaries::call(it, callsite, state),
        Strategy::Recursive => Recursions::call(it, callsite, state),
        Strategy::Tabulated => Tabulation::call(it, callsite, state),
        Strategy::Stacked => Stacking::call(it, callsite, state),
        Strategy::InContext => InContext::call(it, callsite, state),
        Strategy::Revisited => {
            let (outer, start) = (it.control().budgets.begin_revisit(callsite.site), it.cx().work.abstract_steps);
            let is_done = InContext::call(it, callsite, state);
            let Control { cx, budgets, .. } = it.control();
            budgets.end_revisit(callsite.site, cx.work.abstract_steps - start, outer);
            is_done
        }
    }
}

/// The callee runs on the state of its caller.
struct InContext;

impl<'p, I: Holds<'p, Reuse> + Holds<'p, Recursions>> CallStrategy<'p, I> for InContext {
    type Call = Callsite<'p>;

    #[inline]
    fn call(it: &mut I, callsite: Callsite<'p>, state: &mut State) -> bool {
        if callsite.level > 0 {
            recursion::follow(it, callsite, state);
        } else {
            let start = it.cx().work.abstract_steps;
            let jumps = it.activate(callsite.function, 0, callsite.body, state);
            let (control, reuse) = it.with::<Reuse>();
            control.pass_on(callsite.site, jumps);
            reuse.note_cost(&control.cx, callsite.function, start);
        }
        true
    }
}
