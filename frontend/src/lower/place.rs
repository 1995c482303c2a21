//! Lvalues.

use sextant_ir::{Expr, ExprKind, Place, Root, Step, StmtKind};

use super::{Lowerer, Value};
use crate::syntax::{Kind, Node, Unary};

impl<'u> Lowerer<'u> {
    /// The object that a node designates. A value that is no lvalue gets a temporary.
    pub(super) fn place(&mut self, node: &Node<'u>) -> Place {
        let mut place = match node.kind {
            Kind::Variable => {
                let (variable, loc) = (self.variable_of(node.cursor.referenced()), self.loc(node));
                return Place { is_atomic: node.cursor.ty().is_atomic(), ..self.place_of(variable, loc) };
            }
            Kind::String => return self.string(node),
            Kind::CompoundLiteral => return self.compound_literal(node),
            Kind::Member => self.member(node).0,
            Kind::Subscript => self.subscript(node),
            Kind::Unary(Unary::Deref) => {
                let pointer = self.scalar(node.first());
                Place { loc: self.loc(node), ..self.deref(pointer, node.first()) }
            }
            Kind::Unary(half @ (Unary::Real | Unary::Imaginary)) => self.complex_half(node, half),
            _ => return self.materialized(node),
        };
        place.is_volatile = node.cursor.ty().is_volatile();
        place.is_atomic = node.cursor.ty().is_atomic();
        place
    }

    fn materialized(&mut self, node: &Node<'u>) -> Place {
        match self.value(node) {
            Value::Aggregate(place) => place,
            value => {
                let ty = self.type_of(node);
                let temporary = self.temporary(ty, node);
                self.emit_assign(temporary.clone(), value, true);
                temporary
            }
        }
    }

    /// The value of the place that `node` designates. That of a bit-field has the type that it was declared with.
    pub(super) fn read_as(&mut self, place: Place, node: &Node<'u>) -> Value {
        let declared = self.type_of(node);
        match (self.read(place), self.types.scalar(declared)) {
            (Value::Scalar(value), Some(ty)) => Value::Scalar(self.convert(value, ty)),
            (value, _) => value,
        }
    }

    pub(super) fn is_function(&mut self, node: &Node<'u>) -> bool {
        node.kind == Kind::Function
            || node.kind == Kind::Unary(Unary::Deref) && {
                let pointee = self.pointee_of(node.first());
                self.types.is_function(pointee)
            }
    }

    pub(super) fn address_of(&mut self, node: &Node<'u>) -> Value {
        if self.is_function(node.first()) {
            return self.value(node.first());
        }
        let place = self.place(node.first());
        let (mut address, loc) = (self.address(place), self.loc(node));
        if matches!(address.kind, ExprKind::Address(_)) {
            address.loc = loc;
        }
        Value::Scalar(address)
    }

    /// `*pointer`, where `pointer` is the value of `node`.
    pub(super) fn deref(&mut self, pointer: Expr, node: &Node<'u>) -> Place {
        let (ty, written) = (self.pointee_of(node), node.cursor.ty().target());
        match pointer.kind {
            ExprKind::Address(place) if place.as_variable().is_some() && place.ty == ty && !written.is_volatile() => {
                *place
            }
            // A cast may have vanished from between the two, and then the sum alone has to be aligned.
            ExprKind::Offset { pointer, index, stride } if stride.unsigned_abs() == self.types[ty].size => {
                let step = Step::Index { index: *index, stride, length: None };
                let first = self.plain_deref(*pointer, node);
                Place { is_volatile: written.is_volatile(), ..self.part(first, step, ty) }
            }
            _ => Place { is_volatile: written.is_volatile(), ..self.plain_deref(pointer, node) },
        }
    }

    fn plain_deref(&mut self, pointer: Expr, node: &Node<'u>) -> Place {
        let (ty, loc) = (self.pointee_of(node), self.loc(node));
        let pointer = self.convert(pointer, self.pointer());
        self.rooted(Root::Deref { pointer: pointer.into(), align: node.cursor.ty().target().align() }, ty, loc)
    }

    /// Also tells whether the member is an array that may be used beyond its length.
    fn member(&mut self, node: &Node<'u>) -> (Place, bool) {
        let (base, base_type) = (node.first(), self.type_of(node.first()));
        let mut place = match self.types.pointee(base_type) {
            Some(_) => {
                let pointer = self.scalar(base);
                self.deref(pointer, base)
            }
            None => self.place(base),
        };
        let Some(path) = self.types.path(place.ty, node.cursor.referenced()) else {
            let ty = self.types.of(node.cursor.ty());
            return (self.unknown_place("a member of a padded atomic struct", ty, node), false);
        };
        let mut is_flexible = false;
        for index in path {
            let member = &self.types.members(place.ty).expect("a path leads through records")[index];
            is_flexible = member.is_flexible;
            place = self.part(place, member.step(), member.ty);
        }
        (place, is_flexible)
    }

    fn subscript(&mut self, node: &Node<'u>) -> Place {
        let last_type = self.type_of(node.last());
        let is_reversed = self.types.pointee(last_type).is_some();
        let (base, index) = if is_reversed { (node.last(), node.first()) } else { (node.first(), node.last()) };
        let (mut array, length) = self.indexed(base, node);
        if base.has_effects && index.has_effects {
            self.pin_place(&mut array, base, |_| true);
        }
        let base_type = self.type_of(base);
        let element = self.types.pointee(base_type).unwrap_or_else(|| self.types.of(node.cursor.ty()));
        let index = self.scalar(index);
        let (index, stride) = self.scaled(index, element, node);
        self.part(array, Step::Index { index, stride, length }, element)
    }

    /// The array, the vector or the target of the pointer that `subscript` indexes, and its length.
    fn indexed(&mut self, base: &Node<'u>, subscript: &Node<'u>) -> (Place, Option<u64>) {
        let (lvalue, base_type) = (base.without_implicit_casts(), self.type_of(base));
        if self.types.is_opaque(base_type) {
            let element = self.type_of(subscript);
            return (self.place(lvalue), self.types[base_type].size.checked_div(self.types[element].size));
        }
        let pointer = if lvalue.kind.is_lvalue() {
            let (place, is_flexible) = match lvalue.kind {
                Kind::Member if lvalue.cursor.ty().is_array() => self.member(lvalue),
                _ => (self.place(lvalue), false),
            };
            if let Some((_, length)) = self.types.array(place.ty) {
                return (place, length.filter(|_| !is_flexible));
            }
            self.expect_scalar(self.read(place), base)
        } else {
            self.scalar(base)
        };
        (self.plain_deref(pointer, base), None)
    }

    fn complex_half(&mut self, node: &Node<'u>, half: Unary) -> Place {
        let (whole, ty) = (self.place(node.first()), self.type_of(node));
        match half {
            Unary::Real if whole.ty == ty => whole,
            Unary::Real => self.overlay(whole, 0, "real", ty),
            _ if whole.ty != ty => self.overlay(whole, self.types[ty].size, "imag", ty),
            _ => {
                let zero = self.temporary(ty, node);
                self.emit(StmtKind::Zero(zero.clone()), zero.loc);
                zero
            }
        }
    }
}
