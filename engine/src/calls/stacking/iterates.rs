//! The entries and the exits of a recursion whose stack is in the graph, and how they grow. Nothing here runs code.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};
use sextant_channels::Cycle;
use sextant_ir::{FuncId, Scalar, VarId};
use sextant_memory::{Context, Effects, Memory};
use sextant_shape::stack::{self, Call, Return, Status};

use super::graphs::Graphs;
use crate::calls::hull;
use crate::calls::recursion::Recursions;
use crate::calls::shaped::{self, DeadVariables, Fixpoints, Outcome, strides};
use crate::control::Control;
use crate::interpreter::Callsite;
use crate::loops::cycles;
use crate::partitioning::{Partition, State, Token};

/// Of the entries of one function, and of the exits to one place.
const MAX_GRAPHS: usize = 48;

/// A function, and the index of one of its graphs.
type Entry = (FuncId, usize);

/// An entry is first run alone, with calls that do not return. If it has made one, it is then run together with the other
/// *callers* of its function, since each of their calls goes on from the same exits.
struct Run {
    function: FuncId,
    alone: Option<usize>,
    has_called: bool,
}

pub struct Iterates {
    /// How deep the stack is beneath all its calls, and how many callers the findings have there.
    position: u32,
    call_depth: usize,
    keeps_dead: bool,
    entries: BTreeMap<FuncId, Graphs>,
    /// By where they return to, which for the outermost call is `None`.
    exits: HashMap<Option<Return>, Graphs>,
    /// The entries that have grown since they were last run.
    due: BTreeSet<Entry>,
    /// For each entry whose last run made no recursive call, the checks that failed in it. No exit bears on it.
    leaves: BTreeMap<Entry, u64>,
    /// The others, and the checks that failed when they were last run together.
    callers: BTreeSet<Entry>,
    failures: u64,
    /// Whether those have had all that there is to return to them.
    are_answered: bool,
    /// The functions whose callers are yet to be run in this round.
    round: Vec<FuncId>,
    run: Run,
    /// Where the current call statement has returned to already.
    answered: HashSet<Return>,
    /// Those of all its runs, on the objects that are outside the graph and outlast them.
    effects: Effects,
    dead: DeadVariables,
}

impl Iterates {
    pub fn new(Control { cx, stack, .. }: &Control, keeps_dead: bool) -> Iterates {
        Iterates {
            position: stack.depth(),
            call_depth: cx.findings.callers.len(),
            keeps_dead,
            entries: BTreeMap::new(),
            exits: HashMap::new(),
            due: BTreeSet::new(),
            leaves: BTreeMap::new(),
            callers: BTreeSet::new(),
            failures: 0,
            are_answered: true,
            round: Vec::new(),
            run: Run { function: cx.findings.function, alone: None, has_called: false },
            answered: HashSet::new(),
            effects: Effects::default(),
            dead: DeadVariables::default(),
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
        self.run.has_called = true;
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
            if self.run.alone.is_none() && is_first {
                let pop = |memory, cx: &mut Context| stack::pop(memory, cx, &call);
                let own = self.returned(control, Some(point), &history, pop);
                all.add(&mut control.cx, own);
            }
        }
        all
    }

    fn describe(&mut self, Control { cx, stack, .. }: &mut Control, callsite: Callsite) -> Call {
        let (parameters, result) = shaped::ports(cx, stack, callsite, self.position);
        let (mut dead, program) = (self.dead.during(cx, stack, callsite), cx.program);
        let is_pointer = |own: VarId| matches!(program.scalar(program[own].ty), Some(Scalar::Pointer { .. }));
        dead.retain(|&own| !(self.keeps_dead && is_pointer(own)));
        let sites = cx.findings.callers.iter().skip(self.call_depth).map(|own| own.site).collect();
        let suspended = stack.variables_above(cx, self.position);
        Call { caller: self.run.function, sites, callee: callsite.function, parameters, result, suspended, dead }
    }

    fn enter(&mut self, control: &mut Control, function: FuncId, memory: Memory) {
        let level = control.stack.calls_beneath(function, self.position);
        let guesses = hull::guesses(&mut control.cx, function, level, &[&memory], None);
        let (graphs, Control { cx, settings, .. }) = (self.entries.entry(function).or_default(), control);
        self.due.extend(graphs.take_in(cx, memory, |cx| strides(cx, settings, guesses)).map(|index| (function, index)));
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

    pub fn replay(&self, cx: &mut Context) {
        shaped::replay(cx, &self.effects);
    }
}

impl Fixpoints for Iterates {
    fn of(recursions: &mut Recursions) -> &mut Iterates {
        recursions.stacking.iterates.as_mut().expect("a stack is being followed")
    }

    fn open(&mut self, control: &mut Control, _: Callsite, cycle: &Cycle, state: &mut State) {
        state.retain(|memory| memory.open(&mut control.cx, cycle));
    }

    fn take_in(&mut self, control: &mut Control, _: Callsite, Outcome { exits, mut effects, failures }: Outcome) {
        let (Control { cx, stack, settings, .. }, Run { function, alone, has_called }) = (control, &self.run);
        match alone.map(|index| (*function, index)) {
            Some(entry) if *has_called => {
                self.callers.insert(entry);
                self.are_answered = false;
            }
            Some(entry) => _ = self.leaves.insert(entry, failures),
            None => self.failures += failures,
        }
        if effects.sees_all {
            stack::give_up(cx, "it starts a thread");
        }
        shaped::keep_lasting(&mut effects, cx, stack, self.position);
        self.are_answered &= !self.effects.merge(&effects);
        for partition in exits {
            for (point, memory) in stack::top(partition.memory, cx) {
                let graphs = self.exits.entry(point).or_default();
                self.are_answered &= graphs.take_in(cx, memory, |cx| strides(cx, settings, Vec::new())).is_none();
                if graphs.len() > MAX_GRAPHS {
                    stack::give_up(cx, "it returns with ever new graphs");
                }
            }
        }
        let (entries, exits) = (self.entries[function].len(), self.exits.values().map(Graphs::len).sum::<usize>());
        tracing::debug!(target: "sextant::recursion", ?alone, entries, exits, "`{}` is run", cx.program[*function].name);
    }

    /// All is stable once every entry has been run as it is, and each caller with the exits as they are.
    fn next(&mut self, cx: &mut Context) -> Option<(FuncId, State)> {
        (stack::status(cx) == Status::Followed).then_some(())?;
        // A leaf is dear if it has a loop, so it waits for the others, which may widen it again.
        let entry = self.due.iter().find(|own| !self.leaves.contains_key(*own)).or(self.due.first()).copied();
        if let Some((function, index)) = entry {
            self.due.remove(&(function, index));
            self.leaves.remove(&(function, index));
            self.run = Run { function, alone: Some(index), has_called: false };
            return Some((function, self.entries[&function].get(index)));
        }
        if self.round.is_empty() && !std::mem::replace(&mut self.are_answered, true) {
            (self.round, self.failures) = (self.entries.keys().copied().collect(), 0);
        }
        let (function, mut state) = (self.round.pop()?, State::default());
        for &(_, index) in self.callers.iter().filter(|own| own.0 == function) {
            state.add(cx, self.entries[&function].get(index));
        }
        self.run = Run { function, alone: None, has_called: false };
        Some((function, state))
    }

    fn repeat_all(&mut self) {
        self.due.extend(self.leaves.keys());
        self.are_answered = false;
    }

    fn give_up(&mut self, cx: &mut Context, cause: &'static str) {
        stack::give_up(cx, cause);
    }

    fn failures(&self) -> u64 {
        self.failures + self.leaves.values().sum::<u64>()
    }
}
