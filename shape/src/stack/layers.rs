//! Which level of the stack each vertex goes with. Any choice is sound, and this one makes layers that repeat.
//!
//! A vertex that frames point to goes with the oldest of them that is next to all the others. The rest goes with the oldest
//! frame that leads to it. What many levels point to goes with none.

use hashbrown::HashMap;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::word::Word;

use super::definition::Side;
use super::{Stacks, intern, layout};
use crate::calls::Boundary;
use crate::graph::edges::{Graph, Pointer};
use crate::graph::heap::Heap;
use crate::graph::names::Role;
use crate::rewriting::population;
use crate::rewriting::rewriter::Rewriter;

pub(super) struct Layers<'a> {
    pub graph: &'a Graph,
    /// The frames and the records, from the top.
    pub levels: Vec<Base>,
    owners: HashMap<Base, Option<usize>>,
}

impl<'a> Layers<'a> {
    pub fn of(r: &Rewriter, graph: &'a Graph, levels: Vec<Base>) -> Layers<'a> {
        let (heap, mut holders) = (Heap::of(r.m.memory), HashMap::new());
        for (index, &level) in levels.iter().enumerate() {
            let locals = graph.from(level).iter().filter(|own| layout::leads_to_local(r, own)).map(|own| own.to);
            holders.extend(locals.chain([level]).map(|base| (base, index)));
        }
        let mut owners: HashMap<_, _> = holders.iter().map(|(&base, &index)| (base, Some(index))).collect();
        let is_frame = |index: &usize| r.role(levels[*index]) == Some(Role::Frame);
        for vertex in population::vertices(r).into_iter().filter(|own| !holders.contains_key(own)) {
            let inwards = Vec::from_iter(graph.pointers.iter().filter(|own| heap.vertex(own.to) == vertex));
            let near = Vec::from_iter(inwards.iter().filter_map(|own| holders.get(&own.holder)).copied());
            if r.role(vertex) == Some(Role::Port) {
                owners.insert(vertex, holders.get(&layout::behind(r, vertex, layout::NEXT)).copied());
            } else if inwards.iter().any(|own| own.is_mention) {
                owners.insert(vertex, None);
            } else if near.iter().any(is_frame) {
                let is_between = |index: &usize| near.iter().all(|other| other.abs_diff(*index) <= 1);
                owners.insert(vertex, near.iter().copied().filter(is_frame).filter(is_between).max());
            }
        }
        for index in (0..levels.len()).rev().filter(is_frame) {
            let may_have = |to| owners.get(&heap.vertex(to)).is_none_or(|&owner| owner == Some(index));
            let own = graph.reach(heap, [levels[index]], |own| !own.is_mention && may_have(own.to));
            owners.extend(own.into_iter().map(|base| (base, Some(index))));
        }
        Layers { graph, levels, owners }
    }

    pub fn owner(&self, r: &Rewriter, base: Base) -> Option<usize> {
        *self.owners.get(&Heap::of(r.m.memory).vertex(base))?
    }

    /// The level next to one, unless that is the last.
    pub fn neighbour(&self, index: usize, side: Side) -> Option<usize> {
        if side == Side::Top { index.checked_sub(1) } else { Some(index + 1).filter(|&own| own < self.levels.len()) }
    }

    /// The vertices of a layer, from its frame on. Equal layers have them in the same order.
    pub fn members(&self, r: &Rewriter, index: usize) -> Vec<Base> {
        let is_inside = |own: &Pointer| !own.is_mention && self.owner(r, own.to) == Some(index);
        self.graph.reach(Heap::of(r.m.memory), [self.levels[index]], is_inside)
    }

    /// Whether a pointer comes to a level from a side. Above the first is the anchor, and beneath the last are the
    /// variables outside the recursion.
    pub fn comes_from(&self, r: &Rewriter, pointer: &Pointer, index: usize, side: Side) -> bool {
        match self.neighbour(index, side) {
            Some(neighbour) => self.owner(r, pointer.holder) == Some(neighbour),
            None if (pointer.holder == Boundary::of(r.m.cx).anchor) != (side == Side::Top) => false,
            None => pointer.is_root && !Stacks::is_own(r.m.cx, pointer.holder),
        }
    }

    /// The addresses in a level that its neighbour at a side has. A record has fixed their order, and else the vertices do.
    pub fn entering(&self, r: &Rewriter, index: usize, side: Side) -> Vec<Word> {
        let (heap, is_record) = (Heap::of(r.m.memory), |index: usize| r.role(self.levels[index]) == Some(Role::Stack));
        let targets =
            if is_record(index) { layout::ports(r, self.levels[index], side) } else { self.members(r, index) };
        let rank = |word: &Word| targets.iter().position(|&own| own == heap.vertex(word.base));
        let words = match self.neighbour(index, side).filter(|&own| is_record(own)) {
            Some(from) => layout::wires(r, self.levels[from], side.opposite()).unwrap_or_default(),
            None => {
                let pointers = self.graph.pointers.iter().filter(|own| self.comes_from(r, own, index, side));
                let mut words = Vec::from_iter(pointers.filter_map(|own| word_of(r, own)));
                words.sort_by_key(|word| (rank(word), heap.vertex(word.base) != word.base, word.bits));
                words
            }
        };
        let mut distinct = Vec::new();
        words.into_iter().filter(|word| rank(word).is_some()).for_each(|word| _ = intern(&mut distinct, word));
        distinct
    }
}

/// What a pointer holds, if it is exact and a rule can say so.
pub(super) fn word_of(r: &Rewriter, pointer: &Pointer) -> Option<Word> {
    let is_plain = !pointer.is_mention && pointer.ty == r.m.cx.program.target.pointer();
    is_plain.then(|| layout::link(r, pointer.holder, pointer.at))?
}
