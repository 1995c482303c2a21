//! Recursion: followed call by call while it is bounded, and summarized beyond that.
//!
//! A summary is a fixpoint on two states: one that holds every entry into the function from some call on, and one
//! that holds every return. A recursive call adds to the first and takes the second as its effect. Meanwhile the
//! activations that it suspends are set aside, so that their variables can be used again. A variable that the callee
//! could reach or invalidate stays in the state instead, in a weak base that stands for all its earlier activations.

use sextant_channels::{MergeKind, Reach};
use sextant_domains::memory::{Base, Machine, Memory};
use sextant_domains::partitioning::{Partition, State};
use sextant_ir::{Body, FuncId};

use super::Iterator;
use super::fixpoint::MAX_PASSES;
use crate::analysis::limits::give_up;

pub struct Summary {
    function: FuncId,
    level: u32,
    /// Where its activation is in the call stack.
    position: usize,
    /// The entries that the current pass has met.
    entries: State,
    exit: State,
    /// The weak bases that suspended variables went to.
    older: Vec<Base>,
}

impl<'p> Iterator<'p> {
    /// Runs a function whose parameters are bound in its activation `level`.
    #[inline]
    pub(super) fn run_callee(&mut self, function: FuncId, level: u32, body: &'p Body, state: &mut State) {
        if level == 0 {
            return self.activate_or_reuse(function, body, state);
        }
        self.cx.findings.assume_stack_room();
        let summary = self.summaries.iter().position(|summary| summary.function == function);
        let spent = self.cx.abstract_steps - self.nesting[function.index()].since;
        let is_affordable = u64::from(self.depth()) < self.config.iteration.recursion_depth
            && spent <= self.abstract_budget() / 4
            && self.cx.exact_steps < self.config.iteration.exact_steps
            && self.summaries.is_empty();
        if self.cx.shapes.is_some() {
            self.before_recursion(level, summary.is_some() || !is_affordable, state);
        }
        if summary.is_none() && is_affordable {
            return self.activate(function, level, body, state);
        }
        for partition in state.take() {
            let Partition { history, memory } = *partition;
            let after = match summary {
                Some(index) => self.reenter(index, level, body, memory).ok(),
                None => self.summarize(function, level, body, memory),
            };
            state.join(&mut self.cx, after.map(|memory| State::new(history, memory)).unwrap_or_default());
        }
    }

    #[inline(never)]
    fn summarize(&mut self, function: FuncId, level: u32, body: &'p Body, memory: Memory) -> Option<Memory> {
        let (was_recording, was_suspended) = (self.enter_fixpoint(), self.suspend_shapes(true));
        let (position, index) = (self.stack.len(), self.summaries.len());
        self.summaries.push(Summary {
            function,
            level,
            position,
            entries: State::default(),
            exit: State::default(),
            older: Vec::new(),
        });
        let (mut entry, widenings) = (State::new(Vec::new(), memory), [self.cycle(), self.cycle()]);
        let mut passes = 0;
        let mut returned = loop {
            let returned = self.summary_pass(index, body, entry.clone());
            let (entries, summary) = (self.summaries[index].entries.take(), &mut self.summaries[index]);
            if entry.includes(&mut self.cx, &entries) && summary.exit.includes(&mut self.cx, &returned) {
                break returned;
            }
            entry.merge(&mut self.cx, entries, MergeKind::Widen(&widenings[0]));
            summary.exit.merge(&mut self.cx, returned, MergeKind::Widen(&widenings[1]));
            passes += 1;
            if passes > MAX_PASSES {
                give_up(format!("a recursion was not stable after {MAX_PASSES} passes"));
            }
        };
        self.cx.findings.is_recording = was_recording;
        if was_recording {
            returned = self.summary_pass(index, body, entry);
        }
        let older = self.summaries.pop().expect("it was pushed above").older;
        self.leave_fixpoint();
        self.suspend_shapes(was_suspended);
        let mut memory = returned.into_iter().next()?.memory;
        match self.summaries.last_mut() {
            // An enclosing summary may have suspended this one, and will need its weak bases again.
            Some(outer) => outer.older.extend(older),
            None => {
                let mut machine = Machine::new(&mut memory, &mut self.cx);
                for base in older {
                    machine.memory.discard(machine.cx, base);
                    machine.redirect_all(base, &[Base::DANGLING]);
                }
            }
        }
        Some(memory)
    }

    fn summary_pass(&mut self, index: usize, body: &'p Body, mut state: State) -> State {
        let Summary { function, level, .. } = self.summaries[index];
        self.poll();
        let cycle = self.cycle();
        state.retain(|memory| memory.open(&mut self.cx, &cycle));
        self.activate(function, level, body, &mut state);
        self.kill_parameters(function, level, body, &mut state);
        state.rewrite(&mut self.cx, |_| None);
        state
    }

    /// A call of a function that is being summarized. Its arguments are bound in the activation `level`.
    fn reenter(&mut self, index: usize, level: u32, body: &Body, mut memory: Memory) -> Reach<Memory> {
        let Summary { function, level: own, position, .. } = self.summaries[index];
        let (cycle, cx, before) = (self.cycle(), &mut self.cx, memory.clone());
        let mut suspended = Vec::new();
        for activation in &self.stack[position..] {
            suspended.extend_from_slice(cx.bases.activation(activation.function, activation.level));
        }
        let is_reachable = |cx: &sextant_domains::memory::Context, base: Base| {
            cx.bases[base].variable().is_some_and(|v| cx.program[v].is_address_taken || cx.program[v].size.is_none())
        };
        suspended.retain(|&base| memory.exists(cx, base));
        let (shared, private): (Vec<Base>, Vec<Base>) =
            suspended.into_iter().partition(|&base| is_reachable(cx, base) || !memory.is_self_contained(cx, base));
        let shared: Vec<(Base, Base)> = shared.into_iter().map(|base| (base, cx.bases.older(base))).collect();
        let mut machine = Machine::new(&mut memory, cx);
        machine.cx.abstract_steps += (shared.len() * 8 + private.len()) as u64;
        private.iter().for_each(|&base| machine.memory.discard(machine.cx, base));
        shared.iter().for_each(|&(base, older)| machine.redirect_all(base, &[older]));
        for &(base, older) in &shared {
            machine.include_in(base, older)?;
            machine.memory.kill(machine.cx, base);
            if !self.summaries[index].older.contains(&older) {
                self.summaries[index].older.push(older);
            }
        }
        let relocate = |machine: &mut Machine, variable, from, to| {
            let [from, to] = [from, to].map(|level| machine.cx.bases.in_activation(function, level, variable));
            machine.duplicate(from, to).map(|()| machine.memory.discard(machine.cx, from))
        };
        body.parameters
            .iter()
            .chain(&body.variadic)
            .try_for_each(|&parameter| relocate(&mut machine, parameter, level, own))?;
        self.summaries[index].entries.join(cx, State::new(Vec::new(), memory));

        let mut memory =
            self.summaries[index].exit.partitions().next().ok_or(sextant_channels::Unreachable)?.memory.clone();
        cx.note_unseen_writes();
        memory.open(cx, &cycle)?;
        let mut machine = Machine::new(&mut memory, cx);
        body.result.iter().try_for_each(|&result| relocate(&mut machine, result, own, level))?;
        shared.iter().try_for_each(|&(base, older)| machine.duplicate(older, base))?;
        for &(base, older) in &shared {
            machine.redirect_all(older, &[older, base]);
        }
        private.iter().try_for_each(|&base| machine.restore(base, &before))?;
        Ok(memory)
    }
}
