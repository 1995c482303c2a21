//! The program's functions and tasks, as the analysis has met them.

use serde::{Deserialize, Serialize};

use crate::Range;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Structure {
    /// All that have a body in the sources, in the order of the text. One in a header counts once.
    pub functions: Vec<Function>,
    /// The functions that the analysis starts itself, as indexes in `functions`.
    pub roots: Vec<usize>,
    /// The main program first. It is empty for a program with no handler and no kernel.
    pub tasks: Vec<Task>,
    /// The objects that several tasks use. They are known only if races are checked.
    pub shared: Option<Vec<Shared>>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Function {
    pub name: String,
    pub file: String,
    pub line: u32,
    pub is_entered: bool,
    /// Whether it is configured, declared or named as an interrupt handler.
    pub is_handler: bool,
    pub statements: u64,
    pub reached: u64,
    /// Those that it calls by name, and those that a run calls through a pointer, as indexes in the functions.
    pub callees: Vec<usize>,
    /// How often the analysis has run its body.
    pub runs: u64,
    /// What that has cost in exact statements, without and with its callees.
    pub own_work: u64,
    pub work: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Task {
    pub name: String,
    pub file: String,
    pub line: u32,
    pub kind: TaskKind,
    pub can_start: bool,
    /// A greater one is more urgent. Those of handlers and of threads are not compared with each other.
    pub priority: Option<Range>,
    /// The byte in a Cortex-M's NVIC, where smaller is more urgent.
    pub nvic_priority: Option<Range>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TaskKind {
    Main,
    Handler,
    Thread,
    Callback,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shared {
    /// As a message names it.
    pub variable: String,
    pub accesses: Vec<Access>,
    /// Its index in [`Report::races`](crate::Report::races), if it has an alarm.
    pub race: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Access {
    /// An index in the tasks.
    pub task: usize,
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub is_write: bool,
    /// The locks that are surely held, or a mask.
    pub under: Vec<String>,
    /// Those of the object's users that may run in the middle of it.
    pub preempted_by: Vec<usize>,
}
