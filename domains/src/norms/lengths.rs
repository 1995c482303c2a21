//! Lengths as programs compute them, and what a computed one says of the true one.

use sextant_channels::value::Real;
use sextant_channels::value::math::{LIBM_ULPS, MathFunction};
use sextant_channels::{Number, Sort};
use sextant_ir::BinaryOp;
use smallvec::SmallVec;
use triomphe::Arc;

use crate::recipes::{Operand, Operation, Recipe, Tested, Vector, around, rounding};
use crate::small_functions;

const MAX_DIMENSION: usize = 16;
/// How many operations a search for lengths visits.
const SEARCH: u32 = 128;

/// A sum of squares, or its root as `hypot` gives it. Either is `value`, and the true sum of the squares of the members
/// is `factor * sum + excess`, where `sum` is the value or its square.
pub struct Length<'a> {
    pub value: Operand,
    pub is_root: bool,
    pub members: SmallVec<[&'a Operand; 4]>,
    pub factor: Real,
    pub excess: Real,
}

/// The terms of a sum, and the roundings in it.
#[derive(Default)]
struct Terms<'a> {
    members: SmallVec<[&'a Operand; 4]>,
    others: SmallVec<[Real; 2]>,
    relative: f64,
    absolute: f64,
}

impl<'a> Terms<'a> {
    /// Doubling makes up for the roundings of these very sums.
    fn round(&mut self, sort: Sort, units: u32) {
        let (relative, absolute) = rounding(sort);
        self.relative += 2.0 * relative * f64::from(units);
        self.absolute += absolute * f64::from(units);
    }

    fn add(&mut self, term: &'a Operand) {
        let Some(recipe) = term.recipe.as_deref().filter(|own| own.squares > 0 && self.members.len() < MAX_DIMENSION)
        else {
            return self.others.push(term.range);
        };
        let mut operands = recipe.operands.iter().flatten();
        match recipe.operation {
            Operation::Binary(BinaryOp::Add) | Operation::Round => operands.for_each(|operand| self.add(operand)),
            _ => self.members.extend(operands.next()),
        }
        match recipe.operation {
            Operation::Binary(BinaryOp::Add) if recipe.is_fused => self.round(term.sort, 3),
            // A sum that is subnormal is exact.
            Operation::Binary(BinaryOp::Add) => self.relative += 2.0 * rounding(term.sort).0,
            Operation::Round if recipe.operands[0].as_ref().is_some_and(|own| own.sort == Sort::Int) => {
                self.relative += 2.0 * rounding(term.sort).0;
            }
            Operation::Apply(_) => self.round(term.sort, POWER_ULPS),
            _ => self.round(term.sort, 1),
        }
    }
}

/// No library's `pow` errs by more, for any result.
const POWER_ULPS: u32 = 2048;

impl<'a> Length<'a> {
    fn of(value: &'a Operand, range: Real) -> Option<Length<'a>> {
        let (recipe, mut terms) = (value.recipe.as_deref()?, Terms::default());
        let is_root = recipe.operation.is_math(MathFunction::Hypot);
        if is_root {
            // An error below the least normal number, squared, is far below the margin.
            terms.members.extend(recipe.operands.iter().flatten());
            terms.round(value.sort, 4 * LIBM_ULPS);
            let error = Real::exact(terms.absolute);
            terms.absolute = (error * error / Real::exact(terms.relative)).hi * 4.0;
        } else {
            terms.add(value);
        }
        let factor = Real::ONE + around(terms.relative);
        let others = terms.others.iter().fold(around(terms.absolute), |sum, &other| sum + other * factor);
        let Terms { members, relative, .. } = terms;
        (members.len() > 1 && relative < 0.01).then(|| Length {
            value: Operand { range, ..value.clone() },
            is_root,
            members,
            factor: Real::ONE / factor,
            excess: -others / factor,
        })
    }

    /// The true sum of squares, where the value is in a range.
    pub fn squared(&self, values: Real) -> Real {
        let sum = if self.is_root { values.square() } else { values };
        (self.factor * sum + self.excess).meet(Real::new(0.0, f64::INFINITY))
    }

    pub fn is(&self, operand: &Operand) -> bool {
        is_copy(operand, &self.value)
    }
}

fn is_copy(first: &Operand, second: &Operand) -> bool {
    matches!((&first.recipe, &second.recipe), (Some(ours), Some(theirs)) if Arc::ptr_eq(ours, theirs))
}

/// The nearest lengths that a value is made from, and that every run which has the value has computed.
pub fn lengths(value: &Operand) -> SmallVec<[Length<'_>; 2]> {
    let (mut pending, mut found, mut budget) = (vec![value], SmallVec::<[Length; 2]>::new(), SEARCH);
    while let Some(operand) = pending.pop().filter(|_| budget > 0) {
        budget -= 1;
        match operand.recipe.as_deref() {
            Some(Recipe { norm_distance: 1, .. }) if found.iter().all(|known| !known.is(operand)) => {
                found.extend(computed(operand, value, &mut { SEARCH }).and_then(|range| Length::of(operand, range)));
            }
            Some(Recipe { norm_distance: 2.., operands, .. }) => pending.extend(operands.iter().flatten()),
            _ => {}
        }
    }
    found
}

/// The range of `part` on the runs that have `whole`, if each of those has computed it.
fn computed(part: &Operand, whole: &Operand, budget: &mut u32) -> Option<Real> {
    if is_copy(part, whole) {
        return Some(whole.range);
    }
    let recipe = whole.recipe.as_deref().filter(|own| own.norm_distance > 0 && own.depth > part.depth())?;
    *budget = budget.checked_sub(1)?;
    let Operation::Choice(fork) = &recipe.operation else {
        return recipe.operands.iter().flatten().find_map(|operand| computed(part, operand, budget));
    };
    let mut side = |side: usize| {
        recipe.operands[side].iter().chain(fork.conditions(side)).find_map(|operand| computed(part, operand, budget))
    };
    Some(side(0)?.join(side(1)?))
}

/// The vectors whose lengths a test bounds.
pub fn tested(condition: &Operand) -> Vec<Tested> {
    let test = |length: Length| {
        let known = length.value.facts();
        let facts = small_functions::bound(&length.value, &[condition], known);
        let (squared, members) = (length.squared(facts.finite()), length.members.iter().map(|own| own.number));
        let number = Number::new("tested", length.value.number.0);
        let vector = Vector { number, dimension: members.len() as u8, squared, usual: squared };
        (facts != known && !squared.is_empty()).then(|| Tested { members: members.collect(), vector })
    };
    lengths(condition).into_iter().filter_map(test).collect()
}
