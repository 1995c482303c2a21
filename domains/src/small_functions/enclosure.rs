//! One evaluation of a program on a box of its arguments: by the machine's own interval arithmetic, and by slope forms.

use sextant_channels::value::math::MathFunction;
use sextant_channels::value::{FloatRange, Function, IntRange, Real};
use sextant_channels::{Facts, IntFacts, Sort};
use sextant_ir::{BinaryOp, Comparison, FloatKind, UnaryOp};

use super::ARGUMENTS;
use super::line::{Line, Offsets};
use super::program::{Edge, Program, Step};
use crate::recipes::{Operation, rounding, rounding_errors};

/// The values of a step on the runs that compute it. The line describes those that are finite.
#[derive(Clone, Copy)]
struct Enclosure {
    facts: Facts,
    line: Line,
}

pub struct Evaluator<'a> {
    program: &'a Program,
    /// `None` for a step that no run of the box computes.
    values: Vec<Option<Enclosure>>,
    offsets: Offsets,
}

pub fn ints(range: IntRange) -> Facts {
    Facts::Int(IntFacts::within(range))
}

/// Without the congruences, which cost more than they tell here.
fn meet(first: &Facts, second: &Facts) -> Facts {
    match first {
        Facts::Int(facts) => ints(facts.range.meet(second.range())),
        Facts::Float(_) => first.meet(second),
    }
}

impl Enclosure {
    fn flat(facts: Facts) -> Enclosure {
        Enclosure { facts, line: Line::flat(facts.finite()) }
    }

    /// With what it may have been before it was rounded, and the neighbours of that in its format.
    fn unrounded(self, sort: Sort) -> Enclosure {
        let (Sort::Float(kind), values) = (sort, self.facts.finite()) else { return self };
        let slack = |bound: f64| Real::exact(bound) + rounding_errors(sort, Real::exact(bound)) * Real::exact(2.0);
        let wider = FloatRange::from_bounds(slack(values.lo).lo, slack(values.hi).hi, kind);
        let wider = if values.lo.is_sign_positive() { wider.meet(FloatRange::new(0.0, f64::MAX)) } else { wider };
        Enclosure { facts: Facts::Float(wider), line: self.line.shifted(rounding_errors(sort, values)) }
    }

    fn within(self, facts: &Facts) -> Option<Enclosure> {
        Some(Enclosure { facts: meet(&self.facts, facts), ..self }).filter(|own| !own.facts.is_empty())
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program) -> Evaluator<'a> {
        Evaluator { program, values: vec![None; program.steps.len()], offsets: [Real::ZERO; ARGUMENTS] }
    }

    /// The results of the runs whose arguments are in the box, if there may be one.
    pub fn run(&mut self, arguments: &[Facts]) -> Option<Facts> {
        let program = self.program;
        for (place, step) in program.steps.iter().enumerate().rev() {
            self.values[place] = match (&step.operation, program.arguments.iter().position(|&own| own == place)) {
                (_, Some(index)) => {
                    let (facts, range) = (arguments[index], arguments[index].finite());
                    self.offsets[index] = range - Real::exact(range.midpoint());
                    Some(Enclosure { facts, line: Line::argument(index, range.midpoint()) })
                }
                (Operation::Unknown, _) => Some(Enclosure::flat(step.facts)),
                (Operation::Choice(_), _) => self.choice(step),
                _ => self.operation(step),
            };
        }
        program.conditions.iter().try_for_each(|edge| self.read(edge).map(drop))?;
        Some(self.read(&program.result)?.facts)
    }

    fn read(&self, edge: &Edge) -> Option<Enclosure> {
        edge.step.map_or(Some(Enclosure::flat(edge.facts)), |place| self.values[place]?.within(&edge.facts))
    }

    fn choice(&self, step: &Step) -> Option<Enclosure> {
        let side = |side: usize| {
            let (arm, tests) = (&step.operands[side], &step.conditions[side]);
            tests.iter().try_fold(self.read(arm)?, |value, test| {
                self.read(test)?;
                let Some(Step { operation: Operation::Compare(op), operands, .. }) =
                    test.step.map(|at| &self.program.steps[at])
                else {
                    return Some(value);
                };
                match operands.iter().position(|own| own.step.is_some() && own.step == arm.step) {
                    Some(index) => {
                        let op = if index == 0 { *op } else { op.swapped() };
                        let (other, sort) = (&operands[1 - index], arm.sort.max(operands[1 - index].sort));
                        value.within(&passing(op, &value.facts, &self.read(other)?.facts, sort))
                    }
                    None => Some(value),
                }
            })
        };
        match (side(0), side(1)) {
            (Some(first), Some(second)) => {
                Some(self.checked(first.facts.join(&second.facts), Some(first.line.join(&second.line))))
            }
            (first, second) => first.or(second),
        }
    }

    /// Keeps a line only if it says more than the range does.
    fn checked(&self, facts: Facts, line: Option<Line>) -> Enclosure {
        let width = |range: Real| range.hi - range.lo;
        let line = line.filter(|line| line.is_bounded() && width(line.centre) < width(facts.finite()));
        line.map_or_else(|| Enclosure::flat(facts), |line| Enclosure { facts, line })
    }

    fn operation(&self, step: &Step) -> Option<Enclosure> {
        let left = self.read(&step.operands[0])?;
        let right = step.operands.get(1).map_or(Some(left), |edge| self.read(edge))?;
        let [left, right] = [left, right].map(|own| if step.is_fused { own.unrounded(step.sort) } else { own });
        let is_square = matches!(&step.operands[..], [a, b] if a.step.is_some() && a.step == b.step);
        let plain = by_intervals(step, [&left.facts, &right.facts], is_square);
        let Some(line) = exact_line(step, [&left, &right], &plain).filter(Line::is_bounded) else {
            return Some(Enclosure::flat(plain)).filter(|_| !plain.is_empty());
        };
        let facts = meet(&plain, &rounded(line.range(&self.offsets), step.sort));
        let rounds = match step.operation {
            Operation::Round => step.operands[0].sort != Sort::Int || left.facts.finite().magnitude() > 16_777_216.0,
            _ => matches!(step.operation, Operation::Binary(_) | Operation::Sqrt),
        };
        let errors =
            if rounds && step.sort != Sort::Int { rounding_errors(step.sort, facts.finite()) } else { Real::ZERO };
        (!facts.is_empty()).then(|| self.checked(facts, Some(line.shifted(errors))))
    }
}

/// The values of the left operand for which a comparison can hold.
fn passing(op: Comparison, left: &Facts, right: &Facts, sort: Sort) -> Facts {
    match sort {
        Sort::Int => ints(IntRange::backward_compare(op, left.range(), right.range()).0),
        Sort::Float(kind) => {
            Facts::Float(FloatRange::backward_compare(op, true, left.floats(), right.floats(), kind).0)
        }
    }
}

/// What some exact results are rounded to. Rounding is monotonic.
fn rounded(exact: Real, sort: Sort) -> Facts {
    let Sort::Float(kind) = sort else { return ints(exact.to_int()) };
    let [lo, hi] = [exact.lo, exact.hi].map(|own| if kind == FloatKind::F32 { f64::from(own as f32) } else { own });
    let finite = FloatRange::from_bounds(lo, hi, kind);
    Facts::Float(FloatRange { neg_inf: lo == f64::NEG_INFINITY, pos_inf: hi == f64::INFINITY, ..finite })
}

fn by_intervals(step: &Step, [left, right]: [&Facts; 2], is_square: bool) -> Facts {
    let from = step.operands[0].sort;
    match (&step.operation, step.sort) {
        (Operation::Apply(function), _) => function.evaluate([left, right], from, step.sort),
        (Operation::Element(entries), _) => {
            let inside = entries.iter().filter(|entry| left.finite().contains(entry.0));
            match inside.fold(Real::EMPTY, |all, entry| all.join(entry.1)) {
                values if values.is_empty() => Facts::empty(step.sort),
                values => Facts::from_real(values, step.sort),
            }
        }
        (Operation::Compare(op), _) => {
            let truth = left.compare(*op, right);
            ints(IntRange::new(i128::from(!truth.can_fail), i128::from(truth.can_hold)))
        }
        (operation, Sort::Int) => ints(match *operation {
            Operation::Unary(op) => left.range().unary(op),
            Operation::Binary(BinaryOp::Mul) if is_square => left.range().abs() * left.range().abs(),
            Operation::Binary(op) => left.range().binary(op, right.range()),
            Operation::Abs => left.range().abs(),
            Operation::Wrap(ty) => left.range().wrap(ty),
            Operation::Truncate => left.floats().truncate(),
            _ => IntRange::TOP,
        }),
        (operation, Sort::Float(kind)) => Facts::Float(match (operation, from) {
            (Operation::Unary(_), _) => left.floats().negate(),
            (Operation::Binary(BinaryOp::Mul), _) if is_square => left.floats().square(kind).value,
            (Operation::Binary(op), _) => left.floats().binary(*op, right.floats(), kind).value,
            (Operation::Abs, _) => left.floats().abs(),
            (Operation::Sqrt, _) => left.floats().sqrt(kind).value,
            (Operation::Round, Sort::Int) => FloatRange::from_int(left.range(), kind).value,
            (Operation::Round, Sort::Float(from)) => left.floats().convert(from, kind).value,
            _ => FloatRange::any(kind),
        }),
    }
}

/// What truncation adds to numbers of a range. The fraction of a float is at most the last float below 1.
fn truncation(values: Real, sort: Sort) -> Real {
    let most = 1.0 - rounding(sort).0 / 2.0;
    Real::new(if values.hi > 0.0 { -most } else { 0.0 }, if values.lo < 0.0 { most } else { 0.0 })
}

/// The line of a step's result before it is rounded. `result` is what the intervals give.
fn exact_line(step: &Step, [left, right]: [&Enclosure; 2], result: &Facts) -> Option<Line> {
    let (line, values, others) = (left.line, left.facts.finite(), right.facts.finite());
    let signed = || (values.lo >= 0.0).then_some(line).or_else(|| (values.hi <= 0.0).then(|| line.scaled(-Real::ONE)));
    let power = || others.as_exact().filter(|count| (0.0..128.0).contains(count)).map(|count| 2f64.powi(count as i32));
    Some(match step.operation {
        _ if result.is_exact() || result.is_empty() => return None,
        Operation::Unary(UnaryOp::Negate) => line.scaled(-Real::ONE),
        Operation::Unary(UnaryOp::Complement) => line.scaled(-Real::ONE).shifted(-Real::ONE),
        Operation::Binary(BinaryOp::Add) => line.plus(Real::ONE, &right.line),
        Operation::Binary(BinaryOp::Sub) => line.plus(-Real::ONE, &right.line),
        Operation::Binary(BinaryOp::Mul) => line.times(&right.line, others),
        Operation::Binary(BinaryOp::Div) if step.sort != Sort::Int => line.over(&right.line, others)?,
        Operation::Binary(BinaryOp::Div) => {
            line.over(&right.line, others)?.shifted(truncation(values / others, Sort::Int))
        }
        Operation::Binary(BinaryOp::Shl) => line.scaled(Real::exact(power()?)),
        Operation::Binary(BinaryOp::Shr) => line.scaled(Real::exact(1.0 / power()?)).shifted(Real::new(-1.0, 0.0)),
        Operation::Binary(op @ (BinaryOp::And | BinaryOp::Or | BinaryOp::Xor)) => {
            masked(op, left, right).or_else(|| masked(op, right, left))?
        }
        Operation::Wrap(ty) => {
            let IntRange { lo, hi } = left.facts.range();
            let shift = |bound: i128| ty.wrap(bound).checked_sub(bound);
            let shift = shift(lo).filter(|&own| values.is_bounded() && ty.bits < 127 && Some(own) == shift(hi))?;
            line.shifted(Real::from_int(IntRange::exact(shift)))
        }
        Operation::Abs => signed()?,
        Operation::Sqrt => line.root(values)?,
        Operation::Round => line,
        Operation::Truncate => line.shifted(truncation(values, step.operands[0].sort)),
        Operation::Apply(Function::Bits) => within_binade(&line, [&left.facts, result], step.operands[0].sort, false)?,
        Operation::Apply(Function::FromBits) => within_binade(&line, [result, &left.facts], step.sort, true)?,
        Operation::Apply(Function::Math(function, _)) => match function {
            MathFunction::Floor if values.lo >= 0.0 => line.shifted(truncation(values, step.sort)),
            MathFunction::Floor => line.shifted(Real::new(-1.0, 0.0)),
            MathFunction::Ceil => line.shifted(Real::new(0.0, 1.0)),
            MathFunction::Trunc => line.shifted(truncation(values, step.operands[0].sort)),
            MathFunction::Round | MathFunction::Rint | MathFunction::Nearbyint => line.shifted(Real::new(-0.5, 0.5)),
            MathFunction::Fmin | MathFunction::Fmax if values.meet(others).is_empty() => {
                if (values.lo > others.hi) == (function == MathFunction::Fmax) { line } else { right.line }
            }
            MathFunction::Fmin | MathFunction::Fmax => line.join(&right.line),
            _ => return None,
        },
        _ => return None,
    })
}

/// An operation with a constant mask adds a constant, if it leaves alone all the bits that vary.
fn masked(op: BinaryOp, value: &Enclosure, mask: &Enclosure) -> Option<Line> {
    let (range, mask) = (value.facts.range(), mask.facts.range().as_exact()?);
    let varying = u128::MAX.checked_shr((range.lo ^ range.hi).leading_zeros()).unwrap_or(0) as i128;
    let is_neutral = mask & varying == if op == BinaryOp::And { varying } else { 0 };
    let shift = IntRange::exact(range.lo).binary(op, IntRange::exact(mask)) - IntRange::exact(range.lo);
    (is_neutral && varying >= 0 && range.is_bounded()).then(|| value.line.shifted(Real::from_int(shift)))
}

/// Floats of one sign and one exponent are evenly spaced, so each is linear in its bits.
fn within_binade(line: &Line, [floats, bits]: [&Facts; 2], sort: Sort, gives_float: bool) -> Option<Line> {
    let digits = if sort == Sort::Float(FloatKind::F32) { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS } - 1;
    let (values, bits) = (floats.real()?, bits.range());
    if bits.lo >> digits != bits.hi >> digits || bits.lo == bits.hi {
        return None;
    }
    let (first, last) = if values.lo < 0.0 { (values.hi, values.lo) } else { (values.lo, values.hi) };
    let spacing = (Real::exact(last) - Real::exact(first)) / Real::from_int(IntRange::exact(bits.hi - bits.lo));
    let (float, word) = (Real::exact(first), Real::from_int(IntRange::exact(bits.lo)));
    Some(match gives_float {
        true => line.shifted(-word).scaled(spacing).shifted(float),
        false => line.shifted(-float).scaled(Real::ONE / spacing).shifted(word),
    })
}
