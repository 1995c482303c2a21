//! The typed program: structured statements, pure expressions, explicit casts, layouts and source positions.
//!
//! Invariants, which the front end establishes and everything else relies on:
//! - Evaluating an [`Expr`] or a [`Place`] changes nothing and has no control flow. It may fail a check.
//! - Every conversion is a [`ExprKind::Cast`]. Nothing is promoted or converted implicitly.
//! - Sizes, offsets and alignments are those of the [`Target`].
//! - The ids are dense indexes into the tables of one [`Program`].

pub mod aliasing;
mod check;
mod expr;
mod fold;
pub mod ghosts;
pub mod jumps;
mod listing;
mod memo;
mod number;
mod print;
mod processor;
mod program;
mod rewrite;
pub mod scalars;
mod space;
pub mod start;
mod stmt;
mod types;
mod validate;
mod visit;

pub use check::AlarmKind;
pub use expr::{BinaryOp, Comparison, Expr, ExprKind, Place, Root, Step, UnaryOp, Unit};
pub use memo::Memo;
pub use processor::{AvrCore, BASE_PRIORITY, Family, INTERRUPT_MASK, Interrupt, Listing, MASKED_BY_SECTION, Vector};
pub use program::{
    Body, CLOCK_DECLARATION, CLibrary, Formats, Function, INITIALIZER_CHECKS, INPUT_DECLARATION, Initializer, Kernels,
    Loc, Program, Promises, Spelling, Storage, Target, UNKNOWN_AT_START, UNKNOWN_CALLBACK, Variable,
};
pub use rewrite::Rewrite;
pub use space::Space;
pub use stmt::{
    Argument, AssertionKind, Block, Call, Callee, Case, Cond, Conflict, LabelRange, Loop, Note, Operand, Part, Stmt,
    StmtKind, Switch, Unsequenced,
};
pub use types::{Field, FloatKind, IntType, Record, Scalar, Signature, Type, TypeKind};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// An index into [`Program::files`].
    FileId,
    /// An index into [`Program::types`].
    TypeId,
    /// An index into [`Program::variables`].
    VarId,
    /// An index into [`Program::functions`].
    FuncId,
    /// A label of one function. Labels are numbered from 0 in the order in which they stand in its body.
    LabelId,
    /// A statement or an atomic test, numbered from 0 over the whole program in the order of the text.
    SiteId,
}
