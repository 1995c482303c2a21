//! One call of a kernel's function: its operands as the description names them, and its results.

use sextant_channels::Reach;
use sextant_channels::value::IntRange;
use sextant_ir::{AlarmKind, BinaryOp, IntType, Scalar, TypeId};
use sextant_memory::evaluation::expressions;
use sextant_memory::kernel::locks::Patience;
use sextant_memory::kernel::{handles, scheduling};
use sextant_memory::tasks::interference::Values;
use sextant_memory::tasks::locks::Handle;
use sextant_memory::{Access, Base, Failure, Location, Value};

use crate::kernels::description::{Derived, Description, Function, Operand};
use crate::library::invocation::Invocation;

pub struct Service<'s, 'a, 'p> {
    pub call: &'s mut Invocation<'a, 'p>,
    pub kernel: &'a Description,
    pub spec: &'a Function,
}

#[derive(Clone, Copy)]
pub struct Number {
    pub values: IntRange,
    pub ty: IntType,
}

const ANY: IntType = IntType::signed(64);

impl Service<'_, '_, '_> {
    /// Every run goes on.
    pub fn complain(&mut self, fault: String, help: &str) {
        self.call.machine.reads.clear();
        let name = self.call.name;
        self.call
            .machine
            .alarm(AlarmKind::InvalidCall, self.call.loc, Failure::Possible, |_| format!("`{name}` {fault}"));
        self.call.machine.cx.findings.advise(AlarmKind::InvalidCall, self.call.loc, || help.to_owned());
    }

    fn number(&mut self, value: &Value, ty: Scalar) -> Number {
        let term = value.as_number(self.call.machine, ty);
        ty.as_int()
            .map_or(Number { values: IntRange::of(ANY), ty: ANY }, |ty| Number { values: self.call.range(term), ty })
    }

    /// `None` if the description names none, or if nothing is known of it.
    pub fn operand(&mut self, operand: &Option<Operand>) -> Reach<Option<Number>> {
        let plain = |index| Derived { argument: Some(index), ..Derived::default() };
        let Derived { argument, member, value, bits, times } = match operand {
            None => return Ok(None),
            Some(Operand::Argument(index)) => plain(*index),
            Some(Operand::Derived(derived)) => derived.clone(),
        };
        let default = value.map(|own| own.value(self.call.machine.cx.program).map(IntRange::exact));
        let number = match (argument, member) {
            (None, _) => Some(Number { values: IntRange::ZERO, ty: ANY }),
            (Some(index), Some(member)) => self.member(index, &member)?,
            (Some(index), None) => self.call.scalar_type(index).map(|ty| self.number(&self.call.value(index), ty)),
        };
        let Some(Number { mut values, ty }) = number else { return Ok(None) };
        if let Some(default) = default.filter(|_| values.contains(0)) {
            let Some(default) = default else { return Ok(None) };
            values = if values == IntRange::ZERO { default } else { values.join(default) };
        }
        for (op, right) in [(BinaryOp::And, bits), (BinaryOp::Mul, times)] {
            values = right.map_or(values, |right| values.binary(op, IntRange::exact(right.into())));
        }
        Ok(Some(Number { values, ty }))
    }

    /// A member of the struct that an argument is or points to. It is 0 for a null pointer.
    fn member(&mut self, index: usize, name: &str) -> Reach<Option<Number>> {
        let argument = &self.call.call.arguments[index];
        let find = |call: &Invocation, record: Option<TypeId>| {
            call.member(record?, name).filter(|own| own.1.as_int().is_some())
        };
        if let sextant_ir::Operand::Aggregate(place) = &argument.value {
            let Some((at, ty)) = find(self.call, Some(place.ty)) else { return Ok(None) };
            let whole = expressions::locate(
                self.call.machine,
                place,
                self.call.machine.cx.program[place.ty].size * 8,
                Access::Read,
            )?;
            let Some((base, start)) = whole.as_exact().filter(|_| !whole.is_volatile) else { return Ok(None) };
            let value = Location::at(base, start + at * 8).read(self.call.machine, ty)?.value;
            return Ok(value.map(|value| self.number(&value, ty)));
        }
        let (pointer, may_be_null) = self.call.without_null(index);
        let Some(pointer) = pointer else { return Ok(Some(Number { values: IntRange::ZERO, ty: ANY })) };
        let Some(at) = find(self.call, self.call.pointee(index)) else { return Ok(None) };
        let whole = self.call.values[index].replace(pointer);
        let value = self.call.load(index, at);
        self.call.values[index] = whole;
        let number = self.number(&value?, at.1);
        Ok(Some(Number {
            values: if may_be_null { number.values.join(IntRange::ZERO) } else { number.values },
            ..number
        }))
    }

    /// The objects that an argument may be, once it is checked to be one.
    pub fn handles(&mut self, index: usize) -> Reach<Vec<Handle>> {
        if !matches!(self.call.scalar_type(index), Some(Scalar::Pointer { .. })) {
            let targets = self.call.machine.spread(&self.call.value(index));
            let handle = |base: Base| {
                if base > Base::DANGLING { handles::of_base(self.call.machine, base, Some(0)) } else { Handle::UNKNOWN }
            };
            return Ok(targets.iter().map(|target| handle(target.base)).collect());
        }
        let one = self.call.machine.int(1);
        let location = self.call.access(index, one, Access::Read)?;
        Ok(handles::at(self.call.machine, &location))
    }

    pub fn object(&mut self) -> Reach<Vec<Handle>> {
        self.spec.object.map_or(Ok(Vec::new()), |index| self.handles(index))
    }

    /// An argument as a word that another task gets.
    pub fn word(&mut self, index: usize) -> Values {
        let (ty, mut value) = (self.call.machine.cx.program.target.pointer(), self.call.value(index));
        if value.targets.is_none() {
            value = self.call.machine.wrap(value.term, IntType::unsigned(ty.bits())).into();
        }
        Values::of(self.call.machine, &value.into(), ty)
    }

    /// How long it may wait, and whether it may give up. The greatest time of its type, or -1, is no time-out.
    pub fn patience(&mut self) -> Reach<(Patience, bool)> {
        if self.spec.timeout.is_none() {
            return Ok((Patience::None, true));
        }
        let Number { values, ty } =
            self.operand(&self.spec.timeout)?.unwrap_or(Number { values: IntRange::of(ANY), ty: ANY });
        let forever = ty.wrap(-1);
        if values != IntRange::ZERO {
            self.check_wait();
        }
        Ok(match values {
            IntRange::ZERO => (Patience::None, true),
            _ if values.contains(forever) => (Patience::Endless, values.as_exact().is_none()),
            _ => (Patience::Some, true),
        })
    }

    pub fn check_wait(&mut self) {
        if let Some((reason, is_sure)) = scheduling::obstacle(self.call.machine) {
            self.complain(
                format!("may block{} {reason}", if is_sure { "" } else { ", perhaps" }),
                "give it a time-out of zero, or call it from a task that has masked nothing",
            );
        }
    }

    /// Waits as long as the call says, and tells whether it may give up.
    pub fn wait(&mut self) -> Reach<bool> {
        let (patience, may_give_up) = self.patience()?;
        if patience != Patience::None {
            scheduling::block(self.call.machine)?;
        }
        Ok(may_give_up)
    }

    pub fn write_outputs(&mut self) -> Reach {
        self.spec
            .outputs(self.call.call.arguments.len())
            .try_for_each(|index| self.call.unless_null(index, |call| call.write_pointee(index)))
    }

    pub fn success(&mut self) -> Option<Value> {
        self.call.returning(self.kernel.success.into(), self.kernel.success.into())
    }

    /// Adds the outcome in which it fails, having done nothing more.
    pub fn also_fails(&mut self) {
        let [lo, hi] = self.spec.failure.unwrap_or(self.kernel.failure);
        self.call.also_fails_with(lo.into(), hi.into());
    }

    /// The same for a failure that nothing foretells, which counts only if the program looks at the status.
    pub fn may_fail(&mut self, by_default: bool) {
        match (self.spec.may_fail.unwrap_or(by_default), self.call.call.result.is_some()) {
            (false, _) => {}
            (true, true) => self.also_fails(),
            (true, false) => {
                self.call.assume(&format!(
                    "a call of {} whose status is ignored fails only by a time-out",
                    self.kernel.name
                ));
            }
        }
    }

    fn returns_handle(&self) -> bool {
        self.spec.object.is_none()
            && self.spec.handle.is_none()
            && self.call.pointee_of(self.call.call.returns).is_some()
    }

    /// Adds the outcome in which the kernel has no room for a new object.
    pub fn may_lack_room(&mut self) {
        match self.returns_handle() {
            false => self.may_fail(true),
            true if self.spec.may_fail == Some(false) || self.call.call.result.is_none() => {}
            true if self.call.runtime.malloc_may_fail => self.call.also_fails_with(0, 0),
            true => self.call.assume("an allocation of a possible size never fails (`environment.malloc-may-fail`)"),
        }
    }

    /// Stores a new handle where the call wants it, and gives its result.
    pub fn hand_out(&mut self, base: Base) -> Reach<Option<Value>> {
        let handle = self.call.machine.start_of(base);
        let Some(index) = self.spec.handle else {
            return Ok(if self.returns_handle() { Some(handle) } else { self.success() });
        };
        let (program, pointee) = (self.call.machine.cx.program, self.call.pointee(index));
        let ty = pointee.and_then(|ty| program.scalar(ty)).unwrap_or(program.target.pointer());
        self.call.unless_null(index, |call| {
            let is_wide = !matches!(ty, Scalar::Float(_)) && ty.bits() == program.target.pointer_bits;
            let value = if is_wide { call.machine.start_of(base) } else { call.machine.unknown(ty) };
            call.store(index, (0, ty), value)
        })?;
        Ok(self.success())
    }
}
