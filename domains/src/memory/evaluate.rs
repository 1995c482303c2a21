//! Abstract evaluation of expressions: it resolves places, makes the checks, and builds terms for the numeric domains.

use sextant_channels::value::{FloatRange, IntRange};
use sextant_channels::{Facts, Reach, Unreachable};
use sextant_ir::{AlarmKind, Expr, ExprKind, Place, Scalar};

use super::block::Content;
use super::machine::tense;
use super::{Access, Datum, Machine, Subject, Value};
use crate::findings::Failure;

impl Machine<'_, '_> {
    /// The value of an expression. Runs that fail a fatal check are dropped from the state.
    pub fn evaluate(&mut self, expr: &Expr) -> Reach<Value> {
        match &expr.kind {
            ExprKind::Int(value) => {
                let ty = expr.ty.as_int().expect("an integer constant has an integer type");
                Ok(self.some_int(IntRange::from_pattern(*value, ty)).into())
            }
            ExprKind::Float { low, high } => {
                let range =
                    if low == high || low.is_nan() { FloatRange::exact(*low) } else { FloatRange::new(*low, *high) };
                Ok(self.constant(Facts::Float(range), expr.ty).into())
            }
            ExprKind::Load(place) => self.load(place, expr.ty),
            ExprKind::Address(place) => self.address(place),
            ExprKind::Function(function) => Ok(self.start_of(self.cx.bases.of_function(*function))),
            ExprKind::Unary(op, operand) => {
                let operand = self.evaluate(operand)?;
                self.unary(expr, *op, &operand)
            }
            ExprKind::Binary(op, left, right) => {
                let operands = [self.evaluate(left)?, self.evaluate(right)?];
                self.binary(expr, *op, [left, right], operands)
            }
            ExprKind::Compare(op, left, right) => {
                let (a, b) = (self.evaluate(left)?, self.evaluate(right)?);
                if a.targets.is_none() && b.targets.is_none() {
                    let comparison = self.comparison(*op, a.term, b.term);
                    return self.inhabited(comparison).map(Value::from);
                }
                let [holds, fails] = self.compare_addresses(*op, &a, &b, left.ty, expr.loc);
                let outcomes = IntRange::new(fails.is_none().into(), holds.is_some().into());
                let truth = self.some_int(outcomes);
                self.inhabited(truth).map(Value::from)
            }
            ExprKind::Cast { operand, .. } => {
                let value = self.evaluate(operand)?;
                self.cast(expr, operand, value)
            }
            ExprKind::Offset { pointer, index, stride } => {
                let (start, count) = (self.evaluate(pointer)?, self.evaluate_number(index)?);
                let shift = self.math_with(sextant_ir::BinaryOp::Mul, count, (*stride).into());
                Ok(self.checked_offset(&start, shift, Subject::Pointer(expr), expr.loc))
            }
            ExprKind::Difference { left, right, stride } => {
                let (left, right) = (self.evaluate(left)?, self.evaluate(right)?);
                Ok(self.difference(expr, &left, &right, *stride).into())
            }
        }
    }

    /// The value of an expression as a plain number.
    pub fn evaluate_number(&mut self, expr: &Expr) -> Reach<sextant_channels::Term> {
        let value = self.evaluate(expr)?;
        Ok(self.number(&value, expr.ty))
    }

    fn load(&mut self, place: &Place, ty: Scalar) -> Reach<Value> {
        let location = self.locate(place, ty.bits().into(), Access::Read)?;
        let datum = self.read(&location, ty)?;
        self.log_load(place, &location, &datum, ty);
        self.used(datum, Subject::Place(place), place.loc)
    }

    /// The value of a datum that the program uses, which must have been written.
    pub fn used(&mut self, datum: Datum, subject: Subject, loc: sextant_ir::Loc) -> Reach<Value> {
        if datum.maybe_unwritten {
            let failure = Failure::certain_if(datum.value.is_none());
            self.alarm(AlarmKind::Uninitialized, loc, failure, |program| {
                format!("{} {} read before it is written", subject.object(program), tense(failure, "may be", "is"))
            });
        }
        let value = datum.value.ok_or(Unreachable)?;
        if datum.maybe_unwritten {
            self.update_origin(&value, |content| {
                if let Content::Cell(cell) = content {
                    cell.maybe_unwritten = false;
                }
            });
        }
        Ok(value)
    }
}
