//! Calls of the functions that have no body and are not the library's.

use sextant_ir::{AlarmKind, Call, FuncId, Loc, Scalar, TypeKind};

use super::calls::Passed;
use super::layout::{Leaf, leaves};
use super::memory::{Kind, Value};
use super::{Leave, Machine, Run};
use crate::{Base, Cell, Channel, Range, Unseen};

/// How many bytes are written through a pointer to bytes, if its object has as many.
const BUFFER_BYTES: u64 = 256;

/// `to` is where the result goes.
pub fn call(
    m: &mut Machine,
    (function, kind): (FuncId, Unseen),
    call: &Call,
    arguments: &[Passed],
    to: Option<usize>,
    loc: Loc,
) -> Run {
    let program = m.program;
    let range = match kind {
        Unseen::Modelled => return Err(Leave::Abandoned("it calls a kernel, or a function with a description")),
        _ if program[function].promises.is_irregular => return Err(Leave::Abandoned("a call is no plain one")),
        Unseen::NeverReturns => return Err(Leave::Ended),
        Unseen::Returns(range) => range,
        Unseen::Unknown => {
            let number = *m.state.unseen_calls.entry(function).and_modify(|calls| *calls += 1).or_default();
            for (index, argument) in arguments.iter().enumerate() {
                if let &Passed::Scalar(pointer, Scalar::Pointer { .. }) = argument {
                    write_through(m, (function, number), call, (index, pointer), loc)?;
                }
            }
            None
        }
    };
    if program[function].never_returns {
        return Err(Leave::Ended);
    }
    if program[function].promises.returns_nonnull {
        return Err(Leave::Abandoned("a function with no body returns an address"));
    }
    // A result that is not used is taken too, since the compiled function cannot tell.
    for leaf in leaves(program, call.returns)? {
        let (range, channel) = (range.unwrap_or(Range::of(leaf.ty)), Channel::Result(function, leaf.ty));
        let value =
            m.input((loc, leaf.member), range, channel, |_| format!("{}(){}", program[function].name, leaf.path))?;
        to.map_or(Ok(()), |to| m.memory.write(to + leaf.bit as usize / 8, leaf.bit as u8 % 8, leaf.ty, value))?;
    }
    Ok(())
}

/// It writes the numbers of what the pointer's type points to, and leaves all else as it is.
fn write_through(
    m: &mut Machine,
    (function, number): (FuncId, u64),
    call: &Call,
    (index, pointer): (usize, Value),
    loc: Loc,
) -> Run {
    let (program, object) = (m.program, *m.memory.object(pointer.origin));
    let name = || format!("argument {} of {}()", index + 1, program[function].name);
    if pointer.origin != 0 && !object.is_alive {
        return Err(m.fail(AlarmKind::DanglingPointer, loc, |_| {
            format!("{} points to an object whose lifetime has ended", name())
        }));
    }
    let TypeKind::Pointer { pointee, pointee_is_const: false } = program[call.arguments[index].ty].kind else {
        return Ok(());
    };
    let room = object.size.saturating_sub(pointer.bits);
    if matches!(object.kind, Kind::Variable(own) if program[own].is_read_only) {
        return Ok(());
    }
    let is_bytes = program[pointee].size <= 1 && program.scalar(pointee) != Some(Scalar::Bool);
    let all = if is_bytes { (0..room.min(BUFFER_BYTES)).map(Leaf::byte).collect() } else { leaves(program, pointee)? };
    let fits =
        |leaf: &&Leaf| leaf.bit + u64::from(leaf.ty.bits()) <= room * 8 && !matches!(leaf.ty, Scalar::Pointer { .. });
    for leaf in all.iter().filter(fits) {
        let cell = Cell { base: Base::Argument(function, index), bit: leaf.bit, ty: leaf.ty };
        let stream = (loc, (index as u32 + 1) << 16 | leaf.member);
        let value = m.input(stream, Range::of(leaf.ty), Channel::Output(cell, number), |_| {
            format!("(*{}){}", name(), leaf.path)
        })?;
        m.memory.write(object.start + (pointer.bits + leaf.bit / 8) as usize, leaf.bit as u8 % 8, leaf.ty, value)?;
    }
    Ok(())
}
