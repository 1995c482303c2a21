//! The number of live nodes of each type, as a variable of its own.
//!
//! It is the sum of the lengths and the blocks of a graph. An octagon cannot keep a sum, but it does relate this
//! variable to a counter of the program, and that relation survives any walk that splits a structure in several.

use sextant_channels::{Reach, Term};
use sextant_ir::{BinaryOp, Comparison};

use super::super::base::BaseInfo;
use super::super::block::{Block, Fill, Object};
use super::super::{Base, BaseKind, Machine};
use super::record::LENGTH;
use super::{Class, Rewriter, Role};

impl Rewriter<'_, '_> {
    /// The object that counts a class, unless it forms no structure or is lost.
    pub(super) fn population(&mut self, class: Class) -> Option<Base> {
        self.catalog.skeletons_of(class).next()?;
        self.m.memory.losses().iter().all(|loss| loss.class != class).then_some(())?;
        let known = self.m.cx.shapes().populations.get(&class).copied();
        known.or_else(|| {
            let zero = Object::new(Block::new(Fill::Zero));
            let info = BaseInfo::new(BaseKind::External("the number of nodes"), zero);
            let base = self.m.cx.bases.add(BaseInfo { size: Some(8), ..info });
            let shapes = self.m.cx.shapes_mut();
            shapes.populations.insert(class, base);
            shapes.roles.insert(base, Role::Population);
            Some(base)
        })
    }

    /// Adds nodes to a class, or subtracts them.
    pub(super) fn count(&mut self, class: Class, op: BinaryOp, nodes: Term) -> Reach {
        let Some(base) = self.population(class) else { return Ok(()) };
        let old = self.get(base, LENGTH);
        let new = self.m.math(op, old, nodes);
        self.set(base, LENGTH, new)
    }

    /// The blocks of a class in a reviewed graph, and its summaries by their first end.
    pub(super) fn members(&self, class: Class) -> Vec<Base> {
        let heap = self.m.memory.heap();
        let blocks = heap.blocks.iter().copied().filter(|block| self.m.memory.objects.get(block.0).is_some());
        let all = blocks.chain(heap.summaries.iter().map(|summary| summary.first));
        all.filter(|&base| self.m.cx.class_of(base) == class).collect()
    }

    /// How many nodes a block or a summary stands for.
    pub(super) fn weight(&mut self, member: Base) -> Term {
        if self.m.memory.summary_at(member).is_some() { self.get(member, LENGTH) } else { self.m.int(1) }
    }

    /// The number of nodes of a class that are not in some of its members.
    pub(super) fn remainder(&mut self, class: Class, members: &[Base]) -> Option<Term> {
        let base = self.population(class)?;
        let total = self.get(base, LENGTH);
        Some(members.iter().fold(total, |rest, &member| {
            let own = self.weight(member);
            self.m.math(BinaryOp::Sub, rest, own)
        }))
    }

    /// Tells the numeric domains that the members of a class are all its nodes.
    pub(super) fn tally(&mut self, class: Class) -> Reach {
        let (Some(rest), zero) = (self.remainder(class, &self.members(class)), self.m.int(0)) else { return Ok(()) };
        self.m.require(Comparison::Eq, rest, zero)
    }
}

impl Machine<'_, '_> {
    /// Notes that a block is about to be freed.
    pub(in crate::memory) fn note_free(&mut self, base: Base) {
        if self.cx.shapes.is_some() && self.cx.role(base) == Some(Role::Block) && self.memory.exists(self.cx, base) {
            let (class, one) = (self.cx.bases[base].ty, self.int(1));
            // A state that has a block and counts none has no run, so anything may be said of it.
            _ = Rewriter::new(self.memory, self.cx).count(class, BinaryOp::Sub, one);
        }
    }
}
