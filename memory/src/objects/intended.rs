//! Static arrays of integers that the program uses as the room for a struct, as a driver without a heap does.
//!
//! Such an array is laid out as that struct, so that the pointers in it stay whole when it is summarized or shared. Any
//! layout is sound.

use hashbrown::{HashMap, HashSet};
use sextant_ir::{
    Callee, Expr, ExprKind, Operand, Place, Program, Root, Scalar, Step, StmtKind, Storage, TypeId, TypeKind, VarId,
};

/// What a pointer is copied to. All members of one name are one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder<'p> {
    Variable(VarId),
    Member(&'p str),
}

fn holder(place: &Place) -> Option<Holder<'_>> {
    match place.steps.last() {
        Some(Step::Field { name, .. }) => Some(Holder::Member(name)),
        _ => place.as_variable().map(Holder::Variable),
    }
}

fn has_pointer(program: &Program, ty: TypeId) -> bool {
    match &program[ty].kind {
        TypeKind::Pointer { .. } => true,
        TypeKind::Array { element, .. } => has_pointer(program, *element),
        TypeKind::Record(record) => record.fields.iter().any(|field| has_pointer(program, field.ty)),
        _ => false,
    }
}

fn is_room(program: &Program, variable: VarId) -> bool {
    let own = &program[variable];
    let TypeKind::Array { element, .. } = program[own.ty].kind else { return false };
    matches!(program[element].kind, TypeKind::Arithmetic(Scalar::Int(_)))
        && matches!(&own.storage, Storage::Static(initializers) if initializers.is_empty())
        && own.is_address_taken
}

/// For each holder, and for each room as if it held its own address, the holders that get a copy, with their types.
type Copies<'p> = HashMap<Holder<'p>, Vec<(Holder<'p>, TypeId)>>;

fn source<'p>(program: &Program, value: &'p Expr) -> Option<Holder<'p>> {
    let is_first = |step: &Step| matches!(step, Step::Index { index, .. } if index.kind == ExprKind::Int(0));
    match &value.kind {
        _ if !matches!(value.ty, Scalar::Pointer { .. }) => None,
        ExprKind::Cast { operand, .. } => source(program, operand),
        ExprKind::Load(place) => holder(place),
        ExprKind::Address(place) => match place.root {
            Root::Variable(id) if is_room(program, id) && place.steps.iter().all(is_first) => {
                Some(Holder::Variable(id))
            }
            _ => None,
        },
        _ => None,
    }
}

fn copies(program: &Program) -> Copies<'_> {
    let mut all = Copies::new();
    for body in program.functions.iter().filter_map(|own| own.body.as_ref()) {
        body.block.walk(&mut |statement| {
            let mut add = |from: Option<_>, to: Option<_>, ty| {
                from.zip(to).into_iter().for_each(|(from, to)| all.entry(from).or_default().push((to, ty)));
            };
            match &statement.kind {
                StmtKind::Assign { place, value, .. } => add(source(program, value), holder(place), place.ty),
                StmtKind::Call(call) => {
                    let Callee::Direct(callee) = call.callee else { return };
                    let Some(callee) = &program[callee].body else { return };
                    for (argument, &parameter) in call.arguments.iter().zip(&callee.parameters) {
                        let Operand::Scalar(value) = &argument.value else { continue };
                        add(source(program, value), Some(Holder::Variable(parameter)), program[parameter].ty);
                    }
                    call.result.iter().for_each(|own| add(callee.result.map(Holder::Variable), holder(own), own.ty));
                }
                _ => {}
            }
        });
    }
    all
}

/// The one struct with pointers that fits in a room, and that its address comes to point to through untyped pointers.
fn struct_in(program: &Program, copies: &Copies, room: VarId) -> Option<TypeId> {
    let (mut pending, mut seen, mut found) = (vec![Holder::Variable(room)], HashSet::new(), HashSet::new());
    while let Some(from) = pending.pop() {
        for &(to, ty) in copies.get(&from).into_iter().flatten() {
            let TypeKind::Pointer { pointee, .. } = program[ty].kind else { continue };
            match program[pointee].kind {
                TypeKind::Void => pending.extend(seen.insert(to).then_some(to)),
                TypeKind::Record(_) => {
                    found.extend(Some(pointee).filter(|&own| Some(program[own].size) <= program[room].size))
                }
                _ => {}
            }
        }
    }
    let mut all = found.into_iter();
    all.next().filter(|&only| all.next().is_none() && has_pointer(program, only))
}

pub(crate) fn find(program: &Program) -> Vec<(VarId, TypeId)> {
    let rooms: Vec<VarId> = (0..program.variables.len() as u32).map(VarId).filter(|&id| is_room(program, id)).collect();
    let copies = if rooms.is_empty() { Copies::new() } else { copies(program) };
    rooms.into_iter().filter_map(|room| Some((room, struct_in(program, &copies, room)?))).collect()
}
