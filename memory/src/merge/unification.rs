//! Bringing each object in which two states differ to one shape.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use sextant_channels::MergeKind;
use sextant_ir::Scalar;

use crate::access::lost;
use crate::arrays;
use crate::arrays::{sentinels, totals};
use crate::cells::lifetime;
use crate::cells::pair::{Pair, SIDES, Side, Stop};
use crate::cells::reader::Reader;
use crate::cells::summaries::Summaries;
use crate::cells::writer::Writer;
use crate::merge::contents;
use crate::objects::base::Base;
use crate::objects::block::{Cell, Content, Key, Slot};
use crate::objects::types::{unsigned, word_facts};
use crate::state::Memory;

/// A leaf with no summary gets one when two states differ in more of its copies than this.
const DIFFERENT_COPIES: usize = 256;

pub(crate) fn unify(pair: &mut Pair) -> Result<(), Stop> {
    if let Some(MergeKind::Widen(_)) = pair.kind {
        std::mem::take(&mut pair.cx.pass.windows).into_iter().try_for_each(|base| totals::start_totals(pair, base))?;
    }
    let mut bases = Vec::new();
    let _ = pair.states[0].objects.diff(&pair.states[1].objects, |base, _, _| {
        bases.push(Base(base));
        ControlFlow::Continue(())
    });
    pair.cx.work.abstract_steps += 1 + bases.len() as u64 / 2;
    bases.into_iter().try_for_each(|base| unify_object(pair, base))
}

fn unify_object(pair: &mut Pair, base: Base) -> Result<(), Stop> {
    // An object that one side does not have is unreachable there, so it may as well be as on the other side.
    if let Some(side) = SIDES.into_iter().find(|&side| !pair.states[side as usize].exists(pair.cx, base)) {
        if side == Side::Left {
            pair.grow(base)?;
        }
        let other = pair.states[1 - side as usize].clone();
        return pair.on(side, |machine| lifetime::restore(machine, base, &other));
    }
    lost::spread(pair, base)?;
    let mut differences = pair.block(Side::Left, base).differences(pair.block(Side::Right, base));
    arrays::align(pair, base, &differences)?;
    let is_summarized = SIDES.iter().any(|&side| pair.block(side, base).summaries().next().is_some());
    let least = if is_summarized { 0 } else { pair.cx.settings.weak_update_cells };
    if differences.iter().any(|slots| slots.len() as u64 > least) && fold(pair, base, &differences)? {
        differences = pair.block(Side::Left, base).differences(pair.block(Side::Right, base));
    }
    let mut keys = Vec::new();
    for (at, ty) in common_cut(&differences) {
        for side in SIDES {
            recut(pair, side, base, at, ty)?;
        }
        keys.push((Key::Slot(at), ty));
    }
    pair.cx.work.abstract_steps += keys.len() as u64 / 2;
    list_extras(pair, base, &mut keys)?;
    let merged: Vec<Content> =
        keys.iter().map(|&(key, ty)| contents::reconcile(pair, base, key, ty)).collect::<Result<_, _>>()?;
    for ((key, ty), content) in keys.into_iter().zip(merged) {
        if pair.block(Side::Left, base).get(key, ty) != Some(&content) {
            pair.states[0].block_mut(pair.cx, base).set(key, ty, content);
        }
    }
    let [left, right] = SIDES.map(|side| pair.block(side, base));
    let flags = (
        left.fill.join(right.fill),
        left.maybe_freed || right.maybe_freed,
        left.is_given || right.is_given,
        left.is_lost,
    );
    if flags != left.flags() {
        pair.grow(base)?;
        let block = pair.states[0].block_mut(pair.cx, base);
        (block.fill, block.maybe_freed, block.is_given, _) = flags;
    }
    Ok(())
}

/// Adds the sizes and summaries that differ to `keys`, and drops the views that only one side has.
fn list_extras(pair: &mut Pair, base: Base, keys: &mut Vec<(Key, Scalar)>) -> Result<(), Stop> {
    for (side, other) in [(Side::Left, Side::Right), (Side::Right, Side::Left)] {
        let theirs = pair.block(other, base);
        let differing = pair
            .block(side, base)
            .extras
            .iter()
            .filter(|extra| theirs.get(extra.key, extra.ty) != Some(&extra.content));
        let (views, others): (Vec<_>, Vec<_>) =
            differing.map(|extra| (extra.key, extra.ty)).partition(|(key, _)| matches!(key, Key::View(_)));
        keys.extend(others.into_iter().filter(|(key, ty)| side == Side::Left || theirs.get(*key, *ty).is_none()));
        if !views.is_empty() {
            if side == Side::Left {
                pair.grow(base)?;
            }
            Writer::of(&mut pair.machine(side), base).drop_extras(|key, ty| views.contains(&(key, ty)));
        }
    }
    Ok(())
}

/// Summarizes the leaves in which the sides differ at many copies, and says whether there was one.
fn fold(pair: &mut Pair, base: Base, differences: &[Vec<Slot>; 2]) -> Result<bool, Stop> {
    let layout = pair.cx.layout(base);
    let capacity = pair.on(Side::Left, |m| Ok(m.capacity(base)))?.max(pair.on(Side::Right, |m| Ok(m.capacity(base)))?);
    let mut has_folded = false;
    for (index, leaf) in layout.leaves(capacity) {
        let has_summary = SIDES.map(|side| pair.block(side, base).get(Key::Summary(index), leaf.ty).is_some());
        let is_summarized = has_summary.contains(&true);
        let limit = if is_summarized { pair.cx.settings.weak_update_cells as usize } else { DIFFERENT_COPIES };
        if leaf.grid.count() <= limit as u64 && !is_summarized {
            continue;
        }
        let own = |slots: &Vec<Slot>| -> Vec<Slot> {
            slots
                .iter()
                .filter(|slot| !sentinels::is_last_zero(slot, &leaf))
                .filter(|slot| slot.ty.bits() == leaf.ty.bits() && leaf.grid.contains(slot.at))
                .cloned()
                .collect()
        };
        let (slots, leaves) = (differences.each_ref().map(own), [(index, leaf.clone())]);
        // Copies that only one side has written are no better known apart than together.
        let shared = slots[0].len().min(slots[1].len());
        // A copy that one side has folded would otherwise feed the summary and be fed by it, pass after pass.
        let are_covered = SIDES.map(|side| is_covered(pair, side, base, (index, leaf.ty), &slots[side as usize]));
        let is_folded = |side: usize| {
            let is_stale =
                !has_summary[side] || side == 0 && !matches!(pair.kind, Some(MergeKind::Join)) || are_covered[side];
            let other = pair.block(SIDES[1 - side], base);
            is_stale
                && has_summary[1 - side]
                && slots[side].iter().any(|slot| other.slot(slot.at, slot.ty.bits()).is_none())
        };
        if slots.iter().all(|slots| slots.len() <= limit) && !is_folded(0) && !is_folded(1)
            || pair.on(Side::Left, |m| Ok(Summaries::of(m, base).would_lose_written(&leaves, shared)))?
            || pair.on(Side::Right, |m| Ok(Summaries::of(m, base).would_lose_written(&leaves, shared)))?
        {
            continue;
        }
        // An inclusion test may not weaken the left side, so it compares these slot by slot.
        if pair.kind.is_none() && !slots[0].is_empty() {
            continue;
        }
        for side in SIDES {
            if !slots[side as usize].is_empty() {
                sentinels::keep_last(&mut pair.machine(side), base, (index, &leaf));
            }
            pair.on(side, |machine| Summaries::of(machine, base).fold(index, &leaf, &slots[side as usize]))?;
        }
        has_folded = true;
    }
    Ok(has_folded)
}

/// Whether a join loses nothing by folding some numbers of one side, as the summary of the other holds them.
fn is_covered(pair: &Pair, side: Side, base: Base, (index, ty): (usize, Scalar), slots: &[Slot]) -> bool {
    let (own, other) = (&pair.states[side as usize], &pair.states[1 - side as usize]);
    let numbers = |memory: &Memory, content: &Content| match content {
        Content::Word(word) if word.is_number() => Some(word_facts(*word, ty)),
        Content::Cell(Cell { var, maybe_unwritten: false, targets: None, .. }) => {
            Some(memory.numbers.view(&pair.cx.shared).variable(*var))
        }
        _ => None,
    };
    let theirs = other.block(pair.cx, base);
    let summary = theirs.get(Key::Summary(index), ty).and_then(|content| numbers(other, content));
    let is_held = |slot: &Slot| {
        slot.ty == ty
            && theirs.slot(slot.at, ty.bits()).is_none()
            && summary.zip(numbers(own, &slot.content)).is_some_and(|(all, one)| all.includes(&one))
    };
    matches!(pair.kind, Some(MergeKind::Join)) && slots.iter().all(is_held)
}

/// Makes sure that no slot of a side straddles the bounds of a cell.
fn recut(pair: &mut Pair, side: Side, base: Base, at: u64, ty: Scalar) -> Result<(), Stop> {
    let block = pair.block(side, base);
    let overlapping = || block.overlapping(at, at + u64::from(ty.bits()));
    if block.slot(at, ty.bits()).is_some_and(|slot| slot.ty == ty) || overlapping().next().is_none() {
        return Ok(());
    }
    if side == Side::Left && !overlapping().all(|slot| matches!(slot.content, Content::Word(word) if word.is_number()))
    {
        pair.grow(base)?;
    }
    pair.on(side, |machine| {
        let stored = Reader::of(machine, base).stored_at(at, ty);
        Writer::of(machine, base).put(at, ty, stored)
    })
}

/// Disjoint cells that cover the slots of both sides. Exact slots give way, as they can be cut without loss, and then
/// the right side does, so that the shape of a widening's result settles.
fn common_cut(differences: &[Vec<Slot>; 2]) -> Vec<(u64, Scalar)> {
    if let ([left], [right]) = (differences[0].as_slice(), differences[1].as_slice())
        && (left.at, left.ty) == (right.at, right.ty)
    {
        return vec![(left.at, left.ty)];
    }
    let is_soft = |slot: &Slot| {
        matches!(slot.content, Content::Blank(_)) || matches!(slot.content, Content::Word(word) if word.is_number())
    };
    let mut slots: Vec<&Slot> = differences.iter().flatten().collect();
    slots.sort_by_key(|slot| is_soft(slot));
    let mut cut: BTreeMap<u64, Scalar> = BTreeMap::new();
    for slot in slots {
        let ends = cut.range(slot.at.saturating_sub(127)..slot.end()).map(|(&at, ty)| (at, at + u64::from(ty.bits())));
        let taken: Vec<(u64, u64)> = ends.filter(|&(_, end)| end > slot.at).collect();
        if taken.is_empty() {
            cut.insert(slot.at, slot.ty);
            continue;
        }
        let mut next = slot.at;
        for (at, end) in taken.into_iter().chain([(slot.end(), slot.end())]) {
            if next < at {
                cut.insert(next, unsigned(at - next));
            }
            next = end;
        }
    }
    cut.into_iter().collect()
}
