//! Effects: what a piece of code has read and written, as a value that can be merged and replayed.
//!
//! Reads are noted by object, at the one place where a state hands out an object. Writes are noted cell by cell.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use crate::objects::base::Base;
use crate::objects::grid::Grid;

/// Beyond this many grids in one object, a write counts for all bits from its first cell to its last.
const MAX_GRIDS: usize = 32;

/// The bits of one object that may have been written.
#[derive(Clone, Debug, Default, PartialEq, Persist)]
pub struct WrittenBits {
    /// Disjoint stretches, as the end of each by its start.
    stretches: BTreeMap<u64, u64>,
    /// Cells at many offsets, with their width.
    grids: Vec<(Grid, u64)>,
}

impl WrittenBits {
    /// Whether more than its cells may have changed, such as its size or its life.
    pub(crate) fn is_whole(&self) -> bool {
        self.stretches.get(&0) == Some(&u64::MAX)
    }

    /// The bits that were written at known offsets, and whether there are no others.
    pub(crate) fn stretches(&self) -> (impl ExactSizeIterator<Item = (u64, u64)> + '_, bool) {
        (self.stretches.iter().map(|(&from, &to)| (from, to)), self.grids.is_empty())
    }

    pub(crate) fn overlaps(&self, from: u64, to: u64) -> bool {
        self.stretches.range(..to).next_back().is_some_and(|(_, &end)| end > from)
            || self.grids.iter().any(|(grid, width)| !grid.touching(*width, from, to).is_empty())
    }

    /// The same for `width` bits at any offset of a grid.
    pub(crate) fn may_overlap(&self, grid: &Grid, width: u64) -> bool {
        let end = grid.last().saturating_add(width);
        if grid.as_exact().is_some() {
            return self.overlaps(grid.start, end);
        }
        let mut near = self.stretches.range(..end).rev().take_while(|(_, to)| **to > grid.start);
        near.any(|(&from, &to)| !grid.touching(width, from, to.min(end)).is_empty())
            || self.grids.iter().any(|(own, own_width)| own.may_overlap(*own_width, grid, width))
    }

    /// Says whether it has grown.
    fn add_stretch(&mut self, mut from: u64, mut to: u64) -> bool {
        if self.stretches.range(..=from).next_back().is_some_and(|(_, &end)| end >= to) {
            return false;
        }
        while let Some((&start, &end)) = self.stretches.range(..=to).next_back().filter(|(_, end)| **end >= from) {
            self.stretches.remove(&start);
            (from, to) = (from.min(start), to.max(end));
        }
        self.stretches.insert(from, to);
        true
    }

    pub fn add(&mut self, grid: &Grid, width: u64) -> bool {
        if self.grids.iter().any(|own| (&own.0, own.1) == (grid, width)) {
            return false;
        }
        if grid.as_exact().is_some() || self.grids.len() >= MAX_GRIDS {
            return self.add_stretch(grid.start, grid.last().saturating_add(width));
        }
        self.grids.push((grid.clone(), width));
        true
    }

    pub fn merge(&mut self, other: &WrittenBits) -> bool {
        let stretches = other.stretches.iter().fold(false, |grew, (&from, &to)| self.add_stretch(from, to) | grew);
        other.grids.iter().fold(stretches, |grew, (grid, width)| self.add(grid, *width) | grew)
    }
}

#[derive(Clone, Debug, Default, Persist)]
pub struct Effects {
    /// The objects that were read or written. Nothing else in the state bears on what the code did, but the following.
    pub touched: BTreeSet<Base>,
    pub written: BTreeMap<Base, WrittenBits>,
    /// The allocated blocks of which it mattered who points to them.
    pub traced: BTreeSet<Base>,
    /// Whether it mattered which objects are exposed.
    pub sees_exposed: bool,
    /// Whether it has created a thread, which starts from all of the state.
    pub sees_all: bool,
    /// The tasks that the code may have let start, and so shown every object.
    pub released: BTreeSet<usize>,
}

impl Effects {
    pub fn touched(&self) -> impl Iterator<Item = Base> + '_ {
        self.touched.iter().copied()
    }

    pub fn has_touched(&self, base: Base) -> bool {
        self.touched.contains(&base)
    }

    pub fn sees_exposed(&self) -> bool {
        self.sees_exposed
    }

    pub fn written(&self) -> impl Iterator<Item = Base> + '_ {
        self.written.keys().copied()
    }

    /// Adds what other code has read, and says whether any of it was new.
    pub fn merge_reads(&mut self, other: &Effects) -> bool {
        let size =
            |own: &Effects| (own.touched.len(), own.traced.len(), own.released.len(), own.sees_exposed, own.sees_all);
        let before = size(self);
        self.touched.extend(&other.touched);
        self.traced.extend(&other.traced);
        self.released.extend(&other.released);
        self.sees_exposed |= other.sees_exposed;
        self.sees_all |= other.sees_all;
        size(self) != before
    }

    /// Adds all that other code has done, and says whether any of it was new.
    pub fn merge(&mut self, other: &Effects) -> bool {
        let has_new_reads = self.merge_reads(other);
        let merge = |grew, (base, written): (&Base, _)| self.written.entry(*base).or_default().merge(written) | grew;
        other.written.iter().fold(has_new_reads, merge)
    }

    pub fn retain(&mut self, is_kept: impl Fn(Base) -> bool) {
        self.touched.retain(|&base| is_kept(base));
        self.written.retain(|&base, _| is_kept(base));
    }
}

/// The effects of the pieces of code that are being watched, the innermost last.
#[derive(Default)]
pub struct Journal {
    is_open: bool,
    pages: RefCell<Pages>,
}

#[derive(Default)]
struct Pages {
    open: Vec<(u32, Effects)>,
    /// For each base, the number of the last page that has it as touched.
    stamps: Vec<u32>,
    count: u32,
}

impl Journal {
    #[inline]
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub fn open(&mut self) {
        let pages = self.pages.get_mut();
        pages.count += 1;
        pages.open.push((pages.count, Effects::default()));
        self.is_open = true;
    }

    /// Gives the effects since the matching [`Self::open`]. The code around gets them only by [`Self::merge`].
    pub fn close(&mut self) -> Effects {
        let open = &mut self.pages.get_mut().open;
        let (_, effects) = open.pop().expect("a page is open");
        self.is_open = !open.is_empty();
        effects
    }

    pub fn merge(&self, effects: &Effects) {
        self.note(|own| _ = own.merge(effects));
    }

    /// The same for only some of their objects.
    pub fn add(&self, effects: &Effects, bases: &[Base]) {
        bases.iter().for_each(|&base| self.touch(base));
        self.note(|own| {
            for (base, written) in bases.iter().filter_map(|base| effects.written.get_key_value(base)) {
                own.written.entry(*base).or_default().merge(written);
            }
            own.traced.extend(&effects.traced);
            own.released.extend(&effects.released);
            own.sees_exposed |= effects.sees_exposed;
        });
    }

    /// For another thread, whose effects are added here afterwards.
    pub fn fork(&self) -> Journal {
        let mut fork = Journal::default();
        if self.is_open {
            fork.open();
        }
        fork
    }

    #[inline]
    pub fn note(&self, change: impl FnOnce(&mut Effects)) {
        if self.is_open {
            change(&mut self.pages.borrow_mut().open.last_mut().expect("a page is open").1);
        }
    }

    #[inline(always)]
    pub(crate) fn touch(&self, base: Base) {
        if self.is_open {
            self.stamp(base);
        }
    }

    #[inline(never)]
    pub(crate) fn stamp(&self, base: Base) {
        let Pages { open, stamps, .. } = &mut *self.pages.borrow_mut();
        let (Some((number, effects)), index) = (open.last_mut(), base.0 as usize) else { return };
        if stamps.len() <= index {
            stamps.resize(index + 1, 0);
        }
        if std::mem::replace(&mut stamps[index], *number) != *number {
            effects.touched.insert(base);
        }
    }

    #[inline(never)]
    pub fn write(&self, base: Base, grid: &Grid, width: u64) {
        self.touch(base);
        self.note(|effects| _ = effects.written.entry(base).or_default().add(grid, width));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn written_bits_are_those_of_the_writes() {
        let (mut written, mut bits) = (WrittenBits::default(), [false; 256]);
        for (grid, width) in [(Grid::at(8), 8), (Grid::at(40), 16), (Grid::at(16), 4), (Grid::line(96, 224, 64), 8)] {
            assert!(written.add(&grid, width) && !written.add(&grid, width));
            grid.offsets().for_each(|at| bits[at as usize..(at + width) as usize].fill(true));
            for from in 0..248 {
                assert_eq!(written.overlaps(from as u64, from as u64 + 8), bits[from..from + 8].contains(&true));
            }
        }
        assert!(!written.is_whole() && written.add(&Grid::at(0), u64::MAX) && written.is_whole());
    }
}
