//! C's operators and conversions on abstract values. Which checks each has is in [`sextant_ir::scalars`].

use sextant_channels::value::{FloatRange, IntRange};
use sextant_channels::{Facts, FloatOp, Node, Reach, Sort, Term};
use sextant_ir::{AlarmKind, BinaryOp, Expr, FloatKind, IntType, Program, Scalar, UnaryOp};

use crate::evaluation::{checks, rounding};
use crate::findings::alarms::tense;
use crate::findings::message::{Figures, Message};
use crate::state::addresses;
use crate::state::machine::Machine;
use crate::state::value::Value;

/// One operator of the program, applied in one state.
pub struct Operation<'m, 'a, 'p> {
    m: &'m mut Machine<'a, 'p>,
    expr: &'m Expr,
}

impl<'m, 'a, 'p> Operation<'m, 'a, 'p> {
    #[inline]
    pub fn of(m: &'m mut Machine<'a, 'p>, expr: &'m Expr) -> Self {
        Operation { m, expr }
    }

    pub fn unary(&mut self, op: UnaryOp, operand: &Value) -> Reach<Value> {
        let operand = operand.as_number(self.m, self.expr.ty);
        let Some(ty) = self.expr.ty.as_int() else {
            return Ok(self.m.node(Node::FloatUnary(FloatOp::Negate, operand), self.m.cx.terms.sort(operand)).into());
        };
        let result = self.m.node(Node::Unary(op, operand), Sort::Int);
        Ok(if op == UnaryOp::Complement { self.m.wrap(result, ty) } else { self.checked(result, ty) }.into())
    }

    pub fn binary(&mut self, op: BinaryOp, texts: [&Expr; 2], values: [Value; 2]) -> Reach<Value> {
        if let Some(address) = addresses::arithmetic(self.m, op, &values, self.expr.ty) {
            return Ok(address);
        }
        let (left, mut right) = (values[0].as_number(self.m, texts[0].ty), values[1].as_number(self.m, texts[1].ty));
        if op.divides() {
            right = rounding::divisor_in_mode(self.m, right);
            checks::check_divisor(self.m, right, texts[1], self.expr.loc)?;
        }
        let term = match self.expr.ty {
            Scalar::Float(kind) => self.float_binary(op, left, right, kind),
            _ if op.shifts() => self.shift(op, [left, right], texts),
            _ => self.int_binary(op, left, right),
        };
        self.m.inhabited(term).map(Value::from)
    }

    pub(crate) fn int_binary(&mut self, op: BinaryOp, left: Term, right: Term) -> Term {
        let ty = self.expr.ty.as_int().expect("an integer operation");
        let result = self.m.math(op, left, right);
        if op.divides() {
            checks::check_trap(self.m, [left, right], ty, self.expr.loc);
        }
        match op.must_fit(ty) {
            Some(own) if own == op => return self.checked(result, ty),
            Some(quotient) if self.m.facts(right).range().contains(-1) => {
                let quotient = self.m.math(quotient, left, right);
                self.checked(quotient, ty);
            }
            _ => {}
        }
        self.m.wrap(result, ty)
    }

    /// The result of an integer operation in its type. After an overflow every run goes on, with the wrapped value.
    fn checked(&mut self, result: Term, ty: IntType) -> Term {
        checks::fit(self.m, result, ty, ty.overflow(), self.expr.loc, |program| {
            format!("`{}`", program.expr_text(self.expr))
        })
    }

    fn shift(&mut self, op: BinaryOp, [value, count]: [Term; 2], texts: [&Expr; 2]) -> Term {
        let ty = self.expr.ty.as_int().expect("an integer operation");
        let counts = IntRange::new(0, ty.greatest_shift());
        if let Some(failure) = self.m.status(count, &Facts::within(counts)) {
            let facts = self.m.facts(count);
            self.m.alarm(AlarmKind::InvalidShift, self.expr.loc, failure, |program| {
                Message::new(failure, Figures::Value(facts), |failure| {
                    let (count, verb) = (program.expr_text(texts[1]), tense(failure, "may be", "is"));
                    format!("shift count `{count}` {verb} outside {counts}")
                })
            });
            if op == BinaryOp::Shl {
                // The runs with a valid count may fail in other ways.
                let valid = self.m.some_int(facts.range().meet(counts));
                if !self.m.facts(valid).is_empty() {
                    let either = self.m.some_int(IntRange::ZERO.join(self.m.facts(value).range()));
                    self.shift(op, [either, valid], texts);
                }
            }
            return self.m.unknown(self.expr.ty).term;
        }
        let result = self.m.math(op, value, count);
        if op.must_fit(ty).is_none() {
            return self.m.wrap(result, ty);
        }
        if let Some(failure) = self
            .m
            .status(value, &Facts::within(IntRange::NON_NEGATIVE))
            .filter(|_| !self.m.cx.settings.accepts_negative_shifts)
        {
            let facts = self.m.facts(value);
            self.m.alarm(AlarmKind::InvalidShift, self.expr.loc, failure, |program| {
                Message::new(failure, Figures::Value(facts), |failure| {
                    let (value, verb) = (program.expr_text(texts[0]), tense(failure, "may be", "is"));
                    format!("`{value}` is shifted left and {verb} negative")
                })
            });
        }
        self.checked(result, ty)
    }

    pub(crate) fn float_binary(&mut self, op: BinaryOp, left: Term, right: Term, kind: FloatKind) -> Term {
        let in_mode = rounding::binary_in_mode(self.m, self.expr, op, [left, right], kind);
        let result =
            in_mode.map_or_else(|| self.m.node(Node::FloatBinary(op, left, right), Sort::Float(kind)), |own| own.0);
        if !checks::is_finite(self.m, result) {
            let operands = [self.m.sharp(left).floats(), self.m.sharp(right).floats()];
            let mut outcome = in_mode.map_or_else(|| operands[0].binary(op, operands[1], kind), |own| own.1);
            // The runs that divide zero by zero have stopped already.
            outcome.invalid &= op != BinaryOp::Div || operands.iter().all(|operand| operand.has_infinity());
            // A square is never a product of zero and an infinity.
            let [first, second] = [left, right].map(|own| self.m.cx.terms.node(own));
            outcome.invalid &= !(op == BinaryOp::Mul && matches!(first, Node::Var(_)) && first == second);
            checks::check_float(self.m, result, outcome, &operands, self.expr.loc, |program| {
                format!("`{}`", program.expr_text(self.expr))
            });
        }
        result
    }

    pub fn cast(&mut self, operand: &Expr, value: Value) -> Reach<Value> {
        let name = |program: &Program| format!("`{}`", program.expr_text(operand));
        if value.targets.is_some()
            && let Some(address) = value.converted(self.m, operand.ty, self.expr.ty)
        {
            return Ok(address);
        }
        let number = value.as_number(self.m, operand.ty);
        let term = match (operand.ty, self.expr.ty) {
            (from, Scalar::Float(kind)) => {
                let in_mode = rounding::conversion_in_mode(self.m, number, kind);
                let result = in_mode.map_or_else(|| self.m.node(Node::Round(number), Sort::Float(kind)), |own| own.0);
                if !checks::is_finite(self.m, result) {
                    let (source, outcome) = match (from, self.m.sharp(number)) {
                        (Scalar::Float(from), Facts::Float(range)) => (range, range.convert(from, kind)),
                        (_, facts) => (FloatRange::finite(FloatKind::F64), FloatRange::from_int(facts.range(), kind)),
                    };
                    let outcome = in_mode.map_or(outcome, |own| own.1);
                    checks::check_float(self.m, result, outcome, &[source], self.expr.loc, |p| {
                        format!("converting {}", name(p))
                    });
                }
                result
            }
            (Scalar::Float(_), to) => checks::truncate(self.m, number, to, self.expr.loc, name),
            (Scalar::Pointer { .. }, to) | (_, to @ Scalar::Pointer { .. }) => {
                self.m.wrap(number, to.as_int().expect("no float"))
            }
            (_, to) => {
                checks::fit(self.m, number, to.as_int().expect("no float"), AlarmKind::Narrowing, self.expr.loc, name)
            }
        };
        self.m.inhabited(term).map(Value::from)
    }
}
