//! The widening strategy: thresholds, and the freshness that delays each constraint (section 7.3).

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use hashbrown::HashMap;
use ordered_float::OrderedFloat;

use crate::{Shared, Sort, Thresholds, Var};

/// The steps at which a bound stops at its variable's thresholds, and those at which it stops at the loop's.
const OWN_STEPS: u32 = 8;
const LOOP_STEPS: u32 = 3;
/// From this step on a bound goes to its limit, which is what makes every widening terminate.
const LAST_STEP: u32 = 12;

/// What to do with a constraint that is not stable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    Join,
    /// Extrapolate, for the `step`-th time, from 0.
    Widen {
        step: u32,
    },
}

impl Pace {
    /// Whether other domains may still be asked to trim the result. Two that trim each other might never end.
    pub fn may_ask_for_help(self) -> bool {
        matches!(self, Pace::Widen { step } if step < LAST_STEP / 2)
    }
}

/// The state of the widenings at one loop head.
#[derive(Clone, Debug, Default, Persist)]
pub struct Widening {
    delay: u32,
    /// 0 for the usual pace.
    stride: u32,
    extra: Vec<f64>,
    /// Thresholds for integers that hold for now.
    guesses: Vec<f64>,
    /// Set for a loop with so many variables that its passes are dear, and that its thresholds are mostly those of
    /// other variables.
    pub(crate) is_hurried: Cell<bool>,
    /// The variables that no threshold is worth trying for, but zero.
    #[persist(skip)]
    hastened: RefCell<BTreeSet<u32>>,
    /// How often each constraint was unstable, by domain and by the domain's own key.
    freshness: RefCell<HashMap<(&'static str, u64), u32>>,
}

impl Widening {
    /// A constraint is joined `delay` times before it is first widened. `extra` are the user's thresholds.
    pub fn new(delay: u32, extra: &[f64]) -> Widening {
        Widening { delay, extra: extra.to_vec(), ..Widening::default() }
    }

    /// One that skips the joins between its steps and takes `stride` of them at once, where each costs much.
    pub fn striding(self, stride: u32) -> Widening {
        Widening { stride, ..self }
    }

    /// Lets every integer stop at these numbers, in place of the last that were guessed.
    #[doc(hidden)]
    pub fn guess(&mut self, guesses: Vec<f64>) {
        self.guesses = guesses;
    }

    /// Ages a constraint that is not stable. After the delay, every other step is a join, which lets variables
    /// that feed each other settle instead of chasing each other from threshold to threshold (Example 20).
    pub fn pace(&self, domain: &'static str, key: u64) -> Pace {
        match self.age(domain, key).checked_sub(if self.is_hurried.get() { 2 } else { self.delay + 1 }) {
            Some(past) if self.stride > 0 => Pace::Widen { step: past.saturating_mul(self.stride) },
            Some(past) if past % 2 == 0 || past / 2 >= LAST_STEP => Pace::Widen { step: past / 2 },
            _ => Pace::Join,
        }
    }

    /// Lets the bounds of a variable skip the thresholds.
    pub fn hasten(&self, var: Var) {
        self.hastened.borrow_mut().insert(var.id);
    }

    /// Ages a constraint, and gives how often that was done.
    pub fn age(&self, domain: &'static str, key: u64) -> u32 {
        let mut freshness = self.freshness.borrow_mut();
        let age = freshness.entry((domain, key)).or_default();
        *age += 1;
        *age
    }

    /// The least of a variable's own thresholds for `sign * var` that is at least `bound`.
    pub fn threshold(&self, var: Var, sign: f64, bound: f64, shared: &Shared) -> Option<f64> {
        let own = |thresholds: Option<&Thresholds>| {
            let has_slack = var.sort == Sort::Int && !self.is_hurried.get();
            Some(next(thresholds?.by_variable.get(&var.id)?.iter().copied(), has_slack, sign, bound))
        };
        shared.with_thresholds(own).filter(|found| found.is_finite())
    }

    /// An upper bound of `sign * var` that is at least `bound`, and infinite from the last step on.
    pub fn extrapolate(&self, var: Option<Var>, sign: f64, bound: f64, step: u32, shared: &Shared) -> f64 {
        if step >= LAST_STEP || shared.is_shedding.get() {
            return f64::INFINITY;
        }
        if var.is_some_and(|var| self.hastened.borrow().contains(&var.id)) {
            return integer_ramp(bound, LAST_STEP);
        }
        let is_int = var.is_none_or(|var| var.sort == Sort::Int);
        let own = var
            .filter(|_| step < if self.is_hurried.get() { OWN_STEPS / 2 } else { OWN_STEPS })
            .and_then(|var| self.threshold(var, sign, bound, shared))
            .unwrap_or(f64::INFINITY);
        let common = shared.with_thresholds(|thresholds| {
            match thresholds.filter(|_| step < LOOP_STEPS).map(|known| &known.all) {
                Some(all) if sign > 0.0 => {
                    next(all.range(OrderedFloat(bound - 1.0)..).take(3).map(|t| t.0), is_int, sign, bound)
                }
                Some(all) => {
                    next(all.range(..=OrderedFloat(1.0 - bound)).rev().take(3).map(|t| t.0), is_int, sign, bound)
                }
                None => f64::INFINITY,
            }
        });
        let chosen = next(self.extra.iter().copied(), false, sign, bound);
        let usual = match own.min(chosen) {
            found if found.is_finite() => found,
            _ if is_int && self.is_hurried.get() => integer_ramp(bound, LAST_STEP),
            _ if is_int && common.is_finite() => common,
            _ if is_int => integer_ramp(bound, step),
            _ => float_ramp(bound, step),
        };
        // A counter that wraps when it equals its limit is stable just below that, and nowhere beyond.
        let limits = var.filter(|_| sign > 0.0).into_iter().flat_map(|var| shared.limits(var));
        let guesses = limits.flat_map(|limit| [limit - 1, limit]).map(f64::from).chain(self.guesses.iter().copied());
        if is_int { usual.min(next(guesses, false, sign, bound)) } else { usual }
    }
}

/// The least of `sign * value` that is at least `bound`. An integer that is compared with a value often ends up one
/// beyond or one short of it.
fn next(values: impl Iterator<Item = f64>, is_int: bool, sign: f64, bound: f64) -> f64 {
    let slack: &[f64] = if is_int { &[-1.0, 0.0, 1.0] } else { &[0.0] };
    let candidates = values.flat_map(|value| slack.iter().map(move |slack| sign * value + slack));
    candidates.filter(|&value| value >= bound).fold(f64::INFINITY, f64::min)
}

/// Zero, then the limits of the usual integer types, which narrow values often stay in.
fn integer_ramp(bound: f64, step: u32) -> f64 {
    let ramp: &[f64] = if step < LOOP_STEPS + 2 { &[0.0, 255.0, 65535.0, 2147483647.0] } else { &[0.0] };
    ramp.iter().copied().find(|&limit| limit >= bound).unwrap_or(f64::INFINITY)
}

/// Small steps first, since a contracting iteration is stable anywhere beyond its limit, then ever larger ones.
fn float_ramp(bound: f64, step: u32) -> f64 {
    const FACTORS: [f64; 9] = [1.004, 1.06, 1.5, 4.0, 32.0, 1e3, 1e6, 1e12, 1e24];
    match FACTORS.get(step as usize) {
        Some(factor) if bound > 0.0 => bound * factor + f64::from(f32::MIN_POSITIVE),
        Some(factor) if step < 4 => bound / factor,
        _ if bound <= 0.0 => 0.0,
        _ => f64::INFINITY,
    }
}
