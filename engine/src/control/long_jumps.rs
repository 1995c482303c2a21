//! The runs that a `longjmp` has taken away. They leave activation after activation, until they come to that of their
//! [marker](sextant_ir::jumps), where they are a `goto` to its landing.
//!
//! A handler may jump from between any two statements, so the state after each change is taken away too.

use sextant_ir::{Root, SiteId, Stmt, StmtKind, Storage};
use sextant_memory::calls::jumps;
use sextant_memory::{Base, Context, MAIN, Machine};

use super::Control;
use crate::partitioning::{State, Union};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Persist)]
pub struct Jump {
    pub marker: Base,
    /// Whether the runs are still as a handler has found them, which then makes the jump.
    pub is_by_handler: bool,
}

/// The runs on their way out of one activation, sorted by their jumps.
#[derive(Default, Persist)]
#[must_use]
pub struct Jumps(Vec<(Jump, Union)>);

impl Jumps {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, cx: &mut Context, jump: Jump, state: State) {
        if !state.is_empty() {
            let index = self.0.binary_search_by_key(&jump, |own| own.0).unwrap_or_else(|index| {
                self.0.insert(index, (jump, Union::default()));
                index
            });
            self.0[index].1.add(cx, state);
        }
    }

    pub fn into_states(self, cx: &mut Context) -> Vec<(Jump, State)> {
        self.0.into_iter().map(|(jump, mut all)| (jump, all.take(cx))).collect()
    }

    pub fn absorb(&mut self, cx: &mut Context, other: Jumps) {
        other.into_states(cx).into_iter().for_each(|(jump, state)| self.add(cx, jump, state));
    }

    #[inline]
    pub fn update(&mut self, cx: &mut Context, mut change: impl FnMut(&mut Context, &mut State)) {
        for (jump, mut state) in std::mem::take(self).into_states(cx) {
            change(cx, &mut state);
            self.add(cx, jump, state);
        }
    }
}

impl Control<'_> {
    /// Takes on the runs that have left a call at `site`.
    #[inline]
    pub fn pass_on(&mut self, site: SiteId, all: Jumps) {
        for (jump, state) in all.into_states(&mut self.cx) {
            self.jump(site, jump, state);
        }
    }

    /// Lets some runs jump from `site`, in the current activation.
    pub fn jump(&mut self, site: SiteId, jump: Jump, mut state: State) {
        let Control { cx, stack, scopes, flows, .. } = self;
        state.rewrite(cx, |_| None);
        let Some((function, _)) = cx.bases.activation_of(jump.marker).filter(|&own| stack.top() == Some(own)) else {
            scopes.leave(cx, flows.returns.scopes, &mut state);
            return flows.jumps.add(cx, jump, state);
        };
        let body = cx.program[function].body.as_ref().expect("it is running");
        let landing = cx.bases[jump.marker].variable().and_then(|marker| body.landing(marker));
        let landing = landing.expect("a marker has a landing");
        // No run jumps from here. A handler or a summary that later calls share may seem to.
        if site < landing.armed_from.0 {
            return;
        }
        if jump.is_by_handler {
            let arrive = |memory: &mut _| jumps::arrive_from_handler(&mut Machine::new(memory, cx), jump.marker);
            state.retain(arrive);
        }
        stack.may_free_blocks_since(cx, landing.armed_from.1, &mut state);
        self.goto(landing.label, state);
    }

    /// The markers that a handler may take the current code to, whatever the mask.
    fn markers_of_handlers(&self) -> impl Iterator<Item = Base> {
        let Control { cx, stack, .. } = self;
        jumps::targets_of_handlers(cx).filter(|&marker| {
            let is_active = |(function, level)| stack.calls_of(function) > level;
            stack.is_apart() || cx.tasks().current() != MAIN || cx.bases.activation_of(marker).is_some_and(is_active)
        })
    }

    /// Whether each state between two statements may be the last before a landing. A short cut would skip some.
    #[inline]
    pub fn may_be_jumped_out_of(&self) -> bool {
        self.cx.tasks.is_some() && self.markers_of_handlers().next().is_some()
    }

    /// Lets each handler that jumps out start from a state, if it can.
    pub fn let_handlers_jump(&mut self, site: SiteId, state: &State) {
        for marker in Vec::from_iter(self.markers_of_handlers()) {
            let mut taken = state.clone();
            taken.retain(|memory| match jumps::may_be_taken_to(&mut Machine::resume(memory, &mut self.cx), marker) {
                true => Ok(()),
                false => Err(sextant_channels::Unreachable),
            });
            if !taken.is_empty() {
                self.cx.findings.assume(|| {
                    "a handler that leaves by `longjmp` does so between two statements of the code below it".to_owned()
                });
                self.jump(site, Jump { marker, is_by_handler: true }, taken);
            }
        }
    }

    /// The same after a statement, unless it has changed nothing that outlives a jump.
    #[inline]
    pub fn let_handlers_jump_after(&mut self, statement: &Stmt, state: &State) {
        if !self.may_be_jumped_out_of() {
            return;
        }
        let Control { cx, .. } = &*self;
        let has_landing = |function| {
            jumps::targets_of_handlers(cx)
                .any(|marker| cx.bases.activation_of(marker).is_some_and(|own| own.0 == function))
        };
        let mut is_lasting = matches!(
            statement.kind,
            StmtKind::Call(_) | StmtKind::Asm { .. } | StmtKind::Unsupported { .. } | StmtKind::Tick
        );
        statement.walk_places(&mut |place| {
            is_lasting |= match place.root {
                Root::Variable(id) => !matches!(cx.program[id].storage, Storage::Local(own) if !has_landing(own)),
                Root::Deref { .. } => true,
            };
        });
        if is_lasting {
            self.let_handlers_jump(statement.site, state);
        }
    }
}
