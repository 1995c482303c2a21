//! Inputs with which a run meets the error of an alarm.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Witness {
    /// In the order in which the run takes them.
    pub inputs: Vec<WitnessInput>,
    /// What goes wrong, with the values of this run.
    pub message: String,
}

/// One value that the environment gives.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WitnessInput {
    /// A volatile object, a function or a parameter.
    pub name: String,
    pub file: String,
    pub line: u32,
    /// As C spells it.
    pub value: String,
}
