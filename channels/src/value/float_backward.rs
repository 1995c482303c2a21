//! Backward operators on float ranges.
//!
//! A result is first widened to the reals that may round to it, and the operation is then inverted over the reals.

use sextant_ir::{BinaryOp, Comparison, FloatKind};

use super::format::{self, is_wide};
use super::{FloatRange, IntRange, Real};

/// The reals that may round to a value of `result`, or overflow to one.
fn unrounded(result: FloatRange, kind: FloatKind) -> Real {
    let upper = |bound: f64| {
        let next = format::step_up(bound, kind);
        if kind == FloatKind::F32 { bound.midpoint(next) } else { next }
    };
    let overflows = Real::new(format::largest(kind).min(f64::MAX), f64::INFINITY);
    let when = |possible, reals| if possible { reals } else { Real::EMPTY };
    when(result.has_finite(), Real::new(-upper(-result.lo), upper(result.hi)))
        .join(when(result.pos_inf, overflows))
        .join(when(result.neg_inf, -overflows))
}

/// The numbers of `range` that are less than one of `other`, or equal to one unless `strict`.
fn below(range: FloatRange, other: FloatRange, strict: bool, kind: FloatKind) -> FloatRange {
    let finite = match other.hi {
        _ if other.pos_inf => range,
        _ if !other.has_finite() => FloatRange::EMPTY,
        hi if strict => FloatRange::new(f64::NEG_INFINITY, -format::above(-hi, kind)),
        hi => FloatRange::from_bounds(f64::NEG_INFINITY, hi, kind),
    };
    let neg_inf = other.has_finite() || other.pos_inf || (other.neg_inf && !strict);
    range.meet(FloatRange { nan: false, neg_inf, pos_inf: other.pos_inf && !strict, ..finite })
}

/// The numbers of `range` that compare as given to one of `other`. Neither holds NaN.
fn satisfying(range: FloatRange, comparison: Comparison, other: FloatRange, kind: FloatKind) -> FloatRange {
    match comparison {
        _ if !range.compare(comparison, other).can_hold => FloatRange::EMPTY,
        Comparison::Eq => range.meet(other.with_both_zeros()),
        Comparison::Ne if other.with_both_zeros() == FloatRange::ZEROS => range.without_zero(kind),
        Comparison::Ne => other.as_exact().map_or(range, |value| range.without(value, kind)),
        Comparison::Lt | Comparison::Le => below(range, other, comparison == Comparison::Lt, kind),
        Comparison::Gt | Comparison::Ge => {
            below(range.negate(), other.negate(), comparison == Comparison::Gt, kind).negate()
        }
    }
}

/// Narrows one operand. `reaches` tells if sets of values for it and for the other operand may give a wanted result,
/// and `finite` bounds it when both are finite.
fn narrow_operand(
    operand: FloatRange,
    other: FloatRange,
    finite: FloatRange,
    reaches: impl Fn(FloatRange, FloatRange) -> bool,
) -> FloatRange {
    let special = |value| reaches(FloatRange::exact(value), other);
    let is_free = !other.is_finite() && reaches(operand.finite_part(), other.with_finite(FloatRange::EMPTY));
    FloatRange {
        nan: operand.nan && special(f64::NAN),
        neg_inf: operand.neg_inf && special(f64::NEG_INFINITY),
        pos_inf: operand.pos_inf && special(f64::INFINITY),
        ..if is_free { operand } else { operand.meet(finite) }
    }
}

impl FloatRange {
    /// The operands for which the comparison can have the outcome `holds`.
    pub fn backward_compare(
        comparison: Comparison,
        holds: bool,
        left: FloatRange,
        right: FloatRange,
        kind: FloatKind,
    ) -> (FloatRange, FloatRange) {
        if left.is_empty() || right.is_empty() {
            return (FloatRange::EMPTY, FloatRange::EMPTY);
        }
        let nan_suits = holds == (comparison == Comparison::Ne);
        let narrow = |range: FloatRange, comparison, other: FloatRange| {
            if nan_suits && other.nan {
                return range;
            }
            let numbers = satisfying(range.without_nan(), comparison, other.without_nan(), kind);
            FloatRange { nan: nan_suits && range.nan, ..numbers }
        };
        let comparison = if holds { comparison } else { comparison.negated() };
        (narrow(left, comparison, right), narrow(right, comparison.swapped(), left))
    }

    /// Keeps every pair of operands that can give a value of `result`. A zero divisor gives none.
    pub fn backward_binary(
        op: BinaryOp,
        left: FloatRange,
        right: FloatRange,
        result: FloatRange,
        kind: FloatKind,
    ) -> (FloatRange, FloatRange) {
        let right = if op == BinaryOp::Div { right.without_zero(kind) } else { right };
        let wanted = |a: FloatRange, b| a.binary(op, b, kind).value.meet(result);
        let exact = unrounded(wanted(left.finite_part(), right.finite_part()), kind);
        let (a, b) = (left.to_real(), right.to_real());
        let (for_left, for_right) = match op {
            BinaryOp::Add => (exact - b, exact - a),
            BinaryOp::Sub => (exact + b, a - exact),
            BinaryOp::Mul => (exact / b, exact / a),
            BinaryOp::Div => (exact * b, a / exact),
            _ => (Real::TOP, Real::TOP),
        };
        let (left, right) = (
            narrow_operand(left, right, FloatRange::from_real(for_left, kind), |a, b| !wanted(a, b).is_empty()),
            narrow_operand(right, left, FloatRange::from_real(for_right, kind), |b, a| !wanted(a, b).is_empty()),
        );
        if left.is_empty() || right.is_empty() { (FloatRange::EMPTY, FloatRange::EMPTY) } else { (left, right) }
    }

    /// The values of `operand` that may convert to one of `result`.
    pub fn backward_convert(operand: FloatRange, result: FloatRange, from: FloatKind, to: FloatKind) -> FloatRange {
        let is_exact = from == to || from == FloatKind::F32 || (from == FloatKind::F64 && is_wide(to));
        let finite = if is_exact {
            FloatRange::from_real(result.to_real(), from).meet(result)
        } else {
            FloatRange::from_real(unrounded(result.meet(operand.finite_part().convert(from, to).value), to), from)
        };
        operand.meet(result.with_finite(finite))
    }

    /// The integers of `operand` that may convert to a value of `result`.
    pub fn backward_from_int(operand: IntRange, result: FloatRange, kind: FloatKind) -> IntRange {
        operand.meet(unrounded(result.meet(FloatRange::from_int(operand, kind).value), kind).to_int())
    }

    /// The finite values of `operand` whose integer part may be in `result`.
    pub fn backward_truncate(operand: FloatRange, result: IntRange, kind: FloatKind) -> FloatRange {
        let result = result.meet(operand.truncate());
        if result.is_empty() {
            return FloatRange::EMPTY;
        }
        let lower = |range: IntRange| match range.lo {
            1.. => format::round_up(Real::from_int(range).lo, kind),
            _ => format::above(Real::from_int(range - IntRange::ONE).lo, kind),
        };
        operand.meet(FloatRange::new(lower(result), -lower(-result)))
    }
}
