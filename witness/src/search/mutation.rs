//! Small changes to the inputs of a run that has come nearest to a goal.

use fastrand::Rng;

use super::goals::Gain;
use super::supply::{Constants, Draw, Habit, Script, scaled};
use crate::Number;

/// The longest stretch that is repeated, and the most inputs that repeating it adds.
const STRETCH: usize = 64;
const MOST_ADDED: usize = 2048;

pub fn mutate(script: &mut Script, gain: &Gain, constants: &Constants, rng: &mut Rng) {
    script.seed = rng.u64(..);
    if rng.bool() {
        script.tape.truncate(gain.moment.draws);
    }
    for _ in 0..[1, 1, 1, 2, 2, 4][rng.usize(..6)] {
        // Only the inputs before the gain can have a part in it.
        let before = gain.moment.draws.min(script.tape.len());
        if before > 0 {
            change(script, before, gain.operands, constants, rng);
        }
    }
}

/// From 1 to `most`, each order of magnitude as likely as another.
fn amount(rng: &mut Rng, most: usize) -> usize {
    let bound = 1u64 << rng.u32(..=most.ilog2() + 1);
    rng.u64(1..=bound.min(most as u64)) as usize
}

/// The first of `draws` that passes a test, starting at `from` and going back and round.
fn nearest(draws: &[Draw], from: usize, test: impl Fn(&Draw) -> bool) -> Option<usize> {
    (0..=from).rev().chain((from + 1..draws.len()).rev()).find(|&index| test(&draws[index]))
}

fn shifted(value: Number, by: f64) -> Number {
    match value {
        Number::Int(value) => Number::Int(value.saturating_add(by as i128)),
        Number::Float(value) => Number::Float(value + by),
    }
}

fn change(script: &mut Script, before: usize, operands: [f64; 2], constants: &Constants, rng: &mut Rng) {
    let tape = &mut script.tape;
    let mut index = if rng.u32(..3) > 0 { before - amount(rng, before) } else { rng.u64(..before as u64) as usize };
    if rng.u32(..3) == 0 {
        // A stream that is seldom read gets as many changes as one that fills the tape.
        let stream = rng.usize(..script.habits.len());
        index = nearest(&tape[..before], index, |draw| draw.stream == stream).unwrap_or(index);
    }
    let (Draw { stream, value, range }, sign) = (tape[index], if rng.bool() { 1.0 } else { -1.0 });
    match rng.u32(..20) {
        0..=3 => tape[index].value = constants.mixed(rng, range),
        4..=6 => tape[index].value = shifted(value, scaled(rng, range).real()),
        7 => tape[index].value = shifted(value, sign * ((operands[0] - operands[1]).abs() + f64::from(rng.u8(..2)))),
        8..=9 => {
            // An operand that is an input as it was taken becomes the other operand.
            let (own, other) = if rng.u32(..4) > 0 { (operands[0], operands[1]) } else { (operands[1], operands[0]) };
            let is_it = |draw: &Draw| draw.value.real() == own || f64::from(draw.value.real() as f32) == own;
            index = nearest(&tape[..before], index, is_it).unwrap_or(index);
            tape[index].value = Number::Float(other + [0.0, 0.0, sign][rng.usize(..3)]);
        }
        10 => {
            let other = tape[index.saturating_sub(amount(rng, before))].value;
            tape[index].value = if rng.bool() { other } else { Number::Float(-other.real()) };
        }
        11 => {
            tape[index].value = match value {
                Number::Int(value) => Number::Int(value ^ 1 << rng.u32(..=value.unsigned_abs().max(128).ilog2())),
                Number::Float(value) => Number::Float(value * (sign * (-24.0 * rng.f64()).exp2()).exp2()),
            }
        }
        12..=13 => {
            let (length, value) = (amount(rng, before), if rng.bool() { value } else { constants.mixed(rng, range) });
            let is_wanted = |draw: &&mut Draw| draw.stream == stream;
            tape[..=index].iter_mut().rev().filter(is_wanted).take(length).for_each(|draw| draw.value = value);
        }
        14..=15 => {
            let stretch = tape[index + 1 - amount(rng, STRETCH.min(index + 1))..=index].to_vec();
            let times = amount(rng, MOST_ADDED / stretch.len());
            tape.splice(index + 1..=index, stretch.repeat(if rng.bool() { 1 } else { times }));
        }
        16 => drop(tape.drain(index..index + amount(rng, before - index))),
        _ => {
            let habit = if rng.u32(..4) == 0 { Habit::Constant(value) } else { Habit::random(rng) };
            let (first, mut at) = (if rng.bool() { index } else { 0 }, 0);
            script.habits[stream] = Some(habit);
            tape.retain(|draw| {
                at += 1;
                draw.stream != stream || at <= first
            });
        }
    }
}
