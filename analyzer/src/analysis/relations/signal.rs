//! The input of a filter of the first order, as the statement that updates its state spells it.

use hashbrown::HashMap;
use sextant_channels::Facts;
use sextant_ir::{BinaryOp, Expr, ExprKind, Place, UnaryOp};
use sextant_memory::{PlaceId, Seen};

/// What a statement has read at each of its places: whether that is the state, and the values.
pub struct Operands(pub HashMap<PlaceId, (bool, Seen)>);

/// Gains that differ by less than this are the same but for rounding.
const TOLERANCE: f64 = 1e-5;

impl Operands {
    /// The one operand that varies beside the state, with its weight and its values, if the state has this gain.
    pub fn input<'p>(&self, value: &'p Expr, gain: f64) -> Option<(&'p Place, f64, Facts)> {
        let mut terms = Vec::new();
        self.add_terms(value, 1.0, &mut terms)?;
        let is_state = |place: &Place| self.0[&PlaceId::of(place)].0;
        let (state, inputs): (Vec<_>, Vec<_>) = terms.into_iter().partition(|term| is_state(term.0));
        let &[(place, weight)] = &inputs[..] else { return None };
        let values = match self.0[&PlaceId::of(place)].1 {
            Seen::Int(range) => Facts::within(range),
            Seen::Float(range) => Facts::Float(range),
            Seen::Pointer(_) | Seen::Nothing => return None,
        };
        let has_gain = (state.iter().map(|term| term.1).sum::<f64>() - gain).abs() <= TOLERANCE;
        (has_gain && weight.is_normal()).then_some((place, weight, values))
    }

    /// It fails on what is not linear.
    fn add_terms<'p>(&self, expr: &'p Expr, weight: f64, terms: &mut Vec<(&'p Place, f64)>) -> Option<()> {
        if self.constant(expr).is_some() {
            return Some(());
        }
        let (operand, factor) = match &expr.kind {
            ExprKind::Load(place) => return self.0.get(&PlaceId::of(place)).map(|_| terms.push((place, weight))),
            ExprKind::Cast { operand, .. } => (operand, 1.0),
            ExprKind::Unary(UnaryOp::Negate, operand) => (operand, -1.0),
            ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
                self.add_terms(left, weight, terms)?;
                (right, if *op == BinaryOp::Add { 1.0 } else { -1.0 })
            }
            ExprKind::Binary(op, left, right) => match (op, self.constant(left)) {
                (BinaryOp::Mul, Some(factor)) => (right, factor),
                _ => (left, scale(*op, self.constant(right)?)?),
            },
            _ => return None,
        };
        self.add_terms(operand, weight * factor, terms)
    }

    /// The roundings of the program are left out. A weight that they change much fails the test of the gain.
    fn constant(&self, expr: &Expr) -> Option<f64> {
        match &expr.kind {
            ExprKind::Int(value) => Some(*value as f64),
            ExprKind::Float { low, .. } => Some(*low),
            ExprKind::Load(place) => match self.0.get(&PlaceId::of(place))? {
                (false, Seen::Int(range)) => range.as_exact().map(|value| value as f64),
                (false, Seen::Float(range)) => (range.lo == range.hi).then_some(range.lo),
                _ => None,
            },
            ExprKind::Cast { operand, .. } => self.constant(operand),
            ExprKind::Unary(UnaryOp::Negate, operand) => Some(-self.constant(operand)?),
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.constant(left)?, self.constant(right)?);
                match op {
                    BinaryOp::Add => Some(left + right),
                    BinaryOp::Sub => Some(left - right),
                    _ => Some(left * scale(*op, right)?),
                }
            }
            _ => None,
        }
    }
}

/// What an operator with a constant on its right multiplies by.
fn scale(op: BinaryOp, constant: f64) -> Option<f64> {
    match op {
        BinaryOp::Mul => Some(constant),
        BinaryOp::Div => Some(constant.recip()),
        BinaryOp::Shl => Some(constant.exp2()),
        BinaryOp::Shr => Some((-constant).exp2()),
        _ => None,
    }
}

/// Whether a value is put together from bits, as that of a shift register is.
pub fn is_bitwise(value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Cast { operand, .. } => is_bitwise(operand),
        ExprKind::Binary(op, ..) => matches!(op, BinaryOp::Or | BinaryOp::Xor),
        _ => false,
    }
}
