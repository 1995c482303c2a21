//! One alarm. The field names are those of the JSON form.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use sextant_ir::AlarmKind;

use crate::{Decision, Lapse, Step};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Alarm {
    #[serde(with = "kind_by_name")]
    pub kind: AlarmKind,
    pub status: Status,
    pub file: String,
    /// From 1.
    pub line: u32,
    /// In bytes, from 1.
    pub column: u32,
    pub function: String,
    pub message: String,
    /// The callers, innermost first.
    pub call_stack: Vec<Frame>,
    pub help: Option<String>,
    /// Where the offending value came from, the earliest step first.
    #[serde(default)]
    pub why: Vec<Step>,
    /// An index in [`Report::causes`].
    #[serde(default)]
    pub cause: Option<usize>,
    /// Names the alarm across runs, whatever the layout of the source.
    #[serde(default)]
    pub fingerprint: String,
    /// The name that the first version of baselines gives it. In a report that lacks it, `fingerprint` is that name.
    #[serde(default)]
    pub fingerprint_v1: Option<String>,
    /// Names its statement or its test across runs, whether that has an alarm or not.
    #[serde(default)]
    pub site: String,
    /// More errors of its kind at its place, as a macro brings them.
    #[serde(default)]
    pub others: Vec<OtherError>,
    #[serde(default)]
    pub certain_in: Vec<CertainContext>,
    /// What lies behind it, if it stops every run.
    #[serde(default)]
    pub unchecked: Option<Unchecked>,
    /// Why the alarm does not fail the run. It is an alarm all the same.
    #[serde(default)]
    pub accepted: Option<Decision>,
    /// What had accepted it before it got worse.
    #[serde(default)]
    pub lapsed: Option<Lapse>,
    /// Inputs that reach the error, if they were searched for and found. To have none proves nothing.
    #[serde(default)]
    pub witness: Option<crate::Witness>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OtherError {
    pub message: String,
    pub fingerprint: String,
}

/// A calling context in which every run fails that comes to the place in some call, or in some turn of a loop.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CertainContext {
    pub call_stack: Vec<Frame>,
    /// Whether no run leaves a loop around the place, because of the error.
    pub ends_loop: bool,
    /// Names the context among those of the alarm.
    pub fingerprint: String,
}

/// The code that no run reaches because of one error.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unchecked {
    /// With those of the functions.
    pub statements: u64,
    /// Those that this code leads to, and that no run enters.
    pub functions: Vec<String>,
}

impl Alarm {
    /// With no callers, explanation or decision.
    pub fn new(kind: AlarmKind, status: Status, (file, line, column): (String, u32, u32), message: String) -> Alarm {
        Alarm {
            kind,
            status,
            file,
            line,
            column,
            function: String::new(),
            message,
            call_stack: Vec::new(),
            help: None,
            why: Vec::new(),
            cause: None,
            fingerprint: String::new(),
            fingerprint_v1: None,
            site: String::new(),
            others: Vec::new(),
            certain_in: Vec::new(),
            unchecked: None,
            accepted: None,
            lapsed: None,
            witness: None,
        }
    }

    /// Its own, then those of the other errors at its place.
    pub fn fingerprints(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&*self.fingerprint).chain(self.others.iter().map(|other| &*other.fingerprint))
    }

    /// What the other errors at its place say, each once, unless it says that itself.
    pub fn other_messages(&self) -> impl Iterator<Item = &str> {
        let mut seen = BTreeSet::from([&*self.message]);
        self.others.iter().map(|other| &*other.message).filter(move |&message| seen.insert(message))
    }

    /// For the forms that have one line for an alarm.
    pub(crate) fn all_messages(&self) -> String {
        self.other_messages().fold(self.message.clone(), |all, other| format!("{all}; {other}"))
    }

    pub fn first_fingerprint(&self) -> &str {
        self.fingerprint_v1.as_ref().unwrap_or(&self.fingerprint)
    }

    /// `file:line:column`.
    pub fn place(&self) -> String {
        format!("{}:{}:{}", self.file, self.line, self.column)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Possible,
    /// Every run that reaches the place fails.
    Certain,
}

impl Status {
    /// What compilers would call it.
    pub fn severity(self) -> &'static str {
        match self {
            Status::Possible => "warning",
            Status::Certain => "error",
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Status::Possible => "possible",
            Status::Certain => "certain",
        }
    }
}

/// A function and a line in it: for a caller, that of its call.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Frame {
    pub function: String,
    pub file: String,
    pub line: u32,
}

mod kind_by_name {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};
    use sextant_ir::AlarmKind;

    pub fn serialize<S: Serializer>(kind: &AlarmKind, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(kind.name())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<AlarmKind, D::Error> {
        let name = String::deserialize(deserializer)?;
        AlarmKind::from_name(&name).ok_or_else(|| D::Error::custom(format!("unknown alarm kind `{name}`")))
    }
}
