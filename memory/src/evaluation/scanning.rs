//! The two cases of a byte that is fetched from a string: it is the zero at the end, or it lies before that.

use sextant_channels::{Node, Reach, Sort};
use sextant_ir::{Comparison, Place};

use crate::arrays::terminators;
use crate::context::Context;
use crate::evaluation::expressions;
use crate::objects::location::Access;
use crate::state::Memory;
use crate::state::machine::Machine;

impl Memory {
    /// Checks a place that is about to be read. If it may or may not be the end of a string, this state keeps the runs
    /// in which it is before the end, and the others are given.
    pub fn split_at_end(&mut self, cx: &mut Context, place: &Place) -> Reach<Option<Memory>> {
        let mut m = Machine::new(self, cx);
        let location = expressions::locate(&mut m, place, 8, Access::Read)?;
        let Some((offset, end)) = terminators::position(&mut m, &location) else { return Ok(None) };
        if m.proves(Comparison::Lt, offset, end) || m.proves(Comparison::Ge, offset, end) {
            return Ok(None);
        }
        let is_before = m.node(Node::Compare(Comparison::Lt, offset, end), Sort::Int);
        let mut at_end = self.clone();
        let [before, at] = [(&mut *self, true), (&mut at_end, false)]
            .map(|(memory, holds)| memory.numbers.test(is_before, holds, &cx.terms, &cx.shared));
        if before.is_ok() {
            return Ok(at.ok().map(|_| at_end));
        }
        *self = at_end;
        at.map(|_| None)
    }
}
