//! Configured critical sections: pairs of functions that mask and unmask, with a count of calls for each nested pair.
//!
//! A count that is too low only unmasks too early. So one saturates, and each handler starts its own from zero.

use sextant_channels::Reach;
use sextant_channels::value::IntRange;
use sextant_ir::MASKED_BY_SECTION;

use crate::preemption::controls::Switch;
use crate::preemption::{controls, fences, mask, publication};
use crate::state::machine::Machine;

/// What a function does to the mask. `pair` numbers the nested ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Masking {
    Mask,
    Unmask,
    /// Interrupts are masked until there have been as many `Leave` as `Enter`. If the pair `restores`, they stay so
    /// if they were before.
    Enter {
        pair: usize,
        restores: bool,
    },
    Leave {
        pair: usize,
    },
}

pub fn before_call(m: &mut Machine, masking: Masking) -> Reach {
    let old = controls::mask(m);
    let new = match masking {
        Masking::Mask => return Ok(()),
        Masking::Enter { pair, restores } => {
            let count = Switch::Count(pair).get(m);
            // Whoever has masked before counts as one more call, which no `Leave` of this pair takes back.
            let step = |count: i128| match restores {
                true if old.contains(0) => 1,
                _ => (count.max(restores.into()) + 1).min(u8::MAX.into()),
            };
            return Switch::Count(pair).set(m, IntRange::new(step(count.lo), step(count.hi)));
        }
        Masking::Unmask => IntRange::ZERO,
        Masking::Leave { pair } => {
            let count = Switch::Count(pair).get(m);
            Switch::Count(pair).set(m, IntRange::new((count.lo - 1).max(0), (count.hi - 1).max(0)))?;
            match (count.lo, count.hi) {
                (2.., _) => old,
                (_, 2..) => old.join(IntRange::ZERO),
                _ => IntRange::ZERO,
            }
        }
    };
    change(m, new)
}

pub fn after_call(m: &mut Machine, masking: Masking) -> Reach {
    if matches!(masking, Masking::Unmask | Masking::Leave { .. }) {
        return Ok(());
    }
    mask::before_masking(m)?;
    let is_own_mask = controls::mask(m) == IntRange::ONE;
    change(m, if is_own_mask { IntRange::ONE } else { IntRange::exact(MASKED_BY_SECTION.into()) })
}

fn change(m: &mut Machine, new: IntRange) -> Reach {
    controls::set_mask(m, new)?;
    fences::pass(m, None)?;
    publication::open(m)
}
