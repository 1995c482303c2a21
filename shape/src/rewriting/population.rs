//! The number of live nodes of each type, as a variable of its own.
//!
//! It is the sum of the lengths and the blocks of a graph. An octagon cannot keep a sum, but it does relate this
//! variable to a counter of the program, and that relation survives any walk that splits a structure in several.

use sextant_channels::value::IntRange;
use sextant_channels::{Reach, Term};
use sextant_ir::{BinaryOp, Comparison};
use sextant_memory::objects::base::Base;
use sextant_memory::objects::bases::BaseInfo;
use sextant_memory::objects::block::{Block, Fill, Object};

use crate::graph::heap::Heap;
use crate::graph::names::{Role, Shapes};
use crate::graph::segment::{Class, INTEGER, LENGTH, Part};
use crate::rewriting::rewriter::Rewriter;
use crate::stack::layout;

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
    vertices(r)
        .into_iter()
        .filter(|&base| r.class_of(base) == class || hides(r, base, class) || r.role(base) == Some(Role::Stack))
        .collect()
}

/// Whether the nodes of a segment, or the buckets of a table, may own structures of a class.
fn hides(r: &Rewriter, vertex: Base, class: Class) -> bool {
    let Some((segment, _)) = Heap::of(r.m.memory).segment_at(vertex) else { return false };
    r.parts(&segment).iter().any(|(part, base)| matches!(part, Part::Owned(..)) && r.class_of(*base) == class)
}

/// How many nodes of a class some vertices stand for.
pub(crate) fn sum(r: &mut Rewriter, class: Class, vertices: &[Base]) -> Term {
    let mut sum = r.m.int(0);
    for &vertex in vertices {
        let own = match Heap::of(r.m.memory).segment_at(vertex) {
            _ if r.role(vertex) == Some(Role::Stack) => r.get(vertex, layout::nodes_at(&r.catalog, class)),
            _ if hides(r, vertex, class) => r.m.some_int(IntRange::new(0, INTEGER.max())),
            _ if r.class_of(vertex) != class => continue,
            Some(_) => r.get(vertex, LENGTH),
            None => r.m.int(1),
        };
        sum = r.sum(sum, own);
    }
    sum
}

/// Adds the nodes that a vertex stands for, or subtracts them.
pub(crate) fn recount(r: &mut Rewriter, vertex: Base, op: BinaryOp) -> Reach {
    for class in r.catalog.classes() {
        if r.class_of(vertex) == class || hides(r, vertex, class) {
            let nodes = sum(r, class, &[vertex]);
            count(r, class, op, nodes)?;
        }
    }
    Ok(())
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
