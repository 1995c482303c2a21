//! Linearization: a term as an interval linear form of the variables, with its rounding errors (Example 14).
//!
//! The domain has no state. Its forms are what the octagons work on, and by themselves they let a variable that
//! occurs twice cancel.

use sextant_channels::value::{IntRange, Real};
use sextant_channels::{Answers, Atom, Facts, FloatOp, Input, IntFacts, Linear, Node, Sort, Term, Var};
use sextant_ir::{BinaryOp, UnaryOp};

/// A float factor that is known to this share of its size is a coefficient, as one that was computed from `tanf` is.
const NEARLY_CONSTANT: f64 = 1e-4;

#[derive(Clone, Default, Persist)]
pub struct Linearization;

crate::stateless::stateless!(Linearization);

impl Answers for Linearization {
    fn linearize(&self, term: Term, input: &Input, form: &mut Option<Linear<Var>>) {
        *form = linearize(term, input);
    }

    fn sharpen(&self, term: Term, input: &Input, facts: &mut Facts) {
        // Symbolic forms give all that these do.
        if input.symbolic(term).is_none()
            && let Some(form) = input.linear(term)
        {
            *facts = facts.clipped(form.evaluate(|&var| input.view.range(var)), input.terms.sort(term));
        }
    }
}

fn linearize(term: Term, input: &Input) -> Option<Linear<Var>> {
    let range = input.facts(term).real()?;
    Some(match input.terms.node(term) {
        _ if range.as_exact().is_some() => Linear::constant(range),
        Node::Var(var) => Linear::of(var),
        _ => linear_operation(term, input, |operand| linearize(operand, input))
            .or_else(|| quotient(term, input))
            .or_else(|| {
                let (value, low) = rounding_down(term, input)?;
                Some(linearize(value, input)?.shifted(-Real::from_int(IntRange::new(0, low))))
            })
            .unwrap_or(Linear::constant(range)),
    })
}

/// An integer quotient by a constant is less than one away from the real one.
fn quotient(term: Term, input: &Input) -> Option<Linear<Var>> {
    let (dividend, divisor, remainder) = constant_division(term, input)?;
    let exact = linearize(dividend, input)?.shifted(-Real::from_int(remainder));
    Some(exact.scaled(Real::ONE / Real::from_int(IntRange::exact(divisor))))
}

/// For a division or a right shift by a constant: the dividend, the divisor and the remainders that it may leave.
pub fn constant_division(term: Term, input: &Input) -> Option<(Term, i128, IntRange)> {
    let Node::Binary(op, dividend, right) = input.terms.node(term) else { return None };
    let (known, right) = (*input.facts(dividend).ints(), input.facts(right).range().as_exact()?);
    let (divisor, op, operand) = match op {
        BinaryOp::Div if right != 0 => (right, BinaryOp::Rem, right),
        BinaryOp::Shr if (0..100).contains(&right) => (1 << right, BinaryOp::And, (1 << right) - 1),
        _ => return None,
    };
    let congruence = known.congruence.binary(op, sextant_channels::value::Congruence::exact(operand));
    Some((dividend, divisor, congruence.reduce(known.range.binary(op, IntRange::exact(operand))).1))
}

/// For a mask that clears the low bits of a value and no others: the value and those bits.
pub fn rounding_down(term: Term, input: &Input) -> Option<(Term, i128)> {
    let Node::Binary(BinaryOp::And, value, mask) = input.terms.node(term) else { return None };
    let (range, mask) = (input.facts(value).range(), input.facts(mask).range().as_exact().filter(|&mask| mask != 0)?);
    let low = (1 << mask.trailing_zeros()) - 1;
    let covered = (mask | low).trailing_ones().min(100);
    ((1..1 << 16).contains(&low) && range.lo >= 0 && range.hi < 1 << covered && range.hi > low).then_some((value, low))
}

/// Whether one integer fits in the low bits of another, which are clear. Their union is then their sum.
pub fn are_side_by_side(operands: [Term; 2], input: &Input) -> bool {
    let [first, second] = operands.map(|own| *input.facts(own).ints());
    let fits = |high: &IntFacts, low: &IntFacts| {
        let clear = (high.congruence.modulus() | high.congruence.residue() as u128).trailing_zeros().min(100);
        low.range.lo >= 0 && low.range.hi < 1 << clear && high.range.lo >= 0 && high.range.hi < 1 << 32
    };
    fits(&first, &second) || fits(&second, &first)
}

/// The form of an operation that is linear in its operands, whose forms `of` gives. They must be finite.
pub fn linear_operation<A: Atom>(
    term: Term,
    input: &Input,
    of: impl Fn(Term) -> Option<Linear<A>>,
) -> Option<Linear<A>> {
    let tolerance = if input.terms.sort(term) == Sort::Int { 1e-15 } else { NEARLY_CONSTANT };
    let exact =
        |operand| input.facts(operand).real().filter(|range| range.hi - range.lo <= range.magnitude() * tolerance);
    let node = input.terms.node(term);
    let form = match node {
        Node::Unary(UnaryOp::Negate, a) | Node::FloatUnary(FloatOp::Negate, a) => {
            return Some(of(a)?.scaled(-Real::ONE));
        }
        Node::Unary(UnaryOp::Complement, a) => return Some(of(a)?.scaled(-Real::ONE).shifted(-Real::ONE)),
        Node::Binary(op, a, b) | Node::FloatBinary(op, a, b) => match (op, exact(a), exact(b)) {
            (BinaryOp::Add, ..) => of(a)?.plus(Real::ONE, &of(b)?),
            (BinaryOp::Or, ..) if are_side_by_side([a, b], input) => of(a)?.plus(Real::ONE, &of(b)?),
            (BinaryOp::Sub, ..) => of(a)?.minus(&of(b)?),
            (BinaryOp::Mul, Some(factor), _) if factor.as_exact().is_some() => of(b)?.scaled(factor),
            (BinaryOp::Mul, _, Some(factor)) => of(a)?.scaled(factor),
            (BinaryOp::Mul, Some(factor), _) => of(b)?.scaled(factor),
            (BinaryOp::Div, _, Some(divisor)) if matches!(node, Node::FloatBinary(..)) && !divisor.contains(0.0) => {
                of(a)?.scaled(Real::ONE / divisor)
            }
            (BinaryOp::Shl, _, Some(count)) if Real::new(0.0, 127.0).includes(count) => {
                of(a)?.scaled(Real::exact(count.lo.exp2()))
            }
            _ => return None,
        },
        Node::Wrap(ty, a) => {
            // Within one period, wrapping subtracts a constant.
            let range = input.facts(a).range();
            let shift = |bound: i128| bound.checked_sub(ty.wrap(bound));
            let shift =
                shift(range.lo).filter(|&low| range.is_bounded() && ty.bits < 127 && Some(low) == shift(range.hi))?;
            return Some(of(a)?.shifted(-Real::from_int(IntRange::exact(shift))));
        }
        Node::Round(a) if is_lossless(term, a, input) => return of(a),
        Node::Round(a) => of(a)?,
        _ => return None,
    };
    Some(match input.terms.sort(term) {
        Sort::Int => form,
        Sort::Float(kind) => form.rounded(input.view.shared.rounding_error(kind)),
    })
}

/// Whether a conversion to a float keeps the value.
pub fn is_lossless(conversion: Term, operand: Term, input: &Input) -> bool {
    match (input.terms.sort(operand), input.terms.sort(conversion)) {
        (Sort::Float(from), Sort::Float(to)) => {
            // Where subnormal numbers are flushed to zero, even a widening may lose them.
            from <= to
                && input.view.shared.rounding_error(sextant_ir::FloatKind::F32).1 < f64::from(f32::MIN_POSITIVE) / 2.0
        }
        (_, Sort::Float(to)) => {
            let digits = if to == sextant_ir::FloatKind::F32 { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
            IntRange::new(-1 << digits, 1 << digits).includes(input.facts(operand).range())
        }
        (_, Sort::Int) => false,
    }
}
