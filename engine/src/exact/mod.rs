//! Exact execution: calls and iterations whose values are all known are handed to the bytecode runner.
//!
//! An attempt that fails changes nothing in the state, and one that has not paid is left out for a while.

mod bytecode;

use hashbrown::{HashMap, HashSet};
use sextant_ir::{FuncId, SiteId, Stmt};
use sextant_memory::{Context, Memory};

use crate::control::Control;
use crate::interpreter::CallStrategy;
use crate::partitioning::State;
use bytecode::{Host, Runner};

/// One attempt runs at most this many statements, which bounds what a failure wastes.
const FUEL: u64 = 400_000;
/// An attempt that gains less than this has not paid for itself.
const OVERHEAD: u64 = 12;
const LONGEST_REST: u32 = 1024;

#[derive(Clone, Default, Restore)]
pub struct Exact {
    #[persist(skip)]
    runner: Runner,
    /// For a statement where attempts have not paid: how many chances are left out, and how many were the last time.
    rests: HashMap<SiteId, (u32, u32)>,
}

/// An interpreter that can run code exactly.
pub trait Executes<'p> {
    fn executor(&mut self) -> Executor<'_, 'p>;
}

pub struct Executor<'a, 'p> {
    pub control: &'a mut Control<'p>,
    pub exact: &'a mut Exact,
    /// The functions that it must hand back, since some call of each is a component.
    pub components: Option<&'a HashSet<FuncId>>,
}

impl<'p, I: Executes<'p>> CallStrategy<'p, I> for Exact {
    type Call = &'p Stmt;

    #[inline]
    fn call(it: &mut I, statement: &'p Stmt, state: &mut State) -> bool {
        let call = |runner: &mut Runner, memory: &mut _, cx: &mut _, host: &mut Host| {
            runner.call(memory, cx, host, statement).then_some(())
        };
        let mut executor = it.executor();
        executor.may_run() && executor.attempt(statement.site, state, call).is_some()
    }
}

impl<'p> Executor<'_, 'p> {
    #[inline]
    fn may_run(&self) -> bool {
        let Control { cx, settings, .. } = &*self.control;
        cx.work.exact_steps >= settings.compile_after
            && settings.unroll
            && !cx.pass.is_saturating
            && !self.control.may_be_jumped_out_of()
    }

    /// Runs at most `limit` iterations, and gives how many. If the loop ends, the state goes to its exit.
    pub fn iterate(&mut self, statement: &Stmt, state: &mut State, done: u64, limit: u64) -> u64 {
        let iterate = |runner: &mut Runner, memory: &mut _, cx: &mut _, host: &mut Host| {
            Some(runner.iterate(memory, cx, host, statement, limit)).filter(|p| p.is_finished || p.iterations > 0)
        };
        let Some(progress) = self.may_run().then(|| self.attempt(statement.site, state, iterate)).flatten() else {
            return 0;
        };
        if progress.is_finished {
            self.control.mark(state, statement.site, Some((done + progress.iterations) as u32));
            self.control.flows.breaks.receive(&mut self.control.cx, state.take());
        }
        progress.iterations
    }

    #[inline(never)]
    fn attempt<T>(
        &mut self,
        site: SiteId,
        state: &mut State,
        run: impl FnOnce(&mut Runner, &mut Memory, &mut Context<'p>, &mut Host) -> Option<T>,
    ) -> Option<T> {
        let Control { cx, settings, schedule, stack, budgets, record, .. } = &mut *self.control;
        let (memory, fuel, depth) = (state.only()?, FUEL.min(budgets.exact_budget(cx, settings)), stack.depth());
        let (left, length) = self.exact.rests.entry(site).or_default();
        if *left > 0 {
            *left -= 1;
            return None;
        }
        let is_active = |function: FuncId| stack.calls_of(function) > 0;
        let is_special = |function: FuncId| {
            schedule.is_about_interrupts(function) || self.components.is_some_and(|all| all.contains(&function))
        };
        let max_depth = settings.recursion_depth.min(u32::MAX.into()) as u32;
        let mut host = Host {
            entered: &mut record.entered,
            costs: &mut record.costs,
            is_active: &is_active,
            is_special: &is_special,
            depth,
            max_depth,
            fuel,
        };
        let start = cx.work.exact_steps;
        let outcome = run(&mut self.exact.runner, memory, cx, &mut host);
        let has_paid = outcome.is_some() && cx.work.exact_steps - start >= OVERHEAD;
        *length = if has_paid { 0 } else { (*length * 2 + 1).min(LONGEST_REST) };
        *left = *length;
        self.control.poll();
        outcome
    }
}
