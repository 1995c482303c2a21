//! The limits on time and memory, which end an analysis as incomplete.

use std::time::Instant;

use crate::config::Limits;
use crate::memory_use::resident_megabytes;

/// The work between two looks at the clock, in exact statements.
const PERIOD: u64 = 400_000;

/// The payload that an analysis unwinds with when it cannot go on. It says why.
pub struct Exhausted(pub String);

pub fn give_up(reason: String) -> ! {
    std::panic::resume_unwind(Box::new(Exhausted(reason)))
}

pub struct Watch {
    limits: Limits,
    start: Instant,
    next: u64,
}

impl Watch {
    pub fn new(limits: &Limits) -> Watch {
        Watch {
            limits: limits.clone(),
            start: Instant::now(),
            next: if *limits == Limits::default() { u64::MAX } else { 0 },
        }
    }

    /// To be called when the count of work starts again from zero.
    pub fn restart(&mut self) {
        self.next = if self.next == u64::MAX { u64::MAX } else { 0 };
    }

    #[inline]
    pub fn poll(&mut self, work: u64) {
        if work >= self.next {
            self.next = work + PERIOD;
            self.look();
        }
    }

    #[cold]
    fn look(&self) {
        if let Some(seconds) = self.limits.seconds.filter(|&seconds| self.start.elapsed().as_secs() >= seconds) {
            give_up(format!("the time limit of {seconds} s (`limits.seconds`) was reached"));
        }
        if let Some(megabytes) = self.limits.megabytes.filter(|&megabytes| resident_megabytes() > megabytes) {
            give_up(format!("the memory limit of {megabytes} MB (`limits.megabytes`) was reached"));
        }
    }
}
