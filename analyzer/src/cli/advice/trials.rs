//! Reanalyses of one program under other settings, each judged against the first, within a budget of work.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use sextant_ir::{AlarmKind, Program};
use sextant_report::remedy::{Candidate, Untried};
use sextant_report::{Alarm, Report, Status};

use super::setting::{self, Setting};
use crate::analysis::{self, Extras};
use crate::cli::project::Project;
use crate::cli::threads;

/// What an analysis costs beside its steps, in exact statements: in all, for each site, and for each alarm.
const OVERHEAD: [u64; 3] = [4_000, 16, 400];
/// One trial may cost this many times the first analysis, and this much more.
const SHARE: u64 = 2;
const ALLOWANCE: u64 = 2_000_000;

/// Indexes in the alarms of the first report.
pub type Alarms = BTreeSet<usize>;

/// The budget is spent, or the run has been stopped.
pub struct Spent;

#[derive(Default)]
pub struct Outcome {
    /// Whether the analysis came to its end.
    pub is_whole: bool,
    /// The alarms that it no longer raises.
    pub gone: Alarms,
    /// Whether all of those are still reached, and so proved, while no alarm is new or worse.
    pub is_clean: bool,
    /// Those for its alarms, of the most first. The indexes are those of the first report, so a new alarm has none.
    pub candidates: Vec<Rc<Candidate>>,
}

pub struct Trials<'a> {
    program: &'a Program,
    pub project: &'a Project,
    extras: &'a Extras<'a>,
    first: &'a Report,
    places: HashMap<Place<'a>, usize>,
    /// What the first analysis has cost, and what may still be spent.
    pub cost: u64,
    pub left: u64,
    /// How many reanalyses were made, and whether one was refused.
    pub count: u64,
    pub is_cut_short: bool,
    known: HashMap<Vec<String>, Rc<Outcome>>,
}

type Place<'a> = (&'a str, u32, u32, AlarmKind);

fn place(alarm: &Alarm) -> Place<'_> {
    (&alarm.file, alarm.line, alarm.column, alarm.kind)
}

fn is_real(alarm: &Alarm) -> bool {
    alarm.status == Status::Certain || alarm.witness.is_some()
}

impl<'a> Trials<'a> {
    /// `first` is whole. The budget starts empty.
    pub fn new(program: &'a Program, project: &'a Project, extras: &'a Extras<'a>, first: &'a Report) -> Trials<'a> {
        let places = first.alarms.iter().map(place).zip(0..).collect();
        let (cost, left, count, is_cut_short, known) = Default::default();
        let mut trials = Trials { program, project, extras, first, places, cost, left, count, is_cut_short, known };
        trials.cost = trials.overhead() + first.untried.work;
        trials.known.insert(Vec::new(), Rc::new(trials.judge(first, false)));
        trials
    }

    fn overhead(&self) -> u64 {
        OVERHEAD[0] + OVERHEAD[1] * u64::from(self.program.sites) + OVERHEAD[2] * self.first.alarms.len() as u64
    }

    /// Runs a search that leaves some of the budget untouched, but for what one trial needs.
    pub fn sparing<T>(&mut self, reserve: u64, search: impl FnOnce(&mut Self) -> T) -> T {
        let reserve = reserve.min(self.left.saturating_sub(self.cost.saturating_add(self.cost / 4)));
        self.left -= reserve;
        let result = search(self);
        self.left += reserve;
        result
    }

    /// Settings that were tried before cost nothing.
    pub fn run(&mut self, settings: &[Setting]) -> Result<Rc<Outcome>, Spent> {
        let assignments = setting::assignments(self.project, settings);
        if let Some(known) = self.known.get(&assignments) {
            return Ok(known.clone());
        }
        let is_stopped = || self.extras.monitor.stop.get().is_some();
        if self.left < self.cost || is_stopped() {
            self.is_cut_short = true;
            return Err(Spent);
        }
        if self.count == 0 {
            // It is what the supervisor reports if a trial cannot be brought to an end.
            self.extras.best_round.keep(1, self.first.clone());
        }
        let (overhead, own_limit) = (self.overhead(), self.cost.saturating_mul(SHARE).saturating_add(ALLOWANCE));
        let limit = own_limit.min(self.left - overhead);
        let report = self.analyze(&assignments, limit);
        // Where threads fork, the point at which the limit is noticed is not fixed, but that it is passed is.
        let whole = report.as_ref().filter(|own| own.is_reproducible() && own.untried.work <= limit && !is_stopped());
        let work = whole.map_or(if report.is_some() { limit } else { 0 }, |own| own.untried.work);
        let outcome = whole.map(|own| self.judge(own, setting::has_assumption(settings))).unwrap_or_default();
        tracing::info!(target: "sextant::advice", ?assignments, work, outcome.is_whole, gone = outcome.gone.len(), outcome.is_clean);
        let is_spent = !outcome.is_whole && report.is_some() && (limit < own_limit || is_stopped());
        (self.left, self.count) = (self.left - overhead - work, self.count + 1);
        self.is_cut_short |= is_spent;
        if is_spent {
            return Err(Spent);
        }
        Ok(self.known.entry(assignments).or_insert(Rc::new(outcome)).clone())
    }

    /// `None` if the settings are refused. It shares only the monitor, the cache and the threads with the first analysis.
    fn analyze(&self, assignments: &[String], limit: u64) -> Option<Report> {
        let mut config = setting::configured(self.project, assignments).ok()?;
        (config.limits.work, config.limits.shed) = (Some(limit), false);
        let (program, Extras { outside, monitor, memo, pool, .. }) = (self.program, self.extras);
        let extras = Extras {
            outside: outside.clone(),
            monitor: monitor.clone(),
            memo: *memo,
            pool: pool.clone(),
            ..Extras::default()
        };
        // The log is that of the analysis that is reported.
        let unlogged = || analysis::analyze_with(program, &config, &extras).ok();
        threads::catch(|| Ok(tracing::dispatcher::with_default(&tracing::Dispatch::none(), unlogged))).ok()?
    }

    fn judge(&self, report: &Report, has_assumption: bool) -> Outcome {
        let (first, Untried { candidates, is_reached, .. }) = (self.first, &report.untried);
        let indexes: Vec<Option<usize>> =
            report.alarms.iter().map(|own| self.places.get(&place(own)).copied()).collect();
        let mut gone = Alarms::from_iter(0..first.alarms.len());
        indexes.iter().flatten().for_each(|index| _ = gone.remove(index));
        let is_no_worse = |(alarm, index): (&Alarm, &Option<usize>)| {
            let before = index.map(|index| &first.alarms[index]);
            before.is_some_and(|before| alarm.status <= before.status && alarm.others.len() <= before.others.len())
        };
        let is_proved = |&index: &usize| {
            first.untried.sites[index].iter().all(|&site| is_reached[site] || !first.untried.is_reached[site])
                && (has_assumption || !is_real(&first.alarms[index]))
        };
        let is_clean = report.alarms.iter().zip(&indexes).all(is_no_worse) && gone.iter().all(is_proved);
        let translated = |own: &Candidate| {
            let alarms = own.alarms.iter().filter_map(|&index| indexes[index]);
            let alarms = alarms.filter(|&index| own.is_assumption || !is_real(&first.alarms[index])).collect();
            Rc::new(Candidate { alarms, ..own.clone() })
        };
        let mut candidates = Vec::from_iter(candidates.iter().map(translated));
        candidates.sort_by_key(|own| std::cmp::Reverse(own.alarms.len()));
        Outcome { is_whole: true, gone, is_clean, candidates }
    }
}
