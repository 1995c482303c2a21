//! Allocators and pools: proves programs that keep a heap of their own in an array, after Fang and Sighireanu.
//!
//! An array is seen at two levels. By address it is tiled by chunks, each with a start, a size and cells. Through
//! their links some of those form lists, whose inner nodes are folded into segments. Offsets, sizes and lengths are
//! linear forms with congruences, in a polyhedron.
//!
//! It is an analysis apart, which only removes alarms. It leaves a *doubt* on each line with a check that it does not
//! prove, and gives no result at all where it cannot bound what a statement writes.

mod abstraction;
mod attempts;
mod context;
mod interrupts;
mod iterator;
mod machine;
mod numbers;
mod policy;
mod regions;
mod state;

use std::collections::BTreeSet;

use hashbrown::HashMap;
use sextant_ir::{AlarmKind, Call, FileId, FuncId, Program, SiteId, Storage, VarId};

pub use context::Refusal;
use context::{Care, Context};
pub use interrupts::{Exposure, Handler, Interrupts, Task, Tasks};
pub use policy::Allocator;
use regions::Regions;

/// Each state has all the static variables, so a program with more is left alone.
const MAX_STATICS: usize = 1000;

pub type Lines = BTreeSet<(FileId, u32)>;

/// What the analysis asks of the configuration, and of the analysis before it.
pub trait Environment {
    fn checks(&self, kind: AlarmKind) -> bool;

    /// Whether a device, the environment or a handler that is not known may change a variable at any time.
    fn is_foreign(&self, variable: VarId) -> bool;

    /// Whether only the program changes a variable, even if it is volatile.
    fn is_steady(&self, variable: VarId) -> bool;

    fn interrupts(&self) -> &Interrupts;

    /// In bytes.
    fn alignment(&self, variable: VarId) -> u64;

    fn has_device_at_null(&self) -> bool;

    fn may_allocation_fail(&self) -> bool;

    /// Whether a function with no body calls nothing, and touches only what its arguments lead to.
    fn is_stateless(&self, function: FuncId) -> bool;

    /// Whether its call masks, unmasks or enables a handler.
    fn is_about_interrupts(&self, function: FuncId) -> bool;

    /// Whether the configuration says what such a function does.
    fn is_described(&self, function: FuncId) -> bool;

    /// Whether a directive asserts a list that ends at null.
    fn asserts_list(&self, call: &Call) -> bool;

    /// For the loops and the calls of a function, the locals whose values are not read from there on.
    fn dead_locals(&self, function: FuncId) -> HashMap<SiteId, Vec<VarId>>;

    /// In cases of statements.
    fn budget(&self) -> u64;

    /// Whether some alarm is on none of these lines.
    fn may_gain(&self, doubts: &Lines) -> bool;

    fn must_stop(&self) -> bool;
}

/// What holds of every run of the constructors, of the entry function and of the handlers that it has followed.
pub struct Proof {
    doubts: Lines,
    /// The lines that may have a data race, if it can tell.
    races: Option<Lines>,
    pub handlers: Tasks,
    pub allocators: Vec<Allocator>,
    /// Whether it relies on what `sbrk` does.
    pub has_break: bool,
}

impl Proof {
    /// Whether no such error can happen on a line.
    pub fn rules_out(&self, kind: AlarmKind, file: FileId, line: u32) -> bool {
        let doubts =
            if kind == AlarmKind::DataRace { self.races.as_ref() } else { is_decided(kind).then_some(&self.doubts) };
        doubts.is_some_and(|all| !all.contains(&(file, line)))
    }

    fn meet(self, other: Proof) -> Proof {
        let races = self.races.into_iter().chain(other.races).reduce(|ours, theirs| &ours & &theirs);
        Proof { doubts: &self.doubts & &other.doubts, races, ..self }
    }
}

/// Whether the analysis always makes the checks of a kind. Only where it follows handlers does it also look for data races.
pub fn is_decided(kind: AlarmKind) -> bool {
    use AlarmKind::*;
    !matches!(
        kind,
        DataRace | LostUpdate | Deadlock | MemoryLeak | Unsupported | MemberOverrun | Unsequenced | InvalidFree
    )
}

pub enum Outcome {
    /// No array of the program was seen to hold a structure, or no alarm can be ruled out.
    Idle,
    /// With the arrays that do.
    Refused(Refusal, Vec<String>),
    Proved(Proof),
}

/// The entry function gets any arguments, and the static variables start with their initial values.
///
/// If it `follows_handlers`, it runs those that may use a structure. What the others use may hold anything.
pub fn analyze(program: &Program, entry: FuncId, environment: &dyn Environment, follows_handlers: bool) -> Outcome {
    let regions = Regions::new(program);
    let is_state = |own: &&sextant_ir::Variable| !matches!(own.storage, Storage::Local(_)) && !own.is_read_only;
    if !regions.are_promising() || program.variables.iter().filter(is_state).count() > MAX_STATICS {
        return Outcome::Idle;
    }
    let (mut best, mut care) = (Outcome::Idle, Care::default());
    if follows_handlers {
        care.handlers = environment.interrupts().near_structures(program, &regions);
        if care.handlers.is_empty() {
            return best;
        }
    }
    // Each attempt takes more care than the one before, of which there is only so much.
    loop {
        let cx = Context { care: care.clone(), ..Context::new(program, environment, &regions) };
        let (outcome, next) = attempts::attempt(cx, entry);
        best = match (best, outcome) {
            (Outcome::Proved(first), Outcome::Proved(second)) => Outcome::Proved(first.meet(second)),
            (_, new @ Outcome::Proved(_)) | (Outcome::Idle, new) => new,
            (known, _) => known,
        };
        if next == care || matches!(&best, Outcome::Proved(proof) if proof.doubts.is_empty()) {
            return best;
        }
        care = next;
    }
}
