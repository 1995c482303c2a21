//! The values of expressions and of conditions.

use sextant_ir::{Comparison, Cond, Expr, ExprKind, Loc, Scalar, SiteId};

use super::memory::Value;
use super::{Leave, Machine, Run, access, layout, operators, statements};

pub fn evaluate(m: &mut Machine, expr: &Expr) -> Run<Value> {
    if expr.ty.bits() > 64 {
        return Err(Leave::Abandoned("a scalar has more than 64 bits"));
    }
    match &expr.kind {
        ExprKind::Int(value) => Ok(Value::int(*value)),
        ExprKind::Float { low, .. } => Ok(Value::float(*low)),
        ExprKind::Load(place) => access::load(m, place, expr.ty),
        ExprKind::Address(place) => access::address(m, place),
        ExprKind::Function(function) => Ok(Value::start_of(layout::origin_of(*function))),
        ExprKind::Unary(op, operand) => {
            let operand = evaluate(m, operand)?;
            operators::unary(m, expr, *op, operand)
        }
        ExprKind::Binary(op, left, right) => {
            let operands = [evaluate(m, left)?, evaluate(m, right)?];
            operators::binary(m, expr, *op, operands, right)
        }
        ExprKind::Compare(op, left, right) => Ok(Value::int(compare(m, *op, [left, right], expr.loc, None)?.into())),
        ExprKind::Cast { operand, .. } => {
            let value = evaluate(m, operand)?;
            operators::cast(m, expr, operand, value)
        }
        ExprKind::Offset { pointer, index, stride } => {
            let (pointer, shift) = (evaluate(m, pointer)?, integer(m, index)? * i128::from(*stride));
            operators::check_move(m, pointer, shift, expr.loc, &|program| format!("`{}`", program.expr_text(expr)))?;
            Ok(operators::moved(m, pointer, shift))
        }
        ExprKind::Difference { left, right, stride } => {
            let operands = [evaluate(m, left)?, evaluate(m, right)?];
            operators::difference(m, expr, operands, *stride)
        }
    }
}

/// An integer, or the offset of an address.
#[inline]
pub fn widened(value: Value, ty: Scalar) -> i128 {
    let is_signed = value.origin != 0 || matches!(ty, Scalar::Int(int) if int.signed);
    if is_signed { (value.bits as i64).into() } else { value.bits.into() }
}

#[inline]
pub fn number(value: Value, ty: Scalar) -> Run<i128> {
    if value.origin == 0 { Ok(widened(value, ty)) } else { Err(operators::NUMBER_OF_ADDRESS) }
}

#[inline]
pub fn integer(m: &mut Machine, expr: &Expr) -> Run<i128> {
    number(evaluate(m, expr)?, expr.ty)
}

/// The search is told the operands of a test that has a site.
fn compare(m: &mut Machine, op: Comparison, [left, right]: [&Expr; 2], loc: Loc, site: Option<SiteId>) -> Run<bool> {
    let (a, b) = (evaluate(m, left)?, evaluate(m, right)?);
    let (holds, operands) = match left.ty {
        Scalar::Float(_) => (op.holds(a.real(), b.real()), [a.real(), b.real()]),
        _ if a.origin != b.origin && m.memory.whole(a.origin) != m.memory.whole(b.origin) => {
            (operators::compare_apart(m, op, [a, b], left.ty, loc)?, [0.0, 1.0])
        }
        ty => {
            let (x, y) = (widened(a, ty), widened(b, ty));
            if a.origin != 0 && x.min(y) < 0 && !matches!(op, Comparison::Eq | Comparison::Ne) {
                return Err(operators::NUMBER_OF_ADDRESS);
            }
            (op.holds(x, y), [x as i64 as f64, y as i64 as f64])
        }
    };
    if let Some(site) = site {
        m.goals.test(site, holds, operands, m.now());
    }
    Ok(holds)
}

pub fn decide(m: &mut Machine, cond: &Cond) -> Run<bool> {
    Ok(match cond {
        Cond::Constant(value) => *value,
        Cond::Test { op, left, right, site, loc } => {
            m.state.steps += 1;
            compare(m, *op, [left, right], *loc, Some(*site))?
        }
        Cond::Not(inner) => !decide(m, inner)?,
        Cond::And(left, right) => decide(m, left)? && decide(m, right)?,
        Cond::Or(left, right) => decide(m, left)? || decide(m, right)?,
        Cond::After(block, inner) => {
            let holds = statements::sequence(m, block, None).and_then(|()| decide(m, inner));
            statements::close(m, block, holds)?
        }
    })
}
