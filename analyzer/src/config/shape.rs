//! `[shape]`: inductive definitions, how recursions are followed, and the line whose graph is wanted.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ShapeAnalysis {
    /// Inductive definitions by name, each with `rules`, and optionally `parameters` and a struct's tag as `type`.
    #[schemars(extend("default" = {}))]
    pub definitions: BTreeMap<String, Definition>,
    /// `FILE:LINE`: the statement whose graphs `--format dot` prints.
    pub graph: Option<String>,
    /// How the shapes are followed through a recursion: with a `table` of its calls, with its `stack` in the graph, or
    /// `both` in that order.
    #[schemars(extend("default" = "both"))]
    pub recursion: Recursion,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Recursion {
    #[default]
    Both,
    Table,
    Stack,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table with `rules`")]
pub struct Definition {
    /// The tag of the struct. Unless it is set: every struct that has the fields.
    #[serde(rename = "type")]
    pub ty: Option<String>,
    /// The names of the parameters.
    #[serde(default)]
    pub parameters: Vec<String>,
    /// The cases of the definition.
    pub rules: Vec<String>,
}
