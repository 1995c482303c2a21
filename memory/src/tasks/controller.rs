//! What stands between a handler and the processor: its gates, and its priority in a Cortex-M's NVIC.

use std::collections::{BTreeMap, BTreeSet};

use sextant_channels::value::IntRange;

/// A handler starts only while all of its gates are open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Persist)]
pub enum Gate {
    /// A configured function has been called.
    Call,
    /// Its bit in the NVIC is set, or that of the system timer.
    Controller,
    /// One of its [`Line::enable_bits`] is set.
    Peripheral,
}

/// The number of the system timer's exception. Those after it are the external interrupts.
pub const SYSTICK: u16 = 15;

/// What is known of the hardware that starts a handler.
#[derive(Clone, Debug, Default, Persist)]
pub struct Line {
    pub gates: Vec<Gate>,
    /// Its slot in the vector table of a Cortex-M.
    pub exception: Option<u16>,
    /// Its priority in the NVIC, if the configuration gives it.
    pub level: Option<u8>,
    /// The address of a register, and some of its bits.
    pub enable_bits: Option<(u64, u64)>,
}

/// The priorities and the values of `PRIGROUP` that a handler may start with.
#[derive(Clone, Copy, PartialEq, Persist)]
pub(crate) struct Level {
    pub priority: IntRange,
    pub grouping: IntRange,
}

impl Level {
    pub const NONE: Level = Level { priority: IntRange::EMPTY, grouping: IntRange::EMPTY };

    pub fn join(self, other: Level) -> Level {
        Level { priority: self.priority.join(other.priority), grouping: self.grouping.join(other.grouping) }
    }

    /// Only the bits above `PRIGROUP` count. A part that lacks some of the lower ones preempts no more often.
    pub fn may_preempt(self, other: Level) -> bool {
        let shift = self.grouping.lo.max(other.grouping.lo).clamp(0, 7) + 1;
        !self.priority.is_empty()
            && !other.priority.is_empty()
            && self.priority.lo >> shift < other.priority.hi >> shift
    }
}

/// What the tasks have been found to do to the gates and the priorities.
#[derive(Clone, Default, Persist)]
pub(crate) struct Controller {
    /// The gates that any task opens, each with those that do so while another task may be under way.
    pub openers: BTreeMap<(usize, Gate), BTreeSet<usize>>,
    pub levels: BTreeMap<usize, Level>,
    /// The tasks that write a priority or the grouping while another may be under way.
    pub setters: BTreeSet<usize>,
    /// Each handler with those that assign its busy flag while it may be enabled.
    pub releasers: BTreeSet<(usize, usize)>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_group_of_a_priority_preempts() {
        let level = |priority, grouping| Level { priority: IntRange::exact(priority), grouping };
        let [fine, coarse] = [3, 5].map(IntRange::exact);
        assert!(level(0x40, fine).may_preempt(level(0x50, fine)) && !level(0x50, fine).may_preempt(level(0x40, fine)));
        assert!(!level(0x40, coarse).may_preempt(level(0x50, coarse)));
        assert!(level(0x40, fine.join(coarse)).may_preempt(level(0x50, fine.join(coarse))));
        assert!(!level(0, fine).may_preempt(Level::NONE));
    }
}
