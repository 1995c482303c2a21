//! What is known of all the races on one object.

use std::collections::{BTreeMap, BTreeSet};

use sextant_ir::{AlarmKind, Loc};

/// From the most harmful to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Harm {
    /// An access takes several instructions, so a value may be seen or left half written.
    TornAccess,
    LostUpdate,
    /// Each access takes one instruction, but the compiler may keep, repeat or move it.
    MissingVolatile,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RacingAccess {
    /// As in "the handler `on_tick`".
    pub context: String,
    pub loc: Loc,
    pub is_write: bool,
}

#[derive(Clone, Debug)]
pub struct Race {
    /// As a message names it.
    pub object: String,
    pub harm: Harm,
    /// Each with whether another that it races with can come in the middle of it, and with what protects it.
    pub accesses: BTreeMap<RacingAccess, (bool, BTreeSet<String>)>,
    /// The masks and the locks that would keep the accesses apart.
    pub missing: BTreeSet<String>,
    pub alarms: BTreeSet<(Loc, AlarmKind)>,
}
