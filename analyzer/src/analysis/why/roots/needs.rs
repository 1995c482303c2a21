//! What a value has to be for a check to pass, and what that asks of the values that it is computed from.

use sextant_ir::{BinaryOp, Expr, ExprKind, Place, Scalar, UnaryOp};
use sextant_memory::Seen;

use crate::analysis::why::focus::{self, Safe, literal};
use crate::analysis::why::origins::is_spoiled;
use crate::analysis::why::slice::bounds;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Need {
    Within(Safe),
    NonZero,
    /// No more can be said than that it must not be all that its type can be.
    Bounded,
}

impl Need {
    pub fn is_exact(self) -> bool {
        self != Need::Bounded
    }

    pub fn safe(self) -> Option<Safe> {
        if let Need::Within(safe) = self { Some(safe) } else { None }
    }

    /// Whether some values of a type fail it.
    pub fn is_failed(self, seen: Seen, ty: Option<Scalar>) -> bool {
        let is_no_number = matches!(seen, Seen::Float(range) if !range.is_finite());
        match (self, bounds(seen), seen) {
            (_, _, Seen::Pointer(pointees)) => pointees.offsets.is_some_and(|(lo, hi)| lo < hi),
            (_, None, _) => false,
            (Need::NonZero, Some((lo, hi)), _) => lo <= 0.0 && 0.0 <= hi,
            (Need::Within(safe), Some((lo, hi)), _) => is_no_number || lo < safe.0 || safe.1 < hi,
            (Need::Bounded, _, Seen::Float(_)) => is_spoiled(seen),
            (Need::Bounded, Some((lo, hi)), _) => ty.is_some_and(|ty| hi - lo >= f64::from(ty.bits() - 1).exp2() - 1.0),
        }
    }

    /// The loads of an expression that has this need, each with its own.
    pub fn pass_to<'p>(self, expr: &'p Expr, found: &mut Vec<(&'p Place, Need)>) {
        let is_whole = expr.ty.as_int().is_some();
        let positive = |side: &Expr| literal(side).filter(|&constant| is_whole && constant > 0.0);
        match (self, &expr.kind) {
            (_, ExprKind::Load(place)) => found.push((place, self)),
            (Need::NonZero, ExprKind::Cast { operand, .. } | ExprKind::Unary(UnaryOp::Negate, operand)) => {
                self.pass_to(operand, found)
            }
            (Need::NonZero, ExprKind::Binary(BinaryOp::Mul, left, right)) => {
                [left, right].iter().for_each(|side| self.pass_to(side, found))
            }
            (Need::NonZero, ExprKind::Binary(BinaryOp::Div, left, right)) => match (positive(left), positive(right)) {
                (Some(dividend), _) => Need::Within((1.0, dividend)).pass_to(right, found),
                (_, Some(divisor)) => Need::Within((divisor, f64::INFINITY)).pass_to(left, found),
                _ => {
                    (if is_whole { Need::Bounded } else { self }).pass_to(left, found);
                    Need::Bounded.pass_to(right, found);
                }
            },
            _ => {
                let mut loads = Vec::new();
                focus::operands(expr, self.safe(), true, &mut loads);
                found.extend(loads.iter().map(|load| (load.place, load.safe.map_or(Need::Bounded, Need::Within))));
            }
        }
    }

    /// Without the bounds that every value of a type meets.
    pub fn of_type(self, ty: Option<Scalar>) -> Need {
        match (self, ty.and_then(Scalar::as_int)) {
            (Need::Within((lo, hi)), Some(int)) if lo < int.min() as f64 => Need::Within((f64::NEG_INFINITY, hi)),
            (Need::Within((lo, hi)), Some(int)) if hi > int.max() as f64 => Need::Within((lo, f64::INFINITY)),
            _ => self,
        }
    }

    /// What must hold of something that has these values now, as in "`x` is not zero".
    pub fn predicate(self, seen: Seen) -> String {
        let is_whole = !matches!(seen, Seen::Float(_));
        match self {
            Need::NonZero => "is not zero".into(),
            Need::Bounded if matches!(seen, Seen::Float(range) if !range.is_finite()) => "is finite and bounded".into(),
            Need::Bounded => "is bounded".into(),
            Need::Within((lo, hi)) => {
                let (lo, hi) = if is_whole { (lo.ceil(), hi.floor()) } else { (lo, hi) };
                // Adding zero drops the sign of a negative one.
                match (lo.is_finite(), hi.is_finite()) {
                    (true, true) => format!("is in [{}, {}]", lo + 0.0, hi + 0.0),
                    (true, false) => format!("is at least {}", lo + 0.0),
                    _ => format!("is at most {}", hi + 0.0),
                }
            }
        }
    }
}
