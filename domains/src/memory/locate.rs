//! From a place or a pointer to the cells that an access may touch, with every check of that access.

use sextant_channels::value::{Congruence, IntRange};
use sextant_channels::{Facts, IntFacts, Reach, Sort, Term, Unreachable};
use sextant_ir::{AlarmKind, BinaryOp, Expr, Loc, Place, Program, Root, Step};
use smallvec::SmallVec;

use super::arithmetic::it_is;
use super::block::MAX_OBJECT_BYTES;
use super::grid::Grid;
use super::machine::tense;
use super::pointers::shifted;
use super::preemption::Touch;
use super::targets::TargetList;
use super::{Base, Machine, Target, Value};
use crate::findings::Failure;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    /// A write that a `const` object allows.
    Initialize,
}

/// Where a valid access may start.
#[derive(Clone, Debug, Default)]
pub struct Location {
    pub(super) parts: SmallVec<[(Base, Grid); 1]>,
    /// It may be a device's register, which holds anything and keeps nothing.
    pub(super) is_device: bool,
    /// It may go through a pointer of unknown origin.
    pub(super) is_wild: bool,
    pub(super) is_volatile: bool,
    /// The offset in bytes, when there is one object.
    pub(super) offset: Option<Term>,
    /// The register, if it can be only one.
    pub(super) address: Option<u64>,
    /// A handler may change it at any time.
    pub(super) is_preempted: bool,
}

impl Location {
    /// The first bit of an object.
    pub fn start(base: Base) -> Location {
        Location::at(base, 0)
    }

    pub fn at(base: Base, bit: u64) -> Location {
        Location { parts: [(base, Grid::at(bit))].into(), ..Location::default() }
    }

    /// The base and the bit offset, if there is just one.
    pub fn as_exact(&self) -> Option<(Base, u64)> {
        match self.parts.as_slice() {
            [(base, grid)] if !self.is_device && !self.is_wild => Some((*base, grid.as_exact()?)),
            _ => None,
        }
    }
}

/// What a message is about.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Place(&'a Place),
    /// What a pointer points to.
    Pointer(&'a Expr),
    Named(&'a str),
}

impl Subject<'_> {
    pub(super) fn object(&self, program: &Program) -> String {
        match self {
            Subject::Place(place) => format!("`{}`", program.place_text(place)),
            Subject::Pointer(pointer) => format!("the memory at `{}`", program.expr_text(pointer)),
            Subject::Named(name) => (*name).to_owned(),
        }
    }

    pub(super) fn address(&self, program: &Program) -> String {
        match self {
            Subject::Pointer(pointer) => format!("`{}`", program.expr_text(pointer)),
            _ => format!("the address of {}", self.object(program)),
        }
    }

    pub(super) fn pointer(&self, program: &Program) -> String {
        match self {
            Subject::Place(Place { root: Root::Deref { pointer, .. }, .. }) => {
                format!("`{}`", program.expr_text(pointer))
            }
            _ => self.address(program),
        }
    }
}

/// A pointer, and the steps from it.
struct Path {
    pointer: Value,
    /// In bytes, for each index that is not exact.
    shifts: SmallVec<[Term; 2]>,
    bits: i128,
    align: u64,
}

/// One access, as its checks see it.
struct Request<'a> {
    /// In bytes.
    length: Term,
    access: Access,
    subject: Subject<'a>,
    loc: Loc,
}

impl Machine<'_, '_> {
    /// Checks an access of `width` bits to a place.
    pub fn locate(&mut self, place: &Place, width: u64, access: Access) -> Reach<Location> {
        let location = self.check_place(place, width, access)?;
        self.reached(
            location,
            Touch { place: Some(place), bits: width, is_write: access != Access::Read, loc: place.loc },
        )
    }

    /// Lets the environment act on a location that is about to be accessed.
    fn reached(&mut self, mut location: Location, touch: Touch) -> Reach<Location> {
        self.touch(&mut location, touch)?;
        location.is_volatile = location.is_volatile && !self.is_software_only(&location);
        Ok(location)
    }

    fn check_place(&mut self, place: &Place, width: u64, access: Access) -> Reach<Location> {
        if let Some(variable) = place.as_variable() {
            let base = self.cx.bases.of_variable(variable);
            let info = &self.cx.bases[base];
            if info.size.is_some_and(|size| width <= size * 8) && !(info.is_read_only && access == Access::Write) {
                return Ok(Location { is_volatile: place.is_volatile || info.is_volatile, ..Location::start(base) });
            }
        }
        let path = self.walk(place, false)?;
        let length = self.int((path.bits.rem_euclid(8) + i128::from(width) + 7) / 8);
        let mut location =
            self.check(path, &Request { length, access, subject: Subject::Place(place), loc: place.loc })?;
        location.is_volatile |= place.is_volatile;
        Ok(location)
    }

    /// Checks an access of `length` bytes through a pointer.
    pub fn access(
        &mut self,
        pointer: &Value,
        length: Term,
        access: Access,
        subject: Subject,
        loc: Loc,
    ) -> Reach<Location> {
        let path = Path { pointer: pointer.clone(), shifts: SmallVec::new(), bits: 0, align: 1 };
        let location = self.check(path, &Request { length, access, subject, loc })?;
        let bits = self.facts(length).range().hi.clamp(0, MAX_OBJECT_BYTES.into()) as u64 * 8;
        self.reached(location, Touch { place: None, bits, is_write: access != Access::Read, loc })
    }

    pub(super) fn address(&mut self, place: &Place) -> Reach<Value> {
        let path = self.walk(place, true)?;
        let shift = self.total_shift(&path);
        // The address of a member stays in the object, and on a null pointer it is the old spelling of `offsetof`.
        Ok(match place.steps.iter().any(|step| matches!(step, Step::Index { .. })) {
            true => self.checked_offset(&path.pointer, shift, Subject::Place(place), place.loc),
            false => self.offset(&path.pointer, shift),
        })
    }

    fn total_shift(&mut self, path: &Path) -> Term {
        let fixed = self.int(path.bits.div_euclid(8));
        path.shifts.iter().fold(fixed, |sum, &shift| self.math(BinaryOp::Add, shift, sum))
    }

    fn walk(&mut self, place: &Place, is_address: bool) -> Reach<Path> {
        let (pointer, align) = match &place.root {
            Root::Variable(variable) => (self.start_of(self.cx.bases.of_variable(*variable)), 1),
            Root::Deref { pointer, align } => (self.evaluate(pointer)?, *align),
        };
        let mut path = Path { pointer, shifts: SmallVec::new(), bits: 0, align };
        for step in &place.steps {
            match step {
                Step::Field { bit_offset, .. } => path.bits += i128::from(*bit_offset),
                Step::Index { index: text, stride, length } => {
                    let index = self.evaluate_number(text)?;
                    self.sharp(index);
                    if let Some(length) = length {
                        self.check_index(index, text, *length, is_address, place)?;
                    }
                    let shift = self.math_with(BinaryOp::Mul, index, (*stride).into());
                    match self.exact_int(shift).filter(|shift| shift.abs() < 1 << 100) {
                        Some(shift) => path.bits += shift * 8,
                        None => path.shifts.push(shift),
                    }
                }
            }
        }
        Ok(path)
    }

    fn check_index(&mut self, index: Term, text: &Expr, length: u64, is_address: bool, place: &Place) -> Reach {
        let valid = IntRange::new(0, i128::from(length) - i128::from(!is_address));
        let Some(failure) = self.status(index, &Facts::within(valid)) else { return Ok(()) };
        let kind = if is_address { AlarmKind::InvalidPointerArithmetic } else { AlarmKind::OutOfBounds };
        let facts = self.facts(index);
        self.alarm(kind, place.loc, failure, |program| {
            let (index, verb) = (program.expr_text(text), tense(failure, "may be", "is"));
            format!("index `{index}` of `{}` {verb} outside {valid}: {}", program.place_text(place), it_is(&facts))
        });
        if is_address { Ok(()) } else { self.guard(index, &Facts::within(valid)) }
    }

    fn check(&mut self, mut path: Path, request: &Request) -> Reach<Location> {
        let mut location = Location::default();
        let shift = self.total_shift(&path);
        let objects = self.check_targets(&mut path.pointer, shift, request, &mut location)?;
        if location.is_wild {
            self.expose_pointees();
        }
        self.check_alignment(&path, request);
        let total = self.math(BinaryOp::Add, path.pointer.term, shift);
        let is_alone = objects.len() == 1 && !location.is_device && !location.is_wild;
        for Target { base, offsets } in objects {
            let own = shifted(&offsets, BinaryOp::Add, self.facts(shift).ints());
            let at = if is_alone { total } else { self.cx.terms.constant(Facts::Int(own), Sort::Int) };
            let Some(mut valid) = self.check_bounds(base, at, is_alone, request)? else { continue };
            if valid.range.hi > i128::from(MAX_OBJECT_BYTES) {
                // No cell is kept that far into an object, so such bytes hold anything.
                (location.is_device, location.address) = (true, None);
                valid = valid.meet(&IntFacts::within(IntRange::at_most(MAX_OBJECT_BYTES.into())));
            }
            if !valid.is_empty() {
                location.is_volatile |= self.cx.bases[base].is_volatile;
                location.parts.push((base, self.grid(&path, &offsets, &valid)));
            }
        }
        location.offset = Some(total).filter(|_| is_alone && !location.is_device);
        let is_somewhere = !location.parts.is_empty() || location.is_device || location.is_wild;
        if is_somewhere { Ok(location) } else { Err(Unreachable) }
    }

    /// Each index keeps its own stride, which is what keeps the fields of an array of structs apart.
    fn grid(&self, path: &Path, root: &IntFacts, valid: &IntFacts) -> Grid {
        let in_byte = path.bits.rem_euclid(8) as u64;
        let line = Grid::new(valid.range.lo as u64 * 8 + in_byte, [Grid::dimension(valid)]);
        let mut parts: SmallVec<[IntFacts; 3]> = path.shifts.iter().map(|&shift| *self.facts(shift).ints()).collect();
        parts.push(root.meet(self.facts(path.pointer.term).ints()));
        let sum =
            parts.iter().fold(IntRange::exact(path.bits.div_euclid(8)), |sum, p| sum.binary(BinaryOp::Add, p.range));
        if parts.len() == 1 || sum.is_empty() || !valid.range.includes(sum) {
            return line;
        }
        let product = Grid::new(sum.lo as u64 * 8 + in_byte, parts.iter().map(Grid::dimension));
        if product.count() < line.count() { product } else { line }
    }

    /// Drops the targets that no access may go to, and gives the objects among the others.
    fn check_targets(
        &mut self,
        pointer: &mut Value,
        shift: Term,
        request: &Request,
        location: &mut Location,
    ) -> Reach<TargetList> {
        let targets = self.spread(pointer);
        let (mut kept, mut faults) = (TargetList::new(), SmallVec::<[(AlarmKind, Target); 2]>::new());
        for target in targets.iter().copied() {
            let info = &self.cx.bases[target.base];
            match target.base {
                Base::NONE => kept.extend(self.check_address(target, shift, request, location, &mut faults)),
                Base::DANGLING => faults.push((AlarmKind::DanglingPointer, target)),
                _ if !info.is_object() => faults.push((AlarmKind::OutOfBounds, target)),
                _ if info.is_read_only && request.access == Access::Write => {
                    faults.push((AlarmKind::ConstWrite, target))
                }
                base if !self.memory.exists(self.cx, base) => faults.push((AlarmKind::DanglingPointer, target)),
                base => {
                    if self.memory.block(self.cx, base).maybe_freed {
                        faults.push((AlarmKind::DanglingPointer, target));
                    }
                    kept.push(target);
                }
            }
        }
        let failure = Failure::certain_if(kept.is_empty() && faults.iter().all(|fault| fault.0 == faults[0].0));
        for &(kind, target) in &faults {
            self.report_target(kind, target, shift, failure, request);
        }
        if kept != targets || kept.is_empty() {
            self.narrow(pointer, &kept)?;
        }
        kept.retain(|target| target.base != Base::NONE);
        Ok(kept)
    }

    /// Sorts out absolute addresses, and gives those for which a run may go on.
    fn check_address(
        &mut self,
        target: Target,
        shift: Term,
        request: &Request,
        location: &mut Location,
        faults: &mut SmallVec<[(AlarmKind, Target); 2]>,
    ) -> Option<Target> {
        let last = self.facts(request.length).range().binary(BinaryOp::Sub, IntRange::ONE).join(IntRange::ZERO);
        let reach = self.facts(shift).range().binary(BinaryOp::Add, last);
        let mut rest = target.offsets;
        if rest.contains(0) && !self.is_device(reach) {
            faults.push((AlarmKind::NullDereference, target));
            rest = rest.meet(&IntFacts::within(IntRange::POSITIVE));
        }
        let bytes = rest.range.binary(BinaryOp::Add, reach);
        if bytes.is_empty() {
            return None;
        }
        if !self.is_device(bytes) {
            faults.push((AlarmKind::OutOfBounds, Target { offsets: rest, ..target }));
            location.is_wild |= self.is_wild(&rest);
        }
        let first = rest.range.binary(BinaryOp::Add, self.facts(shift).range());
        location.address = first.as_exact().and_then(|address| address.try_into().ok());
        location.is_device |= self.devices().any(|device| !device.meet(bytes).is_empty());
        (location.is_device || location.is_wild).then_some(Target { offsets: rest, ..target })
    }

    /// Whether absolute addresses are too many to be a device's, so that they may have come from an object's.
    pub(super) fn is_wild(&self, addresses: &IntFacts) -> bool {
        addresses.range.hi.saturating_sub(addresses.range.lo) >= 1 << (self.cx.program.target.pointer_bits - 2)
    }

    fn devices(&self) -> impl Iterator<Item = IntRange> + '_ {
        self.cx
            .settings
            .devices
            .iter()
            .map(|&(start, size)| IntRange::new(start.into(), i128::from(start) + i128::from(size) - 1))
    }

    pub(super) fn is_device(&self, mut bytes: IntRange) -> bool {
        while let Some(device) = self.devices().find(|device| device.contains(bytes.lo)) {
            if device.hi >= bytes.hi {
                return true;
            }
            bytes.lo = device.hi + 1;
        }
        false
    }

    fn report_target(&mut self, kind: AlarmKind, target: Target, shift: Term, failure: Failure, request: &Request) {
        let (object, subject) = (self.describe_object(target.base), request.subject);
        let addresses = target.offsets.range.binary(BinaryOp::Add, self.facts(shift).range());
        self.alarm(kind, request.loc, failure, |program| {
            let (pointer, is, points) =
                (subject.pointer(program), tense(failure, "may be", "is"), tense(failure, "may point", "points"));
            match (kind, addresses.as_exact()) {
                (AlarmKind::NullDereference, _) => format!("{pointer} {is} null"),
                (AlarmKind::DanglingPointer, _) => format!("{pointer} {points} to an object whose lifetime has ended"),
                (AlarmKind::ConstWrite, _) => {
                    format!("this write {} to {object}, which is read-only", tense(failure, "may go", "goes"))
                }
                _ if target.base != Base::NONE => format!("{pointer} {points} to {object}, not to data"),
                (_, Some(address)) => {
                    format!("{} {is} at {address:#x}, which is no declared device address", subject.object(program))
                }
                _ => format!("{pointer} {points} to no known object or device: its address is in {addresses}"),
            }
        });
        // Peripherals lie in blocks, and what is far wider than one is no register but a pointer gone astray.
        if kind == AlarmKind::OutOfBounds
            && target.base == Base::NONE
            && addresses.hi.saturating_sub(addresses.lo) < 1 << 16
        {
            let block = if self.cx.program.target.pointer_bits > 16 { 0x400 } else { 0x10 };
            let end = addresses.hi.saturating_add(self.facts(request.length).range().hi.clamp(1, 1 << 32));
            // A region from 0 would make a null pointer valid.
            let start = Some(addresses.lo / block * block).filter(|&start| start > 0).unwrap_or(addresses.lo.max(1));
            let end = (end + block - 1) / block * block;
            self.cx.findings.advise(kind, request.loc, || {
                format!(
                    "if this is a device, add to `[environment]` in sextant.toml: mmio = [{{ start = {start:#x}, size = {:#x} }}]",
                    end - start
                )
            });
        }
    }

    fn check_alignment(&mut self, path: &Path, request: &Request) {
        if path.align == 1 {
            return;
        }
        let aligned = Congruence::new(path.align.into(), 0);
        let targets = self.spread(&path.pointer);
        let is_base_aligned = |base| base == Base::NONE || self.cx.bases[base].align >= path.align;
        let is_wild = |t: &Target| t.base == Base::NONE && self.is_wild(&t.offsets);
        // A pointer of unknown origin has its alarm already.
        if targets.iter().all(|t| is_base_aligned(t.base) && aligned.includes(t.offsets.congruence) || is_wild(t)) {
            return;
        }
        let is_off = |t: &Target| is_base_aligned(t.base) && aligned.meet(t.offsets.congruence).is_empty();
        let (failure, align) = (Failure::certain_if(targets.iter().all(is_off)), path.align);
        self.alarm(AlarmKind::Misaligned, request.loc, failure, |program| {
            format!(
                "{} {} a multiple of {align}",
                request.subject.pointer(program),
                tense(failure, "may not be", "is not")
            )
        });
    }

    /// How `length` bytes at offset `at` may fail to lie in an object of `size` bytes.
    pub(super) fn bounds_status(&mut self, at: Term, length: Term, size: Term) -> Option<Failure> {
        let (room, non_negative) = (self.room(at, length, size), Facts::within(IntRange::NON_NEGATIVE));
        match (self.status(at, &non_negative), self.status(room, &non_negative)) {
            (Some(Failure::Certain), _) | (_, Some(Failure::Certain)) => Some(Failure::Certain),
            (low, high) => low.or(high),
        }
    }

    /// Whether `length` bytes at a pointer lie in each object that it may point into.
    pub fn has_room(&mut self, pointer: &Value, length: Term) -> bool {
        self.spread(pointer).iter().all(|target| {
            if !self.cx.bases[target.base].is_object() || !self.memory.exists(self.cx, target.base) {
                return target.offsets.range == IntRange::ZERO;
            }
            let is_alone = pointer.targets.as_ref().is_some_and(|targets| targets.as_single().is_some());
            let at = if is_alone { pointer.term } else { self.some_int(target.offsets.range) };
            let size = self.size(target.base);
            self.bounds_status(at, length, size).is_none()
        })
    }

    fn room(&mut self, at: Term, length: Term, size: Term) -> Term {
        let end = self.math(BinaryOp::Add, at, length);
        self.math(BinaryOp::Sub, size, end)
    }

    /// The offsets at which the access is inside the object. If it `is_alone`, the other runs are dropped.
    fn check_bounds(&mut self, base: Base, at: Term, is_alone: bool, request: &Request) -> Reach<Option<IntFacts>> {
        let size = self.size(base);
        if let Some(failure) = self.bounds_status(at, request.length, size) {
            let failure = if is_alone { failure } else { Failure::Possible };
            let (object, offsets, lengths) =
                (self.describe_object(base), self.facts(at).range(), self.facts(request.length).range());
            self.alarm(AlarmKind::OutOfBounds, request.loc, failure, |program| {
                let (subject, verb) = (request.subject.object(program), tense(failure, "may lie", "lies"));
                format!(
                    "{subject} {verb} outside {object}: the access is of {} bytes at offset {}",
                    brief(lengths),
                    brief(offsets)
                )
            });
            if is_alone {
                let (room, non_negative) = (self.room(at, request.length, size), Facts::within(IntRange::NON_NEGATIVE));
                self.guard(at, &non_negative)?;
                self.guard(room, &non_negative)?;
            }
        }
        let last = self.facts(size).range().hi.saturating_sub(self.facts(request.length).range().lo);
        let valid = self.sharp(at).ints().meet(&IntFacts::within(IntRange::new(0, last)));
        Ok((!valid.is_empty()).then_some(valid))
    }

    /// An object's name and size, for a message. It is empty when no message will be read.
    pub(super) fn describe_object(&mut self, base: Base) -> String {
        if !self.cx.findings.is_recording {
            return String::new();
        }
        let name = self.cx.bases.name(self.cx.program, base);
        if !self.cx.bases[base].is_object() || !self.memory.exists(self.cx, base) {
            return name;
        }
        let size = self.size(base);
        format!("{name} ({} bytes)", brief(self.facts(size).range()))
    }
}

fn brief(range: IntRange) -> String {
    range.as_exact().map_or_else(|| range.to_string(), |value| value.to_string())
}
