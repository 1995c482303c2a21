//! A constructor that makes a whole domain of an [`AbstractValue`], by keeping one for each variable that it tracks.
//!
//! An element stands for the environments in which each variable of the map has its value.

use std::any::type_name;
use std::ops::ControlFlow;

use sextant_channels::trie::Trie;
use sextant_channels::{
    AbstractValue, Answers, Constraint, Domain, Facts, Input, Merge, MergeKind, Node, Order, Output, Query, Reach,
    Sides, Sort, Term, Unreachable, Var, View,
};
use sextant_ir::Comparison;

/// A value is given up once it has changed in this many widenings, so that they end in a lattice of any height.
const MAX_WIDENINGS: u32 = 8;

/// The domain of one kind of value. Its default holds no information.
#[derive(Clone, Persist)]
pub struct ValueMap<V> {
    values: Trie<(Var, V)>,
}

impl<V> Default for ValueMap<V> {
    fn default() -> Self {
        ValueMap { values: Trie::default() }
    }
}

impl<V: AbstractValue> ValueMap<V> {
    fn own(&self, var: Var) -> Option<&V> {
        self.values.get(var.id).map(|entry| &entry.1)
    }

    fn learn(&mut self, var: Var, value: V, below: &View, out: &mut Output) {
        let value = self.own(var).into_iter().fold(value, |value, own| own.meet(&value));
        tell(var, &value, below, out);
        if let Some(entry) = entry(var, value, below) {
            self.values.set(var.id, entry);
        }
    }

    fn joined(&self, var: Var, merge: &Merge) -> Option<V> {
        let theirs = merge.sides.right.value(var);
        let MergeKind::Widen(cycle) = merge.kind else { return Some(merge.sides.left.value::<V>(var).join(&theirs)) };
        let ours = self.own(var).cloned().unwrap_or_else(|| merge.sides.left.value(var));
        let value = if ours.includes(&theirs) { ours } else { ours.widen(ours.join(&theirs)) };
        let is_given_up =
            self.own(var) != Some(&value) && cycle.widening.age(type_name::<V>(), var.id.into()) > MAX_WIDENINGS;
        (!is_given_up).then_some(value)
    }
}

fn is_tracked<V: AbstractValue>(var: Var, view: &View) -> bool {
    V::tracks(var, &view.shared.traits(var))
}

/// What the map holds for a variable, unless that is nothing.
fn entry<V: AbstractValue>(var: Var, value: V, view: &View) -> Option<(Var, V)> {
    (!value.includes(&V::of(&var.top())) && is_tracked::<V>(var, view)).then_some((var, value))
}

fn reduced(value: &impl AbstractValue, facts: Facts) -> Facts {
    facts.meet(&value.reduce(facts))
}

/// Tells the domains beneath what a value adds to their facts.
fn tell(var: Var, value: &impl AbstractValue, below: &View, out: &mut Output) {
    let known = below.variable(var);
    match reduced(value, known) {
        facts if facts.is_empty() => out.contradiction(),
        facts if facts != known => out.send(Constraint::Value(var, facts)),
        _ => {}
    }
}

/// Backward evaluation, in which facts and values reduce each other at every node.
struct Consequences<'a, V> {
    input: &'a Input<'a>,
    learned: Vec<(Var, V)>,
}

impl<'a, V: AbstractValue> Consequences<'a, V> {
    /// What follows for the variables of a term when it satisfies `facts`.
    fn of(term: Term, facts: &Facts, input: &'a Input<'a>) -> Reach<Vec<(Var, V)>> {
        let mut consequences = Consequences { input, learned: Vec::new() };
        consequences.require(term, &input.facts(term).meet(facts), input.value(term))?;
        Ok(consequences.learned)
    }

    fn require(&mut self, term: Term, facts: &Facts, value: V) -> Reach {
        let (input, value) = (self.input, value.meet(&V::of(facts)));
        let (node, facts) = (input.terms.node(term), reduced(&value, *facts));
        if facts.is_empty() {
            return Err(Unreachable);
        }
        let operands = match node {
            Node::Var(var) => {
                self.learned.push((var, value));
                return Ok(());
            }
            // The result says nothing of any one operand of these, nor a sample of its summary.
            Node::Choice(..) | Node::Load(..) | Node::Pair(..) | Node::Apply(..) => None,
            _ => node.operands(),
        };
        let Some(operands) = operands else { return Ok(()) };
        let known = operands.map(|operand| input.value::<V>(operand));
        let mut values = known.clone();
        if are_equated(node, &facts, input) {
            values.fill(known[0].meet(&known[1]));
        }
        value.backward(term, &facts, input, &mut values);
        let given = input.operands_given(term, &facts);
        for (index, value) in values.into_iter().enumerate() {
            if value != known[index] || given[index] != input.facts(operands[index]) {
                self.require(operands[index], &given[index], value)?;
            }
        }
        Ok(())
    }
}

/// Floats are left out, since the two zeros are equal and yet a value may tell them apart.
fn are_equated(node: Node, result: &Facts, input: &Input) -> bool {
    let Node::Compare(op, left, _) = node else { return false };
    input.terms.sort(left) == Sort::Int
        && matches!((op, result.range().as_exact()), (Comparison::Eq, Some(1)) | (Comparison::Ne, Some(0)))
}

impl<V: AbstractValue> Answers for ValueMap<V> {
    fn value_of_variable(&self, var: Var, query: &mut Query) {
        query.offer(|| self.own(var).cloned());
    }

    fn sharpen(&self, term: Term, input: &Input, facts: &mut Facts) {
        *facts = reduced(&input.value::<V>(term), *facts);
        if let Node::Compare(..) = input.terms.node(term) {
            for truth in [0, 1] {
                if Consequences::<V>::of(term, &Facts::int(truth), input).is_err() {
                    *facts = facts.meet(&Facts::int(1 - truth));
                }
            }
        }
    }
}

impl<V: AbstractValue> Domain for ValueMap<V> {
    /// The new values, or that no run goes on.
    type Plan = Option<Reach<Vec<(Var, V)>>>;

    fn plan(&self, order: &Order, pre: &Input) -> Self::Plan {
        match *order {
            Order::Assign { var, value } if is_tracked::<V>(var, &pre.view) => Some(Ok(vec![(var, pre.value(value))])),
            Order::Guard { term, facts, .. } => Some(Consequences::of(term, facts, pre)),
            _ => None,
        }
    }

    fn apply(&mut self, order: &Order, plan: Self::Plan, post: &View, out: &mut Output) {
        if let Order::Assign { var, .. } | Order::Forget(var) = *order {
            self.values.remove(var.id);
        }
        match plan {
            Some(Ok(learned)) => learned.into_iter().for_each(|(var, value)| self.learn(var, value, post, out)),
            Some(Err(Unreachable)) => out.contradiction(),
            None => {}
        }
    }

    /// A widened range is trimmed only on request, since the requests end and a trimming at every pass might not.
    fn refine(&mut self, message: &Constraint, below: &View, out: &mut Output) {
        if let Constraint::Widened(var) = *message
            && let Some(value) = self.own(var)
        {
            tell(var, value, below, out);
        }
    }

    fn merge(&self, right: &Self, merge: &Merge, post: &View, _out: &mut Output) -> Self {
        if let MergeKind::Narrow = merge.kind {
            let values = self.values.merge(&right.values, |_, ours, theirs| match (ours, theirs) {
                (Some((var, ours)), Some((_, theirs))) => Some((*var, ours.meet(theirs))),
                _ => ours.or(theirs).cloned(),
            });
            return ValueMap { values };
        }
        let joined = |var: Var| entry(var, self.joined(var, merge)?, post);
        let mut values = self.values.merge(&right.values, |_, ours, theirs| joined(ours.or(theirs)?.0));
        // What the facts of both sides imply may be lost in their hull.
        for &var in merge.changed.borrow().iter().filter(|&&var| self.own(var).or(right.own(var)).is_none()) {
            joined(var).into_iter().for_each(|entry| values.set(var.id, entry));
        }
        ValueMap { values }
    }

    fn includes(&self, right: &Self, sides: &Sides) -> bool {
        let outcome = self.values.diff(&right.values, |_, ours, _| match ours {
            Some((var, ours)) if !ours.includes(&sides.right.value(*var)) => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        });
        outcome.is_continue()
    }
}
