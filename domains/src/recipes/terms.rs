//! The recipe of a term.

use sextant_channels::value::math::MathFunction;
use sextant_channels::value::{Function, Real};
use sextant_channels::{Facts, FloatOp, Input, Node, Number, PairOp, Sort, Term, Var};
use sextant_ir::{BinaryOp, CLibrary, Comparison, FloatKind, UnaryOp};
use triomphe::Arc;

use super::{Operand, Operation, Recipe, Trail};

/// What makes recipes in one state.
pub trait Cook {
    /// The recipe that a variable has, if it still holds the value of this number.
    fn stored(&self, var: Var, number: Number) -> Option<&Arc<Recipe>>;

    fn trail(&self) -> &Trail;

    /// Adds what is known of a new recipe.
    fn finish(&self, recipe: Recipe, sort: Sort) -> Recipe;

    /// A term as it is used, unless it may not be finite.
    fn operand(&self, term: Term, input: &Input) -> Option<Operand> {
        let (facts, sort, number) = (input.facts(term), input.terms.sort(term), input.symbolic(term)?.number);
        let recipe = self.recipe(term, input);
        let bound = recipe.as_ref().and_then(|recipe| recipe.coordinate.as_ref()).map_or(Real::TOP, |own| own.range());
        let range = facts.clipped(bound, sort).real().filter(|_| has_recipes(sort))?;
        Some(self.on_trail(Operand::new(number, sort, range, recipe)))
    }

    /// A use of a value, with what the tests have said of it.
    fn on_trail(&self, operand: Operand) -> Operand {
        match self.trail().coordinate(operand.number) {
            Some(coordinate) => operand.placed(coordinate),
            None => operand,
        }
    }

    fn recipe(&self, term: Term, input: &Input) -> Option<Arc<Recipe>> {
        let (node, sort, facts) = (input.terms.node(term), input.terms.sort(term), input.facts(term));
        if facts.is_exact() {
            let Facts::Int(known) = facts else { return None };
            let operation = Operation::Constant((known.range.lo >> 64) as i64, known.range.lo as u64);
            return facts.finite().as_exact().is_none().then(|| Arc::new(Recipe { operation, ..Recipe::UNKNOWN }));
        }
        let number = input.symbolic(term)?.number;
        if let Node::Var(var) = node {
            return self.stored(var, number).cloned();
        }
        let is_fused = input.terms.is_fused(term);
        let term = if is_fused { node.operands()?[0] } else { term };
        let node = input.terms.node(term);
        let (operation, [left, right]) = (operation(term, input).filter(|_| has_recipes(sort))?, node.operands()?);
        let first = self.operand(left, input)?;
        let second = match node {
            Node::FloatBinary(BinaryOp::Div, ..) => {
                Some(self.operand(right, input).map(|own| Operand { range: own.as_divisor(), ..own })?)
            }
            Node::Binary(..) | Node::FloatBinary(..) | Node::Pair(..) => Some(self.operand(right, input)?),
            Node::Apply(Function::Math(function, _), ..) if function.arity() > 1 => Some(self.operand(right, input)?),
            // The bits are those of the operand's own format.
            Node::Apply(Function::Bits, ..) if first.sort != input.terms.sort(left) => return None,
            // A conversion that loses nothing gives the very same value.
            Node::Round(_) if first.number == number => return first.recipe,
            _ => None,
        };
        // Integers that are stirred, as by a checksum or a cipher, are no function that splitting could bound.
        let stirs = matches!(operation, Operation::Wrap(_) | Operation::Binary(BinaryOp::Or | BinaryOp::Xor));
        if stirs && !std::iter::once(&first).chain(&second).any(|operand| operand.of(|recipe| recipe.has_bits)) {
            return None;
        }
        let recipe = Recipe { is_fused, ..Recipe::new(number, sort, operation, [Some(first), second]) };
        Some(Arc::new(self.finish(recipe, sort)))
    }

    /// That a comparison of two finite terms holds.
    fn condition(&self, op: Comparison, terms: [Term; 2], input: &Input) -> Option<Operand> {
        let (left, right) = (self.operand(terms[0], input)?, self.operand(terms[1], input)?);
        let number = Number::new("holds", left.number.0.rotate_left(7) ^ right.number.0 ^ op as u128);
        let recipe = Recipe::new(number, Sort::Int, Operation::Compare(op), [Some(left), Some(right)]);
        Some(Operand { number, sort: Sort::Int, range: Real::ONE, recipe: Some(Arc::new(recipe)) })
    }
}

fn has_recipes(sort: Sort) -> bool {
    !matches!(sort, Sort::Float(FloatKind::Wide { .. }))
}

fn operation(term: Term, input: &Input) -> Option<Operation> {
    Some(match input.terms.node(term) {
        Node::Unary(op, _) => Operation::Unary(op),
        Node::FloatUnary(FloatOp::Negate, _) => Operation::Unary(UnaryOp::Negate),
        Node::Binary(op, ..) | Node::FloatBinary(op, ..) => Operation::Binary(op),
        Node::Abs(_) | Node::FloatUnary(FloatOp::Abs, _) => Operation::Abs,
        Node::FloatUnary(FloatOp::Sqrt, _) => Operation::Sqrt,
        Node::Wrap(ty, _) => Operation::Wrap(ty),
        Node::Round(_) => Operation::Round,
        Node::Truncate(_) => Operation::Truncate,
        Node::Apply(function, ..) => Operation::Apply(function),
        // Every library computes these three equally well.
        Node::Pair(op, ..) => Operation::Apply(Function::Math(
            match op {
                PairOp::Min => MathFunction::Fmin,
                PairOp::Max => MathFunction::Fmax,
                PairOp::Hypot => MathFunction::Hypot,
            },
            CLibrary::Unknown,
        )),
        Node::Load(..) => Operation::Element(input.terms.table(term)?.clone()),
        _ => return None,
    })
}
