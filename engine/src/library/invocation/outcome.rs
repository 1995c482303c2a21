//! The ways in which the call of a model may end.

use sextant_memory::{Base, Memory};

/// How a call ends.
#[derive(Default)]
pub struct Outcome {
    /// The states in which it returns. Several are worth keeping apart, as for success and failure.
    pub returns: Vec<Memory>,
    /// The state in which it ends the program as `exit` does.
    pub exits: Option<Memory>,
    /// The states in which it leaves as `longjmp` does, each with the marker of its `setjmp`.
    pub jumps: Vec<(Base, Memory)>,
    /// A block that dies with the calling function.
    pub stack_block: Option<Base>,
    /// The state in which it starts to call functions of the program. It then goes on in `Library::resume`.
    pub callbacks: Option<(Callback, Memory)>,
}

/// Calls that are made any number of times.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Callback {
    Sort,
    Search,
    Exit { is_quick: bool },
}
