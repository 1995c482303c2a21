//! A pass over a loop: naming the values at its head, and reading off what the iteration did to each.

use sextant_channels::value::Real;
use sextant_channels::{
    Cycle, Depth, Fact, Form, Input, Limit, Meaning, Node, Sort, Step, Symbol, Update, Valued, Var, View, cases,
};
use sextant_ir::BinaryOp;
use triomphe::Arc;

use super::element::{Plan, Symbolic};

impl Symbolic {
    /// A variable that moves under a test which is decided so far will stop where that test turns.
    pub(super) fn note_turning_points(&self, value: &Form, view: &View) {
        let [(symbol, gain)] = value.terms() else { return };
        let Meaning::Head { var, .. } = symbol.meaning else { return };
        if value.constant.contains(0.0) || (gain.midpoint() - 1.0).abs() > 1e-5 {
            return;
        }
        let tests = self.decided.get(var.id).into_iter().flat_map(|own| own.0.iter().flatten());
        for test in tests.filter(|test| !test.coefficient(symbol).contains(0.0)) {
            let turns = -test.without(symbol).range() / test.coefficient(symbol) + value.constant;
            view.shared.note_threshold(Some(var), if value.constant.lo > 0.0 { turns.hi } else { turns.lo });
        }
    }

    pub(super) fn note_decided(&mut self, test: Form) {
        let test = Arc::new(test);
        for (symbol, _) in test.terms() {
            if let Meaning::Head { var, .. } = symbol.meaning {
                let own = &mut self.decided.get_or_insert_with(var.id, Default::default).0;
                *own = [Some(test.clone()), own[0].take()];
            }
        }
    }

    /// Takes the relations at the head of a loop, which last while their variables are computed from those values.
    pub(super) fn assume_relations(&mut self, relations: &[Arc<Fact>]) {
        for fact in relations {
            let terms = if let Fact::Relation(form, _) = &**fact { form.terms() } else { &[] };
            let mut heads = terms.iter().filter_map(|term| match term.0.meaning {
                Meaning::Head { var, .. } => Some(var),
                _ => None,
            });
            let holders = heads.next().map(|first| [first, heads.next_back().unwrap_or(first)]);
            self.facts.learn_invariant(fact.clone(), holders);
        }
    }

    pub(super) fn plan_opening(&self, cycle: &Cycle, view: &View) -> Plan {
        let coordinates: Vec<_> =
            if self.tuples.is_empty() { Vec::new() } else { self.tuples.coordinates(view.shared.fresh()).collect() };
        let name = |&var: &Var| {
            let bound = coordinates.iter().find(|own| own.0 == var).map_or(Real::TOP, |own| own.1.range());
            let mut region = None;
            view.each(|domain| domain.region(var, &mut region));
            let meaning = Meaning::Head { cycle: cycle.id, var, region };
            (var, Symbol::new(view.shared.fresh(), view.range(var).meet(bound), var.sort == Sort::Int, meaning))
        };
        let unnamed = self.unnamed.iter().flat_map(|all| all.iter());
        let heads: Vec<(Var, Symbol)> = unnamed.filter(|var| self.values.get(var.id).is_none()).map(name).collect();
        let mut invariants = Vec::new();
        view.each(|domain| domain.invariants(&mut invariants));
        let head = |var: Var| {
            heads.binary_search_by_key(&var.id, |head| head.0.id).ok().map(|index| Form::of(heads[index].1.clone()))
        };
        let steady =
            |var: Var| self.values.get(var.id).filter(|_| var.sort == Sort::Int).map(|entry| entry.1.form.clone());
        let relations = invariants.into_iter().filter_map(|invariant| {
            let mut terms = invariant.combination.terms().iter();
            terms.clone().find(|term| head(term.0).is_some())?;
            let form = terms.try_fold(invariant.offset.scaled(-Real::ONE), |sum, &(var, weight)| {
                Some(sum.plus(weight, &head(var).or_else(|| steady(var))?))
            })?;
            Some(Arc::new(Fact::Relation(form, invariant.range)))
        });
        let relations = relations.collect();
        Plan::Open(heads, relations, coordinates)
    }
}

/// Names the finite values of some variables as the coordinates of a region, if a domain gives one.
pub fn plan_renaming(variables: &[Var], view: &View) -> Plan {
    let value = |&var: &Var| Some((var, view.variable(var).real().and(view.symbolic_variable(var))?));
    let (variables, values): (Vec<Var>, Vec<Valued>) = variables.iter().filter_map(value).unzip();
    let (mut region, cycle) = (None, view.shared.fresh().0 as u64);
    view.each(|domain| domain.enclose(&values, &mut region));
    let Some(region) = region else { return Plan::Nothing };
    let name = |(index, var): (usize, Var)| {
        let meaning = Meaning::Head { cycle, var, region: Some((region.clone(), index)) };
        (var, Symbol::new(view.shared.fresh(), view.range(var), var.sort == Sort::Int, meaning))
    };
    Plan::Rename(variables.into_iter().enumerate().map(name).collect())
}

/// A variable that is taken modulo a constant will stop just short of it.
pub fn note_wrapping(node: Node, dividend: &Valued, input: &Input) {
    if let Node::Binary(op @ (BinaryOp::Rem | BinaryOp::And), _, right) = node
        && let [(symbol, _)] = dividend.form.terms()
        && let Meaning::Head { var, .. } = symbol.meaning
        && let Some(modulus) = input.facts(right).finite().as_exact()
    {
        input.view.shared.note_threshold(Some(var), modulus - f64::from(op == BinaryOp::Rem));
    }
}

/// `view` is the state at the end of the pass.
pub fn steps(cycle: &Cycle, facts: &[Arc<Fact>], view: &View) -> Vec<Step> {
    let (heads, initial) = (cycle.heads.borrow(), cycle.initial.borrow());
    let initial = &*initial;
    let step = |(var, head): &(Var, Symbol), view: &View| {
        let (value, back) = (view.symbolic_variable(*var)?, view.range(*var));
        let update = |mut case: sextant_channels::Case| {
            let (gain, others) = (case.forms[0].coefficient(head), case.forms[0].without(head));
            let (mut rest, limit) = (
                if others.terms().is_empty() { others.constant } else { view.bound(&others, &case.given) },
                Limit::default(),
            );
            if gain.is_zero() {
                rest = rest.meet(case.first.1).meet(back);
                limit.offer_range(rest);
            } else if gain == Real::ONE {
                // It never moves outwards on a side where it adds nothing.
                (0..2)
                    .filter(|&side| sextant_channels::outward(rest, side) <= 0.0)
                    .for_each(|side| limit.offer(side, f64::NEG_INFINITY));
            }
            let mask = if rest.is_zero() { 0 } else { head.number.bit() | value.number.bit() | case.first.0.bit() };
            case.given.extend(facts.iter().filter(|fact| fact.mask() & mask != 0).cloned());
            let is_self_fed = others.reaches(&|symbol| symbol.number == head.number, &|_| true, &mut 24);
            (!rest.is_empty()).then_some(Update { case, gain, rest, is_self_fed, limit })
        };
        let updates = cases(std::slice::from_ref(&value), std::slice::from_ref(head), Depth::Everything)
            .into_iter()
            .filter_map(update)
            .collect();
        let initial = initial.get(&var.id).map_or(head.range, |entry| entry.1);
        Some(Step {
            var: *var,
            head: head.clone(),
            value,
            initial,
            back,
            updates,
            limit: Limit::default(),
            is_joint: Default::default(),
        })
    };
    view.map(&heads, step).into_iter().flatten().collect()
}
