//! What a lock protects is, whenever the lock is taken, as some task has left it when it let go.
//!
//! That holds of each part that is written only under the lock, or while no other thread is there to see it. So a
//! release publishes such parts, with the sums and the differences of pairs of them, and so does the creation of a
//! thread. Taking the lock meets the state with all that was published.

use std::collections::BTreeSet;

use sextant_channels::{Reach, Term, Unreachable};

use crate::kernel::pairs::{self, RELATED};
use crate::objects::location::Location;
use crate::preemption::{company, holdings};
use crate::state::machine::Machine;
use crate::tasks::interference::{Channel, Part, Values};
use crate::tasks::locks::Handle;

fn protected(m: &Machine, lock: Handle) -> Vec<Part> {
    let locks = &m.cx.tasks().usage.locks;
    let all = locks.protections.iter().filter(|own| own.1.locks.contains(&lock) && !locks.is_void(lock));
    all.map(|own| *own.0).collect()
}

fn is_writer(m: &Machine, part: &Part) -> bool {
    m.cx.tasks().usage.locks.protections[part].writers.contains(&m.cx.tasks().current)
}

/// Whether another thread writes it, or another instance of this one.
fn has_other_writer(m: &Machine, part: &Part) -> bool {
    let tasks = m.cx.tasks();
    tasks.usage.locks.protections[part]
        .writers
        .iter()
        .any(|&own| own != tasks.current || tasks.usage.threads.is_repeated(own))
}

/// The pairs of single integers in statics, in an order that no state bears on.
fn pairs_among(m: &mut Machine, parts: &[Part]) -> Vec<(Part, Part)> {
    let mut is_number = |part: &Part| {
        let is_static = !m.cx.bases.is_transient(part.base);
        // All the copies of a member of an array are one leaf.
        let leaf = is_static.then(|| Part { copy: None, ..*part }.cells(m)).flatten();
        leaf.is_some_and(|leaf| leaf.grid.as_exact().is_some() && pairs::is_related(leaf.ty))
    };
    let numbers: Vec<Part> = parts.iter().copied().filter(|part| is_number(part)).take(RELATED).collect();
    (0..numbers.len())
        .flat_map(|index| numbers[..index].iter().map(move |&other| (index, other)))
        .map(|(index, other)| (numbers[index], other))
        .collect()
}

fn terms(m: &mut Machine, pair: (Part, Part)) -> Option<(Term, Term)> {
    let mut term = |part: Part| {
        let leaf = part.cells(m)?;
        let value = Location::at(part.base, leaf.grid.start).read(m, leaf.ty).ok()?.value?;
        Some(if value.targets.is_some() { m.unknown(leaf.ty).term } else { value.term })
    };
    Some((term(pair.0)?, term(pair.1)?))
}

/// Publishes the parts that pass a test, and the pairs of which one does.
fn publish(m: &mut Machine, lock: Handle, test: impl Fn(&Machine, &Part) -> bool) {
    let parts = protected(m, lock);
    // A call that is checked apart has not written what its state does not speak of, but must know all of a pair.
    let is_known = |m: &Machine, part: &Part| m.cx.tasks().scope.as_ref().is_none_or(|own| own.contains(&part.base));
    parts.iter().for_each(|part| m.cx.journal.touch(part.base));
    if !m.cx.findings.is_recording {
        return;
    }
    for part in parts.iter().filter(|part| test(m, part) && is_known(m, part)).collect::<Vec<_>>() {
        if let Some(values) = part.held(m) {
            m.cx.tasks_mut().record.ready.add(Channel::Released(lock), *part, values);
        }
    }
    for pair @ (part, other) in pairs_among(m, &parts) {
        if !test(m, &part) && !test(m, &other) {
            continue;
        }
        [part, other].into_iter().for_each(|own| m.cx.tasks_mut().add_user(own.base));
        for is_sum in [false, true] {
            let terms = terms(m, pair).filter(|_| is_known(m, &part) && is_known(m, &other));
            let values = pairs::values(m, terms, is_sum);
            m.cx.tasks_mut().record.ready.add(Channel::Related { lock, other, is_sum }, part, values);
        }
    }
}

pub(crate) fn release(m: &mut Machine, lock: Handle) {
    if m.cx.tasks().has_threads() && !m.cx.tasks().is_handler(m.cx.tasks().current) {
        publish(m, lock, is_writer);
    }
}

fn all_locks(m: &Machine) -> Vec<Handle> {
    let protections = m.cx.tasks().usage.locks.protections.values();
    Vec::from_iter(BTreeSet::from_iter(protections.flat_map(|own| own.locks.iter().copied())))
}

/// Before another thread comes to be, publishes what this one may have written with no other there to see it.
pub(crate) fn release_unseen(m: &mut Machine) {
    let beside = company::surely_beside(m);
    for lock in all_locks(m) {
        let is_unseen = |m: &Machine, part: &Part| !beside.iter().any(|&own| m.cx.tasks().is_user(own, part.base));
        publish(m, lock, is_unseen);
    }
}

fn published(m: &Machine, channel: Channel, part: Part) -> Option<Values> {
    let mut sets = m.cx.tasks().assumed.iter().filter_map(|own| own.0.get(&(channel, part)));
    let first = sets.next()?.clone();
    Some(sets.fold(first, |mut all, next| {
        all.join(next);
        all
    }))
}

/// The state must hold all that the other threads may have shown.
pub(crate) fn acquire(m: &mut Machine, lock: Handle) -> Reach {
    let tasks = m.cx.tasks();
    if !tasks.has_threads() || tasks.is_handler(tasks.current) || !holdings::sure(m).iter().any(|own| own.lock == lock)
    {
        return Ok(());
    }
    let beside = company::surely_beside(m);
    meet(m, lock, &beside, &[])
}

/// After a join, what no thread that is alive writes is as it was last published. `before` were surely alive before it.
pub(crate) fn settle(m: &mut Machine, before: &[usize]) -> Reach {
    let (held, alive) = (holdings::all(m), company::beside(m));
    let mut free = all_locks(m);
    free.retain(|&lock| held.iter().all(|own| !own.0.lock.may_be(lock)));
    free.into_iter().try_for_each(|lock| meet(m, lock, before, &alive))
}

/// Meets the parts that one of `beside` uses, and that none of `busy` writes, with what was published.
fn meet(m: &mut Machine, lock: Handle, beside: &[usize], busy: &[usize]) -> Reach {
    let (parts, task) = (protected(m, lock), m.cx.tasks().current);
    // Nothing may have been published yet of what this thread has to itself, or of a block that is younger than it.
    let is_met = |m: &Machine, part: &Part| {
        let tasks = m.cx.tasks();
        !m.cx.bases.is_transient(part.base)
            && tasks.is_user(task, part.base)
            && tasks.scope.as_ref().is_none_or(|own| own.contains(&part.base))
            && beside.iter().any(|&own| tasks.is_user(own, part.base))
            && busy.iter().all(|own| !tasks.usage.locks.protections[part].writers.contains(own))
    };
    for part in parts.iter().filter(|part| is_met(m, part) && has_other_writer(m, part)).collect::<Vec<_>>() {
        let Some(held) = part.held(m) else { continue };
        let released = published(m, Channel::Released(lock), *part).ok_or(Unreachable)?;
        let met = held.since(&released, |base| m.cx.bases.is_transient(base));
        if met.is_empty() {
            return Err(Unreachable);
        }
        if !met.includes(&held) {
            part.impose(m, &met)?;
        }
    }
    for pair @ (part, other) in pairs_among(m, &parts) {
        if !is_met(m, &part) || !is_met(m, &other) || !has_other_writer(m, &part) && !has_other_writer(m, &other) {
            continue;
        }
        for is_sum in [false, true] {
            let related = published(m, Channel::Related { lock, other, is_sum }, part).ok_or(Unreachable)?;
            let terms = terms(m, pair);
            pairs::assume(m, terms, is_sum, &related)?;
        }
    }
    Ok(())
}
