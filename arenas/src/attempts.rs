//! One run of the analysis, and the care that the next should take.

use std::panic::{AssertUnwindSafe, catch_unwind};

use sextant_ir::{FuncId, INITIALIZER_CHECKS, Storage, VarId};

use crate::context::{Care, Context, Refusal};
use crate::iterator::Iterator;
use crate::numbers::Overflow;
use crate::state::State;
use crate::state::value::Base;
use crate::{Outcome, Proof, policy};

pub fn attempt(cx: Context, entry: FuncId) -> (Outcome, Care) {
    let mut iterator = Iterator::new(cx);
    let result = catch_unwind(AssertUnwindSafe(|| run(&mut iterator, entry).and_then(|()| proof(&mut iterator))));
    let cx = iterator.cx;
    // The result of the first analysis is whole, and must not be lost to a fault here.
    let result = result.unwrap_or_else(|fault| {
        Err(cx.refusal(if fault.is::<Overflow>() { "a number has grown too large" } else { "an internal fault" }))
    });
    let result = result.map_err(|own| conflict(&cx).unwrap_or(own));
    let (has_budget, mut next) = (cx.work <= cx.environment.budget(), cx.care.clone());
    if has_budget && avoid_conflicts(&cx, &mut next) {
        return (Outcome::Idle, next);
    }
    if has_budget {
        keep_more(&cx, &mut next, result.is_err());
    }
    let outcome = match result {
        _ if cx.carved.is_empty() || !cx.environment.may_gain(&cx.doubts) => Outcome::Idle,
        Ok(proof) => Outcome::Proved(proof),
        Err(refusal) => Outcome::Refused(refusal, cx.carved.iter().map(|&own| cx.regions[own].name.clone()).collect()),
    };
    (outcome, next)
}

fn run(iterator: &mut Iterator, entry: FuncId) -> Result<(), Refusal> {
    let (program, mut states) = (iterator.cx.program, vec![State::default()]);
    for (id, variable) in
        (0..).map(VarId).zip(&program.variables).filter(|own| !matches!(own.1.storage, Storage::Local(_)))
    {
        iterator.cx.loc = variable.loc;
        states = iterator.each_alone(states, |m| m.initialize(id))?;
    }
    states = iterator.start_task(states)?;
    let constructors = program.constructors.iter().copied().filter(|&own| program[own].name != INITIALIZER_CHECKS);
    for function in constructors.chain([entry]) {
        states = iterator.bind_any(function, states)?;
        // What follows a loop here is not what followed it in an earlier function.
        iterator.tables.clear();
        states = iterator.activate(function, states)?;
    }
    match iterator.cx.escapes.are_possible() {
        true => Err(iterator.cx.refusal("an address may be given to a device or to a function with no body")),
        false => Ok(()),
    }
}

/// What a whole run has shown.
fn proof(iterator: &mut Iterator) -> Result<Proof, Refusal> {
    let Context { doubts, care, sharing, interrupts, work, .. } = &iterator.cx;
    let graphs: usize = iterator.tables.values().map(|table| table.states().count()).sum();
    tracing::info!(target: "sextant::arenas", work, graphs, doubts = doubts.len(), "finished");
    conflict(&iterator.cx).map_or(Ok(()), Err)?;
    // What a racing read tells would order the accesses around it, which the compiler need not keep.
    let is_ordered = interrupts.are_masks_barriers && !care.reads_exactly && !sharing.has_unseen_reads;
    let races = (is_ordered && !care.handlers.is_empty()).then(|| doubts.clone());
    let (doubts, handlers) = (doubts.clone(), care.handlers.clone());
    let allocators = policy::infer(iterator);
    iterator.cx.doubts.clone_from(&doubts);
    Ok(Proof { doubts, races, handlers, has_break: iterator.cx.has_break, allocators })
}

/// A run that has taken a racing access for one that commutes is void.
fn conflict(cx: &Context) -> Option<Refusal> {
    let cause = "a handler that may start here may use the same bytes";
    cx.sharing.conflicts.first().map(|own| Refusal { loc: own.loc, cause })
}

/// Says whether that is new. Nothing can be done about a racing write to a structure.
fn avoid_conflicts(cx: &Context, next: &mut Care) -> bool {
    for conflict in &cx.sharing.conflicts {
        if !conflict.is_write {
            next.racing_reads.insert(*conflict);
        } else if cx.regions.of(Base::Variable(conflict.variable)).iter().all(|own| !cx.carved.contains(own)) {
            next.racing_variables.insert(conflict.variable);
        }
    }
    *next != cx.care
}

fn keep_more(cx: &Context, next: &mut Care, has_failed: bool) {
    next.anchors.extend(&cx.wanted_anchors);
    next.reads_exactly |= !next.racing_reads.is_empty();
    if has_failed && !cx.lessons.sizes.is_empty() {
        next.adds_header |= cx.lessons.sizes.values().any(|field| field.falls_short);
        next.keeps_successors |= next.adds_header == cx.care.adds_header;
    }
}
