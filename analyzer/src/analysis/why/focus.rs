//! The part of a statement that an alarm is about, and the values that would pass its check.

use sextant_ir::{
    AlarmKind, BinaryOp, Cond, Expr, ExprKind, Loc, Place, Root, Scalar, SiteId, Step, Stmt, StmtKind, UnaryOp,
};

use super::sites::Sites;

/// The numbers from the first to the second. Either may be infinite.
pub type Safe = (f64, f64);

#[derive(Default)]
pub struct Focus<'p> {
    pub statement: Option<&'p Stmt>,
    /// The operations and the accesses that fail.
    pub exprs: Vec<&'p Expr>,
    pub places: Vec<&'p Place>,
    /// For an assertion, its atomic tests.
    pub tests: Vec<&'p Cond>,
    /// Those whose values are to blame. With none, everything that the statement reads is.
    pub operands: Vec<(&'p Expr, Option<Safe>)>,
}

impl<'p> Focus<'p> {
    pub fn new(sites: &Sites<'p>, site: SiteId, loc: Loc, kind: AlarmKind) -> Focus<'p> {
        let Some(found) = sites.get(site) else { return Focus::default() };
        let mut focus = Focus { statement: Some(found.statement), ..Focus::default() };
        if kind == AlarmKind::Assertion
            || matches!(found.statement.kind, StmtKind::Assert { .. }) && found.test.is_none()
        {
            // `assert` is a call that a test leads to.
            let guard = sites.around(site).find(|s| matches!(s.kind, StmtKind::Assert { .. } | StmtKind::If { .. }));
            guard
                .iter()
                .for_each(|guard| guard.walk_conds(&mut |cond| cond.walk_tests(&mut |test| focus.tests.push(test))));
            return focus;
        }
        let mut exprs = Vec::new();
        match found.test {
            Some(Cond::Test { left, right, .. }) => {
                [left, right].iter().for_each(|side| side.walk(&mut |e| exprs.push(e)))
            }
            _ => found.statement.walk_exprs(&mut |expr| exprs.push(expr)),
        }
        let mut places = Vec::new();
        found.statement.walk_places(&mut |place| places.push(place));
        places.extend(exprs.iter().filter_map(|expr| match &expr.kind {
            ExprKind::Load(place) | ExprKind::Address(place) => Some(&**place),
            _ => None,
        }));
        exprs.into_iter().for_each(|expr| focus.add_operation(expr, loc, kind));
        places.into_iter().filter(|place| place.loc == loc).for_each(|place| focus.add_access(place, kind));
        focus
    }

    fn add_operation(&mut self, expr: &'p Expr, loc: Loc, kind: AlarmKind) {
        use AlarmKind::*;
        let limits = expr.ty.as_int().map(|int| (int.min() as f64, int.max() as f64));
        let operands = match (&expr.kind, kind) {
            (ExprKind::Load(place), Uninitialized) if place.loc == loc => vec![(expr, None)],
            _ if expr.loc != loc => return,
            // The cast of its result to another integer type has the same place.
            (ExprKind::Cast { operand, .. }, ConversionOverflow) if operand.ty.as_int().is_some() => return,
            (ExprKind::Binary(BinaryOp::Div | BinaryOp::Rem, _, divisor), DivisionByZero) => {
                vec![(&**divisor, limits.map(|_| (1.0, f64::INFINITY)))]
            }
            (ExprKind::Binary(BinaryOp::Shl | BinaryOp::Shr, value, count), InvalidShift) => {
                vec![(&**count, Some((0.0, f64::from(expr.ty.bits() - 1)))), (&**value, None)]
            }
            (
                ExprKind::Binary(..) | ExprKind::Unary(..),
                SignedOverflow | UnsignedWrap | FloatOverflow | FloatInvalid,
            )
            | (ExprKind::Cast { .. }, ConversionOverflow | Narrowing | FloatOverflow) => vec![(expr, limits)],
            (ExprKind::Offset { .. } | ExprKind::Difference { .. }, InvalidPointerArithmetic) => vec![(expr, None)],
            _ => return,
        };
        self.exprs.push(expr);
        self.operands.extend(operands);
    }

    fn add_access(&mut self, place: &'p Place, kind: AlarmKind) {
        use AlarmKind::*;
        let before = self.operands.len();
        if matches!(kind, OutOfBounds | InvalidPointerArithmetic | MemberOverrun) {
            self.operands.extend(place.steps.iter().filter_map(|step| match step {
                Step::Index { index, length, .. } => Some((index, length.map(|length| (0.0, length as f64 - 1.0)))),
                Step::Field { .. } => None,
            }));
        }
        if let Root::Deref { pointer, .. } = &place.root
            && matches!(
                kind,
                OutOfBounds
                    | InvalidPointerArithmetic
                    | NullDereference
                    | DanglingPointer
                    | Misaligned
                    | ConstWrite
                    | MemberOverrun
            )
        {
            self.operands.push((pointer, None));
        }
        if self.operands.len() > before {
            self.places.push(place);
        }
    }
}

/// A load that the value of an expression depends on.
pub struct Operand<'p> {
    pub place: &'p Place,
    /// The values for which the expression is safe.
    pub safe: Option<Safe>,
    /// Whether the expression has the load's value.
    pub is_copied: bool,
}

/// The loads of an expression, but not those that only say where another load reads.
pub fn operands<'p>(expr: &'p Expr, safe: Option<Safe>, is_copied: bool, found: &mut Vec<Operand<'p>>) {
    match &expr.kind {
        ExprKind::Int(_) | ExprKind::Float { .. } | ExprKind::Function(_) => {}
        ExprKind::Load(place) => found.push(Operand { place, safe, is_copied }),
        ExprKind::Address(place) => address_operands(place, found),
        ExprKind::Cast { operand, .. } => operands(operand, safe, is_copied, found),
        ExprKind::Unary(op, operand) => {
            operands(operand, safe.filter(|_| *op == UnaryOp::Negate).map(|(lo, hi)| (-hi, -lo)), false, found);
        }
        ExprKind::Binary(op, left, right) => {
            let inverse = |constant, is_left| invert(*op, safe?, literal(constant)?, is_left, expr.ty);
            operands(left, inverse(right, true), false, found);
            operands(right, inverse(left, false), false, found);
        }
        ExprKind::Compare(_, left, right)
        | ExprKind::Offset { pointer: left, index: right, .. }
        | ExprKind::Difference { left, right, .. } => {
            [left, right].iter().for_each(|side| operands(side, None, false, found))
        }
    }
}

/// The loads that say where a place is.
pub fn address_operands<'p>(place: &'p Place, found: &mut Vec<Operand<'p>>) {
    if let Root::Deref { pointer, .. } = &place.root {
        operands(pointer, None, false, found);
    }
    for step in &place.steps {
        if let Step::Index { index, .. } = step {
            operands(index, None, false, found);
        }
    }
}

pub fn literal(expr: &Expr) -> Option<f64> {
    match expr.kind {
        ExprKind::Int(value) => Some(value as f64),
        ExprKind::Float { low, .. } => Some(low),
        _ => None,
    }
}

/// Values of one operand that keep an operation safe, when the other is a constant.
fn invert(op: BinaryOp, (lo, hi): Safe, constant: f64, is_left: bool, ty: Scalar) -> Option<Safe> {
    let is_whole = ty.as_int().is_some();
    let undivided = |factor: f64| (lo * factor, if is_whole { (hi + 1.0) * factor - 1.0 } else { hi * factor });
    let (a, b) = match op {
        BinaryOp::Add => (lo - constant, hi - constant),
        BinaryOp::Sub if is_left => (lo + constant, hi + constant),
        BinaryOp::Sub => (constant - hi, constant - lo),
        BinaryOp::Mul if constant != 0.0 => (lo / constant, hi / constant),
        BinaryOp::Div if is_left && constant > 0.0 => undivided(constant),
        BinaryOp::Shr if is_left => undivided(constant.exp2()),
        BinaryOp::Shl if is_left => (lo.max(0.0) / constant.exp2(), hi / constant.exp2()),
        _ => return None,
    };
    Some((a.min(b), a.max(b)))
}
