//! Linear equalities: the integer combinations of a loop's variables that no iteration changes.
//!
//! They are the null space of the changes that the iteration's cases make, as in Karr's analysis. The pack is the
//! set of integers that the loop accumulates in.

use sextant_channels::value::Real;
use sextant_channels::{Atom, Depth, Form, Linear, Sort, Step, Var, View, cases};

use crate::loop_relations::{LoopRelations, Proposer};

pub type LinearEqualities = LoopRelations<Conserved>;

#[derive(Default, Persist)]
pub struct Conserved;

impl Proposer for Conserved {
    fn propose(steps: &[&Step], _view: &View) -> Vec<(Linear<Var>, Real)> {
        let steps: Vec<&Step> = steps.iter().copied().filter(|step| step.var.sort == Sort::Int).collect();
        if steps.len() < 2 {
            return Vec::new();
        }
        let (values, heads): (Vec<_>, Vec<_>) =
            steps.iter().map(|step| (step.value.clone(), step.head.clone())).unzip();
        // Each row gives integer weights to the variables, and the rows span the combinations that are still unchanged.
        let mut basis: Vec<Vec<f64>> =
            (0..steps.len()).map(|row| (0..steps.len()).map(|column| f64::from(row == column)).collect()).collect();
        for case in cases(&values, &heads, Depth::Junctions) {
            let changes: Vec<Form> =
                case.forms.iter().zip(&heads).map(|(form, head)| form.minus(&Form::of(head.clone()))).collect();
            let mut symbols: Vec<_> = changes.iter().flat_map(|change| change.terms()).map(|term| &term.0).collect();
            symbols.sort_by_key(|symbol| symbol.key());
            symbols.dedup_by_key(|symbol| symbol.key());
            for symbol in symbols {
                eliminate(&mut basis, &changes.iter().map(|change| change.coefficient(symbol)).collect::<Vec<_>>());
            }
            eliminate(&mut basis, &changes.iter().map(|change| change.constant).collect::<Vec<_>>());
        }
        let combination = |weights: &Vec<f64>| {
            let terms = steps.iter().zip(weights);
            terms.fold(Linear::constant(Real::ZERO), |sum, (step, &weight)| {
                sum.plus(Real::exact(weight), &Linear::of(step.var))
            })
        };
        basis.iter().map(combination).filter(|form| form.terms().len() >= 2).map(|form| (form, Real::ZERO)).collect()
    }
}

/// Keeps the combinations that weigh `column` to zero.
fn eliminate(basis: &mut Vec<Vec<f64>>, column: &[Real]) {
    let is_usable = |entry: &Real| entry.as_exact().is_some_and(|value| value.fract() == 0.0);
    basis.retain(|row| {
        row.iter().zip(column).all(|(weight, entry)| weight.abs() < 1e9 && (*weight == 0.0 || is_usable(entry)))
    });
    let weigh = |row: &[f64]| {
        row.iter()
            .zip(column)
            .filter(|(weight, _)| **weight != 0.0)
            .map(|(weight, entry)| weight * entry.lo)
            .sum::<f64>()
    };
    let Some(pivot) = basis.iter().position(|row| weigh(row) != 0.0).map(|index| basis.remove(index)) else { return };
    let scale = weigh(&pivot);
    for row in basis.iter_mut() {
        let own = weigh(row);
        if own != 0.0 {
            row.iter_mut().zip(&pivot).for_each(|(weight, other)| *weight = *weight * scale - other * own);
            let divisor = row.iter().fold(0, |divisor, weight| crate::gcd(divisor, weight.abs() as u64)).max(1);
            row.iter_mut().for_each(|weight| *weight /= divisor as f64);
        }
    }
}
