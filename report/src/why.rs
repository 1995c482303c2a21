//! Why an alarm is there. It is advice: no verdict rests on it.

use serde::{Deserialize, Serialize};

use crate::{Alarm, Report};

/// One statement on the way of a value to an alarm.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Step {
    pub file: String,
    pub line: u32,
    pub column: u32,
    /// Empty at file scope.
    pub function: String,
    pub message: String,
    /// Set where the value starts, or where precision is lost.
    pub cause: Option<CauseKind>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CauseKind {
    /// A volatile object, a device, an argument of the entry function or a declared range.
    Input,
    /// A function with no body, an undefined variable, assembly or a construct that is not modelled.
    NoBody,
    Widening,
    Join,
    SummarizedArray,
    /// An allocation that may fail.
    Allocation,
    /// The end of an object's life.
    Lifetime,
    /// A path on which nothing is written.
    Unwritten,
    /// A constant, an initial value or the result of a library function.
    Value,
    /// One that a later version has added.
    #[serde(other)]
    Other,
}

/// What one or more alarms come from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cause {
    pub kind: CauseKind,
    pub file: String,
    pub line: u32,
    pub message: String,
    /// Indexes in [`Report::alarms`].
    pub alarms: Vec<usize>,
}

/// An input that alarms come from, or a statement that makes of one what fails a check.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RootCause {
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub message: String,
    pub inputs: Vec<String>,
    /// Each of its alarms is under one of these.
    pub checks: Vec<MissingCheck>,
    /// Indexes in [`Report::alarms`]. An alarm may have several root causes.
    pub alarms: Vec<usize>,
}

/// What the program would have to make sure of, and where.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MissingCheck {
    pub file: String,
    pub line: u32,
    pub condition: String,
    /// Whether an integer comes to the alarms from no nearer root cause, and by copies, operations with constants and
    /// at most one other statement.
    pub is_direct: bool,
    pub alarms: Vec<usize>,
}

impl Report {
    /// The alarms that are not accepted, with those of one cause together, in the order of each group's first.
    pub fn new_alarms_by_cause(&self) -> Vec<Vec<&Alarm>> {
        self.grouped_by_cause(|_| true)
    }

    /// The same for those whose index passes a test.
    pub(crate) fn grouped_by_cause(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<Vec<&Alarm>> {
        let (mut groups, mut group_of) = (Vec::<Vec<&Alarm>>::new(), std::collections::HashMap::new());
        for (_, alarm) in self.alarms.iter().enumerate().filter(|own| own.1.accepted.is_none() && is_wanted(own.0)) {
            let index = alarm.cause.map_or(groups.len(), |cause| *group_of.entry(cause).or_insert(groups.len()));
            groups.resize_with(groups.len().max(index + 1), Vec::new);
            groups[index].push(alarm);
        }
        groups
    }
}
