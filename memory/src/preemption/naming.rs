//! How messages name tasks and locks.

use std::collections::BTreeSet;

use crate::context::Context;
use crate::tasks::accesses::{AccessKey, AccessRecord};
use crate::tasks::locks::Handle;
use crate::tasks::table::{MAIN, Tasks};

pub(crate) fn task(cx: &Context, tasks: &Tasks, task: usize) -> String {
    let name = &cx.program[tasks.function(task)].name;
    match tasks.thread(task) {
        _ if task == MAIN => "the main program".to_owned(),
        Some(thread) if thread.is_callback => format!("the callback `{name}`"),
        Some(_) => format!("the task `{name}`"),
        None => format!("the handler `{name}`"),
    }
}

/// The locks that an access surely has, or else its mask.
pub(crate) fn guards(cx: &Context, key: &AccessKey, access: &AccessRecord) -> BTreeSet<String> {
    let mut guards: BTreeSet<String> = key.holds.iter().map(|hold| lock(cx, hold.lock)).collect();
    guards.extend((access.is_masked && guards.is_empty()).then(|| "a mask".to_owned()));
    guards
}

pub(crate) fn lock(cx: &Context, lock: Handle) -> String {
    let object = || cx.bases.name(cx.program, lock.base);
    match lock {
        Handle::CRITICAL_SECTION => "a critical section".to_owned(),
        Handle::SCHEDULER => "the lock of the scheduler".to_owned(),
        Handle::CALLBACKS => "the task that runs the callbacks".to_owned(),
        Handle::UNKNOWN => "a lock that is not known".to_owned(),
        Handle { offset: 0, .. } => object(),
        Handle { offset: Handle::VAGUE, .. } if cx.bases[lock.base].is_weak => object(),
        Handle { offset: Handle::VAGUE, .. } => format!("a lock in {}", object()),
        Handle { offset, .. } => format!("the lock at byte {offset} of {}", object()),
    }
}
