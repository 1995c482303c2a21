//! Guesses for the widenings of a recursion: its integers mostly stay between the arguments that it began with, as the
//! bounds of a bisection do.

use std::collections::BTreeMap;

use sextant_channels::value::IntRange;
use sextant_ir::{FuncId, Scalar};
use sextant_memory::{Context, Location, Machine, Memory};

/// The ends of the hull of each group of related parameters, over some states and an `inner` one. A group may be too large, as where a result
/// is passed in again, so the ends of each parameter count too, but not in a call from the recursion itself, where they move.
pub fn guesses(cx: &mut Context, function: FuncId, level: u32, states: &[&Memory], inner: Option<&Memory>) -> Vec<f64> {
    let (program, mut hulls) = (cx.program, BTreeMap::<Option<u32>, IntRange>::new());
    // These reads are not the program's.
    cx.journal.open();
    let mut own = Vec::new();
    for (index, &state) in states.iter().chain(&inner).enumerate() {
        let mut memory = state.clone();
        for &parameter in program[function].body.iter().flat_map(|body| &body.parameters) {
            let Some(ty @ Scalar::Int(int)) = program.scalar(program[parameter].ty) else { continue };
            let class = cx.settings.packing.variables.get(parameter.index()).and_then(|traits| traits.class);
            let base = cx.bases.in_activation(function, level, parameter);
            let mut m = Machine::new(&mut memory, cx);
            let Some(value) = Location::start(base).read(&mut m, ty).ok().and_then(|datum| datum.value) else {
                continue;
            };
            let range = m.facts(value.term).range();
            if !range.is_empty() && range.hi < int.max() && (range.lo > int.min() || !int.signed) {
                hulls.entry(class).and_modify(|hull| *hull = hull.join(range)).or_insert(range);
                own.extend((index < states.len()).then_some(range));
            }
        }
    }
    cx.journal.close();
    hulls.values().chain(&own).flat_map(|hull| [hull.lo as f64, hull.hi as f64]).collect()
}
