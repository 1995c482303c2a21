//! Gauges: a variable that moves by a bounded step in each iteration stays within two lines of a counter.

use sextant_channels::value::Real;
use sextant_channels::{Cycle, Depth, Form, Invariant, Linear, SIDES, Sort, Step, Update, Var, cases, outward};

use crate::loop_relations::{LoopRelations, Proposer, on_entry, relative};

pub type Gauges = LoopRelations<AgainstCounter>;

#[derive(Default, Persist)]
pub struct AgainstCounter;

/// What one iteration may add to a variable that it does not reset. With a float that includes the rounding of the sum.
fn increments(step: &Step, is_reset: impl Fn(&Update) -> bool) -> Option<Real> {
    let mut all = Real::EMPTY;
    for update in step.updates.iter().filter(|update| !update.gain.is_zero() && !is_reset(update)) {
        Real::new(1.0 - 1e-5, 1.0 + 1e-5).includes(update.gain).then_some(())?;
        all = all.join(update.rest + (update.gain - Real::ONE) * step.head.range);
    }
    (all.is_bounded() && !all.is_empty()).then_some(all)
}

/// The greatest step to one side. That of a float has few digits, so that it does not change with every rounding error.
fn slope(step: &Step, increments: Real, side: usize) -> f64 {
    let slope = outward(increments, side);
    if step.var.sort == Sort::Int {
        return slope;
    }
    let unit = (slope.abs().max(1e-300).log2().floor() - 7.0).exp2();
    (slope / unit + 0.5).ceil() * unit
}

impl Proposer for AgainstCounter {
    fn propose(steps: &[&Step], cycle: &Cycle) -> Vec<Invariant> {
        let steady = against_iterations(steps).into_iter().map(|(line, range)| relative(line, range, cycle));
        let tallies = steps.iter().filter_map(|&counter| Some((counter, tally_pace(counter)?)));
        let pairs = tallies.flat_map(|tally| steps.iter().map(move |&sum| (sum, tally)));
        steady.chain(pairs.filter_map(|(sum, tally)| against_tally(sum, tally, cycle)).flatten()).collect()
    }
}

/// Lines with how far each may move from its value on entry.
fn against_iterations(steps: &[&Step]) -> Vec<(Linear<Var>, Real)> {
    let moving: Vec<(&Step, Real)> = steps
        .iter()
        .filter(|step| !is_ever_reset(step))
        .filter_map(|&step| Some((step, increments(step, |_| false)?)))
        .collect();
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
            Linear::term(step.var, Real::exact(least)).plus(Real::exact(-slope * direction), &Linear::of(counter.var))
        };
        let is_exact = pace.as_exact().is_some();
        for side in 0..2 {
            let slope = slope(step, increments, side);
            if slope > 0.0 && !may_settle(step) && counter.bound(ahead, false).is_some() {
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

/// A float whose step depends on itself, as that of a blend does, most likely ends far short of its gauge.
fn may_settle(step: &Step) -> bool {
    step.var.sort != Sort::Int && step.updates.iter().any(|update| update.is_self_fed)
}

fn is_ever_reset(step: &Step) -> bool {
    step.updates.iter().any(|update| update.gain.is_zero())
}

/// The one step of a counter that some iterations leave alone or reset.
fn tally_pace(step: &Step) -> Option<f64> {
    let mut moves = step.updates.iter().filter(|update| !update.gain.is_zero() && !update.rest.is_zero());
    let (pace, count) = (moves.clone().next()?.rest, moves.clone().count());
    let is_even = moves.all(|update| update.gain == Real::ONE && update.rest == pace);
    pace.as_exact().filter(|_| step.var.sort == Sort::Int && is_even && count < step.updates.len())
}

/// A sum that moves only with such a counter and is reset with it, as that of samples which are averaged in batches.
fn against_tally(sum: &Step, (counter, pace): (&Step, f64), cycle: &Cycle) -> Option<Vec<Invariant>> {
    // A float that is drawn back whenever the counter is reset, as a variance is by a sample, is as good as reset.
    let is_drawn_back = may_settle(sum) && is_ever_reset(counter);
    let is_drawn_back = is_drawn_back && increments(sum, |update| update.is_self_fed).is_some_and(|own| !own.is_zero());
    let increments =
        increments(sum, |update| is_drawn_back && update.is_self_fed).filter(|_| sum.var != counter.var)?;
    let [values, heads] =
        [[sum.value.clone(), counter.value.clone()], [sum, counter].map(|step| step.head.clone().into_value())];
    let mut resets = Vec::new();
    for case in cases(&values, &[sum.head.clone(), counter.head.clone()], Depth::Junctions) {
        let is_reset = |index: usize, step: &Step| case.forms[index].coefficient(&step.head).is_zero();
        let is_idle = |index: usize| case.forms[index].minus(&heads[index].form).range().is_zero();
        if is_drawn_back && is_reset(1, counter) && !is_reset(0, sum) {
            // Where it is drawn to depends on where it was, so the guess is generous and changes seldom.
            let reach = |side| 4f64.powf((outward(case.first.1, side).max(0.0) * 1.05).log(4.0).ceil());
            resets.push([Real::new(-reach(0), reach(1)), case.forms[1].range()]);
            continue;
        }
        if is_reset(0, sum) != is_reset(1, counter) || is_idle(1) && !is_idle(0) {
            return None;
        }
        resets.extend(is_reset(0, sum).then(|| [0, 1].map(|index| case.forms[index].range())));
    }
    let line = |side: usize| {
        let slope = slope(sum, increments, side);
        let weights = [SIDES[side] * pace.abs(), -slope * pace.signum()].map(Real::exact);
        let combination = Linear::term(sum.var, weights[0]).plus(weights[1], &Linear::of(counter.var));
        let starts = resets.iter().map(|[own, count]| weights[0] * *own + weights[1] * *count);
        let start = starts.fold(on_entry(&combination, cycle), Real::join).hi;
        if let Some(farthest) = counter.bound(usize::from(pace > 0.0), false).filter(|_| slope > 0.0) {
            sum.limit.offer(side, (start + slope * farthest) / pace.abs());
        }
        let range = Real::new(f64::NEG_INFINITY, start);
        (slope > 0.0 && start.is_finite()).then(|| Invariant { combination, offset: Form::constant(Real::ZERO), range })
    };
    Some((0..2).filter_map(line).collect())
}
