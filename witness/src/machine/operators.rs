//! Operators and conversions with their checks. `sextant_ir::scalars` gives the values of those on numbers.

use sextant_ir::scalars::{self, Outcome};
use sextant_ir::{AlarmKind, BinaryOp, Comparison, Expr, FloatKind, IntType, Loc, Program, Scalar, UnaryOp};

use super::expressions::{number, widened};
use super::memory::{Kind, Value};
use super::{Leave, Machine, Run, devices};
use crate::Number;

pub const NUMBER_OF_ADDRESS: Leave = Leave::Abandoned("it depends on where an object lies");
pub const OTHER_ROUNDING: Leave = Leave::Abandoned("floats do not round to nearest");
const ANY_RESULT: Leave = Leave::Abandoned("an operation has no defined result");

fn text(m: &Machine, expr: &Expr) -> String {
    m.program.expr_text(expr)
}

fn int_type(ty: Scalar) -> IntType {
    ty.as_int().expect("it is no float")
}

/// How far a value is from leaving a type, at each end.
fn margins(value: f64, ty: IntType) -> [f64; 2] {
    [value - ty.min() as f64 + 1.0, ty.max() as f64 - value + 1.0]
}

/// An error whose result may be anything, so that the run cannot go on even if it is accepted.
pub fn arbitrary(m: &mut Machine, kind: AlarmKind, loc: Loc, message: impl FnOnce(&Machine) -> String) -> Leave {
    if m.environment.checks(kind) { m.fail(kind, loc, message) } else { ANY_RESULT }
}

pub fn unary(m: &mut Machine, expr: &Expr, op: UnaryOp, operand: Value) -> Run<Value> {
    let Some(ty) = expr.ty.as_int() else { return Ok(Value::float(-operand.real())) };
    let operand = number(operand, expr.ty)?;
    let Outcome { value, overflows, .. } = scalars::int_unary(op, operand, ty);
    m.approach(ty.overflow(), expr.loc, || margins(-operand as f64, ty));
    if overflows {
        m.flag(ty.overflow(), expr.loc, |m| {
            format!("`{}` negates {operand}, and the result does not fit", text(m, expr))
        })?;
    }
    Ok(Value::int(value))
}

#[inline]
pub fn binary(m: &mut Machine, expr: &Expr, op: BinaryOp, [left, right]: [Value; 2], second: &Expr) -> Run<Value> {
    if left.origin | right.origin != 0 {
        return on_address(m, op, [left, right], int_type(expr.ty));
    }
    let is_float = matches!(expr.ty, Scalar::Float(_));
    if op.divides() {
        let divisor = if is_float { right.real() } else { widened(right, second.ty) as f64 };
        m.approach(AlarmKind::DivisionByZero, expr.loc, || [divisor.abs(), f64::INFINITY]);
        if divisor == 0.0 {
            return Err(m.fail(AlarmKind::DivisionByZero, expr.loc, |m| format!("divisor `{}` is 0", text(m, second))));
        }
    }
    match expr.ty {
        Scalar::Float(kind) => {
            let operands = [left.real(), right.real()];
            let result = scalars::float_binary(op, operands[0], operands[1], kind).ok_or(ANY_RESULT)?;
            check_float(m, result, &operands, expr.loc, |m| format!("`{}`", text(m, expr)))
        }
        ty => int_binary(m, expr, op, [widened(left, ty), widened(right, second.ty)], second),
    }
}

#[inline]
fn int_binary(m: &mut Machine, expr: &Expr, op: BinaryOp, [a, b]: [i128; 2], second: &Expr) -> Run<Value> {
    let (ty, loc) = (int_type(expr.ty), expr.loc);
    if op.shifts() {
        m.approach(AlarmKind::InvalidShift, loc, || [b + 1, ty.greatest_shift() - b + 1].map(|own| own as f64));
    }
    m.approach(ty.overflow(), loc, || {
        let (a, b) = (a as f64, b as f64);
        match op {
            BinaryOp::Add => margins(a + b, ty),
            BinaryOp::Sub => margins(a - b, ty),
            BinaryOp::Mul => margins(a * b, ty),
            BinaryOp::Shl => margins(a * b.exp2(), ty),
            _ => [margins(a, ty)[0] + (b + 1.0).abs(), f64::INFINITY],
        }
    });
    let overflow = |m: &Machine| format!("`{}` is {a} {} {b}, which does not fit", text(m, expr), op.symbol());
    let Some(outcome) = scalars::int_binary(op, a, b, ty) else {
        return Err(match op.shifts() {
            true => arbitrary(m, AlarmKind::InvalidShift, loc, |m| format!("shift count `{}` is {b}", text(m, second))),
            false => m.fail(AlarmKind::SignedOverflow, loc, overflow),
        });
    };
    if outcome.shifts_negative && !m.environment.accepts_negative_shifts {
        m.flag(AlarmKind::InvalidShift, loc, |m| format!("`{}` shifts {a} left", text(m, expr)))?;
    }
    if outcome.overflows {
        m.flag(ty.overflow(), loc, overflow)?;
    }
    Ok(Value::int(outcome.value))
}

/// The checks of an operation that has given a float.
#[inline]
pub fn check_float(
    m: &mut Machine,
    result: f64,
    operands: &[f64],
    loc: Loc,
    name: impl FnOnce(&Machine) -> String,
) -> Run<Value> {
    if !m.environment.may_round_to_nearest {
        return Err(OTHER_ROUNDING);
    }
    m.approach(AlarmKind::FloatOverflow, loc, || [f64::INFINITY, 1025.0 - result.abs().log2()]);
    let kind = match result.is_nan() {
        _ if result.is_finite() => return Ok(Value::float(result)),
        true => operands.iter().all(|own| !own.is_nan()).then_some(AlarmKind::FloatInvalid),
        false => operands.iter().all(|own| own.is_finite()).then_some(AlarmKind::FloatOverflow),
    };
    match kind.filter(|&kind| m.environment.checks(kind)) {
        None => Ok(Value::float(result)),
        Some(kind) => Err(m.fail(kind, loc, |m| {
            let operands = Vec::from_iter(operands.iter().map(|&own| Number::Float(own).to_string())).join(" and ");
            format!("{} gives {} from {operands}", name(m), if result.is_nan() { "NaN" } else { "an infinity" })
        })),
    }
}

pub fn cast(m: &mut Machine, expr: &Expr, operand: &Expr, value: Value) -> Run<Value> {
    let name = |m: &Machine| format!("converting `{}`", text(m, operand));
    let misfit = |m: &Machine, value: Number| {
        format!("`{}` is {value}, which `{}` does not hold", text(m, operand), m.program.scalar_text(expr.ty))
    };
    match (operand.ty, expr.ty) {
        (_, Scalar::Float(_)) | (Scalar::Float(_), _) if value.origin != 0 => Err(NUMBER_OF_ADDRESS),
        (from, to) if value.origin != 0 => {
            if from.bits() == to.bits() {
                Ok(value)
            } else {
                Err(NUMBER_OF_ADDRESS)
            }
        }
        (Scalar::Float(_), Scalar::Float(FloatKind::F64)) => Ok(value),
        (Scalar::Float(_), Scalar::Float(kind)) => {
            check_float(m, scalars::round(value.real(), kind), &[value.real()], expr.loc, name)
        }
        (from, Scalar::Float(kind)) => {
            let result = scalars::int_to_float(widened(value, from), kind).ok_or(ANY_RESULT)?;
            check_float(m, result, &[], expr.loc, name)
        }
        (Scalar::Float(_), to) => {
            let (kind, real) = (AlarmKind::ConversionOverflow, value.real());
            m.approach(kind, expr.loc, || margins(real, int_type(to)));
            let whole = scalars::truncate(real, int_type(to)).map(Value::int);
            whole.ok_or_else(|| arbitrary(m, kind, expr.loc, |m| misfit(m, Number::Float(real))))
        }
        (from, to) => {
            let (whole, ty) = (widened(value, from), int_type(to));
            let wrapped = Value { bits: ty.extend(value.bits), origin: 0 };
            if ![from, to].iter().any(|own| matches!(own, Scalar::Pointer { .. })) {
                m.approach(AlarmKind::Narrowing, expr.loc, || margins(whole as f64, ty));
                if widened(wrapped, to) != whole {
                    m.flag(AlarmKind::Narrowing, expr.loc, |m| misfit(m, Number::Int(whole)))?;
                }
            }
            Ok(wrapped)
        }
    }
}

/// The integer operations on addresses that give the same wherever the objects lie.
fn on_address(m: &mut Machine, op: BinaryOp, [left, right]: [Value; 2], ty: IntType) -> Run<Value> {
    let signed = |value: Value| IntType::signed(ty.bits).extend(value.bits);
    if left.origin != 0 && right.origin != 0 {
        let is_distance = op == BinaryOp::Sub && m.memory.whole(left.origin) == m.memory.whole(right.origin);
        let distance = Value { bits: ty.extend(left.bits.wrapping_sub(right.bits)), origin: 0 };
        return if is_distance { Ok(distance) } else { Err(NUMBER_OF_ADDRESS) };
    }
    let (address, other) = if left.origin != 0 { (left, signed(right)) } else { (right, signed(left)) };
    let (origin, low) = (m.memory.whole(address.origin), m.memory.object(address.origin).align.max(1) - 1);
    let (bits, origin) = match op {
        BinaryOp::Add => (address.bits.wrapping_add(other), origin),
        BinaryOp::Sub if left.origin != 0 => (address.bits.wrapping_sub(other), origin),
        BinaryOp::And if other <= low => (address.bits & other, 0),
        BinaryOp::And if !other <= low => (address.bits & other, origin),
        BinaryOp::Or if other <= low => (address.bits | other, origin),
        BinaryOp::Xor if other <= low => (address.bits ^ other, origin),
        BinaryOp::Rem if left.origin != 0 && !ty.signed && other.is_power_of_two() && other - 1 <= low => {
            (address.bits & (other - 1), 0)
        }
        _ => return Err(NUMBER_OF_ADDRESS),
    };
    Ok(Value { bits: signed(Value { bits, origin }), origin })
}

/// A pointer must stay in its object or just past it.
#[inline]
pub fn check_move(m: &mut Machine, pointer: Value, shift: i128, loc: Loc, name: &dyn Fn(&Program) -> String) -> Run {
    let (kind, object) = (AlarmKind::InvalidPointerArithmetic, *m.memory.object(pointer.origin));
    let (offset, size) = (i128::from(pointer.bits as i64) + shift, i128::from(object.size));
    if pointer == Value::ZERO && shift != 0 && !devices::covers(&m.environment.devices, 0, 1) {
        return m.flag(kind, loc, |m| format!("{} is computed from a null pointer", name(m.program)));
    }
    if !object.is_alive || shift == 0 {
        return Ok(());
    }
    m.approach(kind, loc, || [offset as f64 + 1.0, (size - offset) as f64 + 1.0]);
    match (0..=size).contains(&offset) {
        true => Ok(()),
        false => m.flag(kind, loc, |m| {
            format!("{} points to byte {offset} of {}, which has {size}", name(m.program), m.describe(pointer.origin))
        }),
    }
}

#[inline]
pub fn moved(m: &Machine, pointer: Value, shift: i128) -> Value {
    let bits = m.program.target.pointer_bits;
    let ty = IntType { bits, signed: pointer.origin != 0 };
    Value { bits: ty.extend(pointer.moved(shift as i64).bits), ..pointer }
}

pub fn difference(m: &mut Machine, expr: &Expr, [left, right]: [Value; 2], stride: u64) -> Run<Value> {
    if m.memory.whole(left.origin) != m.memory.whole(right.origin) {
        return Err(arbitrary(m, AlarmKind::InvalidPointerArithmetic, expr.loc, |m| {
            format!("`{}` subtracts pointers into different objects", text(m, expr))
        }));
    }
    let bytes = int_type(expr.ty).extend(left.bits.wrapping_sub(right.bits)) as i64;
    Ok(Value::int(i128::from(bytes) / i128::from(stride)))
}

/// Compares two values that are not of one object, if the outcome is the same wherever the objects lie.
pub fn compare_apart(m: &mut Machine, op: Comparison, pair: [Value; 2], ty: Scalar, loc: Loc) -> Run<bool> {
    let is_inside = |value: Value| {
        let object = m.memory.object(value.origin);
        matches!(object.kind, Kind::Function(_)) || object.is_alive && value.bits < object.size
    };
    let (has_null, kind) = (pair.contains(&Value::ZERO), AlarmKind::InvalidPointerArithmetic);
    let message = |_: &Machine| "this comparison orders pointers into different objects".to_owned();
    match (op, ty) {
        (Comparison::Eq | Comparison::Ne, _) if has_null || pair.into_iter().all(is_inside) => Ok(op == Comparison::Ne),
        (Comparison::Eq | Comparison::Ne, _) => Err(NUMBER_OF_ADDRESS),
        // Null is below every object.
        (_, Scalar::Pointer { .. }) if has_null => {
            m.flag(kind, loc, message).map(|()| op.holds(pair[0].origin, pair[1].origin))
        }
        (_, Scalar::Pointer { .. }) => Err(arbitrary(m, kind, loc, message)),
        _ => Err(NUMBER_OF_ADDRESS),
    }
}
