//! The write clock: when each object was last written, on any path.
//!
//! It only moves forwards, so two reads with no tick of an object between them see the same contents.

use crate::objects::base::Base;
use crate::objects::grid::Grid;

const MAX_ASIDE: usize = 8;

/// The latest writes to one object, all at exact offsets. They leave its other members as they were.
#[derive(Clone, Persist)]
struct Aside {
    base: Base,
    /// When the object was written before those writes, and by the last of them.
    moments: [u64; 2],
    /// The start and the width of each, in bits.
    cells: Vec<(u64, u64)>,
}

#[derive(Clone, Persist)]
pub struct Clock {
    moment: u64,
    written_at: Vec<u64>,
    /// When there last was a write that may have gone to any object.
    all_written_at: u64,
    /// When the latest pass over a loop began.
    epoch: u64,
    aside: Option<Aside>,
}

impl Default for Clock {
    fn default() -> Clock {
        Clock { moment: 1, written_at: Vec::new(), all_written_at: 0, epoch: 0, aside: None }
    }
}

impl Clock {
    /// One that knows of no write, and gives no version that a clock has given up to a moment.
    pub(crate) fn after(moment: u64) -> Clock {
        Clock { moment: moment + 1, epoch: moment + 1, ..Clock::default() }
    }

    /// A moment that later writes can be told from.
    #[inline]
    pub fn now(&mut self) -> u64 {
        self.moment += 1;
        self.moment
    }

    /// Notes a write, and gives the moments of the one before and of this one.
    #[inline(always)]
    pub(super) fn stamp(&mut self, base: Base) -> (u64, u64) {
        if self.written_at.len() <= base.0 as usize {
            self.written_at.resize(base.0 as usize + 1, 0);
        }
        let now = self.now();
        (std::mem::replace(&mut self.written_at[base.0 as usize], now), now)
    }

    pub(super) fn last_written(&self, base: Base) -> u64 {
        self.written_at.get(base.0 as usize).copied().unwrap_or(0)
    }

    /// Notes that the write just stamped, whose predecessor was at `last`, has hit only `width` bits.
    pub(super) fn set_aside(&mut self, base: Base, last: u64, at: u64, width: u64) {
        let goes_on = |aside: &Aside| aside.base == base && aside.moments[1] == last && aside.cells.len() < MAX_ASIDE;
        let mut aside =
            self.aside.take().filter(goes_on).unwrap_or(Aside { base, moments: [last; 2], cells: Vec::new() });
        aside.cells.push((at, width));
        aside.moments[1] = self.last_written(base);
        self.aside = Some(aside);
    }

    /// The last moment at which the cells of `width` bits on a grid may have changed.
    pub(super) fn version(&self, base: Base, grid: &Grid, width: u64) -> u64 {
        let last = self.last_written(base);
        let misses = |&(at, own): &(u64, u64)| grid.touching(width, at, at + own).is_empty();
        let is_aside =
            |aside: &&Aside| aside.base == base && aside.moments[1] == last && aside.cells.iter().all(misses);
        self.aside.as_ref().filter(is_aside).map_or(last, |aside| aside.moments[0]).max(self.epoch)
    }

    /// A new pass over a loop stands for other iterations than the last did.
    pub fn begin_pass(&mut self) {
        self.epoch = self.now();
    }

    /// Notes that a state has taken on the effects of code that was analyzed at some other time.
    pub fn note_unseen_writes(&mut self) {
        self.all_written_at = self.moment;
    }

    pub fn has_unseen_writes(&self, moment: u64) -> bool {
        self.all_written_at >= moment
    }

    /// Whether the analysis has written to an object since `moment`, on any path.
    pub fn was_written(&self, base: Base, moment: u64) -> bool {
        self.has_unseen_writes(moment) || self.last_written(base) >= moment.max(1)
    }

    pub(super) fn fork(&self) -> Clock {
        Clock { aside: None, written_at: self.written_at.clone(), ..*self }
    }

    pub(crate) fn written_after(&self, moment: u64) -> impl Iterator<Item = Base> + '_ {
        (0..).zip(&self.written_at).filter(move |entry| *entry.1 > moment).map(|entry| Base(entry.0))
    }

    /// Takes over the passes and the unseen writes that a fork has had since `moment`.
    pub(super) fn rejoin(&mut self, fork: &Clock, moment: u64) {
        if fork.epoch > moment {
            self.begin_pass();
        }
        if fork.all_written_at >= moment {
            self.note_unseen_writes();
        }
    }
}
