//! What one analysis keeps outside its states. Each part has its own file, and keeps its own invariants.
//!
//! The methods here are those that must tell several parts at once: the naming of a cell, and the noting of a write.

pub mod clock;
pub mod float_mode;
pub mod forking;
pub mod origins;
pub mod settings;
pub mod table_reads;
pub mod tracker;
pub mod variables;

use sextant_channels::{Number, Shared, Terms, Traits, Var};
use sextant_ir::{AlarmKind, Loc, Program, Scalar, TypeKind};
use triomphe::Arc;

use crate::context::clock::Clock;
use crate::context::origins::Origins;
use crate::context::settings::Settings;
use crate::context::table_reads::TableReads;
use crate::context::tracker::{Tracker, TrackerOrders};
use crate::context::variables::{CellName, Variables};
use crate::enclave::Locale;
use crate::findings::alarms::Findings;
use crate::objects::base::{Base, BaseKind};
use crate::objects::bases::Bases;
use crate::objects::block::Key;
use crate::objects::effects::Journal;
use crate::objects::grid::Grid;
use crate::objects::layout::Layout;
use crate::objects::names::{cell_name, descend_object};
use crate::objects::volatile_members::VolatileMembers;
use crate::objects::word::Strictness;
use crate::pointers::restrict::Restricts;
use crate::tasks::table::Tasks;

/// In bytes. The arrays of a larger object hold data, which polyhedra leave out.
const LARGEST_STATE: u64 = 256;

/// The work done so far, which budgets count.
#[derive(Clone, Copy, Default, Persist)]
pub struct Work {
    /// Statements and tests that took the exact path.
    pub exact_steps: u64,
    /// A measure in statements of all other work.
    pub abstract_steps: u64,
    /// How often a thread has waited while others were alive.
    pub waits: u64,
    /// How often shape analysis has compared two graphs. Only the budget of a whole analysis counts that.
    pub matchings: u64,
}

/// Where the iterator is among its fixpoints.
#[derive(Clone, Default, Persist)]
pub struct Pass {
    /// How many fixpoints the current point is in. There, the heap must stop growing.
    pub fixpoint_depth: u32,
    /// Set while something is evaluated for its value alone.
    pub is_trying: bool,
    /// Set while a fixpoint takes every saturation as if it were reached.
    pub is_saturating: bool,
    /// Whether states stay apart while a [status](crate::Memory::status_distance) tells them apart.
    pub keeps_cases: bool,
    /// The objects that the next widening may give a total.
    pub(crate) windows: Vec<Base>,
    /// The buffers that get [sweeps](crate::arrays::sweeps).
    pub swept: std::collections::BTreeSet<Base>,
    /// How often a sweep has advanced.
    pub advances: u64,
}

#[derive(Restore)]
pub struct Context<'p> {
    #[persist(skip)]
    pub program: &'p Program,
    #[persist(skip)]
    pub settings: Arc<Settings>,
    #[persist(skip)]
    pub strictness: Strictness,
    #[persist(skip)]
    pub(crate) volatile_members: Arc<VolatileMembers>,
    pub bases: Bases,
    pub origins: Origins,
    pub variables: Variables,
    #[persist(within)]
    pub shared: Shared,
    #[persist(skip)]
    pub terms: Terms,
    pub clock: Clock,
    /// No checkpoint is taken while it is open.
    #[persist(skip)]
    pub journal: Journal,
    #[persist(within)]
    pub findings: Findings,
    /// Set if the program has interrupt handlers.
    pub tasks: Option<Box<Tasks>>,
    /// Set if shape analysis is on.
    #[persist(within)]
    pub tracker: Option<Box<Tracker>>,
    #[persist(skip)]
    pub restricts: Restricts,
    pub pass: Pass,
    pub work: Work,
    pub table_reads: TableReads,
    /// Set in an [enclave](crate::enclave).
    #[persist(skip)]
    pub(crate) locale: Option<std::sync::Arc<Locale>>,
    /// Whether that has looked at the rest of the program, or at an object that no variable declares.
    #[persist(skip)]
    pub(crate) has_strayed: bool,
}

impl<'p> Context<'p> {
    pub fn new(program: &'p Program, settings: Settings, shared: Shared) -> Context<'p> {
        let (origins, variables, terms, clock, journal, tasks, tracker, pass, work, table_reads) = Default::default();
        let (strictness, settings) = (settings.strictness(), Arc::new(settings));
        let (bases, findings) = (Bases::new(program), Findings::new(program.sites));
        Context {
            program,
            settings,
            strictness,
            volatile_members: Arc::new(VolatileMembers::new(program)),
            bases,
            origins,
            variables,
            shared,
            terms,
            clock,
            journal,
            findings,
            tasks,
            tracker,
            restricts: Restricts::new(program),
            pass,
            work,
            table_reads,
            locale: None,
            has_strayed: false,
        }
    }

    pub fn checks(&self, kind: AlarmKind) -> bool {
        self.settings.checks(kind)
    }

    /// `file:line`.
    pub fn place(&self, loc: Loc) -> String {
        format!("{}:{}", self.program[loc.file].display(), loc.line)
    }

    pub(crate) fn layout(&mut self, base: Base) -> Arc<Layout> {
        self.bases.layout(self.program, base)
    }

    /// A numeric variable as the source would name it.
    pub fn name_of(&self, var: Var) -> String {
        cell_name(self.program, &self.bases, self.variables.owner(var))
    }

    /// The numeric variable of a cell.
    pub fn cell(&mut self, base: Base, key: Key, ty: Scalar) -> Var {
        self.variables.find((base, key, ty)).unwrap_or_else(|| {
            let var = self.variables.fresh(ty);
            self.declare((base, key, ty), var);
            var
        })
    }

    pub fn declare(&mut self, cell: CellName, var: Var) {
        self.variables.add(cell, var);
        tracing::trace!(target: "sextant::names", "{var} is {}", self.name_of(var));
        self.shared.declare(var, self.traits_of(cell.0, cell.1));
    }

    /// Whether a check that an earlier analysis has left unproved may depend on an object.
    #[inline]
    pub(crate) fn is_suspect(&self, base: Base) -> bool {
        let suspects = &self.settings.suspects;
        !suspects.is_empty() && self.bases[base].variable().is_none_or(|own| suspects[own.index()])
    }

    /// A summary or a cell of a weak object stands for many values, so it is related to nothing.
    pub(crate) fn traits_of(&self, base: Base, key: Key) -> Traits {
        let (info, packing, mut own) = (&self.bases[base], &self.settings.packing, None);
        let (mut is_element, mut is_data) = (false, false);
        if let (Key::Slot(at), false) = (key, info.is_weak) {
            own = info.variable().and_then(|variable| packing.variables.get(variable.index()));
            descend_object(self.program, info, at, |step| {
                (own, is_element) = (step.map_or(own, |field| packing.fields.get(field)), step.is_err());
                is_data |= step.is_err() && info.size.is_none_or(|size| size > LARGEST_STATE);
            });
            let is_record = |ty| self.program.scalar(ty).is_none() && at < self.program[ty].size * 8;
            is_data |= is_element || info.is_allocated && info.variable().is_none() && !info.ty.is_some_and(is_record);
        }
        if let Key::Filled(_) = key {
            is_data = info.ty.is_none_or(|ty| {
                matches!(self.program[ty].kind, TypeKind::Array { element, .. } if self.program[element].size == 1)
                    || self.program[ty].size == 1
            });
        }
        let (shape_class, is_length) = match (key, &self.tracker) {
            (Key::Slot(at), Some(tracker)) => {
                let names = &tracker.names;
                (names.pack_of(packing, base, at), names.is_position(base, at))
            }
            _ => (None, false),
        };
        let is_single = !info.is_weak && !key.is_summary() && !matches!(key, Key::View(_));
        // A function may be given any object to fill.
        let is_suspect = self.is_suspect(base) || key == Key::Written && !self.settings.suspects.is_empty();
        let traits = Traits {
            is_suspect: is_single && !is_data && own.is_none_or(|own| !own.is_excluded) && is_suspect,
            class: shape_class.or(own.and_then(|own| own.class)),
            locality: info.variable().map_or(base.0, |variable| variable.0),
            is_position: matches!(
                key,
                Key::Written
                    | Key::Island(_)
                    | Key::Terminator
                    | Key::Sentinel
                    | Key::NullEnd
                    | Key::Filled(_)
                    | Key::Swept(..)
                    | Key::SweptBytes(_)
            ) || key == Key::Size && !info.is_weak
                || is_length,
            is_total: matches!(key, Key::Total(..)),
            is_single,
            is_element,
            ..own.cloned().unwrap_or_default()
        };
        match &self.locale {
            Some(locale) => Traits { locality: locale.number(base), ..locale.localized(traits) },
            None => traits,
        }
    }

    /// Notes that code which was analyzed on another state has read an object.
    pub fn note_read(&self, base: Base) {
        self.journal.touch(base);
    }

    /// Notes a write that may have changed anything about an object.
    #[inline]
    pub fn note_write(&mut self, base: Base) {
        self.note_write_to(base, 0, u64::MAX);
    }

    /// Notes a write to `width` bits.
    #[inline]
    pub(crate) fn note_write_to(&mut self, base: Base, at: u64, width: u64) {
        if self.journal.is_open() {
            self.journal.write(base, &Grid::at(at), width);
        }
        self.stamp_write(base);
    }

    /// Notes a write to `width` bits at any offset of a grid.
    pub(crate) fn note_write_on(&mut self, base: Base, grid: &Grid, width: u64) {
        if self.journal.is_open() {
            self.journal.write(base, grid, width);
        }
        self.stamp_write(base);
    }

    /// Notes when an object was written, and leaves the journal to the caller.
    #[inline(always)]
    pub(crate) fn stamp_write(&mut self, base: Base) {
        let (last, now) = self.clock.stamp(base);
        if let Some(tasks) = &mut self.tasks {
            tasks.note_write(base, last, now);
        }
        self.findings.trace.note_write(base, last, || matches!(self.bases[base].kind, BaseKind::Static(_)));
    }

    /// Notes a write to one cell.
    pub(crate) fn note_write_at(&mut self, base: Base, at: u64, ty: Scalar) {
        let last = self.clock.last_written(base);
        self.note_write_to(base, at, ty.bits().into());
        self.clock.set_aside(base, last, at, ty.bits().into());
    }

    /// Two reads that get the same number see the same contents, as no path and no iteration lies between them with
    /// a write that may have changed them.
    pub fn contents(&self, base: Base, ty: Scalar, grid: &Grid) -> Number {
        let is_constant = self.bases[base].is_read_only && !matches!(self.bases[base].kind, BaseKind::Local { .. });
        let version = if is_constant { 0 } else { self.clock.version(base, grid, ty.bits().into()) };
        let kind = ty.as_int().map_or(2, |int| u128::from(int.signed));
        let cell = u128::from(grid.start % 8) << 16 | u128::from(ty.bits()) << 8 | kind;
        let object = self.locale.as_ref().map_or(base.0, |locale| locale.number(base));
        Number::new("contents", u128::from(object) << 96 | u128::from(version) << 32 | cell).mix(self.shared.branch)
    }

    /// Whether accesses to an object have to be noted, which the exact path does not do.
    #[inline]
    pub fn is_shared(&self, base: Base) -> bool {
        self.tasks.as_ref().is_some_and(|tasks| tasks.shares(&self.bases, base))
    }

    /// Whether a base is a name that shape analysis gives to a part of a graph.
    #[inline]
    pub fn is_tracked(&self, base: Base) -> bool {
        self.tracker.as_ref().is_some_and(|tracker| tracker.names.is_tracked(base))
    }

    pub(crate) fn tracker_orders(&self) -> Option<&'static dyn TrackerOrders> {
        self.tracker.as_ref().map(|tracker| tracker.orders)
    }

    pub fn tasks(&self) -> &Tasks {
        self.tasks.as_ref().expect("there are interrupts")
    }

    pub(crate) fn tasks_mut(&mut self) -> &mut Tasks {
        self.tasks.as_mut().expect("there are interrupts")
    }
}
