//! What the failed checks of a pass depend on, which tells whether narrowing the loop's invariant may remove one.
//!
//! A wrong answer costs time or an alarm, never soundness.

use hashbrown::{HashMap, HashSet};

use crate::value::Real;
use crate::{Cycle, Fact, Form, Meaning, Number, Sort, Step, Symbol, is_saturation, outward};

/// The values that the failed checks were made on.
#[derive(Debug, Default, Persist)]
pub struct Suspects {
    pub forms: Vec<Form>,
    /// How many failures they account for.
    pub failures: u64,
}

impl Suspects {
    /// Whether one of them comes, in any number of iterations, from a range that could be much tighter.
    pub fn may_tighten(&self, cycle: &Cycle) -> bool {
        // The limits of a saturation may have been taken early.
        let may_tighten = |symbol: &Symbol, step: Option<&Step>| {
            step.map_or_else(|| !symbol.is_int && is_saturation(symbol), |step| is_loose(step, cycle))
        };
        self.trace(cycle, true, may_tighten).is_none()
    }

    /// Whether one of them comes from a variable whose range at the head is wider than any iteration needs.
    pub fn are_loose(&self, cycle: &Cycle) -> bool {
        self.trace(cycle, true, |_, step| step.is_some_and(|step| is_loose(step, cycle))).is_none()
    }

    /// The symbols that they come from, as far back as the last saturation, if that is known.
    pub fn origins(&self, cycle: &Cycle) -> Option<HashSet<Number>> {
        self.trace(cycle, false, |_, _| false)
    }

    /// Gives up at a symbol that `ends` the search or whose past is not known.
    ///
    /// A load at an imprecise offset does not name its cells. A float that has just its range, and that an iteration
    /// may leave as it is, is most likely one of them, as in a delay line.
    fn trace(
        &self,
        cycle: &Cycle,
        guesses_loads: bool,
        ends: impl Fn(&Symbol, Option<&Step>) -> bool,
    ) -> Option<HashSet<Number>> {
        let steps = cycle.steps();
        let by_head: HashMap<_, &Step> = steps.iter().map(|step| (step.head.number, step)).collect();
        let bounds = |symbol: &Symbol| [symbol.range.lo, symbol.range.hi].map(f64::to_bits);
        let is_cell = |step: &&Step| {
            guesses_loads
                && !step.head.is_int
                && step.updates.iter().any(|own| own.gain == Real::ONE && own.rest.is_zero())
        };
        let cells: HashMap<_, &Step> = steps.iter().filter(is_cell).map(|step| (bounds(&step.head), step)).collect();
        let (mut pending, mut seen, mut tested) = (Vec::<Symbol>::new(), HashSet::new(), Vec::new());
        let add = |pending: &mut Vec<Symbol>, form: &Form| pending.extend(form.terms().iter().map(|t| t.0.clone()));
        self.forms.iter().for_each(|form| add(&mut pending, form));
        while let Some(symbol) = pending.pop() {
            if !seen.insert(symbol.number) {
                continue;
            }
            match (&symbol.meaning, by_head.get(&symbol.number).copied()) {
                (_, step) if ends(&symbol, step) => return None,
                (_, Some(step)) => add(&mut pending, &step.value.form),
                (Meaning::Head { .. }, None) => return None,
                (Meaning::Unknown, _) => pending.extend(cells.get(&bounds(&symbol)).map(|step| step.head.clone())),
                (Meaning::Of(operands), _) if operands.is_empty() => return None,
                _ if !symbol.is_int && is_saturation(&symbol) => continue,
                (Meaning::Choice { junction, .. }, _) => {
                    for fact in junction.conditions.iter().flatten() {
                        match &**fact {
                            Fact::Relation(form, _) => add(&mut pending, form),
                            Fact::Value(number, _) => match by_head.get(number) {
                                Some(step) => pending.push(step.head.clone()),
                                None => tested.push(*number),
                            },
                            Fact::Side(..) => {}
                        }
                    }
                }
                _ => {}
            }
            symbol.meaning.each_form(|form| add(&mut pending, form));
        }
        seen.extend(tested);
        Some(seen)
    }
}

fn is_loose(step: &Step, cycle: &Cycle) -> bool {
    let margin = if step.var.sort == Sort::Int { 0.0 } else { 2.0 * cycle.margin() * step.head.range.magnitude() };
    (0..2).any(|side| {
        let reached = outward(step.back, side).max(outward(step.initial, side));
        step.bound(side, true).unwrap_or(reached).min(reached) + margin < outward(step.head.range, side)
            || !reached.is_finite()
    })
}
