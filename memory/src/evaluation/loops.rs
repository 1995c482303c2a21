//! The orders at the head of a loop, which go on to the numeric domains.

use sextant_channels::{Cycle, Order, Reach, Sort, Var};
use sextant_ir::Scalar;

use crate::context::Context;
use crate::objects::block::{Content, Key};
use crate::state::Memory;
use crate::state::machine::Machine;

impl Memory {
    /// Starts a pass over a loop.
    pub fn open(&mut self, cx: &mut Context, cycle: &Cycle) -> Reach {
        cx.clock.begin_pass();
        self.numbers.order(&Order::Open(cycle), &cx.terms, &cx.shared)
    }

    /// Ends a pass over a loop, in the state that comes back to its head.
    pub fn close(&mut self, cx: &mut Context, cycle: &Cycle) -> Reach {
        name_exact_heads(self, cx, cycle)?;
        self.numbers.close(cycle, &cx.shared)?;
        for step in cycle.steps().iter().filter(|step| !step.head.range.includes(step.back)) {
            let updates = || {
                step.updates.iter().map(|u| format!("{} * old + {}", u.gain, u.rest)).collect::<Vec<_>>().join(", or ")
            };
            let limits = [0, 1].map(|side| step.bound(side, false));
            let (old, new) = (step.head.range, step.back);
            tracing::trace!(target: "sextant::unstable", "{} goes from {old} to {new} by {}; limits of {} {limits:?}", cx.name_of(step.var), updates(), step.var);
        }
        Ok(())
    }

    /// Makes this state the next candidate invariant, and says whether a range has shrunk much.
    pub fn guess(&mut self, cx: &mut Context, cycle: &Cycle, is_descending: bool) -> Reach<bool> {
        self.numbers.guess(cycle, is_descending, &cx.shared)
    }

    /// Gives the values of some variables new names, between two iterations that are unrolled.
    pub fn rename(&mut self, cx: &mut Context, variables: &[Var]) -> Reach {
        self.numbers.order(&Order::Rename(variables), &cx.terms, &cx.shared)
    }

    /// The bits in the cell of a float variable, if they are known.
    pub fn exact_float(&self, cx: &Context, var: Var) -> Option<u64> {
        let ((base, Key::Slot(at)), Sort::Float(kind)) = (cx.variables.owner(var), var.sort) else { return None };
        self.block(cx, base).word(at, Scalar::Float(kind), cx.program.target.is_big_endian).map(|word| word.bits)
    }

    pub fn tick(&mut self, cx: &mut Context) -> Reach {
        self.numbers.order(&Order::Tick, &cx.terms, &cx.shared)
    }
}

/// Tells the numeric domains of the loop's variables that a pass has left exact, as the next merge would.
fn name_exact_heads(memory: &mut Memory, cx: &mut Context, cycle: &Cycle) -> Reach {
    for &(var, _) in cycle.heads.borrow().iter() {
        let (base, key @ Key::Slot(at)) = cx.variables.owner(var) else { continue };
        let Some(slot) = memory.block(cx, base).overlapping(at, at + 1).next() else { continue };
        if let Content::Word(word) = slot.content
            && word.is_number()
            && slot.at == at
            && cx.variables.find((base, key, slot.ty)) == Some(var)
        {
            let ty = slot.ty;
            let mut machine = Machine::new(memory, cx);
            let value = machine.word(word, ty);
            machine.assign_var(var, &value)?;
        }
    }
    Ok(())
}
