//! Known bits: the fields of a status word that masks and tests have fixed, while the others hold anything.

use sextant_channels::value::{Congruence, IntRange};
use sextant_channels::{Input, IntFacts, Node, Term, Var};
use sextant_ir::{BinaryOp, Comparison, IntType, UnaryOp};

use crate::refinement::{Refined, Refinement};

/// Only values well inside `i128` are described, so that its sign bit stands for all the bits beyond it.
const LARGEST: i128 = 1 << 100;

/// The bits that are set, and those that are clear, in every value. A bit that is both means that there is none.
#[derive(Clone, Copy, Debug, PartialEq, Persist)]
pub struct Bits {
    ones: i128,
    zeros: i128,
}

fn low_mask(bits: u32) -> i128 {
    (1 << bits.min(126)) - 1
}

fn is_modest(range: IntRange) -> bool {
    IntRange::new(-LARGEST, LARGEST).includes(range)
}

impl Bits {
    fn on(value: i128, mask: i128) -> Bits {
        Bits { ones: value & mask, zeros: !value & mask }
    }

    fn meet(self, other: Bits) -> Bits {
        Bits { ones: self.ones | other.ones, zeros: self.zeros | other.zeros }
    }

    fn known(self) -> i128 {
        self.ones | self.zeros
    }

    fn xor(self, other: Bits) -> Bits {
        Bits::on(self.ones ^ other.ones, self.known() & other.known())
    }

    fn plus(self, other: Bits) -> Bits {
        let (least, most) = (self.ones.wrapping_add(other.ones), (!self.zeros).wrapping_add(!other.zeros));
        Bits::on(least, !(least ^ most) & self.known() & other.known())
    }

    fn wrap(self, ty: IntType) -> Bits {
        let spare = 128 - u32::from(ty.bits);
        let extended = |bits: i128| bits << spare >> spare;
        match ty.signed {
            true => Bits { ones: extended(self.ones), zeros: extended(self.zeros) },
            false => Bits { ones: self.ones & low_mask(ty.bits.into()), zeros: self.zeros | !low_mask(ty.bits.into()) },
        }
    }

    /// Passes what is known of a term down to its variables.
    fn require(self, term: Term, known: &Refined<Bits>, input: &Input, learned: &mut Vec<(Var, Bits)>) {
        let of = |term| known.evaluate(term, input, None);
        let Some(own) = of(term) else { return };
        match input.terms.node(term) {
            Node::Var(var) => learned.push((var, self.meet(own))),
            Node::Wrap(ty, a) if ty.bits <= 64 => {
                let mask = low_mask(ty.bits.into());
                Bits { ones: self.ones & mask, zeros: self.zeros & mask }.require(a, known, input, learned);
            }
            Node::Binary(BinaryOp::Shr, a, b) => {
                if let Some(count @ 0..64) = input.facts(b).range().as_exact() {
                    Bits { ones: self.ones << count, zeros: self.zeros << count }.require(a, known, input, learned);
                }
            }
            Node::Binary(op @ (BinaryOp::And | BinaryOp::Or | BinaryOp::Xor), a, b) => {
                for (operand, other) in [(a, b), (b, a)].into_iter().filter_map(|(a, b)| Some((a, of(b)?))) {
                    let wanted = match op {
                        BinaryOp::And => Bits { ones: self.ones, zeros: self.zeros & other.ones },
                        BinaryOp::Or => Bits { ones: self.ones & other.zeros, zeros: self.zeros },
                        _ => self.xor(other),
                    };
                    wanted.require(operand, known, input, learned);
                }
            }
            _ => {}
        }
    }
}

impl Refinement for Bits {
    const NAME: &'static str = "known bits";

    fn of(facts: &IntFacts) -> Option<Bits> {
        let (IntFacts { range, congruence }, differing) = (facts, (facts.range.lo ^ facts.range.hi) as u128);
        let prefix = !(u128::MAX.checked_shr(differing.leading_zeros()).unwrap_or(0) as i128);
        let suffix = low_mask(congruence.modulus().trailing_zeros());
        (is_modest(*range) && !facts.is_empty())
            .then(|| Bits::on(range.lo, prefix).meet(Bits::on(congruence.residue(), suffix)))
    }

    fn hull(&self) -> IntFacts {
        let range = if self.known() < 0 { IntRange::new(self.ones, !self.zeros) } else { IntRange::TOP };
        let congruence = Congruence::new(1 << self.known().trailing_ones().min(64), self.ones);
        if self.ones & self.zeros != 0 { IntFacts::EMPTY } else { IntFacts { range, congruence }.reduced() }
    }

    fn within(&self, facts: &IntFacts) -> Bits {
        Bits::of(facts).map_or(*self, |plain| self.meet(plain))
    }

    fn join(&self, other: &Bits) -> Option<Bits> {
        Some(Bits { ones: self.ones & other.ones, zeros: self.zeros & other.zeros })
    }

    fn includes(&self, other: &Bits) -> bool {
        self.meet(*other) == *other
    }

    fn is_source(term: Term, input: &Input) -> bool {
        matches!(input.terms.node(term), Node::Binary(BinaryOp::And | BinaryOp::Or, ..))
    }

    fn forward(term: Term, input: &Input, operand: &dyn Fn(Term) -> Option<Bits>) -> Option<Bits> {
        is_modest(input.facts(term).range()).then_some(())?;
        let count = |term| input.facts(term).range().as_exact().filter(|count| (0..100).contains(count));
        Some(match input.terms.node(term) {
            Node::Unary(UnaryOp::Complement, a) => operand(a).map(|a| Bits { ones: a.zeros, zeros: a.ones })?,
            Node::Wrap(ty, a) if ty.bits <= 64 => operand(a)?.wrap(ty),
            Node::Load(_, _, value) => operand(value)?,
            Node::Binary(BinaryOp::Shl, a, b) => {
                let (count, a) = (count(b)?, operand(a)?);
                Bits { ones: a.ones << count, zeros: a.zeros << count | low_mask(count as u32) }
            }
            Node::Binary(BinaryOp::Shr, a, b) => {
                let (count, a) = (count(b)?, operand(a)?);
                Bits { ones: a.ones >> count, zeros: a.zeros >> count }
            }
            Node::Binary(op @ (BinaryOp::And | BinaryOp::Or | BinaryOp::Xor | BinaryOp::Add), a, b) => {
                let (a, b) = (operand(a)?, operand(b)?);
                match op {
                    BinaryOp::And => Bits { ones: a.ones & b.ones, zeros: a.zeros | b.zeros },
                    BinaryOp::Or => Bits { ones: a.ones | b.ones, zeros: a.zeros & b.zeros },
                    BinaryOp::Xor => a.xor(b),
                    _ => a.plus(b),
                }
            }
            Node::Compare(op @ (Comparison::Eq | Comparison::Ne), a, b) => {
                let both = operand(a)?.meet(operand(b)?);
                (both.ones & both.zeros != 0).then(|| Bits::on((op == Comparison::Ne).into(), -1))?
            }
            _ => return None,
        })
    }

    fn backward(known: &Refined<Self>, term: Term, facts: &IntFacts, input: &Input, learned: &mut Vec<(Var, Self)>) {
        let (Node::Compare(op, a, b), Some(truth)) = (input.terms.node(term), facts.range.as_exact()) else {
            return Bits::of(facts).into_iter().for_each(|wanted| wanted.require(term, known, input, learned));
        };
        let (Some(left), Some(right)) = (known.evaluate(a, input, None), known.evaluate(b, input, None)) else {
            return;
        };
        let differences = left.xor(right);
        // Two values that differ, and can do so in one bit only, differ in that bit.
        let wanted = match if truth == 0 { op.negated() } else { op } {
            Comparison::Eq => Bits::on(0, -1),
            Comparison::Ne if differences.zeros < 0 && differences.zeros.count_zeros() == 1 => {
                Bits::on(!differences.zeros, -1)
            }
            _ => return,
        };
        wanted.xor(right).require(a, known, input, learned);
        wanted.xor(left).require(b, known, input, learned);
    }
}
