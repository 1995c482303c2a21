//! Rate limiters, and every other update that a guard keeps from growing for ever (Example 17).
//!
//! `y + step` under `x - y > step` is less than `x`, whatever `y` was. Whether that is spelled with branches, clamps
//! or `fmin`, it is one case of the iteration with a condition on the old value, and the bound is read off that
//! condition. The domain has no state: it offers limits, which the ranges then prove.

use sextant_channels::value::Real;
use sextant_channels::{Answers, Cycle, Fact, SIDES, Step, Update, View, outward};

#[derive(Clone, Default, Persist)]
pub struct RateLimiters;

impl Answers for RateLimiters {}

crate::stateless!(RateLimiters, offer_limits);

fn offer_limits(cycle: &Cycle, view: &View) {
    for step in cycle.steps().iter() {
        step.updates.iter().filter(|update| !update.gain.is_zero()).for_each(|update| offer_limit(step, update, view));
        // No guard is at work yet, but the loop compares the variable with something ahead.
        for side in (0..2).filter(|&side| outward(step.back, side) > outward(step.head.range, side)) {
            let Some(threshold) =
                cycle.widening.threshold(step.var, SIDES[side], outward(step.back, side), view.shared)
            else {
                continue;
            };
            let is_counting =
                |update: &&Update| update.limit.get(side).is_none() && (update.gain.midpoint() - 1.0).abs() < 1e-5;
            step.updates.iter().filter(is_counting).for_each(|update| update.limit.offer(side, threshold));
        }
    }
}

fn offer_limit(step: &Step, update: &Update, view: &View) {
    let (form, given) = (&update.case.forms[0], &update.case.given);
    // A step inwards outweighs the rounding of the old value.
    if Real::new(0.0, 1.0 + 1e-5).includes(update.gain) {
        (0..2)
            .filter(|&side| outward(update.rest, side) < 0.0)
            // A contraction pulls a bound that is short of zero outwards.
            .filter(|&side| update.gain.lo > 1.0 - 1e-5 || outward(step.initial, side) >= 0.0)
            .for_each(|side| update.limit.offer(side, f64::NEG_INFINITY));
    }
    for fact in given {
        match &**fact {
            Fact::Value(number, range) if *number == update.case.first.0 || *number == step.value.number => {
                update.limit.offer_range(*range)
            }
            Fact::Value(number, range) if *number == step.head.number => {
                update.limit.offer_range(update.gain * *range + update.rest)
            }
            Fact::Relation(relation, range) if !relation.coefficient(&step.head).contains(0.0) => {
                let factor = Real::exact(update.gain.midpoint() / relation.coefficient(&step.head).midpoint());
                let rest = form.plus(-factor, relation);
                // A relation with another growing variable bounds nothing by itself.
                if range.as_exact().is_none() {
                    update.limit.offer_range(factor * *range + view.bound(&rest, given));
                }
            }
            _ => {}
        }
    }
}
