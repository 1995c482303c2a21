//! The registers that hold the interrupt mask, and the special registers that are known not to.

/// How a register shows the mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Register {
    /// Bit 0 is set while interrupts are masked, and there is no other.
    Primask,
    /// Bit 7 is set while they are.
    Cpsr,
    /// Bit 7 is clear while they are.
    Sreg,
    /// Bit 3 is clear while they are: `mstatus`, and the status register of the MSP430.
    Status,
}

impl Register {
    pub fn bit(self) -> i128 {
        match self {
            Register::Primask => 1,
            Register::Status => 8,
            Register::Cpsr | Register::Sreg => 0x80,
        }
    }

    pub fn masks_when_set(self) -> bool {
        matches!(self, Register::Primask | Register::Cpsr)
    }
}

/// What a value does to a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    Write,
    /// It sets the bits that are set in the value.
    Set,
    Clear,
}

/// A special register. One that is not known may hold anything.
#[derive(Clone, Copy)]
pub enum Special {
    Mask(Register),
    /// Another mask, which is not followed, but which a configured critical section may rely on.
    OtherMask,
    /// `BASEPRI`, or the alias of it that can only raise it.
    Level {
        only_raises: bool,
    },
    Plain,
}

impl Special {
    pub fn of_arm(name: &str) -> Option<Special> {
        const PLAIN: &str = "apsr iapsr eapsr xpsr psr ipsr epsr iepsr spsr control msp psp sp lr msplim psplim fpscr";
        let name = name.to_lowercase();
        let (register, part) = name.split_once('_').unwrap_or((&name, ""));
        Some(match (register, part) {
            ("primask", "") => Special::Mask(Register::Primask),
            ("basepri", "" | "max") => Special::Level { only_raises: part == "max" },
            ("primask" | "basepri" | "faultmask", _) => Special::OtherMask,
            ("cpsr", _) if matches!(part, "" | "all") || part.contains('c') => Special::Mask(Register::Cpsr),
            _ if register == "cpsr" || PLAIN.split(' ').any(|own| own == register) => Special::Plain,
            _ => return None,
        })
    }

    /// The status registers of the lower modes have masks of their own, and those that vendors add may be copies.
    pub fn of_csr(number: i128) -> Option<Special> {
        match number {
            0x300 => Some(Special::Mask(Register::Status)),
            0x001..=0x003 | 0x104..=0x106 | 0x140..=0x144 | 0x180 | 0x301..=0x307 | 0x320..=0x344 => {
                Some(Special::Plain)
            }
            0x3a0..=0x3ef | 0xb00..=0xb9f => Some(Special::Plain),
            _ => None,
        }
    }

    pub fn of_csr_name(name: &str) -> Option<Special> {
        const PLAIN: &str = "fflags frm fcsr sie stvec scounteren sscratch sepc scause stval sip satp misa medeleg \
            mideleg mie mtvec mtvt mcounteren mcountinhibit mscratch mepc mcause mtval mbadaddr mip mcycle mcycleh \
            minstret minstreth pmpcfg pmpaddr mhpmevent mhpmcounter";
        let name = name.to_lowercase();
        let stem = name.trim_end_matches(|last: char| last.is_ascii_digit());
        match name.as_str() {
            "mstatus" => Special::of_csr(0x300),
            _ => PLAIN.split_whitespace().any(|own| own == stem).then_some(Special::Plain),
        }
    }
}
