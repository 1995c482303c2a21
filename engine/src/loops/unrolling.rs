//! When to unroll a loop, and when to stop. Nothing here bears on soundness.
//!
//! A loop is unrolled while it is known to go on, within a budget. Budgets shrink inside a fixpoint, where the
//! work is repeated, and as the outermost unrolling around it grows long. Work is counted in statements, never in time,
//! so that results can be reproduced.

use sextant_ir::{Comparison, Cond, Loop};
use sextant_memory::evaluation::expressions;
use sextant_memory::{Context, Machine};
use sextant_shape::Shapes;

use super::repetition::Repetition;
use super::syntax::Syntax;
use crate::control::Control;
use crate::control::orders::quietly;
use crate::partitioning::State;

/// This many iterations cost no more than a fixpoint would, so a loop that near its end is finished.
const FIXPOINT_PASSES: f64 = 8.0;
/// An exact loop is looked at only once it has run this long.
const FIRST_LOOK: u64 = 4096;
/// A loop with more iterations than this is most likely a delay or a count, and gets a small part of the budget.
const MANY_ITERATIONS: f64 = 1e6;
/// What an exact loop that only `exit` can end may spend.
const ENDLESS_STEPS: u64 = 20_000;
/// Once unrolling one loop has spent this share of `iteration.unroll-steps` only to end in fixpoints, it stops as soon as
/// the loop may be left. Otherwise the waste of nested loops would multiply.
const WASTED_SHARE: u64 = 64;
/// From this share on, it stops as soon as it is plain that the loop's end cannot be foreseen.
const WASTED_SHARE_IF_ENDLESS: u64 = 8192;
/// A delay that is longer than this gains nothing from being unrolled.
const DELAY_ITERATIONS: u64 = 64;
/// A loop that builds or walks a linked structure is unrolled while it has no more graphs than this.
const MAX_UNROLLED_GRAPHS: usize = 4;
/// A loop that takes variadic arguments follows a format of up to this many letters.
const FORMAT_LENGTH: u64 = 64;
/// A loop is probed for a filter before this iteration, when its taps are full, and so often before it is taken for none.
const PROBED_ITERATION: u64 = 5;
const PROBES: u8 = 2;

pub struct Unrolling<'p> {
    repetition: Repetition<'p>,
    syntax: Syntax,
    pub iterations: u64,
    exact_start: u64,
    abstract_start: u64,
    /// The iterations after which the loop may have been left, or a cycle of the clock has passed.
    undecided: u64,
    events: u64,
    /// The iterations in which a float lost far more precision than its roundings explain.
    blurred: u64,
    blurs: u64,
    /// How often sweeps had advanced before the loop.
    advances: u64,
    coarse_calls: u64,
    /// The weighted sums and the ticks before the loop. There are none once it has been probed.
    unprobed: Option<[u64; 2]>,
    /// The iteration at which the next look is due if no abstract work is done, and its last samples.
    next_look: u64,
    gaps: Vec<Vec<f64>>,
    /// The iteration at which the loop is expected to end.
    end: Option<f64>,
    /// The blocks that shape analysis had allocated or unfolded before the loop, and its splits into cases.
    heap_events: [u64; 2],
}

impl<'p> Unrolling<'p> {
    /// A block has no syntax of a loop, and is taken for a counted one.
    #[inline]
    pub fn new(control: &Control, repetition: Repetition<'p>, syntax: Option<Syntax>) -> Unrolling<'p> {
        let syntax = syntax.unwrap_or(Syntax {
            has_exit: true,
            is_counted: true,
            is_delay: false,
            is_shifting: false,
            takes_arguments: false,
            last_site: Default::default(),
        });
        Unrolling {
            repetition,
            syntax,
            iterations: 0,
            exact_start: control.cx.work.exact_steps,
            abstract_start: control.cx.work.abstract_steps,
            undecided: 0,
            events: events(control),
            blurred: 0,
            blurs: control.cx.shared.blurs.get(),
            advances: control.cx.pass.advances,
            coarse_calls: control.budgets.coarse_calls,
            unprobed: Some([control.cx.shared.weighted_sums.get(), control.ticks]),
            next_look: if syntax.is_delay { DELAY_ITERATIONS + 1 } else { FIRST_LOOK },
            gaps: Vec::new(),
            end: None,
            heap_events: Shapes::counts(&control.cx),
        }
    }

    #[inline]
    pub fn is_long(&self) -> bool {
        self.iterations >= FIRST_LOOK
    }

    pub fn is_undecided(&self) -> bool {
        self.undecided > 0
    }

    /// Whether the next iteration is known to be another, and no repetition of the same work.
    pub fn begins_period(&self) -> bool {
        self.iterations > 1 && self.undecided == 0
    }

    /// How many iterations may run before the next look at the loop. It is 0 while each one should be seen.
    #[inline]
    pub fn stride(&self, control: &Control) -> u64 {
        let is_exact = control.cx.work.abstract_steps == self.abstract_start && events(control) == self.events;
        let has_sums = self.unprobed.is_some_and(|[sums, _]| sums != control.cx.shared.weighted_sums.get());
        if is_exact || self.gaps.len() >= 3 && self.undecided == 0 && !(has_sums && self.iterations < PROBED_ITERATION)
        {
            self.next_look.saturating_sub(self.iterations)
        } else {
            0
        }
    }

    /// Whether to run one more iteration from `state` by itself.
    #[inline]
    pub fn goes_on(&mut self, control: &mut Control, state: &State) -> bool {
        self.iterations += 1;
        let Control { cx, settings, budgets, .. } = &*control;
        let is_exact = cx.work.abstract_steps == self.abstract_start && events(control) == self.events;
        let is_cheap = is_exact && self.iterations < self.next_look && budgets.has_exact_budget(cx, settings);
        settings.unroll && (is_cheap || self.iterations == 1 || self.look(control, state))
    }

    /// Whether to probe for a filter before the next iteration, and if so whether the loop is known to run one.
    #[inline]
    pub fn wants_probe(&self, Control { cx, budgets, ticks, settings, .. }: &Control, goes_on: bool) -> Option<bool> {
        let ([sums, first_tick], Repetition::Loop(statement, _)) = (self.unprobed?, self.repetition) else {
            return None;
        };
        let (is_repeated, has_sums) = (budgets.repetition_depth(cx) > 0, cx.shared.weighted_sums.get() != sums);
        if !has_sums && budgets.probes.is_empty() || !settings.unroll || *ticks != first_tick || !self.syntax.has_exit {
            return None;
        }
        let is_due = has_sums && (!goes_on || is_repeated && self.iterations >= PROBED_ITERATION && self.left() > 0.0);
        match budgets.probes.get(&statement.site) {
            Some(None) => (is_repeated || is_due).then_some(true),
            Some(Some(0)) => None,
            _ => is_due.then_some(false),
        }
    }

    pub fn note_probe(&mut self, control: &mut Control, is_filter: bool) {
        self.unprobed = None;
        if let Some(statement) = self.repetition.statement() {
            let left = control.budgets.probes.entry(statement.site).or_insert(Some(PROBES));
            *left = left.filter(|_| !is_filter).map(|left| left.saturating_sub(1));
        }
    }

    /// How many iterations are expected after the next one.
    fn left(&self) -> f64 {
        self.end.map_or(f64::INFINITY, |end| end - self.iterations as f64 - 1.0)
    }

    /// Notes that the loop goes on in a fixpoint after all.
    pub fn note_waste(&self, control: &mut Control) {
        if let Some(statement) = self.repetition.statement() {
            control.budgets.add_waste(
                statement.site,
                control.cx.work.abstract_steps.saturating_sub(self.abstract_start),
                1,
            );
        }
    }

    fn is_wasteful(&self, control: &Control, share: u64) -> bool {
        let is_much = |(spent, count)| spent > control.settings.unroll_steps / share && count > 2;
        self.repetition.statement().and_then(|statement| control.budgets.waste(statement.site)).is_some_and(is_much)
    }

    fn look(&mut self, control: &mut Control, state: &State) -> bool {
        let done = self.iterations - 1;
        self.undecided += u64::from(std::mem::replace(&mut self.events, events(control)) != events(control));
        if self.undecided > 0 && self.is_wasteful(control, WASTED_SHARE) {
            return false;
        }
        // A join of many exits would not tell that a sweep is as long as its block.
        if self.undecided > 0 && control.cx.pass.advances != self.advances {
            return false;
        }
        // Each undecided iteration would multiply the graphs.
        let [has_changed, has_split] =
            [0, 1].map(|index| Shapes::counts(&control.cx)[index] != self.heap_events[index]);
        if has_split || has_changed && (self.undecided > 0 || state.len() > MAX_UNROLLED_GRAPHS) {
            return false;
        }
        let (exact, spent) =
            (control.cx.work.exact_steps - self.exact_start, control.cx.work.abstract_steps - self.abstract_start);
        if !self.syntax.has_exit {
            return spent == 0 && self.undecided == 0 && exact < ENDLESS_STEPS;
        }
        if self.gaps.len() >= 3 {
            self.next_look = self.iterations + FIRST_LOOK;
        } else if let (Repetition::Loop(_, repeat), true) = (self.repetition, spent > 0 || done >= FIRST_LOOK - 1) {
            self.predict(&mut control.cx, repeat, state);
        }
        let left = self.end.map(|end| end - done as f64).filter(|&left| left >= 0.0);
        let is_decided = self.undecided == 0;
        if is_decided && left.is_some_and(|left| left <= FIXPOINT_PASSES) {
            return true;
        }
        if self.syntax.is_delay
            && (done >= DELAY_ITERATIONS || self.end.is_some_and(|end| end > DELAY_ITERATIONS as f64))
        {
            return false;
        }
        // Unrolling a filter multiplies the errors of each step, where an invariant bounds them once and for all.
        let blurs = control.cx.shared.blurs.get();
        self.blurred += u64::from(std::mem::replace(&mut self.blurs, blurs) != blurs);
        if self.blurred >= 3 {
            return false;
        }
        let Control { cx, settings, budgets, .. } = &*control;
        // What a function that has overspent leaves is too coarse to be worth keeping apart.
        let is_coarse = budgets.coarse_calls != self.coarse_calls;
        let is_separated = !is_coarse
            && self.repetition.statement().is_some_and(|own| control.partitions.separates(cx, own.site, state));
        let limit = settings.undecided_unrolls.saturating_mul(settings.raises.factor(cx.findings.function).min(8))
            * if is_separated { 3 } else { 1 };
        let (share, allowed) = match (is_decided, self.syntax.is_counted, left) {
            _ if is_separated && self.undecided <= limit && left.is_none_or(|left| left <= limit as f64 * 4.0) => {
                (1, u64::MAX)
            }
            _ if self.syntax.takes_arguments && self.undecided <= FORMAT_LENGTH => (1, u64::MAX),
            // It may wait for what another thread is not yet known to write.
            (true, _, None) if cx.tasks.as_ref().is_some_and(|tasks| tasks.has_threads()) => (256, u64::MAX),
            (true, true, _) => (1, u64::MAX),
            (true, false, _) => (4, u64::MAX),
            // An undecided loop gains little unless it is unrolled to its end.
            (false, _, Some(left)) => {
                (16, if left + self.undecided as f64 <= limit as f64 * 4.0 { u64::MAX } else { 0 })
            }
            (false, _, None) if self.syntax.is_shifting && !self.is_wasteful(control, WASTED_SHARE_IF_ENDLESS) => {
                (16, limit * 4)
            }
            (false, true, None) if !is_coarse && !self.is_wasteful(control, WASTED_SHARE_IF_ENDLESS) => (16, limit),
            (false, _, None) => (16, limit / 8),
        };
        let expected = |so_far: u64| so_far as f64 * (1.0 + left.unwrap_or(0.0) / done as f64);
        let is_tedious =
            done as f64 + left.unwrap_or(0.0) > MANY_ITERATIONS && expected(exact) > (settings.exact_steps / 32) as f64;
        !is_tedious
            && self.undecided <= allowed
            && expected(spent) <= (budgets.abstract_budget(cx, settings) / share).max(64) as f64
            && expected(exact)
                <= (budgets.exact_budget(cx, settings) + if budgets.has_exact_budget(cx, settings) { exact } else { 0 })
                    as f64
    }

    /// Guesses the end of a loop from three iterations in which one of its tests closes in at a steady pace.
    fn predict(&mut self, cx: &mut Context, repeat: &Loop, state: &State) {
        let mut tests = Vec::new();
        conjuncts(&repeat.before, &mut tests);
        conjuncts(&repeat.after, &mut tests);
        let gaps = quietly(cx, |cx| tests.iter().map(|test| gap(cx, test, state).unwrap_or(f64::NAN)).collect());
        self.gaps.push(gaps);
        if let [first, second, third] = self.gaps.as_slice() {
            let steady =
                (0..tests.len()).filter(|&i| first[i] - second[i] == second[i] - third[i] && second[i] > third[i]);
            let left = steady.map(|i| (third[i] / (second[i] - third[i])).ceil().max(0.0) + 1.0).reduce(f64::min);
            self.end = left.map(|left| left + (self.iterations - 1) as f64);
        }
    }
}

/// How often a flow has left a loop, the clock has ticked, or a thread has waited.
#[inline]
fn events(Control { cx, flows, ticks, .. }: &Control) -> u64 {
    flows.breaks.arrivals + flows.returns.arrivals + flows.departures + ticks + cx.work.waits
}

/// How far at most the operands of a test are from making it fail.
fn gap(cx: &mut Context, test: &Cond, state: &State) -> Option<f64> {
    let Cond::Test { op, left, right, .. } = test else { return None };
    let mut memory = state.partitions().next()?.memory.clone();
    let mut machine = Machine::resume(&mut memory, cx);
    let mut range =
        |expr| expressions::evaluate(&mut machine, expr).ok().and_then(|value| machine.facts(value.term).real());
    let difference = range(right)? - range(left)?;
    match op {
        Comparison::Lt | Comparison::Le => Some(difference.hi),
        Comparison::Gt | Comparison::Ge => Some(-difference.lo),
        Comparison::Ne => Some(difference.magnitude()),
        Comparison::Eq => None,
    }
}

/// The tests that must all hold for a condition to hold.
fn conjuncts<'p>(cond: &'p Cond, tests: &mut Vec<&'p Cond>) {
    match cond {
        Cond::Test { .. } => tests.push(cond),
        Cond::And(first, second) => {
            conjuncts(first, tests);
            conjuncts(second, tests);
        }
        _ => {}
    }
}
