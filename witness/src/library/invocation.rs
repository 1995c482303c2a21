//! One call of the library: its arguments, and checked accesses through them.

use sextant_ir::{AlarmKind, FuncId, IntType, Loc, Program, Scalar, Space};

use crate::machine::access::{self, Access, Request};
use crate::machine::calls::Passed;
use crate::machine::expressions::number;
use crate::machine::memory::Value;
use crate::machine::{Leave, Machine, Run};
use crate::{Channel, Range};

const OTHER_TYPE: Leave = Leave::Abandoned("a function of the library is declared with another type");

pub struct Invocation<'a, 'p> {
    pub m: &'a mut Machine<'p>,
    pub function: FuncId,
    pub name: &'p str,
    pub arguments: &'a [Passed],
    pub returns: Option<Scalar>,
    pub loc: Loc,
}

impl Invocation<'_, '_> {
    pub fn scalar(&self, index: usize) -> Run<(Value, Scalar)> {
        match self.arguments.get(index) {
            Some(&Passed::Scalar(value, ty)) => Ok((value, ty)),
            _ => Err(OTHER_TYPE),
        }
    }

    /// A pointer or an integer.
    pub fn value(&self, index: usize) -> Run<Value> {
        self.scalar(index).and_then(|(value, ty)| ty.as_int().map(|_| value).ok_or(OTHER_TYPE))
    }

    pub fn int(&self, index: usize) -> Run<i128> {
        number(self.value(index)?, self.scalar(index)?.1)
    }

    pub fn size(&self, index: usize) -> Run<u64> {
        Ok(self.m.program.target.size().wrap(self.int(index)?) as u64)
    }

    pub fn real(&self, index: usize) -> Run<f64> {
        self.scalar(index)
            .and_then(|(value, ty)| if ty.as_int().is_none() { Ok(value.real()) } else { Err(OTHER_TYPE) })
    }

    pub fn result_type(&self) -> Run<IntType> {
        self.returns.and_then(Scalar::as_int).ok_or(OTHER_TYPE)
    }

    pub fn any_result(&mut self, range: Range) -> Run<Value> {
        let channel = Channel::Result(self.function, Scalar::Int(self.result_type()?));
        self.m.input((self.loc, 0), range, channel, |_| format!("{}()", self.name))
    }

    pub fn misuse(&mut self, fault: &str) -> Leave {
        self.m.fail(AlarmKind::InvalidCall, self.loc, |_| format!("`{}` {fault}", self.name))
    }

    /// Where `length` bytes are that lie `shift` past a pointer.
    pub fn at(&mut self, pointer: Value, shift: u64, length: u64, access: Access) -> Run<usize> {
        let (loc, verb) = (self.loc, if access == Access::Read { "reads" } else { "writes" });
        let name = &|_: &Program| format!("what `{}` {verb}", self.name);
        let request = Request { pointer, shift: shift.into(), length, access, space: Space::Data, align: 1, loc, name };
        let spot = request.check(self.m)?;
        access::bytes_at(self.m, spot, length, access, loc)
    }

    pub fn read(&mut self, pointer: Value, shift: u64, ty: Scalar) -> Run<Value> {
        self.m.spend(1)?;
        let at = self.at(pointer, shift, (ty.bits() / 8).into(), Access::Read)?;
        self.m.memory.read(at, 0, ty)?.ok_or_else(|| {
            self.m.fail(AlarmKind::Uninitialized, self.loc, |_| format!("`{}` reads what is not written", self.name))
        })
    }

    pub fn byte(&mut self, pointer: Value, index: u64) -> Run<u8> {
        self.read(pointer, index, Scalar::Int(IntType::BYTE)).map(|value| value.bits as u8)
    }

    /// The bytes of a string without its terminator, or its first `most`.
    pub fn text(&mut self, pointer: Value, most: u64) -> Run<Vec<u8>> {
        let mut text = Vec::new();
        while (text.len() as u64) < most {
            match self.byte(pointer, text.len() as u64)? {
                0 => break,
                byte => text.push(byte),
            }
        }
        Ok(text)
    }

    pub fn string(&mut self, index: usize) -> Run<Vec<u8>> {
        self.text(self.value(index)?, u64::MAX)
    }

    pub fn put(&mut self, pointer: Value, shift: u64, bytes: &[u8]) -> Run {
        self.at(pointer, shift, bytes.len() as u64, Access::Write).map(|at| self.m.memory.put(at, bytes))
    }

    pub fn put_pointer(&mut self, to: Value, pointer: Value) -> Run {
        let ty = self.m.program.target.pointer();
        self.at(to, 0, (ty.bits() / 8).into(), Access::Write).and_then(|at| self.m.memory.write(at, 0, ty, pointer))
    }

    pub fn require_apart(&mut self, (first, first_length): (Value, u64), (second, second_length): (Value, u64)) -> Run {
        let is_one_object = self.m.memory.whole(first.origin) == self.m.memory.whole(second.origin);
        let (start, end) = (
            first.bits.max(second.bits),
            first.moved(first_length as i64).bits.min(second.moved(second_length as i64).bits),
        );
        if is_one_object && start < end { Err(self.misuse("is given objects that overlap")) } else { Ok(()) }
    }
}
