//! What a running analysis shows to another thread, and the report that it has for one that stops it.

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use sextant_domains::labelled;
pub use sextant_engine::observers::{Calls, Monitor, Pass, Phase, Status};
use sextant_report::{Report, Verdict};

/// The best whole round so far, with its number.
#[derive(Default)]
pub struct BestRound(Mutex<Option<(u32, Report)>>);

impl BestRound {
    fn lock(&self) -> MutexGuard<'_, Option<(u32, Report)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn keep(&self, number: u32, report: Report) {
        *self.lock() = Some((number, report));
    }

    pub(super) fn take(&self) -> Option<Report> {
        self.lock().take().map(|own| own.1)
    }

    /// The report of a run that has stopped for some reason, if it has had a whole round.
    pub fn stopped(&self, reason: String) -> Option<Report> {
        let (number, report) = self.lock().clone()?;
        let incomplete = Some(format!("{reason}; the report holds round {number}, which was whole"));
        Some(Report { verdict: Verdict::Incomplete, incomplete, whole_round: Some(number), ..report })
    }
}
