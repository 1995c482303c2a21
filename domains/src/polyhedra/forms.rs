//! Terms as exact linear forms. A float is counted in small units, and need not be a whole number of them.

use sextant_channels::value::{Congruence, IntRange, Real};
use sextant_channels::{Facts, Input, Linear, Node, Shared, Sort, Term, Var, View};
use sextant_ir::{BinaryOp, UnaryOp};

use super::row::{Row, Terms, divided, gcd, sum, times};
use crate::linearization::{are_side_by_side, constant_division, rounding_down};

/// How many units of a float make 1.
const UNITS: i128 = 1 << 12;
/// A coefficient of a float is rounded to a multiple of one over this.
const STEPS: i128 = 1 << 10;

pub fn is_tracked(var: Var, shared: &Shared) -> bool {
    var.limits.bits <= 65 && shared.traits(var).is_suspect
}

fn units(sort: Sort) -> i128 {
    if sort == Sort::Int { 1 } else { UNITS }
}

fn whole(value: i128) -> Real {
    Real::from_int(IntRange::exact(value))
}

/// The least range of integers around some reals.
fn around(range: Real) -> IntRange {
    Real::new(range.lo.floor(), range.hi.ceil()).to_int()
}

/// In units. It has no bounds unless the value is finite.
pub fn in_units(facts: &Facts) -> IntRange {
    match facts {
        Facts::Int(facts) => facts.range,
        _ => facts.real().map_or(IntRange::TOP, |range| around(range * whole(UNITS))),
    }
}

/// What is left of some facts by a range in units.
pub fn narrowed(facts: &Facts, range: IntRange, sort: Sort) -> Facts {
    match sort {
        Sort::Int => facts.meet(&Facts::within(range)).reduced(),
        _ => facts.clipped(Real::from_int(range) / whole(UNITS), sort),
    }
}

/// The value `(terms + constant) / denominator`, in units.
pub struct Form {
    pub terms: Terms<i128>,
    constant: IntRange,
    denominator: i128,
}

impl Form {
    fn constant(constant: IntRange) -> Form {
        Form { terms: Terms::new(), constant, denominator: 1 }
    }

    pub fn variable(var: Var) -> Form {
        Form { terms: [(var, 1)].into_iter().collect(), ..Form::constant(IntRange::ZERO) }
    }

    pub fn of(term: Term, input: &Input) -> Form {
        let form = match input.terms.sort(term) {
            Sort::Int => Form::of_integer(term, input),
            sort => input.linear(term).and_then(|form| Form::of_linear(&form, sort, &input.view)),
        };
        form.unwrap_or_else(|| Form::constant(in_units(&input.facts(term))))
    }

    /// Integer operators are those of mathematics, and what may wrap is a node of its own.
    fn of_integer(term: Term, input: &Input) -> Option<Form> {
        let (of, exact) = (|own| Form::of(own, input), |own| input.facts(own).range().as_exact());
        let less = |own: Term, range: IntRange| of(own).plus(-1, &Form::constant(range));
        let scaled = |own: Term, factor: i128| Form::constant(IntRange::ZERO).plus(factor, &of(own));
        if let Some((dividend, divisor, remainder)) = constant_division(term, input) {
            let whole = Form::constant(IntRange::ZERO).plus(divisor.signum(), &less(dividend, remainder)?)?;
            return Some(Form { denominator: whole.denominator.checked_mul(divisor.checked_abs()?)?, ..whole });
        }
        if let Some((value, low)) = rounding_down(term, input) {
            return less(value, IntRange::new(0, low));
        }
        match input.terms.node(term) {
            Node::Var(var) if is_tracked(var, input.view.shared) => Some(Form::variable(var)),
            Node::Load(_, _, own) => Some(of(own)).filter(|form| !form.terms.is_empty()),
            Node::Unary(UnaryOp::Negate, own) => scaled(own, -1),
            Node::Unary(UnaryOp::Complement, own) => Form::constant(-IntRange::ONE).plus(-1, &of(own)),
            Node::Binary(op, left, right) => match (op, exact(left), exact(right)) {
                (BinaryOp::Add, ..) => of(left).plus(1, &of(right)),
                (BinaryOp::Or, ..) if are_side_by_side([left, right], input) => of(left).plus(1, &of(right)),
                (BinaryOp::Sub, ..) => of(left).plus(-1, &of(right)),
                (BinaryOp::Mul, _, Some(factor)) => scaled(left, factor),
                (BinaryOp::Mul, Some(factor), _) => scaled(right, factor),
                (BinaryOp::Shl, _, Some(count @ 0..64)) => scaled(left, 1 << count),
                _ => None,
            },
            Node::Wrap(ty, own) => {
                // Within one period, wrapping subtracts a constant.
                let range = Some(input.facts(own).range()).filter(|range| range.is_bounded() && ty.bits <= 64)?;
                let shift = range.lo.checked_sub(ty.wrap(range.lo))?;
                less(own, IntRange::exact(shift)).filter(|_| range.hi.checked_sub(ty.wrap(range.hi)) == Some(shift))
            }
            _ => None,
        }
    }

    /// What each coefficient differs by from a round one, times the range of its variable, goes to the constant.
    pub fn of_linear(form: &Linear<Var>, sort: Sort, view: &View) -> Option<Form> {
        let scale = whole(STEPS * units(sort));
        let (mut terms, mut rest) = (Terms::new(), form.constant * scale);
        for &(var, coefficient) in form.terms() {
            let (per_unit, range) = (whole(units(var.sort)), view.variable(var).real()?);
            let round = Some((coefficient * scale / per_unit).midpoint().round()).filter(|own| own.abs() < 1e15)?;
            let round = if is_tracked(var, view.shared) { round } else { 0.0 };
            rest = rest + (coefficient * scale - Real::exact(round) * per_unit) * range;
            terms.extend((round != 0.0).then_some((var, round as i128)));
        }
        Some(Form { terms, constant: around(rest), denominator: STEPS })
    }

    /// `self + factor * other`, unless that overflows.
    pub fn plus(&self, factor: i128, other: &Form) -> Option<Form> {
        let common = gcd(self.denominator, other.denominator);
        let (ours, theirs) = (other.denominator / common, factor.checked_mul(self.denominator / common)?);
        Some(Form {
            terms: sum(ours, &self.terms, theirs, &other.terms)?,
            constant: times(self.constant, ours) + times(other.constant, theirs),
            denominator: self.denominator.checked_mul(ours)?,
        })
    }

    /// The row that holds when its value is in a range.
    pub fn within(&self, range: IntRange) -> Option<Row> {
        Row::new(&self.terms, times(range, self.denominator) - self.constant)
    }

    /// Its values, from those of the sum of a row.
    pub fn range(&self, sort: Sort, measure: impl FnOnce(&Row) -> IntRange) -> Option<IntRange> {
        let (row, factor) = Row::factored(&self.terms, IntRange::TOP)?;
        Some(divided(times(measure(&row), factor) + self.constant, self.denominator, sort == Sort::Int))
    }

    /// The same as a range of reals, for a form that was made for floats.
    pub fn real_range(&self, sort: Sort, measure: impl FnOnce(&Row) -> IntRange) -> Option<Real> {
        Some(Real::from_int(self.range(sort, measure)?) / whole(units(sort)))
    }
}

/// A range of a row's sum, rounded inwards to the values that the congruences of its variables allow.
pub fn aligned(row: &Row, range: IntRange, view: &View) -> IntRange {
    let term = |all: Congruence, &(var, own): &(Var, i64)| {
        let Facts::Int(facts) = view.variable(var) else { return None };
        let own = facts.congruence.binary(BinaryOp::Mul, Congruence::exact(own.into()));
        Some(all.binary(BinaryOp::Add, own)).filter(|all| !all.is_top())
    };
    row.terms.iter().try_fold(Congruence::exact(0), term).map_or(range, |all| all.reduce(range).1)
}
