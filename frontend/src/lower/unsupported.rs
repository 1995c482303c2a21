//! Constructs that are not modelled. Each becomes a statement that says so, and what it may touch.

use sextant_ir::{Expr, Loc, Place, Scalar, StmtKind, TypeId, TypeKind};

use super::build::load;
use super::{Lowerer, Value};
use crate::syntax::{Kind, Node};

impl<'u> Lowerer<'u> {
    pub(super) fn emit_unsupported(&mut self, what: &str, writes: Vec<Place>, loc: Loc) {
        self.emit(StmtKind::Unsupported { what: what.into(), writes, pointers: Vec::new() }, loc);
    }

    /// A temporary with any value, for a part of `node` that is not modelled.
    pub(super) fn unknown_place(&mut self, what: &str, ty: TypeId, node: &Node<'u>) -> Place {
        let result = self.temporary(ty, node);
        self.emit_unsupported(what, vec![result.clone()], result.loc);
        result
    }

    pub(super) fn unknown_scalar(&mut self, what: &str, scalar: Scalar, node: &Node<'u>) -> Expr {
        let ty = self.types.of_scalar(scalar);
        load(self.unknown_place(what, ty, node), scalar)
    }

    /// Evaluates the operands of `node`, and takes it to write its result, its lvalues and what its pointers reach.
    pub(super) fn unsupported(&mut self, node: &Node<'u>) -> Value {
        let what = self.describe_construct(node);
        let (mut writes, mut pointers) = (Vec::new(), Vec::new());
        for operand in node.children.iter().filter(|child| child.cursor.is_expression()) {
            match operand.kind {
                Kind::String => {}
                kind if kind.is_lvalue() && node.kind.has_effects() => writes.push(self.place(operand)),
                _ => match self.value(operand) {
                    Value::Scalar(pointer) if pointer.ty == self.pointer() => pointers.push(pointer),
                    value => self.discard(value, operand),
                },
            }
        }
        let (ty, loc) = (self.type_of(node), self.loc(node));
        let result = (!self.types.is_void(ty)).then(|| self.temporary(ty, node));
        writes.extend(result.clone());
        self.emit(StmtKind::Unsupported { what, writes, pointers }, loc);
        result.map_or(Value::Void, |result| self.read(result))
    }

    /// The spelling of a type that is not modelled, if the node or one of its operands has one.
    pub(super) fn opaque_operand(&mut self, node: &Node<'u>) -> Option<String> {
        node.children.iter().chain([node]).find_map(|part| {
            let ty = self.type_of(part);
            if let TypeKind::Opaque(spelling) = &self.types[ty].kind { Some(spelling.clone()) } else { None }
        })
    }

    fn describe_construct(&mut self, node: &Node<'u>) -> String {
        match self.opaque_operand(node) {
            Some(spelling) => format!("an operation on `{spelling}`"),
            None => format!("`{}`", self.sources.name(node)),
        }
    }
}
