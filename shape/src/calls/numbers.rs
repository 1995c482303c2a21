//! The numbers that pass through a call: how far each that it gives is from each that it was given.
//!
//! It is given its integer arguments, the number of nodes of each class and the counters. It gives its result, and the last
//! two again. A distance is a range of its own in the boundary, so no merge of exits has to keep a relation.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Term};
use sextant_ir::{BinaryOp, Comparison, Scalar};
use sextant_memory::cells::reader::Reader;
use sextant_memory::cells::writer::Writer;
use sextant_memory::context::Context;
use sextant_memory::objects::base::{Base, BaseKind};
use sextant_memory::state::Memory;
use sextant_memory::state::value::Value;

use super::Call;
use super::boundary::Boundary;
use crate::graph::segment::{Class, LENGTH};
use crate::rewriting::population;
use crate::rewriting::rewriter::Rewriter;

/// Of each kind of number, this many are followed.
const FOLLOWED: usize = 3;
/// What stands for a number that there is none of. No distance from it says anything.
const ANY: IntRange = IntRange { lo: -(1 << 100), hi: 1 << 100 };

#[derive(Clone, Copy, PartialEq)]
enum Number {
    Variable(Base),
    Nodes(Class),
}

/// Row 0 has what the call was given, and each other row the distances of one number that it gives.
fn place(row: usize, column: usize) -> u64 {
    1024 + 128 * (row * 3 * FOLLOWED + column) as u64
}

fn integer(cx: &Context, base: Base) -> Option<Scalar> {
    let ty = cx.program.scalar(cx.bases[base].ty?)?;
    (matches!(ty, Scalar::Int(int) if int.bits <= 64) && !cx.bases[base].is_volatile).then_some(ty)
}

/// Whether an object is worth following as one more of some counters.
pub fn is_counter(cx: &Context, base: Base, known: &[Base]) -> bool {
    let is_static = matches!(cx.bases[base].kind, BaseKind::Static(_));
    is_static && integer(cx, base).is_some() && known.len() < FOLLOWED && !known.contains(&base)
}

/// `side` is 0 for the names of the caller, and 1 for those of the callee.
fn numbers(r: &Rewriter, call: &Call, variables: &[[Base; 2]], side: usize) -> Vec<Number> {
    let integers = variables.iter().map(|own| own[side]).filter(|&base| integer(r.m.cx, base).is_some()).take(FOLLOWED);
    let nodes = r.catalog.classes().into_iter().take(FOLLOWED).map(Number::Nodes);
    integers.chain(call.needs.counters.iter().copied()).map(Number::Variable).chain(nodes).collect()
}

fn value(r: &mut Rewriter, number: Number) -> Option<Term> {
    match number {
        Number::Nodes(class) => population::counter(r, class).map(|base| r.get(base, LENGTH)),
        Number::Variable(base) => {
            let ty = integer(r.m.cx, base)?;
            let datum = Reader::of(&mut r.m, base).stored_at(0, ty).into_datum(&mut r.m, ty);
            datum.value.filter(|own| own.targets.is_none() && !datum.maybe_unwritten).map(|own| own.term)
        }
    }
}

/// The nodes of a class among some members. If those are all, it is the count that the state has relations for.
fn nodes_in(r: &mut Rewriter, class: Class, members: &[Base]) -> Option<Term> {
    let others = Vec::from_iter(population::members(r, class).into_iter().filter(|own| !members.contains(own)));
    match others.is_empty() {
        true => value(r, Number::Nodes(class)),
        false => population::counter(r, class).map(|_| population::sum(r, class, members)),
    }
}

/// Lets the anchor of a caller keep what it gives, and in the next row the nodes of each class that it keeps.
pub(super) fn note_arguments(r: &mut Rewriter, call: &Call, passed: &[Base]) -> Reach {
    let anchor = Boundary::of(r.m.cx).anchor;
    r.catalog.classes().into_iter().try_for_each(|class| population::tally(r, class))?;
    for (column, number) in numbers(r, call, &call.parameters, 0).into_iter().enumerate() {
        let given = if let Number::Nodes(class) = number { nodes_in(r, class, passed) } else { value(r, number) };
        let given = given.unwrap_or_else(|| r.m.some_int(ANY));
        r.set(anchor, place(0, column), given)?;
    }
    for (column, class) in r.catalog.classes().into_iter().enumerate() {
        if let Some((all, given)) = value(r, Number::Nodes(class)).zip(nodes_in(r, class, passed)) {
            let kept = if all == given { r.m.int(0) } else { r.m.math(BinaryOp::Sub, all, given) };
            r.set(anchor, place(1, column), kept)?;
        }
    }
    Ok(())
}

/// Lets each class count only the nodes that a callee is given.
pub(super) fn count_passed(r: &mut Rewriter, passed: &[Base]) -> Reach {
    for class in r.catalog.classes() {
        if let Some((base, nodes)) = population::counter(r, class).zip(nodes_in(r, class, passed)) {
            r.set(base, LENGTH, nodes)?;
        }
    }
    Ok(())
}

/// To be called on the entry of a callee, before each run from it.
pub fn begin(memory: &mut Memory, cx: &mut Context, call: &Call) -> Reach {
    let (root, r) = (Boundary::of(cx).root, &mut Rewriter::new(memory, cx));
    for (column, number) in numbers(r, call, &call.parameters, 1).into_iter().enumerate() {
        let given = value(r, number).unwrap_or_else(|| r.m.some_int(ANY));
        r.set(root, place(0, column), given)?;
    }
    r.catalog.classes().into_iter().try_for_each(|class| population::tally(r, class))
}

/// To be called on each state in which it returns.
pub fn finish(memory: &mut Memory, cx: &mut Context, call: &Call) -> Reach {
    let (root, r) = (Boundary::of(cx).root, &mut Rewriter::new(memory, cx));
    let columns = numbers(r, call, &call.parameters, 1).len();
    for (row, number) in (1..).zip(numbers(r, call, call.result.as_slice(), 1)) {
        for column in 0..columns {
            let (new, old) = (value(r, number), r.get(root, place(0, column)));
            let distance =
                new.map(|new| r.m.math(BinaryOp::Sub, new, old)).map_or(ANY + ANY, |own| r.m.sharp(own).range());
            let distance = r.m.some_int(distance);
            r.set(root, place(row, column), distance)?;
        }
    }
    Writer::of(&mut r.m, root).clear(place(0, 0), place(1, 0))
}

/// The rows of distances that an exit has.
pub(super) fn distances(r: &mut Rewriter, call: &Call) -> Vec<Vec<IntRange>> {
    let root = Boundary::of(r.m.cx).root;
    let [rows, columns] = [call.result.as_slice(), &call.parameters].map(|own| numbers(r, call, own, 1).len());
    let mut distance = |row, column| {
        let term = r.get(root, place(row, column));
        r.m.facts(term).range()
    };
    (1..=rows).map(|row| (0..columns).map(|column| distance(row, column)).collect()).collect()
}

/// Relates what a caller has taken over from an exit to what it gave. The blocks and segments among that are `returned`.
pub(super) fn relate(r: &mut Rewriter, call: &Call, distances: &[Vec<IntRange>], returned: &[Base]) -> Reach {
    let anchor = Boundary::of(r.m.cx).anchor;
    for (number, row) in numbers(r, call, call.result.as_slice(), 0).into_iter().zip(distances) {
        let Some(new) = value(r, number).filter(|_| !call.is_lent || !matches!(number, Number::Nodes(_))) else {
            continue;
        };
        // An equation is kept best as a value.
        let mut exact = row.iter().enumerate().filter_map(|(column, own)| Some((column, own.as_exact()?)));
        if let Some((column, distance)) = exact.next_back().filter(|_| r.m.exact_int(new).is_none()) {
            let (old, known) = (r.get(anchor, place(0, column)), r.m.facts(new));
            let new = r.m.math_with(BinaryOp::Add, old, distance);
            r.m.guard(new, &known)?;
            store(r, number, new)?;
        }
        for (column, &distance) in row.iter().enumerate() {
            let (new, old) = (value(r, number).expect("it had one"), r.get(anchor, place(0, column)));
            let difference = r.m.math(BinaryOp::Sub, new, old);
            r.m.guard(difference, &Facts::within(distance))?;
        }
    }
    for (column, class) in r.catalog.classes().into_iter().enumerate().filter(|_| !call.is_lent) {
        let Some(nodes) = value(r, Number::Nodes(class)) else { continue };
        let (members, kept) = (population::sum(r, class, returned), r.get(anchor, place(1, column)));
        r.m.require(Comparison::Eq, members, nodes)?;
        let all = r.sum(nodes, kept);
        store(r, Number::Nodes(class), all)?;
    }
    Ok(())
}

fn store(r: &mut Rewriter, number: Number, value: Term) -> Reach {
    match number {
        Number::Nodes(class) => population::counter(r, class).map_or(Ok(()), |base| r.set(base, LENGTH, value)),
        Number::Variable(base) => {
            let ty = integer(r.m.cx, base).expect("it has a value");
            Writer::of(&mut r.m, base).put(0, ty, Value::from(value).into())
        }
    }
}
