//! Structured statements.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{Comparison, Expr, FuncId, LabelId, Loc, Place, SiteId, TypeId, VarId};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stmt {
    pub kind: StmtKind,
    pub site: SiteId,
    /// The labels that stand in this statement, at any depth.
    pub labels: LabelRange,
    /// Whether it stands for a statement or an initialized declaration of the source, which coverage counts. Of the
    /// statements that one is lowered to, the first is counted. Blocks and labels are not.
    pub is_counted: bool,
    pub loc: Loc,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum StmtKind {
    /// `value` has the scalar type of `place`. An initialization may write to a `const` object.
    Assign {
        place: Place,
        value: Expr,
        initializes: bool,
    },
    /// Copies `size` bytes, written or not.
    Copy {
        to: Place,
        from: Place,
        size: u64,
        initializes: bool,
    },
    /// Initializes every byte of the place with zero.
    Zero(Place),
    /// Makes the place unwritten again: `va_end`, or a declaration that a `goto` may reach twice in one lifetime.
    Forget(Place),
    /// Evaluates an expression for its checks alone.
    Evaluate(Expr),
    /// Gives a variable-length array its size, in bytes. The size is a `size_t`.
    Allocate {
        variable: VarId,
        size: Expr,
    },
    Call(Box<Call>),
    /// Parts of one expression whose order C leaves open, listed in one order that it allows.
    Unordered(Vec<Part>),
    /// Comes just before an access that is unsequenced with others.
    Unsequenced(Box<Unsequenced>),
    Block(Block),
    If {
        cond: Cond,
        then: Block,
        otherwise: Block,
    },
    Loop(Box<Loop>),
    Switch(Box<Switch>),
    /// Leaves the innermost loop or switch.
    Break,
    /// Goes to the latch of the innermost loop.
    Continue,
    /// Leaves the function. Its result has been assigned to [`Body::result`](crate::Body::result).
    Return,
    Goto(LabelId),
    Label(LabelId),
    /// Points `cursor`, a pointer laid over the start of a `va_list`, at the first variadic argument.
    VaStart {
        cursor: Place,
    },
    /// Copies the argument at `cursor` to `result`, a whole variable, and advances `cursor`.
    VaArg {
        cursor: Place,
        result: Place,
    },
    /// Inline assembly. It may write whatever `pointers` reach, and its other inputs have been evaluated.
    Asm {
        outputs: Vec<Place>,
        pointers: Vec<Expr>,
        clobbers_memory: bool,
    },
    /// A construct that is not modelled. It may write `writes` and whatever `pointers` reach.
    Unsupported {
        what: String,
        writes: Vec<Place>,
        pointers: Vec<Expr>,
    },
    Assume(Cond),
    Assert {
        cond: Cond,
        kind: AssertionKind,
    },
    /// `__sextant_show`. `text` is the expression as a report names it.
    Show {
        value: Expr,
        text: String,
    },
    Tick,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AssertionKind {
    /// `__sextant_assert`.
    Directive,
    /// The length of a variable-length array is positive.
    ArrayLength,
    /// An index stays in its row of a variable-length array.
    RowIndex,
    /// `__builtin_assume`.
    Assumed,
    /// It stands wherever a `noreturn` function would return.
    NoReturn,
    /// The result of a `returns_nonnull` function.
    NonnullResult,
}

/// One evaluation in an expression. No other comes between its statements.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Part {
    pub block: Block,
    /// All the parts that must come before it. They are listed before it too.
    pub after: Vec<usize>,
    /// Whether it is one statement that only copies the value of an operand to a temporary.
    pub is_read: bool,
    pub conflict: Conflict,
}

/// How a [`Part`] may bear on one that it is not ordered with, as far as the text shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Conflict {
    None,
    /// One of them may write what the other touches.
    Memory,
    /// One of them may never end, and so keep the other from failing.
    Control,
}

/// An access that must share no bit with those of its partners which the expression has made so far.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unsequenced {
    pub place: Place,
    pub own: Note,
    pub partners: Vec<Note>,
}

/// Where an access has gone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Note {
    /// A temporary that gets its address, and is unwritten until then.
    pub address: Place,
    /// From that address.
    pub bits: Range<u64>,
}

/// A scope. Its variables are unwritten when control enters it, in any way, and die when control leaves it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Block {
    pub variables: Vec<VarId>,
    pub statements: Vec<Stmt>,
    pub labels: LabelRange,
}

/// A condition, evaluated from left to right with short circuits.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Cond {
    Constant(bool),
    /// Both operands have one type. A plain `if (x)` is `x != 0`.
    Test {
        op: Comparison,
        left: Expr,
        right: Expr,
        site: SiteId,
        loc: Loc,
    },
    Not(Box<Cond>),
    And(Box<Cond>, Box<Cond>),
    Or(Box<Cond>, Box<Cond>),
    /// Runs the block, then tests the condition, with the block's variables still alive.
    After(Block, Box<Cond>),
}

/// `for (; before; latch) body`, which also stops after `latch` unless `after` holds.
///
/// A condition that the source does not have is `Cond::Constant(true)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Loop {
    pub before: Cond,
    pub body: Block,
    pub latch: Block,
    pub after: Cond,
}

/// Jumps to a label of `body`, or past it if no case matches and there is no default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Switch {
    /// A promoted integer.
    pub value: Expr,
    /// Sorted and disjoint.
    pub cases: Vec<Case>,
    pub default: Option<LabelId>,
    pub body: Block,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Case {
    pub low: i128,
    pub high: i128,
    pub label: LabelId,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Call {
    pub callee: Callee,
    /// Converted as the declaration in scope at the call asks, which may disagree with the definition.
    pub arguments: Vec<Argument>,
    /// A whole variable of type `returns`, or `None` when the result is not used.
    pub result: Option<Place>,
    /// The result type that the caller expects.
    pub returns: TypeId,
    /// `T`, when the result is a `void *` that is at once converted to `T *`. It lays out allocated blocks.
    pub result_pointee: Option<TypeId>,
    /// How many parameters come before the `...`, if the type that the caller uses has one.
    pub variadic_from: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Callee {
    Direct(FuncId),
    Indirect(Expr),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Argument {
    pub value: Operand,
    /// The parameter's type, or the promoted type of the argument where no prototype gives one.
    pub ty: TypeId,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Operand {
    Scalar(Expr),
    Aggregate(Place),
}

/// The labels `start..end` of one function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LabelRange {
    pub start: u32,
    pub end: u32,
}

impl LabelRange {
    #[inline]
    pub fn contains(self, label: LabelId) -> bool {
        (self.start..self.end).contains(&label.0)
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.start >= self.end
    }
}
