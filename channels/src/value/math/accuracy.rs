//! How far each library's functions may be from the true result.
//!
//! `scripts/measure-libm` runs the libraries and prints the worst errors in these terms. Each bound here is at least
//! twice what it finds, since it takes samples.

use std::fmt;

use sextant_ir::{CLibrary, FloatKind};

use super::MathFunction;
use crate::value::FloatRange;
use crate::value::format::largest;

/// The error of most functions of every library, in units in the last place.
pub const LIBM_ULPS: u32 = 8;

/// From here on newlib reduces a `float` angle by another method.
const LARGE_ANGLE: f64 = 200.0;

/// The terms of an error, which add up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    /// In the last place of the result, which is that of `f64` for a wide format. It is 0 for an exact function.
    pub units: u32,
    /// More units for each unit of `|ln(result)|`, as where the result is the exponential of something rounded.
    pub growth: u32,
    pub absolute: f64,
    /// The share of an angle that is lost in reducing it by multiples of an inexact pi. It is an absolute error of
    /// that much times the angle and the slope.
    pub drift: f64,
    /// What is lost of an angle beyond [`LARGE_ANGLE`], whatever its size.
    pub slip: f64,
    /// How far a sine or a cosine may exceed 1.
    pub overshoot: f64,
}

const EXACT: Accuracy = Accuracy { units: 0, growth: 0, absolute: 0.0, drift: 0.0, slip: 0.0, overshoot: 0.0 };
const USUAL: Accuracy = Accuracy { units: LIBM_ULPS, ..EXACT };

impl MathFunction {
    /// An unknown library is taken to be no worse than newlib.
    pub fn accuracy(self, library: CLibrary, kind: FloatKind) -> Accuracy {
        use MathFunction::*;
        let (is_single, single_epsilon) = (kind == FloatKind::F32, f64::from(f32::EPSILON));
        match (self, library) {
            (Sqrt | Fabs | Floor | Ceil | Trunc | Round | Rint | Nearbyint | Fmin | Fmax | Fdim | Copysign, _) => EXACT,
            (Fmod | Remainder | Logb | Nextafter | Ldexp | Scalbn, _) | (Fma, CLibrary::Glibc) => EXACT,
            (Tgamma | Lgamma, CLibrary::Glibc) => Accuracy { units: 2 * LIBM_ULPS, ..EXACT },
            (_, CLibrary::Glibc) => USUAL,
            (Tgamma, _) => Accuracy { units: if is_single { 64 } else { 256 }, growth: 8, ..EXACT },
            (Lgamma, _) if is_single => Accuracy { units: 32, absolute: 32.0 * single_epsilon, ..EXACT },
            (Lgamma, _) => Accuracy { units: 32, absolute: 128.0 * f64::EPSILON, ..EXACT },
            (Erfc, _) if is_single => Accuracy { growth: 4, ..USUAL },
            (Sin | Cos, CLibrary::AvrLibc) => Accuracy { drift: 2e-10, overshoot: 2.0 * single_epsilon, ..USUAL },
            (Tan, CLibrary::AvrLibc) => Accuracy { drift: 2e-10, ..USUAL },
            (Sin | Cos | Tan, _) if is_single => Accuracy { slip: 4.0 * single_epsilon, ..USUAL },
            (Exp | Sinh | Cosh, CLibrary::AvrLibc) => Accuracy { growth: 8, ..USUAL },
            (Pow, CLibrary::AvrLibc) => Accuracy { growth: 12, ..USUAL },
            (Asin | Log | Log10 | Tanh, CLibrary::AvrLibc) => Accuracy { units: 2 * LIBM_ULPS, ..EXACT },
            _ => USUAL,
        }
    }
}

impl Accuracy {
    pub fn is_usual(self) -> bool {
        self == USUAL
    }

    /// How far a sine or a cosine of an angle of this size may be off. A unit in the last place of 1 is `epsilon`.
    pub fn of_sine(self, angle: f64, epsilon: f64) -> f64 {
        2.0 * (f64::from(self.units) * epsilon + self.absolute + self.overshoot + self.slip + self.drift * angle)
    }

    /// The units of error of a result of this magnitude. No logarithm of an `f64` is beyond 745.
    pub(super) fn units_at(self, magnitude: f64) -> i32 {
        self.units as i32 + (f64::from(self.growth) * magnitude.ln().abs().min(745.0)).ceil() as i32
    }

    /// The angles whose true results a library may return for some finite ones. They need not be of the format.
    pub(super) fn drifted(self, angles: FloatRange, kind: FloatKind) -> FloatRange {
        if self.drift + self.slip == 0.0 || !angles.has_finite() {
            return angles;
        }
        let slip = if angles.lo < -LARGE_ANGLE || angles.hi > LARGE_ANGLE { self.slip } else { 0.0 };
        let above = |angle: f64| match angle.abs() * self.drift + slip {
            0.0 => angle,
            error => (angle + error).next_up().min(largest(kind)),
        };
        FloatRange::new(-above(-angles.lo), above(angles.hi))
    }
}

impl fmt::Display for Accuracy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.growth {
            0 => write!(f, "{} units in the last place", self.units)?,
            growth => write!(f, "{} + {growth} |ln(result)| units in the last place", self.units)?,
        }
        if self.absolute > 0.0 {
            write!(f, ", plus {:.1e}", self.absolute)?;
        }
        if self.drift > 0.0 {
            write!(f, ", at an angle that is off by a share of {:.0e}", self.drift)?;
        }
        if self.slip > 0.0 {
            write!(f, ", at an angle that is off by {:.1e} if it is beyond {LARGE_ANGLE}", self.slip)?;
        }
        Ok(())
    }
}
