//! The search: runs on fresh inputs, and runs on changed inputs of those that have come nearest to a goal.
//!
//! Work is counted in steps, and chance has a fixed seed, so the same program gives the same witnesses.

pub mod goals;
mod mutation;
mod shrinking;
pub mod supply;

use std::collections::BTreeMap;
use std::rc::Rc;

use fastrand::Rng;
use sextant_ir::{AlarmKind, Loc, Program};

use crate::machine::{Leave, Machine};
use crate::{Environment, Journal};
use goals::{Gain, Goals};
use supply::{Draw, Habit, Script, Supply};

/// The steps of the shortest fresh runs. Each further class has eight times as many, and gets as much work.
const SHORTEST_RUN: u64 = 2000;
/// No run takes more of the budget than one part in this many, nor more steps than [`LONGEST_RUN`].
const LEAST_RUNS: u64 = 12;
const LONGEST_RUN: u64 = 20_000_000;
/// The most inputs that are kept for all the goals together.
const KEPT_DRAWS: usize = 2_000_000;

/// A run that meets the error of an alarm.
#[derive(Clone, Debug)]
pub struct Witness {
    /// Its last error is that of the alarm. The run has gone on after the others.
    pub journal: Journal,
}

#[derive(Debug, Default)]
pub struct Findings {
    /// One for each alarm.
    pub witnesses: Vec<Option<Witness>>,
    pub runs: u64,
    /// How many runs were abandoned, for each cause and the statement where it was met.
    pub abandoned: BTreeMap<(&'static str, Option<Loc>), u64>,
}

/// The inputs of a run up to an error.
#[derive(Clone)]
struct Found {
    tape: Vec<Draw>,
    steps: u64,
    /// How many other errors come before it.
    earlier: usize,
}

impl Found {
    /// The less, the better.
    fn rank(&self) -> (usize, usize) {
        (self.earlier, self.tape.len())
    }
}

struct Runner<'p> {
    machine: Machine<'p>,
    alarms: &'p [(Loc, AlarmKind)],
    work: u64,
}

impl Runner<'_> {
    fn run(&mut self, script: &Script, limit: u64, journal: Option<Journal>) -> Leave {
        self.machine.supply.load(script);
        self.machine.goals.start_run();
        let end = self.machine.run(limit, journal);
        self.work += self.machine.state.steps + (script.tape.len() + script.habits.len()) as u64 / 8;
        end
    }

    /// What the last run has for an alarm. A leak shows only when the program ends, so all of its run is kept.
    fn found(&self, target: usize) -> Option<Found> {
        let hits = &self.machine.state.hits;
        let earlier = hits.iter().position(|hit| hit.target == target)?;
        let moment =
            if self.alarms[target].1 == AlarmKind::MemoryLeak { self.machine.now() } else { hits[earlier].moment };
        Some(Found { tape: self.machine.supply.tape[..moment.draws].to_vec(), steps: moment.steps, earlier })
    }

    /// Runs it once more, and notes all.
    fn witness(&mut self, target: usize, found: &Found) -> Option<Witness> {
        self.run(&Script::of(found.tape.clone()), found.steps, Some(Journal::default()));
        let position = self.machine.state.hits.iter().position(|hit| hit.target == target)?;
        let (hit, mut journal) = (self.machine.state.hits[position], self.machine.state.journal.take()?);
        journal.errors.truncate(position + 1);
        if self.alarms[target].1 != AlarmKind::MemoryLeak {
            journal.inputs.truncate(hit.inputs);
            journal.ticks = hit.ticks;
        }
        Some(Witness { journal })
    }
}

/// The run that has come nearest to a goal, and the work that has gone into the goal since.
#[derive(Clone)]
struct Lead {
    script: Rc<Script>,
    gain: Gain,
    spent: u64,
}

struct Search<'p> {
    runner: Runner<'p>,
    rng: Rng,
    longest: u64,
    best: Vec<Option<Found>>,
    leads: Vec<Option<Lead>>,
    /// The goals that have leads: those of alarms, and the others.
    pursued: [Vec<usize>; 2],
    kept_draws: usize,
    /// The work that has gone into each of those two, and into fresh runs.
    shares: [u64; 3],
    /// The limit of each class of fresh runs, and the work that has gone into it.
    classes: Vec<(u64, u64)>,
    findings: Findings,
}

/// Spends about `budget` steps, and at most half as many again on shrinking. It ends early once `is_stopped`.
pub fn search(
    program: &Program,
    environment: &Environment,
    alarms: &[(Loc, AlarmKind)],
    budget: u64,
    is_stopped: &dyn Fn() -> bool,
) -> Findings {
    let mut findings = Findings { witnesses: vec![None; alarms.len()], ..Findings::default() };
    let machine = match Machine::new(program, environment, Goals::new(program, alarms), Supply::new(program)) {
        Ok(machine) => machine,
        Err(end) => {
            findings.count(end, None);
            return findings;
        }
    };
    let longest = (budget / LEAST_RUNS).clamp(SHORTEST_RUN, LONGEST_RUN);
    let limits = std::iter::successors(Some(SHORTEST_RUN), |&limit| (limit < longest).then(|| longest.min(limit * 8)));
    let mut search = Search {
        leads: vec![None; machine.goals.all.len()],
        runner: Runner { machine, alarms, work: 0 },
        rng: Rng::with_seed(1),
        longest,
        best: vec![None; alarms.len()],
        pursued: Default::default(),
        kept_draws: 0,
        shares: [0; 3],
        classes: limits.map(|limit| (limit, 0)).collect(),
        findings,
    };
    while search.runner.work < budget && !search.is_done(budget) && !is_stopped() && search.step() {}
    let Search { mut runner, best, mut findings, .. } = search;
    tracing::debug!(target: "sextant::witness", work = runner.work, runs = findings.runs, abandoned = ?findings.abandoned);
    let share = budget / 2 / (best.iter().flatten().count() as u64).max(4);
    for (target, found) in best.into_iter().enumerate().filter_map(|(target, found)| Some((target, found?))) {
        let found = shrinking::shrink(&mut runner, target, found, if is_stopped() { 0 } else { share });
        findings.witnesses[target] = runner.witness(target, &found);
    }
    findings
}

impl Findings {
    fn count(&mut self, end: Leave, loc: Option<Loc>) {
        self.runs += 1;
        if let Leave::Abandoned(cause) = end {
            *self.abandoned.entry((cause, loc.filter(|own| own.line > 0))).or_default() += 1;
        }
    }
}

/// No one run shows these.
fn is_searched(kind: AlarmKind) -> bool {
    use AlarmKind::{DataRace, Deadlock, LostUpdate, Unsequenced, Unsupported};
    !matches!(kind, DataRace | LostUpdate | Deadlock | Unsequenced | Unsupported)
}

impl Search<'_> {
    /// A witness that comes after another error is worth a little more of the search.
    fn is_done(&self, budget: u64) -> bool {
        let is_settled = |found: &Found| found.earlier == 0 || self.runner.work > budget / 16;
        let mut all = self.best.iter().zip(self.runner.alarms);
        all.all(|(found, alarm)| !is_searched(alarm.1) || found.as_ref().is_some_and(is_settled))
    }

    /// One run. It gives false if all runs are the same.
    fn step(&mut self) -> bool {
        let is_open = |&own: &usize| self.pursued.get(own).is_none_or(|goals| !goals.is_empty());
        let share = (0..3).rev().filter(is_open).min_by_key(|&own| self.shares[own]).unwrap_or(2);
        let start = self.runner.work;
        let has_choice = if share == 2 { self.explore() } else { self.pursue(share) };
        self.shares[share] += self.runner.work - start;
        has_choice
    }

    fn explore(&mut self) -> bool {
        let class = (0..self.classes.len()).min_by_key(|&own| self.classes[own].1 + self.classes[own].0).unwrap_or(0);
        let (usual, has_exceptions) = match self.rng.u32(..4) {
            _ if self.findings.runs == 0 => (Some(Habit::Quiet), false),
            0 => (Some(Habit::Quiet), true),
            1 => (Some(Habit::random(&mut self.rng)), self.rng.bool()),
            _ => (None, false),
        };
        let script = Script { usual, has_exceptions, seed: self.rng.u64(..), ..Script::of(Vec::new()) };
        let start = self.runner.work;
        let end = self.attempt(&script, self.classes[class].0);
        self.classes[class].1 += self.runner.work - start;
        if self.runner.machine.supply.tape.is_empty() {
            // No run of this class gets as far as its first input.
            self.classes.remove(class);
            return end == Leave::OutOfSteps && !self.classes.is_empty();
        }
        true
    }

    /// Of a few goals by chance, it takes the one that will have had the least work. One that is reached needs it less.
    fn pursue(&mut self, share: usize) -> bool {
        let (goals, pursued) = (&mut self.runner.machine.goals.all, &mut self.pursued[share]);
        let spent = |goal: usize| {
            self.leads[goal].as_ref().map_or(0, |lead| lead.spent + lead.gain.moment.steps)
                * if goals[goal].score < 0.0 { 4 } else { 1 }
        };
        let position =
            (0..4).map(|_| self.rng.usize(..pursued.len())).min_by_key(|&own| spent(pursued[own])).unwrap_or(0);
        let goal = pursued[position];
        let is_won = |target: usize| self.best[target].as_ref().is_some_and(|found| found.earlier == 0);
        if share == 0 && goals[goal].target.is_some_and(is_won) {
            pursued.swap_remove(position);
            self.pursued[1].push(goal);
            return true;
        }
        let Some(Lead { script, gain, spent }) = self.leads[goal].clone() else { return true };
        let (mut script, score, start) = (Script::clone(&script), goals[goal].score, self.runner.work);
        // A run that does as well takes the lead, so that the search can cross a plateau.
        goals[goal].score = score.next_up();
        mutation::mutate(&mut script, &gain, &self.runner.machine.supply.constants, &mut self.rng);
        self.attempt(&script, (2 * gain.moment.steps + SHORTEST_RUN).min(self.longest));
        let now = &mut self.runner.machine.goals.all[goal].score;
        let spent = if *now < score { spent / 2 } else { spent };
        *now = now.min(score);
        self.leads[goal].iter_mut().for_each(|lead| lead.spent = spent + (self.runner.work - start));
        true
    }

    fn attempt(&mut self, script: &Script, limit: u64) -> Leave {
        let end = self.runner.run(script, limit, None);
        let m = &self.runner.machine;
        self.findings.count(end, Some(m.state.loc));
        for (earlier, hit) in m.state.hits.iter().enumerate() {
            if self.best[hit.target].as_ref().is_none_or(|best| (earlier, hit.moment.draws) < best.rank()) {
                self.best[hit.target] = self.runner.found(hit.target);
            }
        }
        let last = m.goals.gained.iter().map(|&goal| m.goals.all[goal].gain.moment.draws).max().unwrap_or(0);
        let tape = &m.supply.tape[..m.supply.tape.len().min(2 * last)];
        if last > 0 && self.kept_draws + tape.len() <= KEPT_DRAWS {
            let script = Rc::new(Script { habits: m.supply.habits(), usual: None, ..Script::of(tape.to_vec()) });
            self.kept_draws += tape.len();
            for &index in m.goals.gained.iter().filter(|&&own| m.goals.all[own].gain.moment.draws > 0) {
                let goal = &m.goals.all[index];
                let spent = self.leads[index].as_ref().map_or(0, |lead| lead.spent);
                match self.leads[index].replace(Lead { script: script.clone(), gain: goal.gain, spent }) {
                    Some(old) => self.kept_draws -= Rc::into_inner(old.script).map_or(0, |own| own.tape.len()),
                    None => self.pursued[usize::from(goal.target.is_none())].push(index),
                }
            }
        }
        end
    }
}
