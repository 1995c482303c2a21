//! The runner's instructions. A scalar local whose address is never taken lives in a register.

use sextant_ir::{BinaryOp, Comparison, FuncId, Loc, Scalar, SiteId, TypeId, UnaryOp, VarId};
use sextant_memory::findings::trace::PlaceId;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::block::Fill;
use sextant_memory::objects::word::Word;
use smallvec::SmallVec;

use super::arithmetic::Operation;

pub type Register = u32;

/// An index into the instructions, or while they are compiled into the labels.
pub type Address = u32;

/// What a register holds before it is written.
pub const UNWRITTEN: Word = Word::address(Base(u32::MAX), 0);

/// What it holds while the state has its value, which is not exact.
pub const ABSTRACT: Word = Word::address(Base(u32::MAX), 1);

#[derive(Default)]
pub struct Code {
    pub instructions: Vec<Instruction>,
    /// Where each binary operation is in the source, by its address.
    pub operators: Vec<(Address, Loc)>,
    /// The registers on entry, with the constants in place.
    pub frame: Vec<Word>,
    pub paths: Vec<Path>,
    pub calls: Vec<Call>,
    pub switches: Vec<Switch>,
    pub sights: Vec<Sight>,
    /// The variables in registers that live longer than a statement does.
    pub outer: Vec<(VarId, Scalar, Register)>,
    pub parameters: Vec<Home>,
    pub result: Option<Home>,
    /// Whether some variable of the function lives in the state, so that it can be active only once.
    pub needs_bases: bool,
}

#[derive(Clone, Copy)]
pub enum Home {
    Register(Register),
    Memory(VarId),
}

/// A place in memory.
pub struct Path {
    pub pointer: Register,
    pub align: u64,
    pub bits: i64,
    pub indexes: SmallVec<[Index; 1]>,
    /// If it ends in an array member: how many of the last indexes go into that, and its size in bytes.
    pub member: Option<(usize, u64)>,
}

pub struct Index {
    pub register: Register,
    pub is_signed: bool,
    pub stride: i64,
    pub length: Option<u64>,
}

/// An access whose value the details of a report have.
#[derive(Clone, Copy)]
pub enum Sight {
    Load(PlaceId, Scalar),
    /// With no variable, it goes to memory.
    Store(SiteId, Option<VarId>, Scalar),
    /// A copy to memory, which has no word.
    Record(SiteId, TypeId),
}

pub struct Call {
    pub site: SiteId,
    pub callee: Result<FuncId, Register>,
    pub arguments: Vec<(Operand, TypeId)>,
    pub result: Option<(Operand, TypeId)>,
    pub returns: TypeId,
}

#[derive(Clone, Copy)]
pub enum Operand {
    Scalar(Register, Scalar),
    /// An index into the paths.
    Aggregate(u32),
}

pub struct Switch {
    pub ty: Scalar,
    pub cases: Vec<(i128, i128, Address)>,
    pub default: Address,
}

#[derive(Clone, Copy)]
pub enum Instruction {
    Move {
        to: Register,
        from: Register,
    },
    Unset(Register),
    Unary {
        to: Register,
        op: UnaryOp,
        ty: Scalar,
        operand: Register,
    },
    Binary {
        to: Register,
        op: BinaryOp,
        ty: Scalar,
        left: Register,
        right: Register,
    },
    /// A `Binary` that has a code of its own. With `ends`, it is the last of that statement and stands for its `Visit`.
    Integer {
        to: Register,
        operation: Operation,
        ends: Option<SiteId>,
        left: Register,
        right: Register,
    },
    Compare {
        to: Register,
        op: Comparison,
        ty: Scalar,
        left: Register,
        right: Register,
    },
    Cast {
        to: Register,
        from: Scalar,
        ty: Scalar,
        operand: Register,
    },
    Difference {
        to: Register,
        ty: Scalar,
        left: Register,
        right: Register,
        stride: u32,
    },
    /// The address of a local in memory.
    Start {
        to: Register,
        variable: VarId,
    },
    Address {
        to: Register,
        path: u32,
    },
    /// Where an access to a path would go.
    Locate {
        to: Register,
        path: u32,
    },
    /// Fails if the second address is written, and the first is from `least` to `most` bytes past it.
    Apart {
        own: Register,
        partner: Register,
        least: i32,
        most: i32,
    },
    Load {
        to: Register,
        path: u32,
        ty: Scalar,
    },
    Store {
        path: u32,
        from: Register,
        ty: Scalar,
        initializes: bool,
    },
    Copy {
        to: u32,
        from: u32,
        size: u32,
        initializes: bool,
    },
    Blank {
        path: u32,
        fill: Fill,
        size: u32,
    },
    Kill(VarId),
    /// Only shows a value to the observer, and is there only if details are wanted.
    Observe {
        sight: u32,
        value: Register,
    },
    /// A statement has been carried out.
    Visit(SiteId),
    /// Jumps if the outcome is `jumps_if`.
    Test {
        op: Comparison,
        ty: Scalar,
        left: Register,
        right: Register,
        site: SiteId,
        jumps_if: bool,
        to: Address,
    },
    Jump(Address),
    Switch {
        value: Register,
        table: u32,
    },
    Call(u32),
    /// An iteration of the outermost loop has ended, and the next begins at the first instruction.
    Repeat,
    Finish,
    Fail,
}
