//! The functions of a kernel. Each is the operation that its description says.

mod objects;
mod operands;
mod tasks;

use sextant_channels::Reach;
use sextant_channels::value::IntRange;
use sextant_ir::{AlarmKind, Scalar};
use sextant_memory::kernel::scheduling;
use sextant_memory::preemption::nvic;
use sextant_memory::{Failure, Value};

use self::operands::Service;
use super::{control, heap};
use crate::kernels::description::Operation;
use crate::library::invocation::Invocation;

pub fn run(call: &mut Invocation) -> Reach<Option<Value>> {
    let runtime = call.runtime;
    let (kernel, spec) = runtime.kernels.find(call.machine.cx.program, call.function).expect("it is a kernel's");
    let (scalars, count) = spec.needs(call.call.arguments.len());
    if count > call.call.arguments.len()
        || scalars.iter().any(|&index| call.scalar_type(index).is_none_or(|ty| matches!(ty, Scalar::Float(_))))
    {
        let name = call.name;
        call.machine.alarm(AlarmKind::Unsupported, call.loc, Failure::Possible, |_| {
            format!("the arguments of `{name}` are not those that the description of {} gives it", kernel.name)
        });
        return control::write_through_arguments(call);
    }
    // Other tasks may write what they were read from.
    call.freeze_arguments();
    let mut service = Service { call, kernel, spec };
    service.check_context();
    service.run()
}

impl Service<'_, '_, '_> {
    fn check_context(&mut self) {
        let (tasks, name) = (self.call.machine.cx.tasks(), self.call.name);
        if !tasks.is_handler(tasks.current())
            || matches!(self.spec.op, Operation::None | Operation::Mask | Operation::Current | Operation::GetData)
        {
            return;
        }
        if !self.kernel.in_handlers.0.is_empty() && !self.kernel.in_handlers.matches(name) {
            self.complain(
                "is called in a handler, which the kernel does not allow".to_owned(),
                "call the form of it that is made for handlers",
            );
        } else if let Some((priorities, limit)) = nvic::above_kernel(self.call.machine) {
            let level = priorities.lo;
            self.complain(format!("is called in a handler whose priority may be {level:#x}, which the kernel's mask of {limit:#x} does not hold off"), "give the handler a priority number that is at least the mask, before it is enabled");
        }
    }

    fn run(&mut self) -> Reach<Option<Value>> {
        use Operation::*;
        let has_value = self.spec.value.is_some();
        match self.spec.op {
            CreateTask | CreateCallback => return self.create_task(),
            Start => return self.start(),
            Exit => self.exit()?,
            Join => return self.join(),
            Current => return self.current(),
            SetPriority => self.set_priority()?,
            Suspend => self.suspend()?,
            Create => return self.create(),
            Delete => self.call.assume(&format!("an object of {} is not used once it is deleted", self.kernel.name)),
            Take => return self.take(),
            Give => return self.give(),
            Receive => return self.receive(),
            WaitCondition => return self.wait_condition(),
            Block | Signal | ReadBytes | WriteBytes | None => return self.plain(),
            EnterCritical => scheduling::enter_critical(self.call.machine)?,
            LeaveCritical => scheduling::leave_critical(self.call.machine)?,
            Mask => return self.exchange(scheduling::exchange_mask),
            LockScheduler if has_value => return self.exchange(scheduling::exchange_scheduler_lock),
            LockScheduler => scheduling::lock_scheduler(self.call.machine)?,
            UnlockScheduler => scheduling::unlock_scheduler(self.call.machine)?,
            Allocate => return self.allocate(),
            Free => {
                let index = self.spec.object.unwrap_or_default();
                heap::free_argument(self.call, index)?;
            }
            GetData => return self.get_data(),
            SetData => self.set_data()?,
            Configure => return self.configure(),
            Unsupported => return control::unsupported(self.call),
        }
        self.write_outputs().map(|()| Option::None)
    }

    /// Sets a mask or a lock, and returns what it was.
    fn exchange(
        &mut self,
        exchange: fn(&mut sextant_memory::Machine, IntRange) -> Reach<IntRange>,
    ) -> Reach<Option<Value>> {
        let new = self.operand(&self.spec.value)?.map_or(IntRange::new(0, 1), |own| own.values);
        let old = exchange(self.call.machine, new)?;
        let shown = if self.spec.returns_new { new } else { old };
        Ok(self.call.returning(shown.lo, shown.hi))
    }

    /// A function that changes nothing of the scheduler, but may wait.
    fn plain(&mut self) -> Reach<Option<Value>> {
        self.object()?;
        let (message, size) = (self.spec.message.unwrap_or_default(), self.operand(&self.spec.size)?);
        let size = self.call.machine.some_int(size.map_or(IntRange::ZERO, |own| own.values));
        if self.spec.op == Operation::WriteBytes {
            self.call.input(message, size)?;
        }
        if self.spec.op == Operation::Block && self.spec.timeout.is_none() {
            self.check_wait();
            scheduling::block(self.call.machine)?;
        } else {
            self.wait()?;
        }
        self.write_outputs()?;
        match self.spec.op {
            Operation::ReadBytes => {
                let length = self.call.up_to(size)?;
                self.call.output(message, length).map(|()| Some(length.into()))
            }
            Operation::WriteBytes => self.call.up_to(size).map(|length| Some(length.into())),
            _ => Ok(None),
        }
    }
}
