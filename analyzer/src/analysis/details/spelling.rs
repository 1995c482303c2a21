//! The text of an access, with the cast that makes it one to a piece of an object. The IR keeps no cast of a pointer.

use sextant_ir::{Expr, ExprKind, Place, Program, Root, Step, TypeId, TypeKind};

pub fn access_text(program: &Program, place: &Place) -> String {
    let declared = match &place.root {
        Root::Variable(variable) => Some(program[*variable].ty),
        Root::Deref { pointer, .. } => pointee(program, pointer),
    };
    let is_address = matches!(&place.root, Root::Deref { pointer, .. } if matches!(pointer.kind, ExprKind::Int(_)));
    let differs = |ty: TypeId| place.unit.is_none() && program.scalar(ty) != place.scalar;
    let is_cast = is_address || declared.is_some_and(differs);
    let cast = || format!("({} *)", program.type_text(place.ty));
    let operand = |pointer: &Expr| match pointer.kind {
        ExprKind::Offset { .. } => format!("({})", program.expr_text(pointer)),
        _ => program.expr_text(pointer),
    };
    match (&place.root, &place.steps[..]) {
        (Root::Deref { pointer, .. }, []) if is_cast => format!("*{}{}", cast(), operand(pointer)),
        (Root::Deref { pointer, .. }, [Step::Index { index, length: None, stride: 0.. }]) if is_cast => {
            format!("({}{})[{}]", cast(), operand(pointer), program.expr_text(index))
        }
        _ if declared.and_then(|ty| reached(program, ty, place)).is_some_and(differs) => {
            format!("*{}&{}", cast(), program.place_text(place))
        }
        _ => program.place_text(place),
    }
}

/// What a pointer is declared to point to.
fn pointee(program: &Program, pointer: &Expr) -> Option<TypeId> {
    match &pointer.kind {
        ExprKind::Address(place) => match program[place.ty].kind {
            TypeKind::Array { element, .. } => Some(element),
            _ => Some(place.ty),
        },
        ExprKind::Load(place) => match program[place.ty].kind {
            TypeKind::Pointer { pointee, .. } => Some(pointee),
            _ => None,
        },
        ExprKind::Offset { pointer, .. } => pointee(program, pointer),
        _ => None,
    }
}

/// The declared type of what the steps of a place lead to, if they fit the type of its root.
fn reached(program: &Program, root: TypeId, place: &Place) -> Option<TypeId> {
    let is_offset =
        matches!((&place.root, place.steps.first()), (Root::Deref { .. }, Some(Step::Index { length: None, .. })));
    place.steps.iter().skip(is_offset.into()).try_fold(root, |ty, step| match (step, &program[ty].kind) {
        (Step::Index { .. }, TypeKind::Array { element, .. }) => Some(*element),
        (Step::Field { name, .. }, TypeKind::Record(record)) if !name.is_empty() => {
            record.fields.iter().find(|field| *field.name == **name).map(|field| field.ty)
        }
        _ => None,
    })
}
