//! A folder of checkpoints, with a file for each outermost loop that has taken long.
//!
//! A file has three lines, and then its content: the format, the digest of the run, and a hash of the content.

use std::collections::BTreeSet;
use std::fs;
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use clap::Args;
use sextant_report::text::{Diagnostic, Severity};
use sextant_report::{Report, sha256};

use crate::Analyzer;
use crate::analysis::Store;
use crate::cli::output::{DRAFT, Output};
use crate::cli::{Failure, terminal};

const FORMAT: &str = "Sextant checkpoint 1";
const ENDING: &str = ".checkpoint";
const FOLDER: &str = ".sextant-checkpoints";
/// The analysis runs at least this many times as long as a checkpoint takes.
const THRIFT: u32 = 20;
/// A loop that has ended gets a checkpoint after this part of the period.
const LAST_PART: u32 = 10;

#[derive(Args, Default)]
#[group(id = "checkpoints")]
pub struct Options {
    /// Save the analysis in this folder from time to time
    #[arg(long, value_name = "FOLDER", help_heading = "Long runs")]
    checkpoint: Option<PathBuf>,
    /// Go on from the last checkpoint, and save more [default folder: .sextant-checkpoints]
    #[arg(long, help_heading = "Long runs")]
    resume: bool,
    /// The time between two checkpoints, with 0 for every pass [default: 60]
    #[arg(long, value_name = "SECONDS", help_heading = "Long runs")]
    checkpoint_every: Option<u32>,
    /// Stop after this many checkpoints, to test resuming from a known place
    #[arg(long, hide = true)]
    stop_after_checkpoints: Option<NonZeroU32>,
}

pub struct Folder<'a> {
    options: &'a Options,
    path: &'a Path,
    state: Mutex<State>,
}

struct State {
    digest: String,
    /// The fixpoints that an earlier run has left a checkpoint of.
    saved: BTreeSet<u64>,
    /// When the current one began or was last saved, and how long saving takes.
    since: Instant,
    cost: Duration,
    written: u32,
}

fn note(text: String) {
    terminal::tell(&Diagnostic::new(Severity::Note, text));
}

impl Options {
    /// Fails now if the folder could not be written later.
    pub fn open(&self, analyzer: &Analyzer) -> Result<Option<Folder<'_>>, Diagnostic> {
        if self.checkpoint.is_none() && self.checkpoint_every.is_none() && !self.resume {
            return Ok(None);
        }
        if let Some(name) = analyzer.names.first() {
            return Err(Diagnostic::error(format!("a checkpoint cannot hold the added domain `{name}`")));
        }
        let path = self.checkpoint.as_deref().unwrap_or(Path::new(FOLDER));
        fs::create_dir_all(path).map_err(|error| {
            Diagnostic::error(format!("cannot make the folder `{}` for checkpoints: {error}", path.display()))
        })?;
        let (digest, saved, cost) = Default::default();
        let state = Mutex::new(State { digest, saved, since: Instant::now(), cost, written: 0 });
        let folder = Folder { options: self, path, state };
        Output::open(Some(&folder.file(0)), std::iter::empty())?;
        Ok(Some(folder))
    }
}

impl Folder<'_> {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn file(&self, fixpoint: u64) -> PathBuf {
        self.path.join(format!("loop-{fixpoint}{ENDING}"))
    }

    fn names(&self) -> impl Iterator<Item = String> + use<> {
        fs::read_dir(self.path).into_iter().flatten().filter_map(|entry| entry.ok()?.file_name().into_string().ok())
    }

    fn fixpoints(&self) -> BTreeSet<u64> {
        self.names().filter_map(|name| name.strip_prefix("loop-")?.strip_suffix(ENDING)?.parse().ok()).collect()
    }

    /// Takes up the checkpoints of an earlier run with this digest, if that is wanted and they are all sound.
    pub fn prepare(&self, digest: &str) -> &dyn Store {
        self.state().digest = digest.into();
        let found = self.fixpoints();
        let fault = || found.iter().find_map(|&fixpoint| Some((self.file(fixpoint), self.read(fixpoint).err()?)));
        match self.options.resume.then(fault) {
            None => self.empty(),
            Some(Some((file, fault))) => {
                note(format!("the analysis starts afresh: `{}` {fault}", file.display()));
                self.empty();
            }
            Some(None) if found.is_empty() => {
                note(format!("the analysis starts afresh: `{}` has no checkpoint", self.path.display()))
            }
            Some(None) => self.state().saved = found,
        }
        self
    }

    /// Files of other names are not Sextant's, and stay.
    fn empty(&self) {
        let drafts = self.names().filter(|name| name.starts_with(DRAFT)).map(|name| self.path.join(name));
        for file in self.fixpoints().into_iter().map(|fixpoint| self.file(fixpoint)).chain(drafts) {
            let _ = fs::remove_file(file);
        }
    }

    /// To be called once the report is written. The checkpoints stay if another run could get further from them.
    pub fn close(&self, report: &Report) {
        if report.is_reproducible() {
            self.empty();
        }
        let _ = fs::remove_dir(self.path);
    }

    fn read(&self, fixpoint: u64) -> Result<Vec<u8>, String> {
        let mut bytes = fs::read(self.file(fixpoint)).map_err(|error| format!("cannot be read: {error}"))?;
        let parts: Vec<&[u8]> = bytes.splitn(4, |&byte| byte == b'\n').collect();
        let length = match parts[..] {
            [format, digest, hash, content]
                if format == FORMAT.as_bytes() && hash == seal(fixpoint, content).as_bytes() =>
            {
                let is_ours = digest == self.state().digest.as_bytes();
                is_ours.then_some(content.len()).ok_or("is from other sources, settings or another build of Sextant")?
            }
            _ => return Err("is damaged, or from another version of Sextant".into()),
        };
        bytes.drain(..bytes.len() - length);
        Ok(bytes)
    }

    fn write(&self, fixpoint: u64, digest: &str, content: &[u8]) -> Result<(), Failure> {
        Output::File(self.file(fixpoint)).write(|out| {
            writeln!(out, "{FORMAT}\n{digest}\n{}", seal(fixpoint, content))?;
            out.write_all(content)
        })
    }
}

fn seal(fixpoint: u64, content: &[u8]) -> String {
    format!("{fixpoint} {}", sha256(content))
}

impl Store for Folder<'_> {
    fn begin(&self, fixpoint: u64) -> Option<Vec<u8>> {
        self.state().since = Instant::now();
        let is_saved = self.state().saved.contains(&fixpoint);
        is_saved.then(|| self.read(fixpoint).ok()).flatten()
    }

    fn resumed(&self, subject: &str, has_fitted: bool) {
        self.state().since = Instant::now();
        note(match has_fitted {
            true => format!("{subject} goes on from its checkpoint"),
            false => format!("{subject} starts afresh: its checkpoint was made from another state"),
        });
    }

    fn offer(&self, fixpoint: u64, is_last: bool, make: &dyn Fn() -> Vec<u8>) -> Result<(), String> {
        let (mut state, start) = (self.state(), Instant::now());
        let period = Duration::from_secs(self.options.checkpoint_every.unwrap_or(60).into());
        let wait = (if is_last { period / LAST_PART } else { period }).max(state.cost * THRIFT);
        if !period.is_zero() && start - state.since < wait {
            return Ok(());
        }
        // A full disk costs the checkpoint, but neither the one before nor the analysis.
        if let Err(Failure::Fault(reason)) = self.write(fixpoint, &state.digest, &make()) {
            terminal::tell(&Diagnostic::new(Severity::Warning, format!("no checkpoint was made: {reason}")));
        }
        (state.since, state.cost, state.written) = (Instant::now(), start.elapsed(), state.written + 1);
        tracing::info!(fixpoint, seconds = state.cost.as_secs_f64(), "checkpoint");
        match self.options.stop_after_checkpoints {
            Some(count) if state.written >= count.get() => Err(format!("stopped after {count} checkpoints")),
            _ => Ok(()),
        }
    }
}
