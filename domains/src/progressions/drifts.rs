//! Drifts: the distance between a float and a multiple of an integer follows a progression, if each iteration moves the two
//! alike but for rounding. That is how a running sum of floats stays near the total of its window.

use sextant_channels::value::Real;
use sextant_channels::{
    Constraint, Cycle, Depth, Form, Invariant, Linear, Output, Sort, Step, Var, View, cases, outward,
};

use super::Progression;
use crate::loop_relations::{MAX_VARIABLES, initial_form};

/// How many definitions are opened in one form, so that what two values share cancels.
const EXPANSIONS: usize = 160;
/// What is left of a step must be at most this share of it.
const RESIDUE: f64 = 1e-2;
/// A proposal leaves this much room, and one float gets so many.
const SLACK: f64 = 1.125;
const MAX_PROPOSALS: u32 = 12;

/// After `k` iterations, `|var - weight * partner|` is at most the `k`th term of `distance`, and so at most `reach`.
#[derive(Clone, Copy, Debug, Persist)]
pub struct Drift {
    var: Var,
    partner: Var,
    weight: f64,
    distance: Progression,
    reach: f64,
}

/// For each way through an iteration, the new values of two variables.
fn outcomes([sum, total]: [&Step; 2]) -> Vec<[Form; 2]> {
    let all =
        cases(&[sum.value.clone(), total.value.clone()], &[sum.head.clone(), total.head.clone()], Depth::Junctions);
    all.into_iter().map(|case| [0, 1].map(|index| case.forms[index].expanded_up_to(EXPANSIONS))).collect()
}

/// The least progression that the distance keeps to.
fn derive([sum, total]: [&Step; 2], outcomes: &[[Form; 2]], weight: f64) -> Progression {
    let (mut least, weight) = (Progression { start: 0.0, gain: 1.0, step: 0.0 }, Real::exact(weight));
    for [new_sum, new_total] in outcomes {
        // The old sum is the old distance plus the weighted total.
        let distance = new_sum.plus(-weight, new_total);
        let gain = distance.coefficient(&sum.head);
        let rest = distance.without(&sum.head).plus(gain * weight, &Form::of(total.head.clone())).range().magnitude();
        match gain.is_zero() {
            true => least.start = least.start.max(rest),
            false => (least.gain, least.step) = (least.gain.max(gain.magnitude()), least.step.max(rest)),
        }
    }
    least
}

/// The power of two by which the step of the total all but cancels that of the sum.
fn weight(steps @ [sum, total]: [&Step; 2], outcomes: &[[Form; 2]]) -> Option<f64> {
    outcomes.iter().find_map(|[new_sum, new_total]| {
        let (ours, theirs) = (new_sum.without(&sum.head), new_total.without(&total.head));
        let shared =
            ours.terms().iter().find(|term| !term.1.contains(0.0) && !theirs.coefficient(&term.0).contains(0.0))?;
        let ratio = shared.1.midpoint() / theirs.coefficient(&shared.0).midpoint();
        let weight = ratio.abs().log2().round().exp2().copysign(ratio);
        (weight.is_normal() && derive(steps, outcomes, weight).step <= ours.range().magnitude() * RESIDUE)
            .then_some(weight)
    })
}

impl Drift {
    pub fn has(&self, var: Var) -> bool {
        self.var == var || self.partner == var
    }

    fn is_like(&self, other: &Drift) -> bool {
        (self.var, self.partner, self.weight) == (other.var, other.partner, other.weight)
    }

    fn combination(&self) -> Linear<Var> {
        Linear::of(self.var).plus(Real::exact(-self.weight), &Linear::of(self.partner))
    }

    pub fn invariant(&self) -> Invariant {
        let range = Real::new(-self.reach, self.reach);
        Invariant { combination: self.combination(), offset: Form::constant(Real::ZERO), range }
    }

    /// The values of the float, given those of its partner.
    fn around(&self, partner: Real) -> Real {
        partner * Real::exact(self.weight) + Real::new(-self.reach, self.reach)
    }

    /// Whether some runs keep it. They have `own` drifts, or are about to enter the loop.
    pub fn holds(&self, own: &[Drift], view: &View) -> bool {
        own.iter().any(|own| own.is_like(self) && self.distance.includes(own.distance))
            || (view.symbolic_form(&self.combination()))
                .is_some_and(|form| form.expanded_up_to(EXPANSIONS).range().magnitude() <= self.distance.start)
    }

    fn propose(steps @ [sum, total]: [&Step; 2], cycle: &Cycle, limit: u64) -> Option<Drift> {
        let outcomes = outcomes(steps);
        let weight = weight(steps, &outcomes)?;
        let least = derive(steps, &outcomes, weight);
        let mut drift = Drift { var: sum.var, partner: total.var, weight, distance: least, reach: 0.0 };
        let start =
            initial_form(&drift.combination(), cycle).expanded_up_to(EXPANSIONS).range().magnitude().max(least.start);
        // The next pass starts from the range that the total has now, and the rounding errors grow with it.
        let growth = (least.gain - 1.0) * (weight * (total.back.magnitude() - total.head.range.magnitude())).abs();
        let step = (least.step + growth) * SLACK;
        drift.distance = Progression { start: start * SLACK + step, step, ..least };
        drift.reach = drift.distance.after(limit);
        let is_allowed = drift.reach.is_finite() && cycle.widening.age("drifts", sum.var.id.into()) <= MAX_PROPOSALS;
        is_allowed.then_some(drift)
    }
}

/// At the end of a pass that has passed the clock: those of the `assumed` drifts that it has kept, and those for the next.
pub fn close(assumed: &[Drift], cycle: &Cycle, limit: u64, post: &View, out: &mut Output) -> [Vec<Drift>; 2] {
    let (steps, mut kept, mut proposed) = (cycle.steps(), Vec::new(), Vec::new());
    let accumulates = |step: &&Step| {
        step.updates.iter().any(|update| update.gain.contains(1.0) && !update.rest.is_zero())
            && cycle.initial.borrow().contains_key(&step.var.id)
    };
    let is_total = |step: &&Step| post.shared.traits(step.var).is_total;
    let totals = Vec::from_iter(steps.iter().filter(is_total).filter(accumulates).take(MAX_VARIABLES));
    for sum in steps.iter().filter(|step| !totals.is_empty() && step.var.sort != Sort::Int).filter(accumulates) {
        let holding = assumed.iter().filter(|own| own.var == sum.var).find_map(|own| {
            let total = *totals.iter().find(|total| total.var == own.partner)?;
            own.distance.includes(derive([sum, total], &outcomes([sum, total]), own.weight)).then_some((*own, total))
        });
        if let Some((drift, total)) = holding {
            let facts = post.variable(sum.var).clipped(drift.around(post.range(total.var)), sum.var.sort);
            out.send(Constraint::Value(sum.var, facts));
            kept.push(drift);
        }
        let fresh = || totals.iter().find_map(|&total| Some((Drift::propose([sum, total], cycle, limit)?, total)));
        if let Some((drift, total)) = holding.or_else(fresh) {
            let [lo, hi] = [0, 1].map(|side| total.bound(side, false).unwrap_or(outward(total.back, side)));
            sum.limit.offer_range(drift.around(Real::new(-lo, hi).join(total.back)));
            sum.is_joint.set(true);
            proposed.push(drift);
        }
    }
    [kept, proposed]
}
