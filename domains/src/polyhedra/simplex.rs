//! The dual simplex method in exact integers, for variables that all have two bounds.
//!
//! The tableau holds identities between the variables and the sums of the rows. With each column at the bound that the
//! objective favours, its value is an upper bound after every pivot. So the search may stop at any time, as it does when
//! its budget ends or an entry outgrows a machine integer.

use sextant_channels::Var;
use sextant_channels::value::IntRange;

use super::copies::Columns;
use super::row::{Row, divided, gcd, times};

/// Two products of entries fit in an `i64`, and a sum of entries times bounds in an `i128`.
const MAX_ENTRY: i64 = 1 << 30;
/// No variable has a larger bound.
pub const MAX_BOUND: i128 = 1 << 66;

#[derive(Clone, Copy)]
enum Place {
    Column(usize),
    Line(usize),
}

/// An *unknown* is a column of the start or, after those, the sum of a row.
pub struct Simplex {
    columns: Columns,
    /// For each unknown.
    ranges: Vec<IntRange>,
    places: Vec<Place>,
    /// Each line gives one unknown by those of the columns, and ends with its positive denominator. The objective is last.
    lines: Vec<i64>,
    /// The tableau before any pivot.
    start: Vec<i64>,
    in_lines: Vec<usize>,
    in_columns: Vec<usize>,
    is_upper: Vec<bool>,
    /// The bound that each column is at.
    values: Vec<i128>,
    /// What the bounds of the variables alone say of each row.
    loosest: Vec<IntRange>,
    /// What the sum of each row is greater by than its unknown.
    shifts: Vec<i128>,
}

/// A numerator and a positive denominator.
type Fraction = (i128, i64);

impl Simplex {
    /// The variables are sorted, and the rows are small. The `idle` rows come after the others, and say nothing so far.
    pub fn new(bounds: &[(Var, IntRange)], rows: &[Row], idle: &[Row]) -> Simplex {
        let columns = Columns::new(bounds, rows);
        let (mut ranges, count) = (columns.ranges.clone(), rows.len() + idle.len());
        let width = ranges.len() + 1;
        let (mut start, mut loosest, mut shifts) =
            (vec![0; (count + 1) * width], Vec::with_capacity(count), Vec::with_capacity(count));
        for (index, (row, line)) in rows.iter().chain(idle).zip(start.chunks_exact_mut(width)).enumerate() {
            row.terms.iter().for_each(|&(var, own)| line[columns.of(var).0] += own);
            let terms = line.iter().zip(&columns.ranges).filter(|term| *term.0 != 0);
            let all = terms.fold(IntRange::ZERO, |all, (&own, &range)| all + times(range, own.into()));
            line[width - 1] = 1;
            shifts.push(columns.shift(row));
            loosest.push(all);
            ranges.push(if index < rows.len() { all.meet(row.range - IntRange::exact(shifts[index])) } else { all });
        }
        let (places, lines, in_lines, in_columns) = Default::default();
        let (is_upper, values) = (vec![false; width - 1], vec![0; width - 1]);
        let mut simplex =
            Simplex { columns, ranges, places, lines, start, in_lines, in_columns, is_upper, values, loosest, shifts };
        simplex.reset();
        simplex
    }

    fn reset(&mut self) {
        let (columns, all) = (self.values.len(), self.ranges.len());
        self.lines.clone_from(&self.start);
        self.places = (0..columns).map(Place::Column).chain((0..all - columns).map(Place::Line)).collect();
        (self.in_columns, self.in_lines) = ((0..columns).collect(), (columns..all).collect());
    }

    /// Whether a row has gone into the columns, so that it cannot be taken back.
    pub fn is_fixed(&self, row: usize) -> bool {
        self.columns.are_merged[row]
    }

    /// Gives a row another range.
    pub fn impose(&mut self, row: usize, range: IntRange) {
        self.ranges[self.values.len() + row] = self.loosest[row].meet(range - IntRange::exact(self.shifts[row]));
    }

    /// The bound of one side of a row's sum, which is greater if looser. `None` if there is no point.
    pub fn bound(&mut self, row: &Row, side: usize) -> Option<i128> {
        let (top, bottom) = self.maximize(row, side, None)?;
        Some(divided(IntRange::new(-IntRange::TOP.hi, top), bottom.into(), row.is_integer()).hi)
    }

    /// It is empty if there is no point.
    pub fn range(&mut self, row: &Row) -> IntRange {
        let bounds = self.bound(row, 0).and_then(|lo| Some(IntRange::new(-lo, self.bound(row, 1)?)));
        bounds.unwrap_or(IntRange::EMPTY)
    }

    /// Whether every real point keeps a bound.
    pub fn implies(&mut self, row: &Row, side: usize, bound: i128) -> bool {
        self.maximize(row, side, Some(bound)).is_none_or(|found| is_within(found, bound))
    }

    fn maximize(&mut self, row: &Row, side: usize, enough: Option<i128>) -> Option<Fraction> {
        if self.ranges.iter().any(|range| range.is_empty()) {
            return None;
        }
        if self.aim(row, side).is_none() {
            self.reset();
            self.aim(row, side).expect("a small row fits a fresh tableau");
        }
        let shift = if side == 0 { -self.columns.shift(row) } else { self.columns.shift(row) };
        let (objective, mut best) = (self.in_lines.len(), None);
        for _ in 0..4 * self.ranges.len() {
            for column in 0..self.is_upper.len() {
                let own = self.line(objective)[column];
                self.is_upper[column] = own > 0 || own == 0 && self.is_upper[column];
                let range = self.ranges[self.in_columns[column]];
                self.values[column] = if self.is_upper[column] { range.hi } else { range.lo };
            }
            let (top, bottom) = self.value(objective);
            let value = *best.insert((top + shift * i128::from(bottom), bottom));
            let Some((line, is_low)) = self.violation().filter(|_| enough.is_none_or(|own| !is_within(value, own)))
            else {
                break;
            };
            let column = self.entering(line, is_low)?;
            self.is_upper[column] = !is_low;
            if self.pivot(line, column).is_none() {
                self.reset();
                break;
            }
        }
        best
    }

    fn line(&self, line: usize) -> &[i64] {
        let width = self.values.len() + 1;
        &self.lines[line * width..][..width]
    }

    /// Sets the objective, unless it overflows.
    fn aim(&mut self, row: &Row, side: usize) -> Option<()> {
        let width = self.values.len() + 1;
        let (lines, objective) = self.lines.split_at_mut(self.in_lines.len() * width);
        objective.fill(0);
        objective[width - 1] = 1;
        for &(var, own) in &row.terms {
            let own = if side == 0 { -own } else { own };
            let factor = Some(own * objective[width - 1]).filter(|factor| factor.abs() <= MAX_ENTRY)?;
            match self.places[self.columns.of(var).0] {
                Place::Column(column) => objective[column] += factor,
                Place::Line(line) => add(objective, factor, &lines[line * width..][..width]),
            }
            normalize(objective)?;
        }
        Some(())
    }

    fn value(&self, line: usize) -> Fraction {
        let entries = self.line(line);
        let products = entries.iter().zip(&self.values).map(|(&entry, value)| i128::from(entry).wrapping_mul(*value));
        (products.sum(), entries[entries.len() - 1])
    }

    /// A line whose unknown is out of its range, and whether it is too low.
    fn violation(&self) -> Option<(usize, bool)> {
        // The least unknown first, which keeps the search from going round.
        self.places.iter().zip(&self.ranges).enumerate().find_map(|(unknown, (place, range))| {
            let Place::Line(line) = *place else { return None };
            // A row that says no more than the bounds holds once they do.
            unknown.checked_sub(self.values.len()).is_none_or(|row| self.loosest[row] != *range).then_some(())?;
            let (top, bottom) = self.value(line);
            let is_low = top < range.lo * i128::from(bottom);
            (is_low || top > range.hi * i128::from(bottom)).then_some((line, is_low))
        })
    }

    /// The column that mends a line at the least cost to the objective. If none can, there is no point.
    fn entering(&self, line: usize, is_low: bool) -> Option<usize> {
        let (entries, costs) = (self.line(line), self.line(self.in_lines.len()));
        let helps = |&column: &usize| {
            let range = self.ranges[self.in_columns[column]];
            entries[column] != 0 && range.lo != range.hi && (entries[column] > 0) ^ self.is_upper[column] == is_low
        };
        (0..self.is_upper.len()).filter(helps).min_by(|&a, &b| {
            let ratios = (costs[a] * entries[b]).abs().cmp(&(costs[b] * entries[a]).abs());
            ratios.then(self.in_columns[a].cmp(&self.in_columns[b]))
        })
    }

    /// It leaves the tableau meaningless if it overflows.
    fn pivot(&mut self, line: usize, column: usize) -> Option<()> {
        let width = self.values.len() + 1;
        let (before, rest) = self.lines.split_at_mut(line * width);
        let (solved, after) = rest.split_at_mut(width);
        let (entry, bottom) = (solved[column], solved[width - 1]);
        solved.iter_mut().for_each(|own| *own *= -entry.signum());
        (solved[column], solved[width - 1]) = (bottom * entry.signum(), entry.abs());
        for other in before.chunks_exact_mut(width).chain(after.chunks_exact_mut(width)) {
            let factor = std::mem::take(&mut other[column]);
            if factor != 0 {
                add(other, factor, solved);
                normalize(other)?;
            }
        }
        std::mem::swap(&mut self.in_lines[line], &mut self.in_columns[column]);
        self.places[self.in_lines[line]] = Place::Line(line);
        self.places[self.in_columns[column]] = Place::Column(column);
        Some(())
    }
}

fn is_within((top, bottom): Fraction, bound: i128) -> bool {
    top <= bound.saturating_mul(bottom.into())
}

/// Adds `factor` times the value of another line to the numerator of a line.
fn add(line: &mut [i64], factor: i64, other: &[i64]) {
    let last = line.len() - 1;
    line[..last].iter_mut().zip(other).for_each(|(own, theirs)| *own = *own * other[last] + factor * theirs);
    line[last] *= other[last];
}

fn normalize(line: &mut [i64]) -> Option<()> {
    // Divisions are what costs most, so they wait until the numbers are large.
    if line.iter().fold(0, |all, own| all | own.abs()) < MAX_ENTRY >> 8 {
        return Some(());
    }
    let divisor = |all: i64, &own: &i64| if all == 1 || own == 0 { all } else { gcd(own.into(), all.into()) as i64 };
    let common = line.iter().fold(line[line.len() - 1], divisor);
    if common > 1 {
        line.iter_mut().for_each(|own| *own /= common);
    }
    line.iter().all(|own| own.abs() <= MAX_ENTRY).then_some(())
}
