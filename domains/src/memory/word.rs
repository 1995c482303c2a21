//! Exact values of at most 64 bits, and C's operators on them.
//!
//! An operator gives `None` when the operation may raise an alarm, which leaves the case to the abstract evaluator.

use sextant_ir::{BinaryOp, Comparison, FloatKind, IntType, Scalar, UnaryOp};

use super::Base;

/// A number, or an address: a base and an offset from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub struct Word {
    /// An integer extended to 64 bits as its type asks, the bits of a float, or an offset. The offset of a pointer
    /// into an object is signed.
    pub bits: u64,
    pub base: Base,
}

/// Which optional checks are on. An operation that would fail one of them is not exact.
#[derive(Clone, Copy, Debug, Default)]
pub struct Strictness {
    pub signed_overflow: bool,
    pub unsigned_wrap: bool,
    pub narrowing: bool,
    /// Whether floats may behave otherwise than on the host.
    pub has_float_mode: bool,
}

#[inline]
pub fn extend(bits: u64, ty: IntType) -> u64 {
    let spare = 64 - u32::from(ty.bits);
    if ty.signed { ((bits << spare) as i64 >> spare) as u64 } else { bits << spare >> spare }
}

impl Word {
    pub const ZERO: Word = Word::number(0);

    #[inline]
    pub const fn number(bits: u64) -> Word {
        Word { bits, base: Base::NONE }
    }

    #[inline]
    pub fn is_number(self) -> bool {
        self.base == Base::NONE
    }

    /// The number whose representation in `ty` is the low bits of `bits`.
    #[inline]
    pub fn from_bits(bits: u64, ty: Scalar) -> Word {
        Word::number(extend(bits, ty.as_int().unwrap_or(IntType::unsigned(ty.bits()))))
    }

    #[inline]
    pub fn from_float(value: f64, kind: FloatKind) -> Option<Word> {
        match kind {
            FloatKind::F32 => Some(Word::number((value as f32).to_bits().into())),
            FloatKind::F64 => Some(Word::number(value.to_bits())),
            FloatKind::Wide { .. } => None,
        }
    }

    #[inline]
    pub fn float(self, kind: FloatKind) -> f64 {
        if kind == FloatKind::F32 { f32::from_bits(self.bits as u32).into() } else { f64::from_bits(self.bits) }
    }

    /// The integer, the absolute address or the offset.
    #[inline]
    pub fn int(self, ty: Scalar) -> i128 {
        match ty {
            Scalar::Int(IntType { signed: true, .. }) => (self.bits as i64).into(),
            Scalar::Pointer { .. } if !self.is_number() => (self.bits as i64).into(),
            _ => self.bits.into(),
        }
    }

    /// The number that it is, to nearest.
    pub fn real(self, ty: Scalar) -> f64 {
        if let Scalar::Float(kind) = ty { self.float(kind) } else { self.int(ty) as f64 }
    }

    /// The same bits read as another type of the same width.
    #[inline]
    pub fn reinterpret(self, to: Scalar) -> Option<Word> {
        match to {
            _ if self.is_number() => Some(Word::from_bits(self.bits, to)),
            Scalar::Int(int) => Some(Word { bits: extend(self.bits, int), ..self }),
            Scalar::Pointer { bits } => Some(Word { bits: extend(self.bits, IntType::signed(bits)), ..self }),
            Scalar::Bool | Scalar::Float(_) => None,
        }
    }

    #[inline(always)]
    pub fn cast(self, from: Scalar, to: Scalar, strict: Strictness) -> Option<Word> {
        if to.bits() > 64 {
            return None;
        }
        match (from, to) {
            _ if !self.is_number() => self.reinterpret(to).filter(|_| from.bits() == to.bits()),
            (_, Scalar::Float(_)) if strict.has_float_mode => None,
            (Scalar::Float(from), Scalar::Float(to)) => finite(self.float(from), to),
            (Scalar::Float(kind), _) => {
                let (value, int) = (self.float(kind), to.as_int()?);
                let whole = value as i128;
                (!value.is_nan() && int.wrap(whole) == whole).then_some(Word::number(whole as u64))
            }
            (_, Scalar::Float(FloatKind::F32)) => {
                let signed = from.as_int()?.signed;
                finite(if signed { self.bits as i64 as f32 } else { self.bits as f32 }.into(), FloatKind::F32)
            }
            (_, Scalar::Float(kind)) => {
                finite(if from.as_int()?.signed { self.bits as i64 as f64 } else { self.bits as f64 }, kind)
            }
            _ => {
                let word = Word::from_bits(self.bits, to);
                (!strict.narrowing || word.int(to) == self.int(from)).then_some(word)
            }
        }
    }

    #[inline]
    pub fn unary(self, op: UnaryOp, ty: Scalar, strict: Strictness) -> Option<Word> {
        match (ty, op) {
            _ if !self.is_number() => None,
            (Scalar::Float(kind), _) => finite(-self.float(kind), kind),
            (_, UnaryOp::Complement) => Some(Word::from_bits(!self.bits, ty)),
            (_, UnaryOp::Negate) => fit(-self.int(ty), ty.as_int()?, strict),
        }
    }

    #[inline(always)]
    pub fn binary(self, op: BinaryOp, right: Word, ty: Scalar, strict: Strictness) -> Option<Word> {
        if !self.is_number() || !right.is_number() {
            return None;
        }
        let int = match ty {
            Scalar::Int(int) => int,
            Scalar::Float(kind) if !strict.has_float_mode => {
                return float_binary(op, self.float(kind), right.float(kind), kind);
            }
            _ => return None,
        };
        let (a, b) = (self.int(ty), right.int(ty));
        let count = (right.bits < u64::from(int.bits)).then_some(right.bits);
        let bits = match op {
            BinaryOp::Add => return fit(a + b, int, strict),
            BinaryOp::Sub => return fit(a - b, int, strict),
            // A product of two unsigned words may look negative here, and then it wraps like any other.
            BinaryOp::Mul => return fit(a.wrapping_mul(b), int, strict),
            BinaryOp::Shl if a >= 0 => return fit(a << count?, int, strict),
            BinaryOp::Shl => return None,
            BinaryOp::Shr => (a >> count?) as u64,
            BinaryOp::Div | BinaryOp::Rem if b == 0 || b == -1 && a == int.min() => return None,
            BinaryOp::Div if int.signed => (a as i64 / b as i64) as u64,
            BinaryOp::Rem if int.signed => (a as i64 % b as i64) as u64,
            BinaryOp::Div => self.bits / right.bits,
            BinaryOp::Rem => self.bits % right.bits,
            BinaryOp::And => self.bits & right.bits,
            BinaryOp::Or => self.bits | right.bits,
            BinaryOp::Xor => self.bits ^ right.bits,
        };
        Some(Word::number(bits))
    }

    /// Compares two numbers, or two offsets from one base.
    #[inline]
    pub fn compare(self, op: Comparison, right: Word, ty: Scalar) -> bool {
        match ty {
            Scalar::Float(kind) => op.holds(self.float(kind), right.float(kind)),
            _ => op.holds(self.int(ty), right.int(ty)),
        }
    }
}

#[inline(always)]
fn fit(value: i128, ty: IntType, strict: Strictness) -> Option<Word> {
    let bits = extend(value as u64, ty);
    let is_fine = match ty.signed {
        true => i128::from(bits as i64) == value || !strict.signed_overflow,
        false => !strict.unsigned_wrap || i128::from(bits) == value,
    };
    is_fine.then_some(Word::number(bits))
}

#[inline]
fn finite(value: f64, kind: FloatKind) -> Option<Word> {
    Word::from_float(value, kind).filter(|word| word.float(kind).is_finite())
}

/// `f64` has more than twice the precision of `f32`, so rounding twice gives what rounding once would.
#[inline]
fn float_binary(op: BinaryOp, a: f64, b: f64, kind: FloatKind) -> Option<Word> {
    match op {
        BinaryOp::Add => finite(a + b, kind),
        BinaryOp::Sub => finite(a - b, kind),
        BinaryOp::Mul => finite(a * b, kind),
        BinaryOp::Div => finite(a / b, kind),
        _ => None,
    }
}
