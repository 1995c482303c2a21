//! Which calls are for a table or a stack, by what their functions do with linked blocks.

use hashbrown::HashMap;
use sextant_ir::FuncId;
use sextant_memory::Context;
use sextant_shape::{Heap, Shapes};

use crate::control::Control;
use crate::interpreter::Callsite;
use crate::partitioning::State;
use crate::preanalysis::heap_use::HeapUse;

/// A recursion that builds a structure is followed for this many calls that need not be made.
const UNDECIDED_LEVELS: u32 = 2;

/// Those of the functions that have been asked for.
#[derive(Default)]
pub struct HeapUses(HashMap<FuncId, HeapUse>);

impl HeapUses {
    pub fn of(&mut self, Control { cx, graph, .. }: &Control, function: FuncId) -> HeapUse {
        *self.0.entry(function).or_insert_with(|| HeapUse::of(cx.program, graph, Shapes::of(cx).catalog(), function))
    }

    /// Whether a function that has been called may walk the blocks of shape analysis. Those are folded long before a
    /// recursion is deep, so a deep one goes round a cycle.
    pub fn walks_blocks(&self, cx: &Context, function: FuncId) -> bool {
        Shapes::counts(cx)[0] > 0 && self.0.get(&function).is_some_and(|own| own.follows_links)
    }

    /// Whether a call is one for a table or a stack, if it `can_be_followed` in its context or not.
    pub fn needs_fixpoints(
        &mut self,
        control: &Control,
        callsite: Callsite,
        state: &State,
        can_be_followed: bool,
    ) -> bool {
        let (Callsite { function, level, .. }, cx) = (callsite, &control.cx);
        if Shapes::of(cx).is_suspended || !cx.restricts.is_idle() {
            return false;
        }
        let HeapUse { is_recursive, follows_links, .. } = self.of(control, function);
        let has_segments = state.partitions().any(|own| Heap::of(&own.memory).has_segments());
        follows_links && (is_recursive || level > 0) && has_segments
            || follows_links && level >= UNDECIDED_LEVELS && control.stack.has_split()
            || level > 0 && !can_be_followed && (follows_links || state.partitions().any(|own| own.memory.has_graph()))
    }
}
