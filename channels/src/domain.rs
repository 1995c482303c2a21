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

use std::cell::RefCell;

use crate::persist::Kinds;
use crate::{Answers, Constraint, Cycle, Facts, Input, Output, Term, Var, View};

/// What the iterator, through the memory domain, asks of the numeric domains.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Order<'a> {
    /// The value lies within the variable's limits.
    Assign { var: Var, value: Term },
    /// Keeps the runs in which `term` satisfies `facts`. A test is a comparison that is 1, or 0. `learned` is what
    /// the value domains together deduce from it by backward evaluation.
    Guard { term: Term, facts: &'a Facts, learned: &'a [(Var, Facts)] },
    /// A comparison inside a loop has one outcome in every run. It changes nothing, but tells where the loop may stop.
    Decided(Term),
    /// The variable takes any value, or leaves its scope.
    Forget(Var),
    /// The variables keep their values, which get new names, so that nothing grows with the number of iterations unrolled.
    Rename(&'a [Var]),
    /// One cycle of the synchronous clock.
    Tick,
    /// A pass over a loop starts from this state.
    Open(&'a Cycle),
    /// The pass has come back to the head with this state.
    Close(&'a Cycle),
    /// The state is the next candidate for the loop's invariant. A domain may change it in any way that it expects
    /// to be inductive, a bounded number of times. `limits` are the new ranges of some variables.
    Guess { cycle: &'a Cycle, limits: &'a [(Var, Facts)] },
}

pub trait Domain: Answers + Clone + Send {
    /// What the domain has read from the precondition to carry out one order.
    type Plan: Default;

    /// Whether it is kept when precision is shed, because it saves more work than it makes.
    #[doc(hidden)]
    const IS_ESSENTIAL: bool = false;

    /// Lists the types that it puts behind a `dyn`, such as its notes on a loop, so that a checkpoint can load them.
    #[doc(hidden)]
    fn add_kinds(_kinds: &mut Kinds) {}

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
    /// The variables whose ranges differ between the sides, which the lowest domains list for the others.
    pub changed: &'a RefCell<Vec<Var>>,
}

#[derive(Clone, Copy)]
pub enum MergeKind<'a> {
    /// Holds both arguments.
    Join,
    /// Holds both arguments, and any sequence of widenings at one loop is ultimately stationary.
    Widen(&'a Cycle),
    /// Holds what the two arguments have in common. The right one is the next iterate of the left one.
    Narrow,
}
