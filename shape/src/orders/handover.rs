//! Moving all that some static pointers lead to from one state into another, as a lock or a mask passes it between tasks.
//!
//! What moves keeps its graph and its ranges, and no relation.

use sextant_channels::{Reach, Term};
use sextant_ir::{BinaryOp, Scalar};
use sextant_memory::cells::lifetime;
use sextant_memory::context::Context;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::block::Content;
use sextant_memory::objects::word::Word;
use sextant_memory::preemption::ownership;
use sextant_memory::state::Memory;

use crate::graph::edges::Graph;
use crate::graph::heap::Heap;
use crate::graph::names::{Role, Shapes};
use crate::graph::reading;
use crate::rewriting::rewriter::Rewriter;
use crate::rewriting::{population, review};

/// An object and a bit.
pub type Slot = (Base, u64);

/// The part of a graph that some roots lead to.
pub struct Region {
    /// What each holds, unless that is not exact or lies outside, and so is stale wherever the region goes.
    roots: Vec<(Slot, Option<Word>)>,
    /// Its blocks, and its segments by their first end.
    vertices: Vec<Base>,
    /// The other pointers that lead into it.
    pub entries: Vec<(Base, u64, Scalar)>,
}

fn word(r: &Rewriter, (base, at): Slot) -> Option<Word> {
    let target = &r.m.cx.program.target;
    r.m.memory.block(r.m.cx, base).word(at, target.pointer(), target.is_big_endian)
}

/// All the bases that some vertices have.
fn bases(r: &Rewriter, vertices: &[Base]) -> Vec<Base> {
    let segments = vertices.iter().filter_map(|&base| Heap::of(r.m.memory).segment_at(base));
    let others = segments.flat_map(|(own, _)| r.parts(&own).into_iter().map(|part| part.1).chain([own.last]));
    vertices.iter().copied().chain(others).collect()
}

/// The vertices that some slots lead to.
fn reached(memory: &Memory, graph: &Graph, slots: impl IntoIterator<Item = Slot>) -> Vec<Base> {
    let vertex = |base: Base| Heap::of(memory).segment_at(base).map_or(base, |own| own.0.first);
    let (mut pending, mut vertices) =
        (Vec::from_iter(slots.into_iter().filter_map(|(base, at)| graph.at(base, at))), Vec::new());
    while let Some(base) = pending.pop().map(|pointer| vertex(pointer.to)) {
        if !vertices.contains(&base) {
            vertices.push(base);
            pending.extend(graph.from(base));
        }
    }
    vertices
}

impl Region {
    /// Each root says whether it is a follower, which adds no node. The inner error says why the region cannot move.
    pub fn of(memory: &mut Memory, cx: &mut Context, roots: &[(Slot, bool)]) -> Reach<Result<Region, &'static str>> {
        let r = &mut Rewriter::new(memory, cx);
        let graph = review::review(r)?;
        let vertices = reached(r.m.memory, &graph, roots.iter().filter(|own| !own.1).map(|own| own.0));
        let (all, memory, cx) = (bases(r, &vertices), &*r.m.memory, &*r.m.cx);
        let is_known = |base: &Base| all.contains(base) || ownership::is_common(cx, *base);
        let is_inside = |own: &Word| all.contains(&own.base) || !cx.is_tracked(own.base);
        let roots = Vec::from_iter(roots.iter().map(|&(slot, _)| (slot, word(r, slot).filter(is_inside))));
        let can_move = |content: &Content| match content {
            Content::Piece(_) => false,
            Content::Cell(cell) if cell.stamp != 0 => false,
            _ => content.bases().iter().all(is_known),
        };
        let mut contents = all.iter().filter_map(|&base| memory.tracked_object(base)).flat_map(|own| own.0.values());
        let entries = graph.pointers.iter().filter(|own| {
            all.contains(&own.to)
                && !all.contains(&own.holder)
                && !roots.iter().any(|root| root.0 == (own.holder, own.at))
        });
        let entries = Vec::from_iter(entries.map(|own| (own.holder, own.at, own.ty)));
        Ok(
            if !roots.iter().flat_map(|own| own.1).all(|own| is_known(&own.base))
                || !contents.all(|own| can_move(own.2))
            {
                Err("their shape is lost, or one of them points to a local or to a block that is not followed")
            } else if all.iter().any(|&base| Shapes::of(cx).is_of_stack(base)) {
                Err("the pending calls of a recursion point to them")
            } else if all.iter().any(|&base| memory.is_exposed(base)) {
                Err("the address of one is used as a number")
            } else if entries.iter().any(|own| !matches!(Shapes::of(cx).role(own.0), None | Some(Role::Block))) {
                Err("a structure of the task's own leads to them")
            } else {
                Ok(Region { roots, vertices, entries })
            },
        )
    }

    /// The roots that lead to some of the nodes that another leads to, and not to all of them.
    pub fn followers(&self, memory: &Memory, cx: &Context) -> Vec<Slot> {
        let graph = reading::graph(memory, cx);
        let all = Vec::from_iter(self.roots.iter().map(|own| (own.0, reached(memory, &graph, [own.0]))));
        let is_behind = |own: &[Base], other: &[Base]| {
            own.len() < other.len() && own.first().is_some_and(|own| other.contains(own))
        };
        all.iter().filter(|own| all.iter().any(|other| is_behind(&own.1, &other.1))).map(|own| own.0).collect()
    }

    /// The number of its nodes, in the state that it is of.
    pub fn nodes(&self, memory: &mut Memory, cx: &mut Context) -> Term {
        let r = &mut Rewriter::new(memory, cx);
        r.catalog.classes().into_iter().fold(r.m.int(0), |sum, class| {
            let own = population::sum(r, class, &self.vertices);
            r.sum(sum, own)
        })
    }

    /// Gives another state a copy, and sets the roots there that are not stale.
    pub fn copy(&self, from: &Memory, cx: &mut Context, to: &mut Memory) -> Reach<Region> {
        let (mut from, mut vertices) = (from.clone(), self.vertices.clone());
        let theirs = &mut Rewriter::new(&mut from, cx);
        for base in vertices.iter_mut().filter(|own| to.tracked_object(**own).is_some()) {
            let spare = theirs.spare_name(*base, to);
            theirs.rename(std::mem::replace(base, spare), spare)?;
        }
        let (all, roots) = (
            bases(theirs, &vertices),
            Vec::from_iter(self.roots.iter().map(|&(slot, own)| (slot, own.and(word(theirs, slot))))),
        );
        let ours = &mut Rewriter::new(to, cx);
        // The state has a graph even if the region is empty, so that no summary is made of the code that takes it.
        Heap::of_mut(ours.m.memory);
        for &base in &all {
            lifetime::restore(&mut ours.m, base, &from)?;
            ours.m.cx.note_write(base);
        }
        for &base in &vertices {
            match Heap::of(&from).segment_at(base) {
                Some((segment, _)) => Heap::of_mut(ours.m.memory).segments.push(segment),
                None => ours.track(base),
            }
            population::recount(ours, base, BinaryOp::Add)?;
        }
        for &((base, at), word) in &roots {
            word.map_or(Ok(()), |word| ours.point(base, at, word))?;
        }
        Ok(Region { roots, vertices, entries: Vec::new() })
    }

    /// Takes it out of its state, in which nothing else may point to it any more.
    pub fn remove(&self, memory: &mut Memory, cx: &mut Context) -> Reach {
        let r = &mut Rewriter::new(memory, cx);
        self.vertices
            .iter()
            .try_for_each(|&base| population::recount(r, base, BinaryOp::Sub).map(|()| r.drop_vertex(base)))
    }
}

/// A thread is born with the statics of its creator and none of its nodes.
pub fn start_thread(memory: &mut Memory, cx: &mut Context) {
    let counters = Shapes::find(cx).into_iter().flat_map(|own| own.populations.values().copied());
    std::collections::BTreeSet::from_iter(counters).into_iter().for_each(|base| memory.discard(cx, base));
}
