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

impl Report {
    /// The alarms that are not accepted, with those of one cause together, in the order of each group's first.
    pub fn new_alarms_by_cause(&self) -> Vec<Vec<&Alarm>> {
        let (mut groups, mut group_of) = (Vec::<Vec<&Alarm>>::new(), std::collections::HashMap::new());
        for alarm in self.new_alarms() {
            let index = alarm.cause.map_or(groups.len(), |cause| *group_of.entry(cause).or_insert(groups.len()));
            groups.resize_with(groups.len().max(index + 1), Vec::new);
            groups[index].push(alarm);
        }
        groups
    }
}
