//! Conditions, which split a state in two, and the statements that assume or assert one.

use sextant_channels::Facts;
use sextant_ir::{AlarmKind, AssertionKind, Cond, Stmt};
use sextant_memory::evaluation::expressions;
use sextant_memory::observers::watch;
use sextant_memory::{Exact, Failure, Split, tense};

use crate::control::Control;
use crate::control::orders::each_quietly;
use crate::heap;
use crate::interpreter::Interpreter;
use crate::loops::{LoopHost, sequence};
use crate::partitioning::State;

/// Leaves `state` with the runs in which the condition holds, and gives the others.
#[inline]
pub fn split<'p>(it: &mut impl LoopHost<'p>, cond: &'p Cond, state: &mut State) -> State {
    match cond {
        Cond::Constant(true) => State::default(),
        Cond::Constant(false) => state.take(),
        Cond::Test { .. } => test(it.control(), cond, state),
        _ => compound(it, cond, state),
    }
}

fn compound<'p>(it: &mut impl LoopHost<'p>, cond: &'p Cond, state: &mut State) -> State {
    match cond {
        Cond::Not(inner) => {
            let failing = split(it, inner, state);
            std::mem::replace(state, failing)
        }
        Cond::And(first, second) => {
            let mut failing = split(it, first, state);
            let later = split(it, second, state);
            failing.join(it.cx(), later);
            failing
        }
        Cond::Or(first, second) => {
            let mut undecided = split(it, first, state);
            let failing = split(it, second, &mut undecided);
            state.join(it.cx(), undecided);
            failing
        }
        Cond::After(block, inner) => {
            it.control().scopes.open(block);
            sequence(it, block, state);
            let mut failing = split(it, inner, state);
            let Control { cx, scopes, .. } = it.control();
            scopes.leave(cx, scopes.depth() - usize::from(!block.variables.is_empty()), &mut failing);
            scopes.close(cx, block, state);
            failing
        }
        Cond::Constant(_) | Cond::Test { .. } => split(it, cond, state),
    }
}

/// One atomic test. `state` is left with the runs in which it holds, and the result has the others.
#[inline]
fn test(Control { cx, stack, partitions, .. }: &mut Control, test: &Cond, state: &mut State) -> State {
    let Cond::Test { op, left, right, site, loc } = test else { unreachable!("an atomic test") };
    if cx.tracker.is_some() {
        heap::prepare_test(cx, [left, right], state);
    }
    if let Some(holds) = state.only().and_then(|memory| Exact::of(memory, cx).test(*op, left, right)) {
        cx.findings.visit(*site);
        state.only().into_iter().for_each(|memory| watch::test(memory, cx, left, right));
        cx.work.exact_steps += 1;
        return if holds { State::default() } else { state.take() };
    }
    if state.is_empty() {
        return State::default();
    }
    cx.findings.visit(*site);
    let (scan, mut failing) =
        (partitions.split_operands(cx, stack.depth(), *site, [left, right], state), State::default());
    for (index, mut partition) in state.take().into_iter().enumerate() {
        if index > 0 {
            cx.findings.visit(*site);
        }
        watch::test(&partition.memory, cx, left, right);
        let exact = Exact::of(&partition.memory, cx).test(*op, left, right).map(Split::Always);
        match exact.map_or_else(|| partition.memory.test(cx, *op, left, right, *loc), Ok) {
            Ok(Split::Always(true)) => state.add(cx, partition.into()),
            Ok(Split::Always(false)) => failing.add(cx, partition.into()),
            Ok(Split::Both(memory)) => {
                stack.note_split();
                failing.add(cx, State::new(partition.history.clone(), memory));
                state.add(cx, partition.into());
            }
            Err(_) => cx.findings.stop(),
        }
    }
    for (scan, outcome) in scan.iter().cycle().zip([state, &mut failing]) {
        outcome.rewrite(cx, |token| (token != scan).then_some(*token));
    }
    failing
}

pub fn assume<'p>(it: &mut impl Interpreter<'p>, statement: &Stmt, cond: &'p Cond, state: &mut State) {
    if !it.condition(cond, state).is_empty() {
        let place = it.cx().place(statement.loc);
        it.cx().findings.assume(|| format!("the condition of `__sextant_assume` at {place} holds"));
    }
}

pub fn assert<'p>(
    it: &mut impl Interpreter<'p>,
    statement: &Stmt,
    cond: &'p Cond,
    kind: AssertionKind,
    state: &mut State,
) {
    let mut failed = it.condition(cond, state);
    if failed.is_empty() {
        return;
    }
    let failure = Failure::certain_if(state.is_empty() && kind != AssertionKind::NoReturn);
    // Compilers make an array of no elements, and firmware relies on that. So the code behind it is checked too.
    if let (AssertionKind::ArrayLength, Cond::Test { left: length, .. }) = (kind, cond) {
        each_quietly(it.cx(), &mut failed, |machine| {
            let length = expressions::evaluate(machine, length)?;
            machine.guard(length.term, &Facts::int(0))
        });
        state.join(it.cx(), failed);
    }
    let (kind, message) = match kind {
        AssertionKind::Directive => {
            (AlarmKind::Assertion, tense(failure, "this assertion may fail", "this assertion fails"))
        }
        AssertionKind::Assumed => {
            (AlarmKind::Assertion, tense(failure, "what is assumed here may be false", "what is assumed here is false"))
        }
        AssertionKind::NoReturn => (AlarmKind::Assertion, "this function is declared `noreturn`, and may return"),
        AssertionKind::NonnullResult => (
            AlarmKind::NullDereference,
            tense(
                failure,
                "this `returns_nonnull` function may return null",
                "this `returns_nonnull` function returns null",
            ),
        ),
        AssertionKind::RowIndex => (
            AlarmKind::OutOfBounds,
            tense(
                failure,
                "this index may be outside its row of the array",
                "this index is outside its row of the array",
            ),
        ),
        AssertionKind::ArrayLength => (
            AlarmKind::OutOfBounds,
            tense(failure, "the length of this array may not be positive", "the length of this array is not positive"),
        ),
    };
    it.cx().findings.site = statement.site;
    it.cx().findings.fail(kind, statement.loc, failure, || message.to_owned());
    if failure == Failure::Possible && it.cx().findings.is_recording {
        it.cx().findings.alarms.entry((statement.loc, kind)).and_modify(|alarm| alarm.is_relational = true);
    }
    if state.is_empty() {
        it.cx().findings.stop();
    }
}
