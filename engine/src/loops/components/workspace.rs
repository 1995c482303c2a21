//! Where a component is analyzed: in an enclave, with an empty stack and with heuristics of its own.
//!
//! So nothing that was analyzed before it bears on its results, and it leaves nothing behind but its [`Traces`].

use std::any::Any;
use std::collections::BTreeMap;
use std::mem::{replace, swap, take};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use sextant_channels::Cycle;
use sextant_channels::persist::{Kinds, Loader, Persist, Restore, Saver};
use sextant_ir::FuncId;
use sextant_memory::enclave::{Enclave, Locale, Notes};

use super::table::Components;
use crate::control::{Budgets, Control, Forks};
use crate::loops::host::LoopHost;
use crate::observers::{Costs, Spender};
use crate::partitioning::State;

/// The tables in which the calls and the inner loops of a component keep what they learn.
pub trait Tables: Any + Send {
    fn duplicate(&self) -> Box<dyn Tables>;

    /// By [`Saver::put_tagged`].
    fn save_tables(&self, saver: &mut Saver);
}

/// An interpreter that can go on with other [`Tables`].
pub trait Isolate {
    fn empty_tables() -> Box<dyn Tables>;

    fn exchange_tables(&mut self, tables: &mut dyn Tables);

    /// Lets a checkpoint be loaded that has some.
    fn add_kinds(kinds: &mut Kinds);

    /// Makes the checks that were put off, since the states that they start from are in the tables.
    fn finish_checks(&mut self);
}

/// What the code around a loop tells its components.
#[derive(Clone, Copy, Persist)]
pub struct Situation {
    extra_depth: u32,
    open_ended_loops: u32,
    keeps_statics: bool,
}

impl Situation {
    pub fn of(Control { budgets, stack, .. }: &Control) -> Situation {
        let (extra_depth, open_ended_loops) = (budgets.enclosure.extra_depth, budgets.enclosure.open_ended_loops);
        Situation { extra_depth, open_ended_loops, keeps_statics: stack.keeps_statics }
    }
}

/// What a component has been found to keep true between two calls, from its own state as the loop begins.
#[derive(Persist)]
pub struct Invariant {
    pub entry: State,
    pub cycle: Cycle,
    pub head: State,
}

pub struct Workspace {
    enclave: Enclave,
    budgets: Budgets,
    tables: Box<dyn Tables>,
    keeps_statics: bool,
}

/// The counts of work that the code around a component goes by.
#[derive(Clone, Copy, PartialEq, Persist)]
pub struct Cost([u64; 6]);

/// All that one task in a workspace leaves outside it, but for the alarms and the log of a check.
#[derive(Persist)]
pub struct Traces {
    pub cost: Cost,
    notes: Notes,
    coarsened: BTreeMap<Spender, FuncId>,
    by_function: Costs,
}

fn counts<'a>(cx: &'a mut sextant_memory::Context, budgets: &'a mut Budgets) -> [&'a mut u64; 6] {
    let Budgets { passes, summary_steps, repeats, coarse_calls, .. } = budgets;
    [&mut cx.work.exact_steps, &mut cx.work.abstract_steps, passes, summary_steps, repeats, coarse_calls]
}

impl Cost {
    pub fn refund(self, Control { cx, budgets, .. }: &mut Control) {
        counts(cx, budgets).into_iter().zip(self.0).for_each(|(count, own)| *count = count.saturating_sub(own));
    }

    pub fn pay(self, Control { cx, budgets, .. }: &mut Control) {
        counts(cx, budgets).into_iter().zip(self.0).for_each(|(count, own)| *count += own);
    }
}

impl Traces {
    pub fn leave(self, control: &mut Control) {
        self.cost.pay(control);
        self.notes.add_to(&mut control.cx);
        control.record.coarsened.extend(self.coarsened);
        control.record.costs.rejoin(self.by_function);
        control.poll();
    }
}

impl Workspace {
    pub fn new<'p, I: LoopHost<'p>>(it: &I, situation: Situation) -> Workspace {
        let mut budgets = Budgets::default();
        budgets.enclosure.extra_depth = situation.extra_depth;
        budgets.enclosure.open_ended_loops = situation.open_ended_loops;
        let enclave = Enclave::new(&it.view().cx);
        Workspace { enclave, budgets, tables: I::empty_tables(), keeps_statics: situation.keeps_statics }
    }

    pub fn duplicate(&self) -> Workspace {
        Workspace {
            enclave: self.enclave.clone(),
            budgets: self.budgets.clone(),
            tables: self.tables.duplicate(),
            ..*self
        }
    }

    /// Gives what `task` does, its traces, and whether they depend on nothing outside the locale.
    ///
    /// Exact code is not compiled here, since when that begins depends on all the work so far.
    pub fn run<'p, I: LoopHost<'p>, T>(
        &mut self,
        it: &mut I,
        locale: &Arc<Locale>,
        is_recording: bool,
        task: impl FnOnce(&mut I) -> T,
    ) -> (T, Traces, bool) {
        it.exchange_tables(&mut *self.tables);
        let components = take(it.part::<Components>());
        let Control { cx, settings, stack, partitions, budgets, forks, scouting, record, .. } = it.control();
        let (start, failures) = (counts(cx, budgets).map(|own| *own), cx.findings.failures);
        swap(budgets, &mut self.budgets);
        counts(cx, budgets).into_iter().zip(start).for_each(|(count, own)| *count = own);
        let (callers, outside) = (stack.suspend(self.keeps_statics), self.enclave.enter(cx, locale));
        let findings = (replace(&mut cx.findings.is_recording, is_recording), cx.findings.suspects.take());
        let place = (take(&mut partitions.iteration), replace(&mut partitions.rows, 1), take(scouting));
        let others = (replace(forks, Forks::none()), replace(&mut settings.compile_after, u64::MAX));
        let (coarsened, by_function) = (take(&mut record.coarsened), record.costs.fork());
        let by_function = replace(&mut record.costs, by_function);

        // The report of a run that is stopped here needs the findings whole.
        let outcome = catch_unwind(AssertUnwindSafe(|| task(it)));

        let Control { cx, settings, stack, partitions, budgets, forks, scouting, record, watch, .. } = it.control();
        let (coarsened, by_function) =
            (replace(&mut record.coarsened, coarsened), replace(&mut record.costs, by_function));
        ((*forks, settings.compile_after), (partitions.iteration, partitions.rows, *scouting)) = (others, place);
        (cx.findings.is_recording, cx.findings.suspects) = findings;
        if !is_recording {
            cx.findings.failures = failures;
        }
        let (notes, is_contained) = self.enclave.leave(cx, outside);
        stack.resume(callers);
        let end = counts(cx, budgets).map(|own| *own);
        swap(budgets, &mut self.budgets);
        counts(cx, budgets).into_iter().zip(start).for_each(|(count, own)| *count = own);
        let cost = Cost(std::array::from_fn(|own| end[own].saturating_sub(start[own])));
        let traces = Traces { cost, notes, coarsened, by_function };
        let is_pure = is_contained && !watch.is_shedding();
        *it.part::<Components>() = components;
        it.exchange_tables(&mut *self.tables);
        (outcome.unwrap_or_else(|payload| resume_unwind(payload)), traces, is_pure)
    }
}

impl Persist for Workspace {
    fn save(&self, saver: &mut Saver) {
        self.enclave.save_changes(saver);
        saver.put(&self.budgets);
        self.tables.save_tables(saver);
        saver.put(&self.keeps_statics);
    }

    fn load(loader: &mut Loader) -> Workspace {
        let mut enclave = Enclave::default();
        enclave.load_changes(loader);
        Workspace { enclave, budgets: loader.get(), tables: loader.get_tagged(), keeps_statics: loader.get() }
    }
}
