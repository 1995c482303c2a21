//! Weak symbols that no source defines. The linker leaves such a symbol null unless a library has it, so a test of its
//! address may go either way. It goes the same way each time.

use hashbrown::HashMap;
use sextant_ir::{
    Cond, Expr, ExprKind, Initializer, IntType, Place, Program, Rewrite, Root, Scalar, Space, Storage, Type, TypeId,
    TypeKind, VarId, Variable,
};

use crate::module::Entity;

const FLAG: Scalar = Scalar::Int(IntType::BYTE);

/// Replaces each test of such an address against null with a test of a constant of unknown value.
pub fn leave_undecided(program: &mut Program, missing: &[Entity]) {
    if missing.is_empty() {
        return;
    }
    let flag = Type { kind: TypeKind::Arithmetic(FLAG), size: 1, align: 1 };
    let ty = TypeId(program.types.iter().position(|own| *own == flag).unwrap_or(program.types.len()) as u32);
    program.types.extend((ty.index() == program.types.len()).then_some(flag));
    let mut flags = HashMap::new();
    for &entity in missing {
        let (name, loc) = match entity {
            Entity::Variable(id) => (format!("&{}", program[id].name), program[id].loc),
            Entity::Function(id) => (format!("&{}", program[id].name), program[id].loc),
        };
        let contents = Initializer::Unknown { offset: 0, size: 1, what: "whether the linker finds it".into() };
        flags.insert(entity, VarId(program.variables.len() as u32));
        let flag = Variable::synthetic(name, ty, (Some(1), 1), Storage::Static(vec![contents]), loc);
        program.variables.push(Variable { is_read_only: true, ..flag });
    }
    let mut tests = Tests { flags, ty };
    program.functions.iter_mut().filter_map(|own| own.body.as_mut()).for_each(|body| tests.block(&mut body.block));
}

struct Tests {
    flags: HashMap<Entity, VarId>,
    ty: TypeId,
}

fn addressed(expr: &Expr) -> Option<Entity> {
    match &expr.kind {
        ExprKind::Function(id) => Some(Entity::Function(*id)),
        ExprKind::Address(place) => place.as_variable().map(Entity::Variable),
        ExprKind::Cast { operand, .. } if expr.ty.bits() >= operand.ty.bits() => addressed(operand),
        _ => None,
    }
}

impl Tests {
    fn replace(&self, left: &mut Expr, right: &mut Expr) {
        let (address, null) = if left.kind == ExprKind::Int(0) { (right, left) } else { (left, right) };
        let flag = addressed(address).and_then(|entity| self.flags.get(&entity));
        if let (Some(&id), ExprKind::Int(0)) = (flag, &null.kind) {
            let (root, ty, scalar, loc) = (Root::Variable(id), self.ty, Some(FLAG), address.loc);
            let space = Space::Data;
            let place = Place {
                root,
                steps: Vec::new(),
                ty,
                scalar,
                is_volatile: false,
                is_atomic: false,
                space,
                unit: None,
                loc,
            };
            (*address, null.ty) = (Expr { kind: ExprKind::Load(place.into()), ty: FLAG, loc }, FLAG);
        }
    }
}

impl Rewrite for Tests {
    fn cond(&mut self, cond: &mut Cond) {
        cond.rewrite_parts(self);
        if let Cond::Test { left, right, .. } = cond {
            self.replace(left, right);
        }
    }

    fn expr(&mut self, expr: &mut Expr) {
        expr.rewrite_parts(self);
        if let ExprKind::Compare(_, left, right) = &mut expr.kind {
            self.replace(left, right);
        }
    }
}
