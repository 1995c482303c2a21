//! Ellipsoids: a quadratic bound on a tuple of variables, which all the steps of a filter keep although its gains vary.
//!
//! Like a filter's, the constraint exists only at the head of a loop. It is looked for only among variables that have
//! kept growing, and that feed each other.

mod geometry;
mod steps;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use sextant_channels::persist::Kinds;
use sextant_channels::{
    Answers, Constraint, Cycle, Domain, Facts, Meaning, Merge, MergeKind, Order, Output, Region, Sides, Step, Symbol,
    Valued, Var, View,
};

use crate::packs::{Pack, Packs};
use geometry::{Ellipsoid, Vertex};

const MAX_ORDER: usize = 6;
/// A search starts from a variable when that has grown for this many passes. Nothing is wrong with one that still grows
/// in a large loop, where a range takes many passes to get round.
const GROWTHS: [[u32; 2]; 2] = [[3, 8], [16, 32]];
/// How many variables one search may look at.
const MAX_VISITS: usize = 24;
/// The ellipsoid of one tuple is changed at most this often.
const MAX_CHANGES: i32 = 12;

#[derive(Debug, Persist)]
pub struct Bounded {
    variables: Vec<Var>,
    set: Arc<Ellipsoid>,
}

type Shelf = Vec<triomphe::Arc<Bounded>>;

impl Pack for Bounded {
    fn variables(&self) -> &[Var] {
        &self.variables
    }
}

impl Bounded {
    fn project(&self, below: &View, out: &mut Output) {
        for (index, &var) in self.variables.iter().enumerate() {
            out.send(Constraint::Value(var, below.variable(var).clipped(self.set.range(index), var.sort)));
        }
    }

    /// Whether the tuple is inside in some state, if `heads` were.
    fn holds(&self, heads: &[Symbol], view: &View) -> bool {
        let is_kept = |values: Vec<_>| steps::vertices(&values, heads).iter().all(|step| self.set.is_kept_by(step));
        finite_values(&self.variables, view).is_some_and(is_kept)
    }
}

fn finite_values(variables: &[Var], view: &View) -> Option<Vec<Valued>> {
    variables.iter().map(|&var| view.variable(var).real().and(view.symbolic_variable(var))).collect()
}

#[derive(Clone, Default, Persist)]
pub struct Ellipsoids {
    packs: Packs<Bounded>,
}

#[derive(Default, Persist)]
struct Notes {
    assumed: Shelf,
    proposed: Shelf,
    /// By the first variable of a tuple.
    changes: BTreeMap<u32, i32>,
}

fn step_of(steps: &[Step], var: Var) -> Option<&Step> {
    steps.binary_search_by_key(&var.id, |step| step.var.id).ok().map(|index| &steps[index])
}

/// The variables that feed one and are fed by it, through sums and products.
fn core(seed: Var, steps: &[Step]) -> Option<Vec<Var>> {
    let (mut seen, mut reads) = (vec![seed], Vec::new());
    while let Some(step) =
        seen.get(reads.len()).filter(|_| reads.len() < MAX_VISITS).and_then(|&var| step_of(steps, var))
    {
        let found = RefCell::new(Vec::new());
        let note = |symbol: &Symbol| {
            if let Meaning::Head { var, .. } = symbol.meaning {
                found
                    .borrow_mut()
                    .extend(step_of(steps, var).filter(|own| own.head.number == symbol.number).map(|_| var));
            }
            false
        };
        step.value.form.reaches(&note, &steps::is_followed, &mut 48);
        for &var in found.borrow().iter() {
            seen.extend((!seen.contains(&var)).then_some(var));
        }
        reads.push(found.into_inner());
    }
    let mut core = vec![seed];
    while let Some((&feeder, _)) =
        seen.iter().zip(&reads).find(|(var, read)| !core.contains(var) && read.iter().any(|own| core.contains(own)))
    {
        core.push(feeder);
    }
    core.sort_unstable();
    (2..=MAX_ORDER).contains(&core.len()).then_some(core)
}

/// The steps of a tuple in the last pass, and one more that takes nothing to its values on entry.
fn observe(variables: &[Var], cycle: &Cycle, view: &View) -> Option<Vec<Vertex>> {
    let (steps, initial) = (cycle.steps(), cycle.initial.borrow());
    let heads: Vec<_> = variables.iter().map(|&var| Some(step_of(&steps, var)?.head.clone())).collect::<Option<_>>()?;
    let initial: Vec<_> = variables.iter().map(|var| Some(initial.get(&var.id)?.0.clone())).collect::<Option<_>>()?;
    let mut all = steps::vertices(&finite_values(variables, view)?, &heads);
    all.extend(steps::vertices(&initial, &[]));
    Some(all)
}

/// Whether the steps that read the state differ by more than rounding. If not, a filter bounds them better.
fn varies(steps: &[Vertex]) -> bool {
    let mut linear = steps.iter().filter(|step| step.matrix.iter().flatten().any(|entry| !entry.is_zero()));
    let Some(first) = linear.next() else { return false };
    linear.any(|other| {
        first.matrix.iter().flatten().zip(other.matrix.iter().flatten()).any(|(a, b)| (*a - *b).magnitude() > 1e-5)
    })
}

/// The ellipsoid for the next pass. `last` is the one for this pass, with whether it has held.
fn propose(
    variables: Vec<Var>,
    last: Option<(&triomphe::Arc<Bounded>, bool)>,
    changes: &mut i32,
    cycle: &Cycle,
    view: &View,
) -> Option<triomphe::Arc<Bounded>> {
    let held = last.filter(|last| last.1).map(|last| last.0.clone());
    let Some(steps) = observe(&variables, cycle, view).filter(|_| *changes < MAX_CHANGES) else { return held };
    let known = last.and_then(|(last, _)| Some(last.set.with_radius(last.set.needed_radius(&steps)?)));
    let set = known.or_else(|| {
        let found = varies(&steps).then(|| Ellipsoid::search(&steps))?;
        *changes += 2;
        let found = found?;
        Some(found.with_radius(found.needed_radius(&steps)?))
    })?;
    // Inputs that keep growing are most likely converging round a feedback loop, and get ever more room.
    let margin = 1.0 + if held.is_some() { 0.002 } else { 0.002 * 2f64.powi((*changes - 2).max(0)) };
    if held.as_ref().is_some_and(|held| (set.radius..=set.radius * 1.1).contains(&held.set.radius)) {
        return held;
    }
    *changes += 1;
    Some(triomphe::Arc::new(Bounded { variables, set: Arc::new(set.with_radius(set.radius * margin + 1e-30)) }))
}

impl Ellipsoids {
    fn close(&mut self, cycle: &Cycle, post: &View, out: &mut Output) {
        let (steps, mut notes) = (cycle.steps(), cycle.notes::<Notes>());
        let Notes { assumed, proposed, changes } = &mut *notes;
        proposed.clear();
        for own in assumed.iter() {
            let heads: Option<Vec<_>> =
                own.variables.iter().map(|&var| Some(step_of(&steps, var)?.head.clone())).collect();
            let holds = heads.is_some_and(|heads| own.holds(&heads, post));
            if holds {
                own.project(post, out);
                self.packs.insert(own.clone());
            }
            let changes = changes.entry(own.key()).or_default();
            proposed.extend(propose(own.variables.clone(), Some((own, holds)), changes, cycle, post));
        }
        let mut tried = Vec::new();
        for step in steps.iter().filter(|step| !step.head.range.includes(step.back)) {
            let is_fed =
                step.updates.iter().any(|update| !update.case.forms[0].terms().is_empty() && !update.rest.is_zero());
            let age = if is_fed { cycle.widening.age("ellipsoids", step.var.id.into()) } else { 0 };
            let is_free = |var: &Var| proposed.iter().all(|own| !own.variables.contains(var)) && !tried.contains(var);
            let is_due = GROWTHS[usize::from(cycle.is_large())].contains(&age) && is_free(&step.var);
            if let Some(core) = is_due.then(|| core(step.var, &steps)).flatten().filter(|core| core.iter().all(is_free))
            {
                tried.extend(&core);
                let changes = changes.entry(core[0].id).or_default();
                proposed.extend(propose(core, None, changes, cycle, post));
            }
        }
        for own in proposed.iter() {
            for (index, step) in own.variables.iter().filter_map(|&var| step_of(&steps, var)).enumerate() {
                step.limit.offer_range(own.set.range(index));
                step.is_joint.set(true);
            }
        }
    }

    fn keeps(&self, own: &triomphe::Arc<Bounded>, view: &View) -> bool {
        self.packs.containing(own.variables[0]).any(|other| triomphe::Arc::ptr_eq(own, other)) || own.holds(&[], view)
    }
}

impl Answers for Ellipsoids {
    fn region(&self, var: Var, region: &mut Option<(Arc<dyn Region>, usize)>) {
        if let Some(own) = self.packs.containing(var).next().filter(|_| region.is_none()) {
            *region = own.position(var).map(|position| (own.set.clone() as Arc<dyn Region>, position));
        }
    }

    #[inline]
    fn variable(&self, var: Var, facts: &mut Facts) {
        for own in self.packs.containing(var) {
            *facts = own.position(var).map_or(*facts, |position| facts.clipped(own.set.range(position), var.sort));
        }
    }
}

impl Domain for Ellipsoids {
    type Plan = ();

    fn add_kinds(kinds: &mut Kinds) {
        kinds.add(|region: Arc<Ellipsoid>| region as Arc<dyn Region>);
        kinds.add_notes::<Notes>();
    }

    fn apply(&mut self, order: &Order, (): (), post: &View, out: &mut Output) {
        match *order {
            Order::Assign { var, .. } | Order::Forget(var) => self.packs.remove_containing(var),
            Order::Open(cycle) => {
                let all = std::mem::take(&mut self.packs).all();
                all.iter().for_each(|own| own.project(post, out));
                cycle.notes::<Notes>().assumed = all;
            }
            Order::Close(cycle) => self.close(cycle, post, out),
            Order::Guess { cycle, .. } => {
                self.packs = Packs::default();
                cycle.notes::<Notes>().proposed.iter().for_each(|own| self.packs.insert(own.clone()));
            }
            _ => {}
        }
    }

    fn merge(&self, right: &Self, merge: &Merge, _post: &View, _out: &mut Output) -> Self {
        let mut merged = self.clone();
        for own in &self.packs.differences(&right.packs)[0] {
            if !matches!(merge.kind, MergeKind::Narrow) && !right.keeps(own, merge.sides.right) {
                merged.packs.remove(own.key());
            }
        }
        merged
    }

    fn includes(&self, right: &Self, sides: &Sides) -> bool {
        self.packs.differences(&right.packs)[0].iter().all(|own| right.keeps(own, sides.right))
    }
}
