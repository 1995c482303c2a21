//! Operations on addresses that need no check: moving them, and holding them in integers.

use sextant_channels::value::{Congruence, IntRange};
use sextant_channels::{Facts, IntFacts, Reach, Sort, Term, Unreachable};
use sextant_ir::{BinaryOp, IntType, Scalar};

use crate::objects::base::Base;
use crate::objects::block::{Content, Key};
use crate::objects::member::Member;
use crate::objects::targets::{Target, Targets, shifted, wrapped};
use crate::objects::types::any;
use crate::state::machine::Machine;
use crate::state::value::Value;

impl Value {
    /// A value as a plain number. Of an address only the alignment is known, and its object becomes exposed.
    pub fn as_number(&self, m: &mut Machine, ty: Scalar) -> Term {
        let Some(targets) = &self.targets else { return self.term };
        m.expose(targets.bases());
        m.numbered.extend(targets.bases());
        let mut facts = IntFacts::EMPTY;
        for Target { base, offsets, .. } in m.spread(self) {
            let start = IntFacts { congruence: Congruence::new(m.cx.bases[base].align.into(), 0), ..IntFacts::TOP };
            facts = facts.join(&if base == Base::NONE { offsets } else { shifted(&start, BinaryOp::Add, &offsets) });
        }
        facts.congruence = facts.congruence.wrap(ty.as_int().expect("a float holds no address"));
        m.constant(Facts::Int(facts).meet(&any(ty)), ty)
    }

    /// An address as another type of the same width. In an integer its offset wraps, and in a pointer it is signed.
    pub(crate) fn converted(&self, m: &mut Machine, from: Scalar, to: Scalar) -> Option<Value> {
        let mut int = to.as_int().filter(|_| to != Scalar::Bool && to.bits() >= m.cx.program.target.pointer_bits)?;
        let has_number = self.targets.as_ref()?.bases().any(|base| base == Base::NONE);
        let halves = IntType::signed(m.cx.program.target.pointer_bits);
        if matches!(to, Scalar::Pointer { .. }) {
            int.signed = true;
        }
        if m.facts(self.term).range().fits(int)
            && m.facts(self.term).range().fits(halves)
            && (!has_number || m.facts(self.term).range().lo >= 0)
        {
            return Some(self.clone());
        }
        if from.bits() != to.bits() {
            return None;
        }
        // Numbers and offsets may wrap in different ways, so no one term says what becomes of both.
        if has_number {
            let limits = |base| if base == Base::NONE { to.as_int().unwrap_or(int) } else { int };
            let moved = |own: &Target| Target::new(own.base, wrapped(&own.offsets, limits(own.base)));
            let all: Vec<Target> = m.spread(self).iter().map(moved).collect();
            return Some(Value::new(m.cx.terms.constant(Facts::Int(hull(&all)), Sort::Int), Targets::new(all)));
        }
        let term = m.wrap(self.term, int);
        Some(self.map_offsets(m, term, |offsets| wrapped(offsets, int)))
    }

    /// A bit operation on an address. The bits below its object's alignment are those of the offset, so tagging
    /// and rounding change the offset alone.
    fn masked(&self, m: &mut Machine, op: BinaryOp, mask: Term, ty: Scalar) -> Option<Value> {
        let (int, bits) = (ty.as_int().filter(|_| m.cx.settings.has_pointer_bits)?, *m.facts(mask).ints());
        let align = |base| if m.cx.bases[base].is_object() { m.cx.bases[base].align } else { 1 };
        let objects = self.targets.as_ref()?.bases().filter(|&base| base != Base::NONE);
        let low = IntRange::new(0, i128::from(objects.map(align).min()?) - 1);
        let cleared = bits.range.unary(sextant_ir::UnaryOp::Complement).wrap(int);
        if low.includes(bits.range) || op == BinaryOp::And && low.includes(cleared) {
            let term = m.math(op, self.term, mask);
            let is_number = op == BinaryOp::And && low.includes(bits.range);
            return Some(if is_number {
                term.into()
            } else {
                self.map_offsets(m, term, |own| shifted(own, op, &bits))
            });
        }
        // Rounding down to more than the alignment moves the address back by an amount that is not known.
        let most = cleared.as_exact().filter(|most| op == BinaryOp::And && (0..1 << 20).contains(most))?;
        let back = IntFacts::within(IntRange::new(0, most));
        let amount = m.some_int(back.range);
        let difference = m.math(BinaryOp::Sub, self.term, amount);
        let term = m.wrap(difference, int);
        Some(self.map_offsets(m, term, |own| wrapped(&shifted(own, BinaryOp::Sub, &back), int)))
    }

    /// A pointer moved by `shift` bytes, with no check.
    pub fn offset(&self, m: &mut Machine, shift: Term) -> Value {
        let sum = m.math(BinaryOp::Add, self.term, shift);
        self.moved_to(m, shift, sum)
    }

    pub(crate) fn moved_to(&self, m: &mut Machine, shift: Term, sum: Term) -> Value {
        if sum == self.term {
            return self.clone();
        }
        let (bits, amount) = (m.cx.program.target.pointer_bits, *m.facts(shift).ints());
        let limits = |base| IntType { bits, signed: base != Base::NONE };
        let moved: Vec<Target> = match &self.targets {
            None => return m.wrap(sum, limits(Base::NONE)).into(),
            Some(targets) if targets.as_single().is_some() => {
                return Value::new(m.wrap(sum, limits(Base::DANGLING)), Some(targets.moved(amount.range)));
            }
            Some(_) => m
                .spread(self)
                .iter()
                .map(|t| Target {
                    offsets: shifted(&t.offsets, BinaryOp::Add, &amount),
                    member: t.member.moved(amount.range),
                    ..*t
                })
                .collect(),
        };
        if moved.iter().all(|target| target.offsets.range.fits(limits(target.base))) {
            return Value::new(sum, Targets::new(moved));
        }
        let moved: Vec<_> =
            moved.iter().map(|t| Target { offsets: wrapped(&t.offsets, limits(t.base)), ..*t }).collect();
        let hull = moved.iter().fold(IntFacts::EMPTY, |hull, target| hull.join(&target.offsets));
        Value::new(m.cx.terms.constant(Facts::Int(hull), Sort::Int), Targets::new(moved))
    }

    /// Applies one operation to a value's number and to the offsets of each target. Arithmetic on an integer frees an
    /// address from its member.
    fn map_offsets(&self, m: &mut Machine, term: Term, map: impl Fn(&IntFacts) -> IntFacts) -> Value {
        let targets = self.targets.as_ref().and_then(|targets| match targets.as_single() {
            Some(_) if targets.list()[0].member == Member::None => Some(targets.clone()),
            Some(base) => Targets::single(base),
            None => Targets::new(m.spread(self).iter().map(|t| Target::new(t.base, map(&t.offsets)))),
        });
        Value::new(term, targets)
    }

    /// Changes the slot that a value was read from, if it came from one.
    pub(crate) fn update_origin(&self, m: &mut Machine, change: impl FnOnce(&mut Content)) {
        let Some((base, at, ty)) = self.origin else { return };
        let Some(old) = m.memory.block(m.cx, base).get(Key::Slot(at), ty) else { return };
        let mut content = old.clone();
        change(&mut content);
        if content != *old {
            m.memory.block_mut(m.cx, base).set(Key::Slot(at), ty, content);
        }
    }

    /// Keeps the runs in which a pointer has one of the `kept` targets.
    pub fn narrow(&mut self, m: &mut Machine, kept: &[Target]) -> Reach {
        self.keep_targets(m, kept)?;
        m.cx.terms.restrict(self.term, &Facts::Int(hull(kept)));
        self.targets = Targets::new(kept.iter().copied());
        Ok(())
    }

    /// The same, but it leaves the memo alone, which another outcome of a test may still need.
    pub fn keep_targets(&self, m: &mut Machine, kept: &[Target]) -> Reach {
        let offsets = Facts::Int(hull(kept));
        if !offsets.includes(&m.facts(self.term)) {
            m.assume(self.term, &offsets)?;
        }
        if kept != m.spread(self).as_slice() {
            self.update_origin(m, |content| {
                if let Content::Cell(cell) = content {
                    cell.targets = Targets::new(kept.iter().copied());
                }
            });
        }
        if kept.is_empty() { Err(Unreachable) } else { Ok(()) }
    }
}

/// Integer arithmetic that keeps an address one, or that cancels two.
pub(crate) fn arithmetic(m: &mut Machine, op: BinaryOp, [left, right]: &[Value; 2], ty: Scalar) -> Option<Value> {
    let (address, shift) = match (op, &left.targets, &right.targets) {
        (BinaryOp::Add | BinaryOp::Sub, Some(_), None) => (left, right),
        (BinaryOp::Add, None, Some(_)) => (right, left),
        (BinaryOp::And | BinaryOp::Or | BinaryOp::Xor, Some(_), None) => {
            return left.masked(m, op, right.term, ty);
        }
        (BinaryOp::And | BinaryOp::Or | BinaryOp::Xor, None, Some(_)) => {
            return right.masked(m, op, left.term, ty);
        }
        (BinaryOp::Sub, Some(_), Some(_)) if share_one_object(m, left, right) => {
            let distance = m.math(op, left.term, right.term);
            return Some(m.wrap(distance, ty.as_int()?).into());
        }
        _ => return None,
    };
    let (int, amount) = (ty.as_int()?, *m.facts(shift.term).ints());
    let sum = m.math(op, address.term, shift.term);
    // Where the sum may overflow for reasons of its own, it takes the checks of plain numbers.
    let is_modest = m.facts(sum).range().fits(IntType::signed(int.bits - 1));
    if !is_modest && m.cx.checks(int.overflow()) {
        return None;
    }
    let term = m.wrap(sum, int);
    Some(address.map_offsets(m, term, |offsets| wrapped(&shifted(offsets, op, &amount), int)))
}

pub(crate) fn share_one_object(m: &Machine, left: &Value, right: &Value) -> bool {
    let only = |value: &Value| value.targets.as_ref().and_then(Targets::as_single);
    only(left)
        .is_some_and(|base| only(right) == Some(base) && m.cx.bases[base].is_object() && m.cx.bases[base].is_single())
}

pub(crate) fn hull(targets: &[Target]) -> IntFacts {
    targets.iter().fold(IntFacts::EMPTY, |hull, target| hull.join(&target.offsets))
}
