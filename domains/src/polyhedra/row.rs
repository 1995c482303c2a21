//! One constraint: a sum of variables with integer coefficients lies in a range.

use std::fmt;

use sextant_channels::value::IntRange;
use sextant_channels::{Number, Sort, Var};
use smallvec::SmallVec;

/// No coefficient is larger, even between two steps of one operation.
const WIDEST: i128 = 1 << 40;
/// A row with a larger coefficient is dropped, which keeps the simplex within machine integers.
const MAX_COEFFICIENT: i64 = 1 << 17;

/// Sorted by variable.
pub type Terms<C> = SmallVec<[(Var, C); 4]>;

/// The coefficients have no common factor, and the first is positive. So parallel rows have the same terms.
#[derive(Clone, Debug, PartialEq, Eq, Persist)]
pub struct Row {
    pub terms: Terms<i64>,
    pub range: IntRange,
}

pub fn gcd(a: i128, b: i128) -> i128 {
    let (mut a, mut b) = (a.unsigned_abs(), b.unsigned_abs());
    while b > 1 {
        (a, b) = (b, if let (Ok(a), Ok(b)) = (u64::try_from(a), u64::try_from(b)) { (a % b).into() } else { a % b });
    }
    if b == 1 { 1 } else { a as i128 }
}

/// A range over a positive divisor: the integers in it, or else the least range of integers around it.
pub fn divided(range: IntRange, divisor: i128, is_integer: bool) -> IntRange {
    if divisor == 1 || range.is_empty() {
        return range;
    }
    let round = |bound: i128, is_up: bool| match bound {
        _ if bound == IntRange::TOP.lo || bound == IntRange::TOP.hi => bound,
        _ => bound.div_euclid(divisor) + i128::from(is_up && bound % divisor != 0),
    };
    IntRange::new(round(range.lo, is_integer), round(range.hi, !is_integer))
}

pub fn times(range: IntRange, factor: i128) -> IntRange {
    if factor == 1 { range } else { range * IntRange::exact(factor) }
}

/// The bound of one side, signed so that greater is looser, if it has one. The lower side is 0.
pub fn bound(range: IntRange, side: usize) -> Option<i128> {
    Some(if side == 0 { -range } else { range }.hi).filter(|&own| own != IntRange::TOP.hi)
}

/// The range that has only such a bound.
pub fn half(side: usize, bound: i128) -> IntRange {
    if side == 0 { -IntRange::at_most(bound) } else { IntRange::at_most(bound) }
}

/// `a * left + b * right`, unless that overflows.
pub fn sum<C: Copy + Into<i128>>(a: i128, left: &[(Var, C)], b: i128, right: &[(Var, C)]) -> Option<Terms<i128>> {
    let mut all = Terms::<i128>::new();
    for (factor, &(var, own)) in left.iter().map(|term| (a, term)).chain(right.iter().map(|term| (b, term))) {
        let value = factor.checked_mul(own.into())?;
        match all.binary_search_by_key(&var.id, |term| term.0.id) {
            Ok(at) => all[at].1 = all[at].1.checked_add(value)?,
            Err(at) => all.insert(at, (var, value)),
        }
    }
    all.retain(|term| term.1 != 0);
    Some(all)
}

impl Row {
    /// The row, and the factor by which the given sum is greater than its own. `None` if it has too large a coefficient.
    pub fn factored(terms: &[(Var, i128)], range: IntRange) -> Option<(Row, i128)> {
        let divisor = terms.iter().fold(0, |all, term| if all == 1 { 1 } else { gcd(all, term.1) }).max(1);
        let factor = if terms.first().is_some_and(|first| first.1 < 0) { -divisor } else { divisor };
        let reduced = |&(var, own): &(Var, i128)| {
            let own = if divisor == 1 { own * factor } else { own / factor };
            (own.abs() <= WIDEST).then_some((var, own as i64))
        };
        let mut row = Row { terms: terms.iter().map(reduced).collect::<Option<_>>()?, range };
        row.range = divided(if factor < 0 { -range } else { range }, divisor, row.is_integer());
        Some((row, factor))
    }

    pub fn new(terms: &[(Var, i128)], range: IntRange) -> Option<Row> {
        Row::factored(terms, range).map(|found| found.0)
    }

    pub fn of(var: Var, range: IntRange) -> Row {
        Row { terms: [(var, 1)].into_iter().collect(), range }
    }

    pub fn with_range(&self, range: IntRange) -> Row {
        Row { terms: self.terms.clone(), range }
    }

    pub fn coefficient(&self, var: Var) -> i64 {
        self.terms.iter().find(|term| term.0.id == var.id).map_or(0, |term| term.1)
    }

    pub fn has(&self, var: Var) -> bool {
        self.coefficient(var) != 0
    }

    pub fn variables(&self) -> impl Iterator<Item = Var> {
        self.terms.iter().map(|term| term.0)
    }

    pub fn is_equality(&self) -> bool {
        self.range.as_exact().is_some()
    }

    /// Whether its sum is always an integer.
    pub fn is_integer(&self) -> bool {
        self.variables().all(|var| var.sort == Sort::Int)
    }

    pub fn is_small(&self) -> bool {
        self.terms.iter().all(|term| term.1.abs() <= MAX_COEFFICIENT)
    }

    /// Whether it has no large coefficient, or all but 1 and -1 are about one size, as those are that come from one period.
    pub fn has_one_scale(&self) -> bool {
        let sizes = || self.terms.iter().map(|term| term.1.abs()).filter(|&own| own > 1);
        sizes().max().zip(sizes().min()).is_none_or(|(most, least)| most <= 16 || most - least <= 1)
    }

    /// The lower it is, the more likely a program relies on the row.
    pub fn cost(&self) -> u32 {
        self.terms.iter().map(|term| 2 + term.1.unsigned_abs().ilog2()).sum()
    }

    /// What follows from two rows that both have a variable, and does not have it.
    pub fn without(&self, var: Var, other: &Row) -> Option<Row> {
        let (ours, theirs) = (i128::from(self.coefficient(var)), i128::from(other.coefficient(var)));
        let common = gcd(ours, theirs);
        let (a, b) = (theirs / common, -ours / common);
        Row::new(&sum(a, &self.terms, b, &other.terms)?, times(self.range, a) + times(other.range, b))
    }

    /// The same with one variable in the place of another.
    pub fn renamed(&self, old: Var, new: Var) -> Option<Row> {
        let own = self.coefficient(old).into();
        let terms = sum(1, &self.terms, own, &[(new, 1), (old, -1)])?;
        Row::new(&terms, self.range)
    }

    /// Tells one side of its direction from all others.
    pub fn key(&self, side: usize) -> u64 {
        let term = |&(var, own): &(Var, i64)| u128::from(var.id) << 64 | u128::from(own as u64);
        self.terms.iter().fold(Number(side as u128), |key, own| key.mix(term(own))).0 as u64
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.terms.iter().try_for_each(|(var, own)| write!(f, "{own:+} {var} "))?;
        write!(f, "in {}", self.range)
    }
}
