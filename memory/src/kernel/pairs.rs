//! The relations that pass from one task to another: the sum and the difference of two integers.

use sextant_channels::{Facts, IntFacts, Reach, Term};
use sextant_ir::{BinaryOp, IntType, Scalar};

use crate::objects::base::Base;
use crate::objects::targets::Target;
use crate::state::machine::Machine;
use crate::tasks::interference::Values;

/// How many of the integers under one lock, or of one message, are related.
pub(super) const RELATED: usize = 8;
/// It holds the sum of any two of those.
const WIDE: Scalar = Scalar::Int(IntType::signed(72));

pub(super) fn is_related(ty: Scalar) -> bool {
    ty.as_int().is_some_and(|ty| ty.bits <= 64)
}

fn combined(m: &mut Machine, (left, right): (Term, Term), is_sum: bool) -> Term {
    m.math(if is_sum { BinaryOp::Add } else { BinaryOp::Sub }, left, right)
}

/// What the sum or the difference of a pair may be. `None` stands for one of which nothing is known.
pub(super) fn values(m: &mut Machine, pair: Option<(Term, Term)>, is_sum: bool) -> Values {
    let (term, mut values) = (pair.map(|pair| combined(m, pair, is_sum)), Values::none(WIDE));
    let facts: IntFacts = *term.map_or(crate::any(WIDE), |term| m.sharp(term)).ints();
    values.add(Target::new(Base::NONE, facts));
    values
}

/// Keeps the runs in which it is one of `values`.
pub(super) fn assume(m: &mut Machine, pair: Option<(Term, Term)>, is_sum: bool, values: &Values) -> Reach {
    let Some((pair, facts)) = pair.zip(values.offsets(Base::NONE)) else { return Ok(()) };
    let term = combined(m, pair, is_sum);
    m.assume(term, &Facts::Int(facts))
}
