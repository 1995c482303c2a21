//! The intrinsics of CMSIS, Keil, IAR, TI and GCC that read or set the interrupt mask.
//!
//! One masks only on the processors whose compilers have it. A name that unmasks may do so on any.

use sextant_ir::{Expr, Family};

use super::mask::{Change, Mask, any, cast, perhaps};
use super::registers::{Register, Special, Update};
use crate::lower::emit::{Emitter, Value};
use crate::lower::operands::Operands;
use crate::syntax::{Kind, Node};

/// What an intrinsic does with its last argument, if it has one.
#[derive(Clone, Copy)]
enum Effect {
    Read,
    Mask,
    Unmask,
    Any,
    Lower,
    ReadLevel,
    Level {
        only_raises: bool,
    },
    Update(Register, Update),
    /// It sets bits in the status that the return from the handler restores.
    SetOnExit,
}

/// The effect, and the register that the result shows as it was before.
fn find(name: &str, arguments: &[Node], family: Family) -> Option<(Effect, Option<Register>)> {
    use Family::*;
    const ARM: &[Family] = &[Arm, CortexM];
    const ALL: &[Family] = &[Avr, Arm, CortexM, RiscV, Msp430];
    let state = match family {
        Avr => Register::Sreg,
        Arm => Register::Cpsr,
        RiscV | Msp430 => Register::Status,
        CortexM | Other => Register::Primask,
    };
    let write = |register| Effect::Update(register, Update::Write);
    let on_special = |special, update| match special {
        Some(Special::Mask(register)) => Some(Effect::Update(register, update)),
        Some(Special::OtherMask) => Some(Effect::Lower),
        Some(Special::Level { only_raises }) => Some(Effect::Level { only_raises }),
        Some(Special::Plain) => None,
        None => Some(Effect::Any),
    };
    let (homes, effect, shown): (&[Family], _, _) = match (name.trim_start_matches('_'), arguments) {
        ("disable_irq", []) => (ARM, Effect::Mask, Some(Register::Primask)),
        ("disable_IRQ", []) => (ARM, Effect::Mask, Some(state)),
        ("disable_interrupt" | "disable_interrupts", []) => (ALL, Effect::Mask, Some(state)),
        ("builtin_avr_cli", []) => (&[Avr], Effect::Mask, None),
        ("DINT", []) => (&[Msp430], Effect::Mask, None),
        ("enable_irq", []) => (ALL, Effect::Unmask, Some(Register::Primask)),
        ("enable_IRQ" | "enable_interrupt" | "enable_interrupts", []) => (ALL, Effect::Unmask, Some(state)),
        ("builtin_avr_sei" | "builtin_enable_interrupts" | "EINT" | "eint", []) => (ALL, Effect::Unmask, None),
        // Each of these sleeps until an interrupt comes.
        (name, []) if name.strip_prefix("low_power_mode_").is_some_and(|mode| mode.parse::<u8>().is_ok()) => {
            (ALL, Effect::Unmask, None)
        }
        ("get_PRIMASK", []) => (ARM, Effect::Read, Some(Register::Primask)),
        ("get_CPSR", []) => (&[Arm], Effect::Read, Some(Register::Cpsr)),
        ("get_SR_register" | "read_status_register", []) => (&[Msp430], Effect::Read, Some(Register::Status)),
        ("get_interrupt_state" | "save_interrupt", []) => (ALL, Effect::Read, Some(state)),
        ("set_PRIMASK", [_]) => (ARM, write(Register::Primask), None),
        ("set_CPSR", [_]) => (&[Arm], write(Register::Cpsr), None),
        ("set_interrupt_state" | "restore_interrupt" | "restore_interrupts", [_]) => (ALL, write(state), None),
        ("write_status_register", [_]) => (&[Msp430], write(Register::Status), None),
        ("bis_SR_register" | "BIS_SR" | "bis_status_register", [_]) => {
            (ALL, Effect::Update(Register::Status, Update::Set), None)
        }
        ("bic_SR_register" | "BIC_SR", [_]) => (&[Msp430], Effect::Update(Register::Status, Update::Clear), None),
        ("bis_SR_register_on_exit" | "BIS_SR_IRQ", [_]) => (ALL, Effect::SetOnExit, None),
        ("get_BASEPRI", []) => (ARM, Effect::ReadLevel, None),
        (name @ ("set_BASEPRI" | "set_BASEPRI_MAX"), [_]) => {
            (ARM, Effect::Level { only_raises: name.ends_with("MAX") }, None)
        }
        ("set_FAULTMASK" | "set_interrupt_priority", [_]) => (ARM, Effect::Lower, None),
        ("enable_fault_irq" | "enable_fiq", []) => (ARM, Effect::Lower, None),
        ("op_code" | "emit", [_]) => (&[Msp430, Arm, CortexM], Effect::Any, None),
        ("builtin_arm_wsr" | "arm_wsr", [register, _]) => {
            let literal = Some(register.without_implicit_casts()).filter(|own| own.kind == Kind::String);
            let special = literal.and_then(|own| Special::of_arm(own.cursor.spelling().trim_matches('"')));
            (ARM, on_special(special, Update::Write)?, None)
        }
        (name @ ("write_csr" | "set_bits_csr" | "clear_bits_csr"), [number, _]) => {
            let update = match name {
                "write_csr" => Update::Write,
                "set_bits_csr" => Update::Set,
                _ => Update::Clear,
            };
            (&[RiscV], on_special(number.cursor.evaluate_integer().and_then(Special::of_csr), update)?, None)
        }
        _ => return None,
    };
    match effect {
        _ if homes.contains(&family) => Some((effect, shown)),
        // Firmware is often analyzed for the host. A name with no such meaning there stays a function's.
        Effect::Any => None,
        _ if family == Other => Some((effect, shown)),
        Effect::Update(_, Update::Write | Update::Set) => Some((Effect::Any, None)),
        _ => None,
    }
}

/// Lowers a call of `name`, which the unit does not define, if it is one of them and no other unit defines it.
pub fn intrinsic<'u>(
    code: &mut Emitter<'u>,
    operands: &mut impl Operands<'u>,
    name: &str,
    call: &Node<'u>,
) -> Option<Value> {
    let arguments = &call.children[1..];
    let (effect, shown) = find(name, arguments, code.platform.target.family()).filter(|_| name.starts_with('_'))?;
    if !operands.entities().take_as_intrinsic(name) {
        return None;
    }
    let mask = Mask::of(code, operands.entities(), true)?;
    let (loc, returns, unsigned) = (code.sources.start(call), code.types.of_value(call), code.scalars.unsigned);
    let mut value = Expr::literal(0, unsigned, loc);
    for argument in arguments {
        let given = operands.pinned(code, argument);
        value = match given.ty.as_int() {
            Some(_) => cast(given, unsigned),
            None => any(code, unsigned, call),
        };
    }
    let result = code.types.scalar(returns).map(|ty| match shown.filter(|_| ty.as_int().is_some()) {
        Some(register) => {
            let old = code.pin(mask.value(loc), call);
            cast(mask.shown(code, register, old, call), ty)
        }
        None if matches!(effect, Effect::ReadLevel) && ty.as_int().is_some() => {
            cast(code.pin(mask.level(loc), call), ty)
        }
        None => any(code, ty, call),
    });
    match effect {
        Effect::Read | Effect::ReadLevel => {}
        Effect::Level { only_raises } => mask.change(code, Change::Level { value, only_raises }, call),
        Effect::Mask => mask.change(code, Change::Mask, call),
        Effect::Unmask => mask.change(code, Change::Unmask, call),
        Effect::Any => mask.change(code, Change::Any, call),
        Effect::Lower => mask.change(code, Change::Lower(value), call),
        Effect::Update(register, update) => mask.change(code, Change::Register(register, update, value), call),
        // To unmask at once lets in all that the return would.
        Effect::SetOnExit => perhaps(code, call, |code| {
            mask.change(code, Change::Register(Register::Status, Update::Set, value.clone()), call);
        }),
    }
    Some(result.map_or(Value::Void, Value::Scalar))
}
