//! The variables that no statement names: ghosts, and the locals of the code that a handler has preempted.
//!
//! Those locals get other numbers meanwhile, since the handler may call their functions too.

use sextant_ir::{Program, Storage, VarId};

use super::State;

/// The numbers of one level of preemption are this far from those of the next.
const LEVEL: u32 = 1 << 26;
/// Beyond this level the numbers would run into those of the ghosts.
pub const MAX_LEVEL: usize = 32;

/// Keeps the start and the size that each chunk had before a call.
pub const FORMER_CHUNKS: VarId = VarId(u32::MAX);
/// Keeps the address and the length of an access that handlers must leave alone.
pub const WATCHED_SPAN: VarId = VarId(u32::MAX - 1);

pub fn is_hidden(variable: VarId) -> bool {
    variable.0 >= LEVEL
}

/// The number that the program has for a variable, unless that is a ghost.
pub fn declared(variable: VarId) -> VarId {
    VarId(variable.0 % LEVEL)
}

pub fn is_static(program: &Program, variable: VarId) -> bool {
    !is_hidden(variable) && !matches!(program[variable].storage, Storage::Local(_))
}

impl State {
    fn renumber(&mut self, number: impl Fn(VarId) -> VarId) {
        self.variables =
            std::mem::take(&mut self.variables).into_iter().map(|(id, cells)| (number(id), cells)).collect();
    }

    /// Hides some locals at a level, which starts from 1. No pointer may lead to them.
    pub fn suspend(&mut self, level: usize, is_meant: impl Fn(VarId) -> bool) {
        self.renumber(|id| if !is_hidden(id) && is_meant(id) { VarId(id.0 + level as u32 * LEVEL) } else { id });
    }

    pub fn resume(&mut self, level: usize) {
        self.renumber(|id| if id.0 / LEVEL == level as u32 { declared(id) } else { id });
    }
}
