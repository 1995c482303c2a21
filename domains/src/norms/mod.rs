//! Norms: values that are the coordinates of a vector whose length is known.
//!
//! A vector is born where its coordinates are scaled by a function of their length, where that length is tested, and
//! in the sine and cosine of one angle. What is computed from coordinates is bounded as a polynomial in them.

mod bounding;
mod lengths;
mod polynomial;
mod scaling;
mod tuples;

pub use bounding::bound;
pub use lengths::tested;
pub use scaling::locate;
pub use tuples::{Member, Tuples, joined};
