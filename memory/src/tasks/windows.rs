//! Where each task lets others run, as its last checking pass has found. An analysis that knows no mask can go by that.

use std::collections::BTreeMap;

use sextant_ir::SiteId;

use crate::tasks::accesses::{Preemptors, unite};

/// The accesses of one statement or test to shared objects.
#[derive(Clone, Persist)]
pub struct Exposure {
    /// The tasks that may run at one of them.
    pub preemptors: Preemptors,
    /// Whether each takes one instruction.
    pub is_whole: bool,
}

/// Both maps go by the task and the site.
#[derive(Default, Persist)]
pub struct Windows {
    /// The tasks that may run once a statement has changed a mask or a gate. The start of a task has no site.
    pub openings: BTreeMap<(usize, Option<SiteId>), Preemptors>,
    pub exposures: BTreeMap<(usize, SiteId), Exposure>,
}

impl Windows {
    pub(crate) fn forget(&mut self, task: usize) {
        self.openings.retain(|key, _| key.0 != task);
        self.exposures.retain(|key, _| key.0 != task);
    }

    pub(crate) fn note_opening(&mut self, task: usize, site: Option<SiteId>, others: &[usize]) {
        unite(self.openings.entry((task, site)).or_default(), others);
    }

    pub(crate) fn note_access(&mut self, task: usize, site: SiteId, preemptors: &[usize], is_whole: bool) {
        let known = self.exposures.entry((task, site)).or_insert(Exposure { preemptors: Preemptors::new(), is_whole });
        unite(&mut known.preemptors, preemptors);
        known.is_whole &= is_whole;
    }
}
