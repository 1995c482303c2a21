//! Every operator on abstract values against the concrete operation.
//!
//! Small sets are enumerated. Elsewhere concrete operands are drawn near the boundaries, random abstract values are
//! built around them, and the concrete result must survive each forward and backward operator.

mod float_oracle;
mod floats;
mod integer_boundaries;
mod integer_oracle;
mod math;
mod reals;
mod small_integers;

use sextant_ir::Comparison;

const COMPARISONS: [Comparison; 6] =
    [Comparison::Eq, Comparison::Ne, Comparison::Lt, Comparison::Le, Comparison::Gt, Comparison::Ge];

fn pick<T: Copy>(rng: &mut fastrand::Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}
