//! Folding: a node that no variable names becomes a segment, and two segments in a row become one.
//!
//! What is left are the nodes that variables point to and those where the ways to them part, so a program has finitely
//! many folded graphs as long as its structures fit their skeletons.

use sextant_channels::{Reach, Term};
use sextant_memory::cells::lifetime;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::word::Word;

use crate::definitions::skeleton::Skeleton;
use crate::graph::edges::{Graph, Pointer};
use crate::graph::heap::Heap;
use crate::graph::names::{Role, Shapes};
use crate::graph::reading;
use crate::graph::segment::{BACK, End, HOLE, LENGTH, Part, Segment, null_link};
use crate::rewriting::conditions::Child;
use crate::rewriting::rewriter::Rewriter;
use crate::rewriting::{conditions, review, unfold};

/// A node that is to be folded although variables point to it. They then point to an end of a segment.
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

pub(crate) fn fold(r: &mut Rewriter, closings: &[Closing]) -> Reach {
    loop {
        let graph = review::review(r)?;
        let segments = Heap::of(r.m.memory).segments.clone();
        let as_instance = |&node: &Base| Some((node, instance(r, &graph, node, closings)?));
        if let Some((node, instance)) = graph.blocks.iter().find_map(as_instance) {
            wrap(r, node, &instance)?;
        } else if let Some(empty) = segments.iter().find(|segment| r.lengths(segment).hi <= 0) {
            unfold::take_empty(r, empty)?;
        } else if let Some((upper, lower)) = segments.iter().find_map(|own| Some((*own, sequel(r, &graph, own)?))) {
            concatenate(r, upper, &lower)?;
        } else {
            return Ok(());
        }
        r.m.cx.work.abstract_steps += 2;
    }
}

fn instance(r: &Rewriter, graph: &Graph, node: Base, closings: &[Closing]) -> Option<Instance> {
    let closing = closings.iter().find(|closing| closing.node == node);
    if closing.is_none() && graph.to(node).any(|pointer| pointer.is_root) || r.m.memory.is_exposed(node) {
        return None;
    }
    let mut skeletons = r.catalog.skeletons_of(r.m.cx.bases[node].ty);
    skeletons.find_map(|(index, skeleton)| {
        let end = match closing {
            Some(closing) if closing.skeleton != index => return None,
            closing => closing.map(|closing| closing.end),
        };
        let instance = (0..skeleton.variants.len()).find_map(|variant| outwards(r, graph, node, index, variant))?;
        inwards(r, graph, node, skeleton, instance, end)
    })
}

/// Sorts the pointers of a node into children, at most one hole, and data.
fn outwards(r: &Rewriter, graph: &Graph, node: Base, index: usize, variant: usize) -> Option<Instance> {
    let (skeleton, memory, cx) = (&r.catalog.skeletons[index], &*r.m.memory, &*r.m.cx);
    let (links, is_overlaid) = (&skeleton.variants[variant], skeleton.variants.len() > 1);
    let back = skeleton.back.map_or(Some(Word::ZERO), |back| reading::link(memory, cx, node, back.at, false))?;
    let as_parent = skeleton.back.map_or(Word::ZERO, |back| Word::address(node, back.to));
    let (mut children, mut hole, mut owned) = (Vec::new(), None, Vec::new());
    for &at in links {
        let word = reading::link(memory, cx, node, at, is_overlaid)
            .filter(|word| !is_overlaid || word.base != Base::DANGLING)?;
        children.push(match Heap::of(memory).segment_at(word.base) {
            _ if word == Word::ZERO && !skeleton.is_linear() => Child::Null,
            Some((child, End::First))
                if (child.skeleton, child.has_hole) == (index, false)
                    && graph.to(child.first).count() == 1
                    && r.outward(&child, BACK) == as_parent =>
            {
                Child::Whole(child)
            }
            _ if hole.replace(word).is_some() => return None,
            _ => Child::Hole,
        });
    }
    let is_data = |pointer: &&Pointer| !links.contains(&pointer.at) && skeleton.back.is_none_or(|b| b.at != pointer.at);
    for pointer in graph.from(node).iter().filter(is_data) {
        let from_nodes = graph.to(pointer.to).filter(|other| !other.is_root).count();
        let is_private = pointer.offset == Some(0)
            && pointer.ty == cx.program.target.pointer()
            && Shapes::of(cx).role(pointer.to) == Some(Role::Block)
            && graph.from(pointer.to).is_empty()
            && r.catalog.skeletons_of(Shapes::of(cx).class_of(&cx.bases, pointer.to)).next().is_none()
            && !memory.is_exposed(pointer.to);
        match from_nodes {
            _ if Shapes::of(cx).class_of(&cx.bases, pointer.to) == Some(skeleton.ty) => return None,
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
    r: &Rewriter,
    graph: &Graph,
    node: Base,
    skeleton: &Skeleton,
    mut instance: Instance,
    named_end: Option<End>,
) -> Option<Instance> {
    let (memory, cx) = (&*r.m.memory, &*r.m.cx);
    let links = &skeleton.variants[instance.variant];
    let is_child = |base| links.iter().any(|&at| graph.at(node, at).is_some_and(|link| link.to == base));
    let mut parent = None;
    for pointer in graph.to(node) {
        let holder = Heap::of(memory).segment_at(pointer.holder).map(|(segment, _)| segment);
        let (is_link, is_back) = match holder {
            _ if pointer.is_root => (named_end == Some(End::First), named_end == Some(End::Last)),
            _ if pointer.holder == node || Shapes::of(cx).class_of(&cx.bases, pointer.holder) != Some(skeleton.ty) => {
                return None;
            }
            Some(segment) if segment.skeleton != instance.skeleton => return None,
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
        let last = holder.map_or(pointer.holder, |segment| segment.last);
        if !is_link || pointer.offset != Some(skeleton.entry) || !pointer.is_root && parent.replace(last).is_some() {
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

/// Replaces a node and its whole children by one segment.
fn wrap(r: &mut Rewriter, node: Base, instance: &Instance) -> Reach {
    let catalog = r.catalog.clone();
    let (skeleton, hole) =
        (&catalog.skeletons[instance.skeleton], instance.children.iter().position(|c| *c == Child::Hole));
    let mut segment = Segment { has_hole: hole.is_some(), ..r.new_segment(instance.skeleton, r.origin(node)) };
    for definition in catalog.held(instance.skeleton, u64::MAX) {
        let mut rules = definition.rules.iter().filter(|rule| rule.variant == instance.variant);
        let found = rules.find_map(|rule| {
            let first = conditions::witness(r, definition, rule, node, &instance.children)?;
            let last = hole.map_or(Some(Vec::<Term>::new()), |hole| {
                conditions::values_of(r, &rule.arguments[hole], node, &first)
            })?;
            Some((first, last))
        });
        if let Some((first, last)) = found
            && conditions::set_numbers(r, segment.first, definition, End::First, &first)?
            && conditions::set_numbers(r, segment.first, definition, End::Last, &last)?
        {
            segment.holds |= definition.bit;
        }
    }
    let children = || instance.children.iter().filter_map(|c| if let Child::Whole(own) = c { Some(own) } else { None });
    let nulls =
        instance.children.iter().enumerate().filter(|own| *own.1 == Child::Null && skeleton.variants.len() == 1);
    segment.holds |=
        children().fold(nulls.fold(0, |bits, own| bits | null_link(own.0)), |bits, child| bits & child.holds);
    r.point(segment.first, HOLE, instance.hole)?;
    r.point(segment.first, BACK, instance.back)?;
    let fields = skeleton.variants[instance.variant].iter().copied().chain(skeleton.back.map(|back| back.at));
    fields.into_iter().try_for_each(|at| r.point(node, at, Word::ZERO))?;
    for pointer in &instance.owned {
        let part = r.part(&segment, Part::Owned(pointer.at, r.m.cx.bases[pointer.to].ty), pointer.to);
        lifetime::duplicate(&mut r.m, pointer.to, part)?;
        lifetime::repoint(&mut r.m, pointer.to, part);
        r.drop_block(pointer.to);
    }
    let nodes = r.part(&segment, Part::Nodes(instance.variant), node);
    lifetime::duplicate(&mut r.m, node, nodes)?;
    for pointer in &instance.backwards {
        r.point(pointer.holder, pointer.at, Word::address(segment.last, pointer.offset.unwrap_or(0)))?;
    }
    lifetime::repoint(&mut r.m, node, segment.first);
    r.drop_block(node);
    let mut length = r.m.int(1);
    for child in children() {
        let own = r.length(child);
        length = r.sum(length, own);
    }
    r.set(segment.first, LENGTH, length)?;
    for child in children() {
        r.share_parts(child, &segment)?;
        r.drop_segment(child);
    }
    r.update(segment)
}

/// The segment in the hole of another, if nothing else points to where they meet.
fn sequel(r: &Rewriter, graph: &Graph, upper: &Segment) -> Option<Segment> {
    let (lower, end) = Heap::of(r.m.memory).segment_at(r.outward(upper, HOLE).base)?;
    let has_back = r.catalog.skeletons[upper.skeleton].back.is_some();
    let fits = (lower.skeleton, end) == (upper.skeleton, End::First)
        && lower.family != upper.family
        && r.outward(&lower, HOLE).base != upper.first
        && graph.to(lower.first).count() == 1
        && (!has_back || r.outward(&lower, BACK).base == upper.last && graph.to(upper.last).count() == 1);
    fits.then_some(lower)
}

fn concatenate(r: &mut Rewriter, mut upper: Segment, lower: &Segment) -> Reach {
    let catalog = r.catalog.clone();
    for definition in catalog.held(upper.skeleton, upper.holds) {
        let middle = conditions::numbers_at(r, &upper, definition, End::Last);
        if conditions::satisfies(r, lower, definition, &middle) {
            let last = conditions::numbers_at(r, lower, definition, End::Last);
            conditions::set_numbers(r, upper.first, definition, End::Last, &last)?;
        } else {
            upper.holds &= !definition.bit;
        }
    }
    upper.holds &= lower.holds | (null_link(0) - 1);
    let lengths = [&upper, lower].map(|segment| r.length(segment));
    let length = r.sum(lengths[0], lengths[1]);
    r.set(upper.first, LENGTH, length)?;
    r.point(upper.first, HOLE, r.outward(lower, HOLE))?;
    r.share_parts(lower, &upper)?;
    lifetime::repoint(&mut r.m, lower.last, upper.last);
    r.drop_segment(lower);
    r.update(Segment { has_hole: lower.has_hole, ..upper })
}
