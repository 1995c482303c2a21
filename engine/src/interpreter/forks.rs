//! Large branches, the cases of a `switch`, partitions and the targets of a call, analyzed side by side.
//!
//! That is done in the passes of a fixpoint, where a statement has cost much the last time. Whether it is done never
//! depends on the number of threads, and so neither does any result.

use sextant_ir::SiteId;
use sextant_memory::{Base, Context, Parting};

use super::Interpreter;
use crate::control::{Control, Forks};
use crate::partitioning::{State, Union};

/// An interpreter whose tables can go to another thread.
pub trait Fork<'p>: Interpreter<'p> + Send {
    /// Whether a fork would bring back all that it tells the jobs in progress.
    fn may_fork(&self) -> bool;

    fn fork(&self, control: Control<'p>) -> Self;

    /// Takes over what a fork has learnt, if `rejoin` can take back its control state, and says whether it could.
    fn rejoin(&mut self, fork: Self, rejoin: impl FnOnce(&mut Control<'p>, Control<'p>) -> bool) -> bool;
}

/// The work of a statement that has several parts.
#[derive(Clone, Copy)]
pub struct Spending {
    start: u64,
    repeats: u64,
}

impl Spending {
    #[inline]
    pub fn begin(control: &Control) -> Spending {
        Spending { start: control.cx.work.abstract_steps, repeats: control.budgets.repeats }
    }

    /// In abstract statements.
    #[inline]
    pub fn so_far(self, control: &Control) -> u64 {
        control.cx.work.abstract_steps.saturating_sub(self.start)
    }

    /// Notes what each side of a fork would have had.
    #[inline]
    pub fn end(self, control: &mut Control, site: SiteId, share: u64) {
        // The summaries and the invariants that a fork makes are lost with it, so code that may make one is not forked.
        let share = if self.repeats == control.budgets.repeats { share } else { 0 };
        control.forks.note_share(control.cx.program, site, share);
    }
}

/// What each part of a statement has cost the last time, if that makes a fork worth while.
#[inline]
pub fn share<'p>(it: &impl Fork<'p>, site: SiteId) -> u64 {
    let Control { cx, forks, stack, .. } = it.view();
    let may_fork = || !cx.findings.is_recording && forks.may_fork_further() && !stack.is_apart() && it.may_fork();
    forks.share(site).filter(|_| may_fork()).unwrap_or(0)
}

/// Runs each job, and joins their states.
pub fn each_job<'p, I: Fork<'p>, J: Clone + Send + Sync>(
    it: &mut I,
    site: SiteId,
    jobs: Vec<J>,
    run: &(impl Fn(&mut I, J) -> State + Sync),
) -> State {
    let (spending, count) = (Spending::begin(it.view()), jobs.len() as u64);
    let share = share(it, site) * 2 / count.max(1);
    let state = halves(it, jobs, share, run);
    let share = if count > 1 { spending.so_far(it.view()) / 2 } else { 0 };
    spending.end(it.control(), site, share);
    state
}

fn halves<'p, I: Fork<'p>, J: Clone + Send + Sync>(
    it: &mut I,
    mut jobs: Vec<J>,
    share: u64,
    run: &(impl Fn(&mut I, J) -> State + Sync),
) -> State {
    let (half, mut all) = (jobs.len() / 2, Union::default());
    if share * (half as u64) < Forks::least_share(it.cx().program) || !it.view().forks.may_fork_further() {
        for job in jobs {
            let state = run(it, job);
            all.add(it.cx(), state);
        }
        return all.take(it.cx());
    }
    let later = jobs.split_off(half);
    let [mut first, second] = both(it, |it| halves(it, jobs, share, run), |it| halves(it, later.clone(), share, run));
    first.join(it.cx(), second);
    first
}

pub fn both<'p, I: Fork<'p>>(
    it: &mut I,
    first: impl FnOnce(&mut I) -> State + Send,
    second: impl Fn(&mut I) -> State + Sync,
) -> [State; 2] {
    side_by_side(it, first, |it, _| second(it), &|_, _| false)
}

/// `second` runs in a fork. If that cannot be taken back it runs again here, and is told so.
#[inline(never)]
pub fn side_by_side<'p, I: Fork<'p>, T: Send>(
    it: &mut I,
    first: impl FnOnce(&mut I) -> T + Send,
    second: impl Fn(&mut I, bool) -> T + Sync,
    is_passing: &dyn Fn(&Context, Base) -> bool,
) -> [T; 2] {
    let control = it.control();
    let (cx, parting) = Parting::fork(&mut control.cx);
    control.forks.level += 1;
    let (forked, ticks, repeats) = (control.fork(cx), control.ticks, control.budgets.repeats);
    let mut fork = it.fork(forked);
    let (ours, theirs) = match it.cx().shared.pool.clone() {
        Some(pool) => pool.join(|| first(it), || second(&mut fork, false)),
        None => (first(it), second(&mut fork, false)),
    };
    it.control().forks.level -= 1;
    // A limit that only the fork has come near must be noticed here too.
    it.control().watch.restart();
    let is_taken_back = it.rejoin(fork, |control, fork| {
        if !parting.rejoin(&mut control.cx, fork.cx, is_passing) {
            return false;
        }
        control.ticks += fork.ticks - ticks;
        control.budgets.repeats += fork.budgets.repeats - repeats;
        control.budgets.rejoin(fork.budgets);
        control.record.coarsened.extend(fork.record.coarsened);
        control.record.costs.rejoin(fork.record.costs);
        control.partitions.rejoin(fork.partitions);
        control.stack.rejoin(fork.stack);
        control.forks.rejoin(fork.forks);
        control.flows.absorb(&mut control.cx, fork.flows);
        true
    });
    if !is_taken_back {
        tracing::debug!(target: "sextant::loop", "a fork is run again");
        return [ours, second(it, true)];
    }
    [ours, theirs]
}
