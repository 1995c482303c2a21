//! The queries that a domain may answer. "No information" is the default of each.

use std::sync::Arc;

use crate::value::Real;
use crate::{Fact, Facts, Form, Input, Linear, Prover, Query, Region, Term, Valued, Var, View};

/// At the head of a loop, `combination - offset` is in `range`. The offset is known before the loop.
#[derive(Clone, Debug, Persist)]
pub struct Invariant {
    pub combination: Linear<Var>,
    pub offset: Form,
    pub range: Real,
}

/// A domain's part of the input channel. Each method may only tighten its last argument.
pub trait Answers: Sync {
    /// The value of a variable.
    fn variable(&self, _var: Var, _facts: &mut Facts) {}

    /// The value of a variable on the runs where a selector has one value.
    fn variable_where(&self, _var: Var, _selector: Var, _value: i128, _facts: &mut Facts) {}

    /// The selectors for whose values a variable is known, and the other variables that are known with it.
    fn companions(&self, _var: Var, _all: &mut Vec<Var>) {}

    /// The value of an operation, from those of its operands. It must be cheap, as it is asked of every term.
    fn forward(&self, _term: Term, _input: &Input, _facts: &mut Facts) {}

    /// The values of the operands for which an operation gives `result`.
    fn backward(&self, _term: Term, _result: &Facts, _input: &Input, _operands: &mut [Facts; 2]) {}

    /// The value of a term, by relational reasoning. It is asked only where the cheap answer is not good enough.
    fn sharpen(&self, _term: Term, _input: &Input, _facts: &mut Facts) {}

    /// The value of a variable, of whatever kind is asked for.
    fn value_of_variable(&self, _var: Var, _query: &mut Query) {}

    /// The same for a term, beyond what the operators of that kind give.
    fn value_of_term(&self, _term: Term, _input: &Input, _query: &mut Query) {}

    /// A term as a linear form of the variables.
    fn linearize(&self, _term: Term, _input: &Input, _form: &mut Option<Linear<Var>>) {}

    /// The values of a linear form of the variables.
    fn bound_linear(&self, _form: &Linear<Var>, _view: &View, _range: &mut Real) {}

    /// The symbolic value of a term.
    fn symbolize(&self, _term: Term, _input: &Input, _value: &mut Option<Valued>) {}

    /// The symbolic value of a variable.
    fn symbolic_variable(&self, _var: Var, _value: &mut Option<Valued>) {}

    /// The values of a form of symbols, on the runs where `given` holds too.
    fn bound(&self, _form: &Form, _given: &[triomphe::Arc<Fact>], _view: &View, _range: &mut Real) {}

    /// The values of the exact quotient of two values.
    fn bound_quotient(&self, _operands: [&Valued; 2], _prover: &mut dyn Prover, _range: &mut Real) {}

    /// The values of a form that has products among its symbols.
    fn bound_products(&self, _form: &Form, _prover: &mut dyn Prover, _range: &mut Real) {}

    /// The forms of symbols that guards have bounded.
    fn relations(&self, _all: &mut Vec<Form>) {}

    /// At the head of a loop, a region that a variable is a coordinate of.
    fn region(&self, _var: Var, _region: &mut Option<(Arc<dyn Region>, usize)>) {}

    /// A region that some finite values are the coordinates of.
    fn enclose(&self, _values: &[Valued], _region: &mut Option<Arc<dyn Region>>) {}

    /// At the head of a loop, linear relations between its variables and the values before it.
    fn invariants(&self, _all: &mut Vec<Invariant>) {}
}
