//! Assignments, increments, and storing a value without a temporary.

use sextant_ir::{BinaryOp, Cond, Expr, Loc, Place, Root, Scalar, Step, Storage, TypeId};

use super::build::{binary, load};
use super::call::Destination;
use super::expr::arm;
use super::{Lowerer, Value};
use crate::syntax::{Kind, Node, Unary};

/// Where a value goes, and the casts that it passes on the way.
#[derive(Clone)]
pub struct Sink<'a, 'u> {
    place: Place,
    /// The type that a bit-field is declared with, or else that of the place.
    declared: TypeId,
    initializes: bool,
    /// Outermost first.
    casts: Vec<&'a Node<'u>>,
}

impl Sink<'_, '_> {
    pub fn new(place: Place, initializes: bool) -> Self {
        Sink { declared: place.ty, place, initializes, casts: Vec::new() }
    }

    pub fn declared_as(self, declared: TypeId) -> Self {
        Sink { declared, ..self }
    }
}

fn is_plain_variable(place: &Place) -> bool {
    place.as_variable().is_some() && !place.is_volatile
}

/// Whether a node, perhaps under casts, would need a temporary for its value.
fn needs_temporary(node: &Node) -> bool {
    match node.kind {
        Kind::ImplicitCast | Kind::Cast => node.children.len() == 1 && needs_temporary(node.first()),
        kind => matches!(kind, Kind::Call | Kind::And | Kind::Or | Kind::Conditional | Kind::StatementExpression),
    }
}

impl<'u> Lowerer<'u> {
    /// Evaluates `node` into a sink.
    pub(super) fn store<'a>(&mut self, sink: &Sink<'a, 'u>, node: &'a Node<'u>) {
        match node.kind {
            Kind::ImplicitCast | Kind::Cast if needs_temporary(node) => {
                let mut sink = sink.clone();
                sink.casts.push(node);
                self.store(&sink, node.first());
            }
            Kind::Call => self.store_call(sink, node),
            Kind::And | Kind::Or | Kind::Conditional if is_plain_variable(&sink.place) => {
                let cond = self.chooser(node);
                self.store_choice(Some(sink), cond, node);
            }
            Kind::StatementExpression if is_plain_variable(&sink.place) => self.statement_expression(node, Some(sink)),
            _ => {
                let value = self.value(node);
                self.store_value(sink, value, node);
            }
        }
    }

    pub(super) fn store_or_discard<'a>(&mut self, sink: Option<&Sink<'a, 'u>>, node: &'a Node<'u>) {
        match sink {
            Some(sink) => self.store(sink, node),
            None => self.effects(node),
        }
    }

    pub(super) fn store_value(&mut self, sink: &Sink<'_, 'u>, mut value: Value, node: &Node<'u>) {
        for cast in sink.casts.iter().rev() {
            let ty = self.type_of(cast);
            value = self.converted(value, ty, cast);
        }
        let value = self.converted(value, sink.declared, node);
        self.emit_assign(sink.place.clone(), value, sink.initializes);
    }

    pub(super) fn store_choice<'a>(&mut self, sink: Option<&Sink<'a, 'u>>, cond: Cond, node: &'a Node<'u>) {
        let loc = self.loc(node);
        self.emit_choice(cond, loc, |this, holds| match sink {
            Some(sink) if node.kind != Kind::Conditional => {
                let truth = this.chosen(node, holds);
                this.store_value(sink, truth, node);
            }
            _ => this.store_or_discard(sink, arm(node, holds)),
        });
    }

    fn store_call(&mut self, sink: &Sink<'_, 'u>, node: &Node<'u>) {
        let returns = self.type_of(node);
        let mut types: Vec<_> = sink.casts.iter().rev().map(|cast| self.type_of(cast)).collect();
        types.push(sink.place.ty);
        let scalar = self.types.scalar(returns);
        let is_unchanged = types.iter().all(|&ty| ty == returns || scalar.is_some() && self.types.scalar(ty) == scalar);
        // The linker may find that a variable of another unit has another type, and then it is not a whole one.
        let is_own = sink.place.as_variable().is_some_and(|id| self.variable(id).storage != Storage::Undefined);
        let destination = match is_unchanged && is_own && !sink.place.is_volatile {
            true => Destination::Variable(&sink.place),
            false => Destination::Temporary,
        };
        // A builtin gives its value back, whatever the destination.
        match self.call(node, destination, Some(types[0])) {
            Value::Void => {}
            value => self.store_value(sink, value, node),
        }
    }

    /// `=`, `op=`, `++` or `--`.
    pub(super) fn assignment(&mut self, node: &Node<'u>, is_used: bool) -> Value {
        let (target, source) = (node.first(), node.last());
        let is_swizzle = target.kind == Kind::UnknownExpression;
        if is_swizzle || node.kind != Kind::Assign && self.opaque_operand(node).is_some() {
            return self.unsupported(node);
        }
        let mut place = self.place(target);
        if node.children.len() == 2 && target.has_effects && source.has_effects {
            self.pin_place(&mut place, target, |_| true);
        }
        if node.kind != Kind::Assign {
            // The place is evaluated twice, and two reads of a volatile object may differ.
            self.pin_place(&mut place, target, |part| part.loads_any(|read| read.is_volatile));
        }
        let declared = self.type_of(target);
        let value = match (node.kind, place.scalar) {
            (Kind::Unary(Unary::Step { op, is_postfix: true }), Some(ty)) if is_used => {
                return self.postfix(place, ty, op, node);
            }
            (Kind::Unary(Unary::Step { op, .. }), Some(ty)) => self.stepped(load(place.clone(), ty), op, node),
            (Kind::CompoundAssign(op), Some(ty)) => {
                let right = self.scalar(source);
                let loc = self.sources.operator(node, &format!("{}=", op.symbol()));
                self.updated(load(place.clone(), ty), op, right, target, loc)
            }
            _ if !is_used || self.can_be_read_back(&place) => {
                let sink = Sink::new(place, false).declared_as(declared);
                self.store(&sink, source);
                return if is_used { self.read_as(sink.place, target) } else { Value::Void };
            }
            _ => self.value(source),
        };
        if !is_used || self.can_be_read_back(&place) {
            self.emit_assign(place.clone(), value, false);
            return if is_used { self.read_as(place, target) } else { Value::Void };
        }
        let stored = self.converted(value, place.ty, node);
        let stored = self.hold(stored, place.ty, node);
        self.emit_assign(place, stored.clone(), false);
        self.converted(stored, declared, node)
    }

    /// Whether reading a place just after a write gives what was written, also to the analysis. A test of the
    /// assignment's value then tells something about the place itself.
    fn can_be_read_back(&self, place: &Place) -> bool {
        let stays = match &place.root {
            Root::Variable(_) => true,
            Root::Deref { pointer, .. } => !pointer.loads_any(|read| !self.is_private(read)),
        };
        stays && !place.is_volatile && place.steps.iter().all(|step| matches!(step, Step::Field { .. }))
    }

    fn postfix(&mut self, place: Place, ty: Scalar, op: BinaryOp, node: &Node<'u>) -> Value {
        let can_wait = is_plain_variable(&place) && self.frame.deferred.is_some();
        let old = if can_wait { place.clone() } else { self.temporary(place.ty, node) };
        if !can_wait {
            self.emit_assign(old.clone(), self.read(place.clone()), true);
        }
        let new = self.stepped(load(old.clone(), ty), op, node);
        let update = self.collect(|this| this.emit_assign(place, new, false)).statements;
        match &mut self.frame.deferred {
            Some(deferred) if can_wait => deferred.extend(update),
            _ => self.frame.statements.extend(update),
        }
        self.read_as(old, node.first())
    }

    /// The new value of the operand of `++` or `--`.
    fn stepped(&mut self, old: Expr, op: BinaryOp, node: &Node<'u>) -> Value {
        let (declared, loc) = (self.declared_scalar(node.first(), old.ty), self.loc(node));
        let ty = if old.ty == self.pointer() { self.int() } else { self.promoted(old.ty, declared) };
        self.updated(old, op, Expr::literal(1, ty, loc), node.first(), loc)
    }

    /// `old op right`, converted to the type of `target`. Clang has converted `right` to the type of the operation.
    fn updated(&mut self, old: Expr, op: BinaryOp, right: Expr, target: &Node<'u>, loc: Loc) -> Value {
        if old.ty == self.pointer() {
            return Value::Scalar(self.moved(old, op, right, target, loc));
        }
        let declared = self.declared_scalar(target, old.ty);
        let ty = if matches!(op, BinaryOp::Shl | BinaryOp::Shr) { self.promoted(old.ty, declared) } else { right.ty };
        if ty == self.pointer() {
            return Value::Scalar(self.unknown_scalar("adding a pointer to an integer in place", declared, target));
        }
        Value::Scalar(self.convert(binary(op, self.convert(old, ty), right, loc), declared))
    }

    fn declared_scalar(&mut self, target: &Node<'u>, stored: Scalar) -> Scalar {
        let ty = self.type_of(target);
        self.types.scalar(ty).unwrap_or(stored)
    }
}
