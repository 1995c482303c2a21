//! What a run is given beside its program and its configuration.

use std::sync::Arc;

use sextant_channels::{Boxed, Number};
use sextant_domains::Selection;
use sextant_engine::Store;
use sextant_ir::Memo;
use twox_hash::XxHash3_128;

use super::monitor::{BestRound, Monitor};

/// What a caller may ask for beside the configuration.
#[derive(Clone, Default)]
pub struct Extras<'a> {
    /// Whether the values of every access and of every global are recorded.
    pub has_details: bool,
    /// The domains that a user of the library has added, as one.
    pub outside: Option<Boxed>,
    pub monitor: Arc<Monitor>,
    pub best_round: Arc<BestRound>,
    pub checkpoints: Option<&'a dyn Store>,
    /// Where the results of components are kept from run to run.
    pub memo: Option<&'a dyn Memo>,
    pub pool: Option<Arc<rayon::ThreadPool>>,
    /// Whether the process exits after this run, so that freeing the last analysis would only delay it.
    pub exits_after: bool,
}

impl<'a> Extras<'a> {
    /// The memo for an analysis with some domains, and their digest. That of an added domain is not known.
    pub fn memo_for(&self, domains: &Selection) -> Option<(&'a dyn Memo, Number)> {
        let digest = || Number(XxHash3_128::oneshot(format!("{domains:?}").as_bytes()));
        self.memo.filter(|_| self.outside.is_none()).map(|memo| (memo, digest()))
    }
}
