//! The order of values that limits and choices have made, which holds exactly, where forms would leave a rounding.

use sextant_channels::Number;
use sextant_channels::value::Real;
use sextant_channels::value::math::MathFunction;
use sextant_ir::{BinaryOp, Comparison, UnaryOp};

use super::{Operand, Operation, Recipe, Trail};

/// How many values one test bounds.
const MAX_PARTS: usize = 16;
/// How many steps a proof that one value is below another may take.
const STEPS: u32 = 64;

/// Whether a recipe is the greater of its two operands or else the less, if it is either.
fn is_greater(recipe: &Recipe) -> Option<bool> {
    let (Operation::Choice(fork), [Some(first), Some(second)]) = (&recipe.operation, &recipe.operands) else {
        let is_greatest = recipe.operation.is_math(MathFunction::Fmax);
        return (is_greatest || recipe.operation.is_math(MathFunction::Fmin)).then_some(is_greatest);
    };
    let on_side = |side: usize, numbers: [Number; 2]| {
        fork.conditions(side).find_map(|condition| match condition.recipe.as_deref()? {
            Recipe { operation: Operation::Compare(op), operands: [Some(left), Some(right)], .. } => {
                let op = match [left.number, right.number] {
                    own if own == numbers => *op,
                    [a, b] if [b, a] == numbers => op.swapped(),
                    _ => return None,
                };
                (!matches!(op, Comparison::Eq | Comparison::Ne))
                    .then_some(matches!(op, Comparison::Gt | Comparison::Ge))
            }
            _ => None,
        })
    };
    on_side(0, [first.number, second.number]).filter(|&own| on_side(1, [second.number, first.number]) == Some(own))
}

/// What follows from a comparison for the values that an operand is the greatest or the least of.
pub fn bounded_parts(op: Comparison, [left, right]: [&Operand; 2]) -> Vec<(Number, Real)> {
    let mut parts = Vec::new();
    for (op, value, limit) in [(op, left, right.range), (op.swapped(), right, left.range)] {
        let range = match op {
            Comparison::Lt | Comparison::Le => Real::new(f64::NEG_INFINITY, limit.hi),
            Comparison::Gt | Comparison::Ge => Real::new(limit.lo, f64::INFINITY),
            _ => continue,
        };
        if !range.includes(value.range) {
            parts_within(value, range, &mut parts);
        }
    }
    // The forms do as well for one or two.
    if parts.len() > 2 { parts } else { Vec::new() }
}

fn parts_within(value: &Operand, range: Real, all: &mut Vec<(Number, Real)>) {
    let Some(recipe) = value.recipe.as_deref() else { return };
    let (below, above) = (Real::new(f64::NEG_INFINITY, range.hi), Real::new(range.lo, f64::INFINITY));
    let range = match recipe.operation {
        Operation::Abs => below.meet(-below),
        _ => is_greater(recipe).map_or(Real::TOP, |is_greater| if is_greater { below } else { above }),
    };
    for part in recipe.operands.iter().flatten().filter(|part| range != Real::TOP && !part.is_constant()) {
        if all.len() < MAX_PARTS && !range.is_empty() {
            all.push((part.number, range));
            parts_within(part, range, all);
        }
    }
}

/// Whether it is `a * a - b * b` with `|b| <= a`. Rounding keeps the order of the squares, so that is not negative.
pub fn is_difference_of_ordered_squares(recipe: &Recipe, trail: &Trail) -> bool {
    let (Operation::Binary(BinaryOp::Sub), [Some(left), Some(right)]) = (&recipe.operation, &recipe.operands) else {
        return false;
    };
    let [Some(limit), Some(value)] = [left, right]
        .map(|square| square.parts(BinaryOp::Mul).filter(|[a, b]| a.number == b.number).map(|[base, _]| base))
    else {
        return false;
    };
    let tests: Vec<&Operand> = trail.conditions().take(STEPS as usize / 4).collect();
    let holds = |is_negated| Below { limit, budget: STEPS }.holds(value, is_negated, &tests);
    !recipe.is_fused && left.sort == right.sort && limit.range.lo >= 0.0 && holds(false) && holds(true)
}

/// A search for a proof that values are at most a limit, which is not negative.
struct Below<'a> {
    limit: &'a Operand,
    budget: u32,
}

impl Below<'_> {
    /// Of a value or of its opposite, on the runs that have passed some tests.
    fn holds(&mut self, value: &Operand, is_negated: bool, tests: &[&Operand]) -> bool {
        let range = if is_negated { -value.range } else { value.range };
        if value.number == self.limit.number || range.hi <= self.limit.range.lo {
            return true;
        }
        self.budget = self.budget.saturating_sub(1);
        self.budget > 0
            && (tests.iter().any(|test| self.by_test(value, is_negated, test))
                || value.recipe.as_deref().is_some_and(|recipe| self.by_recipe(recipe, is_negated, tests)))
    }

    fn by_test(&mut self, value: &Operand, is_negated: bool, test: &Operand) -> bool {
        let Some(Recipe { operation: Operation::Compare(op), operands: [Some(left), Some(right)], .. }) =
            test.recipe.as_deref()
        else {
            return false;
        };
        [(*op, left, right), (op.swapped(), right, left)].into_iter().any(|(op, own, other)| match op {
            Comparison::Lt | Comparison::Le if own.number == value.number.absolute() => self.holds(other, false, &[]),
            Comparison::Lt | Comparison::Le if own.number == value.number => {
                !is_negated && self.holds(other, false, &[])
            }
            Comparison::Gt | Comparison::Ge if own.number == value.number => is_negated && self.holds(other, true, &[]),
            _ => false,
        })
    }

    fn by_recipe(&mut self, recipe: &Recipe, is_negated: bool, tests: &[&Operand]) -> bool {
        let mut operands = recipe.operands.iter().flatten();
        match (&recipe.operation, &recipe.operands) {
            (Operation::Unary(UnaryOp::Negate), [Some(own), _]) => self.holds(own, !is_negated, tests),
            (Operation::Choice(fork), _) => operands.enumerate().all(|(side, arm)| {
                self.holds(arm, is_negated, &fork.conditions(side).chain(tests.iter().copied()).collect::<Vec<_>>())
            }),
            // A share of a number of the format is rounded to no more than that number.
            (Operation::Binary(BinaryOp::Mul), [Some(a), Some(b)]) => [(a, b), (b, a)]
                .into_iter()
                .any(|(own, share)| Real::new(0.0, 1.0).includes(share.range) && self.holds(own, is_negated, tests)),
            _ => match is_greater(recipe) {
                Some(is_greater) if is_greater != is_negated => operands.all(|own| self.holds(own, is_negated, tests)),
                Some(_) => operands.any(|own| self.holds(own, is_negated, tests)),
                None => false,
            },
        }
    }
}
