//! Before a statement: splits a state until all that the statement loads and indexes among links is exact.

use sextant_channels::{Facts, Reach};
use sextant_ir::{Comparison, Expr, ExprKind, Place, Scalar, Step};
use sextant_memory::cells::reader::Reader;
use sextant_memory::cells::stored::Stored;
use sextant_memory::cells::writer::Writer;
use sextant_memory::context::Context;
use sextant_memory::evaluation::expressions;
use sextant_memory::exact::Exact;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::location::Access;
use sextant_memory::objects::member::ExactMember;
use sextant_memory::objects::targets::Target;
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;
use sextant_memory::state::machine::Machine;
use sextant_memory::state::value::Value;

use crate::graph::heap::Heap;
use crate::graph::names::{Role, Shapes};
use crate::orders::subscripts;
use crate::rewriting::rewriter::Rewriter;
use crate::rewriting::{conditions, loss, review, unfold};
use crate::stack;

/// An index or a pointer that selects a link is split into at most this many values.
const MAX_CASES: usize = 16;

/// One load is unfolded into at most this many states.
const MAX_UNFOLDINGS: usize = 256;

/// `exprs` are all the parts of the statement, outermost first, and `places` are those that it names itself.
pub fn prepare(state: Memory, cx: &mut Context, exprs: &[&Expr], places: &[&Place]) -> Vec<Memory> {
    let (mut states, mut busy) = (vec![state], Vec::new());
    for expr in exprs.iter().rev() {
        if let ExprKind::Load(place) | ExprKind::Address(place) = &expr.kind {
            states = split_indexes(states, cx, place);
        }
        if let ExprKind::Load(place) = &expr.kind {
            states = subscripts::open(states, cx, place, Access::Read, &mut busy);
        }
        if matches!(expr.kind, ExprKind::Load(_))
            && expr.ty.as_int().is_some_and(|int| int.bits >= cx.program.target.pointer_bits)
        {
            states = states.into_iter().flat_map(|memory| prepare_load(memory, cx, expr)).collect();
        }
    }
    for place in places {
        states = split_indexes(states, cx, place);
        states = subscripts::open(states, cx, place, Access::Write, &mut busy);
    }
    states
}

/// The place and the type of an integer that an expression only loads and converts.
pub(crate) fn loaded(expr: &Expr) -> Option<(&Place, Scalar)> {
    match (&expr.kind, expr.ty) {
        (ExprKind::Cast { operand, .. }, _) => loaded(operand),
        (ExprKind::Load(place), ty @ Scalar::Int(_)) if !place.is_volatile => Some((place, ty)),
        _ => None,
    }
}

/// Before a test of an ordered key against a number that is known to differ from it: the case in which it is less, and
/// that in which it is greater. No octagon can tell that `a != b && a >= b` is `a > b`.
pub fn split_order(mut state: Memory, cx: &mut Context, operands: [&Expr; 2]) -> Vec<Memory> {
    let cells = operands.map(|operand| {
        let (place, ty) = loaded(operand)?;
        Exact::of(&state, cx).place(place, ty.bits().into()).map(|(base, at)| (base, at, ty))
    });
    let is_key = |&(base, ..): &(Base, u64, Scalar)| Shapes::of(cx).catalog.is_ordered(cx.bases[base].ty);
    let ([Some(left), Some(right)], true) = (cells, cells.iter().flatten().any(is_key)) else { return vec![state] };
    let terms = |r: &mut Rewriter| {
        let [left, right] = [left, right].map(|(base, at, ty)| conditions::integer_at(r, base, at, ty));
        left.zip(right)
    };
    let r = &mut Rewriter::new(&mut state, cx);
    if !terms(r).is_some_and(|(a, b)| r.m.proves(Comparison::Ne, a, b) || r.m.proves(Comparison::Ne, b, a)) {
        return vec![state];
    }
    let case = |op| {
        let mut memory = state.clone();
        let r = &mut Rewriter::new(&mut memory, cx);
        terms(r).is_none_or(|(a, b)| r.m.require(op, a, b).is_ok()).then_some(memory)
    };
    [Comparison::Lt, Comparison::Gt].into_iter().filter_map(case).collect()
}

/// Evaluates on a copy, with no check. What fails here fails in the statement too, where it is reported.
fn trial<T>(
    memory: &Memory,
    cx: &mut Context,
    expr: &Expr,
    action: impl FnOnce(&mut Machine, Value) -> Option<T>,
) -> Option<T> {
    let (mut copy, failures) = (memory.clone(), cx.findings.failures);
    let found = Machine::resume(&mut copy, cx).quietly(|machine| {
        let value = expressions::evaluate(machine, expr).ok()?;
        action(machine, value)
    });
    cx.findings.failures = failures;
    found
}

fn prepare_load(state: Memory, cx: &mut Context, load: &Expr) -> Vec<Memory> {
    let (mut pending, mut done) = (vec![state], Vec::new());
    while let Some(mut memory) = pending.pop() {
        let mut found = Exact::of(&memory, cx).value(load).map(|word| (vec![word.base], None));
        let is_folded = Heap::of(&memory).has_segments() || stack::is_followed(cx);
        if found.is_none() && (is_folded || matches!(load.ty, Scalar::Pointer { .. })) {
            found = trial(&memory, cx, load, |machine, value| {
                let bases = value.targets.as_ref()?.bases().collect();
                Some((bases, value.origin.zip(anchors(machine, &value))))
            });
        }
        let (bases, anchors) = found.unwrap_or_default();
        if let Some(&port) = bases.iter().find(|&&base| Shapes::of(cx).role(base) == Some(Role::Port)) {
            if pending.len() + done.len() > MAX_UNFOLDINGS {
                stack::give_up(cx, "one pointer has too many cases");
            }
            pending.extend(stack::unfold(memory, cx, port));
            continue;
        }
        let Some((segment, end)) = bases.into_iter().find_map(|base| Heap::of(&memory).segment_at(base)) else {
            match anchors.filter(|&(slot, _)| is_written(&memory, cx, slot)) {
                Some((slot, words)) => {
                    done.extend(words.into_iter().filter_map(|word| with_word(&memory, cx, slot, word).ok()))
                }
                None => done.push(memory),
            }
            continue;
        };
        let mut rewriter = Rewriter::new(&mut memory, cx);
        if pending.len() + done.len() > MAX_UNFOLDINGS {
            let class = rewriter.class_of(segment.first);
            loss::lose_here(&mut rewriter, class, "one pointer has too many cases");
        }
        match review::review(&mut rewriter).map(|_| Heap::of(&memory).segment_at(segment.first)) {
            Ok(Some(_)) => pending.extend(unfold::unfold(memory, cx, &segment, end)),
            Ok(None) => pending.push(memory),
            Err(_) => {}
        }
    }
    done
}

fn is_written(memory: &Memory, cx: &Context, (base, at, ty): (Base, u64, Scalar)) -> bool {
    ty.bits() <= 64 && memory.block(cx, base).slot(at, ty.bits()).is_some_and(|slot| !slot.content.maybe_unwritten())
}

/// The runs in which a slot holds one word.
fn with_word(state: &Memory, cx: &mut Context, (base, at, ty): (Base, u64, Scalar), word: Word) -> Reach<Memory> {
    let mut memory = state.clone();
    let mut machine = Machine::resume(&mut memory, cx);
    let stored = Reader::of(&mut machine, base).stored_at(at, ty);
    if let Some(value) = stored.into_datum(&mut machine, ty).value {
        machine.assume(value.term, &Facts::int(word.int(ty)))?;
    }
    Writer::of(&mut machine, base).put(at, ty, Stored::Word(word))?;
    Ok(memory)
}

/// Each word that a pointer may be, if there are few and it may point into an object that holds links.
fn anchors(machine: &mut Machine, pointer: &Value) -> Option<Vec<Word>> {
    let (targets, cx) = (machine.spread(pointer), &*machine.cx);
    let holds_links = |target: &Target| {
        let info = &cx.bases[target.base];
        info.variable().is_some() && !info.is_weak && info.ty.is_some_and(|ty| Shapes::of(cx).catalog.holds_links(ty))
    };
    let mut words = Vec::new();
    for target in targets.iter().filter(|_| targets.iter().any(holds_links)) {
        let offsets = target.offsets.values(MAX_CASES)?;
        for offset in offsets {
            let member = ExactMember::packed(target.member, offset as i64)?;
            words.push(Word { member, ..Word::address(target.base, offset as u64) });
        }
    }
    (1..=MAX_CASES).contains(&words.len()).then_some(words)
}

/// One state for each value of the indexes that choose among links.
fn split_indexes(mut states: Vec<Memory>, cx: &mut Context, place: &Place) -> Vec<Memory> {
    for step in place.steps.iter().filter(|_| Shapes::of(cx).catalog.holds_links(place.ty)).collect::<Vec<_>>() {
        let Step::Index { index, .. } = step else { continue };
        for memory in std::mem::take(&mut states) {
            let is_bucket = subscripts::is_bucket(&memory, cx, place);
            match (!is_bucket).then(|| index_cases(&memory, cx, index)).flatten() {
                Some(cases) => states.extend(cases),
                None => states.push(memory),
            }
        }
    }
    states
}

fn index_cases(memory: &Memory, cx: &mut Context, index: &Expr) -> Option<Vec<Memory>> {
    // The index must have one value in each run, so that a second evaluation gives the same.
    let mut inner = index;
    while let ExprKind::Cast { operand, .. } = &inner.kind {
        inner = operand;
    }
    if Exact::of(memory, cx).value(inner).is_some() || !matches!(inner.kind, ExprKind::Load(_)) {
        return None;
    }
    let (slot, values) = trial(memory, cx, inner, |machine, value| {
        let slot =
            value.origin.filter(|slot| value.targets.is_none() && matches!(slot.2, Scalar::Int(_) | Scalar::Bool))?;
        Some((slot, machine.sharp(value.term).ints().values(MAX_CASES)?))
    })?;
    is_written(memory, cx, slot).then_some(())?;
    let words = values.into_iter().map(|value| Word::from_bits(value as u64, slot.2));
    Some(words.filter_map(|word| with_word(memory, cx, slot, word).ok()).collect())
}
