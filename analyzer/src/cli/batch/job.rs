//! One job of a batch, as a process of its own.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Instant;

use sextant_report::{Report, json};

use super::manifest::Job;
use super::summary::{Outcome, Row};
use super::watchdog::Watchdog;
use crate::cli::output::Output;
use crate::cli::overnight::signals;
use crate::cli::{Exit, saved};

/// What all the jobs of a batch are started with.
pub struct Launch {
    /// The manifest's.
    pub folder: PathBuf,
    /// It is absolute, and holds the files of the jobs.
    pub results: PathBuf,
    pub is_forced: bool,
    pub threads: usize,
    /// The arguments that name a cache.
    pub cache: Vec<OsString>,
}

pub struct Running<'a> {
    job: &'a Job,
    child: Child,
    start: Instant,
    watchdog: Watchdog,
    /// Why it was killed.
    hang: Option<String>,
    /// That of the result which it may keep.
    digest: Option<String>,
}

fn read_report(path: &Path) -> Option<Report> {
    saved::read(path, "report", json::read).ok().map(|(report, _)| report)
}

impl Launch {
    fn file(&self, job: &Job, ending: &str) -> PathBuf {
        self.results.join(format!("{}.{ending}", job.name))
    }

    pub fn start<'a>(&self, job: &'a Job) -> io::Result<Running<'a>> {
        let report = self.file(job, "json");
        if self.is_forced {
            let _ = fs::remove_file(&report);
        }
        let digest = read_report(&report).and_then(|report| report.evidence.digest);
        let mut command = Command::new(std::env::current_exe()?);
        command.current_dir(&self.folder).arg("check").args(&job.arguments).arg(format!("-j{}", self.threads));
        command.arg("--reuse").arg(&report).arg("-o").arg(&report);
        command.arg("--checkpoint").arg(self.file(job, "checkpoints")).args((!self.is_forced).then_some("--resume"));
        command.args(self.cache.iter().filter(|_| !self.is_forced));
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(File::create(self.file(job, "log"))?);
        signals::tie(&mut command);
        let watchdog = Watchdog::new(job.time_limit(&self.folder));
        Ok(Running { job, child: command.spawn()?, start: Instant::now(), watchdog, hang: None, digest })
    }

    /// The row of a job that has left no report. An earlier report must not stay in its place.
    pub fn failure(&self, job: &Job, outcome: Outcome, why: String) -> Row {
        let path = self.file(job, "json");
        let _ = fs::remove_file(&path);
        if let Ok(output) = Output::open(Some(&path), std::iter::empty()) {
            let _ = output.write(|out| json::write(&Report::incomplete(why.clone()), out));
        }
        Row::without_result(&job.name, outcome, why)
    }
}

impl Running<'_> {
    pub fn terminate(&self) {
        signals::terminate(&self.child);
    }

    /// The job's row, once it has ended.
    pub fn poll(&mut self, launch: &Launch) -> Option<Row> {
        let row = match self.child.try_wait() {
            Ok(None) if self.hang.is_none() => {
                self.hang = Some(self.watchdog.look(self.child.id())?);
                let _ = self.child.kill();
                return None;
            }
            // One that the system cannot end, as on a lost network drive, is left behind.
            _ if self.hang.is_some() => launch.failure(self.job, Outcome::Incomplete, self.hang.take()?),
            Ok(status) => self.row(launch, status?),
            Err(error) => launch.failure(self.job, Outcome::Incomplete, format!("its process is lost: {error}")),
        };
        Some(Row { seconds: self.start.elapsed().as_millis() as f64 / 1000.0, ..row })
    }

    fn row(&self, launch: &Launch, status: ExitStatus) -> Row {
        let report = read_report(&launch.file(self.job, "json"));
        // A report that does not agree with the exit code is an earlier one.
        if let Some(report) = report.filter(|report| status.code() == Some(Exit::of(report) as i32)) {
            let unchanged = self.digest.is_some() && self.digest == report.evidence.digest;
            return Row { unchanged, ..Row::of(&self.job.name, &report) };
        }
        let log = fs::read(launch.file(self.job, "log")).unwrap_or_default();
        let log = String::from_utf8_lossy(&log);
        let complaint =
            log.lines().find(|line| line.contains("error: ")).map(|line| line.trim_start_matches("error: "));
        let outcome = if status.code() == Some(Exit::BadInput as i32) { Outcome::Failed } else { Outcome::Incomplete };
        launch.failure(self.job, outcome, complaint.map_or_else(|| format!("it ended with {status}"), str::to_owned))
    }
}
