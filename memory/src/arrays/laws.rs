//! The laws of the facts about arrays, on random writes that are made abstractly and concretely side by side.
//!
//! - After every write, foreign write and merge, each fact is true of every run, and so is what a read gives.
//! - Inclusion is reflexive, and a state that includes another holds its runs.
//! - A join and a widening hold the runs of both sides, and a narrowing those of the smaller one.
//! - A sequence of widenings ends.

use std::collections::BTreeSet;

use fastrand::Rng;
use sextant_channels::value::IntRange;
use sextant_channels::{Cycle, Facts, MergeKind, Shared, Traits, Widening};
use sextant_domains::Selection;
use sextant_ir::{Program, Scalar, Stmt, StmtKind, VarId};

use super::marks;
use crate::cells::reader::Reader;
use crate::context::Context;
use crate::context::settings::{Packing, Settings};
use crate::evaluation::expressions;
use crate::foreign;
use crate::objects::base::Base;
use crate::objects::block::{Key, Segment};
use crate::objects::grid::Grid;
use crate::objects::location::{Access, Location};
use crate::state::Memory;
use crate::state::machine::Machine;
use crate::state::value::Value;

const LENGTH: usize = 10;
const ARRAYS: [&str; 3] = ["text", "table", "window"];
const VALUES: [i128; 3] = [0, 5, 7];
/// The steps of the index follow the stores.
const STORES: usize = ARRAYS.len() * VALUES.len();
const PROGRAMS: u64 = 150;
const MAX_RUNS: usize = 24;
const MAX_WIDENINGS: usize = 200;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Run {
    index: usize,
    arrays: [[Option<i128>; LENGTH]; 3],
}

#[derive(Clone)]
struct State {
    memory: Memory,
    runs: BTreeSet<Run>,
}

struct Trial<'p> {
    cx: Context<'p>,
    statements: &'p [Stmt],
    rng: Rng,
    /// How often a state has had each of the five facts.
    met: [u32; 5],
}

fn program() -> Program {
    let stores = ARRAYS.iter().flat_map(|array| VALUES.map(|value| format!("{array}[i] = {value};")));
    let text = format!(
        "int i, table[{LENGTH}]; short window[{LENGTH}];
        void f(void) {{ unsigned char text[{LENGTH}]; {} i = i + 1; i = 0; }}",
        stores.collect::<String>()
    );
    let file = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
    std::fs::write(&file, text).unwrap();
    let options = sextant_frontend::Options { sources: vec![file.path().into()], ..Default::default() };
    sextant_frontend::load(&options).unwrap().program
}

impl<'p> Trial<'p> {
    fn new(program: &'p Program, seed: u64) -> Trial<'p> {
        let traits = |variable: &sextant_ir::Variable| Traits {
            class: (variable.name == "i").then_some(0),
            is_subtracted: variable.name == "window",
            ..Traits::default()
        };
        let packing = Packing { variables: program.variables.iter().map(traits).collect(), ..Packing::default() };
        let settings = Settings {
            has_segments: true,
            has_strings: true,
            has_totals: true,
            weak_update_cells: [2, 64][seed as usize % 2],
            packing,
            ..Settings::default()
        };
        let mut cx = Context::new(program, settings, Shared::new(None));
        (cx.findings.is_recording, cx.pass.fixpoint_depth) = (false, 1);
        let all = &program.functions.iter().find_map(|function| function.body.as_ref()).unwrap().block.statements;
        let first = all.iter().position(|own| matches!(own.kind, StmtKind::Assign { .. })).unwrap();
        Trial { cx, statements: &all[first..], rng: Rng::with_seed(seed), met: [0; 5] }
    }

    fn start(&mut self) -> State {
        let memory = Memory::at_start(&mut self.cx, Selection::default().assemble(None, false));
        State {
            memory,
            runs: [Run { index: 0, arrays: [[None; LENGTH], [Some(0); LENGTH], [Some(0); LENGTH]] }].into(),
        }
    }

    fn variable(&self, name: &str) -> (Base, Scalar) {
        let index = self.cx.program.variables.iter().position(|variable| variable.name == name).unwrap();
        let base = self.cx.bases.of_variable(VarId(index as u32));
        (base, self.cx.bases.clone().layout(self.cx.program, base).leaf(0, u64::MAX).unwrap().ty)
    }

    /// Carries out a statement. A store drops the runs whose index is out of bounds, and none is made if all are.
    fn step(&mut self, state: &mut State, statement: usize) {
        let step = |mut run: Run| {
            match statement.checked_sub(STORES) {
                None => {
                    *run.arrays[statement / VALUES.len()].get_mut(run.index)? = Some(VALUES[statement % VALUES.len()])
                }
                Some(0) => run.index += 1,
                Some(_) => run.index = 0,
            }
            Some(run)
        };
        let runs: BTreeSet<Run> = state.runs.iter().cloned().filter_map(step).collect();
        if let (StmtKind::Assign { place, value, .. }, false) = (&self.statements[statement].kind, runs.is_empty()) {
            state.memory.assign(&mut self.cx, place, value, false).expect("some run survives");
            state.runs = runs;
            self.check(&state.memory, &state.runs);
        }
    }

    fn foreign_write(&mut self, state: &mut State) {
        let (array, element, value) = (self.rng.usize(..3), self.rng.usize(..LENGTH), VALUES[self.rng.usize(..3)]);
        let (base, ty) = self.variable(ARRAYS[array]);
        let m = &mut Machine::new(&mut state.memory, &mut self.cx);
        let datum = Value::from(m.int(value)).into();
        foreign::write(m, base, &Grid::at(element as u64 * u64::from(ty.bits())), ty, datum).unwrap();
        for mut run in state.runs.clone() {
            run.arrays[array][element] = Some(value);
            state.runs.insert(run);
        }
        self.check(&state.memory, &state.runs);
    }

    /// Mostly what fills arrays: some stores, and then a step of the index.
    fn body(&mut self) -> Vec<usize> {
        let mut body: Vec<usize> = (0..self.rng.usize(1..4)).map(|_| self.rng.usize(..STORES)).collect();
        body.push(STORES);
        body.extend((0..self.rng.usize(..2)).map(|_| self.rng.usize(..STORES + 2)));
        body
    }

    fn after(&mut self, state: &State, body: &[usize]) -> State {
        let mut state = state.clone();
        body.iter().for_each(|&statement| self.step(&mut state, statement));
        state
    }

    fn merged(&mut self, left: &State, right: &State, kind: MergeKind) -> State {
        let memory = left.memory.clone().merge(&mut self.cx, right.memory.clone(), kind).expect("both have runs");
        let mut runs: Vec<Run> = left.runs.union(&right.runs).cloned().collect();
        self.check(&memory, &runs);
        assert!(memory.includes(&mut self.cx, &memory));
        self.rng.shuffle(&mut runs);
        State { memory, runs: runs.into_iter().take(MAX_RUNS).collect() }
    }

    fn invariant(&mut self, entry: &State, body: &[usize]) -> State {
        let (cycle, mut head) = (Cycle::new(self.rng.u64(..), Widening::new(self.rng.u32(..3), &[])), entry.clone());
        for _ in 0..MAX_WIDENINGS {
            let back = self.after(&head, body);
            if head.memory.includes(&mut self.cx, &back.memory) {
                self.check(&head.memory, &back.runs);
                let next = self.merged(entry, &back, MergeKind::Join);
                let narrowed = head.memory.clone().merge(&mut self.cx, next.memory, MergeKind::Narrow).unwrap();
                self.check(&narrowed, back.runs.iter().chain(&entry.runs));
                return head;
            }
            head = self.merged(&head, &back, MergeKind::Widen(&cycle));
        }
        panic!("the widenings do not end for {body:?}");
    }

    fn check<'r>(&mut self, memory: &Memory, runs: impl IntoIterator<Item = &'r Run>) {
        let (index, index_type) = self.variable("i");
        for run in runs {
            // What the facts say at the run's own index is more than their ranges do.
            let mut memory = memory.clone();
            let m = &mut Machine::new(&mut memory, &mut self.cx);
            let own = Location::start(index).read(m, index_type).unwrap().value.unwrap().term;
            m.guard(own, &Facts::int(run.index as i128)).expect("the index is in its range");
            (0..ARRAYS.len()).for_each(|array| self.check_array(&mut memory, run, array));
        }
    }

    fn check_array(&mut self, memory: &mut Memory, run: &Run, array: usize) {
        let ((base, ty), elements) = (self.variable(ARRAYS[array]), &run.arrays[array]);
        let m = &mut Machine::new(memory, &mut self.cx);
        let mut mark = |m: &mut Machine, fact: usize, key| {
            let range = marks::mark(m, base, key).map(|term| m.sharp(term).range());
            range.inspect(|_| self.met[fact] += 1)
        };
        let first_that = |test: &dyn Fn(Option<i128>) -> bool| elements.iter().take_while(|own| !test(**own)).count();
        if let Some(total) = mark(m, 0, Key::Total(0, None)) {
            assert!(total.contains(elements.iter().flatten().sum()), "{total} for {elements:?}");
        }
        if let Some(filled) = mark(m, 1, Key::Filled(0)) {
            let content = m.memory.block(m.cx, base).get(Key::Prefix(0), ty).unwrap().clone();
            let stored = crate::cells::stored::Stored::recall(m, &content, true);
            let values = stored.into_datum(m, ty).value.map_or(IntRange::EMPTY, |value| m.facts(value.term).range());
            let length = first_that(&|own| !own.is_some_and(|value| values.contains(value)));
            assert!(filled.lo <= length as i128, "{filled} of {values} for {elements:?}");
        }
        if let Some(front) = mark(m, 4, Key::Swept(0, Segment::Front)) {
            let content = m.memory.block(m.cx, base).get(Key::Sweep(0, Segment::Front), ty).cloned();
            let value =
                content.and_then(|own| crate::cells::stored::Stored::recall(m, &own, true).into_datum(m, ty).value);
            let values = value.map_or(IntRange::EMPTY, |value| m.facts(value.term).range());
            let length = first_that(&|own| own.is_some_and(|value| !values.contains(value)));
            assert!(front.lo <= length as i128, "{front} of {values} for {elements:?}");
        }
        if let Some(written) = mark(m, 2, Key::Written) {
            assert!(written.lo <= first_that(&|own| own.is_none()) as i128, "{written} for {elements:?}");
        }
        if let Some(end) = mark(m, 3, Key::Terminator) {
            let length = first_that(&|own| own.is_none_or(|byte| byte == 0));
            assert!(elements.get(length) == Some(&Some(0)) && end.contains(length as i128), "{end} for {elements:?}");
        }
        if let Some(zero) = marks::mark(m, base, Key::Sentinel).map(|term| m.sharp(term).range()) {
            let is_there = (0..).zip(elements).any(|(at, byte)| *byte == Some(0) && zero.contains(at));
            assert!(is_there, "{zero} for {elements:?}");
        }
        let (Some(&element), StmtKind::Assign { place, .. }) =
            (elements.get(run.index), &self.statements[array * VALUES.len()].kind)
        else {
            return;
        };
        let location = expressions::locate(m, place, ty.bits().into(), Access::Read).expect("the index is valid");
        let cells = Reader::of(m, base).stored_at(run.index as u64 * u64::from(ty.bits()), ty).into_datum(m, ty);
        for datum in [cells, location.read(m, ty).expect("the run goes on")] {
            let range = datum.value.map_or(IntRange::EMPTY, |value| m.facts(value.term).range());
            assert!(element.map_or(datum.maybe_unwritten, |value| range.contains(value)), "{range} for {elements:?}");
        }
    }
}

#[test]
fn facts_hold_of_every_run_and_widenings_end() {
    let (program, mut met) = (program(), [0; 5]);
    for seed in 0..PROGRAMS {
        let trial = &mut Trial::new(&program, seed);
        let mut state = trial.start();
        if seed % 3 == 0 {
            trial.cx.pass.swept = ARRAYS.iter().map(|name| trial.variable(name).0).collect();
        }
        for _ in 0..4 {
            let body = trial.body();
            match trial.rng.u32(..5) {
                0 => state = trial.after(&state, &body),
                1 => trial.foreign_write(&mut state),
                2 => {
                    let other = trial.after(&state, &body);
                    state = trial.merged(&state, &other, MergeKind::Join);
                }
                _ => {
                    trial.cx.pass.fixpoint_depth += 1;
                    state = trial.invariant(&state, &body);
                    trial.cx.pass.fixpoint_depth -= 1;
                }
            }
        }
        met = [0, 1, 2, 3, 4].map(|fact| met[fact] + trial.met[fact]);
    }
    assert!(met.iter().all(|&count| count > 100), "the programs exercise each fact: {met:?}");
}
