//! Merging what two states hold under one key.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, MergeKind, Node, Pace};
use sextant_ir::Scalar;

use super::chains;
use crate::cells::pair::{Pair, SIDES, Side, Stop};
use crate::cells::reader::Reader;
use crate::cells::stored::Stored;
use crate::cells::summaries::Summaries;
use crate::objects::base::Base;
use crate::objects::block::{Cell, Content, Fill, Key};
use crate::objects::targets::{TargetList, Targets, are_few};
use crate::objects::word::Word;
use crate::state::value::{Datum, Value};

/// What a side holds at a key, or `None` for a summary that stands for no copy there.
pub(crate) fn stored(pair: &mut Pair, side: Side, base: Base, key: Key, ty: Scalar) -> Result<Option<Stored>, Stop> {
    pair.on(side, |machine| {
        Ok(match (key, machine.memory.block(machine.cx, base).get(key, ty).cloned()) {
            // It is only compared and kept, so even a summary is taken as the variable that it is.
            (_, Some(content)) => Some(Stored::recall(machine, &content, false)),
            (Key::Slot(at), None) => Some(Reader::of(machine, base).stored_at(at, ty)),
            (Key::Summary(index), None) => {
                let leaf = machine.cx.layout(base).leaf(index, machine.capacity(base));
                leaf.and_then(|leaf| Summaries::of(machine, base).underlay(index, &leaf))
                    .map(|under| Stored::recall(machine, &under, true))
            }
            (_, None) => None,
        })
    })
}

/// Gives both sides the same numeric variable for a key where they need one, and merges what else it holds.
pub(crate) fn reconcile(pair: &mut Pair, base: Base, key: Key, ty: Scalar) -> Result<Content, Stop> {
    let stored = [stored(pair, Side::Left, base, key, ty)?, stored(pair, Side::Right, base, key, ty)?];
    match &stored {
        [Some(Stored::Word(a)), Some(Stored::Word(b))] if a == b => return Ok(Content::Word(*a)),
        [Some(Stored::Word(word)), None] | [None, Some(Stored::Word(word))] => return Ok(Content::Word(*word)),
        [Some(Stored::Word(Word::ZERO)), Some(Stored::Blank(Fill::Zero))]
        | [Some(Stored::Blank(Fill::Zero)), Some(Stored::Word(Word::ZERO))] => {
            return Ok(Content::Word(Word::ZERO));
        }
        [Some(Stored::Piece(a)), Some(Stored::Piece(b))] if a == b => return Ok(Content::Piece(a.clone())),
        [Some(Stored::Blank(a)), Some(Stored::Blank(b))] if *a == a.join(*b) => return Ok(Content::Blank(*a)),
        [Some(Stored::Blank(a)), Some(Stored::Blank(b))] => {
            return pair.grow(base).map(|()| Content::Blank(a.join(*b)));
        }
        [Some(Stored::Piece(_)), _] => pair.grow(base)?,
        _ => {}
    }
    let mut data = [(); 2].map(|()| Datum { value: None, maybe_unwritten: false });
    let mut facts = [None, None];
    for (side, stored) in SIDES.into_iter().zip(stored) {
        let Some(stored) = stored else { continue };
        data[side as usize] = pair.on(side, |machine| Ok(stored.into_datum(machine, ty)))?;
        if let Some(value) = &data[side as usize].value {
            facts[side as usize] = Some(pair.on(side, |machine| Ok(machine.facts(value.term)))?);
        }
    }
    let Some(known) = facts[0].or(facts[1]) else { return Ok(Content::Blank(Fill::Unwritten)) };
    let is_narrowing = matches!(pair.kind, Some(MergeKind::Narrow));
    let maybe_unwritten = data[1].maybe_unwritten || data[0].maybe_unwritten && !is_narrowing;
    if facts[0].is_none() || maybe_unwritten && !data[0].maybe_unwritten {
        pair.grow(base)?;
    }
    let var = pair.cx.cell(base, key, ty);
    for side in SIDES {
        // A side that has no value takes that of the other, which the join would add anyway.
        let value = data[side as usize].value.clone();
        let is_compared = pair.kind.is_none() && side == Side::Left;
        pair.on(side, |machine| {
            let value = value.unwrap_or_else(|| Value::from(machine.constant(known, ty)));
            if is_compared && matches!(machine.cx.terms.node(value.term), Node::Sample(_) | Node::Constant) {
                // It has a range and no relation, so it must not get a name that the other side lacks.
                let facts = machine.facts(value.term);
                machine.memory.numbers.forget(var, &machine.cx.shared);
                return machine.memory.numbers.confine(var, facts, &machine.cx.shared);
            }
            machine.assign_var(var, &value)
        })?;
    }
    let targets = match (data.map(|datum| datum.value.map(|value| value.targets)), facts) {
        ([Some(left), Some(right)], [Some(ours), Some(theirs)]) if left != right => {
            merge_targets(pair, base, var.id, [(left, ours), (right, theirs)])?
        }
        ([left, right], _) => left.or(right).flatten(),
    };
    let stamp = |side| {
        pair.block(side, base).get(key, ty).map_or(0, |c| if let Content::Cell(cell) = c { cell.stamp } else { 0 })
    };
    let stamps = SIDES.map(stamp);
    if stamps[0] != 0 && stamps[0] != stamps[1] {
        pair.grow(base)?;
    }
    Ok(Content::Cell(Cell { var, maybe_unwritten, stamp: if stamps[0] == stamps[1] { stamps[0] } else { 0 }, targets }))
}

fn merge_targets(
    pair: &mut Pair,
    base: Base,
    id: u32,
    sides: [(Option<Targets>, Facts); 2],
) -> Result<Option<Targets>, Stop> {
    let [(left, ours), (right, theirs)] = sides;
    let own = Targets::spread(left.as_ref(), &IntFacts::TOP);
    let (left_now, right_now) =
        (Targets::spread(left.as_ref(), ours.ints()), Targets::spread(right.as_ref(), theirs.ints()));
    let place = |base| own.binary_search_by_key(&base, |target| target.base).ok();
    let is_included = right_now.iter().all(|target| place(target.base).is_some_and(|at| own[at].includes(target)));
    let mut merged: TargetList = match pair.kind {
        Some(MergeKind::Narrow) if is_included => return Ok(right),
        None | Some(MergeKind::Widen(_)) if is_included => return Ok(left),
        Some(MergeKind::Widen(cycle)) if own.len() > 1 => {
            let is_joining = cycle.widening.pace("targets", id.into()) == Pace::Join;
            let mut all = own.clone();
            for target in &right_now {
                let Some(known) = place(target.base).map(|at| &mut all[at]) else {
                    all.push(*target);
                    continue;
                };
                let old = known.offsets;
                known.absorb(target);
                known.offsets = if is_joining || are_few(&known.offsets) {
                    known.offsets
                } else {
                    widen(&old, &target.offsets).join(&old)
                };
            }
            if all.len() > own.len() && cycle.widening.age("chains", id.into()) > chains::GAINING_PASSES {
                let ahead = chains::ahead(&pair.states[Side::Right as usize], pair.cx, &all);
                ahead
                    .iter()
                    .for_each(|target| pair.states[Side::Left as usize].note_holder(pair.cx, base, target.base));
                all.extend(ahead);
            }
            all
        }
        _ => pair.grow(base).map(|()| left_now.into_iter().chain(right_now).collect())?,
    };
    if let Some(MergeKind::Widen(_)) = pair.kind {
        merged = Targets::spread(Targets::new(merged).as_ref(), &IntFacts::TOP);
        for target in &mut merged {
            target.member = place(target.base).map_or(target.member, |at| target.member.widened(own[at].member));
        }
    }
    Ok(Targets::new(merged))
}

fn widen(old: &IntFacts, new: &IntFacts) -> IntFacts {
    let lo = if new.range.lo >= old.range.lo {
        old.range.lo
    } else if new.range.lo >= 0 {
        0
    } else {
        i128::MIN
    };
    let hi = if new.range.hi <= old.range.hi { old.range.hi } else { i128::MAX };
    IntFacts { congruence: old.congruence.join(new.congruence), ..IntFacts::within(IntRange::new(lo, hi)) }
}
