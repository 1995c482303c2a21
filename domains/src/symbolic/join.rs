//! Joins, which remember both sides, and widenings, which forget what differs.

use sextant_channels::value::Real;
use sextant_channels::{Constraint, Cycle, Fact, Junction, Meaning, Merge, Number, Output, Sort, Symbol, Valued, View};
use triomphe::Arc;

use super::element::{Entry, Symbolic};
use super::{choices, knowledge};
use crate::norms::{self, Member};
use crate::recipes::{Fork, Operation, Recipe};

impl Symbolic {
    pub(super) fn join(&self, right: &Symbolic, merge: &Merge, post: &View, out: &mut Output) -> Symbolic {
        let own = |ours: &Symbolic, theirs: &Symbolic| -> Vec<_> {
            ours.facts().iter().filter(|fact| !theirs.facts.has(fact)).cloned().collect()
        };
        let (ours, theirs) = (own(self, right), own(right, self));
        let mut common =
            if ours.is_empty() { self.facts.clone() } else { self.facts.filtered(|fact, _| right.facts.has(fact)) };
        common.learn(joined_ranges(&ours, &theirs));
        let (mut conditions, mut junction) = (Some([ours, theirs]), None);
        let (states, trail, mut fork, mut members) =
            ([self, right], self.trail.common(&right.trail), None, Vec::<Member>::new());
        let mut values = self.values.merge(&right.values, |_, left, right| {
            let entries @ [Entry(var, left, _), Entry(_, right, _)] = [left?, right?];
            if Arc::ptr_eq(left, right) {
                return Some(Entry(*var, left.clone(), None));
            }
            let facts = [merge.sides.left, merge.sides.right].map(|side| side.variable(*var));
            let ranges = facts.map(|facts| facts.finite());
            let range = ranges[0].join(ranges[1]);
            // The facts may have made a side tighter than the domains beneath have heard.
            let below = post.variable(*var);
            if !range.includes(below.finite()) {
                out.send(Constraint::Value(*var, below.clipped(range, var.sort)));
            }
            if left.number == right.number
                && left.form.terms().is_empty()
                && right.form.terms().is_empty()
                && left.form.constant == right.form.constant
            {
                return Some(Entry(*var, left.clone(), None));
            }
            let mut entry = |symbol: Symbol| {
                let recipe = (self.has_recipes() && facts.iter().all(|own| own.real().is_some())).then(|| {
                    let arms = [0, 1].map(|side| states[side].used(entries[side], ranges[side]));
                    if var.sort != Sort::Int && arms.iter().any(|arm| arm.of(|own| own.degree) == 1) {
                        members.push((*var, arms.clone()));
                    }
                    let fork = fork.get_or_insert_with(|| Arc::new(Fork::new(states.map(|own| &own.trail), &trail)));
                    Arc::new(Recipe::new(symbol.number, var.sort, Operation::Choice(fork.clone()), arms.map(Some)))
                });
                Some(Entry(*var, symbol.into_value(), recipe))
            };
            let is_int = var.sort == Sort::Int;
            if let Some(symbol) = absolute([left, right], ranges, is_int).filter(|_| below.real().is_some()) {
                return entry(symbol);
            }
            let junction = junction
                .get_or_insert_with(|| Junction::new(post.shared.fresh(), conditions.take().unwrap_or_default()));
            let meaning = Meaning::Choice { junction: junction.clone(), arms: [left.clone(), right.clone()], ranges };
            if !is_int {
                return entry(Symbol::new(post.shared.fresh(), range, false, meaning));
            }
            // Integers that are equal on each side get one number.
            let choice = Symbol::new(junction.number.with(left.number).with(right.number), range, true, meaning);
            common.learn_of(choices::distances(&choice), Some([*var; 2]));
            entry(choice)
        });
        // Where the sides differ only in their tests, those are all that there is to remember.
        let is_bare = self.has_small_functions && fork.is_none() && junction.is_none();
        let trail = if is_bare { self.trail.or(&right.trail, || post.shared.fresh()) } else { trail };
        if members.len() > 1 {
            for (var, coordinate) in norms::joined(&members, post.shared.fresh()) {
                let Some(Entry(_, value, _)) = values.get(var.id).cloned() else { continue };
                values.insert(var.id, Entry(var, value, Some(Arc::new(Recipe::UNKNOWN.placed(coordinate)))));
            }
        }
        Symbolic {
            values,
            trail,
            tuples: Default::default(),
            facts: common,
            unnamed: None,
            decided: self.decided.clone(),
            ..*self
        }
    }

    pub(super) fn widen(&self, right: &Symbolic, cycle: &Cycle, merge: &Merge) -> Symbolic {
        let (mut unnamed, mut turned) = (Vec::new(), Vec::new());
        let values = self.values.merge(&right.values, |id, left, right| {
            if let Some(Entry(var, value, _)) = left {
                if right.is_some_and(|other| Arc::ptr_eq(value, &other.1)) {
                    return Some(Entry(*var, value.clone(), None));
                }
                cycle
                    .initial
                    .borrow_mut()
                    .entry(id)
                    .or_insert_with(|| (value.clone(), merge.sides.left.range(*var), *var));
            }
            unnamed.extend(right.map(|entry| entry.0));
            turned
                .extend(right.filter(|entry| entry.2.as_ref().is_some_and(|own| own.degree == 1)).map(|entry| entry.0));
            None
        });
        let facts = self.facts.filtered(|fact, _| right.facts.has(fact));
        let held = |state: &Symbolic, view, var| state.held(var, view);
        let sides: [&dyn Fn(_) -> _; 2] =
            [&|var| held(self, merge.sides.left, var), &|var| held(right, merge.sides.right, var)];
        let (trail, tuples) =
            (self.trail.common(&right.trail), self.tuples.widen(&right.tuples, &turned, sides, cycle));
        Symbolic {
            values,
            facts,
            trail,
            tuples,
            unnamed: Some(Arc::new(unnamed)),
            decided: Default::default(),
            ..*self
        }
    }
}

/// The ranges that both sides give to one value. If they lie on either side of zero, its magnitude has one too.
fn joined_ranges(ours: &[Arc<Fact>], theirs: &[Arc<Fact>]) -> Vec<Arc<Fact>> {
    let (mut seen, mut joined) = (Vec::new(), Vec::new());
    for fact in ours {
        let Fact::Value(number, _) = **fact else { continue };
        let [left, right] = [ours, theirs].map(|facts| knowledge::range(facts, number));
        if right == Real::TOP || seen.contains(&number) {
            continue;
        }
        seen.push(number);
        let (hull, least) = (left.join(right), left.abs().lo.min(right.abs().lo));
        joined.extend((hull != Real::TOP).then(|| Arc::new(Fact::Value(number, hull))));
        if hull.contains(0.0) && least > 0.0 {
            joined.push(Arc::new(Fact::Value(number.absolute(), Real::new(least, f64::INFINITY))));
        }
    }
    joined
}

/// The magnitude of a value, if that is what the two sides are: the value and its opposite, neither negative.
///
/// A float zero may keep its sign that way, which no fact tells apart.
fn absolute(arms: [&Valued; 2], ranges: [Real; 2], is_int: bool) -> Option<Symbol> {
    let is_opposite = |plain: usize| arms[1 - plain].number == Number::new("negate", arms[plain].number.0);
    let plain = (0..2).find(|&plain| is_opposite(plain) && ranges.iter().all(|range| range.lo >= 0.0))?;
    let range = ranges[plain].join(-ranges[1 - plain]);
    // The form of the value may hold only on its own side, unless it is exact.
    let [(symbol, Real::ONE)] = arms[plain].form.terms() else { return None };
    if symbol.number != arms[plain].number || !arms[plain].form.constant.is_zero() {
        return None;
    }
    let bare = Symbol::new(symbol.number, range, is_int, Meaning::Unknown).into_value();
    Some(Symbol::absolute(&bare, range, is_int))
}
