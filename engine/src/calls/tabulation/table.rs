//! The entries and the exits of one recursion, and how they grow. Nothing here runs code.
//!
//! It ends, since the entries are bounded in number, each is widened and so are its exits. It starts again only with a
//! lesson more, of which there are finitely many.

use std::collections::BTreeSet;

use hashbrown::HashSet;
use sextant_channels::{Cycle, MergeKind};
use sextant_ir::FuncId;
use sextant_memory::{Base, Context, Effects, Memory};
use sextant_shape::calls::loans::Field;
use sextant_shape::calls::{self, Call, Division, Edge, Refusal};
use sextant_shape::{Heap, Shapes, Weakening};

use super::lessons::Lessons;
use crate::calls::hull;
use crate::calls::recursion::Recursions;
use crate::calls::shaped::{self, DeadVariables, Fixpoints, Outcome, strides};
use crate::control::{CallStack, Control};
use crate::interpreter::Callsite;
use crate::partitioning::{State, Token};

const MAX_ENTRIES: usize = 48;

const OVERREACH: Refusal = Refusal::Crowded("a call relinks or keeps a block that a call far beneath it points to");

#[derive(Clone, Copy, Debug)]
pub enum Stop {
    Learnt,
    /// The policy does not suit the recursion.
    Crowded(&'static str),
    Unfit(&'static str),
}

struct Entry {
    function: FuncId,
    /// It has one graph.
    state: State,
    exits: State,
    widenings: [Cycle; 2],
    /// For each stub, the pointers that have led there.
    edges: Vec<HashSet<Edge>>,
    /// The [pointed roots](calls::Needs::pointed_roots) that its calls, or those beneath them, are not shown.
    concealed: BTreeSet<Base>,
    /// The entries whose runs have used its exits.
    users: BTreeSet<usize>,
    failures: u64,
}

/// One case of a call, with the history of its caller and the entry that holds it.
pub struct Case(Vec<Token>, Division, usize);

pub struct Table {
    /// How deep the stack is beneath all its calls.
    position: u32,
    /// The same beneath the calls of its first function that were followed before. Their locals are suspended too.
    floor: u32,
    pub lessons: Lessons,
    readers: HashSet<FuncId>,
    entries: Vec<Entry>,
    due: BTreeSet<usize>,
    current: Option<usize>,
    /// Those of all its runs, on the objects that are outside the graph and outlast them.
    effects: Effects,
    /// The roots that no call is shown.
    hidden: BTreeSet<Base>,
    /// That of the widest cut of its outermost call.
    width: usize,
    dead: DeadVariables,
    pub stop: Option<Stop>,
}

impl Table {
    pub fn new(stack: &CallStack, function: FuncId, lessons: Lessons) -> Table {
        let (position, floor) = (stack.depth(), stack.beneath(function));
        let (readers, entries, due, current, effects, hidden, width, dead, stop) = Default::default();
        Table { position, floor, lessons, readers, entries, due, current, effects, hidden, width, dead, stop }
    }

    pub fn note_use(&mut self, function: FuncId, only_reads: bool) {
        self.readers.extend(only_reads.then_some(function));
    }

    fn running(&self) -> usize {
        self.current.expect("an entry is being run")
    }

    fn only_reads(&self, function: FuncId) -> bool {
        self.readers.contains(&function) && !self.lessons.keepers.contains(&function)
    }

    /// Whether the current run may have blocks on loan, beside its own.
    pub fn lends(&self) -> bool {
        self.lessons.policy().radius.is_some()
    }

    /// What was found so far does not hold if there is a new lesson.
    fn restart_if(&mut self, has_learnt: bool) {
        if has_learnt {
            self.stop = Some(Stop::Learnt);
        }
    }

    /// A statement has written to a lent block: to a field, or else in any way.
    pub fn note_borrowed_write(&mut self, field: Option<Field>) {
        let Some(field) = field else { return self.refuse(OVERREACH) };
        let is_new = !self.lessons.needs.fields.contains(&field);
        self.lessons.needs.fields.extend(is_new.then_some(field));
        self.restart_if(is_new);
    }

    fn note_slopes(&mut self, slopes: Vec<i128>) {
        for slope in [slopes.iter().min(), slopes.iter().max()].into_iter().flatten() {
            let is_new = self.lessons.needs.quantities.learn_slope(*slope);
            self.restart_if(is_new);
        }
    }

    fn call(&self, Control { cx, stack, .. }: &mut Control, callsite: Callsite) -> Call<'_> {
        let (parameters, result) = shaped::ports(cx, stack, callsite, self.position);
        Call {
            parameters,
            result,
            suspended: stack.variables_above(cx, self.floor),
            only_reads: self.only_reads(callsite.function),
            radius: self.lessons.policy().radius,
            needs: &self.lessons.needs,
        }
    }

    fn refuse(&mut self, refusal: Refusal) {
        match refusal {
            Refusal::Unreachable => {}
            Refusal::Kept => self.refuse(OVERREACH),
            Refusal::Crowded(cause) => _ = self.stop.get_or_insert(Stop::Crowded(cause)),
            Refusal::Unfit(cause) => _ = self.stop.get_or_insert(Stop::Unfit(cause)),
            Refusal::Stub(index) => {
                let entry = &self.entries[self.running()];
                self.lessons.needs.edges.extend(&entry.edges[index]);
                self.restart_if(true);
            }
        }
    }

    /// Lets the entries hold the calls of a state.
    pub fn admit(&mut self, control: &mut Control, callsite: Callsite, state: State) -> Vec<Case> {
        // The outermost caller keeps all, as it may still hold blocks at its `exit`.
        let dead = self.current.map_or(Vec::new(), |_| self.dead.during(&control.cx, &control.stack, callsite));
        let mut cases = Vec::new();
        for partition in state {
            if self.stop.is_some() {
                break;
            }
            let call = self.call(control, callsite);
            let divisions = calls::divide(partition.memory, &mut control.cx, &call, &dead);
            for division in divisions.map_err(|refusal| self.refuse(refusal)).unwrap_or_default() {
                self.measure(&control.cx, &division);
                let index = self.entry_for(control, callsite.function, &division);
                cases.push(Case(partition.history.clone(), division, index));
            }
        }
        self.show_touched(&control.cx);
        cases
    }

    fn measure(&mut self, cx: &Context, division: &Division) {
        if self.current.is_none() {
            self.width = self.width.max(division.width());
        } else if division.width() > self.width + self.lessons.policy().slack {
            self.refuse(Refusal::TOO_WIDE);
        }
        self.note_classes(cx, &division.entry);
    }

    fn note_classes(&mut self, cx: &Context, memory: &Memory) {
        let is_new = self.lessons.needs.quantities.learn_classes(cx, memory);
        self.restart_if(is_new);
    }

    fn entry_for(&mut self, control: &mut Control, function: FuncId, division: &Division) -> usize {
        let (state, cx) = (State::new(Vec::new(), division.entry.clone()), &mut control.cx);
        let (mut concealed, hidden): (BTreeSet<Base>, BTreeSet<Base>) =
            division.hidden.iter().partition(|own| self.lessons.needs.pointed_roots.contains(*own));
        concealed.extend(self.current.iter().flat_map(|&own| &self.entries[own].concealed));
        let is_alike = |own: &Entry| own.function == function && own.concealed == concealed;
        let holding = self.entries.iter().position(|own| is_alike(own) && own.state.includes(cx, &state));
        let mut widened = |allowed| {
            let mut takes = |own: &mut Entry| own.state.widen_like(cx, state.clone(), &own.widenings[0], allowed);
            self.entries.iter_mut().position(|own| is_alike(own) && takes(own))
        };
        let index = holding.or_else(|| widened(Weakening::Right)).or_else(|| widened(Weakening::Both));
        let index = index.unwrap_or_else(|| {
            let widenings = self.widenings(control, function, &division.entry);
            let (exits, users, edges) = (State::default(), BTreeSet::new(), vec![HashSet::new(); division.edges.len()]);
            self.entries.push(Entry { function, state, exits, widenings, edges, concealed, users, failures: 0 });
            self.entries.len() - 1
        });
        if self.entries.len() > MAX_ENTRIES {
            self.refuse(Refusal::Crowded("it is entered with ever new graphs"));
        }
        let entry = &mut self.entries[index];
        entry.edges.iter_mut().zip(&division.edges).for_each(|(all, own)| all.extend(own));
        entry.users.extend(self.current);
        self.due.extend(holding.is_none().then_some(index));
        self.hidden.extend(hidden);
        index
    }

    /// Those of a new entry and of its exits.
    fn widenings(&self, control: &mut Control, function: FuncId, entry: &Memory) -> [Cycle; 2] {
        let level = control.stack.calls_beneath(function, self.position);
        let guesses = hull::guesses(&mut control.cx, function, level, &[entry], None);
        [(); 2].map(|()| strides(&mut control.cx, &control.settings, guesses.clone()))
    }

    /// The state in which some calls return, by the exits so far.
    pub fn answer(&mut self, control: &mut Control, callsite: Callsite, cases: Vec<Case>) -> State {
        let (call, cx) = (self.call(control, callsite), &mut control.cx);
        let (mut all, mut refusals) = (State::default(), Vec::new());
        for Case(history, division, index) in cases.iter().filter(|_| self.stop.is_none()) {
            let Entry { exits, concealed, .. } = &self.entries[*index];
            let written = self.effects.written().filter(|own| !concealed.contains(own)).collect();
            for exit in exits.partitions() {
                match calls::unite(division, cx, &call, &exit.memory, &written) {
                    Ok(memory) => all.add(cx, State::new(history.clone(), memory)),
                    Err(refusal) => refusals.push(refusal),
                }
            }
        }
        if self.only_reads(callsite.function) && refusals.iter().any(|own| matches!(own, Refusal::Kept)) {
            self.lessons.keepers.insert(callsite.function);
            self.restart_if(true);
        }
        refusals.into_iter().for_each(|refusal| self.refuse(refusal));
        all
    }

    /// Tells the code around a call what that may have done.
    pub fn replay(&self, cx: &mut Context) {
        let mut effects = self.effects.clone();
        self.current.iter().for_each(|&own| effects.retain(|base| !self.entries[own].concealed.contains(&base)));
        shaped::replay(cx, &effects);
    }

    /// Takes in what a run from an entry has returned and done.
    fn end(&mut self, control: &mut Control, index: usize, Outcome { exits, mut effects, failures }: Outcome) {
        let Control { cx, stack, .. } = control;
        let stubs = Vec::from_iter(effects.touched().filter_map(|base| calls::stub_index(cx, base)));
        stubs.into_iter().for_each(|stub| self.refuse(Refusal::Stub(stub)));
        shaped::keep_lasting(&mut effects, cx, stack, self.position);
        for base in effects.written() {
            let is_new = self.lessons.needs.quantities.learn_write(cx, base);
            self.restart_if(is_new);
        }
        exits.partitions().for_each(|own| self.note_classes(cx, &own.memory));
        if effects.written().any(|base| !self.effects.written.contains_key(&base)) {
            self.due.extend(self.entries.iter().flat_map(|own| &own.users));
        }
        self.effects.merge(&effects);
        self.show_touched(cx);
        let revealed = Vec::from_iter(self.entries[index].concealed.intersection(&effects.touched).copied());
        self.restart_if(!revealed.is_empty());
        self.lessons.needs.roots.extend(revealed);
        let entry = &mut self.entries[index];
        entry.failures = failures;
        if self.stop.is_none() && !entry.exits.includes(cx, &exits) {
            entry.exits.merge(cx, exits, MergeKind::Widen(&entry.widenings[1]));
            self.due.extend(&entry.users);
        }
        let losses = |state: &State| state.partitions().map(|own| Heap::of(&own.memory).losses().len()).max();
        if effects.sees_all || losses(&entry.exits) > losses(&entry.state) {
            self.refuse(Refusal::Unfit(if effects.sees_all { "it starts a thread" } else { "a shape is lost in it" }));
        }
        tracing::debug!(target: "sextant::recursion", index, exits = self.entries[index].exits.len(), failures, "`{}` is run", cx.program[self.entries[index].function].name);
    }

    /// A root that was hidden and is looked at must be shown.
    fn show_touched(&mut self, cx: &Context) {
        let touched = Vec::from_iter(self.hidden.intersection(&self.effects.touched).copied());
        self.restart_if(!touched.is_empty());
        for base in touched {
            let needs = &mut self.lessons.needs;
            let has_address = cx.bases[base].variable().is_some_and(|own| cx.program[own].is_address_taken);
            if has_address { &mut needs.pointed_roots } else { &mut needs.roots }.insert(base);
        }
    }
}

impl Fixpoints for Table {
    fn of(recursions: &mut Recursions) -> &mut Table {
        recursions.tabulation.table.as_mut().expect("a table is being made")
    }

    /// The latest entry that is due. Its callers wait for it.
    fn next(&mut self, _: &mut Context) -> Option<(FuncId, State)> {
        self.current = self.due.pop_last().filter(|_| self.stop.is_none());
        self.current.map(|index| (self.entries[index].function, self.entries[index].state.clone()))
    }

    fn open(&mut self, control: &mut Control, callsite: Callsite, cycle: &Cycle, state: &mut State) {
        let (call, cx) = (self.call(control, callsite), &mut control.cx);
        state.retain(|memory| memory.open(cx, cycle).and_then(|()| calls::begin(memory, cx, &call)));
        calls::hasten(cx, &call, &self.entries[self.running()].widenings[1].widening);
        Shapes::of_mut(cx).is_lending = call.only_reads;
    }

    fn take_in(&mut self, control: &mut Control, callsite: Callsite, mut outcome: Outcome) {
        outcome.exits.rewrite(&mut control.cx, |_| None);
        let (call, cx, mut slopes) = (self.call(control, callsite), &mut control.cx, Vec::new());
        let before = cx.findings.failures;
        outcome.exits.retain(|memory| calls::finish(memory, cx, &call).map(|own| slopes.extend(own)));
        self.note_slopes(slopes);
        outcome.exits.summarize(cx);
        outcome.failures += cx.findings.failures - before;
        Shapes::of_mut(cx).is_lending = false;
        self.end(control, self.running(), outcome);
    }

    fn failures(&self) -> u64 {
        self.entries.iter().map(|own| own.failures).sum()
    }

    fn repeat_all(&mut self) {
        self.due.extend(0..self.entries.len());
    }

    fn give_up(&mut self, _: &mut Context, cause: &'static str) {
        self.refuse(Refusal::Unfit(cause));
    }
}
