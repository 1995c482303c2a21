//! Brings two states to one graph with the same names. The memory domain can then merge or compare them as usual.

use sextant_channels::{Reach, Term, Widening};
use sextant_ir::Scalar;

use super::super::block::Key;
use super::super::{Base, Context, Memory, Word};
use super::definition::{Atom, Definition};
use super::matching::{Insertion, matching};
use super::record::{INTEGER, LENGTH, NUMBER, number_at};
use super::{End, Rewriter, Role, Summary};

/// Which graphs may be made more general so that two match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weakening {
    None,
    Right,
    Both,
    /// Both, and even a single node, or one that several variables point to, may become a summary.
    Much,
}

impl Weakening {
    pub(super) fn may_change(self, side: usize) -> bool {
        self != Weakening::None && (side == 1 || self != Weakening::Right)
    }
}

impl Memory {
    /// Folds all that no variable points to.
    pub fn summarize(&mut self, cx: &mut Context) -> Reach {
        if self.heap.is_none() { Ok(()) } else { Rewriter::new(self, cx).fold(&[]) }
    }

    /// The objects that hold a length or a number of nodes.
    fn counters(&self, cx: &Context) -> Vec<Base> {
        let populations = cx.shapes().populations.values().copied();
        let mut all: Vec<Base> = self.heap().summaries.iter().map(|summary| summary.first).chain(populations).collect();
        all.sort_unstable();
        all
    }

    /// Lets a widening take lengths straight to their limits. The guards on them are no hints, as unfolding made them.
    pub fn hasten_lengths(&self, cx: &mut Context, widening: &Widening) {
        for base in self.counters(cx) {
            widening.hasten(cx.cell(base, Key::Slot(LENGTH), Scalar::Int(INTEGER)));
        }
    }

    /// Whether a length that is exact here is not that of an aligned state.
    pub fn lengths_start_to_vary(&self, cx: &Context, right: &Memory) -> bool {
        self.counters(cx).into_iter().any(|base| {
            let [ours, theirs] = [self, right].map(|memory| memory.exact_content(cx, base, Scalar::Int(INTEGER)));
            ours.is_some() && ours != theirs
        })
    }

    /// Two states that hold these two and have one graph, with the names of the left one.
    pub fn aligned(&self, cx: &mut Context, right: &Memory, allowed: Weakening) -> Option<[Memory; 2]> {
        if self.heap.is_none() && right.heap.is_none() {
            return Some([self.clone(), right.clone()]);
        }
        let mut found = matching(cx, [self, right], allowed)?;
        let mut sides = [self.clone(), right.clone()];
        if found.closings.iter().any(|closings| !closings.is_empty()) {
            for (memory, closings) in sides.iter_mut().zip(&found.closings).filter(|pair| !pair.1.is_empty()) {
                Rewriter::new(memory, cx).fold(closings).ok()?;
            }
            found = matching(cx, [&sides[0], &sides[1]], allowed)
                .filter(|again| again.closings.iter().all(Vec::is_empty))?;
        }
        for insertion in &found.insertions {
            let other = sides[1 - insertion.side].clone();
            let mut pair = [insertion.opposite.first; 2];
            pair[insertion.side] = Rewriter::new(&mut sides[insertion.side], cx).insert(insertion, &other).ok()?;
            found.pairs.push(pair);
        }
        Rewriter::new(&mut sides[1], cx).rename_all(found.pairs).ok()?;
        for ours in sides[0].heap().summaries.clone() {
            let theirs = sides[1].summary_at(ours.first)?.0;
            let common = Summary { holds: ours.holds & theirs.holds, ..ours };
            if allowed == Weakening::Right && common != ours {
                return None;
            }
            for (memory, _) in sides.iter_mut().zip([ours, theirs]).filter(|pair| pair.1 != common) {
                Rewriter::new(memory, cx).update(common).ok()?;
            }
        }
        Some(sides)
    }
}

impl Rewriter<'_, '_> {
    /// Adds an empty summary, and gives its first end. It holds every definition that the opposite one does.
    fn insert(&mut self, insertion: &Insertion, other: &Memory) -> Reach<Base> {
        let (opposite, catalog) = (insertion.opposite, self.catalog.clone());
        let own = match self.m.memory.summary_at(opposite.first) {
            None => self.open_summary(opposite.family),
            Some(_) => self.new_summary(opposite.skeleton, self.loc_of(&opposite)),
        };
        let skeleton = &catalog.skeletons[opposite.skeleton];
        for end in End::BOTH {
            self.point(own.first, end.beyond(), insertion.beyond[end as usize].expect("the matching is complete"))?;
        }
        for &(holder, at, end) in &insertion.slots {
            let bits = skeleton.back.filter(|_| end == End::Last).map_or(skeleton.entry, |back| back.to);
            self.point(holder, at, Word { bits, base: own.base(end) })?;
        }
        for definition in catalog.held(opposite.skeleton, opposite.holds) {
            for number in 0..definition.orders.len() {
                // Any value will do. What the node before passes on is the one that keeps a relation.
                let at = number_at(definition, number, End::First);
                let value = self.passed_to(insertion, definition, number).unwrap_or_else(|| {
                    let (mut other, cx) = (other.clone(), &mut *self.m.cx);
                    let mut theirs = Rewriter::new(&mut other, cx);
                    let term = theirs.get(opposite.first, at);
                    let least = theirs.m.facts(term).range().lo;
                    self.m.int(least)
                });
                End::BOTH
                    .into_iter()
                    .try_for_each(|end| self.set(own.first, number_at(definition, number, end), value))?;
            }
        }
        self.update(Summary { has_hole: opposite.has_hole, holds: opposite.holds, ..own })?;
        Ok(own.first)
    }

    fn passed_to(&mut self, insertion: &Insertion, definition: &Definition, number: usize) -> Option<Term> {
        let is_link = |slot: &&(Base, u64, End)| slot.2 == End::First && self.m.cx.role(slot.0) == Some(Role::Block);
        let (&(node, at, _), skeleton) =
            (insertion.slots.iter().find(is_link)?, &self.catalog.skeletons[definition.skeleton]);
        let argument = definition.rules.iter().find_map(|rule| {
            let link = skeleton.variants[rule.variant].iter().position(|&own| own == at)?;
            Some(rule.arguments[link][number]).filter(|argument| !matches!(argument.atom, Atom::Number(_)))
        });
        let argument = argument.filter(|_| self.m.cx.bases[node].ty == Some(skeleton.ty))?;
        self.operand(argument, node, &[]).filter(|&term| self.m.fits(term, NUMBER))
    }

    /// Gives each second base of the pairs the name of the first.
    fn rename_all(&mut self, mut pairs: Vec<[Base; 2]>) -> Reach {
        pairs.retain(|[to, from]| to != from);
        while !pairs.is_empty() {
            let free = pairs.iter().position(|[to, _]| pairs.iter().all(|[_, from]| from != to));
            if let Some([to, from]) = free.map(|index| pairs.swap_remove(index)) {
                self.rename(from, to)?;
                continue;
            }
            // The rest are cycles, so every name that is wanted is in use, and a new one is none of them.
            let from = pairs[0][1];
            let spare = match self.m.memory.summary_at(from) {
                Some((summary, _)) => {
                    let spare = self.new_summary(summary.skeleton, self.loc_of(&summary));
                    self.drop_summary(&spare);
                    spare.first
                }
                None => self.new_block(self.m.cx.bases[from].ty, self.m.cx.origin(from)),
            };
            self.rename(from, spare)?;
            pairs[0][1] = spare;
        }
        Ok(())
    }
}
