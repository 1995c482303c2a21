//! Places, the checks of an access to one, and reading and writing it.

use sextant_ir::{AlarmKind, ExprKind, IntType, Loc, Place, Program, Root, Scalar, Space, Step};

use super::expressions::{evaluate, integer};
use super::memory::{Kind, Object, Value};
use super::{Leave, Machine, Run, devices, interrupts, operators};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    /// It may write to a `const` object.
    Initialize,
}

/// Where a valid access goes.
#[derive(Clone, Copy)]
pub enum Spot {
    /// `input` is the variable that it lies in, if the environment may write that.
    Memory {
        at: usize,
        input: Option<sextant_ir::VarId>,
    },
    Device(u64),
}

/// An access that is yet to be checked.
pub struct Request<'a> {
    pub pointer: Value,
    /// In bytes, from the pointer.
    pub shift: i128,
    pub length: u64,
    pub access: Access,
    pub space: Space,
    pub align: u64,
    pub loc: Loc,
    pub name: &'a dyn Fn(&Program) -> String,
}

impl Request<'_> {
    pub fn check(&self, m: &mut Machine) -> Run<Spot> {
        let &Request { pointer, shift, length, loc, name, .. } = self;
        if pointer.origin == 0 {
            return self.check_address(m);
        }
        let (object, offset) = (*m.memory.object(pointer.origin), i128::from(pointer.bits as i64) + shift);
        let variable = if let Kind::Variable(id) = object.kind { Some((id, &m.program[id])) } else { None };
        let fault = match variable {
            _ if !object.is_alive => Some((AlarmKind::DanglingPointer, "whose lifetime has ended")),
            Some((_, own)) if !self.space.reaches(own.space) => Some((AlarmKind::OutOfBounds, "in another memory")),
            Some((_, own)) if own.is_read_only && self.access == Access::Write => {
                Some((AlarmKind::ConstWrite, "which is read-only"))
            }
            Some((id, own)) if own.size.is_none() && !m.layout.slots[id.index()].is_local => {
                return Err(Leave::Abandoned("it uses an object of unknown size"));
            }
            _ => None,
        };
        if let Some((kind, what)) = fault {
            return Err(
                m.fail(kind, loc, |m| format!("{} is in {}, {what}", name(m.program), m.describe(pointer.origin)))
            );
        }
        self.check_alignment(m, pointer.bits, object.align)?;
        let room = i128::from(object.size) - i128::from(length) - offset;
        m.approach(AlarmKind::OutOfBounds, loc, || [offset as f64 + 1.0, room as f64 + 1.0]);
        if offset < 0 || room < 0 {
            return Err(m.fail(AlarmKind::OutOfBounds, loc, |m| {
                let (name, whole, last) =
                    (name(m.program), m.describe(pointer.origin), offset + i128::from(length) - 1);
                format!("{name} takes the bytes {offset} to {last} of {whole}, which has {}", object.size)
            }));
        }
        let at = object.start + offset as usize;
        let Object { start, size, .. } = m.memory.objects[pointer.origin as usize];
        if at < start || at + length as usize > start.saturating_add(size as usize) {
            m.flag(AlarmKind::MemberOverrun, loc, |m| {
                format!("{} lies outside the member that the pointer was made from", name(m.program))
            })?;
        }
        Ok(Spot::Memory { at, input: variable.map(|own| own.0).filter(|id| m.layout.slots[id.index()].is_input) })
    }

    fn check_address(&self, m: &mut Machine) -> Run<Spot> {
        let (address, name) = (i128::from(self.pointer.bits) + self.shift, self.name);
        if self.space != Space::Data {
            return Err(Leave::Abandoned("it uses a fixed address outside RAM"));
        }
        if devices::covers(&m.environment.devices, address, self.length) {
            self.check_alignment(m, self.pointer.bits, u64::MAX)?;
            return Ok(Spot::Device(address as u64));
        }
        Err(match self.pointer.bits {
            0 => m.fail(AlarmKind::NullDereference, self.loc, |m| {
                format!("{} goes through a null pointer", name(m.program))
            }),
            _ => m.fail(AlarmKind::OutOfBounds, self.loc, |m| {
                format!("{} is at {address:#x}, where there is neither an object nor a device", name(m.program))
            }),
        })
    }

    /// An object may lie at an address that is aligned more than it needs, and is taken to. So no error depends on that.
    #[inline]
    fn check_alignment(&self, m: &mut Machine, offset: u64, known: u64) -> Run {
        match offset & self.align.saturating_sub(1) {
            0 => Ok(()),
            _ if !m.environment.checks(AlarmKind::Misaligned) => Ok(()),
            rest if rest % known.max(1) == 0 => Err(Leave::Abandoned("it depends on where an object lies")),
            rest => m.flag(AlarmKind::Misaligned, self.loc, |m| {
                format!(
                    "{} goes through a pointer that is {rest} past a multiple of {}",
                    (self.name)(m.program),
                    self.align
                )
            }),
        }
    }
}

/// The pointer that a place starts from, and the bits from there to the place and to its last member.
fn walk(m: &mut Machine, place: &Place, is_address: bool) -> Run<(Value, i128, i128)> {
    let pointer = match &place.root {
        Root::Variable(variable) => Value::start_of(m.origin_of(*variable)?),
        Root::Deref { pointer, .. } => evaluate(m, pointer)?,
    };
    let (mut bits, mut member) = (0i128, 0);
    for step in &place.steps {
        match step {
            Step::Field { bit_offset, .. } => {
                bits += i128::from(*bit_offset);
                member = bits;
            }
            Step::Index { index: text, stride, length } => {
                let index = integer(m, text)?;
                if let Some(length) = length {
                    let kind = if is_address { AlarmKind::InvalidPointerArithmetic } else { AlarmKind::OutOfBounds };
                    let last = i128::from(*length) - i128::from(!is_address);
                    m.approach(kind, place.loc, || {
                        [index + 1, last - index + 1].map(|own| (own * i128::from(*stride)) as f64)
                    });
                    let message = |m: &Machine| {
                        let (text, place) = (m.program.expr_text(text), m.program.place_text(place));
                        format!("index `{text}` of `{place}` is {index}, outside [0, {last}]")
                    };
                    match (0..=last).contains(&index) {
                        true => {}
                        false if is_address => m.flag(kind, place.loc, message)?,
                        false => return Err(m.fail(kind, place.loc, message)),
                    }
                }
                bits += index * i128::from((*stride).clamp(-1 << 48, 1 << 48)) * 8;
            }
        }
    }
    Ok((pointer, bits, member))
}

pub fn address(m: &mut Machine, place: &Place) -> Run<Value> {
    let (pointer, bits, member) = walk(m, place, true)?;
    let is_offsetof = matches!(&place.root, Root::Deref { pointer, .. } if pointer.is_literal())
        && matches!(place.steps.first(), Some(Step::Field { .. }));
    let has_index = place.steps.iter().any(|step| matches!(step, Step::Index { .. }));
    if !is_offsetof && (has_index || pointer.origin == 0) {
        operators::check_move(m, pointer, bits / 8, place.loc, &|program| format!("`&{}`", program.place_text(place)))?;
    }
    let mut address = operators::moved(m, pointer, bits / 8);
    if let Some((_, size)) = place.array_member().filter(|_| m.follows_members && pointer.origin != 0) {
        let whole = m.memory.whole(pointer.origin);
        let start = m.memory.object(whole).start as i128 + i128::from(pointer.bits as i64) + member / 8;
        if let Ok(start) = usize::try_from(start) {
            address.origin = m.memory.add(Kind::Member { whole }, start, size, 1);
        }
    }
    Ok(address)
}

/// Checks an access of `width` bits. It also gives how many bits of the first byte come before the place.
#[inline]
pub fn locate(m: &mut Machine, place: &Place, width: u64, access: Access) -> Run<(Spot, u8)> {
    if place.is_atomic && access == Access::Read {
        interrupts::hold(m, true);
    }
    if let Some(variable) = place.as_variable() {
        let slot = &m.layout.slots[variable.index()];
        if slot.is_plain && width <= slot.size * 8 && place.space == Space::Data {
            return Ok((Spot::Memory { at: m.start_of(variable), input: None }, 0));
        }
    }
    locate_checked(m, place, width, access)
}

fn locate_checked(m: &mut Machine, place: &Place, width: u64, access: Access) -> Run<(Spot, u8)> {
    let (pointer, bits, _) = walk(m, place, false)?;
    let (bit, &Place { space, loc, .. }) = (bits as u8 & 7, place);
    let align = if let Root::Deref { align, .. } = place.root { align } else { 1 };
    let (length, name) = ((u64::from(bit) + width).div_ceil(8), &|program: &Program| quoted(program, place));
    Ok((Request { pointer, shift: bits >> 3, length, access, space, align, loc, name }.check(m)?, bit))
}

fn quoted(program: &Program, place: &Place) -> String {
    format!("`{}`", program.place_text(place))
}

/// Where the bytes of a valid access are, once the environment has written those that it may.
pub fn bytes_at(m: &mut Machine, spot: Spot, length: u64, access: Access, loc: Loc) -> Run<usize> {
    let Spot::Memory { at, input } = spot else { return Err(Leave::Abandoned("it copies the bytes of a device")) };
    if let Some(variable) = input.filter(|_| access == Access::Read) {
        devices::refresh(m, variable, at, length, loc)?;
    }
    m.spend(length / 64)?;
    Ok(at)
}

pub fn bytes(m: &mut Machine, place: &Place, length: u64, access: Access) -> Run<usize> {
    let (spot, _) = locate(m, place, length * 8, access)?;
    bytes_at(m, spot, length, access, place.loc)
}

#[inline]
pub fn load(m: &mut Machine, place: &Place, ty: Scalar) -> Run<Value> {
    let found = locate(m, place, ty.bits().into(), Access::Read)?;
    load_from(m, place, found, ty)
}

#[inline]
fn load_from(m: &mut Machine, place: &Place, (spot, bit): (Spot, u8), ty: Scalar) -> Run<Value> {
    match spot {
        Spot::Device(address) => devices::read(m, place, address, bit, ty),
        Spot::Memory { at, input: Some(variable) } if place.is_volatile || m.program[variable].is_volatile => {
            devices::read_variable(m, place, variable, (at, bit), ty)
        }
        Spot::Memory { at, .. } => m.memory.read(at, bit, ty)?.ok_or_else(|| {
            m.fail(AlarmKind::Uninitialized, place.loc, |m| {
                format!("{} is read before it is written", quoted(m.program, place))
            })
        }),
    }
}

#[inline]
pub fn store(m: &mut Machine, place: &Place, ty: Scalar, value: Value, access: Access) -> Run {
    match locate(m, place, ty.bits().into(), access)? {
        (Spot::Memory { at, .. }, bit) => m.memory.write(at, bit, ty, value),
        (Spot::Device(address), bit) => devices::write(m, address, bit, ty, value),
    }
}

/// An assignment. That of one character to another copies it, although it is unwritten or part of an address.
#[inline]
pub fn assign(m: &mut Machine, place: &Place, value: &sextant_ir::Expr, access: Access) -> Run {
    let result = match (&value.kind, value.ty) {
        (ExprKind::Load(from), Scalar::Int(IntType { bits: 8, .. })) => {
            let found = locate(m, from, 8, Access::Read)?;
            if let (Spot::Memory { at, input: None }, 0) = found
                && !matches!(m.memory.read(at, 0, value.ty), Ok(Some(_)))
                && m.goals.target(from.loc, AlarmKind::Uninitialized).is_none()
                && place.unit.is_none()
            {
                return bytes(m, place, 1, access).map(|to| m.memory.copy(to, at, 1));
            }
            load_from(m, from, found, value.ty)?
        }
        _ => evaluate(m, value)?,
    };
    store(m, place, value.ty, result, access)
}
