//! The variables that a running sum takes away again, as that of a moving average does with the elements of its window.

use hashbrown::{HashMap, HashSet};
use sextant_ir::{BinaryOp, Expr, ExprKind, Place, UnaryOp};

use super::is_constant;

type Name = usize;

/// A running sum is back in its own variable after this many assignments.
const ROUND: usize = 8;

/// What each name is a sum of, and whether that is subtracted.
#[derive(Default)]
pub struct Sums {
    terms: HashMap<Name, Vec<(Name, bool)>>,
    /// The names that are given a sum of several.
    mixed: Vec<Name>,
}

/// Visits what an expression adds and subtracts, with or without a constant factor.
pub fn each_term<'e>(expr: &'e Expr, is_subtracted: bool, visit: &mut impl FnMut(&'e Place, bool)) {
    match &expr.kind {
        ExprKind::Load(place) => visit(place, is_subtracted),
        ExprKind::Cast { operand, .. } => each_term(operand, is_subtracted, visit),
        ExprKind::Unary(UnaryOp::Negate, operand) => each_term(operand, true, visit),
        ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
            each_term(left, is_subtracted, visit);
            each_term(right, is_subtracted || *op == BinaryOp::Sub, visit);
        }
        ExprKind::Binary(BinaryOp::Mul, left, right) if is_constant(left) || is_constant(right) => {
            [left, right].into_iter().for_each(|factor| each_term(factor, is_subtracted, visit));
        }
        _ => {}
    }
}

impl Sums {
    pub fn note(&mut self, to: Name, terms: &[(Name, bool)]) {
        self.terms.entry(to).or_default().extend(terms);
        self.mixed.extend((terms.len() > 1).then_some(to));
    }

    /// What goes into some names within `depth` assignments, and whether it is subtracted on the way.
    fn sources(&self, names: Vec<Name>, depth: usize) -> HashSet<(Name, bool)> {
        let (mut found, mut next) = (HashSet::new(), Vec::from_iter(names.into_iter().map(|name| (name, false))));
        for _ in 0..depth {
            for (name, is_subtracted) in std::mem::take(&mut next) {
                let terms = self.terms.get(&name).into_iter().flatten().map(|term| (term.0, term.1 || is_subtracted));
                next.extend(terms.filter(|&term| found.insert(term)));
            }
        }
        found
    }

    pub fn windows(&self) -> HashSet<Name> {
        let mixed = HashSet::<Name>::from_iter(self.mixed.iter().copied());
        let running = mixed.into_iter().filter(|&name| self.sources(vec![name], ROUND).contains(&(name, false)));
        self.sources(running.collect(), ROUND).into_iter().filter(|own| own.1).map(|own| own.0).collect()
    }
}
