//! Allocators and pools: proves programs that keep a heap of their own in an array, after Fang and Sighireanu.
//!
//! An array is seen at two levels. By address it is tiled by chunks, each with a start, a size and cells. Through
//! their links some of those form lists, whose inner nodes are folded into segments. Offsets, sizes and lengths are
//! linear forms with congruences, in a polyhedron.
//!
//! It is an analysis apart, which only removes alarms. It leaves a *doubt* on each line with a check that it does not
//! prove, and gives no result at all where it cannot bound what a statement writes.

mod abstraction;
mod context;
mod interrupts;
mod iterator;
mod machine;
mod numbers;
mod policy;
mod regions;
mod state;

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use hashbrown::HashMap;
use sextant_ir::{AlarmKind, Call, FileId, FuncId, INITIALIZER_CHECKS, Program, SiteId, Storage, VarId};

pub use context::Refusal;
use context::{Care, Context};
pub use interrupts::{Exposure, Handler, Interrupts, Task, Tasks};
use iterator::Iterator;
use numbers::Overflow;
pub use policy::Allocator;
use regions::Regions;
use state::State;
use state::cells::Cells;
use state::value::{Base, Fill};

/// Each state has all the static variables, so a program with more is left alone.
const MAX_STATICS: usize = 1000;

const CONFLICT: &str = "a handler that may start here may use the same bytes";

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
        let (outcome, next) = attempt(program, entry, environment, &regions, care.clone());
        best = match (best, outcome) {
            (Outcome::Proved(first), Outcome::Proved(second)) => Outcome::Proved(first.meet(second)),
            (_, new @ Outcome::Proved(_)) | (Outcome::Idle, new) => new,
            // A conflict with a handler is no news once the next attempt has taken care of it.
            (Outcome::Refused(Refusal { cause: CONFLICT, .. }, _), new) => new,
            (known, _) => known,
        };
        if next == care || matches!(&best, Outcome::Proved(proof) if proof.doubts.is_empty()) {
            return best;
        }
        care = next;
    }
}

/// It also gives the care that another attempt should take.
fn attempt(
    program: &Program,
    entry: FuncId,
    environment: &dyn Environment,
    regions: &Regions,
    care: Care,
) -> (Outcome, Care) {
    let mut iterator = Iterator::new(Context { care, ..Context::new(program, environment, regions) });
    let result = catch_unwind(AssertUnwindSafe(|| {
        run(&mut iterator, entry)?;
        let (doubts, Context { care, sharing, interrupts, .. }) = (iterator.cx.doubts.clone(), &iterator.cx);
        // What a racing read tells would order the accesses around it, which the compiler need not keep.
        let is_ordered = interrupts.are_masks_barriers && !care.reads_exactly && !sharing.has_unseen_reads;
        let (races, handlers) =
            ((is_ordered && !care.handlers.is_empty()).then(|| doubts.clone()), care.handlers.clone());
        let graphs: usize = iterator.tables.values().map(|table| table.states().count()).sum();
        tracing::info!(target: "sextant::arenas", work = iterator.cx.work, graphs, doubts = doubts.len(), "finished");
        let allocators = policy::infer(&mut iterator);
        iterator.cx.doubts.clone_from(&doubts);
        Ok(Proof { doubts, races, handlers, has_break: iterator.cx.has_break, allocators })
    }));
    let cx = iterator.cx;
    // The result of the first analysis is whole, and must not be lost to a fault here.
    let result = result.unwrap_or_else(|fault| {
        Err(cx.refusal(if fault.is::<Overflow>() { "a number has grown too large" } else { "an internal fault" }))
    });
    let result = cx.sharing.conflicts.first().map_or(result, |own| Err(Refusal { loc: own.loc, cause: CONFLICT }));
    let next = if cx.work <= environment.budget() { more_care(&cx, result.is_err()) } else { cx.care.clone() };
    let outcome = match result {
        _ if cx.carved.is_empty() || !environment.may_gain(&cx.doubts) => Outcome::Idle,
        Ok(proof) => Outcome::Proved(proof),
        Err(refusal) => Outcome::Refused(refusal, cx.carved.iter().map(|&own| regions[own].name.clone()).collect()),
    };
    (outcome, next)
}

fn more_care(cx: &Context, has_failed: bool) -> Care {
    let mut next = cx.care.clone();
    for conflict in &cx.sharing.conflicts {
        if !conflict.is_write {
            next.racing_reads.insert(*conflict);
        } else if cx.regions.of(Base::Variable(conflict.variable)).iter().all(|own| !cx.carved.contains(own)) {
            next.racing_variables.insert(conflict.variable);
        }
    }
    if next != cx.care {
        return next;
    }
    next.anchors.extend(&cx.wanted_anchors);
    next.reads_exactly |= !next.racing_reads.is_empty();
    if has_failed && !cx.lessons.sizes.is_empty() {
        next.adds_header |= cx.lessons.sizes.values().any(|field| field.falls_short);
        next.keeps_successors |= next.adds_header == cx.care.adds_header;
    }
    next
}

fn run(iterator: &mut Iterator, entry: FuncId) -> Result<(), Refusal> {
    let (program, mut states) = (iterator.cx.program, vec![State::default()]);
    for (id, variable) in
        (0..).map(VarId).zip(&program.variables).filter(|own| !matches!(own.1.storage, Storage::Local(_)))
    {
        iterator.cx.loc = variable.loc;
        states = iterator.each_alone(states, |m| m.initialize(id))?;
    }
    states = iterator.start_task(states)?;
    let constructors = program.constructors.iter().copied().filter(|&own| program[own].name != INITIALIZER_CHECKS);
    for function in constructors.chain([entry]) {
        let parameters = program[function].body.iter().flat_map(|body| &body.parameters);
        states = iterator
            .each_alone(states, |m| parameters.clone().try_for_each(|&own| m.bind(own, Cells::new(Fill::Unknown))))?;
        // What follows a loop here is not what followed it in an earlier function.
        iterator.tables.clear();
        states = iterator.activate(function, states)?;
    }
    match iterator.cx.escapes.are_possible() {
        true => Err(iterator.cx.refusal("an address may be given to a device or to a function with no body")),
        false => Ok(()),
    }
}
