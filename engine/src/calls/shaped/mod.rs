//! What the two strategies share that keep the shapes through a recursion: [tables](super::tabulation) and
//! [stacks](super::stacking). Each runs its functions above one *position* of the call stack, whatever the depth of a call.

mod solving;
mod uses;

use hashbrown::HashMap;
use sextant_channels::{Cycle, Widening};
use sextant_ir::{FuncId, SiteId, VarId};
use sextant_memory::{Base, Context, Effects};
use sextant_shape::Shapes;

use crate::control::{CallStack, Control};
use crate::interpreter::Callsite;
use crate::preanalysis::dead;
use crate::settings::Settings;
pub use solving::{Budget, Failures, Fixpoints, Outcome, solve};
pub use uses::HeapUses;

/// How often a bound is joined before it is widened, and how many steps of a widening are then taken at once.
const JOINS: u32 = 2;
const STRIDE: u32 = 2;

/// Does something that is no part of what the program reads and writes.
pub fn unseen<T>(control: &mut Control, action: impl FnOnce(&mut Control) -> T) -> T {
    control.cx.journal.open();
    let result = action(control);
    control.cx.journal.close();
    result
}

pub fn refuse(cx: &mut Context, function: FuncId, cause: &str) {
    let notice =
        format!("the shapes are not followed through the recursion of `{}`: {cause}", cx.program[function].name);
    Shapes::of_mut(cx).notices.insert(notice);
}

/// The widening of an entry or of an exit. It takes long strides, since each step is a run for all that use it.
pub fn strides(cx: &mut Context, settings: &Settings, guesses: Vec<f64>) -> Cycle {
    let mut widening = Widening::new(JOINS, &settings.thresholds).striding(STRIDE);
    widening.guess(guesses);
    Cycle::new(cx.shared.fresh().0 as u64, widening)
}

/// The parameters and the result of a call, each as the caller names it and as the callee does.
pub fn ports(
    cx: &mut Context,
    stack: &CallStack,
    callsite: Callsite,
    position: u32,
) -> (Vec<[Base; 2]>, Option<[Base; 2]>) {
    let Callsite { function, level, body, .. } = callsite;
    let levels = [level, stack.calls_beneath(function, position)];
    let mut names = |&variable| levels.map(|level| cx.bases.in_activation(function, level, variable));
    (body.parameters.iter().chain(&body.variadic).map(&mut names).collect(), body.result.as_ref().map(names))
}

/// Tells the code around a call what that may have done.
pub fn replay(cx: &mut Context, effects: &Effects) {
    cx.journal.merge(effects);
    cx.clock.note_unseen_writes();
}

/// Keeps the effects of a run on the objects that are outside the graph and outlast it.
pub fn keep_lasting(effects: &mut Effects, cx: &Context, stack: &CallStack, position: u32) {
    let is_callee = |(function, level)| level >= stack.calls_beneath(function, position);
    effects.retain(|base| !cx.is_tracked(base) && !cx.bases.activation_of(base).is_some_and(is_callee));
}

/// For each caller so far, what is dead during its calls.
#[derive(Default)]
pub struct DeadVariables(HashMap<FuncId, HashMap<SiteId, Vec<VarId>>>);

impl DeadVariables {
    /// What the current activation does not read again after a call that it makes itself.
    pub fn during(&mut self, cx: &Context, stack: &CallStack, callsite: Callsite) -> Vec<VarId> {
        let Some((caller, _)) = stack.top().filter(|_| callsite.call.is_some()) else { return Vec::new() };
        let body = cx.program[caller].body.as_ref().expect("it is running");
        let all = self.0.entry(caller).or_insert_with(|| dead::during_calls(cx.program, body));
        all.get(&callsite.site).cloned().unwrap_or_default()
    }
}
