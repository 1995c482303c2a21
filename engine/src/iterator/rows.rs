//! The statements that use one row of a table run once for each row that they may get, so that its parts stay together.
//!
//! This is a split into cases that cover the state. Each case is done before the next, so there may be many more than
//! a state has partitions.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts};
use sextant_ir::{Expr, Scalar, Stmt};
use sextant_memory::evaluation::expressions;
use sextant_memory::{Base, BaseKind, Context, Exact, Machine, Memory, Target, Value};

use super::engine::Engine;
use crate::control::Control;
use crate::interpreter::each_job;
use crate::partitioning::State;
use crate::preanalysis::rows::{Holding, Selection};

/// The most rows of a table of functions, and of nested tables together. A call through it costs as much anyway.
const MAX_ROWS: usize = 512;
const MAX_ROWS_OF_DATA: usize = 32;

/// Gives how many of the statements it has run, if a selection begins at the first and has several rows.
#[inline(never)]
pub fn run_by_rows<'p>(it: &mut Engine<'p>, statements: &'p [Stmt], state: &mut State) -> Option<usize> {
    let Control { cx, partitions, flows, .. } = &mut it.control;
    let (site, outer, selections) = (statements[0].site, partitions.rows, partitions.selections()?);
    let (count, cases) = selections.iter().filter(|own| own.first == site).find_map(|selection| {
        // A case that goes to another thread would not find the runs that wait at a label.
        if statements.iter().take(selection.count).any(|own| flows.first_in(own.labels).is_some()) {
            return None;
        }
        let most = if selection.holding == Holding::Functions { MAX_ROWS } else { MAX_ROWS_OF_DATA };
        let (most, mut cases) = (most.min(MAX_ROWS / outer / state.len()), Vec::new());
        for own in state.partitions() {
            let rows = by_rows(&own.memory, cx, selection, most).unwrap_or_else(|| vec![own.memory.clone()]);
            cases.extend(rows.into_iter().map(|memory| State::new(own.history.clone(), memory)));
        }
        (cases.len() > state.len()).then_some((selection.count.min(statements.len()), cases))
    })?;
    partitions.rows *= cases.len();
    it.control.stack.note_split();
    let run = |it: &mut Engine<'p>, mut case: State| {
        let Control { cx, settings, budgets, .. } = &mut it.control;
        // Another row is no repetition of the same work.
        let period = budgets.begin_period(cx, settings);
        it.run(&statements[..count], &mut case);
        it.control.budgets.end_period(period);
        case
    };
    *state = each_job(it, site, cases, &run);
    it.control.partitions.rows = outer;
    Some(count)
}

/// The value of a selector, unless evaluating it may fail a check, which would drop runs without an alarm.
fn evaluate(machine: &mut Machine, selector: &Expr) -> Option<Value> {
    let (failures, suspects) = (machine.cx.findings.failures, machine.cx.findings.suspects.take());
    machine.is_testing = true;
    let value = machine.quietly(|machine| expressions::evaluate(machine, selector));
    machine.cx.findings.suspects = suspects;
    let has_failed = std::mem::replace(&mut machine.cx.findings.failures, failures) != failures;
    value.ok().filter(|_| !has_failed)
}

/// A state for each row, and more for the runs in which the selector is none.
fn by_rows(memory: &Memory, cx: &mut Context, selection: &Selection, most: usize) -> Option<Vec<Memory>> {
    let selector = &selection.selector;
    if Exact::of(memory, cx).value(selector).is_some() {
        return None;
    }
    let mut memory = memory.clone();
    let mut machine = Machine::new(&mut memory, cx);
    let value = evaluate(&mut machine, selector)?;
    let (rows, others) = match selector.ty {
        Scalar::Pointer { .. } => rows_of_pointer(&machine, &value, selection.holding, most)?,
        _ => rows_of_index(&machine, &value, selection.length, most)?,
    };
    let mut case = |targets: &[Target]| {
        let mut own = memory.clone();
        let machine = &mut Machine::resume(&mut own, cx);
        match selector.ty {
            Scalar::Pointer { .. } => value.keep_targets(machine, targets).ok()?,
            _ => machine.assume(value.term, &Facts::Int(targets[0].offsets)).ok()?,
        }
        Some(own)
    };
    let mut cases: Vec<Memory> = rows.iter().filter_map(|row| case(&[*row])).collect();
    let others: Vec<Memory> = others.iter().filter_map(|own| case(own)).collect();
    // A volatile selector, or one that a handler writes, is read anew at each use.
    let mut first = cases.first()?.clone();
    let machine = &mut Machine::new(&mut first, cx);
    evaluate(machine, selector).and_then(|value| machine.as_word(&value, selector.ty))?;
    cases.extend(others);
    Some(cases)
}

/// The rows, and the other cases.
type Cases = (Vec<Target>, Vec<Vec<Target>>);

fn rows_of_index(machine: &Machine, index: &Value, length: Option<u64>, most: usize) -> Option<Cases> {
    let Facts::Int(all) = machine.sharp(index.term) else { return None };
    let inside = length.map_or(all.range, |length| IntRange::new(0, i128::from(length) - 1));
    let rows =
        all.meet(&IntFacts::within(inside)).values(most).filter(|rows| rows.len() > 1 && index.targets.is_none())?;
    let outside = [
        IntRange::new(all.range.lo, inside.lo.saturating_sub(1)),
        IntRange::new(inside.hi.saturating_add(1), all.range.hi),
    ];
    let outside = outside.into_iter().filter(|side| !side.is_empty()).map(IntFacts::within);
    let number = |facts| Target::new(Base::NONE, facts);
    Some((
        rows.into_iter().map(IntFacts::exact).map(number).collect(),
        outside.map(|side| vec![number(side)]).collect(),
    ))
}

fn rows_of_pointer(machine: &Machine, pointer: &Value, holding: Holding, most: usize) -> Option<Cases> {
    let (mut rows, mut others) = (Vec::new(), Vec::new());
    for target in machine.spread(pointer) {
        let info = &machine.cx.bases[target.base];
        // Objects that change and are no array are the program's state, not a table.
        let is_table = info.is_read_only || holding == Holding::Functions && target.offsets.range.as_exact().is_none();
        match target.offsets.values(most).filter(|_| is_table && matches!(info.kind, BaseKind::Static(_))) {
            Some(all) => rows.extend(all.into_iter().map(|at| Target { offsets: IntFacts::exact(at), ..target })),
            None => others.push(target),
        }
    }
    (2..=most).contains(&rows.len()).then(|| (rows, Vec::from_iter((!others.is_empty()).then_some(others))))
}
