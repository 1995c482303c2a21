//! Expressions, for their value or for their effects alone.

use sextant_ir::{BinaryOp, Comparison, Cond, Expr, ExprKind, FloatKind, Loc, Scalar, TypeId};

use super::assign::Sink;
use super::build::{binary, folded, offset};
use super::call::Destination;
use super::{Lowerer, Value};
use crate::clang::Constant;
use crate::syntax::{Kind, Node, Unary, enclose_float};

impl<'u> Lowerer<'u> {
    pub(super) fn value(&mut self, node: &Node<'u>) -> Value {
        match node.kind {
            Kind::Constant => self.constant(node).map_or_else(|| self.unsupported(node), Value::Scalar),
            Kind::Function => {
                let function = self.function(node.cursor.referenced());
                Value::Scalar(Expr { kind: ExprKind::Function(function), ty: self.pointer(), loc: self.loc(node) })
            }
            Kind::Unary(Unary::Deref) if self.is_function(node) => self.value(node.first()),
            kind if kind.is_lvalue() => {
                let place = self.place(node);
                self.read_as(place, node)
            }
            Kind::ImplicitCast | Kind::Cast => self.conversion(node),
            Kind::Call => self.call(node, Destination::Temporary, None),
            Kind::Assign | Kind::CompoundAssign(_) | Kind::Unary(Unary::Step { .. }) => self.assignment(node, true),
            Kind::Unary(Unary::Address) => self.address_of(node),
            Kind::Unary(_) | Kind::Arithmetic(_) | Kind::Compare(_) if self.opaque_operand(node).is_some() => {
                self.unsupported(node)
            }
            Kind::Unary(Unary::Plus) => self.value(node.first()),
            Kind::Unary(Unary::Arithmetic(op)) => {
                let operand = self.scalar(node.first());
                let (ty, loc) = (operand.ty, self.loc(node));
                Value::Scalar(folded(ExprKind::Unary(op, operand.into()), ty, loc))
            }
            Kind::Unary(Unary::Not) => {
                let (operand, loc) = (self.scalar(node.first()), self.loc(node));
                Value::Scalar(self.compare_with_zero(Comparison::Eq, operand, loc))
            }
            Kind::Arithmetic(op) => Value::Scalar(self.arithmetic(op, node)),
            Kind::Compare(op) => {
                let (left, right) = self.both_operands(node);
                let loc = self.sources.operator(node, op.symbol());
                Value::Scalar(self.compare(op, left, right, loc))
            }
            Kind::Comma => {
                self.effects(node.first());
                self.value(node.last())
            }
            Kind::And | Kind::Or | Kind::Conditional => self.choice(node),
            Kind::OrElse => self.or_else(node),
            Kind::StatementExpression => {
                self.through_temporary(node, |this, sink| this.statement_expression(node, sink))
            }
            Kind::SizeOf => Value::Scalar(self.constant(node).unwrap_or_else(|| self.variable_size_of(node))),
            Kind::OffsetOf => match self.constant(node).or_else(|| self.variable_offset_of(node)) {
                Some(offset) => Value::Scalar(offset),
                None => self.unsupported(node),
            },
            Kind::LabelAddress => Value::Scalar(self.label_address(node)),
            Kind::VaArg => self.va_arg(node),
            Kind::Atomic => self.atomic(node),
            _ => self.unsupported(node),
        }
    }

    pub(super) fn effects(&mut self, node: &Node<'u>) {
        match node.kind {
            Kind::Assign | Kind::CompoundAssign(_) | Kind::Unary(Unary::Step { .. }) => {
                drop(self.assignment(node, false))
            }
            Kind::Call => {
                let value = self.call(node, Destination::Nowhere, None);
                self.discard(value, node);
            }
            Kind::Comma => {
                self.effects(node.first());
                self.effects(node.last());
            }
            Kind::And | Kind::Or => {
                let (cond, loc) = (self.cond(node.first()), self.loc(node));
                self.emit_choice(cond, loc, |this, holds| {
                    if holds == (node.kind == Kind::And) {
                        this.effects(node.last());
                    }
                });
            }
            Kind::Conditional => {
                let (cond, loc) = (self.cond(node.first()), self.loc(node));
                self.emit_choice(cond, loc, |this, holds| this.effects(arm(node, holds)));
            }
            Kind::StatementExpression => self.statement_expression(node, None),
            // The usual way to say that a variable is not used.
            _ if node.without_implicit_casts().kind == Kind::Variable => {}
            _ => {
                let value = self.value(node);
                self.discard(value, node);
            }
        }
    }

    pub(super) fn scalar(&mut self, node: &Node<'u>) -> Expr {
        let value = self.value(node);
        self.expect_scalar(value, node)
    }

    pub(super) fn expect_scalar(&mut self, value: Value, node: &Node<'u>) -> Expr {
        let Value::Scalar(expr) = value else {
            let what = format!("an operation on `{}`", node.cursor.ty().spelling());
            self.discard(value, node);
            return self.unknown_scalar(&what, self.int(), node);
        };
        expr
    }

    fn both_operands(&mut self, node: &Node<'u>) -> (Expr, Expr) {
        let left = self.operand(node.first(), &node.children[1..]);
        (self.expect_scalar(left, node.first()), self.scalar(node.last()))
    }

    /// Asks clang for the value of a node that has no effects and no checks.
    pub(super) fn constant(&mut self, node: &Node<'u>) -> Option<Expr> {
        let (ty, loc) = (self.type_of(node), self.loc(node));
        let ty = self.types.scalar(ty)?;
        let kind = match (node.cursor.evaluate(), ty) {
            (Some(Constant::Int(value)), _) => ExprKind::Int(ty.as_int()?.wrap(value)),
            (Some(Constant::Float(nearest)), Scalar::Float(FloatKind::Wide { .. })) if node.kind == Kind::Constant => {
                let (low, high) =
                    enclose_float(&node.cursor.first_token()).unwrap_or((nearest.next_down(), nearest.next_up()));
                ExprKind::Float { low, high }
            }
            (Some(Constant::Float(value)), Scalar::Float(_)) => ExprKind::Float { low: value, high: value },
            // `nullptr`
            (None, Scalar::Pointer { .. }) if node.kind == Kind::Constant => ExprKind::Int(0),
            _ => return None,
        };
        Some(Expr { kind, ty, loc })
    }

    fn arithmetic(&mut self, op: BinaryOp, node: &Node<'u>) -> Expr {
        let (left, right) = self.both_operands(node);
        let loc = self.sources.operator(node, op.symbol());
        match (left.ty == self.pointer(), right.ty == self.pointer()) {
            (false, false) => binary(op, left, right, loc),
            (true, false) => self.moved(left, op, right, node.first(), loc),
            (false, true) => self.moved(right, op, left, node.last(), loc),
            (true, true) => {
                let (pointee, ty) = (self.pointee_of(node.first()), self.type_of(node));
                let (count, stride) = self.extent_of(pointee, node);
                let kind = ExprKind::Difference { left: left.into(), right: right.into(), stride: stride.max(1) };
                let difference = Expr { kind, ty: self.types.scalar(ty).unwrap_or(self.ptrdiff_t()), loc };
                match count.map(|count| self.convert(count, difference.ty)) {
                    Some(count) => binary(BinaryOp::Div, difference, count, loc),
                    None => difference,
                }
            }
        }
    }

    /// `pointer + index` or `pointer - index`, where `pointer` is the value of `node`.
    pub(super) fn moved(&mut self, pointer: Expr, op: BinaryOp, index: Expr, node: &Node<'u>, loc: Loc) -> Expr {
        let pointee = self.pointee_of(node);
        let (index, stride) = self.scaled(index, pointee, node);
        offset(pointer, index, if op == BinaryOp::Sub { -stride } else { stride }, loc)
    }

    pub(super) fn pointee_of(&mut self, pointer: &Node<'u>) -> TypeId {
        let ty = self.type_of(pointer);
        self.types.pointee(ty).unwrap_or_else(|| self.types.void())
    }

    /// The kind of a cast follows from its two types. An lvalue has been read or has decayed by then.
    fn conversion(&mut self, node: &Node<'u>) -> Value {
        let (operand, ty) = (node.last(), self.type_of(node));
        self.bind_lengths(node.cursor.ty(), node.leading());
        if self.types.is_void(ty) {
            self.effects(operand);
            return Value::Void;
        }
        let value = match operand.kind {
            Kind::Call => self.call(operand, Destination::Temporary, Some(ty)),
            _ => self.value(operand),
        };
        self.converted(value, ty, node)
    }

    /// Converts a value to `ty`, explicitly if `node` is a cast of the source.
    pub(super) fn converted(&mut self, value: Value, ty: TypeId, node: &Node<'u>) -> Value {
        match (value, self.types.scalar(ty)) {
            (Value::Scalar(expr), Some(to)) if node.kind == Kind::Cast => {
                let loc = self.loc(node);
                Value::Scalar(self.cast(expr, to, true, loc))
            }
            (Value::Scalar(expr), Some(to)) => Value::Scalar(self.convert(expr, to)),
            (Value::Aggregate(place), None) if place.ty == ty => Value::Aggregate(place),
            (value, _) if node.kind == Kind::Cast && self.types.is_union(ty) => {
                let (union, member) = (self.temporary(ty, node), self.type_of(node.last()));
                self.emit_assign(self.overlay(union.clone(), 0, "", member), value, true);
                Value::Aggregate(union)
            }
            (value, _) => {
                let what =
                    self.opaque_operand(node).map_or("this conversion".into(), |ty| format!("converting `{ty}`"));
                self.discard(value, node);
                let result = self.unknown_place(&what, ty, node);
                self.read(result)
            }
        }
    }

    /// The value of a node that `store` puts in a sink, or for which it gets none if the node is `void`.
    fn through_temporary(&mut self, node: &Node<'u>, store: impl FnOnce(&mut Self, Option<&Sink<'_, 'u>>)) -> Value {
        let ty = self.type_of(node);
        if self.types.is_void(ty) {
            store(self, None);
            return Value::Void;
        }
        let result = self.temporary(ty, node);
        store(self, Some(&Sink::new(result.clone(), true)));
        self.read(result)
    }

    /// `&&`, `||` or `?:`.
    fn choice(&mut self, node: &Node<'u>) -> Value {
        match self.chooser(node) {
            Cond::Constant(holds) => self.chosen(node, holds),
            cond => self.through_temporary(node, |this, sink| this.store_choice(sink, cond, node)),
        }
    }

    /// The condition that decides the value of `&&`, `||` or `?:`.
    pub(super) fn chooser(&mut self, node: &Node<'u>) -> Cond {
        self.cond(if node.kind == Kind::Conditional { node.first() } else { node })
    }

    pub(super) fn chosen(&mut self, node: &Node<'u>, holds: bool) -> Value {
        match node.kind {
            Kind::Conditional => self.value(arm(node, holds)),
            _ => Value::Scalar(Expr::literal(holds.into(), self.int(), self.loc(node))),
        }
    }

    fn or_else(&mut self, node: &Node<'u>) -> Value {
        if self.opaque_operand(node).is_some() {
            return self.unsupported(node);
        }
        let (first, ty) = (self.scalar(node.first()), self.type_of(node));
        let first = self.pin(first, node.first());
        match self.is_nonzero(first.clone()) {
            Cond::Constant(true) => self.converted(Value::Scalar(first), ty, node),
            Cond::Constant(false) => self.value(node.last()),
            cond => self.through_temporary(node, |this, sink| {
                this.emit_choice(cond, first.loc, |this, holds| match sink {
                    Some(sink) if holds => this.store_value(sink, Value::Scalar(first.clone()), node),
                    _ if holds => {}
                    _ => this.store_or_discard(sink, node.last()),
                });
            }),
        }
    }
}

/// The arm of a `?:` that is taken when its condition holds, or does not.
pub fn arm<'a, 'u>(node: &'a Node<'u>, holds: bool) -> &'a Node<'u> {
    &node.children[if holds { 1 } else { 2 }]
}
