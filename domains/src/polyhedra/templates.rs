//! The directions that recent tests and checks have bounded. They say nothing of the state, and are what a loop tries to keep.

use sextant_channels::Var;
use sextant_channels::value::IntRange;
use triomphe::Arc;

use super::hull::{MAX_TURNED, along};
use super::polyhedron::Polyhedron;
use super::row::Row;

const MAX_TEMPLATES: usize = 24;

/// The range of each row holds the values at which the outcome of its test changes. The latest is last.
#[derive(Clone, Default, Persist)]
pub struct Templates(Arc<Vec<Row>>);

impl Templates {
    pub fn all(&self) -> &[Row] {
        &self.0
    }

    pub fn note(&mut self, test: Row) {
        if test.terms.len() > 1 && test.range.is_bounded() && self.0.iter().all(|own| *own != test) {
            let all = Arc::make_mut(&mut self.0);
            all.drain(..(all.len() + 1).saturating_sub(MAX_TEMPLATES));
            all.push(test);
        }
    }

    pub fn have(&self, var: Var) -> bool {
        self.0.iter().any(|test| test.has(var))
    }

    /// Puts the tests of a variable that is leaving in terms of those that it equals, or else of its range.
    pub fn eliminate(&mut self, var: Var, known: &Polyhedron) {
        let own = Vec::from_iter(Arc::make_mut(&mut self.0).extract_if(.., |test| test.has(var)));
        let equalities = known.rows.iter().filter(|row| row.has(var) && row.is_equality());
        let bounds = Row::of(var, known.bounds_of(var));
        let pivot = equalities.min_by_key(|row| row.cost()).unwrap_or(&bounds);
        own.iter().filter_map(|test| test.without(var, pivot)).for_each(|test| self.note(test));
    }

    /// The tests, each turned by a variable of an equality, which may be all that is left of it once a phase starts again.
    pub fn turned(&self, rows: &[Row]) -> Vec<Row> {
        let lines = rows.iter().filter(|line| line.is_equality() && line.terms.len() > 2);
        let axes = lines.flat_map(|line| line.variables().map(move |var| (line, var)));
        let tests =
            Vec::from_iter(self.0.iter().map(|test| test.with_range(test.range.join(test.range + IntRange::ONE))));
        axes.flat_map(|axis| tests.iter().flat_map(move |test| along(test, axis))).take(MAX_TURNED).collect()
    }

    pub fn union(&self, other: &Templates) -> Templates {
        let mut all = self.clone();
        other.0.iter().filter(|_| !Arc::ptr_eq(&self.0, &other.0)).for_each(|test| all.note(test.clone()));
        all
    }
}

/// The one value at which a test's outcome changes.
pub fn edge(range: IntRange) -> IntRange {
    match range {
        _ if range.is_bounded() => range,
        _ if range.lo == IntRange::TOP.lo => IntRange::new(range.hi, range.hi),
        _ => IntRange::new(range.lo, range.lo),
    }
}
