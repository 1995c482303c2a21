//! Integer ranges and congruences on all small operands, where tightness can be checked too.

use std::collections::BTreeMap;

use sextant_channels::value::{Congruence, IntRange, Truth};
use sextant_ir::BinaryOp::{self, *};
use sextant_ir::{Comparison, IntType};

use crate::COMPARISONS;
use crate::integer_oracle::{self as oracle, OPERATORS, UNARY_OPERATORS, saturate};

fn ranges(limit: i128) -> impl Iterator<Item = IntRange> + Clone {
    (-limit..limit).flat_map(move |lo| (lo..limit).map(move |hi| IntRange::new(lo, hi)))
}

fn classes() -> impl Iterator<Item = Congruence> + Clone {
    let periodic = [1, 2, 3, 4, 6, 8].into_iter().flat_map(|m| (0..m).map(move |r| Congruence::new(m as u128, r)));
    periodic.chain((-4..=6).map(Congruence::exact))
}

fn members(class: Congruence) -> impl Iterator<Item = i128> + Clone {
    (-24..=24).filter(move |value| match class.modulus() as i128 {
        0 => *value == class.residue(),
        modulus => (value - class.residue()) % modulus == 0,
    })
}

fn pairs<A: Copy, B>(a: impl Iterator<Item = A>, b: impl Iterator<Item = B> + Clone) -> impl Iterator<Item = (A, B)> {
    a.flat_map(move |a| b.clone().map(move |b| (a, b)))
}

fn hull(values: impl Iterator<Item = i128>) -> IntRange {
    let (lo, hi) = values.fold((i128::MAX, i128::MIN), |(lo, hi), value| (lo.min(value), hi.max(value)));
    IntRange::new(lo, hi)
}

fn small_types() -> impl Iterator<Item = IntType> + Clone {
    (1..=4).flat_map(|bits| [IntType::signed(bits), IntType::unsigned(bits)])
}

/// The concrete results of an operator, where there is one.
struct Table(BTreeMap<(i128, i128), i128>);

impl Table {
    fn new(op: BinaryOp) -> Table {
        let entry = |(a, b): (i128, i128)| Some(((a, b), saturate(&oracle::binary(op, &a.into(), &b.into())?)));
        Table(pairs(-24..=24, -24..=24).filter_map(entry).collect())
    }

    fn runs(&self, operands: impl Iterator<Item = (i128, i128)>) -> Vec<(i128, i128, i128)> {
        operands.filter_map(|(a, b)| Some((a, b, *self.0.get(&(a, b))?))).collect()
    }
}

#[test]
fn forward_range_operators_are_optimal_but_for_the_remainder() {
    for op in OPERATORS {
        let table = Table::new(op);
        for (left, right) in pairs(ranges(9), ranges(9)) {
            let best = hull(table.runs(pairs(left.lo..=left.hi, right.lo..=right.hi)).iter().map(|run| run.2));
            let found = left.binary(op, right);
            assert!(found == best || (op == Rem && found.includes(best)), "{left} {op:?} {right}: {found} for {best}");
        }
    }
}

#[test]
fn backward_range_operators_keep_every_solution() {
    for op in OPERATORS {
        let table = Table::new(op);
        for (left, right) in pairs(ranges(5), ranges(5)) {
            let runs = table.runs(pairs(left.lo..=left.hi, right.lo..=right.hi));
            for result in ranges(6) {
                let solutions = || runs.iter().filter(|run| result.contains(run.2));
                let best = (hull(solutions().map(|run| run.0)), hull(solutions().map(|run| run.1)));
                let found = IntRange::backward_binary(op, left, right, result);
                let case = || format!("{left} {op:?} {right} in {result}: {found:?} for {best:?}");
                assert!(found.0.includes(best.0) && found.1.includes(best.1), "{}", case());
                let by_constant = right.lo == right.hi && matches!(op, Mul | Div | Rem | Shl | Shr);
                assert!(found == best || !(matches!(op, Add | Sub) || by_constant), "{}", case());
            }
        }
    }
}

#[test]
fn range_comparisons_and_lattice_are_optimal() {
    for (left, right) in pairs(ranges(4), ranges(4)) {
        let all = || pairs(left.lo..=left.hi, right.lo..=right.hi);
        for comparison in COMPARISONS {
            let holding = || all().filter(|(a, b)| comparison.holds(a, b));
            let truth = Truth { can_hold: holding().count() > 0, can_fail: holding().count() < all().count() };
            assert_eq!(left.compare(comparison, right), truth);
            let best = (hull(holding().map(|pair| pair.0)), hull(holding().map(|pair| pair.1)));
            assert_eq!(IntRange::backward_compare(comparison, left, right), best);
        }
        assert_eq!(left.join(right), hull(all().flat_map(|(a, b)| [a, b])));
        assert_eq!(left.meet(right), hull(all().filter(|(a, b)| a == b).map(|pair| pair.0)));
        assert_eq!(left.includes(right), (right.lo..=right.hi).all(|b| left.contains(b)));
    }
}

#[test]
fn range_wrapping_and_unary_operators_are_optimal() {
    for (operand, result) in pairs(ranges(12), ranges(9)) {
        let values = || operand.lo..=operand.hi;
        let preimage = |image: &dyn Fn(i128) -> i128| hull(values().filter(|&a| result.contains(image(a))));
        for ty in small_types() {
            assert_eq!(operand.wrap(ty), hull(values().map(|a| ty.wrap(a))));
            assert_eq!(IntRange::backward_wrap(ty, operand, result), preimage(&|a| ty.wrap(a)));
        }
        for (op, image) in UNARY_OPERATORS.into_iter().zip([|a: i128| -a, |a: i128| !a]) {
            assert_eq!(operand.unary(op), hull(values().map(image)));
            assert_eq!(IntRange::backward_unary(op, operand, result), preimage(&image));
        }
    }
}

#[test]
fn backward_masks_narrow() {
    let narrowed =
        |op, mask, result| IntRange::backward_binary(op, IntRange::new(0, 255), IntRange::exact(mask), result).0;
    assert_eq!(narrowed(And, 0x80, IntRange::POSITIVE), IntRange::new(128, 255));
    assert_eq!(narrowed(And, 0x80, IntRange::ZERO), IntRange::new(0, 127));
    assert_eq!(narrowed(And, 0xf0, IntRange::exact(0x30)), IntRange::new(0x30, 0x3f));
    assert_eq!(narrowed(Or, 0x0f, IntRange::exact(0x3f)), IntRange::new(0x30, 0x3f));
    assert_eq!(narrowed(Xor, 0xff, IntRange::new(0, 15)), IntRange::new(240, 255));
}

#[test]
fn remainders_are_bounded_by_both_operands() {
    let remainder = |lo, hi, divisor| IntRange::new(lo, hi).binary(Rem, divisor);
    assert_eq!(remainder(0, 1000, IntRange::new(-10, 4)), IntRange::new(0, 9));
    assert_eq!(remainder(-3, 1000, IntRange::exact(10)), IntRange::new(-3, 9));
    assert_eq!(remainder(12, 15, IntRange::exact(10)), IntRange::new(2, 5));
    assert_eq!(remainder(2, 5, IntRange::at_least(6)), IntRange::new(2, 5));
}

fn least_class(values: impl Iterator<Item = i128>) -> Congruence {
    values.map(Congruence::exact).fold(Congruence::EMPTY, Congruence::join)
}

#[test]
fn congruence_operators_keep_every_run() {
    for op in OPERATORS {
        let table = Table::new(op);
        for (left, right) in pairs(classes(), classes()) {
            let runs = table.runs(pairs(members(left), members(right)));
            let forward = left.binary(op, right);
            assert!(runs.iter().all(|run| forward.contains(run.2)), "{left} {op:?} {right}: {forward}");
            if matches!(op, Add | Sub | Mul) {
                assert_eq!(forward, least_class(runs.iter().map(|run| run.2)), "{left} {op:?} {right}");
            }
            for result in classes() {
                let (l, r) = Congruence::backward_binary(op, left, right, result);
                let kept = |run: &(_, _, _)| !result.contains(run.2) || (l.contains(run.0) && r.contains(run.1));
                assert!(runs.iter().all(kept), "{left} {op:?} {right} in {result}: {l}, {r}");
            }
        }
    }
}

#[test]
fn congruence_lattice_wrapping_and_reduction_are_optimal() {
    for (left, right) in pairs(classes(), classes()) {
        let common = || members(left).filter(|&a| members(right).any(|b| a == b));
        assert!(members(left.meet(right)).eq(common()) || (left.meet(right).is_empty() && common().count() == 0));
        assert_eq!(left.includes(right), members(right).eq(common()));
        assert_eq!(left.join(right), least_class(members(left).chain(members(right))));
        assert_eq!(left.compare(Comparison::Eq, right).can_hold, common().count() > 0);
        for ty in small_types() {
            assert_eq!(left.wrap(ty), least_class(members(left).map(|a| ty.wrap(a))));
            let narrowed = Congruence::backward_wrap(ty, left, right);
            assert!(members(left).all(|a| !right.contains(ty.wrap(a)) || narrowed.contains(a)));
        }
    }
    for (class, range) in pairs(classes(), ranges(10)) {
        let both = || members(class).filter(|&a| range.contains(a));
        assert_eq!(class.reduce(range), (least_class(both()), hull(both())));
    }
}

#[test]
fn congruences_follow_masks_shifts_and_exact_divisions() {
    let (class, exact, top) = (Congruence::new, Congruence::exact, Congruence::TOP);
    assert_eq!(top.binary(And, exact(!7)), class(8, 0));
    assert_eq!(top.binary(Or, exact(3)), class(4, 3));
    assert_eq!(class(8, 5).binary(And, exact(3)), exact(1));
    assert_eq!(class(3, 1).binary(Shl, exact(2)), class(12, 4));
    assert_eq!(class(24, 9).binary(Shr, exact(2)), class(6, 2));
    assert_eq!(class(24, 12).binary(Div, exact(-4)), class(6, 3));
    assert_eq!(class(24, 12).binary(Rem, exact(4)), exact(0));
    assert_eq!(Congruence::backward_binary(Rem, top, exact(6), exact(2)).0, class(6, 2));
    assert_eq!(Congruence::backward_binary(And, top, exact(7), exact(4)).0, class(8, 4));
    assert_eq!(Congruence::backward_binary(Mul, top, exact(6), class(8, 2)).0, class(4, 3));
}
