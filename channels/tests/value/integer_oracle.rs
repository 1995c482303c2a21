//! The concrete integer operations, without bounds.

use rug::Integer;
use sextant_channels::value::IntRange;
use sextant_ir::BinaryOp::{self, *};
use sextant_ir::{IntType, UnaryOp};

pub const OPERATORS: [BinaryOp; 10] = [Add, Sub, Mul, Div, Rem, Shl, Shr, And, Or, Xor];
pub const UNARY_OPERATORS: [UnaryOp; 2] = [UnaryOp::Negate, UnaryOp::Complement];

pub fn unary(op: UnaryOp, a: &Integer) -> Integer {
    if op == UnaryOp::Negate { -a.clone() } else { !a.clone() }
}

pub fn binary(op: BinaryOp, a: &Integer, b: &Integer) -> Option<Integer> {
    let (a, count) = (a.clone(), b.to_u32().filter(|&count| count < 128));
    Some(match op {
        Div | Rem if b.is_zero() => return None,
        Add => a + b,
        Sub => a - b,
        Mul => a * b,
        Div => a / b,
        Rem => a % b,
        Shl => a << count?,
        Shr => a >> count?,
        And => a & b,
        Or => a | b,
        Xor => a ^ b,
    })
}

pub fn wrap(ty: IntType, a: &Integer) -> Integer {
    if ty.signed { a.clone().keep_signed_bits(ty.bits.into()) } else { a.clone().keep_bits(ty.bits.into()) }
}

pub fn saturate(a: &Integer) -> i128 {
    a.to_i128().unwrap_or(if a.is_negative() { i128::MIN } else { i128::MAX })
}

/// A value near a power of two at which some type ends, or any value of such a width.
pub fn boundary_value(rng: &mut fastrand::Rng) -> Integer {
    let bits = crate::pick(rng, &[0, 0, 1, 3, 5, 7, 8, 24, 31, 32, 53, 63, 64, 65, 126, 127, 127, 128, 130]);
    let magnitude = match rng.u8(..4) {
        0 => Integer::from(rng.u128(..)).keep_bits(bits),
        1 => Integer::from(rng.u8(..8)) << bits,
        _ => (Integer::from(1) << bits) + rng.i32(-2..=2),
    };
    if rng.u8(..3) == 0 { -magnitude } else { magnitude }
}

pub fn range_around(rng: &mut fastrand::Rng, value: &Integer) -> IntRange {
    let mut other = || match rng.u8(..4) {
        0 => saturate(&boundary_value(rng)),
        1 => saturate(&(value.clone() + rng.i32(-9..=9))),
        _ => saturate(value),
    };
    let points = [other(), other(), saturate(value)];
    IntRange::new(*points.iter().min().unwrap(), *points.iter().max().unwrap())
}
