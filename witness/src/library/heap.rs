//! Allocation, and sorting.

use sextant_ir::AlarmKind;

use super::{Invocation, Model, spoil_errno};
use crate::machine::access::Access;
use crate::machine::calls::{self, Passed};
use crate::machine::memory::{Kind, Origin, Value};
use crate::machine::{Leave, Run};
use crate::search::supply::Habit;
use crate::{Channel, Number, Range};

/// A greater allocation is only tried as one that fails.
const LARGEST_BLOCK: u64 = 1 << 22;

pub fn find(name: &str) -> Option<Model> {
    Some(match name {
        "malloc" => |call| allocate(call, call.size(0)?),
        "calloc" => |call| {
            let size = i128::from(call.size(0)?).saturating_mul(call.size(1)?.into());
            if size > call.m.program.target.size().max() {
                return Err(Leave::Abandoned("the size that `calloc` is given overflows"));
            }
            let block = allocate(call, size as u64)?;
            let object = *call.m.memory.object(block.origin);
            call.m.memory.fill(object.start..object.start + object.size as usize, 0);
            Ok(block)
        },
        "realloc" => reallocate,
        "free" => |call| {
            freeable(call)?.into_iter().for_each(|block| call.m.memory.kill(block));
            Ok(Value::ZERO)
        },
        "alloca" => |call| {
            let origin = call.m.allocate(Kind::Other, call.size(0)?, call.m.program.target.block_align())?;
            call.m.state.transient.push(origin);
            Ok(Value::start_of(origin))
        },
        "qsort" => sort,
        _ => return None,
    })
}

fn allocate(call: &mut Invocation, size: u64) -> Run<Value> {
    let (m, loc) = (&mut *call.m, call.loc);
    if m.environment.malloc_may_fail {
        let is_large = size > LARGEST_BLOCK.min(m.program.target.size().max() as u64 / 2);
        let fails = m.draw((loc, 0), Range::Int { low: is_large.into(), high: 1 }, Some(Habit::Quiet))?;
        m.note(loc, Channel::Allocation, fails, |_| format!("{}()", call.name));
        if fails == Number::Int(1) {
            return spoil_errno(m).map(|()| Value::ZERO);
        }
    }
    let origin = m.allocate(Kind::Block(Some(loc)), size, m.program.target.block_align())?;
    m.state.blocks.push(origin);
    // A result that is dropped is lost at once.
    m.memory.has_lost_address = true;
    Ok(Value::start_of(origin))
}

/// The block that the first argument points to, unless it is null.
fn freeable(call: &mut Invocation) -> Run<Option<Origin>> {
    let pointer = call.value(0)?;
    let object = call.m.memory.object(pointer.origin);
    let fault = match object.kind {
        _ if pointer == Value::ZERO => return Ok(None),
        Kind::Block(_) if !object.is_alive => "a block that has been freed",
        Kind::Block(_) if pointer.bits == 0 => return Ok(Some(call.m.memory.whole(pointer.origin))),
        _ => "a pointer that no allocation has returned",
    };
    Err(call.m.fail(AlarmKind::InvalidFree, call.loc, |_| format!("`{}` is given {fault}", call.name)))
}

fn reallocate(call: &mut Invocation) -> Run<Value> {
    let (old, size) = (freeable(call)?, call.size(1)?);
    if size == 0 {
        return Err(Leave::Abandoned("libraries differ on `realloc` to no bytes"));
    }
    let new = allocate(call, size)?;
    if let Some(old) = old.filter(|_| new != Value::ZERO) {
        let memory = &mut call.m.memory;
        let (from, to) = (*memory.object(old), *memory.object(new.origin));
        memory.copy(to.start, from.start, size.min(from.size) as usize);
        memory.kill(old);
    }
    Ok(new)
}

/// By insertion, which is one of the ways that C allows.
fn sort(call: &mut Invocation) -> Run<Value> {
    let (first, count, size, ty) = (call.value(0)?, call.size(1)?, call.size(2)?, call.m.program.target.pointer());
    let start = call.at(first, 0, count.saturating_mul(size), Access::Write)?;
    let pointer = call.value(3)?;
    let compare = calls::pointee(call.m, pointer, call.loc)?;
    let spare = call.m.allocate(Kind::Other, size, 1)?;
    for next in 1..count {
        for index in (0..next).rev() {
            let pair = [index, index + 1].map(|own| Passed::Scalar(first.moved((own * size) as i64), ty));
            let order = calls::invoke(call.m, compare, &pair)?.ok_or(Leave::Abandoned("a comparison has no result"))?;
            if order.bits as i64 <= 0 {
                break;
            }
            let (memory, size) = (&mut call.m.memory, size as usize);
            let (at, spare) = (start + index as usize * size, memory.object(spare).start);
            [(spare, at), (at, at + size), (at + size, spare)]
                .into_iter()
                .for_each(|(to, from)| memory.copy(to, from, size));
        }
    }
    call.m.memory.kill(spare);
    Ok(Value::ZERO)
}
