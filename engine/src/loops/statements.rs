//! Loops, and blocks that a backward `goto` turns into loops: first unrolled, then handed to a fixpoint.

use sextant_channels::Number;
use sextant_ir::{Block, LabelId, Loop, Stmt};

use super::fixpoint::fixpoint;
use super::host::LoopHost;
use super::probes;
use super::repetition::Repetition;
use super::resumption::Resumptions;
use super::syntax::{Syntax, Syntaxes};
use super::unrolling::Unrolling;
use crate::control::{Control, Landing};
use crate::heap;
use crate::interpreter::Interpreter;
use crate::observers::Spender;
use crate::partitioning::{State, Token};

/// In abstract statements.
const SHORT_UNROLLING: u64 = 1000;
/// The label that stands for the end of a block. No function has that many.
const END: LabelId = LabelId(u32::MAX);

pub fn repeat<'p>(it: &mut impl LoopHost<'p>, statement: &'p Stmt, repeat: &'p Loop, state: &mut State) {
    let (Control { cx, stack, scopes, flows, .. }, syntaxes) = it.with::<Syntaxes>();
    let breaks = std::mem::replace(&mut flows.breaks, Landing::new(scopes.depth()));
    let continues = std::mem::replace(&mut flows.continues, Landing::new(scopes.depth()));
    let labels = std::mem::replace(&mut flows.loop_labels, statement.labels);
    let repetition = Repetition::Loop(statement, repeat);
    cx.findings.go_on();
    if state.partitions().any(|partition| !partition.history.is_empty()) {
        // A distinction that would end inside the loop is given up before it.
        let (depth, last) = (stack.depth(), syntaxes.of(cx.program, statement, repeat).last_site);
        state.rewrite(cx, |token| (token.depth != depth || token.until > last).then_some(*token));
    }
    if flows.first_in(statement.labels).is_some() {
        // The flows that jump into the body come to the head only after part of an iteration.
        it.control().begin_pass();
        *state = pass(it, repetition, state.take());
        heap::review(it.cx(), statement.loc, state);
    }
    let Control { cx, partitions, .. } = it.control();
    partitions.blur_dead(cx, statement.site, state);
    if it.cx().tracker.is_some() && heap::follows_links(it.cx(), statement) {
        // From each graph alone the loop would come to much the same graphs.
        state.take().by_history().into_iter().for_each(|group| iterate(it, repetition, group));
    }
    for partition in state.take() {
        iterate(it, repetition, partition.into());
    }
    let Control { cx, flows, .. } = it.control();
    (flows.continues, flows.loop_labels) = (continues, labels);
    *state = std::mem::replace(&mut flows.breaks, breaks).take(cx);
    if state.is_empty() {
        cx.findings.end_in_loop()
    } else {
        cx.findings.go_on()
    }
    probes::end_sweeps(it.control(), state);
}

/// Runs the statements of a block, again and again if a `goto` in it goes backwards.
#[inline]
pub fn sequence<'p>(it: &mut impl LoopHost<'p>, block: &'p Block, state: &mut State) {
    it.statements(block, state);
    if it.view().flows.first_in(block.labels).is_some() {
        repeat_block(it, block, state);
    }
}

/// `state` has reached the end of the block once, and flows wait at labels in it.
#[inline(never)]
fn repeat_block<'p>(it: &mut impl LoopHost<'p>, block: &'p Block, state: &mut State) {
    let outer = it.control().flows.take(END);
    let waiting = waiting(it.control(), block);
    iterate(it, Repetition::Block(block), waiting);
    let Control { cx, flows, .. } = it.control();
    state.join(cx, flows.take(END));
    flows.send(cx, END, outer);
}

fn waiting(Control { cx, stack, flows, .. }: &mut Control, block: &Block) -> State {
    let (mut all, depth) = (State::default(), stack.depth());
    while let Some(label) = flows.first_in(block.labels) {
        let mut state = flows.take(label);
        state.rewrite(cx, |token| (token.depth != depth).then_some(*token));
        for mut partition in state {
            partition.history.push(Token::label(label.0));
            all.merge(cx, partition.into(), sextant_channels::MergeKind::Join);
        }
    }
    all
}

fn iterate<'p, I: LoopHost<'p>>(it: &mut I, repetition: Repetition<'p>, mut state: State) {
    let history = state.partitions().next().map(|first| first.history.clone()).unwrap_or_default();
    let program = it.cx().program;
    let (site, syntax) = match repetition {
        Repetition::Loop(statement, repeat) => {
            (statement.site, Some(it.part::<Syntaxes>().of(program, statement, repeat)))
        }
        Repetition::Block(block) => (block.statements[0].site, None),
        _ => unreachable!("only loops and blocks are unrolled"),
    };
    let (Control { cx, settings, stack, budgets, scouting, record, .. }, resumptions) = it.with::<Resumptions>();
    let is_endless = syntax.is_some_and(|syntax| !syntax.has_exit);
    if is_endless && scouting.cuts_loop(stack) {
        return;
    }
    let (is_recording, call) = (cx.findings.is_recording, budgets.call.unwrap_or(Number(0)));
    let entry = budgets.enter(cx, settings, Spender::Loop(site), || {
        call.mix(u128::from(site.0) << 2 | u128::from(syntax.is_none()) << 1 | u128::from(is_recording))
    });
    // A short unrolling that has always come to the end is still the best way.
    let is_long =
        |key| entry.account.last > SHORT_UNROLLING || resumptions.is_endless(key) || settings.loop_budget == 0;
    let overspent = entry.key.filter(|&key| entry.account.is_overspent && is_long(key));
    if overspent.is_none() {
        let outer = budgets.enclosure;
        budgets.enclosure.origin = outer.origin.or((!is_endless).then_some(budgets.steps_now(cx)));
        budgets.enclosure.extra_depth += u32::from(is_endless);
        unroll(it, repetition, syntax, &mut state);
        it.control().budgets.enclosure = outer;
    } else {
        record.coarsened.insert(Spender::Loop(site), cx.findings.function);
    }
    if !state.is_empty() {
        let (Control { cx, budgets, partitions, .. }, resumptions) = it.with::<Resumptions>();
        entry.key.into_iter().for_each(|key| resumptions.note_endless(key));
        partitions.iteration = 0;
        let (outer, extra) = (budgets.enclosure, budgets.is_repeated && budgets.repetition_depth(cx) == 0);
        budgets.enclosure.open_ended_loops += u32::from(syntax.is_none_or(|own| !own.has_exit || !own.is_counted));
        budgets.enclosure.extra_depth += u32::from(extra);
        // The checks of a loop deserve an invariant of their own.
        let resumes = overspent.filter(|_| !is_recording);
        fixpoint(it, repetition, &|it, state| pass(it, repetition, state), state, &history, resumes);
        it.control().budgets.enclosure = outer;
    }
    let Control { cx, settings, budgets, .. } = it.control();
    budgets.leave(cx, settings, entry, overspent.is_none());
}

/// Runs iterations one by one, and leaves the state at the head if that stops to pay.
fn unroll<'p>(it: &mut impl LoopHost<'p>, repetition: Repetition<'p>, syntax: Option<Syntax>, state: &mut State) {
    let mut unrolling = Unrolling::new(it.view(), repetition, syntax);
    let (mut is_last, mut start) = (false, None);
    while !is_last {
        let goes_on = unrolling.goes_on(it.control(), state);
        if let Some(is_known) = unrolling.wants_probe(it.control(), goes_on) {
            is_last = probes::runs_filter(it, repetition, &|it, state| pass(it, repetition, state), state, is_known);
            unrolling.note_probe(it.control(), is_last);
        }
        // A filter starts again with one iteration, in which its sweeps begin, so that no run leaves without them.
        if let Some(start) = start.take_if(|_| is_last) {
            (*state, it.control().flows.breaks) = start;
        }
        if !goes_on && !is_last {
            break;
        }
        let Control { cx, stack, scouting, partitions, .. } = it.control();
        if unrolling.is_long() && scouting.cuts_wait(cx, stack) {
            return *state = State::default();
        }
        partitions.iteration = unrolling.iterations as u32;
        let count = match (repetition, unrolling.stride(it.view())) {
            (Repetition::Loop(statement, _), limit @ 1..) if !is_last => {
                it.executor().iterate(statement, state, unrolling.iterations, limit)
            }
            _ => 0,
        };
        if count > 0 {
            unrolling.iterations += count - 1;
        } else if !state.is_empty() {
            let Control { cx, settings, budgets, flows, .. } = it.control();
            if start.is_none() && unrolling.iterations <= 2 {
                start = Some((state.clone(), flows.breaks.clone()));
            }
            let period = unrolling.begins_period().then(|| budgets.begin_period(cx, settings));
            let was_repeated = budgets.is_repeated;
            budgets.is_repeated |= unrolling.is_undecided();
            it.control().begin_pass();
            *state = pass(it, repetition, state.take());
            let budgets = &mut it.control().budgets;
            budgets.is_repeated = was_repeated;
            period.into_iter().for_each(|outer| budgets.end_period(outer));
        }
        if it.cx().tracker.is_some() {
            heap::review_head(it.cx(), repetition.statement(), state);
        }
        if state.is_empty() {
            return;
        }
    }
    unrolling.note_waste(it.control());
    tracing::debug!(target: "sextant::loop", unrolled = unrolling.iterations - 1, "{}", repetition.subject(it.cx()));
}

/// One iteration from the head. It gives what comes back there, and the rest goes to pending flows.
fn pass<'p>(it: &mut impl Interpreter<'p>, repetition: Repetition<'p>, mut state: State) -> State {
    match repetition {
        Repetition::Loop(statement, repeat) => {
            let Control { cx, partitions, record, .. } = it.control();
            let iteration = partitions.iteration;
            let leave = |control: &mut Control, mut leaving: State| {
                probes::end_sweeps(control, &mut leaving);
                control.mark(&mut leaving, statement.site, Some(iteration));
                control.flows.breaks.receive(&mut control.cx, leaving);
            };
            record.draw(cx, statement.site, &state);
            let leaving = it.condition(&repeat.before, &mut state);
            leave(it.control(), leaving);
            it.block(&repeat.body, &mut state);
            let Control { cx, flows, .. } = it.control();
            let continuing = flows.continues.take(cx);
            state.join(cx, continuing);
            it.block(&repeat.latch, &mut state);
            let leaving = it.condition(&repeat.after, &mut state);
            leave(it.control(), leaving);
            let Control { cx, stack, partitions, .. } = it.control();
            state.expire(cx, stack.depth(), statement.site);
            partitions.blur_dead(cx, statement.site, &mut state);
            if !state.is_empty() {
                cx.findings.go_on();
            }
            state
        }
        Repetition::Block(block) => {
            let Control { cx, flows, .. } = it.control();
            for mut partition in state {
                let label = partition.history.pop().expect("a state at the head of a block has its label");
                flows.send(cx, LabelId(label.choice), partition.into());
            }
            let mut end = State::default();
            it.statements(block, &mut end);
            let control = it.control();
            control.flows.departures += u64::from(!end.is_empty());
            control.flows.send(&mut control.cx, END, end);
            waiting(control, block)
        }
        _ => unreachable!("only loops and blocks are statements"),
    }
}
