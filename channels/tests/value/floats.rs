//! Float ranges against MPFR, in every format.

use fastrand::Rng;
use rug::Float;
use sextant_channels::value::{FloatOutcome, FloatRange, IntRange, Truth};
use sextant_ir::BinaryOp::{self, Add, Div, Mul, Sub};
use sextant_ir::{Comparison, FloatKind};

use crate::float_oracle::{FORMATS, Format, X87, enclosure};
use crate::integer_oracle::{boundary_value, range_around, saturate};
use crate::{COMPARISONS, pick};

/// Runs a check many times in each format.
fn for_many(seed: u64, check: impl Fn(&mut Rng, Format)) {
    let rng = &mut Rng::with_seed(seed);
    for format in FORMATS {
        (0..25_000).for_each(|_| check(rng, format));
    }
}

/// Checks the value and the flags of an outcome against one run. If the operands are singletons, it must be exact.
#[track_caller]
fn check(format: Format, outcome: FloatOutcome, operands: &[(&Float, FloatRange)], result: &Float) {
    let overflow = result.is_infinite() && operands.iter().all(|operand| operand.0.is_finite());
    let invalid = result.is_nan() && !operands.iter().any(|operand| operand.0.is_nan());
    let sound = format.holds(outcome.value, result) && outcome.overflow >= overflow && outcome.invalid >= invalid;
    assert!(sound, "{format:?} {operands:?}: {outcome} misses {result}");
    if !format.is_wide() && operands.iter().all(|operand| operand.1.as_exact().is_some()) {
        assert_eq!(outcome, FloatOutcome { value: enclosure(result), overflow, invalid }, "{format:?} {operands:?}");
    }
}

#[test]
fn arithmetic() {
    for_many(1, |rng, format| {
        let ((a, left), (b, right)) = (format.draw_with_range(rng), format.draw_with_range(rng));
        for op in [Add, Sub, Mul, Div] {
            let outcome = left.binary(op, right, format.kind);
            let c = match op {
                Add => format.round(&a + &b),
                Sub => format.round(&a - &b),
                Mul => format.round(&a * &b),
                _ if b.is_zero() => {
                    assert!(outcome.invalid || !a.is_zero());
                    continue;
                }
                _ => format.round(&a / &b),
            };
            check(format, outcome, &[(&a, left), (&b, right)], &c);
            let result = format.around(rng, &c);
            let (l, r) = FloatRange::backward_binary(op, left, right, result, format.kind);
            let kept = format.holds(l, &a) && format.holds(r, &b) && left.includes(l) && right.includes(r);
            assert!(kept, "{format:?} {a} {op:?} {b}: {left}, {right}, {result} gave {l}, {r}");
        }
    });
}

#[test]
fn unary_operators_and_conversions() {
    for_many(2, |rng, format| {
        let (a, operand) = format.draw_with_range(rng);
        let operands = [(&a, operand)];
        assert!(format.holds(operand.negate(), &a.as_neg()) && format.holds(operand.abs(), &a.as_abs()));
        check(format, operand.square(format.kind), &operands, &format.round(a.square_ref()));
        check(format, operand.sqrt(format.kind), &operands, &format.round(a.sqrt_ref()));
        for target in FORMATS {
            let c = target.round(&a);
            check(target, operand.convert(format.kind, target.kind), &operands, &c);
            let result = target.around(rng, &c);
            let narrowed = FloatRange::backward_convert(operand, result, format.kind, target.kind);
            assert!(format.holds(narrowed, &a), "{format:?} to {target:?}, {a}: {operand}, {result} gave {narrowed}");
        }
    });
}

#[test]
fn integer_conversions() {
    for_many(3, |rng, format| {
        let integer = boundary_value(rng).clamp(&i128::MIN, &u128::MAX);
        let (range, c) = (range_around(rng, &integer), format.round(&integer));
        let operand = Float::with_val(130, &integer);
        let exactness = if range.lo == range.hi { FloatRange::exact(0.0) } else { FloatRange::ZEROS };
        check(format, FloatRange::from_int(range, format.kind), &[(&operand, exactness)], &c);
        let result = format.around(rng, &c);
        let narrowed = FloatRange::backward_from_int(range, result, format.kind);
        assert!(narrowed.contains(saturate(&integer)), "{format:?} {integer}: {range}, {result} gave {narrowed}");

        let (a, operand) = format.draw_with_range(rng);
        let Some(whole) = a.clone().trunc().to_integer() else { return };
        assert!(operand.truncate().contains(saturate(&whole)), "{a} in {operand}");
        let result = range_around(rng, &whole);
        let narrowed = FloatRange::backward_truncate(operand, result, format.kind);
        assert!(format.holds(narrowed, &a), "{format:?} {a}: {operand}, {result} gave {narrowed}");
    });
}

#[test]
fn comparisons() {
    for_many(4, |rng, format| {
        let (a, left) = format.draw_with_range(rng);
        let b = if rng.u8(..4) == 0 { a.clone() } else { format.draw(rng) };
        let right = format.around(rng, &b);
        for comparison in COMPARISONS {
            let holds = comparison.holds(&a, &b);
            let (truth, case) = (left.compare(comparison, right), (format, comparison, &a, &b, left, right));
            assert!(truth.contains(holds), "{case:?}");
            assert!(left.as_exact().and(right.as_exact()).is_none() || truth == Truth::exact(holds), "{case:?}");
            let (l, r) = FloatRange::backward_compare(comparison, holds, left, right, format.kind);
            assert!(format.holds(l, &a) && format.holds(r, &b), "{case:?} gave {l}, {r}");
            let (l, r) = FloatRange::backward_compare(comparison, !holds, left, right, format.kind);
            assert_eq!([l.is_empty(), r.is_empty()], [!truth.contains(!holds); 2], "{case:?} gave {l}, {r}");
        }
    });
}

#[test]
fn lattice_and_constructors() {
    for_many(5, |rng, format| {
        let ((a, left), (b, right)) = (format.draw_with_range(rng), format.draw_with_range(rng));
        let joined = left.join(right);
        assert!(format.holds(joined, &a) && format.holds(joined, &b) && joined.includes(left));
        assert_eq!(format.holds(left.meet(right), &a), format.holds(right, &a));
        assert_eq!(left.includes(right), joined == left);
        assert!(format.holds(FloatRange::any(format.kind), &a));
        assert!(if a.is_zero() { left.contains_zero() } else { format.holds(left.without_zero(format.kind), &a) });
        let (lo, hi) = (X87.draw(rng).to_f64(), X87.draw(rng).to_f64());
        let inside = format.holds(FloatRange::from_bounds(lo, hi, format.kind), &a);
        let expected = a.is_finite() && (lo.is_nan() || a >= lo) && (hi.is_nan() || a <= hi);
        assert!(inside == expected || (inside && format.is_wide()), "{format:?} {a} in [{lo}, {hi}]");

        let (none, op) = (FloatRange::EMPTY, pick(rng, &[Add, Sub, Mul, Div]));
        assert_eq!([left.binary(op, none, format.kind).value, none.binary(op, left, format.kind).value], [none; 2]);
        assert_eq!(FloatRange::backward_binary(op, left, right, none, format.kind), (none, none));
    });
}

const DOUBLE: FloatKind = FloatKind::F64;

#[test]
fn zeros_are_told_apart() {
    assert_ne!(FloatRange::exact(0.0), FloatRange::exact(-0.0));
    assert!(!FloatRange::new(0.0, 1.0).contains(-0.0) && FloatRange::new(0.0, -0.0).is_empty());
    assert_eq!(FloatRange::from_bounds(0.0, 0.0, DOUBLE), FloatRange::ZEROS);
    assert_eq!(FloatRange::new(-0.0, 1.0).without_zero(DOUBLE), FloatRange::new(f64::from_bits(1), 1.0));
    assert_eq!(FloatRange::any(DOUBLE).meet(FloatRange::ZEROS.join(FloatRange::NAN)).to_string(), "[-0.0, 0.0] or NaN");
}

#[test]
fn guards_are_tight() {
    let single = FloatKind::F32;
    let guard = |comparison, holds| {
        FloatRange::backward_compare(comparison, holds, FloatRange::any(single), FloatRange::exact(1.0), single).0
    };
    let below = FloatRange { neg_inf: true, ..FloatRange::new(f32::MIN.into(), 1f32.next_down().into()) };
    assert_eq!(guard(Comparison::Lt, true), below);
    assert_eq!(guard(Comparison::Ge, false), below.join(FloatRange::NAN));
    assert_eq!(guard(Comparison::Ne, false), FloatRange::exact(1.0));
}

#[test]
fn backward_operators_are_tight() {
    let (any, result) = (FloatRange::any(DOUBLE), FloatRange::new(2.0, 4.0));
    for (op, lo, hi) in [(Add, 0.0, 2.0), (Sub, 4.0, 6.0), (Mul, 1.0, 2.0), (Div, 4.0, 8.0)] {
        let narrowed = FloatRange::backward_binary(op, any, FloatRange::exact(2.0), result, DOUBLE).0;
        assert!(FloatRange::new(lo - 1e-14, hi + 1e-14).includes(narrowed), "{op:?}: {narrowed}");
    }
    let truncating = FloatRange::backward_truncate(any, IntRange::new(0, 3), DOUBLE);
    assert_eq!(truncating, FloatRange::new((-1f64).next_up(), 4f64.next_down()));
    assert_eq!(FloatRange::backward_from_int(IntRange::TOP, result, FloatKind::F32), IntRange::new(2, 4));
    assert_eq!(FloatRange::backward_convert(any, result, FloatKind::F32, DOUBLE).finite_part(), result);
}

#[test]
fn wide_results_stay_exact_and_overflow_only_when_they_can() {
    let (kind, exact) = (X87.kind, FloatRange::exact);
    let with_all = |op: BinaryOp, constant| FloatRange::finite(kind).binary(op, exact(constant), kind).overflow;
    assert!(!with_all(Mul, 0.5) && !with_all(Div, -2.0) && !with_all(Add, 1.0));
    assert!(with_all(Mul, 2.0) && with_all(Div, 0.5));
    assert_eq!(exact(1.5).binary(Mul, exact(3.0), kind).value, exact(4.5));
    assert_eq!(exact(1.5).binary(Sub, exact(1.5), kind).value, exact(0.0));
    assert_eq!(FloatRange::finite(kind).compare(Comparison::Lt, exact(f64::INFINITY)), Truth::exact(true));
}
