//! Small integer functions of the library and of the compiler.

use sextant_channels::value::{Function, IntRange};
use sextant_channels::{Facts, IntFacts, Node, Reach, Sort, Unreachable};
use sextant_ir::{AlarmKind, BinaryOp, Comparison, IntType, UnaryOp};
use sextant_memory::evaluation::checks;
use sextant_memory::{Value, tense};

use super::control::fail;
use crate::library::invocation::{Invocation, Model, model};

/// The functions that exist only with the prefix `__builtin_`. Without it, their names are the program's own.
pub fn find_prefixed(name: &str) -> Option<Model> {
    match name {
        _ if matches!(name.trim_end_matches('l'), "popcount" | "parity" | "clz" | "ctz" | "clrsb") => {
            model("i", count_bits)
        }
        "bswap16" | "bswap32" | "bswap64" => model("i", swap_bytes),
        "bitreverse8" | "bitreverse16" | "bitreverse32" | "bitreverse64" | "avr_swap" => model("i", |_| Ok(None)),
        _ if name.starts_with("rotateleft") || name.starts_with("rotateright") => model("ii", |_| Ok(None)),
        "prefetch"
        | "__clear_cache"
        | "arm_nop"
        | "arm_wfi"
        | "arm_wfe"
        | "arm_sev"
        | "arm_yield"
        | "arm_dmb"
        | "arm_dsb"
        | "arm_isb"
        | "avr_nop"
        | "avr_sleep"
        | "avr_wdr"
        | "avr_delay_cycles"
        | "ia32_pause"
        | "readcyclecounter"
        | "extract_return_addr" => model("", |_| Ok(None)),
        "assume_aligned" => model("pi", assume_aligned),
        "object_size" | "dynamic_object_size" | "return_address" | "frame_address" => model("", |_| Ok(None)),
        "trap" => model("", |_| Err(Unreachable)),
        "unreachable" => model("", |call| fail(call, "code that is declared unreachable may be reached")),
        _ => None,
    }
}

pub fn find(name: &str) -> Option<Model> {
    match name {
        "ffs" | "ffsl" | "ffsll" => model("i", count_bits),
        "abs" | "labs" | "llabs" | "imaxabs" => model("i", absolute),
        "rand" => model("", |call| Ok(call.some_int(0, call.int_max().min(i32::MAX.into())))),
        "random" => model("", |call| Ok(call.some_int(0, i32::MAX.into()))),
        "srand" | "srandom" | "__clear_cache" | "__atomic_is_lock_free" | "__c11_atomic_is_lock_free" => {
            model("", |_| Ok(None))
        }
        "div" | "ldiv" | "lldiv" | "imaxdiv" => model("ii", divide),
        _ => None,
    }
}

fn argument_type(call: &Invocation) -> IntType {
    call.scalar_type(0).and_then(|ty| ty.as_int()).expect("the model's parameters say that it is an integer")
}

/// A third argument says by how much the pointer is past a multiple.
fn assume_aligned(call: &mut Invocation) -> Reach<Option<Value>> {
    let (align, mut pointer) = (call.size(1), call.value(0));
    if call.scalar_type(2).is_some() {
        let past = call.number(2);
        let back = call.machine.node(Node::Unary(UnaryOp::Negate, past), Sort::Int);
        pointer = pointer.offset(call.machine, back);
    }
    if let Some(align) = u64::try_from(call.range(align).hi).ok().and_then(u64::checked_next_power_of_two) {
        pointer.check_aligned(call.machine, align, call.subject(0), call.loc);
    }
    Ok(Some(call.value(0)))
}

fn absolute(call: &mut Invocation) -> Reach<Option<Value>> {
    let (value, name) = (call.number(0), call.name);
    let (range, negated) = (call.range(value), call.machine.node(Node::Unary(UnaryOp::Negate, value), Sort::Int));
    let size = match range {
        _ if range.lo >= 0 => value,
        _ if range.hi <= 0 => negated,
        _ => call.machine.node(Node::Abs(value), Sort::Int),
    };
    let ty = argument_type(call);
    Ok(Some(
        checks::fit(call.machine, size, ty, AlarmKind::SignedOverflow, call.loc, |_| format!("the result of `{name}`"))
            .into(),
    ))
}

fn divide(call: &mut Invocation) -> Reach<Option<Value>> {
    let (dividend, divisor, zero) = (call.number(0), call.number(1), call.machine.int(0));
    let (is_valid, name) = (call.machine.node(Node::Compare(Comparison::Ne, divisor, zero), Sort::Int), call.name);
    if let Some(failure) = call.machine.status(is_valid, &Facts::int(1)) {
        call.machine.alarm(AlarmKind::DivisionByZero, call.loc, failure, |_| {
            format!("the divisor of `{name}` {} zero", tense(failure, "may be", "is"))
        });
        call.machine.guard(is_valid, &Facts::int(1))?;
    }
    let [quotient, remainder] = [BinaryOp::Div, BinaryOp::Rem].map(|op| call.machine.math(op, dividend, divisor));
    let ty = argument_type(call);
    checks::check_trap(call.machine, [dividend, divisor], ty, call.loc);
    let quotient = checks::fit(call.machine, quotient, ty, AlarmKind::SignedOverflow, call.loc, |_| {
        format!("the quotient of `{name}`")
    });
    // The result may overwrite what the arguments were read from.
    let [quot, rem] = [quotient, remainder].map(|term| call.machine.freeze(&term.into()).term);
    call.members = vec![("quot", quot), ("rem", rem)];
    Ok(None)
}

fn count_bits(call: &mut Invocation) -> Reach<Option<Value>> {
    let (ty, name) = (IntType::unsigned(argument_type(call).bits.min(64)), call.name.trim_end_matches('l'));
    let value = call.number(0);
    let value = call.machine.wrap(value, ty);
    if matches!(name, "clz" | "ctz") {
        call.require_within(value, IntRange::new(1, ty.max()))?;
    }
    let (range, bits) = (call.range(value), i128::from(ty.bits));
    if name == "clz" {
        let zeros = call.machine.apply(Function::LeadingZeros(ty.bits), value, sextant_ir::Scalar::Int(ty));
        return Ok(Some(zeros.into()));
    }
    let length = |value: i128| i128::from(128 - value.leading_zeros());
    let exact = |count: u32| IntRange::exact(count.into());
    let counts = match (name, range.as_exact()) {
        ("popcount", Some(value)) => exact(value.count_ones()),
        ("parity", Some(value)) => exact(value.count_ones() % 2),
        ("ffs", Some(0)) => IntRange::ZERO,
        ("ctz" | "ffs", Some(value)) => exact(value.trailing_zeros() + u32::from(name == "ffs")),
        ("parity", None) => IntRange::new(0, 1),
        ("ctz", None) => IntRange::new(0, length(range.hi) - 1),
        ("popcount" | "ffs", None) => IntRange::new(range.lo.min(1), length(range.hi)),
        _ => IntRange::new(0, bits - 1),
    };
    Ok(call.some_int(counts.lo, counts.hi))
}

fn swap_bytes(call: &mut Invocation) -> Reach<Option<Value>> {
    let (value, bits) = (call.number(0), argument_type(call).bits.min(64));
    let swapped =
        call.range(value).as_exact().map(|value| IntFacts::exact(((value as u64).swap_bytes() >> (64 - bits)).into()));
    Ok(swapped
        .map(|facts| call.machine.constant(Facts::Int(facts), sextant_ir::Scalar::Int(IntType::unsigned(bits))).into()))
}
