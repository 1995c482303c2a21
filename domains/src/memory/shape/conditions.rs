//! The side conditions of definitions: assumed when a node is unfolded, and proved when one is folded.
//!
//! A summary that holds a definition keeps its numbers twice. With those of its first end the nodes satisfy the
//! definition, and what they pass on to the hole is `≼` those of its last end.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Term};
use sextant_ir::{BinaryOp, Comparison};

use super::super::{Base, Location};
use super::definition::{Atom, Condition, Definition, Operand, Rule};
use super::record::{NUMBER, number_at};
use super::{End, Rewriter, Summary};

/// What a link of a node that is being folded leads to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Child {
    Null,
    /// A summary with no hole, which only this link points to.
    Whole(Summary),
    Hole,
}

/// One side of a comparison that a node's numbers must satisfy.
#[derive(Clone, Copy)]
enum Side {
    Known(Term),
    Number(usize, i128),
}

type Demand = (Side, Comparison, Side);

impl Rewriter<'_, '_> {
    pub(super) fn proves(&mut self, left: Term, op: Comparison, right: Term) -> bool {
        if self.m.cx.terms.are_identical(left, right) {
            return op.holds(0, 0);
        }
        let difference = self.m.math(BinaryOp::Sub, left, right);
        !self.m.sharp(difference).compare(op, &Facts::int(0)).can_fail
    }

    pub(super) fn numbers(&mut self, summary: &Summary, definition: &Definition, end: End) -> Vec<Term> {
        (0..definition.orders.len()).map(|number| self.get(summary.first, number_at(definition, number, end))).collect()
    }

    /// Stores the numbers of one end, and says whether they fit. None may depend on a slot before its own.
    pub(super) fn set_numbers(&mut self, record: Base, definition: &Definition, end: End, all: &[Term]) -> Reach<bool> {
        if !all.iter().all(|&term| self.m.fits(term, NUMBER)) {
            return Ok(false);
        }
        all.iter().enumerate().try_for_each(|(i, &term)| self.set(record, number_at(definition, i, end), term))?;
        Ok(true)
    }

    /// The value of an operand, unless it is a field that may hold no integer.
    pub(super) fn operand(&mut self, operand: Operand, node: Base, numbers: &[Term]) -> Option<Term> {
        let term = match operand.atom {
            Atom::Zero => self.m.int(0),
            Atom::Number(number) => numbers[number],
            Atom::Field(at, ty) => {
                // As in a test, the field gets a cell that keeps what is learnt of it.
                self.m.is_testing = true;
                let datum = self.m.read(&Location::at(node, at), ty).ok()?;
                datum.value.filter(|value| value.targets.is_none() && !datum.maybe_unwritten)?.term
            }
        };
        Some(self.m.math_with(BinaryOp::Add, term, operand.plus))
    }

    pub(super) fn operands(&mut self, operands: &[Operand], node: Base, numbers: &[Term]) -> Option<Vec<Term>> {
        operands.iter().map(|&operand| self.operand(operand, node, numbers)).collect()
    }

    pub(super) fn assume_all(&mut self, conditions: &[Condition], node: Base, numbers: &[Term]) -> Reach {
        for &(left, op, right) in conditions {
            if let (Some(left), Some(right)) = (self.operand(left, node, numbers), self.operand(right, node, numbers)) {
                self.m.require(op, left, right)?;
            }
        }
        Ok(())
    }

    pub(super) fn proves_all(&mut self, conditions: &[Condition], node: Base, numbers: &[Term]) -> bool {
        conditions.iter().all(|&(left, op, right)| {
            let sides = self.operand(left, node, numbers).zip(self.operand(right, node, numbers));
            sides.is_some_and(|(left, right)| self.proves(left, op, right))
        })
    }

    pub(super) fn proves_empty(&mut self, definition: &Definition, numbers: &[Term]) -> bool {
        definition.empty.as_ref().is_some_and(|empty| self.proves_all(empty, Base::NONE, numbers))
    }

    pub(super) fn assume_below(&mut self, definition: &Definition, lower: &[Term], upper: &[Term]) -> Reach {
        (0..lower.len()).try_for_each(|i| self.m.require(definition.orders[i], lower[i], upper[i]))
    }

    /// Whether a summary satisfies a definition with some numbers, as far as its hole.
    pub(super) fn satisfies(&mut self, summary: &Summary, definition: &Definition, numbers: &[Term]) -> bool {
        let own = self.numbers(summary, definition, End::First);
        summary.holds & definition.bit == definition.bit
            && (0..own.len()).all(|i| self.proves(numbers[i], definition.orders[i], own[i]))
            && (summary.has_hole || self.lengths(summary).lo > 0 || self.proves_empty(definition, numbers))
    }

    /// Numbers with which a node and its children satisfy a rule. Each is one of the bounds that are put on it.
    pub(super) fn witness(
        &mut self,
        definition: &Definition,
        rule: &Rule,
        node: Base,
        children: &[Child],
    ) -> Option<Vec<Term>> {
        let demands = self.demands(definition, rule, node, children)?;
        let mut numbers = Vec::new();
        for number in 0..definition.orders.len() {
            let turned = demands.iter().flat_map(|&(a, op, b)| [(a, op, b), (b, op.swapped(), a)]);
            let mut bounds = Vec::new();
            for demand in turned {
                if let (Side::Number(own, plus), op, Side::Known(term)) = demand
                    && own == number
                {
                    bounds.push((op, self.m.math_with(BinaryOp::Sub, term, plus)));
                }
            }
            let chosen = bounds.iter().find_map(|&(op, bound)| {
                let slack =
                    i128::from(op == Comparison::Gt) - i128::from(matches!(op, Comparison::Lt | Comparison::Ne));
                let candidate = self.m.math_with(BinaryOp::Add, bound, slack);
                bounds.iter().all(|&(op, bound)| self.proves(candidate, op, bound)).then_some(candidate)
            });
            numbers.push(chosen.unwrap_or_else(|| self.m.int(0)));
        }
        let holds = demands.into_iter().all(|(left, op, right)| {
            let [left, right] = [left, right].map(|side| match side {
                Side::Known(term) => term,
                Side::Number(number, plus) => self.m.math_with(BinaryOp::Add, numbers[number], plus),
            });
            self.proves(left, op, right)
        });
        holds.then_some(numbers)
    }

    fn demands(&mut self, definition: &Definition, rule: &Rule, node: Base, children: &[Child]) -> Option<Vec<Demand>> {
        let mut demands = Vec::new();
        for &(left, op, right) in &rule.conditions {
            demands.push((self.side(left, node)?, op, self.side(right, node)?));
        }
        for (child, arguments) in children.iter().zip(&rule.arguments) {
            let may_be_null = match child {
                Child::Hole => continue,
                Child::Null => true,
                Child::Whole(summary) if summary.holds & definition.bit == 0 => return None,
                Child::Whole(summary) => {
                    for (i, own) in self.numbers(summary, definition, End::First).into_iter().enumerate() {
                        demands.push((self.side(arguments[i], node)?, definition.orders[i], Side::Known(own)));
                    }
                    self.lengths(summary).includes(IntRange::ZERO)
                }
            };
            let passed = |operand: Operand| match operand.atom {
                Atom::Number(i) => Operand { plus: arguments[i].plus + operand.plus, ..arguments[i] },
                _ => operand,
            };
            for &(left, op, right) in if may_be_null { definition.empty.as_deref()? } else { &[] } {
                demands.push((self.side(passed(left), node)?, op, self.side(passed(right), node)?));
            }
        }
        Some(demands)
    }

    fn side(&mut self, operand: Operand, node: Base) -> Option<Side> {
        match operand.atom {
            Atom::Number(number) => Some(Side::Number(number, operand.plus)),
            _ => self.operand(operand, node, &[]).map(Side::Known),
        }
    }
}
