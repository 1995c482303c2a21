//! The course of one fixpoint: where its search starts, whether it is narrowed, and the pass that makes its checks.

use sextant_channels::{Cycle, Number};
use sextant_memory::observers::{filters, watch};

use super::components::gathering::gather;
use super::components::table::Components;
use super::cycles;
use super::host::LoopHost;
use super::repetition::Repetition;
use super::resumption::Resumptions;
use super::search::{Body, Descent, Iterate, Search, Stage};
use super::settling::Unsettled;
use crate::control::Control;
use crate::heap;
use crate::partitioning::{State, Token};

/// Analyzes any number of passes from `entry`. The runs that leave go to pending flows.
///
/// A loop that has overspent has a key, by which it `resumes` from its last invariant.
#[inline(never)]
pub fn fixpoint<'p, I: LoopHost<'p>>(
    it: &mut I,
    repetition: Repetition<'p>,
    body: Body<I>,
    entry: State,
    history: &[Token],
    resumes: Option<Number>,
) {
    let control = it.control();
    if control.scouting.cuts_loop(&control.stack) {
        return;
    }
    let may_settle = it.view().settings.unroll;
    let Some((unsettled, mut entry)) = solve(it, repetition, body, entry, history, resumes, may_settle) else { return };
    it.control().budgets.enclosure.extra_depth += 1;
    let period = unsettled.run(it, body, &mut entry).unwrap_or(1);
    it.control().budgets.enclosure.extra_depth -= 1;
    let whole_period = |it: &mut I, state: State| {
        (1..period).fold(body(it, state), |state, _| {
            it.control().begin_pass();
            if state.is_empty() { state } else { body(it, state) }
        })
    };
    if !entry.is_empty() {
        solve(it, repetition, &whole_period, entry, history, resumes, false);
    }
}

/// If floats that the invariant has lost `may_settle`, it is dropped, and they are given back with the entry.
fn solve<'p, I: LoopHost<'p>>(
    it: &mut I,
    repetition: Repetition<'p>,
    body: Body<I>,
    mut entry: State,
    history: &[Token],
    resumes: Option<Number>,
    may_settle: bool,
) -> Option<(Unsettled, State)> {
    let (control, components) = it.with::<Components>();
    entry.relabel_head(&mut control.cx, history);
    heap::fold_head(&mut control.cx, repetition.statement(), &mut entry);
    let (was_recording, failures) = (cycles::enter(&mut control.cx), control.cx.findings.failures);
    let is_outermost = control.cx.pass.fixpoint_depth == 1;
    if is_outermost && was_recording {
        components.divide(control, repetition, &mut entry);
    }
    let cycle = if resumes.is_some() { cycles::fresh(control, 1) } else { loop_cycle(it) };
    let mut search = Search::new(repetition, body, cycle, &entry, history);
    if was_recording {
        watch::begin_loop(it.cx());
    }
    let mut invariant = find_invariant(it, &mut search, &entry, resumes);
    search.verify(it, &invariant);
    let is_whole = is_outermost && was_recording && !it.part::<Components>().are_active();
    let is_worth_settling = may_settle && is_whole && invariant.failures > 0 && !it.view().watch.is_shedding();
    let unsettled = is_worth_settling.then(|| Unsettled::find(it.cx(), &search.cycle, &entry)).flatten();
    if is_outermost {
        gather(it, &mut invariant.head, !invariant.exits.is_empty());
    }
    let Control { cx, flows, .. } = it.control();
    (cx.findings.is_recording, cx.findings.failures) = (was_recording, failures);
    if unsettled.is_some() {
        cx.findings.trace.end_loop();
    } else if was_recording {
        checking_pass(it, &search, repetition, invariant.head);
    } else {
        cx.findings.failures += invariant.failures;
        flows.absorb(cx, invariant.exits);
    }
    if is_outermost {
        it.part::<Components>().end();
        it.view().monitor.status().pass = None;
    }
    cycles::leave(it.cx());
    unsettled.map(|unsettled| (unsettled, entry))
}

fn loop_cycle<'p>(it: &mut impl LoopHost<'p>) -> Cycle {
    let (control, components) = it.with::<Components>();
    let cycle = cycles::fresh(control, 0);
    if control.cx.pass.fixpoint_depth == 1 && components.are_active() { cycle.huge() } else { cycle }
}

fn find_invariant<'p, I: LoopHost<'p>>(
    it: &mut I,
    search: &mut Search<'_, 'p, I>,
    entry: &State,
    resumes: Option<Number>,
) -> Iterate {
    let (is_outermost, was_saturating) = (it.cx().pass.fixpoint_depth == 1, it.cx().pass.is_saturating);
    let resumed = if resumes.is_none() { search.resume(it) } else { None };
    let (mut stage, mut invariant) = resumed.unwrap_or_else(|| {
        let (Control { cx, .. }, resumptions) = it.with::<Resumptions>();
        let head = resumes.map_or_else(|| entry.clone(), |key| resumptions.head(cx, key, entry, &search.cycle));
        resumes.iter().for_each(|_| cx.journal.open());
        (Stage::Ascent { pass: 0 }, search.attempt(it, head))
    });
    let is_new = !matches!(stage, Stage::Found);
    if let Stage::Ascent { pass } = stage {
        invariant = search.stabilize(it, invariant, pass);
        while is_outermost && invariant.failures > 0 {
            let (control, components) = it.with::<Components>();
            if !components.refine(&control.settings, &invariant.traffic, invariant.suspects.as_ref(), &search.cycle) {
                break;
            }
            (search.cycle, it.cx().pass.is_saturating) = (loop_cycle(it), was_saturating);
            let first = search.attempt(it, entry.clone());
            invariant = search.stabilize(it, first, 0);
        }
        let has_saturated = std::mem::replace(&mut it.cx().pass.is_saturating, was_saturating) != was_saturating;
        // Narrowing a large loop is dear, and is done only for the sake of its alarms or its exits.
        let is_worth_narrowing =
            (!search.cycle.is_large() || invariant.may_lose_alarm(&search.cycle) || !invariant.exits.is_empty())
                && resumes.is_none_or(|key| search.passes() > 1 && it.part::<Resumptions>().may_narrow(key));
        if is_worth_narrowing {
            if has_saturated {
                invariant = search.without_saturation(it, invariant);
            }
            stage = Stage::Descent(Descent::new(it.view(), &invariant));
        }
    }
    if let Stage::Descent(descent) = stage {
        invariant = search.descend(it, invariant, descent);
    }
    if let Some(key) = resumes {
        let (Control { cx, networks, .. }, resumptions) = it.with::<Resumptions>();
        let effects = cx.journal.close();
        cx.journal.merge(&effects);
        if search.passes() > 1 {
            resumptions.keep(cx, &networks.ranges, key, effects, &invariant.head);
        }
    } else if is_new {
        search.checkpoint(it, Stage::Found, &invariant);
    }
    invariant
}

/// The pass from the invariant. The log is told that what it writes comes back to the head.
fn checking_pass<'p, I: LoopHost<'p>>(
    it: &mut I,
    search: &Search<'_, 'p, I>,
    repetition: Repetition<'p>,
    mut head: State,
) {
    head.partitions().for_each(|part| filters::note(&part.memory, it.cx(), &search.cycle));
    head.retain(|memory| memory.open(it.cx(), &search.cycle));
    search.announce(it.view(), true);
    let cx = it.cx();
    let (written, mut nodes) = (cx.findings.trace.end_loop(), Vec::new());
    let site = repetition.statement().map_or(cx.findings.site, |statement| statement.site);
    head.retain(|memory| {
        watch::open_loop(memory, cx, site, &written, &mut nodes);
        Ok(())
    });
    let mut back = search.pass(it, head);
    heap::review_head(it.cx(), repetition.statement(), &mut back);
    back.partitions().for_each(|partition| partition.memory.last_writes.close_loop(&mut it.cx().findings, &nodes));
}
