//! Threads: the tasks that a kernel runs. Each is known by the calls that create it, so they form a tree.
//!
//! What this tree says of two threads holds in every state. The rest is in the state of the one that creates or joins.

use std::collections::{BTreeMap, BTreeSet};

use sextant_channels::value::IntRange;
use sextant_ir::SiteId;

use crate::objects::base::Base;
use crate::tasks::locks::Locks;

/// The first task runs the entry function. It is the root of the threads.
pub const MAIN: usize = 0;

/// What is known of the scheduler.
#[derive(Clone, Copy, Debug, Default, Persist)]
pub struct Scheduler {
    /// Whether threads may run at once, or in any order, so that only locks keep them apart.
    pub is_parallel: bool,
    /// Whether no thread runs before the entry function starts the scheduler, which is its end.
    pub needs_start: bool,
    /// Whether the threads end when the entry function returns.
    pub ends_with_main: bool,
    /// Whether each thread has its own `errno`, and the library locks its heap and its streams.
    pub has_safe_library: bool,
    /// What its critical sections write to `BASEPRI`. With none they set the mask.
    pub mask_level: Option<u8>,
    /// That of the entry function. A greater one is more urgent.
    pub main_priority: Option<i64>,
    /// Whether the locals of the entry function are lost when the scheduler starts.
    pub reuses_stack: bool,
}

#[derive(Clone, PartialEq, Persist)]
pub struct Thread {
    pub handle: Base,
    pub creator: usize,
    pub site: SiteId,
    /// A greater one is more urgent.
    pub priority: IntRange,
    /// Whether its function is called again and again, and whether that is one at a time with others of its like.
    pub is_callback: bool,
    pub is_serial: bool,
    /// Whether its creator may create it more than once, and whether while it still runs.
    pub is_repeated: bool,
    pub is_multiple: bool,
    /// Whether it may still run when its creator ends.
    pub outlives: bool,
    /// Whether it is also created by itself or by one of its descendants.
    pub is_stray: bool,
}

impl Thread {
    pub const ANY_PRIORITY: IntRange = IntRange::new(i64::MIN as i128, i64::MAX as i128);

    pub(crate) fn new(handle: Base, creator: usize, site: SiteId, priority: IntRange) -> Thread {
        let (is_callback, is_serial, is_repeated, is_multiple, outlives, is_stray) = Default::default();
        Thread { handle, creator, site, priority, is_callback, is_serial, is_repeated, is_multiple, outlives, is_stray }
    }
}

/// When another thread may be alive, as one thread sees it.
#[derive(Clone, Copy, PartialEq, Persist)]
pub(crate) enum Kin {
    Never,
    Always,
    /// While the child with this handle is, and afterwards if it `lingers`.
    Below {
        child: Base,
        lingers: bool,
    },
}

/// What one thread knows of another.
#[derive(Clone, Copy, PartialEq, Persist)]
pub(crate) struct Relation {
    pub other: usize,
    pub kin: Kin,
    /// The handle of the other, if one join is the end of it.
    pub once: Option<Base>,
    /// Whether the other may run while this one is ready to, and whether only by a priority that it inherits.
    pub preempts: bool,
    pub inherits: bool,
}

#[derive(Clone, Default, Persist)]
pub(crate) struct Threads {
    pub all: BTreeMap<usize, Thread>,
    /// The children of one creator that may be alive together, in both orders.
    pub overlaps: BTreeSet<(usize, usize)>,
    /// The locals and blocks that each is born with.
    pub inherited: BTreeSet<(usize, Base)>,
    /// The objects of which each thread has its own, and to which no other has a pointer.
    pub private: BTreeSet<Base>,
    /// What [`Threads::survey`] has made of the rest.
    pub relations: BTreeMap<usize, Vec<Relation>>,
}

impl Threads {
    pub fn with_handle(&self, handle: Base) -> Option<usize> {
        self.all.iter().find(|own| own.1.handle == handle).map(|own| *own.0)
    }

    /// From [`MAIN`] down to a thread.
    pub fn lineage(&self, mut thread: usize) -> Vec<usize> {
        let mut all = vec![thread];
        while thread != MAIN {
            thread = self.all[&thread].creator;
            all.insert(0, thread);
        }
        all
    }

    pub fn is_repeated(&self, thread: usize) -> bool {
        self.lineage(thread).iter().any(|own| self.all[own].is_repeated)
    }

    /// Whether two of it may be alive at once.
    pub fn is_multiple(&self, thread: usize) -> bool {
        let line = self.lineage(thread);
        let doubles = |(index, own): (usize, &usize)| {
            self.all[own].is_multiple || self.all[own].is_repeated && self.lingers(&line[index..])
        };
        line.iter().enumerate().any(doubles)
    }

    /// Whether the last of a line may be alive after the first has been joined.
    fn lingers(&self, line: &[usize]) -> bool {
        line.iter().enumerate().any(|(index, own)| self.all[own].is_stray || index > 0 && self.all[own].outlives)
    }

    fn kin(&self, own: usize, other: usize, scheduler: &Scheduler) -> Kin {
        let (ours, theirs) = (self.lineage(own), self.lineage(other));
        let common = ours.iter().zip(&theirs).take_while(|(left, right)| left == right).count();
        let (ancestor, when) = (ours[common - 1], |holds| if holds { Kin::Always } else { Kin::Never });
        // Another instance of the ancestor may have left threads of its own.
        let has_strangers = |line: &[usize]| {
            self.is_multiple(ancestor) || self.is_repeated(ancestor) && self.lingers(&line[common - 1..])
        };
        match (ours.get(common), theirs.get(common)) {
            (None, None) => when(self.is_multiple(own)),
            (Some(_), None) => when(other != MAIN || !scheduler.needs_start),
            (None, Some(_)) if has_strangers(&theirs) => Kin::Always,
            (None, Some(child)) => {
                Kin::Below { child: self.all[child].handle, lingers: self.lingers(&theirs[common..]) }
            }
            (Some(&left), Some(&right)) => when(
                self.overlaps.contains(&(left, right))
                    || [&ours, &theirs].iter().any(|line| has_strangers(line) || self.lingers(&line[common..])),
            ),
        }
    }

    /// The greatest priority that each may inherit while another thread, which does not wait itself, is ready.
    fn ceilings(&self, ready: usize, locks: &Locks) -> BTreeMap<usize, i128> {
        let mut ceilings: BTreeMap<_, _> = self.all.iter().map(|(&own, thread)| (own, thread.priority.hi)).collect();
        let (lends, mut has_grown) = (|&&own: &&usize| own != ready || self.is_multiple(own), true);
        while std::mem::take(&mut has_grown) {
            for (lock, holders) in &locks.takers {
                let waiters = locks.takers.iter().filter(|own| own.0.may_be(*lock)).flat_map(|own| own.1);
                let Some(top) = waiters.filter(lends).map(|own| ceilings[own]).max() else { continue };
                for holder in holders {
                    has_grown |= ceilings[holder] < top;
                    ceilings.insert(*holder, ceilings[holder].max(top));
                }
            }
        }
        ceilings
    }

    /// Brings the relations up to date, and gives the threads whose own have changed.
    pub fn survey(&mut self, scheduler: &Scheduler, locks: &Locks) -> Vec<usize> {
        let row = |(&own, thread): (&usize, &Thread)| {
            let (ceilings, least) = (self.ceilings(own, locks), thread.priority.lo);
            let relation = |(&other, rival): (&usize, &Thread)| Relation {
                other,
                kin: self.kin(own, other, scheduler),
                once: (!self.is_repeated(other)).then_some(rival.handle),
                preempts: scheduler.is_parallel || ceilings[&other] >= least,
                inherits: !scheduler.is_parallel && rival.priority.hi < least,
            };
            (own, self.all.iter().map(relation).filter(|relation| relation.kin != Kin::Never).collect())
        };
        let new: BTreeMap<usize, Vec<Relation>> = self.all.iter().map(row).collect();
        let changed = new.iter().filter(|(own, row)| self.relations.get(own) != Some(row)).map(|own| *own.0).collect();
        self.relations = new;
        changed
    }
}
