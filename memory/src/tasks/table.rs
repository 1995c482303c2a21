//! The tasks of a program, who uses which object, and what each task is taken to do.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use sextant_ir::{FuncId, Loc, VarId};

use crate::objects::base::{Base, BaseKind};
use crate::objects::bases::Bases;
use crate::state::Memory;
use crate::tasks::accesses::{Accesses, Stretches};
use crate::tasks::controller::{Controller, Line};
use crate::tasks::interference::{Interference, Part, Values};
use crate::tasks::locks::{Locks, Wait, Whereabouts};
use crate::tasks::resources::Resources;
pub use crate::tasks::threads::MAIN;
use crate::tasks::threads::{Scheduler, Thread, Threads};
use crate::tasks::windows::Windows;

/// [`MAIN`] comes first, then the handlers, and then the threads as they are found.
#[derive(Clone, Debug, Persist)]
pub struct Task {
    pub function: FuncId,
    /// Whether one call of `function` is the whole task.
    pub runs_once: bool,
    /// The handlers whose priority lets them start while it runs.
    pub preemptors: Vec<usize>,
    pub is_maskable: bool,
    /// The ways in which it may be started. There is at least one.
    pub entries: Vec<Entry>,
    pub line: Line,
    pub twin: Option<Twin>,
}

/// A handler as it runs while its flag says that it is running already. It is analyzed as a task of its own.
#[derive(Clone, Copy, Debug, Persist)]
pub struct Twin {
    pub of: usize,
    pub flag: VarId,
    pub value: i128,
}

#[derive(Clone, Copy, Debug, Persist)]
pub struct Entry {
    pub is_masked: bool,
    /// Whether only the mask holds the handlers off, so that every one may start while it is clear, this one too.
    pub admits_all: bool,
}

impl Task {
    pub fn admits_all(&self) -> bool {
        self.entries.iter().any(|entry| entry.admits_all)
    }
}

/// Who does what, as far as it has been found. It only grows, and the runs that would have used what is added to it
/// have to be repeated.
#[derive(Clone, Default, Persist)]
pub struct Usage {
    /// The tasks other than [`MAIN`] that use each object. Only these objects are shared.
    pub(crate) users: BTreeMap<Base, BTreeSet<usize>>,
    /// The locals and allocated blocks that another task can reach, and the task that each belongs to.
    pub(crate) escaped: BTreeMap<Base, usize>,
    /// The tasks that have been analyzed at least once.
    pub(crate) analyzed: BTreeSet<usize>,
    /// The tasks that can start at all.
    pub(crate) started: BTreeSet<usize>,
    /// Each handler with the threads from whose states it may first start.
    pub(crate) starters: BTreeSet<(usize, usize)>,
    /// The shared objects that a device is given, and whether a handler gives it each.
    pub(crate) given: BTreeMap<Base, bool>,
    /// The handlers that may clear a mask which held others off when they started.
    pub(crate) openers: BTreeSet<usize>,
    /// The handlers that may return with another `BASEPRI` than they found.
    pub(crate) lowerers: BTreeSet<usize>,
    /// The statics that each task exposes, and the tasks that follow a pointer of unknown origin.
    pub(crate) exposed: BTreeSet<(Base, usize)>,
    pub(crate) followers: BTreeSet<usize>,
    /// The blocks that have moved with a message, and whether each has since been pinned, so that it is shared instead.
    pub(crate) parcels: BTreeMap<Base, bool>,
    pub(crate) controller: Controller,
    pub(crate) threads: Threads,
    pub(crate) locks: Locks,
}

/// What the run of one task has recorded so far.
#[derive(Default, Persist)]
pub struct Record {
    /// The parts that the statements in progress write.
    pub(crate) pending: Vec<Part>,
    pub(crate) written: BTreeMap<Part, Values>,
    /// The parts that a handler may find half written, and how many bits of each are written at once.
    pub(crate) torn: BTreeMap<(usize, Part), u8>,
    /// What each part holds where a handler can start, and where this task ends.
    pub(crate) shown: BTreeMap<(usize, Part), Values>,
    pub(crate) left: BTreeMap<Part, Values>,
    /// What it writes while another thread may be alive.
    pub(crate) written_beside: BTreeMap<(usize, Part), Values>,
    /// Whether it assigns `BASEPRI`.
    pub(crate) sets_level: bool,
    /// The sets that need no more work: those of locks, of queues and of the ends of objects.
    pub(crate) ready: Interference,
    /// The states in which the threads that it creates start.
    pub(crate) births: BTreeMap<usize, Memory>,
}

/// The hidden objects that say which tasks may run. See `preemption::controls`.
#[derive(Clone, Copy, Persist)]
pub struct Controls {
    /// A byte that is not zero while interrupts are masked.
    pub mask: Base,
    /// The byte of `BASEPRI`.
    pub level: Base,
    pub(crate) switches: Base,
    pub(crate) holdings: Base,
    pub(crate) lineage: Base,
    pub(crate) reads: Base,
    /// The number of the last barrier, if the program changes the mask without one.
    pub(crate) fence: Option<Base>,
}

/// What the configuration and the text of the program say of its tasks.
#[derive(Clone, Default, Persist)]
pub struct Plan {
    /// [`MAIN`] and the handlers, or nothing.
    pub tasks: Vec<Task>,
    /// How many critical sections count their calls.
    pub pairs: usize,
    /// The least `BASEPRI` that the part surely does not take for 0.
    pub least_level: u8,
    /// Set if the program has a kernel.
    pub scheduler: Option<Scheduler>,
    /// The variables of which each thread has its own.
    pub thread_locals: Vec<VarId>,
}

#[derive(Persist)]
pub struct Tasks {
    pub(crate) list: Arc<Vec<Task>>,
    pub(crate) current: usize,
    pub(crate) plan: Arc<Plan>,
    pub controls: Controls,
    pub(crate) usage: Arc<Usage>,
    /// What each task is taken to do.
    pub(crate) assumed: Arc<Vec<Interference>>,
    /// The tasks whose last run has not counted on all that is now known.
    pub(crate) woken: BTreeSet<usize>,
    /// The shared objects, by the moment of the last write to each.
    pub(crate) changes: BTreeMap<u64, Base>,
    /// While a call is checked apart from its callers, the objects that its state speaks of.
    #[persist(skip)]
    pub scope: Option<BTreeSet<Base>>,
    pub resources: Resources,
    pub(crate) record: Record,
    pub(crate) accesses: Accesses,
    /// For each task, the stretches after which it may unmask without a barrier.
    pub(crate) loose_ends: BTreeSet<(usize, Stretches)>,
    pub windows: Windows,
    pub(crate) waits: BTreeMap<Wait, Whereabouts>,
    /// The statement in progress.
    pub(crate) loc: Loc,
}

impl Tasks {
    pub(crate) fn new(plan: Plan, controls: Controls, main: Option<Thread>) -> Tasks {
        let (changes, scope, record, accesses, loose_ends, windows, waits, loc) = Default::default();
        let (assumed, woken) = (vec![Interference::default(); plan.tasks.len()].into(), [MAIN].into());
        let mut usage = Usage::default();
        usage.threads.all.extend(main.map(|main| (MAIN, main)));
        usage.threads.relations.insert(MAIN, Vec::new());
        Tasks {
            list: plan.tasks.clone().into(),
            current: MAIN,
            plan: plan.into(),
            controls,
            usage: usage.into(),
            assumed,
            woken,
            changes,
            scope,
            resources: Resources::default(),
            record,
            accesses,
            loose_ends,
            windows,
            waits,
            loc,
        }
    }

    /// How many tasks have been found.
    pub fn count(&self) -> usize {
        self.list.len()
    }

    pub fn function(&self, task: usize) -> FuncId {
        self.list[task].function
    }

    pub(crate) fn handlers(&self) -> std::ops::Range<usize> {
        MAIN + 1..self.plan.tasks.len()
    }

    pub fn is_handler(&self, task: usize) -> bool {
        self.handlers().contains(&task)
    }

    /// [`MAIN`] is one if the program has a kernel.
    pub fn thread(&self, task: usize) -> Option<&Thread> {
        self.usage.threads.all.get(&task)
    }

    pub fn scheduler(&self) -> Option<&Scheduler> {
        self.plan.scheduler.as_ref()
    }

    /// The states that the current run has given to the threads that it creates.
    pub fn take_births(&mut self) -> BTreeMap<usize, Memory> {
        std::mem::take(&mut self.record.births)
    }

    /// Lets each thread have its own copy of an object.
    pub fn make_private(&mut self, base: Base) {
        if !self.usage.threads.private.contains(&base) {
            self.usage_mut().threads.private.insert(base);
        }
    }

    /// Whether a thread has been created.
    pub fn has_threads(&self) -> bool {
        self.list.len() > self.plan.tasks.len()
    }

    /// The handler whose gates and priority a task has.
    pub fn original(&self, task: usize) -> usize {
        self.list[task].twin.map_or(task, |twin| twin.of)
    }

    /// Whether a variable is the busy flag of a handler.
    pub fn is_flag(&self, variable: VarId) -> bool {
        self.plan.tasks.iter().any(|task| task.twin.is_some_and(|twin| twin.flag == variable))
    }

    /// Whether accesses to an object have to be noted.
    pub fn shares(&self, bases: &Bases, base: Base) -> bool {
        let info = &bases[base];
        match matches!(info.kind, BaseKind::Static(_)) || info.is_static {
            _ if self.is_mask(base) || info.is_read_only && !bases.is_transient(base) => false,
            true => self.current != MAIN || self.usage.users.contains_key(&base),
            false => self.usage.escaped.contains_key(&base),
        }
    }

    /// Once all tasks have been analyzed: those but the main one that may touch an object. It is `None` if one may, and yet
    /// not every access to it is in the [windows](Windows).
    pub fn users(&self, base: Base, is_address_taken: bool) -> Option<Vec<usize>> {
        let Usage { users, escaped, followers, .. } = &*self.usage;
        let strays = Vec::from_iter(followers.iter().copied().filter(|&own| is_address_taken && own != MAIN));
        match users.get(&base) {
            _ if escaped.contains_key(&base) || self.is_mask(base) => None,
            Some(known) => Some(known.iter().copied().chain(strays).collect()),
            None => strays.is_empty().then(Vec::new),
        }
    }

    /// Whether the compiler keeps every access on its side of each change of the mask.
    pub fn are_masks_barriers(&self) -> bool {
        self.controls.fence.is_none()
    }

    /// Whether another task, or an earlier call of this handler, may have given an object to a device.
    pub(crate) fn finds_given(&self, base: Base) -> bool {
        self.usage.given.get(&base).is_some_and(|&by_handler| by_handler || self.current != MAIN)
    }

    pub fn current(&self) -> usize {
        self.current
    }

    /// Whether an object is one of the masks that the program has as variables.
    pub fn is_mask(&self, base: Base) -> bool {
        base == self.controls.mask || base == self.controls.level
    }

    /// The objects that say which tasks may run.
    pub fn controls(&self) -> impl Iterator<Item = Base> {
        let Controls { mask, level, switches, holdings, lineage, reads, fence } = self.controls;
        [mask, level, switches, holdings, lineage, reads].into_iter().chain(fence)
    }

    pub fn can_start(&self, task: usize) -> bool {
        task == MAIN || self.usage.started.contains(&task)
    }

    /// Whether a handler can start of which nothing is known yet.
    pub fn has_unknown_handler(&self) -> bool {
        !self.usage.started.is_subset(&self.usage.analyzed)
    }

    /// For another thread, while nothing is recorded.
    pub fn fork(&self) -> Tasks {
        let (list, usage, assumed) = (self.list.clone(), self.usage.clone(), self.assumed.clone());
        let ((woken, changes, scope, record, accesses, loose_ends, windows, waits), plan) =
            (Default::default(), self.plan.clone());
        let resources = self.resources.fork();
        Tasks {
            list,
            plan,
            usage,
            assumed,
            woken,
            changes,
            scope,
            resources,
            record,
            accesses,
            loose_ends,
            windows,
            waits,
            ..*self
        }
    }

    /// The locals and allocated blocks that another task can reach.
    pub fn escaped(&self) -> impl Iterator<Item = Base> + '_ {
        self.usage.escaped.keys().copied()
    }

    /// Whether the current task may have a local or a block from another task, or from its birth.
    pub(crate) fn is_shown(&self, base: Base) -> bool {
        self.usage.escaped.get(&base).is_some_and(|&owner| owner != self.current)
            || self.usage.threads.inherited.contains(&(self.current, base))
    }

    pub fn note_write(&mut self, base: Base, last: u64, now: u64) {
        if self.usage.users.contains_key(&base) || self.usage.escaped.contains_key(&base) {
            self.changes.remove(&last);
            self.changes.insert(now, base);
        }
    }

    /// The shared objects that have been written. A thread must show the others too: it may write one later,
    /// and the handlers then start from its initial value only if they were shown that.
    pub(crate) fn worth_showing(&self) -> Vec<Base> {
        let unwritten = self.usage.users.keys().filter(|_| !self.is_handler(self.current));
        Vec::from_iter(BTreeSet::from_iter(self.changes.values().chain(unwritten).copied()))
    }

    /// Notes the start of a statement, and gives the mark that its end needs.
    pub fn begin_statement(&mut self, loc: Loc) -> usize {
        self.loc = loc;
        self.record.pending.len()
    }

    /// Notes that the current task assigns `BASEPRI`.
    pub fn note_level_change(&mut self) {
        self.record.sets_level = true;
    }

    pub fn end_statement(&mut self, mark: usize) {
        self.record.pending.truncate(mark);
    }

    /// Nothing tells which objects the entry function uses, so it is taken to use all.
    pub(crate) fn is_user(&self, task: usize, base: Base) -> bool {
        task == MAIN || self.usage.users.get(&base).is_some_and(|users| users.contains(&task))
    }
}
