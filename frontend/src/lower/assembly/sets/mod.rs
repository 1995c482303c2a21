//! The instruction sets: what each instruction does to registers, to the flow of control and to the interrupt mask.
//!
//! They list what is known to be harmless. Whatever they lack, such as a macro or a raw opcode, may do anything.

mod arm;
mod avr;
mod msp430;
mod other;
mod riscv;

use sextant_ir::{BinaryOp, Family};

pub use self::avr::indirect_stores;
use super::operands::Bound;
use super::text::Line;
use crate::lower::masking::{Register, Update};

/// A register that no instruction can name, for a value that one holds between its actions.
pub const SCRATCH: &str = " ";

/// Registers, values and targets are operands of the instruction, as they are written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action<'t> {
    /// It writes this register.
    Write(&'t str),
    /// It may write any register.
    Scramble,
    Store,
    Move {
        to: &'t str,
        from: &'t str,
    },
    /// `to = left op right`, where `right` may be complemented first.
    Combine {
        to: &'t str,
        left: &'t str,
        op: BinaryOp,
        right: &'t str,
        complements: bool,
    },
    /// It may go on at a label.
    Jump(&'t str),
    Call(&'t str),
    Return,
    /// It may skip the next instruction.
    Skip,
    /// The instructions of the statement may run in any order, any number of times.
    Disorder,
    /// Its other actions may not happen.
    Conditional,
    Mask,
    Unmask,
    /// It may do either.
    Change,
    /// It clears another mask than the one that is followed, if this value is 0.
    Lower(&'t str),
    /// It writes `BASEPRI`, or reads it.
    SetLevel {
        from: &'t str,
        only_raises: bool,
    },
    SaveLevel(&'t str),
    Save(Register, &'t str),
    Restore(Register, Update, &'t str),
}

/// What an instruction that is not known may do.
const ANYTHING: [Action; 3] = [Action::Scramble, Action::Store, Action::Change];

impl Action<'_> {
    pub fn is_about_mask(&self) -> bool {
        use Action::*;
        matches!(self, Mask | Unmask | Change | Lower(_) | SetLevel { .. } | SaveLevel(_) | Save(..) | Restore(..))
    }
}

/// Whether a list of words has this one.
fn has(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|own| own == word)
}

/// The directives that put no code where it may run, apart from padding.
const IDLE_DIRECTIVES: &str = ".align .balign .p2align .syntax .thumb .thumb_func .arm .code .arch .arch_extension \
    .cpu .fpu .option .global .globl .weak .type .size .file .loc .ltorg .pool .equ .set .equiv .error .warning";
/// Those that repeat, drop or move the instructions that follow.
const ORDERING_DIRECTIVES: &str = ".rept .irp .irpc .endr .if .ifdef .ifndef .ifc .ifnc .ifeq .ifne .else .elseif \
    .endif .macro .endm .section .pushsection .popsection .previous .subsection .text";

pub fn decode<'t>(line: &'t Line, family: Family, bound: &Bound) -> Vec<Action<'t>> {
    let (mnemonic, operands) = (line.mnemonic.as_str(), Vec::from_iter(line.operands.iter().map(String::as_str)));
    let of = |family| match family {
        Family::Avr => avr::decode(mnemonic, &operands, bound),
        Family::Arm | Family::CortexM => arm::decode(mnemonic, &operands),
        Family::RiscV => riscv::decode(mnemonic, &operands, bound),
        Family::Msp430 => msp430::decode(mnemonic, &operands, bound),
        Family::Other => other::decode(mnemonic, &operands),
    };
    // Firmware is often analyzed for the host, with its own way to mask left in.
    let foreign = || {
        let families = [Family::Arm, Family::Avr, Family::RiscV, Family::Msp430].into_iter();
        families.filter(|_| family == Family::Other).filter_map(of).find(|all| all.iter().any(Action::is_about_mask))
    };
    match mnemonic {
        "" if operands.is_empty() => Vec::new(),
        _ if has(IDLE_DIRECTIVES, mnemonic) || mnemonic.starts_with(".cfi_") => Vec::new(),
        _ if has(ORDERING_DIRECTIVES, mnemonic) => vec![Action::Disorder],
        _ => of(family).or_else(foreign).unwrap_or(ANYTHING.into()),
    }
}
