//! The states of filters that some values are made of. They may be in other variables and in another order, as when a
//! block filter loads its state into locals and stores it again.

use std::cell::RefCell;
use std::sync::Arc;

use sextant_channels::value::Real;
use sextant_channels::{Case, Meaning, Number, Region, Symbol, Valued, Var};

use super::derive::TOLERANCE;
use super::system::{Reachable, Vector, permuted};

/// The state of one filter at the head of one loop.
pub struct Source {
    cycle: u64,
    region: Arc<dyn Region>,
    /// By coordinate. One that nothing reads may be any symbol at all.
    pub olds: Vec<Symbol>,
}

pub fn as_reachable(region: &Arc<dyn Region>) -> Option<&Reachable> {
    (&**region as &dyn std::any::Any).downcast_ref()
}

pub fn is_linear(symbol: &Symbol) -> bool {
    matches!(symbol.meaning, Meaning::Defined(_) | Meaning::Choice { .. })
}

fn each_symbol(values: &[Valued], visit: impl FnMut(&Symbol)) {
    let visit = RefCell::new(visit);
    let note = |symbol: &Symbol| {
        visit.borrow_mut()(symbol);
        false
    };
    values.iter().for_each(|value| _ = value.form.reaches(&note, &is_linear, &mut 48));
}

/// The variables whose values at the head of some loop these values are linear in.
pub fn homes(values: &[Valued]) -> Vec<Var> {
    let mut found = Vec::new();
    each_symbol(values, |symbol| {
        if let Meaning::Head { var, .. } = symbol.meaning {
            found.push(var);
        }
    });
    found
}

/// A variable, a coordinate that it reads, and whether that was its own.
type Reader = (usize, usize, bool);

/// For each filter that some variables are made of, those that most likely keep its state: the ones that it was loaded
/// from, then its own, and then any copies. They are given as indexes.
pub fn keepers(variables: &[(Var, Valued)]) -> Vec<Vec<usize>> {
    let mut regions: Vec<(Arc<dyn Region>, Vec<Reader>)> = Vec::new();
    for (index, (own, value)) in variables.iter().enumerate() {
        each_symbol(std::slice::from_ref(value), |symbol| {
            let Meaning::Head { var, region: Some((region, coordinate)), .. } = &symbol.meaning else { return };
            let reader = (index, *coordinate, var == own);
            match regions.iter_mut().find(|known| Arc::ptr_eq(&known.0, region)) {
                Some((_, readers)) => readers.extend((!readers.contains(&reader)).then_some(reader)),
                None => regions.push((region.clone(), vec![reader])),
            }
        });
    }
    let tuple = |(region, readers): &(Arc<dyn Region>, Vec<Reader>)| {
        let homes = &as_reachable(region)?.homes;
        let is_home = |index: &usize| homes.contains(&variables[*index].0);
        let own = readers.iter().filter(|reader| reader.2).map(|reader| reader.0);
        let is_copy = |reader: &&Reader| readers.iter().filter(|other| other.0 == reader.0).count() == 1;
        let copy = |coordinate| readers.iter().filter(is_copy).find(|reader| reader.1 == coordinate);
        let copies = (0..region.dimension()).filter_map(copy).map(|reader| reader.0);
        let loaded = readers.iter().map(|reader| reader.0).filter(is_home);
        let mut tuple = Vec::new();
        for index in loaded.chain(own).chain(copies).chain((0..variables.len()).filter(is_home)) {
            tuple.extend((!tuple.contains(&index)).then_some(index));
            if tuple.len() == region.dimension() {
                return Some(tuple);
            }
        }
        None
    };
    regions.iter().filter_map(tuple).collect()
}

impl Source {
    /// Those with a coordinate for each value, and whose loop and system are `wanted`.
    pub fn all(values: &[Valued], wanted: impl Fn(u64, &Reachable) -> bool) -> Vec<Source> {
        let mut found: Vec<Source> = Vec::new();
        each_symbol(values, |symbol| {
            let Meaning::Head { cycle, region: Some((region, index)), .. } = &symbol.meaning else { return };
            if let Some(known) = found.iter_mut().find(|own| own.cycle == *cycle && Arc::ptr_eq(&own.region, region)) {
                known.olds[*index] = symbol.clone();
            } else if region.dimension() == values.len() && as_reachable(region).is_some_and(|own| wanted(*cycle, own))
            {
                let old = |other: usize| match other == *index {
                    true => symbol.clone(),
                    false => Symbol::new(Number::new("unread", other as u128), Real::ZERO, false, Meaning::Unknown),
                };
                found.push(Source {
                    cycle: *cycle,
                    region: region.clone(),
                    olds: (0..values.len()).map(old).collect(),
                });
            }
        });
        found
    }

    pub fn olds(sources: &[Source]) -> Vec<Symbol> {
        sources.iter().flat_map(|source| source.olds.iter().cloned()).collect()
    }

    pub fn system(&self) -> &Reachable {
        as_reachable(&self.region).expect("no other region is a source")
    }

    pub fn matrix(&self, order: &[usize]) -> Vec<Vector> {
        order.iter().map(|&row| permuted(&self.system().matrix[row], order)).collect()
    }

    /// The coordinate that each value of a case is, if they are this state or seem to be one step further.
    pub fn order(&self, case: &Case, variables: &[Var]) -> Option<Vec<usize>> {
        let (count, matrix) = (self.olds.len(), &self.system().matrix);
        let assign = |entry: &dyn Fn(usize, usize) -> f64| {
            let mut order = Vec::new();
            for (position, (form, &var)) in case.forms.iter().zip(variables).enumerate() {
                let fits = |row: &usize| {
                    let is_near = |(column, old): (usize, &Symbol)| {
                        let entry = entry(*row, column);
                        (form.coefficient(old).midpoint() - entry).abs() <= TOLERANCE * (1.0 + entry.abs())
                    };
                    !order.contains(row) && self.olds.iter().enumerate().all(is_near)
                };
                let is_own =
                    |row: &usize| matches!(self.olds[*row].meaning, Meaning::Head { var: own, .. } if own == var);
                let row = (0..count).filter(is_own).chain([position]).chain(0..count).find(fits)?;
                order.push(row);
            }
            Some(order)
        };
        assign(&|row, column| f64::from(row == column)).or_else(|| assign(&|row, column| matrix[row][column]))
    }
}
