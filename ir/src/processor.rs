//! What the processor of a target means for interrupts: its family, its mask, and how it comes to its handlers.

use serde::{Deserialize, Serialize};

use crate::Target;

/// The byte that is not zero while interrupts are masked. The front end lowers what changes the mask to assignments.
///
/// The place of such an assignment is atomic if the compiler moves no plain access across it. One that assigns the
/// byte to itself only says that the store before it may have changed the mask.
pub const INTERRUPT_MASK: &str = "__sextant_interrupt_mask";
/// What [`INTERRUPT_MASK`] holds when a configured function has masked, by means that are not known. Else it is 1.
pub const MASKED_BY_SECTION: u8 = 2;
/// The byte of a Cortex-M's `BASEPRI`, which is assigned as [`INTERRUPT_MASK`] is.
pub const BASE_PRIORITY: &str = "__sextant_base_priority";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Avr,
    CortexM,
    /// The A and R profiles, and the cores before them.
    Arm,
    RiscV,
    Msp430,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AvrCore {
    /// The address of `SREG` in the data space.
    pub status_register: u8,
    /// Whether it is one of the newer cores, whose controller enters a handler without masking.
    pub has_interrupt_levels: bool,
}

/// What may preempt a handler.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Interrupt {
    /// An interrupt controller may decide, by priorities.
    Prioritized,
    /// It starts with interrupts masked. If it unmasks them, every handler may, itself too.
    Masked,
    /// Every handler, itself too.
    Unmasked,
}

/// What shows that the processor may call a function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Vector {
    pub listing: Listing,
    /// If it is a handler, then it is one that the mask does not hold off.
    pub is_non_maskable: bool,
    /// Its slot in the table of a Cortex-M, if it has just one.
    pub exception: Option<u16>,
}

/// Where the address of a function is. The greatest that applies is kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Listing {
    #[default]
    Nowhere,
    /// Some code or some initializer takes it, so it may come to be in a vector.
    Elsewhere,
    /// In a vector table.
    Handler,
    /// In the slot of a vector table from which the program starts.
    Reset,
}

impl Target {
    pub fn family(&self) -> Family {
        let architecture = self.triple.split('-').next().unwrap_or_default();
        let is_arm = architecture.starts_with("thumb") || architecture.starts_with("arm") && self.pointer_bits == 32;
        match architecture {
            "avr" => Family::Avr,
            "msp430" => Family::Msp430,
            _ if architecture.starts_with("riscv") => Family::RiscV,
            _ if is_arm && ["m", "m.base", "m.main"].iter().any(|end| architecture.ends_with(end)) => {
                if architecture == "arm" { Family::Arm } else { Family::CortexM }
            }
            _ if is_arm => Family::Arm,
            _ => Family::Other,
        }
    }

    /// Whether it is a Cortex-M with `BASEPRI`.
    pub fn has_base_priority(&self) -> bool {
        let architecture = self.triple.split('-').next().unwrap_or_default();
        self.family() == Family::CortexM && !architecture.ends_with(".base") && !architecture.contains("v6")
    }

    /// The widest access that takes one instruction. A processor with a 16-bit `int` moves no more than that at once,
    /// however wide its pointers are.
    pub fn bus_bits(&self) -> u64 {
        match self.family() {
            Family::Avr => 8,
            _ if self.int_bits <= 16 => self.int_bits.min(self.pointer_bits).into(),
            _ => self.pointer_bits.into(),
        }
    }

    /// Whether nothing but the mask, which the processor sets when it enters a handler, may keep the handler from
    /// being entered again.
    pub fn masks_on_entry(&self) -> bool {
        match self.family() {
            Family::Avr => !self.avr.is_some_and(|core| core.has_interrupt_levels),
            Family::Arm | Family::RiscV | Family::Msp430 => true,
            Family::CortexM => false,
            Family::Other => self.triple.starts_with("powerpc"),
        }
    }
}
