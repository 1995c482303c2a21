//! `[limits]`: when an analysis gives up and reports that it is incomplete.

use schemars::JsonSchema;
use serde::Deserialize;

use super::values;

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Limits {
    /// Wall-clock time.
    #[serde(deserialize_with = "values::some_positive")]
    #[schemars(range(min = 1))]
    pub seconds: Option<u64>,
    /// Resident memory, in units of 2^20 bytes. It is measured on Linux only.
    #[serde(deserialize_with = "values::some_positive")]
    #[schemars(range(min = 1))]
    pub megabytes: Option<u64>,
    /// Whether [precision is given up](overnight.md#limits) near a limit, in order to finish.
    pub shed: bool,
    /// What a trial of a remedy may spend on all its analyses, in exact statements.
    #[serde(skip)]
    pub(crate) work: Option<u64>,
}

impl Default for Limits {
    fn default() -> Self {
        Limits { seconds: None, megabytes: None, shed: true, work: None }
    }
}
