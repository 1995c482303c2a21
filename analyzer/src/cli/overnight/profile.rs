//! The closing profile. It is sampled from outside, so the analysis never reads a clock for it.

use std::collections::BTreeMap;
use std::time::Instant;

use sextant_report::text::escape;

use crate::analysis::monitor::{Monitor, Phase, labelled};

/// How many functions are named.
const FUNCTIONS: usize = 15;

/// Seconds of wall-clock time.
pub struct Profile {
    last: Instant,
    phases: BTreeMap<Phase, f64>,
    functions: BTreeMap<usize, f64>,
    domains: BTreeMap<u8, f64>,
}

impl Profile {
    pub fn new() -> Profile {
        Profile { last: Instant::now(), phases: BTreeMap::new(), functions: BTreeMap::new(), domains: BTreeMap::new() }
    }

    pub fn sample(&mut self, monitor: &Monitor) {
        let seconds = std::mem::replace(&mut self.last, Instant::now()).elapsed().as_secs_f64();
        let phase = monitor.status().phase;
        *self.phases.entry(phase).or_default() += seconds;
        if phase == Phase::Analyzing {
            *self.functions.entry(monitor.function()).or_default() += seconds;
            *self.domains.entry(sextant_channels::domain_at_work()).or_default() += seconds;
        }
    }

    pub fn table(&self, monitor: &Monitor) -> String {
        let names = monitor.functions.get().map_or(&[][..], Vec::as_slice);
        let name = |index: usize| names.get(index).map_or("?", String::as_str);
        let mut functions = ranked(self.functions.iter().map(|(&index, &seconds)| (name(index), seconds)));
        if functions.len() > FUNCTIONS {
            let rest = functions.drain(FUNCTIONS..).map(|row| row.1).sum();
            functions.push(("(all others)", rest));
        }
        let sections = [
            ("phase", self.phases.iter().map(|(phase, &seconds)| (phase.name(), seconds)).collect()),
            ("function, without its callees", functions),
            ("domain", ranked(self.domains.iter().map(|(&label, &seconds)| (labelled(label), seconds)))),
        ];
        let mut lines = Vec::new();
        for (title, rows) in sections {
            let total: f64 = rows.iter().map(|row| row.1).sum();
            lines.push(format!("Time by {title}:"));
            let line = |(name, seconds): (&str, f64)| {
                format!("  {seconds:>9.3} s {:>5.1}%  {}", 100.0 * seconds / total, escape(name))
            };
            lines.extend(rows.into_iter().map(line));
        }
        lines.join("\n")
    }
}

fn ranked<'a>(rows: impl Iterator<Item = (&'a str, f64)>) -> Vec<(&'a str, f64)> {
    let mut rows: Vec<_> = rows.collect();
    rows.sort_by(|a, b| b.1.total_cmp(&a.1));
    rows
}
