//! The filters that the report lists. The domains recognize them, and their bounds are read from the final invariant.

use std::sync::Arc;

use sextant_channels::{Cycle, Depth, Facts, Form, Meaning, Recurrence, Step, Symbol, Var, cases};

use crate::context::Context;
use crate::state::Memory;

/// A recurrence that is a part of a loop's invariant.
#[derive(Debug, Persist)]
pub struct Found {
    pub recurrence: Arc<Recurrence>,
    /// The values of its output there.
    pub bound: Facts,
    /// What a unit of its widest input adds to [`Recurrence::input`].
    pub weight: f64,
}

/// This must be a part of the invariant of the loop of `cycle`.
pub fn note(memory: &Memory, cx: &mut Context, cycle: &Cycle) {
    note_lost(cx, cycle);
    let (known, view) = (cx.shared.recurrences.borrow(), memory.numbers.view(&cx.shared));
    for &(var, _) in cycle.heads.borrow().iter() {
        let Some(filter) = known.get(&var.id).filter(|filter| filter.output == var) else { continue };
        // Another is what an early pass took for the whole of a larger one.
        if filter.variables.iter().all(|other| known.get(&other.id).is_some_and(|own| Arc::ptr_eq(own, filter))) {
            let values = view.variable(var);
            let earlier = cx.findings.filters.get(&var);
            let bound = earlier.map_or(values, |earlier| earlier.bound.join(&values));
            let weight = weight(filter, &cycle.steps()).or(earlier.map(|earlier| earlier.weight)).unwrap_or(1.0);
            cx.findings.filters.insert(var, Found { recurrence: filter.clone(), bound, weight });
        }
    }
}

/// The domain scales an input so that its greatest coefficient is 1. Where a variable only stores the input, that is
/// the program's own scale.
fn weight(filter: &Recurrence, steps: &[Step]) -> Option<f64> {
    let first = *filter.impulse_response.first().filter(|_| filter.order == filter.variables.len())?;
    let step = |var: &Var| Some(&steps[steps.binary_search_by_key(&var.id, |step| step.var.id).ok()?]);
    let own: Vec<&Step> = filter.variables.iter().map(step).collect::<Option<_>>()?;
    let (heads, values): (Vec<_>, Vec<_>) = own.iter().map(|step| (step.head.clone(), step.value.clone())).unzip();
    let is_input = |symbol: &&Symbol| heads.iter().all(|head| head.number != symbol.number);
    let output = filter.variables.iter().position(|&var| var == filter.output)?;
    let of_case = |forms: &[Form]| {
        heads.iter().any(|head| !forms[output].coefficient(head).contains(0.0)).then_some(())?;
        let greatest = |symbol: &Symbol| {
            let column = forms.iter().map(|form| form.coefficient(symbol).midpoint());
            column.fold(0f64, |greatest, own| if own.abs() > greatest.abs() { own } else { greatest })
        };
        let width = |symbol: &Symbol| greatest(symbol).abs() * symbol.range.magnitude();
        let inputs = forms.iter().flat_map(|form| form.terms()).map(|term| &term.0).filter(is_input);
        let widest = inputs.max_by(|a, b| width(a).total_cmp(&width(b)))?;
        let (weight, direct) = (greatest(widest), forms[output].coefficient(widest).midpoint());
        (weight.is_normal() && (direct - weight * first).abs() <= weight.abs() * 1e-4).then_some(weight)
    };
    cases(&values, &heads, Depth::Linear).iter().find_map(|case| of_case(&case.forms))
}

/// Notes the floats that the invariant has lost, if they feed back through a product or a quotient of variables.
fn note_lost(cx: &mut Context, cycle: &Cycle) {
    let steps = cycle.steps();
    let lost: Vec<&Step> = steps.iter().filter(|step| step.is_lost()).collect();
    let is_lost = |symbol: &Symbol| lost.iter().any(|step| step.head.number == symbol.number);
    let bends = |symbol: &Symbol| {
        let (Meaning::Product(operands, _) | Meaning::Quotient(operands)) = &symbol.meaning else { return false };
        operands.iter().any(|operand| operand.form.reaches(&is_lost, &|_| true, &mut 64))
    };
    let curved = lost.iter().filter(|step| step.value.form.reaches(&bends, &|_| true, &mut 64));
    cx.findings.lost_feedback.extend(curved.map(|step| step.var));
}
