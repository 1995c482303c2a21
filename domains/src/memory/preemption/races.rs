//! Data races: an access that a handler can preempt, and an access of that handler to the same bytes.

use std::collections::BTreeMap;

use sextant_ir::{AlarmKind, FuncId, Loc, SiteId};

use super::access::{Preemptors, Touch};
use crate::findings::{Caller, Failure};
use crate::memory::grid::Grid;
use crate::memory::{Base, Context, Machine};

/// One access keeps this many grids apart, and then their hull.
const GRIDS: usize = 16;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Persist)]
pub(super) struct Key {
    base: Base,
    pub task: usize,
    is_write: bool,
    loc: Loc,
    bits: u64,
    preemptors: Preemptors,
}

#[derive(Persist)]
pub(super) struct Access {
    grids: Vec<Grid>,
    /// It is atomic, or a volatile scalar that takes one instruction.
    is_indivisible: bool,
    /// It writes a bit-field, and so reads and writes back the bits around it.
    rewrites: bool,
    text: String,
    site: SiteId,
    function: FuncId,
    callers: Vec<Caller>,
}

pub(super) type Accesses = BTreeMap<Key, Access>;

impl Machine<'_, '_> {
    pub(super) fn note_access(&mut self, base: Base, grid: &Grid, touch: Touch, is_volatile: bool, by: &Preemptors) {
        if !self.cx.findings.is_recording || !self.cx.checks(AlarmKind::DataRace) || touch.bits == 0 {
            return;
        }
        let (mut grid, mut bits) = (grid.clone(), touch.bits);
        if touch.place.is_none() && !touch.is_write && bits == 8 {
            // The first byte of a string stands for the rest of its array.
            for part in self.parts(base, Some((&grid, bits))) {
                let leaf = self.cx.layout(base).leaf(part.leaf, self.capacity(base));
                bits = bits.max(leaf.map_or(0, |leaf| (leaf.grid.last() + leaf.width()).saturating_sub(grid.start)));
            }
        }
        let (bus_bits, is_bit_field) = (self.cx.tasks().bus_bits, bits % 8 != 0 || grid.start % 8 != 0);
        if is_bit_field {
            bits = (grid.start % 8 + bits).next_multiple_of(8);
            grid = grid.clone().shifted_back(grid.start % 8);
        }
        let is_aligned = is_bit_field || grid.start % bits == 0 && grid.unit() % bits == 0;
        let is_single = is_volatile && bits <= bus_bits && is_aligned;
        let (program, findings) = (self.cx.program, &self.cx.findings);
        let new = || Access {
            grids: Vec::new(),
            is_indivisible: true,
            rewrites: is_bit_field && touch.is_write,
            text: touch
                .place
                .map_or_else(|| self.cx.bases.name(program, base), |place| format!("`{}`", program.place_text(place))),
            site: findings.site,
            function: findings.function,
            callers: findings.callers.clone(),
        };
        let tasks = self.cx.tasks.as_mut().expect("there are interrupts");
        let Touch { is_write, loc, .. } = touch;
        let key = Key { base, task: tasks.current, is_write, loc, bits, preemptors: by.clone() };
        let access = tasks.accesses.entry(key).or_insert_with(new);
        access.is_indivisible &=
            touch.place.is_some_and(|place| place.is_atomic || is_single && place.scalar.is_some());
        if !access.grids.contains(&grid) {
            access.grids.push(grid);
        }
        if access.grids.len() > GRIDS {
            let first = access.grids.iter().map(|grid| grid.start).min().unwrap_or(0);
            let last = access.grids.iter().map(Grid::last).max().unwrap_or(0);
            let strides = access.grids.iter().flat_map(|grid| [grid.unit(), grid.start - first]);
            access.grids = vec![Grid::line(first, last, strides.fold(0, crate::gcd))];
        }
    }
}

impl Context<'_> {
    /// Raises an alarm at each access that can be preempted by one that it races with.
    pub fn report_races(&mut self) {
        let Some(tasks) = self.tasks.take() else { return };
        let mut by_user = BTreeMap::<_, Vec<_>>::new();
        tasks.accesses.iter().for_each(|entry| by_user.entry((entry.0.base, entry.0.task)).or_default().push(entry));
        // A write comes first, so that it is the one that names a statement which also reads.
        for (key, access) in tasks.accesses.iter().rev() {
            let races = |(other_key, other): &&(&Key, &Access)| {
                let overlaps =
                    |own: &Grid| other.grids.iter().any(|grid| own.may_overlap(key.bits, grid, other_key.bits));
                (key.is_write || other_key.is_write)
                    && (!access.is_indivisible || !other.is_indivisible || access.rewrites && other_key.is_write)
                    && access.grids.iter().any(overlaps)
            };
            let rivals = key.preemptors.iter().filter_map(|&handler| by_user.get(&(key.base, handler)));
            let Some((other_key, other)) = rivals.flat_map(|accesses| accesses.iter().rev()).find(races) else {
                continue;
            };
            let verb = |key: &Key| if key.is_write { "write" } else { "read" };
            let handler = &self.program[tasks.list[other_key.task].function].name;
            let message = format!(
                "the {} of {} at {} races with the {} of {} at {}, in the handler `{handler}`",
                verb(key),
                access.text,
                self.place(key.loc),
                verb(other_key),
                other.text,
                self.place(other_key.loc),
            );
            let findings = &mut self.findings;
            (findings.site, findings.function, findings.callers) =
                (access.site, access.function, access.callers.clone());
            findings.fail(AlarmKind::DataRace, key.loc, Failure::Possible, || message);
        }
        self.tasks = Some(tasks);
    }
}
