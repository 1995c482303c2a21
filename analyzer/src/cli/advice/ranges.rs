//! The search for the widest ranges that keep some alarms away.
//!
//! It bisects as if a narrower range never had more alarms. That may be false, but only ranges that were tried are kept.

use sextant_report::remedy::Change;
use sextant_report::{Bound, Range};

use super::setting::Setting;
use super::trials::{Alarms, Spent, Trials};

/// How many guesses of one range are tried.
const GUESSES: usize = 4;
/// A program that is correct for fewer cycles than this has an error, and not a bound on its lifetime.
const LEAST_COUNT: i128 = 1023;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grain {
    /// The limits of integers of any width, and the powers of ten for floats.
    Round,
    /// Every integer, and floats of two digits.
    Fine,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Low,
    High,
}

impl Side {
    fn of(self, range: &mut Range) -> &mut Bound {
        if self == Side::Low { &mut range.min } else { &mut range.max }
    }

    fn is_within(self, bound: Bound, outer: Bound) -> bool {
        if self == Side::Low { outer.at_most(bound) } else { bound.at_most(outer) }
    }
}

fn real(bound: Bound) -> f64 {
    match bound {
        Bound::Int(value) => value as f64,
        Bound::Float(value) => value,
    }
}

/// The guesses of a setting's candidate, the widest first.
pub fn guesses(setting: &Setting) -> Vec<Range> {
    let Change::Range { guesses, .. } = &setting.candidate.change else { return Vec::new() };
    let (mut all, width) = (guesses.clone(), |own: &Range| real(own.max) - real(own.min));
    all.sort_by(|a, b| width(b).total_cmp(&width(a)));
    all.truncate(GUESSES);
    all
}

/// Narrow ranges to start from: small and positive, which suits a divisor too, then one with zero or else at the top.
pub fn seeds(setting: &Setting) -> Vec<Range> {
    let Some(limits @ Range { min, max }) = setting.limits() else { return Vec::new() };
    let all = match (min, max) {
        _ if matches!(setting.candidate.change, Change::AtMost(_)) => vec![[min, Bound::Int(LEAST_COUNT)]],
        (Bound::Int(lo), Bound::Int(hi)) => {
            let starts = [1, if lo <= 0 { 0 } else { hi }].map(|start: i128| start.min(hi - 1).max(lo));
            starts.map(|start| [start, start + 1].map(Bound::Int)).into()
        }
        _ => {
            let (lo, hi, step) = (real(min), real(max), (real(max) / 100.0 - real(min) / 100.0));
            let ends = [[lo, lo + step], [hi - step, hi]];
            let inner = [[0.1, 1.0], [0.0, 0.001]].into_iter().filter(|own| lo <= own[0] && own[1] <= hi);
            inner.chain(ends).take(2).map(|own| own.map(Bound::Float)).collect()
        }
    };
    let ranges = all.into_iter().map(|[min, max]| Range { min, max });
    ranges.filter(|&own| own != limits && own.max.at_most(max)).collect()
}

/// Whether a range has hardly grown from its seed. It then works as a constant would, by making an operation trivial.
pub fn is_cramped(setting: &Setting) -> bool {
    matches!(setting.range, Some(Range { min: Bound::Int(lo), max: Bound::Int(hi) }) if hi - lo <= 2)
}

/// A bound strictly between two, the rounder the better.
fn between(a: Bound, b: Bound, grain: Grain) -> Option<Bound> {
    let (lo, hi) = if a.at_most(b) { (a, b) } else { (b, a) };
    let middle = |all: Vec<Bound>| {
        let mut inner = Vec::from_iter(all.into_iter().filter(|&own| !own.at_most(lo) && !hi.at_most(own)));
        inner.sort_by(|a, b| real(*a).total_cmp(&real(*b)));
        inner.get(inner.len() / 2).copied()
    };
    let decimal = |digits: i32, exponent: i32| format!("{digits}e{exponent}").parse().ok().map(Bound::Float);
    if let (Bound::Int(lo), Bound::Int(hi)) = (lo, hi) {
        let round = (0..64).flat_map(|bits| [-1 << bits, (1 << bits) - 1]).map(Bound::Int);
        return middle(round.collect()).or((grain == Grain::Fine && hi - lo > 1).then(|| Bound::Int(lo.midpoint(hi))));
    }
    let powers = (-9..=38).chain([75, 150, 300]).flat_map(|exponent| [decimal(-1, exponent), decimal(1, exponent)]);
    middle(powers.flatten().chain([Bound::Float(0.0)]).collect()).or_else(|| {
        let exponent = (real(lo).abs().max(real(hi).abs()).log10().ceil() as i32).saturating_sub(2);
        middle((-99..=99).filter(|_| grain == Grain::Fine).filter_map(|digits| decimal(digits, exponent)).collect())
    })
}

/// Moves one side of the ranges at some indexes outwards together, for as long as the alarms that are gone pass a test.
///
/// If the budget runs out, it leaves the widest so far.
pub fn stretch(
    trials: &mut Trials,
    settings: &mut Vec<Setting>,
    moved: &[usize],
    (side, grain): (Side, Grain),
    passes: &dyn Fn(&Alarms) -> bool,
) -> Result<(), Spent> {
    let ends = |own: &Setting| Some([*side.of(&mut own.range?), *side.of(&mut own.limits()?)]);
    let hull = |[a, x]: [Bound; 2], [b, y]: [Bound; 2]| {
        [if side.is_within(a, b) { a } else { b }, if side.is_within(x, y) { y } else { x }]
    };
    let Some([mut good, limit]) = moved.iter().filter_map(|&index| ends(&settings[index])).reduce(hull) else {
        return Ok(());
    };
    let mut attempt = |bound: Bound| {
        let mut wider = settings.clone();
        for &index in moved {
            if let (Some([now, limit]), Some(range)) = (ends(&wider[index]), &mut wider[index].range) {
                let bound = match (now, bound) {
                    (Bound::Int(_), Bound::Float(value)) => Bound::Int(value as i128),
                    (Bound::Float(_), _) => Bound::Float(real(bound)),
                    _ => bound,
                };
                let bound = if side.is_within(bound, limit) { bound } else { limit };
                *side.of(range) = if side.is_within(bound, now) { now } else { bound };
            }
        }
        let is_good = passes(&trials.run(&wider)?.gone);
        if is_good {
            *settings = wider;
        }
        Ok(is_good)
    };
    // A guess or a round bound is mostly the widest already.
    if let (Bound::Int(value), Grain::Fine) = (good, grain) {
        good = Bound::Int(if side == Side::Low { value - 1 } else { value + 1 });
        if !attempt(good)? {
            return Ok(());
        }
    }
    // Failing that, the next round bound is mostly too wide.
    let nearer = |&far: &Bound| between(good, far, Grain::Round).filter(|_| grain == Grain::Fine);
    let mut bad = std::iter::successors(Some(limit), nearer).last().unwrap_or(limit);
    if attempt(bad)? {
        (good, bad) = (bad, limit);
        if attempt(limit)? {
            return Ok(());
        }
    }
    while let Some(bound) = between(good, bad, grain) {
        *(if attempt(bound)? { &mut good } else { &mut bad }) = bound;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn widest(mut good: Bound, mut bad: Bound, last: f64, grain: Grain) -> Bound {
        while let Some(bound) = between(good, bad, grain) {
            *(if real(bound).abs() <= last { &mut good } else { &mut bad }) = bound;
        }
        good
    }

    #[test]
    fn bisection_ends_at_the_widest_bound_of_its_grain() {
        let (whole, float) = ([1, i64::MIN.into()].map(Bound::Int), [1.0, f64::MAX].map(Bound::Float));
        assert_eq!(widest(whole[0], whole[1], 46340.0, Grain::Round), Bound::Int(-32768));
        assert_eq!(widest(whole[0], whole[1], 46340.0, Grain::Fine), Bound::Int(-46340));
        assert_eq!(widest(float[0], float[1], 46340.0, Grain::Round), Bound::Float(1e4));
        assert_eq!(widest(float[0], float[1], 46340.0, Grain::Fine), Bound::Float(4.6e4));
    }
}
