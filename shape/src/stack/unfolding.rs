//! Unfolding a stack segment: the layer at one side is an instance of one of its rules, and is the only one or not.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Unreachable};
use sextant_ir::{BinaryOp, Loc};
use sextant_memory::cells::lifetime;
use sextant_memory::context::Context;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;

use super::definition::{Inner, Kind, Rule, Side, Target};
use super::parts::{self, Place};
use super::{Stacks, give_up, is_followed, layout};
use crate::graph::heap::Heap;
use crate::graph::names::{Role, Shapes};
use crate::graph::segment::{BACK, HOLE, LENGTH, Segment};
use crate::rewriting::rewriter::Rewriter;
use crate::rewriting::{ownership, population, review};

const INEXACT: &str = "a pointer of a pending call is not known exactly";

/// The states in which what a port stands for is a block, or an end of an ordinary segment.
pub(crate) fn unfold(mut state: Memory, cx: &mut Context, port: Base) -> Vec<Memory> {
    let r = &mut Rewriter::new(&mut state, cx);
    if review::review(r).is_err() || !is_followed(r.m.cx) {
        return Vec::new();
    }
    let (record, side, _) = layout::place_of_port(r, port);
    unfold_side(state, cx, record, side)
}

pub(super) fn unfold_side(mut state: Memory, cx: &mut Context, record: Base, side: Side) -> Vec<Memory> {
    let shapes = Shapes::of_mut(cx);
    (shapes.events, shapes.splits) = (shapes.events + 1, shapes.splits + 1);
    let r = &mut Rewriter::new(&mut state, cx);
    if r.catalog.classes().into_iter().try_for_each(|class| population::tally(r, class)).is_err() {
        return Vec::new();
    }
    let (parts, seams) = (parts::of(r, record), layout::seams(r.m.memory, r.m.cx, record));
    let present = parts::rules(r, record).into_iter();
    let rules = Vec::from_iter(present.map(|index| (index, Stacks::of(cx).rules[index].clone())));
    let [near, far] = [side, side.opposite()].map(|own| own as usize);
    // The seams from which one layer or more lead to the far one.
    let mut onward = Vec::new();
    while let Some((_, rule)) = rules.iter().find(|(_, own)| {
        !onward.contains(&own.seams[near]) && (own.seams[far] == seams[far] || onward.contains(&own.seams[far]))
    }) {
        onward.push(rule.seams[near]);
    }
    let mut all = Vec::new();
    for (index, rule) in rules.iter().filter(|own| own.1.seams[near] == seams[near]) {
        let cases = [(true, rule.seams[far] == seams[far]), (false, onward.contains(&rule.seams[far]))];
        for (is_only, _) in cases.into_iter().filter(|own| own.1) {
            cx.work.abstract_steps += 8;
            let (mut memory, own) = (state.clone(), parts.iter().filter(|own| own.0.rule == *index).cloned());
            let r = &mut Rewriter::new(&mut memory, cx);
            let Ok(members) = instantiate(r, rule, &Vec::from_iter(own)) else { continue };
            if count_out(r, record, &members, is_only)
                .and_then(|()| connect(r, record, side, rule, &members, is_only))
                .is_ok()
            {
                all.extend(with_mentions(memory, cx, &members));
            }
        }
    }
    all
}

/// New vertices for those of a rule, with no edges yet.
fn instantiate(r: &mut Rewriter, rule: &Rule, parts: &[(Place, Base)]) -> Reach<Vec<Base>> {
    let mut members = Vec::new();
    for (index, vertex) in rule.vertices.iter().enumerate() {
        let own = || parts.iter().filter(|own| own.0.vertex == index);
        let &(_, object) = own().find(|own| own.0.part.is_none()).expect("a rule has all its objects");
        members.push(match vertex.kind {
            Kind::Frame(_) => r.new_vertex(Role::Frame, None, Loc::default()),
            Kind::Block { class, .. } => r.new_block(class, r.origin(object)),
            Kind::Segment { skeleton, has_hole, holds, null_links } => {
                let segment = Segment { has_hole, holds, null_links, ..r.new_segment(skeleton, r.origin(object)) };
                r.update(segment)?;
                r.absorb(&segment, &Vec::from_iter(own().filter_map(|own| Some((own.0.part.clone()?, own.1)))))?;
                segment.first
            }
        });
        lifetime::duplicate(&mut r.m, object, members[index])?;
    }
    Ok(members)
}

/// Takes a layer out of the numbers of a record.
fn count_out(r: &mut Rewriter, record: Base, members: &[Base], is_only: bool) -> Reach {
    let mut taken = vec![(LENGTH, r.m.int(1))];
    for class in r.catalog.classes() {
        taken.push((layout::nodes_at(&r.catalog, class), population::sum(r, class, members)));
    }
    for (at, own) in taken {
        let (count, least) = (r.get(record, at), i128::from(at == LENGTH));
        let rest = r.m.math(BinaryOp::Sub, count, own);
        r.m.guard(rest, &if is_only { Facts::int(0) } else { Facts::within(IntRange::at_least(least)) })?;
        layout::set_count(r, record, at, rest)?;
    }
    Ok(())
}

/// Puts a new layer at a side of a segment, or in its place if it `is_only`.
fn connect(r: &mut Rewriter, record: Base, side: Side, rule: &Rule, members: &[Base], is_only: bool) -> Reach {
    let address = |r: &Rewriter, inner: &Inner| {
        let segment = Heap::of(r.m.memory).segment_at(members[inner.vertex]);
        Word { base: segment.map_or(members[inner.vertex], |own| own.0.base(inner.end)), ..inner.word }
    };
    let (far, outer) = (side.opposite(), Vec::from_iter(Side::BOTH.into_iter().filter(|&own| is_only || own == side)));
    // A wire may lead to a port of its own segment, so those go first.
    for &own in &outer {
        for (port, inner) in layout::ports(r, record, own).into_iter().zip(&rule.ports[own as usize]) {
            let base = address(r, inner).base;
            lifetime::repoint(&mut r.m, port, base);
            r.drop_block(port);
        }
    }
    let mut wires = [Vec::new(), Vec::new()];
    for own in outer {
        wires[own as usize] = layout::wires(r, record, own).ok_or_else(|| refuse(r.m.cx))?;
    }
    if is_only {
        parts::drop_all(r, record);
        r.drop_block(record);
    } else {
        let mut seams = layout::seams(r.m.memory, r.m.cx, record);
        seams[side as usize] = rule.seams[far as usize];
        let crossings = Stacks::of(r.m.cx).seams[rule.seams[far as usize]].ports(side).to_vec();
        let ports = Vec::from_iter(crossings.iter().map(|_| layout::new_object(r, Role::Port)));
        let inwards = Vec::from_iter(rule.ports[far as usize].iter().map(|own| address(r, own)));
        layout::set_side(r, record, side, &ports, &inwards)?;
        layout::set_seams(r, record, seams)?;
        wires[far as usize] = ports.into_iter().zip(crossings).map(|(port, own)| own.in_base(port)).collect();
    }
    rule.edges.iter().try_for_each(|edge| match edge.target {
        Target::Own(inner) => r.point(members[edge.vertex], edge.at, address(r, &inner)),
        Target::Wire(side, index) => r.point(members[edge.vertex], edge.at, wires[side as usize][index]),
        Target::Shared => Ok(()),
    })
}

/// One case for each block that a new vertex may mention.
fn with_mentions(state: Memory, cx: &mut Context, members: &[Base]) -> Vec<Memory> {
    let mut states = vec![state];
    for &member in members {
        states = states.into_iter().flat_map(|own| ownership::split_mentions(own, cx, member)).collect();
    }
    for memory in &mut states {
        let r = &mut Rewriter::new(memory, cx);
        let mut records = members.iter().filter(|&&own| Heap::of(r.m.memory).segment_at(own).is_some());
        if records.any(|&own| [HOLE, BACK].iter().any(|&at| layout::link(r, own, at).is_none())) {
            refuse(cx);
        }
    }
    states.retain(|_| is_followed(cx));
    states
}

fn refuse(cx: &mut Context) -> Unreachable {
    give_up(cx, INEXACT);
    Unreachable
}
