//! The non-relational lifting: an abstraction of one value, kept for each variable in a sharing-aware trie.
//!
//! A variable that is not in the trie may have any value.

use std::ops::ControlFlow;

use sextant_channels::trie::Trie;
use sextant_channels::{
    Answers, Constraint, Cycle, Domain, Facts, Input, Merge, MergeKind, Order, Output, Shared, Sides, Term, Var, View,
};

/// An abstraction of a set of numbers, which is one field of [`Facts`].
pub trait Value: Copy + PartialEq + Send + Sync + 'static {
    /// Whether this is the field for the range, which a guess replaces and whose changes the others are told of.
    const IS_RANGE: bool = false;

    /// The field, if facts of this sort have it.
    fn field(facts: &mut Facts) -> Option<&mut Self>;

    fn join(self, other: Self) -> Self;
    fn meet(self, other: Self) -> Self;
    fn includes(self, other: Self) -> bool;
    fn is_empty(self) -> bool;

    /// Extrapolates from `self` to `joined`, which is larger. The default suits a lattice without infinite
    /// ascending chains. What is sent to `out` tells the others of the loss.
    fn widen(self, joined: Self, _var: Var, _cycle: &Cycle, _shared: &Shared, _out: &mut Output) -> Self {
        joined
    }

    /// The result of the operation at `term`, if this abstraction can say anything of it.
    fn forward(term: Term, input: &Input) -> Option<Self>;

    /// Tightens the operands of the operation at `term`, knowing its result.
    fn backward(term: Term, result: &Facts, input: &Input, operands: &mut [Facts; 2]);

    fn of(mut facts: Facts) -> Option<Self> {
        Self::field(&mut facts).copied()
    }

    #[inline]
    fn tighten(self, facts: &mut Facts) {
        if let Some(field) = Self::field(facts) {
            *field = field.meet(self);
        }
    }
}

#[derive(Clone, Persist)]
pub struct NonRelational<V> {
    values: Trie<(Var, V)>,
}

impl<V> Default for NonRelational<V> {
    fn default() -> Self {
        NonRelational { values: Trie::default() }
    }
}

impl<V: Value> NonRelational<V> {
    fn set(&mut self, var: Var, value: V) {
        if is_top(var, value) {
            self.values.remove(var.id);
        } else {
            self.values.set(var.id, (var, value));
        }
    }

    /// Meets a variable with this domain's field of `facts`, and gives the result.
    fn restrict(&mut self, var: Var, facts: &Facts, out: &mut Output) -> Option<V> {
        let wanted = V::of(*facts)?;
        let known = self.values.get(var.id).map(|entry| entry.1).or_else(|| V::of(var.top()))?;
        let value = known.meet(wanted);
        if value.is_empty() {
            out.contradiction();
            return None;
        }
        if value != known {
            self.set(var, value);
        }
        Some(value)
    }
}

fn is_top<V: Value>(var: Var, value: V) -> bool {
    V::of(var.top()).is_none_or(|top| value.includes(top))
}

/// The reduction: tells the domains beneath what `value` adds to `known`, which is what they know.
fn reduce<V: Value>(var: Var, value: V, known: Facts, out: &mut Output) {
    let mut together = known;
    value.tighten(&mut together);
    let reduced = together.reduced();
    if reduced.is_empty() {
        out.contradiction();
    } else if reduced != together {
        out.send(Constraint::Value(var, reduced));
    }
}

impl<V: Value> Answers for NonRelational<V> {
    #[inline]
    fn variable(&self, var: Var, facts: &mut Facts) {
        if let Some(field) = V::field(facts)
            && let Some((_, value)) = self.values.get(var.id)
        {
            *field = field.meet(*value);
        }
    }

    #[inline]
    fn forward(&self, term: Term, input: &Input, facts: &mut Facts) {
        if let Some(field) = V::field(facts)
            && let Some(value) = V::forward(term, input)
        {
            *field = field.meet(value);
        }
    }

    fn backward(&self, term: Term, result: &Facts, input: &Input, operands: &mut [Facts; 2]) {
        V::backward(term, result, input, operands);
    }
}

impl<V: Value> Domain for NonRelational<V> {
    type Plan = Option<V>;

    // Without a stride, a read from a table is made at every byte.
    const IS_ESSENTIAL: bool = true;

    #[inline]
    fn plan(&self, order: &Order, pre: &Input) -> Option<V> {
        match *order {
            Order::Assign { value, .. } => V::of(pre.facts(value)),
            _ => None,
        }
    }

    #[inline]
    fn apply(&mut self, order: &Order, plan: Option<V>, _post: &View, out: &mut Output) {
        match (*order, plan) {
            (Order::Assign { .. }, Some(value)) if value.is_empty() => out.contradiction(),
            (Order::Assign { var, .. }, Some(value)) => self.set(var, value),
            (Order::Guard { learned, .. }, _) => {
                for (var, facts) in learned {
                    self.restrict(*var, facts, out);
                }
            }
            (Order::Guess { limits, .. }, _) if V::IS_RANGE => {
                for (var, value) in limits.iter().filter_map(|(var, facts)| Some((*var, V::of(*facts)?))) {
                    self.set(var, value);
                }
            }
            (Order::Forget(var), _) => drop(self.values.remove(var.id)),
            _ => {}
        }
    }

    fn refine(&mut self, message: &Constraint, below: &View, out: &mut Output) {
        if let Constraint::Value(var, facts) = message
            && let Some(value) = self.restrict(*var, facts, out)
            && below.is_informed()
            && matches!(facts, Facts::Int(_))
        {
            reduce(*var, value, below.variable(*var).meet(facts), out);
        }
    }

    fn merge(&self, right: &Self, merge: &Merge, post: &View, out: &mut Output) -> Self {
        let values = self.values.merge(&right.values, |_, left, right| {
            if V::IS_RANGE {
                merge.changed.borrow_mut().push(left.or(right)?.0);
            }
            let (var, value) = match (merge.kind, left, right) {
                (MergeKind::Narrow, Some(&(var, left)), Some(&(_, right))) => (var, left.meet(right)),
                (MergeKind::Narrow, ..) => *left.or(right)?,
                (kind, left, right) => {
                    let (&(var, left), &(_, right)) = (left?, right?);
                    match (kind, left.join(right)) {
                        (MergeKind::Widen(cycle), joined) if joined != left => {
                            (var, left.widen(joined, var, cycle, post.shared, out))
                        }
                        (_, joined) => (var, joined),
                    }
                }
            };
            if value.is_empty() {
                out.contradiction();
            } else if post.is_informed() && !matches!(merge.kind, MergeKind::Join) {
                reduce(var, value, post.variable(var), out);
            }
            (!is_top(var, value)).then_some((var, value))
        });
        NonRelational { values }
    }

    fn includes(&self, right: &Self, sides: &Sides) -> bool {
        let covers = |(var, left): (Var, V), right: Option<&(Var, V)>| {
            right.is_some_and(|right| left.includes(right.1))
                || V::of(sides.right.variable(var)).is_some_and(|right| left.includes(right))
        };
        let outcome = self.values.diff(&right.values, |_, left, right| match left {
            Some(&left) if !covers(left, right) => {
                let [ours, theirs] = [sides.left, sides.right].map(|side| move || side.variable(left.0));
                tracing::trace!(target: "sextant::unstable", "{} is {}, not within {}", left.0, theirs(), ours());
                ControlFlow::Break(())
            }
            _ => ControlFlow::Continue(()),
        });
        outcome.is_continue()
    }
}
