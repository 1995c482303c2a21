//! Bit operators on integer ranges.
//!
//! Ranges are split by sign, so that the order of values is that of their bit patterns. The bounds are then Warren's
//! (Hacker's Delight), with the search for the highest suitable bit done by a mask in place of a loop.

use super::IntRange;
use super::int_range::NEG_INF;

/// Sets every bit below the highest set one.
#[inline]
fn smear(bits: i128) -> i128 {
    u128::MAX.checked_shr(bits.leading_zeros()).unwrap_or(0) as i128
}

/// The bits from the highest one that is not the same in all values.
#[inline]
fn varying(range: IntRange) -> i128 {
    if range.is_bounded() { smear(range.lo ^ range.hi) } else { -1 }
}

fn least_and(a: IntRange, b: IntRange) -> i128 {
    a.lo & b.lo & !smear(!a.lo & !b.lo & (varying(a) | varying(b)))
}

fn greatest_and(a: IntRange, b: IntRange) -> i128 {
    // A bit that only one bound has is useless, and can be traded for all the lower ones.
    let (spare_a, spare_b) = (a.hi & !b.hi & varying(a), b.hi & !a.hi & varying(b));
    if spare_a > spare_b { (a.hi | smear(spare_a)) & b.hi } else { (b.hi | smear(spare_b)) & a.hi }
}

/// The values of each sign, where there are some.
fn signs(range: IntRange) -> impl Iterator<Item = IntRange> {
    [range.meet(IntRange::NEGATIVE), range.meet(IntRange::NON_NEGATIVE)].into_iter().filter(|part| !part.is_empty())
}

fn by_signs(left: IntRange, right: IntRange, operation: impl Fn(IntRange, IntRange) -> IntRange) -> IntRange {
    signs(left).fold(IntRange::EMPTY, |all, a| signs(right).fold(all, |all, b| all.join(operation(a, b))))
}

#[inline]
pub(super) fn and(left: IntRange, right: IntRange) -> IntRange {
    if let (Some(a), Some(b)) = (left.as_exact(), right.as_exact()) {
        return IntRange::exact(a & b);
    }
    by_signs(left, right, |a, b| match (a.lo < 0, b.lo < 0) {
        _ if a.is_bounded() && b.is_bounded() => IntRange::new(least_and(a, b), greatest_and(a, b)),
        (true, true) => IntRange::at_most(a.hi.min(b.hi)),
        (true, false) => IntRange::new(0, b.hi),
        (false, true) => IntRange::new(0, a.hi),
        (false, false) => IntRange::new(0, a.hi.min(b.hi)),
    })
}

#[inline]
pub(super) fn xor(left: IntRange, right: IntRange) -> IntRange {
    if let (Some(a), Some(b)) = (left.as_exact(), right.as_exact()) {
        return IntRange::exact(a ^ b);
    }
    by_signs(left, right, |a, b| {
        if !a.is_bounded() || !b.is_bounded() {
            return if (a.lo < 0) == (b.lo < 0) { IntRange::NON_NEGATIVE } else { IntRange::NEGATIVE };
        }
        let (only_a, only_b) = (greatest_and(a, !b), greatest_and(!a, b));
        IntRange::new(least_and(a, !b) | least_and(!a, b), only_a | only_b | smear(only_a & only_b))
    })
}

/// The bits that are set, and those that are clear, in every value of a set.
#[derive(Clone, Copy)]
pub(super) struct KnownBits {
    pub ones: i128,
    pub zeros: i128,
}

impl KnownBits {
    /// `value` on the bits of `mask`.
    pub fn new(value: i128, mask: i128) -> KnownBits {
        KnownBits { ones: value & mask, zeros: !value & mask }
    }

    fn of(range: IntRange) -> KnownBits {
        KnownBits::new(range.lo, !varying(range))
    }

    pub fn and(self, other: KnownBits) -> KnownBits {
        KnownBits { ones: self.ones & other.ones, zeros: self.zeros | other.zeros }
    }

    /// What is known of `x`, when `self` is known of `x & other`.
    pub fn before_and(self, other: KnownBits) -> KnownBits {
        KnownBits { ones: self.ones, zeros: self.zeros & other.ones }
    }

    /// The least value from `start` on that has these bits.
    fn first_from(self, start: i128) -> Option<i128> {
        // Flipping the sign bit turns the signed order into that of bit patterns.
        let known = self.ones | self.zeros;
        let (start, ones) = (start ^ NEG_INF, self.ones ^ (known & NEG_INF));
        let wrong = smear((start ^ ones) & known);
        if (ones & wrong) as u128 >= (start & wrong) as u128 {
            return Some((start & !wrong | ones & wrong) ^ NEG_INF);
        }
        let free = !known & !start & !wrong;
        let carry = free & free.wrapping_neg();
        let below = carry.wrapping_sub(1);
        (free != 0).then_some((start & !below | carry | ones & below) ^ NEG_INF)
    }

    /// Moves the bounds inwards to values that have these bits.
    fn trim(self, range: IntRange) -> IntRange {
        if !range.is_bounded() || range.is_empty() {
            return range;
        }
        let complement = KnownBits { ones: self.zeros, zeros: self.ones };
        match (self.first_from(range.lo), complement.first_from(!range.hi)) {
            (Some(lo), Some(hi)) => range.meet(IntRange::new(lo, !hi)),
            _ => IntRange::EMPTY,
        }
    }
}

/// The values of `operand` for which `operand & other` may be in `result`.
pub(super) fn backward_and(operand: IntRange, other: IntRange, result: IntRange) -> IntRange {
    let mask = KnownBits::of(other);
    signs(operand).fold(IntRange::EMPTY, |all, part| {
        let result = KnownBits::of(part).and(mask).trim(result.meet(and(part, other)));
        if result.is_empty() {
            return all;
        }
        // Clearing bits lowers a value, unless it changes the sign.
        let keeps_sign = part.lo >= 0 || result.hi < 0;
        let part = if keeps_sign { part.meet(IntRange::at_least(result.lo)) } else { part };
        all.join(KnownBits::of(result).before_and(mask).trim(part))
    })
}
