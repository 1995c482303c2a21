//! Gauges: a variable that moves by a bounded step in each iteration stays within two lines of the loop's counter.

use sextant_channels::value::Real;
use sextant_channels::{Linear, Sort, Step, Var, View, outward};

use crate::loop_relations::{LoopRelations, Proposer};

pub type Gauges = LoopRelations<AgainstCounter>;

#[derive(Default, Persist)]
pub struct AgainstCounter;

/// What one iteration may add to a variable. With a float that includes the rounding of the sum.
fn increments(step: &Step) -> Option<Real> {
    let mut all = Real::EMPTY;
    for update in &step.updates {
        Real::new(1.0 - 1e-5, 1.0 + 1e-5).includes(update.gain).then_some(())?;
        all = all.join(update.rest + (update.gain - Real::ONE) * step.head.range);
    }
    (all.is_bounded() && !all.is_empty()).then_some(all)
}

/// Rounds a float's slope up to a few digits, so that it does not change with every rounding error.
fn coarse(slope: f64) -> f64 {
    let unit = (slope.abs().max(1e-300).log2().floor() - 7.0).exp2();
    (slope / unit + 0.5).ceil() * unit
}

impl Proposer for AgainstCounter {
    fn propose(steps: &[&Step], _view: &View) -> Vec<(Linear<Var>, Real)> {
        let moving: Vec<(&Step, Real)> = steps.iter().filter_map(|&step| Some((step, increments(step)?))).collect();
        // A counter moves in every iteration. The best one is that which the loop's test has bounded already.
        let counters = moving.iter().filter(|(step, pace)| step.var.sort == Sort::Int && !pace.contains(0.0));
        let is_bounded = |step: &Step, pace: Real| {
            step.updates.iter().all(|update| update.limit.get(usize::from(pace.lo > 0.0)).is_some())
        };
        let Some(&(counter, pace)) =
            counters.min_by_key(|(step, pace)| (!is_bounded(step, *pace), pace.as_exact().is_none()))
        else {
            return Vec::new();
        };
        let (direction, least, ahead) = (pace.lo.signum(), pace.abs().lo, usize::from(pace.lo > 0.0));
        let farthest = counter.bound(ahead, false).unwrap_or(f64::NEG_INFINITY).max(outward(counter.back, ahead));
        let iterations = ((farthest + outward(counter.initial, 1 - ahead)) / least).floor();
        let mut relations = Vec::new();
        for &(step, increments) in moving.iter().filter(|(step, _)| step.var != counter.var) {
            let line = |slope: f64| {
                Linear::term(step.var, Real::exact(least))
                    .plus(Real::exact(-slope * direction), &Linear::of(counter.var))
            };
            let is_exact = pace.as_exact().is_some();
            for side in 0..2 {
                let slope = outward(increments, side);
                let slope = if step.var.sort == Sort::Int { slope } else { coarse(slope) };
                if slope > 0.0 && counter.bound(ahead, false).is_some() {
                    step.limit.offer(side, outward(step.initial, side) + slope * iterations.max(1.0));
                }
                let (sign, inside) = (if side == 0 { -1.0 } else { 1.0 }, Real::new(f64::NEG_INFINITY, 0.0));
                if increments.as_exact().is_some() && is_exact {
                    relations.extend((side == 1 && slope != 0.0).then(|| (line(slope), Real::ZERO)));
                } else if slope > 0.0 || slope < 0.0 && is_exact {
                    relations.push((line(sign * slope), inside * Real::exact(sign)));
                }
            }
        }
        relations
    }
}
