//! Gives a run its inputs.
//!
//! The inputs that one place takes are a stream. Each stream first gives the values that a tape has for it, and then
//! follows a habit. So a change of the path does not hand the values of one input to another.

use fastrand::Rng;
use hashbrown::HashMap;
use sextant_ir::{ExprKind, Loc, Program, StmtKind};

use crate::{Number, Range};

/// One input of a run.
#[derive(Clone, Copy)]
pub struct Draw {
    pub stream: usize,
    pub value: Number,
    pub range: Range,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Habit {
    /// The value that is nearest to 0.
    Quiet,
    /// One end of the range, but for one value in so many, or for none if that is 0.
    End {
        is_high: bool,
        but_one_in: u32,
    },
    /// Each end in turn, so many times.
    Square(u32),
    Uniform,
    /// Ends, small numbers, constants of the program and uniform values.
    Mixed,
    /// A mixed value that changes once in so many times, or never if that is 0.
    Held(u32),
    Constant(Number),
}

impl Habit {
    pub fn random(rng: &mut Rng) -> Habit {
        match rng.u32(..16) {
            0 => Habit::Quiet,
            1..=4 => Habit::End { is_high: rng.u32(..3) > 0, but_one_in: [0, 0, 3, 10, 100][rng.usize(..5)] },
            5 => Habit::Square(1 + (128.0 * rng.f64().powi(3)) as u32),
            6..=8 => Habit::Uniform,
            9..=12 => Habit::Mixed,
            _ => Habit::Held([0, 0, 4, 50][rng.usize(..4)]),
        }
    }
}

/// All that decides the inputs of a run.
#[derive(Clone)]
pub struct Script {
    pub tape: Vec<Draw>,
    /// By stream. One that has none here gets `usual`, or else one by chance.
    pub habits: Vec<Option<Habit>>,
    pub usual: Option<Habit>,
    /// Whether a few streams get one by chance all the same.
    pub has_exceptions: bool,
    pub seed: u64,
}

impl Script {
    /// The tape, and then nothing but quiet values.
    pub fn of(tape: Vec<Draw>) -> Script {
        Script { tape, habits: Vec::new(), usual: Some(Habit::Quiet), has_exceptions: false, seed: 0 }
    }
}

#[derive(Default)]
struct Stream {
    values: Vec<Number>,
    taken: usize,
    habit: Option<Habit>,
    last: Option<Number>,
}

pub struct Supply {
    /// What this run has taken.
    pub tape: Vec<Draw>,
    pub constants: Constants,
    numbers: HashMap<(Loc, u32), usize>,
    streams: Vec<Stream>,
    usual: Option<Habit>,
    has_exceptions: bool,
    rng: Rng,
}

impl Supply {
    pub fn new(program: &Program) -> Supply {
        let (tape, numbers, streams) = Default::default();
        Supply {
            tape,
            constants: Constants::of(program),
            numbers,
            streams,
            usual: None,
            has_exceptions: false,
            rng: Rng::with_seed(0),
        }
    }

    pub fn load(&mut self, script: &Script) {
        for (index, stream) in self.streams.iter_mut().enumerate() {
            stream.values.clear();
            (stream.taken, stream.habit, stream.last) = (0, script.habits.get(index).copied().flatten(), None);
        }
        script.tape.iter().for_each(|draw| self.streams[draw.stream].values.push(draw.value));
        (self.usual, self.has_exceptions, self.rng) =
            (script.usual, script.has_exceptions, Rng::with_seed(script.seed));
        self.tape.clear();
    }

    /// Those that this run has had.
    pub fn habits(&self) -> Vec<Option<Habit>> {
        self.streams.iter().map(|stream| stream.habit).collect()
    }

    /// A stream that has no habit yet mostly takes the `likely` one.
    pub fn draw(&mut self, key: (Loc, u32), range: Range, likely: Option<Habit>) -> Number {
        let index = *self.numbers.entry(key).or_insert(self.streams.len());
        if index == self.streams.len() {
            self.streams.push(Stream::default());
        }
        let (stream, rng) = (&mut self.streams[index], &mut self.rng);
        let value = stream.values.get(stream.taken).copied().unwrap_or_else(|| {
            let chosen = || {
                let usual = self.usual.filter(|_| !self.has_exceptions || rng.u32(..4) > 0);
                likely.filter(|_| rng.u32(..4) > 0).or(usual).unwrap_or_else(|| Habit::random(rng))
            };
            let habit = *stream.habit.get_or_insert_with(chosen);
            let is_rare = |rng: &mut Rng, one_in: u32| one_in > 0 && rng.u32(..one_in) == 0;
            match habit {
                Habit::Quiet => Number::Int(0),
                Habit::End { is_high, but_one_in } if !is_rare(rng, but_one_in) => range.ends()[usize::from(is_high)],
                Habit::Square(length) => range.ends()[stream.taken / length as usize % 2],
                Habit::Uniform => uniform(rng, range),
                Habit::Held(one_in) if !is_rare(rng, one_in) => {
                    stream.last.unwrap_or_else(|| self.constants.mixed(rng, range))
                }
                Habit::Constant(value) => value,
                Habit::End { .. } | Habit::Held(_) | Habit::Mixed => self.constants.mixed(rng, range),
            }
        });
        let value = range.nearest(value);
        (stream.taken, stream.last) = (stream.taken + 1, Some(value));
        self.tape.push(Draw { stream: index, value, range });
        value
    }
}

pub fn uniform(rng: &mut Rng, range: Range) -> Number {
    match range.ends() {
        [Number::Int(low), Number::Int(high)] => Number::Int(rng.i128(low..=high)),
        [low, high] => {
            let share = rng.f64();
            Number::Float(low.real() * (1.0 - share) + high.real() * share)
        }
    }
}

/// A number of any sign, whose size is as likely to be tiny as to be near the ends of the range.
pub fn scaled(rng: &mut Rng, range: Range) -> Number {
    let sign = if rng.bool() { 1 } else { -1 };
    match range.ends() {
        [Number::Int(low), Number::Int(high)] => {
            let power = 1 << rng.u32(..=high.saturating_sub(low).clamp(1, 1 << 64).ilog2());
            Number::Int(sign * if rng.bool() { power - rng.i128(0..2) } else { rng.i128(0..=power) })
        }
        [low, high] => {
            let octaves = [8.0, 30.0, 160.0][rng.usize(..3)];
            Number::Float(sign as f64 * low.real().abs().max(high.real().abs()) * (-octaves * rng.f64()).exp2())
        }
    }
}

/// The numbers that the program names, in order.
pub struct Constants(Vec<f64>);

impl Constants {
    fn of(program: &Program) -> Constants {
        let mut all = vec![0.0];
        for body in program.functions.iter().filter_map(|function| function.body.as_ref()) {
            body.block.walk(&mut |statement| {
                if let StmtKind::Switch(switch) = &statement.kind {
                    all.extend(switch.cases.iter().map(|case| case.low as f64));
                }
                statement.walk_exprs(&mut |expr| match expr.kind {
                    ExprKind::Int(value) => all.push(value as f64),
                    ExprKind::Float { low, .. } if low.is_finite() => all.push(low),
                    _ => {}
                });
            });
        }
        all.sort_by(f64::total_cmp);
        all.dedup();
        Constants(all)
    }

    /// A value that is likelier than others to matter. It may lie outside the range.
    pub fn mixed(&self, rng: &mut Rng, range: Range) -> Number {
        let ends = range.ends();
        let within =
            self.0.partition_point(|&own| own < ends[0].real())..self.0.partition_point(|&own| own <= ends[1].real());
        match (rng.u32(..16), range) {
            (0..=4, _) => ends[rng.usize(..2)],
            (5, _) => Number::Int(0),
            (6, _) => Number::Int(rng.i128(-2..=4)),
            (7..=9, Range::Int { .. }) if !within.is_empty() => {
                Number::Int((self.0[rng.usize(within)] as i128).saturating_add([0, 0, 0, 0, 1, -1][rng.usize(..6)]))
            }
            (7..=8, _) if !within.is_empty() => Number::Float(self.0[rng.usize(within)]),
            (9, Range::Float { has_nan: true, .. }) if rng.u32(..8) == 0 => Number::Float(f64::NAN),
            (10..=11, _) => scaled(rng, range),
            _ => uniform(rng, range),
        }
    }
}
