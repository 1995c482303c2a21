//! A constructor for linear relations at the head of a loop, between its variables and the values before it.
//!
//! An instance only has to propose relations from what one iteration does. They are checked on the symbolic values,
//! and become facts of the next pass.

use std::marker::PhantomData;

use sextant_channels::persist::{Kinds, Persist};
use sextant_channels::value::Real;
use sextant_channels::{
    Answers, Constraint, Cycle, Depth, Domain, Form, Invariant, Linear, Merge, MergeKind, Number, Order, Output, Sides,
    Step, Update, Var, View, cases, valued,
};

/// A loop that changes more variables than this is left to the packed domains.
pub const MAX_VARIABLES: usize = 16;
/// The relations of one loop are proposed anew this often.
const MAX_PROPOSALS: u32 = 8;
/// One that has been lost this often is no reason for that.
const MAX_TRIES: usize = 3;

pub trait Proposer: Persist {
    /// To hold on entry, each comes from [`relative`] or has a range that includes [`on_entry`].
    fn propose(steps: &[&Step], cycle: &Cycle) -> Vec<Invariant>;
}

/// A combination as a form of what was known before the loop.
pub fn initial_form(combination: &Linear<Var>, cycle: &Cycle) -> Form {
    let initial = cycle.initial.borrow();
    let add = |sum: Form, (var, weight): &(Var, Real)| sum.plus(*weight, &initial[&var.id].0.form);
    combination.terms().iter().fold(Form::constant(Real::ZERO), add).simplified()
}

/// The values of a combination when the loop is entered.
pub fn on_entry(combination: &Linear<Var>, cycle: &Cycle) -> Real {
    let value = valued(Number::new("entry", 0), initial_form(combination, cycle));
    cases(&[value], &[], Depth::Junctions).iter().fold(Real::EMPTY, |all, case| all.join(case.forms[0].range()))
}

/// A combination stays within `range`, which holds 0, of its value on entry.
pub fn relative(combination: Linear<Var>, range: Real, cycle: &Cycle) -> Invariant {
    let offset = match on_entry(&combination, cycle) {
        known if known.as_exact().is_some() => Form::constant(known),
        _ => initial_form(&combination, cycle),
    };
    // An offset that is not exact does not cancel itself.
    Invariant { range: range + offset.minus(&offset).range(), combination, offset }
}

#[derive(Persist)]
pub struct LoopRelations<P> {
    invariants: Vec<Invariant>,
    proposer: PhantomData<fn() -> P>,
}

impl<P> Default for LoopRelations<P> {
    fn default() -> Self {
        LoopRelations { invariants: Vec::new(), proposer: PhantomData }
    }
}

impl<P> Clone for LoopRelations<P> {
    fn clone(&self) -> Self {
        LoopRelations { invariants: self.invariants.clone(), proposer: PhantomData }
    }
}

#[derive(Default, Persist)]
struct Notes<P> {
    proposed: LoopRelations<P>,
    tried: Vec<Invariant>,
    count: u32,
}

fn holds(invariant: &Invariant, view: &View) -> bool {
    let Some(form) = view.symbolic_form(&invariant.combination) else { return false };
    let form = form.minus(&invariant.offset).simplified();
    let found = view.bound(&form, &[]);
    let holds = invariant.range.includes(found) || holds_by_cases(invariant, view);
    if !holds {
        tracing::trace!(target: "sextant::unstable", "{form:?} is {found}, not within {}", invariant.range);
    }
    holds
}

/// A question may spend its budget on the facts of a long pass before it comes to what cancels in an equality.
fn holds_by_cases(invariant: &Invariant, view: &View) -> bool {
    let terms = invariant.combination.terms();
    let values = Option::<Vec<_>>::from_iter(terms.iter().map(|term| view.symbolic_variable(term.0)));
    values.filter(|_| invariant.range.as_exact().is_some()).is_some_and(|values| {
        cases(&values, &[], Depth::Junctions).iter().all(|case| {
            let start = Form::constant(invariant.combination.constant).minus(&invariant.offset);
            let sum = terms.iter().zip(&case.forms).fold(start, |sum, (term, form)| sum.plus(term.1, form));
            invariant.range.includes(view.bound(&sum.expanded().simplified(), &[]))
        })
    })
}

fn is_same(first: &Invariant, second: &Invariant) -> bool {
    first.range == second.range && first.combination.terms() == second.combination.terms()
}

fn proposals<P: Proposer>(cycle: &Cycle) -> Vec<Invariant> {
    let steps = cycle.steps();
    let accumulates = |step: &&Step| {
        let keeps = |update: &Update| {
            !update.gain.is_zero()
                || update.is_self_fed && !update.case.forms[0].unwrapped().coefficient(&step.head).is_zero()
        };
        step.updates.iter().any(keeps) && cycle.initial.borrow().contains_key(&step.var.id)
    };
    let chosen: Vec<&Step> = steps.iter().filter(accumulates).take(MAX_VARIABLES + 1).collect();
    if (2..=MAX_VARIABLES).contains(&chosen.len()) { P::propose(&chosen, cycle) } else { Vec::new() }
}

/// An assignment looks only a short way for its range. A related variable that has grown is worth a longer look.
fn rein_in(relations: &[Invariant], cycle: &Cycle, view: &View, out: &mut Output) {
    let is_related = |var: Var| relations.iter().any(|relation| !relation.combination.coefficient(&var).is_zero());
    for step in cycle.steps().iter().filter(|step| is_related(step.var) && !step.head.range.includes(step.back)) {
        let known = view.variable(step.var);
        let facts = known.clipped(view.bound(&step.value.form, &[]), step.var.sort);
        if facts != known {
            out.send(Constraint::Value(step.var, facts));
        }
    }
}

impl<P> Answers for LoopRelations<P> {
    fn invariants(&self, all: &mut Vec<Invariant>) {
        all.extend(self.invariants.iter().cloned());
    }
}

impl<P: Proposer + Default> Domain for LoopRelations<P> {
    type Plan = ();

    fn add_kinds(kinds: &mut Kinds) {
        kinds.add_notes::<Notes<P>>();
    }

    fn apply(&mut self, order: &Order, (): (), post: &View, out: &mut Output) {
        match *order {
            Order::Assign { var, .. } | Order::Forget(var) if !self.invariants.is_empty() => {
                self.invariants.retain(|invariant| invariant.combination.coefficient(&var).is_zero());
            }
            Order::Open(_) => self.invariants.clear(),
            Order::Close(cycle) => {
                let proposed = proposals::<P>(cycle);
                let mut notes = cycle.notes::<Notes<P>>();
                notes.proposed.invariants = proposed;
                rein_in(&notes.tried, cycle, post, out);
            }
            Order::Guess { cycle, .. } => {
                let mut notes = cycle.notes::<Notes<P>>();
                let new = std::mem::take(&mut notes.proposed.invariants);
                let is_new = |proposal: &&Invariant| {
                    self.invariants.iter().all(|own| !is_same(own, proposal))
                        && notes.tried.iter().filter(|old| is_same(old, proposal)).count() < MAX_TRIES
                };
                let untried: Vec<Invariant> = new.iter().filter(is_new).cloned().collect();
                if notes.count < MAX_PROPOSALS && !untried.is_empty() {
                    tracing::trace!(target: "sextant::unstable", "relations to try: {untried:?}");
                    notes.count += 1;
                    notes.tried.extend(untried);
                    self.invariants = new;
                }
            }
            _ => {}
        }
    }

    fn merge(&self, _right: &Self, merge: &Merge, _post: &View, _out: &mut Output) -> Self {
        let is_kept =
            |invariant: &&Invariant| matches!(merge.kind, MergeKind::Narrow) || holds(invariant, merge.sides.right);
        LoopRelations { invariants: self.invariants.iter().filter(is_kept).cloned().collect(), proposer: PhantomData }
    }

    fn includes(&self, right: &Self, sides: &Sides) -> bool {
        let is_shared = |own: &Invariant| {
            right
                .invariants
                .iter()
                .any(|other| is_same(own, other) && own.offset.minus(&other.offset).range().is_zero())
        };
        self.invariants.iter().all(|invariant| is_shared(invariant) || holds(invariant, sides.right))
    }
}
