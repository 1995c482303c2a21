//! Abstractions of one number, with their forward and backward operators.
//!
//! A forward operator holds every result that values of its operands can give. A backward operator narrows the
//! operands, and keeps all the values that can give a result in a given set. An empty operand gives an empty result.

mod bits;
mod congruence;
mod float_backward;
mod float_forward;
mod float_range;
mod format;
mod function;
mod int_backward;
mod int_range;
pub mod math;
mod real;
pub mod round;
mod truth;

pub use congruence::Congruence;
pub use float_forward::FloatOutcome;
pub use float_range::FloatRange;
pub use function::Function;
pub use int_range::IntRange;
pub use real::Real;
pub use truth::Truth;
