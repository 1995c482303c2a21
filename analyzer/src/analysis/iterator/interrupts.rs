//! Interrupts: each task is analyzed in turn under what the others are taken to do, until that covers what they do.
//!
//! A handler is analyzed as an endless loop of calls, so what only it uses keeps its relations from call to call.

use sextant_channels::{Facts, Reach, Widening};
use sextant_domains::findings::Findings;
use sextant_domains::memory::{Access, Ages, Influence, MAIN, Machine, Masking, Memory, Tasks};
use sextant_domains::partitioning::State;
use sextant_domains::trace::Trace;
use sextant_ir::{FuncId, Stmt, StmtKind};

use super::Iterator;
use super::loops::Repetition;
use crate::analysis::limits::give_up;
use crate::analysis::schedule;

/// The widenings end long before this.
const MAX_ROUNDS: u32 = 1000;

impl<'p> Iterator<'p> {
    fn tasks(&mut self) -> &mut Tasks {
        self.cx.tasks.as_mut().expect("there are interrupts")
    }

    /// Every round records its findings, and those that stay are of a round that found nothing new.
    pub(super) fn run_with_interrupts(&mut self, mut initial: Memory) -> Option<Facts> {
        self.suspend_shapes(true);
        let (count, bus_bits) = (self.schedule.tasks.len(), schedule::bus_bits(self.cx.program));
        Machine::new(&mut initial, &mut self.cx).install_tasks(self.schedule.tasks.clone(), bus_bits);
        let mut ages: Vec<Ages> = std::iter::repeat_with(Ages::default).take(count).collect();
        let (widening, mut narrowings) =
            (Widening::new(0, &self.config.iteration.thresholds), self.config.iteration.narrowing_passes);
        let mut is_narrowed = false;
        // This gathers the thresholds of all tasks.
        self.cx.shared.enter_loop();
        for round in 1..=MAX_ROUNDS {
            let trace = Trace::new(self.cx.findings.trace.details.is_some());
            self.cx.findings = Findings::new(self.cx.program.sites);
            self.cx.findings.trace = trace;
            self.entered.fill(false);
            // The budgets are those of one run, so that a later round is as precise as the first.
            (self.cx.exact_steps, self.cx.abstract_steps) = (0, 0);
            self.watch.restart();
            self.watch.monitor.status().round = Some(round);
            let (mut found, mut returned, mut is_stable) = (vec![Influence::default(); count], None, true);
            for task in 0..count {
                if !self.tasks().can_start(task) {
                    continue;
                }
                returned = returned.or(self.run_task(task, &initial));
                found[task] = Machine::new(&mut initial.clone(), &mut self.cx).end_task();
                let tasks = self.cx.tasks.as_mut().expect("there are interrupts");
                // A run that did not know all that it shares has started from the wrong values.
                is_stable &= !tasks.take_growth()
                    && !tasks.assumed[task].widen(&found[task], &mut ages[task], &widening, &self.cx.shared);
            }
            tracing::debug!(target: "sextant::interrupts", round, is_stable, steps = self.cx.abstract_steps);
            if !is_stable {
                narrowings = if is_narrowed { 0 } else { narrowings };
            } else if narrowings > 0 && ages.iter().any(|ages| ages.has_widened) && self.tasks().assumed != found {
                (self.tasks().assumed, narrowings, is_narrowed) = (found, narrowings - 1, true);
            } else {
                self.cx.report_races();
                self.cx.findings.assume(|| {
                    "only the configured handlers interrupt the program, and nothing but the known instructions and \
                     the configured functions unmasks them"
                        .to_owned()
                });
                return returned;
            }
        }
        give_up(format!("the interrupts were not stable after {MAX_ROUNDS} rounds"))
    }

    fn run_task(&mut self, task: usize, initial: &Memory) -> Option<Facts> {
        let mut state = State::new(Vec::new(), initial.clone());
        self.each_quietly(&mut state, |machine| machine.start_task(task));
        if task == MAIN {
            return self.run_main(state);
        }
        if !state.is_empty() {
            self.fixpoint(Repetition::Handler(self.schedule.tasks[task].function), state, &[]);
        }
        None
    }

    /// One call of a handler.
    pub(super) fn interrupt(&mut self, handler: FuncId, mut state: State) -> State {
        self.each_quietly(&mut state, |machine| machine.start_handler());
        self.start_alone(handler, &mut state);
        self.each_quietly(&mut state, |machine| machine.end_handler());
        state
    }

    /// An order that is no statement of the program, and so counts neither as a visit nor as work.
    pub(super) fn each_quietly(&mut self, state: &mut State, mut order: impl FnMut(&mut Machine) -> Reach) {
        state.retain(|memory| order(&mut Machine::resume(memory, &mut self.cx)));
    }

    /// Shows the handlers the state, and what has been written from `mark` on.
    fn publish(&mut self, state: &mut State, mark: usize, is_unmasking: bool) {
        self.each_quietly(state, |machine| {
            machine.settle(mark);
            machine.publish(is_unmasking);
            Ok(())
        });
    }

    /// Carries out `action` between two points at which a handler may start.
    pub(super) fn preemptibly(
        &mut self,
        loc: sextant_ir::Loc,
        state: &mut State,
        action: impl FnOnce(&mut Self, &mut State),
    ) {
        let Some(mark) = self.cx.tasks.as_mut().map(|tasks| tasks.begin_statement(loc)) else {
            return action(self, state);
        };
        self.publish(state, usize::MAX, false);
        action(self, state);
        self.publish(state, mark, false);
        self.tasks().end_statement(mark);
    }

    #[inline(never)]
    pub(super) fn preemptible_statement(&mut self, statement: &'p Stmt, state: &mut State) {
        self.preemptibly(statement.loc, state, |this, state| {
            let mask = this.tasks().mask();
            let is_mask = |variable| this.cx.bases.of_variable(variable) == mask;
            let sets_mask =
                matches!(&statement.kind, StmtKind::Assign { place, .. } if place.as_variable().is_some_and(is_mask));
            if sets_mask {
                this.each_quietly(state, |machine| machine.before_masking());
            }
            this.plain_statement(statement, state);
            match &statement.kind {
                _ if sets_mask => this.publish(state, usize::MAX, true),
                // A result is stored without its place being located.
                StmtKind::Call(call) => call.result.iter().for_each(|place| {
                    let bits = this.cx.program[place.ty].size * 8;
                    this.each_quietly(state, |machine| machine.locate(place, bits, Access::Initialize).map(drop));
                }),
                _ => {}
            }
        });
    }

    /// Makes a call, with what the function does to interrupts. They are taken to be unmasked during the whole of it.
    #[inline(never)]
    pub(super) fn masking_call(
        &mut self,
        function: FuncId,
        mut state: State,
        mut call: impl FnMut(&mut Self, State) -> State,
    ) -> State {
        let schedule = self.schedule;
        for &(_, handler) in schedule.gates.iter().filter(|gate| gate.0 == function) {
            self.each_quietly(&mut state, |machine| machine.enable(handler));
        }
        let masking = schedule.maskings.get(&function).copied();
        if let Some(masking @ (Masking::Unmask | Masking::Leave)) = masking {
            self.each_quietly(&mut state, |machine| machine.change_mask(masking));
        }
        state = call(self, state);
        if let Some(masking @ (Masking::Mask | Masking::Enter)) = masking {
            self.each_quietly(&mut state, |machine| machine.change_mask(masking));
        }
        state
    }
}
