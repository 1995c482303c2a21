//! The values that the environment gives, and the record of a run that took them.

use std::fmt;

use sextant_ir::scalars::round;
use sextant_ir::{AlarmKind, FloatKind, FuncId, Loc, Scalar, VarId};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Int(i128),
    Float(f64),
}

impl Number {
    pub(crate) fn int(self) -> i128 {
        match self {
            Number::Int(value) => value,
            Number::Float(value) => value as i128,
        }
    }

    pub(crate) fn real(self) -> f64 {
        match self {
            Number::Int(value) => value as f64,
            Number::Float(value) => value,
        }
    }
}

/// As C spells it.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Number::Int(value) => write!(f, "{value}"),
            Number::Float(value) if value.is_nan() => f.write_str("NAN"),
            Number::Float(value) if value.is_infinite() => {
                f.write_str(if value < 0.0 { "-INFINITY" } else { "INFINITY" })
            }
            Number::Float(value) => write!(f, "{value:?}"),
        }
    }
}

/// The values that one input may have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Range {
    Int {
        low: i128,
        high: i128,
    },
    /// The bounds are values of the format.
    Float {
        low: f64,
        high: f64,
        kind: FloatKind,
        has_nan: bool,
    },
}

impl Range {
    pub(crate) const FLAG: Range = Range::Int { low: 0, high: 1 };

    /// Any value of a type. Null is the only pointer that leads to no object of the program's.
    pub(crate) fn of(ty: Scalar) -> Range {
        match ty {
            Scalar::Bool => Range::FLAG,
            Scalar::Int(int) => Range::Int { low: int.min(), high: int.max() },
            Scalar::Pointer { .. } => Range::Int { low: 0, high: 0 },
            Scalar::Float(kind) => Range::Float { low: f64::NEG_INFINITY, high: f64::INFINITY, kind, has_nan: true },
        }
    }

    pub(crate) fn is_empty(self) -> bool {
        match self {
            Range::Int { low, high } => low > high,
            Range::Float { low, high, .. } => low.partial_cmp(&high).is_none_or(|order| order.is_gt()),
        }
    }

    /// The least and the greatest finite value, if it has any.
    pub(crate) fn ends(self) -> [Number; 2] {
        match self {
            Range::Int { low, high } => [low, high].map(Number::Int),
            Range::Float { kind, .. } => {
                let most = if kind == FloatKind::F32 { f32::MAX.into() } else { f64::MAX };
                [-most, most].map(|end| self.nearest(Number::Float(end)))
            }
        }
    }

    /// Every value that the program gets has passed through here. The range must not be empty.
    pub(crate) fn nearest(self, number: Number) -> Number {
        match self {
            Range::Int { low, high } => Number::Int(number.int().clamp(low, high)),
            Range::Float { has_nan: true, .. } if number.real().is_nan() => number,
            Range::Float { low, high, kind, .. } => Number::Float(round(number.real(), kind).max(low).min(high)),
        }
    }
}

/// What holds a scalar that the environment writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Base {
    Variable(VarId),
    Device(u64),
    /// An index into [`Journal::objects`].
    Object(usize),
    /// What an argument of a function with no body points to.
    Argument(FuncId, usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cell {
    pub base: Base,
    pub bit: u64,
    pub ty: Scalar,
}

/// How a value comes to the program.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Channel {
    /// `__sextant_range_int` or `__sextant_range_float`.
    Directive(Range),
    Result(FuncId, Scalar),
    /// A function with no body writes it, in the call that has this number among those of that function.
    Output(Cell, u64),
    /// It is 1 if the allocation fails.
    Allocation,
    /// A volatile object or a register holds it when it is read.
    Read(Cell),
    /// It is there before a tick of the step functions.
    Sample(Cell),
    /// It is there at the start, as [`Journal::stores`] say.
    Start,
    /// A handler starts.
    Arrival,
}

#[derive(Clone, Debug)]
pub struct Input {
    pub name: String,
    pub loc: Loc,
    pub channel: Channel,
    pub value: Number,
}

#[derive(Clone, Debug)]
pub struct Error {
    pub kind: AlarmKind,
    pub loc: Loc,
    pub message: String,
}

#[derive(Clone, Copy, Debug)]
pub enum Stored {
    Number(Number),
    /// The address of one of [`Journal::objects`].
    Object(usize),
    Function(FuncId),
}

/// All that one run took from the environment, and what went wrong in it.
#[derive(Clone, Debug, Default)]
pub struct Journal {
    pub inputs: Vec<Input>,
    /// The size of each object that was made for the start, and whether it was written.
    pub objects: Vec<(u64, bool)>,
    pub stores: Vec<(Cell, Stored)>,
    /// The first of each kind at each place.
    pub errors: Vec<Error>,
    /// How many ticks were passed.
    pub ticks: u64,
    /// Whether the entry function returned.
    pub has_returned: bool,
}

impl Journal {
    pub fn has_failed_allocation(&self) -> bool {
        self.inputs.iter().any(|input| (input.channel, input.value) == (Channel::Allocation, Number::Int(1)))
    }
}
