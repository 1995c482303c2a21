//! Before a statement: splits a state until all that the statement loads and indexes among links is exact.

use sextant_channels::{Facts, Reach};
use sextant_ir::{Expr, ExprKind, Place, Scalar, Step};

use super::super::read::Stored;
use super::super::{Base, Context, Machine, Memory, Target, Value, Word};
use super::Rewriter;

/// An index or a pointer that selects a link is split into at most this many values.
const MAX_CASES: usize = 16;
/// One load is unfolded into at most this many states.
const MAX_UNFOLDINGS: usize = 256;

impl Memory {
    /// `exprs` are all the parts of the statement, outermost first, and `places` are those that it names itself.
    pub fn prepare(self, cx: &mut Context, exprs: &[&Expr], places: &[&Place]) -> Vec<Memory> {
        let mut states = vec![self];
        for expr in exprs.iter().rev() {
            if let ExprKind::Load(place) | ExprKind::Address(place) = &expr.kind {
                states = split_indexes(states, cx, place);
            }
            if matches!(expr.kind, ExprKind::Load(_))
                && expr.ty.as_int().is_some_and(|int| int.bits >= cx.program.target.pointer_bits)
            {
                states = states.into_iter().flat_map(|memory| memory.prepare_load(cx, expr)).collect();
            }
        }
        places.iter().fold(states, |states, place| split_indexes(states, cx, place))
    }

    /// Evaluates on a copy, with no check. What fails here fails in the statement too, where it is reported.
    fn trial<T>(
        &self,
        cx: &mut Context,
        expr: &Expr,
        action: impl FnOnce(&mut Machine, Value) -> Option<T>,
    ) -> Option<T> {
        let (mut copy, failures) = (self.clone(), cx.findings.failures);
        let found = Machine::resume(&mut copy, cx).quietly(|machine| {
            let value = machine.evaluate(expr).ok()?;
            action(machine, value)
        });
        cx.findings.failures = failures;
        found
    }

    fn prepare_load(self, cx: &mut Context, load: &Expr) -> Vec<Memory> {
        let (mut pending, mut done) = (vec![self], Vec::new());
        while let Some(mut memory) = pending.pop() {
            let mut found = memory.exact(cx, load).map(|word| (vec![word.base], None));
            if found.is_none() && (memory.has_summaries() || matches!(load.ty, Scalar::Pointer { .. })) {
                found = memory.trial(cx, load, |machine, value| {
                    let bases = value.targets.as_ref()?.bases().collect();
                    Some((bases, value.origin.zip(anchors(machine, &value))))
                });
            }
            let (bases, anchors) = found.unwrap_or_default();
            let Some((summary, end)) = bases.into_iter().find_map(|base| memory.summary_at(base)) else {
                match anchors.filter(|&(slot, _)| memory.is_written(cx, slot)) {
                    Some((slot, words)) => {
                        done.extend(words.into_iter().filter_map(|word| memory.with_word(cx, slot, word).ok()))
                    }
                    None => done.push(memory),
                }
                continue;
            };
            let mut rewriter = Rewriter::new(&mut memory, cx);
            if pending.len() + done.len() > MAX_UNFOLDINGS {
                rewriter.lose_here(rewriter.m.cx.class_of(summary.first), "one pointer has too many cases");
            }
            match rewriter.review().map(|_| memory.summary_at(summary.first)) {
                Ok(Some(_)) => pending.extend(memory.unfold(cx, &summary, end)),
                Ok(None) => pending.push(memory),
                Err(_) => {}
            }
        }
        done
    }

    fn is_written(&self, cx: &Context, (base, at, ty): (Base, u64, Scalar)) -> bool {
        ty.bits() <= 64 && self.block(cx, base).slot(at, ty.bits()).is_some_and(|slot| !slot.content.maybe_unwritten())
    }

    /// The runs in which a slot holds one word.
    fn with_word(&self, cx: &mut Context, (base, at, ty): (Base, u64, Scalar), word: Word) -> Reach<Memory> {
        let mut memory = self.clone();
        let mut machine = Machine::resume(&mut memory, cx);
        let stored = machine.stored_at(base, at, ty);
        if let Some(value) = machine.datum(stored, ty).value {
            machine.assume(value.term, &Facts::int(word.int(ty)))?;
        }
        machine.put(base, at, ty, Stored::Word(word))?;
        Ok(memory)
    }
}

/// Each word that a pointer may be, if there are few and it may point into an object that holds links.
fn anchors(machine: &mut Machine, pointer: &Value) -> Option<Vec<Word>> {
    let (targets, cx) = (machine.spread(pointer), &*machine.cx);
    let holds_links = |target: &Target| {
        let info = &cx.bases[target.base];
        info.variable().is_some() && !info.is_weak && info.ty.is_some_and(|ty| cx.shapes().catalog.holds_links(ty))
    };
    let mut words = Vec::new();
    for target in targets.iter().filter(|_| targets.iter().any(holds_links)) {
        let offsets = target.offsets.values(MAX_CASES)?;
        words.extend(offsets.into_iter().map(|offset| Word { bits: offset as u64, base: target.base }));
    }
    (1..=MAX_CASES).contains(&words.len()).then_some(words)
}

/// One state for each value of the indexes that choose among links.
fn split_indexes(mut states: Vec<Memory>, cx: &mut Context, place: &Place) -> Vec<Memory> {
    for step in place.steps.iter().filter(|_| cx.shapes().catalog.holds_links(place.ty)).collect::<Vec<_>>() {
        let Step::Index { index, .. } = step else { continue };
        for memory in std::mem::take(&mut states) {
            match index_cases(&memory, cx, index) {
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
    if memory.exact(cx, inner).is_some() || !matches!(inner.kind, ExprKind::Load(_)) {
        return None;
    }
    let (slot, values) = memory.trial(cx, inner, |machine, value| {
        let slot =
            value.origin.filter(|slot| value.targets.is_none() && matches!(slot.2, Scalar::Int(_) | Scalar::Bool))?;
        Some((slot, machine.sharp(value.term).ints().values(MAX_CASES)?))
    })?;
    memory.is_written(cx, slot).then_some(())?;
    let words = values.into_iter().map(|value| Word::from_bits(value as u64, slot.2));
    Some(words.filter_map(|word| memory.with_word(cx, slot, word).ok()).collect())
}
