//! The entries and the exits of a recursion whose stack is in the graph, and how they grow. Nothing here runs code.
//!
//! It ends, since the graphs and the rounds are bounded in number.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};
use sextant_ir::{FuncId, Scalar, SiteId, VarId};
use sextant_memory::{Context, Effects, Memory};
use sextant_shape::stack::{self, Call, Return, Status};

use super::graphs::{Graphs, Growth};
use crate::calls::hull;
use crate::calls::tabulation::strides;
use crate::control::Control;
use crate::interpreter::Callsite;
use crate::loops::cycles;
use crate::partitioning::{Partition, State, Token};
use crate::preanalysis::dead;

/// Of the entries of one function, and of the exits to one place.
const MAX_GRAPHS: usize = 48;
const MAX_ROUNDS: u32 = 100;

pub struct Iterates {
    /// How deep the stack is beneath all its calls, and how many callers the findings have there.
    position: u32,
    callers: usize,
    keeps_dead: bool,
    /// The one that is being run.
    pub function: FuncId,
    entries: BTreeMap<FuncId, Graphs>,
    /// By where they return to, which for the outermost call is `None`.
    exits: HashMap<Option<Return>, Graphs>,
    /// The entries that no round has had yet. A round with only those, in which no call returns, soon finds the rest.
    fresh: BTreeSet<(FuncId, usize)>,
    is_whole_round: bool,
    has_grown: bool,
    rounds: u32,
    /// Where the current call statement has returned to already.
    answered: HashSet<Return>,
    /// Those of all its runs, on the objects that are outside the graph and outlast them.
    effects: Effects,
    /// For each caller so far, what is dead during its calls.
    dead: HashMap<FuncId, HashMap<SiteId, Vec<VarId>>>,
}

impl Iterates {
    pub fn new(Control { cx, stack, .. }: &Control, keeps_dead: bool) -> Iterates {
        Iterates {
            position: stack.depth(),
            callers: cx.findings.callers.len(),
            keeps_dead,
            function: cx.findings.function,
            entries: BTreeMap::new(),
            exits: HashMap::new(),
            fresh: BTreeSet::new(),
            is_whole_round: false,
            has_grown: false,
            rounds: 0,
            answered: HashSet::new(),
            effects: Effects::default(),
            dead: HashMap::new(),
        }
    }

    pub fn begin(&mut self, control: &mut Control, function: FuncId, state: State) {
        for mut partition in state {
            stack::begin(&mut partition.memory, &mut control.cx);
            for memory in stack::settle(partition.memory, &mut control.cx) {
                self.enter(control, function, memory);
            }
        }
    }

    /// The state in which the outermost call returns.
    pub fn end(&mut self, control: &mut Control, history: &[Token]) -> State {
        self.returned(control, None, history, |mut memory, cx| {
            stack::end(&mut memory, cx);
            Some(memory)
        })
    }

    pub fn begin_statement(&mut self) {
        self.answered.clear();
    }

    /// Lets the entries hold a recursive call, and gives the state in which it returns by the exits so far.
    pub fn call(&mut self, control: &mut Control, callsite: Callsite, state: State) -> State {
        let (call, mut all) = (self.describe(control, callsite), State::default());
        if control.stack.has_blocks_above(self.position) || !control.cx.restricts.is_idle() {
            stack::give_up(&mut control.cx, "a pending call has a block from `alloca`, or a `restrict` pointer");
        }
        for partition in state {
            let Partition { history, memory } = *partition;
            let is_followed = stack::status(&control.cx) == Status::Followed;
            let pushed = is_followed.then(|| stack::push(memory, &mut control.cx, &call));
            let Some((point, entries)) = pushed.flatten() else { continue };
            entries.into_iter().for_each(|memory| self.enter(control, callsite.function, memory));
            // All partitions of a statement go on together, unless the library or a mask has made the call its own.
            let is_first = self.answered.insert(point) || callsite.call.is_none() || control.cx.tasks.is_some();
            if self.is_whole_round && is_first {
                let pop = |memory, cx: &mut Context| stack::pop(memory, cx, &call);
                let own = self.returned(control, Some(point), &history, pop);
                all.add(&mut control.cx, own);
            }
        }
        all
    }

    fn describe(&mut self, Control { cx, stack, .. }: &mut Control, callsite: Callsite) -> Call {
        let Callsite { function, level, body, site, .. } = callsite;
        let levels = [level, stack.calls_beneath(function, self.position)];
        let mut names = |&variable| levels.map(|level| cx.bases.in_activation(function, level, variable));
        let parameters = body.parameters.iter().chain(&body.variadic).map(&mut names).collect();
        let (result, program) = (body.result.as_ref().map(names), cx.program);
        let mut dead = Vec::new();
        if let Some((caller, _)) = stack.top().filter(|_| callsite.call.is_some()) {
            let body = program[caller].body.as_ref().expect("it is running");
            let all = self.dead.entry(caller).or_insert_with(|| dead::during_calls(program, body));
            let is_pointer = |own: VarId| matches!(program.scalar(program[own].ty), Some(Scalar::Pointer { .. }));
            dead.extend(all.get(&site).into_iter().flatten().filter(|&&own| !(self.keeps_dead && is_pointer(own))));
        }
        let sites = cx.findings.callers.iter().skip(self.callers).map(|own| own.site).collect();
        let suspended = stack.variables_above(cx, self.position);
        Call { caller: self.function, sites, callee: function, parameters, result, suspended, dead }
    }

    fn enter(&mut self, control: &mut Control, function: FuncId, memory: Memory) {
        let level = control.stack.calls_beneath(function, self.position);
        let guesses = hull::guesses(&mut control.cx, function, level, &[&memory], None);
        let (graphs, Control { cx, settings, .. }) = (self.entries.entry(function).or_default(), control);
        let growth = graphs.take_in(cx, memory, |cx| strides(cx, settings, guesses));
        if let Growth::Added(index) = growth {
            self.fresh.insert((function, index));
        }
        self.has_grown |= growth != Growth::None;
        if graphs.len() > MAX_GRAPHS {
            stack::give_up(cx, "it is entered with ever new graphs");
        }
    }

    fn returned(
        &self,
        control: &mut Control,
        point: Option<Return>,
        history: &[Token],
        resume: impl Fn(Memory, &mut Context) -> Option<Memory>,
    ) -> State {
        let (cycle, cx, mut all) = (cycles::fresh(control, 0), &mut control.cx, State::default());
        for mut memory in self.exits.get(&point).into_iter().flat_map(Graphs::memories).cloned() {
            // Its symbols are those of another pass.
            if stack::status(cx) == Status::Followed
                && memory.open(cx, &cycle).is_ok()
                && let Some(memory) = resume(memory, cx)
            {
                all.add(cx, State::new(history.to_vec(), memory));
            }
        }
        all
    }

    /// Takes in what a run of the current function has returned and done.
    pub fn take_in(&mut self, Control { cx, stack, settings, .. }: &mut Control, exits: State, mut effects: Effects) {
        if effects.sees_all {
            stack::give_up(cx, "it starts a thread");
        }
        let is_callee = |(function, level)| level >= stack.calls_beneath(function, self.position);
        effects.retain(|base| !cx.is_tracked(base) && !cx.bases.activation_of(base).is_some_and(is_callee));
        self.has_grown |= self.effects.merge(&effects);
        for partition in exits {
            for (point, memory) in stack::top(partition.memory, cx) {
                let graphs = self.exits.entry(point).or_default();
                self.has_grown |= graphs.take_in(cx, memory, |cx| strides(cx, settings, Vec::new())) != Growth::None;
                if graphs.len() > MAX_GRAPHS {
                    stack::give_up(cx, "it returns with ever new graphs");
                }
            }
        }
        let (entries, exits) = (self.entries[&self.function].len(), self.exits.values().map(Graphs::len).sum::<usize>());
        tracing::debug!(target: "sextant::recursion", entries, exits, "`{}` is run", cx.program[self.function].name);
    }

    /// Tells the code around a call what that may have done.
    pub fn replay(&self, cx: &mut Context) {
        cx.journal.merge(&self.effects);
        cx.clock.note_unseen_writes();
    }

    /// The functions to run, each with some of its entries. There is none once the stack is given up.
    pub fn next_round(&mut self, cx: &mut Context) -> Option<BTreeMap<FuncId, State>> {
        self.rounds += 1;
        if self.rounds > MAX_ROUNDS {
            stack::give_up(cx, "its graphs do not settle");
        }
        (stack::status(cx) == Status::Followed).then_some(())?;
        let mut due = std::mem::take(&mut self.fresh);
        (self.is_whole_round, self.has_grown) = (due.is_empty() || cx.findings.is_recording, false);
        for (&function, graphs) in self.entries.iter().filter(|_| self.is_whole_round) {
            due.extend((0..graphs.len()).map(|index| (function, index)));
        }
        let mut round = BTreeMap::<FuncId, State>::new();
        for (function, index) in due {
            round.entry(function).or_default().add(cx, self.entries[&function].get(index));
        }
        Some(round)
    }

    /// Whether the last round has shown that the entries and the exits hold all.
    pub fn is_stable(&self) -> bool {
        self.is_whole_round && !self.has_grown
    }
}
