//! Tests: which outcomes are possible, and what each says of the operands and of the bases that they may point into.

use sextant_channels::value::{IntRange, Truth};
use sextant_channels::{Facts, IntFacts, Meaning, Node, Order, Reach, Term, Unreachable};
use sextant_ir::{AlarmKind, Comparison, Expr, IntType, LabelId, Loc, Scalar, Switch};

use super::block::Content;
use super::machine::tense;
use super::targets::TargetList;
use super::{Base, Context, Machine, Memory, Target, Targets, Value};
use crate::findings::Failure;

/// The default of a `switch` with up to this many cases learns that the value is none of them.
const EXCLUDED_CASES: usize = 16;

/// What remains of two addresses when a comparison of them has one outcome.
#[derive(Clone)]
pub(super) struct Feasible {
    sides: [TargetList; 2],
    /// Whether the outcome then depends on the offsets alone.
    is_numeric: bool,
}

/// The outcome of a test.
pub enum Split {
    Always(bool),
    /// The state is where the test holds, and this one is where it fails.
    Both(Memory),
}

impl Memory {
    pub fn test(&mut self, cx: &mut Context, op: Comparison, left: &Expr, right: &Expr, loc: Loc) -> Reach<Split> {
        let mut machine = Machine::new(self, cx);
        machine.is_testing = true;
        let operands = [machine.evaluate(left)?, machine.evaluate(right)?];
        let comparison = machine.comparison(op, operands[0].term, operands[1].term);
        machine.note_thresholds(operands[0].term, operands[1].term);
        let mut outcomes = [None, None];
        let mut truth = machine.facts(comparison).range();
        if operands.iter().any(|operand| operand.targets.is_some()) {
            outcomes = machine.compare_addresses(op, &operands[0], &operands[1], left.ty, loc);
            truth = IntRange::new(outcomes[1].is_none().into(), outcomes[0].is_some().into());
        }
        if truth.is_empty() {
            return Err(Unreachable);
        }
        if let Some(truth) = truth.as_exact() {
            if cx.fixpoint_depth > 0 && operands.iter().all(|operand| operand.targets.is_none()) {
                self.numbers.order(&Order::Decided(comparison), &cx.terms, &cx.shared)?;
            }
            return Ok(Split::Always(truth == 1));
        }
        let mut ends = Vec::new();
        for peek in std::mem::take(&mut machine.peeks) {
            for (side, own) in
                [op, op.swapped()].into_iter().enumerate().filter(|(side, _)| operands[*side].term == peek.byte)
            {
                let other = &operands[1 - side];
                for (holds, own) in
                    [(true, own), (false, own.negated())].into_iter().filter(|_| other.targets.is_none())
                {
                    ends.extend(machine.end_given(peek, own, other.term).map(|end| (holds, end)));
                }
            }
        }
        let mut failing = self.clone();
        let mut assume = |memory: &mut Memory, holds: bool| {
            for &(_, end) in ends.iter().filter(|end| end.0 == holds) {
                memory.numbers.test(end, true, &cx.terms, &cx.shared)?;
            }
            let feasible = &outcomes[usize::from(!holds)];
            if feasible.as_ref().is_none_or(|feasible| feasible.is_numeric) {
                memory.numbers.test(comparison, holds, &cx.terms, &cx.shared)?;
            }
            let sides = feasible.iter().flat_map(|feasible| operands.iter().zip(&feasible.sides));
            sides.into_iter().try_for_each(|(operand, kept)| Machine::resume(memory, cx).keep_targets(operand, kept))
        };
        match (assume(self, true), assume(&mut failing, false)) {
            (Ok(()), Ok(())) => Ok(Split::Both(failing)),
            (Ok(()), Err(_)) => Ok(Split::Always(true)),
            (Err(_), outcome) => {
                *self = failing;
                outcome.map(|()| Split::Always(false))
            }
        }
    }

    /// The state at each label that a `switch` may jump to. `None` stands for its end.
    pub fn dispatch(&mut self, cx: &mut Context, switch: &Switch) -> Reach<Vec<(Option<LabelId>, Memory)>> {
        let mut machine = Machine::new(self, cx);
        machine.is_testing = true;
        let value = machine.evaluate_number(&switch.value)?;
        let (known, mut flows) = (machine.sharp(value), Vec::new());
        let ty = switch.value.ty.as_int().expect("a switch is on an integer");
        let range_of =
            |case: &sextant_ir::Case| IntRange::from_pattern(case.low, ty).join(IntRange::from_pattern(case.high, ty));
        let mut rest = known;
        for case in &switch.cases {
            let wanted = known.meet(&Facts::within(range_of(case)));
            if wanted.is_empty() {
                continue;
            }
            let mut taken = self.clone();
            cx.abstract_steps += 1;
            if taken.numbers.guard(value, &wanted, &cx.terms, &cx.shared).is_ok() {
                flows.push((Some(case.label), taken));
            }
            if range_of(case).contains(rest.range().lo) && range_of(case).is_bounded() {
                rest = rest.meet(&Facts::within(IntRange::at_least(range_of(case).hi + 1)));
            }
        }
        for range in switch.cases.iter().rev().map(range_of).filter(|range| range.is_bounded()) {
            if range.contains(rest.range().hi) {
                rest = rest.meet(&Facts::within(IntRange::at_most(range.lo - 1)));
            }
        }
        let mut machine = Machine::resume(self, cx);
        let mut default = if rest.is_empty() { Err(Unreachable) } else { machine.guard(value, &rest) };
        for case in switch.cases.iter().filter(|case| case.low == case.high && switch.cases.len() <= EXCLUDED_CASES) {
            let excluded = machine.some_int(range_of(case));
            default = default.and_then(|()| machine.require(Comparison::Ne, value, excluded));
        }
        flows.extend(default.ok().map(|()| (switch.default, self.clone())));
        Ok(flows)
    }
}

impl Machine<'_, '_> {
    fn note_thresholds(&self, left: Term, right: Term) {
        for (limit, other) in [(left, right), (right, left)] {
            if let Some(value) = self.facts(limit).real().and_then(|real| real.as_exact()) {
                self.cx.shared.note_threshold(None, value);
                if let Node::Var(var) = self.cx.terms.node(other) {
                    self.cx.shared.note_threshold(Some(var), value);
                }
                // The variable that a loop carries may be tested through a temporary.
                let input = self.memory.numbers.input(&self.cx.terms, &self.cx.shared);
                if let Some(form) =
                    input.symbolic(other).map(|value| &value.form).filter(|_| self.cx.fixpoint_depth > 0)
                    && let [(symbol, scale)] = form.terms()
                    && let Meaning::Head { var, .. } = symbol.meaning
                    && symbol.is_int
                {
                    self.cx
                        .shared
                        .note_threshold(Some(var), ((value - form.constant.midpoint()) / scale.midpoint()).round());
                }
            }
        }
    }

    /// Whether a term is the distance between something and what a variable held at the head of a loop.
    pub fn is_gap(&self, term: Term) -> bool {
        let input = self.memory.numbers.input(&self.cx.terms, &self.cx.shared);
        let Some(form) = input.symbolic(term).map(|value| value.form.expanded()) else { return false };
        let has = |sign: f64, needs_head: bool| {
            form.terms().iter().any(|(symbol, scale)| {
                (scale.midpoint() - sign).abs() < 1e-4
                    && (!needs_head || matches!(symbol.meaning, Meaning::Head { .. }))
            })
        };
        has(-1.0, true) || has(1.0, true) && has(-1.0, false)
    }

    /// Keeps the runs in which a pointer has one of the `kept` targets.
    pub fn narrow(&mut self, pointer: &mut Value, kept: &[Target]) -> Reach {
        self.keep_targets(pointer, kept)?;
        self.cx.terms.restrict(pointer.term, &Facts::Int(hull(kept)));
        pointer.targets = Targets::new(kept.iter().copied());
        Ok(())
    }

    /// The same, but it leaves the memo alone, which another outcome of a test may still need.
    pub fn keep_targets(&mut self, pointer: &Value, kept: &[Target]) -> Reach {
        let offsets = Facts::Int(hull(kept));
        if !offsets.includes(&self.facts(pointer.term)) {
            self.assume(pointer.term, &offsets)?;
        }
        if kept != self.spread(pointer).as_slice() {
            self.update_origin(pointer, |content| {
                if let Content::Cell(cell) = content {
                    cell.targets = Targets::new(kept.iter().copied());
                }
            });
        }
        if kept.is_empty() { Err(Unreachable) } else { Ok(()) }
    }

    /// What remains of two addresses if a comparison holds, and if it fails.
    pub(super) fn compare_addresses(
        &mut self,
        op: Comparison,
        left: &Value,
        right: &Value,
        ty: Scalar,
        loc: Loc,
    ) -> [Option<Feasible>; 2] {
        let is_ordering = !matches!(op, Comparison::Eq | Comparison::Ne);
        let (ours, theirs) = (self.spread(left), self.spread(right));
        let mut outcomes = [(); 2].map(|()| Feasible { sides: Default::default(), is_numeric: true });
        let (mut may_be_apart, mut may_share) = (false, false);
        for (a, b) in ours.iter().flat_map(|a| theirs.iter().map(move |b| (*a, *b))) {
            let info = &self.cx.bases[a.base];
            let is_same = a.base == b.base && a.base != Base::DANGLING && !info.is_weak;
            // In an integer, the order of two addresses is that of their offsets only if neither has wrapped.
            let is_in_order = !is_ordering
                || matches!(ty, Scalar::Pointer { .. })
                || a.base == Base::NONE
                || self.is_within(a, 1) && self.is_within(b, 1);
            let truth = match is_same && is_in_order {
                true => Facts::Int(a.offsets).compare(op, &Facts::Int(b.offsets)),
                false if is_ordering || self.may_coincide(a, b, ty) => Truth::TOP,
                false => Truth::exact(op == Comparison::Ne),
            };
            may_be_apart |= !is_same;
            may_share |= a.base == b.base || a.base == Base::NONE || b.base == Base::NONE;
            for (outcome, (is_possible, op)) in
                outcomes.iter_mut().zip([(truth.can_hold, op), (truth.can_fail, op.negated())])
            {
                if is_possible {
                    let mut pair = [a, b];
                    if is_same && is_in_order {
                        let (first, second) = IntRange::backward_compare(op, a.offsets.range, b.offsets.range);
                        pair[0].offsets = a.offsets.meet(&IntFacts::within(first));
                        pair[1].offsets = b.offsets.meet(&IntFacts::within(second));
                    }
                    outcome.is_numeric &= is_same && is_in_order;
                    outcome.sides.iter_mut().zip(pair).for_each(|(side, target)| add(side, target));
                }
            }
        }
        if is_ordering && may_be_apart && matches!(ty, Scalar::Pointer { .. }) {
            let failure = Failure::certain_if(!may_share);
            self.alarm(AlarmKind::InvalidPointerArithmetic, loc, failure, |_| {
                format!("this comparison {} pointers into different objects", tense(failure, "may order", "orders"))
            });
        }
        outcomes.map(|outcome| (!outcome.sides[0].is_empty()).then_some(outcome))
    }

    /// Whether the offsets are in their object, or at most `slack - 1` bytes past its end.
    fn is_within(&mut self, target: Target, slack: i128) -> bool {
        if !self.cx.bases[target.base].is_object() || !self.memory.exists(self.cx, target.base) {
            return false;
        }
        let size = self.size(target.base);
        IntRange::new(0, self.facts(size).range().lo + slack - 1).includes(target.offsets.range)
    }

    /// Whether two addresses that are not known to be in one object may be equal.
    fn may_coincide(&mut self, a: Target, b: Target, ty: Scalar) -> bool {
        let is_null = |target: Target| target.base == Base::NONE && target.offsets.range == IntRange::ZERO;
        let is_literal = |base: Base| {
            let info = &self.cx.bases[base];
            info.is_read_only && info.variable().is_some_and(|variable| self.cx.program[variable].is_synthetic)
        };
        let is_function = |base: Base| matches!(self.cx.bases[base].kind, super::BaseKind::Function(_));
        if is_null(a) || is_null(b) {
            // In an integer any number can be taken from an address, and so can the address itself.
            let other = if is_null(a) { b } else { a };
            let is_modest = other.offsets.range.lo >= 0 && other.offsets.range.fits(IntType::signed(ty.bits() - 1));
            return !is_modest && !matches!(ty, Scalar::Pointer { .. });
        }
        if [a, b].iter().any(|target| matches!(target.base, Base::NONE | Base::DANGLING))
            || is_literal(a.base) && is_literal(b.base)
        {
            return true;
        }
        if is_function(a.base) || is_function(b.base) {
            return false;
        }
        // One object may start where another ends.
        a.base == b.base && !a.offsets.meet(&b.offsets).is_empty() || !self.is_within(a, 0) || !self.is_within(b, 0)
    }
}

fn hull(targets: &[Target]) -> IntFacts {
    targets.iter().fold(IntFacts::EMPTY, |hull, target| hull.join(&target.offsets))
}

fn add(targets: &mut TargetList, target: Target) {
    match targets.binary_search_by_key(&target.base, |known| known.base) {
        Ok(index) => targets[index].offsets = targets[index].offsets.join(&target.offsets),
        Err(index) => targets.insert(index, target),
    }
}
