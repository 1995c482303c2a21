//! The search for the invariant of one component, as that of a small loop of calls.

use sextant_channels::Facts;
use sextant_memory::calls::reach;
use sextant_memory::enclave::Portrait;
use sextant_memory::{Base, Machine, Memory};

use super::calls::run;
use super::plan::Interface;
use super::table::Components;
use super::workspace::Invariant;
use crate::control::{Control, kill_parameters};
use crate::loops::cycles;
use crate::loops::host::LoopHost;
use crate::loops::repetition::Repetition;
use crate::loops::search::{Iterate, Search};
use crate::partitioning::State;

#[derive(Clone, Persist)]
pub struct Request {
    pub inputs: Vec<Facts>,
    /// Whether a tick follows each call.
    pub is_clocked: bool,
}

#[derive(Default, Persist)]
pub struct Solution {
    /// `None` if it never returns.
    pub outputs: Option<Vec<Facts>>,
    pub failures: u64,
    /// Whether it keeps to its own objects and to its ports.
    pub is_fit: bool,
}

fn begin(control: &mut Control, entry: &Portrait) -> Option<Box<Invariant>> {
    let mut memory = Memory::new(control.networks.all.clone());
    entry.install(&mut Machine::new(&mut memory, &mut control.cx)).ok()?;
    let entry = State::new(Vec::new(), memory);
    Some(Box::new(Invariant { head: entry.clone(), entry, cycle: cycles::fresh(control, 0).large() }))
}

/// Lets the invariant grow until it holds for a request. It must be run in the component's workspace.
pub fn search<'p, I: LoopHost<'p>>(
    it: &mut I,
    interface: &Interface<'p>,
    request: &Request,
    entry: &Portrait,
    invariant: &mut Option<Box<Invariant>>,
) -> Solution {
    let Some(start) = invariant.take().or_else(|| begin(it.control(), entry)) else { return Solution::default() };
    let (Invariant { entry, cycle, head }, moment) = (*start, it.cx().clock.now());
    let body = |it: &mut I, state| call(it, interface, request, state);
    let search = Search::new(Repetition::Component, &body, cycle, &entry, &[]);
    let Iterate { head, back, traffic, failures, .. } = search_apart(it, &search, head);

    let is_own = |base: Base| {
        [&interface.private, &interface.exported].iter().any(|own| own.binary_search(&base).is_ok())
            || !it.view().cx.clock.was_written(base, moment)
    };
    let is_contained = |memory: &Memory| {
        !memory.has_exposed() && entry.partitions().all(|entry| reach::differs_only(memory, &entry.memory, is_own))
    };
    let is_fit = !traffic.passes_address && back.partitions().all(|back| is_contained(&back.memory));
    let cycle = search.cycle;
    cycle.forget_steps();
    *invariant = Some(Box::new(Invariant { entry, cycle, head }));
    Solution { outputs: traffic.outputs, failures, is_fit }
}

/// One call of a component, with any inputs that it assumes.
fn call<'p>(it: &mut impl LoopHost<'p>, interface: &Interface<'p>, request: &Request, mut state: State) -> State {
    let (outputs, are_numbers) = run(it, interface, &request.inputs, &mut state);
    let (Control { cx, .. }, components) = it.with::<Components>();
    (components.traffic.outputs, components.traffic.passes_address) = (outputs, !are_numbers);
    kill_parameters(cx, interface.function, 0, interface.body, &mut state);
    let result = interface.body.result.map(|result| cx.bases.of_variable(result));
    state.retain(|memory| {
        result.into_iter().for_each(|result| memory.kill(cx, result));
        interface.borrowed.iter().for_each(|&base| memory.discard(cx, base));
        if request.is_clocked { memory.tick(cx) } else { Ok(()) }
    });
    state
}

/// Finds the invariant of a component, from `head` on.
fn search_apart<'p, I: LoopHost<'p>>(it: &mut I, search: &Search<'_, 'p, I>, head: State) -> Iterate {
    let was_saturating = std::mem::replace(&mut it.cx().pass.is_saturating, true);
    it.cx().shared.enter_loop();
    let first = search.attempt(it, head);
    let stable = search.stabilize(it, first, 0);
    search.verify(it, &stable);
    it.cx().shared.leave_loop();
    it.cx().pass.is_saturating = was_saturating;
    stable
}
