//! The operations whose result is a coordinate: a member of a length times a function of that length, a sine, a cosine.

use sextant_channels::value::math::MathFunction;
use sextant_channels::value::{FloatRange, Function, Real};
use sextant_channels::{Facts, Number, Sort};
use sextant_ir::{BinaryOp, FloatKind, UnaryOp};

use super::lengths::{Length, lengths};
use crate::recipes::{Coordinate, Operand, Operation, Recipe, Vector, around, rounding};
use crate::small_functions;

/// The place of a result in a vector, if it has one.
#[inline]
pub fn locate(recipe: &Recipe, sort: Sort) -> Option<Coordinate> {
    let Sort::Float(kind) = sort else { return None };
    match (&recipe.operation, &recipe.operands) {
        (
            &Operation::Apply(Function::Math(own @ (MathFunction::Sin | MathFunction::Cos), library)),
            [Some(angle), _],
        ) => {
            let number = Number::new("angle", angle.number.0);
            let vector = Vector { number, dimension: 2, squared: Real::ONE, usual: Real::ONE };
            let error = own.accuracy(library, kind).of_sine(angle.range.magnitude(), rounding(sort).0);
            (error < 0.01).then_some(Coordinate { vector, index: u8::from(own == MathFunction::Sin), error })
        }
        _ if recipe.norm_distance == 0 => None,
        (Operation::Binary(BinaryOp::Div), [Some(left), Some(right)]) => scaled(left, right, true, sort),
        (Operation::Binary(BinaryOp::Mul), [Some(left), Some(right)]) => {
            scaled(left, right, false, sort).or_else(|| scaled(right, left, false, sort))
        }
        _ => None,
    }
}

/// A value as a member of a length, times something.
struct Multiple {
    index: u8,
    gain: Real,
    /// Tells the gain from any other.
    number: Number,
    roundings: u8,
}

fn multiple(value: &Operand, length: &Length, levels: u8) -> Option<Multiple> {
    if let Some(index) = length.members.iter().position(|member| member.number == value.number) {
        return Some(Multiple { index: index as u8, gain: Real::ONE, number: Number(0), roundings: 0 });
    }
    let (recipe, levels) = (value.recipe.as_deref()?, levels.checked_sub(1)?);
    let times = |part: &Operand, gain: Real, number: Number| {
        let inner = multiple(part, length, levels)?;
        let (gain, number, roundings) = (inner.gain * gain, inner.number.with(number), inner.roundings + 1);
        Some(Multiple { gain, number, roundings, ..inner })
    };
    match (&recipe.operation, &recipe.operands) {
        (Operation::Round, [Some(part), _]) => times(part, Real::ONE, Number(1)),
        (Operation::Unary(UnaryOp::Negate), [Some(part), _]) => times(part, -Real::ONE, Number(2)),
        // Only the last step may scale, so that none makes more of what an earlier one has lost to underflow.
        (Operation::Binary(BinaryOp::Mul), [Some(a), Some(b)]) if levels + 1 == LEVELS => {
            times(a, b.range, b.number).or_else(|| times(b, a.range, a.number))
        }
        _ => None,
    }
}

const LEVELS: u8 = 2;

/// `value * scale`, or `value / scale`. The vector is what exact arithmetic would make of all the members.
fn scaled(value: &Operand, scale: &Operand, divides: bool, sort: Sort) -> Option<Coordinate> {
    let all = if scale.of(|own| own.norm_distance) > 0 { lengths(scale) } else { return None };
    let (length, multiple) = all.iter().find_map(|length| Some((length, multiple(value, length, LEVELS)?)))?;
    let (squared, usual) = by_power(length, scale, divides).or_else(|| by_splitting(length, scale, divides))?;
    let [squared, usual] = [squared, usual].map(|own| own * multiple.gain.square());
    let (relative, absolute) = rounding(if multiple.roundings > 0 { Sort::Float(FloatKind::F32) } else { sort });
    let steps = Real::exact(f64::from(multiple.roundings));
    let underflow = match multiple.roundings {
        0 => Real::ZERO,
        _ => (if divides { Real::ONE / scale.range } else { scale.range }).abs() * (Real::ONE + multiple.gain.abs()),
    };
    let error =
        (Real::ONE + steps) * Real::exact(relative) * squared.sqrt() + Real::exact(absolute) * (Real::ONE + underflow);
    let number = Number::new("scaled", divides.into()).with(length.value.number).with(scale.number);
    let number = length.members.iter().fold(number.with(multiple.number), |all, member| all.with(member.number));
    let vector = Vector { number, dimension: length.members.len() as u8, squared, usual };
    (squared.is_bounded() && !squared.is_empty() && error.hi <= squared.sqrt().hi / 64.0).then_some(Coordinate {
        vector,
        index: multiple.index,
        error: error.hi,
    })
}

/// A value as `gain * sum^(halves / 2)`, where `sum` is the computed sum of squares.
fn power(value: &Operand, length: &Length, levels: u8) -> Option<(Real, i32)> {
    if length.is(value) {
        return Some((Real::ONE, if length.is_root { 1 } else { 2 }));
    }
    let Some(recipe) = value.recipe.as_deref().filter(|own| own.norm_distance > 1) else {
        return Some((value.range, 0));
    };
    let of = |operand: &Operand| power(operand, length, levels.checked_sub(1)?);
    let (gain, halves) = match (&recipe.operation, &recipe.operands) {
        (Operation::Round, [Some(part), _]) => of(part)?,
        (Operation::Unary(UnaryOp::Negate), [Some(part), _]) => of(part).map(|(gain, halves)| (-gain, halves))?,
        (Operation::Sqrt, [Some(part), _]) => match of(part)? {
            (gain, halves) if halves % 2 == 0 && gain.lo > 0.0 => (gain.sqrt(), halves / 2),
            _ => return None,
        },
        (Operation::Binary(op @ (BinaryOp::Mul | BinaryOp::Div)), [Some(a), Some(b)]) if value.sort != Sort::Int => {
            let (a, b) = (of(a)?, of(b)?);
            if *op == BinaryOp::Mul { (a.0 * b.0, a.1 + b.1) } else { (a.0 / b.0, a.1 - b.1) }
        }
        _ => return None,
    };
    // The error is relative unless the result is tiny, which a root never is.
    let (relative, absolute) = rounding(value.sort);
    let is_relative = matches!(recipe.operation, Operation::Sqrt) || value.range.abs().lo * relative >= absolute;
    is_relative.then(|| (gain * (Real::ONE + around(2.0 * relative)), halves))
}

/// The square of the scaled length and its usual value, if the scale is inversely proportional to the length.
fn by_power(length: &Length, scale: &Operand, divides: bool) -> Option<(Real, Real)> {
    let (gain, halves) = power(scale, length, 8).filter(|own| own.1 == if divides { 1 } else { -1 })?;
    let (gain, size) = (gain.square(), scale.range.square());
    // A result that is finite needs a sum that is not zero, and the range of the scale says more of it.
    let least = Real::exact(rounding(length.value.sort).1);
    let by_scale = if halves > 0 { size / gain } else { gain / size };
    let own = if length.is_root { length.value.range.square() } else { length.value.range };
    let floor = if length.is_root { least.square().lo } else { least.lo };
    let sums = own.meet(by_scale).meet(Real::new(floor, f64::INFINITY));
    let gain = if divides { Real::ONE / gain } else { gain };
    let ratio = (length.factor + length.excess / sums).meet(Real::new(0.0, f64::INFINITY));
    Some((gain * ratio, gain * length.factor)).filter(|own| own.0.is_bounded())
}

/// The same for any function of the length, such as a fast inverse root or a limit.
fn by_splitting(length: &Length, scale: &Operand, divides: bool) -> Option<(Real, Real)> {
    let sort = Sort::Float(FloatKind::F64);
    let leaf = |tag: &str, range: Real| Operand::real(Number::new(tag, 0), range, None);
    let apply = |tag: &str, operation: Operation, range: Real, left: Operand, right: Option<Operand>| {
        let number = Number::new(tag, 0);
        let mut recipe = Recipe::new(number, sort, operation, [Some(left), right]);
        recipe.has_knot = true;
        Operand::real(number, range, Some(recipe))
    };
    let (any, positive) = (Real::new(f64::MIN, f64::MAX), Real::new(0.0, f64::MAX));
    let binary = |tag, op, range, left, right| apply(tag, Operation::Binary(op), range, left, Some(right));
    // These steps are in `f64`, and the margins cover their roundings. A sum that overflows there gives no bound.
    let (margin, tiny) = (Real::ONE + around(1e-14), around(1e-300));
    let value = apply("length", Operation::Round, any, length.value.clone(), None);
    let sum = if length.is_root { binary("square", BinaryOp::Mul, positive, value.clone(), value) } else { value };
    let sum = binary("scaled", BinaryOp::Mul, any, sum, leaf("factor", length.factor * margin));
    let sum = binary("sum", BinaryOp::Add, positive, sum, leaf("excess", length.excess * margin + tiny));
    let op = if divides { BinaryOp::Div } else { BinaryOp::Mul };
    let result = binary("result", op, any, apply("root", Operation::Sqrt, positive, sum, None), scale.clone());
    let known = Facts::Float(FloatRange::any(FloatKind::F64).without_nan());
    let sizes = (length.squared(length.value.range).hi < 1e300).then(|| small_functions::bound(&result, &[], known))?;
    let squared = (sizes.real()? * margin + tiny).square();
    Some((squared, squared))
}
