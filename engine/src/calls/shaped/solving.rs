//! The course of a recursion's fixpoints: a search with no checks, and then every run again with them.
//!
//! It ends, since the runs and the work of each stage are bounded.

use sextant_channels::Cycle;
use sextant_ir::FuncId;
use sextant_memory::{Context, Effects};

use super::unseen;
use crate::calls::recursion::Recursions;
use crate::control::{Control, kill_parameters};
use crate::heap;
use crate::interpreter::{Callsite, Holds};
use crate::loops::cycles;
use crate::partitioning::State;

/// A strategy gives a function up once it has failed so often.
const MAX_FAILURES: u32 = 3;
/// The abstract statements that a strategy may spend on the searches for one call, and on all its failures for a function,
/// unless that has a raised budget. Few calls that are solved at all take half as many.
const MAX_STEPS: u64 = 100_000;
/// A run over exact values takes no such statement, so the runs of a stage are bounded too.
const MAX_RUNS: u32 = 1000;

/// The entries and the exits of one recursion. They say what is to be run, and run nothing themselves.
pub trait Fixpoints {
    /// Those that are being solved.
    fn of(recursions: &mut Recursions) -> &mut Self;

    /// A function and the state to run it from. There is none once all is stable, or is given up.
    fn next(&mut self, cx: &mut Context) -> Option<(FuncId, State)>;

    /// Makes that state ready for the run.
    fn open(&mut self, control: &mut Control, callsite: Callsite, cycle: &Cycle, state: &mut State);

    fn take_in(&mut self, control: &mut Control, callsite: Callsite, outcome: Outcome);

    /// The checks that failed in the last run of each entry.
    fn failures(&self) -> u64;

    /// Has every entry run once more.
    fn repeat_all(&mut self);

    fn give_up(&mut self, cx: &mut Context, cause: &'static str);
}

/// What one run has returned and done.
pub struct Outcome {
    pub exits: State,
    pub effects: Effects,
    pub failures: u64,
}

/// The work for one call, over all its attempts.
#[derive(Clone, Copy)]
pub struct Budget {
    start: u64,
    steps: u64,
}

impl Budget {
    pub fn new(Control { cx, settings, .. }: &Control, function: FuncId) -> Budget {
        Budget { start: cx.work.abstract_steps, steps: MAX_STEPS.saturating_mul(settings.raises.factor(function)) }
    }

    pub fn spent(self, cx: &Context) -> u64 {
        cx.work.abstract_steps.saturating_sub(self.start)
    }
}

/// The calls of one function that a strategy has failed to do.
#[derive(Clone, Copy, Default, Persist)]
pub struct Failures {
    count: u32,
    steps: u64,
}

impl Failures {
    pub fn add(&mut self, cx: &Context, budget: Budget) {
        self.steps += budget.spent(cx);
        self.count = if self.steps > budget.steps { MAX_FAILURES } else { self.count + 1 };
    }

    pub fn is_empty(self) -> bool {
        self.count == 0
    }

    pub fn are_too_many(self) -> bool {
        self.count >= MAX_FAILURES
    }
}

/// Runs the entries until they and their exits are stable, or are given up.
pub fn solve<'p, F: Fixpoints>(it: &mut impl Holds<'p, Recursions>, budget: Budget) {
    let cx = it.cx();
    let (was_recording, failures) = (cycles::enter(cx), cx.findings.failures);
    stabilize::<F>(it, budget);
    let (Control { cx, .. }, recursions) = it.split();
    let own = F::of(recursions);
    (cx.findings.is_recording, cx.findings.failures) = (was_recording, failures + own.failures());
    if was_recording {
        // The checks are made in a mode of their own, in which a call may yet bring an entry more.
        own.repeat_all();
        let budget = Budget { start: cx.work.abstract_steps, ..budget };
        stabilize::<F>(it, budget);
    }
    cycles::leave(it.cx());
}

fn stabilize<'p, F: Fixpoints>(it: &mut impl Holds<'p, Recursions>, budget: Budget) {
    for runs in 0.. {
        let (Control { cx, .. }, recursions) = it.split();
        let own = F::of(recursions);
        let Some((function, state)) = own.next(cx) else { return };
        if runs == MAX_RUNS || budget.spent(cx) > budget.steps {
            return own.give_up(cx, "its graphs take too long to settle");
        }
        run::<F>(it, function, state);
    }
}

fn run<'p, F: Fixpoints>(it: &mut impl Holds<'p, Recursions>, function: FuncId, mut state: State) {
    let (control, recursions) = it.split();
    control.poll();
    let (cycle, cx) = (cycles::fresh(control, 0), &mut control.cx);
    let (level, body) = (control.stack.place(cx, function), cx.program[function].body.as_ref().expect("it was called"));
    let (callsite, before) =
        (Callsite { site: body.first_site, call: None, function, level, body }, cx.findings.failures);
    unseen(control, |control| F::of(recursions).open(control, callsite, &cycle, &mut state));
    control.cx.journal.open();
    let jumps = it.activate(function, level, body, &mut state);
    let (control, recursions) = it.split();
    let (own, effects) = (F::of(recursions), control.cx.journal.close());
    if !jumps.is_empty() {
        own.give_up(&mut control.cx, "it may be left by `longjmp`");
    }
    unseen(control, |control| {
        kill_parameters(&mut control.cx, function, level, body, &mut state);
        heap::review_head(&mut control.cx, None, &mut state);
        let failures = control.cx.findings.failures - before;
        own.take_in(control, callsite, Outcome { exits: state, effects, failures });
    });
}
