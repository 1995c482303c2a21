//! The call stack: the activations in progress, and the names that their variables have.
//!
//! A call that runs *apart* from its callers has an empty stack. An activation that has a variable in its state is
//! *pinned*: it counts as active, and another call of its function gets other names.

use std::mem::{replace, take};
use std::sync::Arc;

use sextant_ir::{Body, FuncId, Loc, VarId};
use sextant_memory::allocation::heap;
use sextant_memory::{Base, BaseKind, Context, Machine};

use crate::partitioning::State;

/// One call in progress.
#[derive(Clone, Persist)]
struct Activation {
    function: FuncId,
    /// How many calls of the same function are below it.
    level: u32,
    /// The blocks from `alloca`, which die with it.
    stack_blocks: Vec<Base>,
    /// The abstract work that had been done when it began, and the tests that had gone both ways.
    start: u64,
    splits: u64,
}

/// The calls of one function that are in progress.
#[derive(Clone, Copy, Default)]
struct Nesting {
    count: u32,
    /// The abstract work that had been done when the first began.
    since: u64,
}

#[derive(Clone, Restore)]
pub struct CallStack {
    activations: Vec<Activation>,
    #[persist(skip)]
    nesting: Vec<Nesting>,
    #[persist(skip)]
    pinned: Vec<(FuncId, u32)>,
    /// How many stacks have been set aside.
    #[persist(skip)]
    aside: u32,
    /// For each function, the static variables that are dead once it has returned.
    #[persist(skip)]
    transient: Arc<[Vec<VarId>]>,
    /// How many tests have gone both ways.
    splits: u64,
    /// Set while an outermost activation may stand for later ones too, after which no static variable is dead.
    #[persist(skip)]
    pub keeps_statics: bool,
    /// Set while the destructors run, so that `exit` in one of them does not run them again.
    pub is_exiting: bool,
}

/// The callers of a call that runs apart.
#[must_use]
pub struct Callers {
    activations: Vec<Activation>,
    pinned: Vec<(FuncId, u32)>,
    nestings: Vec<(FuncId, Nesting)>,
}

/// The callers of a component, which calls none of their functions.
#[must_use]
pub struct Suspended {
    activations: Vec<Activation>,
    splits: u64,
    keeps_statics: bool,
}

impl CallStack {
    pub fn new(transient: Vec<Vec<VarId>>) -> CallStack {
        let (activations, pinned, aside, splits, keeps_statics, is_exiting) = Default::default();
        let (nesting, transient) = (vec![Nesting::default(); transient.len()], transient.into());
        CallStack { activations, nesting, pinned, aside, transient, splits, keeps_statics, is_exiting }
    }

    #[inline]
    pub fn depth(&self) -> u32 {
        self.activations.len() as u32
    }

    /// How many calls of a function are in progress, which is the level of the next.
    #[inline]
    pub fn calls_of(&self, function: FuncId) -> u32 {
        self.nesting[function.index()].count
    }

    /// How many activations lie beneath the first of a function, or beneath its next.
    pub fn beneath(&self, function: FuncId) -> u32 {
        self.activations.iter().take_while(|own| own.function != function).count() as u32
    }

    /// The same as [`Self::calls_of`] without those of all activations but the first `depth`.
    pub fn calls_beneath(&self, function: FuncId, depth: u32) -> u32 {
        self.calls_of(function)
            - self.activations[depth as usize..].iter().filter(|own| own.function == function).count() as u32
    }

    /// Whether the iterator is in a call that it analyzes apart from the callers.
    #[inline]
    pub fn is_apart(&self) -> bool {
        self.aside > 0
    }

    /// Whether the current activation has done anything but exact steps.
    #[inline]
    pub fn has_abstract_work(&self, cx: &Context) -> bool {
        self.activations.last().is_some_and(|top| top.start != cx.work.abstract_steps)
    }

    /// The abstract statements since the outermost call of a function began.
    pub fn spent_in(&self, cx: &Context, function: FuncId) -> u64 {
        cx.work.abstract_steps.saturating_sub(self.nesting[function.index()].since)
    }

    #[inline]
    pub fn note_split(&mut self) {
        self.splits += 1;
    }

    /// Whether a test has gone both ways since the current activation began.
    pub fn has_split(&self) -> bool {
        self.activations.last().is_some_and(|top| top.splits != self.splits)
    }

    /// The variables of all activations but the first `depth`.
    pub fn variables_above(&self, cx: &mut Context, depth: u32) -> Vec<Base> {
        let mut all = Vec::new();
        for activation in &self.activations[depth as usize..] {
            all.extend_from_slice(cx.bases.activation(activation.function, activation.level));
        }
        all
    }

    /// Whether one of those activations has a block from `alloca`.
    pub fn has_blocks_above(&self, depth: u32) -> bool {
        self.activations[depth as usize..].iter().any(|own| !own.stack_blocks.is_empty())
    }

    /// Readies the names for one more call of a function, and gives its level.
    #[inline]
    pub fn place(&self, cx: &mut Context, function: FuncId) -> u32 {
        let level = self.calls_of(function);
        cx.bases.place(function, level, self.depth() + 1);
        level
    }

    #[inline]
    pub fn push(&mut self, cx: &mut Context, function: FuncId, level: u32) {
        let (nesting, start) = (&mut self.nesting[function.index()], cx.work.abstract_steps);
        nesting.count += 1;
        if level == 0 {
            nesting.since = start;
        } else {
            cx.bases.select(function, level);
        }
        self.activations.push(Activation { function, level, stack_blocks: Vec::new(), start, splits: self.splits });
    }

    /// Lets a block die with the current activation.
    pub fn add_block(&mut self, base: Base) {
        if let Some(top) = self.activations.last_mut().filter(|top| !top.stack_blocks.contains(&base)) {
            top.stack_blocks.push(base);
        }
    }

    /// Drops the static variables that are dead once a call has returned.
    #[inline]
    pub fn discard_transient(&self, cx: &mut Context, function: FuncId, level: u32, state: &mut State) {
        // Apart from its callers, a call cannot tell that it is the outermost.
        for &variable in
            self.transient[function.index()].iter().filter(|_| level == 0 && !self.is_apart() && !self.keeps_statics)
        {
            let base = cx.bases.of_variable(variable);
            state.update(|memory| memory.discard(cx, base));
        }
    }

    /// The function and the level of the current activation.
    pub fn top(&self) -> Option<(FuncId, u32)> {
        self.activations.last().map(|top| (top.function, top.level))
    }

    /// Frees the blocks of the current activation, for runs that leave it.
    #[inline]
    pub fn free_blocks(&self, cx: &mut Context, state: &mut State) {
        for &base in self.activations.last().into_iter().flat_map(|top| &top.stack_blocks) {
            free_block(cx, base, true, state);
        }
    }

    /// Lets those that were allocated from some place on be freed or not.
    pub fn may_free_blocks_since(&self, cx: &mut Context, since: Loc, state: &mut State) {
        for &base in self.activations.last().into_iter().flat_map(|top| &top.stack_blocks) {
            if !matches!(cx.bases[base].kind, BaseKind::Heap { loc, .. } if loc.file == since.file && loc < since) {
                free_block(cx, base, false, state);
            }
        }
    }

    /// Ends the current activation, and frees its blocks.
    #[inline]
    pub fn pop(&mut self, cx: &mut Context, state: &mut State) {
        self.free_blocks(cx, state);
        let Activation { function, level, .. } = self.activations.pop().expect("a call is in progress");
        self.nesting[function.index()].count -= 1;
        if level > 0 {
            cx.bases.select(function, level - 1);
        }
    }

    /// Takes over the blocks that a fork has allocated.
    pub fn rejoin(&mut self, fork: CallStack) {
        for (ours, theirs) in self.activations.iter_mut().zip(fork.activations) {
            let new: Vec<_> =
                theirs.stack_blocks.into_iter().filter(|base| !ours.stack_blocks.contains(base)).collect();
            ours.stack_blocks.extend(new);
        }
    }

    /// The static variables that are dead once a function has returned.
    pub fn transient(&self, function: FuncId) -> &[VarId] {
        &self.transient[function.index()]
    }

    /// Empties the stack for a component.
    pub fn suspend(&mut self, keeps_statics: bool) -> Suspended {
        let keeps_statics = replace(&mut self.keeps_statics, keeps_statics);
        Suspended { activations: take(&mut self.activations), splits: self.splits, keeps_statics }
    }

    pub fn resume(&mut self, Suspended { activations, splits, keeps_statics }: Suspended) {
        (self.activations, self.splits, self.keeps_statics) = (activations, splits, keeps_statics);
    }

    /// Empties the stack for a call that runs apart.
    pub fn set_aside(&mut self, cx: &mut Context, pinned: Vec<(FuncId, u32)>) -> Callers {
        let nestings = self.withdraw(cx);
        let callers =
            Callers { activations: take(&mut self.activations), pinned: replace(&mut self.pinned, pinned), nestings };
        self.aside += 1;
        self.reinstate(cx, Vec::new());
        callers
    }

    pub fn take_back(&mut self, cx: &mut Context, callers: Callers) {
        self.withdraw(cx);
        self.aside -= 1;
        (self.activations, self.pinned) = (callers.activations, callers.pinned);
        self.reinstate(cx, callers.nestings);
    }

    /// Makes every function count as not active, and gives what it counted as.
    fn withdraw(&mut self, cx: &mut Context) -> Vec<(FuncId, Nesting)> {
        let functions = self.activations.iter().map(|own| own.function).chain(self.pinned.iter().map(|own| own.0));
        let mut all: Vec<_> = functions.map(|function| (function, take(&mut self.nesting[function.index()]))).collect();
        all.retain(|own| own.1.count > 0);
        all.iter().filter(|own| own.1.count > 1).for_each(|own| cx.bases.select(own.0, 0));
        all
    }

    /// Makes the pinned activations and those on the stack active again, the pinned ones beneath all others.
    fn reinstate(&mut self, cx: &mut Context, nestings: Vec<(FuncId, Nesting)>) {
        for &(function, level) in &self.pinned {
            cx.bases.place(function, level, 0);
            let nesting = &mut self.nesting[function.index()];
            *nesting = Nesting { count: nesting.count.max(level + 1), since: cx.work.abstract_steps };
        }
        for (depth, activation) in (1..).zip(&self.activations) {
            cx.bases.place(activation.function, activation.level, depth);
        }
        for (function, nesting) in nestings {
            self.nesting[function.index()] = nesting;
            if nesting.count > 1 {
                cx.bases.select(function, nesting.count - 1);
            }
        }
    }
}

fn free_block(cx: &mut Context, base: Base, is_sure: bool, state: &mut State) {
    state.update(|memory| {
        let (older, mut machine) = (cx.bases.known_older(base), Machine::resume(memory, cx));
        heap::free(&mut machine, &[base], is_sure);
        heap::free(&mut machine, older.as_slice(), false);
    });
}

/// The parameters of a call leave their scope.
#[inline]
pub fn kill_parameters(cx: &mut Context, function: FuncId, level: u32, body: &Body, state: &mut State) {
    for &parameter in body.parameters.iter().chain(&body.variadic) {
        let base = cx.bases.in_activation(function, level, parameter);
        state.update(|memory| memory.kill(cx, base));
    }
}
