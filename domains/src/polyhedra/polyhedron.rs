//! One polyhedron, as rows and a range for each variable, and the operations that need no second one.
//!
//! It has no vertices, of which a box alone has exponentially many. Every question is a linear program.

use sextant_channels::Var;
use sextant_channels::value::IntRange;

use super::row::{Row, bound, half, times};
use super::simplex::{MAX_BOUND, Simplex};

/// Beyond this many inequalities, the most costly are dropped.
const MAX_ROWS: usize = 32;
/// How many of the rows that one projection gives are looked at.
const MAX_CANDIDATES: usize = 48;

#[derive(Clone, Debug, Default)]
pub struct Polyhedron {
    /// Sorted. It has each variable of the rows.
    pub bounds: Vec<(Var, IntRange)>,
    /// Small, with at least two variables each, and no two parallel.
    pub rows: Vec<Row>,
    /// Set once it is known to have no point.
    pub is_empty: bool,
}

impl Polyhedron {
    fn place(&self, var: Var) -> Result<usize, usize> {
        self.bounds.binary_search_by_key(&var.id, |own| own.0.id)
    }

    pub fn has(&self, var: Var) -> bool {
        self.place(var).is_ok()
    }

    pub fn bounds_of(&self, var: Var) -> IntRange {
        self.place(var).map_or(IntRange::TOP, |at| self.bounds[at].1)
    }

    /// Adds a variable, or narrows one. A new one is left out if its range is too wide.
    pub fn declare(&mut self, var: Var, range: IntRange) {
        let range = range.meet(self.bounds_of(var));
        match self.place(var) {
            Ok(at) => self.bounds[at].1 = range,
            Err(at) if IntRange::new(-MAX_BOUND, MAX_BOUND).includes(range) => self.bounds.insert(at, (var, range)),
            Err(_) => {}
        }
        self.is_empty |= range.is_empty();
    }

    /// Whether a row may be added or asked about.
    pub fn takes(&self, row: &Row) -> bool {
        row.is_small() && row.variables().all(|var| self.has(var))
    }

    /// What the ranges of the variables alone say of a row's sum.
    pub fn evaluate(&self, row: &Row) -> IntRange {
        row.terms.iter().fold(IntRange::ZERO, |all, &(var, own)| all + times(self.bounds_of(var), own.into()))
    }

    pub fn parallel(&self, row: &Row) -> Option<&Row> {
        self.rows.iter().find(|own| own.terms == row.terms)
    }

    /// Keeps the points that satisfy a row, or more.
    pub fn add(&mut self, row: Row) {
        self.is_empty |= row.range.is_empty();
        match row.terms[..] {
            [] => self.is_empty |= !row.range.contains(0),
            _ if row.range == IntRange::TOP || !self.takes(&row) => {}
            [(var, _)] => self.declare(var, row.range),
            _ => match self.rows.iter_mut().find(|own| own.terms == row.terms) {
                Some(own) => {
                    own.range = own.range.meet(row.range);
                    self.is_empty |= own.range.is_empty();
                }
                None => self.rows.push(row),
            },
        }
    }

    pub fn simplex(&self) -> Simplex {
        Simplex::new(&self.bounds, &self.rows, &[])
    }

    /// The values of a row's sum.
    pub fn range(&self, row: &Row) -> IntRange {
        match self.takes(row) {
            _ if self.is_empty => IntRange::EMPTY,
            true if !row.terms.is_empty() => self.simplex().range(row),
            _ => self.evaluate(row),
        }
    }

    /// Narrows the range of each variable that is `wanted` to what the rows allow.
    pub fn tighten(&mut self, wanted: impl Fn(Var) -> bool) {
        let mut simplex = self.simplex();
        for (var, range) in self.bounds.iter_mut().filter(|own| wanted(own.0)) {
            if !self.is_empty && self.rows.iter().any(|row| row.has(*var)) {
                *range = range.meet(simplex.range(&Row::of(*var, IntRange::TOP)));
                self.is_empty = range.is_empty();
            }
        }
    }

    /// Projects a variable away, by an equality if there is one and else as Fourier and Motzkin do.
    pub fn eliminate(&mut self, var: Var) {
        let Ok(at) = self.place(var) else { return };
        let (own, others): (Vec<Row>, _) = std::mem::take(&mut self.rows).into_iter().partition(|row| row.has(var));
        let bounds = Row::of(var, self.bounds.remove(at).1);
        self.rows = others;
        self.add_projection(var, &own, &bounds);
    }

    /// Adds what some rows and the `bounds` of a variable that they have say of the other variables.
    pub(super) fn add_projection(&mut self, var: Var, rows: &[Row], bounds: &Row) {
        let equalities = rows.iter().chain([bounds]).filter(|row| row.is_equality());
        match equalities.min_by_key(|row| (row.coefficient(var).abs(), row.cost())) {
            Some(pivot) => {
                let others = rows.iter().filter(|row| !std::ptr::eq(*row, pivot));
                others.filter_map(|row| row.without(var, pivot)).for_each(|row| self.add(row));
                self.admit(bounds.without(var, pivot).into_iter().collect());
            }
            None => {
                let pairs = rows.iter().enumerate().flat_map(|(index, row)| {
                    rows[..index].iter().chain([bounds]).filter_map(move |other| row.without(var, other))
                });
                self.admit(pairs.collect());
            }
        }
    }

    /// Adds those sides of some rows that say something new, the simplest first.
    pub fn admit(&mut self, mut candidates: Vec<Row>) {
        for row in candidates.extract_if(.., |row| row.terms.len() < 2) {
            self.add(row);
        }
        candidates.retain(|row| self.takes(row) && !row.range.includes(self.evaluate(row)));
        candidates.sort_by_cached_key(|row| (!row.is_equality(), row.cost()));
        candidates.truncate(MAX_CANDIDATES);
        if candidates.is_empty() || self.is_empty {
            return;
        }
        let (first, mut simplex) = (self.rows.len(), Simplex::new(&self.bounds, &self.rows, &candidates));
        for (index, row) in (first..).zip(candidates) {
            let range = needed(&row, |side, bound| simplex.implies(&row, side, bound));
            simplex.impose(index, range);
            self.add(Row { range, ..row });
        }
    }

    /// Drops the sides that the others imply, and then the rows that exceed the budget.
    pub fn minimize(&mut self) {
        self.rows.sort_by_cached_key(|row| (!row.is_equality(), row.cost()));
        let mut simplex = self.simplex();
        for (index, row) in self.rows.iter_mut().enumerate().rev() {
            if simplex.is_fixed(index) {
                continue;
            }
            simplex.impose(index, IntRange::TOP);
            row.range = needed(row, |side, bound| simplex.implies(row, side, bound));
            simplex.impose(index, row.range);
        }
        self.rows.retain(|row| row.range != IntRange::TOP);
        self.rows.truncate(self.most_rows());
    }

    fn most_rows(&self) -> usize {
        MAX_ROWS + self.rows.iter().filter(|row| row.is_equality()).count().min(MAX_ROWS)
    }

    /// Keeps it within the budget.
    pub fn limit(&mut self) {
        if self.rows.len() > self.most_rows() {
            self.minimize();
        }
    }
}

/// The sides of a row that are not implied. An equality stays whole.
fn needed(row: &Row, mut is_implied: impl FnMut(usize, i128) -> bool) -> IntRange {
    let mut own = |side| bound(row.range, side).filter(|&own| !is_implied(side, own)).map(|own| half(side, own));
    match [own(0), own(1)] {
        [None, None] => IntRange::TOP,
        _ if row.is_equality() => row.range,
        sides => sides.into_iter().flatten().fold(IntRange::TOP, IntRange::meet),
    }
}
