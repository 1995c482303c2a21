//! One analysis of a project, from its sources to its report, as the command line and the language server run it.

use std::path::Path;
use std::sync::Arc;

use sextant_report::text::{Diagnostic, Severity};
use sextant_report::{Report, baseline, json};

use super::inputs::Inputs;
use super::loading::Loaded;
use super::output::Output;
use super::overnight::{self, checkpoints, digest};
use super::project::Project;
use super::{Failure, advice, cache, evidence, names, saved, terminal, threads, witnesses};
use crate::analysis::monitor::{BestRound, Monitor};
use crate::analysis::{self, Extras};
use crate::{Analyzer, review};

/// One analysis of a project.
pub struct Session<'a> {
    pub analyzer: &'a Analyzer,
    pub project: &'a Project,
    pub inputs: &'a Inputs,
    pub has_details: bool,
    pub outputs: &'a [&'a Output],
    pub overnight: &'a overnight::Options,
    /// A report that may still hold.
    pub earlier: Option<&'a Path>,
    pub checkpoints: Option<&'a checkpoints::Folder<'a>>,
    pub cache: &'a cache::Options,
    /// What is searched for once the alarms are known.
    pub searches: Option<(&'a witnesses::Options, &'a advice::Options)>,
    /// Shows the progress, and stops the run.
    pub monitor: Arc<Monitor>,
}

impl Session<'_> {
    /// A fault still gets a report, so that an older one that says "proved" does not stay in its place.
    ///
    /// With `abandon` the run is supervised, and that gets the report of one which cannot be brought to an end.
    pub fn report(&self, abandon: Option<impl FnOnce(Report) + Send>) -> Result<Report, Failure> {
        let (project, monitor) = (self.project, &self.monitor);
        let finish = |mut report: Report| {
            report.review.fails_on_stale = project.config.review.fail_on_stale;
            evidence::record_settings(project, &mut report);
            report
        };
        let (best_round, exits_after) = (Arc::<BestRound>::default(), abandon.is_some());
        let stopped = |reason: String| best_round.stopped(reason.clone()).unwrap_or_else(|| Report::incomplete(reason));
        let job = || threads::catch(|| self.analyze(monitor, &best_round, exits_after));
        let outcome = match abandon {
            Some(abandon) => {
                let abandon = |reason| abandon(finish(stopped(reason)));
                overnight::supervise(self.overnight, &project.config.limits, monitor, abandon, job)
            }
            None => job(),
        };
        match outcome {
            Err(Failure::Fault(reason)) => Ok(stopped(reason)),
            result => result,
        }
        .map(finish)
    }

    fn analyze(
        &self,
        monitor: &Arc<Monitor>,
        best_round: &Arc<BestRound>,
        exits_after: bool,
    ) -> Result<Report, Failure> {
        let Session { analyzer, project, has_details, .. } = *self;
        let cache = self.cache.open()?;
        let memo = cache.as_ref().map(|own| own as _);
        let (program, mut notices) = Loaded::with_store(project, self.inputs, exits_after, memo)?;
        program.protect_from(self.outputs)?;
        let files = evidence::Files::read(&program, project);
        let justifications =
            review::justifications(&program.marked, project.folder(), &project.config, &project.layers)?;
        notices.extend(names::check(&program, project, &files.contents)?);
        let has_use = self.earlier.is_some() || self.checkpoints.is_some();
        let demands = format!("{has_details} {:?}", self.searches);
        let digest = has_use.then(|| digest::of_run(&program, project, &files.inputs, &demands)).transpose()?;
        let earlier = self.earlier.and_then(|path| saved::read(path, "report", json::read).ok());
        if let Some((mut report, _)) = earlier.filter(|(report, _)| report.evidence.digest == digest) {
            terminal::tell(&Diagnostic::new(Severity::Note, "the inputs are unchanged, so the earlier result is kept"));
            baseline::clear(&mut report);
            report.evidence.inputs = files.inputs;
            return Ok(report);
        }
        let checkpoints = self.checkpoints.zip(digest.as_deref()).map(|(folder, digest)| folder.prepare(digest));
        let jobs = self.inputs.jobs.map(|jobs| jobs.get().into());
        let pool = threads::helpers(jobs)?.map(Into::into);
        let (outside, monitor, best_round) = (analyzer.outside.clone(), monitor.clone(), best_round.clone());
        let extras = Extras { has_details, outside, monitor, best_round, checkpoints, memo, pool, exits_after };
        // A profile is of an analysis, and nothing tells whether an added domain is the same as before.
        let may_recall = !extras.monitor.is_profiled && extras.outside.is_none();
        let mut report = match cache.as_ref().zip(program.digest).filter(|_| may_recall) {
            Some((cache, lowered)) => {
                // A limit may cut a search short.
                let demands = format!("{demands} {:?}", project.config.limits);
                let digest = digest::of_analysis((&program, lowered), project, &files.inputs, &demands)?;
                let is_whole = |report: &Report| report.is_reproducible() && extras.monitor.stop.get().is_none();
                cache.report(&digest, || self.search(&program, &extras), is_whole)?
            }
            None => self.search(&program, &extras)?,
        };
        let idle = project.config.domains.idle().map(|(off, idle)| {
            format!("the domain `{off}` is off, which leaves idle those that need it: `{}`", idle.join("`, `"))
        });
        report.notices.splice(..0, notices.into_iter().chain(idle));
        let trusted = analyzer.names.iter().map(|name| format!("the added domain `{name}` is sound"));
        report.assumptions.extend(trusted.chain(program.assumptions.iter().cloned()));
        report.assumptions.extend(names::stubs(&program, project, &report));
        review::justify(&justifications, &mut report);
        files.record(&program, has_details, &mut report);
        report.evidence.digest = digest.filter(|_| self.earlier.is_some() && report.is_reproducible());
        Ok(report)
    }

    /// The alarms, with their witnesses and their remedies.
    fn search(&self, program: &Loaded, extras: &Extras) -> Result<Report, Failure> {
        let project = self.project;
        let mut report = threads::on_deep_stack(|| {
            analysis::analyze_with(program, &project.config, extras).map_err(|why| Diagnostic::error(why).into())
        })?;
        tracing::info!(alarms = report.alarms.len(), "analyzed");
        if let Some((witnesses, advice)) = self.searches {
            witnesses::search(witnesses, program, project, extras, &mut report)?;
            advice::verify(advice, program, project, extras, &mut report)?;
        }
        Ok(report)
    }
}
