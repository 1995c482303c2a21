//! Deadlocks: a circle of waits with no time-out, in which each task may have what the one before it wants.
//!
//! Two waits that surely share a lock cannot be under way together, nor can those of threads that never live together.

use std::collections::BTreeSet;

use sextant_ir::{AlarmKind, Loc};

use crate::context::Context;
use crate::findings::alarms::Failure;
use crate::preemption::{company, holdings, naming};
use crate::state::machine::Machine;
use crate::tasks::locks::{Handle, Hold, Kind, Wait, Whereabouts, exclude};
use crate::tasks::table::Tasks;

/// Beyond this many steps of the search from one wait, it is taken to be in a circle.
const SEARCH_STEPS: u32 = 100_000;

/// Notes that the current thread waits for a lock or for the end of a thread, or with nothing `wanted` that it ends.
pub(crate) fn note_wait(m: &mut Machine, wanted: Option<Hold>, loc: Loc) {
    note(m, wanted, false, loc);
}

/// The same for a lock, which the thread may hold already if it `is_reentrant`.
pub(crate) fn note_take(m: &mut Machine, wanted: Hold, is_reentrant: bool, loc: Loc) {
    note(m, Some(wanted), !is_reentrant, loc);
}

fn note(m: &mut Machine, wanted: Option<Hold>, blocks_itself: bool, loc: Loc) {
    if !m.cx.findings.is_recording || !m.cx.checks(AlarmKind::Deadlock) {
        return;
    }
    let possible = holdings::all(m).into_iter().map(|own| own.0).filter(|own| !own.lock.is_kernels()).collect();
    let (sure, beside) = (holdings::sure(m), company::beside(m));
    let wait = Wait { task: m.cx.tasks().current, loc, wanted, blocks_itself, possible, sure, beside };
    let whereabouts = Whereabouts::of(&m.cx.findings);
    m.cx.tasks_mut().waits.entry(wait).or_insert(whereabouts);
}

/// A semaphore that is not given back by those that take it is a signal, for which a task may wait as long as it likes.
fn is_lock(tasks: &Tasks, lock: Handle) -> bool {
    let locks = &tasks.usage.locks;
    !locks.made(lock).may_be(&[Kind::BinarySemaphore, Kind::SingleToken])
        || !locks.is_void(lock) && locks.returned.contains(&lock)
}

/// What a wait wants, if `holder` may have that.
fn held_by(tasks: &Tasks, wait: &Wait, holder: &Wait) -> Option<Hold> {
    let wanted = wait.wanted?;
    let is_in_the_way = |own: &Hold| own.lock.may_be(wanted.lock) && !(own.is_shared && wanted.is_shared);
    match tasks.usage.threads.with_handle(wanted.lock.base) {
        Some(thread) => thread == holder.task && holder.wanted.is_some(),
        None => is_lock(tasks, wanted.lock) && holder.possible.iter().any(is_in_the_way),
    }
    .then_some(wanted)
}

fn are_together(left: &Wait, right: &Wait) -> bool {
    left.beside.contains(&right.task) && right.beside.contains(&left.task) && !exclude(&left.sure, &right.sure)
}

/// Extends a chain of waits to a circle.
fn closes<'w>(tasks: &'w Tasks, chain: &mut Vec<&'w Wait>, steps: &mut u32) -> bool {
    let last = chain[chain.len() - 1];
    if chain.len() > 1 && held_by(tasks, last, chain[0]).is_some() {
        return true;
    }
    for next in tasks.waits.keys().filter(|next| next.wanted.is_some() && held_by(tasks, last, next).is_some()) {
        *steps += 1;
        // Two instances of a thread may be at one wait. A circle with more is no shorter.
        let is_new = chain.iter().filter(|own| **own == next).count() < usize::from(chain.len() == 1) + 1;
        if is_new && chain.iter().all(|own| are_together(own, next)) {
            chain.push(next);
            if *steps > SEARCH_STEPS || closes(tasks, chain, steps) {
                return true;
            }
            chain.pop();
        }
    }
    false
}

fn describe(cx: &Context, tasks: &Tasks, wait: &Wait) -> Option<String> {
    let wanted = |own: &Wait| {
        let lock = own.wanted.expect("it waits").lock;
        match tasks.usage.threads.with_handle(lock.base) {
            Some(thread) => format!("the end of {}", naming::task(cx, tasks, thread)),
            None => naming::lock(cx, lock),
        }
    };
    let start = format!("{} may wait for ever for {}", naming::task(cx, tasks, wait.task), wanted(wait));
    if wait.blocks_itself && held_by(tasks, wait, wait).is_some() {
        return Some(format!("{start}, which it may hold itself"));
    }
    let is_end = |end: &&Wait| {
        // The holder may have ended before this one began to wait, or to live.
        end.wanted.is_none()
            && (end.task != wait.task || tasks.usage.threads.is_repeated(end.task))
            && held_by(tasks, wait, end).is_some()
    };
    if let Some(end) = tasks.waits.keys().find(is_end) {
        return Some(format!("{start}, which {} may hold when it ends", naming::task(cx, tasks, end.task)));
    }
    let mut chain = vec![wait];
    let link = |own: &&Wait| {
        format!("{} waits at {} for {}", naming::task(cx, tasks, own.task), cx.place(own.loc), wanted(own))
    };
    closes(tasks, &mut chain, &mut 0)
        .then(|| format!("{start}, while {}", Vec::from_iter(chain[1..].iter().map(link)).join(", and ")))
}

/// Raises an alarm at each wait that may never end.
pub fn report(cx: &mut Context) {
    let Some(tasks) = cx.tasks.take() else { return };
    let mut done = BTreeSet::new();
    for (wait, whereabouts) in tasks.waits.iter().filter(|own| own.0.wanted.is_some()) {
        let Some(message) = (!done.contains(&wait.loc)).then(|| describe(cx, &tasks, wait)).flatten() else { continue };
        done.insert(wait.loc);
        whereabouts.restore(&mut cx.findings);
        cx.findings.fail(AlarmKind::Deadlock, wait.loc, Failure::Possible, || message);
    }
    cx.tasks = Some(tasks);
}
