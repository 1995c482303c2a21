//! What the declared type of an object says of some of its bits.

use sextant_ir::{Program, TypeId, TypeKind};

use crate::objects::grid::Grid;

/// A write at more offsets than this counts for all bits from its first to its last.
const ENUMERATED: u64 = 256;

/// Whether a type has a `const` member in the bits `from..to`. In a union another member may be the one in use.
pub(crate) fn has_const(program: &Program, ty: TypeId, from: u64, to: u64) -> bool {
    match &program[ty].kind {
        _ if from >= to => false,
        TypeKind::Array { element, .. } if program[*element].size > 0 => {
            let stride = program[*element].size * 8;
            let (first, end) = (from % stride, (from % stride).saturating_add(to - from));
            has_const(program, *element, first, end.min(stride))
                || has_const(program, *element, 0, end.saturating_sub(stride).min(first))
        }
        TypeKind::Record(record) if !record.is_union => record.fields.iter().any(|field| {
            let bits = program.scalar(field.ty).map_or(program[field.ty].size * 8, |own| own.bits().into());
            let (from, to) = (from.saturating_sub(field.bit_offset), to.saturating_sub(field.bit_offset).min(bits));
            from < to && (field.is_const || has_const(program, field.ty, from, to))
        }),
        _ => false,
    }
}

/// The same for `width` bits at any offset of a grid.
pub(crate) fn has_const_on(program: &Program, ty: TypeId, grid: &Grid, width: u64) -> bool {
    let repeats = matches!(program[ty].kind, TypeKind::Array { element, .. }
        if grid.unit().is_multiple_of(program[element].size * 8));
    match grid.count() {
        _ if repeats => has_const(program, ty, grid.start, grid.start + width),
        ..=ENUMERATED => grid.offsets().any(|at| has_const(program, ty, at, at + width)),
        _ => has_const(program, ty, grid.start, grid.last() + width),
    }
}

/// The type of the scalar that starts at a bit, and whether it lies in an array. Nothing is known in a union.
pub(crate) fn scalar_at(program: &Program, ty: TypeId, at: u64) -> Option<(TypeId, bool)> {
    match &program[ty].kind {
        TypeKind::Array { element, .. } => {
            scalar_at(program, *element, at.checked_rem(program[*element].size * 8)?).map(|found| (found.0, true))
        }
        TypeKind::Record(record) if !record.is_union => {
            let field = record.fields.iter().rfind(|field| field.bit_offset <= at)?;
            scalar_at(program, field.ty, at - field.bit_offset)
        }
        _ => (at == 0 && program.scalar(ty).is_some()).then_some((ty, false)),
    }
}

/// Whether a type is another, or has it as an element or a member at any depth.
pub(crate) fn contains(program: &Program, ty: TypeId, part: TypeId) -> bool {
    match (&program[ty].kind, &program[part].kind) {
        _ if ty == part => true,
        (TypeKind::Array { element, .. }, _) => contains(program, *element, part),
        // Two units may know more or less of the types that its members point to.
        (TypeKind::Record(own), TypeKind::Record(other)) if !own.name.is_empty() && own.name == other.name => true,
        (TypeKind::Record(record), _) => record.fields.iter().any(|field| contains(program, field.ty, part)),
        _ => false,
    }
}
