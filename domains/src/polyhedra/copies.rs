//! Variables that differ by a constant share one column of the simplex. Arguments, lengths and marks make many such copies.

use sextant_channels::Var;
use sextant_channels::value::IntRange;

use super::row::Row;

pub struct Columns {
    /// Sorted. Each variable is its column plus a constant.
    variables: Vec<(Var, usize, i128)>,
    pub ranges: Vec<IntRange>,
    /// For each row that was looked at, whether the columns stand for it.
    pub are_merged: Vec<bool>,
}

impl Columns {
    pub fn new(bounds: &[(Var, IntRange)], rows: &[Row]) -> Columns {
        let variables = bounds.iter().enumerate().map(|(column, own)| (own.0, column, 0)).collect();
        let mut all = Columns { variables, ranges: Vec::with_capacity(bounds.len()), are_merged: Vec::new() };
        all.are_merged = rows.iter().map(|row| all.merge(row)).collect();
        let mut numbers = vec![None; bounds.len()];
        for ((_, column, shift), &(_, range)) in all.variables.iter_mut().zip(bounds) {
            *column = *numbers[*column].get_or_insert(all.ranges.len());
            let range = range - IntRange::exact(*shift);
            match all.ranges.get_mut(*column) {
                Some(known) => *known = known.meet(range),
                None => all.ranges.push(range),
            }
        }
        all
    }

    /// The column of a variable, and what it is greater by.
    pub fn of(&self, var: Var) -> (usize, i128) {
        let at =
            self.variables.binary_search_by_key(&var.id, |own| own.0.id).expect("each variable of a row has bounds");
        (self.variables[at].1, self.variables[at].2)
    }

    /// The constant that the sum of a row is greater by than the same sum of columns.
    pub fn shift(&self, row: &Row) -> i128 {
        row.terms.iter().map(|&(var, own)| i128::from(own) * self.of(var).1).sum()
    }

    /// Makes one column of two, if a row says that their variables differ by a constant.
    fn merge(&mut self, row: &Row) -> bool {
        let (&[(first, 1), (second, -1)], Some(gap)) = (&row.terms[..], row.range.as_exact()) else { return false };
        let ((old, ours), (new, theirs)) = (self.of(first), self.of(second));
        let is_new = old != new && gap.abs() < 1 << 64;
        for (_, column, shift) in self.variables.iter_mut().filter(|own| is_new && own.1 == old) {
            (*column, *shift) = (new, *shift + theirs + gap - ours);
        }
        is_new
    }
}
