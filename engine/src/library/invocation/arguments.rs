//! The checks and the writes that many functions make through their arguments.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, MergeKind, Reach, Term, Unreachable};
use sextant_ir::{BinaryOp, Scalar, TypeId, TypeKind};
use sextant_memory::allocation::outside;
use sextant_memory::evaluation::expressions;
use sextant_memory::pointers::strings;
use sextant_memory::{Access, Base, Fill, Location, Pattern, Target, Targets, Value, any};

use super::call::Invocation;

impl Invocation<'_, '_> {
    /// Makes the arguments outlast a write to what they were read from.
    pub fn freeze_arguments(&mut self) {
        for value in self.values.iter_mut().flatten() {
            *value = self.machine.freeze(value);
        }
    }

    pub fn pointee_of(&self, pointer: TypeId) -> Option<TypeId> {
        match self.machine.cx.program[pointer].kind {
            TypeKind::Pointer { pointee, .. } => Some(pointee),
            _ => None,
        }
    }

    pub fn pointee(&self, index: usize) -> Option<TypeId> {
        self.pointee_of(self.call.arguments.get(index)?.ty)
    }

    /// In bytes. That of `void` is 1.
    pub fn element_size(&self, index: usize) -> i128 {
        self.pointee(index).map_or(1, |ty| self.machine.cx.program[ty].size.max(1).into())
    }

    /// The bytes of `count` elements at an argument.
    pub fn bytes_of(&mut self, index: usize, count: Term) -> Term {
        self.machine.math_with(BinaryOp::Mul, count, self.element_size(index))
    }

    /// The offset in bytes and the type of a scalar member.
    pub fn member(&self, record: TypeId, name: &str) -> Option<(u64, Scalar)> {
        let program = self.machine.cx.program;
        let TypeKind::Record(record) = &program[record].kind else { return None };
        let field = record.fields.iter().find(|field| field.name == name)?;
        Some((field.bit_offset / 8, program.scalar(field.ty)?))
    }

    pub fn read_pointee(&mut self, index: usize) -> Reach {
        let size = self.machine.int(self.element_size(index));
        self.input(index, size).map(drop)
    }

    pub fn write_pointee(&mut self, index: usize) -> Reach {
        let size = self.machine.int(self.element_size(index));
        self.output(index, size)
    }

    /// Checks `length` bytes at an argument, and gives them any values.
    pub fn output(&mut self, index: usize, length: Term) -> Reach {
        let target = self.access(index, length, Access::Write)?;
        target.fill_length(self.machine, Pattern::Blank(Fill::UNKNOWN), length)
    }

    /// Lets any of the first `most` bytes at a checked location get any value.
    pub fn may_write(&mut self, target: &Location, most: i128) -> Reach {
        target.fill(self.machine, Pattern::Blank(Fill::UNKNOWN), &IntFacts::within(IntRange::new(0, most)))
    }

    /// Checks a scalar `offset` bytes past an argument.
    fn scalar_at(&mut self, index: usize, (offset, ty): (u64, Scalar), access: Access) -> Reach<Location> {
        let (shift, size) = (self.machine.int(offset.into()), self.machine.int((ty.bits() / 8).into()));
        let pointer = self.value(index).offset(self.machine, shift);
        pointer.access(self.machine, size, access, self.subject(index), self.loc)
    }

    pub fn load(&mut self, index: usize, at: (u64, Scalar)) -> Reach<Value> {
        let location = self.scalar_at(index, at, Access::Read)?;
        let datum = location.read(self.machine, at.1)?;
        expressions::used(self.machine, datum, self.subject(index), self.loc)
    }

    pub fn store(&mut self, index: usize, at: (u64, Scalar), value: Value) -> Reach {
        let location = self.scalar_at(index, at, Access::Write)?;
        location.write(self.machine, at.1, value)
    }

    /// The location of a string whose length has been measured.
    pub fn measured(&mut self, index: usize, length: Term) -> Reach<Location> {
        let (pointer, subject, loc) = (self.value(index), self.subject(index), self.loc);
        let targets = self.machine.spread(&pointer);
        if matches!(targets[..], [only] if !strings::is_intact_string(self.machine, only.base)) {
            return self.access(index, length, Access::Read);
        }
        // The sizes of several strings are not related to their lengths.
        self.machine.quietly(|machine| pointer.access(machine, length, Access::Read, subject, loc))
    }

    /// An argument where it is not null, and whether it may be.
    pub fn without_null(&mut self, index: usize) -> (Option<Value>, bool) {
        let value = self.value(index);
        let mut targets = self.machine.spread(&value);
        let Some(null) = targets.iter_mut().find(|target| target.base == Base::NONE && target.offsets.contains(0))
        else {
            return (Some(value), false);
        };
        null.offsets = null.offsets.meet(&IntFacts::within(IntRange::POSITIVE));
        (self.pointer_to(targets), true)
    }

    pub fn pointer_to(&mut self, targets: impl IntoIterator<Item = Target>) -> Option<Value> {
        let targets: Vec<_> = targets.into_iter().filter(|target| !target.offsets.is_empty()).collect();
        let offsets = targets.iter().map(|target| target.offsets).reduce(|all, next| all.join(&next))?;
        let ty = self.machine.cx.program.target.pointer();
        Some(Value::new(self.machine.constant(Facts::Int(offsets), ty), Targets::new(targets)))
    }

    /// Does something in the runs in which an argument is not null.
    pub fn unless_null(&mut self, index: usize, action: impl FnOnce(&mut Self) -> Reach) -> Reach {
        match self.without_null(index) {
            (None, _) => Ok(()),
            (Some(_), false) => action(self),
            (pointer, true) => {
                // What the action learns of the arguments must not hold for the other runs.
                let (before, values) = (self.machine.memory.clone(), self.values.clone());
                self.freeze_arguments();
                self.values[index] = pointer;
                let after = action(self).map(|()| self.machine.memory.clone());
                *self.machine.memory = match after {
                    Ok(after) => before.merge(self.machine.cx, after, MergeKind::Join)?,
                    Err(Unreachable) => before,
                };
                self.values = values;
                Ok(())
            }
        }
    }

    /// Some number from 0 to `most`, with that relation.
    pub fn up_to(&mut self, most: Term) -> Reach<Term> {
        let zero = self.machine.int(0);
        outside::between(self.machine, zero, most)
    }

    /// A pointer moved by such a number.
    pub fn moved_up_to(&mut self, pointer: &Value, most: Term) -> Reach<Value> {
        if pointer.targets.as_ref().and_then(Targets::as_single).is_some() {
            let last = self.machine.math(BinaryOp::Add, pointer.term, most);
            let targets = pointer.targets.as_ref().map(|own| own.moved(IntRange::new(0, self.range(most).hi)));
            return Ok(Value::new(outside::between(self.machine, pointer.term, last)?, targets));
        }
        self.moved_inside(pointer, IntRange::new(0, self.range(most).hi), 0).ok_or(Unreachable)
    }

    /// A checked pointer moved by one of `shifts`, to a byte of its object that has `spare` more after it.
    pub fn moved_inside(&mut self, pointer: &Value, shifts: IntRange, spare: i128) -> Option<Value> {
        let mut targets = self.machine.spread(pointer);
        targets.retain(|target| {
            let is_null = target.base == Base::NONE && target.offsets.range == IntRange::ZERO;
            !shifts.is_empty() && !is_null && target.base != Base::DANGLING
        });
        for target in &mut targets {
            let mut last = self.machine.cx.program.target.size().max();
            if self.machine.cx.bases[target.base].is_object() {
                let size = self.machine.size(target.base);
                last = self.range(size).hi - 1 - spare;
            }
            target.offsets = IntFacts::within((target.offsets.range + shifts).meet(IntRange::new(0, last))).reduced();
            target.member = target.member.moved(shifts);
        }
        self.pointer_to(targets)
    }

    /// A result in a range, as far as its type has it.
    pub fn returning(&mut self, lo: i128, hi: i128) -> Option<Value> {
        let ty = self.machine.cx.program.scalar(self.call.returns).filter(|ty| ty.as_int().is_some())?;
        let range = any(ty).range().meet(IntRange::new(lo, hi));
        (!range.is_empty()).then(|| self.machine.some_int(range).into())
    }

    /// Adds an outcome that returns one of `lo..=hi`, converted to the type of the result.
    pub fn also_fails_with(&mut self, lo: i128, hi: i128) {
        let ty = self.machine.cx.program.scalar(self.call.returns).and_then(Scalar::as_int);
        let result = self.machine.some_int(ty.map_or(IntRange::ZERO, |ty| IntRange::new(lo, hi).wrap(ty)));
        self.also_returns(result.into());
    }

    /// Adds the outcome of an action, and goes on from the state before it.
    pub fn also(&mut self, action: impl FnOnce(&mut Self) -> Reach<Value>) {
        let before = self.machine.memory.clone();
        if let Ok(result) = action(self) {
            self.also_returns(result);
        }
        *self.machine.memory = before;
    }
}

/// The model of a function whose result only tells success from failure.
pub fn any_result(_: &mut Invocation) -> Reach<Option<Value>> {
    Ok(None)
}
