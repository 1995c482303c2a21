//! IEEE 754 operations on float ranges, rounding to nearest.
//!
//! Rounding is monotonic, so for `F32` and `F64` rounding each bound as the program does is exact. A wide result lies
//! between the two `f64` around the real result, since these are values of the wide format too.

use std::fmt;

use sextant_ir::{BinaryOp, FloatKind};

use super::format::{self, greatest, is_wide, least, nearest};
use super::{FloatRange, IntRange, Real, round};

/// Adding less than this to a finite wide value cannot overflow: it is below half a unit in the last place of the
/// greatest value, for any format with the range of `f64` and fewer than 256 bits.
const HARMLESS_ADDEND: f64 = 1e200;

/// The result of a float operation, and the errors that it can raise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FloatOutcome {
    /// The full result, with infinities and NaN.
    pub value: FloatRange,
    /// Finite operands may round to an infinity, division by zero apart.
    pub overflow: bool,
    /// Operands that are not NaN may give NaN.
    pub invalid: bool,
}

impl FloatOutcome {
    pub(super) const EMPTY: FloatOutcome = FloatOutcome::quiet(FloatRange::EMPTY);

    #[inline]
    pub(super) const fn quiet(value: FloatRange) -> FloatOutcome {
        FloatOutcome { value, overflow: false, invalid: false }
    }

    /// The results of finite operands, from bounds that are rounded to the format.
    #[inline]
    pub(super) fn rounded(lo: f64, hi: f64, kind: FloatKind) -> FloatOutcome {
        let (neg_inf, pos_inf) = (lo == f64::NEG_INFINITY, hi == f64::INFINITY);
        let finite = FloatRange::new(greatest(lo, -format::largest(kind)), least(hi, format::largest(kind)));
        FloatOutcome { value: FloatRange { neg_inf, pos_inf, ..finite }, overflow: neg_inf | pos_inf, invalid: false }
    }

    /// Drops the overflows that an infinite wide bound suggests, on the sides where they are known not to happen.
    #[inline]
    pub(super) fn overflowing(self, downwards: bool, upwards: bool) -> FloatOutcome {
        let (neg_inf, pos_inf) = (self.value.neg_inf && downwards, self.value.pos_inf && upwards);
        FloatOutcome { value: FloatRange { neg_inf, pos_inf, ..self.value }, overflow: neg_inf | pos_inf, ..self }
    }

    #[inline]
    pub(super) fn join(self, other: FloatOutcome) -> FloatOutcome {
        FloatOutcome {
            value: self.value.join(other.value),
            overflow: self.overflow || other.overflow,
            invalid: self.invalid || other.invalid,
        }
    }

    /// Adds results that raise no error.
    #[inline]
    pub(super) fn with(self, value: FloatRange) -> FloatOutcome {
        FloatOutcome { value: self.value.join(value), ..self }
    }

    #[inline]
    pub(super) fn invalid_if(self, invalid: bool) -> FloatOutcome {
        FloatOutcome { invalid, ..self.with(FloatRange::NAN.only_if(invalid)) }
    }
}

impl fmt::Display for FloatOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let overflow = if self.overflow { ", may overflow" } else { "" };
        write!(f, "{}{overflow}{}", self.value, if self.invalid { ", may be invalid" } else { "" })
    }
}

/// The hull over the finite values of an operation that is monotonic in each operand when the other is fixed.
#[inline]
pub(super) fn corners(
    a: FloatRange,
    b: FloatRange,
    kind: FloatKind,
    bounds: impl Fn(f64, f64) -> (f64, f64),
) -> FloatOutcome {
    if !a.has_finite() || !b.has_finite() {
        return FloatOutcome::EMPTY;
    }
    let hull = |x: (f64, f64), y: (f64, f64)| (least(x.0, y.0), greatest(x.1, y.1));
    let along = |right| hull(bounds(a.lo, right), bounds(a.hi, right));
    let (lo, hi) = if b.lo.to_bits() == b.hi.to_bits() { along(b.lo) } else { hull(along(b.lo), along(b.hi)) };
    FloatOutcome::rounded(nearest(lo, kind), nearest(hi, kind), kind)
}

/// The bounds of the product or quotient of two bounds. Where it is undefined the neighbouring corners decide.
#[inline]
fn corner(a: f64, b: f64, result: f64, kind: FloatKind, up: fn(f64, f64) -> f64) -> (f64, f64) {
    if result.is_nan() {
        (round::product_zero(a, b), round::product_zero(a, b))
    } else if is_wide(kind) {
        (-up(-a, b), up(a, b))
    } else {
        (result, result)
    }
}

/// The infinities of `a`, multiplied by the values of `b` other than zero and NaN.
fn scaled_infinities(a: FloatRange, b: FloatRange) -> FloatRange {
    let infinities = a.infinite_part();
    infinities.only_if(b.hi > 0.0 || b.pos_inf).join(infinities.negate().only_if(b.lo < 0.0 || b.neg_inf))
}

#[inline]
fn sum(a: FloatRange, b: FloatRange, kind: FloatKind) -> FloatOutcome {
    let finite = if !a.has_finite() || !b.has_finite() {
        FloatOutcome::EMPTY
    } else if is_wide(kind) {
        FloatOutcome::rounded(round::add_down(a.lo, b.lo), round::add_up(a.hi, b.hi), kind)
            .overflowing(a.lo.max(b.lo) < -HARMLESS_ADDEND, a.hi.min(b.hi) > HARMLESS_ADDEND)
    } else {
        FloatOutcome::rounded(nearest(a.lo + b.lo, kind), nearest(a.hi + b.hi, kind), kind)
    };
    if !a.has_infinity() && !b.has_infinity() {
        return finite;
    }
    let absorbing = |x: FloatRange, y: FloatRange| if y.has_finite() { x } else { x.meet(y) }.infinite_part();
    finite.with(absorbing(a, b)).with(absorbing(b, a)).invalid_if((a.pos_inf && b.neg_inf) || (a.neg_inf && b.pos_inf))
}

#[inline]
fn product(a: FloatRange, b: FloatRange, kind: FloatKind) -> FloatOutcome {
    let mut finite = corners(a, b, kind, |x, y| corner(x, y, x * y, kind, round::mul_up));
    if finite.overflow {
        let grows = |x: f64, y: f64| x > 1.0 && y > 1.0;
        finite = finite.overflowing(grows(a.hi, -b.lo) || grows(-a.lo, b.hi), grows(a.hi, b.hi) || grows(-a.lo, -b.lo));
    }
    if !a.has_infinity() && !b.has_infinity() {
        return finite;
    }
    let invalid = (a.has_infinity() && b.contains_zero()) || (b.has_infinity() && a.contains_zero());
    finite.with(scaled_infinities(a, b)).with(scaled_infinities(b, a)).invalid_if(invalid)
}

/// The quotient by the values of `b` that are greater than zero.
#[inline]
fn positive_quotient(a: FloatRange, b: FloatRange, kind: FloatKind) -> FloatOutcome {
    let b = b.positive_part().without_zero(kind);
    let finite = corners(a, b, kind, |x, y| corner(x, y, x / y, kind, round::div_up));
    let finite = finite.overflowing(b.lo < 1.0, b.lo < 1.0);
    if !a.has_infinity() && !b.has_infinity() {
        return finite;
    }
    let zeros = FloatRange::new(0f64.copysign(a.lo), 0f64.copysign(a.hi)).only_if(b.pos_inf && a.has_finite());
    finite.with(zeros).with(scaled_infinities(a, b.finite_part())).invalid_if(a.has_infinity() && b.pos_inf)
}

#[inline]
fn quotient(a: FloatRange, b: FloatRange, kind: FloatKind) -> FloatOutcome {
    let positive = positive_quotient(a, b, kind);
    if b.lo > 0.0 && !b.neg_inf {
        return positive;
    }
    let both = positive.join(positive_quotient(a.negate(), b.negate(), kind));
    FloatOutcome { invalid: both.invalid || (a.contains_zero() && b.contains_zero()), ..both }
}

impl FloatRange {
    /// `Add`, `Sub`, `Mul` or `Div`. Any other operator may give anything.
    ///
    /// A zero divisor adds nothing to the value, since that error stops the run, but `0 / 0` is flagged as invalid.
    #[inline]
    pub fn binary(self, op: BinaryOp, other: FloatRange, kind: FloatKind) -> FloatOutcome {
        if self.is_empty() || other.is_empty() {
            return FloatOutcome::EMPTY;
        }
        let mut outcome = match op {
            BinaryOp::Add => sum(self, other, kind),
            BinaryOp::Sub => sum(self, other.negate(), kind),
            BinaryOp::Mul => product(self, other, kind),
            BinaryOp::Div => quotient(self, other, kind),
            _ => FloatOutcome { value: FloatRange::any(kind), overflow: true, invalid: true },
        };
        outcome.value.nan |= self.nan | other.nan;
        outcome
    }

    /// The product of each value by itself.
    pub fn square(self, kind: FloatKind) -> FloatOutcome {
        let size = self.abs();
        product(size.finite_part(), size.finite_part(), kind).with(size.with_finite(FloatRange::EMPTY))
    }

    pub fn sqrt(self, kind: FloatKind) -> FloatOutcome {
        let FloatRange { lo, hi, .. } = self.meet(FloatRange::new(-0.0, f64::INFINITY));
        let roots = if lo > hi {
            FloatRange::EMPTY
        } else if is_wide(kind) {
            FloatRange::new(round::sqrt_down(lo), round::sqrt_up(hi))
        } else {
            FloatRange::new(nearest(lo.sqrt(), kind), nearest(hi.sqrt(), kind))
        };
        FloatOutcome::quiet(FloatRange { neg_inf: false, ..self.with_finite(roots) })
            .invalid_if(self.lo < 0.0 || self.neg_inf)
    }

    #[inline]
    pub fn convert(self, from: FloatKind, to: FloatKind) -> FloatOutcome {
        if from == to || !self.has_finite() {
            return FloatOutcome::quiet(self);
        }
        FloatOutcome::rounded(nearest(self.lo, to), nearest(self.hi, to), to).with(self.with_finite(FloatRange::EMPTY))
    }

    /// Converts values of a C integer type, so infinite bounds stand for the limits of the 128-bit types.
    #[inline]
    pub fn from_int(range: IntRange, kind: FloatKind) -> FloatOutcome {
        if range.is_empty() {
            return FloatOutcome::EMPTY;
        }
        // Rounding first to `f64` and then to `f32` could give another result.
        let convert = |value: i128| match (i64::try_from(value), kind) {
            (Ok(small), FloatKind::F32) => f64::from(small as f32),
            (Ok(small), _) => small as f64,
            (Err(_), FloatKind::F32) => f64::from(value as f32),
            (Err(_), _) => value as f64,
        };
        let Real { lo, hi } =
            if is_wide(kind) { Real::from_int(range) } else { Real { lo: convert(range.lo), hi: convert(range.hi) } };
        let hi = if range.hi == i128::MAX { nearest(u128::MAX as f64, kind) } else { hi };
        FloatOutcome::rounded(lo.max(i128::MIN as f64), hi, kind)
    }

    /// The finite values, rounded toward zero.
    #[inline]
    pub fn truncate(self) -> IntRange {
        IntRange::new(round::split(self.lo).0, round::split(self.hi).0)
    }
}
