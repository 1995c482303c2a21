//! Constant folding that loses no check.
//!
//! An operation stays if it overflows, wraps, divides by zero, shifts out of range, or gives an infinity or a NaN.

use std::mem;

use crate::{BinaryOp, Comparison, Cond, Expr, ExprKind, FloatKind, IntType, Loc, Scalar, UnaryOp};

impl Expr {
    /// The integer `value` as a literal of any scalar type, which must hold it exactly.
    pub fn literal(value: i128, ty: Scalar, loc: Loc) -> Expr {
        let kind = if matches!(ty, Scalar::Float(_)) { exactly(value as f64) } else { ExprKind::Int(value) };
        Expr { kind, ty, loc }
    }

    pub fn is_literal(&self) -> bool {
        matches!(self.kind, ExprKind::Int(_) | ExprKind::Float { .. })
    }

    /// Replaces an operation on literals with its result. The operands are not folded.
    pub fn fold(&mut self) {
        let folded = match &self.kind {
            ExprKind::Unary(op, operand) => unary(*op, operand),
            ExprKind::Binary(op, left, right) => match self.ty {
                Scalar::Float(kind) => float_binary(*op, left, right, kind).map(exactly),
                Scalar::Int(ty) => int_binary(*op, left, right, ty).map(ExprKind::Int),
                Scalar::Bool | Scalar::Pointer { .. } => None,
            },
            ExprKind::Compare(op, left, right) => compare(*op, left, right).map(|holds| ExprKind::Int(holds.into())),
            ExprKind::Cast { operand, .. } => cast(operand, self.ty),
            _ => None,
        };
        if let Some(kind) = folded {
            self.kind = kind;
        }
    }
}

impl Cond {
    /// Decides or shortens a condition whose parts have been folded. Nothing that would be evaluated is dropped.
    pub fn folded(self) -> Cond {
        let is_conjunction = matches!(self, Cond::And(..));
        match self {
            Cond::Test { op, ref left, ref right, .. } => compare(op, left, right).map_or(self, Cond::Constant),
            Cond::Not(inner) => match *inner {
                Cond::Constant(value) => Cond::Constant(!value),
                Cond::Not(twice) => *twice,
                _ => Cond::Not(inner),
            },
            Cond::And(left, right) | Cond::Or(left, right) => match (&*left, &*right) {
                (Cond::Constant(value), _) if *value == is_conjunction => *right,
                (Cond::Constant(_), _) => *left,
                (_, Cond::Constant(value)) if *value == is_conjunction => *left,
                _ if is_conjunction => Cond::And(left, right),
                _ => Cond::Or(left, right),
            },
            Cond::After(block, inner) if block.statements.is_empty() && block.variables.is_empty() => *inner,
            other => other,
        }
    }

    /// [`Cond::folded`], in place.
    pub fn fold(&mut self) {
        *self = mem::replace(self, Cond::Constant(true)).folded();
    }
}

fn exactly(value: f64) -> ExprKind {
    ExprKind::Float { low: value, high: value }
}

/// The value of an integer literal, unless it is an `unsigned __int128` beyond `i128`.
fn integer(expr: &Expr) -> Option<i128> {
    match expr.kind {
        ExprKind::Int(value) if value >= 0 || expr.ty.as_int()?.signed => Some(value),
        _ => None,
    }
}

/// The value of a float literal that is known exactly.
fn float(expr: &Expr) -> Option<f64> {
    match expr.kind {
        ExprKind::Float { low, high } if low == high || low.is_nan() => Some(low),
        _ => None,
    }
}

fn within(ty: IntType, value: i128) -> Option<i128> {
    (ty.min()..=ty.max()).contains(&value).then_some(value)
}

fn unary(op: UnaryOp, operand: &Expr) -> Option<ExprKind> {
    match (op, &operand.kind) {
        (UnaryOp::Negate, ExprKind::Float { low, high }) => Some(ExprKind::Float { low: -high, high: -low }),
        (UnaryOp::Negate, _) => within(operand.ty.as_int()?, integer(operand)?.checked_neg()?).map(ExprKind::Int),
        (UnaryOp::Complement, ExprKind::Int(value)) => Some(ExprKind::Int(operand.ty.as_int()?.wrap(!value))),
        (UnaryOp::Complement, _) => None,
    }
}

fn int_binary(op: BinaryOp, left: &Expr, right: &Expr, ty: IntType) -> Option<i128> {
    let (left, right) = (integer(left)?, integer(right)?);
    let count = || u32::try_from(right).ok().filter(|&count| count < ty.bits.into());
    let result = match op {
        BinaryOp::Add => left.checked_add(right)?,
        BinaryOp::Sub => left.checked_sub(right)?,
        BinaryOp::Mul => left.checked_mul(right)?,
        BinaryOp::Div => left.checked_div(right)?,
        // The remainder is undefined when the quotient overflows.
        BinaryOp::Rem => within(ty, left.checked_div(right)?).map(|_| left % right)?,
        BinaryOp::Shl if left < 0 => return None,
        BinaryOp::Shl => left.checked_mul(2i128.checked_pow(count()?)?)?,
        BinaryOp::Shr => left >> count()?,
        BinaryOp::And => left & right,
        BinaryOp::Or => left | right,
        BinaryOp::Xor => left ^ right,
    };
    within(ty, result)
}

fn float_binary(op: BinaryOp, left: &Expr, right: &Expr, kind: FloatKind) -> Option<f64> {
    let (left, right) = (float(left)?, float(right)?);
    let result = match op {
        BinaryOp::Add => left + right,
        BinaryOp::Sub => left - right,
        BinaryOp::Mul => left * right,
        BinaryOp::Div => left / right,
        _ => return None,
    };
    let result = match kind {
        // `f64` has over twice the precision of `f32`, so rounding twice gives the same as rounding once.
        FloatKind::F32 => f64::from(result as f32),
        FloatKind::F64 => result,
        FloatKind::Wide { .. } => return None,
    };
    [left, right, result].iter().all(|value| value.is_finite()).then_some(result)
}

fn compare(op: Comparison, left: &Expr, right: &Expr) -> Option<bool> {
    match left.ty {
        Scalar::Float(_) => Some(op.holds(float(left)?, float(right)?)),
        // Ordering two addresses is checked.
        Scalar::Pointer { .. } if !matches!(op, Comparison::Eq | Comparison::Ne) => None,
        _ => Some(op.holds(integer(left)?, integer(right)?)),
    }
}

fn cast(operand: &Expr, to: Scalar) -> Option<ExprKind> {
    match (&operand.kind, to) {
        (ExprKind::Int(_), Scalar::Float(kind)) => {
            let value = integer(operand)?;
            match kind {
                FloatKind::F32 => Some(exactly((value as f32).into())),
                FloatKind::F64 => Some(exactly(value as f64)),
                FloatKind::Wide { .. } => (value.unsigned_abs() <= 1 << 53).then(|| exactly(value as f64)),
            }
        }
        (ExprKind::Int(value), _) => Some(ExprKind::Int(to.as_int()?.wrap(*value))),
        (ExprKind::Float { .. }, Scalar::Float(kind)) => {
            let value = float(operand)?;
            let result = if kind == FloatKind::F32 { f64::from(value as f32) } else { value };
            (result.is_finite() == value.is_finite()).then(|| exactly(result))
        }
        (ExprKind::Float { .. }, Scalar::Int(ty)) => {
            let value = float(operand).filter(|value| value.abs() < i128::MAX as f64)?;
            within(ty, value as i128).map(ExprKind::Int)
        }
        _ => None,
    }
}
