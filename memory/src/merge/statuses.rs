//! Statuses: the flags, modes, negative codes and null pointers that say which other facts hold of a state.
//!
//! They decide which states are worth keeping apart.

use std::ops::ControlFlow;

use sextant_ir::Scalar;

use crate::context::Context;
use crate::objects::base::Base;
use crate::objects::block::{Content, Key, Slot};
use crate::objects::layout::BYTE;
use crate::objects::word::Word;
use crate::state::Memory;

/// Of the slots in which two states of an object differ, this many are looked at.
const COMPARED: usize = 32;

impl Memory {
    /// How many statuses have a value in one state that they cannot have in the other.
    pub fn status_distance(&self, cx: &Context, other: &Memory) -> usize {
        self.count_statuses(cx, other, |_| true)
    }

    /// Whether a status shows that no run is in both. That of a heap block does not, since a run may lack the block.
    pub fn has_other_status(&self, cx: &Context, other: &Memory) -> bool {
        self.count_statuses(cx, other, |base| !cx.bases[base].is_allocated) > 0
    }

    fn count_statuses(&self, cx: &Context, other: &Memory, counts: impl Fn(Base) -> bool) -> usize {
        let mut count = 0;
        let _ = self.objects.diff(&other.objects, |base, _, _| {
            let base = Base(base);
            if cx.is_suspect(base) && counts(base) && self.exists(cx, base) && other.exists(cx, base) {
                let [ours, theirs] = self.block(cx, base).differences(other.block(cx, base));
                let is_new = |slot: &&Slot| ours.binary_search_by_key(&slot.at, |own| own.at).is_err();
                let slots = ours.iter().chain(theirs.iter().filter(is_new)).take(COMPARED);
                let tells = |slot: &&Slot| {
                    tells_apart(cx, [self, other], base, slot) || tells_apart(cx, [other, self], base, slot)
                };
                count += slots.filter(tells).count();
            }
            ControlFlow::Continue(())
        });
        count
    }
}

/// Whether a cell has an exact status in the first state, which the second rules out.
fn tells_apart(cx: &Context, [first, second]: [&Memory; 2], base: Base, &Slot { at, ty, .. }: &Slot) -> bool {
    let word = |memory: &Memory| memory.block(cx, base).word(at, ty, cx.program.target.is_big_endian);
    let Some(own) = word(first).filter(|_| ty.as_int().is_some()) else { return false };
    let is_ruled_out = match second.block(cx, base).get(Key::Slot(at), ty) {
        Some(Content::Cell(cell)) => match &cell.targets {
            Some(targets) if targets.as_single() != Some(own.base) => targets.bases().all(|target| target != own.base),
            _ => !second.numbers.view(&cx.shared).variable(cell.var).ints().contains(own.int(ty)),
        },
        _ => word(second).is_some_and(|theirs| theirs != own),
    };
    is_ruled_out && is_status(cx, first, (base, at, ty), own)
}

/// Beside flags and modes: null, the end of a constant text, a negative code, a result of zero and a counter at its limit.
fn is_status(cx: &Context, memory: &Memory, (base, at, ty): (Base, u64, Scalar), word: Word) -> bool {
    let (traits, value) = (cx.traits_of(base, Key::Slot(at)), word.int(ty));
    let is_temporary = cx.bases[base].variable().is_some_and(|own| cx.program[own].is_synthetic);
    traits.is_suspect
        && match ty {
            Scalar::Pointer { .. } if word.is_number() => word == Word::ZERO,
            Scalar::Pointer { .. } => {
                let is_inside = cx.bases[word.base].is_read_only && Some(word.bits) < cx.bases[word.base].size;
                is_inside && memory.block(cx, word.base).word(word.bits * 8, BYTE, false) == Some(Word::ZERO)
            }
            _ if !word.is_number() => false,
            _ if value == 0 && is_temporary => true,
            _ => {
                value < 0 || traits.selector.is_some() || traits.limits.iter().any(|&limit| i128::from(limit) == value)
            }
        }
}
