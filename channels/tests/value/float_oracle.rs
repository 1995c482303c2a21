//! Concrete floats of four IEEE 754 formats, on MPFR.

use std::cmp::Ordering;

use fastrand::Rng;
use rug::Float;
use rug::float::{Round, Special};
use rug::ops::AssignRound;
use sextant_channels::value::FloatRange;
use sextant_ir::FloatKind;

use crate::pick;

#[derive(Clone, Copy, Debug)]
pub struct Format {
    pub kind: FloatKind,
    pub precision: u32,
    /// Finite values are below `2^max_exponent`.
    max_exponent: i32,
}

pub const F32: Format = Format { kind: FloatKind::F32, precision: 24, max_exponent: 128 };
pub const F64: Format = Format { kind: FloatKind::F64, precision: 53, max_exponent: 1024 };
pub const X87: Format = Format { kind: FloatKind::Wide { bits: 96 }, precision: 64, max_exponent: 16384 };
pub const QUAD: Format = Format { kind: FloatKind::Wide { bits: 128 }, precision: 113, max_exponent: 16384 };
pub const FORMATS: [Format; 4] = [F32, F64, X87, QUAD];

impl Format {
    pub fn is_wide(self) -> bool {
        self.precision > 53
    }

    /// Rounds a value or an operation once, with subnormals and overflow.
    pub fn round<T>(self, exact: T) -> Float
    where
        Float: AssignRound<T, Round = Round, Ordering = Ordering>,
    {
        let (value, direction) = Float::with_val_round(self.precision, exact, Round::Nearest);
        self.limit(value, direction)
    }

    /// Brings a value of the right precision into the range of exponents.
    pub fn limit(self, mut value: Float, direction: Ordering) -> Float {
        let least_exponent = 4 - self.max_exponent - self.precision as i32;
        let magnitude = match value.get_exp() {
            Some(exponent) if exponent > self.max_exponent => Float::with_val(self.precision, Special::Infinity),
            Some(exponent) if exponent < least_exponent => {
                let half = Float::with_val(self.precision, 1) << (least_exponent - 2);
                let inwards = if value.is_sign_negative() { Ordering::Greater } else { Ordering::Less };
                let is_above_half = *value.as_abs() > half || (*value.as_abs() == half && direction == inwards);
                half * if is_above_half { 2 } else { 0 }
            }
            _ => {
                value.subnormalize_round(3 - self.max_exponent, direction, Round::Nearest);
                return value;
            }
        };
        magnitude.copysign(&value)
    }

    /// The neighbour of a value that is not NaN.
    pub fn next(self, value: &Float, upwards: bool) -> Float {
        if !upwards {
            return -self.next(&value.as_neg(), true);
        }
        let power = |exponent: i32| Float::with_val(self.precision, 1) << exponent;
        let mut next = if *value == f64::NEG_INFINITY { -power(self.max_exponent) } else { value.clone() };
        if *next.as_abs() <= power(2 - self.max_exponent) {
            let next = next + power(3 - self.max_exponent - self.precision as i32);
            return if next.is_zero() { -next } else { next };
        }
        next.next_up();
        self.round(&next)
    }

    /// A special value, a small round number, or a value near where some format ends.
    pub fn draw(self, rng: &mut Rng) -> Float {
        let (top, bottom) = (self.max_exponent, 3 - self.max_exponent - self.precision as i32);
        let magnitude = match rng.u8(..12) {
            0 => self.round(pick(rng, &[0.0, 0.0, f64::INFINITY, f64::INFINITY, f64::NAN])),
            1..=3 => self.round(f64::from(rng.u8(..=12)) / pick(rng, &[1.0, 1.0, 2.0, 10.0])),
            4..=6 => self.round(Float::with_val(128, rng.u128(..)) >> rng.i32(118..132)),
            _ => {
                let anywhere = rng.i32(bottom..top);
                let edges = [top, top, top / 2, bottom, bottom / 2, -top, 0, 0, 24, 53, 64, 128, -149, 1024, -1074];
                let exponent = if rng.u8(..5) == 0 { anywhere } else { pick(rng, &edges) + rng.i32(-1..=1) };
                let (unit, random) = (1 << (128 - self.precision), rng.u128(..));
                let significand = pick(rng, &[1 << 127, (1 << 127) + unit, u128::MAX - unit + 1, random]);
                self.round(&(Float::with_val(128, significand) << (exponent.min(top) - 128)))
            }
        };
        if rng.bool() { magnitude } else { -magnitude }
    }

    /// A range that holds `value`, with some neighbours or unrelated values.
    pub fn around(self, rng: &mut Rng, value: &Float) -> FloatRange {
        (0..rng.u8(..4).saturating_sub(1)).fold(enclosure(value), |range, _| {
            let other = match rng.u8(..4) {
                0 => self.round(value * (1.0 + (rng.f64() - 0.5) * pick(rng, &[1e-15, 1e-6, 0.1, 3.0]))),
                1 => self.round(value + (rng.f64() - 0.5)),
                _ => self.draw(rng),
            };
            range.join(enclosure(&other))
        })
    }

    pub fn draw_with_range(self, rng: &mut Rng) -> (Float, FloatRange) {
        let value = self.draw(rng);
        let range = self.around(rng, &value);
        (value, range)
    }

    /// Whether the range holds the value. It must also be well formed.
    pub fn holds(self, range: FloatRange, value: &Float) -> bool {
        assert_eq!(range.finite_part(), FloatRange::new(range.lo, range.hi), "not canonical");
        if range.has_finite() && !self.is_wide() {
            assert!(
                [range.lo, range.hi].iter().all(|&bound| bound.is_finite() && self.round(bound) == bound),
                "{range}"
            );
        }
        if !value.is_finite() {
            return if value.is_nan() {
                range.nan
            } else if *value > 0 {
                range.pos_inf
            } else {
                range.neg_inf
            };
        }
        F64.round(range.lo).total_cmp(value).is_le() && F64.round(range.hi).total_cmp(value).is_ge()
    }
}

/// The least range that holds a value.
pub fn enclosure(value: &Float) -> FloatRange {
    if !value.is_normal() {
        return FloatRange::exact(value.to_f64());
    }
    let bound = |round| value.to_f64_round(round).copysign(if *value < 0 { -1.0 } else { 1.0 });
    FloatRange::new(bound(Round::Down), bound(Round::Up))
}
