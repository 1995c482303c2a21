//! The tests that the runs of a state have passed, as recipes.

use sextant_channels::value::Real;
use sextant_channels::{Number, Sort};
use smallvec::SmallVec;
use triomphe::Arc;

use super::{Coordinate, Lineage, MAX_DEPTH, Operand, Operation, Recipe, Vector};

/// How many tested vectors a trail remembers.
const MAX_TESTED: usize = 8;
/// How many tests each side of a disjunction may have.
const MAX_ALTERNATIVE: u8 = 4;

/// A list that begins with the latest test. Forgetting the older ones is sound.
#[derive(Clone, Default, Persist)]
pub struct Trail(Option<Arc<Test>>);

#[derive(Persist)]
struct Test {
    /// A comparison or a choice, whose range is 1.
    condition: Operand,
    previous: Trail,
    length: u8,
    /// Of all that it keeps alive.
    depth: u8,
    tested: Option<Arc<Vec<Tested>>>,
}

/// Values whose length a test has bounded.
#[derive(Clone, Persist)]
pub struct Tested {
    pub members: SmallVec<[Number; 4]>,
    pub vector: Vector,
}

/// A place where two sets of runs met.
#[derive(Persist)]
pub struct Fork {
    sides: [Trail; 2],
    /// How many of their tests the two share.
    shared: u8,
    pub depth: u8,
    pub lineage: Lineage,
}

impl Trail {
    fn length(&self) -> u8 {
        self.0.as_ref().map_or(0, |test| test.length)
    }

    fn depth(&self) -> u8 {
        self.0.as_ref().map_or(0, |test| test.depth)
    }

    fn tails(&self) -> impl Iterator<Item = &Trail> {
        std::iter::successors(Some(self), |trail| Some(&trail.0.as_ref()?.previous))
    }

    fn is(&self, other: &Trail) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    pub fn and(&self, condition: Operand, mut vectors: Vec<Tested>) -> Trail {
        let previous = if self.depth() < MAX_DEPTH { self.clone() } else { Trail::default() };
        let known = self.0.as_ref().and_then(|test| test.tested.clone());
        let tested = if vectors.is_empty() {
            known
        } else {
            vectors.extend(known.iter().flat_map(|known| known.iter().cloned()));
            vectors.truncate(MAX_TESTED);
            Some(Arc::new(vectors))
        };
        let (length, depth) = (previous.length() + 1, condition.depth().max(previous.depth() + 1));
        Trail(Some(Arc::new(Test { condition, previous, length, depth, tested })))
    }

    /// The tests that the runs of both have passed.
    pub fn common(&self, other: &Trail) -> Trail {
        let length = self.length().min(other.length());
        let [ours, theirs] = [self, other].map(|trail| trail.tails().skip((trail.length() - length).into()));
        ours.zip(theirs).find(|(a, b)| a.is(b)).map_or_else(Trail::default, |pair| pair.0.clone())
    }

    /// Whether the other has all of its tests.
    pub fn includes(&self, other: &Trail) -> bool {
        self.common(other).is(self)
    }

    /// The latest first.
    pub fn conditions(&self) -> impl Iterator<Item = &Operand> {
        self.tails().filter_map(|trail| Some(&trail.0.as_ref()?.condition))
    }

    /// The latest conditions that came of a join, as those of `||` do.
    pub fn alternatives(&self) -> impl Iterator<Item = &Operand> {
        self.conditions().take(MAX_TESTED).filter(|own| matches!(own.operation(), Operation::Choice(_)))
    }

    /// What the runs of two trails have passed, with that they have passed the other tests of one of them.
    pub fn or(&self, other: &Trail, number: impl FnOnce() -> Number) -> Trail {
        let common = self.common(other);
        let is_short = |trail: &Trail| (1..=MAX_ALTERNATIVE).contains(&(trail.length() - common.length()));
        // The two outcomes of one test say nothing together.
        if !is_short(self) || !is_short(other) || self.length().max(other.length()) == common.length() + 1 {
            return common;
        }
        let (number, fork) = (number(), Arc::new(Fork::new([self, other], &common)));
        let truth = Operand::new(number, Sort::Int, Real::ONE, None);
        let recipe = Recipe::new(number, Sort::Int, Operation::Choice(fork), [Some(truth.clone()), Some(truth)]);
        common.and(Operand::new(number, Sort::Int, Real::ONE, Some(Arc::new(recipe))), Vec::new())
    }

    /// The place of a value in the last tested vector that it is a member of.
    #[inline]
    pub fn coordinate(&self, number: Number) -> Option<Coordinate> {
        self.0.as_ref()?.tested.as_ref()?.iter().find_map(|Tested { members, vector }| {
            let index = members.iter().position(|&member| member == number)? as u8;
            Some(Coordinate { vector: *vector, index, error: 0.0 })
        })
    }

    #[inline]
    pub fn has_vectors(&self) -> bool {
        self.0.as_ref().is_some_and(|test| test.tested.is_some())
    }
}

impl Fork {
    pub fn new(sides: [&Trail; 2], common: &Trail) -> Fork {
        let sides = sides.map(|side| if side.depth() < MAX_DEPTH { side.clone() } else { Trail::default() });
        let depth = sides[0].depth().max(sides[1].depth());
        let fork = Fork { sides, shared: common.length(), depth, lineage: Lineage::NONE };
        let conditions = (0..2).flat_map(|side| fork.conditions(side));
        Fork { lineage: conditions.fold(Lineage::NONE, |all, own| all.union(&own.lineage())), ..fork }
    }

    /// What holds on one side alone.
    pub fn conditions(&self, side: usize) -> impl Iterator<Item = &Operand> {
        self.sides[side].conditions().take(self.sides[side].length().saturating_sub(self.shared).into())
    }
}
