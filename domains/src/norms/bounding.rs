//! Bounds on what is computed from coordinates: it is a polynomial in them, plus the errors of its roundings.

use sextant_channels::value::Real;
use sextant_channels::{Number, Sort};
use sextant_ir::{BinaryOp, UnaryOp};
use smallvec::SmallVec;

use super::polynomial::{Monomial, Polynomial, evaluate};
use crate::recipes::{Operand, Operation, Vector, around, rounding_errors};

/// How many products deep a value is taken apart. Each of these is tried, since more detail may hide a sign.
const LEVELS: std::ops::RangeInclusive<u8> = 1..=4;
const MAX_UNKNOWNS: usize = 200;
/// The most terms that one product may have, and the most operations that are taken apart.
const MAX_TERMS: usize = 400;
const MAX_OPERATIONS: u32 = 400;

/// A vector, and the unknowns that are the square of its length and then its coordinates.
struct Placed {
    vector: Vector,
    first: u8,
}

impl Placed {
    fn coordinates(&self) -> std::ops::Range<u8> {
        self.first + 1..self.first + 1 + self.vector.dimension
    }
}

#[derive(Default)]
struct Expansion {
    unknowns: Vec<(Number, Real)>,
    vectors: SmallVec<[Placed; 2]>,
    operations: u32,
    /// Whether a product was left whole for want of levels.
    is_cut: bool,
}

/// A value is the polynomial plus a number of the interval.
type Expanded = (Polynomial, Real);

/// The finite values of a polynomial in coordinates.
pub fn bound(value: &Operand) -> Real {
    at_each_level(|expansion, levels| expansion.expand(value, levels))
}

/// The sum of the squares of some values.
pub fn squared_length(values: &[Operand]) -> Real {
    let plain = values.iter().fold(Real::ZERO, |sum, value| sum + value.range.square());
    plain.meet(at_each_level(|expansion, levels| {
        values.iter().try_fold((Polynomial::default(), Real::ZERO), |(sum, errors), value| {
            let own = expansion.expand(value, levels - 1)?;
            let (square, error) = product([&own, &own], [value.range; 2])?;
            Some((sum.plus(Real::ONE, &square), errors + error))
        })
    }))
}

fn at_each_level(expand: impl Fn(&mut Expansion, u8) -> Option<Expanded>) -> Real {
    let mut range = Real::TOP;
    for levels in LEVELS {
        let mut expansion = Expansion::default();
        let Some((polynomial, errors)) = expand(&mut expansion, levels) else { break };
        if !expansion.vectors.is_empty() {
            range = range.meet(expansion.bound(&polynomial) + errors);
        }
        if !expansion.is_cut {
            break;
        }
    }
    range
}

/// With `a = p + e` and `b = q + f`, `a * b = p * q + e * b + f * a - e * f`.
fn product([(p, e), (q, f)]: [&Expanded; 2], [a, b]: [Real; 2]) -> Option<Expanded> {
    (p.terms().len() * q.terms().len() <= MAX_TERMS).then(|| (p.times(q), *e * b + *f * a - *e * *f))
}

impl Expansion {
    /// The unknown for a value, within whose range it is on the runs at hand.
    fn unknown(&mut self, number: Number, range: Real) -> Option<u8> {
        let place = self.unknowns.iter().position(|own| own.0 == number).unwrap_or_else(|| {
            self.unknowns.push((number, range));
            self.unknowns.len() - 1
        });
        self.unknowns[place].1 = self.unknowns[place].1.meet(range);
        (place < MAX_UNKNOWNS).then_some(place as u8)
    }

    /// The unknown for the first coordinate of a vector.
    fn place(&mut self, vector: Vector) -> Option<u8> {
        let is_new = self.vectors.iter().all(|own| own.vector.number != vector.number);
        let first = self.unknown(vector.number, vector.squared)?;
        for index in 0..vector.dimension {
            let range = around(vector.squared.sqrt().hi);
            match is_new {
                true => self.unknowns.push((Number(vector.number.0 ^ u128::from(index + 1)), range)),
                false => _ = self.unknown(Number(vector.number.0 ^ u128::from(index + 1)), range)?,
            }
        }
        self.vectors.extend(is_new.then_some(Placed { vector, first }));
        Some(first + 1)
    }

    /// It never enters a choice, so every range and every vector that it meets holds on all the runs.
    fn expand(&mut self, value: &Operand, levels: u8) -> Option<Expanded> {
        self.operations += 1;
        if value.is_constant() {
            return Some((Polynomial::term(&[], value.range), Real::ZERO));
        } else if let Some(coordinate) = value.coordinate() {
            let (unknown, error) = (self.place(coordinate.vector)? + coordinate.index, around(coordinate.error));
            let own = &mut self.unknowns[usize::from(unknown)].1;
            *own = own.meet(value.range + error);
            return Some((Polynomial::term(&[unknown], Real::ONE), error));
        }
        let recipe = value.recipe.as_deref().filter(|own| own.degree > 0 && self.operations < MAX_OPERATIONS);
        let scaled = |(polynomial, errors): Expanded, factor: Real| {
            (Polynomial::default().plus(factor, &polynomial), errors * factor)
        };
        let (polynomial, errors) = match recipe.filter(|_| value.sort != Sort::Int).map(|r| (&r.operation, &r.operands))
        {
            Some((Operation::Round, [Some(a), _])) => self.expand(a, levels)?,
            Some((Operation::Unary(UnaryOp::Negate), [Some(a), _])) => scaled(self.expand(a, levels)?, -Real::ONE),
            Some((Operation::Binary(BinaryOp::Div), [Some(a), Some(b)])) => {
                scaled(self.expand(a, levels)?, Real::ONE / b.range)
            }
            Some((Operation::Binary(BinaryOp::Mul), [Some(a), Some(b)])) if a.is_constant() || b.is_constant() => {
                let (factor, other) = if a.is_constant() { (a, b) } else { (b, a) };
                scaled(self.expand(other, levels)?, factor.range)
            }
            Some((Operation::Binary(BinaryOp::Mul), [Some(a), Some(b)])) if levels > 0 => {
                let left = self.expand(a, levels - 1)?;
                let right = if a.number == b.number { left.clone() } else { self.expand(b, levels - 1)? };
                product([&left, &right], [a.range, b.range])?
            }
            Some((Operation::Binary(op @ (BinaryOp::Add | BinaryOp::Sub)), [Some(a), Some(b)])) if levels > 0 => {
                let sign = if *op == BinaryOp::Add { Real::ONE } else { -Real::ONE };
                let (left, right) = (self.expand(a, levels)?, self.expand(b, levels)?);
                let unrounded = [a, b].map(|own| rounding_errors(value.sort, own.range));
                let slack =
                    if recipe.is_some_and(|own| own.is_fused) { unrounded[0] + unrounded[1] } else { Real::ZERO };
                (left.0.plus(sign, &right.0), left.1 + sign * right.1 + slack)
            }
            rest => {
                self.is_cut |= rest.is_some();
                return Some((Polynomial::term(&[self.unknown(value.number, value.range)?], Real::ONE), Real::ZERO));
            }
        };
        Some((polynomial, errors + rounding_errors(value.sort, value.range)))
    }

    fn range(&self, unknown: u8) -> Real {
        self.unknowns[usize::from(unknown)].1
    }

    fn bound(&self, polynomial: &Polynomial) -> Real {
        let by_lengths = self.vectors.iter().filter_map(|placed| self.by_length(polynomial, placed));
        by_lengths.fold(self.by_terms(polynomial), Real::meet)
    }

    /// Term by term, both as it is and with the squares of whole vectors put together.
    fn by_terms(&self, polynomial: &Polynomial) -> Real {
        let reduced = self.vectors.iter().try_fold(polynomial.clone(), reduced);
        self.sum(polynomial).meet(reduced.map_or(Real::TOP, |reduced| self.sum(&reduced)))
    }

    fn sum(&self, polynomial: &Polynomial) -> Real {
        let value =
            |(monomial, coefficient): &(Monomial, Real)| *coefficient * evaluate(monomial, |own| self.range(own));
        let is_square_of = |monomial: &Monomial, placed: &Placed| matches!(monomial[..], [a, b] if a == b && placed.coordinates().contains(&a));
        let terms = || polynomial.terms().iter();
        let others = terms().filter(|term| !self.vectors.iter().any(|placed| is_square_of(&term.0, placed)));
        self.vectors.iter().fold(others.fold(Real::ZERO, |sum, term| sum + value(term)), |sum, placed| {
            // A sum of weighted squares is the square of the length times a mean of the weights.
            let squares = || terms().filter(|term| is_square_of(&term.0, placed));
            let missing = if squares().count() < placed.coordinates().len() { Real::ZERO } else { Real::EMPTY };
            let weights = squares().fold(missing, |all, term| all.join(term.1));
            sum + (weights * self.range(placed.first)).meet(squares().fold(Real::ZERO, |sum, term| sum + value(term)))
        })
    }

    /// By the inequality of Cauchy and Schwarz, with the polynomial as a scalar product of the vector and a rest.
    fn by_length(&self, polynomial: &Polynomial, placed: &Placed) -> Option<Real> {
        let degree = |monomial: &Monomial| monomial.iter().filter(|&own| placed.coordinates().contains(own)).count();
        let rest: Polynomial = polynomial.terms().iter().filter(|term| degree(&term.0) == 0).cloned().collect();
        let count = polynomial.terms().len() - rest.terms().len();
        if count * count > MAX_TERMS {
            return None;
        }
        let squares = placed.coordinates().fold(Polynomial::default(), |sum, unknown| {
            // Each term is shared out evenly among the coordinates in it.
            let share = |(monomial, coefficient): &(Monomial, Real)| {
                let (power, mut left) = (monomial.iter().filter(|&&own| own == unknown).count(), monomial.clone());
                left.remove(monomial.iter().position(|&own| own == unknown)?);
                Some((left, *coefficient * Real::exact(power as f64) / Real::exact(degree(monomial) as f64)))
            };
            let factor: Polynomial = polynomial.terms().iter().filter_map(share).collect();
            sum.plus(Real::ONE, &factor.times(&factor))
        });
        let size = (self.by_terms(&squares) * self.range(placed.first)).sqrt();
        (!size.is_empty()).then(|| around(size.hi) + self.by_terms(&rest))
    }
}

/// The square of the last coordinate is that of the length, less the squares of the others.
fn reduced(mut polynomial: Polynomial, placed: &Placed) -> Option<Polynomial> {
    let last = placed.coordinates().end - 1;
    let others = (placed.first + 1..last).map(|own| (Monomial::from_slice(&[own; 2]), -Real::ONE));
    let square: Polynomial = others.chain([(Monomial::from_slice(&[placed.first]), Real::ONE)]).collect();
    loop {
        let [factor, rest] = polynomial.divided(last);
        if factor.terms().is_empty() {
            return Some(rest);
        } else if polynomial.terms().len() > 2 * MAX_TERMS {
            return None;
        }
        polynomial = rest.plus(Real::ONE, &factor.times(&square));
    }
}
