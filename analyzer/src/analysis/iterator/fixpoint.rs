//! The invariant of a cycle: widening up, then narrowing down with rebounds (sections 7 and 8 of the Astrée paper).
//!
//! These passes raise no alarm. Whatever they try, the invariant that is kept has passed the post-fixpoint test, and
//! one pass from it then makes the checks.

use sextant_channels::{MergeKind, Widening};
use sextant_domains::partitioning::State;

use super::Iterator;
use super::flows::Flows;
use super::loops::Cycle;
use crate::analysis::limits::give_up;

/// The widenings end long before this. It turns a fault in a domain into a report, not into an endless run.
pub const MAX_PASSES: u32 = 2000;

/// A candidate invariant, and what one pass from it gives.
struct Iterate {
    head: State,
    back: State,
    exits: Flows,
}

impl<'p> Iterator<'p> {
    #[inline(never)]
    pub(super) fn fixpoint(&mut self, cycle: Cycle<'p>, entry: State) {
        let was_recording = self.enter_fixpoint();
        let stable = self.ascend(cycle, entry.clone(), None);
        let invariant = self.descend(cycle, &entry, stable);
        if self.config.iteration.self_check {
            self.verify(cycle, &entry, &invariant.head);
        }
        self.cx.findings.is_recording = was_recording;
        if was_recording {
            self.pass(cycle, invariant.head);
        } else {
            self.flows.absorb(&mut self.cx, invariant.exits);
        }
        self.leave_fixpoint();
    }

    /// Gives whether findings were being recorded.
    pub(super) fn enter_fixpoint(&mut self) -> bool {
        self.cx.shared.enter_loop();
        self.cx.fixpoint_depth += 1;
        std::mem::replace(&mut self.cx.findings.is_recording, false)
    }

    pub(super) fn leave_fixpoint(&mut self) {
        self.cx.shared.leave_loop();
        self.cx.fixpoint_depth -= 1;
    }

    pub(super) fn widening(&self) -> Widening {
        // The passes of nested loops multiply, so the inner ones are given less patience.
        let delay = self.config.iteration.widening_delay >> self.cx.fixpoint_depth.saturating_sub(2).min(32);
        Widening::new(delay.min(1000) as u32, &self.config.iteration.thresholds)
    }

    fn attempt(&mut self, cycle: Cycle<'p>, head: State) -> Iterate {
        let emptied = self.flows.emptied();
        let outer = std::mem::replace(&mut self.flows, emptied);
        let back = self.pass(cycle, head.clone());
        Iterate { head, back, exits: std::mem::replace(&mut self.flows, outer) }
    }

    /// Widens `head` until it is stable. `back` is what comes back from it, if that is known and is not included.
    fn ascend(&mut self, cycle: Cycle<'p>, mut head: State, mut back: Option<State>) -> Iterate {
        let widening = self.widening();
        for pass in 1..=MAX_PASSES {
            if let Some(back) = back {
                head.merge(&mut self.cx, back, MergeKind::Widen(&widening));
            }
            let iterate = self.attempt(cycle, head);
            if iterate.head.includes(&mut self.cx, &iterate.back) {
                tracing::debug!(target: "sextant::loop", depth = self.cx.fixpoint_depth, pass, "stable");
                return iterate;
            }
            (head, back) = (iterate.head, Some(iterate.back));
        }
        give_up(format!("a loop was not stable after {MAX_PASSES} passes"))
    }

    fn descend(&mut self, cycle: Cycle<'p>, entry: &State, mut stable: Iterate) -> Iterate {
        let mut rebounds = self.config.iteration.rebounds;
        for _ in 0..self.config.iteration.narrowing_passes {
            let mut next = entry.clone();
            next.merge(&mut self.cx, stable.back.clone(), MergeKind::Join);
            if next.includes(&mut self.cx, &stable.head) {
                break;
            }
            let mut head = stable.head.clone();
            head.merge(&mut self.cx, next, MergeKind::Narrow);
            let narrowed = self.attempt(cycle, head);
            if narrowed.head.includes(&mut self.cx, &narrowed.back) {
                stable = narrowed;
            } else if rebounds > 0 {
                rebounds -= 1;
                let rebounded = self.ascend(cycle, narrowed.head, Some(narrowed.back));
                if stable.head.includes(&mut self.cx, &rebounded.head) {
                    stable = rebounded;
                }
            } else {
                break;
            }
        }
        stable
    }

    /// The self-check: a fresh pass, with nothing remembered, must find the invariant stable too.
    fn verify(&mut self, cycle: Cycle<'p>, entry: &State, invariant: &State) {
        self.cx.forget_caches();
        let (exact, spent) = (self.cx.exact_steps, self.cx.abstract_steps);
        let again = self.attempt(cycle, invariant.clone());
        assert!(invariant.includes(&mut self.cx, entry), "self-check: a loop invariant does not hold on entry");
        assert!(invariant.includes(&mut self.cx, &again.back), "self-check: a loop invariant is not inductive");
        (self.cx.exact_steps, self.cx.abstract_steps) = (exact, spent);
    }
}
