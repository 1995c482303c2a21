//! A recipe as a list of steps, from its arguments to its result.

use sextant_channels::value::Function;
use sextant_channels::{Facts, Number, Sort};
use sextant_ir::BinaryOp;
use smallvec::SmallVec;

use super::cut::{Cut, Depth, Excess};
use super::{ARGUMENTS, SPLIT};
use crate::recipes::{Operand, Operation, bends};

/// What a function of the library costs beside an operator.
const LIBRARY_COST: usize = 24;

/// One use of a step, or a constant.
#[derive(Clone, Copy)]
pub struct Edge {
    pub step: Option<usize>,
    pub sort: Sort,
    /// A run that makes this use satisfies them.
    pub facts: Facts,
}

pub struct Step {
    pub operation: Operation,
    pub is_fused: bool,
    pub sort: Sort,
    pub operands: SmallVec<[Edge; 2]>,
    /// For a choice, the tests on each of its sides.
    pub conditions: [Vec<Edge>; 2],
    /// Over all its uses.
    pub facts: Facts,
}

impl Step {
    pub fn unknown(sort: Sort, facts: Facts) -> Step {
        let (operands, conditions) = Default::default();
        Step { operation: Operation::Unknown, is_fused: false, sort, operands, conditions, facts }
    }
}

pub struct Program {
    /// Each comes before its operands.
    pub steps: Vec<Step>,
    /// The steps that reach the result along several paths and are not taken apart. The ranges of the first few are split.
    pub arguments: SmallVec<[usize; ARGUMENTS]>,
    pub split: usize,
    pub result: Edge,
    pub conditions: Vec<Edge>,
    /// Of one evaluation.
    pub cost: usize,
    pub reads_bits: bool,
}

impl Program {
    /// `None` if splitting has nothing to work on, or too much. The result need not be finite.
    pub fn of(value: &Operand, conditions: &[&Operand], known: Facts) -> Option<Program> {
        let attempt = |depth| Cut::of(value, conditions, known, depth).and_then(Program::of_cut);
        let program = match attempt(Depth::Common) {
            // Arguments that have a long past in common are better taken for independent than given up.
            Err(Excess::Arguments) => attempt(Depth::Shared),
            other => other,
        };
        program.ok().filter(|own| own.split > 0 && (!conditions.is_empty() || own.bends()))
    }

    fn of_cut(Cut { steps, arguments, echoed, result, conditions }: Cut) -> Result<Program, Excess> {
        let count = |wanted: fn(&Operation) -> bool| steps.iter().filter(|step| wanted(&step.operation)).count();
        let mut program = Program {
            cost: steps.len() + LIBRARY_COST * count(is_costly),
            reads_bits: count(|own| matches!(own, Operation::Apply(Function::Bits))) > 0,
            steps,
            split: arguments.len(),
            arguments,
            result,
            conditions,
        };
        if program.split > SPLIT {
            let (curved, linear): (SmallVec<[usize; ARGUMENTS]>, SmallVec<[usize; ARGUMENTS]>) =
                program.arguments.iter().copied().partition(|&place| program.degree(place) > 1);
            (program.split, program.arguments) = (curved.len(), curved.into_iter().chain(linear).collect());
        }
        program.arguments.extend(echoed.into_iter().take(ARGUMENTS - program.arguments.len()));
        if program.split <= SPLIT { Ok(program) } else { Err(Excess::Arguments) }
    }

    /// That of the result in one argument, where 2 stands for all that is not linear.
    fn degree(&self, argument: usize) -> u8 {
        let mut degrees = vec![0; self.steps.len()];
        for (place, step) in self.steps.iter().enumerate().take(argument + 1).rev() {
            let of = |edge: &Edge| edge.step.map_or(0, |at| degrees[at]);
            let [left, right] = [0, 1].map(|index| step.operands.get(index).map_or(0, of));
            let is_tested = step.conditions.iter().flatten().any(|edge| of(edge) > 0);
            degrees[place] = match step.operation {
                _ if place == argument => 1,
                Operation::Binary(BinaryOp::Mul) => (left + right).min(2),
                Operation::Binary(BinaryOp::Div | BinaryOp::Shl | BinaryOp::Shr) if right == 0 => left,
                Operation::Binary(BinaryOp::Add | BinaryOp::Sub) | Operation::Unary(_) | Operation::Round => {
                    left.max(right)
                }
                Operation::Choice(_) if !is_tested => left.max(right),
                _ => 2 * u8::from(is_tested || left + right > 0),
            };
        }
        degrees[0]
    }

    /// Whether an argument goes through something that is not linear. The forms do as well for all else.
    fn bends(&self) -> bool {
        let mut depends = vec![false; self.steps.len()];
        self.steps.iter().enumerate().rev().any(|(place, step)| {
            let mut edges = step.operands.iter().chain(step.conditions.iter().flatten());
            depends[place] = self.arguments[..self.split].contains(&place)
                || edges.any(|own| own.step.is_some_and(|at| depends[at]));
            let varies = [0, 1].map(|index| step.operands.get(index).is_some_and(|own| own.step.is_some()));
            depends[place] && bends(&step.operation, varies)
        })
    }

    /// A hash of all that it is made of.
    pub fn key(&self) -> Number {
        let pair = |high: f64, low: f64| u128::from(high.to_bits()) << 64 | u128::from(low.to_bits());
        let with_facts = |key: Number, facts: &Facts| match facts {
            Facts::Int(facts) => key.mix(facts.range.lo as u128).mix(facts.range.hi as u128),
            Facts::Float(own) => {
                let flags = u128::from(own.nan) << 2 | u128::from(own.neg_inf) << 1 | u128::from(own.pos_inf);
                key.mix(pair(own.lo, own.hi)).mix(flags)
            }
        };
        let with_edges = |key: Number, edges: &[Edge]| {
            let with_edge = |key: Number, edge: &Edge| {
                with_facts(key.mix(edge.step.map_or(0, |at| at as u128 + 1) << 8 | sort_code(edge.sort)), &edge.facts)
            };
            edges.iter().fold(key.mix(edges.len() as u128), with_edge)
        };
        let start = with_edges(with_edges(Number(0), &[self.result]), &self.conditions);
        let start = self.arguments.iter().fold(start, |key, &place| key.mix(place as u128));
        self.steps.iter().fold(start, |key, step| {
            let key =
                key.mix((operation_code(&step.operation) << 1 | u128::from(step.is_fused)) << 8 | sort_code(step.sort));
            let key = match &step.operation {
                Operation::Unknown => with_facts(key, &step.facts),
                Operation::Element(entries) => {
                    entries.iter().fold(key, |key, (at, own)| key.mix(at.to_bits().into()).mix(pair(own.lo, own.hi)))
                }
                Operation::Choice(_) => step.conditions.iter().fold(key, |key, side| with_edges(key, side)),
                _ => key,
            };
            with_edges(key, &step.operands)
        })
    }
}

/// Whether it takes arbitrary precision to bound.
fn is_costly(operation: &Operation) -> bool {
    matches!(*operation, Operation::Apply(Function::Math(function, library))
        if function.accuracy(library, sextant_ir::FloatKind::F64).units > 0)
}

fn sort_code(sort: Sort) -> u128 {
    match sort {
        Sort::Int => 0,
        Sort::Float(kind) => sextant_ir::Scalar::Float(kind).bits().into(),
    }
}

fn operation_code(operation: &Operation) -> u128 {
    let (tag, detail) = match *operation {
        Operation::Unknown | Operation::Constant(..) => (0, 0),
        Operation::Unary(op) => (1, op as u128),
        Operation::Binary(op) => (2, op as u128),
        Operation::Abs => (3, 0),
        Operation::Sqrt => (4, 0),
        Operation::Wrap(ty) => (5, u128::from(ty.bits) << 1 | u128::from(ty.signed)),
        Operation::Round => (6, 0),
        Operation::Truncate => (7, 0),
        Operation::Compare(op) => (8, op as u128),
        Operation::Apply(function) => (9, function.code()),
        Operation::Element(_) => (10, 0),
        Operation::Choice(_) => (11, 0),
    };
    detail << 8 | tag
}
