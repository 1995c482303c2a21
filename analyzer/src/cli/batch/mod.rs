//! `sextant batch`: the jobs of a manifest, or of one shard of it, side by side.

mod job;
mod manifest;
mod merge;
mod summary;
mod watchdog;

use std::num::{NonZeroU16, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use clap::Args;
use sextant_report::json;
use sextant_report::text::Diagnostic;

use super::output::Output;
use super::overnight::{digest, signals};
use super::{Exit, Failure, cache, saved, terminal};
use job::{Launch, Running};
use manifest::{Job, Manifest};
pub use merge::{Merge, merge};
use summary::{BatchSummary, Outcome, Row, Shard};

const RESULTS: &str = "sextant-results";
/// What a folder of results holds.
const JOBS: &str = "jobs";
const SHARDS: &str = "shards";
const SUMMARY: &str = "summary.json";

const POLL: Duration = Duration::from_millis(20);

#[derive(Args)]
pub struct Batch {
    /// A TOML file with `[defaults]` and a `[[job]]` for each analysis
    manifest: PathBuf,
    /// The folder for the reports, the logs and the summary
    #[arg(short, long, value_name = "FOLDER", default_value = RESULTS)]
    output: PathBuf,
    /// How many jobs run at once [default: one for each processor]
    #[arg(short, long, value_name = "COUNT")]
    jobs: Option<NonZeroU16>,
    /// Run only the I-th of every N jobs, for `sextant merge`
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// A name for this run, so that `sextant merge` tells its shards from those of earlier ones
    #[arg(long, value_name = "NAME")]
    run: Option<String>,
    /// Analyze every job from its start, even if its inputs are unchanged
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    cache: cache::Options,
}

pub fn batch(arguments: &Batch) -> Result<Exit, Failure> {
    // Those of an earlier run would speak for this one, if it cannot start or until the merge.
    let own = arguments.shard.map(|Shard { index, count }| Path::new(SHARDS).join(format!("{index}-of-{count}.json")));
    for file in own.iter().map(PathBuf::as_path).chain([Path::new(SUMMARY)]).map(|name| arguments.output.join(name)) {
        withdraw(&file)?;
    }
    let manifest = Manifest::read(&arguments.manifest)?;
    let shard = arguments.shard.unwrap_or(Shard::WHOLE);
    let jobs: Vec<&Job> = manifest.jobs.iter().skip(shard.index - 1).step_by(shard.count).collect();
    let processors = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let width = arguments.jobs.map_or(processors, |jobs| jobs.get().into()).min(jobs.len()).max(1);
    let folder = arguments.manifest.parent().filter(|folder| !folder.as_os_str().is_empty());
    let launch = Launch {
        folder: folder.unwrap_or(Path::new(".")).into(),
        results: make_folder(&arguments.output.join(JOBS))?,
        is_forced: arguments.force,
        cache: arguments.cache.arguments(),
        threads: (processors / width).clamp(1, u16::MAX.into()),
    };
    if own.is_some() {
        make_folder(&arguments.output.join(SHARDS))?;
    }
    let file = arguments.output.join(own.as_deref().unwrap_or(Path::new(SUMMARY)));
    let output = Output::open(Some(&file), std::iter::once(arguments.manifest.as_path()))?;
    let unfinished = |job: &&Job| Row::without_result(&job.name, Outcome::Incomplete, "the batch ended first".into());
    let mut summary = BatchSummary {
        batch: summary::VERSION,
        outcome: Outcome::Incomplete,
        manifest: manifest.digest.clone(),
        analyzer: digest::of_analyzer()?.into(),
        run: arguments.run.clone(),
        shard,
        names: manifest.jobs.iter().map(|job| job.name.clone()).collect(),
        jobs: jobs.iter().map(unfinished).collect(),
        missing: Vec::new(),
    };
    // The summary is true at every moment, since the batch may be killed.
    output.write(|out| json::write_value(&summary, out))?;
    let mut done = 0;
    run(&jobs, &launch, width, |index, row| {
        done += 1;
        summary.jobs[index] = row;
        // If this fails, then so will the last write, which is reported.
        let _ = output.write(|out| json::write_value(&summary, out));
        terminal::print_error(&format!("[{done}/{}] {}", jobs.len(), summary.jobs[index].line(0)));
    });
    summary.conclude();
    publish(&summary, Some(&output))
}

/// Removes an earlier summary. Any other file of that name is left alone.
fn withdraw(file: &Path) -> Result<(), Diagnostic> {
    match file.is_file() && saved::read(file, "summary", BatchSummary::read).is_ok() {
        true => fs::remove_file(file).or_else(|error| match error.kind() {
            // Another shard was quicker.
            io::ErrorKind::NotFound => Ok(()),
            _ => Err(Diagnostic::error(format!("cannot remove the earlier summary `{}`: {error}", file.display()))),
        }),
        false => Ok(()),
    }
}

fn make_folder(path: &Path) -> Result<PathBuf, Diagnostic> {
    let made = fs::create_dir_all(path).and_then(|()| std::path::absolute(path));
    made.map_err(|error| Diagnostic::error(format!("cannot make the folder `{}`: {error}", path.display())))
}

/// After an interrupt no job is started, and those that run are asked to stop.
fn run(jobs: &[&Job], launch: &Launch, width: usize, mut finish: impl FnMut(usize, Row)) {
    signals::catch_interrupts();
    let (mut waiting, mut running) = (jobs.iter().enumerate(), Vec::<(usize, Running)>::new());
    let mut is_stopping = false;
    loop {
        if !is_stopping && signals::interruption().is_some() {
            is_stopping = true;
            running.iter().for_each(|(_, job)| job.terminate());
        }
        match (!is_stopping && running.len() < width).then(|| waiting.next()).flatten() {
            Some((index, job)) => match launch.start(job) {
                Ok(started) => running.push((index, started)),
                Err(error) => finish(index, launch.failure(job, Outcome::Incomplete, format!("cannot start: {error}"))),
            },
            None if running.is_empty() => return,
            None => std::thread::sleep(POLL),
        }
        running.retain_mut(|(index, job)| job.poll(launch).map(|row| finish(*index, row)).is_none());
    }
}

fn publish(summary: &BatchSummary, file: Option<&Output>) -> Result<Exit, Failure> {
    if !matches!(file, Some(Output::Standard)) {
        Output::Standard.write(|out| summary.write_text(out))?;
    }
    file.map(|file| file.write(|out| json::write_value(summary, out))).transpose()?;
    Ok(summary.outcome.exit())
}
