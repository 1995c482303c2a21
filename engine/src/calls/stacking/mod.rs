//! Recursion under shape analysis with [the stack in the graph](sextant_shape::stack): two fixpoints on whole states, one
//! of the entries of its functions and one of their exits.
//!
//! A call adds to the first. It goes on from every exit whose topmost frame returns to it, whatever state it was made in.

mod graphs;
mod iterates;

use hashbrown::HashMap;
use sextant_ir::FuncId;
use sextant_shape::Shapes;
use sextant_shape::stack::{self, Status};

use super::recursion::Recursions;
use super::shaped::{self, Budget, Failures, Fixpoints, refuse, unseen};
use crate::control::Control;
use crate::interpreter::{CallStrategy, Callsite, Holds};
use crate::partitioning::State;
use iterates::Iterates;

/// What has been tried for one recursion.
#[derive(Clone, Copy, Default, Persist)]
struct Attempts {
    /// Whether frames keep the pointers that are never read again. They cost graphs, but may be what makes layers repeat.
    keeps_dead: bool,
    failures: Failures,
}

#[derive(Default, Restore)]
pub struct Stacking {
    #[persist(skip)]
    iterates: Option<Iterates>,
    /// By the function that a stack began with.
    attempts: HashMap<FuncId, Attempts>,
}

impl Stacking {
    pub(super) fn is_active(&self) -> bool {
        self.iterates.is_some()
    }

    pub(super) fn has_tried(&self, function: FuncId) -> bool {
        self.attempts.contains_key(&function)
    }

    /// Whether it has done every call of a function that it was asked for, and there was one.
    pub(super) fn suits(&self, function: FuncId) -> bool {
        self.attempts.get(&function).is_some_and(|own| own.failures.is_empty())
    }

    /// To be called before the partitions of a state are given to a call statement.
    #[inline]
    pub(super) fn begin_statement(&mut self) {
        self.iterates.iter_mut().for_each(Iterates::begin_statement);
    }
}

fn iterates<'a, 'p: 'a>(it: &'a mut impl Holds<'p, Recursions>) -> (&'a mut Control<'p>, &'a mut Iterates) {
    let (control, recursions) = it.split();
    (control, Iterates::of(recursions))
}

impl<'p, I: Holds<'p, Recursions>> CallStrategy<'p, I> for Stacking {
    type Call = Callsite<'p>;

    fn call(it: &mut I, callsite: Callsite<'p>, state: &mut State) -> bool {
        let (control, Recursions { stacking, .. }) = it.split();
        if let Some(own) = &mut stacking.iterates {
            *state = unseen(control, |control| own.call(control, callsite, state.take()));
            own.replay(&mut control.cx);
            return true;
        }
        let mut attempts = stacking.attempts.get(&callsite.function).copied().unwrap_or_default();
        if attempts.failures.are_too_many() {
            return false;
        }
        let kept_statics = std::mem::replace(&mut control.stack.keeps_statics, true);
        let (outer, was_lending) = (stack::status(&control.cx), Shapes::of(&control.cx).is_lending);
        let budget = Budget::new(control, callsite.function);
        let outcome = loop {
            let (control, recursions) = it.split();
            recursions.stacking.iterates = Some(Iterates::new(control, attempts.keeps_dead));
            stack::set_status(&mut control.cx, Status::Followed);
            Shapes::of_mut(&mut control.cx).is_lending = false;
            let returned = solve(it, callsite, state.clone(), budget);
            let (Control { cx, .. }, recursions) = it.split();
            let own = recursions.stacking.iterates.take().expect("it was put there above");
            own.replay(cx);
            let status = stack::set_status(cx, outer);
            tracing::debug!(target: "sextant::recursion", ?status, steps = budget.spent(cx), "a stack ends");
            match status {
                Status::GivenUp(_) if !attempts.keeps_dead => attempts.keeps_dead = true,
                Status::GivenUp(cause) => break Err(cause),
                _ => break Ok(returned),
            }
        };
        let (Control { cx, stack, .. }, recursions) = it.split();
        (stack.keeps_statics, Shapes::of_mut(cx).is_lending) = (kept_statics, was_lending);
        if outcome.is_err() {
            attempts.failures.add(cx, budget);
        }
        recursions.stacking.attempts.insert(callsite.function, attempts);
        outcome.map(|returned| *state = returned).inspect_err(|cause| refuse(cx, callsite.function, cause)).is_ok()
    }
}

/// Gives the state in which the outermost call returns, unless the stack is given up.
fn solve<'p>(it: &mut impl Holds<'p, Recursions>, callsite: Callsite<'p>, state: State, budget: Budget) -> State {
    let (control, own) = iterates(it);
    let history = state.partitions().next().map(|first| first.history.clone()).unwrap_or_default();
    unseen(control, |control| own.begin(control, callsite.function, state));
    shaped::solve::<Iterates>(it, budget);
    let (control, own) = iterates(it);
    unseen(control, |control| own.end(control, &history))
}
