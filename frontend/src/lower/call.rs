//! Calls.

use sextant_ir::{Argument, Call, Callee, Operand, Place, StmtKind, TypeId};

use super::{Lowerer, Value};
use crate::syntax::{Kind, Node, Unary};

/// Where the result of a call goes.
#[derive(Clone, Copy)]
pub enum Destination<'a> {
    Nowhere,
    Temporary,
    /// A whole variable with the representation of the result.
    Variable(&'a Place),
}

/// The function that a call names, through any `*` and `&`.
pub fn named_callee<'a, 'u>(call: &'a Node<'u>) -> Option<&'a Node<'u>> {
    let mut callee = call.first();
    while matches!(callee.kind, Kind::ImplicitCast | Kind::Unary(Unary::Deref | Unary::Address)) {
        callee = callee.first();
    }
    Some(callee).filter(|callee| callee.kind == Kind::Function)
}

impl<'u> Lowerer<'u> {
    /// Gives `Value::Void` if the result is already where it goes. `converted_to` is the type that it next gets.
    pub(super) fn call(&mut self, node: &Node<'u>, destination: Destination, converted_to: Option<TypeId>) -> Value {
        let callee = match named_callee(node).map(|name| name.cursor.referenced()) {
            Some(declaration) => {
                match self.builtin(&declaration.spelling(), node).or_else(|| self.intrinsic(declaration, node)) {
                    Some(value) => return value,
                    None => Callee::Direct(self.function(declaration)),
                }
            }
            None => {
                let pointer = self.operand(node.first(), &node.children[1..]);
                Callee::Indirect(self.expect_scalar(pointer, node.first()))
            }
        };
        let arguments = (1..node.children.len()).map(|index| self.argument(&node.children[index..])).collect();

        let mut returns = self.type_of(node);
        let is_untyped = self.types.pointee(returns).is_some_and(|pointee| self.types.is_void(pointee));
        let pointee = converted_to.and_then(|ty| self.types.pointee(ty));
        let result_pointee = pointee.filter(|&pointee| is_untyped && !self.types.is_void(pointee));
        let (result, value) = match destination {
            Destination::Variable(place) => {
                returns = place.ty;
                (Some(place.clone()), Value::Void)
            }
            Destination::Temporary if !self.types.is_void(returns) => {
                let temporary = self.temporary(returns, node);
                (Some(temporary.clone()), self.read(temporary))
            }
            _ => (None, Value::Void),
        };
        let loc = self.loc(node);
        self.emit(StmtKind::Call(Call { callee, arguments, result, returns, result_pointee }.into()), loc);
        value
    }

    /// Lowers the first of the arguments that are left.
    fn argument(&mut self, remaining: &[Node<'u>]) -> Argument {
        let (node, ty) = (&remaining[0], self.type_of(&remaining[0]));
        let value = match self.operand(node, &remaining[1..]) {
            Value::Aggregate(place) => return Argument { ty: place.ty, value: Operand::Aggregate(place) },
            value => self.expect_scalar(value, node),
        };
        let ty = if self.types.scalar(ty) == Some(value.ty) { ty } else { self.types.of_scalar(value.ty) };
        Argument { value: Operand::Scalar(value), ty }
    }
}
