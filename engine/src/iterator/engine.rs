//! The one type that has the tables of all the jobs. It says which a fork, a checkpoint and the self-check take.

use crate::calls::{CallHost, PendingChecks, Recursions, Reuse, Summaries, SummaryHost};
use crate::control::{Budgets, Control, Forks};
use crate::exact::{Exact, Executes, Executor};
use crate::interpreter::{Fork, Holds};
use crate::loops::{Checkpoints, Components, LoopHost, Resumptions, Rewind, Syntaxes};

/// A checkpoint leaves out what a pass over a loop does not change, or puts back, and what is only a cache.
#[derive(Restore)]
pub struct Engine<'p> {
    #[persist(within)]
    pub control: Control<'p>,
    #[persist(within)]
    exact: Exact,
    #[persist(skip)]
    syntaxes: Syntaxes,
    pub(super) resumptions: Resumptions,
    #[persist(within)]
    components: Components<'p>,
    #[persist(skip)]
    pub checkpoints: Checkpoints<'p>,
    #[persist(within)]
    recursions: Recursions,
    #[persist(within)]
    pub(super) summaries: Summaries,
    #[persist(within)]
    pub(super) reuse: Reuse,
    #[persist(within)]
    pub(super) pending: PendingChecks,
}

impl<'p> Engine<'p> {
    pub fn new(control: Control<'p>, checkpoints: Checkpoints<'p>) -> Engine<'p> {
        let (exact, syntaxes, resumptions, components, recursions, summaries, reuse, pending) = Default::default();
        Engine { control, exact, syntaxes, resumptions, components, checkpoints, recursions, summaries, reuse, pending }
    }
}

macro_rules! holds {
    ($($field:ident: $tables:ty),* $(,)?) => {$(
        impl<'p> Holds<'p, $tables> for Engine<'p> {
            #[inline]
            fn split(&mut self) -> (&mut Control<'p>, &mut $tables) {
                (&mut self.control, &mut self.$field)
            }
        }
    )*};
}

holds! {
    syntaxes: Syntaxes,
    resumptions: Resumptions,
    components: Components<'p>,
    checkpoints: Checkpoints<'p>,
    recursions: Recursions,
    summaries: Summaries,
    reuse: Reuse,
    pending: PendingChecks,
}

impl<'p> LoopHost<'p> for Engine<'p> {}
impl<'p> SummaryHost<'p> for Engine<'p> {}
impl<'p> CallHost<'p> for Engine<'p> {}

impl<'p> Executes<'p> for Engine<'p> {
    #[inline]
    fn executor(&mut self) -> Executor<'_, 'p> {
        Executor { control: &mut self.control, exact: &mut self.exact, components: self.components.functions() }
    }
}

impl<'p> Fork<'p> for Engine<'p> {
    fn may_fork(&self) -> bool {
        self.recursions.is_empty() && !self.components.are_active()
    }

    fn fork(&self, control: Control<'p>) -> Engine<'p> {
        Engine {
            control,
            exact: self.exact.clone(),
            syntaxes: self.syntaxes.clone(),
            resumptions: self.resumptions.clone(),
            components: Components::default(),
            checkpoints: Checkpoints::default(),
            recursions: Recursions::default(),
            summaries: self.summaries.clone(),
            reuse: self.reuse.clone(),
            pending: self.pending.clone(),
        }
    }

    fn rejoin(&mut self, fork: Engine<'p>, rejoin: impl FnOnce(&mut Control<'p>, Control<'p>) -> bool) -> bool {
        let is_taken_back = rejoin(&mut self.control, fork.control);
        if is_taken_back {
            self.pending.rejoin(fork.pending);
        }
        is_taken_back
    }
}

impl Rewind for Engine<'_> {
    type Heuristics = (Budgets, Forks, Resumptions, Summaries, Reuse, PendingChecks);

    fn heuristics(&self) -> Self::Heuristics {
        let Engine { control: Control { budgets, forks, .. }, resumptions, summaries, reuse, pending, .. } = self;
        (budgets.clone(), forks.clone(), resumptions.clone(), summaries.clone(), reuse.clone(), pending.clone())
    }

    fn set_heuristics(&mut self, heuristics: Self::Heuristics) {
        let Engine { control: Control { budgets, forks, .. }, resumptions, summaries, reuse, pending, .. } = self;
        (*budgets, *forks, *resumptions, *summaries, *reuse, *pending) = heuristics;
    }
}
