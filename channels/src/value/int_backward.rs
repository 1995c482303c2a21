//! Backward operators on integer ranges.

use sextant_ir::{BinaryOp, Comparison, IntType, UnaryOp};

use super::int_range::{NEG_INF, POS_INF, divide_bounds};
use super::{IntRange, bits};

const ONE: IntRange = IntRange::ONE;

/// The two operands, both empty if one is.
#[inline]
fn pair(left: IntRange, right: IntRange) -> (IntRange, IntRange) {
    if left.is_empty() || right.is_empty() { (IntRange::EMPTY, IntRange::EMPTY) } else { (left, right) }
}

/// Joins `solve(operand, result)` over both signs of `operand`, for a problem that is unchanged by negating the two.
/// `solve` sees only positive operands, and no empty range.
fn by_sign(operand: IntRange, result: IntRange, solve: impl Fn(IntRange, IntRange) -> IntRange) -> IntRange {
    let side = |operand: IntRange, result: IntRange| {
        let operand = operand.meet(IntRange::POSITIVE);
        if operand.is_empty() || result.is_empty() { IntRange::EMPTY } else { solve(operand, result) }
    };
    side(operand, result).join(side(-operand, -result))
}

/// The values of `operand` whose product by one of `other` may be in `product`.
fn factors(operand: IntRange, other: IntRange, product: IntRange) -> IntRange {
    if other.contains(0) && product.contains(0) {
        return operand;
    }
    let least = |product: IntRange, other: IntRange| match product.lo {
        1.. => divide_bounds(product.lo - 1, other.hi) + 1,
        _ => divide_bounds(product.lo, other.lo),
    };
    by_sign(other, product, |other, product| {
        operand.meet(IntRange::at_least(least(product, other))).meet(-IntRange::at_least(least(-product, other)))
    })
}

fn dividends(operand: IntRange, divisor: IntRange, quotient: IntRange) -> IntRange {
    by_sign(divisor, quotient, |divisor, quotient| {
        let lo = if quotient.lo > 0 { quotient * divisor } else { (quotient - ONE) * divisor + ONE }.lo;
        let hi = if quotient.hi < 0 { quotient * divisor } else { (quotient + ONE) * divisor - ONE }.hi;
        operand.meet(IntRange::new(lo, hi))
    })
}

fn divisors(operand: IntRange, dividend: IntRange, quotient: IntRange) -> IntRange {
    let positive = |operand: IntRange, quotient: IntRange| {
        let operand = operand.meet(IntRange::POSITIVE);
        let (dividend, quotient) = (dividend.abs(), quotient.meet(dividend.quotient(operand)).abs());
        if quotient.is_empty() {
            return IntRange::EMPTY;
        }
        // In magnitudes, quotient * divisor <= dividend < (quotient + 1) * divisor.
        let lo = (dividend.quotient(quotient + ONE) + ONE).lo;
        operand.meet(IntRange::new(lo, if quotient.lo > 0 { dividend.quotient(quotient).hi } else { POS_INF }))
    };
    positive(operand, quotient).join(-positive(-operand, -quotient)).meet(operand)
}

/// Moves the finite bounds of `operand` inwards to values whose `residue` modulo `period` is in `residues`.
/// Neither is empty, and `residues` holds only values of `residue`.
fn trim_periodic(operand: IntRange, period: i128, residues: IntRange, residue: impl Fn(i128) -> i128) -> IntRange {
    let gap = |distance: i128| if distance < 0 { distance + period } else { distance };
    let IntRange { mut lo, mut hi } = operand;
    if lo != NEG_INF && !residues.contains(residue(lo)) {
        lo = lo.saturating_add(gap(residues.lo - residue(lo)));
    }
    if hi != POS_INF && !residues.contains(residue(hi)) {
        hi = hi.saturating_sub(gap(residue(hi) - residues.hi));
    }
    IntRange::new(lo, hi)
}

/// The values of `operand` whose remainder by a divisor of the given magnitude may be in `remainder`.
fn with_remainder(operand: IntRange, magnitude: IntRange, remainder: IntRange) -> IntRange {
    let natural = |operand: IntRange, remainder: IntRange| {
        let remainder = remainder.meet(IntRange::new(0, (magnitude - ONE).hi));
        let operand = operand.meet(IntRange::at_least(remainder.lo));
        match magnitude.as_exact() {
            _ if operand.is_empty() || remainder.is_empty() => IntRange::EMPTY,
            Some(period) => trim_periodic(operand, period, remainder, |x| x - divide_bounds(x, period) * period),
            None => operand.meet(operand.quotient(magnitude) * magnitude + remainder),
        }
    };
    // Negation may saturate, which would let the result outgrow the operand.
    natural(operand, remainder).join(-natural(-operand, -remainder)).meet(operand)
}

/// The exponents of the powers of two in a range of positive values.
fn exponents(powers: IntRange) -> IntRange {
    if powers.is_empty() {
        return IntRange::EMPTY;
    }
    let hi = if powers.hi == POS_INF { 127 } else { powers.hi.ilog2() };
    IntRange::new((128 - (powers.lo - 1).leading_zeros()).into(), hi.into())
}

impl IntRange {
    #[inline]
    pub fn backward_unary(op: UnaryOp, operand: IntRange, result: IntRange) -> IntRange {
        operand.meet(result.unary(op))
    }

    /// Keeps every pair of operands that can give a value of `result`. Zero divisors and invalid counts give none.
    pub fn backward_binary(op: BinaryOp, left: IntRange, right: IntRange, result: IntRange) -> (IntRange, IntRange) {
        let result = result.meet(left.binary(op, right));
        if result.is_empty() {
            return (IntRange::EMPTY, IntRange::EMPTY);
        }
        let commutative = |narrow: fn(IntRange, IntRange, IntRange) -> IntRange| {
            let left = narrow(left, right, result);
            pair(left, narrow(right, left, result))
        };
        match op {
            BinaryOp::Add => pair(left.meet(result - right), right.meet(result - left)),
            BinaryOp::Sub => pair(left.meet(result + right), right.meet(left - result)),
            BinaryOp::Mul => commutative(factors),
            BinaryOp::Div => pair(dividends(left, right, result), divisors(right, left, result)),
            BinaryOp::Rem => {
                let large = IntRange::at_least((result.abs() + ONE).lo);
                let right = right.meet(large).join(right.meet(-large));
                pair(with_remainder(left, right.abs().meet(large), result), right)
            }
            BinaryOp::Shl => {
                let powers = right.powers_of_two();
                let left = factors(left, powers, result);
                pair(left, right.meet(exponents(factors(powers, left, result))))
            }
            BinaryOp::Shr => {
                let powers = right.powers_of_two();
                let shifted = IntRange::new((result * powers).lo, ((result + ONE) * powers - ONE).hi);
                pair(left.meet(shifted), right.meet(IntRange::SHIFT_COUNTS))
            }
            BinaryOp::And => commutative(bits::backward_and),
            BinaryOp::Or => commutative(|operand, other, result| !bits::backward_and(!operand, !other, !result)),
            BinaryOp::Xor => commutative(|operand, other, result| operand.meet(bits::xor(result, other))),
        }
    }

    /// The values of `operand` that may wrap into `result`.
    #[inline]
    pub fn backward_wrap(ty: IntType, operand: IntRange, result: IntRange) -> IntRange {
        let result = result.meet(operand.wrap(ty));
        if result.is_empty() || operand.fits(ty) {
            result
        } else if ty.bits >= 127 {
            operand
        } else {
            trim_periodic(operand, 1 << ty.bits, result, |value| ty.wrap(value))
        }
    }

    /// The operands for which the comparison can hold.
    #[inline]
    pub fn backward_compare(comparison: Comparison, left: IntRange, right: IntRange) -> (IntRange, IntRange) {
        let ordered = |low: IntRange, high: IntRange, gap: IntRange| {
            pair(low.meet(IntRange::at_most((high - gap).hi)), high.meet(IntRange::at_least((low + gap).lo)))
        };
        let swap = |(a, b)| (b, a);
        let apart = |range: IntRange, other: IntRange| other.as_exact().map_or(range, |value| range.without(value));
        match comparison {
            Comparison::Eq => (left.meet(right), left.meet(right)),
            Comparison::Ne => pair(apart(left, right), apart(right, left)),
            Comparison::Lt => ordered(left, right, ONE),
            Comparison::Le => ordered(left, right, IntRange::ZERO),
            Comparison::Gt => swap(ordered(right, left, ONE)),
            Comparison::Ge => swap(ordered(right, left, IntRange::ZERO)),
        }
    }
}
