//! Float operations and comparisons in a [`FloatMode`] other than the default.

use sextant_channels::value::{FloatOutcome, FloatRange, Real};
use sextant_channels::{Facts, Node, Sort, Term};
use sextant_ir::{BinaryOp, Comparison, Expr, ExprKind, FloatKind, Scalar, UnaryOp};

use crate::context::float_mode::{Format, round_up};
use crate::state::machine::Machine;

/// Whether an operand may be the result of a multiplication. Compilers fuse across statements and inlined calls.
fn may_be_product(expr: &Expr) -> bool {
    match &expr.kind {
        // A division by a power of two is compiled as a product.
        ExprKind::Binary(op, ..) => matches!(op, BinaryOp::Mul | BinaryOp::Div),
        ExprKind::Unary(UnaryOp::Negate, operand) => may_be_product(operand),
        // A product of doubles that is narrowed at once is done in `float` where that rounds the same.
        ExprKind::Cast { operand, .. } => {
            matches!(operand.ty, Scalar::Float(_)) && operand.ty.bits() > expr.ty.bits() && may_be_product(operand)
        }
        ExprKind::Load(place) => !place.is_volatile,
        _ => false,
    }
}

/// `nearest` with an error of at most `deviation`, and within `range`.
fn perturbed(m: &mut Machine, nearest: Node, range: FloatRange, deviation: f64, kind: FloatKind) -> Term {
    let (ty, bound) = (Scalar::Float(kind), round_up(deviation, kind));
    if !range.is_finite() || range.lo == range.hi || !bound.is_finite() {
        return m.constant(Facts::Float(range), ty);
    }
    let (nearest, error) =
        (m.node(nearest, Sort::Float(kind)), m.constant(Facts::Float(FloatRange::new(-bound, bound)), ty));
    let sum = m.node(Node::FloatBinary(BinaryOp::Add, nearest, error), Sort::Float(kind));
    m.cx.terms.restrict(sum, &Facts::Float(range));
    sum
}

/// An operation in the target's mode, with its outcome, unless the mode makes no difference.
pub(crate) fn binary_in_mode(
    m: &mut Machine,
    expr: &Expr,
    op: BinaryOp,
    terms: [Term; 2],
    kind: FloatKind,
) -> Option<(Term, FloatOutcome)> {
    let (mode, ExprKind::Binary(_, left, right)) = (m.cx.settings.float_mode, &expr.kind) else { return None };
    let fused =
        [left, right].map(|side| mode.fuses && matches!(op, BinaryOp::Add | BinaryOp::Sub) && may_be_product(side));
    Format::of(kind).filter(|_| mode.is_directed || mode.flushes || fused.contains(&true))?;
    let operands = terms.map(|term| m.sharp(term).floats());
    let is_square = op == BinaryOp::Mul && m.cx.terms.are_identical(terms[0], terms[1]);
    let (outcome, deviation) = mode.binary(op, operands, fused, is_square, kind);
    let result = perturbed(m, Node::FloatBinary(op, terms[0], terms[1]), outcome.value, deviation, kind);
    if !mode.is_directed && !mode.flushes {
        m.cx.terms.set_fused(result);
    }
    Some((result, outcome))
}

/// The same for a conversion to a float.
pub(crate) fn conversion_in_mode(m: &mut Machine, source: Term, kind: FloatKind) -> Option<(Term, FloatOutcome)> {
    let mode = m.cx.settings.float_mode;
    let format = Format::of(kind).filter(|_| mode.is_directed || mode.flushes)?;
    let (nearest, exact) = match (m.sort_of(source), m.sharp(source)) {
        (Sort::Float(from), Facts::Float(range)) => {
            let range = mode.flushed(range, from);
            (range.convert(from, kind), range.to_real())
        }
        (_, facts) => {
            let exact = Some(Real::from_int(facts.range())).filter(|real| real.magnitude() * format.epsilon > 1.0)?;
            (FloatRange::from_int(facts.range(), kind), exact)
        }
    };
    let outcome = mode.rounded(nearest, exact, false, kind);
    let deviation =
        mode.deviation(outcome.value, 0.0, 1.0, kind) + mode.deviation(FloatRange::ZEROS, 0.0, 1.0, FloatKind::F32);
    Some((perturbed(m, Node::Round(source), outcome.value, deviation, kind), outcome))
}

/// A divisor that is subnormal may be taken for zero.
pub(crate) fn divisor_in_mode(m: &mut Machine, divisor: Term) -> Term {
    let (Sort::Float(kind), true) = (m.sort_of(divisor), m.cx.settings.float_mode.flushes) else {
        return divisor;
    };
    let range = m.sharp(divisor).floats();
    match Format::of(kind).is_some_and(|format| format.has_subnormal(range)) {
        true => m.constant(Facts::Float(range.join(FloatRange::ZEROS)), Scalar::Float(kind)),
        false => divisor,
    }
}

/// A comparison. Flushing changes its outcome only if both operands are zero or subnormal.
pub(crate) fn comparison(m: &mut Machine, op: Comparison, left: Term, right: Term) -> Term {
    let plain = m.node(Node::Compare(op, left, right), Sort::Int);
    let (Sort::Float(kind), true) = (m.sort_of(left), m.cx.settings.float_mode.flushes) else { return plain };
    let Some(format) = Format::of(kind) else { return plain };
    let (tiny, ranges) = (format.least_normal, [left, right].map(|term| m.sharp(term).floats()));
    let is_near_zero = |range: &FloatRange| range.contains_zero() || format.has_subnormal(*range);
    if !ranges.iter().all(is_near_zero) || !ranges.iter().any(|&range| format.has_subnormal(range)) {
        return plain;
    }
    let is_zero = |range: FloatRange| FloatRange::ZEROS.includes(range);
    if is_zero(ranges[0]) {
        return comparison(m, op.swapped(), right, left);
    }
    // Flushing can only make a number look equal to zero.
    let slack = match op {
        Comparison::Gt | Comparison::Le => FloatRange::new(0.0, 2.0 * tiny),
        Comparison::Lt | Comparison::Ge => FloatRange::new(-2.0 * tiny, 0.0),
        Comparison::Eq | Comparison::Ne => FloatRange::new(-2.0 * tiny, 2.0 * tiny),
    };
    let slack = if is_zero(ranges[1]) { slack } else { slack.join(slack.negate()) };
    let slack = m.constant(Facts::Float(slack), Scalar::Float(kind));
    let moved = m.node(Node::FloatBinary(BinaryOp::Add, right, slack), Sort::Float(kind));
    m.node(Node::Compare(op, left, moved), Sort::Int)
}
