//! The objects of a kernel, the locks among them, and what each lock has been found to protect.

use std::collections::{BTreeMap, BTreeSet};

use sextant_channels::value::IntRange;
use sextant_ir::{FuncId, Loc, SiteId};
use smallvec::SmallVec;

use crate::findings::alarms::{Caller, Findings};
use crate::objects::base::Base;
use crate::tasks::accesses::Preemptors;
use crate::tasks::interference::Part;

/// An object of the kernel, by its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Persist)]
pub struct Handle {
    pub base: Base,
    /// In bytes, or [`Handle::VAGUE`].
    pub offset: u16,
}

impl Handle {
    /// The offset of one that stands for any object in its base.
    pub const VAGUE: u16 = 0x7fff;
    /// Locks that the kernel has for itself.
    pub const CRITICAL_SECTION: Handle = Handle { base: Base::NONE, offset: 0 };
    pub const SCHEDULER: Handle = Handle { base: Base::NONE, offset: 1 };
    /// Callbacks that run one at a time hold this.
    pub const CALLBACKS: Handle = Handle { base: Base::NONE, offset: 2 };
    /// It may be any object at all.
    pub const UNKNOWN: Handle = Handle { base: Base::DANGLING, offset: Handle::VAGUE };

    pub fn is_vague(self) -> bool {
        self.offset == Handle::VAGUE
    }

    pub fn is_kernels(self) -> bool {
        self.base == Base::NONE
    }

    pub fn may_be(self, other: Handle) -> bool {
        self == other
            || self.base == other.base && (self.is_vague() || other.is_vague())
            || [self, other].contains(&Handle::UNKNOWN) && !self.is_kernels() && !other.is_kernels()
    }
}

/// A lock, and whether other readers may have it too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Persist)]
pub struct Hold {
    pub lock: Handle,
    pub is_shared: bool,
}

pub type Holds = SmallVec<[Hold; 2]>;

/// Whether two tasks that surely have these cannot both be under way.
pub(crate) fn exclude(ours: &[Hold], theirs: &[Hold]) -> bool {
    ours.iter().any(|own| theirs.iter().any(|other| own.lock == other.lock && !(own.is_shared && other.is_shared)))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Persist)]
pub enum Kind {
    Mutex,
    RecursiveMutex,
    /// One that holds at most one token.
    BinarySemaphore,
    /// One that starts with at most one, and may get more.
    SingleToken,
    Semaphore,
    Queue,
    /// The control block of the thread that has this handle.
    Thread(Base),
}

/// What the objects with one handle were made as.
#[derive(Clone, PartialEq, Persist)]
pub struct Made {
    pub kinds: BTreeSet<Kind>,
    /// Of the messages of a queue, in bytes.
    pub sizes: IntRange,
}

impl Default for Made {
    fn default() -> Made {
        Made { kinds: BTreeSet::new(), sizes: IntRange::EMPTY }
    }
}

impl Made {
    pub fn as_kind(kind: Kind) -> Made {
        Made { kinds: [kind].into(), ..Made::default() }
    }

    pub(crate) fn join(&mut self, other: &Made) {
        self.kinds.extend(&other.kinds);
        self.sizes = self.sizes.join(other.sizes);
    }

    pub fn may_be(&self, kinds: &[Kind]) -> bool {
        kinds.iter().any(|kind| self.kinds.contains(kind))
    }
}

/// The writes to one part that another task may be there to see.
#[derive(Clone, PartialEq, Persist)]
pub(crate) struct Protection {
    /// Those that each of them has to itself.
    pub locks: Vec<Handle>,
    pub writers: BTreeSet<usize>,
}

/// The lock that goes with the address of a buffer, and the thread that starts with it.
#[derive(Clone, Copy, Persist)]
pub(crate) struct Token {
    pub lock: Base,
    pub first: usize,
}

#[derive(Clone, Default, Persist)]
pub(crate) struct Locks {
    /// By the object and the offset of each buffer.
    pub tokens: BTreeMap<(Base, u64), Token>,
    pub made: BTreeMap<Handle, Made>,
    /// Those that keep nobody out: a semaphore that signals, or a critical section that is left in another way.
    pub void: BTreeSet<Handle>,
    /// The semaphores that a task takes and gives back.
    pub returned: BTreeSet<Handle>,
    pub protections: BTreeMap<Part, Protection>,
    /// The threads that wait for each mutex, and may so lend their priority to its holder.
    pub takers: BTreeMap<Handle, BTreeSet<usize>>,
}

impl Locks {
    /// All that the objects may be for which a handle stands.
    pub fn made(&self, handle: Handle) -> Made {
        let (first, last) = (Handle { offset: 0, ..handle }, Handle { offset: Handle::VAGUE, ..handle });
        let mut all = Made::default();
        self.made.range(first..=last).filter(|own| own.0.may_be(handle)).for_each(|own| all.join(own.1));
        all
    }

    pub fn is_void(&self, lock: Handle) -> bool {
        self.void.iter().any(|own| own.may_be(lock))
    }

    pub fn protects(&self, holds: &[Hold], part: &Part) -> bool {
        let protection = self.protections.get(part).filter(|_| !holds.is_empty());
        protection.is_some_and(|own| holds.iter().any(|hold| own.locks.contains(&hold.lock)))
    }
}

/// A thread waits with no time-out, or ends.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Persist)]
pub(crate) struct Wait {
    pub task: usize,
    pub loc: Loc,
    /// A lock, or the handle of a thread that it joins. `None` at its end.
    pub wanted: Option<Hold>,
    /// Whether it waits even if it has the lock itself.
    pub blocks_itself: bool,
    /// What it may have meanwhile, and what it surely has.
    pub possible: Holds,
    pub sure: Holds,
    pub beside: Preemptors,
}

/// Where an alarm stands that is raised once the tasks are stable.
#[derive(Clone, Persist)]
pub(crate) struct Whereabouts {
    pub site: SiteId,
    pub function: FuncId,
    pub callers: Vec<Caller>,
}

impl Whereabouts {
    pub fn of(findings: &Findings) -> Whereabouts {
        Whereabouts { site: findings.site, function: findings.function, callers: findings.callers.clone() }
    }

    /// Lets the next alarm stand there.
    pub fn restore(&self, findings: &mut Findings) {
        (findings.site, findings.function, findings.callers) = (self.site, self.function, self.callers.clone());
    }
}
