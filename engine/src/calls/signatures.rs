//! Whether a call passes its arguments and takes its result as the function that it reaches expects.

use sextant_channels::{Reach, Unreachable};
use sextant_ir::{AlarmKind, Call, FloatKind, FuncId, Listing, Loc, Program, Scalar, TypeId, TypeKind};
use sextant_memory::{Context, Failure};

/// No ABI passes a larger struct in registers.
const MAX_IN_REGISTERS: u64 = 64;

pub fn check(cx: &mut Context, call: &Call, function: FuncId, loc: Loc) -> Reach {
    let Some(fault) = mismatch(cx.program, call, function) else { return Ok(()) };
    let name = &cx.program[function].name;
    cx.findings.fail(AlarmKind::InvalidCall, loc, Failure::Certain, || format!("`{name}` is called {fault}"));
    Err(Unreachable)
}

/// The functions that a call through a pointer of unknown origin may reach with no error. Those of a vector table are
/// left to the processor.
pub fn fitting(program: &Program, call: &Call) -> Vec<FuncId> {
    let all = (0..).map(FuncId).zip(&program.functions);
    let taken = all.filter(|(_, own)| own.vector.listing == Listing::Elsewhere && own.body.is_some());
    let callable: Vec<_> =
        taken.map(|own| own.0).filter(|&function| mismatch(program, call, function).is_none()).collect();
    let has_its_type = |&&function: &&FuncId| {
        let signature = program.signature(function);
        signature.result == call.returns && signature.parameters.iter().eq(call.arguments.iter().map(|own| &own.ty))
    };
    // C allows only these. A program that has none casts its pointers.
    let typed: Vec<_> = callable.iter().filter(has_its_type).copied().collect();
    if typed.is_empty() { callable } else { typed }
}

/// The floats in a type, each with its offset. They decide which registers carry a struct.
fn floats(program: &Program, ty: TypeId, at: u64) -> Vec<(u64, u8)> {
    match &program[ty].kind {
        TypeKind::Arithmetic(float @ Scalar::Float(_)) => vec![(at, float.bits())],
        &TypeKind::Array { element, length } if program[element].size > 0 => (0..length.unwrap_or(0))
            .flat_map(|index| floats(program, element, at + index * program[element].size * 8))
            .collect(),
        TypeKind::Record(record) => {
            record.fields.iter().flat_map(|own| floats(program, own.ty, at + own.bit_offset)).collect()
        }
        _ => Vec::new(),
    }
}

/// Whether a value of one type arrives whole where the other is expected.
fn is_compatible(program: &Program, given: TypeId, expected: TypeId) -> bool {
    given == expected
        || match (program.scalar(given), program.scalar(expected)) {
            (Some(a), Some(b)) => {
                // One side extends a narrow integer by its own sign, and the other may rely on that.
                let sign = |ty: Scalar| ty.as_int().map(|int| int.signed && int.bits < program.target.int_bits);
                a.bits() == b.bits() && sign(a) == sign(b)
            }
            (None, None) => {
                let [a, b] = [given, expected].map(|ty| (program[ty].size, program[ty].kind == TypeKind::Void));
                a == b && (a.0 > MAX_IN_REGISTERS || floats(program, given, 0) == floats(program, expected, 0))
            }
            _ => false,
        }
}

/// Whether a result needs the caller's help even if it is not used: a hidden argument, or a pop of the x87's stack.
fn needs_caller(program: &Program, ty: TypeId) -> bool {
    match program[ty].kind {
        TypeKind::Arithmetic(Scalar::Float(kind)) => {
            program.target.is_x86() && (program.target.pointer_bits == 32 || matches!(kind, FloatKind::Wide { .. }))
        }
        ref kind => matches!(kind, TypeKind::Record(_)),
    }
}

fn mismatch(program: &Program, call: &Call, function: FuncId) -> Option<String> {
    let signature = program.signature(function);
    let (given, expected) = (call.arguments.len(), signature.parameters.len());
    if given < expected || given > expected && !signature.is_variadic {
        return Some(format!("with {given} arguments, and takes {expected}"));
    }
    let mut pairs = call.arguments.iter().zip(&signature.parameters);
    if let Some(index) = pairs.position(|(argument, &parameter)| !is_compatible(program, argument.ty, parameter)) {
        return Some(format!("with another type for argument {} than its definition has", index + 1));
    }
    if call.variadic_from != signature.is_variadic.then_some(expected) && !passes_variadics_alike(program, call) {
        return Some("through a type that does not have `...` where its definition does".to_owned());
    }
    let matters = call.result.is_some() || [signature.result, call.returns].iter().any(|&ty| needs_caller(program, ty));
    let is_misread = matters && !is_compatible(program, signature.result, call.returns);
    is_misread.then(|| "for another type of result than its definition has".to_owned())
}

/// The ABIs of x86, 32-bit Arm and RISC-V pass integers and pointers alike with and without `...`.
fn passes_variadics_alike(program: &Program, call: &Call) -> bool {
    let is_plain =
        |ty: TypeId| program[ty].kind == TypeKind::Void || program.scalar(ty).and_then(Scalar::as_int).is_some();
    let triple = &program.target.triple;
    let is_arm = program.target.pointer_bits == 32 && (triple.starts_with("arm") || triple.starts_with("thumb"));
    (program.target.is_x86() || is_arm || triple.starts_with("riscv"))
        && call.arguments.iter().map(|argument| argument.ty).chain([call.returns]).all(is_plain)
}
