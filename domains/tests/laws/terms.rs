//! From expressions to terms, with the wraps and the guards that the memory domain would put in.

use sextant_channels::value::{FloatRange, IntRange};
use sextant_channels::{Facts, FloatOp, Network, Node, Reach, Shared, Sort, Term, Terms, Unreachable};
use sextant_ir::{BinaryOp, Comparison, IntType, UnaryOp};

use super::concrete::rounded;
use super::program::{Expr, INT, Settings, Test};

pub fn between(lo: f64, hi: f64, sort: Sort) -> Facts {
    let (lo, hi) = (rounded(lo, sort), rounded(hi, sort));
    match sort {
        Sort::Int => Facts::within(IntRange::new(lo as i128, hi as i128)),
        Sort::Float(_) if lo == hi => Facts::Float(FloatRange::exact(lo)),
        Sort::Float(kind) => Facts::Float(FloatRange::from_bounds(lo, hi, kind)),
    }
}

pub struct Builder<'a> {
    pub state: &'a mut Network,
    pub terms: Terms,
    pub shared: &'a Shared,
    pub settings: &'a Settings,
}

impl Builder<'_> {
    pub fn facts(&self, term: Term) -> Facts {
        self.state.input(&self.terms, self.shared).facts(term)
    }

    pub fn sharp(&self, term: Term) -> Facts {
        self.state.input(&self.terms, self.shared).sharp(term)
    }

    fn node(&mut self, node: Node, sort: Sort) -> Term {
        let term = self.terms.add(node, sort);
        self.facts(term);
        term
    }

    fn fits(&self, term: Term, ty: IntType) -> bool {
        self.facts(term).range().fits(ty) || self.sharp(term).range().fits(ty)
    }

    fn is_finite(&self, term: Term) -> bool {
        self.facts(term).floats().is_finite() || self.sharp(term).floats().is_finite()
    }

    pub fn wrap(&mut self, term: Term, ty: IntType) -> Term {
        if self.fits(term, ty) {
            return term;
        }
        let wrapped = self.node(Node::Wrap(ty, term), Sort::Int);
        self.terms.restrict(wrapped, &Facts::of_type(ty));
        wrapped
    }

    pub fn comparison(&mut self, test: &Test) -> Reach<Term> {
        let (left, right) = (self.term(&test.operands[0], test.sort)?, self.term(&test.operands[1], test.sort)?);
        Ok(self.node(Node::Compare(test.op, left, right), Sort::Int))
    }

    fn exclude_zero(&mut self, divisor: Term, sort: Sort) -> Reach {
        let zero = self.terms.constant(between(0.0, 0.0, sort), sort);
        let is_zero = self.node(Node::Compare(Comparison::Eq, divisor, zero), Sort::Int);
        if self.facts(is_zero) != Facts::int(0) {
            self.state.test(is_zero, false, &self.terms, self.shared)?;
            self.terms.restrict(is_zero, &Facts::int(0));
            self.state.input(&self.terms, self.shared).refresh(is_zero);
        }
        Ok(())
    }

    pub fn term(&mut self, expr: &Expr, sort: Sort) -> Reach<Term> {
        let is_int = sort == Sort::Int;
        let node = match expr {
            Expr::Range(lo, hi) => return Ok(self.terms.constant(between(*lo, *hi, sort), sort)),
            Expr::Var(var) => {
                let read = self.node(Node::Var(*var), var.sort);
                match sort {
                    _ if var.sort == sort => return Ok(read),
                    Sort::Int => return Ok(self.truncate(read)),
                    Sort::Float(_) => Node::Round(read),
                }
            }
            Expr::Truth(test) if is_int => return self.comparison(test),
            Expr::Truth(test) => Node::Round(self.comparison(test)?),
            Expr::Binary(op, operands) => {
                let (left, right) = (self.term(&operands[0], sort)?, self.term(&operands[1], sort)?);
                if matches!(op, BinaryOp::Div | BinaryOp::Rem) {
                    self.exclude_zero(right, sort)?;
                }
                if is_int { Node::Binary(*op, left, right) } else { Node::FloatBinary(*op, left, right) }
            }
            Expr::Negate(inner) if is_int => Node::Unary(UnaryOp::Negate, self.term(inner, sort)?),
            Expr::Abs(inner) if is_int => Node::Abs(self.term(inner, sort)?),
            Expr::Root(inner) if is_int => return self.term(inner, sort),
            Expr::Negate(inner) => Node::FloatUnary(FloatOp::Negate, self.term(inner, sort)?),
            Expr::Abs(inner) => Node::FloatUnary(FloatOp::Abs, self.term(inner, sort)?),
            Expr::Root(inner) => Node::FloatUnary(FloatOp::Sqrt, self.term(inner, sort)?),
        };
        let mut term = self.node(node, sort);
        match sort {
            Sort::Int => term = self.wrap(term, INT),
            Sort::Float(kind) if !self.is_finite(term) && !self.settings.keeps_non_finite => {
                self.terms.restrict(term, &Facts::Float(FloatRange::finite(kind)));
            }
            Sort::Float(_) => {}
        }
        if self.facts(term).is_empty() { Err(Unreachable) } else { Ok(term) }
    }

    fn truncate(&mut self, float: Term) -> Term {
        let whole = self.is_finite(float).then(|| self.node(Node::Truncate(float), Sort::Int));
        whole
            .filter(|&whole| self.fits(whole, INT))
            .unwrap_or_else(|| self.terms.constant(Facts::of_type(INT), Sort::Int))
    }
}
