//! The directives of `<sextant.h>`, variadic arguments, and the builtins that need no call.

use sextant_ir::{
    AssertionKind, BinaryOp, Comparison, Cond, Expr, ExprKind, IntType, Loc, Place, Root, Scalar, StmtKind,
};

use super::build::{binary, load};
use super::call::named_callee;
use super::{Lowerer, Value};
use crate::clang::Cursor;
use crate::syntax::{Kind, Node, string_units};

impl<'u> Lowerer<'u> {
    /// Lowers a call of `name`, unless it is an ordinary one.
    pub(super) fn builtin(&mut self, name: &str, call: &Node<'u>) -> Option<Value> {
        let (family, name) = name.strip_prefix("__")?.split_once('_')?;
        match family {
            "builtin" => self.compiler_builtin(name, call),
            "sextant" => {
                let (kind, loc) = (self.directive(name, call)?, self.loc(call));
                self.emit(kind, loc);
                Some(Value::Void)
            }
            "sync" | "atomic" | "c11" => self.atomic_call(family, name, call),
            _ => None,
        }
    }

    /// Lowers a call of a vendor's intrinsic or of another analyzer's directive, unless the unit defines the function.
    pub(super) fn intrinsic(&mut self, callee: Cursor<'u>, call: &Node<'u>) -> Option<Value> {
        let (name, loc) = (callee.spelling(), self.loc(call));
        match (name.as_str(), &call.children[1..]) {
            // Its usual body calls `abort` or does nothing: the call is the error.
            ("reach_error" | "__VERIFIER_error", []) => {
                self.emit(StmtKind::Assert { cond: Cond::Constant(false), kind: AssertionKind::Directive }, loc);
            }
            _ if !name.starts_with(['_', 'F']) || self.is_defined(callee) => return None,
            ("__VERIFIER_assume", [condition]) => {
                let cond = self.cond(condition);
                self.emit(StmtKind::Assume(cond), loc);
            }
            ("__VERIFIER_assert", [condition]) => {
                let cond = self.cond(condition);
                self.emit(StmtKind::Assert { cond, kind: AssertionKind::Directive }, loc);
            }
            ("__sextant_log_all", [_, operands @ ..]) => self.show_each(operands, loc),
            (_, operands) if name.starts_with("Frama_C_show_each") => self.show_each(operands, loc),
            _ => return self.masking_intrinsic(&name, call),
        }
        let returns = self.type_of(call);
        Some(self.types.scalar(returns).map_or(Value::Void, |ty| Value::Scalar(Expr::literal(0, ty, loc))))
    }

    fn show_each(&mut self, operands: &[Node<'u>], loc: Loc) {
        for operand in operands {
            if let Value::Scalar(value) = self.value(operand.without_implicit_casts()) {
                let text = self.sources.name(operand);
                self.emit(StmtKind::Show { value, text }, loc);
            }
        }
    }

    fn directive(&mut self, name: &str, call: &Node<'u>) -> Option<StmtKind> {
        Some(match (name, &call.children[1..]) {
            ("assume", [condition]) => StmtKind::Assume(self.cond(condition)),
            ("assert", [condition]) => StmtKind::Assert { cond: self.cond(condition), kind: AssertionKind::Directive },
            ("tick", []) => StmtKind::Tick,
            ("show", [text @ .., operand]) => {
                // The header's macro passes the text. Without the header there is only the operand.
                let text = match text.first().map(Node::without_implicit_casts) {
                    Some(text) if text.kind == Kind::String => {
                        let bytes: Vec<_> = string_units(&text.cursor.spelling(), 1).iter().map(|&u| u as u8).collect();
                        String::from_utf8_lossy(&bytes).into_owned()
                    }
                    _ => self.sources.name(operand),
                };
                StmtKind::Show { value: self.scalar(operand.without_implicit_casts()), text }
            }
            _ => return None,
        })
    }

    pub(super) fn is_branch_hint(call: &Node) -> bool {
        call.children.len() > 2
            && named_callee(call).is_some_and(|callee| callee.cursor.spelling().starts_with("__builtin_expect"))
    }

    fn compiler_builtin(&mut self, name: &str, call: &Node<'u>) -> Option<Value> {
        let arguments = &call.children[1..];
        let value = match (name, arguments) {
            ("expect" | "expect_with_probability" | "unpredictable", [value, hints @ ..]) => {
                hints.iter().for_each(|hint| self.effects(hint));
                self.scalar(value)
            }
            // Their operands are not evaluated.
            ("constant_p" | "classify_type", _) => {
                self.constant(call).unwrap_or_else(|| Expr::literal(0, self.int(), self.loc(call)))
            }
            ("object_size" | "dynamic_object_size", [_, mode]) => self.constant(call).unwrap_or_else(|| {
                let is_lower_bound = mode.cursor.evaluate_integer().is_some_and(|mode| mode & 2 != 0);
                let unknown = if is_lower_bound { 0 } else { self.machine.target.size().max() };
                Expr::literal(unknown, self.size_t(), self.loc(call))
            }),
            ("assume", _) => return Some(Value::Void),
            ("va_start" | "stdarg_start" | "c23_va_start" | "va_end" | "va_copy", [list, rest @ ..]) => {
                self.va_operation(name, list, rest, call);
                return Some(Value::Void);
            }
            (_, [left, right]) if name.starts_with("is") => self.quiet_comparison(name, left, right, call)?,
            (_, [left, right, result]) if name.ends_with("_overflow") => {
                self.checked_arithmetic(name, [left, right], result, call)?
            }
            _ if is_special_float(name) => self.constant(call)?,
            _ => return None,
        };
        Some(Value::Scalar(value))
    }

    fn quiet_comparison(&mut self, name: &str, left: &Node<'u>, right: &Node<'u>, call: &Node<'u>) -> Option<Expr> {
        let op = match name {
            "isgreater" => Comparison::Gt,
            "isgreaterequal" => Comparison::Ge,
            "isless" | "islessgreater" => Comparison::Lt,
            "islessequal" => Comparison::Le,
            "isunordered" => Comparison::Ne,
            _ => return None,
        };
        let ([a, b], loc) = ([left, right].map(|operand| self.pinned(operand)), self.loc(call));
        let compare = |op, left: &Expr, right: &Expr| self.compare(op, left.clone(), right.clone(), loc);
        Some(match name {
            "islessgreater" => binary(BinaryOp::Or, compare(op, &a, &b), compare(op, &b, &a), loc),
            "isunordered" => binary(BinaryOp::Or, compare(op, &a, &a), compare(op, &b, &b), loc),
            _ => compare(op, &a, &b),
        })
    }

    pub(super) fn pinned(&mut self, node: &Node<'u>) -> Expr {
        let value = self.scalar(node);
        self.pin(value, node)
    }

    /// `__builtin_add_overflow` and its kin compute in a type that holds every result.
    fn checked_arithmetic(
        &mut self,
        name: &str,
        operands: [&Node<'u>; 2],
        result: &Node<'u>,
        call: &Node<'u>,
    ) -> Option<Expr> {
        let operations = [("add", BinaryOp::Add), ("sub", BinaryOp::Sub), ("mul", BinaryOp::Mul)];
        let (_, op) = operations.into_iter().find(|(word, _)| name.contains(word))?;
        let types = [self.type_of(operands[0]), self.type_of(operands[1]), self.pointee_of(result)];
        let [Some(left), Some(right), Some(stored)] =
            types.map(|ty| self.types.scalar(ty)?.as_int().filter(|int| int.bits <= 64))
        else {
            let unknown = self.unsupported(call);
            return Some(self.expect_scalar(unknown, call));
        };
        let bits = if left.bits.max(right.bits) <= 32 { 64 } else { 128 };
        let wide = IntType { bits, signed: op != BinaryOp::Mul || left.signed || right.signed };
        let (ty, loc) = (Scalar::Int(wide), self.loc(call));
        let [left, right] = operands.map(|operand| self.pinned(operand)).map(|operand| self.convert(operand, ty));
        let exact = self.pin(binary(op, left, right, loc), call);
        let pointer = self.scalar(result);
        let place = self.deref(pointer, result);
        let wrapped = self.cast(exact.clone(), place.scalar?, true, loc);
        self.emit_assign(place, Value::Scalar(wrapped), false);
        let beyond = |op, bound| self.compare(op, exact.clone(), Expr::literal(bound, ty, loc), loc);
        let below = beyond(Comparison::Lt, stored.min().max(wide.min()));
        let above = beyond(Comparison::Gt, stored.max().min(wide.max()));
        Some(self.convert(binary(BinaryOp::Or, below, above, loc), Scalar::Bool))
    }

    /// The pointer that is laid over the start of a `va_list`.
    fn va_cursor(&mut self, list: &Node<'u>) -> Place {
        let (ty, loc) = (self.types.of_scalar(self.pointer()), self.loc(list));
        let place = if self.machine.va_list_is_array {
            let pointer = self.scalar(list);
            match pointer.kind {
                ExprKind::Address(place) => *place,
                _ => return self.rooted(Root::Deref { pointer: pointer.into(), align: 1 }, ty, loc),
            }
        } else {
            self.place(list.without_implicit_casts())
        };
        if place.scalar == Some(self.pointer()) { place } else { self.overlay(place, 0, "", ty) }
    }

    fn va_operation(&mut self, name: &str, list: &Node<'u>, rest: &[Node<'u>], call: &Node<'u>) {
        let (cursor, loc) = (self.va_cursor(list), self.loc(call));
        match (name, rest) {
            ("va_end", _) => self.emit(StmtKind::Forget(cursor), loc),
            ("va_copy", [source]) => {
                let source = load(self.va_cursor(source), self.pointer());
                self.emit_assign(cursor, Value::Scalar(source), false);
            }
            _ => self.emit(StmtKind::VaStart { cursor }, loc),
        }
    }

    pub(super) fn va_arg(&mut self, node: &Node<'u>) -> Value {
        self.bind_lengths(node.cursor.ty(), node.leading());
        let (cursor, ty) = (self.va_cursor(node.last()), self.type_of(node));
        let result = self.temporary(ty, node);
        self.emit(StmtKind::VaArg { cursor, result: result.clone() }, result.loc);
        self.read(result)
    }
}

fn is_special_float(name: &str) -> bool {
    let suffixes = ["inf", "huge_val", "nans", "nan"].map(|stem| name.strip_prefix(stem));
    suffixes.iter().any(|suffix| matches!(suffix, Some("" | "f" | "l" | "f128")))
}
