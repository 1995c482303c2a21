//! The functions that create, end and reorder threads.

use sextant_channels::value::IntRange;
use sextant_channels::{MergeKind, Reach, Unreachable};
use sextant_ir::{AlarmKind, FuncId};
use sextant_memory::kernel::threads::{self, Creation};
use sextant_memory::kernel::{handles, messages, scheduling};
use sextant_memory::tasks::interference::Values;
use sextant_memory::tasks::locks::{Kind, Made};
use sextant_memory::tasks::threads::Thread;
use sextant_memory::{Base, BaseKind, Failure, Value};

use super::operands::Service;
use crate::kernels::description::Operation;
use crate::kernels::implicit;

impl Service<'_, '_, '_> {
    fn priority(&mut self) -> Reach<IntRange> {
        let (given, program) = (self.operand(&self.spec.priority)?, self.call.machine.cx.program);
        Ok(given.map_or(Thread::ANY_PRIORITY, |own| self.kernel.urgency(program, own.values)))
    }

    /// A callback may be null.
    fn functions(&mut self, is_callback: bool) -> Vec<Option<FuncId>> {
        let targets = self.call.machine.spread(&self.call.value(self.spec.function.unwrap_or_default()));
        let mut all = Vec::new();
        for target in targets {
            match self.call.machine.cx.bases[target.base].kind {
                BaseKind::Function(function) => all.push(Some(function)),
                _ if is_callback && target.base == Base::NONE && target.offsets.range == IntRange::ZERO => {
                    all.push(None)
                }
                _ => self.complain(
                    "may be given something that is no function".to_owned(),
                    "test the pointer to the function",
                ),
            }
        }
        all
    }

    pub fn create_task(&mut self) -> Reach<Option<Value>> {
        let (is_callback, priority) = (self.spec.op == Operation::CreateCallback, self.priority()?);
        let functions = self.functions(is_callback);
        self.wait()?;
        self.may_lack_room();
        let (before, mut outcomes) = (self.call.machine.memory.clone(), Vec::new());
        for function in functions {
            let created = self.create_one(function, priority, is_callback);
            let after = std::mem::replace(self.call.machine.memory, before.clone());
            outcomes.extend(created.ok().map(|result| (after, result)));
        }
        let (mut memory, mut result) = outcomes.pop().ok_or(Unreachable)?;
        for (other, own) in outcomes {
            memory = memory.merge(self.call.machine.cx, other, MergeKind::Join)?;
            result = result.zip(own).map(|(left, right)| self.call.machine.either(&left, &right));
        }
        *self.call.machine.memory = memory;
        Ok(result)
    }

    fn create_one(&mut self, function: Option<FuncId>, priority: IntRange, is_callback: bool) -> Reach<Option<Value>> {
        let (loc, blocks) = (self.call.loc, self.object()?);
        let creation =
            function.map(|function| Creation { function, priority, is_callback, is_serial: self.spec.serial, loc });
        let handle = match &creation {
            Some(creation) => threads::name(self.call.machine, creation),
            None => handles::create(self.call.machine, "timer", &Made::default(), loc)?,
        };
        handles::declare(self.call.machine, &blocks, &Made::as_kind(Kind::Thread(handle)));
        let mut arguments: Vec<Values> = self.spec.arguments.iter().map(|&index| self.word(index)).collect();
        if let (true, Some(object)) = (arguments.is_empty(), self.spec.object) {
            arguments.push(self.word(object));
        } else if arguments.is_empty() {
            let (own, ty) = (self.call.machine.start_of(handle), self.call.machine.cx.program.target.pointer());
            arguments.push(Values::of(self.call.machine, &own.into(), ty));
        }
        if let Some(data) = self.spec.data.map(|index| self.word(index)) {
            let owners =
                if blocks.is_empty() { vec![handles::of_base(self.call.machine, handle, Some(0))] } else { blocks };
            messages::set_data(self.call.machine, &owners, data)?;
        }
        // The handle is there before the thread can run.
        let result = self.hand_out(handle)?;
        creation.map_or(Ok(()), |creation| threads::create(self.call.machine, &creation, handle, &arguments))?;
        // A function that returns the address of its object is given one.
        Ok(if self.spec.may_fail == Some(false) && self.call.pointee_of(self.call.call.returns).is_some() {
            self.spec.object.map(|index| self.call.value(index)).or(result)
        } else {
            result
        })
    }

    pub fn start(&mut self) -> Reach<Option<Value>> {
        let (kernels, loc) = (&self.call.runtime.kernels, self.call.loc);
        implicit::create_hooks(self.call.machine, kernels, loc)?;
        threads::start_scheduler(self.call.machine, loc)?;
        self.call.assume(&format!("the scheduler of {} starts, and is never stopped", self.kernel.name));
        Err(Unreachable)
    }

    /// The threads that the object may be. A null one is the current.
    fn threads(&mut self) -> Reach<Vec<usize>> {
        let tasks = self.call.machine.cx.tasks();
        let own = tasks.thread(tasks.current()).map(|_| tasks.current());
        let Some(index) = self.spec.object else { return Ok(Vec::from_iter(own)) };
        let (other, may_be_null) = self.call.without_null(index);
        let mut all = Vec::from_iter(own.filter(|_| may_be_null));
        if other.is_some() {
            let whole = std::mem::replace(&mut self.call.values[index], other);
            let handles = self.handles(index);
            self.call.values[index] = whole;
            all.extend(threads::named(self.call.machine, &handles?).0);
        }
        Ok(all)
    }

    /// Whether the object may be another thread than the very one that calls.
    fn may_be_other(&mut self) -> bool {
        self.spec.object.is_some_and(|index| self.call.without_null(index).0.is_some())
    }

    pub fn exit(&mut self) -> Reach {
        let (threads, loc) = (self.threads()?, self.call.loc);
        if threads.contains(&self.call.machine.cx.tasks().current()) {
            let before = self.call.machine.memory.clone();
            let _ = threads::end(self.call.machine, loc);
            *self.call.machine.memory = before;
        }
        if !self.may_be_other() {
            return Err(Unreachable);
        }
        self.call.assume("a task that another ends holds no lock, and no other task uses its locals");
        threads::kill(self.call.machine, &threads);
        Ok(())
    }

    pub fn join(&mut self) -> Reach<Option<Value>> {
        let (handles, loc) = (self.object()?, self.call.loc);
        let (_, may_give_up) = self.patience()?;
        if may_give_up {
            scheduling::block(self.call.machine)?;
            self.also_fails();
        } else {
            self.may_fail(false);
        }
        self.call.assume("a task is joined at most once");
        threads::join(self.call.machine, &handles, (!may_give_up).then_some(loc))?;
        self.write_outputs().map(|()| self.success())
    }

    pub fn current(&mut self) -> Reach<Option<Value>> {
        let tasks = self.call.machine.cx.tasks();
        if tasks.is_handler(tasks.current()) && self.call.pointee_of(self.call.call.returns).is_some() {
            let name = self.call.name;
            self.call.machine.alarm(AlarmKind::Unsupported, self.call.loc, Failure::Possible, |_| {
                format!("`{name}` is not modelled in a handler")
            });
        }
        Ok(threads::current(self.call.machine).ok())
    }

    pub fn set_priority(&mut self) -> Reach {
        let (threads, priority) = (self.threads()?, self.priority()?);
        threads::set_priority(self.call.machine, &threads, priority);
        Ok(())
    }

    /// While a thread is suspended by another, any may run in its place.
    pub fn suspend(&mut self) -> Reach {
        let threads = self.threads()?;
        if self.may_be_other() {
            threads::set_priority(self.call.machine, &threads, IntRange::exact(Thread::ANY_PRIORITY.lo));
        } else {
            self.check_wait();
        }
        scheduling::block(self.call.machine)
    }
}
