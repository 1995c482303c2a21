//! Values on their way through one statement: terms for the numeric domains, with the bases that they may point into.

use sextant_channels::Term;
use sextant_ir::Scalar;

use crate::objects::base::Base;
use crate::objects::targets::Targets;

/// A scalar value: a number, or an offset from one of `targets`.
#[derive(Clone, Debug)]
pub struct Value {
    pub term: Term,
    pub targets: Option<Targets>,
    /// The slot that it was read from, which a test on it may narrow.
    pub origin: Option<(Base, u64, Scalar)>,
}

impl From<Term> for Value {
    fn from(term: Term) -> Value {
        Value::new(term, None)
    }
}

impl Value {
    pub fn new(term: Term, targets: Option<Targets>) -> Value {
        Value { term, targets, origin: None }
    }
}

/// What a scalar's bits hold.
#[derive(Clone, Debug)]
pub struct Datum {
    /// `None` when they are surely not all written.
    pub value: Option<Value>,
    pub maybe_unwritten: bool,
}

impl From<Value> for Datum {
    fn from(value: Value) -> Datum {
        Datum { value: Some(value), maybe_unwritten: false }
    }
}

/// A test has read `byte` at `offset`, in an array that has a zero at `end`.
#[derive(Clone, Copy)]
pub struct Peek {
    pub byte: Term,
    pub(crate) offset: Term,
    pub(crate) end: Term,
    /// Whether no zero is before that.
    pub(crate) is_first: bool,
}
