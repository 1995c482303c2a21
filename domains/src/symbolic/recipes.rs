//! The recipes of the variables, and what the norms and the small functions make of them.

use sextant_channels::value::Real;
use sextant_channels::{Fact, Facts, Input, Node, Number, Sort, Term, Var, View};
use sextant_ir::BinaryOp;
use triomphe::Arc;

use super::element::{Entry, Plan, Symbolic};
use crate::recipes::{Cook, Operand, Operation, Recipe, Trail, bounded_parts, is_difference_of_ordered_squares};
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
        if let (Facts::Float(own), Some(coordinate)) = (&mut facts, recipe.coordinate.as_ref().filter(|_| is_new))
            && coordinate.range().hi < f64::from(f32::MAX)
        {
            (own.neg_inf, own.pos_inf) = (false, false);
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

    /// Plans a guard, of which the forms have made `learned`.
    pub(super) fn plan_test(&self, term: Term, facts: &Facts, input: &Input, mut learned: Vec<Arc<Fact>>) -> Plan {
        let mut holders = None;
        input.terms.each_var(term, &mut |var| holders.get_or_insert([var; 2])[1] = var);
        let (Node::Compare(op, left, right), Some(truth), true) =
            (input.terms.node(term), facts.finite().as_exact(), self.has_recipes())
        else {
            return Plan::Guard(Some(learned), None, holders);
        };
        let op = if truth != 0.0 { op } else { op.negated() };
        let Some(condition) = self.condition(op, [left, right], input) else {
            return Plan::Guard(Some(learned), None, holders);
        };
        if let Some([Some(first), Some(second)]) = condition.recipe.as_ref().map(|own| &own.operands) {
            let is_unsettled = |own: &Operand| own.of(|own| own.degree > 1 || own.has_knot && own.sort != Sort::Int);
            if (is_unsettled(first) || is_unsettled(second))
                && !input.sharp(left).compare(op, &input.sharp(right)).can_hold
            {
                return Plan::Guard(None, None, None);
            }
            let parts = if self.has_small_functions { bounded_parts(op, [first, second]) } else { Vec::new() };
            learned.extend(parts.into_iter().map(|(number, range)| Arc::new(Fact::Value(number, range))));
        }
        let has_length = self.has_norms && condition.of(|recipe| recipe.norm_distance) > 0;
        let vectors = if has_length { norms::tested(&condition) } else { Vec::new() };
        Plan::Guard(Some(learned), Some(self.trail.and(condition, vectors)), holders)
    }
}
