//! Sets of floats: an interval of finite values, with NaN and each infinity tracked apart.
//!
//! The interval is ordered with `-0.0 < 0.0`. For `F32` and `F64` its bounds are finite values of the format. For a
//! wide format they are rounded outwards to `f64`, and an infinite bound stands for finite values beyond `f64`.

use std::fmt;
use std::hash::{Hash, Hasher};

use sextant_ir::{Comparison, FloatKind};

use super::format::{self, greatest, least, rank};
use super::{Real, Truth};

/// Without finite values, `lo` is `inf` and `hi` is `-inf`. With some, neither is.
#[derive(Clone, Copy, Debug, Persist)]
pub struct FloatRange {
    pub lo: f64,
    pub hi: f64,
    pub nan: bool,
    pub neg_inf: bool,
    pub pos_inf: bool,
}

impl FloatRange {
    pub const EMPTY: FloatRange =
        FloatRange { lo: f64::INFINITY, hi: f64::NEG_INFINITY, nan: false, neg_inf: false, pos_inf: false };
    pub const NAN: FloatRange = FloatRange { nan: true, ..FloatRange::EMPTY };
    pub const ZEROS: FloatRange = FloatRange::new(-0.0, 0.0);
    /// What has a clear sign bit in any format, NaN apart.
    pub(super) const POSITIVE: FloatRange = FloatRange { pos_inf: true, ..FloatRange::new(0.0, f64::INFINITY) };

    /// The finite values between two bounds, and none if a bound is NaN.
    #[inline]
    pub const fn new(lo: f64, hi: f64) -> FloatRange {
        if lo <= hi && rank(lo) <= rank(hi) {
            FloatRange {
                lo: if lo == f64::INFINITY { f64::MAX } else { lo },
                hi: if hi == f64::NEG_INFINITY { f64::MIN } else { hi },
                ..FloatRange::EMPTY
            }
        } else {
            FloatRange::EMPTY
        }
    }

    /// One value, which may be NaN or an infinity.
    #[inline]
    pub fn exact(value: f64) -> FloatRange {
        if value.is_finite() {
            FloatRange { lo: value, hi: value, ..FloatRange::EMPTY }
        } else {
            FloatRange { nan: value.is_nan(), neg_inf: value < 0.0, pos_inf: value > 0.0, ..FloatRange::EMPTY }
        }
    }

    /// The finite values of the format in an interval of reals, with both zeros if it holds 0. A NaN is no bound.
    #[inline]
    pub fn from_bounds(lo: f64, hi: f64, kind: FloatKind) -> FloatRange {
        let lower = |bound: f64| {
            let bound = format::round_up(bound, kind).max(-format::largest(kind));
            if bound == 0.0 { -0.0 } else { bound }
        };
        FloatRange::new(lower(lo), -lower(-hi))
    }

    #[inline]
    pub fn from_real(real: Real, kind: FloatKind) -> FloatRange {
        FloatRange::from_bounds(real.lo, real.hi, kind)
    }

    /// The finite values as real numbers.
    #[inline]
    pub fn to_real(self) -> Real {
        Real { lo: self.lo, hi: self.hi }
    }

    /// Every finite value of the format.
    #[inline]
    pub const fn finite(kind: FloatKind) -> FloatRange {
        FloatRange::new(-format::largest(kind), format::largest(kind))
    }

    /// Every value of the format, with NaN and the infinities.
    #[inline]
    pub const fn any(kind: FloatKind) -> FloatRange {
        FloatRange { nan: true, neg_inf: true, pos_inf: true, ..FloatRange::finite(kind) }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        !self.has_finite() && self.is_finite()
    }

    #[inline]
    pub fn has_finite(self) -> bool {
        self.lo <= self.hi
    }

    #[inline]
    pub fn has_infinity(self) -> bool {
        self.neg_inf | self.pos_inf
    }

    /// Whether there is a value other than NaN.
    #[inline]
    pub fn has_number(self) -> bool {
        self.has_finite() | self.has_infinity()
    }

    /// Whether there is neither NaN nor an infinity.
    #[inline]
    pub fn is_finite(self) -> bool {
        !(self.nan | self.has_infinity())
    }

    #[inline]
    pub fn finite_part(self) -> FloatRange {
        FloatRange::EMPTY.with_finite(self)
    }

    /// The infinities alone.
    #[inline]
    pub fn infinite_part(self) -> FloatRange {
        self.without_nan().with_finite(FloatRange::EMPTY)
    }

    #[inline]
    pub fn without_nan(self) -> FloatRange {
        FloatRange { nan: false, ..self }
    }

    /// Replaces the finite values by those of `other`.
    #[inline]
    pub fn with_finite(self, other: FloatRange) -> FloatRange {
        FloatRange { lo: other.lo, hi: other.hi, ..self }
    }

    /// The only value, unless it is NaN.
    #[inline]
    pub fn as_exact(self) -> Option<f64> {
        match (self.nan, self.neg_inf, self.pos_inf) {
            (false, false, false) if self.lo.to_bits() == self.hi.to_bits() => Some(self.lo),
            (false, true, false) if !self.has_finite() => Some(f64::NEG_INFINITY),
            (false, false, true) if !self.has_finite() => Some(f64::INFINITY),
            _ => None,
        }
    }

    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.includes(FloatRange::exact(value))
    }

    /// Whether there is a zero of either sign.
    #[inline]
    pub fn contains_zero(self) -> bool {
        self.lo <= 0.0 && self.hi >= 0.0
    }

    /// Removes the zeros that are bounds. A wide format keeps the one that bounds its values too small for `f64`.
    #[inline]
    pub fn without_zero(self, kind: FloatKind) -> FloatRange {
        self.without(0.0, kind)
    }

    /// Removes what compares equal to `value`, as far as bounds can tell.
    #[inline]
    pub fn without(self, value: f64, kind: FloatKind) -> FloatRange {
        if value.is_infinite() {
            return FloatRange { neg_inf: self.neg_inf && value > 0.0, pos_inf: self.pos_inf && value < 0.0, ..self };
        }
        self.with_finite(match (self.lo == value, self.hi == value) {
            (true, true) => FloatRange::EMPTY,
            (true, false) => FloatRange::new(format::above(value, kind), self.hi),
            (false, true) => FloatRange::new(self.lo, -format::above(-value, kind)),
            (false, false) => self,
        })
    }

    #[inline]
    pub fn includes(self, other: FloatRange) -> bool {
        rank(self.lo) <= rank(other.lo)
            && rank(other.hi) <= rank(self.hi)
            && (self.nan >= other.nan) & (self.neg_inf >= other.neg_inf) & (self.pos_inf >= other.pos_inf)
    }

    #[inline]
    pub fn join(self, other: FloatRange) -> FloatRange {
        FloatRange {
            lo: least(self.lo, other.lo),
            hi: greatest(self.hi, other.hi),
            nan: self.nan | other.nan,
            neg_inf: self.neg_inf | other.neg_inf,
            pos_inf: self.pos_inf | other.pos_inf,
        }
    }

    #[inline]
    pub fn meet(self, other: FloatRange) -> FloatRange {
        FloatRange {
            nan: self.nan & other.nan,
            neg_inf: self.neg_inf & other.neg_inf,
            pos_inf: self.pos_inf & other.pos_inf,
            ..FloatRange::new(greatest(self.lo, other.lo), least(self.hi, other.hi))
        }
    }

    #[inline]
    pub fn negate(self) -> FloatRange {
        FloatRange { lo: -self.hi, hi: -self.lo, nan: self.nan, neg_inf: self.pos_inf, pos_inf: self.neg_inf }
    }

    #[inline]
    pub fn abs(self) -> FloatRange {
        FloatRange { nan: self.nan, ..self.positive_part().join(self.negate().positive_part()) }
    }

    /// The values with a clear sign bit, NaN apart.
    #[inline]
    pub(super) fn positive_part(self) -> FloatRange {
        self.meet(FloatRange::POSITIVE)
    }

    /// The least and the greatest number, as integers in the order of IEEE comparisons. An infinity lies beyond an
    /// infinite bound.
    #[inline]
    pub(super) fn extent(self) -> (i64, i64) {
        let lowest = |range: FloatRange| match range.lo {
            _ if range.neg_inf => -i64::MAX,
            f64::INFINITY => i64::MAX,
            lo => rank(lo) + i64::from(lo.is_sign_negative()),
        };
        (lowest(self), -lowest(self.negate()))
    }

    /// As IEEE 754 compares: the zeros are equal, and NaN makes all but `Ne` fail.
    #[inline]
    pub fn compare(self, comparison: Comparison, other: FloatRange) -> Truth {
        if self.is_empty() || other.is_empty() {
            return Truth::EMPTY;
        }
        let ((a_lo, a_hi), (b_lo, b_hi)) = (self.extent(), other.extent());
        let ordered = self.has_number() && other.has_number();
        let can_be = |comparison| match comparison {
            Comparison::Eq => self.meet(other.with_both_zeros()).has_number(),
            Comparison::Ne => a_lo < b_hi || b_lo < a_hi,
            Comparison::Lt | Comparison::Le => comparison.holds(a_lo, b_hi),
            Comparison::Gt | Comparison::Ge => comparison.holds(a_hi, b_lo),
        };
        let unordered = self.nan || other.nan;
        Truth {
            can_hold: (ordered && can_be(comparison)) || (unordered && comparison == Comparison::Ne),
            can_fail: (ordered && can_be(comparison.negated())) || (unordered && comparison != Comparison::Ne),
        }
    }

    #[inline]
    pub(super) fn only_if(self, possible: bool) -> FloatRange {
        if possible { self } else { FloatRange::EMPTY }
    }

    /// Adds the other zero, if there is one.
    #[inline]
    pub(super) fn with_both_zeros(self) -> FloatRange {
        if self.contains_zero() { self.join(FloatRange::ZEROS) } else { self }
    }

    #[inline]
    fn identity(self) -> (u64, u64, [bool; 3]) {
        (self.lo.to_bits(), self.hi.to_bits(), [self.nan, self.neg_inf, self.pos_inf])
    }
}

impl PartialEq for FloatRange {
    #[inline]
    fn eq(&self, other: &FloatRange) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for FloatRange {}

impl Hash for FloatRange {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl fmt::Display for FloatRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.finite_part().as_exact() {
            Some(value) => write!(f, "{value:?}")?,
            None if self.has_finite() => write!(f, "[{:?}, {:?}]", self.lo, self.hi)?,
            None if self.is_empty() => f.write_str("empty")?,
            None => {}
        }
        let mut separator = if self.has_finite() { " or " } else { "" };
        for (present, name) in [(self.neg_inf, "-inf"), (self.pos_inf, "inf"), (self.nan, "NaN")] {
            if present {
                write!(f, "{separator}{name}")?;
                separator = " or ";
            }
        }
        Ok(())
    }
}
