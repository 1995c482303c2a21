//! Types, reduced to what execution depends on: representation and layout.

use serde::{Deserialize, Serialize};

use crate::TypeId;

/// An integer representation of 1 to 128 bits. A bit-field has its own width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct IntType {
    pub bits: u8,
    pub signed: bool,
}

impl IntType {
    pub const BYTE: IntType = IntType::unsigned(8);

    #[inline]
    pub const fn unsigned(bits: u8) -> IntType {
        IntType { bits, signed: false }
    }

    #[inline]
    pub const fn signed(bits: u8) -> IntType {
        IntType { bits, signed: true }
    }

    /// The least value.
    #[inline]
    pub const fn min(self) -> i128 {
        if self.signed { -1 << (self.bits - 1) } else { 0 }
    }

    /// The greatest value, saturated at `i128::MAX` for `unsigned __int128`.
    #[inline]
    pub const fn max(self) -> i128 {
        let magnitude = self.bits - self.signed as u8;
        if magnitude >= 127 { i128::MAX } else { (1 << magnitude) - 1 }
    }

    /// `value` modulo `2^bits`, in the type's range. For 128 bits it is the bit pattern.
    #[inline]
    pub const fn wrap(self, value: i128) -> i128 {
        let spare = 128 - self.bits as u32;
        if self.signed { (value << spare) >> spare } else { (((value as u128) << spare) >> spare) as i128 }
    }

    /// The same on 64-bit words, for a type that is no wider.
    #[inline]
    pub const fn extend(self, bits: u64) -> u64 {
        let spare = 64 - self.bits as u32;
        if self.signed { ((bits << spare) as i64 >> spare) as u64 } else { bits << spare >> spare }
    }
}

/// An IEEE 754 format. `double` and `long double` map to whichever the target uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum FloatKind {
    F32,
    F64,
    /// Any format with at least the range and the precision of `F64` that takes more than 64 bits.
    Wide {
        bits: u8,
    },
}

/// The type of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Scalar {
    /// `_Bool`: a byte that holds 0 or 1.
    Bool,
    Int(IntType),
    Float(FloatKind),
    /// A pointer to an object or to a function.
    Pointer {
        bits: u8,
    },
}

impl Scalar {
    /// The bits that a value takes in memory.
    #[inline]
    pub const fn bits(self) -> u8 {
        match self {
            Scalar::Bool => 8,
            Scalar::Int(IntType { bits, .. }) | Scalar::Pointer { bits } | Scalar::Float(FloatKind::Wide { bits }) => {
                bits
            }
            Scalar::Float(FloatKind::F32) => 32,
            Scalar::Float(FloatKind::F64) => 64,
        }
    }

    /// The integer representation of anything but a float.
    #[inline]
    pub const fn as_int(self) -> Option<IntType> {
        match self {
            Scalar::Bool => Some(IntType::BYTE),
            Scalar::Int(int) => Some(int),
            Scalar::Pointer { bits } => Some(IntType::unsigned(bits)),
            Scalar::Float(_) => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Type {
    pub kind: TypeKind,
    /// In bytes. 0 for `void`, functions, incomplete types and types of variable size.
    pub size: u64,
    /// In bytes, at least 1.
    pub align: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum TypeKind {
    Void,
    /// An arithmetic or enumerated type. Never [`Scalar::Pointer`].
    Arithmetic(Scalar),
    Pointer {
        pointee: TypeId,
        pointee_is_const: bool,
    },
    /// `length` is `None` when it is unknown or variable.
    Array {
        element: TypeId,
        length: Option<u64>,
    },
    Record(Record),
    Function(Signature),
    /// A type that is only copied, never computed with: an incomplete, complex or vector type. It holds its spelling.
    Opaque(String),
}

/// A struct or a union.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Record {
    /// The tag or the typedef name. It may be empty.
    pub name: String,
    pub is_union: bool,
    /// In the order of declaration, without unnamed bit-fields.
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Field {
    /// Empty for an anonymous struct or union.
    pub name: String,
    /// Bits count in allocation order: from a byte's least significant bit on a little-endian target, and from its
    /// most significant bit on a big-endian one.
    pub bit_offset: u64,
    /// A bit-field has an arithmetic type of its own width.
    pub ty: TypeId,
    pub is_volatile: bool,
    pub is_const: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Signature {
    pub result: TypeId,
    /// As the caller passes them: arrays and functions have decayed, and K&R parameters are promoted.
    pub parameters: Vec<TypeId>,
    pub is_variadic: bool,
    pub has_prototype: bool,
}
