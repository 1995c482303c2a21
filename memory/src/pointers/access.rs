//! From a place or a pointer to the cells that an access may touch, with every check of that access.

use sextant_channels::value::{Congruence, IntRange};
use sextant_channels::{Facts, IntFacts, Reach, Sort, Term, Unreachable};
use sextant_ir::{AlarmKind, BinaryOp, Loc, Scalar};
use smallvec::SmallVec;

use crate::access::{fixed, inputs, unknown_code};
use crate::allocation::heap;
use crate::cells::columns;
use crate::findings::alarms::{Failure, tense};
use crate::findings::message::{Figures, Message};
use crate::findings::wording::Subject;
use crate::objects::base::Base;
use crate::objects::block::MAX_OBJECT_BYTES;
use crate::objects::grid::Grid;
use crate::objects::location::{Access, Location};
use crate::objects::member::Member;
use crate::objects::targets::{Target, TargetList, are_wild, shifted};
use crate::pointers::members::Spared;
use crate::pointers::{bounds, members, restrict, spaces};
use crate::preemption::status_register;
use crate::preemption::touch::Touch;
use crate::state::machine::Machine;
use crate::state::value::Value;

/// A pointer, and the steps from it.
pub struct Path {
    pub(crate) pointer: Value,
    /// In bytes, for each index that is not exact.
    pub(crate) shifts: SmallVec<[Term; 2]>,
    pub(crate) bits: i128,
    pub(crate) align: u64,
}

impl Path {
    pub(crate) fn total_shift(&self, m: &mut Machine) -> Term {
        let fixed = m.int(self.bits.div_euclid(8));
        self.shifts.iter().fold(fixed, |sum, &shift| m.math(BinaryOp::Add, shift, sum))
    }

    /// Each index keeps its own stride, which is what keeps the fields of an array of structs apart.
    pub(crate) fn grid(&self, m: &Machine, root: &IntFacts, valid: &IntFacts) -> Grid {
        let in_byte = self.bits.rem_euclid(8) as u64;
        let line = Grid::new(valid.range.lo as u64 * 8 + in_byte, [Grid::dimension(valid)]);
        let mut parts: SmallVec<[IntFacts; 3]> = self.shifts.iter().map(|&shift| *m.facts(shift).ints()).collect();
        parts.push(root.meet(m.facts(self.pointer.term).ints()));
        let sum =
            parts.iter().fold(IntRange::exact(self.bits.div_euclid(8)), |sum, p| sum.binary(BinaryOp::Add, p.range));
        if parts.len() == 1 || sum.is_empty() || !valid.range.includes(sum) {
            return line;
        }
        let product = Grid::new(sum.lo as u64 * 8 + in_byte, parts.iter().map(Grid::dimension));
        if product.count() < line.count() { product } else { line }
    }
}

/// One access, as its checks see it.
pub struct Request<'a> {
    /// In bytes.
    pub(crate) length: Term,
    pub(crate) access: Access,
    pub(crate) subject: Subject<'a>,
    pub(crate) loc: Loc,
}

impl Request<'_> {
    pub fn check(&self, m: &mut Machine, mut path: Path) -> Reach<Location> {
        let mut location = Location::default();
        let shift = path.total_shift(m);
        let objects = self.check_targets(m, &mut path.pointer, shift, &mut location)?;
        if location.is_wild {
            let by = &m.cx.program[m.cx.findings.function].name;
            tracing::debug!(target: "sextant::exposure", access = ?self.access, by, line = self.loc.line, "unknown origin");
            unknown_code::expose_pointees(m);
        }
        self.check_alignment(m, &path);
        let total = m.math(BinaryOp::Add, path.pointer.term, shift);
        let is_alone = objects.len() == 1 && !location.is_device && !location.is_wild;
        let mut found = SmallVec::<[(Target, IntFacts); 1]>::new();
        for target @ Target { base, offsets, .. } in objects {
            let own = shifted(&offsets, BinaryOp::Add, m.facts(shift).ints());
            let at = if is_alone { total } else { m.cx.terms.constant(Facts::Int(own), Sort::Int) };
            let Some(mut valid) = self.check_bounds(m, base, at, is_alone)? else { continue };
            if valid.range.hi > i128::from(MAX_OBJECT_BYTES) {
                // No cell is kept that far into an object, so such bytes hold anything.
                (location.is_device, location.address) = (true, None);
                valid = valid.meet(&IntFacts::within(IntRange::at_most(MAX_OBJECT_BYTES.into())));
            }
            found.extend((!valid.is_empty()).then_some((target, valid)));
        }
        if !found.is_empty() {
            members::check_inside(m, &path.pointer, [shift, self.length], self.subject, self.loc);
        }
        location.offset = Some(total).filter(|_| is_alone && !location.is_device);
        for (target, mut valid) in found {
            if let Some(inside) = members::keep_inside(m, &target, valid).filter(|_| self.is_of_pointer()) {
                (location.offset, valid) = (None, inside);
            } else if self.access == Access::Read && self.is_of_pointer() {
                location.is_overrun = is_alone && members::is_outside(&target, valid.range);
            } else if self.access == Access::Write && target.member != Member::None {
                match members::spare_pointers(m, &target, valid, self.length, is_alone.then_some(total))? {
                    Some(Spared::To(offsets)) => (location.offset, valid) = (None, offsets),
                    Some(Spared::IfUnknown) => location.is_overrun = is_alone,
                    None => {}
                }
            }
            location.is_volatile |= m.cx.bases[target.base].is_volatile;
            location.parts.push((target.base, path.grid(m, &target.offsets, &valid)));
        }
        fixed::resolve(m, &mut location, [total, self.length], self.access, self.loc)?;
        if m.is_testing {
            m.followed = (location.parts.len() > 1).then_some(path.pointer);
        }
        let is_somewhere = !location.parts.is_empty() || location.is_device || location.is_wild;
        if is_somewhere { Ok(location) } else { Err(Unreachable) }
    }

    fn is_of_pointer(&self) -> bool {
        matches!(self.subject, Subject::Place(place) if matches!(place.scalar, Some(Scalar::Pointer { .. })))
    }

    /// Drops the targets that no access may go to, and gives the objects among the others.
    fn check_targets(
        &self,
        m: &mut Machine,
        pointer: &mut Value,
        shift: Term,
        location: &mut Location,
    ) -> Reach<TargetList> {
        let targets = m.spread(pointer);
        let (mut kept, mut faults) = (TargetList::new(), SmallVec::<[(AlarmKind, Target); 2]>::new());
        for target in targets.iter().copied() {
            let info = &m.cx.bases[target.base];
            match target.base {
                Base::NONE => kept.extend(self.check_address(m, target, shift, location, &mut faults)),
                Base::DANGLING => faults.push((AlarmKind::DanglingPointer, target)),
                _ if !info.is_object() => faults.push((AlarmKind::OutOfBounds, target)),
                base if spaces::misses(m, base, self.subject) => faults.push((AlarmKind::OutOfBounds, target)),
                _ if info.is_read_only && self.access == Access::Write => faults.push((AlarmKind::ConstWrite, target)),
                base if !m.memory.exists(m.cx, base) => faults.push((AlarmKind::DanglingPointer, target)),
                base => {
                    if heap::may_be_freed(m, base) {
                        faults.push((AlarmKind::DanglingPointer, target));
                    }
                    kept.push(target);
                }
            }
        }
        let failure = Failure::certain_if(kept.is_empty() && faults.iter().all(|fault| fault.0 == faults[0].0));
        for &(kind, target) in &faults {
            self.report_target(m, kind, target, shift, failure);
        }
        if kept != targets || kept.is_empty() {
            pointer.narrow(m, &kept)?;
        }
        kept.retain(|target| target.base != Base::NONE);
        Ok(kept)
    }

    /// Sorts out absolute addresses, and gives those for which a run may go on.
    fn check_address(
        &self,
        m: &mut Machine,
        target: Target,
        shift: Term,
        location: &mut Location,
        faults: &mut SmallVec<[(AlarmKind, Target); 2]>,
    ) -> Option<Target> {
        if spaces::is_fixed_in_flash(m, &target.offsets, self.subject) {
            (location.is_device, location.address) = (true, None);
            return Some(target);
        }
        let last = m.facts(self.length).range().binary(BinaryOp::Sub, IntRange::ONE).join(IntRange::ZERO);
        let reach = m.facts(shift).range().binary(BinaryOp::Add, last);
        let mut rest = target.offsets;
        if rest.contains(0) && !m.cx.settings.is_device(reach) {
            faults.push((AlarmKind::NullDereference, target));
            rest = rest.meet(&IntFacts::within(IntRange::POSITIVE));
        }
        let bytes = rest.range.binary(BinaryOp::Add, reach);
        if bytes.is_empty() {
            return None;
        }
        if !m.cx.settings.is_device(bytes) {
            faults.push((AlarmKind::OutOfBounds, Target { offsets: rest, ..target }));
            location.is_wild |= are_wild(m.cx.program, &rest) && !starts_in_device(m, &rest);
        }
        let first = rest.range.binary(BinaryOp::Add, m.facts(shift).range());
        location.address = first.as_exact().and_then(|address| address.try_into().ok());
        let starts = shifted(&rest, BinaryOp::Add, m.facts(shift).ints());
        location.may_be_status |= status_register::may_reach(m.cx.program, &starts, last.hi.saturating_add(1));
        if m.cx.settings.device_ranges().any(|device| !device.meet(bytes).is_empty()) {
            (location.is_device, location.addresses) = (true, Some(first).filter(|_| !are_wild(m.cx.program, &rest)));
            let findings = &mut m.cx.findings;
            findings.device_accesses.extend(findings.is_recording.then_some((bytes.lo, bytes.hi)));
        }
        if location.is_device && !are_wild(m.cx.program, &rest) && !location.is_wild && rest.range.as_exact().is_none()
        {
            rest = within_devices(m, rest, reach, bytes)?;
        }
        (location.is_device || location.is_wild).then_some(Target { offsets: rest, ..target })
    }

    fn report_target(&self, m: &mut Machine, kind: AlarmKind, target: Target, shift: Term, failure: Failure) {
        let (object, subject) = (bounds::describe_object(m, target.base), self.subject);
        if kind == AlarmKind::OutOfBounds && spaces::misses(m, target.base, subject) {
            return spaces::report(m, target.base, subject, self.loc, failure);
        }
        let addresses = target.offsets.range.binary(BinaryOp::Add, m.facts(shift).range());
        let is_astray = kind == AlarmKind::OutOfBounds && target.base == Base::NONE;
        let figures = match addresses.as_exact() {
            _ if !is_astray => Figures::None,
            Some(_) => Figures::Undeclared(addresses),
            None => Figures::Addresses(addresses),
        };
        m.alarm(kind, self.loc, failure, |program| {
            Message::new(failure, figures, |failure| {
                let (pointer, is, points) =
                    (subject.pointer(program), tense(failure, "may be", "is"), tense(failure, "may point", "points"));
                match kind {
                    AlarmKind::NullDereference => format!("{pointer} {is} null"),
                    AlarmKind::DanglingPointer => format!("{pointer} {points} to an object whose lifetime has ended"),
                    AlarmKind::ConstWrite => {
                        format!("this write {} to {object}, which is read-only", tense(failure, "may go", "goes"))
                    }
                    _ if !is_astray => format!("{pointer} {points} to {object}, not to data"),
                    _ if addresses.as_exact().is_some() => format!("{} {is}", subject.object(program)),
                    _ => format!("{pointer} {points} to no known object or device"),
                }
            })
        });
        // Peripherals lie in blocks, and what is far wider than one is no register but a pointer gone astray.
        if is_astray && addresses.hi.saturating_sub(addresses.lo) < 1 << 16 {
            m.cx.findings.advise(kind, self.loc, || {
                "if this is a device, list its addresses in `environment.mmio`: `sextant init` finds all such addresses, \
                 and `svd` takes them from the vendor"
                    .to_owned()
            });
        }
    }

    fn check_alignment(&self, m: &mut Machine, path: &Path) {
        if path.align == 1 {
            return;
        }
        let aligned = Congruence::new(path.align.into(), 0);
        let targets = m.spread(&path.pointer);
        let is_base_aligned = |base| base == Base::NONE || m.cx.bases[base].align >= path.align;
        let is_wild = |t: &Target| t.base == Base::NONE && are_wild(m.cx.program, &t.offsets);
        // A pointer of unknown origin has its alarm already.
        if targets.iter().all(|t| is_base_aligned(t.base) && aligned.includes(t.offsets.congruence) || is_wild(t)) {
            return;
        }
        let is_off = |t: &Target| is_base_aligned(t.base) && aligned.meet(t.offsets.congruence).is_empty();
        let (failure, align) = (Failure::certain_if(targets.iter().all(is_off)), path.align);
        m.alarm(AlarmKind::Misaligned, self.loc, failure, |program| {
            format!(
                "{} {} a multiple of {align}",
                self.subject.pointer(program),
                tense(failure, "may not be", "is not")
            )
        });
    }

    /// The offsets at which the access is inside the object. If it `is_alone`, the other runs are dropped.
    fn check_bounds(&self, m: &mut Machine, base: Base, at: Term, is_alone: bool) -> Reach<Option<IntFacts>> {
        let size = m.size(base);
        if let Some(failure) = bounds::status(m, at, self.length, size) {
            let failure = if is_alone { failure } else { Failure::Possible };
            let (object, offsets, lengths) =
                (bounds::describe_object(m, base), m.facts(at).range(), m.facts(self.length).range());
            m.alarm(AlarmKind::OutOfBounds, self.loc, failure, |program| {
                Message::new(failure, Figures::Access { lengths, offsets, size: None }, |failure| {
                    format!("{} {} outside {object}", self.subject.object(program), tense(failure, "may lie", "lies"))
                })
            });
            if is_alone {
                let (remaining, non_negative) =
                    (bounds::slack(m, at, self.length, size), Facts::within(IntRange::NON_NEGATIVE));
                m.guard(at, &non_negative)?;
                m.guard(remaining, &non_negative)?;
            }
        }
        let last = m.facts(size).range().hi.saturating_sub(m.facts(self.length).range().lo);
        let valid = m.sharp(at).ints().meet(&IntFacts::within(IntRange::new(0, last)));
        Ok((!valid.is_empty()).then_some(valid))
    }
}

/// Whether some addresses start inside a device, past its first byte. That is what a widening makes of a pointer that steps
/// through the device. One that has lost its object starts at 0, or where a test of it says.
fn starts_in_device(m: &mut Machine, addresses: &IntFacts) -> bool {
    let first = addresses.range.lo;
    // Null and a device's address may have been joined, and a region may start near 0.
    let is_inside = m.cx.settings.device_ranges().any(|own| own.lo >= 1 << 16 && own.lo < first && first <= own.hi);
    if is_inside {
        m.cx.findings.assume(|| "a pointer whose least value lies inside a device points to no object".to_owned());
    }
    is_inside
}

/// The `addresses` from which an access to some of `bytes`, which lie `reach` past them, may stay among the devices. A loop
/// that steps through a device is widened to its ends, and so does not make a pointer of unknown origin.
fn within_devices(m: &Machine, addresses: IntFacts, reach: IntRange, bytes: IntRange) -> Option<IntFacts> {
    let met = m.cx.settings.device_ranges().filter(|device| !device.meet(bytes).is_empty());
    let hull = met.fold(IntRange::EMPTY, IntRange::join);
    if m.cx.pass.fixpoint_depth > 0 {
        [hull.lo - 1, hull.hi + 1].into_iter().for_each(|end| m.cx.shared.note_threshold(None, end as f64));
    }
    Some(addresses.meet(&IntFacts::within(hull.binary(BinaryOp::Sub, reach)))).filter(|own| !own.is_empty())
}

impl Value {
    /// Checks an access of `length` bytes through a pointer.
    pub fn access(&self, m: &mut Machine, length: Term, access: Access, subject: Subject, loc: Loc) -> Reach<Location> {
        let path = Path { pointer: self.clone(), shifts: SmallVec::new(), bits: 0, align: 1 };
        let location = (Request { length, access, subject, loc }).check(m, path)?;
        let bits = m.facts(length).range().hi.clamp(0, MAX_OBJECT_BYTES.into()) as u64 * 8;
        if access == Access::Write {
            members::check_const(m, &location, length, None, loc)?;
        }
        restrict::note(m.cx, subject, &location, bits, access != Access::Read);
        reached(m, location, Touch { place: None, bits, is_write: access != Access::Read, loc })
    }

    /// Checks that a pointer is a multiple of a power of two. Every run goes on.
    pub fn check_aligned(&self, m: &mut Machine, align: u64, subject: Subject, loc: Loc) {
        let (path, length) = (Path { pointer: self.clone(), shifts: SmallVec::new(), bits: 0, align }, m.int(0));
        (Request { length, access: Access::Read, subject, loc }).check_alignment(m, &path);
    }
}

/// Lets the environment act on a location that is about to be accessed.
pub(crate) fn reached(m: &mut Machine, mut location: Location, touch: Touch) -> Reach<Location> {
    if let Some(tracker) = m.cx.tracker_orders()
        && location.parts.iter().any(|part| columns::is_covered(m.memory, m.cx, part.0))
    {
        location = tracker.relocate(m, location, touch.bits, touch.place.is_some_and(|own| own.scalar.is_some()))?;
    }
    touch.prepare(m, &mut location)?;
    location.is_volatile = location.is_volatile && !inputs::is_software_only(m, &location);
    if !touch.is_write {
        inputs::before_read(m, &mut location, touch.place, touch.bits)?;
    }
    Ok(location)
}
