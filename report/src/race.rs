//! Findings about tasks: the races on one variable, and the functions that were handed to unknown code.

use serde::{Deserialize, Serialize};

/// All the data races and lost updates of one object.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Race {
    /// As a message names it.
    pub variable: String,
    /// The most harmful that applies.
    pub class: RaceClass,
    pub accesses: Vec<RaceAccess>,
    /// The masks and the locks that would keep them apart.
    pub missing: Vec<String>,
    /// Indices into the report's alarms.
    pub alarms: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RaceClass {
    TornAccess,
    LostUpdate,
    MissingVolatile,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RaceAccess {
    /// The task or the handler that makes it.
    pub context: String,
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub is_write: bool,
    /// Whether another context can preempt it, and make an access that it races with.
    pub is_preempted: bool,
    /// The locks that are surely held, or a mask.
    pub under: Vec<String>,
}

/// A function that one with no body was given, and that was never analyzed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct HandedOver {
    pub function: String,
    pub file: String,
    pub line: u32,
    /// The function with no body.
    pub to: String,
}
