//! What volatile variables and the registers of devices give.

use sextant_ir::{Loc, Place, Program, Scalar, VarId};

use super::layout::{Leaf, leaves_of};
use super::memory::Value;
use super::{Leave, Machine, Run, interrupts};
use crate::{Base, Cell, Channel, Number, Range};

/// Whether one of some regions has all of some bytes.
pub fn covers(regions: &[(u64, u64)], address: i128, length: u64) -> bool {
    let holds = |start: i128, size: i128| start <= address && address + i128::from(length) <= start + size;
    regions.iter().any(|&(start, size)| holds(start.into(), size.into()))
}

/// The environment stores a value in a scalar of a variable.
fn give(
    m: &mut Machine,
    cell: Cell,
    stream: (Loc, u32),
    channel: Channel,
    name: impl FnOnce(&Program) -> String,
) -> Run<Value> {
    let Base::Variable(variable) = cell.base else { unreachable!("the cell is one of a variable") };
    let range = (m.environment.ranges)(variable, cell.bit, cell.ty).unwrap_or(Range::of(cell.ty));
    let value = m.input(stream, range, channel, name)?;
    let at = m.origin_of(variable).map(|origin| m.memory.object(origin).start)? + cell.bit as usize / 8;
    m.memory.write(at, cell.bit as u8 % 8, cell.ty, value)?;
    Ok(value)
}

fn bits_before(m: &mut Machine, variable: VarId, at: usize) -> Run<u64> {
    m.origin_of(variable).map(|origin| (at - m.memory.object(origin).start) as u64 * 8)
}

pub fn read_variable(
    m: &mut Machine,
    place: &Place,
    variable: VarId,
    (at, bit): (usize, u8),
    ty: Scalar,
) -> Run<Value> {
    let is_foreign =
        matches!(m.program[variable].storage, sextant_ir::Storage::Local(owner) if owner != m.state.frame.function);
    if is_foreign {
        return Err(Leave::Abandoned("it reads a volatile local of another function"));
    }
    // An address that the program has stored is one of the values that it may hold.
    if let (Scalar::Pointer { .. }, Ok(Some(stored))) = (ty, m.memory.read(at, bit, ty)) {
        return Ok(stored);
    }
    let cell = Cell { base: Base::Variable(variable), bit: bits_before(m, variable, at)? + u64::from(bit), ty };
    give(m, cell, (place.loc, 0), Channel::Read(cell), |program| {
        let leaves = leaves_of(program, variable).unwrap_or_default();
        let leaf = leaves.iter().find(|leaf| (leaf.bit, leaf.ty) == (cell.bit, ty));
        leaf.map_or_else(|| program.place_text(place), |leaf| name(program, variable, leaf))
    })
}

fn name(program: &Program, variable: VarId, leaf: &Leaf) -> String {
    format!("{}{}", program[variable].name, leaf.path)
}

fn give_leaves(
    m: &mut Machine,
    variable: VarId,
    loc: Loc,
    channel: fn(Cell) -> Channel,
    is_chosen: impl Fn(&Leaf) -> bool,
) -> Run {
    let leaves = leaves_of(m.program, variable)?;
    m.spend(leaves.len() as u64)?;
    for leaf in leaves.iter().filter(|leaf| is_chosen(leaf) && !matches!(leaf.ty, Scalar::Pointer { .. })) {
        let cell = Cell { base: Base::Variable(variable), bit: leaf.bit, ty: leaf.ty };
        give(m, cell, (loc, leaf.member), channel(cell), |program| name(program, variable, leaf))?;
    }
    Ok(())
}

/// Gives new values to the volatile scalars in some bytes that are about to be copied.
pub fn refresh(m: &mut Machine, variable: VarId, at: usize, length: u64, loc: Loc) -> Run {
    if m.layout.slots[variable.index()].is_local {
        return Err(Leave::Abandoned("it copies a volatile local that has a range"));
    }
    let first = bits_before(m, variable, at)?;
    let overlaps = |leaf: &Leaf| leaf.bit < first + length * 8 && first < leaf.bit + u64::from(leaf.ty.bits());
    give_leaves(m, variable, loc, Channel::Read, |leaf| leaf.is_volatile && overlaps(leaf))
}

/// Gives new values to the scalars of a variable that have a range and are not volatile.
pub fn sample(m: &mut Machine, variable: VarId) -> Run {
    let ranges = &m.environment.ranges;
    let is_sampled = |leaf: &Leaf| !leaf.is_volatile && ranges(variable, leaf.bit, leaf.ty).is_some();
    give_leaves(m, variable, m.program[variable].loc, Channel::Sample, is_sampled)
}

/// The address and the shift of each byte of a scalar.
fn bytes(m: &Machine, address: u64, ty: Scalar) -> impl Iterator<Item = (u64, u64)> + use<> {
    let (count, is_big_endian) = (u64::from(ty.bits()).div_ceil(8), m.program.target.is_big_endian);
    (0..count)
        .map(move |index| (address.wrapping_add(index), 8 * if is_big_endian { count - 1 - index } else { index }))
}

fn is_kept(m: &Machine, address: u64) -> bool {
    covers(&m.environment.kept, address.into(), 1)
}

/// A bit-field is followed only where no bit of its bytes has to be remembered.
fn check_whole(m: &Machine, address: u64, bit: u8, ty: Scalar) -> Run {
    let is_followed = |at: u64| is_kept(m, at) || interrupts::is_control(m, at);
    let mut all = (0..u64::from(bit + ty.bits()).div_ceil(8)).map(|index| address.wrapping_add(index));
    match (bit != 0 || !ty.bits().is_multiple_of(8)) && all.any(is_followed) {
        true => Err(Leave::Abandoned("it uses a bit-field of a register that holds its value")),
        false => Ok(()),
    }
}

pub fn read(m: &mut Machine, place: &Place, address: u64, bit: u8, ty: Scalar) -> Run<Value> {
    check_whole(m, address, bit, ty)?;
    let range = match (Range::of(ty), m.environment.registers.get(&address)) {
        (any, None) => any,
        (Range::Int { low, high }, Some(&(least, most))) if place.unit.is_none() => {
            Range::Int { low: low.max(least), high: high.min(most) }
        }
        _ => return Err(Leave::Abandoned("it reads a register with a range at another type")),
    };
    let (mut known, mut held) = (0, 0);
    for (at, shift) in bytes(m, address, ty) {
        let (mask, stored) = match m.state.registers.get(&at) {
            _ if interrupts::is_status(m, at) => (0x80, u8::from(interrupts::mask(m) == 0) << 7),
            Some(&stored) if is_kept(m, at) => (u8::MAX, stored),
            stored => (interrupts::enable_bits(m, at), stored.copied().unwrap_or(0)),
        };
        known |= u64::from(mask) << shift;
        held |= u64::from(mask & stored) << shift;
    }
    if known.count_ones() == u32::from(ty.bits()) {
        return Ok(Value::from_pattern(held, ty));
    }
    let drawn = Value::from(m.draw((place.loc, 0), range, None)?);
    let value = Value::from_pattern(drawn.pattern(ty) & !known | held, ty);
    let number = if ty.as_int().is_some() {
        Number::Int(super::expressions::widened(value, ty))
    } else {
        Number::Float(value.real())
    };
    if value != drawn && range.nearest(number) != number {
        return Err(Leave::Abandoned("a register holds bits that are outside its range"));
    }
    for (at, shift) in bytes(m, address, ty).filter(|own| is_kept(m, own.0)).collect::<Vec<_>>() {
        m.state.registers.insert(at, (value.pattern(ty) >> shift) as u8);
    }
    let cell = Cell { base: Base::Device(address), bit: bit.into(), ty };
    m.note(place.loc, Channel::Read(cell), number, |_| format!("*{address:#x}"));
    Ok(value)
}

pub fn write(m: &mut Machine, address: u64, bit: u8, ty: Scalar, value: Value) -> Run {
    check_whole(m, address, bit, ty)?;
    for (at, shift) in bytes(m, address, ty) {
        if is_kept(m, at) || interrupts::is_control(m, at) {
            if value.origin != 0 {
                return Err(Leave::Abandoned("it stores an address in a register that holds its value"));
            }
            let byte = (value.pattern(ty) >> shift) as u8;
            m.state.registers.insert(at, byte);
            interrupts::note_write(m, at, byte)?;
        }
    }
    Ok(())
}
