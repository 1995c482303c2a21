//! Whether a state contains concrete runs, as far as the channels can tell.

use fastrand::Rng;
use sextant_channels::value::Real;
use sextant_channels::{Facts, Linear, Network, Shared, Sort, Terms, Var};

use super::concrete::Run;
use super::terms::between;

/// How many random linear forms are bounded, and in how many runs every variable is pinned to its value.
const FORMS: usize = 6;
const PINNED_RUNS: usize = 2;

/// An error says which law is broken.
pub type Verdict<T = ()> = Result<T, String>;

pub struct Judge<'a> {
    pub variables: &'a [Var],
    pub shared: &'a Shared,
    pub random: Rng,
}

pub fn admits(facts: &Facts, value: f64) -> bool {
    match facts {
        Facts::Int(facts) => facts.contains(value as i128),
        Facts::Float(range) => range.contains(value),
    }
}

impl Judge<'_> {
    pub fn contains(&mut self, state: Option<&Network>, runs: &[Run]) -> Verdict {
        let Some(first) = runs.first() else { return Ok(()) };
        let state = state.ok_or_else(|| format!("the state is empty, but a run has {:?}", first.values))?;
        self.ranges(state, runs)?;
        let (view, mut invariants) = (state.view(self.shared), Vec::new());
        for _ in 0..FORMS {
            let form = self.form();
            // The channel speaks only of variables that are surely finite.
            if form.terms().iter().all(|(var, _)| view.variable(*var).real().is_some()) {
                bounds(&form, view.bound_linear(&form), runs)?;
            }
        }
        view.each(|domain| domain.invariants(&mut invariants));
        for invariant in invariants {
            bounds(&invariant.combination, invariant.offset.range() + invariant.range, runs)?;
        }
        (0..PINNED_RUNS).try_for_each(|_| {
            let run = &runs[self.random.usize(..runs.len())];
            self.pin(state.clone(), run)
        })
    }

    fn ranges(&self, state: &Network, runs: &[Run]) -> Verdict {
        for &var in self.variables {
            let facts = state.view(self.shared).variable(var);
            if let Some(run) = runs.iter().find(|run| !admits(&facts, run.value(var))) {
                return Err(format!("{var} is in {facts}, but a run has {:?}", run.values));
            }
        }
        Ok(())
    }

    fn form(&mut self) -> Linear<Var> {
        let first = self.variables[self.random.usize(..self.variables.len())];
        let alike: Vec<Var> = self.variables.iter().copied().filter(|var| var.sort == first.sort).collect();
        (0..self.random.usize(1..=2)).fold(Linear::of(first), |sum, _| {
            let weight = [1.0, -1.0, -1.0, 2.0, -3.0, 0.5][self.random.usize(..6)];
            sum.plus(Real::exact(weight), &Linear::of(alike[self.random.usize(..alike.len())]))
        })
    }

    /// Guards each variable with its value in turn. A false relation then shows as a false range or a contradiction.
    fn pin(&mut self, mut state: Network, run: &Run) -> Verdict {
        let mut order: Vec<Var> = self.variables.iter().copied().filter(|&var| run.value(var).is_finite()).collect();
        self.random.shuffle(&mut order);
        for var in order {
            let (mut terms, value) = (Terms::default(), run.value(var));
            let facts = if var.sort == Sort::Int { Facts::int(value as i128) } else { between(value, value, var.sort) };
            let term = terms.var(var);
            let outcome = state.guard(term, &facts, &terms, self.shared);
            outcome.map_err(|_| format!("pinning {var} empties the state, but a run has {:?}", run.values))?;
            self.ranges(&state, std::slice::from_ref(run)).map_err(|law| format!("once {var} is pinned, {law}"))?;
        }
        Ok(())
    }
}

fn bounds(form: &Linear<Var>, bound: Real, runs: &[Run]) -> Verdict {
    let is_finite = |run: &&Run| form.terms().iter().all(|(var, _)| run.value(*var).is_finite());
    let is_outside = |run: &&Run| form.evaluate(|&var| Real::exact(run.value(var))).meet(bound).is_empty();
    runs.iter().filter(is_finite).find(is_outside).map_or(Ok(()), |run| {
        let terms: Vec<String> = form.terms().iter().map(|(var, weight)| format!("{weight} * {var}")).collect();
        Err(format!("{} is in {bound}, but a run has {:?}", terms.join(" + "), run.values))
    })
}
