//! Linear equalities: the integer combinations of a loop's variables that no iteration changes.
//!
//! They are the null space of the changes that the iteration's cases make, as in Karr's analysis. The pack is the
//! set of integers that the loop accumulates in.

use std::collections::BTreeMap;

use sextant_channels::value::Real;
use sextant_channels::{Atom, Cycle, Depth, Fact, Form, Invariant, Linear, Number, Sort, Step, Var, cases};

use crate::loop_relations::{LoopRelations, Proposer, initial_form, relative};

const MANY_CASES: usize = 24;
const SHORT_CUTS: usize = 3;

pub type LinearEqualities = LoopRelations<Conserved>;

#[derive(Default, Persist)]
pub struct Conserved;

impl Proposer for Conserved {
    fn propose(steps: &[&Step], cycle: &Cycle) -> Vec<Invariant> {
        let steps: Vec<&Step> = steps.iter().copied().filter(|step| step.var.sort == Sort::Int).collect();
        conserved(&steps, cycle)
    }
}

/// The variables that change under the same branches or by the same values, and those that change under no branch.
/// One that has too many cases by itself is left out.
fn related<'a>(steps: &[&'a Step]) -> Vec<Vec<&'a Step>> {
    let mut groups: Vec<(Vec<Option<Number>>, Vec<&Step>)> = Vec::new();
    for &step in steps.iter().filter(|step| step.updates.len() < MANY_CASES) {
        let facts = step.updates.iter().flat_map(|update| &update.case.given);
        let mut ties: Vec<_> = facts
            .filter_map(|fact| if let Fact::Side(junction, _) = **fact { Some(Some(junction)) } else { None })
            .collect();
        ties.extend(ties.is_empty().then_some(None));
        ties.extend(
            step.updates.iter().flat_map(|update| update.case.forms[0].terms()).map(|term| Some(term.0.number)),
        );
        let tied: Vec<_> = groups.extract_if(.., |group| group.0.iter().any(|tie| ties.contains(tie))).collect();
        let mut members = Vec::new();
        for (own_ties, own) in tied {
            ties.extend(own_ties);
            members.extend(own);
        }
        members.push(step);
        groups.push((ties, members));
    }
    groups.into_iter().map(|group| group.1).collect()
}

fn conserved(steps: &[&Step], cycle: &Cycle) -> Vec<Invariant> {
    if steps.len() < 2 {
        return Vec::new();
    }
    let (values, heads): (Vec<_>, Vec<_>) = steps.iter().map(|step| (step.value.clone(), step.head.clone())).unzip();
    let cases: Vec<Vec<Form>> = cases(&values, &heads, Depth::Junctions)
        .iter()
        .map(|case| case.forms.iter().map(Form::unwrapped).collect())
        .collect();
    // Branches that have nothing to do with each other multiply the cases, until none is taken apart to its end.
    if cases.len() >= MANY_CASES
        && let groups = related(steps)
        && groups.iter().all(|group| group.len() < steps.len())
    {
        return groups.iter().flat_map(|group| conserved(group, cycle)).collect();
    }
    let from_head = |case: &[Form], index: usize| case[index].minus(&Form::of(heads[index].clone()));
    let all: Vec<usize> = (0..steps.len()).collect();
    let mut found = unchanged(steps, &all, &cases, from_head);

    // Variables that are always reset together keep a relation if the reset gives it the value that it had on entry.
    let is_reset = |form: &Form| heads.iter().all(|head| form.coefficient(head).is_zero());
    let mut groups: BTreeMap<Vec<bool>, Vec<usize>> = BTreeMap::new();
    for index in all {
        groups.entry(cases.iter().map(|case| is_reset(&case[index])).collect()).or_default().push(index);
    }
    let change = |case: &[Form], index: usize| match is_reset(&case[index]) {
        true => case[index].minus(&initial_form(&Linear::of(steps[index].var), cycle)),
        false => from_head(case, index),
    };
    for (_, group) in groups.iter().filter(|(resets, group)| resets.contains(&true) && group.len() >= 2) {
        found.extend(unchanged(steps, group, &cases, change));
    }
    found.extend(short_cuts(&found));
    found.into_iter().map(|form| relative(form, Real::ZERO, cycle)).collect()
}

/// Where several variables each keep step with one, they do so with each other. A proof chains only a few relations.
fn short_cuts(basis: &[Linear<Var>]) -> Vec<Linear<Var>> {
    let pairs = Vec::from_iter(basis.iter().filter(|form| form.terms().len() == 2));
    let cut = |first: &Linear<Var>, second: &Linear<Var>| {
        let &(shared, weight) = first.terms().iter().find(|term| !second.coefficient(&term.0).is_zero())?;
        Some(first.scaled(second.coefficient(&shared)).plus(-weight, second)).filter(|form| form.terms().len() == 2)
    };
    let all = (0..pairs.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
    all.filter_map(|(earlier, later)| cut(pairs[earlier], pairs[later])).take(SHORT_CUTS).collect()
}

/// A basis of the combinations of the `chosen` variables whose changes cancel in every case.
fn unchanged(
    steps: &[&Step],
    chosen: &[usize],
    cases: &[Vec<Form>],
    change: impl Fn(&[Form], usize) -> Form,
) -> Vec<Linear<Var>> {
    // Each row gives integer weights to the variables, and the rows span the combinations that are still unchanged.
    let mut basis: Vec<Vec<f64>> =
        chosen.iter().map(|row| chosen.iter().map(|column| f64::from(row == column)).collect()).collect();
    for case in cases {
        let changes: Vec<Form> = chosen.iter().map(|&index| change(case, index)).collect();
        let mut symbols: Vec<_> = changes.iter().flat_map(|change| change.terms()).map(|term| &term.0).collect();
        symbols.sort_by_key(|symbol| symbol.key());
        symbols.dedup_by_key(|symbol| symbol.key());
        for symbol in symbols {
            eliminate(&mut basis, &changes.iter().map(|change| change.coefficient(symbol)).collect::<Vec<_>>());
        }
        eliminate(&mut basis, &changes.iter().map(|change| change.constant).collect::<Vec<_>>());
    }
    let combination = |weights: &Vec<f64>| {
        chosen.iter().zip(weights).fold(Linear::constant(Real::ZERO), |sum, (&index, &weight)| {
            sum.plus(Real::exact(weight), &Linear::of(steps[index].var))
        })
    };
    basis.iter().map(combination).filter(|form| form.terms().len() >= 2).collect()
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
            let divisor = row.iter().fold(0, |divisor, weight| gcd(divisor, weight.abs() as u64)).max(1);
            row.iter_mut().for_each(|weight| *weight /= divisor as f64);
        }
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
