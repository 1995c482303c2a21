//! The one place where the statuses of checks become alarms, with all else that the checking pass records.

use std::collections::{BTreeMap, BTreeSet};

use sextant_channels::{Facts, Suspects, Var};
use sextant_ir::{AlarmKind, FuncId, Loc, SiteId, VarId};

pub use crate::findings::failed::Caller;
use crate::findings::failed::{Alarm, Error};
use crate::findings::message::Message;
use crate::findings::seen::Seen;
use crate::findings::trace::{Spot, Trace};

/// What the domains together can say of a check that none of them proves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Possible,
    Certain,
}

impl Failure {
    pub fn certain_if(is_certain: bool) -> Failure {
        if is_certain { Failure::Certain } else { Failure::Possible }
    }
}

#[derive(Debug, Default, Restore)]
pub struct Findings {
    /// Off while a loop is iterated: only the pass from the final invariant counts.
    pub is_recording: bool,
    /// The checks that were not proved so far, in every pass.
    pub failures: u64,
    /// Set while a very large loop is iterated.
    pub suspects: Option<Suspects>,
    #[persist(skip)]
    pub alarms: BTreeMap<(Loc, AlarmKind), Alarm>,
    /// What each `__sextant_show` has seen.
    #[persist(skip)]
    pub observations: BTreeMap<(Loc, String), Facts>,
    #[persist(skip)]
    pub assumptions: BTreeSet<String>,
    /// The first and the last address of each access that has gone to a device.
    #[persist(skip)]
    pub device_accesses: BTreeSet<(i128, i128)>,
    /// The sites at which an alarm stopped every run of some context, and that alarm.
    #[persist(skip)]
    pub dead_ends: BTreeMap<SiteId, (Loc, AlarmKind)>,
    /// By its output, each filter of a loop's invariant.
    #[persist(skip)]
    pub filters: BTreeMap<Var, crate::observers::filters::Found>,
    /// The floats that feed back through products or quotients, and that no invariant bounds.
    pub lost_feedback: std::collections::BTreeSet<Var>,
    /// The objects that race, the most harmful first.
    #[persist(skip)]
    pub races: Vec<crate::findings::races::Race>,
    /// The functions that one with no body was given, each with that one.
    #[persist(skip)]
    pub handed_over: BTreeMap<FuncId, FuncId>,
    pub site: SiteId,
    pub function: FuncId,
    pub callers: Vec<Caller>,
    #[persist(within)]
    pub trace: Trace,
    #[persist(skip)]
    visits: Vec<u64>,
    last_dead_end: (u64, Option<(Loc, AlarmKind)>),
    latest: Option<(SiteId, u64, Loc, AlarmKind)>,
    /// The last dead end with its callers, as long as no run has gone round a loop or left one since.
    #[persist(skip)]
    pub(crate) recent_stop: Option<((Loc, AlarmKind), Vec<Caller>)>,
}

impl Findings {
    pub fn new(sites: u32) -> Findings {
        Findings { is_recording: true, visits: vec![0; sites as usize], ..Findings::default() }
    }

    /// For another thread, while nothing is recorded.
    pub(crate) fn fork(&self) -> Findings {
        Findings {
            suspects: self.suspects.as_ref().map(|_| Suspects::default()),
            callers: self.callers.clone(),
            visits: vec![0; self.visits.len()],
            failures: self.failures,
            site: self.site,
            function: self.function,
            ..Findings::default()
        }
    }

    pub(crate) fn rejoin(&mut self, fork: Findings) {
        if let (Some(ours), Some(theirs)) = (&mut self.suspects, fork.suspects) {
            ours.forms.extend(theirs.forms);
            ours.failures += theirs.failures;
        }
        self.site = fork.site;
        self.trace.opaque.extend(fork.trace.opaque);
        self.trace.frees.extend(fork.trace.frees);
    }

    /// Starts the analysis of a site in one more context.
    #[inline]
    pub fn visit(&mut self, site: SiteId) {
        self.site = site;
        self.visits[site.index()] += u64::from(self.is_recording);
    }

    /// Counts a visit in which every check has passed.
    #[inline]
    pub fn count_visit(&mut self, site: SiteId, is_recording: bool) {
        self.visits[site.index()] += u64::from(is_recording);
    }

    /// The current site, and how often it has been visited.
    #[inline]
    pub(crate) fn current_visit(&self) -> (SiteId, u64) {
        (self.site, self.visits.get(self.site.index()).copied().unwrap_or(0))
    }

    pub(crate) fn visits(&self, site: SiteId) -> u64 {
        self.visits[site.index()]
    }

    pub(crate) fn add_visits(&mut self, site: SiteId, count: u64) {
        self.visits[site.index()] += count;
    }

    pub fn is_reached(&self, site: SiteId) -> bool {
        self.visits[site.index()] > 0
    }

    pub fn fail<M: Into<Message>>(&mut self, kind: AlarmKind, loc: Loc, failure: Failure, message: impl FnOnce() -> M) {
        self.failures += 1;
        if !self.is_recording {
            return;
        }
        let (site, visit) = self.current_visit();
        self.trace.note_alarm((loc, kind), (site, visit));
        self.latest = Some((site, visit, loc, kind));
        let alarm = self.alarms.entry((loc, kind)).or_insert_with(|| Alarm::new(self.function, self.callers.clone()));
        alarm.add(Error { site, message: message().into() }, visit, failure == Failure::Certain);
        if failure == Failure::Certain {
            alarm.add_certainty(&self.callers, false);
        }
    }

    /// Says how to deal with an alarm that has been raised.
    pub fn advise(&mut self, kind: AlarmKind, loc: Loc, help: impl FnOnce() -> String) {
        if let Some(alarm) = self.alarms.get_mut(&(loc, kind)).filter(|_| self.is_recording) {
            alarm.help.get_or_insert_with(help);
        }
    }

    /// Notes that no run survives the current visit, which matters if one of its checks failed.
    pub fn stop(&mut self) {
        if let Some((site, visit, loc, kind)) = self.latest
            && self.is_recording
            && (site, Some(&visit)) == (self.site, self.visits.get(site.index()))
        {
            self.dead_ends.entry(site).or_insert((loc, kind));
            self.last_dead_end = (self.last_dead_end.0 + 1, Some((loc, kind)));
            self.recent_stop = Some(((loc, kind), self.callers.clone()));
        }
    }

    /// Notes that some run has come to the head of a loop, or past it.
    #[inline]
    pub fn go_on(&mut self) {
        self.recent_stop = None;
    }

    /// Notes that no run leaves a loop, which is the doing of a dead end if its last turn has met one.
    pub fn end_in_loop(&mut self) {
        if let Some((key, callers)) = self.recent_stop.take() {
            self.alarms.entry(key).and_modify(|alarm| alarm.add_certainty(&callers, true));
        }
    }

    /// How many dead ends were met so far.
    pub fn last_dead_end(&self) -> u64 {
        self.last_dead_end.0
    }

    /// Notes that the current call does not return, which is the doing of a dead end if one was met `since`.
    pub fn inherit_dead_end(&mut self, since: u64) {
        if let (count, Some(alarm)) = self.last_dead_end
            && count > since
        {
            self.dead_ends.entry(self.site).or_insert(alarm);
        }
    }

    /// Whether every run that makes the check fails it, in every context.
    pub fn is_certain(&self, alarm: &Alarm) -> bool {
        alarm.is_certain(&self.visits)
    }

    pub fn observe(&mut self, loc: Loc, text: &str, facts: Facts) {
        if self.is_recording {
            let seen = self.observations.entry((loc, text.to_owned())).or_insert(facts);
            // A macro may show values of different types at one place.
            if std::mem::discriminant(seen) == std::mem::discriminant(&facts) {
                *seen = seen.join(&facts);
            } else {
                self.observe(loc, &format!("{text} "), facts);
            }
        }
    }

    /// Whether the current statement is looked at even if it is exact.
    #[inline]
    pub(crate) fn is_watched(&self) -> bool {
        self.is_recording && self.current_visit().1 <= self.trace.watched_visits
    }

    #[inline]
    pub(crate) fn is_logged(&self) -> bool {
        self.is_recording && !self.trace.is_full()
    }

    #[inline]
    pub fn has_details(&self) -> bool {
        self.is_recording && self.trace.details.is_some()
    }

    /// Whether the current visit is logged although it is exact.
    pub(crate) fn takes_exact(&mut self) -> bool {
        self.trace.takes_exact(self.current_visit().1)
    }

    pub fn note_store(&mut self, spot: Spot, variable: Option<VarId>, seen: Seen) {
        let (site, visit) = self.current_visit();
        if let Some(details) = self.trace.details.as_mut().filter(|_| visit > 0) {
            details.note_store(site, variable, Some(spot), seen);
        }
    }

    pub fn assume_stack_room(&mut self) {
        self.assume(|| "the call stack has room for every recursion".to_owned());
    }

    pub fn assume(&mut self, assumption: impl FnOnce() -> String) {
        if self.is_recording {
            self.assumptions.insert(assumption());
        }
    }
}

/// "may" or the plain verb, for a message: `tense(failure, "may be", "is")`.
pub fn tense(failure: Failure, possible: &'static str, certain: &'static str) -> &'static str {
    if failure == Failure::Certain { certain } else { possible }
}
