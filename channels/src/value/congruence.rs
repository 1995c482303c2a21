//! Congruences: the mathematical integers `residue + k * modulus`.
//!
//! A modulus of 0 stands for one value. Any other is at most `2^64`, with the residue in `0..modulus`, so that
//! products of residues fit in 128 bits. A greater modulus is replaced by one of its divisors.

use std::fmt;

use sextant_ir::{BinaryOp, Comparison, IntType, UnaryOp};

use super::bits::KnownBits;
use super::int_range::{NEG_INF, POS_INF};
use super::{IntRange, Truth};

const MAX_BITS: u32 = 64;
const MAX_MODULUS: u128 = 1 << MAX_BITS;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Persist)]
pub struct Congruence {
    modulus: u128,
    residue: i128,
}

/// `2^exponent`, or its greatest divisor that is a valid modulus.
#[inline]
fn power_of_two(exponent: u32) -> u128 {
    1 << exponent.min(MAX_BITS)
}

/// `value` modulo a positive number.
#[inline]
fn rem(value: u128, modulus: u128) -> u128 {
    if modulus & (modulus - 1) == 0 {
        value & (modulus - 1)
    } else if (value | modulus) >> 64 == 0 {
        (value as u64 % modulus as u64).into()
    } else {
        value % modulus
    }
}

#[inline]
fn signed_rem(value: i128, modulus: u128) -> u128 {
    if value >= 0 { rem(value as u128, modulus) } else { modulus - 1 - rem(!value as u128, modulus) }
}

#[inline]
fn divides(divisor: u128, value: u128) -> bool {
    if divisor == 0 { value == 0 } else { rem(value, divisor) == 0 }
}

#[inline]
fn gcd(mut a: u128, mut b: u128) -> u128 {
    while b != 0 {
        (a, b) = (b, rem(a, b));
    }
    a
}

/// `a * b`, or one of its divisors if it is too great.
#[inline]
fn product(a: u128, b: u128) -> u128 {
    a.checked_mul(b).unwrap_or_else(|| power_of_two(a.trailing_zeros() + b.trailing_zeros()))
}

/// The `x` with `factor * x = target` modulo `modulus`, which is in `1..=MAX_MODULUS`.
fn solve(factor: i128, target: i128, modulus: u128) -> Congruence {
    // Euclid's algorithm, with `factor * a_times = a` and `factor * b_times = b` modulo `modulus`.
    let (mut a, mut b) = (modulus as i128, signed_rem(factor, modulus) as i128);
    let (mut a_times, mut b_times) = (0, 1);
    while b != 0 {
        let quotient = a / b;
        (a, b, a_times, b_times) = (b, a - quotient * b, b_times, a_times - quotient * b_times);
    }
    let (common, target) = (a as u128, signed_rem(target, modulus));
    if !divides(common, target) {
        return Congruence::EMPTY;
    }
    let period = modulus / common;
    Congruence { modulus: period, residue: rem(target / common * signed_rem(a_times, period), period) as i128 }
}

impl Congruence {
    pub const TOP: Congruence = Congruence { modulus: 1, residue: 0 };
    pub const EMPTY: Congruence = Congruence { modulus: 1, residue: 1 };

    #[inline]
    pub fn new(modulus: u128, residue: i128) -> Congruence {
        if modulus == 0 {
            return Congruence::exact(residue);
        }
        let modulus = if modulus > MAX_MODULUS { power_of_two(modulus.trailing_zeros()) } else { modulus };
        Congruence { modulus, residue: signed_rem(residue, modulus) as i128 }
    }

    #[inline]
    pub const fn exact(value: i128) -> Congruence {
        Congruence { modulus: 0, residue: value }
    }

    /// One value, of which only the low bits are known if computing it overflowed.
    #[inline]
    fn computed((value, overflowed): (i128, bool)) -> Congruence {
        if overflowed { Congruence::new(MAX_MODULUS, value) } else { Congruence::exact(value) }
    }

    #[inline]
    pub const fn modulus(self) -> u128 {
        self.modulus
    }

    #[inline]
    pub const fn residue(self) -> i128 {
        self.residue
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self == Congruence::EMPTY
    }

    #[inline]
    pub fn is_top(self) -> bool {
        self == Congruence::TOP
    }

    #[inline]
    pub fn as_exact(self) -> Option<i128> {
        (self.modulus == 0).then_some(self.residue)
    }

    #[inline]
    pub fn contains(self, value: i128) -> bool {
        self.residue == if self.modulus == 0 { value } else { signed_rem(value, self.modulus) as i128 }
    }

    #[inline]
    pub fn includes(self, other: Congruence) -> bool {
        other.is_empty() || (divides(self.modulus, other.modulus) && self.contains(other.residue))
    }

    #[inline]
    pub fn join(self, other: Congruence) -> Congruence {
        if self.is_empty() || self == other {
            other
        } else if other.is_empty() {
            self
        } else {
            Congruence::new(gcd(self.residue.abs_diff(other.residue), gcd(self.modulus, other.modulus)), self.residue)
        }
    }

    /// The intersection, or `self` if its modulus would be too great.
    #[inline]
    pub fn meet(self, other: Congruence) -> Congruence {
        if other.includes(self) {
            self
        } else if self.includes(other) {
            other
        } else if self.modulus == 0 || other.modulus == 0 {
            Congruence::EMPTY
        } else {
            self.chinese_remainder(other)
        }
    }

    fn chinese_remainder(self, other: Congruence) -> Congruence {
        let steps = solve(self.modulus as i128, other.residue - self.residue, other.modulus);
        match self.modulus.checked_mul(steps.modulus) {
            _ if steps.is_empty() => Congruence::EMPTY,
            Some(modulus @ ..=MAX_MODULUS) => {
                Congruence { modulus, residue: self.residue + self.modulus as i128 * steps.residue }
            }
            _ => self,
        }
    }

    #[inline]
    pub fn unary(self, op: UnaryOp) -> Congruence {
        match op {
            _ if self.is_empty() => self,
            UnaryOp::Negate if self.modulus == 0 => Congruence::computed(self.residue.overflowing_neg()),
            UnaryOp::Negate => Congruence::new(self.modulus, -self.residue),
            UnaryOp::Complement => Congruence::new(self.modulus, !self.residue),
        }
    }

    #[inline]
    fn complement(self) -> Congruence {
        self.unary(UnaryOp::Complement)
    }

    /// The mathematical result, with the meaning that [`IntRange::binary`] gives to the operators.
    #[inline]
    pub fn binary(self, op: BinaryOp, other: Congruence) -> Congruence {
        if self.is_empty() || other.is_empty() {
            Congruence::EMPTY
        } else if self.modulus == 0 && other.modulus == 0 {
            Congruence::on_values(self.residue, op, other.residue)
        } else {
            self.on_classes(op, other)
        }
    }

    fn on_values(a: i128, op: BinaryOp, b: i128) -> Congruence {
        Congruence::computed(match op {
            BinaryOp::Div | BinaryOp::Rem if b == 0 => return Congruence::EMPTY,
            BinaryOp::Shl | BinaryOp::Shr if !IntRange::SHIFT_COUNTS.contains(b) => return Congruence::EMPTY,
            BinaryOp::Add => a.overflowing_add(b),
            BinaryOp::Sub => a.overflowing_sub(b),
            BinaryOp::Mul => a.overflowing_mul(b),
            BinaryOp::Div => a.overflowing_div(b),
            BinaryOp::Rem => (a.wrapping_rem(b), false),
            BinaryOp::Shl => (a << b, (a << b) >> b != a),
            BinaryOp::Shr => (a >> b, false),
            BinaryOp::And => (a & b, false),
            BinaryOp::Or => (a | b, false),
            BinaryOp::Xor => (a ^ b, false),
        })
    }

    /// An operation on operands that are not empty, and not both exact.
    fn on_classes(self, op: BinaryOp, other: Congruence) -> Congruence {
        match op {
            BinaryOp::Add | BinaryOp::Sub => {
                let modulus = gcd(self.modulus, other.modulus);
                let (a, b) = (signed_rem(self.residue, modulus) as i128, signed_rem(other.residue, modulus) as i128);
                Congruence::new(modulus, if op == BinaryOp::Add { a + b } else { a - b })
            }
            BinaryOp::Mul => self.times(other),
            BinaryOp::Div | BinaryOp::Rem => self.divide(op, other),
            BinaryOp::Shl | BinaryOp::Shr => self.shift(op, other),
            BinaryOp::And => Congruence::from_bits(self.bits().and(other.bits())),
            BinaryOp::Or => self.complement().on_classes(BinaryOp::And, other.complement()).complement(),
            BinaryOp::Xor => {
                Congruence::from_bits(KnownBits::new(self.residue ^ other.residue, self.mask() & other.mask()))
            }
        }
    }

    /// The greatest number that divides every value.
    #[inline]
    fn divisor(self) -> u128 {
        gcd(self.residue.unsigned_abs(), self.modulus)
    }

    fn times(self, other: Congruence) -> Congruence {
        let step = gcd(product(self.modulus, other.divisor()), product(other.modulus, self.residue.unsigned_abs()));
        match Congruence::new(step, 0).modulus {
            0 => Congruence::exact(0),
            modulus => {
                let residue = rem(signed_rem(self.residue, modulus) * signed_rem(other.residue, modulus), modulus);
                Congruence { modulus, residue: residue as i128 }
            }
        }
    }

    fn divide(self, op: BinaryOp, other: Congruence) -> Congruence {
        let divisor = other.divisor();
        let leaves_nothing = other.modulus == 0 && divides(divisor, self.divisor());
        match op {
            _ if divisor == 0 => Congruence::EMPTY,
            _ if self.as_exact() == Some(0) => self,
            BinaryOp::Div if leaves_nothing => Congruence::new(self.modulus / divisor, self.residue / other.residue),
            BinaryOp::Div => Congruence::TOP,
            _ if leaves_nothing => Congruence::exact(0),
            _ => Congruence::new(gcd(self.modulus, divisor), self.residue),
        }
    }

    fn shift(self, op: BinaryOp, counts: Congruence) -> Congruence {
        // The residue is the least count that is not negative.
        let least @ 0..128 = counts.residue else { return Congruence::EMPTY };
        match op {
            BinaryOp::Shl if counts.modulus == 0 && least < 127 => self.times(Congruence::exact(1 << least)),
            BinaryOp::Shl => self.times(Congruence::new(1 << least, 0)),
            _ if matches!(self.as_exact(), Some(0 | -1)) => self,
            _ if counts.modulus == 0 && divides(1 << least, self.modulus) => {
                Congruence::new(self.modulus >> least, self.residue >> least)
            }
            _ => Congruence::TOP,
        }
    }

    /// The bits that every value shares with the residue.
    #[inline]
    fn mask(self) -> i128 {
        (self.modulus.wrapping_sub(1) & !self.modulus) as i128
    }

    fn bits(self) -> KnownBits {
        KnownBits::new(self.residue, self.mask())
    }

    fn from_bits(bits: KnownBits) -> Congruence {
        match (bits.ones | bits.zeros).trailing_ones() {
            128 => Congruence::exact(bits.ones),
            count => Congruence::new(power_of_two(count), bits.ones),
        }
    }

    /// What is left when any multiple of `2^bits` is added.
    #[inline]
    fn low_bits(self, bits: u8) -> Congruence {
        Congruence::new(power_of_two(self.modulus.trailing_zeros().min(bits.into())), self.residue)
    }

    /// The values modulo `2^bits`. This loses the odd factors of the modulus: skip it for values that fit the type.
    #[inline]
    pub fn wrap(self, ty: IntType) -> Congruence {
        let value = ty.wrap(self.residue);
        if self.is_empty() {
            self
        } else if self.modulus.trailing_zeros() >= u32::from(ty.bits) {
            Congruence::computed((value, value < 0 && !ty.signed))
        } else {
            self.low_bits(ty.bits)
        }
    }

    #[inline]
    pub fn compare(self, comparison: Comparison, other: Congruence) -> Truth {
        let apart = || !divides(gcd(self.modulus, other.modulus), self.residue.abs_diff(other.residue));
        match comparison {
            _ if self.is_empty() || other.is_empty() => Truth::EMPTY,
            _ if self.modulus == 0 && other.modulus == 0 => Truth::exact(comparison.holds(self.residue, other.residue)),
            Comparison::Eq | Comparison::Ne if apart() => Truth::exact(comparison == Comparison::Ne),
            _ => Truth::TOP,
        }
    }

    #[inline]
    pub fn backward_unary(op: UnaryOp, operand: Congruence, result: Congruence) -> Congruence {
        operand.meet(result.unary(op))
    }

    /// Keeps every pair of operands that can give a value of `result`.
    pub fn backward_binary(op: BinaryOp, left: Self, right: Self, result: Self) -> (Congruence, Congruence) {
        let none = (Congruence::EMPTY, Congruence::EMPTY);
        let result = result.meet(left.binary(op, right));
        if result.is_empty() {
            return none;
        }
        let before_and = |operand: Congruence, other: Congruence, result: Congruence| {
            let (own, learnt) = (operand.bits(), result.bits().before_and(other.bits()));
            Congruence::from_bits(KnownBits { ones: own.ones | learnt.ones, zeros: own.zeros | learnt.zeros })
        };
        let before_or = |a: Self, b: Self| before_and(a.complement(), b.complement(), result.complement()).complement();
        let (for_left, for_right) = match op {
            BinaryOp::Add => (result.binary(BinaryOp::Sub, right), result.binary(BinaryOp::Sub, left)),
            BinaryOp::Sub => (result.binary(BinaryOp::Add, right), left.binary(BinaryOp::Sub, result)),
            BinaryOp::Mul => (result.factors(right), result.factors(left)),
            BinaryOp::Rem => (result.binary(BinaryOp::Add, Congruence::new(right.divisor(), 0)), right),
            BinaryOp::Shl => (result.factors(Congruence::exact(1).binary(op, right)), right),
            BinaryOp::Div | BinaryOp::Shr => (left, right),
            BinaryOp::And => (before_and(left, right, result), before_and(right, left, result)),
            BinaryOp::Or => (before_or(left, right), before_or(right, left)),
            BinaryOp::Xor => (result.binary(op, right), result.binary(op, left)),
        };
        let (left, right) = (left.meet(for_left), right.meet(for_right));
        if left.is_empty() || right.is_empty() { none } else { (left, right) }
    }

    /// The values whose product by one of `other` may be in `self`.
    fn factors(self, other: Congruence) -> Congruence {
        match gcd(self.modulus, other.modulus) {
            0 if other.residue == 0 => Congruence::TOP,
            0 if self.residue.wrapping_rem(other.residue) != 0 => Congruence::EMPTY,
            0 => self.binary(BinaryOp::Div, other),
            modulus => solve(other.residue, self.residue, modulus),
        }
    }

    /// The values of `operand` that may wrap into `result`.
    #[inline]
    pub fn backward_wrap(ty: IntType, operand: Congruence, result: Congruence) -> Congruence {
        let result = result.meet(operand.wrap(ty));
        if result.is_empty() { result } else { operand.meet(result.low_bits(ty.bits)) }
    }

    /// The operands for which the comparison can hold.
    #[inline]
    pub fn backward_compare(comparison: Comparison, left: Congruence, right: Congruence) -> (Congruence, Congruence) {
        if !left.compare(comparison, right).can_hold {
            (Congruence::EMPTY, Congruence::EMPTY)
        } else if comparison == Comparison::Eq {
            (left.meet(right), right.meet(left))
        } else {
            (left, right)
        }
    }

    /// Moves the bounds of the range to values of the congruence, which becomes exact if only one is left.
    #[inline]
    pub fn reduce(self, range: IntRange) -> (Congruence, IntRange) {
        let range = if self.is_top() { range } else { self.trim(range) };
        match range.as_exact() {
            Some(value) => (Congruence::exact(value), range),
            None if range.is_empty() => (Congruence::EMPTY, range),
            None => (self, range),
        }
    }

    fn trim(self, range: IntRange) -> IntRange {
        if self.is_empty() || range.is_empty() {
            return IntRange::EMPTY;
        }
        if let Some(value) = self.as_exact() {
            return if range.contains(value) { IntRange::exact(value) } else { IntRange::EMPTY };
        }
        let excess = |bound| signed_rem(bound, self.modulus) as i128 - self.residue;
        let IntRange { lo, hi } = range;
        IntRange::new(
            if lo == NEG_INF { lo } else { lo.saturating_add_unsigned(signed_rem(-excess(lo), self.modulus)) },
            if hi == POS_INF { hi } else { hi.saturating_sub_unsigned(signed_rem(excess(hi), self.modulus)) },
        )
    }
}

impl fmt::Display for Congruence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.modulus {
            _ if self.is_empty() => f.write_str("empty"),
            0 => write!(f, "{}", self.residue),
            modulus => write!(f, "{} mod {modulus}", self.residue),
        }
    }
}
