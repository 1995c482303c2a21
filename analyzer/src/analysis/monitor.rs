//! What a running analysis shows to another thread, and how that thread stops it.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

pub use super::network::labelled;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    #[default]
    Reading,
    Preparing,
    Analyzing,
    Reporting,
}

impl Phase {
    pub fn name(self) -> &'static str {
        ["reading the sources", "pre-analyses", "analyzing", "making the report"][self as usize]
    }
}

/// The pass over an outermost loop that is under way.
#[derive(Clone, Debug, Default)]
pub struct Pass {
    pub subject: String,
    /// From 1.
    pub number: u32,
    pub is_checking: bool,
    /// How many variables the pass before took out of their ranges, and the names of the first few.
    pub unstable: (usize, Vec<String>),
    /// The work that was done when it began, and that the pass before took.
    pub start: u64,
    pub expected: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Status {
    pub phase: Phase,
    pub pass: Option<Pass>,
    /// Over the tasks of a program with interrupts, from 1.
    pub round: Option<u32>,
}

pub struct Monitor {
    /// The limit on time counts from here.
    pub start: Instant,
    pub is_profiled: bool,
    /// Why the analysis is to stop.
    pub stop: OnceLock<String>,
    /// The name of each function, if it is profiled.
    pub functions: OnceLock<Vec<String>>,
    pub(super) function: AtomicU32,
    pub(super) work: AtomicU64,
    status: Mutex<Status>,
}

impl Default for Monitor {
    fn default() -> Monitor {
        Monitor::new(false)
    }
}

impl Monitor {
    pub fn new(is_profiled: bool) -> Monitor {
        let (stop, functions, function, work, status) = Default::default();
        Monitor { start: Instant::now(), is_profiled, stop, functions, function, work, status }
    }

    pub fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn enter(&self, phase: Phase) {
        *self.status() = Status { phase, ..Status::default() };
    }

    /// The index of the function that is being analyzed, if it is profiled.
    pub fn function(&self) -> usize {
        self.function.load(Ordering::Relaxed) as usize
    }

    /// In exact statements.
    pub fn work(&self) -> u64 {
        self.work.load(Ordering::Relaxed)
    }
}
