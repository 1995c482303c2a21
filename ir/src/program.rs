//! A linked program.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Index;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::processor::{AvrCore, Interrupt, Vector};
use crate::{
    Block, Expr, FileId, FuncId, IntType, Place, Root, Scalar, Signature, SiteId, Space, Type, TypeId, TypeKind, VarId,
};

/// A place in the source. Code from a macro stands where the macro is used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Loc {
    pub file: FileId,
    /// From 1.
    pub line: u32,
    /// In bytes, from 1.
    pub column: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Target {
    pub triple: String,
    pub avr: Option<AvrCore>,
    pub is_big_endian: bool,
    pub pointer_bits: u8,
    pub int_bits: u8,
    pub long_bits: u8,
    pub size_bits: u8,
    pub char_is_signed: bool,
    /// The alignment of `max_align_t`, in bytes.
    pub max_align: u64,
    pub library: CLibrary,
}

/// The C library that the program is linked with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum CLibrary {
    Glibc,
    Newlib,
    /// Newlib with the small `printf`, `scanf` and `malloc`, as `--specs=nano.specs` links it.
    NewlibNano,
    AvrLibc,
    /// Any other, of which only what ISO C says is known.
    Unknown,
}

/// What the headers say that `printf` and `scanf` were built without.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Formats {
    pub lacks_c99: bool,
    pub lacks_long_long: bool,
    /// They are those of newlib-nano.
    pub is_nano: bool,
}

impl Target {
    pub fn is_x86(&self) -> bool {
        ["x86_64", "i386", "i486", "i586", "i686"].iter().any(|family| self.triple.starts_with(family))
    }

    pub fn pointer(&self) -> Scalar {
        Scalar::Pointer { bits: self.pointer_bits }
    }

    /// The alignment that `malloc` is sure to give, in bytes.
    pub fn block_align(&self) -> u64 {
        match self.library {
            CLibrary::AvrLibc => 1,
            CLibrary::Newlib | CLibrary::NewlibNano => self.max_align.min(8),
            CLibrary::Glibc | CLibrary::Unknown => self.max_align,
        }
    }

    pub fn int(&self) -> IntType {
        IntType::signed(self.int_bits)
    }

    pub fn size(&self) -> IntType {
        IntType::unsigned(self.size_bits)
    }
}

#[derive(Clone, Debug)]
pub struct Program {
    pub target: Target,
    pub formats: Formats,
    /// Sources and headers, as they were named or found.
    pub files: Vec<PathBuf>,
    pub types: Vec<Type>,
    pub variables: Vec<Variable>,
    pub functions: Vec<Function>,
    /// Functions that run before the entry point, in order.
    pub constructors: Vec<FuncId>,
    /// Functions that run when the entry point returns or `exit` is called, in order.
    pub destructors: Vec<FuncId>,
    /// The number of [`SiteId`]s.
    pub sites: u32,
    /// By line and column, in any file.
    pub spellings: BTreeSet<(u32, u32, Spelling)>,
    pub kernels: Kernels,
}

/// What the sources show of the kernels that have descriptions.
#[derive(Clone, Debug, Default)]
pub struct Kernels {
    /// Those that the program uses, by name, each with the files of its own whose functions have lost their bodies.
    pub used: BTreeMap<String, BTreeSet<PathBuf>>,
    /// The values of the C expressions that the descriptions name, as far as they have any.
    pub constants: BTreeMap<String, i128>,
}

/// How an expression was written, where the names of alarms depend on that and the IR does not show it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Spelling {
    /// `__LINE__`, with its value.
    LineNumber(i128),
    /// The index of an inner array, as in `*row`, `*(row + i)` or `*&row[i]`.
    FirstElement,
    /// With the number of terms that are added to the row.
    Sum(u8),
    AddressOfElement,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Variable {
    /// A temporary or a literal is named after the expression that it holds, so that messages read like the source.
    pub name: String,
    pub ty: TypeId,
    /// In bytes, with any initialized flexible member. `None` for a variable-length array, for
    /// [`Body::variadic`] and for an undefined variable of incomplete type.
    pub size: Option<u64>,
    pub align: u64,
    pub storage: Storage,
    pub space: Space,
    /// A `const` object or a string literal.
    pub is_read_only: bool,
    pub is_volatile: bool,
    /// Whether an [`ExprKind::Address`](crate::ExprKind::Address) anywhere in the program is rooted at it.
    pub is_address_taken: bool,
    /// Made by the front end: a temporary, a string literal or a compound literal.
    pub is_synthetic: bool,
    pub is_thread_local: bool,
    /// It has external linkage, so code that is not analyzed can name it.
    pub is_exported: bool,
    pub loc: Loc,
}

impl Variable {
    /// One that no source declares, in RAM and without qualifiers.
    pub fn synthetic(name: String, ty: TypeId, (size, align): (Option<u64>, u64), storage: Storage, loc: Loc) -> Self {
        Variable {
            name,
            ty,
            size,
            align,
            storage,
            space: Space::Data,
            is_read_only: false,
            is_volatile: false,
            is_address_taken: false,
            is_synthetic: true,
            is_thread_local: false,
            is_exported: false,
            loc,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Storage {
    /// Lives for the whole run. It is zero, then each initializer is applied in turn.
    Static(Vec<Initializer>),
    /// Declared, and defined in no file.
    Undefined,
    /// A parameter, a result, or a variable of exactly one [`Block`] of the function.
    Local(FuncId),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Initializer {
    /// `value` reads no memory.
    Scalar { bit_offset: u64, value: Expr },
    /// Bytes in memory order.
    Bytes { offset: u64, bytes: Vec<u8> },
    /// Bytes whose initializer is not modelled, and what it is.
    Unknown { offset: u64, size: u64, what: String },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Function {
    /// The name in the source. A `__builtin_` prefix stays.
    pub name: String,
    /// A [`TypeKind::Function`]: that of the definition, or else of the most complete declaration.
    pub ty: TypeId,
    pub body: Option<Body>,
    pub is_static: bool,
    pub never_returns: bool,
    pub promises: Promises,
    /// Set if an attribute, a keyword or a pragma makes it an interrupt handler.
    pub interrupt: Option<Interrupt>,
    pub vector: Vector,
    pub loc: Loc,
}

/// What the declarations of a function promise the compiler about its calls. Parameters count from 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Promises {
    pub nonnull: Vec<usize>,
    pub returns_nonnull: bool,
    /// Those that its definition qualifies with `restrict`.
    pub restrict: Vec<usize>,
    /// Whether a call is no plain one: it may return twice, or go to a function that the loader chooses.
    pub is_irregular: bool,
}

/// How the names of the statics start that stand for a directive in the source. The first holds the address of an
/// input, then its size, its bounds as integers and its bounds as floats. The second holds a bound on the ticks.
pub const INPUT_DECLARATION: &str = "__sextant_input_";
pub const CLOCK_DECLARATION: &str = "__sextant_max_ticks_";

/// What an [`Initializer::Unknown`] says of a variable that `start.unknown-globals` applies to.
pub const UNKNOWN_AT_START: &str = "whatever earlier calls have left";
/// The function with no body that a function pointer from the entry function's caller points to.
pub const UNKNOWN_CALLBACK: &str = "<callback>";
/// A constructor that makes the checks of the static initializers of one source. No run depends on its outcome.
pub const INITIALIZER_CHECKS: &str = "<initializers>";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Body {
    /// One for each parameter of the signature, with its type.
    pub parameters: Vec<VarId>,
    /// Holds the value that is returned, unless the function is `void`.
    pub result: Option<VarId>,
    /// Holds the variadic arguments, if the function takes any.
    pub variadic: Option<VarId>,
    pub block: Block,
    /// The sites of the body are `first_site..end_site`.
    pub first_site: SiteId,
    pub end_site: SiteId,
}

impl Program {
    /// The representation of a scalar type.
    pub fn scalar(&self, ty: TypeId) -> Option<Scalar> {
        match self[ty].kind {
            TypeKind::Arithmetic(scalar) => Some(scalar),
            TypeKind::Pointer { .. } => Some(self.target.pointer()),
            _ => None,
        }
    }

    /// A plain access to all of a variable.
    pub fn whole_variable(&self, variable: VarId, loc: Loc) -> Place {
        let (root, Variable { ty, space, .. }) = (Root::Variable(variable), &self[variable]);
        let (steps, is_volatile, is_atomic, unit) = Default::default();
        Place { root, steps, ty: *ty, scalar: self.scalar(*ty), is_volatile, is_atomic, space: *space, unit, loc }
    }

    pub fn spellings(&self, expr: &Expr) -> impl Iterator<Item = Spelling> {
        let Loc { line, column, .. } = expr.loc;
        let from = self.spellings.range((line, column, Spelling::LineNumber(i128::MIN))..);
        from.take_while(move |own| (own.0, own.1) == (line, column)).map(|own| own.2)
    }

    pub fn signature(&self, function: FuncId) -> &Signature {
        match &self[self[function].ty].kind {
            TypeKind::Function(signature) => signature,
            _ => unreachable!("a function has a function type"),
        }
    }
}

macro_rules! tables {
    ($($id:ty => $table:ident: $item:ty),*) => {$(
        impl Index<$id> for Program {
            type Output = $item;

            #[inline]
            fn index(&self, id: $id) -> &$item {
                &self.$table[id.index()]
            }
        }
    )*};
}

tables!(FileId => files: PathBuf, TypeId => types: Type, VarId => variables: Variable, FuncId => functions: Function);
