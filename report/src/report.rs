//! What an analysis found. The field names are those of the JSON form.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Alarm, Bound, Cause, Evidence, Filter, Frame, Global, Pack, Range, Review, RootCause, Source};

/// The version of the JSON form. Adding a field does not change it.
pub const SCHEMA: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub struct Report {
    pub schema: u32,
    pub verdict: Verdict,
    pub alarms: Vec<Alarm>,
    pub observations: Vec<Observation>,
    /// The entry function's result, unless it has none or never returns.
    pub returns: Option<Range>,
    /// The counts of `reach`.
    #[serde(skip)]
    pub coverage: Coverage,
    #[serde(rename = "coverage")]
    pub reach: Reach,
    pub checks: Checks,
    /// What the verdict relies on and the analysis could not verify.
    pub assumptions: Vec<String>,
    pub unreachable: Vec<Unreachable>,
    /// The [`Alarm::site`] of each check that no run reaches, in the functions that were entered.
    #[serde(default)]
    pub unreached_sites: Vec<String>,
    /// Remarks on the input that do not bear on the verdict.
    pub notices: Vec<String>,
    /// Why the analysis stopped early.
    pub incomplete: Option<String>,
    /// What precision was given up near a limit. The notices say it too.
    #[serde(default)]
    pub shed: Option<String>,
    /// For a run that stopped early: the whole round whose result this is, if it had one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub whole_round: Option<u32>,
    /// Where a budget has cost precision.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub overspent: Vec<Overspent>,
    /// The graphs of shape analysis at the line that `shape.graph` names, in Graphviz's DOT language.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub graph: Option<String>,
    /// What the alarms come from, the most common first.
    #[serde(default)]
    pub causes: Vec<Cause>,
    /// The inputs that alarms come from, that of the most first.
    #[serde(default)]
    pub root_causes: Vec<RootCause>,
    /// One for each object that races, the most harmful first.
    #[serde(default)]
    pub races: Vec<crate::Race>,
    #[serde(default)]
    pub handed_over: Vec<crate::HandedOver>,
    #[serde(default)]
    pub filters: Vec<Filter>,
    /// With `packs.list`.
    #[serde(default)]
    pub packs: Option<Vec<Pack>>,
    #[serde(default)]
    pub review: Review,
    #[serde(default)]
    pub evidence: Evidence,
    #[serde(default)]
    pub sources: Vec<Source>,
    /// The range of every global variable, if details were recorded.
    #[serde(default)]
    pub globals: Option<Vec<Global>>,
    /// The calls and the tasks, if details were recorded.
    #[serde(default)]
    pub structure: Option<crate::structure::Structure>,
    /// The one that removes the most alarms first.
    #[serde(default)]
    pub remedies: Vec<crate::Remedy>,
    #[doc(hidden)]
    #[serde(skip)]
    pub untried: crate::remedy::Untried,
    /// Whether witnesses were searched for.
    #[serde(default)]
    pub witnesses_searched: bool,
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Report::serialize(self, serializer)
    }
}

impl<'de> Deserialize<'de> for Report {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Report, D::Error> {
        Report::deserialize(deserializer).map(|report| Report { coverage: report.reach.counts(), ..report })
    }
}

impl Report {
    pub fn set_reach(&mut self, reach: Reach) {
        (self.coverage, self.reach) = (reach.counts(), reach);
    }

    /// Whether no limit, interrupt or fault has had a part in it.
    pub fn is_reproducible(&self) -> bool {
        self.incomplete.is_none() && self.shed.is_none()
    }

    /// The report of an analysis that stopped before it found anything.
    pub fn incomplete(reason: String) -> Report {
        Report {
            schema: SCHEMA,
            verdict: Verdict::Incomplete,
            alarms: Vec::new(),
            observations: Vec::new(),
            returns: None,
            coverage: Coverage::default(),
            reach: Reach::default(),
            checks: Checks::default(),
            assumptions: Vec::new(),
            unreachable: Vec::new(),
            unreached_sites: Vec::new(),
            notices: Vec::new(),
            incomplete: Some(reason),
            shed: None,
            whole_round: None,
            overspent: Vec::new(),
            graph: None,
            causes: Vec::new(),
            root_causes: Vec::new(),
            races: Vec::new(),
            handed_over: Vec::new(),
            filters: Vec::new(),
            packs: None,
            review: Review::default(),
            evidence: Evidence::default(),
            sources: Vec::new(),
            globals: None,
            structure: None,
            remedies: Vec::new(),
            untried: Default::default(),
            witnesses_searched: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Proved,
    Alarms,
    Incomplete,
}

/// A function whose calls were answered from summaries, or a loop that went on from its last invariant.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Overspent {
    pub file: String,
    pub line: u32,
    pub kind: OverspentKind,
    pub function: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OverspentKind {
    Function,
    Loop,
}

/// The values of one `__sextant_show`, over all contexts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Observation {
    pub file: String,
    pub line: u32,
    pub expression: String,
    /// Greater than `max` when the only value is NaN.
    pub min: Bound,
    pub max: Bound,
    /// Whether the value may be NaN.
    pub nan: bool,
}

/// The statements of the functions that were entered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Coverage {
    pub statements: u64,
    pub reached: u64,
}

/// How much of the program the runs reach.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reach {
    /// Those of the functions that were entered.
    pub statements: u64,
    pub reached: u64,
    /// The other functions that the sources define. Nothing is checked in them.
    #[serde(default)]
    pub never_entered: Vec<Frame>,
}

impl Reach {
    fn counts(&self) -> Coverage {
        Coverage { statements: self.statements, reached: self.reached }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checks {
    pub total: u64,
    pub proved: u64,
}

/// Consecutive statements that no run reaches, in a function that was entered.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unreachable {
    pub file: String,
    pub function: String,
    pub first_line: u32,
    pub last_line: u32,
    pub statements: u64,
    /// The index in [`Report::alarms`] of the alarm that stops every run before this code.
    pub after_alarm: Option<usize>,
}
