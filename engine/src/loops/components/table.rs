//! The components of the current loop, and what a pass over it asks of them.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use sextant_channels::value::FloatRange;
use sextant_channels::{Cycle, Facts, Number, Suspects};
use sextant_ir::{FuncId, Scalar, SiteId};
use sextant_memory::calls::ports;
use sextant_memory::{Base, Context};

use super::component::Component;
use super::plan::{Interface, Plan};
use crate::control::Control;
use crate::loops::repetition::Repetition;
use crate::partitioning::State;
use crate::preanalysis::components::{Grain, Whole, divide};
use crate::settings::Settings;

/// A call with fewer statements than this is not worth solving apart.
const LEAST_SIZE: u64 = 12;
/// With fewer components than this, all are analyzed in place as soon as a failure depends on one.
const FEW: usize = 256;
/// With more, that is done this often to those that the failures read, and to their sources if they are few.
const REFINEMENTS: u32 = 2;

#[derive(Default, Restore)]
pub struct Components<'p> {
    /// Set while the iterator is in the loop, but in none of them.
    #[persist(skip)]
    pub(super) plan: Option<Arc<Plan<'p>>>,
    pub(super) all: Vec<Component>,
    /// Whether they count on one call at most for each tick, once a pass has shown that.
    pub(super) is_clocked: Option<bool>,
    refinements: u32,

    #[persist(skip)]
    pub(super) traffic: Traffic,
    /// The loops that have too few. That of the step functions has no site.
    #[persist(skip)]
    undivided: HashSet<Option<SiteId>>,
}

/// What has passed the ports of components in one pass.
#[derive(Default, Persist)]
pub struct Traffic {
    /// The inputs of each call.
    pub(super) calls: Vec<(usize, Vec<Facts>)>,
    /// The symbols that stand for outputs.
    cuts: Vec<(Number, usize)>,
    /// The components that were used in a way that their invariants do not cover.
    pub(super) violations: Vec<usize>,
    pub(super) is_clocked: bool,
    /// When the pass began, and when each component was last called.
    #[persist(skip)]
    start: u64,
    #[persist(skip)]
    moments: HashMap<usize, u64>,
    /// In a pass over one component, what it gives if it returns, and whether some of that is no plain number.
    pub(super) outputs: Option<Vec<Facts>>,
    pub(super) passes_address: bool,
}

impl<'p> Components<'p> {
    /// The functions of which some call is a component.
    #[inline]
    pub fn functions(&self) -> Option<&HashSet<FuncId>> {
        self.plan.as_ref().map(|plan| &plan.functions)
    }

    /// Notes the objects that a summary has read. The state of the loop does not have those that are private.
    pub fn note_use(&mut self, bases: &[Base]) {
        if let Some(plan) = &self.plan {
            let owners = bases.iter().filter_map(|base| plan.owners.get(base));
            self.traffic.violations.extend(owners.filter(|&&index| !self.all[index].is_in_place));
        }
    }

    pub fn are_active(&self) -> bool {
        self.plan.is_some()
    }

    /// Whether every assumption has held in a pass, and every guarantee that it has used is proved.
    pub fn cover(&self, traffic: &Traffic) -> bool {
        let holds = |(index, inputs): &(usize, Vec<Facts>)| self.all[*index].covers(inputs);
        !self.are_active()
            || traffic.violations.is_empty()
                && (traffic.is_clocked || self.is_clocked != Some(true))
                && traffic.calls.iter().all(holds)
    }

    /// Notes that a function is run in place, which one that only a pointer calls must not be.
    #[inline]
    pub fn note_activation(&mut self, function: FuncId) {
        if let Some(&index) = self.plan.as_ref().and_then(|plan| plan.by_call.get(&(None, function))) {
            self.traffic.violations.extend((!self.all[index].is_in_place).then_some(index));
        }
    }

    /// Their invariants stay until the next loop's. Freeing takes as long as a pass, and most such loops are the last.
    pub fn end(&mut self) {
        self.plan = None;
        self.forget_traces();
    }

    /// Goes back to the plain analysis once all are in place.
    pub fn review(&mut self) {
        self.plan.take_if(|_| self.all.iter().all(|own| own.is_in_place));
    }

    /// Says whether there were any.
    fn forget_traces(&mut self) -> bool {
        self.all.iter_mut().fold(false, |has_any, own| has_any | std::mem::take(&mut own.has_left_traces))
    }

    /// To be called as the fixpoint of an outermost loop begins.
    pub fn divide(&mut self, control: &mut Control<'p>, repetition: Repetition<'p>, entry: &mut State) {
        if control.may_be_jumped_out_of() {
            return;
        }
        let Control { cx, settings, schedule, stack, record, .. } = control;
        let (least, program) = (settings.components_from as usize, cx.program);
        let Some(memory) = entry.only().filter(|own| least > 0 && !own.has_exposed()) else { return };
        let (due, sampled): (Vec<_>, Vec<_>);
        let (whole, site) = match (repetition, schedule.ticks.as_slice()) {
            (Repetition::Loop(statement, _), _) => (Whole::Loop(statement), Some(statement.site)),
            // A component runs once in a pass, so the schedule must repeat after one tick.
            (Repetition::Steps, [tick]) => {
                (due, sampled) = (tick.iter().map(|own| own.0).collect(), schedule.sampled.keys().copied().collect());
                (Whole::Steps(&due, &sampled), None)
            }
            _ => return,
        };
        if stack.is_apart() || self.undivided.contains(&site) {
            return;
        }
        let is_stateless = |function| schedule.library.is_stateless(program, function);
        let is_special =
            |function| schedule.is_about_interrupts(function) || schedule.may_change_tasks(program, function);
        let Some(plan) = [Grain::Fine, Grain::Coarse].into_iter().find_map(|grain| {
            let least_size = if least == 1 { 0 } else { LEAST_SIZE };
            let division = divide(program, whole, (grain, least_size), &is_stateless, &is_special);
            (division.candidates.len() >= least).then(|| Plan::new(division, memory, cx, least)).flatten()
        }) else {
            self.undivided.insert(site);
            return;
        };
        tracing::debug!(target: "sextant::loop", components = plan.interfaces.len(), "divided");
        record.has_components = true;
        let (all, undivided) = (plan.interfaces.iter().map(|_| Component::default()), &mut self.undivided);
        let (all, undivided) = (all.collect(), std::mem::take(undivided));
        *self = Components { plan: Some(Arc::new(plan)), all, undivided, ..Components::default() };
    }

    /// Notes the inputs of a call, and gives it the outputs that are guaranteed.
    pub(super) fn apply(&mut self, cx: &mut Context, index: usize, interface: &Interface, state: &mut State) {
        let (traffic, component) = (&mut self.traffic, &self.all[index]);
        let mut is_fit = cx.pass.fixpoint_depth == 1
            && !traffic.moments.contains_key(&index)
            && interface.exported.iter().all(|&base| !cx.clock.was_written(base, traffic.start));
        state.retain(|memory| {
            match ports::read(memory, cx, &interface.inputs)? {
                Some(inputs) => traffic.calls.push((index, inputs)),
                None => is_fit = false,
            }
            match &component.outputs {
                Some(outputs) => {
                    ports::write(memory, cx, &interface.outputs, outputs, |symbol| traffic.cuts.push((symbol, index)))
                }
                None if component.has_invariant() => Err(sextant_channels::Unreachable),
                // This pass only shows what it is called with. Its result must be something.
                None => {
                    let result = interface.body.result.map(|result| cx.bases.of_variable(result));
                    let ports: Vec<_> =
                        interface.outputs.iter().filter(|port| Some(port.base) == result).copied().collect();
                    ports::write(memory, cx, &ports, &ports.iter().map(|port| zero(port.ty)).collect::<Vec<_>>(), drop)
                }
            }
        });
        traffic.moments.insert(index, cx.clock.now());
        traffic.violations.extend((!is_fit).then_some(index));
    }

    /// To be called as a pass over an outermost loop or over a component begins.
    pub fn watch_traffic(&mut self, cx: &mut Context) {
        let start = if self.are_active() { cx.clock.now() } else { 0 };
        self.traffic = Traffic { start, ..Traffic::default() };
    }

    /// To be called as it ends. The text does not show all writes, so the others are looked for here.
    pub fn take_traffic(&mut self, cx: &mut Context, cycle: &Cycle, back: &State) -> Traffic {
        let mut traffic = std::mem::take(&mut self.traffic);
        let Some(plan) = &self.plan else { return traffic };
        traffic.is_clocked = back.is_empty() || cycle.is_clocked.get();
        let has_exposed = back.partitions().any(|partition| partition.memory.has_exposed());
        for (index, own) in plan.interfaces.iter().enumerate().filter(|own| !self.all[own.0].is_in_place) {
            let called = traffic.moments.get(&index).copied().unwrap_or(traffic.start);
            let is_disturbed =
                own.private.iter().chain(&own.fixed).any(|&base| cx.clock.was_written(base, traffic.start))
                    || own.exported.iter().any(|&base| cx.clock.was_written(base, called));
            traffic.violations.extend((is_disturbed || has_exposed).then_some(index));
        }
        traffic
    }

    /// Puts in place the components that the failures of a stable pass may come from. It says whether the search should
    /// start again, which is the case if any that was used has been put in place.
    pub fn refine(
        &mut self,
        settings: &Settings,
        traffic: &Traffic,
        suspects: Option<&Suspects>,
        cycle: &Cycle,
    ) -> bool {
        let Components { plan, all, refinements, .. } = self;
        let may_refine = *refinements < REFINEMENTS && settings.components_from > 1;
        if let Some(plan) = plan.as_ref().filter(|_| may_refine) {
            let sources = |index: usize| plan.interfaces[index].sources.iter().flatten().map(|source| source.0);
            let origins = suspects.and_then(|suspects| suspects.origins(cycle));
            let mut chosen: Vec<usize> = match &origins {
                Some(origins) => traffic.cuts.iter().filter(|cut| origins.contains(&cut.0)).map(|cut| cut.1).collect(),
                None => (0..all.len()).filter(|&index| all[index].is_in_place).flat_map(sources).collect(),
            };
            if all.len() < FEW && (origins.is_none() || !chosen.is_empty()) {
                chosen = (0..all.len()).collect();
            } else if chosen.len() < FEW / 8 {
                chosen.extend(chosen.clone().into_iter().flat_map(sources));
            }
            tracing::debug!(target: "sextant::loop", components = chosen.len(), "the failures are traced");
            chosen.into_iter().for_each(|index| all[index].put_in_place());
            *refinements += 1;
        }
        self.review();
        self.forget_traces()
    }
}

fn zero(ty: Scalar) -> Facts {
    if matches!(ty, Scalar::Float(_)) { Facts::Float(FloatRange::exact(0.0)) } else { Facts::int(0) }
}
