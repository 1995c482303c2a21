//! Directed rounding of `f64` operations, without changing the rounding mode.
//!
//! Each function rounds to nearest, finds the exact sign of the error, and steps if it is on the wrong side. Infinite
//! operands stand for unbounded reals, so `0 * inf` is 0. Any other undefined result is the loosest bound.

use super::int_range::{NEG_INF, POS_INF};

/// The next float up if `step`, which is never so for `-0.0` or `inf`.
#[inline]
fn up_if(step: bool, value: f64) -> f64 {
    let bits = value.to_bits() as i64;
    f64::from_bits(bits.wrapping_add((bits >> 63 | 1) & -i64::from(step)) as u64)
}

/// Whether a fused residual is negative. One that underflows keeps its sign, and an exact zero is positive.
#[inline]
fn is_short(residual: f64) -> bool {
    residual.to_bits() as i64 <= f64::NEG_INFINITY.to_bits() as i64
}

/// The zero that has the sign of `a * b`.
#[inline]
pub(super) fn product_zero(a: f64, b: f64) -> f64 {
    f64::from_bits((a.to_bits() ^ b.to_bits()) & 1 << 63)
}

#[inline]
pub fn add_up(a: f64, b: f64) -> f64 {
    // Subtracting the greater operand is exact, and the other test cannot be wrongly true since rounding is monotonic.
    let sum = a + b;
    if sum.is_nan() { f64::INFINITY } else { up_if((sum - a < b) | (sum - b < a), sum) }
}

#[inline]
pub fn add_down(a: f64, b: f64) -> f64 {
    // Not `-add_up(-a, -b)`, which gives the wrong zero for `x - x`.
    let sum = a + b;
    if sum.is_nan() { f64::NEG_INFINITY } else { -up_if((sum - a > b) | (sum - b > a), -sum) }
}

#[inline]
pub fn mul_up(a: f64, b: f64) -> f64 {
    let product = a * b;
    if product.is_nan() { product_zero(a, b) } else { up_if(is_short((-a).mul_add(b, product)), product) }
}

#[inline]
pub fn mul_down(a: f64, b: f64) -> f64 {
    -mul_up(-a, b)
}

#[inline]
pub fn div_up(a: f64, b: f64) -> f64 {
    let quotient = a / b;
    let residual = quotient.mul_add(b.abs(), -a.copysign(quotient));
    if quotient.is_nan() { f64::INFINITY } else { up_if(is_short(residual), quotient) }
}

#[inline]
pub fn div_down(a: f64, b: f64) -> f64 {
    -div_up(-a, b)
}

/// For `a >= 0`.
#[inline]
pub fn sqrt_up(a: f64) -> f64 {
    let root = a.sqrt();
    up_if(is_short(root.mul_add(root, -a)), root)
}

/// For `a >= 0`.
#[inline]
pub fn sqrt_down(a: f64) -> f64 {
    let root = a.sqrt();
    -up_if(a > 0.0 && is_short((-root).mul_add(root, a)), -root)
}

/// The integers up to this magnitude are all floats.
const EXACT_INTEGERS: u128 = 1 << f64::MANTISSA_DIGITS;

/// The lower bound of an integer range as a float.
#[inline]
pub(super) fn int_down(value: i128) -> f64 {
    if value.unsigned_abs() <= EXACT_INTEGERS {
        value as i64 as f64
    } else if value == NEG_INF {
        f64::NEG_INFINITY
    } else {
        -up_if(value as f64 as i128 > value, -(value as f64))
    }
}

/// The upper bound of an integer range as a float.
#[inline]
pub(super) fn int_up(value: i128) -> f64 {
    if value.unsigned_abs() <= EXACT_INTEGERS {
        value as i64 as f64
    } else if value == POS_INF {
        f64::INFINITY
    } else {
        up_if((value as f64 as i128) < value, value as f64)
    }
}

/// The integer part, saturated, and the fraction.
#[inline]
pub(super) fn split(value: f64) -> (i128, f64) {
    if value.abs() < EXACT_INTEGERS as f64 {
        let whole = value as i64;
        (whole.into(), value - whole as f64)
    } else {
        (value as i128, 0.0)
    }
}
