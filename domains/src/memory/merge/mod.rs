//! Join, widening, narrowing and inclusion.
//!
//! Two states are first brought to one shape, object by object and only where they differ: the same slots, the same
//! summaries, and a numeric variable wherever the values are not the same. The numeric domains then do the rest.

mod marks;

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, MergeKind, Node, Pace, Reach, Unreachable};
use sextant_ir::Scalar;
use triomphe::Arc;

use super::block::{Cell, Content, Key, Slot};
use super::read::{Stored, unsigned};
use super::{Base, Context, Datum, Machine, Memory, Target, Targets, Value, Word};

/// A leaf with no summary gets one when two states differ in more of its copies than this.
const DIFFERENT_COPIES: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Left,
    Right,
}

const SIDES: [Side; 2] = [Side::Left, Side::Right];

/// Why two states were not brought to one shape.
enum Stop {
    Empty(Side),
    /// The left one does not include the right one, which is all that was asked.
    Grew,
}

struct Pair<'a, 'p> {
    /// The left one ends up with the merged blocks.
    states: [Memory; 2],
    cx: &'a mut Context<'p>,
    /// `None` for an inclusion test.
    kind: Option<MergeKind<'a>>,
}

impl Memory {
    pub fn merge<'a>(self, cx: &'a mut Context, right: Memory, kind: MergeKind<'a>) -> Reach<Memory> {
        let mut pair = Pair { states: [self, right], cx, kind: Some(kind) };
        let outcome = pair.unify();
        let [mut left, right] = pair.states;
        match (outcome, kind) {
            (Err(Stop::Empty(_)), MergeKind::Narrow) => return Err(Unreachable),
            (Err(Stop::Empty(Side::Left)), _) => return Ok(right),
            (Err(_), _) => return Ok(left),
            (Ok(()), _) => {}
        }
        left.numbers = left.numbers.merge(&right.numbers, kind, &pair.cx.shared)?;
        left.exposed = left.exposed.merge(&right.exposed, |_, _, _| Some(()));
        left.join_last_nodes(pair.cx, &right.last_nodes);
        left.published_at = left.published_at.min(right.published_at);
        left.last_stamp = left.last_stamp.max(right.last_stamp);
        left.holders = left.holders.merge(&right.holders, |_, left, right| {
            let mut all: smallvec::SmallVec<_> =
                left.into_iter().chain(right).flat_map(|set| set.iter().copied()).collect();
            all.sort_unstable();
            all.dedup();
            Some(Arc::new(all))
        });
        Ok(left)
    }

    /// Whether every state of `right` is one of these.
    pub fn includes(&self, cx: &mut Context, right: &Memory) -> bool {
        let is_exposed =
            |_, left: Option<&()>, _: Option<&()>| left.map_or(ControlFlow::Break(()), |()| ControlFlow::Continue(()));
        let mut pair = Pair { states: [self.clone(), right.clone()], cx, kind: None };
        match pair.unify() {
            Ok(()) => {
                let [left, right] = &pair.states;
                left.exposed.diff(&right.exposed, is_exposed).is_continue()
                    && left.numbers.includes(&right.numbers, &pair.cx.shared)
            }
            Err(stop) => matches!(stop, Stop::Empty(Side::Right)),
        }
    }
}

impl<'p> Pair<'_, 'p> {
    fn on<T>(&mut self, side: Side, action: impl FnOnce(&mut Machine<'_, 'p>) -> Reach<T>) -> Result<T, Stop> {
        action(&mut self.machine(side)).map_err(|_| Stop::Empty(side))
    }

    fn machine(&mut self, side: Side) -> Machine<'_, 'p> {
        Machine::resume(&mut self.states[side as usize], self.cx)
    }

    fn block(&self, side: Side, base: Base) -> &super::Block {
        self.states[side as usize].block(self.cx, base)
    }

    /// Notes that the result holds more than the left state does.
    fn grow(&self, base: Base) -> Result<(), Stop> {
        if self.kind.is_some() {
            return Ok(());
        }
        tracing::trace!(target: "sextant::unstable", "the shape of {}", self.cx.bases.name(self.cx.program, base));
        Err(Stop::Grew)
    }

    fn unify(&mut self) -> Result<(), Stop> {
        if let Some(MergeKind::Widen(_)) = self.kind {
            std::mem::take(&mut self.cx.windows).into_iter().try_for_each(|base| self.start_totals(base))?;
        }
        let mut bases = Vec::new();
        let _ = self.states[0].objects.diff(&self.states[1].objects, |base, _, _| {
            bases.push(Base(base));
            ControlFlow::Continue(())
        });
        self.cx.abstract_steps += 1 + bases.len() as u64 / 2;
        bases.into_iter().try_for_each(|base| self.unify_object(base))
    }

    fn unify_object(&mut self, base: Base) -> Result<(), Stop> {
        // An object that one side does not have is unreachable there, so it may as well be as on the other side.
        if let Some(side) = SIDES.into_iter().find(|&side| !self.states[side as usize].exists(self.cx, base)) {
            if side == Side::Left {
                self.grow(base)?;
            }
            let other = self.states[1 - side as usize].clone();
            return self.on(side, |machine| machine.restore(base, &other));
        }
        let mut differences = self.block(Side::Left, base).differences(self.block(Side::Right, base));
        self.align_marks(base, &differences)?;
        self.align_prefixes(base, &differences)?;
        self.align_totals(base)?;
        let is_summarized = SIDES.iter().any(|&side| self.block(side, base).summaries().next().is_some());
        let least = if is_summarized { 0 } else { self.cx.settings.weak_update_cells };
        if differences.iter().any(|slots| slots.len() as u64 > least) && self.fold(base, &differences)? {
            differences = self.block(Side::Left, base).differences(self.block(Side::Right, base));
        }
        let mut keys = Vec::new();
        for (at, ty) in common_cut(&differences) {
            for side in SIDES {
                self.recut(side, base, at, ty)?;
            }
            keys.push((Key::Slot(at), ty));
        }
        self.cx.abstract_steps += keys.len() as u64 / 2;
        self.list_extras(base, &mut keys)?;
        let merged: Vec<Content> =
            keys.iter().map(|&(key, ty)| self.reconcile(base, key, ty)).collect::<Result<_, _>>()?;
        for ((key, ty), content) in keys.into_iter().zip(merged) {
            if self.block(Side::Left, base).get(key, ty) != Some(&content) {
                self.states[0].block_mut(self.cx, base).set(key, ty, content);
            }
        }
        let [left, right] = SIDES.map(|side| self.block(side, base));
        let (fill, maybe_freed) = (left.fill.join(right.fill), left.maybe_freed || right.maybe_freed);
        if (fill, maybe_freed) != (left.fill, left.maybe_freed) {
            self.grow(base)?;
            let block = self.states[0].block_mut(self.cx, base);
            (block.fill, block.maybe_freed) = (fill, maybe_freed);
        }
        Ok(())
    }

    /// Adds the sizes and summaries that differ to `keys`, and drops the views that only one side has.
    fn list_extras(&mut self, base: Base, keys: &mut Vec<(Key, Scalar)>) -> Result<(), Stop> {
        for (side, other) in [(Side::Left, Side::Right), (Side::Right, Side::Left)] {
            let theirs = self.block(other, base);
            let differing = self
                .block(side, base)
                .extras
                .iter()
                .filter(|extra| theirs.get(extra.key, extra.ty) != Some(&extra.content));
            let (views, others): (Vec<_>, Vec<_>) =
                differing.map(|extra| (extra.key, extra.ty)).partition(|(key, _)| matches!(key, Key::View(_)));
            keys.extend(others.into_iter().filter(|(key, ty)| side == Side::Left || theirs.get(*key, *ty).is_none()));
            if !views.is_empty() {
                if side == Side::Left {
                    self.grow(base)?;
                }
                self.machine(side).drop_extras(base, |key, ty| views.contains(&(key, ty)));
            }
        }
        Ok(())
    }

    /// Summarizes the leaves in which the sides differ at many copies, and says whether there was one.
    fn fold(&mut self, base: Base, differences: &[Vec<Slot>; 2]) -> Result<bool, Stop> {
        let layout = self.cx.layout(base);
        let capacity =
            self.on(Side::Left, |m| Ok(m.capacity(base)))?.max(self.on(Side::Right, |m| Ok(m.capacity(base)))?);
        let mut has_folded = false;
        for (index, leaf) in layout.leaves(capacity) {
            let has_summary = SIDES.map(|side| self.block(side, base).get(Key::Summary(index), leaf.ty).is_some());
            let is_summarized = has_summary.contains(&true);
            let limit = if is_summarized { self.cx.settings.weak_update_cells as usize } else { DIFFERENT_COPIES };
            if leaf.grid.count() <= limit as u64 && !is_summarized {
                continue;
            }
            let own = |slots: &Vec<Slot>| -> Vec<Slot> {
                slots
                    .iter()
                    .filter(|slot| slot.ty.bits() == leaf.ty.bits() && leaf.grid.contains(slot.at))
                    .cloned()
                    .collect()
            };
            let (slots, leaves) = (differences.each_ref().map(own), [(index, leaf.clone())]);
            // Copies that only one side has written are no better known apart than together.
            let shared = slots[0].len().min(slots[1].len());
            // A copy that one side has folded would otherwise feed the summary and be fed by it, pass after pass.
            let are_covered = SIDES.map(|side| self.is_covered(side, base, (index, leaf.ty), &slots[side as usize]));
            let is_folded = |side: usize| {
                let is_stale =
                    !has_summary[side] || side == 0 && !matches!(self.kind, Some(MergeKind::Join)) || are_covered[side];
                let other = self.block(SIDES[1 - side], base);
                is_stale
                    && has_summary[1 - side]
                    && slots[side].iter().any(|slot| other.slot(slot.at, slot.ty.bits()).is_none())
            };
            if slots.iter().all(|slots| slots.len() <= limit) && !is_folded(0) && !is_folded(1)
                || self.on(Side::Left, |m| Ok(m.would_lose_written(base, &leaves, shared)))?
                || self.on(Side::Right, |m| Ok(m.would_lose_written(base, &leaves, shared)))?
            {
                continue;
            }
            // An inclusion test may not weaken the left side, so it compares these slot by slot.
            if self.kind.is_none() && !slots[0].is_empty() {
                continue;
            }
            for side in SIDES {
                self.on(side, |machine| machine.fold(base, index, &leaf, &slots[side as usize]))?;
            }
            has_folded = true;
        }
        Ok(has_folded)
    }

    /// Whether a join loses nothing by folding some numbers of one side, as the summary of the other holds them.
    fn is_covered(&self, side: Side, base: Base, (index, ty): (usize, Scalar), slots: &[Slot]) -> bool {
        let (own, other) = (&self.states[side as usize], &self.states[1 - side as usize]);
        let numbers = |memory: &Memory, content: &Content| match content {
            Content::Word(word) if word.is_number() => Some(super::machine::word_facts(*word, ty)),
            Content::Cell(Cell { var, maybe_unwritten: false, targets: None, .. }) => {
                Some(memory.numbers.view(&self.cx.shared).variable(*var))
            }
            _ => None,
        };
        let theirs = other.block(self.cx, base);
        let summary = theirs.get(Key::Summary(index), ty).and_then(|content| numbers(other, content));
        let is_held = |slot: &Slot| {
            slot.ty == ty
                && theirs.slot(slot.at, ty.bits()).is_none()
                && summary.zip(numbers(own, &slot.content)).is_some_and(|(all, one)| all.includes(&one))
        };
        matches!(self.kind, Some(MergeKind::Join)) && slots.iter().all(is_held)
    }

    /// Makes sure that no slot of a side straddles the bounds of a cell.
    fn recut(&mut self, side: Side, base: Base, at: u64, ty: Scalar) -> Result<(), Stop> {
        let block = self.block(side, base);
        let overlapping = || block.overlapping(at, at + u64::from(ty.bits()));
        if block.slot(at, ty.bits()).is_some_and(|slot| slot.ty == ty) || overlapping().next().is_none() {
            return Ok(());
        }
        if side == Side::Left
            && !overlapping().all(|slot| matches!(slot.content, Content::Word(word) if word.is_number()))
        {
            self.grow(base)?;
        }
        self.on(side, |machine| {
            let stored = machine.stored_at(base, at, ty);
            machine.put(base, at, ty, stored)
        })
    }

    /// What a side holds at a key, or `None` for a summary that stands for no copy there.
    fn stored(&mut self, side: Side, base: Base, key: Key, ty: Scalar) -> Result<Option<Stored>, Stop> {
        self.on(side, |machine| {
            Ok(match (key, machine.memory.block(machine.cx, base).get(key, ty).cloned()) {
                // It is only compared and kept, so even a summary is taken as the variable that it is.
                (_, Some(content)) => Some(machine.recall(&content, false)),
                (Key::Slot(at), None) => Some(machine.stored_at(base, at, ty)),
                (Key::Summary(index), None) => {
                    let leaf = machine.cx.layout(base).leaf(index, machine.capacity(base));
                    leaf.and_then(|leaf| machine.underlay(base, index, &leaf)).map(|under| machine.recall(&under, true))
                }
                (_, None) => None,
            })
        })
    }

    /// Gives both sides the same numeric variable for a key where they need one, and merges what else it holds.
    fn reconcile(&mut self, base: Base, key: Key, ty: Scalar) -> Result<Content, Stop> {
        let stored = [self.stored(Side::Left, base, key, ty)?, self.stored(Side::Right, base, key, ty)?];
        match &stored {
            [Some(Stored::Word(a)), Some(Stored::Word(b))] if a == b => return Ok(Content::Word(*a)),
            [Some(Stored::Word(word)), None] | [None, Some(Stored::Word(word))] => return Ok(Content::Word(*word)),
            [Some(Stored::Word(Word::ZERO)), Some(Stored::Blank(super::Fill::Zero))]
            | [Some(Stored::Blank(super::Fill::Zero)), Some(Stored::Word(Word::ZERO))] => {
                return Ok(Content::Word(Word::ZERO));
            }
            [Some(Stored::Piece(a)), Some(Stored::Piece(b))] if a == b => return Ok(Content::Piece(a.clone())),
            [Some(Stored::Blank(a)), Some(Stored::Blank(b))] if *a == a.join(*b) => return Ok(Content::Blank(*a)),
            [Some(Stored::Blank(a)), Some(Stored::Blank(b))] => {
                return self.grow(base).map(|()| Content::Blank(a.join(*b)));
            }
            [Some(Stored::Piece(_)), _] => self.grow(base)?,
            _ => {}
        }
        let mut data = [(); 2].map(|()| Datum { value: None, maybe_unwritten: false });
        let mut facts = [None, None];
        for (side, stored) in SIDES.into_iter().zip(stored) {
            let Some(stored) = stored else { continue };
            data[side as usize] = self.on(side, |machine| Ok(machine.datum(stored, ty)))?;
            if let Some(value) = &data[side as usize].value {
                facts[side as usize] = Some(self.on(side, |machine| Ok(machine.facts(value.term)))?);
            }
        }
        let Some(known) = facts[0].or(facts[1]) else { return Ok(Content::Blank(super::Fill::Unwritten)) };
        let is_narrowing = matches!(self.kind, Some(MergeKind::Narrow));
        let maybe_unwritten = data[1].maybe_unwritten || data[0].maybe_unwritten && !is_narrowing;
        if facts[0].is_none() || maybe_unwritten && !data[0].maybe_unwritten {
            self.grow(base)?;
        }
        let var = self.cx.cell(base, key, ty);
        for side in SIDES {
            // A side that has no value takes that of the other, which the join would add anyway.
            let value = data[side as usize].value.clone();
            let is_compared = self.kind.is_none() && side == Side::Left;
            self.on(side, |machine| {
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
                self.merge_targets(base, var.id, [(left, ours), (right, theirs)])?
            }
            ([left, right], _) => left.or(right).flatten(),
        };
        let stamp = |side| {
            self.block(side, base).get(key, ty).map_or(0, |c| if let Content::Cell(cell) = c { cell.stamp } else { 0 })
        };
        let stamps = SIDES.map(stamp);
        if stamps[0] != 0 && stamps[0] != stamps[1] {
            self.grow(base)?;
        }
        Ok(Content::Cell(Cell {
            var,
            maybe_unwritten,
            stamp: if stamps[0] == stamps[1] { stamps[0] } else { 0 },
            targets,
        }))
    }

    fn merge_targets(
        &self,
        base: Base,
        id: u32,
        sides: [(Option<Targets>, Facts); 2],
    ) -> Result<Option<Targets>, Stop> {
        let [(left, ours), (right, theirs)] = sides;
        let own = Targets::spread(left.as_ref(), &IntFacts::TOP);
        let (left_now, right_now) =
            (Targets::spread(left.as_ref(), ours.ints()), Targets::spread(right.as_ref(), theirs.ints()));
        let find =
            |targets: &[Target], base| targets.iter().find(|target| target.base == base).map(|target| target.offsets);
        let is_included =
            right_now.iter().all(|target| find(&own, target.base).is_some_and(|own| own.includes(&target.offsets)));
        match self.kind {
            Some(MergeKind::Narrow) if is_included => Ok(right),
            None | Some(MergeKind::Widen(_)) if is_included => Ok(left),
            Some(MergeKind::Widen(cycle)) if own.len() > 1 => {
                let is_joining = cycle.widening.pace("targets", id.into()) == Pace::Join;
                let widened = right_now.iter().map(|target| match find(&own, target.base).filter(|_| !is_joining) {
                    Some(old) => Target { offsets: widen(&old, &target.offsets), ..*target },
                    None => *target,
                });
                Ok(Targets::new(own.iter().copied().chain(widened)))
            }
            _ => self.grow(base).map(|()| Targets::new(left_now.into_iter().chain(right_now))),
        }
    }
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
