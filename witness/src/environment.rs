//! What the configuration says of the world around the program, resolved to its variables and functions.

use hashbrown::{HashMap, HashSet};
use sextant_ir::start::Objects;
use sextant_ir::{AlarmKind, FuncId, Scalar, VarId};

use crate::Range;

/// The declared range of the scalar that starts so many bits into a variable.
pub type Ranges = Box<dyn Fn(VarId, u64, Scalar) -> Option<Range>>;

pub struct Environment {
    /// The kinds of error whose behaviour is accepted.
    pub accepted: Vec<AlarmKind>,
    pub accepts_negative_shifts: bool,
    /// Whether rounding to nearest is among the modes that the target may be in.
    pub may_round_to_nearest: bool,
    pub max_ticks: Option<u64>,
    pub malloc_may_fail: bool,
    pub ranges: Ranges,
    /// The volatile variables that only the program changes.
    pub software_volatiles: HashSet<VarId>,
    /// The variables whose scalars with a range get new values before each tick of the step functions.
    pub sampled: Vec<VarId>,
    /// Valid device addresses, as first address and size.
    pub devices: Vec<(u64, u64)>,
    /// Those among them that hold their values.
    pub kept: Vec<(u64, u64)>,
    /// The ranges of registers, by address.
    pub registers: HashMap<u64, (i128, i128)>,
    /// The functions with no body that are not the library's.
    pub unseen: HashMap<FuncId, Unseen>,
    pub schedule: Schedule,
    /// The globals, and then the arguments of the entry function.
    pub start: [Objects<Range>; 2],
    pub handlers: Vec<Handler>,
    pub starts_masked: bool,
    pub maskings: HashMap<FuncId, Masking>,
}

impl Environment {
    pub(crate) fn checks(&self, kind: AlarmKind) -> bool {
        !self.accepted.contains(&kind)
    }
}

#[derive(Clone, Copy)]
pub enum Unseen {
    /// It returns any value, and may write through its arguments.
    Unknown,
    /// It does nothing but return, a value in this range if there is one.
    Returns(Option<Range>),
    NeverReturns,
    /// The analysis has a model of it that is not followed here.
    Modelled,
}

pub enum Schedule {
    Entry(FuncId),
    Steps { init: Vec<FuncId>, periodic: Vec<Periodic> },
}

#[derive(Clone, Copy)]
pub struct Periodic {
    pub function: FuncId,
    pub period: u64,
    pub offset: u64,
}

pub struct Handler {
    pub function: FuncId,
    /// If there are any, it cannot start before one of them is called.
    pub enablers: Vec<FuncId>,
    /// The address of a register, and the bits of which one must be set.
    pub enable_bits: Option<(u64, u64)>,
    /// Its slot in the vector table, if the NVIC decides when it runs.
    pub exception: Option<u16>,
}

#[derive(Clone, Copy)]
pub enum Masking {
    Mask,
    Unmask,
    /// These two count their calls.
    Enter,
    Leave,
}
