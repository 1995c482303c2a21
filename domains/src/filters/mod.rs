//! Digital filters: a tuple of variables is among the states that a stable linear system can reach.
//!
//! A filter is recognized by what one iteration of the loop does to its variables, however that is spelled. The
//! constraint exists only at the head of the loop. A pass hands it to the symbols for the tuple's old values, so that
//! every linear form of them gets its bound, and checks at its end that each case is a step of the same system, a
//! reset within its initial states, or no change at all.
//!
//! A first-order filter needs no constraint, as a range is inductive for it. It only needs its limit guessed.

mod derive;
mod sources;
mod system;
mod transients;
mod tuples;

use std::collections::BTreeMap;
use std::sync::Arc;

use sextant_channels::persist::Kinds;
use sextant_channels::value::Real;
use sextant_channels::{
    Answers, Constraint, Cycle, Domain, Merge, MergeKind, Order, Output, Recurrence, Region, Shared, Sides, Step,
    Update, Valued, Var, View, outward,
};

use crate::packs::{Pack, Packs};
use system::{Reachable, Unbounded, Vector};
use transients::Transient;
use tuples::{Graph, MAX_ORDER};

/// The variables of one filter are declared at most this far apart, when a large feedback loop has to be split.
const NEARBY: u32 = 24;
const RESPONSE_LENGTH: usize = 128;

#[derive(Clone, Debug, Persist)]
pub struct Filter {
    variables: Vec<Var>,
    reachable: Arc<Reachable>,
}

impl Pack for Filter {
    fn variables(&self) -> &[Var] {
        &self.variables
    }
}

impl Filter {
    fn names(&self) -> String {
        self.variables.iter().map(Var::to_string).collect::<Vec<_>>().join(", ")
    }

    /// Tells the domains beneath the range of each variable.
    fn project(&self, below: &View, out: &mut Output) {
        for (&var, range) in self.variables.iter().zip(&self.reachable.ranges) {
            let known = below.variable(var);
            if !range.includes(known.finite()) {
                out.send(Constraint::Value(var, known.clipped(*range, var.sort)));
            }
        }
    }
}

type Shelf = Vec<triomphe::Arc<Filter>>;

#[derive(Clone, Default, Persist)]
pub struct Filters {
    packs: Packs<Filter>,
}

#[derive(Default, Persist)]
struct Notes {
    assumed: Packs<Filter>,
    proposed: Shelf,
    /// How often each variable's filter has changed.
    changes: BTreeMap<u32, usize>,
    /// A tuple that had to be split never grows back, or it might flap for ever.
    largest: BTreeMap<u32, usize>,
    /// The size of the core that each variable was last in.
    cores: BTreeMap<u32, usize>,
}

/// The search for the filters of one pass.
struct Search<'a> {
    cycle: &'a Cycle,
    view: &'a View<'a>,
    steps: &'a [Step],
    graph: Graph,
    notes: &'a mut Notes,
    /// The filters that were assumed and still hold.
    held: &'a Packs<Filter>,
    is_taken: Vec<bool>,
}

impl Search<'_> {
    fn run(&mut self) {
        let values = self.steps.iter().filter(|_| self.graph.reads_regions).map(|step| (step.var, step.value.clone()));
        for tuple in sources::keepers(&Vec::from_iter(values)) {
            if tuple.iter().all(|&member| !self.is_taken[member]) {
                self.try_tuple(&tuple, true);
            }
        }
        let components = self.graph.components();
        // Tuples go first, as a variable that feeds itself may also be the last stage of a larger filter.
        for component in components.iter().filter(|component| component.len() > 1) {
            self.try_component(component, 0);
        }
        for index in 0..self.steps.len() {
            if !self.is_taken[index]
                && self.steps[index].updates.iter().any(|update| !update.gain.contains(0.0) && update.gain != Real::ONE)
                && !self.try_core(&[index])
            {
                note_first_order(&self.steps[index], self.view.shared);
            }
        }
    }

    fn try_component(&mut self, members: &[usize], level: usize) {
        if members.len() < 2 || members.iter().any(|&member| self.is_taken[member]) {
            return;
        }
        let fits = members.len() <= MAX_ORDER
            && members
                .iter()
                .all(|&m| self.notes.largest.get(&self.steps[m].var.id).is_none_or(|&most| members.len() <= most));
        if fits && self.try_core(members) {
            return;
        }
        let Some(&least) = [0.0, 0.1, 0.3, 0.5].get(level) else { return };
        let locality = |index: usize| self.view.shared.traits(self.steps[index].var).locality;
        for part in self.graph.split(members, least, |a, b| locality(a).abs_diff(locality(b)) <= NEARBY) {
            if part.len() < members.len() && part.len() > 1 {
                part.iter()
                    .for_each(|&member| _ = self.notes.largest.insert(self.steps[member].var.id, members.len() - 1));
            }
            self.try_component(&part, level + 1);
        }
    }

    /// Tries variables that feed each other with all their delays, then with those declared nearby, then alone.
    fn try_core(&mut self, core: &[usize]) -> bool {
        let locality = |index: usize| self.view.shared.traits(self.steps[index].var).locality;
        let is_near = |other: usize| core.iter().any(|&member| locality(member).abs_diff(locality(other)) <= NEARBY);
        let mut tuples = vec![
            self.graph.with_delays(core, |other| !self.is_taken[other]),
            self.graph.with_delays(core, |other| !self.is_taken[other] && is_near(other)),
            self.graph.with_delays(core, |_| false),
        ];
        if let Some(plain) = self.graph.with_one_input(core, &tuples[0]).filter(|_| tuples[0].len() > 2 * core.len()) {
            tuples.insert(0, plain);
        }
        // A filter that holds keeps its delays, even if this pass does not show them all.
        let index = |var: &Var| self.steps.binary_search_by_key(&var.id, |step| step.var.id).ok();
        let held = self.held.containing(self.steps[core[0]].var).next();
        let kept = held.and_then(|filter| filter.variables.iter().map(index).collect::<Option<Vec<_>>>());
        if let Some(kept) = kept.filter(|kept| {
            tuples[0].iter().all(|member| kept.contains(member)) && kept.iter().all(|&member| !self.is_taken[member])
        }) {
            tuples.insert(0, kept);
        }
        tuples.dedup();
        let is_found = tuples.iter().any(|tuple| tuple.len() > 1 && self.try_tuple(tuple, false));
        // Delays may sharpen a first-order filter, but its range is inductive without them.
        if let (&[only], true) = (core, is_found) {
            let step = &self.steps[only];
            step.is_joint.set(step.updates.iter().any(|update| update.gain.magnitude() >= 1.0));
            offer_first_order(step);
        }
        for id in core.iter().map(|&member| self.steps[member].var.id).filter(|_| is_found) {
            if self.notes.cores.insert(id, core.len()).is_some_and(|before| before > core.len()) {
                self.notes.largest.insert(id, core.len().max(2));
            }
        }
        is_found
    }

    /// Proposes a filter on a tuple, and says whether there is one.
    fn try_tuple(&mut self, members: &[usize], is_inherited: bool) -> bool {
        let mut steps: Vec<&Step> = members.iter().map(|&member| &self.steps[member]).collect();
        steps.sort_by_key(|step| step.var);
        let Some(filter) = self.propose(&steps, is_inherited) else { return false };
        for ((step, range), row) in steps.iter().zip(&filter.reachable.ranges).zip(&filter.reachable.matrix) {
            step.limit.offer_range(*range);
            // A variable that only stores an input has a limit of its own, which may be tighter.
            step.is_joint.set(is_inherited || row.iter().any(|&entry| entry != 0.0));
        }
        members.iter().for_each(|&member| self.is_taken[member] = true);
        self.notes.proposed.push(filter);
        true
    }

    fn propose(&mut self, steps: &[&Step], is_inherited: bool) -> Option<triomphe::Arc<Filter>> {
        let variables: Vec<Var> = steps.iter().map(|step| step.var).collect();
        let (heads, values): (Vec<_>, Vec<_>) =
            steps.iter().map(|step| (step.head.clone(), step.value.clone())).unzip();
        let initial: Vec<_> = variables
            .iter()
            .map(|var| self.cycle.initial.borrow().get(&var.id).map(|entry| entry.0.clone()))
            .collect::<Option<_>>()?;
        let held = self.held.containing(variables[0]).find(|filter| filter.variables == variables);
        let (changes, allowance) = (self.notes.changes.entry(variables[0].id).or_default(), self.cycle.allowance() + 4);
        if held.is_none() && *changes >= allowance
            || variables.iter().any(|&var| self.view.variable(var).real().is_none())
        {
            return held.cloned();
        }
        let slack = self.cycle.slack(*changes, self.cycle.slack_delay() + 2).filter(|_| held.is_none());
        let sketch = derive::sketch(
            &derive::Tuple { variables: &variables, heads: &heads, values: &values, initial: &initial },
            is_inherited,
            self.view,
        )?;
        let before = self.notes.assumed.containing(variables[0]).find(|filter| filter.variables == variables);
        let growth =
            before.filter(|_| held.is_none()).map_or(f64::INFINITY, |before| sketch.growth_from(&before.reachable));
        let slack = slack.unwrap_or_else(|| {
            self.cycle.margin_after(variables[0], growth) * if self.cycle.is_large() { 1.0 } else { 2.0 }
        });
        if let Some(held) = held.filter(|held| sketch.is_close_to(&held.reachable, slack)) {
            return Some(held.clone());
        }
        // One that failed with a margin for its inputs will most likely fail again.
        let is_stuck = held.is_none() && before.is_some_and(|filter| sketch.is_driven_like(&filter.reachable));
        let matrix = sketch.matrix.clone();
        let outcome = sketch.bounded(slack);
        note(&variables, &matrix, outcome.as_ref().map_err(|cause| *cause), self.view.shared);
        // A filter that holds is replaced only by a much smaller one, which cannot go on for ever.
        *changes += usize::from(held.is_none()) + if is_stuck { allowance / 4 } else { 0 };
        Some(triomphe::Arc::new(Filter { variables, reachable: Arc::new(outcome.ok()?) }))
    }
}

/// Records a filter for the report, and for the alarms that an unstable one causes.
fn note(variables: &[Var], matrix: &[Vector], outcome: Result<&Reachable, Unbounded>, shared: &Shared) {
    let reads = |row: &usize| matrix[*row].iter().filter(|entry| **entry != 0.0).count();
    let output = (0..variables.len()).max_by_key(reads).unwrap_or(0);
    let mut recurrence = Recurrence {
        variables: variables.to_vec(),
        is_stable: true,
        output: variables[output],
        order: (0..variables.len()).filter(|&row| is_fed_back(matrix, row)).count(),
        input: Real::TOP,
        bound: Real::TOP,
        impulse_response: Vec::new(),
    };
    match outcome {
        Ok(system) => {
            recurrence.input = system.whole.drive.segments.first().map_or(Real::ZERO, |segment| segment.range);
            (recurrence.bound, recurrence.impulse_response) =
                (system.ranges[output], system.impulse_response(output, RESPONSE_LENGTH));
        }
        Err(Unbounded::Unstable) => recurrence.is_stable = false,
        Err(Unbounded::TooSlow) => return,
    }
    let recurrence = Arc::new(recurrence);
    shared.recurrences.borrow_mut().extend(variables.iter().map(|var| (var.id, recurrence.clone())));
}

/// Whether a variable depends on its own past, which a mere delay of the input does not.
fn is_fed_back(matrix: &[Vector], row: usize) -> bool {
    let (mut reached, mut pending) = (vec![false; matrix.len()], vec![row]);
    while let Some(reader) = pending.pop() {
        let read = (0..matrix.len()).filter(|&column| matrix[reader][column] != 0.0);
        pending.extend(read.filter(|&column| !std::mem::replace(&mut reached[column], true)));
    }
    reached[row]
}

fn note_first_order(step: &Step, shared: &Shared) {
    let scales = |update: &&Update| !update.gain.contains(0.0) && (update.gain.magnitude() - 1.0).abs() > 1e-5;
    let Some(update) =
        step.updates.iter().filter(scales).max_by(|a, b| a.gain.magnitude().total_cmp(&b.gain.magnitude()))
    else {
        return;
    };
    let (gain, is_stable) = (update.gain.midpoint(), update.gain.magnitude() < 1.0);
    let is_limited = (0..2).all(|side| update.limit.get(side).is_some());
    if is_stable && !update.rest.is_zero()
        || !is_stable && !is_limited && step.var.sort != sextant_channels::Sort::Int
        || !is_stable && gain.fract() != 0.0
    {
        let mut all = shared.recurrences.borrow_mut();
        let known = all.get(&step.var.id).filter(|known| known.variables.len() == 1 && known.bound == step.head.range);
        if known.is_none() && all.get(&step.var.id).is_none_or(|known| known.is_stable || known.variables.len() == 1) {
            let impulse_response = std::iter::successors(Some(1.0), |value| Some(value * gain))
                .take(if is_stable { RESPONSE_LENGTH } else { 0 })
                .collect();
            let recurrence = Recurrence {
                variables: vec![step.var],
                is_stable,
                output: step.var,
                order: 1,
                input: step.updates.iter().filter(scales).fold(update.rest, |all, path| all.join(path.rest)),
                bound: step.head.range,
                impulse_response,
            };
            all.insert(step.var.id, Arc::new(recurrence));
        }
    }
}

/// The filters that inner loops have run in a first pass, in which nothing had a name yet.
///
/// Without them the next pass would start from a box round their states, and might saturate for good.
fn inherit(cycle: &Cycle, back: &View) -> Shelf {
    let initial = cycle.initial.borrow();
    let value = |var: Var| Some((var, back.symbolic_variable(var)?));
    let known = back.shared.recurrences.borrow().values().any(|known| known.variables.len() > 1);
    let changed = initial.values().filter(|_| known).map(|entry| entry.2);
    let mut changed: Vec<_> = changed.filter_map(value).collect();
    changed.sort_by_key(|entry| entry.0);
    let filter = |mut tuple: Vec<usize>| {
        tuple.sort_unstable();
        let (variables, values): (Vec<Var>, Vec<_>) = tuple.iter().map(|&index| changed[index].clone()).unzip();
        let initial: Vec<_> = variables.iter().map(|var| initial[&var.id].0.clone()).collect();
        variables.iter().try_for_each(|&var| back.variable(var).real().map(drop))?;
        let tuple = derive::Tuple { variables: &variables, heads: &[], values: &values, initial: &initial };
        let reachable = derive::sketch(&tuple, true, back)?.bounded(cycle.margin()).ok()?;
        note(&variables, &reachable.matrix, Ok(&reachable), back.shared);
        Some(triomphe::Arc::new(Filter { variables, reachable: Arc::new(reachable) }))
    };
    let mut found = Shelf::new();
    for filter in sources::keepers(&changed).into_iter().filter_map(filter) {
        if found.iter().all(|other| filter.variables.iter().all(|var| !other.variables.contains(var))) {
            found.push(filter);
        }
    }
    found
}

fn offer_first_order(step: &Step) {
    for update in step.updates.iter().filter(|update| !update.gain.is_zero() && update.gain.magnitude() < 1.0) {
        update.limit.offer_range(first_order_limit(step, update.gain, update.rest));
    }
    // A contraction whose input saturates need not be one case by case, as with an integrator that is fed back what its
    // limit cuts off.
    let is_open = |update: &&Update| (0..2).any(|side| update.limit.get(side).is_none());
    if step.updates.len() > 1 && step.updates.iter().any(|update| is_open(&update)) {
        let form = step.value.form.expanded();
        let (gain, rest) = (form.coefficient(&step.head), form.without(&step.head));
        if !gain.contains(0.0) && gain.magnitude() < 1.0 - 1e-5 {
            let limit = first_order_limit(step, gain, rest.range());
            for update in step.updates.iter().filter(is_open) {
                (0..2)
                    .filter(|&side| update.limit.get(side).is_none())
                    .for_each(|side| update.limit.offer(side, outward(limit, side)));
            }
        }
    }
}

/// The fixed point of `x' = gain * x + rest`, for a gain of less than 1.
fn first_order_limit(step: &Step, gain: Real, rest: Real) -> Real {
    let flip = (-gain.lo).max(0.0);
    if flip < 1e-3 {
        let limit = rest / (Real::ONE - gain.meet(Real::new(0.0, 1.0)).join(Real::exact(gain.hi.max(0.0))));
        return limit + Real::new(-flip, flip) * limit.join(step.initial);
    }
    // Each step takes one end of the range to the other.
    let size = gain.magnitude();
    let limit = ((rest - Real::exact(size) * rest) / Real::exact(1.0 - size * size)).join(step.initial);
    limit.join(gain * limit + rest)
}

impl Filters {
    fn close(&mut self, cycle: &Cycle, post: &View, out: &mut Output) {
        let (steps, mut notes) = (cycle.steps(), cycle.notes::<Notes>());
        self.packs = Packs::default();
        let assumed = notes.assumed.all();
        let holding = post.map(&assumed, |filter, view| filter.holds(view));
        for (filter, _) in assumed.into_iter().zip(holding).filter(|entry| entry.1) {
            filter.project(post, out);
            self.packs.insert(filter);
        }
        notes.proposed.clear();
        let is_taken = vec![false; steps.len()];
        let mut search = Search {
            cycle,
            view: post,
            steps: &steps,
            graph: Graph::new(&steps),
            notes: &mut notes,
            held: &self.packs,
            is_taken,
        };
        search.run();
        for lost in search
            .notes
            .assumed
            .all()
            .iter()
            .filter(|_| tracing::enabled!(target: "sextant::unstable", tracing::Level::TRACE))
        {
            if search.notes.proposed.iter().all(|new| new.variables != lost.variables) {
                tracing::trace!(target: "sextant::unstable", "the filter on {} is given up", lost.names());
            }
        }
        for (step, _) in steps.iter().zip(&search.is_taken).filter(|(_, is_taken)| !**is_taken) {
            offer_first_order(step);
        }
    }

    fn has(&self, filter: &triomphe::Arc<Filter>) -> bool {
        self.packs.containing(filter.variables[0]).any(|own| triomphe::Arc::ptr_eq(own, filter))
    }
}

impl Answers for Filters {
    fn enclose(&self, values: &[Valued], region: &mut Option<Arc<dyn Region>>) {
        *region = Transient::around(values).map(|own| Arc::new(own) as Arc<dyn Region>);
    }

    fn region(&self, var: Var, region: &mut Option<(Arc<dyn Region>, usize)>) {
        if let Some(filter) = self.packs.containing(var).next() {
            *region = filter.position(var).map(|position| (filter.reachable.clone() as Arc<dyn Region>, position));
        }
    }

    fn variable(&self, var: Var, facts: &mut sextant_channels::Facts) {
        for filter in self.packs.containing(var) {
            *facts = filter
                .position(var)
                .map_or(*facts, |position| facts.clipped(filter.reachable.ranges[position], var.sort));
        }
    }
}

impl Domain for Filters {
    type Plan = ();

    fn add_kinds(kinds: &mut Kinds) {
        kinds.add(|region: Arc<Reachable>| region as Arc<dyn Region>);
        kinds.add(|region: Arc<Transient>| region as Arc<dyn Region>);
        kinds.add_notes::<Notes>();
    }

    fn apply(&mut self, order: &Order, (): (), post: &View, out: &mut Output) {
        match *order {
            Order::Assign { var, .. } | Order::Forget(var) => self.packs.remove_containing(var),
            Order::Open(cycle) => {
                self.packs.all().iter().for_each(|filter| filter.project(post, out));
                cycle.notes::<Notes>().assumed = std::mem::take(&mut self.packs);
            }
            Order::Close(cycle) => self.close(cycle, post, out),
            Order::Guess { cycle, .. } => {
                self.packs = Packs::default();
                cycle.notes::<Notes>().proposed.iter().for_each(|filter| self.packs.insert(filter.clone()));
            }
            _ => {}
        }
    }

    fn merge(&self, right: &Self, merge: &Merge, _post: &View, _out: &mut Output) -> Self {
        let mut merged = self.clone();
        if let MergeKind::Widen(cycle) = merge.kind
            && cycle.heads.borrow().is_empty()
        {
            let inherited = inherit(cycle, merge.sides.right);
            cycle.notes::<Notes>().proposed = inherited;
        }
        if !matches!(merge.kind, MergeKind::Narrow) {
            let [ours, _] = self.packs.differences(&right.packs);
            // A widening that no guess follows has to find out for itself.
            let is_unguided = matches!(merge.kind, MergeKind::Widen(cycle) if cycle.steps().is_empty());
            let holds =
                |filter: &triomphe::Arc<Filter>| right.has(filter) || is_unguided && filter.holds(merge.sides.right);
            ours.into_iter().filter(|filter| !holds(filter)).for_each(|filter| merged.packs.remove(filter.key()));
        }
        merged
    }

    fn includes(&self, right: &Self, sides: &Sides) -> bool {
        let [ours, _] = self.packs.differences(&right.packs);
        ours.into_iter().all(|filter| filter.holds(sides.right))
    }
}
