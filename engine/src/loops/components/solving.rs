//! The invariants of the components, found in sweeps over those whose inputs have grown.

use std::sync::Mutex;

use sextant_channels::Number;
use sextant_memory::{Base, BaseKind, Context, Memory};

use super::component::{Component, joined};
use super::course::Course;
use super::fragment::Fragment;
use super::plan::Plan;
use super::searching::{Request, Solution};
use super::table::{Components, Traffic};
use crate::interpreter::side_by_side;
use crate::loops::host::LoopHost;
use crate::partitioning::State;

/// A thread sees the outputs of others only in the next sweep, so it takes a long run of components.
const LEAST_RUN: usize = 256;
/// A fork copies tables as large as the program, so each side must have this many to solve, and this share of all.
const LEAST_WORK: usize = 12;
const LEAST_SHARE: usize = 128;

struct Sweep<'a, 'p> {
    plan: &'a Plan<'p>,
    entry: &'a Memory,
    is_clocked: bool,
    /// The digest of the settings, if there is a memo.
    surroundings: Option<Number>,
}

/// Brings the components up to what a pass has asked of them, as far as one sweep does.
pub fn attend<'p>(it: &mut impl LoopHost<'p>, traffic: &Traffic, entry: &State) {
    let components = it.part::<Components>();
    let Some(plan) = components.plan.take() else { return };
    let mut all = std::mem::take(&mut components.all);
    if components.is_clocked == Some(true) && !traffic.is_clocked {
        all.iter_mut().for_each(Component::forget_invariant);
    }
    let is_clocked = traffic.is_clocked && components.is_clocked != Some(false);
    components.is_clocked = Some(is_clocked);
    traffic.violations.iter().for_each(|&index| all[index].put_in_place());
    let has_new = traffic.calls.iter().any(|call| all[call.0].inputs.is_none());
    traffic.calls.iter().for_each(|(index, inputs)| all[*index].assume(inputs.iter().copied().map(Some)));
    // While a schedule unfolds, the next pass is likely to meet the sources of those that were met so far.
    let is_unfolding = has_new && all.iter().any(|own| own.inputs.is_none() && !own.is_in_place);
    let entry = &entry.partitions().next().expect("it has one partition").memory;
    if !is_unfolding {
        let surroundings = it.view().memo.map(|(_, domains)| Fragment::surroundings(it.view()).with(domains));
        Sweep { plan: &plan, entry, is_clocked, surroundings }.over_all(it, &mut all);
    }
    let (control, components) = it.with::<Components>();
    // The rest cannot be analyzed on several threads beside them.
    if control.settings.components_from > 1 && all.iter().filter(|own| own.is_in_place).count() > all.len() / 2 {
        all.iter_mut().for_each(Component::put_in_place);
    }
    (components.plan, components.all) = (Some(plan), all);
    components.review();
}

/// Lets one of `run` assume what the others there guarantee. The first of them has the index `first`.
fn pull(plan: &Plan, run: &mut [Component], first: usize, position: usize) {
    let value = |source: &Option<(usize, usize)>| {
        let (index, rank) = (*source)?;
        Some(run.get(index.checked_sub(first)?)?.outputs.as_ref()?[rank])
    };
    if run[position].inputs.is_some() {
        let values: Vec<_> = plan.interfaces[first + position].sources.iter().map(value).collect();
        run[position].assume(values.into_iter());
    }
}

impl<'p> Sweep<'_, 'p> {
    fn over_all(&self, it: &mut impl LoopHost<'p>, all: &mut [Component]) {
        (0..all.len()).for_each(|position| pull(self.plan, all, 0, position));
        let (start, pending) = (it.cx().work.abstract_steps, all.iter().filter(|own| own.is_pending()).count());
        self.over_run(it, all, 0);
        let (steps, in_place) = (it.cx().work.abstract_steps - start, all.iter().filter(|own| own.is_in_place).count());
        tracing::debug!(target: "sextant::loop", pending, in_place, steps, "sweep");
    }

    fn over_run<I: LoopHost<'p>>(&self, it: &mut I, run: &mut [Component], first: usize) {
        let (total, pending) = (self.plan.interfaces.len(), run.iter().filter(|own| own.is_pending()).count());
        let is_long = run.len() >= 2 * LEAST_RUN || run.len() == total;
        if is_long && pending >= 2 * LEAST_WORK.max(total / LEAST_SHARE) && it.view().forks.may_fork_further() {
            let middle = (0..run.len()).filter(|&position| run[position].is_pending()).nth(pending / 2).unwrap_or(0);
            let (earlier, later) = run.split_at_mut(middle);
            let later = Mutex::new(later);
            let second = |it: &mut I, is_again: bool| {
                let mut later = later.lock().expect("no holder has panicked");
                // They may speak of objects that the fork alone had.
                later.iter_mut().filter(|_| is_again).for_each(Component::forget_invariant);
                self.over_run(it, &mut later, first + middle);
            };
            let is_passing = |cx: &Context, base: Base| {
                matches!(cx.bases[base].kind, BaseKind::Local { .. }) || self.plan.borrowed.contains(&base)
            };
            side_by_side(it, |it| self.over_run(it, earlier, first), second, &is_passing);
            return;
        }
        for position in 0..run.len() {
            pull(self.plan, run, first, position);
            if run[position].is_pending() {
                self.solve(it, first + position, &mut run[position]);
            }
        }
    }

    fn solve(&self, it: &mut impl LoopHost<'p>, index: usize, component: &mut Component) {
        let (interface, inputs) = (&self.plan.interfaces[index], component.inputs.clone().expect("it has been called"));
        let name = &it.cx().program[interface.function].name;
        tracing::trace!(target: "sextant::loop", "`{name}` is solved for {inputs:?}");
        let course =
            component.course.get_or_insert_with(|| Course::new(it.view(), interface, self.entry, self.surroundings));
        let Solution { outputs, failures, is_fit } =
            course.solve(it, interface, Request { inputs, is_clocked: self.is_clocked });
        if failures > 0 || !is_fit {
            tracing::debug!(target: "sextant::loop", failures, is_fit, "`{name}` is analyzed in place");
            return component.put_in_place();
        }
        (component.outputs, component.is_solved) = (joined(component.outputs.take(), outputs), true);
    }
}
