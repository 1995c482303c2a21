//! Objects and their bytes.
//!
//! An address is an object and an offset, never a number, so no run depends on where the objects lie.

use std::ops::Range;

use sextant_ir::{FloatKind, FuncId, Loc, Scalar, VarId};

use super::{Leave, Run};
use crate::Number;

pub const STACK_BYTES: usize = 1 << 20;
/// For the variables and the blocks together.
pub const MOST_BYTES: usize = 1 << 25;
/// The piece of a byte whose value is not known.
const OPAQUE: u8 = u8::MAX;

/// What an address was made from: an index into the objects, or 0 for a number.
pub type Origin = u32;

/// An integer extended to 64 bits, the bits of an `f64`, or an offset from an origin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Value {
    pub bits: u64,
    pub origin: Origin,
}

impl Value {
    pub const ZERO: Value = Value { bits: 0, origin: 0 };

    /// The type must hold it.
    #[inline]
    pub fn int(value: i128) -> Value {
        Value { bits: value as u64, origin: 0 }
    }

    #[inline]
    pub fn float(value: f64) -> Value {
        Value { bits: value.to_bits(), origin: 0 }
    }

    #[inline]
    pub fn start_of(origin: Origin) -> Value {
        Value { bits: 0, origin }
    }

    #[inline]
    pub fn moved(self, bytes: i64) -> Value {
        Value { bits: self.bits.wrapping_add(bytes as u64), ..self }
    }

    #[inline]
    pub fn real(self) -> f64 {
        f64::from_bits(self.bits)
    }

    /// The bits that stand for it in memory.
    #[inline]
    pub fn pattern(self, ty: Scalar) -> u64 {
        if ty == Scalar::Float(FloatKind::F32) { (self.real() as f32).to_bits().into() } else { self.bits }
    }

    #[inline]
    pub fn from_pattern(bits: u64, ty: Scalar) -> Value {
        match ty {
            Scalar::Int(int) => Value { bits: int.extend(bits), origin: 0 },
            Scalar::Float(FloatKind::F32) => Value::float(f32::from_bits(bits as u32).into()),
            _ => Value { bits, origin: 0 },
        }
    }
}

impl From<Number> for Value {
    fn from(number: Number) -> Value {
        match number {
            Number::Int(value) => Value::int(value),
            Number::Float(value) => Value::float(value),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Variable(VarId),
    Function(FuncId),
    /// It may be freed. It has the place of its allocation, unless the entry function was given it.
    Block(Option<Loc>),
    /// An array member of another object, from which a pointer was made.
    Member {
        whole: Origin,
    },
    Other,
}

#[derive(Clone, Copy)]
pub struct Object {
    pub kind: Kind,
    /// Where its bytes are in the memory.
    pub start: usize,
    pub size: u64,
    pub align: u64,
    pub is_alive: bool,
}

/// The statics, then the stack, then what is allocated. The bytes of a freed block are not used again.
#[derive(Clone, Default)]
pub struct Memory {
    pub objects: Vec<Object>,
    bytes: Vec<u8>,
    /// The bits of each byte that have been written.
    written: Vec<u8>,
    /// 0 for a byte of a number, and `n + 1` for byte `n` of an address, whose origin is in `origins`.
    pieces: Vec<u8>,
    origins: Vec<Origin>,
    is_big_endian: bool,
    pointer_bytes: usize,
    /// Whether an address has been overwritten since this was cleared.
    pub has_lost_address: bool,
}

/// Each part is one word longer than its last object, so that a word can be read anywhere.
const SLACK: usize = 16;

#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(bytes[at..at + 8].try_into().expect("it has eight bytes"))
}

#[inline(always)]
fn set_word(bytes: &mut [u8], at: usize, mask: u64, value: u64) {
    let mixed = word(bytes, at) & !mask | value & mask;
    bytes[at..at + 8].copy_from_slice(&mixed.to_le_bytes());
}

impl Memory {
    pub fn new(is_big_endian: bool, pointer_bits: u8) -> Memory {
        let none = Object { kind: Kind::Other, start: 0, size: 0, align: 1, is_alive: false };
        let pointer_bytes = usize::from(pointer_bits / 8);
        let mut memory = Memory { objects: vec![none], is_big_endian, pointer_bytes, ..Memory::default() };
        memory.resize(0);
        memory
    }

    pub fn end(&self) -> usize {
        self.bytes.len() - SLACK
    }

    pub fn resize(&mut self, end: usize) {
        [&mut self.bytes, &mut self.written, &mut self.pieces].into_iter().for_each(|own| own.resize(end + SLACK, 0));
        self.origins.resize(end + SLACK, 0);
    }

    /// Takes the objects of `image`, and the bytes that it has.
    pub fn restore(&mut self, image: &Memory) {
        let all = ..image.end();
        self.objects.clone_from(&image.objects);
        self.bytes[all].copy_from_slice(&image.bytes[all]);
        self.written[all].copy_from_slice(&image.written[all]);
        self.pieces[all].copy_from_slice(&image.pieces[all]);
        self.origins[all].copy_from_slice(&image.origins[all]);
    }

    pub fn add(&mut self, kind: Kind, start: usize, size: u64, align: u64) -> Origin {
        self.objects.push(Object { kind, start, size, align, is_alive: true });
        self.objects.len() as Origin - 1
    }

    /// A new object with bytes of its own, all unwritten.
    pub fn allocate(&mut self, kind: Kind, size: u64, align: u64) -> Run<Origin> {
        let start = self.end();
        if size > (MOST_BYTES - start.min(MOST_BYTES)) as u64 {
            return Err(Leave::Abandoned("it needs too much memory"));
        }
        self.resize(start + size as usize);
        self.forget(start..start + size as usize);
        Ok(self.add(kind, start, size, align))
    }

    pub fn kill(&mut self, origin: Origin) {
        let Object { start, size, .. } = self.objects[origin as usize];
        self.objects[origin as usize].is_alive = false;
        self.forget(start..start + size as usize);
    }

    /// The object that the offsets from an origin are in.
    #[inline]
    pub fn whole(&self, origin: Origin) -> Origin {
        match self.objects[origin as usize].kind {
            Kind::Member { whole } => whole,
            _ => origin,
        }
    }

    #[inline]
    pub fn object(&self, origin: Origin) -> &Object {
        &self.objects[self.whole(origin) as usize]
    }

    /// How a scalar that starts `bit` bits into a byte lies in the word from there: its shift, and its mask. On a
    /// big-endian target both are for the word with its bytes swapped.
    #[inline(always)]
    fn field(&self, bit: u8, ty: Scalar) -> Run<(u32, u64)> {
        let (bit, width) = (u32::from(bit), u32::from(ty.bits()));
        if bit + width > 64 {
            return Err(Leave::Abandoned("a scalar has more than 64 bits"));
        }
        let shift = if self.is_big_endian { 64 - bit - width } else { bit };
        Ok((shift, u64::MAX >> (64 - width) << shift))
    }

    #[inline(always)]
    fn ordered(&self, word: u64) -> u64 {
        if self.is_big_endian { word.swap_bytes() } else { word }
    }

    /// `None` if some of it is unwritten.
    #[inline]
    pub fn read(&self, at: usize, bit: u8, ty: Scalar) -> Run<Option<Value>> {
        let (shift, mask) = self.field(bit, ty)?;
        let in_memory = self.ordered(mask);
        if word(&self.written, at) & in_memory != in_memory {
            return Ok(None);
        }
        let bits = (self.ordered(word(&self.bytes, at)) & mask) >> shift;
        let is_whole_bytes = bit == 0 && ty.bits().is_multiple_of(8);
        let span = if is_whole_bytes { in_memory } else { u64::MAX >> (64 - (bit + ty.bits()).next_multiple_of(8)) };
        let pieces = word(&self.pieces, at) & span;
        if pieces == 0 {
            return Ok(Some(Value::from_pattern(bits, ty)));
        }
        let origins = &self.origins[at..at + self.pointer_bytes];
        let is_address = is_whole_bytes
            && usize::from(ty.bits()) == self.pointer_bytes * 8
            && !matches!(ty, Scalar::Float(_))
            && pieces == 0x0807_0605_0403_0201 & span
            && origins.iter().all(|&own| own == origins[0]);
        match is_address {
            true => Ok(Some(Value { bits: sextant_ir::IntType::signed(ty.bits()).extend(bits), origin: origins[0] })),
            false => Err(Leave::Abandoned("it uses a part of an address, or bytes that are not known")),
        }
    }

    #[inline]
    pub fn write(&mut self, at: usize, bit: u8, ty: Scalar, value: Value) -> Run {
        let (shift, mask) = self.field(bit, ty)?;
        let (in_memory, bits) = (self.ordered(mask), self.ordered(value.pattern(ty) << shift));
        set_word(&mut self.bytes, at, in_memory, bits);
        set_word(&mut self.written, at, in_memory, u64::MAX);
        let is_whole_bytes = bit == 0 && ty.bits().is_multiple_of(8);
        if is_whole_bytes && word(&self.pieces, at) & in_memory != 0 {
            self.has_lost_address = true;
            set_word(&mut self.pieces, at, in_memory, 0);
        }
        if value.origin != 0 {
            if !is_whole_bytes || usize::from(ty.bits()) != self.pointer_bytes * 8 {
                return Err(Leave::Abandoned("it stores an address with another width"));
            }
            set_word(&mut self.pieces, at, in_memory, 0x0807_0605_0403_0201);
            self.origins[at..at + self.pointer_bytes].fill(value.origin);
        }
        Ok(())
    }

    #[inline]
    fn overwrite(&mut self, bytes: Range<usize>) {
        self.has_lost_address = self.has_lost_address || self.pieces[bytes].iter().any(|&piece| piece != 0);
    }

    #[inline]
    pub fn forget(&mut self, bytes: Range<usize>) {
        self.overwrite(bytes.clone());
        self.written[bytes.clone()].fill(0);
        self.pieces[bytes].fill(0);
    }

    pub fn fill(&mut self, bytes: Range<usize>, byte: u8) {
        self.forget(bytes.clone());
        self.bytes[bytes.clone()].fill(byte);
        self.written[bytes].fill(u8::MAX);
    }

    /// Makes bytes hold something that no run may use.
    pub fn obscure(&mut self, bytes: Range<usize>) {
        self.fill(bytes.clone(), 0);
        self.pieces[bytes].fill(OPAQUE);
    }

    pub fn put(&mut self, at: usize, bytes: &[u8]) {
        self.fill(at..at + bytes.len(), 0);
        self.bytes[at..at + bytes.len()].copy_from_slice(bytes);
    }

    pub fn copy(&mut self, to: usize, from: usize, size: usize) {
        self.overwrite(to..to + size);
        for part in [&mut self.bytes, &mut self.written, &mut self.pieces] {
            part.copy_within(from..from + size, to);
        }
        self.origins.copy_within(from..from + size, to);
    }

    /// The objects that the addresses in some bytes lead to.
    pub fn held(&self, bytes: Range<usize>) -> impl Iterator<Item = Origin> {
        bytes.filter(|&at| self.pieces[at] == 1).map(|at| self.whole(self.origins[at]))
    }
}
