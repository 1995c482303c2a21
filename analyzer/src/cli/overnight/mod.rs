//! What makes a long run safe to leave: a thread that watches it, shows its progress, and ends it with a report.
//!
//! The analysis looks at its limits itself, so that its report has what it found. The supervisor steps in where it
//! cannot: in libclang, in one long operation, and after a crash.

pub mod checkpoints;
pub mod digest;
mod profile;
mod progress;
pub mod signals;

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use clap::Args;

use super::{Failure, terminal};
use crate::analysis::monitor::{Monitor, Phase};
use crate::config::Limits;
use crate::memory_use::resident_megabytes;
use profile::Profile;
use progress::Progress;
pub use progress::{Style, describe};

/// How often the supervisor looks, and how often it samples for a profile.
const LOOK: Duration = Duration::from_millis(50);
const SAMPLE: Duration = Duration::from_millis(1);
/// How long the analysis has to stop by itself.
const GRACE: Duration = Duration::from_secs(5);
/// It has no time at all once its memory is this far past the limit.
const MEMORY_OVERRUN: f64 = 1.1;

#[derive(Args)]
pub struct Options {
    /// How progress is shown on standard error; `auto` is a bar on a terminal, and else a line every 30 seconds
    #[arg(long, value_enum, value_name = "STYLE", default_value = "auto", help_heading = "Long runs")]
    progress: Style,
    /// At the end, show the time by phase, by function and by domain, and the costliest calls
    #[arg(long, help_heading = "Long runs")]
    pub profile: bool,
    #[command(flatten)]
    pub checkpoints: checkpoints::Options,
}

impl Options {
    /// With no profile and no checkpoints.
    pub fn showing(progress: Style) -> Options {
        Options { progress, profile: false, checkpoints: Default::default() }
    }
}

/// Runs `job` under watch. If it must be left behind, `abandon` is told why, and the process then exits.
pub fn supervise<T>(
    options: &Options,
    limits: &Limits,
    monitor: &Monitor,
    abandon: impl FnOnce(String) + Send,
    job: impl FnOnce() -> Result<T, Failure>,
) -> Result<T, Failure> {
    signals::catch_interrupts();
    thread::scope(|scope| {
        let (running, ended) = mpsc::channel::<()>();
        let supervisor = move || {
            if let Some(reason) = watch(options, limits, monitor, &ended) {
                abandon(reason);
                signals::exit_now();
            }
        };
        let started = thread::Builder::new().name("supervisor".into()).spawn_scoped(scope, supervisor);
        started.map_err(|error| Failure::Fault(format!("cannot start a thread: {error}")))?;
        signals::set_supervised(true);
        let result = job();
        signals::set_supervised(false);
        drop(running);
        result
    })
}

/// Returns when the job has ended, or with the reason to abandon it.
fn watch(options: &Options, limits: &Limits, monitor: &Monitor, ended: &Receiver<()>) -> Option<String> {
    let (mut progress, mut profile) = (Progress::new(options.progress), options.profile.then(Profile::new));
    let (mut next_look, mut deadline) = (Duration::ZERO, None);
    let reason = loop {
        if ended.recv_timeout(if profile.is_some() { SAMPLE } else { LOOK }) != Err(RecvTimeoutError::Timeout) {
            break None;
        }
        profile.iter_mut().for_each(|profile| profile.sample(monitor));
        let time = monitor.start.elapsed();
        if time < next_look {
            continue;
        }
        next_look = time + LOOK;
        let (status, megabytes) = (monitor.status().clone(), resident_megabytes());
        progress.show(&status, monitor.work(), time, megabytes);
        let place = || match &status.pass {
            Some(pass) => format!("analyzing {}", pass.subject),
            None if status.phase == Phase::Preparing => "running the pre-analyses".into(),
            None => status.phase.name().into(),
        };
        if let Some(crash) = signals::crash() {
            break Some(format!("{crash} while {}", place()));
        }
        if let Some(reason) = signals::interruption().or_else(|| limits.exceeded(time, megabytes)) {
            let reason = monitor.stop.get_or_init(|| reason);
            let is_swelling = limits.megabytes.is_some_and(|limit| megabytes as f64 > limit as f64 * MEMORY_OVERRUN);
            let is_late = Instant::now() >= *deadline.get_or_insert_with(|| Instant::now() + GRACE);
            if status.phase == Phase::Reading || is_swelling || is_late || signals::is_insistent() {
                break Some(format!("{reason} while {}", place()));
            }
        }
    };
    drop(progress);
    profile.inspect(|profile| terminal::print_error(&profile.table(monitor)));
    reason
}
