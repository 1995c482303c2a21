//! Which tasks use which objects, and under what protection, from the accesses that the search for races has kept.

use std::collections::{BTreeMap, BTreeSet};

use sextant_channels::value::IntRange;
use sextant_ir::Loc;

use crate::context::Context;
use crate::objects::base::Base;
use crate::preemption::naming;
use crate::tasks::table::Tasks;

/// All the accesses of one kind that one task makes at one place.
pub struct Use {
    /// The locks and the mask that all of them have.
    pub guards: BTreeSet<String>,
    /// The tasks that may run in the middle of one.
    pub preemptors: BTreeSet<usize>,
}

/// By the task, the place and whether it is a write. A handler stands for its twins too.
pub type Uses = BTreeMap<(usize, Loc, bool), Use>;

pub fn uses(cx: &Context, tasks: &Tasks) -> BTreeMap<Base, Uses> {
    let mut all = BTreeMap::<Base, Uses>::new();
    for (key, access) in &tasks.accesses {
        let guards = naming::guards(cx, key, access);
        let known = all.entry(key.base).or_default().entry((tasks.original(key.task), key.loc, key.is_write));
        let known = known.or_insert_with(|| Use { guards: guards.clone(), preemptors: BTreeSet::new() });
        known.guards.retain(|guard| guards.contains(guard));
        known.preemptors.extend(key.preemptors.iter().map(|&task| tasks.original(task)));
    }
    all
}

/// The tasks that are no twins.
pub fn originals(tasks: &Tasks) -> impl Iterator<Item = usize> {
    (0..tasks.count()).filter(|&task| tasks.original(task) == task)
}

/// The bytes that the NVIC may have as the priority of a handler when it starts.
pub fn nvic_priority(tasks: &Tasks, task: usize) -> Option<IntRange> {
    let line = &tasks.list[task].line;
    let found = || tasks.usage.controller.levels.get(&task).filter(|_| line.exception.is_some());
    let given = line.level.map(|level| IntRange::exact(level.into()));
    given.or_else(|| Some(found()?.priority)).filter(|range| !range.is_empty())
}
