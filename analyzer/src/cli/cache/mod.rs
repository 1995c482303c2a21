//! What is kept between runs: lowered units, the results of components, and whole reports.
//!
//! Each entry is the result of a deterministic task, under a digest of all that the task reads. So a run gives the
//! same with any cache as with none.

mod entries;
mod trimming;

use std::path::PathBuf;

use clap::Args;
use sextant_ir::Memo;
use sextant_report::Report;
use sextant_report::text::Diagnostic;
use twox_hash::XxHash3_128;

use super::Failure;
use super::overnight::digest;
pub use entries::Cache;

#[derive(Args)]
#[group(id = "cache-options")]
pub struct Options {
    /// Keep results in this folder, so that a later run repeats only what has changed
    #[arg(long, value_name = "FOLDER", help_heading = "Long runs")]
    cache: Option<PathBuf>,
    /// Past this size, what has not been used for longest is removed from the cache
    #[arg(long, value_name = "SIZE", default_value_t = 512, requires = "cache", help_heading = "Long runs")]
    cache_megabytes: u32,
}

impl Options {
    pub fn open(&self) -> Result<Option<Cache>, Failure> {
        let Some(folder) = &self.cache else { return Ok(None) };
        let refuse = |error| Diagnostic::error(format!("cannot use `{}` as a cache: {error}", folder.display()));
        Ok(Some(Cache::open(folder, digest::of_analyzer()?, u64::from(self.cache_megabytes) << 20).map_err(refuse)?))
    }

    /// The arguments that give them to a process with another current folder.
    pub fn arguments(&self) -> Vec<std::ffi::OsString> {
        let size = format!("--cache-megabytes={}", self.cache_megabytes);
        let folder = self.cache.as_ref().map(|own| std::path::absolute(own).unwrap_or_else(|_| own.clone()));
        folder.map_or(Vec::new(), |folder| vec!["--cache".into(), folder.into(), size.into()])
    }
}

impl Cache {
    /// Makes a report, unless the cache has that of a run with this digest. It is kept if it `is_whole`.
    pub fn report(
        &self,
        digest: &str,
        make: impl FnOnce() -> Result<Report, Failure>,
        is_whole: impl FnOnce(&Report) -> bool,
    ) -> Result<Report, Failure> {
        let key = XxHash3_128::oneshot(digest.as_bytes());
        if let Some(report) = self.read(key).and_then(|bytes| serde_json::from_slice(&bytes).ok()) {
            tracing::debug!(target: "sextant::cache", "the whole result is kept");
            return Ok(report);
        }
        let report = make()?;
        if let Some(bytes) = is_whole(&report).then(|| serde_json::to_vec(&report).ok()).flatten() {
            self.write(key, &bytes);
        }
        Ok(report)
    }
}

impl Memo for Cache {
    fn get(&self, key: u128) -> Option<Vec<u8>> {
        self.read(key)
    }

    fn put(&self, key: u128, bytes: &[u8]) {
        self.write(key, bytes);
    }
}
