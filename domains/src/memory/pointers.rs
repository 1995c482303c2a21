//! Operations on addresses: pointer arithmetic, differences, and addresses held in integers.

use sextant_channels::value::{Congruence, IntRange};
use sextant_channels::{Facts, IntFacts, Node, Sort, Term};
use sextant_ir::{AlarmKind, BinaryOp, Expr, IntType, Loc, Scalar};

use super::arithmetic::it_is;
use super::machine::{any, tense};
use super::{Base, Machine, Subject, Target, Targets, Value};
use crate::findings::Failure;

pub fn shifted(offsets: &IntFacts, op: BinaryOp, shift: &IntFacts) -> IntFacts {
    let congruence = offsets.congruence.binary(op, shift.congruence);
    IntFacts { congruence, ..IntFacts::within(offsets.range.binary(op, shift.range)) }.reduced()
}

impl Machine<'_, '_> {
    /// A value as a plain number. Of an address only the alignment is known, and its object becomes exposed.
    pub fn number(&mut self, value: &Value, ty: Scalar) -> Term {
        let Some(targets) = &value.targets else { return value.term };
        self.expose(targets.bases());
        let mut facts = IntFacts::EMPTY;
        for Target { base, offsets } in self.spread(value) {
            let start = IntFacts { congruence: Congruence::new(self.cx.bases[base].align.into(), 0), ..IntFacts::TOP };
            facts = facts.join(&if base == Base::NONE { offsets } else { shifted(&start, BinaryOp::Add, &offsets) });
        }
        facts.congruence = facts.congruence.wrap(ty.as_int().expect("a float holds no address"));
        self.constant(Facts::Int(facts).meet(&any(ty)), ty)
    }

    pub(super) fn expose(&mut self, bases: impl IntoIterator<Item = Base>) {
        for base in bases {
            if self.cx.bases[base].is_object() {
                self.memory.exposed.set(base.0, ());
            }
        }
    }

    /// An address as another type of the same width. In an integer its offset wraps, and in a pointer it is signed.
    pub(super) fn convert_address(&mut self, value: &Value, from: Scalar, to: Scalar) -> Option<Value> {
        let mut int = to.as_int().filter(|_| to != Scalar::Bool && to.bits() >= self.cx.program.target.pointer_bits)?;
        let has_number = value.targets.as_ref()?.bases().any(|base| base == Base::NONE);
        let halves = IntType::signed(self.cx.program.target.pointer_bits);
        if matches!(to, Scalar::Pointer { .. }) {
            int.signed = true;
        }
        if self.facts(value.term).range().fits(int) && self.facts(value.term).range().fits(halves) {
            let is_valid = !has_number || self.facts(value.term).range().lo >= 0;
            return is_valid.then(|| value.clone());
        }
        if has_number || from.bits() != to.bits() {
            return None;
        }
        let term = self.wrap(value.term, int);
        Some(self.map_offsets(value, term, |offsets| wrapped(offsets, int)))
    }

    /// Integer arithmetic that keeps an address one, or that cancels two.
    pub(super) fn address_arithmetic(&mut self, op: BinaryOp, [left, right]: &[Value; 2], ty: Scalar) -> Option<Value> {
        let (address, shift) = match (op, &left.targets, &right.targets) {
            (BinaryOp::Add | BinaryOp::Sub, Some(_), None) => (left, right),
            (BinaryOp::Add, None, Some(_)) => (right, left),
            (BinaryOp::And | BinaryOp::Or | BinaryOp::Xor, Some(_), None) => {
                return self.masked(op, left, right.term, ty);
            }
            (BinaryOp::And | BinaryOp::Or | BinaryOp::Xor, None, Some(_)) => {
                return self.masked(op, right, left.term, ty);
            }
            (BinaryOp::Sub, Some(_), Some(_)) if self.share_one_object(left, right) => {
                let distance = self.math(op, left.term, right.term);
                return Some(self.wrap(distance, ty.as_int()?).into());
            }
            _ => return None,
        };
        let (int, amount) = (ty.as_int()?, *self.facts(shift.term).ints());
        let sum = self.math(op, address.term, shift.term);
        // Where the sum may overflow for reasons of its own, it takes the checks of plain numbers.
        let is_modest = self.facts(sum).range().fits(IntType::signed(int.bits - 1));
        if !is_modest && self.cx.checks(if int.signed { AlarmKind::SignedOverflow } else { AlarmKind::UnsignedWrap }) {
            return None;
        }
        let term = self.wrap(sum, int);
        Some(self.map_offsets(address, term, |offsets| wrapped(&shifted(offsets, op, &amount), int)))
    }

    /// A bit operation on an address. The bits below its object's alignment are those of the offset, so tagging
    /// and rounding change the offset alone.
    fn masked(&mut self, op: BinaryOp, address: &Value, mask: Term, ty: Scalar) -> Option<Value> {
        let (int, bits) = (ty.as_int().filter(|_| self.cx.settings.has_pointer_bits)?, *self.facts(mask).ints());
        let align = |base| if self.cx.bases[base].is_object() { self.cx.bases[base].align } else { 1 };
        let objects = address.targets.as_ref()?.bases().filter(|&base| base != Base::NONE);
        let low = IntRange::new(0, i128::from(objects.map(align).min()?) - 1);
        let cleared = bits.range.unary(sextant_ir::UnaryOp::Complement).wrap(int);
        if low.includes(bits.range) || op == BinaryOp::And && low.includes(cleared) {
            let term = self.math(op, address.term, mask);
            let is_number = op == BinaryOp::And && low.includes(bits.range);
            return Some(if is_number {
                term.into()
            } else {
                self.map_offsets(address, term, |own| shifted(own, op, &bits))
            });
        }
        // Rounding down to more than the alignment moves the address back by an amount that is not known.
        let most = cleared.as_exact().filter(|most| op == BinaryOp::And && (0..1 << 20).contains(most))?;
        let back = IntFacts::within(IntRange::new(0, most));
        let amount = self.some_int(back.range);
        let difference = self.math(BinaryOp::Sub, address.term, amount);
        let term = self.wrap(difference, int);
        Some(self.map_offsets(address, term, |own| wrapped(&shifted(own, BinaryOp::Sub, &back), int)))
    }

    fn share_one_object(&self, left: &Value, right: &Value) -> bool {
        let only = |value: &Value| value.targets.as_ref().and_then(Targets::as_single);
        only(left).is_some_and(|base| {
            only(right) == Some(base) && self.cx.bases[base].is_object() && !self.cx.bases[base].is_weak
        })
    }

    /// A pointer moved by `shift` bytes, with no check.
    pub fn offset(&mut self, pointer: &Value, shift: Term) -> Value {
        let sum = self.math(BinaryOp::Add, pointer.term, shift);
        self.pointer_at(pointer, shift, sum)
    }

    fn pointer_at(&mut self, pointer: &Value, shift: Term, sum: Term) -> Value {
        if sum == pointer.term {
            return pointer.clone();
        }
        let (bits, amount) = (self.cx.program.target.pointer_bits, *self.facts(shift).ints());
        let limits = |base| IntType { bits, signed: base != Base::NONE };
        let moved: Vec<Target> = match &pointer.targets {
            None => return self.wrap(sum, limits(Base::NONE)).into(),
            Some(targets) if targets.as_single().is_some() => {
                return Value::new(self.wrap(sum, limits(Base::DANGLING)), Some(targets.clone()));
            }
            Some(_) => self
                .spread(pointer)
                .iter()
                .map(|t| Target { offsets: shifted(&t.offsets, BinaryOp::Add, &amount), ..*t })
                .collect(),
        };
        if moved.iter().all(|target| target.offsets.range.fits(limits(target.base))) {
            return Value::new(sum, Targets::new(moved));
        }
        let moved: Vec<_> =
            moved.iter().map(|t| Target { offsets: wrapped(&t.offsets, limits(t.base)), ..*t }).collect();
        let hull = moved.iter().fold(IntFacts::EMPTY, |hull, target| hull.join(&target.offsets));
        Value::new(self.cx.terms.constant(Facts::Int(hull), Sort::Int), Targets::new(moved))
    }

    /// A pointer moved by `shift` bytes, which must stay in its object or just past it. Every run goes on.
    pub(super) fn checked_offset(&mut self, pointer: &Value, shift: Term, subject: Subject, loc: Loc) -> Value {
        let sum = self.math(BinaryOp::Add, pointer.term, shift);
        if self.cx.checks(AlarmKind::InvalidPointerArithmetic) && self.exact_int(shift) != Some(0) {
            let (targets, amount) = (self.spread(pointer), *self.facts(shift).ints());
            for Target { base, offsets } in targets.iter().copied() {
                let failure = match base {
                    Base::NONE => (offsets.contains(0) && !self.is_device(IntRange::ZERO)).then_some(Failure::Possible),
                    _ if !self.cx.bases[base].is_object() => Some(Failure::Possible),
                    _ if !self.memory.exists(self.cx, base) => None,
                    _ => {
                        let moved = Facts::Int(shifted(&offsets, BinaryOp::Add, &amount));
                        let at = if targets.len() == 1 { sum } else { self.cx.terms.constant(moved, Sort::Int) };
                        let (nothing, size) = (self.int(0), self.size(base));
                        self.bounds_status(at, nothing, size)
                            .map(|f| if targets.len() == 1 { f } else { Failure::Possible })
                    }
                };
                if let Some(failure) = failure {
                    self.report_escape(base, sum, failure, subject, loc);
                }
            }
        }
        self.pointer_at(pointer, shift, sum)
    }

    fn report_escape(&mut self, base: Base, offset: Term, failure: Failure, subject: Subject, loc: Loc) {
        let (object, offsets) = (self.describe_object(base), self.facts(offset));
        self.alarm(AlarmKind::InvalidPointerArithmetic, loc, failure, |program| {
            let pointer = subject.address(program);
            match base {
                Base::NONE => format!("{pointer} may be computed from a null pointer"),
                Base::DANGLING => format!("{pointer} may be computed from a dangling pointer"),
                _ => format!(
                    "{pointer} {} outside {object}; as to its offset, {}",
                    tense(failure, "may point", "points"),
                    it_is(&offsets)
                ),
            }
        });
    }

    pub(super) fn difference(&mut self, expr: &Expr, left: &Value, right: &Value, stride: u64) -> Term {
        let are_absolute = left.targets.is_none() && right.targets.is_none();
        if !are_absolute && !self.share_one_object(left, right) {
            let (ours, theirs) = (self.spread(left), self.spread(right));
            let may_share = ours.iter().any(|a| theirs.iter().any(|b| a.base == b.base));
            let failure = Failure::certain_if(!may_share && left.targets.is_some() && right.targets.is_some());
            self.alarm(AlarmKind::InvalidPointerArithmetic, expr.loc, failure, |program| {
                let verb = tense(failure, "may subtract", "subtracts");
                format!("`{}` {verb} pointers into different objects", program.expr_text(expr))
            });
            return self.unknown(expr.ty).term;
        }
        let bytes = self.node(Node::Binary(BinaryOp::Sub, left.term, right.term), Sort::Int);
        let count = self.math_with(BinaryOp::Div, bytes, stride.into());
        self.wrap(count, expr.ty.as_int().expect("ptrdiff_t is an integer"))
    }
}

fn wrapped(offsets: &IntFacts, ty: IntType) -> IntFacts {
    if offsets.range.fits(ty) {
        return *offsets;
    }
    IntFacts { congruence: offsets.congruence.wrap(ty), ..IntFacts::within(offsets.range.wrap(ty)) }.reduced()
}
