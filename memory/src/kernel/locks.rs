//! Taking and giving mutexes and semaphores.
//!
//! A count that is too low protects less, and one that is too high finds more deadlocks. So where the lock is not
//! known, only the upper bound of each candidate rises, and only the lower one falls.
//!
//! A semaphore of one token is a lock as long as only its holder gives it.

use sextant_channels::Reach;
use sextant_channels::value::IntRange;
use sextant_ir::Loc;

use crate::findings::alarms::Failure;
use crate::kernel::{deadlocks, handles, monitors, scheduling};
use crate::preemption::holdings::{self, TOTAL};
use crate::preemption::{company, controls, fences, mask, publication};
use crate::state::machine::Machine;
use crate::tasks::locks::{Handle, Hold, Kind, Made};

const MUTEXES: [Kind; 2] = [Kind::Mutex, Kind::RecursiveMutex];
const SEMAPHORES: [Kind; 3] = [Kind::BinarySemaphore, Kind::SingleToken, Kind::Semaphore];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Patience {
    None,
    Some,
    /// It may have no time-out.
    Endless,
}

/// One call that takes or gives.
pub struct Request<'a> {
    pub handles: &'a [Handle],
    pub made: &'a Made,
    /// Whether other readers may have the lock too.
    pub is_shared: bool,
    pub loc: Loc,
}

impl Request<'_> {
    /// The lock, if it is known to be one that keeps other tasks out.
    fn only(&self, m: &Machine) -> Option<Handle> {
        let &[lock] = self.handles else { return None };
        handles::is_one(m, lock).then_some(lock)
    }

    fn holds(&self) -> Vec<Hold> {
        self.handles.iter().map(|&lock| Hold { lock, is_shared: self.is_shared }).collect()
    }

    fn is_mutex(&self) -> bool {
        self.made.may_be(&MUTEXES)
    }

    /// What comes before the call has either the lock or a time-out.
    pub fn wait(&self, m: &mut Machine, patience: Patience) -> Reach {
        if patience == Patience::None {
            return mask::before_masking(m);
        }
        let (task, is_reentrant) = (m.cx.tasks().current, !self.made.may_be(&[Kind::Mutex]) && self.is_mutex());
        for hold in self
            .holds()
            .into_iter()
            .filter(|_| m.cx.findings.is_recording && m.cx.tasks().thread(task).is_some())
            .collect::<Vec<_>>()
        {
            let is_own = is_reentrant && self.only(m).is_some() && holdings::get(m, hold).lo > 0;
            if patience == Patience::Endless && !is_own && !self.made.may_be(&[Kind::Semaphore]) {
                deadlocks::note_take(m, hold, is_reentrant, self.loc);
            }
        }
        self.note_taker(m);
        scheduling::block(m)
    }

    fn note_taker(&self, m: &mut Machine) {
        let task = m.cx.tasks().current;
        if !self.is_mutex() || !m.cx.findings.is_recording || m.cx.tasks().thread(task).is_none() {
            return;
        }
        for &lock in self.handles {
            if m.cx.tasks().usage.locks.takers.get(&lock).is_none_or(|all| !all.contains(&task)) {
                m.cx.tasks_mut().usage_mut().locks.takers.entry(lock).or_default().insert(task);
                m.cx.tasks_mut().survey_threads();
            }
        }
    }

    pub fn take(&self, m: &mut Machine) -> Reach {
        if m.cx.tasks().is_handler(m.cx.tasks().current) {
            return Ok(());
        }
        self.note_taker(m);
        let is_plain =
            !self.made.may_be(&[Kind::Semaphore, Kind::Queue]) && self.is_mutex() != self.made.may_be(&SEMAPHORES);
        if self.is_mutex() {
            let (total, least) = (holdings::get(m, TOTAL), i128::from(is_plain));
            holdings::set(m, TOTAL, controls::stepped(total, least).join(controls::stepped(total, 1)))?;
        }
        match self.only(m).filter(|_| is_plain) {
            Some(lock) if self.is_mutex() => acquire(m, Hold { lock, is_shared: self.is_shared }),
            Some(lock) if !m.cx.tasks().usage.locks.is_void(lock) => {
                let hold = Hold { lock, is_shared: false };
                holdings::set(m, hold, IntRange::ZERO)?;
                acquire(m, hold)
            }
            _ if self.is_mutex() => self.holds().into_iter().try_for_each(|hold| {
                let count = holdings::get(m, hold);
                holdings::set(m, hold, count.join(controls::stepped(count, 1)))
            }),
            _ => fences::pass(m, None),
        }
    }

    /// Says whether the task may lack a mutex that it gives.
    pub fn give(&self, m: &mut Machine) -> Reach<Option<Failure>> {
        let (only, mut all) = (self.only(m), holdings::all(m));
        all.retain(|own| self.handles.iter().any(|&lock| lock.may_be(own.0.lock)));
        let is_handler = m.cx.tasks().is_handler(m.cx.tasks().current);
        let is_held = !is_handler && all.iter().any(|own| Some(own.0.lock) == only && own.1.lo > 0);
        if self.made.may_be(&SEMAPHORES) && m.cx.findings.is_recording {
            let is_capped = self.made.kinds.iter().all(|kind| *kind == Kind::BinarySemaphore);
            for &lock in self.handles {
                match is_held {
                    true => m.cx.tasks_mut().add_returned(lock),
                    false if is_capped && company::is_alone(m) => {}
                    false => m.cx.tasks_mut().add_void(lock),
                }
            }
        }
        let total = holdings::get(m, TOTAL);
        for &(hold, _) in &all {
            count_down(m, hold, only.is_some() && all.len() == 1 && !hold.lock.is_vague())?;
        }
        let mut fault = None;
        if self.is_mutex() {
            let is_sure = !self.made.may_be(&SEMAPHORES) && !self.made.may_be(&[Kind::Queue]);
            let is_unsure = is_sure && if only.is_some() { !is_held } else { total.lo == 0 || all.is_empty() };
            fault = is_unsure.then(|| Failure::certain_if(all.is_empty()));
            let fewer = controls::stepped(total, -1);
            let left = if is_sure && fault.is_none() { fewer } else { fewer.join(total) };
            holdings::set(m, TOTAL, left)?;
            for (hold, count) in holdings::all(m).into_iter().filter(|own| own.1.hi > left.hi) {
                let made = handles::made(m, &[hold.lock]);
                if !hold.lock.is_kernels() && !made.may_be(&SEMAPHORES) {
                    holdings::set(m, hold, IntRange::new(count.lo.min(left.hi), left.hi))?;
                }
            }
        }
        fences::pass(m, None)?;
        publication::open(m).map(|()| fault)
    }
}

/// Whether all runs of a state hold the same locks.
pub fn are_all_known(m: &mut Machine) -> bool {
    holdings::all(m).iter().all(|own| own.1.as_exact().is_some() && !own.0.lock.is_vague())
}

/// Counts one more hold. Whoever may run must have been taken in.
pub(crate) fn acquire(m: &mut Machine, hold: Hold) -> Reach {
    let count = holdings::get(m, hold);
    holdings::set(m, hold, controls::stepped(count, 1))?;
    fences::pass(m, None)?;
    if count.hi == 0 { monitors::acquire(m, hold.lock) } else { Ok(()) }
}

/// Counts one less, or perhaps as many unless that `is_sure`.
pub(crate) fn count_down(m: &mut Machine, hold: Hold, is_sure: bool) -> Reach {
    let count = holdings::get(m, hold);
    if count.hi == 0 {
        return Ok(());
    }
    if count.lo <= 1 && !hold.is_shared {
        monitors::release(m, hold.lock);
    }
    let fewer = controls::stepped(count, -1);
    holdings::set(m, hold, if is_sure { fewer } else { fewer.join(count) })
}

pub(crate) fn let_go(m: &mut Machine, hold: Hold) -> Reach {
    count_down(m, hold, true)?;
    fences::pass(m, None)?;
    publication::open(m)
}
