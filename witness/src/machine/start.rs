//! A whole run: the statics, what the environment gives at the start, and the functions in their order.

use sextant_ir::{FuncId, INITIALIZER_CHECKS, Initializer, Scalar, Storage, VarId};

use super::arguments::{self, store};
use super::expressions::evaluate;
use super::layout::leaves_of;
use super::{Machine, Run, calls, devices, interrupts, leaks, statements};
use crate::{Base, Cell, Channel, Range, Schedule, Stored};

/// What cannot be computed exactly is left in a state that no run can use.
pub fn initialize(m: &mut Machine) {
    for (id, variable) in (0..).map(VarId).zip(&m.program.variables) {
        let Storage::Static(initializers) = &variable.storage else { continue };
        let (start, size) = (m.start_of(id), variable.size.unwrap_or(0));
        let span =
            |offset: u64, length: u64| start + offset.min(size) as usize..start + (offset + length).min(size) as usize;
        for initializer in initializers {
            match initializer {
                Initializer::Scalar { bit_offset, value } => {
                    let (offset, bit) = (bit_offset / 8, *bit_offset as u8 % 8);
                    let bytes = span(offset, u64::from(bit + value.ty.bits()).div_ceil(8));
                    if evaluate(m, value).and_then(|own| m.memory.write(bytes.start, bit, value.ty, own)).is_err() {
                        m.memory.obscure(bytes);
                    }
                }
                Initializer::Bytes { offset, bytes } => {
                    let own = span(*offset, bytes.len() as u64);
                    m.memory.put(own.start, &bytes[..own.len()]);
                }
                Initializer::Unknown { offset, size, .. } => m.memory.obscure(span(*offset, *size)),
            }
        }
    }
}

pub fn run(m: &mut Machine) -> Run {
    let (program, environment) = (m.program, m.environment);
    interrupts::set_mask(m, environment.starts_masked.into())?;
    fill_undefined(m)?;
    arguments::give(m, &environment.start[0], &[])?;
    for &function in program.constructors.iter().filter(|&&own| program[own].name != INITIALIZER_CHECKS) {
        calls::invoke(m, function, &[])?;
    }
    match &environment.schedule {
        &Schedule::Entry(entry) => {
            let parameters = program[entry].body.as_ref().map_or(&[][..], |body| &body.parameters);
            calls::activate(m, entry, |m| arguments::give(m, &environment.start[1], parameters), |_| Ok(()))?;
            if m.follows_leaks {
                leaks::check(m, program[entry].loc)?;
            }
            m.state.journal.iter_mut().for_each(|journal| journal.has_returned = true);
            Err(crate::library::exit(m))
        }
        Schedule::Steps { init, periodic } => {
            let step = |m: &mut Machine, function: FuncId| calls::invoke(m, function, &[]).map(drop);
            init.iter().try_for_each(|&function| step(m, function))?;
            while !periodic.is_empty() {
                let tick = m.state.ticks;
                statements::tick(m)?;
                environment.sampled.iter().try_for_each(|&variable| devices::sample(m, variable))?;
                periodic
                    .iter()
                    .filter(|own| tick % own.period == own.offset)
                    .try_for_each(|own| step(m, own.function))?;
            }
            Ok(())
        }
    }
}

/// A variable that no source defines may hold anything. A large one holds zeros.
fn fill_undefined(m: &mut Machine) -> Run {
    let program = m.program;
    for index in 0..m.layout.undefined.len() {
        let variable = m.layout.undefined[index];
        let leaves = leaves_of(program, variable)?;
        for leaf in leaves.iter().filter(|leaf| !leaf.is_volatile && !matches!(leaf.ty, Scalar::Pointer { .. })) {
            let name = |_: &_| format!("{}{}", program[variable].name, leaf.path);
            let number = m.draw((program[variable].loc, leaf.member), Range::of(leaf.ty), None)?;
            m.note(program[variable].loc, Channel::Start, number, name);
            let cell = Cell { base: Base::Variable(variable), bit: leaf.bit, ty: leaf.ty };
            store(m, m.start_of(variable), cell, number.into(), Stored::Number(number))?;
        }
    }
    Ok(())
}
