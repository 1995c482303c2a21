//! The bounds of `<math.h>` against MPFR in every format, and against the host's library.

use std::f64::consts::PI;

use fastrand::Rng;
use rug::Float;
use rug::ops::Pow;
use sextant_channels::value::FloatRange;
use sextant_channels::value::math::MathFunction::{self, *};
use sextant_channels::value::math::{LIBM_ULPS, MathOutcome};
use sextant_ir::FloatKind;

use crate::float_oracle::{F32, F64, FORMATS, Format, enclosure};
use crate::pick;

/// The correctly rounded result.
fn reference(function: MathFunction, [x, y, z]: &[Float; 3], format: Format) -> Float {
    macro_rules! unary {
        ($($variant:pat => $method:ident),*) => {
            match function {
                $($variant => return format.round(x.$method()),)*
                _ => {}
            }
        };
    }
    unary!(Sqrt => sqrt_ref, Cbrt => cbrt_ref, Fabs => abs_ref, Floor => floor_ref, Ceil => ceil_ref,
        Trunc => trunc_ref, Round => round_ref, Rint | Nearbyint => round_even_ref, Exp => exp_ref, Exp2 => exp2_ref,
        Expm1 => exp_m1_ref, Log => ln_ref, Log2 => log2_ref, Log10 => log10_ref, Log1p => ln_1p_ref, Sin => sin_ref,
        Cos => cos_ref, Tan => tan_ref, Asin => asin_ref, Acos => acos_ref, Atan => atan_ref, Sinh => sinh_ref,
        Cosh => cosh_ref, Tanh => tanh_ref, Asinh => asinh_ref, Acosh => acosh_ref, Atanh => atanh_ref, Erf => erf_ref,
        Erfc => erfc_ref, Tgamma => gamma_ref);
    match function {
        Fmin => format.round(x.min_ref(y)),
        Fmax => format.round(x.max_ref(y)),
        Fdim => format.round(x.positive_diff_ref(y)),
        Copysign => format.round(x.copysign_ref(y)),
        Fmod => format.round(x % y),
        Remainder => format.round(x.remainder_ref(y)),
        Fma => format.round(x.mul_add_ref(y, z)),
        Hypot => format.round(x.hypot_ref(y)),
        Pow => format.round(x.pow(y)),
        Atan2 => format.round(x.atan2_ref(y)),
        Ldexp | Scalbn => format.round(x << y.to_i32_saturating().unwrap()),
        Logb => x.get_exp().map_or_else(|| x.clone().abs().ln(), |exponent| format.round(exponent - 1)),
        Lgamma => format.round(&x.clone().ln_abs_gamma().0),
        Nextafter if x.is_nan() || y.is_nan() => format.round(f64::NAN),
        Nextafter if x == y => y.clone(),
        Nextafter => format.next(x, x < y),
        _ => unreachable!("{function} has no reference"),
    }
}

macro_rules! host_library {
    ($($variant:ident $double:ident $single:ident($($argument:ident),*);)*) => {
        #[allow(unsafe_code)]
        unsafe extern "C" {
            $(safe fn $double($($argument: f64),*) -> f64; safe fn $single($($argument: f32),*) -> f32;)*
        }

        /// What the host's library returns, for the functions whose result it may round as it likes.
        fn host(function: MathFunction, arguments: &[Float; 3], kind: FloatKind) -> Option<f64> {
            let mut arguments = arguments.iter().map(Float::to_f64);
            match function {
                $($variant => {
                    $(let $argument = arguments.next()?;)*
                    match kind {
                        FloatKind::F32 => Some($single($($argument as f32),*).into()),
                        FloatKind::F64 => Some($double($($argument),*)),
                        FloatKind::Wide { .. } => None,
                    }
                })*
                _ => None,
            }
        }
    };
}

host_library! {
    Cbrt cbrt cbrtf(x); Exp exp expf(x); Exp2 exp2 exp2f(x); Expm1 expm1 expm1f(x); Log log logf(x);
    Log2 log2 log2f(x); Log10 log10 log10f(x); Log1p log1p log1pf(x); Logb logb logbf(x); Sin sin sinf(x);
    Cos cos cosf(x); Tan tan tanf(x); Asin asin asinf(x); Acos acos acosf(x); Atan atan atanf(x); Sinh sinh sinhf(x);
    Cosh cosh coshf(x); Tanh tanh tanhf(x); Asinh asinh asinhf(x); Acosh acosh acoshf(x); Atanh atanh atanhf(x);
    Erf erf erff(x); Erfc erfc erfcf(x); Tgamma tgamma tgammaf(x); Lgamma lgamma lgammaf(x); Pow pow powf(x, y);
    Hypot hypot hypotf(x, y); Atan2 atan2 atan2f(x, y); Nextafter nextafter nextafterf(x, y);
    Fmin fmin fminf(x, y); Fmax fmax fmaxf(x, y);
}

const EXACT: [MathFunction; 17] = [
    Sqrt, Fabs, Floor, Ceil, Trunc, Round, Rint, Nearbyint, Fdim, Copysign, Fmod, Remainder, Fma, Logb, Nextafter,
    Ldexp, Scalbn,
];

fn check(function: MathFunction, format: Format, rng: &mut Rng) {
    let mut values = [(); 3].map(|()| format.draw(rng));
    if matches!(function, Sin | Cos | Tan) && rng.bool() {
        values[0] = format.round(f64::from(rng.i32(-9..9)) * PI / 2.0 + pick(rng, &[0.0, 1e-7, -0.3]));
    }
    let mut ranges = values.each_ref().map(|value| format.around(rng, value));
    if matches!(function, Ldexp | Scalbn) {
        let limit = pick(rng, &[3, 160, 1100, 2300, 40_000]);
        let exponent = f64::from(rng.i32(-limit..=limit));
        let mut margin = || pick(rng, &[0.0, 0.0, 1.0, 500.0]);
        (values[1], ranges[1]) = (format.round(exponent), FloatRange::new(exponent - margin(), exponent + margin()));
    }
    let (arguments, ranges) = (&values[..function.arity()], &ranges[..function.arity()]);
    let outcome = function.evaluate(ranges, format.kind);
    let case = || format!("{function} in {format:?} of {arguments:?} in {ranges:?} gave {outcome}");
    let exact = reference(function, &values, format);
    for result in host(function, &values, format.kind).map(|result| format.round(result)).iter().chain([&exact]) {
        assert!(format.holds(outcome.value, result), "{} without {result}", case());
        assert!(outcome.overflow || !result.is_infinite() || !arguments.iter().all(Float::is_finite), "{}", case());
        if result.is_nan() && !arguments.iter().any(Float::is_nan) {
            assert!(outcome.invalid, "{}", case());
        } else {
            let valid = outcome.valid_arguments;
            assert!(arguments.iter().zip(valid).all(|(a, set)| format.holds(set, a)), "{}, {valid:?}", case());
        }
    }
    if !format.is_wide() && ranges.iter().all(|range| range.as_exact().is_some()) {
        assert_eq!(outcome.invalid, exact.is_nan(), "{}", case());
        let ulps = if EXACT.contains(&function) || exact.is_nan() { 0 } else { 2 * LIBM_ULPS + 1 };
        let mut allowed = enclosure(&exact);
        for upwards in [false, true] {
            let mut value = exact.clone();
            for _ in 0..ulps {
                value = format.next(&value, upwards);
                allowed = allowed.join(enclosure(&value));
            }
        }
        assert!(allowed.includes(outcome.value), "{} for {exact}", case());
    }
}

#[test]
fn every_function_holds_the_true_result_and_the_hosts() {
    let rng = &mut Rng::with_seed(1);
    for &function in MathFunction::ALL {
        assert_eq!(MathFunction::from_name(function.name()), Some(function));
        for format in FORMATS {
            let rounds = 1000 * function.arity().pow(2);
            (0..rounds).for_each(|_| check(function, format, rng));
            assert!(function.evaluate(&[FloatRange::EMPTY], format.kind).value.is_empty());
        }
    }
}

fn double(function: MathFunction, bounds: &[(f64, f64)]) -> MathOutcome {
    let arguments: Vec<_> = bounds.iter().map(|&(lo, hi)| FloatRange::new(lo, hi)).collect();
    function.evaluate(&arguments, F64.kind)
}

#[test]
fn exact_points_and_ranges_are_kept() {
    let all = (f64::MIN, f64::MAX);
    for (function, arguments, lo, hi) in [
        (Exp, &[(0.0, 0.0)][..], 1.0, 1.0),
        (Exp, &[(f64::MIN, 0.0)], 0.0, 1.0),
        (Log, &[(1.0, 1.0)], 0.0, 0.0),
        (Sin, &[(-0.0, -0.0)], -0.0, -0.0),
        (Sin, &[all], -1.0, 1.0),
        (Sin, &[(0.0, 3.0)], 0.0, 1.0),
        (Acos, &[(-1.0, 1.0)], 0.0, PI),
        (Atan2, &[all, all], -PI, PI),
        (Tanh, &[all], -1.0, 1.0),
        (Pow, &[all, (0.0, 0.0)], 1.0, 1.0),
        (Pow, &[(-1.0, 1.0), (2.0, 2.0)], 0.0, 1.0),
        (Fmod, &[(0.0, 1e9), (360.0, 360.0)], 0.0, 360f64.next_down()),
        (Fmax, &[(-5.0, 5.0), (1.0, 1.0)], 1.0, 5.0),
    ] {
        let outcome = double(function, arguments);
        assert_eq!((outcome.value, outcome.invalid, outcome.overflow), (FloatRange::new(lo, hi), false, false));
    }
    assert_eq!(double(Log, &[(1.0, 9.0)]).value.lo, 0.0);
    assert!(!Log.evaluate(&[FloatRange::new(1.0, f64::INFINITY)], FORMATS[2].kind).overflow);
}

#[test]
fn errors_are_told_apart() {
    let log = double(Log, &[(-1.0, 1.0)]);
    assert!(log.invalid && log.overflow && log.value.lo > -745.0);
    assert_eq!(log.valid_arguments[0], FloatRange::new(-0.0, 1.0));
    assert_eq!(double(Asin, &[(0.5, 2.0)]).valid_arguments[0], FloatRange::new(0.5, 1.0));
    assert_eq!(double(Pow, &[(-1.0, 4.0), (0.5, 0.5)]).valid_arguments[0], FloatRange::new(-0.0, 4.0));
    assert!(double(Sqrt, &[(-2.0, -1.0)]).valid_arguments[0].is_empty());
    assert!(!double(Exp, &[(0.0, 709.0)]).overflow);
    assert!(Exp.evaluate(&[FloatRange::new(0.0, 89.0)], F32.kind).overflow);
    assert_eq!(double(Exp, &[(800.0, 900.0)]).value, FloatRange::exact(f64::INFINITY));
}
