//! Polynomials with intervals as their coefficients, in a few numbered unknowns.

use sextant_channels::value::Real;
use smallvec::SmallVec;

/// The unknowns of a product, in order, each as often as its power.
pub type Monomial = SmallVec<[u8; 12]>;

/// Sorted by monomial, with no coefficient that is zero.
#[derive(Clone, Default)]
pub struct Polynomial(Vec<(Monomial, Real)>);

impl FromIterator<(Monomial, Real)> for Polynomial {
    fn from_iter<I: IntoIterator<Item = (Monomial, Real)>>(terms: I) -> Polynomial {
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        terms.dedup_by(|next, kept| {
            let is_same = next.0 == kept.0;
            if is_same {
                kept.1 = kept.1 + next.1;
            }
            is_same
        });
        terms.retain(|term| !term.1.is_zero());
        Polynomial(terms)
    }
}

impl Polynomial {
    pub fn term(unknowns: &[u8], coefficient: Real) -> Polynomial {
        [(Monomial::from_slice(unknowns), coefficient)].into_iter().collect()
    }

    pub fn terms(&self) -> &[(Monomial, Real)] {
        &self.0
    }

    /// `self + factor * other`.
    pub fn plus(&self, factor: Real, other: &Polynomial) -> Polynomial {
        let added = other.0.iter().map(|(monomial, coefficient)| (monomial.clone(), factor * *coefficient));
        self.0.iter().cloned().chain(added).collect()
    }

    pub fn times(&self, other: &Polynomial) -> Polynomial {
        let product = |ours: &(Monomial, Real), theirs: &(Monomial, Real)| {
            let mut monomial: Monomial = ours.0.iter().chain(&theirs.0).copied().collect();
            monomial.sort_unstable();
            (monomial, ours.1 * theirs.1)
        };
        self.0.iter().flat_map(|ours| other.0.iter().map(move |theirs| product(ours, theirs))).collect()
    }

    /// `self = square * unknown^2 + rest`, where the rest has no such square.
    pub fn divided(&self, unknown: u8) -> [Polynomial; 2] {
        let place = |monomial: &Monomial| monomial.windows(2).position(|pair| pair == [unknown; 2]);
        let square = self.0.iter().filter_map(|(monomial, coefficient)| {
            let (at, mut rest) = (place(monomial)?, monomial.clone());
            rest.drain(at..at + 2);
            Some((rest, *coefficient))
        });
        [square.collect(), self.0.iter().filter(|term| place(&term.0).is_none()).cloned().collect()]
    }
}

/// The values of a monomial when each unknown is in its range.
pub fn evaluate(monomial: &[u8], range: impl Fn(u8) -> Real) -> Real {
    monomial.chunk_by(u8::eq).fold(Real::ONE, |product, run| {
        let base = range(run[0]);
        let even = (0..run.len() / 2).fold(product, |product, _| product * base.square());
        if run.len() % 2 == 1 { even * base } else { even }
    })
}
