//! The number of live nodes of each type, as a variable of its own.
//!
//! It is the sum of the lengths and the blocks of a graph. An octagon cannot keep a sum, but it does relate this
//! variable to a counter of the program, and that relation survives any walk that splits a structure in several.

use sextant_channels::{Reach, Term};
use sextant_ir::{BinaryOp, Comparison};
use sextant_memory::objects::base::Base;
use sextant_memory::objects::bases::BaseInfo;
use sextant_memory::objects::block::{Block, Fill, Object};

use crate::graph::heap::Heap;
use crate::graph::names::{Role, Shapes};
use crate::graph::segment::{Class, LENGTH};
use crate::rewriting::rewriter::Rewriter;

/// The object that counts a class, unless it forms no structure or is lost.
pub(crate) fn counter(r: &mut Rewriter, class: Class) -> Option<Base> {
    r.catalog.skeletons_of(class).next()?;
    Heap::of(r.m.memory).losses().iter().all(|loss| loss.class != class).then_some(())?;
    let known = Shapes::of(r.m.cx).populations.get(&class).copied();
    known.or_else(|| {
        let zero = Object::new(Block::new(Fill::Zero));
        let info = BaseInfo::external("the number of nodes", zero);
        let base = r.m.cx.bases.add(BaseInfo { size: Some(8), ..info });
        let shapes = Shapes::of_mut(r.m.cx);
        shapes.populations.insert(class, base);
        shapes.roles.insert(base, Role::Population);
        Some(base)
    })
}

/// Adds nodes to a class, or subtracts them.
pub(crate) fn count(r: &mut Rewriter, class: Class, op: BinaryOp, nodes: Term) -> Reach {
    let Some(base) = counter(r, class) else { return Ok(()) };
    let old = r.get(base, LENGTH);
    let new = r.m.math(op, old, nodes);
    r.set(base, LENGTH, new)
}

/// The blocks of a graph, and its segments by their first end.
pub(crate) fn vertices(r: &Rewriter) -> Vec<Base> {
    let heap = Heap::of(r.m.memory);
    let blocks = heap.blocks.iter().copied().filter(|block| r.m.memory.tracked_object(*block).is_some());
    blocks.chain(heap.segments.iter().map(|segment| segment.first)).collect()
}

pub(crate) fn members(r: &Rewriter, class: Class) -> Vec<Base> {
    vertices(r).into_iter().filter(|&base| r.class_of(base) == class).collect()
}

/// How many nodes of a class some vertices stand for.
pub(crate) fn sum(r: &mut Rewriter, class: Class, vertices: &[Base]) -> Term {
    let (members, none) = (Vec::from_iter(vertices.iter().filter(|&&base| r.class_of(base) == class)), r.m.int(0));
    members.into_iter().fold(none, |sum, &member| {
        let own = weight(r, member);
        r.sum(sum, own)
    })
}

/// How many nodes a block or a segment stands for.
pub(crate) fn weight(r: &mut Rewriter, member: Base) -> Term {
    if Heap::of(r.m.memory).segment_at(member).is_some() { r.get(member, LENGTH) } else { r.m.int(1) }
}

/// The number of nodes of a class that are not in some of its members.
pub(crate) fn remainder(r: &mut Rewriter, class: Class, members: &[Base]) -> Option<Term> {
    let base = counter(r, class)?;
    let total = r.get(base, LENGTH);
    let counted = sum(r, class, members);
    Some(r.m.math(BinaryOp::Sub, total, counted))
}

/// Tells the numeric domains that the members of a class are all its nodes.
pub(crate) fn tally(r: &mut Rewriter, class: Class) -> Reach {
    let (Some(rest), zero) = (remainder(r, class, &members(r, class)), r.m.int(0)) else { return Ok(()) };
    r.m.require(Comparison::Eq, rest, zero)
}
