//! A constructor for linear relations at the head of a loop, between its variables and the values before it.
//!
//! An instance only has to propose relations from what one iteration does. They are checked on the symbolic values,
//! and become facts of the next pass.

use std::marker::PhantomData;

use sextant_channels::value::Real;
use sextant_channels::{
    Answers, Cycle, Domain, Form, Invariant, Linear, Merge, MergeKind, Order, Output, Sides, Step, Var, View,
};

/// A loop that changes more variables than this is left to the packed domains.
pub const MAX_VARIABLES: usize = 16;
/// The relations of one loop are proposed anew this often.
const MAX_PROPOSALS: u32 = 8;

pub trait Proposer: sextant_channels::persist::Persist {
    /// Combinations of the variables, each with how far it may move from its value on entry.
    fn propose(steps: &[&Step], view: &View) -> Vec<(Linear<Var>, Real)>;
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
pub(crate) struct Notes<P> {
    proposed: LoopRelations<P>,
    count: u32,
}

fn holds(invariant: &Invariant, view: &View) -> bool {
    view.symbolic_form(&invariant.combination)
        .is_some_and(|form| invariant.range.includes(view.bound(&form.minus(&invariant.offset).simplified(), &[])))
}

fn is_same(first: &Invariant, second: &Invariant) -> bool {
    first.range == second.range && first.combination.terms() == second.combination.terms()
}

fn proposals<P: Proposer>(cycle: &Cycle, view: &View) -> Vec<Invariant> {
    let (steps, initial) = (cycle.steps(), cycle.initial.borrow());
    let accumulates =
        |step: &&Step| step.updates.iter().any(|update| !update.gain.is_zero()) && initial.contains_key(&step.var.id);
    let chosen: Vec<&Step> = steps.iter().filter(accumulates).take(MAX_VARIABLES + 1).collect();
    if !(2..=MAX_VARIABLES).contains(&chosen.len()) {
        return Vec::new();
    }
    let invariant = |(combination, range): (Linear<Var>, Real)| {
        let offset = combination
            .terms()
            .iter()
            .fold(Form::constant(Real::ZERO), |sum, (var, weight)| sum.plus(*weight, &initial[&var.id].0.form));
        let offset = offset.simplified();
        // An offset that is not exact does not cancel itself.
        Invariant { range: range + offset.minus(&offset).range(), combination, offset }
    };
    P::propose(&chosen, view).into_iter().map(invariant).collect()
}

impl<P> Answers for LoopRelations<P> {
    fn invariants(&self, all: &mut Vec<Invariant>) {
        all.extend(self.invariants.iter().cloned());
    }
}

impl<P: Proposer + Default> Domain for LoopRelations<P> {
    type Plan = ();

    fn apply(&mut self, order: &Order, (): (), post: &View, _out: &mut Output) {
        match *order {
            Order::Assign { var, .. } | Order::Forget(var) if !self.invariants.is_empty() => {
                self.invariants.retain(|invariant| invariant.combination.coefficient(&var).is_zero());
            }
            Order::Open(_) => self.invariants.clear(),
            Order::Close(cycle) => {
                let proposed = proposals::<P>(cycle, post);
                cycle.notes::<Notes<P>>().proposed.invariants = proposed;
            }
            Order::Guess { cycle, .. } => {
                let mut notes = cycle.notes::<Notes<P>>();
                let new = std::mem::take(&mut notes.proposed.invariants);
                let is_new = |proposal: &Invariant| self.invariants.iter().all(|own| !is_same(own, proposal));
                if notes.count < MAX_PROPOSALS && new.iter().any(is_new) {
                    notes.count += 1;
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
