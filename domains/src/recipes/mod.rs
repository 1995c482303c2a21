//! Recipes: the very operations by which the machine has computed a value, whatever statements they were spread over.
//!
//! A linear form forgets what is not linear. A recipe keeps it, for the small functions and the norms to work on. Like
//! a symbol it speaks of values, which never change, and it holds on the runs where this copy of it is in use.

mod extremes;
mod lineage;
mod terms;
mod trail;

use sextant_channels::value::math::MathFunction;
use sextant_channels::value::{FloatRange, Function, IntRange, Real};
use sextant_channels::{Facts, IntFacts, Number, Sort, Table};
use sextant_ir::{BinaryOp, Comparison, FloatKind, IntType, UnaryOp};
use triomphe::Arc;

pub use extremes::{bounded_parts, is_difference_of_ordered_squares};
pub use lineage::Lineage;
pub use terms::Cook;
pub use trail::{Fork, Tested, Trail};

/// A recipe forgets an operand that is deeper than this, so that memory stays bounded. One that has only sums and
/// choices in it is of little use, and goes sooner.
const MAX_DEPTH: u8 = 240;
const MAX_FLAT_DEPTH: u8 = 96;
/// How many operations may lie between a sum of squares and a factor that is made from it.
const NORM_DISTANCE: u8 = 40;
/// The greatest degree of a polynomial in coordinates.
const MAX_DEGREE: u8 = 6;

/// One use of a value, in which it is finite.
#[derive(Clone, Persist)]
pub struct Operand {
    pub number: Number,
    /// That of the operation which made it. A float may since have been widened.
    pub sort: Sort,
    /// On the runs that make this use. A bound that is a float zero has its sign.
    pub range: Real,
    pub recipe: Option<Arc<Recipe>>,
}

#[derive(Clone, Persist)]
pub enum Operation {
    Unknown,
    /// An integer that no `f64` holds, in two halves.
    Constant(i64, u64),
    Unary(UnaryOp),
    Binary(BinaryOp),
    Abs,
    Sqrt,
    Wrap(IntType),
    Round,
    Truncate,
    Compare(Comparison),
    Apply(Function),
    /// What a table has at the offset in the operand.
    Element(Table),
    /// The first operand on the runs that came by the first side, and the second on the others.
    Choice(Arc<Fork>),
}

#[derive(Clone, Persist)]
pub struct Recipe {
    pub operation: Operation,
    /// Of its result, unless the operation is unknown.
    pub sort: Sort,
    pub operands: [Option<Operand>; 2],
    /// Whether it is a sum that may take its operands as they were before they were rounded.
    pub is_fused: bool,
    pub depth: u8,
    pub lineage: Lineage,
    /// Whether something in it is not linear, even piece by piece.
    pub is_curved: bool,
    /// Whether it is an integer that is made from the bits of a float, other than as a checksum is.
    has_bits: bool,
    /// Whether a value reaches it along two paths that are not both linear, which no range has taken into account yet.
    pub has_knot: bool,
    /// How many squares it is the sum of, among other terms.
    pub squares: u8,
    /// One more than the number of operations that lead to it from a length, or 0 if none does.
    pub norm_distance: u8,
    /// Its degree if it is a polynomial with a coordinate in it, and else 0.
    pub degree: u8,
    pub coordinate: Option<Arc<Coordinate>>,
}

/// Some real numbers, and bounds on the sum of their squares.
#[derive(Clone, Copy, Debug, Persist)]
pub struct Vector {
    pub number: Number,
    pub dimension: u8,
    pub squared: Real,
    /// What that sum would be if nothing had underflowed, which is no more than a guess.
    pub usual: Real,
}

/// A value that is within `error` of one of the numbers of a vector.
#[derive(Clone, Copy, Debug, Persist)]
pub struct Coordinate {
    pub vector: Vector,
    pub index: u8,
    pub error: f64,
}

impl Coordinate {
    pub fn range(&self) -> Real {
        around((self.vector.squared.sqrt() + Real::exact(self.error)).hi)
    }
}

pub fn around(radius: f64) -> Real {
    Real::new(-radius, radius)
}

/// One rounding errs by less than this share of its result, plus this much. The share is twice the usual one, which is
/// of the exact result.
pub fn rounding(sort: Sort) -> (f64, f64) {
    match sort {
        Sort::Int => (0.0, 0.0),
        Sort::Float(FloatKind::F32) => (f32::EPSILON.into(), f32::from_bits(1).into()),
        Sort::Float(_) => (f64::EPSILON, f64::from_bits(1)),
    }
}

/// The errors of one rounding whose result is in a range.
pub fn rounding_errors(sort: Sort, result: Real) -> Real {
    let (relative, absolute) = rounding(sort);
    around((Real::exact(relative) * Real::exact(result.magnitude()) + Real::exact(absolute)).hi)
}

impl Operand {
    #[inline]
    pub fn new(number: Number, sort: Sort, range: Real, recipe: Option<Arc<Recipe>>) -> Operand {
        let sort = recipe.as_ref().filter(|own| own.depth > 0).map_or(sort, |own| own.sort);
        Operand { number, sort, range, recipe }
    }

    /// A use that is no part of the program.
    pub fn real(number: Number, range: Real, recipe: Option<Recipe>) -> Operand {
        Operand { number, sort: Sort::Float(FloatKind::F64), range, recipe: recipe.map(Arc::new) }
    }

    pub fn facts(&self) -> Facts {
        match (self.sort, self.operation()) {
            (Sort::Int, &Operation::Constant(high, low)) => {
                Facts::Int(IntFacts::within(IntRange::exact(i128::from(high) << 64 | i128::from(low))))
            }
            (Sort::Int, _) => Facts::Int(IntFacts::within(self.range.to_int())),
            _ => Facts::Float(FloatRange::new(self.range.lo, self.range.hi)),
        }
    }

    pub fn operation(&self) -> &Operation {
        self.recipe.as_ref().map_or(&Operation::Unknown, |recipe| &recipe.operation)
    }

    pub fn is_constant(&self) -> bool {
        self.range.lo == self.range.hi || matches!(self.operation(), Operation::Constant(..))
    }

    /// Something that its recipe says, or the default if it has none.
    pub fn of<T: Default>(&self, read: impl FnOnce(&Recipe) -> T) -> T {
        self.recipe.as_deref().map(read).unwrap_or_default()
    }

    pub fn depth(&self) -> u8 {
        self.of(|recipe| recipe.depth)
    }

    pub fn lineage(&self) -> Lineage {
        match &self.recipe {
            Some(recipe) if recipe.depth > 0 => recipe.lineage,
            _ if self.is_constant() => Lineage::default(),
            _ => Lineage::of(self.number, 0),
        }
    }

    pub fn coordinate(&self) -> Option<&Coordinate> {
        self.recipe.as_ref()?.coordinate.as_deref()
    }

    /// Its range where it is a divisor, and so not zero. The root of a float that is not zero is far from it.
    pub fn as_divisor(&self) -> Real {
        let least = match self.recipe.as_deref() {
            Some(Recipe { operation: Operation::Sqrt, operands: [Some(square), _], .. }) => {
                Real::exact(rounding(square.sort).1).sqrt().lo
            }
            Some(Recipe { operation: Operation::Round, operands: [Some(root), _], .. }) => root.as_divisor().lo,
            _ => return self.range,
        };
        if least > 0.0 { self.range.meet(Real::new(least / 2.0, f64::INFINITY)) } else { self.range }
    }

    /// Both operands, if it is this operation.
    pub fn parts(&self, op: BinaryOp) -> Option<[&Operand; 2]> {
        match self.recipe.as_deref()? {
            Recipe { operation: Operation::Binary(own), operands: [Some(a), Some(b)], .. } if *own == op => {
                Some([a, b])
            }
            _ => None,
        }
    }

    /// The same value, which is known to be a coordinate.
    pub fn placed(self, coordinate: Coordinate) -> Operand {
        let recipe = self.recipe.as_deref().cloned().unwrap_or(Recipe::UNKNOWN).placed(coordinate);
        let range = self.facts().clipped(coordinate.range(), self.sort).finite();
        Operand { range, recipe: Some(Arc::new(recipe)), ..self }
    }
}

impl Recipe {
    pub const UNKNOWN: Recipe = Recipe {
        operation: Operation::Unknown,
        sort: Sort::Int,
        operands: [None, None],
        is_fused: false,
        depth: 0,
        lineage: Lineage::NONE,
        is_curved: false,
        has_bits: false,
        has_knot: false,
        squares: 0,
        norm_distance: 0,
        degree: 0,
        coordinate: None,
    };

    pub fn new(number: Number, sort: Sort, operation: Operation, mut operands: [Option<Operand>; 2]) -> Recipe {
        for operand in operands.iter_mut().flatten() {
            operand.recipe.take_if(|own| own.depth >= if own.is_curved { MAX_DEPTH } else { MAX_FLAT_DEPTH });
        }
        let parts = || operands.iter().flatten().filter_map(|operand| operand.recipe.as_deref());
        let [left, right] = operands.each_ref().map(|own| own.as_ref().map(Operand::lineage).unwrap_or_default());
        let varies = [left, right].map(|lineage| !lineage.is_empty());
        let is_square = is_square(&operation, &operands);
        let bends = bends(&operation, varies);
        let (mut depth, mut lineage) = (parts().map(|part| part.depth).max().unwrap_or(0), left.union(&right));
        let is_tangled = match &operation {
            Operation::Choice(fork) => {
                (depth, lineage) = (depth.max(fork.depth), lineage.union(&fork.lineage));
                false
            }
            _ => left.meets(&right),
        };
        if !is_tangled && varies == [true; 2] && lineage.is_crowded() {
            lineage = lineage.union(&Lineage::of(number, depth + 1));
        }
        let is_curved = bends || parts().any(|part| part.is_curved);
        let reads_bits = matches!(operation, Operation::Apply(Function::Bits));
        let accumulates = matches!(operation, Operation::Binary(BinaryOp::Add | BinaryOp::Xor)) && varies == [true; 2];
        let squares = match operation {
            Operation::Binary(BinaryOp::Add) | Operation::Round => {
                parts().fold(0, |sum, part| part.squares.saturating_add(sum))
            }
            _ => is_square.into(),
        };
        let nearest = parts().map(|part| part.norm_distance).filter(|own| (1..NORM_DISTANCE).contains(own)).min();
        let is_length = squares > 1 || operation.is_math(MathFunction::Hypot);
        let degree = match operation {
            Operation::Binary(BinaryOp::Mul) => parts().map(|part| part.degree).sum(),
            Operation::Binary(BinaryOp::Div) if varies[1] => 0,
            Operation::Binary(_) | Operation::Unary(_) | Operation::Round if sort != Sort::Int => {
                parts().map(|part| part.degree).max().unwrap_or(0)
            }
            _ => 0,
        };
        Recipe {
            is_fused: false,
            depth: depth + 1,
            lineage,
            is_curved,
            has_bits: reads_bits || sort == Sort::Int && !accumulates && parts().any(|part| part.has_bits),
            has_knot: reads_bits || is_tangled && is_curved && !is_square || parts().any(|part| part.has_knot),
            squares,
            norm_distance: if is_length { 1 } else { nearest.map_or(0, |distance| distance + 1) },
            degree: if degree > MAX_DEGREE { 0 } else { degree },
            coordinate: None,
            operation,
            sort,
            operands,
        }
    }

    pub fn placed(self, coordinate: Coordinate) -> Recipe {
        Recipe { coordinate: Some(Arc::new(coordinate)), degree: 1, ..self }
    }
}

impl Operation {
    pub fn is_math(&self, function: MathFunction) -> bool {
        matches!(self, Operation::Apply(Function::Math(own, _)) if *own == function)
    }
}

/// Whether an operation is not linear, even piece by piece, when the given operands vary.
pub fn bends(operation: &Operation, varies: [bool; 2]) -> bool {
    use BinaryOp::*;
    match operation {
        Operation::Binary(Mul | And | Or | Xor) => varies == [true; 2],
        Operation::Binary(Div | Rem | Shl | Shr) => varies[1],
        Operation::Apply(Function::Math(MathFunction::Fmin | MathFunction::Fmax, _)) => false,
        Operation::Sqrt | Operation::Truncate | Operation::Apply(_) | Operation::Element(_) => true,
        _ => false,
    }
}

fn is_square(operation: &Operation, operands: &[Option<Operand>; 2]) -> bool {
    let [Some(left), Some(right)] = operands else { return false };
    match operation {
        Operation::Binary(BinaryOp::Mul) => left.number == right.number,
        _ => operation.is_math(MathFunction::Pow) && right.range == Real::exact(2.0),
    }
}
