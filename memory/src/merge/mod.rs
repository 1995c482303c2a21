//! Join, widening, narrowing and inclusion.
//!
//! Two states are first brought to one shape, object by object and only where they differ: the same slots, the same
//! summaries, and a numeric variable wherever the values are not the same. The numeric domains then do the rest.

mod chains;
pub mod contents;
mod statuses;
pub mod unification;

use std::ops::ControlFlow;

use sextant_channels::{MergeKind, Reach, Unreachable};
use triomphe::Arc;

use crate::cells::lifetime;
use crate::cells::pair::{Pair, Side, Stop};
use crate::context::Context;
use crate::objects::base::Base;
use crate::state::Memory;
use crate::state::machine::Machine;

impl Memory {
    pub fn merge<'a>(self, cx: &'a mut Context, right: Memory, kind: MergeKind<'a>) -> Reach<Memory> {
        let mut pair = Pair { states: [self, right], cx, kind: Some(kind) };
        let outcome = unification::unify(&mut pair);
        let [mut left, right] = pair.states;
        match (outcome, kind) {
            (Err(Stop::Empty(_)), MergeKind::Narrow) => return Err(Unreachable),
            (Err(Stop::Empty(Side::Left)), _) => return Ok(right),
            (Err(_), _) => return Ok(left),
            (Ok(()), _) => {}
        }
        left.numbers = left.numbers.merge(&right.numbers, kind, &pair.cx.shared)?;
        left.exposed = left.exposed.merge(&right.exposed, |_, _, _| Some(()));
        left.last_writes.join(&mut pair.cx.findings, &right.last_writes);
        left.published_at = left.published_at.min(right.published_at);
        left.opened = left
            .opened
            .zip(right.opened)
            .filter(|(ours, theirs)| ours.0 == theirs.0)
            .map(|(ours, theirs)| ours.min(theirs));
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
        match unification::unify(&mut pair) {
            Ok(()) => {
                let [left, right] = &pair.states;
                left.exposed.diff(&right.exposed, is_exposed).is_continue()
                    && left.numbers.includes(&right.numbers, &pair.cx.shared)
            }
            Err(stop) => matches!(stop, Stop::Empty(Side::Right)),
        }
    }
}

/// Lets the weak base `older` stand for the object `base` too. The object stays, and so do the pointers to it.
pub fn include_in(m: &mut Machine, base: Base, older: Base) -> Reach {
    let without = m.memory.object(m.cx, older).is_some().then(|| m.memory.clone());
    lifetime::duplicate(m, base, older)?;
    if let Some(without) = without {
        *m.memory = m.memory.clone().merge(m.cx, without, MergeKind::Join)?;
    }
    Ok(())
}
