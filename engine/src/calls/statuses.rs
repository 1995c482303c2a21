//! Functions that return a status and write through a pointer. What they write belongs to the sign of what they return.

use sextant_ir::{Body, FuncId, Program, TypeKind, VarId};
use sextant_memory::cells::reader::Reader;
use sextant_memory::{Context, Machine, Memory};

/// How many outcomes are told apart: a negative result, zero, and any other.
pub const OUTCOMES: usize = 3;
pub const ANY_OUTCOME: u32 = 2;

/// The parameters through which a function with a status may give more results.
pub fn outputs<'p>(program: &'p Program, body: &'p Body) -> impl Iterator<Item = VarId> + 'p {
    let has_status = body.result.and_then(|own| program.scalar(program[own].ty)?.as_int()).is_some();
    let is_output =
        |own: VarId| matches!(program[program[own].ty].kind, TypeKind::Pointer { pointee_is_const: false, .. });
    body.parameters.iter().copied().filter(move |&own| has_status && is_output(own))
}

/// The outcome of the outermost activation of a function, which has just returned.
pub fn outcome(cx: &mut Context, function: FuncId, body: &Body, memory: &mut Memory) -> u32 {
    let Some(result) = body.result.filter(|_| outputs(cx.program, body).next().is_some()) else { return ANY_OUTCOME };
    let (base, ty) = (cx.bases.in_activation(function, 0, result), cx.program.scalar(cx.program[result].ty));
    let (m, ty) = (&mut Machine::new(memory, cx), ty.expect("a status is an integer"));
    let stored = Reader::of(m, base).stored_at(0, ty);
    match stored.into_datum(m, ty).value.filter(|own| own.targets.is_none()).map(|own| m.facts(own.term).range()) {
        Some(range) if range.hi < 0 => 0,
        Some(range) if range.as_exact() == Some(0) => 1,
        _ => ANY_OUTCOME,
    }
}
