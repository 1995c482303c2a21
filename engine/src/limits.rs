//! The limits on time and memory. Near one the analysis sheds precision, and past one it ends as incomplete.

use std::time::Duration;

use sextant_ir::{Body, Cond, Loc, Program, SiteId};
use sextant_memory::Findings;

use crate::observers::Monitor;

/// The widenings end long before this. It turns a fault in a domain into a report, not into an endless run.
pub(crate) const MAX_PASSES: u32 = 2000;
/// The work between two looks at the clock, in exact statements.
const PERIOD: u64 = 50_000;
/// Measuring the memory is dearer than that, so it waits this long too.
const MEMORY_PERIOD: Duration = Duration::from_millis(20);

/// The payload that an analysis unwinds with when it cannot go on. It says why.
pub(crate) struct Exhausted(pub String);

pub(crate) fn give_up(reason: String) -> ! {
    std::panic::resume_unwind(Box::new(Exhausted(reason)))
}

/// How much precision has been given up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shedding {
    #[default]
    Nothing,
    /// Unrolling, narrowing, partitioning and the following of recursion.
    Strategies,
    /// Also the thresholds, and every numeric domain but the intervals and the congruences.
    Domains,
}

/// The shares of the time and of the memory from which each is shed.
const STAGES: [(Shedding, f64, f64); 2] = [(Shedding::Domains, 0.75, 0.9), (Shedding::Strategies, 0.5, 0.8)];

#[derive(Clone, Copy)]
pub struct Limits {
    /// Wall-clock time.
    pub seconds: Option<u64>,
    /// Resident memory.
    pub megabytes: Option<u64>,
    /// Whether precision is given up near a limit, in order to finish.
    pub shed: bool,
    /// In exact statements.
    pub work: Option<u64>,
}

impl Limits {
    /// Why a run that has taken this much must stop.
    pub fn exceeded(&self, time: Duration, megabytes: u64) -> Option<String> {
        self.passed(time, megabytes, [1.0; 2]).map(|limit| format!("{limit} was reached"))
    }

    fn passed(&self, time: Duration, megabytes: u64, shares: [f64; 2]) -> Option<String> {
        let seconds = self.seconds.filter(|&limit| time.as_secs_f64() >= limit as f64 * shares[0]);
        let megabytes = self.megabytes.filter(|&limit| megabytes as f64 > limit as f64 * shares[1]);
        let time = seconds.map(|limit| format!("the time limit of {limit} s (`limits.seconds`)"));
        time.or(megabytes.map(|limit| format!("the memory limit of {limit} MB (`limits.megabytes`)")))
    }
}

/// It looks at the limits from time to time.
#[derive(Clone)]
pub(crate) struct Watch<'a> {
    monitor: &'a Monitor,
    pub shedding: Shedding,
    /// The limit that the analysis came near, and where it then was.
    pub pressure: Option<(String, String)>,
    limits: Limits,
    next: u64,
    /// The last measure of the memory, and when the next is due.
    memory: (u64, Duration),
}

impl<'a> Watch<'a> {
    pub fn new(limits: Limits, monitor: &'a Monitor) -> Watch<'a> {
        Watch { monitor, shedding: Shedding::Nothing, pressure: None, limits, next: 0, memory: (0, Duration::ZERO) }
    }

    /// To be called when the count of work starts again from zero.
    pub fn restart(&mut self) {
        self.next = 0;
    }

    #[inline]
    pub fn is_due(&self, work: u64) -> bool {
        work >= self.next
    }

    pub fn is_shedding(&self) -> bool {
        self.shedding != Shedding::Nothing
    }

    /// Gives up if the analysis must stop. Otherwise it says what more is to be shed, and for which limit.
    pub fn look(&mut self, work: u64) -> Option<(Shedding, String)> {
        self.next = work + PERIOD;
        self.monitor.set_work(work);
        if self.limits.work.is_some_and(|most| work > most) {
            give_up("its budget, which `--effort thorough` lifts, was spent".to_owned());
        }
        let time = self.monitor.start.elapsed();
        if self.limits.megabytes.is_some() && time >= self.memory.1 {
            self.memory = (resident_megabytes(), time + MEMORY_PERIOD);
        }
        if let Some(reason) = self.monitor.stop.get().cloned().or_else(|| self.limits.exceeded(time, self.memory.0)) {
            give_up(reason);
        }
        let mut stages = STAGES.into_iter().filter(|stage| self.limits.shed && stage.0 > self.shedding);
        stages.find_map(|(stage, of_time, of_memory)| {
            Some((stage, self.limits.passed(time, self.memory.0, [of_time, of_memory])?))
        })
    }

    /// What the report says of the precision that was shed.
    pub fn shedding_notice(&self) -> Option<String> {
        let (limit, place) = self.pressure.as_ref()?;
        let domains =
            if self.shedding == Shedding::Domains { ", then every domain but intervals and congruences" } else { "" };
        Some(format!(
            "precision was shed from {place} on, to stay within {limit}: unrolling, narrowing and partitioning were \
             given up{domains}. The result is sound, but a greater limit may remove alarms"
        ))
    }
}

/// The source line that is being analyzed.
pub(crate) fn current_place(program: &Program, findings: &Findings) -> String {
    let holds = |body: &&Body| (body.first_site..body.end_site).contains(&findings.site);
    let mut found: Option<(SiteId, Loc)> = None;
    let mut consider = |site: SiteId, loc: Loc| found = found.max((site <= findings.site).then_some((site, loc)));
    if let Some(body) = program.functions.iter().filter_map(|function| function.body.as_ref()).find(holds) {
        body.block.walk(&mut |statement| {
            consider(statement.site, statement.loc);
            statement.walk_conds(&mut |cond| {
                cond.walk_tests(&mut |test| {
                    if let Cond::Test { site, loc, .. } = test {
                        consider(*site, *loc);
                    }
                });
            });
        });
    }
    found.map_or_else(
        || "the start of the program".to_owned(),
        |(_, loc)| format!("{}:{}", program[loc.file].display(), loc.line),
    )
}

/// The resident set in units of 2^20 bytes, stacks and libclang's heap included, or 0 where the system does not tell.
///
/// A call takes some microseconds, so poll it every few thousand statements rather than at each one.
pub fn resident_megabytes() -> u64 {
    let status = std::fs::read("/proc/self/status").unwrap_or_default();
    String::from_utf8_lossy(&status)
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next()?.parse::<u64>().ok())
        .map_or(0, |kilobytes| kilobytes / 1024)
}

#[cfg(test)]
mod tests {
    #[test]
    #[cfg(target_os = "linux")]
    fn counts_memory_that_is_in_use() {
        let block = std::hint::black_box(vec![1u8; 64 << 20]);
        assert!(super::resident_megabytes() >= 64);
        drop(block);
    }
}
