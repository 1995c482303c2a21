//! Pure expressions and the places that they read.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{FuncId, Loc, Scalar, Space, TypeId, VarId};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Scalar,
    /// The operator of an operation, or else the start of the expression.
    pub loc: Loc,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ExprKind {
    /// An integer in the range of the type, or an absolute address. For `unsigned __int128` it is the bit pattern.
    Int(i128),
    /// A float in `[low, high]`. The two differ only for a wide constant that no `f64` holds, and then an infinite
    /// bound stands for a finite number beyond `f64`. Both are NaN for a NaN.
    Float {
        low: f64,
        high: f64,
    },
    /// The value of a scalar place.
    Load(Box<Place>),
    /// The address of a place, which may be one past the end of an array.
    Address(Box<Place>),
    Function(FuncId),
    /// The operand has the type of the result.
    Unary(UnaryOp, Box<Expr>),
    /// The operands have the arithmetic type of the result, except for the count of a shift.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// 0 or 1, as an `int`. Both operands have one type, which may be a pointer.
    Compare(Comparison, Box<Expr>, Box<Expr>),
    /// A conversion between two different scalar types. The operand of a cast to `Bool` is already 0 or 1.
    Cast {
        operand: Box<Expr>,
        explicit: bool,
    },
    /// `pointer + index * stride` in bytes, for an `index` of any integer type. `stride` is negative for `p - i`.
    Offset {
        pointer: Box<Expr>,
        index: Box<Expr>,
        stride: i64,
    },
    /// `(left - right) / stride` for two pointers, with `stride >= 1`.
    Difference {
        left: Box<Expr>,
        right: Box<Expr>,
        stride: u64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum UnaryOp {
    Negate,
    Complement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Comparison {
    /// The comparison that holds when this one does not, NaN apart.
    pub fn negated(self) -> Comparison {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
        }
    }

    /// The same comparison with its operands exchanged.
    pub fn swapped(self) -> Comparison {
        match self {
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
            same => same,
        }
    }

    #[inline]
    pub fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Self::Eq => left == right,
            Self::Ne => left != right,
            Self::Lt => left < right,
            Self::Le => left <= right,
            Self::Gt => left > right,
            Self::Ge => left >= right,
        }
    }
}

/// An lvalue: an object or a pointer's target, then members and elements of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub root: Root,
    pub steps: Vec<Step>,
    pub ty: TypeId,
    /// The representation of `ty` if it is a scalar.
    pub scalar: Option<Scalar>,
    pub is_volatile: bool,
    /// An `_Atomic` object, or the operand of an atomic builtin.
    pub is_atomic: bool,
    /// The memory that an access to it goes to.
    pub space: Space,
    /// Set for a bit-field.
    pub unit: Option<Unit>,
    pub loc: Loc,
}

/// The whole bytes through which a bit-field is read, and which a write to it reads and writes back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unit {
    /// How many bits of them come before the field.
    pub before: u32,
    pub bits: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Root {
    Variable(VarId),
    /// `*pointer`, which must be a multiple of `align` to be accessed. `p[i]` and `*(p + i)` are `*p` with an index.
    Deref {
        pointer: Box<Expr>,
        align: u64,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Step {
    Field {
        bit_offset: u64,
        #[serde(with = "shared_text")]
        name: Arc<str>,
        /// In bytes, for an array of fixed length in a struct. A pointer that is made from it must stay in it.
        array_size: Option<u64>,
    },
    /// Moves by `index * stride` bytes, for an `index` of any integer type. `length` is that of the indexed array.
    /// It is `None` for a pointer, and for an array of variable length or that ends a struct with 0, 1 or no length.
    Index { index: Expr, stride: i64, length: Option<u64> },
}

impl Place {
    /// The variable, if the place is a whole one.
    #[inline]
    pub fn as_variable(&self) -> Option<VarId> {
        match self.root {
            Root::Variable(variable) if self.steps.is_empty() => Some(variable),
            _ => None,
        }
    }

    /// The array member that the place is, or is an element of: how many steps lead to it, and its size in bytes.
    #[inline]
    pub fn array_member(&self) -> Option<(usize, u64)> {
        let last = self.steps.iter().rposition(|step| matches!(step, Step::Field { .. }))?;
        let Step::Field { array_size, .. } = self.steps[last] else { return None };
        Some((last + 1, array_size?))
    }
}

mod shared_text {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(text)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<super::Arc<str>, D::Error> {
        String::deserialize(deserializer).map(Into::into)
    }
}
