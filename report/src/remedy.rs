//! Settings that remove alarms, as a reanalysis has shown.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Remedy {
    /// Each is a `KEY=TOML_VALUE`, as `--set` takes it. They were tried together.
    pub settings: Vec<String>,
    /// Whether it says something of the environment that the user must vouch for.
    pub is_assumption: bool,
    /// Those that it removes, as indexes in [`Report::alarms`](crate::Report::alarms).
    pub alarms: Vec<usize>,
}
