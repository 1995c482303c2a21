//! Recursion under shape analysis: a table of the graphs that its functions are entered with, and of those that they return.
//!
//! Each call [keeps a frame](sextant_shape::calls) and passes on only what the callee needs, so one entry stands for
//! calls at every depth. What is needed is found by trying: a run that looks at more starts the table again.

mod lessons;
mod loans;
mod table;

use hashbrown::HashMap;
use sextant_ir::FuncId;
use sextant_memory::Context;
use sextant_shape::calls::{self, Refusal};
use sextant_shape::stack::{self, Status};
use sextant_shape::{Heap, Recursion, Shapes};

use super::recursion::Recursions;
use super::shaped::{MAX_FAILURES, refuse, unseen};
use crate::control::{Control, kill_parameters};
use crate::heap;
use crate::interpreter::{CallStrategy, Callsite, Holds};
use crate::loops::cycles;
use crate::partitioning::State;
use crate::preanalysis::heap_use::HeapUse;
use lessons::Lessons;
pub use loans::guard_loans;
use table::{Stop, Table};

/// A recursion that builds a structure is followed for this many calls that need not be made.
const UNDECIDED_LEVELS: u32 = 2;

#[derive(Default, Restore)]
pub struct Tabulation {
    #[persist(skip)]
    table: Option<Table>,
    /// By the function that a table began with.
    lessons: HashMap<FuncId, Lessons>,
    #[persist(skip)]
    uses: HashMap<FuncId, HeapUse>,
}

impl Tabulation {
    pub(super) fn is_active(&self) -> bool {
        self.table.is_some()
    }

    pub(super) fn has_lessons(&self, function: FuncId) -> bool {
        self.lessons.contains_key(&function)
    }

    pub(super) fn heap_use(&mut self, Control { cx, graph, .. }: &Control, function: FuncId) -> HeapUse {
        *self.uses.entry(function).or_insert_with(|| HeapUse::of(cx.program, graph, Shapes::of(cx).catalog(), function))
    }

    /// Whether a function that has been called may walk the blocks of shape analysis. Those are folded long before a
    /// recursion is deep, so a deep one goes round a cycle.
    pub(super) fn walks_blocks(&self, cx: &Context, function: FuncId) -> bool {
        Shapes::counts(cx)[0] > 0 && self.uses.get(&function).is_some_and(|own| own.follows_links)
    }

    /// Whether a call is one for a table or a stack, if it `can_be_followed` in its context or not.
    pub(super) fn wants(
        &mut self,
        control: &Control,
        callsite: Callsite,
        state: &State,
        can_be_followed: bool,
    ) -> bool {
        let (Callsite { function, level, .. }, cx) = (callsite, &control.cx);
        if Shapes::of(cx).is_suspended || !cx.restricts.is_idle() {
            return false;
        }
        let HeapUse { is_recursive, follows_links, .. } = self.heap_use(control, function);
        let has_segments = state.partitions().any(|own| Heap::of(&own.memory).has_segments());
        follows_links && (is_recursive || level > 0) && has_segments
            || follows_links && level >= UNDECIDED_LEVELS && control.stack.has_split()
            || level > 0 && !can_be_followed && (follows_links || state.partitions().any(|own| own.memory.has_graph()))
    }
}

fn table<'a, 'p: 'a>(it: &'a mut impl Holds<'p, Recursions>) -> (&'a mut Control<'p>, &'a mut Table) {
    let (control, recursions) = it.split();
    (control, recursions.tabulation.table.as_mut().expect("a table is being made"))
}

impl<'p, I: Holds<'p, Recursions>> CallStrategy<'p, I> for Tabulation {
    type Call = Callsite<'p>;

    fn call(it: &mut I, callsite: Callsite<'p>, state: &mut State) -> bool {
        let (control, Recursions { tabulation, .. }) = it.split();
        let only_reads = tabulation.heap_use(control, callsite.function).only_reads;
        if let Some(table) = &mut tabulation.table {
            table.note_use(callsite.function, only_reads);
            let cases = unseen(control, |control| table.admit(control, callsite, state.take()));
            *state = unseen(control, |control| table.answer(control, callsite, cases));
            table.replay(&mut control.cx);
            return true;
        }
        if tabulation.lessons.get(&callsite.function).is_some_and(|own| own.failures >= MAX_FAILURES) {
            return false;
        }
        let mut lessons = tabulation.lessons.remove(&callsite.function).unwrap_or_default();
        lessons.needs.quantities.forget_locals(&control.cx);
        let kept_statics = std::mem::replace(&mut control.stack.keeps_statics, true);
        let solved_sums = control.cx.shared.solves_sums.replace(true);
        // A call that runs apart from its callers has none of their stack.
        let status = stack::set_status(&mut control.cx, Status::Idle);
        let outcome = loop {
            let (control, recursions) = it.split();
            let table = recursions.tabulation.table.insert(Table::new(&control.stack, callsite.function, lessons));
            table.note_use(callsite.function, only_reads);
            let returned = solve(it, callsite, state.clone());
            let (control, recursions) = it.split();
            let table = recursions.tabulation.table.take().expect("it was put there above");
            table.replay(&mut control.cx);
            lessons = table.lessons;
            tracing::debug!(target: "sextant::recursion", stop = ?table.stop, "a table ends");
            match table.stop {
                None => break Ok(returned),
                Some(Stop::Unfit(cause)) => break Err(cause),
                Some(Stop::Crowded(cause)) if !lessons.try_another() => break Err(cause),
                Some(Stop::Learnt | Stop::Crowded(_)) => {}
            }
        };
        stack::set_status(it.cx(), status);
        let (Control { cx, stack, .. }, recursions) = it.split();
        stack.keeps_statics = kept_statics;
        cx.shared.solves_sums.set(solved_sums);
        lessons.failures += u32::from(outcome.is_err());
        recursions.tabulation.lessons.insert(callsite.function, lessons);
        if let (Err(cause), Recursion::Table) = (&outcome, Shapes::of(cx).recursion) {
            refuse(cx, callsite.function, cause);
        }
        outcome.map(|returned| *state = returned).is_ok()
    }
}

/// Makes a table for the calls of one state, and gives the state on their return unless it stops.
fn solve<'p>(it: &mut impl Holds<'p, Recursions>, callsite: Callsite<'p>, state: State) -> State {
    let (control, own) = table(it);
    let cases = unseen(control, |control| own.admit(control, callsite, state));
    let (was_recording, failures) = (cycles::enter(&mut control.cx), control.cx.findings.failures);
    while let Some(index) = table(it).1.next() {
        pass(it, index);
    }
    let (Control { cx, .. }, own) = table(it);
    (cx.findings.is_recording, cx.findings.failures) = (was_recording, failures + own.failures());
    if was_recording {
        // The checks are made in a mode of their own, in which a call may yet bring an entry more.
        own.repeat_all();
        while let Some(index) = table(it).1.next() {
            pass(it, index);
        }
    }
    let (control, own) = table(it);
    cycles::leave(&mut control.cx);
    unseen(control, |control| own.answer(control, callsite, cases))
}

/// Runs a function from one entry.
fn pass<'p>(it: &mut impl Holds<'p, Recursions>, index: usize) {
    let (control, own) = table(it);
    control.poll();
    let (function, mut state) = own.begin(index);
    let (cycle, cx) = (cycles::fresh(control, 0), &mut control.cx);
    let (level, body) = (control.stack.place(cx, function), cx.program[function].body.as_ref().expect("it was called"));
    let (callsite, failures) =
        (Callsite { site: body.first_site, call: None, function, level, body }, cx.findings.failures);
    unseen(control, |control| {
        let (call, cx) = (own.call(control, callsite), &mut control.cx);
        state.retain(|memory| memory.open(cx, &cycle).and_then(|()| calls::begin(memory, cx, &call)));
        own.hasten(cx, index, &call);
        Shapes::of_mut(cx).is_lending = call.only_reads;
    });
    control.cx.journal.open();
    let jumps = it.activate(function, level, body, &mut state);
    let (control, own) = table(it);
    let effects = control.cx.journal.close();
    unseen(control, |control| {
        kill_parameters(&mut control.cx, function, level, body, &mut state);
        heap::review_head(&mut control.cx, None, &mut state);
        state.rewrite(&mut control.cx, |_| None);
        let (call, cx) = (own.call(control, callsite), &mut control.cx);
        let mut slopes = Vec::new();
        state.retain(|memory| calls::finish(memory, cx, &call).map(|own| slopes.extend(own)));
        own.note_slopes(slopes);
        state.summarize(cx);
        Shapes::of_mut(cx).is_lending = false;
        if !jumps.is_empty() {
            own.refuse(Refusal::Unfit("it may be left by `longjmp`"));
        }
        own.end(control, index, state, effects, control.cx.findings.failures - failures);
    });
}
