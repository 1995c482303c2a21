//! How far a counter is from its limit in each mode, as in "while the state is `PAYLOAD`, `count < length`".
//!
//! A join records the difference for each value of a selector. A guard that leaves only some of those values sends it
//! to the domains beneath, which follow the statements from there. So an assignment has only to drop what it outdates.

use std::cell::{LazyCell, OnceCell};

use sextant_channels::value::Real;
use sextant_channels::{
    Answers, Constraint, Domain, Facts, Input, Linear, Merge, MergeKind, Node, Order, Output, Role, Shared, Sides,
    Sort, Var, View,
};
use smallvec::SmallVec;
use triomphe::Arc;

use crate::packs::{Classes, Pack, Packs, values};

const MAX_SELECTORS: usize = 4;
/// A widening follows a bound step by step while it is this near to 0.
const NEAR: f64 = 4.0;

/// Where a selector has this value, `counter - limit` is in the range.
#[derive(Clone, Copy, Debug, PartialEq, Persist)]
struct Case {
    selector: Var,
    value: i128,
    difference: Real,
}

#[derive(Clone, Debug, PartialEq, Persist)]
struct Pair {
    /// The limit, the counter, and the selectors.
    variables: SmallVec<[Var; 4]>,
    cases: Vec<Case>,
}

impl Pack for Pair {
    fn variables(&self) -> &[Var] {
        &self.variables
    }
}

impl Pair {
    fn new(limit: Var, counter: Var) -> Pair {
        Pair { variables: [limit, counter].into_iter().collect(), cases: Vec::new() }
    }

    fn ends(&self) -> [Var; 2] {
        [self.variables[0], self.variables[1]]
    }

    fn selectors(&self) -> &[Var] {
        &self.variables[2..]
    }

    fn case(&self, selector: Var, value: i128) -> Option<Real> {
        self.cases.iter().find(|case| case.selector == selector && case.value == value).map(|case| case.difference)
    }

    /// The difference in the modes that `facts` leave to a selector.
    fn difference_where(&self, selector: Var, facts: &Facts) -> Real {
        let hull = |hull: Real, value| hull.join(self.case(selector, value).unwrap_or(Real::TOP));
        values(facts).map_or(Real::TOP, |all| all.into_iter().fold(Real::EMPTY, hull))
    }

    /// Says whether the variable is one of its selectors now.
    fn adopt(&mut self, selector: Var) -> bool {
        if !self.variables.contains(&selector) && self.selectors().len() < MAX_SELECTORS {
            self.variables.push(selector);
        }
        self.selectors().contains(&selector)
    }
}

/// The difference in all modes together, as the other domains know it.
fn overall([limit, counter]: [Var; 2], view: &View) -> Real {
    view.bound_linear(&Linear::of(counter).minus(&Linear::of(limit)))
}

/// What one state knows of a pair.
struct Known<'a> {
    own: Option<&'a Pair>,
    ends: [Var; 2],
    overall: OnceCell<Real>,
    view: &'a View<'a>,
}

impl Known<'_> {
    fn difference(&self, selector: Var, value: i128) -> Real {
        let rough = self.rough_difference(selector, value);
        if rough.is_empty() { rough } else { rough.meet(*self.overall.get_or_init(|| overall(self.ends, self.view))) }
    }

    /// Without asking the relational domains, which is dear.
    fn rough_difference(&self, selector: Var, value: i128) -> Real {
        let [limit, counter] = self.ends.map(|var| self.view.range_where(var, selector, value));
        if !self.view.variable(selector).ints().contains(value) {
            return Real::EMPTY;
        }
        (counter - limit).meet(self.own.and_then(|own| own.case(selector, value)).unwrap_or(Real::TOP))
    }
}

#[derive(Clone, Default, Persist)]
pub struct ModeDifferences {
    pairs: Packs<Pair>,
}

impl ModeDifferences {
    fn known<'a>(&'a self, pair: &Pair, view: &'a View<'a>) -> Known<'a> {
        let own = self.pairs.containing(pair.variables[0]).find(|own| own.ends() == pair.ends());
        Known { own: own.map(|own| &**own), ends: pair.ends(), overall: OnceCell::new(), view }
    }

    /// A pair outlives its cases, as the next join is likely to find new ones.
    fn outdate(&mut self, var: Var, is_gone: bool) {
        for old in self.pairs.containing(var).cloned().collect::<SmallVec<[_; 2]>>() {
            let (is_end, mut new) = (old.ends().contains(&var), Pair::clone(&old));
            new.cases.retain(|case| !is_end && case.selector != var);
            new.variables.retain(|other| !is_gone || *other != var);
            if is_end && is_gone {
                self.pairs.remove(old.key());
            } else if new != *old {
                self.pairs.insert(Arc::new(new));
            }
        }
    }

    fn copy_cases(&mut self, from: Var, to: Var) {
        for old in self.pairs.containing(from).cloned().collect::<SmallVec<[_; 2]>>() {
            let mut new = Pair::clone(&old);
            if old.cases.iter().any(|case| case.selector == from) && new.adopt(to) {
                let cases = old.cases.iter().filter(|case| case.selector == from);
                new.cases.extend(cases.map(|case| Case { selector: to, ..*case }));
                self.pairs.insert(Arc::new(new));
            }
        }
    }

    fn tell(&self, selector: Var, below: &View, out: &mut Output) {
        for pair in self.pairs.containing(selector).filter(|pair| pair.selectors().contains(&selector)) {
            let (range, [limit, counter]) = (pair.difference_where(selector, &below.variable(selector)), pair.ends());
            if range.is_empty() {
                return out.contradiction();
            } else if !range.includes(overall(pair.ends(), below)) {
                out.send(Constraint::Difference(counter, limit, range));
            }
        }
    }

    /// The pairs that a merge must look at, each with its selectors and no case. Those of the left side come first.
    fn candidates(&self, right: &Self, merge: &Merge) -> Vec<Pair> {
        let (shared, changed) = (merge.sides.left.shared, merge.changed.borrow());
        let (mut limits, mut counters, mut selectors) = (Vec::new(), Vec::new(), Vec::new());
        for &var in changed.iter().chain(&companions(&changed, &merge.sides)).filter(|var| var.sort == Sort::Int) {
            let traits = shared.traits(var);
            match traits.role {
                _ if !traits.is_single => {}
                Some((_, Role::Limit)) => limits.push(var),
                Some((class, Role::Counter)) => counters.push((class, var)),
                None => selectors.extend(traits.selector.map(|class| (class, var))),
            }
        }
        let [mut ours, theirs] = self.pairs.differences(&right.pairs);
        let others = counters.iter().chain(&selectors).map(|own| &own.1);
        ours.extend(limits.iter().chain(others).flat_map(|&var| self.pairs.containing(var)));
        if ours.is_empty() && theirs.is_empty() && limits.is_empty() {
            return Vec::new();
        }
        limits.sort_unstable();
        limits.dedup();
        let (counters, selectors) = (Classes::from_iter(counters), Classes::from_iter(selectors));
        let born = limits.iter().filter_map(|&limit| {
            let class = shared.traits(limit).role?.0;
            Some(Pair::new(limit, *nearest(limit, &[class], &counters, shared).first()?))
        });
        let old = ours.iter().chain(&theirs).map(|pair| Pair { variables: pair.variables.clone(), cases: Vec::new() });
        let mut all: Vec<Pair> = old.chain(born).collect();
        all.sort_by_key(Pair::key);
        all.dedup_by(|later, first| {
            let is_same = later.key() == first.key();
            later.selectors().iter().filter(|_| is_same).for_each(|&selector| _ = first.adopt(selector));
            is_same
        });
        for pair in &mut all {
            let counter = pair.variables[1];
            nearest(counter, &shared.traits(counter).trees, &selectors, shared)
                .into_iter()
                .for_each(|var| _ = pair.adopt(var));
        }
        all
    }

    fn with_cases(&self, right: &Self, mut pair: Pair, merge: &Merge, post: &View) -> Pair {
        let (ours, theirs) = (self.known(&pair, merge.sides.left), right.known(&pair, merge.sides.right));
        let (is_widening, merged) =
            (matches!(merge.kind, MergeKind::Widen(_)), LazyCell::new(|| overall(ours.ends, post)));
        // A widening keeps every case, so that none is lost and found again for ever.
        let kept = ours.own.filter(|_| is_widening).map_or(&[][..], |own| &own.cases);
        let widened =
            |old: &Case| Case { difference: widen(old.difference, theirs.difference(old.selector, old.value)), ..*old };
        pair.cases = kept.iter().map(widened).collect();
        for selector in SmallVec::<[Var; MAX_SELECTORS]>::from(pair.selectors()) {
            let [left, right] = [ours.view, theirs.view].map(|view| view.variable(selector));
            for value in values(&left.join(&right)).into_iter().flatten() {
                // Where both sides are in the same modes, a relation that holds in all of them ties nothing to one.
                let rough = || ours.rough_difference(selector, value).join(theirs.rough_difference(selector, value));
                if left == right && rough().includes(post.range(ours.ends[1]) - post.range(ours.ends[0])) {
                    continue;
                }
                let difference = ours.difference(selector, value).join(theirs.difference(selector, value));
                if !difference.includes(*merged) && pair.case(selector, value).is_none() {
                    pair.cases.push(Case { selector, value, difference });
                }
            }
        }
        pair
    }
}

/// A counter may change where its limit or its mode has the same range on both sides. They are found through the others.
fn companions(changed: &[Var], sides: &Sides) -> Vec<Var> {
    let (shared, mut all) = (sides.left.shared, Vec::new());
    let has_role = |var: Var| shared.traits(var).role.is_some();
    if changed.iter().any(|&var| has_role(var)) {
        for &var in changed.iter().filter(|&&var| has_role(var) || shared.traits(var).selector.is_some()) {
            sides.left.companions(var, &mut all);
            sides.right.companions(var, &mut all);
        }
    }
    all
}

/// Some candidates of these classes, those first that are declared nearest to `var`.
fn nearest(var: Var, classes: &[u32], candidates: &Classes, shared: &Shared) -> SmallVec<[Var; 8]> {
    let mut near: SmallVec<_> =
        classes.iter().flat_map(|&class| candidates.around(class, var, 2 * MAX_SELECTORS)).collect();
    near.sort_by_key(|&other: &Var| shared.traits(other).locality.abs_diff(shared.traits(var).locality));
    near
}

fn widen(old: Real, new: Real) -> Real {
    if old.is_empty() || new.is_empty() {
        return old.join(new);
    }
    let raised = |old: f64, new: f64| match new {
        _ if new <= old => old,
        _ if new <= NEAR => new.ceil().max(-NEAR),
        _ => f64::INFINITY,
    };
    Real::new(-raised(-old.lo, -new.lo), raised(old.hi, new.hi))
}

impl Answers for ModeDifferences {}

impl Domain for ModeDifferences {
    /// The variable that an assignment copies to a selector.
    type Plan = Option<Var>;

    fn plan(&self, order: &Order, pre: &Input) -> Option<Var> {
        let Order::Assign { var, value } = *order else { return None };
        match pre.terms.node(value) {
            Node::Var(from) if self.pairs.containing(from).next().is_some() => {
                pre.view.shared.traits(var).selector.map(|_| from)
            }
            _ => None,
        }
    }

    fn apply(&mut self, order: &Order, copied: Option<Var>, post: &View, out: &mut Output) {
        match *order {
            Order::Assign { var, .. } if copied != Some(var) => {
                self.outdate(var, false);
                copied.into_iter().for_each(|from| self.copy_cases(from, var));
            }
            Order::Forget(var) => self.outdate(var, true),
            Order::Guard { learned, .. } => learned.iter().for_each(|entry| self.tell(entry.0, post, out)),
            _ => {}
        }
    }

    fn merge(&self, right: &Self, merge: &Merge, post: &View, _out: &mut Output) -> Self {
        let mut merged = self.clone();
        if !matches!(merge.kind, MergeKind::Narrow) {
            for pair in self.candidates(right, merge) {
                let pair = self.with_cases(right, pair, merge, post);
                if self.pairs.containing(pair.variables[0]).all(|old| **old != pair) {
                    merged.pairs.insert(Arc::new(pair));
                }
            }
        }
        merged
    }

    fn includes(&self, right: &Self, sides: &Sides) -> bool {
        let [ours, _] = self.pairs.differences(&right.pairs);
        ours.into_iter().filter(|pair| !pair.cases.is_empty()).all(|pair| {
            let theirs = right.known(pair, sides.right);
            pair.cases.iter().all(|case| case.difference.includes(theirs.difference(case.selector, case.value)))
        })
    }
}
