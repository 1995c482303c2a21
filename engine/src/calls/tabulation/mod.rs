//! Recursion under shape analysis: a table of the graphs that its functions are entered with, and of those that they return.
//!
//! Each call [keeps a frame](sextant_shape::calls) and passes on only what the callee needs, so one entry stands for
//! calls at every depth. What is needed is found by trying: a run that looks at more starts the table again.

mod lessons;
mod loans;
mod table;

use hashbrown::HashMap;
use sextant_ir::FuncId;
use sextant_shape::stack::{self, Status};
use sextant_shape::{Recursion, Shapes};

use super::recursion::Recursions;
use super::shaped::{self, Budget, Fixpoints, refuse, unseen};
use crate::control::Control;
use crate::interpreter::{CallStrategy, Callsite, Holds};
use crate::partitioning::State;
use lessons::Lessons;
pub use loans::guard_loans;
use table::{Stop, Table};

#[derive(Default, Restore)]
pub struct Tabulation {
    #[persist(skip)]
    table: Option<Table>,
    /// By the function that a table began with.
    lessons: HashMap<FuncId, Lessons>,
}

impl Tabulation {
    pub(super) fn is_active(&self) -> bool {
        self.table.is_some()
    }

    pub(super) fn has_lessons(&self, function: FuncId) -> bool {
        self.lessons.contains_key(&function)
    }
}

fn table<'a, 'p: 'a>(it: &'a mut impl Holds<'p, Recursions>) -> (&'a mut Control<'p>, &'a mut Table) {
    let (control, recursions) = it.split();
    (control, Table::of(recursions))
}

impl<'p, I: Holds<'p, Recursions>> CallStrategy<'p, I> for Tabulation {
    type Call = Callsite<'p>;

    fn call(it: &mut I, callsite: Callsite<'p>, state: &mut State) -> bool {
        let (control, Recursions { tabulation, uses, .. }) = it.split();
        let only_reads = uses.of(control, callsite.function).only_reads;
        if let Some(table) = &mut tabulation.table {
            table.note_use(callsite.function, only_reads);
            let cases = unseen(control, |control| table.admit(control, callsite, state.take()));
            *state = unseen(control, |control| table.answer(control, callsite, cases));
            table.replay(&mut control.cx);
            return true;
        }
        if tabulation.lessons.get(&callsite.function).is_some_and(|own| own.failures.are_too_many()) {
            return false;
        }
        let mut lessons = tabulation.lessons.remove(&callsite.function).unwrap_or_default();
        lessons.needs.quantities.forget_locals(&control.cx);
        let kept_statics = std::mem::replace(&mut control.stack.keeps_statics, true);
        let solved_sums = control.cx.shared.solves_sums.replace(true);
        // A call that runs apart from its callers has none of their stack.
        let status = stack::set_status(&mut control.cx, Status::Idle);
        let budget = Budget::new(control, callsite.function);
        let outcome = loop {
            let (control, recursions) = it.split();
            let table = recursions.tabulation.table.insert(Table::new(&control.stack, callsite.function, lessons));
            table.note_use(callsite.function, only_reads);
            let returned = solve(it, callsite, state.clone(), budget);
            let (control, recursions) = it.split();
            let table = recursions.tabulation.table.take().expect("it was put there above");
            table.replay(&mut control.cx);
            lessons = table.lessons;
            tracing::debug!(target: "sextant::recursion", stop = ?table.stop, steps = budget.spent(&control.cx), "a table ends");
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
        if outcome.is_err() {
            lessons.failures.add(cx, budget);
        }
        recursions.tabulation.lessons.insert(callsite.function, lessons);
        if let (Err(cause), Recursion::Table) = (&outcome, Shapes::of(cx).recursion) {
            refuse(cx, callsite.function, cause);
        }
        outcome.map(|returned| *state = returned).is_ok()
    }
}

/// Makes a table for the calls of one state, and gives the state on their return unless it stops.
fn solve<'p>(it: &mut impl Holds<'p, Recursions>, callsite: Callsite<'p>, state: State, budget: Budget) -> State {
    let (control, own) = table(it);
    let cases = unseen(control, |control| own.admit(control, callsite, state));
    shaped::solve::<Table>(it, budget);
    let (control, own) = table(it);
    unseen(control, |control| own.answer(control, callsite, cases))
}
