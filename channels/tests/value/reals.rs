//! Directed rounding and real intervals against MPFR.

use fastrand::Rng;
use rug::Float;
use rug::float::Round;
use sextant_channels::value::{IntRange, Real, round};

use crate::float_oracle::{F64, QUAD};
use crate::integer_oracle::{boundary_value, range_around, saturate};

/// Rounding twice in one direction is rounding once.
macro_rules! directed {
    ($exact:expr) => {
        [Round::Down, Round::Up].map(|round| Float::with_val_round(53, $exact, round).0.to_f64_round(round))
    };
}

#[test]
fn directed_operations_are_correctly_rounded() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..200_000 {
        let (x, y) = (F64.draw(rng), F64.draw(rng));
        let (a, b) = (x.to_f64(), y.to_f64());
        for (name, found, expected) in [
            ("add", [round::add_down(a, b), round::add_up(a, b)], directed!(&x + &y)),
            ("mul", [round::mul_down(a, b), round::mul_up(a, b)], directed!(&x * &y)),
            ("div", [round::div_down(a, b), round::div_up(a, b)], directed!(&x / &y)),
        ] {
            let undefined = if name == "mul" { [0.0; 2] } else { [f64::NEG_INFINITY, f64::INFINITY] };
            assert_eq!(found, if expected[0].is_nan() { undefined } else { expected }, "{name} {a:e} {b:e}");
        }
        if a >= 0.0 {
            assert_eq!([round::sqrt_down(a), round::sqrt_up(a)], directed!(x.sqrt_ref()), "sqrt {a:e}");
        }
    }
}

fn holds(real: Real, [down, up]: [f64; 2]) -> bool {
    assert_eq!(real, Real::new(real.lo, real.hi), "not canonical");
    real.lo <= down && up <= real.hi
}

#[test]
fn operators_hold_the_real_result() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..100_000 {
        let [(a, left), (b, right)] = [(); 2].map(|()| QUAD.draw_with_range(rng)).map(|(a, set)| (a, set.to_real()));
        if !a.is_finite() || !b.is_finite() {
            continue;
        }
        let results = [
            holds(left + right, directed!(&a + &b)),
            holds(left - right, directed!(&a - &b)),
            holds(left * right, directed!(&a * &b)),
            b.is_zero() || holds(left / right, directed!(&a / &b)),
            holds(-left, directed!(-&a)),
            holds(left.abs(), directed!(a.abs_ref())),
            holds(left.square(), directed!(a.square_ref())),
            a < 0 || holds(left.sqrt(), directed!(a.sqrt_ref())),
            holds(left.join(right), directed!(&b)) && left.join(right).includes(left),
            holds(left.meet(right), directed!(&a)) == holds(right, directed!(&a)),
            *a.as_abs() <= left.magnitude(),
            left.midpoint().is_finite() && left.contains(left.midpoint()),
            !a.is_integer() || left.to_int().contains(saturate(&a.to_integer().unwrap())),
        ];
        assert_eq!(results, [true; 13], "{a} in {left}, {b} in {right}");
        let none = Real::EMPTY;
        assert_eq!([left + none, none - left, left * none, none / left, left / none, none.sqrt()], [none; 6]);

        let integer = boundary_value(rng);
        assert!(holds(Real::from_int(range_around(rng, &integer)), directed!(&integer)), "{integer}");
    }
}

#[test]
fn results_are_tight() {
    assert_eq!(Real::new(-1.0, 2.0) * Real::new(-3.0, 0.5) + Real::ONE, Real::new(-5.0, 4.0));
    assert_eq!(Real::new(-1.0, 2.0) / Real::new(-4.0, -2.0), Real::new(-1.0, 0.5));
    assert_eq!(Real::new(-3.0, 2.0).square().sqrt(), Real::new(0.0, 3.0));
    assert!((Real::TOP * Real::ZERO).is_zero());
    assert_eq!(Real::ONE / Real::new(0.0, 1.0), Real::TOP);
    assert_eq!(Real::new(-2.5, 3.5).to_int(), IntRange::new(-2, 3));
    assert_eq!([Real::new(0.2, 0.8).to_int(), Real::EMPTY.to_int()], [IntRange::EMPTY; 2]);
}
