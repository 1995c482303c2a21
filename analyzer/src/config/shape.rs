//! `[shape]`: inductive definitions, and the line whose graph is wanted.

use std::collections::BTreeMap;

use serde::Deserialize;

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ShapeAnalysis {
    pub definitions: BTreeMap<String, Definition>,
    /// `FILE:LINE`.
    pub graph: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `rules`")]
pub struct Definition {
    /// The tag of the struct. The default is every struct that has the fields.
    #[serde(rename = "type")]
    pub ty: Option<String>,
    #[serde(default)]
    pub parameters: Vec<String>,
    pub rules: Vec<String>,
}
