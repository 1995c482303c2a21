//! Numeric expressions over scalar variables: all that a numeric domain sees of the program.
//!
//! Integer operators are those of mathematics. Machine arithmetic appears as [`Node::Wrap`], and only where it may
//! change the value, so that a relational domain never has to think about overflow.

use std::cell::{Cell, OnceCell};

use sextant_ir::{BinaryOp, Comparison, IntType, UnaryOp};

use crate::value::{Function, Real};
use crate::{Facts, Linear, Number, Sort, Valued, Var};

/// An expression in a [`Terms`] arena. It stands for one value in each run, however often it is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Persist)]
pub struct Term(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    Negate,
    Abs,
    Sqrt,
}

/// A function of two finite floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PairOp {
    Min,
    Max,
    /// The square root of the sum of the squares, as the library computes it.
    Hypot,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node {
    /// Some value that satisfies the facts which the term was made with.
    Constant,
    Var(Var),
    /// One of the many values that a summary variable stands for. What is learnt of it says nothing of the others.
    Sample(Var),
    /// What an object holds at an imprecise offset. The number tells the object, its contents and the type from all
    /// others. Like a constant, it has the facts that it was made with. The operands are the offset in bytes and
    /// the value as the cells give it.
    Load(Number, Term, Term),
    /// Like a constant, it has the facts that it was made with.
    Pair(PairOp, Term, Term),
    /// Like a constant, it has the facts that it was made with. A function of one argument has that one twice.
    Apply(Function, Term, Term),
    /// Either operand.
    Choice(Term, Term),
    Unary(UnaryOp, Term),
    Binary(BinaryOp, Term, Term),
    Abs(Term),
    Wrap(IntType, Term),
    /// 1 or 0. The operands have one sort.
    Compare(Comparison, Term, Term),
    FloatUnary(FloatOp, Term),
    /// Rounded to the sort of the term.
    FloatBinary(BinaryOp, Term, Term),
    /// An integer or a float, rounded to the sort of the term.
    Round(Term),
    /// A finite float, truncated to an integer.
    Truncate(Term),
}

impl Node {
    /// The operands, the first one twice if there is only one.
    #[inline]
    pub fn operands(self) -> Option<[Term; 2]> {
        match self {
            Node::Constant | Node::Var(_) | Node::Sample(_) => None,
            Node::Unary(_, a)
            | Node::Abs(a)
            | Node::Wrap(_, a)
            | Node::FloatUnary(_, a)
            | Node::Round(a)
            | Node::Truncate(a) => Some([a, a]),
            Node::Choice(a, b)
            | Node::Load(_, a, b)
            | Node::Pair(_, a, b)
            | Node::Apply(_, a, b)
            | Node::Binary(_, a, b)
            | Node::Compare(_, a, b)
            | Node::FloatBinary(_, a, b) => Some([a, b]),
        }
    }
}

/// How much of the input channel has been asked about a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effort {
    None,
    Described,
    Sharpened,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    node: Node,
    sort: Sort,
    pub(crate) effort: Cell<Effort>,
    pub(crate) facts: Cell<Facts>,
    pub(crate) value: OnceCell<Option<Valued>>,
}

/// The terms of one order, with the input channel's memo for each.
///
/// The memo speaks of the precondition. It stays true while the state is only narrowed, and a term must not be used
/// once a variable in it has been assigned.
#[derive(Debug, Default)]
pub struct Terms {
    entries: Vec<Entry>,
    pub(crate) linear: std::cell::RefCell<Vec<(Term, Option<Linear<Var>>)>>,
    /// For a load from a small table, each offset with the value there.
    tables: Vec<(Term, Table)>,
    fused: Vec<Term>,
}

pub type Table = triomphe::Arc<Vec<(f64, Real)>>;

impl Terms {
    pub fn clear(&mut self) {
        self.entries.clear();
        self.linear.get_mut().clear();
        self.tables.clear();
        self.fused.clear();
    }

    /// The same terms, to be evaluated again in a part of the state. What is known of them so far still holds there.
    pub fn fork(&self) -> Terms {
        let entries = self.entries.clone();
        entries.iter().for_each(|entry| entry.effort.set(Effort::None));
        Terms { entries, ..Terms::default() }
    }

    /// A term that the channel cannot evaluate by itself, with its facts.
    pub fn given(&mut self, node: Node, sort: Sort, facts: Facts) -> Term {
        self.push(node, sort, Effort::Described, facts)
    }

    pub fn set_table(&mut self, load: Term, table: Table) {
        self.tables.push((load, table));
    }

    pub fn table(&self, load: Term) -> Option<&Table> {
        self.tables.iter().find(|entry| entry.0 == load).map(|entry| &entry.1)
    }

    /// Notes that a sum stands for its first operand, but with operands that may not have been rounded.
    #[doc(hidden)]
    pub fn set_fused(&mut self, sum: Term) {
        self.fused.push(sum);
    }

    #[doc(hidden)]
    pub fn is_fused(&self, sum: Term) -> bool {
        self.fused.contains(&sum)
    }

    /// Visits the variables that a term reads.
    pub fn each_var(&self, term: Term, visit: &mut impl FnMut(Var)) {
        match (self.node(term), self.node(term).operands()) {
            (Node::Var(var), _) => visit(var),
            (_, Some([a, b])) => {
                self.each_var(a, visit);
                if a != b {
                    self.each_var(b, visit);
                }
            }
            _ => {}
        }
    }

    /// The variables that any of the terms reads.
    pub fn variables(&self) -> impl Iterator<Item = Var> {
        self.entries.iter().filter_map(|entry| match entry.node {
            Node::Var(var) | Node::Sample(var) => Some(var),
            _ => None,
        })
    }

    fn push(&mut self, node: Node, sort: Sort, effort: Effort, facts: Facts) -> Term {
        self.entries.push(Entry {
            node,
            sort,
            effort: Cell::new(effort),
            facts: Cell::new(facts),
            value: OnceCell::new(),
        });
        Term(self.entries.len() as u32 - 1)
    }

    pub fn add(&mut self, node: Node, sort: Sort) -> Term {
        self.push(node, sort, Effort::None, Facts::top(sort))
    }

    /// A value from another state of the same runs, with its symbolic value there.
    pub fn imported(&mut self, facts: Facts, sort: Sort, value: Option<Valued>) -> Term {
        let term = self.constant(facts, sort);
        if value.is_some() && !facts.is_exact() {
            let _ = self.entry(term).value.set(value);
        }
        term
    }

    pub fn constant(&mut self, facts: Facts, sort: Sort) -> Term {
        self.push(Node::Constant, sort, Effort::Sharpened, facts)
    }

    pub fn int(&mut self, value: i128) -> Term {
        self.constant(Facts::int(value), Sort::Int)
    }

    pub fn var(&mut self, var: Var) -> Term {
        self.add(Node::Var(var), var.sort)
    }

    pub fn binary(&mut self, op: BinaryOp, left: Term, right: Term) -> Term {
        self.add(Node::Binary(op, left, right), Sort::Int)
    }

    pub fn compare(&mut self, op: Comparison, left: Term, right: Term) -> Term {
        self.add(Node::Compare(op, left, right), Sort::Int)
    }

    #[inline]
    pub fn node(&self, term: Term) -> Node {
        self.entry(term).node
    }

    #[inline]
    pub fn sort(&self, term: Term) -> Sort {
        self.entry(term).sort
    }

    /// Records what holds of a term in every run that goes on.
    pub fn restrict(&self, term: Term, facts: &Facts) {
        let memo = &self.entry(term).facts;
        memo.set(memo.get().meet(facts));
    }

    /// Whether a term names a variable for which `test` holds.
    pub fn mentions(&self, term: Term, test: impl Fn(Var) -> bool + Copy) -> bool {
        match self.node(term) {
            Node::Var(var) | Node::Sample(var) => test(var),
            node => node.operands().is_some_and(|[a, b]| self.mentions(a, test) || a != b && self.mentions(b, test)),
        }
    }

    /// Whether two terms are spelled alike and so have the same value.
    pub fn are_identical(&self, left: Term, right: Term) -> bool {
        let same = |a, b| self.are_identical(a, b);
        left == right
            || self.sort(left) == self.sort(right)
                && match (self.node(left), self.node(right)) {
                    (Node::Constant, Node::Constant) => {
                        let facts = self.entry(left).facts.get();
                        facts.is_exact() && facts == self.entry(right).facts.get()
                    }
                    (Node::Var(a), Node::Var(b)) => a == b,
                    (Node::Unary(p, a), Node::Unary(q, b)) => p == q && same(a, b),
                    (Node::Wrap(p, a), Node::Wrap(q, b)) => p == q && same(a, b),
                    (Node::FloatUnary(p, a), Node::FloatUnary(q, b)) => p == q && same(a, b),
                    (Node::Round(a), Node::Round(b)) | (Node::Truncate(a), Node::Truncate(b)) => same(a, b),
                    (Node::Binary(p, a, c), Node::Binary(q, b, d))
                    | (Node::FloatBinary(p, a, c), Node::FloatBinary(q, b, d)) => p == q && same(a, b) && same(c, d),
                    _ => false,
                }
    }

    #[inline]
    pub(crate) fn entry(&self, term: Term) -> &Entry {
        &self.entries[term.0 as usize]
    }

    /// The term as text, for logs.
    pub fn text(&self, term: Term) -> String {
        match self.node(term) {
            Node::Constant => self.entry(term).facts.get().to_string(),
            Node::Var(var) => var.to_string(),
            Node::Sample(var) => format!("Sample({var})"),
            Node::Choice(a, b) => format!("Choice({}, {})", self.text(a), self.text(b)),
            Node::Unary(op, a) => format!("{op:?}({})", self.text(a)),
            Node::FloatUnary(op, a) => format!("{op:?}({})", self.text(a)),
            Node::Binary(op, a, b) | Node::FloatBinary(op, a, b) => {
                format!("{op:?}({}, {})", self.text(a), self.text(b))
            }
            Node::Compare(op, a, b) => format!("{op:?}({}, {})", self.text(a), self.text(b)),
            Node::Wrap(ty, a) => format!("Wrap{}({})", ty.bits, self.text(a)),
            Node::Load(_, a, _) => format!("Load({})", self.text(a)),
            Node::Pair(op, a, b) => format!("{op:?}({}, {})", self.text(a), self.text(b)),
            Node::Apply(function, a, b) => format!("{function:?}({}, {})", self.text(a), self.text(b)),
            Node::Abs(a) => format!("Abs({})", self.text(a)),
            Node::Round(a) => format!("Round({})", self.text(a)),
            Node::Truncate(a) => format!("Truncate({})", self.text(a)),
        }
    }
}
