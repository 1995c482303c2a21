//! Makes the inputs of a witness few and plain, for as long as the run still meets its error.

use super::supply::{Draw, Script};
use super::{Found, Runner};
use crate::Number;

/// Only a tape that is no longer has its values made plain one by one.
const SHORT: usize = 64;

struct Shrinker<'a, 'p> {
    runner: &'a mut Runner<'p>,
    target: usize,
    best: Found,
    /// The work at which it stops.
    end: u64,
}

pub fn shrink(runner: &mut Runner, target: usize, found: Found, budget: u64) -> Found {
    let mut shrinker = Shrinker { end: runner.work + budget, runner, target, best: found };
    for _ in 0..2 {
        shrinker.level_streams();
        shrinker.by_stretches(|tape, stretch| drop(tape.drain(stretch)));
        shrinker.by_stretches(|tape, stretch| tape[stretch].iter_mut().for_each(|draw| draw.value = quiet(draw)));
    }
    if shrinker.best.tape.len() <= SHORT {
        (0..SHORT).for_each(|index| shrinker.simplify(index));
    }
    shrinker.best
}

fn quiet(draw: &Draw) -> Number {
    draw.range.nearest(Number::Int(0))
}

impl Shrinker<'_, '_> {
    /// Whether the changed tape is another, and is kept.
    fn attempt(&mut self, change: impl FnOnce(&mut Vec<Draw>)) -> bool {
        if self.runner.work >= self.end {
            return false;
        }
        let values = |tape: &[Draw]| tape.iter().map(|draw| draw.value).collect::<Vec<_>>();
        let (mut tape, before) = (self.best.tape.clone(), values(&self.best.tape));
        change(&mut tape);
        self.runner.work += tape.len() as u64 / 8;
        if values(&tape) == before {
            return false;
        }
        self.runner.run(&Script::of(tape), 2 * self.best.steps + 100, None);
        let found =
            self.runner.found(self.target).filter(|own| own.rank() <= self.best.rank() && values(&own.tape) != before);
        found.map(|found| self.best = found).is_some()
    }

    /// Tries one value for all of each stream.
    fn level_streams(&mut self) {
        let mut lasts = self.best.tape.clone();
        lasts.reverse();
        lasts.sort_by_key(|draw| draw.stream);
        lasts.dedup_by_key(|draw| draw.stream);
        for last in lasts {
            let [low, high] = last.range.ends();
            for value in [quiet(&last), last.value, high, low] {
                let own = || self.best.tape.iter().filter(|draw| draw.stream == last.stream);
                let is_level = own().all(|draw| draw.value == value);
                let level = |tape: &mut Vec<Draw>| {
                    tape.iter_mut().filter(|own| own.stream == last.stream).for_each(|own| own.value = value)
                };
                if is_level || self.attempt(level) {
                    break;
                }
            }
        }
    }

    /// Tries a change on halves, then on quarters, and so on.
    fn by_stretches(&mut self, change: impl Fn(&mut Vec<Draw>, std::ops::Range<usize>)) {
        let mut length = self.best.tape.len().next_power_of_two();
        while length > self.best.tape.len() / SHORT {
            let mut start = 0;
            while start < self.best.tape.len() && self.runner.work < self.end {
                let count = self.best.tape.len();
                self.attempt(|tape| change(tape, start..count.min(start + length)));
                start += if self.best.tape.len() < count { 0 } else { length };
            }
            length /= 2;
        }
    }

    /// Brings an integer as near to 0 as a bisection does, and gives a float few digits.
    fn simplify(&mut self, index: usize) {
        let Some(&draw) = self.best.tape.get(index) else { return };
        let mut set =
            |value: Number| self.attempt(|tape| tape.get_mut(index).into_iter().for_each(|own| own.value = value));
        match draw.value {
            Number::Int(mut failing) => {
                let mut passing = quiet(&draw).int();
                while failing.abs_diff(passing) > 1 {
                    let middle = failing.midpoint(passing);
                    *(if set(Number::Int(middle)) { &mut failing } else { &mut passing }) = middle;
                }
            }
            Number::Float(value) => {
                let rounded = (0..9).filter_map(|digits| format!("{value:.digits$e}").parse().ok());
                rounded.take_while(|&own| own != value).any(|own| set(Number::Float(own)));
            }
        }
    }
}
