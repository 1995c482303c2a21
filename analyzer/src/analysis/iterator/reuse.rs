//! Reusing the result of a call whose inputs have the same ranges as those of an earlier one.
//!
//! Such a call is analyzed from the ranges alone, and gives back ranges alone, so it cuts every relation through it.
//! That is done only to a function that has cost much, and that was already called with the same ranges again.

use hashbrown::{HashMap, HashSet};
use sextant_channels::Number;
use sextant_domains::memory::{Base, BaseKind, Footprint, InitialPointees, Memory};
use sextant_domains::partitioning::State;
use sextant_ir::{Body, Callee, ExprKind, FuncId, Place, Program, Root, StmtKind, Storage, VarId};

use super::Iterator;

/// A function that costs less than this for each call, in abstract statements, is always analyzed.
const LEAST_COST: u64 = 32;
/// Work in a fixpoint counts this much less, as relations through a call are what finds its invariant.
const FIXPOINT_DISCOUNT: u64 = 8;
const LEAST_REPEATS: u32 = 4;
const MAX_RESULTS: usize = 4096;
/// Library functions that touch only what their arguments point to.
const SELF_CONTAINED: [&str; 5] = ["memcpy", "memmove", "memset", "memcmp", "abs"];

#[derive(Clone, Default, Restore)]
pub struct Reuse {
    costs: HashMap<FuncId, Cost>,
    /// The inputs that were met before a function's results were reused.
    seen: HashMap<Number, ()>,
    results: HashMap<Number, Outcome>,
    /// The static variables that each function names, unless its effects go beyond its footprint.
    #[persist(skip)]
    statics: HashMap<FuncId, Option<Vec<VarId>>>,
    #[persist(skip)]
    pointees: InitialPointees,
}

#[derive(Clone, Copy, Default, Persist)]
struct Cost {
    calls: u64,
    steps: u64,
    weighed: u64,
    repeats: u32,
}

#[derive(Clone, Persist)]
struct Outcome {
    /// `None` if the call never returns.
    after: Option<Memory>,
    written: Vec<Base>,
    failures: u64,
    is_recorded: bool,
}

impl Reuse {
    pub fn forget_results(&mut self) {
        self.results.clear();
    }

    /// Only what decides which calls are reused.
    pub fn without_results(&self) -> Reuse {
        let (costs, seen, statics) = (self.costs.clone(), self.seen.clone(), self.statics.clone());
        Reuse { costs, seen, statics, ..Reuse::default() }
    }

    fn statics(&mut self, program: &Program, function: FuncId) -> Option<Vec<VarId>> {
        if let Some(known) = self.statics.get(&function) {
            return known.clone();
        }
        // A recursive call finds this, and so makes the whole cycle unfit.
        self.statics.insert(function, None);
        let Some(body) = &program[function].body else {
            let name = &program[function].name;
            let found = SELF_CONTAINED.contains(&name.trim_start_matches("__builtin_")).then(Vec::new);
            self.statics.insert(function, found.clone());
            return found;
        };
        let (mut all, mut callees, mut is_fit) = (HashSet::new(), Vec::new(), body.variadic.is_none());
        body.block.walk(&mut |statement| {
            let mut note = |place: &Place| match place.root {
                Root::Variable(variable) if !matches!(program[variable].storage, Storage::Local(_)) => {
                    all.insert(variable);
                }
                _ => {}
            };
            statement.walk_places(&mut note);
            statement.walk_exprs(&mut |expr| {
                if let ExprKind::Load(place) | ExprKind::Address(place) = &expr.kind {
                    note(place);
                }
            });
            match &statement.kind {
                StmtKind::Call(call) => match call.callee {
                    Callee::Direct(callee) => callees.push(callee),
                    Callee::Indirect(_) => is_fit = false,
                },
                StmtKind::Tick | StmtKind::Show { .. } | StmtKind::Unsupported { .. } | StmtKind::VaArg { .. } => {
                    is_fit = false;
                }
                _ => {}
            }
        });
        for callee in callees.into_iter().filter(|_| is_fit) {
            all.extend(self.statics(program, callee)?);
        }
        let mut all: Vec<VarId> = all.into_iter().collect();
        all.sort_unstable();
        let found = (is_fit && all.len() <= 256).then_some(all);
        self.statics.insert(function, found.clone());
        found
    }
}

impl<'p> Iterator<'p> {
    /// Runs a function that is not on the call stack, and whose parameters are bound.
    pub(super) fn activate_or_reuse(&mut self, function: FuncId, body: &'p Body, state: &mut State) {
        let (start, threshold) = (self.cx.abstract_steps, self.config.iteration.reuse_after);
        let cost = if start < threshold { None } else { self.reuse.costs.get(&function).copied() };
        if let Some(cost) = cost.filter(|cost| cost.weighed >= threshold)
            && (threshold == 0 || cost.steps >= cost.calls * LEAST_COST)
            && let Some(footprint) = self.footprint(function, body, state, cost)
        {
            if cost.repeats >= LEAST_REPEATS || threshold == 0 {
                if self.reuse(function, body, state, &footprint) {
                    return;
                }
            } else if self.reuse.seen.insert(footprint.number, ()).is_some() {
                self.reuse.costs.insert(function, Cost { repeats: cost.repeats + 1, ..cost });
            }
        }
        self.activate(function, 0, body, state);
        let spent = self.cx.abstract_steps.saturating_sub(start);
        if spent > 0 {
            let cost = self.reuse.costs.entry(function).or_default();
            (cost.calls, cost.steps) = (cost.calls + 1, cost.steps + spent);
            cost.weighed += if self.cx.fixpoint_depth == 0 { spent } else { spent / FIXPOINT_DISCOUNT };
        }
    }

    fn footprint(&mut self, function: FuncId, body: &Body, state: &mut State, cost: Cost) -> Option<Footprint> {
        if !self.is_plain() || self.cx.is_saturating {
            return None;
        }
        let statics = self.reuse.statics(self.cx.program, function)?;
        let variables = body.parameters.iter().chain(&body.result).chain(&statics);
        let roots = variables.map(|&variable| self.cx.bases.of_variable(variable)).collect();
        let mut footprint = state.only()?.footprint(&self.cx, roots, &mut self.reuse.pointees)?;
        footprint.number = footprint.number.mix(function.0.into());
        // The state of a controller needs its relations, for filters and counters to be recognized.
        let is_variable =
            |&base: &Base| matches!(self.cx.bases[base].kind, BaseKind::Static(_)) && !self.cx.bases[base].is_read_only;
        let may_be_control =
            footprint.has_floats || self.open_ended_loops > 0 || footprint.bases.iter().any(is_variable);
        let is_worth_it =
            footprint.values as u64 <= 4 * cost.steps / cost.calls && !(self.cx.fixpoint_depth > 0 && may_be_control);
        (is_worth_it || self.config.iteration.reuse_after == 0).then_some(footprint)
    }

    /// Says whether the call has been carried out.
    fn reuse(&mut self, function: FuncId, body: &'p Body, state: &mut State, footprint: &Footprint) -> bool {
        let is_recording = self.cx.findings.is_recording;
        let Some(memory) = state.only() else { return false };
        let known = self.reuse.results.get(&footprint.number).filter(|known| known.is_recorded || !is_recording);
        let is_new = known.is_none();
        let Some(outcome) = known.cloned().or_else(|| self.analyze_alone(function, body, memory, footprint)) else {
            return false;
        };
        // A failed check may be a write through a pointer of unknown origin, which reaches what is exposed.
        if outcome.failures > 0 && memory.has_exposed() {
            return false;
        }
        self.cx.findings.failures += if is_new { 0 } else { outcome.failures };
        self.cx.abstract_steps += footprint.values as u64 / 8;
        state.retain(|memory| {
            memory.adopt(&mut self.cx, &outcome.written, outcome.after.as_ref().ok_or(sextant_channels::Unreachable)?)
        });
        true
    }

    fn analyze_alone(
        &mut self,
        function: FuncId,
        body: &'p Body,
        memory: &Memory,
        footprint: &Footprint,
    ) -> Option<Outcome> {
        let mut state = State::new(Vec::new(), memory.isolated(&mut self.cx, footprint).ok()?);
        let (moment, failures) = (self.cx.now(), self.cx.findings.failures);
        self.activate(function, 0, body, &mut state);
        state.rewrite(&mut self.cx, |_| None);
        let after = state.into_iter().next().map(|partition| partition.memory);
        if after.as_ref().is_some_and(Memory::has_exposed) {
            self.reuse.statics.insert(function, None);
            return None;
        }
        let written = footprint.bases.iter().copied().filter(|&base| self.cx.was_written(base, moment)).collect();
        let (failures, is_recorded) = (self.cx.findings.failures - failures, self.cx.findings.is_recording);
        if self.reuse.results.len() >= MAX_RESULTS {
            self.reuse.forget_results();
        }
        let outcome = Outcome { after, written, failures, is_recorded };
        self.reuse.results.insert(footprint.number, outcome.clone());
        Some(outcome)
    }
}
