//! Intervals of mathematical integers.
//!
//! `i128::MIN` as a lower bound and `i128::MAX` as an upper bound are infinite. Results saturate outwards, and a
//! saturated range is never a singleton: that is how 128-bit types and 64-bit products stay sound.

use std::fmt;
use std::ops::{Add, Mul, Neg, Not, Sub};

use sextant_ir::{BinaryOp, Comparison, IntType, UnaryOp};

use super::{Truth, bits};

pub(super) const NEG_INF: i128 = i128::MIN;
pub(super) const POS_INF: i128 = i128::MAX;

/// Always [`IntRange::EMPTY`], or else `lo <= hi`, `lo < i128::MAX` and `hi > i128::MIN`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Persist)]
pub struct IntRange {
    pub lo: i128,
    pub hi: i128,
}

#[inline]
fn is_infinite(bound: i128) -> bool {
    bound == NEG_INF || bound == POS_INF
}

#[inline]
fn infinity(negative: bool) -> i128 {
    if negative { NEG_INF } else { POS_INF }
}

#[inline]
fn multiply_bounds(a: i128, b: i128) -> i128 {
    if let (Ok(a), Ok(b)) = (i64::try_from(a), i64::try_from(b)) {
        i128::from(a) * i128::from(b)
    } else if a != 0 && b != 0 && (is_infinite(a) || is_infinite(b)) {
        infinity((a < 0) != (b < 0))
    } else {
        a.saturating_mul(b)
    }
}

/// The truncated quotient of two bounds, for `b != 0`.
#[inline]
pub(super) fn divide_bounds(a: i128, b: i128) -> i128 {
    if let (Ok(a), Ok(b)) = (i64::try_from(a), i64::try_from(b))
        && let Some(quotient) = a.checked_div(b)
    {
        quotient.into()
    } else if is_infinite(b) {
        0
    } else if is_infinite(a) {
        infinity((a < 0) != (b < 0))
    } else {
        a / b
    }
}

impl IntRange {
    pub const TOP: IntRange = IntRange { lo: NEG_INF, hi: POS_INF };
    pub const EMPTY: IntRange = IntRange { lo: 1, hi: 0 };
    pub const ZERO: IntRange = IntRange::exact(0);
    pub const ONE: IntRange = IntRange::exact(1);
    pub const NEGATIVE: IntRange = IntRange::at_most(-1);
    pub const NON_NEGATIVE: IntRange = IntRange::at_least(0);
    pub const POSITIVE: IntRange = IntRange::at_least(1);
    pub(super) const SHIFT_COUNTS: IntRange = IntRange::new(0, 127);

    #[inline]
    pub const fn new(lo: i128, hi: i128) -> IntRange {
        if lo > hi {
            return IntRange::EMPTY;
        }
        IntRange { lo: lo - (lo == POS_INF) as i128, hi: hi + (hi == NEG_INF) as i128 }
    }

    /// A singleton, except at the two ends of `i128`.
    #[inline]
    pub const fn exact(value: i128) -> IntRange {
        IntRange::new(value, value)
    }

    #[inline]
    pub const fn at_least(lo: i128) -> IntRange {
        IntRange::new(lo, POS_INF)
    }

    #[inline]
    pub const fn at_most(hi: i128) -> IntRange {
        IntRange::new(NEG_INF, hi)
    }

    /// The values of a type.
    #[inline]
    pub const fn of(ty: IntType) -> IntRange {
        IntRange { lo: ty.min(), hi: ty.max() }
    }

    /// The value that has the low bits of `bits` in the type.
    #[inline]
    pub const fn from_pattern(bits: i128, ty: IntType) -> IntRange {
        let value = ty.wrap(bits);
        IntRange::exact(if value < 0 && !ty.signed { POS_INF } else { value })
    }

    #[inline]
    pub const fn is_empty(self) -> bool {
        self.lo > self.hi
    }

    /// Whether no bound is infinite.
    #[inline]
    pub const fn is_bounded(self) -> bool {
        self.lo != NEG_INF && self.hi != POS_INF
    }

    #[inline]
    pub const fn as_exact(self) -> Option<i128> {
        if self.lo == self.hi { Some(self.lo) } else { None }
    }

    #[inline]
    pub const fn contains(self, value: i128) -> bool {
        self.lo <= value && value <= self.hi
    }

    #[inline]
    pub const fn includes(self, other: IntRange) -> bool {
        other.is_empty() || (self.lo <= other.lo && other.hi <= self.hi)
    }

    /// Whether every value is surely one of the type.
    #[inline]
    pub const fn fits(self, ty: IntType) -> bool {
        self.is_bounded() && IntRange::of(ty).includes(self)
    }

    #[inline]
    pub fn join(self, other: IntRange) -> IntRange {
        if self.is_empty() {
            other
        } else if other.is_empty() {
            self
        } else {
            IntRange { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
        }
    }

    #[inline]
    pub fn meet(self, other: IntRange) -> IntRange {
        let (lo, hi) = (self.lo.max(other.lo), self.hi.min(other.hi));
        if lo > hi { IntRange::EMPTY } else { IntRange { lo, hi } }
    }

    /// Removes `value` if it is a bound.
    #[inline]
    pub fn without(self, value: i128) -> IntRange {
        if is_infinite(value) {
            return self;
        }
        IntRange::new(self.lo + i128::from(self.lo == value), self.hi - i128::from(self.hi == value))
    }

    pub fn abs(self) -> IntRange {
        self.meet(IntRange::NON_NEGATIVE).join(-self.meet(IntRange::NEGATIVE))
    }

    #[inline]
    pub fn unary(self, op: UnaryOp) -> IntRange {
        match op {
            UnaryOp::Negate => -self,
            UnaryOp::Complement => !self,
        }
    }

    /// The mathematical result. Division truncates and ignores a zero divisor. Shifts multiply or floor-divide by a
    /// power of two and ignore counts outside `0..=127`. Bit operators work on infinite two's complement.
    #[inline]
    pub fn binary(self, op: BinaryOp, other: IntRange) -> IntRange {
        match op {
            BinaryOp::Add => self + other,
            BinaryOp::Sub => self - other,
            BinaryOp::Mul => self * other,
            BinaryOp::Div => self.quotient(other),
            BinaryOp::Rem => self.remainder(other),
            BinaryOp::Shl => self * other.powers_of_two(),
            BinaryOp::Shr => self.shift_right(other),
            BinaryOp::And => bits::and(self, other),
            BinaryOp::Or => !bits::and(!self, !other),
            BinaryOp::Xor => bits::xor(self, other),
        }
    }

    /// The hull of an operation that is monotonic in each operand when the other is fixed.
    #[inline]
    fn corners(self, other: IntRange, operation: impl Fn(i128, i128) -> i128) -> IntRange {
        if self.is_empty() || other.is_empty() {
            return IntRange::EMPTY;
        }
        let along = |right| {
            let first = operation(self.lo, right);
            let second = if self.lo == self.hi { first } else { operation(self.hi, right) };
            IntRange::new(first.min(second), first.max(second))
        };
        if other.lo == other.hi { along(other.lo) } else { along(other.lo).join(along(other.hi)) }
    }

    pub(super) fn quotient(self, divisor: IntRange) -> IntRange {
        let by = |sign| self.corners(divisor.meet(sign), divide_bounds);
        if divisor.lo > 0 { by(IntRange::TOP) } else { by(IntRange::NEGATIVE).join(by(IntRange::POSITIVE)) }
    }

    fn remainder(self, divisor: IntRange) -> IntRange {
        if let (Some(a), Some(b)) = (self.as_exact(), divisor.without(0).as_exact()) {
            return IntRange::exact(a - divide_bounds(a, b) * b);
        }
        let divisor = divisor.abs().without(0);
        let quotient = self.quotient(divisor);
        if quotient.is_empty() {
            return IntRange::EMPTY;
        }
        let greatest = (divisor - IntRange::ONE).join(IntRange::ZERO);
        let bound = greatest.join(-greatest).meet(self.join(IntRange::ZERO));
        if quotient.lo == quotient.hi { bound.meet(self - quotient * divisor) } else { bound }
    }

    /// `2^n` for the valid shift counts `n` of this range.
    #[inline]
    pub(super) fn powers_of_two(self) -> IntRange {
        let counts = self.meet(IntRange::SHIFT_COUNTS);
        let power = |count: i128| if count == 127 { POS_INF } else { 1i128 << count };
        IntRange::new(power(counts.lo), power(counts.hi))
    }

    fn shift_right(self, counts: IntRange) -> IntRange {
        self.corners(counts.meet(IntRange::SHIFT_COUNTS), |a, count| if is_infinite(a) { a } else { a >> count })
    }

    /// The values modulo `2^bits`, in the type's range.
    #[inline]
    pub fn wrap(self, ty: IntType) -> IntRange {
        if self.fits(ty) {
            return self;
        }
        // What is left of 128 bits is a range of the unsigned type with negative values.
        if self.is_bounded() && ty.bits == 128 && self.hi < 0 {
            return IntRange::exact(POS_INF);
        }
        if self.is_bounded() && ty.bits < 128 && self.hi.abs_diff(self.lo) >> ty.bits == 0 {
            let (lo, hi) = (ty.wrap(self.lo), ty.wrap(self.hi));
            if lo <= hi {
                return IntRange::new(lo, hi);
            }
        }
        IntRange::of(ty)
    }

    #[inline]
    pub fn compare(self, comparison: Comparison, other: IntRange) -> Truth {
        if self.is_empty() || other.is_empty() {
            return Truth::EMPTY;
        }
        let less = |a: IntRange, b: IntRange| Truth { can_hold: a.lo < b.hi, can_fail: a.hi >= b.lo };
        let equal = || Truth {
            can_hold: self.lo <= other.hi && other.lo <= self.hi,
            can_fail: self.lo < other.hi || other.lo < self.hi,
        };
        match comparison {
            Comparison::Eq => equal(),
            Comparison::Ne => !equal(),
            Comparison::Lt => less(self, other),
            Comparison::Ge => !less(self, other),
            Comparison::Gt => less(other, self),
            Comparison::Le => !less(other, self),
        }
    }
}

impl Add for IntRange {
    type Output = IntRange;

    #[inline]
    fn add(self, other: IntRange) -> IntRange {
        if self.is_empty() || other.is_empty() {
            return IntRange::EMPTY;
        }
        let sum = |a: i128, b, infinite| if a == infinite || b == infinite { infinite } else { a.saturating_add(b) };
        IntRange::new(sum(self.lo, other.lo, NEG_INF), sum(self.hi, other.hi, POS_INF))
    }
}

impl Sub for IntRange {
    type Output = IntRange;

    #[inline]
    fn sub(self, other: IntRange) -> IntRange {
        if self.is_empty() || other.is_empty() {
            return IntRange::EMPTY;
        }
        IntRange::new(
            if self.lo == NEG_INF || other.hi == POS_INF { NEG_INF } else { self.lo.saturating_sub(other.hi) },
            if self.hi == POS_INF || other.lo == NEG_INF { POS_INF } else { self.hi.saturating_sub(other.lo) },
        )
    }
}

impl Mul for IntRange {
    type Output = IntRange;

    #[inline]
    fn mul(self, other: IntRange) -> IntRange {
        self.corners(other, multiply_bounds)
    }
}

impl Neg for IntRange {
    type Output = IntRange;

    #[inline]
    fn neg(self) -> IntRange {
        IntRange::ZERO - self
    }
}

impl Not for IntRange {
    type Output = IntRange;

    #[inline]
    fn not(self) -> IntRange {
        IntRange::new(!self.hi, !self.lo)
    }
}

impl fmt::Display for IntRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.lo, self.hi) {
            (lo, hi) if lo > hi => f.write_str("empty"),
            (lo, hi) if lo == hi => write!(f, "{lo}"),
            (NEG_INF, POS_INF) => f.write_str("[-inf, inf]"),
            (NEG_INF, hi) => write!(f, "[-inf, {hi}]"),
            (lo, POS_INF) => write!(f, "[{lo}, inf]"),
            (lo, hi) => write!(f, "[{lo}, {hi}]"),
        }
    }
}
