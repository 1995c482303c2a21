//! The alarms that a project lives with for now, so that CI fails only on new ones.

use std::collections::HashMap;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use crate::{Decision, Report, Status};

/// The version of the file.
const VERSION: u32 = 1;

/// It holds no line numbers, so that it changes only when the alarms do.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Baseline {
    /// A JSON report, which has these fields too, can serve as a baseline.
    #[serde(alias = "schema")]
    baseline: u32,
    alarms: Vec<Entry>,
}

/// All but the fingerprint and the status is for the reader.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Entry {
    file: String,
    function: String,
    kind: String,
    status: Status,
    fingerprint: String,
}

impl Baseline {
    /// A justified alarm is left out, so that it fails the run again when its justification goes.
    pub fn of(report: &Report) -> Baseline {
        let kept = report.alarms.iter().filter(|alarm| !matches!(alarm.accepted, Some(Decision::Justification { .. })));
        let entries = kept.map(|alarm| Entry {
            file: alarm.file.clone(),
            function: alarm.function.clone(),
            kind: alarm.kind.name().into(),
            status: alarm.status,
            fingerprint: alarm.fingerprint.clone(),
        });
        let mut alarms: Vec<_> = entries.collect();
        alarms.sort();
        Baseline { baseline: VERSION, alarms }
    }

    pub fn read(text: &str) -> Result<Baseline, String> {
        #[derive(Deserialize)]
        struct Header {
            #[serde(alias = "schema")]
            baseline: u32,
        }
        let refuse = |error: serde_json::Error| format!("it is not a file of `--write-baseline`: {error}");
        match serde_json::from_str::<Header>(text).map_err(refuse)?.baseline {
            ..=VERSION => serde_json::from_str(text).map_err(refuse),
            version => Err(format!("its version {version} needs a newer Sextant: this one reads up to {VERSION}")),
        }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        crate::json::write_value(self, out)
    }

    /// Accepts the alarms that it lists, in place of any earlier baseline. One that has become certain is new.
    pub fn apply(&self, name: String, report: &mut Report) {
        clear(report);
        let mut listed: HashMap<&str, Status> =
            self.alarms.iter().map(|entry| (&*entry.fingerprint, entry.status)).collect();
        for alarm in &mut report.alarms {
            if listed.remove(&*alarm.fingerprint).is_some_and(|status| alarm.status <= status) {
                alarm.accepted.get_or_insert(Decision::Baseline);
            }
        }
        // An unfinished analysis may not have come to them.
        report.review.fixed = if report.incomplete.is_some() { 0 } else { listed.len() as u64 };
        report.review.baseline = Some(name);
    }
}

/// Takes back what a baseline has accepted.
pub fn clear(report: &mut Report) {
    for alarm in &mut report.alarms {
        alarm.accepted.take_if(|decision| *decision == Decision::Baseline);
    }
    (report.review.baseline, report.review.fixed) = (None, 0);
}
