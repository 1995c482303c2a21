//! What a task shows to those that may run between its statements.

use std::collections::{BTreeMap, BTreeSet};

use sextant_channels::Reach;
use sextant_ir::SiteId;

use crate::objects::base::Base;
use crate::objects::effects::Effects;
use crate::preemption::{company, controls, gates, holdings, mask, nvic, parts, staleness};
use crate::state::machine::Machine;
use crate::state::value::{Datum, Value};
use crate::tasks::interference::{Part, Values};
use crate::tasks::locks::{Handle, Protection};
use crate::tasks::table::MAIN;

/// Notes the values that the statement which began at `mark` has written.
pub fn settle(m: &mut Machine, mark: usize) {
    for index in mark..m.cx.tasks().record.pending.len() {
        let part = m.cx.tasks().record.pending[index];
        let Some(values) = part.held(m) else { continue };
        let mut beside = company::beside(m);
        let (tasks, is_private) = (m.cx.tasks(), m.cx.tasks().usage.threads.private.contains(&part.base));
        beside.retain(|thread| !is_private && tasks.is_user(*thread, part.base));
        let record = &mut m.cx.tasks_mut().record;
        for &thread in &beside {
            record.written_beside.entry((thread, part)).and_modify(|all| all.join(&values)).or_insert(values.clone());
        }
        record.written.entry(part).and_modify(|all| all.join(&values)).or_insert(values);
    }
}

/// Notes under which locks some parts are written, if another task may be there to see it.
pub(crate) fn note_protection(m: &mut Machine, base: Base, written: &[Part]) {
    let tasks = m.cx.tasks();
    let (task, is_handler) = (tasks.current, tasks.is_handler(tasks.current));
    if tasks.scheduler().is_none()
        || tasks.usage.threads.private.contains(&base)
        || !is_handler && !company::beside(m).iter().any(|&thread| m.cx.tasks().is_user(thread, base))
    {
        return;
    }
    let holds = if is_handler { Default::default() } else { holdings::sure(m) };
    let locks: Vec<Handle> = holds.iter().filter(|hold| !hold.is_shared).map(|hold| hold.lock).collect();
    for part in written {
        let old = m.cx.tasks().usage.locks.protections.get(part);
        let mut new = old.cloned().unwrap_or(Protection { locks: locks.clone(), writers: BTreeSet::new() });
        new.locks.retain(|lock| locks.contains(lock));
        new.writers.insert(task);
        if old != Some(&new) {
            let (tasks, matters) = (m.cx.tasks(), !old.unwrap_or(&new).locks.is_empty());
            let threads: Vec<usize> = tasks.usage.threads.all.keys().copied().filter(|_| matters).collect();
            let tasks = m.cx.tasks_mut();
            tasks.usage_mut().locks.protections.insert(*part, new);
            tasks.woken.extend(threads);
        }
    }
}

/// To be called when a mask, a gate or a lock has changed, so that more tasks may run.
pub fn open(m: &mut Machine) -> Reach {
    open_at(m, Some(m.cx.findings.site))
}

/// The same at a statement, or else at the start of a task.
pub(crate) fn open_at(m: &mut Machine, site: Option<SiteId>) -> Reach {
    let mut others = mask::preemptors(m);
    if m.cx.findings.is_recording {
        if controls::mask(m).contains(0) {
            nvic::note_levels(m, &others);
            others = mask::preemptors(m);
        }
        let tasks = m.cx.tasks_mut();
        tasks.windows.note_opening(tasks.current, site, &others);
        if controls::may_admit_all(m) && controls::mask(m).contains(0) {
            m.cx.tasks_mut().add_opener();
        }
        for handler in others.iter().copied().filter(|&other| m.cx.tasks().is_handler(other)).collect::<Vec<_>>() {
            m.cx.tasks_mut().add_started(handler);
            let (task, original) = (m.cx.tasks().current, m.cx.tasks().original(handler));
            if task == MAIN || !m.cx.tasks().is_handler(task) && gates::is_let_in_here(m, original, &others) {
                m.cx.tasks_mut().add_starter(handler);
            }
        }
    }
    yield_to(m, &others)
}

/// Shows some tasks all that they use, since they may run now.
pub(crate) fn yield_to(m: &mut Machine, others: &[usize]) -> Reach {
    m.cx.journal.note(|effects| effects.released.extend(others));
    if m.cx.findings.is_recording {
        void_sections(m, others);
        let number = others.iter().try_fold(0u64, |all, &task| Some(all | 1u64.checked_shl(task as u32)?));
        let since = m.memory.opened.filter(|own| Some(own.0) == number).map(|own| own.1);
        let roots = since.map_or_else(|| m.cx.tasks().worth_showing(), |since| changed(m, since));
        let is_apart = m.cx.tasks().scope.is_some();
        m.memory.published_at = m.cx.clock.now();
        // A masked stretch leaves what was shown before it as it is.
        if !others.is_empty() {
            m.memory.opened = number.map(|number| (number, m.memory.published_at));
        }
        show_all(m, others, roots, is_apart);
    }
    staleness::let_in(m, others)
}

/// A section of the kernel in which another thread may run is no lock.
fn void_sections(m: &mut Machine, others: &[usize]) {
    let tasks = m.cx.tasks();
    if tasks.scheduler().is_some_and(|own| !own.is_parallel) && others.iter().any(|&other| !tasks.is_handler(other)) {
        for lock in [Handle::CRITICAL_SECTION, Handle::SCHEDULER] {
            if holdings::count(m, lock).lo > 0 {
                m.cx.tasks_mut().add_void(lock);
            }
        }
    }
}

/// The objects from which all is reached that may have changed since a moment.
fn changed(m: &Machine, since: u64) -> Vec<Base> {
    let (tasks, changes) = (m.cx.tasks(), m.cx.tasks().changes.range(since..).map(|own| *own.1));
    // Nothing tells which objects lead to a local or to a block, so a change to one starts from all.
    if changes.clone().any(|base| m.cx.bases.is_transient(base)) { tasks.worth_showing() } else { changes.collect() }
}

/// Notes what a task would find if it ran now, as far as that may have changed.
pub fn publish(m: &mut Machine) {
    let (tasks, since) = (m.cx.tasks(), m.memory.published_at);
    if !m.cx.findings.is_recording || tasks.changes.range(since..).next().is_none() {
        return;
    }
    let (others, roots, is_apart) = (mask::preemptors(m), changed(m, since), m.cx.tasks().scope.is_some());
    m.memory.published_at = m.cx.clock.now();
    show_all(m, &others, roots, is_apart);
}

/// Notes what the handlers that a call has let start find in the objects that it did not see, and so left alone.
pub fn publish_beside(m: &mut Machine, effects: &Effects, seen: &[Base]) {
    if m.cx.findings.is_recording && !effects.released.is_empty() {
        let mut others = m.cx.tasks().worth_showing();
        others.retain(|base| seen.binary_search(base).is_err());
        show_all(m, &Vec::from_iter(effects.released.iter().copied()), others, true);
    }
}

/// A local or a block is shown to the handlers whose statics lead to it. If `lacks_statics`, those may not be among the
/// roots, so it is shown to all.
pub(crate) fn show_all(m: &mut Machine, handlers: &[usize], mut roots: Vec<Base>, lacks_statics: bool) {
    if handlers.is_empty() {
        return;
    }
    roots.retain(|&base| {
        let is_transient = m.cx.bases.is_transient(base);
        let is_loose = lacks_statics || is_transient && company::may_be_kept(m, base);
        (!is_transient || is_loose && !m.memory.is_initial(base))
            && m.cx.tasks().scope.as_ref().is_none_or(|own| own.contains(&base))
    });
    let mut known = BTreeMap::new();
    for &handler in handlers {
        let is_root = |&base: &Base| m.cx.tasks().is_user(handler, base) || m.cx.bases.is_transient(base);
        let mut pending: Vec<Base> = roots.iter().copied().filter(is_root).collect();
        let mut seen = BTreeSet::new();
        while let Some(base) = pending.pop() {
            if !seen.insert(base) || !m.memory.exists(m.cx, base) {
                continue;
            }
            for (part, values) in &*known.entry(base).or_insert_with(|| contents(m, base)) {
                let targets = values.targets.iter().map(|target| target.base);
                pending.extend(targets.filter(|&base| m.cx.bases.is_transient(base)));
                let shown = m.cx.tasks_mut().record.shown.entry((handler, *part));
                shown.and_modify(|all| all.join(values)).or_insert_with(|| values.clone());
            }
        }
    }
}

/// What each part of an object holds, which a handler is about to be shown.
pub(crate) fn contents(m: &mut Machine, base: Base) -> Vec<(Part, Values)> {
    if m.cx.bases.is_transient(base) {
        m.cx.tasks_mut().add_escaped(base);
    }
    held_in(m, base)
}

/// What each part of an object holds, and the size of a local or a block.
pub(crate) fn held_in(m: &mut Machine, base: Base) -> Vec<(Part, Values)> {
    let parts = parts::of(m, base, None);
    let mut sets: Vec<_> = parts.into_iter().filter_map(|part| Some((part, part.held(m)?))).collect();
    if m.cx.bases.is_transient(base) {
        let (size, ty) = (m.size(base), sextant_ir::Scalar::Int(m.cx.program.target.size()));
        let maybe_unwritten = m.memory.block(m.cx, base).maybe_freed;
        sets.push((Part::size(base), Values::of(m, &Datum { value: Some(Value::from(size)), maybe_unwritten }, ty)));
    }
    sets
}
