//! `[limits]`: when an analysis gives up and reports that it is incomplete.

use serde::Deserialize;

use super::values;

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Limits {
    /// Wall-clock time.
    #[serde(deserialize_with = "values::some_positive")]
    pub seconds: Option<u64>,
    /// Resident memory.
    #[serde(deserialize_with = "values::some_positive")]
    pub megabytes: Option<u64>,
    /// Whether precision is given up near a limit, in order to finish.
    pub shed: bool,
}

impl Default for Limits {
    fn default() -> Self {
        Limits { seconds: None, megabytes: None, shed: true }
    }
}
