//! Conditions. They keep their short circuits, so that each test can refine the state.

use sextant_ir::{Comparison, Cond, Expr, ExprKind, Scalar, SiteId};

use super::build::{is_widening, load};
use super::emit::block_of;
use super::expr::arm;
use super::{Lowerer, Value};
use crate::syntax::{Kind, Node, Unary};

pub fn not(cond: Cond) -> Cond {
    Cond::Not(cond.into()).folded()
}

fn and(left: Cond, right: Cond) -> Cond {
    Cond::And(left.into(), right.into()).folded()
}

fn or(left: Cond, right: Cond) -> Cond {
    Cond::Or(left.into(), right.into()).folded()
}

impl<'u> Lowerer<'u> {
    /// Emits nothing: the effects of the node go into the condition.
    pub(super) fn cond(&mut self, node: &Node<'u>) -> Cond {
        match node.kind {
            Kind::And => and(self.cond(node.first()), self.cond(node.last())),
            Kind::Or => or(self.cond(node.first()), self.cond(node.last())),
            Kind::Unary(Unary::Not) => not(self.cond(node.first())),
            Kind::Comma => self.after(|this| {
                this.full_expression(node.first(), |this| this.effects(node.first()));
                this.cond(node.last())
            }),
            Kind::Conditional => self.conditional_cond(node),
            Kind::ImplicitCast | Kind::Cast if self.keeps_truth(node) => self.cond(node.first()),
            Kind::Call if Self::is_branch_hint(node) && !node.children[2..].iter().any(|hint| hint.has_effects) => {
                self.cond(&node.children[1])
            }
            _ => self.test(node),
        }
    }

    /// The condition that `lower` returns, after the statements that it emits.
    fn after(&mut self, lower: impl FnOnce(&mut Self) -> Cond) -> Cond {
        let mut cond = Cond::Constant(true);
        let block = self.isolate(|this| cond = lower(this));
        if block.statements.is_empty() && block.variables.is_empty() { cond } else { Cond::After(block, cond.into()) }
    }

    /// Whether a cast gives zero just when its operand is zero.
    fn keeps_truth(&mut self, cast: &Node<'u>) -> bool {
        let [from, to] = [cast.first(), cast].map(|node| self.type_of(node));
        let (Some(from), Some(to)) = (self.types.scalar(from), self.types.scalar(to)) else { return false };
        cast.children.len() == 1 && (from == to || to == Scalar::Bool || is_widening(from, to))
    }

    fn test(&mut self, node: &Node<'u>) -> Cond {
        self.after(|this| {
            let mut test = Cond::Constant(true);
            let increments = this.deferring(node, |this| {
                let value = this.scalar(node);
                test = this.is_nonzero(value);
            });
            if increments.is_empty() {
                return test;
            }
            // `while (n--)` tests `n` itself and then steps it on either side, which needs no relational domain.
            let stepped = |holds| Cond::After(block_of(increments.clone()), Cond::Constant(holds).into());
            match test {
                Cond::Constant(holds) => stepped(holds),
                _ => or(and(test, stepped(true)), stepped(false)),
            }
        })
    }

    pub(super) fn is_nonzero(&self, value: Expr) -> Cond {
        let loc = value.loc;
        let (op, left, right) = match value.kind {
            ExprKind::Compare(op, left, right) => (op, *left, *right),
            _ => {
                let zero = Expr::literal(0, value.ty, loc);
                (Comparison::Ne, value, zero)
            }
        };
        Cond::Test { op, left, right, site: SiteId(0), loc }.folded()
    }

    fn conditional_cond(&mut self, node: &Node<'u>) -> Cond {
        let chooser = self.cond(node.first());
        if let Cond::Constant(holds) = chooser {
            return self.cond(arm(node, holds));
        }
        let [then, otherwise] = [true, false].map(|holds| self.cond(arm(node, holds)));
        match (then, otherwise) {
            (then, Cond::Constant(false)) => and(chooser, then),
            (then, Cond::Constant(true)) => or(not(chooser), then),
            (Cond::Constant(false), otherwise) => and(not(chooser), otherwise),
            (Cond::Constant(true), otherwise) => or(chooser, otherwise),
            (then, otherwise) if !node.has_effects && is_repeatable(&chooser) => {
                or(and(chooser.clone(), then), and(not(chooser), otherwise))
            }
            (then, otherwise) => self.after(|this| {
                let (int, ty) = (this.int(), this.types.of_scalar(this.int()));
                let choice = this.temporary(ty, node.first());
                this.emit_choice(chooser, choice.loc, |this, holds| {
                    let truth = Value::Scalar(Expr::literal(holds.into(), int, choice.loc));
                    this.emit_assign(choice.clone(), truth, true);
                });
                let chooser = this.is_nonzero(load(choice, int));
                or(and(chooser.clone(), then), and(not(chooser), otherwise))
            }),
        }
    }
}

/// Whether a condition is one test that gives the same answer twice.
fn is_repeatable(cond: &Cond) -> bool {
    match cond {
        Cond::Test { left, right, .. } => ![left, right].iter().any(|side| side.loads_any(|place| place.is_volatile)),
        Cond::Not(inner) => is_repeatable(inner),
        _ => false,
    }
}
