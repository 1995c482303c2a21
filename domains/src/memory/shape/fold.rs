//! Folding: a node that no variable names becomes a summary, and two summaries in a row become one.
//!
//! What is left are the nodes that variables point to and those where the ways to them part, so a program has finitely
//! many folded graphs as long as its structures fit their skeletons.

use sextant_channels::{Reach, Term};

use super::super::{Base, Word};
use super::conditions::Child;
use super::graph::{Graph, Pointer};
use super::record::{BACK, HOLE, LENGTH};
use super::skeleton::Skeleton;
use super::{End, Part, Rewriter, Role, Summary};

/// A node that is to be folded although variables point to it. They then point to an end of a summary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Closing {
    pub node: Base,
    pub skeleton: usize,
    pub end: End,
}

/// How a node is an instance of a skeleton.
struct Instance {
    skeleton: usize,
    variant: usize,
    children: Vec<Child>,
    hole: Word,
    back: Word,
    /// The pointers to it that are to point to the last end.
    backwards: Vec<Pointer>,
    /// Its pointers to blocks that it alone owns.
    owned: Vec<Pointer>,
}

impl Rewriter<'_, '_> {
    pub(super) fn fold(&mut self, closings: &[Closing]) -> Reach {
        loop {
            let graph = self.review()?;
            let summaries = self.m.memory.heap().summaries.clone();
            let as_instance = |&node: &Base| Some((node, self.instance(&graph, node, closings)?));
            if let Some((node, instance)) = graph.blocks.iter().find_map(as_instance) {
                self.wrap(node, &instance)?;
            } else if let Some(empty) = summaries.iter().find(|summary| self.lengths(summary).hi <= 0) {
                self.take_empty(empty)?;
            } else if let Some((upper, lower)) =
                summaries.iter().find_map(|own| Some((*own, self.sequel(&graph, own)?)))
            {
                self.concatenate(upper, &lower)?;
            } else {
                return Ok(());
            }
            self.m.cx.abstract_steps += 2;
        }
    }

    fn instance(&self, graph: &Graph, node: Base, closings: &[Closing]) -> Option<Instance> {
        let closing = closings.iter().find(|closing| closing.node == node);
        if closing.is_none() && graph.to(node).any(|pointer| pointer.is_root)
            || self.m.memory.exposed.get(node.0).is_some()
        {
            return None;
        }
        let mut skeletons = self.catalog.skeletons_of(self.m.cx.bases[node].ty);
        skeletons.find_map(|(index, skeleton)| {
            let end = match closing {
                Some(closing) if closing.skeleton != index => return None,
                closing => closing.map(|closing| closing.end),
            };
            let instance =
                (0..skeleton.variants.len()).find_map(|variant| self.outwards(graph, node, index, variant))?;
            self.inwards(graph, node, skeleton, instance, end)
        })
    }

    /// Sorts the pointers of a node into children, at most one hole, and data.
    fn outwards(&self, graph: &Graph, node: Base, index: usize, variant: usize) -> Option<Instance> {
        let (skeleton, memory, cx) = (&self.catalog.skeletons[index], &*self.m.memory, &*self.m.cx);
        let (links, is_overlaid) = (&skeleton.variants[variant], skeleton.variants.len() > 1);
        let back = skeleton.back.map_or(Some(Word::ZERO), |back| memory.link(cx, node, back.at, false))?;
        let as_parent = skeleton.back.map_or(Word::ZERO, |back| Word { bits: back.to, base: node });
        let (mut children, mut hole, mut owned) = (Vec::new(), None, Vec::new());
        for &at in links {
            let word =
                memory.link(cx, node, at, is_overlaid).filter(|word| !is_overlaid || word.base != Base::DANGLING)?;
            children.push(match memory.summary_at(word.base) {
                _ if word == Word::ZERO && !skeleton.is_linear() => Child::Null,
                Some((child, End::First))
                    if (child.skeleton, child.has_hole) == (index, false)
                        && graph.to(child.first).count() == 1
                        && self.outward(&child, BACK) == as_parent =>
                {
                    Child::Whole(child)
                }
                _ if hole.replace(word).is_some() => return None,
                _ => Child::Hole,
            });
        }
        let is_data =
            |pointer: &&Pointer| !links.contains(&pointer.at) && skeleton.back.is_none_or(|b| b.at != pointer.at);
        for pointer in graph.from(node).iter().filter(is_data) {
            let from_nodes = graph.to(pointer.to).filter(|other| !other.is_root).count();
            let is_private = pointer.offset == Some(0)
                && pointer.ty == cx.program.target.pointer()
                && cx.role(pointer.to) == Some(Role::Block)
                && graph.from(pointer.to).is_empty()
                && self.catalog.skeletons_of(cx.class_of(pointer.to)).next().is_none()
                && memory.exposed.get(pointer.to.0).is_none();
            match from_nodes {
                _ if cx.class_of(pointer.to) == Some(skeleton.ty) => return None,
                // A variable that still points to it will let go of it.
                1 if graph.to(pointer.to).count() > 1 => return None,
                1 if is_private => owned.push(*pointer),
                // The node is folded, and what it shares is lost.
                _ => {}
            }
        }
        let hole = hole.unwrap_or(Word::ZERO);
        Some(Instance { skeleton: index, variant, children, hole, back, backwards: Vec::new(), owned })
    }

    /// Accepts an instance if nothing points to the node but one link, and the back pointers of its children.
    fn inwards(
        &self,
        graph: &Graph,
        node: Base,
        skeleton: &Skeleton,
        mut instance: Instance,
        named_end: Option<End>,
    ) -> Option<Instance> {
        let (memory, cx) = (&*self.m.memory, &*self.m.cx);
        let links = &skeleton.variants[instance.variant];
        let is_child = |base| links.iter().any(|&at| graph.at(node, at).is_some_and(|link| link.to == base));
        let mut parent = None;
        for pointer in graph.to(node) {
            let holder = memory.summary_at(pointer.holder).map(|(summary, _)| summary);
            let (is_link, is_back) = match holder {
                _ if pointer.is_root => (named_end == Some(End::First), named_end == Some(End::Last)),
                _ if pointer.holder == node || cx.class_of(pointer.holder) != Some(skeleton.ty) => return None,
                Some(summary) if summary.skeleton != instance.skeleton => return None,
                Some(_) => (pointer.at == HOLE, pointer.at == BACK && is_child(pointer.holder)),
                None => (
                    skeleton.links().any(|at| at == pointer.at),
                    skeleton.back.is_some_and(|back| back.at == pointer.at) && is_child(pointer.holder),
                ),
            };
            if is_back && skeleton.back.is_some_and(|back| pointer.offset == Some(back.to)) {
                instance.backwards.push(*pointer);
                continue;
            }
            let last = holder.map_or(pointer.holder, |summary| summary.last);
            if !is_link || pointer.offset != Some(skeleton.entry) || !pointer.is_root && parent.replace(last).is_some()
            {
                return None;
            }
        }
        // Pointers in both directions are what tells a doubly linked list from a tree.
        let fits = match skeleton.back {
            _ if named_end.is_some() || skeleton.is_linear() && skeleton.back.is_none() => true,
            Some(_) => parent.map_or(!instance.backwards.is_empty(), |parent| parent == instance.back.base),
            None => parent.is_some_and(|parent| parent != instance.hole.base),
        };
        fits.then_some(instance)
    }

    /// Replaces a node and its whole children by one summary.
    fn wrap(&mut self, node: Base, instance: &Instance) -> Reach {
        let catalog = self.catalog.clone();
        let (skeleton, hole) =
            (&catalog.skeletons[instance.skeleton], instance.children.iter().position(|c| *c == Child::Hole));
        let mut summary =
            Summary { has_hole: hole.is_some(), ..self.new_summary(instance.skeleton, self.m.cx.origin(node)) };
        for definition in catalog.held(instance.skeleton, u64::MAX) {
            let mut rules = definition.rules.iter().filter(|rule| rule.variant == instance.variant);
            let found = rules.find_map(|rule| {
                let first = self.witness(definition, rule, node, &instance.children)?;
                let last =
                    hole.map_or(Some(Vec::<Term>::new()), |hole| self.operands(&rule.arguments[hole], node, &first))?;
                Some((first, last))
            });
            if let Some((first, last)) = found
                && self.set_numbers(summary.first, definition, End::First, &first)?
                && self.set_numbers(summary.first, definition, End::Last, &last)?
            {
                summary.holds |= definition.bit;
            }
        }
        self.point(summary.first, HOLE, instance.hole)?;
        self.point(summary.first, BACK, instance.back)?;
        let fields = skeleton.variants[instance.variant].iter().copied().chain(skeleton.back.map(|back| back.at));
        fields.into_iter().try_for_each(|at| self.point(node, at, Word::ZERO))?;
        for pointer in &instance.owned {
            let part = self.part(&summary, Part::Owned(pointer.at, self.m.cx.bases[pointer.to].ty), pointer.to);
            self.m.duplicate(pointer.to, part)?;
            self.repoint(pointer.to, part);
            self.drop_block(pointer.to);
        }
        let nodes = self.part(&summary, Part::Nodes(instance.variant), node);
        self.m.duplicate(node, nodes)?;
        for pointer in &instance.backwards {
            self.point(pointer.holder, pointer.at, Word { bits: pointer.offset.unwrap_or(0), base: summary.last })?;
        }
        self.repoint(node, summary.first);
        self.drop_block(node);
        let children =
            || instance.children.iter().filter_map(|c| if let Child::Whole(own) = c { Some(own) } else { None });
        let mut length = self.m.int(1);
        for child in children() {
            let own = self.length(child);
            length = self.sum(length, own);
        }
        self.set(summary.first, LENGTH, length)?;
        for child in children() {
            self.share_parts(child, &summary)?;
            self.drop_summary(child);
        }
        self.update(summary)
    }

    /// The summary in the hole of another, if nothing else points to where they meet.
    fn sequel(&self, graph: &Graph, upper: &Summary) -> Option<Summary> {
        let (lower, end) = self.m.memory.summary_at(self.outward(upper, HOLE).base)?;
        let has_back = self.catalog.skeletons[upper.skeleton].back.is_some();
        let fits = (lower.skeleton, end) == (upper.skeleton, End::First)
            && lower.family != upper.family
            && self.outward(&lower, HOLE).base != upper.first
            && graph.to(lower.first).count() == 1
            && (!has_back || self.outward(&lower, BACK).base == upper.last && graph.to(upper.last).count() == 1);
        fits.then_some(lower)
    }

    fn concatenate(&mut self, mut upper: Summary, lower: &Summary) -> Reach {
        let catalog = self.catalog.clone();
        for definition in catalog.held(upper.skeleton, upper.holds) {
            let middle = self.numbers(&upper, definition, End::Last);
            if self.satisfies(lower, definition, &middle) {
                let last = self.numbers(lower, definition, End::Last);
                self.set_numbers(upper.first, definition, End::Last, &last)?;
            } else {
                upper.holds &= !definition.bit;
            }
        }
        let lengths = [&upper, lower].map(|summary| self.length(summary));
        let length = self.sum(lengths[0], lengths[1]);
        self.set(upper.first, LENGTH, length)?;
        self.point(upper.first, HOLE, self.outward(lower, HOLE))?;
        self.share_parts(lower, &upper)?;
        self.repoint(lower.last, upper.last);
        self.drop_summary(lower);
        self.update(Summary { has_hole: lower.has_hole, ..upper })
    }
}
