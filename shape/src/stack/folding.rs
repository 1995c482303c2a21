//! Folding the stack: a layer becomes a segment of length 1, and two segments in a row become one.
//!
//! A layer stays while a variable points into it. Only the last is folded under those from outside the recursion.

use sextant_channels::Reach;
use sextant_memory::context::Context;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;

use super::definition::{Side, Target};
use super::layers::Layers;
use super::parts::{self, Place};
use super::subtraction::{self, Instance};
use super::{Stacks, give_up, is_followed, is_in, layout, unfolding};
use crate::graph::edges::Graph;
use crate::graph::heap::Heap;
use crate::graph::names::Role;
use crate::graph::segment::LENGTH;
use crate::rewriting::rewriter::Rewriter;
use crate::rewriting::{self, population, review};

/// A folded stack with more frames and segments than this is taken to grow without end.
const MAX_LEVELS: usize = 8;

pub(crate) fn fold(r: &mut Rewriter) -> Reach {
    while is_followed(r.m.cx) && is_in(r.m.memory, r.m.cx) {
        let (graph, levels) = (review::review(r)?, layout::levels(r));
        if let Some(pair) = levels.windows(2).find(|pair| are_in_a_row(r, pair) && fit(r, &graph, [pair[0], pair[1]])) {
            concatenate(r, pair[0], pair[1])?;
            continue;
        }
        let frames = Vec::from_iter((0..levels.len()).rev().filter(|&own| r.role(levels[own]) == Some(Role::Frame)));
        let layers = (!frames.is_empty()).then(|| Layers::of(r, &graph, levels));
        let found = layers.and_then(|layers| frames.into_iter().find_map(|own| subtraction::subtract(r, &layers, own)));
        let Some(instance) = found else { break };
        wrap(r, &instance)?;
        r.m.cx.work.abstract_steps += 4;
    }
    Ok(())
}

/// The folded cases of a state.
///
/// A seam is stale once one of its sides has changed, as by the `free` of a block that a wire leads to. So where two
/// segments do not fit, the layers that meet there get new rules.
pub fn settle(mut state: Memory, cx: &mut Context) -> Vec<Memory> {
    let r = &mut Rewriter::new(&mut state, cx);
    if rewriting::fold::fold(r, &[]).is_err() || !is_followed(r.m.cx) {
        return Vec::new();
    }
    let levels = layout::levels(r);
    let Some(pair) = levels.windows(2).find(|pair| are_in_a_row(r, pair)) else { return bounded(state, cx) };
    let mut states = vec![state];
    for (record, side) in [(pair[0], Side::Bottom), (pair[1], Side::Top)] {
        states = states.into_iter().flat_map(|own| unfolding::unfold_side(own, cx, record, side)).collect();
    }
    states.retain_mut(|own| rewriting::fold::fold(&mut Rewriter::new(own, cx), &[]).is_ok());
    states.into_iter().flat_map(|own| bounded(own, cx)).collect()
}

fn bounded(mut state: Memory, cx: &mut Context) -> Vec<Memory> {
    if is_followed(cx) && layout::levels(&Rewriter::new(&mut state, cx)).len() > MAX_LEVELS {
        give_up(cx, "the blocks that its pending calls point to form no pattern that repeats");
    }
    Vec::from_iter(is_followed(cx).then_some(state))
}

fn are_in_a_row(r: &Rewriter, pair: &[Base]) -> bool {
    pair.iter().all(|&own| r.role(own) == Some(Role::Stack))
}

/// Whether two segments have one seam, at which each wire leads to its port and nothing else does.
fn fit(r: &Rewriter, graph: &Graph, [upper, lower]: [Base; 2]) -> bool {
    let (memory, cx) = (&*r.m.memory, &*r.m.cx);
    let leads = |from, to, side: Side| {
        let (ports, crossings) = (layout::ports(r, to, side), layout::seam(memory, cx, to, side).ports(side));
        let words = ports.iter().zip(crossings).map(|(&port, crossing)| crossing.in_base(port)).collect();
        layout::wires(r, from, side.opposite()) == Some(words) && ports.iter().all(|&own| graph.to(own).count() == 2)
    };
    layout::seams(memory, cx, upper)[Side::Bottom as usize] == layout::seams(memory, cx, lower)[Side::Top as usize]
        && layout::wires(r, lower, Side::Bottom).is_some()
        && leads(upper, lower, Side::Top)
        && leads(lower, upper, Side::Bottom)
}

fn concatenate(r: &mut Rewriter, upper: Base, lower: Base) -> Reach {
    let met = [layout::ports(r, upper, Side::Bottom), layout::ports(r, lower, Side::Top)].concat();
    let (ports, wires) = (layout::ports(r, lower, Side::Bottom), layout::wires(r, lower, Side::Bottom));
    let [[top, _], [_, bottom]] = [upper, lower].map(|own| layout::seams(r.m.memory, r.m.cx, own));
    layout::set_side(r, upper, Side::Bottom, &ports, &wires.expect("they fit"))?;
    layout::set_seams(r, upper, [top, bottom])?;
    for at in layout::count_slots(&r.catalog) {
        let [ours, theirs] = [upper, lower].map(|own| r.get(own, at));
        let sum = r.sum(ours, theirs);
        layout::set_count(r, upper, at, sum)?;
    }
    parts::transfer(r, lower, upper)?;
    met.into_iter().chain([lower]).for_each(|own| r.drop_block(own));
    Ok(())
}

fn wrap(r: &mut Rewriter, Instance { rule: index, members, wires, inwards }: &Instance) -> Reach {
    let (rule, record) = (Stacks::of(r.m.cx).rules[*index].clone(), layout::new_object(r, Role::Stack));
    layout::set_seams(r, record, rule.seams)?;
    let one = r.m.int(1);
    r.set(record, LENGTH, one)?;
    for class in r.catalog.classes() {
        let nodes = population::sum(r, class, members);
        layout::set_count(r, record, layout::nodes_at(&r.catalog, class), nodes)?;
    }
    for side in Side::BOTH {
        let inner = &rule.ports[side as usize];
        let ports = Vec::from_iter(inner.iter().map(|_| layout::new_object(r, Role::Port)));
        layout::set_side(r, record, side, &ports, &wires[side as usize])?;
        for &(pointer, _, port) in inwards.iter().filter(|own| own.1 == side) {
            r.point(pointer.holder, pointer.at, Word { base: ports[port], ..inner[port].word })?;
        }
    }
    for edge in rule.edges.iter().filter(|own| own.target != Target::Shared) {
        r.point(members[edge.vertex], edge.at, Word::ZERO)?;
    }
    let mut sources = Vec::new();
    for (vertex, &member) in members.iter().enumerate() {
        let inner = Heap::of(r.m.memory).segment_at(member).map_or(Vec::new(), |own| r.parts(&own.0));
        let all = [(None, member)].into_iter().chain(inner.into_iter().map(|(part, base)| (Some(part), base)));
        sources.extend(all.map(|(part, base)| (Place { rule: *index, vertex, part }, base)));
    }
    parts::absorb(r, record, &sources)?;
    members.iter().for_each(|&own| r.drop_vertex(own));
    Ok(())
}
