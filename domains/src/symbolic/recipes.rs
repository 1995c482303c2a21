//! The recipes of the variables, and what the norms and the small functions make of them.

use sextant_channels::value::Real;
use sextant_channels::{Fact, Facts, Input, Node, Number, Sort, Term, Var, View};
use sextant_ir::{BinaryOp, Comparison};
use triomphe::Arc;

use super::element::{Entry, Symbolic};
use crate::recipes::{Cook, Operand, Operation, Recipe, Trail, is_difference_of_ordered_squares, parts_within};
use crate::{norms, small_functions};

impl Cook for Symbolic {
    fn stored(&self, var: Var, number: Number) -> Option<&Arc<Recipe>> {
        self.values.get(var.id).filter(|entry| entry.1.number == number)?.2.as_ref()
    }

    fn trail(&self) -> &Trail {
        &self.trail
    }

    fn finish(&self, recipe: Recipe, sort: Sort) -> Recipe {
        match self.has_norms.then(|| norms::locate(&recipe, sort)).flatten() {
            // All that is of use in a scaled value is in its vector.
            Some(coordinate) if recipe.operands[1].is_some() => Recipe::UNKNOWN.placed(coordinate),
            Some(coordinate) => recipe.placed(coordinate),
            None => recipe,
        }
    }
}

impl Symbolic {
    pub(super) fn has_recipes(&self) -> bool {
        self.has_norms || self.has_small_functions
    }

    /// A variable's value, unless it may not be finite.
    pub(super) fn held(&self, var: Var, view: &View) -> Option<Operand> {
        let range = view.variable(var).real()?;
        Some(match self.values.get(var.id) {
            Some(entry) => self.used(entry, range),
            None => Operand { number: Number::new("variable", var.id.into()), sort: var.sort, range, recipe: None },
        })
    }

    pub(super) fn used(&self, Entry(var, value, recipe): &Entry, range: Real) -> Operand {
        self.on_trail(Operand::new(value.number, var.sort, range, recipe.clone()))
    }

    /// What is known of a term after its recipe has been looked into.
    pub(super) fn by_recipe(&self, term: Term, recipe: &Arc<Recipe>, input: &Input, mut facts: Facts) -> Facts {
        let (sort, is_new) = (input.terms.sort(term), !matches!(input.terms.node(term), Node::Var(_)));
        if let (Facts::Float(own), Sort::Float(kind), Operation::Binary(BinaryOp::Div), [Some(left), Some(right)]) =
            (facts, recipe.sort, &recipe.operation, &recipe.operands)
            && own.has_infinity()
            && is_new
        {
            facts =
                Facts::Float(own.meet(left.facts().floats().binary(BinaryOp::Div, right.facts().floats(), kind).value));
        }
        if self.has_norms && facts.finite().lo < 0.0 && is_difference_of_ordered_squares(recipe, &self.trail) {
            facts = facts.clipped(Real::new(0.0, f64::INFINITY), sort);
        }
        let (is_polynomial, has_knot) = (recipe.degree > 0 && is_new, recipe.has_knot && self.has_small_functions);
        let Some(value) = input.symbolic(term).filter(|_| is_polynomial || has_knot) else { return facts };
        let operand = |facts: &Facts| Operand::new(value.number, sort, facts.finite(), Some(recipe.clone()));
        if is_polynomial {
            facts = facts.clipped(norms::bound(&operand(&facts)), sort);
        }
        if has_knot && !facts.is_exact() && !input.view.shared.is_shedding.get() {
            facts = small_functions::bound(&operand(&facts), &[], facts);
        }
        facts
    }

    /// The same by the alternatives that the runs have passed, for a value that may be zero.
    pub(super) fn by_alternatives(&self, term: Term, recipe: &Arc<Recipe>, input: &Input, facts: Facts) -> Facts {
        let related = self.trail.alternatives().filter(|own| own.lineage().meets(&recipe.lineage));
        let conditions: Vec<&Operand> =
            related.take_while(|_| recipe.is_curved && facts.real().is_some_and(|own| own.contains(0.0))).collect();
        let Some(value) = input.symbolic(term).filter(|_| !conditions.is_empty()) else { return facts };
        let operand = Operand::new(value.number, input.terms.sort(term), facts.finite(), Some(recipe.clone()));
        small_functions::bound(&operand, &conditions, facts)
    }

    /// The trail of the runs in which `term` satisfies `facts`, if that is a test. It adds to `learned` what follows
    /// for the values that an operand is the greatest or the least of.
    pub(super) fn tested(
        &self,
        term: Term,
        facts: &Facts,
        input: &Input,
        learned: &mut Vec<Arc<Fact>>,
    ) -> Option<Trail> {
        let Node::Compare(op, left, right) = input.terms.node(term) else { return None };
        let holds = facts.range().as_exact().filter(|_| self.has_recipes())? != 0;
        let op = if holds { op } else { op.negated() };
        let condition = self.condition(op, [left, right], input)?;
        if let Some([Some(left), Some(right)]) = condition.recipe.as_ref().map(|own| &own.operands)
            && self.has_small_functions
        {
            let mut parts = Vec::new();
            for (op, value, limit) in [(op, left, right.range), (op.swapped(), right, left.range)] {
                let range = match op {
                    Comparison::Lt | Comparison::Le => Real::new(f64::NEG_INFINITY, limit.hi),
                    Comparison::Gt | Comparison::Ge => Real::new(limit.lo, f64::INFINITY),
                    _ => continue,
                };
                if !range.includes(value.range) {
                    parts_within(value, range, &mut parts);
                }
            }
            // The forms do as well for one or two.
            let parts = if parts.len() > 2 { &parts[..] } else { &[] };
            learned.extend(parts.iter().map(|&(number, range)| Arc::new(Fact::Value(number, range))));
        }
        let has_length = self.has_norms && condition.of(|recipe| recipe.norm_distance) > 0;
        let vectors = if has_length { norms::tested(&condition) } else { Vec::new() };
        Some(self.trail.and(condition, vectors))
    }
}
