//! Small sets of integers: modes, status codes and the entries of a table, which no range and congruence describe.

use sextant_channels::value::IntRange;
use sextant_channels::{Input, IntFacts, Node, Term, Var};
use triomphe::Arc;

use crate::refinement::{Refined, Refinement};

const MAX_MEMBERS: usize = 8;

/// Sorted, and without repetitions.
#[derive(Clone, Debug, PartialEq, Persist)]
pub struct SmallSet(Arc<Vec<i128>>);

impl SmallSet {
    /// The set of some results, unless one is not exact or they are too many. An empty one belongs to no run.
    fn of_results(results: impl IntoIterator<Item = IntRange>) -> Option<SmallSet> {
        let results = results.into_iter().filter(|result| !result.is_empty());
        let mut members: Vec<i128> = results.map(IntRange::as_exact).collect::<Option<_>>()?;
        members.sort_unstable();
        members.dedup();
        (members.len() <= MAX_MEMBERS).then(|| SmallSet(Arc::new(members)))
    }

    fn members(&self) -> impl Iterator<Item = IntRange> + '_ {
        self.0.iter().map(|&member| IntRange::exact(member))
    }

    fn filtered(&self, keeps: impl Fn(i128) -> bool) -> SmallSet {
        match self.0.iter().all(|&member| keeps(member)) {
            true => self.clone(),
            false => SmallSet(Arc::new(self.0.iter().copied().filter(|&member| keeps(member)).collect())),
        }
    }

    fn combined(&self, other: &SmallSet, op: impl Fn(IntRange, IntRange) -> IntRange + Copy) -> Option<SmallSet> {
        SmallSet::of_results(self.members().flat_map(|a| other.members().map(move |b| op(a, b))))
    }
}

impl Refinement for SmallSet {
    const NAME: &'static str = "small sets";

    fn of(facts: &IntFacts) -> Option<SmallSet> {
        facts.values(MAX_MEMBERS).map(|members| SmallSet(Arc::new(members.into_vec())))
    }

    fn hull(&self) -> IntFacts {
        self.0.iter().fold(IntFacts::EMPTY, |hull, &member| hull.join(&IntFacts::exact(member)))
    }

    fn within(&self, facts: &IntFacts) -> SmallSet {
        self.filtered(|member| facts.contains(member))
    }

    fn join(&self, other: &SmallSet) -> Option<SmallSet> {
        SmallSet::of_results(self.members().chain(other.members()))
    }

    fn includes(&self, other: &SmallSet) -> bool {
        other.0.iter().all(|member| self.0.contains(member))
    }

    fn is_source(term: Term, input: &Input) -> bool {
        match input.terms.node(term) {
            Node::Load(..) => input.terms.table(term).is_some(),
            node => matches!(node, Node::Choice(..) | Node::Wrap(..)),
        }
    }

    fn forward(term: Term, input: &Input, operand: &dyn Fn(Term) -> Option<SmallSet>) -> Option<SmallSet> {
        match input.terms.node(term) {
            Node::Load(_, offset, value) => {
                let Some(table) = input.terms.table(term) else { return operand(value) };
                let offsets = operand(offset);
                let is_read = |at: f64| offsets.as_ref().is_none_or(|offsets| offsets.0.contains(&(at as i128)));
                SmallSet::of_results(table.iter().filter(|entry| is_read(entry.0)).map(|entry| entry.1.to_int()))
            }
            Node::Unary(op, a) => SmallSet::of_results(operand(a)?.members().map(|a| a.unary(op))),
            Node::Abs(a) => SmallSet::of_results(operand(a)?.members().map(IntRange::abs)),
            Node::Wrap(ty, a) => SmallSet::of_results(operand(a)?.members().map(|a| a.wrap(ty))),
            Node::Binary(op, a, b) => operand(a)?.combined(&operand(b)?, |a, b| a.binary(op, b)),
            Node::Compare(op, a, b) => {
                operand(a)?.combined(&operand(b)?, |a, b| IntRange::exact(a.compare(op, b).can_hold.into()))
            }
            _ => None,
        }
    }

    fn backward(known: &Refined<Self>, term: Term, facts: &IntFacts, input: &Input, learned: &mut Vec<(Var, Self)>) {
        input.terms.each_var(term, &mut |var| {
            let can_hold = |member: i128| {
                let result = known.evaluate(term, input, Some((var, &SmallSet(Arc::new(vec![member])))));
                result.is_none_or(|result| result.0.iter().any(|&value| facts.contains(value)))
            };
            learned.extend(known.own(var).map(|own| (var, own.filtered(can_hold))));
        });
    }
}
