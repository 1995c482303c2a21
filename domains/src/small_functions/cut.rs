//! Where a recipe is cut: it is taken apart from its result, until what is left has nothing in common.
//!
//! Any step may be replaced by the range that its uses give it, and any test may be left out. So the cut matters only to
//! precision.

use hashbrown::HashMap;
use sextant_channels::value::Function;
use sextant_channels::{Facts, Number, Sort};
use smallvec::SmallVec;
use triomphe::Arc;

use super::ARGUMENTS;
use super::program::{Edge, Step};
use crate::recipes::{Operand, Operation, Recipe};

/// For a float, and for an integer, which may have been counted bit by bit.
const MAX_STEPS: [usize; 2] = [96, 320];
/// How many values may wait to be taken apart, beside those that only tests use.
const MAX_PENDING: usize = 12;
/// How many values are taken apart only because they may have a source in common with another.
const MAX_GUESSES: u32 = 8;
/// How many operations of a value are searched for another.
const NEARBY: u32 = 24;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// At the first values that are used twice and not made from each other.
    Shared,
    /// Further, at their common sources.
    Common,
}

/// What a function has too many of to be small.
pub enum Excess {
    Arguments,
    Steps,
}

pub struct Cut {
    /// Each comes before its operands.
    pub steps: Vec<Step>,
    /// The steps that are not taken apart: those that are used twice, and those that one of these is made from.
    pub arguments: SmallVec<[usize; ARGUMENTS]>,
    pub echoed: Vec<usize>,
    pub result: Edge,
    pub conditions: Vec<Edge>,
}

/// Values with one number are equal, so they are one step. The depth orders them.
type Key = (u8, Number);

/// A value that some steps use.
struct Pending<'a> {
    key: Key,
    /// One use for each copy of its recipe.
    copies: SmallVec<[&'a Operand; 2]>,
    facts: Facts,
    /// By operations, as an arm of a choice, and by comparisons.
    uses: [u8; 3],
    /// Whether a step that is made from it is used more than once.
    is_echoed: bool,
}

const IN_OPERATION: usize = 0;
const IN_ARM: usize = 1;
const IN_TEST: usize = 2;

impl Pending<'_> {
    fn is_shared(&self) -> bool {
        let [operations, arms, tests] = self.uses;
        operations.saturating_add(arms) > 1 || operations > 0 && tests > 0
    }
}

#[derive(Default)]
struct Cutter<'a> {
    /// The deepest last.
    pending: Vec<Pending<'a>>,
    keys: Vec<Key>,
    /// Whether the step at hand reaches the result along several paths.
    echoes: bool,
    guesses: u32,
}

impl Cut {
    pub fn of(value: &Operand, conditions: &[&Operand], known: Facts, depth: Depth) -> Result<Cut, Excess> {
        let mut cutter = Cutter::default();
        let result = Edge { facts: known, ..cutter.edge(value, IN_OPERATION, 1) };
        let tests = conditions.iter().map(|own| cutter.condition(own)).collect();
        let mut cut =
            Cut { steps: Vec::new(), arguments: SmallVec::new(), echoed: Vec::new(), result, conditions: tests };
        let mut places = HashMap::new();
        while let Some(next) = cutter.pending.pop() {
            let (is_shared, is_result, place) = (next.is_shared(), next.key.1 == value.number, cut.steps.len());
            let waiting = cutter.pending.iter().filter(|own| own.uses[IN_OPERATION] > 0 || own.uses[IN_ARM] > 0);
            if place == MAX_STEPS[usize::from(value.sort == Sort::Int)] {
                return Err(Excess::Steps);
            } else if waiting.count() > MAX_PENDING {
                return Err(Excess::Arguments);
            }
            let recipes: Option<SmallVec<[&Recipe; 2]>> = next.copies.iter().map(|own| own.recipe.as_deref()).collect();
            let recipes = recipes.filter(|all| next.key.0 > 0 && all[1..].iter().all(|own| are_alike(own, all[0])));
            let mut step = Step::unknown(next.copies[0].sort, next.facts);
            cutter.echoes = is_shared || next.is_echoed;
            match recipes.filter(|all| is_result && !is_shared || cutter.is_needed(&next, all[0], depth)) {
                Some(recipes) => cutter.expand(&recipes, &mut step),
                // As an argument it would be taken for finite.
                None if is_result && conditions.is_empty() => return Err(Excess::Steps),
                None if is_shared && cut.arguments.len() == ARGUMENTS => return Err(Excess::Arguments),
                None if is_shared => cut.arguments.push(place),
                None => cut.echoed.extend(next.is_echoed.then_some(place)),
            }
            places.insert(next.key, place);
            cut.steps.push(step);
        }
        let edges =
            cut.steps.iter_mut().flat_map(|step| step.operands.iter_mut().chain(step.conditions.iter_mut().flatten()));
        for edge in edges.chain(&mut cut.conditions).chain([&mut cut.result]) {
            edge.step = edge.step.map(|place| places[&cutter.keys[place]]);
        }
        Ok(cut)
    }
}

impl<'a> Cutter<'a> {
    fn place(&self, operand: &Operand) -> Result<usize, usize> {
        self.pending.binary_search_by_key(&(operand.depth(), operand.number), |own| own.key)
    }

    fn edge(&mut self, operand: &'a Operand, role: usize, count: u8) -> Edge {
        match operand.facts() {
            facts if facts.is_exact() => Edge { step: None, sort: operand.sort, facts },
            _ => self.step(operand, role, count),
        }
    }

    /// A test is a step although its one value is known, since a box may have no run that passes it.
    fn condition(&mut self, test: &'a Operand) -> Edge {
        self.step(test, IN_TEST, 0)
    }

    /// The step of the edge is a place in `keys` for now.
    fn step(&mut self, operand: &'a Operand, role: usize, count: u8) -> Edge {
        let (key, facts) = ((operand.depth(), operand.number), operand.facts());
        let place = self.place(operand).unwrap_or_else(|place| {
            self.pending.insert(place, Pending { key, copies: SmallVec::new(), facts, uses: [0; 3], is_echoed: false });
            place
        });
        let (entry, address) = (&mut self.pending[place], |own: &Operand| own.recipe.as_ref().map(Arc::as_ptr));
        if entry.copies.iter().all(|copy| address(copy) != address(operand)) {
            entry.copies.push(operand);
        }
        (entry.facts, entry.uses[role]) = (entry.facts.join(&facts), entry.uses[role].saturating_add(count));
        entry.is_echoed |= self.echoes;
        self.keys.push(key);
        Edge { step: Some(self.keys.len() - 1), sort: operand.sort, facts }
    }

    /// Whether it may have a source in common with a value that waits.
    fn is_related(&self, operand: &Operand) -> bool {
        let lineage = operand.lineage();
        self.pending.iter().any(|other| other.copies[0].lineage().meets(&lineage))
    }

    fn is_needed(&mut self, value: &Pending, recipe: &Recipe, depth: Depth) -> bool {
        if value.facts.is_exact() || recipe.has_knot && !value.is_shared() {
            return true;
        } else if !self.is_related(value.copies[0]) {
            return false;
        } else if self.has_part(recipe, &mut { NEARBY }) {
            return true;
        }
        self.guesses += 1;
        self.guesses <= MAX_GUESSES && (depth == Depth::Common || !value.is_shared())
    }

    /// Whether a recipe is made from a value that waits.
    fn has_part(&self, recipe: &Recipe, budget: &mut u32) -> bool {
        let latest =
            |side| if let Operation::Choice(fork) = &recipe.operation { fork.conditions(side).next() } else { None };
        let operands = recipe.operands.iter().flatten().filter(|own| !own.is_constant());
        let mut parts = latest(0).or(latest(1)).into_iter().chain(operands);
        parts.clone().any(|own| self.place(own).is_ok())
            || parts.any(|own| {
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
            step.conditions = [0, 1].map(|side| {
                let related: Vec<&Operand> = fork.conditions(side).filter(|own| self.is_related(own)).collect();
                related.into_iter().map(|own| self.condition(own)).collect()
            });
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
