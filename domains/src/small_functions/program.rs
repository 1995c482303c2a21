//! A recipe as a list of steps, from its arguments to its result.
//!
//! Any step may be replaced by the range that its uses give it. So where the recipe is cut matters only to precision.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use sextant_channels::value::Function;
use sextant_channels::{Facts, Number, Sort};
use sextant_ir::BinaryOp;
use smallvec::SmallVec;
use triomphe::Arc;

use super::{ARGUMENTS, SPLIT};
use crate::recipes::{Operand, Operation, Recipe, bends};

const MAX_STEPS: usize = 320;
/// How many operations of a value are searched for another.
const NEARBY: u32 = 24;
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

/// Values with one number are equal, so they are one step. The depth orders them.
type Key = (u8, Number);

/// A value that some steps use.
struct Pending<'a> {
    /// One use for each copy of its recipe.
    copies: SmallVec<[&'a Operand; 2]>,
    facts: Facts,
    /// By operations, as an arm of a choice, and by comparisons.
    uses: [u8; 3],
    /// Whether a step that is made from it is used more than once.
    is_echoed: bool,
}

#[derive(Default)]
struct Cutter<'a> {
    pending: BTreeMap<Key, Pending<'a>>,
    keys: Vec<Key>,
    /// Whether that holds of the operands of the step at hand.
    echoes: bool,
}

const IN_OPERATION: usize = 0;
const IN_ARM: usize = 1;
const IN_TEST: usize = 2;

impl<'a> Cutter<'a> {
    /// The step of the edge is a place in `keys` for now.
    fn edge(&mut self, operand: &'a Operand, role: usize, count: u8) -> Edge {
        let (key, sort, facts) = ((operand.depth(), operand.number), operand.sort, operand.facts());
        if facts.is_exact() && !(role == IN_TEST && count == 0) {
            return Edge { step: None, sort, facts };
        }
        let entry = self.pending.entry(key).or_insert_with(|| Pending {
            copies: SmallVec::new(),
            facts,
            uses: [0; 3],
            is_echoed: false,
        });
        entry.is_echoed |= self.echoes;
        let address = |operand: &Operand| operand.recipe.as_ref().map(Arc::as_ptr);
        if entry.copies.iter().all(|copy| address(copy) != address(operand)) {
            entry.copies.push(operand);
        }
        (entry.facts, entry.uses[role]) = (entry.facts.join(&facts), entry.uses[role].saturating_add(count));
        self.keys.push(key);
        Edge { step: Some(self.keys.len() - 1), sort, facts }
    }

    /// Whether a recipe is made from a value that other steps use too.
    fn has_part(&self, recipe: &Recipe, budget: &mut u32) -> bool {
        let mut operands = recipe.operands.iter().flatten().filter(|own| !own.is_constant());
        operands.clone().any(|own| self.pending.contains_key(&(own.depth(), own.number)))
            || operands.any(|own| {
                *budget = budget.saturating_sub(1);
                *budget > 0 && own.recipe.as_ref().is_some_and(|inner| self.has_part(inner, budget))
            })
    }

    /// The uses that one copy makes hold only on its own runs, so those of all copies are joined.
    fn expand(&mut self, copies: &[&'a Recipe], step: &mut Step) {
        let recipe = copies[0];
        let (role, count) = match &recipe.operation {
            Operation::Choice(_) => (IN_ARM, 1),
            Operation::Compare(_) => (IN_TEST, 1),
            // The bits are a function of the sign, the exponent and the fraction.
            Operation::Apply(Function::Bits) => (IN_OPERATION, 2),
            _ => (IN_OPERATION, 1),
        };
        let is_square = matches!(&recipe.operands, [Some(left), Some(right)] if left.number == right.number);
        for (index, copy) in copies.iter().enumerate() {
            for (place, operand) in copy.operands.iter().flatten().enumerate() {
                let edge = self.edge(operand, role, if index > 0 || place > 0 && is_square { 0 } else { count });
                match step.operands.get_mut(place) {
                    Some(own) => own.facts = own.facts.join(&edge.facts),
                    None => step.operands.push(edge),
                }
            }
        }
        if let Operation::Choice(fork) = &recipe.operation {
            step.conditions = [0, 1].map(|side| fork.conditions(side).map(|own| self.edge(own, IN_TEST, 0)).collect());
        }
        (step.operation, step.is_fused) = (recipe.operation.clone(), recipe.is_fused);
    }
}

/// Whether two recipes of one value are the same operation on the same steps.
fn are_alike(first: &Recipe, second: &Recipe) -> bool {
    let keys = |recipe: &Recipe| recipe.operands.each_ref().map(|own| own.as_ref().map(|o| (o.depth(), o.number)));
    keys(first) == keys(second)
        && match (&first.operation, &second.operation) {
            (Operation::Choice(ours), Operation::Choice(theirs)) => Arc::ptr_eq(ours, theirs),
            (Operation::Element(ours), Operation::Element(theirs)) => ours == theirs,
            _ if first.is_fused != second.is_fused => false,
            (ours, theirs) => std::mem::discriminant(ours) == std::mem::discriminant(theirs),
        }
}

impl Program {
    /// `None` if splitting has nothing to work on, or too much. The result need not be finite.
    pub fn of(value: &Operand, conditions: &[&Operand], known: Facts) -> Option<Program> {
        // Arguments that have a long past in common are better taken for independent than given up.
        let cut = |is_shallow| Program::cut(value, conditions, known, is_shallow);
        cut(false).or_else(|| cut(true)).filter(|own| own.split > 0 && (!conditions.is_empty() || own.bends()))
    }

    fn cut(value: &Operand, conditions: &[&Operand], known: Facts, is_shallow: bool) -> Option<Program> {
        let mut cutter = Cutter::default();
        let mut result = Edge { facts: known, ..cutter.edge(value, IN_OPERATION, 1) };
        let mut tests: Vec<Edge> = conditions.iter().map(|own| cutter.edge(own, IN_TEST, 0)).collect();
        let (mut steps, mut places, mut arguments) = (Vec::new(), HashMap::new(), SmallVec::new());
        let mut echoed = Vec::new();
        while let Some((key, Pending { copies, facts, uses, is_echoed })) = cutter.pending.pop_last() {
            let own = uses[IN_OPERATION].saturating_add(uses[IN_ARM]);
            let is_shared = own > 1 || uses[IN_OPERATION] > 0 && uses[IN_TEST] > 0;
            let (lineage, sort) = (copies[0].lineage(), copies[0].sort);
            let recipes: Option<SmallVec<[&Recipe; 2]>> = copies.iter().map(|own| own.recipe.as_deref()).collect();
            let is_needed = |recipe: &Recipe| {
                facts.is_exact()
                    || recipe.has_knot && !is_shared
                    || key.1 == value.number && !is_shared
                    || cutter.pending.values().any(|other| other.copies[0].lineage().meets(&lineage))
                        && (!is_shallow || !is_shared || cutter.has_part(recipe, &mut { NEARBY }))
            };
            let recipes = recipes.filter(|all| {
                key.0 > 0
                    && steps.len() < MAX_STEPS
                    && is_needed(all[0])
                    && all.iter().all(|own| are_alike(own, all[0]))
            });
            let mut step = Step {
                operation: Operation::Unknown,
                is_fused: false,
                sort,
                operands: SmallVec::new(),
                conditions: [vec![], vec![]],
                facts,
            };
            cutter.echoes = is_shared || is_echoed;
            match recipes {
                Some(recipes) => cutter.expand(&recipes, &mut step),
                None if key.1 == value.number && conditions.is_empty() => return None,
                None if is_shared && arguments.len() == ARGUMENTS => return None,
                None if is_shared => arguments.push(steps.len()),
                None => echoed.extend(is_echoed.then_some(steps.len())),
            }
            places.insert(key, steps.len());
            steps.push(step);
        }
        let edges =
            steps.iter_mut().flat_map(|step| step.operands.iter_mut().chain(step.conditions.iter_mut().flatten()));
        for edge in edges.chain(&mut tests).chain([&mut result]) {
            edge.step = edge.step.map(|place| places[&cutter.keys[place]]);
        }
        let count = |wanted: fn(&Operation) -> bool| steps.iter().filter(|step| wanted(&step.operation)).count();
        let mut program = Program {
            cost: steps.len() + LIBRARY_COST * count(is_costly),
            reads_bits: count(|own| matches!(own, Operation::Apply(Function::Bits))) > 0,
            steps,
            split: arguments.len(),
            arguments,
            result,
            conditions: tests,
        };
        if program.split > SPLIT {
            let (curved, linear): (SmallVec<[usize; ARGUMENTS]>, SmallVec<[usize; ARGUMENTS]>) =
                program.arguments.iter().copied().partition(|&place| program.degree(place) > 1);
            (program.split, program.arguments) = (curved.len(), curved.into_iter().chain(linear).collect());
        }
        program.arguments.extend(echoed.into_iter().take(ARGUMENTS - program.arguments.len()));
        (program.split <= SPLIT).then_some(program)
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
