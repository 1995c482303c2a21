//! The settings of one analysis: `sextant.toml` with the command line's overrides.
//!
//! Each section has a file that holds its keys, their defaults and their validation. A value is validated while it is
//! deserialized, so that the error can point at it. A `Config` that exists is therefore valid.
//!
//! The doc comments of the keys are for users: they go into the JSON Schema, and from there into the reference.

mod checks;
pub(crate) mod decode;
mod domains;
mod effective;
mod effort;
mod environment;
mod firmware;
mod interfaces;
mod iteration;
pub(crate) mod kernels;
mod layer;
mod limits;
mod memory;
mod packs;
mod review;
mod schema;
mod shape;
mod spelling;
mod suggest;
#[cfg(test)]
mod tests;
mod values;

use std::collections::BTreeMap;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, de::Error};
use sextant_domains::Selection;

pub use checks::Checks;
pub(crate) use decode::decode;
pub(crate) use effective::{PROFILES, effective};
pub use effort::Effort;
pub use environment::{Environment, Mmio, Register, StableMemory};
pub use firmware::{CriticalSection, Dialect, Floats, Handler, Rounding, Steps};
pub use interfaces::{Allocation, Amount, Description, Parameter, Start, StartValue};
pub use iteration::Iteration;
pub(crate) use layer::{Layer, combine, quote};
pub use limits::Limits;
pub use memory::Memory;
pub use packs::{Packs, Partitioning};
pub use review::{Justification, Review};
pub(crate) use schema::schema;
pub use sextant_report::Bound;
pub use shape::{Recursion, ShapeAnalysis};
pub(crate) use spelling::{items, key_part};

/// The newest format of the file that this program reads.
const VERSION: u64 = 1;

/// Paths are relative to the file's folder, also inside `flags` and when the key is given by `--set`.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[schemars(title = "sextant.toml")]
pub struct Config {
    /// The format of the file. A greater version is refused.
    #[serde(deserialize_with = "version")]
    #[schemars(range(min = 1, max = VERSION))]
    pub version: u64,
    /// Paths and globs (`*`, `?`, `[a-z]`, `**`). Each must match a file. Wildcards pass over hidden files, and a file
    /// that is named twice is read once.
    pub sources: Vec<String>,
    /// Paths and globs of [stubs](library.md#stubs): sources whose functions replace all others of the same name.
    pub stubs: Vec<String>,
    /// A [compilation database](firmware.md#compilation-databases). `sources` are added to its files.
    pub compile_commands: Option<PathBuf>,
    /// For a database [from another machine](firmware.md#compilation-databases): its folders, and those that stand for
    /// them here, as in `{ 'C:\work\drive' = "." }`.
    pub path_map: BTreeMap<String, PathBuf>,
    /// Globs for the entries of the database that are left out.
    pub exclude: Vec<String>,
    /// A [vendor's keywords and pragmas](firmware.md#dialects). Unless it is set: that of the database's compiler.
    pub dialect: Option<Dialect>,
    /// Other compiler flags, one argument each: `["-std=c99", "-include", "board.h"]`. They follow `include-dirs` and
    /// `defines`.
    pub flags: Vec<String>,
    /// The name or the path of the [compiler](compilers.md), such as `"avr-gcc"`. Unless it is set: that of the database,
    /// or else GCC for a bare-metal target and clang for any other.
    pub compiler: Option<String>,
    /// Flags, pragmas and attributes that [are not followed](compilers.md#flags), as the refusal names them. The program
    /// is analyzed as it would be without them, and each is a listed assumption.
    pub accepted_flags: Vec<String>,
    /// Folders, as for `-I`.
    pub include_dirs: Vec<PathBuf>,
    /// `"NAME"` or `"NAME=VALUE"`, as for `-D`.
    pub defines: Vec<String>,
    /// A target triple, such as `"thumbv7em-none-eabi"`. Unless it is set: the host.
    pub target: Option<String>,
    /// The function where runs start.
    pub entry: String,
    /// How much time is spent on precision. See [Overnight runs](overnight.md#effort).
    pub effort: Effort,
    /// One switch for each kind of alarm, as in `signed-overflow = false`. Off means that the behaviour is accepted and
    /// modelled (wrapping, infinities, NaN), never that those runs are dropped. [Semantics](semantics.md) defines the
    /// kinds. `sextant explain KIND` describes each.
    #[schemars(schema_with = "checks::schema")]
    pub checks: Checks,
    /// Each domain has the key `enabled`. With `"auto"` it is tried where an unproved check depends on it.
    /// `sextant domains` prints the hierarchy of those that are on.
    #[serde(deserialize_with = "domains::selection")]
    #[schemars(schema_with = "domains::schema")]
    pub domains: Selection,
    /// A proof relies on these, so state only what the hardware guarantees.
    #[serde(deserialize_with = "values::table")]
    pub environment: Environment,
    /// The target's [float modes](firmware.md#float-modes).
    #[serde(deserialize_with = "values::table")]
    pub floats: Floats,
    /// [Step functions](firmware.md#step-functions), for code with no `main`. They replace `entry`.
    #[serde(deserialize_with = "values::table")]
    pub steps: Steps,
    /// What the [entry function](library.md#entry-points) starts with.
    #[serde(deserialize_with = "values::table")]
    pub start: Start,
    /// [Descriptions](library.md#descriptions) that stand in for the bodies of functions, by name.
    #[serde(deserialize_with = "interfaces::descriptions")]
    #[schemars(extend("default" = {}))]
    pub functions: BTreeMap<String, Description>,
    /// These and `[memory]` trade time for precision. No value makes the analysis unsound.
    #[serde(deserialize_with = "values::table")]
    pub iteration: Iteration,
    #[serde(deserialize_with = "values::table")]
    pub memory: Memory,
    /// What the relational domains relate, beside their automatic choices. A name is `variable`, `function.variable` or
    /// `.field`.
    #[serde(deserialize_with = "values::table")]
    pub packs: Packs,
    /// What is kept apart, beside the automatic choices. Names are as in `[packs]`.
    #[serde(deserialize_with = "values::table")]
    pub partitioning: Partitioning,
    /// Settings of [shape analysis](shape.md).
    #[serde(deserialize_with = "values::table")]
    pub shape: ShapeAnalysis,
    /// Past a limit the analysis stops, its report is incomplete, and the exit code is 3.
    #[serde(deserialize_with = "values::table")]
    pub limits: Limits,
    /// What was [decided about alarms](review.md). It changes the exit code, never the verdict.
    #[serde(deserialize_with = "values::table")]
    pub review: Review,
}

impl Default for Config {
    fn default() -> Self {
        Config {
            version: VERSION,
            sources: Vec::new(),
            stubs: Vec::new(),
            compile_commands: None,
            path_map: BTreeMap::new(),
            exclude: Vec::new(),
            dialect: None,
            flags: Vec::new(),
            compiler: None,
            accepted_flags: Vec::new(),
            include_dirs: Vec::new(),
            defines: Vec::new(),
            target: None,
            entry: "main".into(),
            effort: Effort::default(),
            checks: Checks::default(),
            domains: Selection::default(),
            environment: Environment::default(),
            floats: Floats::default(),
            steps: Steps::default(),
            start: Start::default(),
            functions: BTreeMap::new(),
            iteration: Iteration::default(),
            memory: Memory::default(),
            packs: Packs::default(),
            partitioning: Partitioning::default(),
            shape: ShapeAnalysis::default(),
            limits: Limits::default(),
            review: Review::default(),
        }
    }
}

fn version<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    match values::positive(deserializer)? {
        version @ ..=VERSION => Ok(version),
        version => Err(D::Error::custom(format!(
            "version {version} needs a newer Sextant: this one reads configurations up to version {VERSION}"
        ))),
    }
}
