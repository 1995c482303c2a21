//! The invariant of a loop: widening up, then narrowing down with rebounds (sections 7 and 8 of the Astrée paper).
//!
//! These passes raise no alarm. Whatever they try, the invariant that is kept has passed the post-fixpoint test, and
//! one pass from it then makes the checks.

use std::cell::Cell;
use std::ops::Range;

use sextant_channels::{Cycle, MergeKind, Suspects};
use sextant_memory::Context;

use super::checkpoints;
use super::components::solving::attend;
use super::components::table::{Components, Traffic};
use super::host::LoopHost;
use super::repetition::Repetition;
use super::self_check::Origin;
use crate::control::{Control, Flows};
use crate::heap;
use crate::limits::{MAX_PASSES, give_up};
use crate::observers::Pass;
use crate::partitioning::{State, Token};

/// From this pass on nothing is guessed, and the relational domains are dropped.
const DESPERATE_PASS: u32 = 400;
/// A guessed limit takes a pass to reach what depends on it, so those that shrink get passes of their own.
const MAX_DESCENTS: u64 = 24;
const ENTRY_PERIOD: u32 = 12;
/// A rebound that takes more passes than this is given up.
const REBOUND_PASSES: u32 = 16;

/// Saturations are taken early from this pass on, or from the next one in a large loop.
const SATURATING_PASS: u32 = 12;
const SATURATING_PASS_IF_LARGE: u32 = 1;
/// A large loop is narrowed for no more than this many passes in a row that remove no alarm.
const FRUITLESS_PASSES: u32 = 3;

/// One iteration from the head of a cycle. It gives what comes back there, and the rest goes to pending flows.
pub type Body<'a, I> = &'a dyn Fn(&mut I, State) -> State;

/// The search for the invariant of one loop.
pub struct Search<'a, 'p, I> {
    repetition: Repetition<'p>,
    body: Body<'a, I>,
    pub cycle: Cycle,
    entry: &'a State,
    /// The partition of the trace that the loop is in.
    history: &'a [Token],
    passes: Cell<u32>,
}

/// A candidate invariant, and what one pass from it gives.
#[derive(Persist)]
pub struct Iterate {
    pub head: State,
    pub back: State,
    pub exits: Flows,
    /// The checks that the pass could not prove.
    pub failures: u64,
    /// Whether the domains have seen what the pass did, so that they can guess.
    is_closed: bool,
    /// What the failures come from, if that is known of them all.
    pub suspects: Option<Suspects>,
    pub traffic: Traffic,
    origin: Origin,
}

impl Iterate {
    /// The steps of `cycle` must be those of this pass.
    pub fn may_lose_alarm(&self, cycle: &Cycle) -> bool {
        self.failures > 0 && self.suspects.as_ref().is_none_or(|suspects| suspects.may_tighten(cycle))
    }
}

/// How far a search has come. With its last iterate, that is all that a checkpoint has of this module.
#[derive(Clone, Copy, Persist)]
pub enum Stage {
    Ascent { pass: u32 },
    Descent(Descent),
    Found,
}

/// What is left of the narrowing, and what it has achieved.
#[derive(Clone, Copy, Persist)]
pub struct Descent {
    passes: u64,
    rebounds: u64,
    descents: u64,
    fewest: u64,
    fruitless: u32,
}

impl Descent {
    pub fn new(Control { cx, settings, budgets, .. }: &Control, stable: &Iterate) -> Descent {
        let is_hasty = budgets.is_hasty(cx, settings);
        let (passes, rebounds) = (settings.narrowing_passes, settings.rebounds);
        let (passes, rebounds) = if is_hasty { (passes.min(1), 0) } else { (passes, rebounds) };
        let descents =
            if passes == 0 || is_hasty { 0 } else { MAX_DESCENTS >> (2 * (cx.pass.fixpoint_depth - 1)).min(8) };
        Descent { passes, rebounds, descents, fewest: stable.failures, fruitless: 0 }
    }
}

impl<'a, 'p, I: LoopHost<'p>> Search<'a, 'p, I> {
    pub fn new(
        repetition: Repetition<'p>,
        body: Body<'a, I>,
        cycle: Cycle,
        entry: &'a State,
        history: &'a [Token],
    ) -> Self {
        Search { repetition, body, cycle, entry, history, passes: 0.into() }
    }

    pub fn passes(&self) -> u32 {
        self.passes.get()
    }

    /// Whether it is for one component of a loop.
    fn is_apart(&self) -> bool {
        matches!(self.repetition, Repetition::Component)
    }

    /// Gives where a checkpoint has left the search, if there is one.
    pub fn resume(&mut self, it: &mut I) -> Option<(Stage, Iterate)> {
        let resumed = checkpoints::resume(it, self.repetition, self.entry, |loader| {
            self.cycle = loader.get();
            (loader.get(), loader.get())
        })?;
        it.part::<Components>().review();
        Some(resumed)
    }

    pub fn checkpoint(&self, it: &mut I, stage: Stage, iterate: &Iterate) {
        if !self.is_apart() {
            checkpoints::offer(it, self.entry, matches!(stage, Stage::Found), |saver| {
                saver.put(&self.cycle);
                saver.put(&stage);
                saver.put(iterate);
            });
        }
    }

    /// Says that a pass begins, if it is one over an outermost loop.
    pub fn announce(&self, control: &Control, is_checking: bool) {
        if control.cx.pass.fixpoint_depth <= 1 && !self.is_apart() {
            let (cx, mut status) = (&control.cx, control.monitor.status());
            let pass = Pass::next(status.pass.take(), cx, &self.cycle, control.work(), || self.repetition.subject(cx));
            status.pass = Some(Pass { is_checking, ..pass });
        }
    }

    /// One iteration, as a period of the budgets.
    pub fn pass(&self, it: &mut I, state: State) -> State {
        let Control { cx, settings, budgets, .. } = it.control();
        let period = budgets.begin_period(cx, settings);
        it.control().begin_pass();
        let back = (self.body)(it, state);
        it.control().budgets.end_period(period);
        back
    }

    /// The self-check, if it is on.
    pub fn verify(&self, it: &mut I, stable: &Iterate) {
        if it.view().settings.self_check {
            let is_stable = |it: &mut I| {
                let fresh = self.attempt(it, stable.head.clone());
                is_inductive(it, &fresh)
            };
            stable.origin.verify(it, is_stable, |it| stable.head.includes(it.cx(), self.entry));
        }
    }

    /// What a pass that takes no saturation early makes of an invariant that was found with them.
    pub fn without_saturation(&self, it: &mut I, stable: Iterate) -> Iterate {
        let plain = self.attempt(it, stable.head.clone());
        // Even if that pass proves less, it tells the domains what to guess.
        if is_inductive(it, &plain) {
            plain
        } else {
            Iterate { is_closed: plain.is_closed, suspects: plain.suspects, ..stable }
        }
    }

    pub fn attempt(&self, it: &mut I, head: State) -> Iterate {
        self.announce(it.view(), false);
        let (origin, cycle) = (Origin::now(it), &self.cycle);
        let (Control { cx, flows, budgets, .. }, components) = it.with::<Components>();
        let (emptied, failures, mut state) = (flows.emptied(), cx.findings.failures, head.clone());
        let outer = std::mem::replace(flows, emptied);
        state.retain(|memory| memory.open(cx, cycle));
        let is_outermost = cx.pass.fixpoint_depth == 1;
        if is_outermost {
            cx.findings.suspects = cycle.is_huge().then(Suspects::default);
            components.watch_traffic(cx);
        }
        self.passes.update(|count| count + 1);
        budgets.passes += 1;
        let mut back = self.pass(it, state);
        let (Control { cx, flows, .. }, components) = it.with::<Components>();
        back.relabel_head(cx, self.history);
        if heap::fold_head(cx, self.repetition.statement(), &mut back) {
            back.align_with(cx, &head);
        }
        let is_closed =
            head.len() == 1 && back.partitions().map(|p| &p.history).eq(head.partitions().map(|p| &p.history));
        cycle.forget_steps();
        cycle.is_clocked.set(false);
        if is_closed {
            back.retain(|memory| memory.close(cx, cycle));
        }
        let (exits, failures) = (std::mem::replace(flows, outer), cx.findings.failures - failures);
        let traffic = if is_outermost { components.take_traffic(cx, cycle, &back) } else { Traffic::default() };
        let depth = cx.pass.fixpoint_depth + u32::from(self.is_apart());
        tracing::debug!(target: "sextant::loop", depth, failures, steps = cx.work.abstract_steps, partitions = head.len(), "pass");
        let suspects = cx.findings.suspects.take_if(|_| is_outermost);
        let suspects = suspects.filter(|suspects| is_closed && suspects.failures == failures);
        Iterate { head, back, exits, failures, is_closed, suspects, traffic, origin }
    }

    /// Lets the domains guess the next candidate, and says whether a range has shrunk much.
    fn guess(&self, cx: &mut Context, head: &mut State, is_descending: bool) -> bool {
        let mut has_shrunk = false;
        let mut guessed = head.clone();
        guessed.retain(|memory| memory.guess(cx, &self.cycle, is_descending).map(|shrinks| has_shrunk = shrinks));
        if !guessed.is_empty() {
            *head = guessed;
        }
        has_shrunk
    }

    pub fn stabilize(&self, it: &mut I, iterate: Iterate, pass: u32) -> Iterate {
        let stable = self.ascend(it, iterate, pass..MAX_PASSES);
        stable.unwrap_or_else(|| give_up(format!("a loop was not stable after {MAX_PASSES} passes")))
    }

    /// Widens until a candidate holds on entry and is stable, for at most `passes`.
    fn ascend(&self, it: &mut I, mut iterate: Iterate, passes: Range<u32>) -> Option<Iterate> {
        let is_rebound = passes.end != MAX_PASSES;
        for pass in passes {
            if !is_rebound {
                self.checkpoint(it, Stage::Ascent { pass }, &iterate);
            }
            let (is_stable, is_covered) = (iterate.head.includes(it.cx(), &iterate.back), is_covered(it, &iterate));
            let is_invariant = is_stable && iterate.head.includes(it.cx(), self.entry);
            if is_invariant && is_covered {
                return Some(iterate);
            } else if !is_covered && is_rebound {
                // The invariant that the rebound started from rests on the components as they are.
                return None;
            } else if !is_covered {
                attend(it, &iterate.traffic, self.entry);
            }
            if is_invariant {
                iterate = self.attempt(it, iterate.head);
                continue;
            }
            let Iterate { mut head, back, is_closed, .. } = iterate;
            if is_stable {
                self.cycle.forget_steps();
            }
            let is_desperate = pass >= DESPERATE_PASS;
            if is_desperate {
                self.cycle.forget_steps();
            }
            let was_shedding = it.cx().shared.is_shedding.get();
            it.cx().shared.is_shedding.set(was_shedding || is_desperate);
            let next = if is_stable { self.entry.clone() } else { back };
            head.merge(it.cx(), next, MergeKind::Widen(&self.cycle));
            it.cx().shared.is_shedding.set(was_shedding);
            if is_closed && !is_stable && !is_desperate {
                self.guess(it.cx(), &mut head, false);
            }
            // What the entry lacks would otherwise be found last, and cost passes of its own.
            if self.cycle.is_huge() && pass % ENTRY_PERIOD == 0 && !head.includes(it.cx(), self.entry) {
                self.cycle.forget_steps();
                head.merge(it.cx(), self.entry.clone(), MergeKind::Widen(&self.cycle));
            }
            let saturating_pass = if self.cycle.is_large() { SATURATING_PASS_IF_LARGE } else { SATURATING_PASS };
            it.cx().pass.is_saturating |= !is_rebound && (pass >= saturating_pass || it.view().watch.is_shedding());
            iterate = self.attempt(it, head);
        }
        None
    }

    pub fn descend(&self, it: &mut I, mut stable: Iterate, descent: Descent) -> Iterate {
        let Descent { mut passes, mut rebounds, mut descents, mut fewest, mut fruitless } = descent;
        while (passes > 0 || descents > 0) && !it.view().watch.is_shedding() {
            let descent = Descent { passes, rebounds, descents, fewest, fruitless };
            self.checkpoint(it, Stage::Descent(descent), &stable);
            fruitless = if stable.failures < fewest { 0 } else { fruitless + 1 };
            fewest = fewest.min(stable.failures);
            let is_spent = fruitless > FRUITLESS_PASSES || fewest == 0 && fruitless > 1;
            let is_futile = || stable.is_closed && stable.exits.is_empty() && !stable.may_lose_alarm(&self.cycle);
            if self.cycle.is_large() && is_spent || self.cycle.is_huge() && is_futile() {
                break;
            }
            // A range that has overshot is taken back one stage at a time, and only the last may remove the alarm.
            let is_on_way = stable.is_closed && stable.suspects.as_ref().is_some_and(|own| own.are_loose(&self.cycle));
            let (mut next, mut head) = (self.entry.clone(), stable.head.clone());
            next.merge(it.cx(), stable.back.clone(), MergeKind::Join);
            head.merge(it.cx(), next, MergeKind::Narrow);
            let has_shrunk = stable.is_closed && self.guess(it.cx(), &mut head, true);
            let left = if has_shrunk && descents > 0 { &mut descents } else { &mut passes };
            if *left == 0 || head.includes(it.cx(), &stable.head) {
                break;
            }
            *left -= 1;
            let narrowed = self.attempt(it, head);
            let is_stable = is_inductive(it, &narrowed) && narrowed.head.includes(it.cx(), self.entry);
            if is_stable {
                stable = narrowed;
                continue;
            }
            // One that may remove an alarm is always worth its passes.
            let is_promising = narrowed.failures < stable.failures || is_on_way && has_shrunk;
            let is_allowed = rebounds > 0 || is_promising && it.view().settings.rebounds > 0;
            let rebounded = is_allowed.then(|| self.ascend(it, narrowed, 0..REBOUND_PASSES)).flatten();
            rebounds = rebounds.saturating_sub(u64::from(!has_shrunk || self.cycle.is_large()));
            match rebounded {
                Some(better)
                    if better.failures < stable.failures
                        || better.failures == stable.failures
                            && (is_on_way && has_shrunk
                                || !self.cycle.is_large() && stable.head.includes(it.cx(), &better.head)) =>
                {
                    stable = better
                }
                _ => break,
            }
        }
        stable
    }
}

fn is_inductive<'p>(it: &mut impl LoopHost<'p>, iterate: &Iterate) -> bool {
    is_covered(it, iterate) && iterate.head.includes(it.cx(), &iterate.back)
}

fn is_covered<'p>(it: &mut impl LoopHost<'p>, iterate: &Iterate) -> bool {
    it.cx().pass.fixpoint_depth > 1 || it.part::<Components>().cover(&iterate.traffic)
}
