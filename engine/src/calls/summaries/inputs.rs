//! The objects that a call can reach, and which of them a summary can speak of.

use sextant_ir::FuncId;
use sextant_memory::access::fixed;
use sextant_memory::calls::reach;
use sextant_memory::{Base, Context, InitialPointees, Memory};

use crate::control::Control;

/// A call that reaches a variable of a deeper activation than this would need ever new names.
const MAX_LEVEL: u32 = 1;

/// All that a call can reach in a state, as far as the text and the pointers show.
pub fn closure(
    control: &Control,
    pointees: &mut InitialPointees,
    memory: &Memory,
    function: FuncId,
    mut roots: Vec<Base>,
) -> Vec<Base> {
    let given = roots.clone();
    roots.extend(escaped(control, memory).chain([control.cx.bases.of_function(function)]));
    roots.extend(control.cx.tasks.iter().flat_map(|tasks| tasks.controls()));
    roots.extend(fixed::objects(&control.cx));
    let names = |function, found: &mut Vec<Base>| {
        let names = control.graph.names(function);
        found.extend(names.statics.iter().map(|&variable| control.cx.bases.of_variable(variable)));
        found.extend(names.functions.iter().map(|&callee| control.cx.bases.of_function(callee)));
    };
    let is_alive = |base| is_alive(control, FuncId(u32::MAX), base, memory) || given.contains(&base);
    reach::closure(memory, &control.cx, roots, pointees, is_alive, names)
}

/// The locals whose addresses a handler may hand to any code.
pub fn escaped<'a>(control: &'a Control, memory: &'a Memory) -> impl Iterator<Item = Base> + 'a {
    let all = control.cx.tasks.iter().flat_map(|tasks| tasks.escaped());
    all.filter(|&base| {
        control.cx.bases.activation_of(base).is_some() && is_alive(control, FuncId(u32::MAX), base, memory)
    })
}

/// Whether an object exists for the callers of a function. A summary that other calls share may have left a pointer
/// to one of their locals, which no run follows.
pub fn is_alive(control: &Control, callee: FuncId, base: Base, memory: &Memory) -> bool {
    control.cx.bases.activation_of(base).is_none_or(|(function, level)| {
        function != callee
            && (level < control.stack.calls_of(function) || control.cx.is_shared(base) && !memory.is_initial(base))
    })
}

/// Whether a summary can speak of an object. Shape analysis and recursion rename theirs.
pub fn is_fit(cx: &Context, base: Base) -> bool {
    let is_renamed = |(_, level)| level > MAX_LEVEL || cx.bases[base].is_weak;
    !cx.is_tracked(base) && !cx.bases.activation_of(base).is_some_and(is_renamed)
}
