//! Brings two states to one graph with the same names. The memory domain can then merge or compare them as usual.

use sextant_channels::{Reach, Term, Widening};
use sextant_ir::{Comparison, Scalar};
use sextant_memory::context::Context;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::block::Key;
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;

use crate::definitions::definition::Definition;
use crate::graph::edges::Graph;
use crate::graph::heap::Heap;
use crate::graph::names::Shapes;
use crate::graph::reading;
use crate::graph::segment::{End, INTEGER, LENGTH, Segment, number_at};
use crate::graph::table::SWEPT;
use crate::lattice::matching::{Insertion, Weakening, matching};
use crate::rewriting::rewriter::Rewriter;
use crate::rewriting::{bounds, conditions, fold};
use crate::stack::layout;

/// Two states that hold these two and have one graph, with the names of the left one.
pub fn aligned(memory: &Memory, cx: &mut Context, right: &Memory, allowed: Weakening) -> Option<[Memory; 2]> {
    sextant_memory::preemption::ownership::are_alike(cx, [memory, right]).then_some(())?;
    if !memory.has_graph() && !right.has_graph() {
        return Some([memory.clone(), right.clone()]);
    }
    cx.work.matchings += 1;
    let mut found = matching(cx, [memory, right], allowed)?;
    let mut sides = [memory.clone(), right.clone()];
    if found.closings.iter().any(|closings| !closings.is_empty()) {
        for (memory, closings) in sides.iter_mut().zip(&found.closings).filter(|pair| !pair.1.is_empty()) {
            fold::fold(&mut Rewriter::new(memory, cx), closings).ok()?;
        }
        found =
            matching(cx, [&sides[0], &sides[1]], allowed).filter(|again| again.closings.iter().all(Vec::is_empty))?;
    }
    for insertion in &found.insertions {
        let other = sides[1 - insertion.side].clone();
        let mut pair = [insertion.opposite.first; 2];
        pair[insertion.side] = insert(&mut Rewriter::new(&mut sides[insertion.side], cx), insertion, &other).ok()?;
        found.pairs.push(pair);
    }
    rename_all(&mut Rewriter::new(&mut sides[1], cx), found.pairs).ok()?;
    for ours in Heap::of(&sides[0]).segments.clone() {
        let theirs = Heap::of(&sides[1]).segment_at(ours.first)?.0;
        let common = ours.join(&theirs);
        if allowed == Weakening::Right && common != ours {
            return None;
        }
        for (memory, _) in sides.iter_mut().zip([ours, theirs]).filter(|pair| pair.1 != common) {
            Rewriter::new(memory, cx).update(common).ok()?;
        }
    }
    Some(sides)
}

/// Lets a widening take lengths straight to their limits. The guards on them are no hints, as unfolding made them.
pub fn hasten_lengths(memory: &Memory, cx: &mut Context, widening: &Widening) {
    for base in counters(memory, cx) {
        widening.hasten(cx.cell(base, Key::Slot(LENGTH), Scalar::Int(INTEGER)));
    }
    for (base, at) in layout::counts(memory, cx) {
        widening.hasten(cx.cell(base, Key::Slot(at), Scalar::Int(INTEGER)));
    }
    for (record, table) in Heap::of(memory).segments.iter().filter_map(|own| Some((own.first, own.table?))) {
        for at in table.open_buckets().flat_map(|own| [own.index(), own.offset()]).chain([SWEPT]) {
            widening.hasten(cx.cell(record, Key::Slot(at), Scalar::Int(INTEGER)));
        }
    }
}

/// Whether a length, or the end of a sweep, is exact here and not that of an aligned state.
pub fn lengths_start_to_vary(state: &Memory, cx: &Context, right: &Memory) -> bool {
    let tables = Heap::of(state).segments.iter().filter(|own| own.table.is_some()).map(|own| (own.first, SWEPT));
    counters(state, cx).into_iter().map(|base| (base, LENGTH)).chain(tables).chain(layout::counts(state, cx)).any(
        |(base, at)| {
            let [ours, theirs] =
                [state, right].map(|memory| memory.block(cx, base).word(at, Scalar::Int(INTEGER), false));
            ours.is_some() && ours != theirs
        },
    )
}

/// The objects that hold a length or a number of nodes.
fn counters(memory: &Memory, cx: &Context) -> Vec<Base> {
    let populations = Shapes::of(cx).populations.values().copied();
    let mut all: Vec<Base> = Heap::of(memory).segments.iter().map(|segment| segment.first).chain(populations).collect();
    all.sort_unstable();
    all
}

/// Adds an empty segment, and gives its first end. It holds every definition that the opposite one does.
fn insert(r: &mut Rewriter, insertion: &Insertion, other: &Memory) -> Reach<Base> {
    let (opposite, catalog, graph) = (insertion.opposite, r.catalog.clone(), reading::graph(r.m.memory, r.m.cx));
    let definitions = Vec::from_iter(catalog.held(opposite.skeleton, opposite.holds));
    let numbers = Vec::from_iter(definitions.iter().map(|own| fitting_numbers(r, &graph, insertion, own, other)));
    let own = match Heap::of(r.m.memory).segment_at(opposite.first) {
        None => r.open_segment(opposite.family),
        Some(_) => r.new_segment(opposite.skeleton, r.loc_of(&opposite)),
    };
    let skeleton = &catalog.skeletons[opposite.skeleton];
    for end in End::BOTH {
        r.point(own.first, end.beyond(), insertion.beyond[end as usize].expect("the matching is complete"))?;
    }
    for &(holder, at, end) in &insertion.slots {
        let bits = skeleton.back.filter(|_| end == End::Last).map_or(skeleton.entry, |back| back.to);
        r.point(holder, at, Word::address(own.base(end), bits))?;
    }
    let mut holds = opposite.holds;
    for (definition, numbers) in definitions.into_iter().zip(numbers) {
        let ends = opposite.has_hole || definition.empty.is_none() || conditions::proves_empty(r, definition, &numbers);
        for end in End::BOTH {
            if !ends || !conditions::set_numbers(r, own.first, definition, end, &numbers)? {
                holds &= !definition.bit;
            }
        }
    }
    r.update(Segment { holds, ..opposite.named_as(own) })?;
    Ok(own.first)
}

/// Any numbers will do at both ends of an empty segment. Those that its neighbours have are the ones that keep a relation.
fn fitting_numbers(
    r: &mut Rewriter,
    graph: &Graph,
    insertion: &Insertion,
    definition: &Definition,
    other: &Memory,
) -> Vec<Term> {
    let behind = insertion.beyond[End::First as usize].expect("the matching is complete");
    let link = insertion.slots.iter().find(|slot| slot.2 == End::First && graph.blocks.contains(&slot.0));
    let demanded = bounds::demanded(r, graph, definition, behind);
    let fitting = |number: usize| {
        let ending = definition.empty_value(number).filter(|_| behind == Word::ZERO).map(|value| r.m.int(value));
        let passed = ending.or_else(|| bounds::passed(r, graph, definition, link.map(|own| (own.0, own.1))?, number));
        passed.or(demanded.as_ref().map(|all| all[number])).unwrap_or_else(|| {
            let (mut other, cx) = (other.clone(), &mut *r.m.cx);
            let mut theirs = Rewriter::new(&mut other, cx);
            let term = theirs.get(insertion.opposite.first, number_at(definition, number, End::First));
            let range = theirs.m.facts(term).range();
            r.m.int(if definition.orders[number] == Comparison::Ge { range.hi } else { range.lo })
        })
    };
    (0..definition.orders.len()).map(fitting).collect()
}

/// Gives each second base of the pairs the name of the first.
fn rename_all(r: &mut Rewriter, mut pairs: Vec<[Base; 2]>) -> Reach {
    pairs.retain(|[to, from]| to != from);
    while !pairs.is_empty() {
        let free = pairs.iter().position(|[to, _]| pairs.iter().all(|[_, from]| from != to));
        if let Some([to, from]) = free.map(|index| pairs.swap_remove(index)) {
            r.rename(from, to)?;
            continue;
        }
        // The rest are cycles, so every name that is wanted is in use, and a new one is none of them.
        let from = pairs[0][1];
        let spare = r.spare_name(from, &r.m.memory.clone());
        r.rename(from, spare)?;
        pairs[0][1] = spare;
    }
    Ok(())
}
