//! The functions of one or two numbers that are no operators of C.

use sextant_ir::{CLibrary, FloatKind, IntType, Scalar};

use super::math::MathFunction;
use super::{FloatRange, IntRange};
use crate::{Facts, Sort};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
#[non_exhaustive]
pub enum Function {
    /// One of `<math.h>`, as a library computes it when it rounds to nearest.
    #[doc(hidden)]
    Math(MathFunction, CLibrary),
    /// The representation of a float, as an unsigned integer.
    Bits,
    /// The float that an unsigned integer represents.
    FromBits,
    /// Of a positive integer of this width.
    LeadingZeros(u8),
}

impl Function {
    /// Tells it from every other function.
    #[doc(hidden)]
    pub fn code(self) -> u128 {
        match self {
            Function::Math(function, library) => (function as u128) << 16 | (library as u128) << 8,
            Function::Bits => 1,
            Function::FromBits => 2,
            Function::LeadingZeros(width) => u128::from(width) << 8 | 3,
        }
    }

    /// Its results. A function of one argument gets that one twice.
    pub fn evaluate(self, [first, second]: [&Facts; 2], from: Sort, to: Sort) -> Facts {
        match (self, from, to) {
            (Function::Math(function, library), _, Sort::Float(kind)) => {
                let arguments = [first, second].map(|facts| match facts {
                    Facts::Float(range) => *range,
                    Facts::Int(facts) => FloatRange::from_int(facts.range, FloatKind::F64).value,
                });
                Facts::Float(function.evaluate_in(library, &arguments, kind).value)
            }
            (Function::Bits, Sort::Float(kind), _) => Facts::within(bits(first.floats(), kind)),
            (Function::FromBits, _, Sort::Float(kind)) => Facts::Float(represented(first.range(), kind)),
            (Function::LeadingZeros(width), ..) => {
                let zeros = |value: i128| i128::from(value.leading_zeros()) + i128::from(width) - 128;
                Facts::within(IntRange::new(zeros(first.range().hi), zeros(first.range().lo)))
            }
            _ => Facts::top(to),
        }
    }
}

/// The sign bit of a format of IEEE 754, and the bits of its infinity.
fn landmarks(kind: FloatKind) -> Option<(i128, i128)> {
    match kind {
        FloatKind::F32 => Some((1 << 31, f32::INFINITY.to_bits().into())),
        FloatKind::F64 => Some((1 << 63, f64::INFINITY.to_bits().into())),
        FloatKind::Wide { .. } => None,
    }
}

/// The representations of the floats of one sign are ordered as their magnitudes are.
fn bits(range: FloatRange, kind: FloatKind) -> IntRange {
    let Some((sign, _)) = landmarks(kind).filter(|_| range.is_finite()) else {
        return IntRange::of(IntType::unsigned(Scalar::Float(kind).bits()));
    };
    let of = |value: f64| if kind == FloatKind::F32 { (value as f32).to_bits().into() } else { value.to_bits().into() };
    let positive = |range: FloatRange| match range.meet(FloatRange::POSITIVE) {
        part if part.is_empty() => IntRange::EMPTY,
        part => IntRange::new(of(part.lo), of(part.hi)),
    };
    positive(range).join(positive(range.negate()) + IntRange::exact(sign))
}

fn represented(bits: IntRange, kind: FloatKind) -> FloatRange {
    let Some((sign, infinity)) = landmarks(kind) else {
        return if bits == IntRange::ZERO { FloatRange::exact(0.0) } else { FloatRange::any(kind) };
    };
    let of = |bits: i128| {
        if kind == FloatKind::F32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits as u64) }
    };
    let positive = |bits: IntRange| {
        let finite = bits.meet(IntRange::new(0, infinity - 1));
        FloatRange {
            pos_inf: bits.contains(infinity),
            nan: !bits.meet(IntRange::new(infinity + 1, sign - 1)).is_empty(),
            ..if finite.is_empty() { FloatRange::EMPTY } else { FloatRange::new(of(finite.lo), of(finite.hi)) }
        }
    };
    positive(bits).join(positive(bits - IntRange::exact(sign)).negate())
}
