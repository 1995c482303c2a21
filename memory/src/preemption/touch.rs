//! What happens at each access to a shared object.

use sextant_channels::Reach;
use sextant_ir::{AlarmKind, Loc, Place, Root};

use crate::allocation::outside::Outside;
use crate::findings::alarms::Failure;
use crate::objects::base::Base;
use crate::objects::block::Fill;
use crate::objects::grid::{Grid, gcd};
use crate::objects::location::Location;
use crate::preemption::{
    company, controls, exposure, fences, holdings, mask, ownership, parts, pieces, publication, registers, staleness,
    status_register,
};
use crate::state::machine::Machine;
use crate::tasks::accesses::{AccessKey, AccessRecord, Preemptors, unite};
use crate::tasks::interference::{Channel, Part, Values};
use crate::tasks::locks::{Handle, Whereabouts};

/// One access to memory.
#[derive(Clone, Copy)]
pub struct Touch<'a> {
    /// `None` for an access that a library function makes.
    pub place: Option<&'a Place>,
    pub bits: u64,
    pub is_write: bool,
    pub loc: Loc,
}

/// What makes an access.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// The program's text, or a function that the compiler may expand there.
    Text,
    /// Code that the compiler does not see, and so does not move.
    Opaque,
    /// A library function that may set `errno`. Two of these do not race, since nothing tells that either does.
    Incidental,
    /// A function that is only assumed to make it. The other tasks see the write, which is in no race.
    Presumed,
}

/// How an access is made.
#[derive(Clone, Copy)]
struct Manner {
    origin: Origin,
    is_volatile: bool,
    /// It takes one instruction.
    is_whole: bool,
    /// A task that writes those bytes may run.
    is_preempted: bool,
}

impl Touch<'_> {
    /// Prepares the state for an access to a location that has been checked.
    pub fn prepare(self, m: &mut Machine, location: &mut Location) -> Reach {
        if location.may_be_status && self.is_write {
            status_register::overwrite(m)?;
        }
        // The value of a scalar is looked at when it is stored.
        if location.is_device
            && self.is_write
            && self.place.is_none_or(|own| own.scalar.is_none() || own.unit.is_some())
        {
            let unit = self.place.and_then(|place| place.unit).map_or(self.bits, |unit| unit.bits.into());
            registers::store(m, location, unit.max(self.bits), None)?;
        }
        if location.is_wild
            && m.cx.tasks.as_ref().and_then(|tasks| tasks.scheduler()).is_some_and(|own| own.is_parallel)
        {
            self.note_wild(m);
        }
        if location.is_wild && m.cx.tasks.is_some() && m.cx.findings.is_recording {
            let (preemptors, site, tasks) = (mask::preemptors(m), m.cx.findings.site, m.cx.tasks_mut());
            tasks.windows.note_access(tasks.current, site, &preemptors, false);
        }
        if location.is_wild && m.cx.tasks.is_some() && !self.is_write {
            exposure::read(m, self)?;
        }
        self.prepare_from(m, location, Origin::Text)
    }

    pub(super) fn prepare_from(self, m: &mut Machine, location: &mut Location, origin: Origin) -> Reach {
        if m.cx.tasks.is_none() || !location.parts.iter().any(|part| m.cx.is_shared(part.0)) {
            return Ok(());
        }
        let (program, all) = (m.cx.program, mask::preemptors(m));
        for (base, grid) in location.parts.clone() {
            if m.cx.is_shared(base) {
                let preemptors = for_object(m, base, &all);
                let piece = match origin {
                    Origin::Text => pieces::of(program, self.place, &grid, self.bits),
                    _ => Some(program.target.bus_bits()).filter(|&bus| self.bits > bus),
                };
                let is_preempted = self.prepare_object(m, base, &grid, piece, &preemptors)?;
                location.is_preempted |= is_preempted;
                if self.place.is_some() && !self.is_write {
                    staleness::note_read(m, base, self.loc, is_preempted)?;
                }
                if origin != Origin::Presumed && may_be_reached(m, base) {
                    let manner =
                        Manner { origin, is_volatile: location.is_volatile, is_whole: piece.is_none(), is_preempted };
                    self.note(m, (base, &grid), manner, &preemptors);
                }
            }
        }
        Ok(())
    }

    /// Two accesses through pointers of unknown origin may go to the same bytes.
    fn note_wild(self, m: &mut Machine) {
        let base = Outside::new("what pointers of unknown origin reach", Some(1), Fill::UNKNOWN).base(m.cx);
        let manner = Manner { origin: Origin::Opaque, is_volatile: false, is_whole: true, is_preempted: false };
        let threads = company::rivals(m);
        self.note(m, (base, &Grid::at(0)), manner, &threads);
    }

    /// The bits that the instructions of the access touch.
    fn span(self, grid: &Grid) -> (Grid, u64) {
        match self.place.and_then(|place| place.unit) {
            Some(unit) => (grid.clone().shifted_back(grid.start.min(unit.before.into())), unit.bits.into()),
            None => (grid.clone(), self.bits),
        }
    }

    /// Says whether a handler may have changed what is accessed. It moves `piece` bits at once, or else all.
    fn prepare_object(
        self,
        m: &mut Machine,
        base: Base,
        grid: &Grid,
        piece: Option<u64>,
        preemptors: &[usize],
    ) -> Reach<bool> {
        let (parts, piece) = (parts::of(m, base, Some((grid, self.bits.max(1)))), piece.map(|piece| piece as u8));
        ownership::check_access(m, base, &parts, self.is_write)?;
        let mut left = mask::left_by(m, preemptors, Some(base));
        // The write of a bit-field may put back what its neighbours held before a handler changed them.
        let mut rewritten = Vec::new();
        if self.is_write && !left.is_empty() && self.place.is_some_and(|place| place.unit.is_some()) {
            let (grid, bits) = self.span(grid);
            rewritten = parts::of(m, base, Some((&grid, bits)));
            rewritten.retain(|part| left.iter().any(|own| own.0 == *part));
        }
        // A library function may go on past the bytes that it has checked so far.
        left.retain(|(part, _)| self.place.is_none() || parts.contains(part) || rewritten.contains(part));
        for (part, values) in &mut left {
            if let Some(piece) =
                piece.filter(|&piece| !self.is_write && values.ty.bits() > piece && parts.contains(part))
            {
                part.held(m).iter().for_each(|held| values.join(held));
                values.tear(piece, !m.cx.checks(AlarmKind::DataRace));
            }
            part.admit(m, values)?;
        }
        if m.cx.findings.is_recording {
            self.check_owner(m, base);
            check_life(m, base, self.loc);
            if self.is_write {
                publication::note_protection(m, base, &[&parts[..], &rewritten].concat());
            }
            let (site, tasks) = (m.cx.findings.site, m.cx.tasks_mut());
            tasks.windows.note_access(tasks.current, site, preemptors, piece.is_none());
            tasks.add_user(base);
            if self.is_write {
                if let Some(piece) = piece {
                    for pair in preemptors.iter().flat_map(|&handler| parts.iter().map(move |&part| (handler, part))) {
                        tasks.record.torn.entry(pair).and_modify(|own| *own = piece.min(*own)).or_insert(piece);
                    }
                }
                tasks.record.pending.extend(parts.into_iter().chain(rewritten));
            }
        }
        Ok(!left.is_empty())
    }

    /// A local has one base in all tasks, so a task cannot have its own while it can reach that of another.
    fn check_owner(self, m: &mut Machine, base: Base) {
        let tasks = m.cx.tasks();
        let is_doubled = |owner| tasks.thread(owner).is_some() && tasks.usage.threads.is_multiple(owner);
        if self.place.is_some_and(|place| matches!(place.root, Root::Variable(_)))
            && tasks.usage.escaped.get(&base).is_some_and(|&owner| owner != tasks.current || is_doubled(owner))
        {
            let name = m.cx.bases.name(m.cx.program, base);
            let other = if tasks.has_threads() { "task" } else { "handler" };
            m.alarm(AlarmKind::Unsupported, self.loc, Failure::Possible, |_| {
                format!("{name} is shared with a {other} that also runs its function, which is not modelled")
            });
        }
    }

    fn note(self, m: &mut Machine, (base, grid): (Base, &Grid), manner: Manner, by: &Preemptors) {
        let is_wanted = m.cx.checks(AlarmKind::DataRace) || m.cx.checks(AlarmKind::LostUpdate);
        if !m.cx.findings.is_recording || !is_wanted || self.bits == 0 {
            return;
        }
        let Manner { origin, is_volatile, is_whole, is_preempted } = manner;
        let (grid, mut bits) = self.span(grid);
        if self.place.is_none() && !self.is_write && bits == 8 {
            // The first byte of a string stands for the rest of its array.
            for part in parts::of(m, base, Some((&grid, bits))) {
                let leaf = m.cx.layout(base).leaf(part.leaf, m.capacity(base));
                bits = bits.max(leaf.map_or(0, |leaf| (leaf.grid.last() + leaf.width()).saturating_sub(grid.start)));
            }
        }
        let (is_atomic, is_bit_field) = self.place.map_or((false, false), |own| (own.is_atomic, own.unit.is_some()));
        let is_single = is_volatile && is_whole && self.place.is_some_and(|place| place.scalar.is_some());
        let is_plain = origin == Origin::Text && !is_atomic && !(is_volatile && self.place.is_some());
        let stretches = is_plain.then(|| fences::stretches(m)).flatten();
        let movable = stretches
            .map(|own| {
                (own, {
                    let all = mask::preemptors_if_unmasked(m);
                    for_object(m, base, &all)
                })
            })
            .filter(|own| own.1 != *by);
        let stale_reads = match self.is_write && self.place.is_some() {
            true => staleness::stale_reads(m, base, self.loc, is_preempted),
            false => Vec::new(),
        };
        let (holds, beside, is_masked) = (holdings::sure(m), company::beside(m), controls::is_surely_masked(m));
        let may_inherit = holdings::all(m).iter().any(|own| !Handle::is_kernels(own.0.lock));
        let (program, findings) = (m.cx.program, &m.cx.findings);
        let new = || AccessRecord {
            grids: Vec::new(),
            is_indivisible: true,
            rewrites: is_bit_field && self.is_write,
            is_incidental: true,
            movable: None,
            text: self
                .place
                .map_or_else(|| m.cx.bases.name(program, base), |place| format!("`{}`", program.place_text(place))),
            whereabouts: Whereabouts::of(findings),
            is_whole: true,
            is_atomic,
            is_masked,
            beside: Preemptors::new(),
            may_inherit: false,
            stale_reads: Vec::new(),
            outdated_reads: Vec::new(),
        };
        let tasks = m.cx.tasks.as_mut().expect("there are interrupts");
        let Touch { is_write, loc, .. } = self;
        let key = AccessKey { base, task: tasks.current, is_write, loc, bits, preemptors: by.clone(), holds };
        let access = tasks.accesses.entry(key).or_insert_with(new);
        access.is_indivisible &= is_atomic || is_single;
        access.is_incidental &= origin == Origin::Incidental;
        access.is_whole &= is_whole;
        access.may_inherit |= may_inherit;
        unite(&mut access.beside, &beside);
        for (read, is_outdated) in stale_reads {
            let lists = [Some(&mut access.stale_reads), is_outdated.then_some(&mut access.outdated_reads)];
            lists.into_iter().flatten().filter(|all| !all.contains(&read)).for_each(|all| all.push(read));
        }
        if let Some((stretches, outside)) = movable {
            let known = access.movable.get_or_insert((stretches, Preemptors::new()));
            known.0 = known.0.join(stretches);
            unite(&mut known.1, &outside);
        }
        if !access.grids.contains(&grid) {
            access.grids.push(grid);
        }
        if access.grids.len() > GRIDS {
            let first = access.grids.iter().map(|grid| grid.start).min().unwrap_or(0);
            let last = access.grids.iter().map(Grid::last).max().unwrap_or(0);
            let strides = access.grids.iter().flat_map(|grid| [grid.unit(), grid.start - first]);
            access.grids = vec![Grid::line(first, last, strides.fold(0, gcd))];
        }
    }
}

/// One access keeps this many grids apart, and then their hull.
const GRIDS: usize = 16;

/// The same for unknown code, which may read and write all of an object.
pub(crate) fn whole_object(m: &mut Machine, base: Base) -> Reach {
    let Some(loc) = m.cx.tasks.as_ref().map(|tasks| tasks.loc) else { return Ok(()) };
    update(m, base, Origin::Opaque, loc)
}

/// The same for a library function that writes a variable of its own.
pub fn update(m: &mut Machine, base: Base, origin: Origin, loc: Loc) -> Reach {
    let bits = m.capacity(base);
    (Touch { place: None, bits, is_write: true, loc }).prepare_from(m, &mut Location::start(base), origin)
}

/// Notes such a write for the search of races, where the value of the variable is not followed. Only handlers count if
/// the library `is_locked` against other threads.
pub fn note_update(m: &mut Machine, base: Base, loc: Loc, is_locked: bool) {
    let (touch, mut preemptors) =
        (Touch { place: None, bits: m.capacity(base), is_write: true, loc }, mask::preemptors(m));
    preemptors.retain(|other| !is_locked || m.cx.tasks().is_handler(*other));
    let manner = Manner { origin: Origin::Opaque, is_volatile: false, is_whole: false, is_preempted: false };
    touch.note(m, (base, &Grid::at(0)), manner, &preemptors);
}

/// The end of a shared object's life is a write to all of it, after which the threads that are alive must not use it.
pub(crate) fn end_life(m: &mut Machine, base: Base) {
    let tasks = m.cx.tasks();
    if !m.cx.findings.is_recording || !tasks.has_threads() || tasks.is_handler(tasks.current) {
        return;
    }
    let (loc, ty) = (tasks.loc, sextant_ir::Scalar::Bool);
    check_life(m, base, loc);
    let (bits, mut threads) = (m.capacity(base), mask::preemptors(m));
    threads.retain(|other| !m.cx.tasks().is_handler(*other));
    if m.cx.bases[base].variable().is_none() {
        let manner = Manner { origin: Origin::Opaque, is_volatile: false, is_whole: false, is_preempted: false };
        Touch { place: None, bits, is_write: true, loc }.note(m, (base, &Grid::at(0)), manner, &threads);
    }
    for thread in company::beside(m) {
        let values = Values { maybe_unwritten: true, ..Values::none(ty) };
        m.cx.tasks_mut().record.ready.add(Channel::Ended(thread), Part::size(base), values);
    }
}

/// A block has one base in all tasks, so one that threads share must be the only one of its site.
pub(crate) fn check_new_block(m: &mut Machine, base: Base, loc: Loc) {
    let Some(tasks) = m.cx.tasks.as_ref().filter(|tasks| tasks.has_threads()) else { return };
    let is_another =
        |owner| owner != tasks.current || tasks.thread(owner).is_some() && tasks.usage.threads.is_repeated(owner);
    if tasks.usage.escaped.get(&base).is_some_and(|&owner| is_another(owner) || m.memory.exists(m.cx, base)) {
        m.alarm(AlarmKind::Unsupported, loc, Failure::Possible, |_| {
            "tasks share more than one of the blocks that this call allocates, which is not modelled".to_owned()
        });
    }
}

fn check_life(m: &mut Machine, base: Base, loc: Loc) {
    let tasks = m.cx.tasks();
    if !tasks.has_threads() || !m.cx.bases.is_transient(base) {
        return;
    }
    let key = (Channel::Ended(tasks.current), Part::size(base));
    let enders: Vec<usize> = (0..tasks.count()).filter(|&other| tasks.assumed[other].0.contains_key(&key)).collect();
    if let Some(ender) = enders.into_iter().find(|&other| company::may_have_run(m, other)) {
        let (name, function) = (m.cx.bases.name(m.cx.program, base), m.cx.tasks().function(ender));
        m.alarm(AlarmKind::DanglingPointer, loc, Failure::Possible, |program| {
            format!("the life of {name} may have been ended by the task `{}`", program[function].name)
        });
    }
}

/// Those of some tasks that have the same object as the current one.
fn for_object(m: &Machine, base: Base, all: &Preemptors) -> Preemptors {
    let (tasks, mut all) = (m.cx.tasks(), all.clone());
    if tasks.has_threads() && tasks.usage.threads.private.contains(&base) {
        all.retain(|other| tasks.is_handler(*other));
    }
    all
}

/// A task has its locals and blocks to itself until it has stored the address of one in a static.
fn may_be_reached(m: &mut Machine, base: Base) -> bool {
    let is_kept = m.cx.bases.is_transient(base) && company::may_be_kept(m, base);
    let (tasks, is_static) = (m.cx.tasks(), |holder: &Base| !m.cx.bases.is_transient(*holder));
    let is_held = |own: &Base| m.memory.holders.get(own.0).is_some_and(|holders| holders.iter().any(is_static));
    // A call that is checked apart does not see all the statics.
    tasks.scope.is_some()
        || is_kept
        || tasks.usage.escaped.get(&base) != Some(&tasks.current)
        || tasks.usage.escaped.keys().any(is_held)
}
