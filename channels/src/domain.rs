//! The interface of a numeric abstract domain.
//!
//! An element of a domain stands for a set of environments, which give a number to each [`Var`]. A variable that
//! the element says nothing of may have any value, so "no information" is the default of every method here, and a
//! simple domain overrides only a few.
//!
//! An order runs in two phases. First every domain *plans*: it reads the precondition of the whole network and
//! changes nothing. Then each one, from the bottom of the hierarchy up, *applies* its plan in place. It may then read
//! the postcondition of the domains beneath it, and send them constraints. So an unshared state is never copied.
//!
//! There is no bottom element. A domain that finds a contradiction says so with [`Output::contradiction`].

use crate::{Constraint, Facts, Input, Output, Term, Var, View, Widening};

/// What the iterator, through the memory domain, asks of the numeric domains.
#[derive(Clone, Copy, Debug)]
pub enum Order<'a> {
    /// The value lies within the variable's limits.
    Assign { var: Var, value: Term },
    /// Keeps the runs in which `term` satisfies `facts`. A test is a comparison that is 1, or 0. `learned` is what
    /// the value domains together deduce from it by backward evaluation.
    Guard { term: Term, facts: &'a Facts, learned: &'a [(Var, Facts)] },
    /// The variable takes any value, or leaves its scope.
    Forget(Var),
    /// One cycle of the synchronous clock.
    Tick,
}

/// A domain's part of the input channel. Each method may only tighten its last argument.
pub trait Answers {
    /// The value of a variable.
    fn variable(&self, _var: Var, _facts: &mut Facts) {}

    /// The value of an operation, from those of its operands. It must be cheap, as it is asked of every term.
    fn forward(&self, _term: Term, _input: &Input, _facts: &mut Facts) {}

    /// The values of the operands for which an operation gives `result`.
    fn backward(&self, _term: Term, _result: &Facts, _input: &Input, _operands: &mut [Facts; 2]) {}

    /// The value of a term, by relational reasoning. It is asked only where the cheap answer is not good enough.
    fn sharpen(&self, _term: Term, _input: &Input, _facts: &mut Facts) {}
}

pub trait Domain: Answers + Clone + Send + Sync {
    /// What the domain has read from the precondition to carry out one order.
    type Plan: Default;

    fn plan(&self, _order: &Order, _pre: &Input) -> Self::Plan {
        Self::Plan::default()
    }

    /// Carries out an order. `post` holds the domains beneath this one, which have done so already.
    fn apply(&mut self, order: &Order, plan: Self::Plan, post: &View, out: &mut Output);

    /// Takes in a message. `below` has not heard it yet. Replies go to the oriented channel alone.
    fn refine(&mut self, _message: &Constraint, _below: &View, _out: &mut Output) {}

    /// Joins, widens or narrows. The cost must follow what differs between the two, not their size.
    fn merge(&self, right: &Self, merge: &Merge, post: &View, out: &mut Output) -> Self;

    /// Whether every environment of the right network satisfies this element.
    fn includes(&self, right: &Self, sides: &Sides) -> bool;
}

/// The whole networks that are the two arguments of a binary operation.
#[derive(Clone, Copy)]
pub struct Sides<'a> {
    pub left: &'a View<'a>,
    pub right: &'a View<'a>,
}

#[derive(Clone, Copy)]
pub struct Merge<'a> {
    pub kind: MergeKind<'a>,
    pub sides: Sides<'a>,
}

#[derive(Clone, Copy)]
pub enum MergeKind<'a> {
    /// Holds both arguments.
    Join,
    /// Holds both arguments, and any sequence of widenings with one [`Widening`] is ultimately stationary.
    Widen(&'a Widening),
    /// Holds what the two arguments have in common. The right one is the next iterate of the left one.
    Narrow,
}
