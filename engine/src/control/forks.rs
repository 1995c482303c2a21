//! Which statements are worth a fork. That never depends on the number of threads, and so neither does any result.

use hashbrown::HashMap;
use sextant_ir::{Program, SiteId};

/// A fork copies tables as large as the program, so each side must have work in proportion.
const LEAST_STEPS: u64 = 150;
const SITES_FOR_EACH_STEP: u64 = 48;
const MAX_LEVEL: u32 = 5;

#[derive(Clone, Default, Persist)]
pub struct Forks {
    /// For a statement whose parts are large: what each has cost the last time.
    shares: HashMap<SiteId, u64>,
    /// How many forks are open.
    pub level: u32,
}

impl Forks {
    /// With these no statement forks.
    pub fn none() -> Forks {
        Forks { level: MAX_LEVEL, ..Forks::default() }
    }

    /// The abstract statements that each side must have.
    pub fn least_share(program: &Program) -> u64 {
        LEAST_STEPS.max(u64::from(program.sites) / SITES_FOR_EACH_STEP)
    }

    pub fn may_fork_further(&self) -> bool {
        self.level < MAX_LEVEL
    }

    #[inline]
    pub fn share(&self, site: SiteId) -> Option<u64> {
        if self.shares.is_empty() { None } else { self.shares.get(&site).copied() }
    }

    #[inline]
    pub fn note_share(&mut self, program: &Program, site: SiteId, steps: u64) {
        if steps >= LEAST_STEPS && steps >= Forks::least_share(program) {
            self.shares.insert(site, steps);
        } else if !self.shares.is_empty() {
            self.shares.remove(&site);
        }
    }

    pub fn rejoin(&mut self, fork: Forks) {
        self.shares.extend(fork.shares);
    }
}
