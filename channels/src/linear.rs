//! Interval linear forms over the reals: `[c] + [a] * x + [b] * y + ...`.
//!
//! A form describes a value if some choice of coefficients within the intervals gives that value. The intervals
//! absorb rounding errors, which is how float arithmetic becomes real arithmetic (Example 14 of the Astrée paper).

use std::cmp::Ordering;

use smallvec::SmallVec;

use crate::Var;
use crate::value::Real;

/// What a form is linear in.
pub trait Atom: Clone {
    /// Atoms with one key have one value.
    fn key(&self) -> u128;
}

impl Atom for Var {
    fn key(&self) -> u128 {
        self.id.into()
    }
}

#[derive(Clone, Debug, Persist)]
pub struct Linear<A> {
    /// Sorted by key, with no coefficient that is zero.
    terms: SmallVec<[(A, Real); 2]>,
    pub constant: Real,
}

impl<A: Atom> Linear<A> {
    pub fn constant(constant: Real) -> Linear<A> {
        Linear { terms: SmallVec::new(), constant }
    }

    pub fn of(atom: A) -> Linear<A> {
        Linear::term(atom, Real::ONE)
    }

    pub fn term(atom: A, coefficient: Real) -> Linear<A> {
        let mut form = Linear::constant(Real::ZERO);
        form.terms.extend((!coefficient.is_zero()).then_some((atom, coefficient)));
        form
    }

    #[inline]
    pub fn terms(&self) -> &[(A, Real)] {
        &self.terms
    }

    /// The atom, if the form is nothing else.
    pub fn as_atom(&self) -> Option<&A> {
        match self.terms() {
            [(atom, Real::ONE)] if self.constant.is_zero() => Some(atom),
            _ => None,
        }
    }

    pub fn coefficient(&self, atom: &A) -> Real {
        self.terms.iter().find(|term| term.0.key() == atom.key()).map_or(Real::ZERO, |term| term.1)
    }

    /// The form with only the terms whose atom is `kept`.
    pub fn filtered(&self, mut kept: impl FnMut(&A) -> bool) -> Linear<A> {
        Linear { terms: self.terms.iter().filter(|term| kept(&term.0)).cloned().collect(), constant: self.constant }
    }

    /// The form with other copies of its atoms, which must have the same keys.
    pub fn map(&self, mut copy: impl FnMut(&A) -> A) -> Linear<A> {
        Linear {
            terms: self.terms.iter().map(|(atom, coefficient)| (copy(atom), *coefficient)).collect(),
            constant: self.constant,
        }
    }

    pub fn without(&self, atom: &A) -> Linear<A> {
        self.filtered(|other| other.key() != atom.key())
    }

    pub fn shifted(mut self, shift: Real) -> Linear<A> {
        self.constant = self.constant + shift;
        self
    }

    pub fn scaled(&self, factor: Real) -> Linear<A> {
        Linear::constant(Real::ZERO).plus(factor, self)
    }

    pub fn minus(&self, other: &Linear<A>) -> Linear<A> {
        self.plus(-Real::ONE, other)
    }

    /// `self + factor * other`.
    pub fn plus(&self, factor: Real, other: &Linear<A>) -> Linear<A> {
        Linear::sum([self.terms(), &[]], self.constant, factor, other)
    }

    /// Adds `factor * other` to a form whose terms are given in two runs.
    fn sum([mut left, mut later]: [&[(A, Real)]; 2], constant: Real, factor: Real, other: &Linear<A>) -> Linear<A> {
        let times = |value: Real| match factor {
            Real::ONE => value,
            _ if factor == -Real::ONE => -value,
            _ => factor * value,
        };
        let mut terms = SmallVec::with_capacity(left.len() + later.len() + other.terms.len());
        let mut right = other.terms();
        while let Some(((atom, coefficient), rest)) = right.split_first() {
            if left.is_empty() {
                left = std::mem::take(&mut later);
            }
            let sum = match left.first().map(|first| first.0.key().cmp(&atom.key())) {
                Some(Ordering::Less) => {
                    terms.push(left[0].clone());
                    left = &left[1..];
                    continue;
                }
                Some(Ordering::Equal) => {
                    let sum = (&left[0].0, left[0].1 + times(*coefficient));
                    left = &left[1..];
                    sum
                }
                _ => (atom, times(*coefficient)),
            };
            if !sum.1.is_zero() {
                terms.push((sum.0.clone(), sum.1));
            }
            right = rest;
        }
        left.iter().chain(later).for_each(|term| terms.push(term.clone()));
        Linear { terms, constant: constant + times(other.constant) }
    }

    /// The form with `value` in the place of an atom.
    pub fn substituted(&self, atom: &A, value: &Linear<A>) -> Linear<A> {
        let Some(at) = self.terms.iter().position(|term| term.0.key() == atom.key()) else { return self.clone() };
        Linear::sum([&self.terms[..at], &self.terms[at + 1..]], self.constant, self.terms[at].1, value)
    }

    /// What rounding makes of the value, if it errs by at most `relative * |value| + absolute`.
    pub fn rounded(mut self, (relative, absolute): (f64, f64)) -> Linear<A> {
        // The margins cover the rounding of these very operations, and their underflow.
        let relative = relative + 1.5 * f64::EPSILON;
        let widen = |value: Real, margin: f64| Real {
            lo: value.lo - (value.lo.abs() * relative + margin),
            hi: value.hi + (value.hi.abs() * relative + margin),
        };
        self.terms.iter_mut().for_each(|term| term.1 = widen(term.1, TINY));
        self.constant = widen(self.constant, absolute.max(TINY) * (1.0 + 4.0 * f64::EPSILON));
        self
    }

    /// The values of the form when each atom is in its range.
    #[inline]
    pub fn evaluate(&self, mut range: impl FnMut(&A) -> Real) -> Real {
        self.terms.iter().fold(self.constant, |sum, (atom, coefficient)| match *coefficient {
            Real::ONE => sum + range(atom),
            _ => sum + *coefficient * range(atom),
        })
    }
}

/// Above every error of underflow, and far enough above the subnormal numbers, which processors are slow at.
const TINY: f64 = 1e-290;
