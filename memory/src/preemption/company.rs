//! Which threads may be alive in one state, and which of them may run.
//!
//! A thread counts in its own state the children that it has created and not joined. The rest is in the tree of threads.

use sextant_channels::Reach;
use sextant_channels::value::IntRange;

use crate::objects::base::Base;
use crate::preemption::controls::{self, CELL, Switch};
use crate::preemption::holdings;
use crate::state::machine::Machine;
use crate::tasks::accesses::Preemptors;
use crate::tasks::locks::Handle;
use crate::tasks::threads::{Kin, Relation};

/// One cell that a state has for a thread, or for another object that the kernel makes.
#[derive(Clone, Copy)]
pub(crate) enum Tally {
    /// How many this task has created and not joined.
    Live,
    /// How many it has created. It stops at 1. For a block it says whether that has been sent in a message.
    Made,
    /// Whether it has joined one.
    Joined,
}

impl Tally {
    pub fn get(self, m: &mut Machine, handle: Base) -> IntRange {
        controls::get(m, m.cx.tasks().controls.lineage, u64::from(handle.0) << 2 | self as u64, CELL)
    }

    pub fn set(self, m: &mut Machine, handle: Base, values: IntRange) -> Reach {
        controls::set(m, m.cx.tasks().controls.lineage, u64::from(handle.0) << 2 | self as u64, CELL, values)
    }
}

/// Nothing for a handler, or before the scheduler runs.
fn relations(m: &mut Machine) -> Vec<Relation> {
    let tasks = m.cx.tasks();
    let Some(row) = tasks.usage.threads.relations.get(&tasks.current).filter(|row| !row.is_empty()).cloned() else {
        return Vec::new();
    };
    if Switch::IsRunning.get(m).hi > 0 { row } else { Vec::new() }
}

fn joins(m: &mut Machine, relation: &Relation) -> IntRange {
    relation.once.map_or(IntRange::ZERO, |handle| Tally::Joined.get(m, handle))
}

fn may_be_alive(m: &mut Machine, relation: &Relation) -> bool {
    match relation.kin {
        Kin::Never => false,
        _ if joins(m, relation).lo > 0 => false,
        Kin::Always => true,
        Kin::Below { child, lingers } => if lingers { Tally::Made } else { Tally::Live }.get(m, child).hi > 0,
    }
}

/// The threads that may be alive beside the current one. Another instance of that counts.
pub(crate) fn beside(m: &mut Machine) -> Preemptors {
    relations(m).iter().filter(|own| may_be_alive(m, own)).map(|own| own.other).collect()
}

/// The threads that have counted as alive in every run, ever since this one last created them or was born.
pub(crate) fn surely_beside(m: &mut Machine) -> Preemptors {
    let is_sure = |m: &mut Machine, own: &Relation| match own.kin {
        Kin::Below { child, .. } => Tally::Live.get(m, child).lo > 0,
        _ => true,
    };
    let all = if Switch::IsRunning.get(m).lo > 0 { relations(m) } else { Vec::new() };
    all.iter().filter(|own| joins(m, own).hi == 0 && is_sure(m, own)).map(|own| own.other).collect()
}

/// Whether another thread may have run by now, be it alive or not. What has ended before this one was born does not count.
pub(crate) fn may_have_run(m: &mut Machine, thread: usize) -> bool {
    relations(m).iter().filter(|own| own.other == thread).any(|own| match own.kin {
        Kin::Below { child, .. } => Tally::Made.get(m, child).hi > 0,
        _ => true,
    })
}

/// Whether every other task either runs on top of this one, or starts from a later state of it.
pub(crate) fn is_alone(m: &mut Machine) -> bool {
    let tasks = m.cx.tasks();
    tasks.current == crate::tasks::table::MAIN && beside(m).is_empty()
}

/// Whether a thread keeps the processor from all others.
pub(crate) fn keeps_processor(m: &mut Machine) -> bool {
    m.cx.tasks().scheduler().is_some_and(|scheduler| !scheduler.is_parallel)
        && (controls::is_surely_masked(m) || holdings::count(m, Handle::SCHEDULER).lo > 0)
}

/// The threads that may run although the current one is ready to, unless it keeps the processor.
pub(crate) fn rivals(m: &mut Machine) -> Preemptors {
    relations(m).iter().filter(|own| own.preempts && may_be_alive(m, own)).map(|own| own.other).collect()
}

/// Whether a thread may have the address of a shared local or block, even if nothing else leads there now.
pub(crate) fn may_be_kept(m: &mut Machine, base: Base) -> bool {
    let tasks = m.cx.tasks();
    let Some(&owner) = tasks.usage.escaped.get(&base).filter(|_| tasks.has_threads()) else { return false };
    // The holders of a block include all that have ever been.
    let is_seen = |holder: &Base| !m.cx.bases.is_transient(*holder) || tasks.usage.escaped.contains_key(holder);
    owner != tasks.current
        || m.cx.bases.activation_of(base).is_some()
        || m.memory.is_exposed(base)
        || m.memory.holders(base).iter().any(is_seen)
        || Tally::Made.get(m, base).hi > 0
}
