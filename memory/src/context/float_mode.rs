//! Directed rounding, flush-to-zero and fused multiply-add.
//!
//! The numeric domains know only rounding to nearest. In another mode an operation is given to them as its nearest
//! result plus an error, and is then bounded by intervals that follow the mode. So no domain has to know the mode.

use sextant_channels::value::{FloatOutcome, FloatRange, Real};
use sextant_ir::{BinaryOp, FloatKind};

/// How the target may depart from IEEE 754's default. Each says "may": the default behaviour stays covered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FloatMode {
    /// A result is rounded to either neighbour.
    pub is_directed: bool,
    /// An exact zero from a sum is negative.
    pub rounds_down: bool,
    /// Subnormal operands and results are taken for zero.
    pub flushes: bool,
    /// A product goes into a sum without being rounded.
    pub fuses: bool,
}

pub struct Format {
    pub(crate) epsilon: f64,
    pub(crate) least_normal: f64,
    pub(crate) largest: f64,
}

impl Format {
    /// The bounds of a wide float are rounded outwards to `f64` in every mode, which covers them all.
    pub fn of(kind: FloatKind) -> Option<Format> {
        match kind {
            FloatKind::F32 => Some(Format {
                epsilon: f32::EPSILON.into(),
                least_normal: f32::MIN_POSITIVE.into(),
                largest: f32::MAX.into(),
            }),
            FloatKind::F64 => {
                Some(Format { epsilon: f64::EPSILON, least_normal: f64::MIN_POSITIVE, largest: f64::MAX })
            }
            FloatKind::Wide { .. } => None,
        }
    }

    pub(crate) fn has_subnormal(&self, range: FloatRange) -> bool {
        range.has_finite()
            && (range.hi > 0.0 && range.lo < self.least_normal || range.lo < 0.0 && range.hi > -self.least_normal)
    }
}

fn next_up(value: f64, kind: FloatKind) -> f64 {
    if kind == FloatKind::F32 { (value as f32).next_up().into() } else { value.next_up() }
}

/// The least value of the format that is not below `value`.
pub(crate) fn round_up(value: f64, kind: FloatKind) -> f64 {
    let nearest = if kind == FloatKind::F32 { f64::from(value as f32) } else { value };
    if nearest < value { next_up(nearest, kind) } else { nearest }
}

/// The reals that may round to one of some values, in any mode. A product that underflows keeps its sign.
fn unrounded(range: FloatRange, kind: FloatKind) -> Real {
    let upper = |bound: f64| if bound == 0.0 && bound.is_sign_negative() { 0.0 } else { next_up(bound, kind) };
    if range.has_finite() { Real::new(-upper(-range.lo), upper(range.hi)) } else { Real::EMPTY }
}

impl FloatMode {
    pub fn is_default(self) -> bool {
        self == FloatMode::default()
    }

    /// An operand or a result, with the zeros that it may be taken for.
    pub fn flushed(self, range: FloatRange, kind: FloatKind) -> FloatRange {
        match self.flushes && Format::of(kind).is_some_and(|format| format.has_subnormal(range)) {
            true => range.join(FloatRange::ZEROS),
            false => range,
        }
    }

    /// Adds to the outcome under rounding to nearest what the mode makes of the results `exact`.
    pub(crate) fn rounded(
        self,
        mut outcome: FloatOutcome,
        exact: Real,
        is_fused: bool,
        kind: FloatKind,
    ) -> FloatOutcome {
        if let Some(format) = Format::of(kind).filter(|_| !exact.is_empty() && (is_fused || self.is_directed)) {
            let (lo, hi) = (-round_up(-exact.lo, kind), round_up(exact.hi, kind));
            let bounded = |bound: f64| bound.clamp(-format.largest, format.largest);
            let (neg_inf, pos_inf) = (lo == f64::NEG_INFINITY, hi == f64::INFINITY);
            let mut range = FloatRange { neg_inf, pos_inf, ..FloatRange::new(bounded(lo), bounded(hi)) };
            if is_fused && !self.rounds_down && exact.lo >= 0.0 {
                // Its zero is negative only if both terms are, and then so is the nearest result.
                range.lo = range.lo.abs();
                range.hi = range.hi.abs();
            } else if range.contains_zero() && (self.rounds_down || is_fused) {
                range = range.join(FloatRange::ZEROS);
            }
            outcome.value = outcome.value.join(range);
            outcome.overflow |= neg_inf || pos_inf;
        }
        FloatOutcome { value: self.flushed(outcome.value, kind), ..outcome }
    }

    /// The same for a function of `<math.h>`, whose exact results are not known.
    pub fn of_library(self, value: FloatRange, kind: FloatKind) -> FloatRange {
        let near = unrounded(value, kind).meet(FloatRange::finite(kind).to_real());
        self.rounded(FloatOutcome { value, overflow: false, invalid: false }, near, false, kind).value
    }

    /// Also gives a bound on the distance from the nearest result.
    pub fn binary(
        self,
        op: BinaryOp,
        operands: [FloatRange; 2],
        fused: [bool; 2],
        is_square: bool,
        kind: FloatKind,
    ) -> (FloatOutcome, f64) {
        let [a, mut b] = operands.map(|operand| self.flushed(operand, kind));
        if op == BinaryOp::Div {
            b = b.without_zero(kind);
        }
        let [x, y] = [(a, fused[0]), (b, fused[1])]
            .map(|(range, is_fused)| if is_fused { unrounded(range, kind) } else { range.to_real() });
        let (exact, gain) = match op {
            BinaryOp::Add => (x + y, 2.0),
            BinaryOp::Sub => (x - y, 2.0),
            BinaryOp::Mul => (if is_square { x.square() } else { x * y }, x.magnitude() + y.magnitude()),
            _ => (x / y, (Real::exact(1.0) / y).magnitude()),
        };
        let nearest = if is_square { a.square(kind) } else { a.binary(op, b, kind) };
        let mut outcome = self.rounded(nearest, exact, fused.contains(&true), kind);
        // A product that overflows when it is rounded does not when it is fused.
        if fused[0] && a.has_infinity() || fused[1] && b.has_infinity() {
            outcome.value = outcome.value.join(FloatRange::any(kind).without_nan());
        }
        let products =
            [(x, fused[0]), (y, fused[1])].map(|(real, is_fused)| if is_fused { real.magnitude() } else { 0.0 });
        (outcome, self.deviation(outcome.value, products[0] + products[1], gain, kind))
    }

    /// `unrounded` is the size of the operands that may not have been rounded, and `gain` bounds the derivative. The
    /// factor of two covers the rounding of this very sum.
    pub(crate) fn deviation(self, result: FloatRange, unrounded: f64, gain: f64, kind: FloatKind) -> f64 {
        let Some(Format { epsilon, least_normal, .. }) = Format::of(kind) else { return 0.0 };
        let flushing = if self.flushes { least_normal * (1.0 + gain) } else { 0.0 };
        2.0 * (epsilon * result.to_real().magnitude() + epsilon * unrounded + epsilon * least_normal * 2.0 + flushing)
    }
}
