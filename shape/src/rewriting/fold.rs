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
use crate::rewriting::ownership::Possession;
use crate::rewriting::rewriter::Rewriter;
use crate::rewriting::{bounds, conditions, lanes, ownership, queues, review, unfold};
use crate::stack;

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
    owned: Vec<Possession>,
    /// Whether it points to anything else beside its links.
    has_mentions: bool,
}

pub(crate) fn fold(r: &mut Rewriter, closings: &[Closing]) -> Reach {
    fold_among(r, closings, |_, _| None)?;
    if closings.is_empty() { stack::fold(r) } else { Ok(()) }
}

/// Folds only what the variables reach through one slot and in no other way.
pub(crate) fn fold_behind(r: &mut Rewriter, holder: Base, at: u64) -> Reach {
    fold_among(r, &[], |heap, graph| {
        Some(graph.reach(heap, graph.roots().map(|root| root.to), |own| (own.holder, own.at) != (holder, at)))
    })
}

fn fold_among(r: &mut Rewriter, closings: &[Closing], spared: impl Fn(&Heap, &Graph) -> Option<Vec<Base>>) -> Reach {
    conditions::assume_floors(r)?;
    loop {
        let (graph, heap) = (review::review(r)?, Heap::of(r.m.memory));
        let spared = spared(heap, &graph).unwrap_or_default();
        let segments = heap.segments.iter().filter(|own| own.table.is_none() && !spared.contains(&own.first));
        let (segments, nodes) =
            (Vec::from_iter(segments.copied()), graph.blocks.iter().filter(|own| !spared.contains(own)));
        let (mut plain, mut mentioning) = (None, Vec::new());
        for found in nodes.filter_map(|&node| Some((node, instance(r, &graph, node, closings)?))) {
            if !found.1.has_mentions {
                plain = Some(found);
                break;
            }
            mentioning.push(found);
        }
        if let Some((node, instance)) = plain {
            wrap(r, &graph, node, &instance)?;
        } else if let Some(empty) = segments.iter().find(|segment| r.lengths(segment).hi <= 0) {
            unfold::take_empty(r, empty)?;
        } else if let Some((upper, lower)) = segments.iter().find_map(|own| Some((*own, sequel(r, &graph, own)?))) {
            concatenate(r, upper, &lower)?;
        } else if !graph.blocks.iter().any(|own| !spared.contains(own) && wrap_with_queues(r, &graph, *own, closings)) {
            let Some((node, instance)) = farthest(r, &graph, mentioning) else { return Ok(()) };
            wrap(r, &graph, node, &instance)?;
        }
        r.m.cx.work.abstract_steps += 2;
    }
}

/// Folds a node that has queues, if it can be. Their last nodes can be folded only while no tail points to them.
fn wrap_with_queues(r: &mut Rewriter, graph: &Graph, node: Base, closings: &[Closing]) -> bool {
    let is_free = closings.iter().any(|own| own.node == node) || graph.to(node).all(|own| !own.is_root);
    let queues = if is_free && r.catalog.is_node(r.class_of(node)) { queues::find(r, graph, node) } else { Vec::new() };
    if queues.is_empty() {
        return false;
    }
    let attempt = |r: &mut Rewriter| {
        queues.iter().try_for_each(|queue| r.point(node, queue.tail.at, Word::ZERO)).ok()?;
        queues.iter().try_for_each(|queue| fold_behind(r, node, queue.head)).ok()?;
        let graph = review::review(r).ok().filter(|graph| graph.blocks.contains(&node))?;
        let mut instance = instance(r, &graph, node, closings)?;
        queues.iter().all(|&queue| queues::attach(r, node, queue, &mut instance.owned) == Ok(true)).then_some(())?;
        wrap(r, &graph, node, &instance).ok()
    };
    let (before, is_folded) = (r.m.memory.clone(), attempt(r).is_some());
    if !is_folded {
        *r.m.memory = before;
    }
    is_folded
}

/// The node that is farthest from the variables goes first, since a nearer one may then come to own it.
fn farthest(r: &Rewriter, graph: &Graph, nodes: Vec<(Base, Instance)>) -> Option<(Base, Instance)> {
    nodes.first()?;
    let order = graph.reach(Heap::of(r.m.memory), graph.roots().map(|root| root.to), |_| true);
    nodes.into_iter().max_by_key(|own| order.iter().position(|&base| base == own.0))
}

fn instance(r: &Rewriter, graph: &Graph, node: Base, closings: &[Closing]) -> Option<Instance> {
    let closing = closings.iter().find(|closing| closing.node == node);
    let is_named = |own: &Pointer| closing.is_none() && own.is_root || stack::layout::leads_to_local(r, own);
    if graph.to(node).any(is_named) || r.m.memory.is_exposed(node) {
        return None;
    }
    let mut skeletons = r.catalog.skeletons_of(r.m.cx.bases[node].ty);
    skeletons.find_map(|(index, skeleton)| {
        let end = match closing {
            Some(closing) if closing.skeleton != index => return None,
            closing => closing.map(|closing| closing.end),
        };
        let instance = (0..skeleton.variants.len()).find_map(|variant| outwards(r, graph, node, index, variant))?;
        // Which links of its node are null is what a pending call knows of how far it has come.
        let nulls = instance.children.iter().filter(|&&own| own == Child::Null).count();
        let is_held = graph.to(node).any(|own| r.role(own.holder) == Some(Role::Frame));
        (!is_held || nulls == 0 || nulls == instance.children.len()).then_some(())?;
        inwards(r, graph, node, skeleton, instance, end)
    })
}

/// Sorts the pointers of a node into children, at most one hole, and data.
fn outwards(r: &Rewriter, graph: &Graph, node: Base, index: usize, variant: usize) -> Option<Instance> {
    let (skeleton, memory, cx) = (&r.catalog.skeletons[index], &*r.m.memory, &*r.m.cx);
    let (links, is_overlaid) = (&skeleton.variants[variant], skeleton.variants.len() > 1);
    let back = skeleton.back.map_or(Some(Word::ZERO), |back| reading::link(memory, cx, node, back.at, false))?;
    let as_parent = skeleton.back.map_or(Word::ZERO, |back| Word::address(node, back.to));
    let (mut children, mut hole) = (Vec::new(), None);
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
    let (hole, mut has_mentions) = (hole.unwrap_or(Word::ZERO), false);
    let mut owned = skeleton.lane.map_or(Some(Vec::new()), |lane| lanes::claim(r, graph, node, lane, hole))?;
    let is_data = |pointer: &&Pointer| skeleton.fields(variant).all(|at| at != pointer.at);
    for pointer in graph.from(node).iter().filter(is_data).filter(|own| !ownership::is_to_self(r, own)) {
        match ownership::claim(r, graph, pointer, &[node]) {
            Some(possession) => owned.push(possession),
            None if may_mention(r, graph, pointer, index) => has_mentions = true,
            None => return None,
        }
    }
    Some(Instance { skeleton: index, variant, children, hole, back, backwards: Vec::new(), owned, has_mentions })
}

/// Whether a node is folded although it points to something that it does not own. Unless that is a block to which
/// something else leads too, its shape is then lost.
fn may_mention(r: &Rewriter, graph: &Graph, pointer: &Pointer, skeleton: usize) -> bool {
    let heap = Heap::of(r.m.memory);
    if Shapes::of(r.m.cx).is_of_stack(pointer.to) {
        return false;
    }
    if r.class_of(pointer.to) == r.class_of(pointer.holder) {
        return heap.segment_at(pointer.to).is_none() && r.catalog.is_shared_field(skeleton, pointer.at);
    }
    if ownership::is_common(r, graph, pointer) {
        return true;
    }
    // A variable that still points into it will let go, and the node will then own it.
    let behind = graph.reach(heap, [pointer.to], |own| !own.is_mention);
    behind.contains(&pointer.holder)
        || !heap.is_table(pointer.to) && graph.roots().all(|root| !behind.contains(&heap.vertex(root.to)))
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
    let (memory, links) = (&*r.m.memory, &skeleton.variants[instance.variant]);
    let is_child = |base| links.iter().any(|&at| graph.at(node, at).is_some_and(|link| link.to == base));
    let (mut parent, mut has_owner) = (None, false);
    for pointer in graph.to(node).filter(|pointer| !instance.owned.iter().any(|own| own.has(pointer.holder))) {
        let holder = Heap::of(memory).segment_at(pointer.holder).map(|(segment, _)| segment);
        let (is_link, is_back) = match holder {
            _ if pointer.is_root => (named_end == Some(End::First), named_end == Some(End::Last)),
            _ if ownership::is_to_self(r, pointer) => continue,
            _ if pointer.is_mention || pointer.holder == node => return None,
            _ if skeleton.lane.is_some_and(|lane| lanes::is_end(r, pointer, lane)) => continue,
            _ if may_own(r, graph, pointer.holder, skeleton) => {
                has_owner = true;
                (true, false)
            }
            _ if r.class_of(pointer.holder) != Some(skeleton.ty) => return None,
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
        _ if named_end.is_some() => true,
        None if skeleton.is_linear() => parent.is_some() || skeleton.lane.is_none(),
        Some(_) if has_owner => !instance.backwards.is_empty() || instance.hole == Word::ZERO,
        Some(_) => parent.map_or(!instance.backwards.is_empty(), |parent| parent == instance.back.base),
        None => parent.is_some_and(|parent| parent != instance.hole.base),
    };
    fits.then_some(instance)
}

/// Whether the first node of a structure is folded when only this holder points to it, as it may be folded itself.
fn may_own(r: &Rewriter, graph: &Graph, holder: Base, skeleton: &Skeleton) -> bool {
    let class = r.class_of(holder);
    match Heap::of(r.m.memory).segment_at(holder) {
        Some((segment, _)) => segment.table.is_some(),
        None => class != Some(skeleton.ty) && (r.catalog.is_node(class) || graph.to(holder).all(|own| !own.is_root)),
    }
}

/// Replaces a node and its whole children by one segment.
fn wrap(r: &mut Rewriter, graph: &Graph, node: Base, instance: &Instance) -> Reach {
    let catalog = r.catalog.clone();
    let (skeleton, hole) =
        (&catalog.skeletons[instance.skeleton], instance.children.iter().position(|c| *c == Child::Hole));
    let mut segment = Segment { has_hole: hole.is_some(), ..r.new_segment(instance.skeleton, r.origin(node)) };
    for definition in catalog.held(instance.skeleton, u64::MAX) {
        let guesses = bounds::guesses(r, graph, definition, node);
        let mut rules = definition.rules.iter().filter(|rule| rule.variant == instance.variant);
        let found = rules.find_map(|rule| {
            let first = conditions::witness(r, definition, rule, node, &instance.children, &guesses)?;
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
    segment.null_links =
        children().fold(nulls.fold(0, |bits, own| bits | null_link(own.0)), |bits, child| bits & child.null_links);
    r.point(segment.first, HOLE, instance.hole)?;
    r.point(segment.first, BACK, instance.back)?;
    skeleton.fields(instance.variant).try_for_each(|at| r.point(node, at, Word::ZERO))?;
    ownership::stow(r, &segment, Some((Part::Nodes(instance.variant), node)), &instance.owned)?;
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
    upper.null_links &= lower.null_links;
    let lengths = [&upper, lower].map(|segment| r.length(segment));
    let length = r.sum(lengths[0], lengths[1]);
    r.set(upper.first, LENGTH, length)?;
    r.point(upper.first, HOLE, r.outward(lower, HOLE))?;
    r.share_parts(lower, &upper)?;
    lifetime::repoint(&mut r.m, lower.last, upper.last);
    r.drop_segment(lower);
    r.update(Segment { has_hole: lower.has_hole, ..upper })
}
