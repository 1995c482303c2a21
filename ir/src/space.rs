//! The memories of a chip that has several, as AVR does. One address names a different byte in each, and the
//! instruction that makes an access chooses the memory.

use serde::{Deserialize, Serialize};

/// Where an object lies, or where an access goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Space {
    #[default]
    Data,
    Program,
    /// Program memory by a far address, which no null pointer is converted to. Only an access has it.
    Far,
    Eeprom,
    /// Data or program memory: an access through a `__memx` pointer, or an object that only the linker places.
    Either,
}

impl Space {
    /// Whether an access to this space finds an object that lies in `home`.
    pub fn reaches(self, home: Space) -> bool {
        match (self, home) {
            (_, Space::Either) => true,
            (Space::Either, _) => home != Space::Eeprom,
            (Space::Far, _) => home == Space::Program,
            _ => self == home,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Space::Data => "RAM",
            Space::Program | Space::Far => "program memory",
            Space::Eeprom => "the EEPROM",
            Space::Either => "RAM or program memory",
        }
    }
}
