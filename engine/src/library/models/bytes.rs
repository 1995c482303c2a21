//! The `mem` functions of `<string.h>`.

use std::cmp::Ordering;

use sextant_channels::value::IntRange;
use sextant_channels::{Reach, Term};
use sextant_ir::{BinaryOp, IntType};
use sextant_memory::pointers::bounds;
use sextant_memory::{Access, Pattern, Value};

use super::strings::{match_characters, result_pointer};
use crate::library::invocation::{Invocation, Model, model};

pub fn find(name: &str) -> Option<Model> {
    match name {
        "memcpy" | "memmove" | "mempcpy" => model("ppi", copy),
        "memset" => model("pii", |call| {
            let (byte, length) = (call.number(1), call.size(2));
            set(call, byte, length)
        }),
        "bzero" | "explicit_bzero" => model("pi", |call| {
            let (byte, length) = (call.machine.int(0), call.size(1));
            set(call, byte, length)
        }),
        "memcmp" | "bcmp" => model("ppi", compare),
        "memchr" => model("pii", search),
        _ => None,
    }
}

fn copy(call: &mut Invocation) -> Reach<Option<Value>> {
    let length = call.size(2);
    copy_bytes(call, length)
}

pub fn copy_bytes(call: &mut Invocation, length: Term) -> Reach<Option<Value>> {
    let (source, target) = (call.access(1, length, Access::Read)?, call.access(0, length, Access::Write)?);
    if !call.name.ends_with("move") {
        call.require_apart((&call.value(0), length), (&call.value(1), length))?;
    }
    let result = if call.name == "mempcpy" { call.value(0).offset(call.machine, length) } else { call.value(0) };
    let result = call.machine.freeze(&result);
    target.copy_length(call.machine, &source, length)?;
    Ok(Some(result))
}

fn set(call: &mut Invocation, byte: Term, length: Term) -> Reach<Option<Value>> {
    let (target, byte) = (call.access(0, length, Access::Write)?, call.machine.wrap(byte, IntType::BYTE));
    let pattern =
        call.range(byte).as_exact().map_or(Pattern::Bytes(call.machine.facts(byte)), |byte| Pattern::Byte(byte as u8));
    let result = result_pointer(call, 0);
    target.fill_length(call.machine, pattern, length)?;
    Ok(Some(result))
}

/// The result of a comparison: only its sign is specified.
pub fn sign(call: &mut Invocation, order: Option<Ordering>) -> Option<Value> {
    let most = call.int_max();
    match order? {
        Ordering::Less => call.some_int(-most - 1, -1),
        Ordering::Equal => call.some_int(0, 0),
        Ordering::Greater => call.some_int(1, most),
    }
}

fn compare(call: &mut Invocation) -> Reach<Option<Value>> {
    let length = call.size(2);
    call.input(0, length)?;
    call.input(1, length)?;
    let exact =
        call.range(length).as_exact().map(|length| [0, 1].map(|index| call.known_bytes(index, length as u64, false)));
    let order = exact.and_then(|[left, right]| Some(left?.cmp(&right?)));
    if order.is_some() {
        return Ok(sign(call, order));
    }
    let least = call.range(length).lo as u64;
    let lengths = [0, 1].map(|index| call.known_bytes(index, least, true).map_or(0, |text| text.len() as i128));
    match_characters(call, lengths)
}

/// The first argument moved by one of `offsets`, or null if it `may_miss`.
pub fn found(call: &mut Invocation, offsets: IntRange, may_miss: bool) -> Option<Value> {
    let null = call.null();
    if offsets.is_empty() {
        return Some(null);
    }
    let shift = call.machine.some_int(offsets);
    let hit = call.value(0).offset(call.machine, shift);
    Some(if may_miss { call.machine.either(&hit, &null) } else { hit })
}

/// The same for any of the first `count` bytes, with the relation to that number.
pub fn found_within(call: &mut Invocation, count: Term, may_miss: bool) -> Reach<Option<Value>> {
    if may_miss {
        let null = call.null();
        call.also_returns(null);
    }
    let last = call.machine.math_with(BinaryOp::Sub, count, 1);
    call.moved_up_to(&call.value(0), last).map(Some)
}

pub fn found_at(call: &mut Invocation, position: Option<usize>) -> Option<Value> {
    found(call, position.map_or(IntRange::EMPTY, |position| IntRange::exact(position as i128)), false)
}

/// An `int` argument as the byte that it is converted to, if that is exact.
pub fn byte_argument(call: &mut Invocation, index: usize) -> Option<u8> {
    let number = call.number(index);
    call.range(number).as_exact().map(|byte| byte as u8)
}

fn search(call: &mut Invocation) -> Reach<Option<Value>> {
    let (mut length, wanted) = (call.size(2), byte_argument(call, 1));
    if !bounds::is_inside(call.machine, &call.value(0), length) {
        // The search stops at the first match, so a run may pass with a length beyond the object.
        if wanted == Some(0) {
            let found_length = call.string(0, Some(length))?;
            return Ok(found(call, call.range(found_length), true));
        }
        let first = call.known_bytes(0, u64::MAX, true).and_then(|text| text.iter().position(|&b| Some(b) == wanted));
        if let Some(at) = first.filter(|&at| (at as i128) < call.range(length).lo) {
            length = call.machine.int(at as i128 + 1);
        } else {
            let lengths = call.range(length);
            length = call.machine.some_int(IntRange::new(lengths.lo.min(1), lengths.hi));
        }
    }
    call.input(0, length)?;
    let known = call.range(length).as_exact().and_then(|length| call.known_bytes(0, length as u64, false));
    match (known, wanted) {
        (Some(bytes), Some(wanted)) => Ok(found_at(call, bytes.iter().position(|&byte| byte == wanted))),
        _ => found_within(call, length, true),
    }
}
