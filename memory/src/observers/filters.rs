//! The filters that the report lists. The domains recognize them, and their bounds are read from the final invariant.

use std::sync::Arc;

use sextant_channels::{Cycle, Meaning, Step, Symbol};

use crate::context::Context;
use crate::state::Memory;

/// This must be a part of the invariant of the loop of `cycle`.
pub fn note(memory: &Memory, cx: &mut Context, cycle: &Cycle) {
    note_lost(cx, cycle);
    let (known, view) = (cx.shared.recurrences.borrow(), memory.numbers.view(&cx.shared));
    for &(var, _) in cycle.heads.borrow().iter() {
        let Some(filter) = known.get(&var.id).filter(|filter| filter.output == var) else { continue };
        // Another is what an early pass took for the whole of a larger one.
        if filter.variables.iter().all(|other| known.get(&other.id).is_some_and(|own| Arc::ptr_eq(own, filter))) {
            let values = view.variable(var);
            let bound = cx.findings.filters.get(&var).map_or(values, |earlier| earlier.1.join(&values));
            cx.findings.filters.insert(var, (filter.clone(), bound));
        }
    }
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
