//! Arithmetic-geometric progressions: after `k` iterations of a loop, `x <= f^k(start)` with `f(v) = gain * v + step`.
//!
//! If each iteration passes the clock, `k` is at most `environment.max-ticks`, and so counters, integrators and
//! rounding drift are bounded. A lower bound is a progression of `-x`. The constraints exist only at the head of a
//! loop: a pass sets them aside when it opens, and derives them again from what it did when it closes.

mod drifts;

use std::collections::BTreeMap;

use sextant_channels::persist::Kinds;
use sextant_channels::value::Real;
use sextant_channels::value::round::{add_up, div_up, mul_up};
use sextant_channels::{
    Answers, Constraint, Cycle, Domain, Invariant, Merge, MergeKind, Order, Output, SIDES, Sides, Sort, Step, Var,
    View, outward,
};
use triomphe::Arc;

use drifts::Drift;

/// How often a widening may move the start of a variable's progressions.
const RESTARTS: u32 = 2;

/// All three are at least 0, and the gain is at least 1, so the progression never decreases.
#[derive(Clone, Copy, Debug, PartialEq, Persist)]
struct Progression {
    start: f64,
    gain: f64,
    step: f64,
}

/// By variable and side.
type Table = BTreeMap<(Var, usize), Progression>;

#[derive(Clone, Persist)]
struct Bounds {
    /// The loop whose iterations they count.
    cycle: u64,
    table: Table,
    drifts: Vec<Drift>,
}

#[derive(Clone, Default, Persist)]
pub struct Progressions {
    /// No run has passed the clock less often.
    ticks: u64,
    bounds: Option<Arc<Bounds>>,
}

#[derive(Default, Persist)]
struct Notes {
    ticks: u64,
    assumed: Option<Arc<Bounds>>,
    proposed: Table,
    drifts: Vec<Drift>,
    changes: BTreeMap<(Var, usize), usize>,
}

impl Progression {
    /// `f^count(start)`, by repeated squaring of `f`.
    fn after(self, mut count: u64) -> f64 {
        let Progression { mut start, mut gain, mut step } = self;
        while count > 0 {
            if count % 2 == 1 {
                start = add_up(mul_up(gain, start), step);
            }
            (gain, step, count) = (mul_up(gain, gain), add_up(mul_up(gain, step), step), count / 2);
        }
        start
    }

    fn includes(self, other: Progression) -> bool {
        self.start >= other.start && self.gain >= other.gain && self.step >= other.step
    }

    /// The least progression that every update of one side keeps to.
    fn of(step: &Step, side: usize) -> Progression {
        let mut least = Progression { start: 0.0, gain: 1.0, step: 0.0 };
        for update in &step.updates {
            let rest = outward(update.rest, side).max(0.0);
            if update.gain.lo < 0.0 {
                least.start = least.start.max(outward(update.gain * step.head.range + update.rest, side));
            } else if update.gain.hi < 1.0 - 1e-4 {
                // A contraction takes any value to at most that value or its own fixed point.
                least.start = least.start.max(div_up(rest, (Real::ONE - update.gain).lo));
            } else {
                (least.gain, least.step) = (least.gain.max(update.gain.hi), least.step.max(rest));
            }
        }
        least
    }
}

impl Progressions {
    fn table(&self) -> impl Iterator<Item = (&(Var, usize), &Progression)> {
        self.bounds.iter().flat_map(|bounds| &bounds.table)
    }

    fn drifts(&self, cycle: u64) -> &[Drift] {
        self.bounds.as_ref().filter(|bounds| bounds.cycle == cycle).map_or(&[], |bounds| &bounds.drifts)
    }

    fn close(&mut self, cycle: &Cycle, post: &View, out: &mut Output) {
        let mut notes = cycle.notes::<Notes>();
        notes.proposed.clear();
        notes.drifts.clear();
        cycle.is_clocked.set(self.ticks > notes.ticks);
        let Some(limit) = post.shared.max_ticks.filter(|_| cycle.is_clocked.get()) else { return };
        let mut kept = Table::new();
        for (step, side) in cycle.steps().iter().flat_map(|step| [(step, 0), (step, 1)]) {
            let key = (step.var, side);
            let (assumed, derived) = (
                notes.assumed.as_ref().and_then(|assumed| assumed.table.get(&key).copied()),
                Progression::of(step, side),
            );
            if let Some(assumed) = assumed.filter(|assumed| assumed.includes(derived)) {
                project(key, assumed.after(limit), post, out);
                kept.insert(key, assumed);
            }
            if assumed.is_some() || needs_clock(step, side, derived, cycle, post) {
                let is_holding = assumed.filter(|_| kept.contains_key(&key));
                if let Some(proposal) = propose(&mut notes, step, side, derived, is_holding, cycle, limit) {
                    step.limit.offer(side, proposal.after(limit));
                    notes.proposed.insert(key, proposal);
                }
            }
        }
        // A variable that this pass has left without a number may be back in the next.
        let (notes, steps, heads) = (&mut *notes, cycle.steps(), cycle.heads.borrow());
        let is_exact = |var: Var| {
            heads.binary_search_by_key(&var.id, |head| head.0.id).is_ok()
                && steps.binary_search_by_key(&var.id, |step| step.var.id).is_err()
        };
        notes
            .proposed
            .extend(notes.assumed.iter().flat_map(|assumed| &assumed.table).filter(|(key, _)| is_exact(key.0)));
        let assumed = notes.assumed.as_ref().map_or(&[][..], |assumed| &assumed.drifts);
        let [drifts, proposed] = drifts::close(assumed, cycle, limit, post, out);
        notes.drifts = proposed;
        self.bounds = Some(Arc::new(Bounds { cycle: cycle.id, table: kept, drifts }));
    }

    /// Whether these runs keep a constraint. Before the first iteration, the range alone can say so.
    fn satisfies(&self, cycle: u64, (var, side): (Var, usize), wanted: Progression, view: &View) -> bool {
        let own = self
            .bounds
            .as_ref()
            .filter(|bounds| bounds.cycle == cycle)
            .and_then(|bounds| bounds.table.get(&(var, side)));
        let holds = own.is_some_and(|own| wanted.includes(*own)) || outward(view.range(var), side) <= wanted.start;
        if !holds {
            tracing::trace!(target: "sextant::unstable", "{var} in {} leaves {wanted:?}", view.range(var));
        }
        holds
    }
}

fn project((var, side): (Var, usize), bound: f64, below: &View, out: &mut Output) {
    let range = if side == 0 { Real::new(-bound, f64::INFINITY) } else { Real::new(f64::NEG_INFINITY, bound) };
    out.send(Constraint::Value(var, below.variable(var).clipped(range, var.sort)));
}

/// Whether a side keeps growing with nothing else to stop it. A threshold ahead is tried first, as it may wrap there.
fn needs_clock(step: &Step, side: usize, derived: Progression, cycle: &Cycle, view: &View) -> bool {
    let back = outward(step.back, side);
    let is_int = step.var.sort == Sort::Int;
    let is_free = step.bound(side, false).is_none()
        && (!is_int || cycle.widening.threshold(step.var, SIDES[side], back, view.shared).is_none());
    // One that has passed threshold after threshold is about to be widened.
    (derived.gain > 1.0 || derived.step > 0.0)
        && back > outward(step.head.range, side)
        && (is_free || is_int && cycle.repeats(step.var) > 0)
}

fn propose(
    notes: &mut Notes,
    step: &Step,
    side: usize,
    derived: Progression,
    holding: Option<Progression>,
    cycle: &Cycle,
    limit: u64,
) -> Option<Progression> {
    let changes = notes.changes.entry((step.var, side)).or_default();
    let allowance = cycle.allowance();
    let assumed = notes.assumed.as_ref().and_then(|assumed| assumed.table.get(&(step.var, side)));
    let margin = || match assumed.map(|assumed| derived.step / assumed.step - 1.0).filter(|growth| *growth > 0.0) {
        _ if step.var.sort == Sort::Int => 0.0,
        Some(growth) => cycle.margin_after(step.var, growth),
        None => cycle.margin(),
    };
    let slack = 1.0 + cycle.slack(*changes, cycle.slack_delay()).unwrap_or_else(margin);
    let start = derived.start.max(outward(step.initial, side));
    let wanted = Progression { start: start * slack, step: derived.step * slack, ..derived };
    let snug =
        Progression { start: start * (1.0 + cycle.margin()), step: derived.step * (1.0 + cycle.margin()), ..derived };
    match holding.filter(|old| old.start >= start) {
        // What holds is replaced only by something much smaller, which cannot go on for ever.
        Some(old) => {
            Some(if old.after(limit) <= snug.after(limit) * (1.0 + 10.0 * cycle.margin()) { old } else { snug })
        }
        None => {
            *changes += 1;
            (*changes <= allowance && wanted.after(limit).is_finite()).then_some(wanted)
        }
    }
}

impl Answers for Progressions {
    fn invariants(&self, all: &mut Vec<Invariant>) {
        all.extend(self.bounds.iter().flat_map(|bounds| &bounds.drifts).map(Drift::invariant));
    }
}

impl Domain for Progressions {
    type Plan = ();

    fn add_kinds(kinds: &mut Kinds) {
        kinds.add_notes::<Notes>();
    }

    fn apply(&mut self, order: &Order, (): (), post: &View, out: &mut Output) {
        match *order {
            Order::Assign { var, .. } | Order::Forget(var) => {
                let has = |bounds: &&mut Arc<Bounds>| {
                    (0..2).any(|side| bounds.table.contains_key(&(var, side)))
                        || bounds.drifts.iter().any(|own| own.has(var))
                };
                if let Some(bounds) = self.bounds.as_mut().filter(has).map(Arc::make_mut) {
                    bounds.table.retain(|key, _| key.0 != var);
                    bounds.drifts.retain(|own| !own.has(var));
                }
            }
            Order::Tick => {
                self.ticks += 1;
                if post.shared.max_ticks.is_some_and(|limit| self.ticks > limit) {
                    out.contradiction();
                }
            }
            Order::Open(cycle) => {
                let mut notes = cycle.notes::<Notes>();
                (notes.ticks, notes.assumed) =
                    (self.ticks, self.bounds.take().filter(|bounds| bounds.cycle == cycle.id));
            }
            Order::Close(cycle) => self.close(cycle, post, out),
            Order::Guess { cycle, .. } => {
                let notes = cycle.notes::<Notes>();
                let (table, drifts) = (notes.proposed.clone(), notes.drifts.clone());
                self.bounds = Some(Arc::new(Bounds { cycle: cycle.id, table, drifts }));
                let limit = post.shared.max_ticks.unwrap_or(u64::MAX);
                for (&key, own) in self.table().filter(|entry| entry.0.0.sort == Sort::Int) {
                    project(key, own.after(limit), post, out);
                }
            }
            _ => {}
        }
    }

    fn merge(&self, right: &Self, merge: &Merge, _post: &View, _out: &mut Output) -> Self {
        let bounds = self.bounds.as_ref().map(|bounds| {
            let kept = |(&key, &wanted): (&(Var, usize), &Progression)| match merge.kind {
                MergeKind::Narrow => Some((key, wanted)),
                _ if right.satisfies(bounds.cycle, key, wanted, merge.sides.right) => Some((key, wanted)),
                // The runs that enter the loop may start further out than it seemed, where a summary has grown.
                MergeKind::Widen(cycle) if cycle.steps().is_empty() => {
                    let start = outward(merge.sides.right.range(key.0), key.1);
                    let is_patient = cycle.widening.age("progressions", key.0.id.into()) <= RESTARTS;
                    (is_patient && start.is_finite()).then_some((key, Progression { start, ..wanted }))
                }
                _ => None,
            };
            let is_kept = |own: &Drift| {
                matches!(merge.kind, MergeKind::Narrow) || own.holds(right.drifts(bounds.cycle), merge.sides.right)
            };
            let drifts = bounds.drifts.iter().copied().filter(is_kept).collect();
            Arc::new(Bounds { cycle: bounds.cycle, table: self.table().filter_map(kept).collect(), drifts })
        });
        Progressions { ticks: self.ticks.min(right.ticks), bounds }
    }

    fn includes(&self, right: &Self, sides: &Sides) -> bool {
        let cycle = self.bounds.as_ref().map_or(0, |bounds| bounds.cycle);
        self.ticks <= right.ticks
            && self.table().all(|(key, wanted)| right.satisfies(cycle, *key, *wanted, sides.right))
            && self.drifts(cycle).iter().all(|own| own.holds(right.drifts(cycle), sides.right))
    }
}
