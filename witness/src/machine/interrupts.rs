//! When handlers start: between two statements of the main program, while nothing can hold them off.
//!
//! They never nest, and `BASEPRI` must be 0. These are only some of the runs that there are, but each is one.

use std::ops::Range as Span;

use sextant_ir::{
    BASE_PRIORITY, FuncId, INTERRUPT_MASK, IntType, Interrupt, MASKED_BY_SECTION, Program, Scalar, VarId,
};

use super::memory::Value;
use super::{Machine, Run, calls};
use crate::{Channel, Handler, Masking, Number, Range};

const BYTE: Scalar = Scalar::Int(IntType::BYTE);
/// The most statements between two chances for a handler.
const LONGEST_GAP: i128 = 400;
const ATOMIC_STATEMENTS: u8 = 16;
/// The registers of a Cortex-M that enable and disable interrupts, and the one whose bit 1 enables that of `SysTick`.
const SET_ENABLE: Span<u64> = 0xe000_e100..0xe000_e140;
const CLEAR_ENABLE: Span<u64> = 0xe000_e180..0xe000_e1c0;
const SYSTICK_CONTROL: u64 = 0xe000_e010;
const SYSTICK: u16 = 15;

/// The variables that stand for the mask and for `BASEPRI`, if the program uses them.
#[derive(Clone, Copy)]
pub struct Processor {
    mask: Option<VarId>,
    level: Option<VarId>,
}

impl Processor {
    pub fn of(program: &Program) -> Processor {
        let find = |name| program.variables.iter().position(|own| own.name == name).map(|index| VarId(index as u32));
        Processor { mask: find(INTERRUPT_MASK), level: find(BASE_PRIORITY) }
    }
}

#[derive(Default)]
pub struct Controller {
    /// The statements until the next chance.
    gap: i128,
    is_in_handler: bool,
    /// The statements that may still be part of an atomic operation.
    held: u8,
    /// The mask of a program that has no variable for it.
    mask: u8,
    /// How many critical sections that count their calls are open.
    sections: u32,
    /// Those of the functions that enable handlers which have returned.
    enablers: Vec<FuncId>,
    enabled: Vec<u8>,
}

fn byte(m: &Machine, variable: VarId) -> u8 {
    m.memory.read(m.start_of(variable), 0, BYTE).ok().flatten().map_or(u8::MAX, |value| value.bits as u8)
}

pub fn mask(m: &Machine) -> u8 {
    m.processor.mask.map_or(m.state.controller.mask, |mask| byte(m, mask))
}

pub fn set_mask(m: &mut Machine, mask: u8) -> Run {
    m.state.controller.mask = mask;
    m.processor.mask.map_or(Ok(()), |own| m.memory.write(m.start_of(own), 0, BYTE, Value::int(mask.into())))
}

#[inline]
pub fn enter_function(m: &mut Machine, function: FuncId) -> Run {
    match m.environment.maskings.get(&function) {
        Some(Masking::Mask) => set_mask(m, MASKED_BY_SECTION),
        Some(Masking::Enter) => {
            m.state.controller.sections += 1;
            Ok(())
        }
        _ => Ok(()),
    }
}

#[inline]
pub fn leave_function(m: &mut Machine, function: FuncId) -> Run {
    let controller = &mut m.state.controller;
    if m.environment.handlers.iter().any(|own| own.enablers.contains(&function))
        && !controller.enablers.contains(&function)
    {
        controller.enablers.push(function);
    }
    match m.environment.maskings.get(&function) {
        Some(Masking::Unmask) => set_mask(m, 0),
        Some(Masking::Leave) => {
            controller.sections = controller.sections.saturating_sub(1);
            Ok(())
        }
        _ => Ok(()),
    }
}

/// The bits of a device's byte that enable handlers.
pub fn enable_bits(m: &Machine, address: u64) -> u8 {
    m.environment.handlers.iter().fold(0, |all, handler| all | own_bits(m, handler, address))
}

fn own_bits(m: &Machine, handler: &Handler, address: u64) -> u8 {
    match handler.enable_bits.and_then(|(first, mask)| Some((address.checked_sub(first)?, mask))) {
        // On a big-endian target the byte depends on the width of the register, so the handler stays off.
        Some((index @ ..8, mask)) if !m.program.target.is_big_endian => (mask >> (8 * index)) as u8,
        _ => 0,
    }
}

/// Whether a byte is AVR's `SREG`, whose highest bit is set while interrupts are not masked.
pub fn is_status(m: &Machine, address: u64) -> bool {
    m.program.target.avr.is_some_and(|core| address == core.status_register.into())
}

/// Whether a write to a device's byte may enable or disable a handler.
pub fn is_control(m: &Machine, address: u64) -> bool {
    let is_of_core = address == SYSTICK_CONTROL || SET_ENABLE.contains(&address) || CLEAR_ENABLE.contains(&address);
    enable_bits(m, address) != 0
        || is_status(m, address)
        || is_of_core && m.environment.handlers.iter().any(|own| own.exception.is_some())
}

pub fn note_write(m: &mut Machine, address: u64, byte: u8) -> Run {
    if is_status(m, address) {
        return set_mask(m, u8::from(byte < 0x80));
    }
    let enabled = &mut m.state.controller.enabled;
    enabled.resize(SET_ENABLE.count(), 0);
    if SET_ENABLE.contains(&address) {
        enabled[(address - SET_ENABLE.start) as usize] |= byte;
    } else if CLEAR_ENABLE.contains(&address) {
        enabled[(address - CLEAR_ENABLE.start) as usize] &= !byte;
    }
    Ok(())
}

fn is_enabled(m: &Machine, handler: &Handler) -> bool {
    let (controller, held) = (&m.state.controller, |at: u64| m.state.registers.get(&at).copied().unwrap_or(0));
    let is_set = |at: u64| held(at) & own_bits(m, handler, at) != 0;
    let is_let_through = match handler.exception {
        None | Some(..SYSTICK) => true,
        Some(SYSTICK) => held(SYSTICK_CONTROL) & 3 == 3,
        Some(slot) => controller.enabled.get(usize::from(slot - 16) / 8).is_some_and(|own| own >> (slot % 8) & 1 != 0),
    };
    is_let_through
        && (handler.enablers.is_empty() || handler.enablers.iter().any(|own| controller.enablers.contains(own)))
        && handler.enable_bits.is_none_or(|(first, _)| (first..first.saturating_add(8)).any(is_set))
}

/// An atomic operation is lowered to a few statements with no loop, and no handler may start among them.
pub fn hold(m: &mut Machine, is_held: bool) {
    m.state.controller.held = if is_held { ATOMIC_STATEMENTS } else { 0 };
}

/// Gives a handler its chance, if one is due.
#[inline]
pub fn poll(m: &mut Machine) -> Run {
    let controller = &mut m.state.controller;
    controller.gap -= i128::from(!controller.is_in_handler);
    controller.held = controller.held.saturating_sub(1);
    if controller.gap > 0 || controller.held > 0 || controller.is_in_handler || controller.sections > 0 {
        Ok(())
    } else {
        offer(m)
    }
}

fn offer(m: &mut Machine) -> Run {
    if mask(m) != 0 || m.processor.level.is_some_and(|level| byte(m, level) != 0) {
        return Ok(());
    }
    let (program, loc) = (m.program, m.state.loc);
    m.state.controller.is_in_handler = true;
    for handler in &m.environment.handlers {
        let function = &program[handler.function];
        if is_enabled(m, handler) && m.draw((function.loc, 0), Range::FLAG, None)? == Number::Int(1) {
            m.note(loc, Channel::Arrival, Number::Int(1), |_| function.name.clone());
            let masks = match function.interrupt {
                Some(Interrupt::Masked) => true,
                Some(Interrupt::Unmasked) => false,
                _ => program.target.masks_on_entry(),
            };
            set_mask(m, masks.into())?;
            calls::invoke(m, handler.function, &[])?;
            // The return from a handler that the processor has masked for unmasks. Any other leaves the mask as it is.
            if masks {
                set_mask(m, 0)?;
            } else if mask(m) != 0 {
                break;
            }
        }
    }
    // The quietest input, which is 0, gives the longest gap.
    let haste = m.draw(Default::default(), Range::Int { low: 0, high: LONGEST_GAP - 1 }, None)?.int();
    (m.state.controller.gap, m.state.controller.is_in_handler, m.state.loc) = (LONGEST_GAP - haste, false, loc);
    Ok(())
}
