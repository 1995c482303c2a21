//! One loop that is being iterated: what each iteration does to its variables, and the guesses made from that.
//!
//! Widening knows only that a bound has moved. A domain that sees how one iteration computes a variable can often
//! tell where it will end, and it is better to jump there (section 2.2 of the Astrée paper). Such a limit is a
//! guess. It needs no proof, since only an invariant that passes the post-fixpoint test is ever used.

use std::any::{Any, TypeId};
use std::cell::{Cell, Ref, RefCell, RefMut};

use hashbrown::HashMap;

use crate::persist::{Kinds, Loader, Persist, Saver};
use crate::value::Real;
use crate::{Case, Fact, Sort, Symbol, Valued, Var, Widening};

/// A variable's limit is guessed at most this often on the way up, after which widening takes over.
const MAX_GUESSES: usize = 120;
/// On the way up in a large loop it is taken back at most this often, or a wave might run round for ever.
const MAX_SHRINKINGS: u32 = 3;
/// In variables.
const LARGE: usize = 101;
const HUGE: usize = 1001;

#[derive(Persist)]
pub struct Cycle {
    pub id: u64,
    pub widening: Widening,
    /// The variables that the loop changes, each with the symbol for its value at the head in this pass.
    pub heads: RefCell<Vec<(Var, Symbol)>>,
    /// The relations between those symbols that the candidate invariant gives.
    pub relations: RefCell<Vec<triomphe::Arc<Fact>>>,
    /// The facts that the head had when this pass began, if they are to be given back at its end. A fact is about
    /// symbols, which no statement changes, so it holds there even if it has been forgotten on the way.
    pub kept_facts: RefCell<Option<Vec<triomphe::Arc<Fact>>>>,
    /// What each changing variable holds on entry, its range there, and the variable itself.
    pub initial: RefCell<HashMap<u32, (Valued, Real, Var)>>,
    /// What the last pass did to them.
    pub steps: RefCell<Vec<Step>>,
    /// Whether every run of that pass has passed the clock.
    pub is_clocked: Cell<bool>,
    /// How many variables it counts for at least, as it stands for a part of a larger loop.
    least_size: usize,
    /// How often each variable's limit was moved.
    guesses: RefCell<HashMap<u32, Guesses>>,
    /// Which sides of each variable have a limit that the next guess will set.
    solved: RefCell<HashMap<u32, [bool; 2]>>,
    notes: RefCell<Notes>,
}

/// What the domains remember of a loop, by type.
#[derive(Default)]
struct Notes(HashMap<TypeId, Box<dyn Note>>);

trait Note: Any + Send {
    fn save_note(&self, saver: &mut Saver);
}

impl<T: Persist + Send> Note for T {
    fn save_note(&self, saver: &mut Saver) {
        saver.put_tagged(self);
    }
}

impl Persist for Notes {
    fn save(&self, saver: &mut Saver) {
        saver.put(&self.0.len());
        self.0.values().for_each(|note| (**note).save_note(saver));
    }

    fn load(loader: &mut Loader) -> Notes {
        Notes((0..loader.get::<usize>()).map(|_| loader.get_tagged::<(TypeId, Box<dyn Note>)>()).collect())
    }
}

impl Kinds {
    /// For a type that is given to [`Cycle::notes`].
    pub fn add_notes<T: Persist + Send>(&mut self) {
        self.add(|note: T| (TypeId::of::<T>(), Box::new(note) as Box<dyn Note>));
    }
}

#[derive(Clone, Copy, Default, Persist)]
struct Guesses {
    count: usize,
    /// How much the range grew the last few times, latest first, and how often in a row it has grown as it did then.
    growths: [f64; 3],
    repeats: u32,
    /// Whether the variable was seen to depend on itself before.
    is_recurrent: bool,
    shrinkings: u32,
}

/// What one iteration does to one variable.
#[derive(Persist)]
pub struct Step {
    pub var: Var,
    pub head: Symbol,
    pub value: Valued,
    /// Its range on entry, and after the iteration.
    pub initial: Real,
    pub back: Real,
    pub updates: Vec<Update>,
    /// A limit of all the updates together.
    pub limit: Limit,
    /// Whether that limit is inductive only together with those of other variables, so that no other will do.
    pub is_joint: Cell<bool>,
}

/// One way in which an iteration computes a variable: `gain * head + rest`.
#[derive(Persist)]
pub struct Update {
    pub case: Case,
    pub gain: Real,
    pub rest: Real,
    /// Whether `rest` grows with the head, in a way that is not linear.
    pub is_self_fed: bool,
    pub limit: Limit,
}

/// For the lower side and then the upper one: a bound that the update keeps, signed so that greater is looser.
#[derive(Default, Persist)]
pub struct Limit([Cell<Option<f64>>; 2]);

/// The sign of each side of a range.
pub const SIDES: [f64; 2] = [-1.0, 1.0];

/// The bound of one side of a range, signed so that greater is looser.
pub fn outward(range: Real, side: usize) -> f64 {
    if side == 0 { -range.lo } else { range.hi }
}

impl Limit {
    pub fn get(&self, side: usize) -> Option<f64> {
        self.0[side].get()
    }

    pub fn offer(&self, side: usize, bound: f64) {
        if bound < self.get(side).unwrap_or(f64::INFINITY) {
            self.0[side].set(Some(bound));
        }
    }

    pub fn offer_range(&self, range: Real) {
        (0..2).for_each(|side| self.offer(side, outward(range, side)));
    }
}

impl Step {
    /// Whether it is a float that the pass began with no useful bound of: its square is near the end of the narrowest type.
    pub fn is_lost(&self) -> bool {
        self.var.sort != Sort::Int && self.head.range.magnitude() > 1e18
    }

    /// The bound that all the updates keep on one side, if each of them keeps one.
    pub fn bound(&self, side: usize, is_descending: bool) -> Option<f64> {
        let own = |update: &Update| {
            update.limit.get(side).filter(|_| is_descending || !update.is_self_fed || self.var.sort != Sort::Int)
        };
        let each =
            self.updates.iter().try_fold(outward(self.initial, side), |bound, update| Some(bound.max(own(update)?)));
        [self.limit.get(side), each.filter(|_| !self.is_joint.get())].into_iter().flatten().reduce(f64::min)
    }
}

impl Cycle {
    pub fn new(id: u64, widening: Widening) -> Cycle {
        let (heads, relations, kept_facts, initial, steps) = Default::default();
        let (is_clocked, least_size, guesses, solved, notes) = Default::default();
        Cycle {
            id,
            widening,
            heads,
            relations,
            kept_facts,
            initial,
            steps,
            is_clocked,
            least_size,
            guesses,
            solved,
            notes,
        }
    }

    /// Makes it count as large, however few its variables are.
    pub fn large(self) -> Cycle {
        Cycle { least_size: LARGE, ..self }
    }

    pub fn huge(self) -> Cycle {
        Cycle { least_size: HUGE, ..self }
    }

    fn size(&self) -> usize {
        self.heads.borrow().len().max(self.least_size)
    }

    pub fn steps(&self) -> Ref<'_, Vec<Step>> {
        self.steps.borrow()
    }

    /// What one domain remembers of this loop from pass to pass.
    pub fn notes<T: Persist + Send + Default>(&self) -> RefMut<'_, T> {
        RefMut::map(self.notes.borrow_mut(), |notes| {
            let note = notes.0.entry(TypeId::of::<T>()).or_insert_with(|| Box::new(T::default()));
            (&mut **note as &mut dyn Any).downcast_mut().expect("a note is filed under its type")
        })
    }

    /// A guess takes a pass to reach the variables that depend on it, so a loop with many variables gets many.
    pub fn allowance(&self) -> usize {
        MAX_GUESSES.min(4 + self.size() / 2)
    }

    /// Whether the loop has so many variables that its passes are dear.
    pub fn is_large(&self) -> bool {
        self.size() >= LARGE
    }

    /// Whether it has so many that it is worth finding out beforehand what a pass could achieve.
    pub fn is_huge(&self) -> bool {
        self.size() >= HUGE
    }

    /// The relative margin that a guess leaves for rounding errors. In a large loop it also keeps small changes from
    /// rippling on for pass after pass.
    pub fn margin(&self) -> f64 {
        if self.is_large() { 2e-3 } else { 2e-4 }
    }

    /// The margin for a guess that has turned out short by `growth`, relative to its size.
    ///
    /// A small growth is most likely the margin that an earlier stage was given. If each stage added its own again, the
    /// change would run down the whole chain, one pass for each stage. With less, the margin ahead soaks it up.
    pub fn margin_after(&self, var: Var, growth: f64) -> f64 {
        if !self.is_large() || growth > 4.0 * self.margin() {
            return self.margin();
        }
        let growths = self.widening.age("small growths", var.id.into());
        self.margin() * f64::from(1 << (growths / 2).min(5)) / 16.0
    }

    /// How often a guess may change before it is given slack.
    pub fn slack_delay(&self) -> usize {
        (self.allowance() / 2).min(24)
    }

    /// The slack for a guess that has changed `count` times, relative to its size.
    pub fn slack(&self, count: usize, slack_delay: usize) -> Option<f64> {
        count.checked_sub(slack_delay.saturating_add(1)).map(|late| (0.02 * 1.6f64.powi(late.min(64) as i32)).min(8.0))
    }

    /// Notes which sides the next guess will set, so that the widening before it can leave them alone.
    pub(crate) fn review(&self) {
        let (guesses, allowance) = (self.guesses.borrow(), self.allowance());
        let steps = self.steps();

        // A range that grows at a steady pace feeds itself in some way that the updates do not show, unless they
        // now show where it ends.
        let fresh = steps.iter().filter(|step| {
            guesses.get(&step.var.id).is_none_or(|made| {
                let is_steady = made.repeats >= if step.var.sort == Sort::Int { 2 } else { 5 };
                let leaps = |side| step.limit.get(side) > Some(outward(step.back, side) + 16.0 * made.growths[0]);
                let has_arrived = |side| step.limit.get(side) == Some(outward(step.head.range, side));
                made.count < allowance && (!is_steady || (0..2).any(|side| leaps(side) || has_arrived(side)))
            })
        });
        *self.solved.borrow_mut() =
            fresh.map(|step| (step.var.id, [0, 1].map(|side| step.bound(side, false).is_some()))).collect();
    }

    /// How many of the last guesses have moved a variable by just as much as one shortly before.
    pub fn repeats(&self, var: Var) -> u32 {
        self.guesses.borrow().get(&var.id).map_or(0, |made| made.repeats)
    }

    /// Drops what the last pass has shown, so that the next widening relies on no guess.
    pub fn forget_steps(&self) {
        self.steps.borrow_mut().clear();
        self.solved.borrow_mut().clear();
    }

    /// Whether a side of a variable needs no widening.
    pub fn is_solved(&self, var: Var, side: usize) -> bool {
        self.solved.borrow().get(&var.id).is_some_and(|sides| sides[side])
    }

    /// The next bounds of a variable at the head, for the sides that have a limit, and whether one has shrunk.
    pub(crate) fn guess(&self, step: &Step, is_descending: bool) -> ([Option<f64>; 2], bool) {
        let mut guesses = self.guesses.borrow_mut();
        let Guesses { count, growths, repeats, is_recurrent, shrinkings } = guesses.entry(step.var.id).or_default();
        // A limit that is no mere copy needs a margin for rounding.
        let is_idle = |update: &Update| update.gain.is_zero() || update.gain == Real::ONE && update.rest.is_zero();
        let is_exact = step.var.sort == Sort::Int || !self.is_large() && step.updates.iter().all(is_idle);
        // The later taps of a filter are still zero when it is first seen, and without them it may seem far slower.
        let is_partial = !*is_recurrent && step.var.sort != Sort::Int && !is_descending;
        *is_recurrent |= !step.updates.iter().all(is_idle);
        // One that keeps moving is most likely converging round a feedback loop, and is given ever more.
        let slack_delay = match () {
            _ if is_descending => usize::MAX,
            _ if !self.is_large() && step.updates.iter().any(|update| update.is_self_fed) => 2,
            _ => self.slack_delay(),
        };
        let excess = |side| {
            let old = outward(step.head.range, side);
            let limit = step.bound(side, false).filter(|_| outward(step.back, side) > old || step.is_joint.get());
            limit.map_or(0.0, |limit| limit.max(outward(step.back, side)) - old) / step.head.range.magnitude()
        };
        let slack = self.slack(*count, slack_delay).unwrap_or_else(|| match excess(0).max(excess(1)) {
            _ if is_exact => 0.0,
            // The range of a filter's variable follows the filter, which has a margin of its own.
            _ if step.is_joint.get() && self.is_large() => 1e-6,
            excess if excess > 0.0 && !is_descending => self.margin_after(step.var, excess),
            _ => self.margin(),
        });
        let (mut has_moved, mut has_shrunk, mut has_retreated) = (false, false, false);
        let bounds = [0, 1].map(|side| {
            let limit = step.bound(side, is_descending).filter(|_| is_descending || self.is_solved(step.var, side))?;
            let (old, back) = (outward(step.head.range, side), outward(step.back, side));
            // What underflow adds to a bound of zero is rarely real.
            let limit = if limit.abs() >= 1e-30 {
                limit
            } else if back > 0.0 {
                1e-30
            } else {
                0.0
            }
            .max(outward(step.initial, side));
            let limit = if is_partial && !step.is_joint.get() { limit.min(back + back.abs() * 16.0) } else { limit };
            let wanted = if back > old { limit.max(back) } else { limit };
            // Copies of each other would pass their margins back and forth for ever.
            let is_echo = back > old
                && wanted <= old + old.abs() * 2.5 * slack.max(self.margin())
                && step.updates.iter().all(is_idle);
            let padded = if is_echo { wanted } else { wanted + wanted.abs() * slack };
            let padded = if step.var.sort == Sort::Int { padded.floor() } else { padded };
            let is_worth_shrinking = (is_descending || *shrinkings < MAX_SHRINKINGS)
                && padded < old - old.abs() * if is_descending { 2.0 * slack } else { (4.0 * slack).max(0.05) };
            has_retreated |= is_worth_shrinking && !is_descending;
            has_shrunk |= padded < old - old.abs() * 2e-3 && is_worth_shrinking;
            let moves = back > old || is_worth_shrinking || step.is_joint.get() && limit > old + old.abs() * 1e-6;
            has_moved |= moves;
            Some(if moves { padded } else { old })
        });
        *shrinkings += u32::from(has_retreated && self.is_large());
        if has_moved && !is_descending {
            let grown =
                (0..2).map(|side| (outward(step.back, side) - outward(step.head.range, side)).max(0.0)).sum::<f64>();
            let is_near = |growth: f64, tolerance: f64| (grown - growth).abs() <= grown * tolerance;
            // A drift round a ring of copies comes in a pattern of steps.
            let is_repeated =
                is_near(growths[0], 1e-3) || self.is_large() && growths[1..].iter().any(|&old| is_near(old, 1e-2));
            let is_felt = step.var.sort == Sort::Int && grown > 0.0 || grown > step.back.magnitude() * 1e-2;
            *repeats = if is_felt && is_repeated { *repeats + 1 } else { 0 };
            (*count, *growths) = (*count + 1, [grown, growths[0], growths[1]]);
        }
        (bounds, has_shrunk)
    }
}
