//! Making a summary hold for one more call.
//!
//! The function is analyzed on the objects that the call can reach. The journal then tells which of them it has looked
//! at, and if it has looked beyond them it is analyzed again. A recursive call uses the outcome so far, until a pass
//! adds nothing to it. All this ends, since the objects are finitely many and the ranges are widened.

use sextant_memory::{Base, BaseKind, Memory};

use super::frames::apart;
use super::host::SummaryHost;
use super::inputs::{closure, is_fit};
use super::table::{Key, Outcome, Sharing, Solving, Summaries};
use crate::control::Control;
use crate::interpreter::Callsite;
use crate::limits::{MAX_PASSES, give_up};
use crate::partitioning::State;
use crate::settings::Effort;

/// Gives the inputs of a call, which the summary then holds for, or `None` if it cannot.
pub fn solve<'p>(
    it: &mut impl SummaryHost<'p>,
    key: Key,
    callsite: Callsite<'p>,
    caller: &Memory,
) -> Option<Vec<Base>> {
    let (control, summaries) = it.with::<Summaries>();
    let callsite = Callsite { level: 0, ..callsite };
    let (inputs, has_grown) = summaries.admit(control, key, callsite, caller, &[])?;
    if let Some(position) = summaries.solving.iter().position(|own| own.key == key) {
        let own = &mut summaries.solving[position];
        (own.is_reentered, own.has_grown) = (true, own.has_grown || has_grown);
        summaries.get(key).is_recursive = true;
        summaries.rest_on(position);
        return Some(inputs);
    }
    let summary = summaries.get(key);
    summary.is_solved &= !has_grown;
    let needs_check = summary.sharing == Sharing::Equal && !summary.is_checked && control.cx.findings.is_recording;
    if summary.is_solved && !needs_check {
        let provisional = summaries.provisional.iter().find(|own| own.0 == key).map(|own| own.1);
        provisional.into_iter().for_each(|position| summaries.rest_on(position));
        return Some(inputs);
    }
    let (steps, passes) = (control.cx.work.abstract_steps, control.budgets.passes);
    let inputs = stabilize(it, key, callsite, caller, needs_check);
    let (control, summaries) = it.with::<Summaries>();
    if summaries.get(key).sharing != Sharing::Equal {
        control.budgets.summary_steps += std::mem::replace(&mut control.cx.work.abstract_steps, steps) - steps;
        control.budgets.passes = passes;
    }
    inputs
}

fn stabilize<'p>(
    it: &mut impl SummaryHost<'p>,
    key: Key,
    callsite: Callsite<'p>,
    caller: &Memory,
    is_checking: bool,
) -> Option<Vec<Base>> {
    let summaries = it.part::<Summaries>();
    let (position, mark) = (summaries.solving.len(), summaries.provisional.len());
    let mut passes = 0;
    let (inputs, rests_on) = loop {
        it.part::<Summaries>().solving.push(Solving { key, rests_on: position, is_reentered: false, has_grown: false });
        let pass = pass(it, key, callsite, caller, is_checking);
        let (control, summaries) = it.with::<Summaries>();
        let solving = summaries.solving.pop().expect("it was pushed above");
        let admitted = pass.and_then(|(reached, is_new)| {
            let (inputs, has_grown) = summaries.admit(control, key, callsite, caller, &reached)?;
            Some((inputs, has_grown || solving.has_grown || solving.is_reentered && is_new))
        });
        if let Some((inputs, false)) = admitted {
            break (inputs, solving.rests_on);
        }
        for (dependent, _) in summaries.provisional.split_off(mark) {
            summaries.get(dependent).is_solved = false;
        }
        summaries.get(key).is_solved = false;
        admitted?;
        passes += 1;
        if passes > MAX_PASSES {
            give_up(format!("the summary of a call was not stable after {MAX_PASSES} passes"));
        }
    };
    let summaries = it.part::<Summaries>();
    let summary = summaries.get(key);
    (summary.is_solved, summary.is_checked) = (true, is_checking);
    if rests_on < position {
        summaries.provisional[mark..].iter_mut().for_each(|own| own.1 = own.1.min(rests_on));
        summaries.provisional.push((key, rests_on));
        summaries.rest_on(rests_on);
    } else {
        summaries.provisional.truncate(mark);
    }
    Some(inputs)
}

/// Analyzes the function once. It gives the objects that it was given, and says whether the outcome has grown.
fn pass<'p>(
    it: &mut impl SummaryHost<'p>,
    key: Key,
    callsite: Callsite<'p>,
    caller: &Memory,
    is_checking: bool,
) -> Option<(Vec<Base>, bool)> {
    let (control, summaries) = it.with::<Summaries>();
    let (Callsite { function, body, .. }, summary) = (callsite, summaries.get(key));
    let (entry, sharing, thresholds) = (summary.entry.clone(), summary.sharing, summary.thresholds.clone());
    summary.analyses += 1;
    let mut roots = callsite.parameters(&mut control.cx);
    roots.extend(entry.bases().filter(|&base| control.cx.bases.activation_of(base).is_none()));
    let mut reached = closure(control, &mut summaries.pointees, caller, function, roots);
    let effort = summaries.effort(control, function);
    let Control { cx, networks, .. } = control;
    reached.extend(entry.bases().chain([Base::NONE]));
    reached.sort_unstable();
    reached.dedup();
    if !reached.iter().all(|&base| is_fit(cx, base)) {
        return None;
    }
    let result = body.result.map(|result| cx.bases.in_activation(function, 0, result));
    let is_coarse = effort == Effort::Quick && sharing != Sharing::Equal;
    let blank = if is_coarse { &networks.ranges } else { &networks.all };
    let mut memory = entry.unfold(cx, blank.clone(), (caller, &reached)).ok();
    memory.iter_mut().filter(|_| is_checking).for_each(|memory| memory.last_writes = caller.last_writes.clone());
    let mut state = memory.map(|memory| State::new(Vec::new(), memory)).unwrap_or_default();
    let (depth, start) = (if sharing == Sharing::Equal { cx.pass.fixpoint_depth } else { 1 }, cx.work.abstract_steps);
    cx.shared.reenter_loop(thresholds);
    cx.journal.open();
    let scope = is_checking.then(|| reached.iter().copied().collect());
    // A summary has one state for each outcome.
    let kept_cases = std::mem::take(&mut cx.pass.keeps_cases);
    let (failures, jumps) = apart(it, callsite, &reached, depth, sharing, scope, &mut state);
    let (control, summaries) = it.with::<Summaries>();
    let cx = &mut control.cx;
    let mut jumps = jumps.into_states(cx);
    cx.pass.keeps_cases = kept_cases;
    let mut effects = cx.journal.close();
    summaries.get(key).thresholds = cx.shared.thresholds();
    cx.shared.leave_loop();
    summaries.pay(function, if sharing == Sharing::Equal { 0 } else { cx.work.abstract_steps - start });
    control.monitor.note_summary(function, summaries.contexts(function));
    tracing::debug!(target: "sextant::summary", analyses = summaries.get(key).analyses, objects = reached.len(), steps = cx.work.abstract_steps - start, "`{}` is analyzed", cx.program[function].name);
    if jumps.iter().map(|own| &own.1).chain([&state]).flat_map(State::partitions).any(|own| own.memory.has_graph())
        || effects.sees_all
        || effects.touched().any(|base| cx.is_tracked(base))
    {
        summaries.get(key).sharing = Sharing::Unfit;
        return None;
    }
    effects.retain(|base| match cx.bases[base].kind {
        BaseKind::Nothing | BaseKind::Function(_) => false,
        BaseKind::Local { .. } => reached.binary_search(&base).is_ok(),
        BaseKind::Static(_) => !cx.bases[base].is_read_only || !caller.is_initial(base),
        _ => true,
    });
    let is_new = summaries.note_outcome(
        control,
        key,
        Outcome { effects, failures, ..Outcome::default() },
        result,
        state.partitions().map(|own| (own.history[0].choice as usize, &own.memory)),
        jumps.iter_mut().filter_map(|(jump, state)| Some((*jump, &*state.only()?))),
    );
    Some((reached, is_new))
}
