//! Which tasks have to be analyzed again: those whose last run did not count on all that is now known.

use std::sync::Arc;

use sextant_channels::{Shared, Widening};

use crate::objects::base::Base;
use crate::objects::bases::Bases;
use crate::tasks::controller::{Gate, Level};
use crate::tasks::interference::{Ages, Channel, Interference, Item};
use crate::tasks::locks::Handle;
use crate::tasks::table::{MAIN, Tasks, Usage};

impl Tasks {
    /// Takes a task off the worklist. The entry function comes last, as it costs most.
    pub fn next_woken(&mut self) -> Option<usize> {
        let (usage, woken) = (&self.usage, &mut self.woken);
        woken.retain(|task| *task == MAIN || usage.started.contains(task));
        let mut handlers = woken.range(MAIN + 1..self.current + 1);
        let task = *woken.range(self.current + 1..).next().or_else(|| handlers.next()).or(woken.first())?;
        woken.take(&task)
    }

    pub fn wake(&mut self, task: usize) {
        self.woken.insert(task);
    }

    pub(crate) fn wake_all(&mut self) {
        self.woken.extend(0..self.list.len());
    }

    pub(crate) fn usage_mut(&mut self) -> &mut Usage {
        Arc::make_mut(&mut self.usage)
    }

    pub(crate) fn wake_users(&mut self, base: Base) {
        self.woken.extend(self.usage.users.get(&base).into_iter().flatten().chain([&MAIN]));
    }

    /// Notes that the current task uses an object, which the others then have to show it.
    pub(crate) fn add_user(&mut self, base: Base) {
        if !self.is_user(self.current, base) {
            // A thread is born with what its creator has seen.
            let (task, usage) = (self.current, Arc::make_mut(&mut self.usage));
            let line = if usage.threads.all.contains_key(&task) {
                usage.threads.lineage(task).split_off(1)
            } else {
                vec![task]
            };
            usage.users.entry(base).or_default().extend(line);
            self.wake_users(base);
        }
    }

    pub(crate) fn add_started(&mut self, task: usize) {
        if !self.can_start(task) {
            self.usage_mut().started.insert(task);
            self.wake(task);
        }
    }

    /// Notes that a handler may first start from the state of the current thread.
    pub(crate) fn add_starter(&mut self, handler: usize) {
        let pair = (handler, self.current);
        if !self.usage.starters.contains(&pair) {
            self.usage_mut().starters.insert(pair);
            self.wake(handler);
        }
    }

    /// Notes that the current task opens a gate. Unless it `is_beside` others, those that follow it see that in its state.
    pub(crate) fn add_gate_opener(&mut self, gate: (usize, Gate), is_beside: bool) {
        let (task, known) = (self.current, self.usage.controller.openers.get(&gate));
        if known.is_none_or(|tasks| is_beside && !tasks.contains(&task)) {
            self.usage_mut().controller.openers.entry(gate).or_default().extend(is_beside.then_some(task));
            self.woken.extend(if is_beside { 0..self.list.len() } else { self.handlers() });
        }
    }

    pub(crate) fn add_level(&mut self, handler: usize, level: Level) {
        let old = self.usage.controller.levels.get(&handler).copied();
        let new = old.unwrap_or(Level::NONE).join(level);
        if old != Some(new) {
            self.usage_mut().controller.levels.insert(handler, new);
            self.wake_all();
        }
    }

    /// Notes that the current task changes the NVIC's priorities behind the back of others.
    pub(crate) fn add_setter(&mut self) {
        let task = self.current;
        if !self.usage.controller.setters.contains(&task) {
            self.usage_mut().controller.setters.insert(task);
            self.wake_all();
        }
    }

    /// Notes that the current handler assigns the busy flag of another while that may be enabled.
    pub(crate) fn add_releaser(&mut self, of: usize) {
        let pair = (of, self.current);
        if !self.usage.controller.releasers.contains(&pair) {
            self.usage_mut().controller.releasers.insert(pair);
            self.wake_all();
        }
    }

    /// Notes that the current handler may return with another `BASEPRI`.
    pub(crate) fn add_lowerer(&mut self) {
        let handler = self.current;
        if !self.usage.lowerers.contains(&handler) {
            self.usage_mut().lowerers.insert(handler);
            self.wake_all();
        }
    }

    /// Notes that a lock keeps nobody out.
    pub(crate) fn add_void(&mut self, lock: Handle) {
        if !self.usage.locks.void.contains(&lock) {
            self.usage_mut().locks.void.insert(lock);
            self.wake_all();
        }
    }

    pub(crate) fn add_returned(&mut self, semaphore: Handle) {
        if !self.usage.locks.returned.contains(&semaphore) {
            self.usage_mut().locks.returned.insert(semaphore);
        }
    }

    /// To be called when the threads or the takers of a mutex have changed.
    pub(crate) fn survey_threads(&mut self) {
        let scheduler = self.plan.scheduler.unwrap_or_default();
        let usage = Arc::make_mut(&mut self.usage);
        self.woken.extend(usage.threads.survey(&scheduler, &usage.locks));
    }

    /// Notes that the current task gives an object to a device. The entry function sees that in its own state.
    pub(crate) fn add_given(&mut self, bases: &Bases, base: Base) {
        let by_handler = self.current != MAIN;
        let is_private = bases.is_transient(base) && !self.usage.escaped.contains_key(&base);
        if !is_private && self.usage.given.get(&base) < Some(&by_handler) {
            Arc::make_mut(&mut self.usage).given.insert(base, by_handler);
            self.add_user(base);
            self.woken.extend(self.usage.users.get(&base).into_iter().flatten().chain(by_handler.then_some(&MAIN)));
        }
    }

    /// Notes that the current handler may clear a mask that was set when it started.
    pub(crate) fn add_opener(&mut self) {
        let handler = self.current;
        // The main program lets every handler in wherever it lets in one that can be masked.
        let matters = !self.list[handler].is_maskable
            || self.list[self.handlers()].iter().any(|task| task.preemptors.contains(&handler));
        if matters && !self.usage.openers.contains(&handler) {
            Arc::make_mut(&mut self.usage).openers.insert(handler);
            self.wake_all();
        }
    }

    pub(crate) fn add_parcel(&mut self, block: Base) {
        if !self.usage.parcels.contains_key(&block) {
            self.usage_mut().parcels.insert(block, false);
            // A use of it may come earlier in a loop.
            self.wake(self.current);
        }
    }

    /// Notes that a block must not move with a message, if it has.
    pub(crate) fn pin(&mut self, block: Base) {
        if self.usage.parcels.get(&block) == Some(&false) {
            self.usage_mut().parcels.insert(block, true);
            self.wake_all();
        }
    }

    pub(crate) fn add_escaped(&mut self, base: Base) {
        if !self.usage.escaped.contains_key(&base) {
            Arc::make_mut(&mut self.usage).escaped.insert(base, self.current);
            self.wake_all();
        }
    }

    /// Lets what the current task is taken to do include what it was found to do, and says whether it had to grow.
    pub fn assume(&mut self, found: &Interference, ages: &mut Ages, widening: &Widening, shared: &Shared) -> bool {
        let (task, was_woken) = (self.current, self.woken.contains(&self.current));
        // What it leaves may come back mixed with a write that it has preempted.
        let is_mixed = self.assumed.iter().any(|own| own.torn_under(task).next().is_some());
        let mut reads_own = self.list[task].admits_all() || is_mixed || self.has_threads() && !self.is_handler(task);
        let grown = Arc::make_mut(&mut self.assumed)[task].widen(found, ages, widening, shared);
        for &(channel, part) in &grown {
            match channel {
                Channel::Left | Channel::Released(_) | Channel::Related { .. } => self.wake_users(part.base),
                Channel::Moved => {
                    reads_own = true;
                    let queues = found.0.keys().filter_map(|own| match own.0 {
                        Channel::Sent { queue, item: Item::Parcels, .. } => Some(queue.base),
                        _ => None,
                    });
                    queues.for_each(|queue| self.wake_users(queue));
                }
                Channel::Sent { .. } => {
                    reads_own = true;
                    self.wake_users(part.base);
                }
                Channel::Shown(other) | Channel::Initial(other) | Channel::Torn(other, _) | Channel::Ended(other) => {
                    reads_own |= other == task;
                    self.wake(other);
                }
            }
        }
        // What a handler leaves to its own next call is in its own invariant.
        if !was_woken && !reads_own {
            self.woken.remove(&task);
        }
        !grown.is_empty()
    }

    /// Takes each task to do just what it was last found to do, and says whether that is less than before.
    pub fn narrow(&mut self, found: &[Interference]) -> bool {
        let is_less = **self.assumed != *found;
        if is_less {
            self.assumed = Arc::new(found.to_vec());
            self.wake_all();
        }
        is_less
    }
}
