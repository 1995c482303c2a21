//! Types of variable size.
//!
//! Where such a type is written, its length goes into a variable of its own, because the expression may change later.

use clang_sys::{
    CXType_ConstantArray, CXType_FunctionNoProto, CXType_FunctionProto, CXType_Pointer, CXType_VariableArray,
};
use sextant_ir::{AssertionKind, BinaryOp, Comparison, Expr, ExprKind, Loc, StmtKind, TypeId};

use super::build::{binary, load};
use super::{Lowerer, Value};
use crate::clang::ClangType;
use crate::syntax::{Kind, Node};

impl<'u> Lowerer<'u> {
    /// Evaluates the lengths that are written in a type. `sizes` are its expressions, innermost first.
    pub(super) fn bind_lengths(&mut self, ty: ClangType<'u>, mut sizes: &[Node<'u>]) {
        let mut ty = ty.canonical();
        while let [inner @ .., size] = sizes {
            ty = match ty.kind() {
                CXType_FunctionProto | CXType_FunctionNoProto => ty.result(),
                CXType_ConstantArray => {
                    sizes = inner;
                    ty.target()
                }
                CXType_VariableArray => {
                    let id = self.types.of(ty);
                    // It comes from a typedef or a `typeof`, and so do all the types in it.
                    if self.frame.lengths.contains_key(&id) {
                        return;
                    }
                    self.bind_length(id, size);
                    sizes = inner;
                    ty.target()
                }
                kind if kind == CXType_Pointer || ty.is_array() => ty.target(),
                _ => return,
            }
            .canonical();
        }
    }

    fn bind_length(&mut self, array: TypeId, size: &Node<'u>) {
        let (length, loc) = (self.pinned(size), self.loc(size));
        let cond = self.is_nonzero(self.compare_with_zero(Comparison::Gt, length.clone(), loc));
        self.emit(StmtKind::Assert { cond, kind: AssertionKind::ArrayLength }, loc);
        let (name, ty) = (self.sources.name(size), self.types.of_scalar(self.size_t()));
        let variable = self.add_variable(name, ty, loc);
        self.add_to_scope(variable);
        self.emit_assign(self.place_of(variable, loc), Value::Scalar(length), true);
        self.frame.lengths.insert(array, variable);
    }

    /// The size of a type, as a count that is known at run time, if any, of units of a constant size.
    ///
    /// As in GNU C, `void` and functions take one byte.
    pub(super) fn extent_of(&mut self, mut ty: TypeId, node: &Node<'u>) -> (Option<Expr>, u64) {
        let mut count: Option<Expr> = None;
        while let Some((element, _)) = self.types.array(ty).filter(|_| self.types.has_variable_size(ty)) {
            let loc = self.loc(node);
            let length = match self.frame.lengths.get(&ty) {
                Some(&variable) => load(self.place_of(variable, loc), self.size_t()),
                None => self.unknown_scalar("the length of this variable-length array", self.size_t(), node),
            };
            count = Some(count.into_iter().fold(length, |inner, outer| binary(BinaryOp::Mul, outer, inner, loc)));
            ty = element;
        }
        (count, if self.types.is_void(ty) || self.types.is_function(ty) { 1 } else { self.types[ty].size })
    }

    /// An index and a constant stride that move by `index` elements.
    pub(super) fn scaled(&mut self, index: Expr, element: TypeId, node: &Node<'u>) -> (Expr, i64) {
        let (count, unit) = self.extent_of(element, node);
        let Some(count) = count else { return (index, unit as i64) };
        let (loc, [index, count]) = (index.loc, [index, count].map(|factor| self.convert(factor, self.ptrdiff_t())));
        (binary(BinaryOp::Mul, index, count, loc), unit as i64)
    }

    /// In bytes, as a `size_t`.
    pub(super) fn size_of(&mut self, ty: TypeId, node: &Node<'u>) -> Expr {
        let ((count, unit), loc) = (self.extent_of(ty, node), self.loc(node));
        match count {
            Some(count) => self.times(count, unit, loc),
            None => Expr::literal(unit.into(), self.size_t(), loc),
        }
    }

    fn times(&self, count: Expr, unit: u64, loc: Loc) -> Expr {
        if unit == 1 {
            count
        } else {
            binary(BinaryOp::Mul, count, Expr::literal(unit.into(), self.size_t(), loc), loc)
        }
    }

    pub(super) fn variable_size_of(&mut self, node: &Node<'u>) -> Expr {
        let ty = match &node.children[..] {
            [operand] if operand.cursor.ty().is_array() => {
                // C evaluates the operand, but `p = malloc(sizeof *p)` must not count as a use of `p`.
                if operand.has_effects || operand.kind != Kind::Variable && has_cast(operand) {
                    self.place(operand);
                }
                Some(operand.cursor.ty())
            }
            sizes => node.cursor.measured_type().inspect(|&ty| self.bind_lengths(ty, sizes)),
        };
        match ty.map(|ty| self.types.of(ty)) {
            Some(ty) => self.size_of(ty, node),
            None => self.unknown_scalar("the size of a variable-length type", self.size_t(), node),
        }
    }

    /// An `offsetof` with an index that is not constant.
    pub(super) fn variable_offset_of(&mut self, node: &Node<'u>) -> Option<Expr> {
        let first = node.children.iter().position(|child| child.kind == Kind::FieldName)?;
        let mut ty = self.types.of(node.children[first].cursor.referenced().parent().ty());
        let (loc, size_t) = (self.loc(node), self.size_t());
        let mut offset = Expr { kind: ExprKind::Int(0), ty: size_t, loc };
        for part in &node.children[first..] {
            let bytes = if part.kind == Kind::FieldName {
                let path = self.types.path(ty, part.cursor.referenced())?;
                let mut bits = 0;
                for index in path {
                    let member = &self.types.members(ty)?[index];
                    (ty, bits) = (member.ty, bits + member.bit_offset);
                }
                Expr::literal((bits / 8).into(), size_t, loc)
            } else {
                ty = self.types.array(ty)?.0;
                let index = self.pinned(part);
                self.times(self.convert(index, size_t), self.types[ty].size, loc)
            };
            offset = binary(BinaryOp::Add, offset, bytes, loc);
        }
        Some(offset)
    }
}

/// A cast may be where a length is written.
fn has_cast(node: &Node) -> bool {
    node.kind == Kind::Cast || node.children.iter().any(has_cast)
}
