//! The values of each float format, held in `f64`, and their order with `-0.0 < 0.0`.

use sextant_ir::FloatKind;

/// An integer in the same order as the floats that are not NaN.
#[inline]
pub(super) const fn rank(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

#[inline]
pub(super) fn least(a: f64, b: f64) -> f64 {
    if rank(a) <= rank(b) { a } else { b }
}

#[inline]
pub(super) fn greatest(a: f64, b: f64) -> f64 {
    if rank(a) >= rank(b) { a } else { b }
}

#[inline]
pub(super) const fn is_wide(kind: FloatKind) -> bool {
    matches!(kind, FloatKind::Wide { .. })
}

/// The upper bound of the finite values.
#[inline]
pub(super) const fn largest(kind: FloatKind) -> f64 {
    match kind {
        FloatKind::F32 => f32::MAX as f64,
        FloatKind::F64 => f64::MAX,
        FloatKind::Wide { .. } => f64::INFINITY,
    }
}

/// Rounds to nearest. After one `f64` operation on `f32` operands this gives the `f32` result, since `f64` has more
/// than twice the precision.
#[inline]
pub(super) fn nearest(value: f64, kind: FloatKind) -> f64 {
    if kind == FloatKind::F32 { value as f32 as f64 } else { value }
}

/// The next value above one of the format. For a wide format it is the next `f64`.
#[inline]
pub(super) fn step_up(value: f64, kind: FloatKind) -> f64 {
    if kind == FloatKind::F32 { (value as f32).next_up().into() } else { value.next_up() }
}

/// The least value of the format that is not below `value`.
#[inline]
pub(super) fn round_up(value: f64, kind: FloatKind) -> f64 {
    let rounded = nearest(value, kind);
    if rounded < value { step_up(rounded, kind) } else { rounded }
}

/// A lower bound of the values of the format that are greater than `value`.
#[inline]
pub(super) fn above(value: f64, kind: FloatKind) -> f64 {
    if is_wide(kind) {
        // Adding 0 turns -0 into 0.
        return value + 0.0;
    }
    let rounded = nearest(value, kind);
    if rounded <= value { step_up(rounded, kind) } else { rounded }
}
