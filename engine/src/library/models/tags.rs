//! Tables whose tag says what a row points to. See [`sextant_ir::ghosts`].
//!
//! If a row points into an object, that is in the set of the row's tag, or in the set of those whose tag was not known.
//! A third set has them all. A fourth is not empty once the others cannot be relied on: a row may change between a test
//! and a read, or points to a block that shape analysis follows.

use sextant_channels::Reach;
use sextant_ir::Scalar;
use sextant_ir::ghosts::{GET_DATA, SET_DATA, SET_TAG};
use sextant_memory::allocation::sets::ObjectSet;
use sextant_memory::{Base, BaseKind, MAIN, Target, Value};

use crate::library::invocation::{Invocation, Model, model};

/// A tag with more values than this counts as not known.
const MAX_TAGS: usize = 16;
const HAS_TAG: usize = 1;
const TAG: usize = 2;
const HAS_DATA: usize = 3;
const DATA: usize = 4;
const VALUE: usize = 5;

pub fn find(name: &str) -> Option<Model> {
    match name {
        SET_DATA => model("ii.ipp", set_data),
        SET_TAG => model("ii.ip.", set_tag),
        GET_DATA => model("ii.ipp", get_data),
        _ => None,
    }
}

fn set(call: &mut Invocation, name: &str) -> ObjectSet {
    let id = call.range(call.value(0).term);
    ObjectSet::named(call.machine, &format!("what table {id} points to, {name}"), call.loc)
}

fn holds(call: &Invocation, flag: usize) -> bool {
    call.machine.exact_int(call.value(flag).term) == Some(1)
}

/// The set of each value that a tag may have, if they are few and no two names stand for one value.
fn sets_of(call: &mut Invocation, argument: usize) -> Option<Vec<ObjectSet>> {
    let (is_pointer, mut names) = (matches!(call.scalar_type(argument), Some(Scalar::Pointer { .. })), Vec::new());
    for Target { base, offsets, .. } in call.machine.spread(&call.value(argument)) {
        let (cx, is_start) = (&call.machine.cx, offsets.range.as_exact() == Some(0));
        let is_distinct = match cx.bases[base].kind {
            BaseKind::Nothing => base == Base::NONE && (is_start || !is_pointer),
            BaseKind::Function(_) => is_start && is_pointer,
            BaseKind::Static(id) => is_start && is_pointer && !cx.program[id].is_synthetic,
            _ => false,
        };
        names.extend(
            offsets.values(MAX_TAGS).filter(|_| is_distinct)?.into_iter().map(|at| format!("tag {} {at}", base.0)),
        );
    }
    (names.len() <= MAX_TAGS).then(|| names.iter().map(|name| set(call, name)).collect())
}

fn pointees(call: &Invocation, argument: usize) -> Vec<Base> {
    call.machine.spread(&call.value(argument)).iter().map(|own| own.base).filter(|&own| own != Base::NONE).collect()
}

fn members(call: &mut Invocation, sets: Vec<ObjectSet>) -> Reach<Vec<Base>> {
    Ok(sets.into_iter().map(|own| own.members(call.machine)).collect::<Reach<Vec<_>>>()?.concat())
}

/// Such a task may start between the two writes of a pair, or between a test and a read.
fn is_in_other_task(call: &Invocation) -> bool {
    call.machine.cx.tasks.as_ref().is_some_and(|tasks| tasks.current() != MAIN)
}

fn add(call: &mut Invocation, sets: Option<Vec<ObjectSet>>, bases: &[Base]) -> Reach<Option<Value>> {
    let cx = &call.machine.cx;
    if is_in_other_task(call) || bases.iter().any(|&own| cx.is_tracked(own)) {
        let mark = cx.bases.of_function(call.function);
        return set(call, "in doubt").add(call.machine, &[mark]).map(|()| None);
    }
    let mut sets = sets.unwrap_or_else(|| vec![set(call, "with any tag")]);
    sets.push(set(call, "in all"));
    sets.into_iter().try_for_each(|own| own.add(call.machine, bases)).map(|()| None)
}

fn known_sets(call: &mut Invocation) -> Option<Vec<ObjectSet>> {
    holds(call, HAS_TAG).then(|| sets_of(call, TAG))?
}

fn set_data(call: &mut Invocation) -> Reach<Option<Value>> {
    let (sets, bases) = (known_sets(call), pointees(call, VALUE));
    add(call, sets, &bases)
}

fn set_tag(call: &mut Invocation) -> Reach<Option<Value>> {
    let bases = match holds(call, HAS_DATA) {
        true => pointees(call, DATA),
        false => {
            let sets = known_sets(call).unwrap_or_else(|| vec![set(call, "in all")]);
            members(call, sets)?
        }
    };
    let sets = sets_of(call, VALUE);
    add(call, sets, &bases)
}

fn get_data(call: &mut Invocation) -> Reach<Option<Value>> {
    if is_in_other_task(call) || !set(call, "in doubt").members(call.machine)?.is_empty() {
        return Ok(Some(call.value(VALUE)));
    }
    if holds(call, HAS_DATA) {
        return Ok(Some(call.value(DATA)));
    }
    let Some(mut sets) = known_sets(call) else { return Ok(Some(call.value(VALUE))) };
    sets.push(set(call, "with any tag"));
    let (possible, mut targets) = (members(call, sets)?, call.machine.spread(&call.value(VALUE)));
    let count = targets.len();
    targets.retain(|own| own.base == Base::NONE || possible.contains(&own.base));
    match targets.len() == count {
        true => Ok(Some(call.value(VALUE))),
        false => call.pointer_to(targets).map(Some).ok_or(sextant_channels::Unreachable),
    }
}
