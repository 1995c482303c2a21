//! `sextant` with one more abstract domain, which knows the variables that hold a power of two.
//!
//! ```sh
//! cargo run --example outside_domain -- check analyzer/examples/ring.c
//! ```

use sextant::Analyzer;
use sextant::domain::*;

/// Each variable in the set holds a power of two. The trie makes a join cost only what differs.
#[derive(Clone, Default)]
pub struct PowersOfTwo(Trie<()>);

impl PowersOfTwo {
    fn holds_of(&self, term: Term, input: &Input) -> bool {
        match input.terms.node(term) {
            _ if exact(term, input).is_some_and(|value| value.count_ones() == 1 && value > 0) => true,
            Node::Var(var) => self.0.get(var.id).is_some(),
            // Operators are those of mathematics: an overflow would show as a `Node::Wrap`.
            Node::Binary(BinaryOp::Shl, value, count) => {
                self.holds_of(value, input) && input.facts(count).range().lo >= 0
            }
            Node::Binary(BinaryOp::Mul, left, right) => self.holds_of(left, input) && self.holds_of(right, input),
            _ => false,
        }
    }
}

fn exact(term: Term, input: &Input) -> Option<i128> {
    if let Facts::Int(facts) = input.facts(term) { facts.range.as_exact() } else { None }
}

impl Answers for PowersOfTwo {
    /// `x & (x - 1)` clears the only bit of `x`.
    fn forward(&self, term: Term, input: &Input, facts: &mut Facts) {
        if let Node::Binary(BinaryOp::And, x, mask) = input.terms.node(term)
            && let Node::Binary(BinaryOp::Sub, same, one) = input.terms.node(mask)
            && input.are_equal(x, same)
            && exact(one, input) == Some(1)
            && self.holds_of(x, input)
        {
            *facts = facts.meet(&Facts::int(0));
        }
    }
}

impl Domain for PowersOfTwo {
    /// Whether the value that is assigned is a power of two.
    type Plan = bool;

    fn plan(&self, order: &Order, pre: &Input) -> bool {
        matches!(order, Order::Assign { value, .. } if self.holds_of(*value, pre))
    }

    fn apply(&mut self, order: &Order, is_power: bool, _: &View, _: &mut Output) {
        match order {
            Order::Assign { var, .. } if is_power => self.0.insert(var.id, ()),
            Order::Assign { var, .. } | Order::Forget(var) => drop(self.0.remove(var.id)),
            // No other order changes a variable.
            _ => {}
        }
    }

    /// The sets only shrink, so their intersection serves as a widening too.
    fn merge(&self, right: &Self, _: &Merge, _: &View, _: &mut Output) -> Self {
        PowersOfTwo(self.0.merge(&right.0, |_, _, _| None))
    }

    fn includes(&self, right: &Self, _: &Sides) -> bool {
        use std::ops::ControlFlow::{Break, Continue};
        self.0.diff(&right.0, |_, ours, _| if ours.is_some() { Break(()) } else { Continue(()) }).is_continue()
    }
}

fn main() -> std::process::ExitCode {
    Analyzer::new().with_domain("powers-of-two", PowersOfTwo::default()).run(std::env::args_os())
}
