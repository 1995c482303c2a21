//! What an analysis keeps outside its states.

use std::collections::{BTreeMap, BTreeSet};

use sextant_channels::Unreachable;
use sextant_ir::{Loc, Program, Scalar, SiteId, TypeId, VarId};

use crate::interrupts::{Interrupts, Tasks};
use crate::machine::sharing::{Exposed, Sharing};
use crate::regions::{Kind, RegionId, Regions};
use crate::state::value::Base;
use crate::{Environment, Lines};

/// Why the analysis has ended without a result.
#[derive(Clone, Copy, Debug)]
pub struct Refusal {
    pub loc: Loc,
    pub cause: &'static str,
}

/// What ends one case of a statement.
pub enum Stop {
    Unreachable,
    Refused(Refusal),
}

pub type Step<T = ()> = Result<T, Stop>;

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Stop {
        Stop::Refused(refusal)
    }
}

impl From<Unreachable> for Stop {
    fn from(_: Unreachable) -> Stop {
        Stop::Unreachable
    }
}

/// A chunk has `scale` times the value of this field, plus `overhead`, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct SizeField {
    pub at: u64,
    pub ty: Scalar,
    pub scale: i128,
    pub overhead: i128,
    /// Whether the first chunk had a header's bytes more than its field said.
    pub falls_short: bool,
}

/// What the program has shown of its regions so far. It only guides the abstraction, and only grows.
#[derive(Default)]
pub struct Lessons {
    pub headers: BTreeMap<RegionId, TypeId>,
    pub sizes: BTreeMap<RegionId, SizeField>,
    /// Where a sentinel or a remainder has started at the top of an arena.
    pub tops: BTreeSet<(RegionId, i128)>,
}

impl Lessons {
    pub fn count(&self) -> usize {
        self.headers.len() + self.sizes.len() + self.tops.len()
    }
}

/// How an address could reach a device or code that is not analyzed without being seen to.
#[derive(Default)]
pub struct Escapes {
    /// An address has become a plain number.
    pub has_lost_address: bool,
    /// A number that could be an address has left the program.
    pub has_given_number: bool,
    /// The objects that have had an address stored in them, and those that a function with no body was given.
    pub holding: BTreeSet<Base>,
    pub given: BTreeSet<Base>,
}

impl Escapes {
    pub fn are_possible(&self) -> bool {
        self.has_lost_address && self.has_given_number || !self.holding.is_disjoint(&self.given)
    }
}

/// An element of a pool, by its offset.
pub type Element = (RegionId, i128);

/// What sets an attempt apart from the first, which folds all that it can.
#[derive(Clone, Default, PartialEq)]
pub struct Care {
    /// The elements that are never folded.
    pub anchors: BTreeSet<Element>,
    /// Whether the chunk after one that a local points to is not folded either.
    pub keeps_successors: bool,
    /// Whether a size that falls short by a header leaves that out. It may as well leave room for alignment.
    pub adds_header: bool,
    /// Those that are followed. What any other uses may hold anything.
    pub handlers: Tasks,
    /// So may the variables that are written where one of those may use them.
    pub racing_variables: BTreeSet<VarId>,
    /// The reads of bytes that one may write meanwhile.
    pub racing_reads: BTreeSet<Exposed>,
    /// Whether such a read gives the value of that moment, or any.
    pub reads_exactly: bool,
}

pub struct Context<'p> {
    pub program: &'p Program,
    pub environment: &'p dyn Environment,
    pub interrupts: &'p Interrupts,
    pub regions: &'p Regions,
    pub lessons: Lessons,
    pub care: Care,
    /// The elements at an end of a pool that were folded and then accessed by their number.
    pub wanted_anchors: BTreeSet<Element>,
    /// The statement at hand.
    pub loc: Loc,
    pub site: SiteId,
    /// The lines with a check that is not proved.
    pub doubts: Lines,
    /// The regions that have had a node.
    pub carved: BTreeSet<RegionId>,
    pub escapes: Escapes,
    pub sharing: Sharing,
    pub has_break: bool,
    pub work: u64,
}

impl<'p> Context<'p> {
    pub fn new(program: &'p Program, environment: &'p dyn Environment, regions: &'p Regions) -> Context<'p> {
        let (lessons, care, wanted_anchors, loc, doubts, carved) = Default::default();
        let (escapes, sharing, has_break, work) = Default::default();
        Context {
            program,
            environment,
            interrupts: environment.interrupts(),
            regions,
            lessons,
            care,
            wanted_anchors,
            loc,
            site: SiteId(0),
            doubts,
            carved,
            escapes,
            sharing,
            has_break,
            work,
        }
    }

    /// An alarm on the line of a check stays, and so does one on the first line of its statement.
    pub fn doubt(&mut self, loc: Loc) {
        for own in [loc, self.loc] {
            if self.doubts.insert((own.file, own.line)) {
                tracing::debug!(target: "sextant::arenas", file = ?self.program[own.file], own.line, own.column, "doubt");
            }
        }
    }

    /// Whether a variable may change at any time, by something that is not followed.
    pub fn is_foreign(&self, variable: VarId) -> bool {
        self.program[variable].is_volatile && !self.environment.is_steady(variable)
            || self.environment.is_foreign(variable)
            || self.interrupts.users.get(&variable).is_some_and(|all| !all.is_subset(&self.care.handlers))
            || self.care.racing_variables.contains(&variable)
    }

    /// Those of some handlers that are followed, and that are not running already.
    pub fn able_to_start(&self, handlers: &Tasks) -> Result<Tasks, Refusal> {
        let (running, others): (Tasks, Tasks) =
            handlers.intersection(&self.care.handlers).partition(|own| self.sharing.running.contains(own));
        match running.iter().any(|own| self.interrupts.handlers[own].is_reentrant) {
            true => Err(self.refusal("a handler may be entered again while it runs")),
            false => Ok(others),
        }
    }

    pub fn refusal(&self, cause: &'static str) -> Refusal {
        Refusal { loc: self.loc, cause }
    }

    pub fn refuse<T>(&self, cause: &'static str) -> Step<T> {
        Err(Stop::Refused(self.refusal(cause)))
    }

    /// The type at the start of each node of a region, once it is known.
    pub fn header(&self, region: RegionId) -> Option<TypeId> {
        match self.regions[region].kind {
            Kind::Pool { element: ty, .. } | Kind::Arena(Some(ty)) => Some(ty),
            Kind::Arena(None) => self.lessons.headers.get(&region).copied(),
        }
    }

    pub fn header_size(&self, region: RegionId) -> i128 {
        self.header(region).map_or(0, |ty| self.program[ty].size.into())
    }
}
