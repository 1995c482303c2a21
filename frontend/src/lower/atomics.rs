//! The `__atomic_`, `__c11_atomic_` and `__sync_` builtins, as the sequential code that they amount to.

use sextant_ir::{BinaryOp, Comparison, Cond, Expr, ExprKind, IntType, Place, Scalar, StmtKind, UnaryOp};

use super::build::{binary, folded, load, offset};
use super::{Lowerer, Value};
use crate::syntax::Node;

/// An atomic object of scalar type.
struct Object<'a, 'u> {
    place: Place,
    ty: Scalar,
    pointer: &'a Node<'u>,
    operation: &'a Node<'u>,
}

/// `fetch_add` or `add_fetch`: the operator's word, and whether the result is the old value.
fn read_modify_write(name: &str) -> Option<(&str, bool)> {
    let name = name.replacen("_and_fetch", "_fetch", 1).replacen("fetch_and_", "fetch_", 1);
    let words = ["add", "sub", "and", "or", "xor", "nand"];
    words.into_iter().find_map(|word| {
        let gives_old = name.strip_prefix("fetch_") == Some(word);
        (gives_old || name.strip_suffix("_fetch") == Some(word)).then_some((word, gives_old))
    })
}

impl<'u> Lowerer<'u> {
    /// The builtins that clang treats as operators. It puts the memory order second.
    pub(super) fn atomic(&mut self, node: &Node<'u>) -> Value {
        let token = node.cursor.first_token();
        let (is_c11, name) = (token.starts_with("__c11"), token.split_once("atomic_").map_or("", |(_, name)| name));
        let stem = name.trim_end_matches("_n").trim_end_matches("_strong").trim_end_matches("_weak");
        let modification = read_modify_write(name);
        let is_known =
            modification.is_some() || matches!(stem, "init" | "load" | "store" | "exchange" | "compare_exchange");
        let Some(object) = node.children.first().filter(|_| is_known).and_then(|first| self.object(first, node)) else {
            return self.unsupported(node);
        };
        // The generic GNU forms take and give values through pointers.
        let is_indirect = !is_c11 && !name.ends_with("_n");
        let operands = &node.children[if stem == "init" { 1 } else { 2 }..];
        if stem != "init" {
            self.effects(&node.children[1]);
        }
        if let (Some(how), [operand]) = (modification, operands) {
            return Value::Scalar(self.modify(&object, how, operand, is_c11));
        }
        let input = |this: &mut Self, operand| {
            let value = if is_indirect { load(this.target_of(operand), object.ty) } else { this.scalar(operand) };
            this.pin(value, operand)
        };
        let (old, output) = match (stem, operands) {
            ("init" | "store", [value]) => {
                let value = input(self, value);
                self.emit_assign(object.place, Value::Scalar(value), false);
                return Value::Void;
            }
            ("load", output) => (self.snapshot(&object), output),
            ("exchange", [value, output @ ..]) => {
                let value = input(self, value);
                (self.exchange(&object, value), output)
            }
            ("compare_exchange", [expected, order, desired, weak @ ..]) => {
                let (expected, desired) = (self.target_of(expected), input(self, desired));
                [order].into_iter().chain(weak).for_each(|operand| self.effects(operand));
                let is_weak = name.ends_with("_weak") || weak.iter().any(|w| w.cursor.evaluate_integer() != Some(0));
                let (old, success) =
                    self.compare_and_swap(&object, load(expected.clone(), object.ty), desired, is_weak);
                self.emit_assign(expected, Value::Scalar(old), false);
                return Value::Scalar(success);
            }
            _ => return self.unsupported(node),
        };
        let Some(output) = output.first() else { return Value::Scalar(old) };
        let output = self.target_of(output);
        self.emit_assign(output, Value::Scalar(old), false);
        Value::Void
    }

    /// The builtins that clang treats as calls. It adds the size of the object to the name of a `__sync_` one.
    pub(super) fn atomic_call(&mut self, family: &str, name: &str, call: &Node<'u>) -> Option<Value> {
        let arguments = &call.children[1..];
        if name.ends_with("_fence") || name == "synchronize" {
            arguments.iter().for_each(|order| self.effects(order));
            return Some(Value::Void);
        }
        if name.ends_with("_lock_free") {
            return self.constant(call).map(Value::Scalar);
        }
        if family != "sync" && !matches!(name, "test_and_set" | "clear") {
            return None;
        }
        let name = name.trim_end_matches(|last: char| last.is_ascii_digit()).trim_end_matches('_');
        let (pointer, operands) = arguments.split_first()?;
        let object = if family == "sync" { self.object(pointer, call) } else { Some(self.flag(pointer, call)) };
        let Some(object) = object else { return Some(self.unsupported(call)) };
        let literal = |value| Expr::literal(value, object.ty, object.place.loc);
        Some(Value::Scalar(match (name, operands) {
            ("lock_release" | "clear", _) => {
                self.emit_assign(object.place.clone(), Value::Scalar(literal(0)), false);
                return Some(Value::Void);
            }
            ("test_and_set", _) => {
                let old = self.exchange(&object, literal(1));
                self.convert(old, Scalar::Bool)
            }
            ("lock_test_and_set" | "swap", [value, ..]) => {
                let value = self.pinned(value);
                self.exchange(&object, value)
            }
            ("bool_compare_and_swap" | "val_compare_and_swap", [expected, desired, ..]) => {
                let (expected, desired) = (self.pinned(expected), self.pinned(desired));
                let (old, success) = self.compare_and_swap(&object, expected, desired, false);
                if name.starts_with("bool") { success } else { old }
            }
            _ => match (read_modify_write(name), operands) {
                (Some(how), [operand, ..]) => self.modify(&object, how, operand, false),
                _ => return Some(self.unsupported(call)),
            },
        }))
    }

    fn target_of(&mut self, pointer: &Node<'u>) -> Place {
        let value = self.pinned(pointer);
        self.deref(value, pointer)
    }

    /// Emits nothing if the object is no scalar.
    fn object<'a>(&mut self, pointer: &'a Node<'u>, operation: &'a Node<'u>) -> Option<Object<'a, 'u>> {
        // The parameter's type adds `volatile`, and would make every read give any value.
        let pointer = pointer.without_implicit_casts();
        let pointee = self.pointee_of(pointer);
        let ty = self.types.scalar(pointee)?;
        Some(Object { place: Place { is_atomic: true, ..self.target_of(pointer) }, ty, pointer, operation })
    }

    /// The byte at a pointer of any type.
    fn flag<'a>(&mut self, pointer: &'a Node<'u>, operation: &'a Node<'u>) -> Object<'a, 'u> {
        let (pointer, ty) = (pointer.without_implicit_casts(), Scalar::Int(IntType::BYTE));
        let (whole, byte) = (self.target_of(pointer), self.types.of_scalar(ty));
        Object { place: Place { is_atomic: true, ..self.overlay(whole, 0, "", byte) }, ty, pointer, operation }
    }

    fn snapshot(&mut self, object: &Object<'_, 'u>) -> Expr {
        self.pin(load(object.place.clone(), object.ty), object.operation)
    }

    fn exchange(&mut self, object: &Object<'_, 'u>, value: Expr) -> Expr {
        let old = self.snapshot(object);
        self.emit_assign(object.place.clone(), Value::Scalar(value), false);
        old
    }

    /// Gives the old value and whether it was replaced.
    fn compare_and_swap(
        &mut self,
        object: &Object<'_, 'u>,
        expected: Expr,
        desired: Expr,
        is_weak: bool,
    ) -> (Expr, Expr) {
        let (old, loc, bool) = (self.snapshot(object), object.place.loc, self.types.of_scalar(Scalar::Bool));
        let success = self.temporary(bool, object.operation);
        let mut cond = self.is_nonzero(self.compare(Comparison::Eq, old.clone(), expected, loc));
        if is_weak {
            // It may fail for no reason.
            let luck = self.any_byte(object.operation);
            cond = Cond::And(cond.into(), self.is_nonzero(luck).into());
        }
        self.emit_choice(cond, loc, |this, holds| {
            if holds {
                this.emit_assign(object.place.clone(), Value::Scalar(desired.clone()), false);
            }
            this.emit_assign(success.clone(), Value::Scalar(Expr::literal(holds.into(), Scalar::Bool, loc)), true);
        });
        (old, load(success, Scalar::Bool))
    }

    /// A value that the program does not determine.
    pub(super) fn any_byte(&mut self, node: &Node<'u>) -> Expr {
        let scalar = Scalar::Int(IntType::BYTE);
        let ty = self.types.of_scalar(scalar);
        let byte = self.temporary(ty, node);
        self.emit(StmtKind::Asm { outputs: vec![byte.clone()], clobbers_memory: false }, byte.loc);
        load(byte, scalar)
    }

    /// Only the C11 forms scale what they add to a pointer.
    fn modify(&mut self, object: &Object<'_, 'u>, how: (&str, bool), operand: &Node<'u>, is_scaled: bool) -> Expr {
        let ((word, gives_old), loc) = (how, object.place.loc);
        let op = match word {
            "add" => BinaryOp::Add,
            "sub" => BinaryOp::Sub,
            "or" => BinaryOp::Or,
            "xor" => BinaryOp::Xor,
            _ => BinaryOp::And,
        };
        let (operand, old) = (self.pinned(operand), self.snapshot(object));
        let new = match object.ty.as_int() {
            _ if object.ty == self.pointer() && matches!(op, BinaryOp::Add | BinaryOp::Sub) => {
                let pointee = self.pointee_of(object.pointer);
                let size = self.types.pointee(pointee).filter(|_| is_scaled).map_or(1, |ty| self.types[ty].size.max(1));
                let stride = if op == BinaryOp::Sub { -(size as i64) } else { size as i64 };
                offset(old.clone(), self.convert(operand, self.ptrdiff_t()), stride, loc)
            }
            // Atomic arithmetic wraps, so it is done in a type where it cannot overflow.
            Some(int) => {
                let wide = Scalar::Int(IntType { bits: if int.bits <= 32 { 64 } else { 128 }, signed: int.bits <= 64 });
                let mut new = binary(op, self.convert(old.clone(), wide), self.convert(operand, wide), loc);
                if word == "nand" {
                    new = folded(ExprKind::Unary(UnaryOp::Complement, new.into()), wide, loc);
                }
                self.cast(new, object.ty, true, loc)
            }
            None => binary(op, old.clone(), self.convert(operand, object.ty), loc),
        };
        self.emit_assign(object.place.clone(), Value::Scalar(new.clone()), false);
        if gives_old { old } else { new }
    }
}
