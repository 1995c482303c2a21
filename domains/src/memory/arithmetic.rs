//! Arithmetic and conversions, with their checks and what goes on after each alarm.

use sextant_channels::value::{FloatOutcome, FloatRange, IntRange};
use sextant_channels::{Facts, FloatOp, Node, Reach, Sort, Term};
use sextant_ir::{AlarmKind, BinaryOp, Comparison, Expr, FloatKind, IntType, Loc, Program, Scalar, UnaryOp};

use super::machine::tense;
use super::{Machine, Value};
use crate::findings::Failure;

fn misfit(name: String, failure: Failure, ty: IntType, facts: &Facts) -> String {
    let (verb, sign) = (tense(failure, "may not", "does not"), if ty.signed { "a signed" } else { "an unsigned" });
    format!("{name} {verb} fit in {sign} {}-bit integer: {}", ty.bits, it_is(facts))
}

/// "it is 3" or "it is in [0, 9]".
pub fn it_is(facts: &Facts) -> String {
    match facts {
        Facts::Int(ints) => {
            ints.range.as_exact().map_or_else(|| format!("it is in {}", ints.range), |v| format!("it is {v}"))
        }
        Facts::Float(range) => range.as_exact().map_or_else(|| format!("it is in {range}"), |v| format!("it is {v:?}")),
    }
}

impl Machine<'_, '_> {
    pub(super) fn unary(&mut self, expr: &Expr, op: UnaryOp, operand: &Value) -> Reach<Value> {
        let operand = self.number(operand, expr.ty);
        let Some(ty) = expr.ty.as_int() else {
            return Ok(self.node(Node::FloatUnary(FloatOp::Negate, operand), self.cx.terms.sort(operand)).into());
        };
        let result = self.node(Node::Unary(op, operand), Sort::Int);
        Ok(if op == UnaryOp::Complement { self.wrap(result, ty) } else { self.checked(result, ty, expr) }.into())
    }

    pub(super) fn binary(&mut self, expr: &Expr, op: BinaryOp, texts: [&Expr; 2], values: [Value; 2]) -> Reach<Value> {
        if let Some(address) = self.address_arithmetic(op, &values, expr.ty) {
            return Ok(address);
        }
        let (left, mut right) = (self.number(&values[0], texts[0].ty), self.number(&values[1], texts[1].ty));
        if matches!(op, BinaryOp::Div | BinaryOp::Rem) {
            right = self.divisor_in_mode(right);
            self.check_divisor(right, texts[1], expr.loc)?;
        }
        let term = match expr.ty {
            Scalar::Float(kind) => self.float_binary(expr, op, left, right, kind),
            _ if matches!(op, BinaryOp::Shl | BinaryOp::Shr) => self.shift(expr, op, [left, right], texts),
            _ => self.int_binary(expr, op, left, right),
        };
        self.inhabited(term).map(Value::from)
    }

    fn int_binary(&mut self, expr: &Expr, op: BinaryOp, left: Term, right: Term) -> Term {
        let ty = expr.ty.as_int().expect("an integer operation");
        let result = self.math(op, left, right);
        match op {
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul => return self.checked(result, ty, expr),
            BinaryOp::Div if ty.signed => return self.checked(result, ty, expr),
            BinaryOp::Rem if ty.signed && self.facts(right).range().contains(-1) => {
                // C leaves the remainder undefined when the quotient overflows.
                let quotient = self.math(BinaryOp::Div, left, right);
                self.checked(quotient, ty, expr);
            }
            _ => {}
        }
        self.wrap(result, ty)
    }

    /// The result of an integer operation in its type. After an overflow every run goes on, with the wrapped value.
    fn checked(&mut self, result: Term, ty: IntType, expr: &Expr) -> Term {
        let kind = if ty.signed { AlarmKind::SignedOverflow } else { AlarmKind::UnsignedWrap };
        self.fit(result, ty, kind, expr.loc, |program| format!("`{}`", program.expr_text(expr)))
    }

    /// `term` in the range of `ty`, with an alarm of `kind` if that changes it.
    pub fn fit(
        &mut self,
        term: Term,
        ty: IntType,
        kind: AlarmKind,
        loc: Loc,
        name: impl FnOnce(&Program) -> String,
    ) -> Term {
        if self.fits(term, ty) {
            return term;
        }
        let facts = self.facts(term);
        let failure = Failure::certain_if(facts.range().meet(IntRange::of(ty)).is_empty());
        let cause = if self.cx.checks(kind) { self.diagnosis(term) } else { String::new() };
        self.alarm(kind, loc, failure, |program| misfit(name(program), failure, ty, &facts) + &cause);
        self.node(Node::Wrap(ty, term), Sort::Int)
    }

    fn check_divisor(&mut self, divisor: Term, text: &Expr, loc: Loc) -> Reach {
        let has_zero = |facts: Facts| match facts {
            Facts::Int(facts) => facts.contains(0),
            Facts::Float(range) => range.contains_zero(),
        };
        if !has_zero(self.facts(divisor)) || !has_zero(self.sharp(divisor)) {
            return Ok(());
        }
        let (facts, zero) = (self.facts(divisor), self.zero(text.ty));
        let is_zero = self.node(Node::Compare(Comparison::Eq, divisor, zero), Sort::Int);
        if let Some(failure) = self.status(is_zero, &Facts::int(0)) {
            self.alarm(AlarmKind::DivisionByZero, loc, failure, |program| match failure {
                Failure::Certain => format!("divisor `{}` is zero", program.expr_text(text)),
                Failure::Possible => format!("divisor `{}` may be zero: {}", program.expr_text(text), it_is(&facts)),
            });
        }
        self.guard(is_zero, &Facts::int(0))
    }

    pub fn zero(&mut self, ty: Scalar) -> Term {
        match ty {
            Scalar::Float(_) => self.constant(Facts::Float(FloatRange::exact(0.0)), ty),
            _ => self.int(0),
        }
    }

    fn shift(&mut self, expr: &Expr, op: BinaryOp, [value, count]: [Term; 2], texts: [&Expr; 2]) -> Term {
        let ty = expr.ty.as_int().expect("an integer operation");
        let counts = IntRange::new(0, i128::from(ty.bits) - 1);
        if let Some(failure) = self.status(count, &Facts::within(counts)) {
            let facts = self.facts(count);
            self.alarm(AlarmKind::InvalidShift, expr.loc, failure, |program| {
                let (count, verb) = (program.expr_text(texts[1]), tense(failure, "may be", "is"));
                format!("shift count `{count}` {verb} outside {counts}: {}", it_is(&facts))
            });
            if op == BinaryOp::Shl {
                // The runs with a valid count may fail in other ways.
                let valid = self.some_int(facts.range().meet(counts));
                if !self.facts(valid).is_empty() {
                    let either = self.some_int(IntRange::ZERO.join(self.facts(value).range()));
                    self.shift(expr, op, [either, valid], texts);
                }
            }
            return self.unknown(expr.ty).term;
        }
        let result = self.math(op, value, count);
        if op == BinaryOp::Shr {
            return self.wrap(result, ty);
        }
        if let Some(failure) = self.status(value, &Facts::within(IntRange::NON_NEGATIVE)) {
            let facts = self.facts(value);
            self.alarm(AlarmKind::InvalidShift, expr.loc, failure, |program| {
                let (value, verb) = (program.expr_text(texts[0]), tense(failure, "may be", "is"));
                format!("`{value}` is shifted left and {verb} negative: {}", it_is(&facts))
            });
        }
        self.checked(result, ty, expr)
    }

    fn float_binary(&mut self, expr: &Expr, op: BinaryOp, left: Term, right: Term, kind: FloatKind) -> Term {
        let in_mode = self.binary_in_mode(expr, op, [left, right], kind);
        let result =
            in_mode.map_or_else(|| self.node(Node::FloatBinary(op, left, right), Sort::Float(kind)), |own| own.0);
        if !self.is_finite(result) {
            let operands = [self.sharp(left).floats(), self.sharp(right).floats()];
            let mut outcome = in_mode.map_or_else(|| operands[0].binary(op, operands[1], kind), |own| own.1);
            // The runs that divide zero by zero have stopped already.
            outcome.invalid &= op != BinaryOp::Div || operands.iter().all(|operand| operand.has_infinity());
            self.check_float(result, outcome, &operands, expr.loc, |program| format!("`{}`", program.expr_text(expr)));
        }
        result
    }

    fn is_finite(&self, term: Term) -> bool {
        self.facts(term).floats().is_finite() || self.sharp(term).floats().is_finite()
    }

    /// Raises the alarms of a float operation, and drops from `result` what only the failing runs give it.
    pub fn check_float(
        &mut self,
        result: Term,
        outcome: FloatOutcome,
        operands: &[FloatRange],
        loc: Loc,
        name: impl Fn(&Program) -> String,
    ) {
        let known = self.facts(result).floats().meet(outcome.value);
        let (had_nan, had_infinity) = (operands.iter().any(|o| o.nan), operands.iter().any(|o| o.has_infinity()));
        let values = || operands.iter().map(FloatRange::to_string).collect::<Vec<_>>().join(" and ");
        let mut kept = known;
        if outcome.overflow && known.has_infinity() && self.cx.checks(AlarmKind::FloatOverflow) {
            let failure = Failure::certain_if(!known.has_finite() && !known.nan && !had_infinity);
            let cause = self.diagnosis(result);
            self.alarm(AlarmKind::FloatOverflow, loc, failure, |program| {
                format!(
                    "{} {} for operands in {}{cause}",
                    name(program),
                    tense(failure, "may overflow", "overflows"),
                    values()
                )
            });
            (kept.neg_inf, kept.pos_inf) = (kept.neg_inf && had_infinity, kept.pos_inf && had_infinity);
        }
        if outcome.invalid && known.nan && self.cx.checks(AlarmKind::FloatInvalid) {
            let failure = Failure::certain_if(!known.has_number() && !had_nan);
            self.alarm(AlarmKind::FloatInvalid, loc, failure, |program| {
                format!("{} {} no value for operands in {}", name(program), tense(failure, "may have", "has"), values())
            });
            kept.nan = had_nan;
        }
        self.cx.terms.restrict(result, &Facts::Float(kept));
    }

    pub(super) fn cast(&mut self, expr: &Expr, operand: &Expr, value: Value) -> Reach<Value> {
        let name = |program: &Program| format!("`{}`", program.expr_text(operand));
        if value.targets.is_some()
            && let Some(address) = self.convert_address(&value, operand.ty, expr.ty)
        {
            return Ok(address);
        }
        let number = self.number(&value, operand.ty);
        let term = match (operand.ty, expr.ty) {
            (from, Scalar::Float(kind)) => {
                let in_mode = self.conversion_in_mode(number, kind);
                let result = in_mode.map_or_else(|| self.node(Node::Round(number), Sort::Float(kind)), |own| own.0);
                if !self.is_finite(result) {
                    let (source, outcome) = match (from, self.sharp(number)) {
                        (Scalar::Float(from), Facts::Float(range)) => (range, range.convert(from, kind)),
                        (_, facts) => (FloatRange::finite(FloatKind::F64), FloatRange::from_int(facts.range(), kind)),
                    };
                    let outcome = in_mode.map_or(outcome, |own| own.1);
                    self.check_float(result, outcome, &[source], expr.loc, |p| format!("converting {}", name(p)));
                }
                result
            }
            (Scalar::Float(_), to) => self.truncate(number, to, expr.loc, name),
            (Scalar::Pointer { .. }, to) | (_, to @ Scalar::Pointer { .. }) => {
                self.wrap(number, to.as_int().expect("no float"))
            }
            (_, to) => self.fit(number, to.as_int().expect("no float"), AlarmKind::Narrowing, expr.loc, name),
        };
        self.inhabited(term).map(Value::from)
    }

    /// Converts a float to an integer type. After an overflow every run goes on, with an arbitrary value.
    pub fn truncate(&mut self, float: Term, to: Scalar, loc: Loc, name: impl FnOnce(&Program) -> String) -> Term {
        let ty = to.as_int().expect("an integer type");
        if self.is_finite(float) {
            let whole = self.node(Node::Truncate(float), Sort::Int);
            if self.fits(whole, ty) {
                return whole;
            }
        }
        let facts = self.sharp(float);
        let whole = facts.floats().truncate();
        if facts.floats().is_finite() && whole.fits(ty) {
            return self.some_int(whole);
        }
        let failure = Failure::certain_if(whole.meet(IntRange::of(ty)).is_empty());
        let cause = self.diagnosis(float);
        self.alarm(AlarmKind::ConversionOverflow, loc, failure, |program| {
            misfit(name(program), failure, ty, &facts) + &cause
        });
        self.unknown(to).term
    }
}
