//! Floats that depend on no input, as the covariance of most Kalman filters, are run exactly until they repeat.
//!
//! From there on the gains are constants, or go through a short period, and what they drive is a linear filter. This is
//! only unrolling, so nothing here bears on soundness. It is tried only where an invariant has lost such floats.

use hashbrown::HashMap;
use sextant_channels::{Cycle, Step, Var};
use sextant_memory::Context;

use super::host::LoopHost;
use super::search::Body;
use crate::control::Control;
use crate::partitioning::State;

const MAX_ITERATIONS: usize = 20_000;
const MAX_PERIOD: usize = 16;
/// How many of the floats that do depend on inputs are followed together.
const MAX_DRIVEN: usize = 24;

/// The floats of a loop that may settle, and those that they may drive.
pub struct Unsettled {
    exact: Vec<Var>,
    driven: Vec<Var>,
}

fn bits(cx: &Context, state: &State, var: Var) -> Option<u64> {
    state.partitions().next().filter(|_| state.len() == 1)?.memory.exact_float(cx, var)
}

impl Unsettled {
    /// The steps of `cycle` must be those of the invariant that was found from `entry`.
    pub fn find(cx: &Context, cycle: &Cycle, entry: &State) -> Option<Unsettled> {
        let steps = cycle.steps();
        let is_lost = |step: &&Step| step.is_lost();
        // A time or a phase, which only adds to itself, never repeats soon. Nor does it need to.
        let is_linear = |step: &Step| {
            step.updates
                .iter()
                .all(|update| update.case.forms[0].terms().iter().all(|term| term.0.number == step.head.number))
        };
        let is_exact = |step: &&Step| bits(cx, entry, step.var).is_some() && !is_linear(step);
        steps.iter().filter(is_lost).find(is_exact)?;
        let exact = steps.iter().filter(is_exact).map(|step| step.var).collect();
        Some(Unsettled { exact, driven: steps.iter().filter(is_lost).map(|step| step.var).collect() })
    }

    /// Runs iterations one by one, and gives the period in which the floats then repeat, if they do.
    pub fn run<'p, I: LoopHost<'p>>(mut self, it: &mut I, body: Body<I>, state: &mut State) -> Option<usize> {
        let Control { cx, settings, budgets, .. } = it.control();
        let limits = [
            cx.work.abstract_steps + budgets.abstract_budget(cx, settings),
            cx.work.exact_steps + budgets.exact_budget(cx, settings),
        ];
        let mut seen = HashMap::new();
        for iteration in 0..MAX_ITERATIONS {
            let cx = it.cx();
            self.exact.retain(|&var| bits(cx, state, var).is_some());
            let is_spent = cx.work.abstract_steps > limits[0] || cx.work.exact_steps > limits[1];
            if is_spent || !self.exact.iter().any(|var| self.driven.contains(var)) {
                break;
            }
            let values: Vec<_> = self.exact.iter().map(|&var| bits(cx, state, var)).collect();
            if let Some(earlier) = seen.insert(values, iteration) {
                tracing::debug!(target: "sextant::loop", iteration, period = iteration - earlier, "the exact floats repeat");
                return Some(iteration - earlier).filter(|&period| period <= MAX_PERIOD);
            }
            let driven = self.driven.iter().copied().filter(|var| !self.exact.contains(var));
            let driven: Vec<Var> = driven.take(MAX_DRIVEN).collect();
            state.retain(|memory| memory.rename(cx, &driven));
            let Control { cx, settings, budgets, .. } = it.control();
            let period = budgets.begin_period(cx, settings);
            it.control().begin_pass();
            *state = body(it, state.take());
            it.control().budgets.end_period(period);
        }
        None
    }
}
