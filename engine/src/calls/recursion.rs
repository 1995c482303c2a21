//! Recursion: followed call by call while it is bounded, and a fixpoint beyond that.
//!
//! The fixpoint is on two states: one that holds every entry into the function from some call on, and one that holds
//! every return. A recursive call adds to the first and takes the second as its effect. Meanwhile the activations that
//! it suspends are set aside, so that their variables can be used again. A variable that the callee could reach or
//! invalidate stays in the state instead, in a weak base that stands for all its earlier activations.

use sextant_channels::{MergeKind, Reach};
use sextant_ir::{Body, FuncId};
use sextant_memory::cells::lifetime;
use sextant_memory::{Base, Context, Machine, Memory, merge};

use super::hull;
use super::shaped::HeapUses;
use super::stacking::Stacking;
use super::tabulation::Tabulation;
use crate::control::{Control, Jumps, kill_parameters};
use crate::heap;
use crate::interpreter::{CallStrategy, Callsite, Holds, Interpreter};
use crate::limits::{MAX_PASSES, give_up};
use crate::loops::cycles;
use crate::partitioning::{Partition, State};

/// The shares of a loop's budget for unrolling that a recursion gets: while no test before a call has gone both ways,
/// when one has, and when following such calls has already ended in a fixpoint once.
const DECIDED_SHARE: u64 = 4;
const UNDECIDED_SHARE: u64 = 128;
const WASTED_SHARE: u64 = 8192;
/// After such a test it is followed no deeper than this. The join at each return costs as much as all deeper calls have made.
const UNDECIDED_DEPTH: u32 = 100;
/// The same for one that branches. No budget pays for a tree of calls that deep, and once the budget is spent, each pending
/// call has fixpoints of its own to solve.
const BRANCHING_DEPTH: u32 = 20;

struct Recursion {
    function: FuncId,
    level: u32,
    /// Where its activation is in the call stack.
    position: u32,
    /// The entries that the current pass has met.
    entries: State,
    exit: State,
    /// The weak bases that suspended variables went to.
    older: Vec<Base>,
}

#[derive(Default, Restore)]
pub struct Recursions {
    /// Those in progress, the innermost last.
    #[persist(skip)]
    fixpoints: Vec<Recursion>,
    #[persist(within)]
    pub(super) tabulation: Tabulation,
    #[persist(within)]
    pub(super) stacking: Stacking,
    #[persist(skip)]
    pub(super) uses: HeapUses,
}

impl Recursions {
    pub fn is_empty(&self) -> bool {
        self.fixpoints.is_empty() && !self.tabulation.is_active() && !self.stacking.is_active()
    }

    pub(super) fn is_in(&self, function: FuncId) -> bool {
        self.fixpoints.iter().any(|recursion| recursion.function == function)
    }

    /// Whether the budgets allow a recursive call in its context.
    pub(super) fn can_follow(&self, control: &Control, Callsite { function, level, body, .. }: Callsite) -> bool {
        let Control { cx, settings, stack, budgets, graph, .. } = control;
        let share = match stack.has_split() {
            true if budgets.waste(body.end_site).is_some() => WASTED_SHARE,
            true => UNDECIDED_SHARE,
            false => DECIDED_SHARE,
        };
        u64::from(stack.depth()) < settings.recursion_depth
            && (level <= UNDECIDED_DEPTH || !stack.has_split() && !self.uses.walks_blocks(cx, function))
            && (level <= BRANCHING_DEPTH || !stack.has_split() || !graph.branches(function))
            && stack.spent_in(cx, function) <= budgets.abstract_budget(cx, settings) / share
            && budgets.spent_unrolling(cx).exact < budgets.whole_exact_budget(cx, settings)
            && self.is_empty()
    }
}

/// Analyzes a recursive call in its context, as one more iteration of an unrolled loop.
pub fn follow<'p>(
    it: &mut impl Holds<'p, Recursions>,
    Callsite { site, function, level, body, .. }: Callsite<'p>,
    state: &mut State,
) {
    let (control, recursions) = it.split();
    if control.cx.tracker.is_some() && recursions.uses.of(control, function).follows_links {
        heap::before_recursion(&mut control.cx, level, false, state);
    }
    let Control { cx, settings, budgets, .. } = control;
    let (origin, period) = (budgets.enclosure.origin, budgets.begin_period(cx, settings));
    budgets.enclosure.origin = origin.or(Some(budgets.steps_now(cx)));
    let jumps = it.activate(function, level, body, state);
    it.control().pass_on(site, jumps);
    let budgets = &mut it.control().budgets;
    budgets.enclosure.origin = origin;
    budgets.end_period(period);
}

impl<'p, I: Holds<'p, Recursions>> CallStrategy<'p, I> for Recursions {
    type Call = Callsite<'p>;

    fn call(it: &mut I, Callsite { site, function, level, body, .. }: Callsite<'p>, state: &mut State) -> bool {
        let (Control { cx, budgets, .. }, recursions) = it.split();
        let known = recursions.fixpoints.iter().position(|own| own.function == function);
        budgets.add_waste(body.end_site, 0, 0);
        if cx.tracker.is_some() {
            heap::before_recursion(cx, level, true, state);
        }
        for partition in state.take() {
            let (Partition { history, memory }, (control, recursions)) = (*partition, it.split());
            let after = match known {
                Some(index) => recursions.fixpoints[index].reenter(control, level, body, memory).ok(),
                None => {
                    let (returned, jumps) = solve(it, function, level, body, memory);
                    it.control().pass_on(site, jumps);
                    returned
                }
            };
            state.join(it.cx(), after.map(|memory| State::new(history, memory)).unwrap_or_default());
        }
        true
    }
}

/// The entry holds the calls at every depth, so the jumps of one pass from it are those of the whole recursion.
#[inline(never)]
fn solve<'p>(
    it: &mut impl Holds<'p, Recursions>,
    function: FuncId,
    level: u32,
    body: &'p Body,
    memory: Memory,
) -> (Option<Memory>, Jumps) {
    let (control, Recursions { fixpoints: all, .. }) = it.split();
    let (was_recording, was_suspended) = (cycles::enter(&mut control.cx), heap::suspend(&mut control.cx, true));
    // Its entry and its exit are one state each.
    let kept_cases = std::mem::take(&mut control.cx.pass.keeps_cases);
    let ((entries, exit, older), position, index) = (Default::default(), control.stack.depth(), all.len());
    all.push(Recursion { function, level, position, entries, exit, older });
    let mut widenings = [cycles::fresh(control, 0), cycles::fresh(control, 0)];
    let guesses = hull::guesses(&mut control.cx, function, level, &[&memory], None);
    widenings.iter_mut().for_each(|cycle| cycle.widening.guess(guesses.clone()));
    let mut entry = State::new(Vec::new(), memory);
    let mut passes = 0;
    let (mut returned, mut jumps) = loop {
        let (returned, jumps) = pass(it, function, level, body, entry.clone());
        let (Control { cx, .. }, Recursions { fixpoints: all, .. }) = it.split();
        let (entries, exit) = (all[index].entries.take(), &mut all[index].exit);
        if entry.includes(cx, &entries) && exit.includes(cx, &returned) {
            break (returned, jumps);
        }
        entry.merge(cx, entries, MergeKind::Widen(&widenings[0]));
        exit.merge(cx, returned, MergeKind::Widen(&widenings[1]));
        passes += 1;
        if passes > MAX_PASSES {
            give_up(format!("a recursion was not stable after {MAX_PASSES} passes"));
        }
    };
    it.cx().findings.is_recording = was_recording;
    if was_recording {
        (returned, jumps) = pass(it, function, level, body, entry);
    }
    let (Control { cx, .. }, Recursions { fixpoints: all, .. }) = it.split();
    let older = all.pop().expect("it was pushed above").older;
    cycles::leave(cx);
    heap::suspend(cx, was_suspended);
    match all.last_mut() {
        // An enclosing fixpoint may have suspended this one, and will need its weak bases again.
        Some(outer) => outer.older.extend(older),
        None => {
            let end_older = |cx: &mut Context, state: &mut State| {
                state.update(|memory| {
                    let mut machine = Machine::new(memory, cx);
                    for &base in &older {
                        machine.memory.discard(machine.cx, base);
                        lifetime::redirect_all(&mut machine, base, &[Base::DANGLING]);
                    }
                });
            };
            end_older(cx, &mut returned);
            jumps.update(cx, end_older);
        }
    }
    cx.pass.keeps_cases = kept_cases;
    (returned.into_iter().next().map(|only| only.memory), jumps)
}

fn pass<'p>(
    it: &mut impl Interpreter<'p>,
    function: FuncId,
    level: u32,
    body: &'p Body,
    mut state: State,
) -> (State, Jumps) {
    it.control().poll();
    let cycle = cycles::fresh(it.view(), 0);
    state.retain(|memory| memory.open(it.cx(), &cycle));
    let jumps = it.activate(function, level, body, &mut state);
    kill_parameters(it.cx(), function, level, body, &mut state);
    state.rewrite(it.cx(), |_| None);
    (state, jumps)
}

impl Recursion {
    /// A call of its function. Its arguments are bound in the activation `level`.
    fn reenter(&mut self, control: &mut Control, level: u32, body: &Body, mut memory: Memory) -> Reach<Memory> {
        let Recursion { function, level: own, position, .. } = *self;
        let (cycle, cx, before) = (cycles::fresh(control, 0), &mut control.cx, memory.clone());
        let mut suspended = control.stack.variables_above(cx, position);
        let is_reachable = |cx: &Context, base: Base| {
            cx.bases[base].variable().is_some_and(|v| cx.program[v].is_address_taken || cx.program[v].size.is_none())
        };
        suspended.retain(|&base| memory.exists(cx, base));
        let (shared, private): (Vec<Base>, Vec<Base>) = suspended
            .into_iter()
            .partition(|&base| is_reachable(cx, base) || !lifetime::is_self_contained(&memory, cx, base));
        let shared: Vec<(Base, Base)> = shared.into_iter().map(|base| (base, cx.bases.older(base))).collect();
        let mut machine = Machine::new(&mut memory, cx);
        machine.cx.work.abstract_steps += (shared.len() * 8 + private.len()) as u64;
        private.iter().for_each(|&base| machine.memory.discard(machine.cx, base));
        shared.iter().for_each(|&(base, older)| lifetime::redirect_all(&mut machine, base, &[older]));
        for &(base, older) in &shared {
            merge::include_in(&mut machine, base, older)?;
            machine.memory.kill(machine.cx, base);
            if !self.older.contains(&older) {
                self.older.push(older);
            }
        }
        let relocate = |machine: &mut Machine, variable, from, to| {
            let [from, to] = [from, to].map(|level| machine.cx.bases.in_activation(function, level, variable));
            lifetime::duplicate(machine, from, to).map(|()| machine.memory.discard(machine.cx, from))
        };
        body.parameters
            .iter()
            .chain(&body.variadic)
            .try_for_each(|&parameter| relocate(&mut machine, parameter, level, own))?;
        self.entries.join(cx, State::new(Vec::new(), memory));

        let mut memory = self.exit.partitions().next().ok_or(sextant_channels::Unreachable)?.memory.clone();
        cx.clock.note_unseen_writes();
        memory.open(cx, &cycle)?;
        let mut machine = Machine::new(&mut memory, cx);
        body.result.iter().try_for_each(|&result| relocate(&mut machine, result, own, level))?;
        shared.iter().try_for_each(|&(base, older)| lifetime::duplicate(&mut machine, older, base))?;
        for &(base, older) in &shared {
            lifetime::redirect_all(&mut machine, older, &[older, base]);
        }
        private.iter().try_for_each(|&base| lifetime::restore(&mut machine, base, &before))?;
        Ok(memory)
    }
}
