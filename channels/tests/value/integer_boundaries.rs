//! Integer ranges and congruences near the limits of 32, 64 and 128 bits, and beyond.

use fastrand::Rng;
use rug::Integer;
use sextant_channels::value::{Congruence, IntRange};
use sextant_ir::{BinaryOp, Comparison, IntType};

use crate::integer_oracle::{self as oracle, OPERATORS, UNARY_OPERATORS, boundary_value, range_around, saturate};
use crate::{COMPARISONS, pick};

const ROUNDS: usize = 30_000;

fn range_holds(range: IntRange, value: &Integer) -> bool {
    assert_eq!(range, IntRange::new(range.lo, range.hi), "not canonical");
    range.contains(saturate(value))
}

fn congruence_holds(class: Congruence, value: &Integer) -> bool {
    assert!(class.is_empty() || class == Congruence::new(class.modulus(), class.residue()), "not canonical");
    !class.is_empty() && value.is_congruent(&class.residue().into(), &class.modulus().into())
}

fn congruence_around(rng: &mut Rng, value: &Integer) -> Congruence {
    let modulus = match (rng.u8(..4), value.to_i128()) {
        (0, Some(value)) => return Congruence::exact(value),
        (1, _) => rng.u128(1..25),
        _ => saturate(&boundary_value(rng).abs()).max(1) as u128,
    };
    Congruence::new(modulus, saturate(&(value.clone() % modulus)))
}

fn any_type(rng: &mut Rng) -> IntType {
    IntType { bits: pick(rng, &[1, 3, 8, 31, 32, 63, 64, 65, 126, 127, 128]), signed: rng.bool() }
}

/// The two abstractions have the same operators, and so the same laws.
macro_rules! laws {
    ($module:ident, $domain:ident, $around:ident, $holds:ident) => {
        mod $module {
            use super::*;

            fn draw(rng: &mut Rng) -> (Integer, $domain) {
                let value = boundary_value(rng);
                let set = $around(rng, &value);
                (value, set)
            }

            #[test]
            fn binary_operators() {
                let rng = &mut Rng::with_seed(1);
                for _ in 0..ROUNDS {
                    let ((a, left), (b, right)) = (draw(rng), draw(rng));
                    for op in OPERATORS {
                        let forward = left.binary(op, right);
                        let Some(c) = oracle::binary(op, &a, &b) else { continue };
                        assert!($holds(forward, &c), "{a} {op:?} {b}: {left}, {right} gave {forward}");
                        if left.as_exact().is_some() && right.as_exact().is_some() && c.significant_bits() < 127 {
                            assert_eq!(forward.as_exact(), c.to_i128(), "{a} {op:?} {b}");
                        }
                        let result = $around(rng, &c);
                        let (l, r) = $domain::backward_binary(op, left, right, result);
                        assert!($holds(l, &a) && $holds(r, &b), "{a} {op:?} {b}: {left}, {right}, {result}: {l}, {r}");
                        assert!(left.includes(l) && right.includes(r), "{op:?}: {left}, {right}, {result}: {l}, {r}");
                        // A result that the operands may not reach must not overflow anything either.
                        let (l, r) = $domain::backward_binary(op, left, right, draw(rng).1);
                        assert_eq!(l.is_empty(), r.is_empty());
                    }
                }
            }

            #[test]
            fn unary_operators_and_wrapping() {
                let rng = &mut Rng::with_seed(2);
                for _ in 0..4 * ROUNDS {
                    let ((a, operand), op, ty) = (draw(rng), pick(rng, &UNARY_OPERATORS), any_type(rng));
                    let c = oracle::unary(op, &a);
                    assert!($holds(operand.unary(op), &c), "{op:?} {a} in {operand}");
                    assert!($holds($domain::backward_unary(op, operand, $around(rng, &c)), &a), "{op:?} {a}");
                    let c = oracle::wrap(ty, &a);
                    assert!($holds(operand.wrap(ty), &c), "{ty:?} {a} in {operand}");
                    let result = $around(rng, &c);
                    assert!($holds($domain::backward_wrap(ty, operand, result), &a), "{ty:?} {a}: {operand}, {result}");
                }
            }

            #[test]
            fn comparisons_and_lattice() {
                let rng = &mut Rng::with_seed(3);
                for _ in 0..ROUNDS {
                    let ((a, left), (b, right)) = (draw(rng), draw(rng));
                    for comparison in COMPARISONS {
                        let holds = comparison.holds(&a, &b);
                        assert!(left.compare(comparison, right).contains(holds), "{left} {comparison:?} {right}");
                        let holding = if holds { comparison } else { comparison.negated() };
                        let (l, r) = $domain::backward_compare(holding, left, right);
                        assert!($holds(l, &a) && $holds(r, &b), "{a} {holding:?} {b}: {left}, {right}");
                    }
                    let joined = left.join(right);
                    assert!($holds(joined, &a) && $holds(joined, &b), "{left} join {right}");
                    assert!(joined.includes(left) && joined.includes(right), "{left} join {right}");
                    assert!(!left.includes(right) || $holds(left, &b), "{left} includes {right}");
                    let other = $around(rng, &a);
                    assert!($holds(left.meet(other), &a), "{a}: {left} meet {other}");
                }
            }

            #[test]
            fn empty_operands_give_nothing() {
                let (rng, none) = (&mut Rng::with_seed(4), $domain::EMPTY);
                for _ in 0..1000 {
                    let (some, op, ty) = (draw(rng).1, pick(rng, &OPERATORS), any_type(rng));
                    let (unary, comparison) = (pick(rng, &UNARY_OPERATORS), pick(rng, &COMPARISONS));
                    for (left, right) in [(some, none), (none, some)] {
                        assert_eq!([left.binary(op, right), left.meet(right), left.join(right)], [none, none, some]);
                        assert_eq!($domain::backward_binary(op, left, right, some), (none, none));
                        assert_eq!($domain::backward_compare(comparison, left, right), (none, none));
                        assert_eq!($domain::backward_wrap(ty, left, right), none);
                        assert_eq!($domain::backward_unary(unary, left, right), none);
                        assert_eq!(left.compare(comparison, right), sextant_channels::value::Truth::EMPTY);
                    }
                    assert_eq!([none.unary(unary), none.wrap(ty)], [none, none]);
                    assert!(some.includes(none) && !none.includes(some));
                }
            }
        }
    };
}

laws!(ranges, IntRange, range_around, range_holds);
laws!(congruences, Congruence, congruence_around, congruence_holds);

#[test]
fn reduction_patterns_and_fitting() {
    let rng = &mut Rng::with_seed(5);
    for _ in 0..4 * ROUNDS {
        let (a, ty) = (boundary_value(rng), any_type(rng));
        let (class, range) = (congruence_around(rng, &a), range_around(rng, &a));
        let reduced = class.reduce(range);
        assert!(congruence_holds(reduced.0, &a) && range_holds(reduced.1, &a), "{a}: {class}, {range}");
        assert!(range_holds(IntRange::from_pattern(a.to_i128_wrapping(), ty), &oracle::wrap(ty, &a)));
        assert!(!range.fits(ty) || oracle::wrap(ty, &a) == a, "{range} fits {ty:?}");
        let removed = pick(rng, &[range.lo, range.hi]);
        assert!(a == removed || range_holds(range.without(removed), &a));
    }
}

/// Next to the infinite bounds, a finite result is easily mistaken for one.
#[test]
fn every_range_between_the_ends_of_128_bits() {
    let near = |centre: i128| (-2..=2).map(move |offset| Integer::from(centre) + offset);
    let points: Vec<Integer> = near(i128::MIN + 1).chain(near(0)).chain(near(i128::MAX - 1)).collect();
    let mut operands = Vec::new();
    for (value, other) in points.iter().flat_map(|value| points.iter().map(move |other| (value, other))) {
        operands.push((value, IntRange::new(saturate(value.min(other)), saturate(value.max(other)))));
    }
    for op in OPERATORS {
        for &(a, left) in &operands {
            for &(b, right) in &operands {
                let Some(c) = oracle::binary(op, a, b) else { continue };
                let (l, r) = IntRange::backward_binary(op, left, right, IntRange::exact(saturate(&c)));
                let kept = range_holds(left.binary(op, right), &c) && range_holds(l, a) && range_holds(r, b);
                assert!(kept && left.includes(l) && right.includes(r), "{a} {op:?} {b}: {left}, {right}");
            }
        }
    }
}

#[test]
fn saturation_is_never_exact() {
    let greatest = IntRange::exact(u64::MAX.into());
    let square = greatest * greatest;
    assert_eq!(square, IntRange { lo: i128::MAX - 1, hi: i128::MAX });
    assert!(!square.fits(IntType::unsigned(128)));
    assert_eq!(square.compare(Comparison::Eq, square).as_exact(), None);
    let class = Congruence::exact(u64::MAX.into());
    assert_eq!(class.binary(BinaryOp::Mul, class).wrap(IntType::unsigned(64)), Congruence::exact(1));
}
