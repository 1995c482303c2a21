//! What the rows and the symbolic values tell each other. Those see through loaded values and case by case, and the rows
//! last from one pass to the next.

use sextant_channels::value::{IntRange, Real};
use sextant_channels::{Form, Input, Invariant, Linear, Sort, Term, Var, View};

use super::blocks::Blocks;
use super::polyhedron::Polyhedron;
use super::row::Row;

/// No row that costs more than this is handed on.
const DEAREST: u32 = 24;

/// The simplest rows on integers.
pub fn simplest(blocks: &Blocks, most: usize) -> Vec<Row> {
    let blocks = blocks.0.all();
    let rows = blocks.iter().flat_map(|block| &block.rows).filter(|row| row.is_integer() && row.cost() <= DEAREST);
    let mut rows = Vec::from_iter(rows.cloned());
    let is_many = rows.len() > most;
    // Joins keep copies anyway.
    rows.sort_by_cached_key(|row| (row.is_equality() && row.cost() <= 4 && is_many, !row.is_equality(), row.cost()));
    rows.truncate(most);
    rows
}

fn real(value: i64) -> Real {
    Real::from_int(IntRange::exact(value.into()))
}

pub fn invariant(row: &Row) -> Invariant {
    let add = |sum: Linear<Var>, &(var, own): &(Var, i64)| sum.plus(real(own), &Linear::of(var));
    let combination = row.terms.iter().fold(Linear::constant(Real::ZERO), add);
    Invariant { combination, offset: Form::constant(Real::ZERO), range: Real::from_int(row.range) }
}

/// What the symbolic values say of the sum of a row, once a variable has been given a value.
pub fn measure_after(row: &Row, (assigned, value): (Var, Term), pre: &Input) -> Option<Row> {
    let add = |sum: Form, &(var, own): &(Var, i64)| {
        let value = if var == assigned { pre.symbolic(value)?.clone() } else { pre.view.symbolic_variable(var)? };
        Some(sum.plus(real(own), &value.form))
    };
    let form = row.terms.iter().try_fold(Form::constant(Real::ZERO), add).filter(|_| row.is_integer())?;
    Some(pre.view.bound(&form, &[])).filter(|range| !range.is_empty()).map(|range| row.with_range(range.to_int()))
}

/// Adds the constant differences that the symbolic values show between integers, such as two sums with one loaded value.
pub fn add_differences(all: &mut Polyhedron, view: &View) {
    let varying = all.bounds.iter().filter(|own| own.0.sort == Sort::Int && own.1.as_exact().is_none());
    let values = Vec::from_iter(varying.filter_map(|own| Some((own.0, view.symbolic_variable(own.0)?))));
    let difference = |index: usize| {
        let (var, value) = &values[index];
        values[..index].iter().filter(|other| other.1.form.mask() == value.form.mask()).find_map(|(other, same)| {
            Row::new(&[(*other, -1), (*var, 1)], value.form.minus(&same.form).range().to_int()).filter(Row::is_equality)
        })
    };
    all.admit((0..values.len()).filter_map(difference).collect());
}
