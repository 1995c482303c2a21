//! What the failed checks of a pass depend on, which tells whether narrowing the loop's invariant may remove one.
//!
//! A wrong answer costs time or an alarm, never soundness.

use hashbrown::{HashMap, HashSet};

use crate::{Cycle, Fact, Form, Meaning, Sort, Step, Symbol, is_saturation, outward};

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
        let steps = cycle.steps();
        let by_head: HashMap<_, &Step> = steps.iter().map(|step| (step.head.number, step)).collect();
        let (mut pending, mut seen) = (Vec::<Symbol>::new(), HashSet::new());
        let add = |pending: &mut Vec<Symbol>, form: &Form| pending.extend(form.terms().iter().map(|t| t.0.clone()));
        self.forms.iter().for_each(|form| add(&mut pending, form));
        while let Some(symbol) = pending.pop() {
            if !seen.insert(symbol.number) {
                continue;
            }
            match (&symbol.meaning, by_head.get(&symbol.number)) {
                (_, Some(step)) if is_loose(step, cycle) => return true,
                (_, Some(step)) => add(&mut pending, &step.value.form),
                // The past of these is not known, and the limits of a saturation may have been taken early.
                (Meaning::Head { .. }, None) => return true,
                (Meaning::Of(operands), _) if operands.is_empty() => return true,
                _ if !symbol.is_int && is_saturation(&symbol) => return true,
                (Meaning::Choice { junction, .. }, _) => {
                    for fact in junction.conditions.iter().flatten() {
                        match &**fact {
                            Fact::Relation(form, _) => add(&mut pending, form),
                            Fact::Value(number, _) => pending.extend(by_head.get(number).map(|step| step.head.clone())),
                            Fact::Side(..) => {}
                        }
                    }
                }
                _ => {}
            }
            symbol.meaning.each_form(|form| add(&mut pending, form));
        }
        false
    }
}

fn is_loose(step: &Step, cycle: &Cycle) -> bool {
    let room = if step.var.sort == Sort::Int { 0.0 } else { 2.0 * cycle.room() * step.head.range.magnitude() };
    (0..2).any(|side| {
        let reached = outward(step.back, side).max(outward(step.initial, side));
        step.bound(side, true).unwrap_or(reached).min(reached) + room < outward(step.head.range, side)
            || !reached.is_finite()
    })
}
