//! Runs a program on a hierarchy and on sampled runs together, and checks the laws at each step.

use std::collections::HashMap;

use fastrand::Rng;
use sextant_channels::{
    Cycle, Facts, MergeKind, Network, Order, Reach, Role, Shared, Sort, Terms, Traits, Var, Widening,
};

use super::concrete::Run;
use super::containment::{Judge, Verdict, admits};
use super::program::{Expr, Program, Settings, Stmt, Test};
use super::terms::Builder;

const RUNS: usize = 24;
/// The runs that are kept from the head of a loop.
const HEAD_RUNS: usize = 96;
/// No widening of these few variables needs nearly as many passes.
const MAX_PASSES: u32 = 400;
const DESCENTS: u32 = 3;

/// A state, unless it is empty, and some runs that it must contain.
#[derive(Clone)]
struct Flow {
    state: Option<Network>,
    runs: Vec<Run>,
}

/// What each assignment gave its variable.
#[derive(Default)]
pub struct Ranges(HashMap<*const Stmt, Facts>);

impl Ranges {
    pub fn improves_on(&self, other: &Ranges) -> bool {
        self.0.iter().any(|(at, own)| other.0.get(at).is_some_and(|plain| plain.includes(own) && plain != own))
    }
}

struct Driver<'a> {
    settings: &'a Settings,
    shared: &'a Shared,
    judge: Judge<'a>,
    ranges: Ranges,
    loop_depth: u32,
}

pub fn run(program: &Program, top: &Network, seed: u64) -> Verdict<Ranges> {
    let (settings, mut random) = (&program.settings, Rng::with_seed(seed));
    let shared = &Shared::new(settings.max_ticks);
    for &var in &program.variables {
        let traits = Traits {
            class: Some(u32::from(var.sort == Sort::Int)),
            is_pinned: settings.pins_packs,
            selector: program.selectors.contains(&var).then_some(0),
            trees: [0].into_iter().collect(),
            role: [Role::Counter, Role::Limit].get(var.id as usize / 2).map(|&role| (0, role)),
            locality: var.id,
            is_single: true,
            is_suspect: true,
            ..Traits::default()
        };
        shared.declare(var, traits);
    }
    let runs = (0..RUNS).map(|_| Run::new(program.variables.len(), Rng::with_seed(random.u64(..)))).collect();
    let judge = Judge { variables: &program.variables, shared, random };
    let mut driver = Driver { settings, shared, judge, ranges: Ranges::default(), loop_depth: 0 };
    driver.block(&program.body, Flow { state: Some(top.clone()), runs })?;
    Ok(driver.ranges)
}

impl Flow {
    fn without_runs(state: &Network) -> Flow {
        Flow { state: Some(state.clone()), runs: Vec::new() }
    }

    fn order(&mut self, order: impl FnOnce(&mut Network) -> Reach) {
        self.state = self.state.take().and_then(|mut state| order(&mut state).ok().map(|()| state));
    }
}

impl<'a> Driver<'a> {
    fn check(&mut self, state: Option<&Network>, runs: &[Run], place: impl FnOnce() -> String) -> Verdict {
        self.judge.contains(state, runs).map_err(|law| format!("{}: {law}", place()))
    }

    fn builder<'b>(&self, state: &'b mut Network) -> Builder<'b>
    where
        'a: 'b,
    {
        Builder { state, terms: Terms::default(), shared: self.shared, settings: self.settings }
    }

    fn block(&mut self, body: &[Stmt], flow: Flow) -> Verdict<Flow> {
        body.iter().try_fold(flow, |flow, statement| self.statement(statement, flow))
    }

    fn statement(&mut self, statement: &Stmt, mut flow: Flow) -> Verdict<Flow> {
        let (shared, mut assigned) = (self.shared, None);
        match statement {
            Stmt::Assume(test) => return self.split(test, flow).map(|[holding, _]| holding),
            Stmt::While(test, body) => return self.repeat(test, body, flow),
            Stmt::If(test, yes, no) => {
                let [holding, failing] = self.split(test, flow)?;
                let arms = [self.block(yes, holding)?, self.block(no, failing)?];
                return self.join(arms).map_err(|law| format!("at the end of `if {test}`, {law}"));
            }
            Stmt::Assign(var, value) => {
                flow.order(|state| self.assign(state, *var, value).map(|facts| assigned = Some((*var, facts))));
            }
            Stmt::Forget(var) => flow.order(|state| state.order(&Order::Forget(*var), &Terms::default(), shared)),
            Stmt::Tick => flow.order(|state| state.order(&Order::Tick, &Terms::default(), shared)),
        }
        flow.runs.retain_mut(|run| run.execute(statement, self.settings).is_some());
        if let Some(((var, facts), state)) = assigned.zip(flow.state.as_ref()).filter(|_| !flow.runs.is_empty()) {
            if let Some(run) = flow.runs.iter().find(|run| !admits(&facts, run.value(var))) {
                return Err(format!("the value of `{statement}` is in {facts}, but a run has {:?}", run.values));
            }
            self.ranges.0.insert(statement, state.view(shared).variable(var));
        }
        self.check(flow.state.as_ref(), &flow.runs, || format!("after `{statement}`"))?;
        Ok(flow)
    }

    /// Gives what the input channel said of the value.
    fn assign(&self, state: &mut Network, var: Var, value: &Expr) -> Reach<Facts> {
        let mut builder = self.builder(state);
        let mut term = builder.term(value, var.sort)?;
        if var.sort == Sort::Int {
            term = builder.wrap(term, var.limits);
        }
        let facts = if self.settings.sharpens { builder.sharp(term) } else { builder.facts(term) };
        builder.state.assign(var, term, &builder.terms, self.shared).map(|()| facts)
    }

    /// Where a test holds, and where it fails.
    fn split(&mut self, test: &Test, flow: Flow) -> Verdict<[Flow; 2]> {
        let mut sides = [0, 1].map(|_| Flow { state: None, runs: Vec::new() });
        for mut run in flow.runs {
            if let Some(holds) = run.holds(test, self.settings) {
                sides[usize::from(!holds)].runs.push(run);
            }
        }
        if let Some(Ok(states)) = flow.state.clone().map(|mut state| self.outcomes(test, &mut state)) {
            sides.iter_mut().zip(states).for_each(|(side, state)| side.state = state);
        }
        for (side, holds) in sides.iter().zip([true, false]) {
            self.check(side.state.as_ref(), &side.runs, || format!("where `{test}` is {holds}"))?;
            if let Some((before, after)) = flow.state.as_ref().zip(side.state.as_ref()) {
                self.narrowing(before, after, &side.runs).map_err(|law| format!("at `{test}`, {law}"))?;
            }
        }
        Ok(sides)
    }

    fn outcomes(&self, test: &Test, state: &mut Network) -> Reach<[Option<Network>; 2]> {
        let mut builder = self.builder(state);
        let comparison = builder.comparison(test)?;
        if let [Expr::Var(var), Expr::Range(_, bound)] = test.operands {
            self.shared.note_threshold(Some(var), bound);
        }
        let decided = builder.facts(comparison).range().as_exact();
        if decided.is_some() && self.loop_depth > 0 {
            builder.state.order(&Order::Decided(comparison), &builder.terms, self.shared)?;
        }
        Ok([true, false].map(|holds| {
            let mut own = builder.state.clone();
            let is_reached = decided.map_or_else(
                || own.test(comparison, holds, &builder.terms, self.shared).is_ok(),
                |truth| holds == (truth == 1),
            );
            is_reached.then_some(own)
        }))
    }

    /// `runs` are in both states.
    fn narrowing(&mut self, left: &Network, right: &Network, runs: &[Run]) -> Verdict {
        if runs.is_empty() {
            return Ok(());
        }
        let narrowed = left.merge(right, MergeKind::Narrow, self.shared).ok();
        self.check(narrowed.as_ref(), runs, || "after a narrowing".into())
    }

    fn join(&mut self, [left, right]: [Flow; 2]) -> Verdict<Flow> {
        let runs = [&left.runs[..], &right.runs].concat();
        let (Some(first), Some(second)) = (&left.state, &right.state) else {
            return Ok(Flow { state: left.state.or(right.state), runs });
        };
        let state = first.merge(second, MergeKind::Join, self.shared).ok();
        self.check(state.as_ref(), &runs, || "after the join".into())?;
        if let Some(joined) = state.as_ref().filter(|_| !runs.is_empty()) {
            let widened = first.merge(second, MergeKind::Widen(&self.cycle()), self.shared).ok();
            self.check(widened.as_ref(), &runs, || "after a widening".into())?;
            self.narrowing(joined, first, &left.runs)?;
            for (outer, inner, runs) in
                [(first, second, &right.runs), (second, first, &left.runs), (first, joined, &runs)]
            {
                if !inner.includes(inner, self.shared) {
                    return Err("a state does not include itself".into());
                }
                if outer.includes(inner, self.shared) {
                    self.check(Some(outer), runs, || "in a state that claims to include another".into())?;
                }
            }
        }
        Ok(Flow { state, runs })
    }

    fn cycle(&self) -> Cycle {
        Cycle::new(self.shared.unique(), Widening::new(self.settings.widening_delay, &[]))
    }

    fn repeat(&mut self, test: &Test, body: &[Stmt], entry: Flow) -> Verdict<Flow> {
        let Some(state) = &entry.state else { return Ok(entry) };
        self.shared.enter_loop();
        self.loop_depth += 1;
        let search = Search { test, body, cycle: self.cycle(), entry: state };
        let stable = self.ascend(&search, state.clone())?;
        let runs = self.head_runs(test, body, &entry.runs);
        self.check(Some(&stable), &runs, || format!("in the widened invariant of `while {test}`"))?;
        let invariant = self.descend(&search, stable)?;
        self.check(Some(&invariant), &runs, || format!("in the narrowed invariant of `while {test}`"))?;
        let [_, mut exit] = self.pass(&search, Flow { state: Some(invariant), runs })?;
        self.loop_depth -= 1;
        self.shared.leave_loop();
        exit.runs.truncate(RUNS);
        Ok(exit)
    }

    /// The last visit of each run to the head of a loop, and a sample of the earlier ones.
    fn head_runs(&mut self, test: &Test, body: &[Stmt], entry: &[Run]) -> Vec<Run> {
        let (mut last, mut earlier) = (Vec::new(), Vec::new());
        for mut run in entry.iter().take(RUNS).cloned() {
            let mut at_head = run.clone();
            while run.holds(test, self.settings) == Some(true) && run.iterate(body, self.settings).is_some() {
                earlier.push(std::mem::replace(&mut at_head, run.fork()));
            }
            last.push(at_head);
        }
        self.judge.random.shuffle(&mut earlier);
        // The extremes are the runs that test a bound.
        for index in 0..entry.first().map_or(0, |run| run.values.len()) {
            let order = |a: &&Run, b: &&Run| a.values[index].total_cmp(&b.values[index]);
            last.extend([earlier.iter().min_by(order), earlier.iter().max_by(order)].into_iter().flatten().cloned());
        }
        last.into_iter().chain(earlier).take(HEAD_RUNS).collect()
    }

    /// What comes back to the head, and what leaves the loop.
    fn pass(&mut self, search: &Search, mut head: Flow) -> Verdict<[Flow; 2]> {
        let Search { test, body, cycle, .. } = search;
        head.order(|state| state.order(&Order::Open(cycle), &Terms::default(), self.shared));
        self.check(head.state.as_ref(), &head.runs, || format!("after opening `while {test}`"))?;
        let [inside, exit] = self.split(test, head)?;
        let mut back = self.block(body, inside)?;
        cycle.forget_steps();
        if self.settings.has_guesses {
            back.order(|state| state.close(cycle, self.shared));
            self.check(back.state.as_ref(), &back.runs, || format!("after closing `while {test}`"))?;
        }
        Ok([back, exit])
    }

    fn next(&mut self, search: &Search, head: &Network) -> Verdict<Option<Network>> {
        self.pass(search, Flow::without_runs(head)).map(|[back, _]| back.state)
    }

    fn guessed(&self, search: &Search, head: Network, is_descending: bool) -> Network {
        let mut guessed = head.clone();
        let is_made = self.settings.has_guesses && guessed.guess(&search.cycle, is_descending, self.shared).is_ok();
        if is_made { guessed } else { head }
    }

    fn ascend(&mut self, search: &Search, mut head: Network) -> Verdict<Network> {
        let widen = |head: &Network, next: &Network, shared| {
            head.merge(next, MergeKind::Widen(&search.cycle), shared).map_err(|_| "a widening is empty".to_owned())
        };
        for _ in 0..MAX_PASSES {
            head = match self.next(search, &head)?.filter(|back| !head.includes(back, self.shared)) {
                Some(back) => self.guessed(search, widen(&head, &back, self.shared)?, false),
                None if head.includes(search.entry, self.shared) => return Ok(head),
                None => {
                    search.cycle.forget_steps();
                    widen(&head, search.entry, self.shared)?
                }
            };
        }
        Err(format!("`while {}` is not stable after {MAX_PASSES} passes", search.test))
    }

    /// As in the iterator, a narrowed candidate is kept only if it passes the post-fixpoint test.
    fn descend(&mut self, search: &Search, mut stable: Network) -> Verdict<Network> {
        let (shared, mut back) = (self.shared, self.next(search, &stable)?);
        for _ in 0..DESCENTS {
            let Some(next) = back.and_then(|back| search.entry.merge(&back, MergeKind::Join, shared).ok()) else {
                break;
            };
            let Ok(narrowed) = stable.merge(&next, MergeKind::Narrow, shared) else { break };
            let head = self.guessed(search, narrowed, true);
            back = self.next(search, &head)?;
            if !back.iter().chain([search.entry]).all(|state| head.includes(state, shared)) {
                break;
            }
            stable = head;
        }
        Ok(stable)
    }
}

struct Search<'a> {
    test: &'a Test,
    body: &'a [Stmt],
    cycle: Cycle,
    entry: &'a Network,
}
