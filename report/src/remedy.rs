//! Settings that remove alarms, as a reanalysis has shown, and the candidates that they are chosen from.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Range;
use crate::text::count;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Remedy {
    /// Each is a `KEY=TOML_VALUE`, as `--set` takes it. They were tried together.
    pub settings: Vec<String>,
    /// Whether it says something of the environment that the user must vouch for.
    pub is_assumption: bool,
    /// Those that it removes, as indexes in [`Report::alarms`](crate::Report::alarms).
    pub alarms: Vec<usize>,
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (alarms, settings) = (count(self.alarms.len() as u64, "alarm"), self.settings.join("` with `"));
        let price = if self.is_assumption { "an assumption that you must vouch for" } else { "assumes nothing" };
        write!(f, "{alarms}: `{settings}` ({price})")
    }
}

/// What an analysis leaves for the search for remedies. No form of the report has it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Untried {
    pub candidates: Vec<Candidate>,
    /// What the analysis has cost, in exact statements.
    pub work: u64,
    /// For each alarm, the sites of its failed checks and of the calls that lead there.
    pub sites: Vec<Vec<usize>>,
    /// For each site, whether some run reaches it.
    pub is_reached: Vec<bool>,
}

/// A change of one key that the explanations of some alarms point to.
#[derive(Clone, Debug, PartialEq)]
pub struct Candidate {
    /// As TOML spells it, from the root.
    pub key: String,
    pub change: Change,
    pub is_assumption: bool,
    /// Indexes in [`Report::alarms`](crate::Report::alarms).
    pub alarms: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    /// A switch is turned off.
    Off,
    /// A budget is raised to this.
    AtLeast(u64),
    /// A list gains an item, which is in TOML.
    Item(String),
    /// A range is narrowed. The `guesses` are the parts of it that would pass some check.
    Range { now: Range, guesses: Vec<Range> },
    /// A count is bounded by less than this.
    AtMost(u64),
}
