//! The states that a linear system reaches while its matrix still changes, followed step by step as one zonotope.
//!
//! Forms would do for a few steps. But the intervals in their coefficients grow as if no term ever cancelled another,
//! whereas here each rounding becomes a generator that decays like any input.

use std::sync::Arc;

use sextant_channels::value::Real;
use sextant_channels::{Atom, Form, Meaning, Region, Symbol, Valued};

use super::system::{Vector, dot};

/// For each coordinate. Beyond that the smaller half of them is replaced by a box.
const MAX_GENERATORS: usize = 192;

/// The centre plus any multiple of each generator from -1 to 1.
#[derive(Persist)]
pub struct Transient {
    centre: Vector,
    generators: Vec<Vector>,
    /// For each coordinate, at least the sum of its magnitudes in all of those.
    extents: Vector,
}

fn as_transient(symbol: &Symbol) -> Option<(&Transient, usize)> {
    let Meaning::Head { region: Some((region, index)), .. } = &symbol.meaning else { return None };
    Some(((&**region as &dyn std::any::Any).downcast_ref()?, *index))
}

/// The form with the definitions of its symbols in their places, as long as those lead to a transient.
fn unfolded(form: &Form) -> Form {
    let is_defined = |symbol: &Symbol| matches!(symbol.meaning, Meaning::Defined(_));
    let hides = |inner: &Form| inner.reaches(&|symbol| as_transient(symbol).is_some(), &is_defined, &mut 64);
    let mut form = form.clone();
    for _ in 0..256 {
        let next = form.terms().iter().find_map(|(symbol, _)| match &symbol.meaning {
            Meaning::Defined(inner) if hides(inner) => Some(form.substituted(symbol, inner)),
            _ => None,
        });
        let Some(next) = next else { break };
        form = next;
    }
    form
}

impl Transient {
    /// One that holds some finite values together.
    pub fn around(values: &[Valued]) -> Option<Transient> {
        let mut forms: Vec<Form> = values.iter().map(|value| unfolded(&value.form)).collect();
        let mut symbols: Vec<Symbol> = forms.iter().flat_map(Form::terms).map(|term| term.0.clone()).collect();
        symbols.sort_by_key(Symbol::key);
        symbols.dedup_by_key(|symbol| symbol.key());
        let earlier = symbols.iter().find_map(as_transient).map(|found| found.0);
        let mut rows = vec![Vector::from_elem(0.0, earlier.map_or(0, Region::dimension)); forms.len()];
        let mut generators = Vec::new();
        // Each symbol is taken with the middles of its coefficients, and what that leaves out goes to the constants.
        for symbol in &symbols {
            let member = as_transient(symbol).filter(|found| earlier.is_some_and(|own| std::ptr::eq(own, found.0)));
            let middle = Real::exact(symbol.range.midpoint());
            let radius = Real::exact((symbol.range - middle).magnitude());
            let mut generator = Vector::new();
            for (form, row) in forms.iter_mut().zip(&mut rows) {
                let (whole, weight) = (form.coefficient(symbol), form.coefficient(symbol).midpoint());
                form.constant = form.constant + (whole - Real::exact(weight)) * symbol.range;
                match member {
                    Some((_, index)) => row[index] = weight,
                    None => {
                        form.constant = form.constant + Real::exact(weight) * middle;
                        generator.push((Real::exact(weight.abs()) * radius).hi.copysign(weight));
                        form.constant = form.constant + roundings(1, generator[generator.len() - 1].abs());
                    }
                }
            }
            generators.extend(member.is_none().then_some(generator));
        }
        if let Some(earlier) = earlier {
            generators.extend(earlier.generators.iter().map(|own| rows.iter().map(|row| dot(row, own)).collect()));
            for (form, row) in forms.iter_mut().zip(&rows) {
                form.constant = form.constant + Real::exact(dot(row, &earlier.centre)) + earlier.errors(row);
            }
        }
        let size = |generator: &Vector| generator.iter().map(|entry| entry.abs()).sum::<f64>();
        if generators.len() > MAX_GENERATORS * forms.len() {
            generators.sort_by(|a, b| size(b).total_cmp(&size(a)));
            for small in generators.split_off(generators.len() / 2) {
                forms
                    .iter_mut()
                    .zip(small)
                    .for_each(|(form, own)| form.constant = form.constant + Real::new(-own.abs(), own.abs()));
            }
        }
        let centre: Vector = forms.iter().map(|form| form.constant.midpoint()).collect();
        for (index, form) in forms.iter().enumerate() {
            let radius = (form.constant - Real::exact(centre[index])).magnitude();
            generators.push((0..forms.len()).map(|own| if own == index { radius } else { 0.0 }).collect());
        }
        let extent = |index: usize| {
            let total: f64 = generators.iter().chain([&centre]).map(|own| own[index].abs()).sum();
            (Real::exact(total) + roundings(generators.len() + 1, total)).hi
        };
        let extents: Vector = (0..forms.len()).map(extent).collect();
        let is_sane = forms.iter().all(|form| !form.constant.is_empty()) && extents.iter().all(|&own| own < 1e200);
        is_sane.then_some(Transient { centre, generators, extents })
    }

    /// The errors of the products of a row with the centre and all the generators, and of their sum.
    fn errors(&self, row: &[f64]) -> Real {
        let size = row.iter().zip(&self.extents).map(|(weight, extent)| weight.abs() * extent).sum();
        roundings(2 * row.len() + self.generators.len() + 2, size)
    }
}

/// The errors of some roundings to nearest, of numbers up to some size.
fn roundings(count: usize, size: f64) -> Real {
    let error = (count + 1) as f64 * f64::EPSILON * size + 1e-290;
    Real::new(-error, error)
}

impl Region for Transient {
    fn bound(&self, coefficients: &[Real]) -> Real {
        let row: Vector = coefficients.iter().map(|own| own.midpoint()).collect();
        let radius: f64 = self.generators.iter().map(|own| dot(&row, own).abs()).sum();
        let left_out = coefficients.iter().zip(&row).zip(&self.extents);
        left_out.fold(
            Real::exact(dot(&row, &self.centre)) + Real::new(-radius, radius) + self.errors(&row),
            |sum, ((whole, middle), extent)| sum + (*whole - Real::exact(*middle)) * Real::new(-extent, *extent),
        )
    }

    fn dimension(&self) -> usize {
        self.centre.len()
    }

    fn save_region(self: Arc<Self>, saver: &mut sextant_channels::persist::Saver) {
        saver.put_tagged(&self);
    }
}
