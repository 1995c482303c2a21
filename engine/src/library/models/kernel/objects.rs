//! The functions on mutexes, semaphores, queues and memory.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Unreachable};
use sextant_ir::{AlarmKind, ExprKind, IntType, Scalar, Storage};
use sextant_memory::kernel::locks::{self, Patience, Request};
use sextant_memory::kernel::messages::Receipt;
use sextant_memory::kernel::{handles, messages, scheduling};
use sextant_memory::tasks::locks::{Handle, Kind, Made};
use sextant_memory::{Access, Failure, Fill, Location, Machine, Value, tense};

use super::operands::Service;
use crate::kernels::description::{ObjectKind, Operand};
use crate::library::models::heap;

/// A call on a pointer to more mutexes than this has one outcome for all.
const CHOICES: usize = 4;
/// An object of attributes has in its first byte whether a mutex is recursive.
const FLAG: (u64, Scalar) = (0, Scalar::Int(IntType::BYTE));

impl Service<'_, '_, '_> {
    fn values(&mut self, operand: &Option<Operand>) -> Reach<Option<IntRange>> {
        Ok(self.operand(operand)?.map(|own| own.values))
    }

    fn mutex_kinds(&mut self) -> Reach<Made> {
        let mut recursive = match self.spec.recursive {
            Some(_) => self.values(&self.spec.recursive)?.unwrap_or(IntRange::new(0, 1)),
            None => IntRange::ZERO,
        };
        if let Some(index) = self.spec.attributes {
            self.call.unless_null(index, |call| {
                let flag = call.load(index, FLAG)?;
                recursive = call.range(flag.term);
                Ok(())
            })?;
            recursive = if self.call.without_null(index).1 { recursive.join(IntRange::ZERO) } else { recursive };
        }
        let kinds = [
            recursive.contains(0).then_some(Kind::Mutex),
            (recursive != IntRange::ZERO).then_some(Kind::RecursiveMutex),
        ];
        Ok(Made { kinds: kinds.into_iter().flatten().collect(), ..Made::default() })
    }

    fn semaphore_kind(&mut self) -> Reach<Kind> {
        let is_one = |own: Option<IntRange>| own.is_some_and(|own| IntRange::new(0, 1).includes(own));
        Ok(match (is_one(self.values(&self.spec.limit)?), is_one(self.values(&self.spec.initial)?)) {
            (true, _) => Kind::BinarySemaphore,
            (_, true) => Kind::SingleToken,
            _ => Kind::Semaphore,
        })
    }

    /// What the description says that the object is.
    fn described(&mut self) -> Reach<Made> {
        Ok(match self.spec.kind {
            Some(ObjectKind::Mutex) => self.mutex_kinds()?,
            Some(ObjectKind::RecursiveMutex) => Made::as_kind(Kind::RecursiveMutex),
            Some(ObjectKind::Semaphore) => Made::as_kind(self.semaphore_kind()?),
            // One whose messages are empty is a semaphore.
            Some(ObjectKind::Queue) | None => {
                let sizes = self.values(&self.spec.size)?.unwrap_or(IntRange::NON_NEGATIVE);
                let semaphore = sizes.contains(0).then(|| self.semaphore_kind()).transpose()?;
                let kinds = semaphore.into_iter().chain((sizes.hi > 0).then_some(Kind::Queue)).collect();
                Made { kinds, sizes: sizes.meet(IntRange::POSITIVE) }
            }
        })
    }

    pub fn create(&mut self) -> Reach<Option<Value>> {
        let (made, objects) = (self.described()?, self.object()?);
        self.may_lack_room();
        if self.spec.object.is_some() {
            handles::declare(self.call.machine, &objects, &made);
            return Ok(self.success());
        }
        let what = match made.kinds.first() {
            Some(Kind::Mutex | Kind::RecursiveMutex) => "mutex",
            Some(Kind::Queue) => "queue",
            _ => "semaphore",
        };
        let base = handles::create(self.call.machine, what, &made, self.call.loc)?;
        self.hand_out(base)
    }

    /// What the objects were made as. One that no call has made is what the function takes it for.
    fn made(&mut self, objects: &[Handle]) -> Reach<Made> {
        let mut made = handles::made(self.call.machine, objects);
        let is_unknown = |own: &Handle| {
            own.is_vague() && !self.call.machine.cx.bases[own.base].is_weak
                || handles::made(self.call.machine, &[*own]).kinds.is_empty()
        };
        if objects.iter().any(is_unknown) {
            let described = self.described()?;
            made.kinds.extend(described.kinds);
            made.sizes = made.sizes.join(described.sizes);
        } else if self.spec.kind == Some(ObjectKind::RecursiveMutex) && made.kinds.remove(&Kind::Mutex) {
            made.kinds.insert(Kind::RecursiveMutex);
        }
        Ok(made)
    }

    /// Lets the call return in the current state, beside any other.
    fn add_outcome(&mut self, result: Reach<Option<Value>>) {
        if result.and_then(|result| self.call.finish(result)).is_ok() {
            self.call.outcome.returns.push(self.call.machine.memory.clone());
        }
    }

    /// The argument, if it is a local that points to one of a few mutexes, so that a run can remember which.
    fn choice_of_mutex(&mut self, objects: &[Handle]) -> Option<Value> {
        let ExprKind::Load(place) = &self.call.expr(self.spec.object?)?.kind else { return None };
        let (variable, m) = (place.as_variable()?, &*self.call.machine);
        let (cx, base) = (&*m.cx, m.cx.bases.of_variable(variable));
        let Storage::Local(function) = cx.program[variable].storage else { return None };
        // What a parameter learns may not reach the caller, which gives the mutex back.
        let is_own = !cx.program[variable].is_synthetic
            && !cx.program[variable].is_volatile
            && !cx.is_shared(base)
            && !cx.program[function].body.as_ref()?.parameters.contains(&variable);
        let is_few = (2..=CHOICES).contains(&objects.len()) && objects.iter().all(|&own| handles::is_one(m, own));
        let is_mutex =
            self.made(objects).ok()?.kinds.iter().all(|own| matches!(own, Kind::Mutex | Kind::RecursiveMutex));
        let are_apart = objects.windows(2).all(|pair| pair[0].base != pair[1].base);
        let ty = place.scalar.filter(|_| is_own && is_few && is_mutex && are_apart)?;
        Location::start(base).read(self.call.machine, ty).ok()?.value
    }

    /// Makes an outcome for each mutex that a local may point to, if `is_wanted`, or else one for all.
    fn for_each_mutex(
        &mut self,
        is_wanted: fn(&mut Machine) -> bool,
        run: fn(&mut Self, &[Handle]) -> Reach<Option<Value>>,
    ) -> Reach<Option<Value>> {
        let objects = self.object()?;
        let Some(pointer) = self.choice_of_mutex(&objects).filter(|_| is_wanted(self.call.machine)) else {
            return run(self, &objects);
        };
        let (before, targets) = (self.call.machine.memory.clone(), self.call.machine.spread(&pointer));
        let mut chosen =
            objects.iter().filter_map(|own| Some((*own, *targets.iter().find(|target| target.base == own.base)?)));
        let (last, target) = chosen.next_back().ok_or(Unreachable)?;
        for (object, target) in chosen {
            let result = pointer.keep_targets(self.call.machine, &[target]).and_then(|()| run(self, &[object]));
            self.add_outcome(result);
            *self.call.machine.memory = before.clone();
        }
        pointer.keep_targets(self.call.machine, &[target])?;
        run(self, &[last])
    }

    pub fn take(&mut self) -> Reach<Option<Value>> {
        self.for_each_mutex(|_| true, Self::take_one_of)
    }

    fn take_one_of(&mut self, handles: &[Handle]) -> Reach<Option<Value>> {
        let (patience, may_give_up) = self.patience()?;
        let made = self.made(handles)?;
        let request = Request { handles, made: &made, is_shared: self.spec.shared, loc: self.call.loc };
        request.wait(self.call.machine, patience)?;
        if may_give_up {
            self.also_fails()
        } else {
            self.may_fail(false)
        }
        request.take(self.call.machine)?;
        self.write_outputs().map(|()| self.success())
    }

    fn release(&mut self, request: &Request) -> Reach {
        // One that counts its owner's holds refuses any other.
        if let Some(failure) = request.give(self.call.machine)?.filter(|_| request.made.may_be(&[Kind::Mutex])) {
            self.complain(
                format!("gives a mutex that the task {}", tense(failure, "may not hold", "does not hold")),
                "give it only where taking it has succeeded",
            );
        }
        if request.handles.len() > 1 || request.handles.iter().any(|own| own.is_vague()) {
            self.call.assume("a mutex that is given through a pointer to one of several is one that the task holds");
        }
        Ok(())
    }

    pub fn give(&mut self) -> Reach<Option<Value>> {
        self.for_each_mutex(locks::are_all_known, Self::give_one_of)
    }

    fn give_one_of(&mut self, handles: &[Handle]) -> Reach<Option<Value>> {
        let made = self.made(handles)?;
        let is_mutex = made.kinds.iter().all(|kind| matches!(kind, Kind::Mutex | Kind::RecursiveMutex));
        if self.spec.message.is_some() && made.may_be(&[Kind::Queue]) {
            let (message, bytes) = (self.spec.message.unwrap_or_default(), self.message_size(&made));
            let length = self.call.machine.int(bytes.into());
            let may_give_up = self.wait()?;
            if may_give_up {
                self.also_fails()
            } else {
                self.may_fail(false)
            }
            let from = self.call.access(message, length, Access::Read)?;
            messages::send(self.call.machine, handles, &from, bytes)?;
        }
        if made.kinds.iter().any(|kind| *kind != Kind::Queue) {
            self.release(&Request { handles, made: &made, is_shared: false, loc: self.call.loc })?;
            // A semaphore refuses a token only when it is full, and then no task holds it.
            if !is_mutex && self.call.call.result.is_some() {
                self.also_fails();
            }
        }
        self.write_outputs().map(|()| self.success())
    }

    /// In bytes. Where it is not known there is an alarm, and it is the least.
    fn message_size(&mut self, made: &Made) -> u64 {
        made.sizes.as_exact().and_then(|own| u64::try_from(own).ok()).unwrap_or_else(|| {
            let name = self.call.name;
            self.call.machine.alarm(AlarmKind::Unsupported, self.call.loc, Failure::Possible, |_| {
                format!("the size of the messages in the queue of `{name}` is not known")
            });
            made.sizes.lo.clamp(1, 1 << 16) as u64
        })
    }

    pub fn receive(&mut self) -> Reach<Option<Value>> {
        let handles = self.object()?;
        let made = self.made(&handles)?;
        if !made.may_be(&[Kind::Queue]) {
            return self.take();
        }
        if self.wait()? {
            self.also_fails()
        } else {
            self.may_fail(false)
        }
        let (message, bytes) = (self.spec.message.unwrap_or_default(), self.message_size(&made));
        if !messages::may_hold_any(self.call.machine, &handles) {
            return Err(Unreachable);
        }
        let length = self.call.machine.int(bytes.into());
        let to = self.call.access(message, length, Access::Write)?;
        let receipt = Receipt { to: &to, bytes, removes: self.spec.removes, loc: self.call.loc };
        for arrived in messages::receive(self.call.machine, &handles, &receipt)? {
            *self.call.machine.memory = arrived;
            let result = self.write_outputs().map(|()| self.success());
            self.add_outcome(result);
        }
        Err(Unreachable)
    }

    /// It may also wake for no reason, so nothing is known of the condition.
    pub fn wait_condition(&mut self) -> Reach<Option<Value>> {
        self.object()?;
        let handles = self.handles(self.spec.mutex.unwrap_or_default())?;
        let (made, (_, may_give_up)) = (self.made(&handles)?, self.patience()?);
        let request = Request { handles: &handles, made: &made, is_shared: false, loc: self.call.loc };
        self.release(&request)?;
        scheduling::block(self.call.machine)?;
        request.wait(self.call.machine, Patience::Endless)?;
        request.take(self.call.machine)?;
        if may_give_up && self.call.call.result.is_some() {
            self.also_fails();
        }
        Ok(self.success())
    }

    pub fn allocate(&mut self) -> Reach<Option<Value>> {
        let size = match self.spec.size {
            Some(Operand::Argument(index)) if self.call.scalar_type(index).is_some() => self.call.size(index),
            _ => {
                let sizes = self.values(&self.spec.size)?.unwrap_or(IntRange::NON_NEGATIVE);
                self.call.machine.some_int(sizes)
            }
        };
        self.wait()?;
        let possible = Facts::within(IntRange::new(0, self.call.machine.cx.program.target.size().max() / 2));
        match self.spec.handle {
            None => heap::may_fail(self.call, size)?,
            Some(_) => self.may_fail(true),
        }
        self.call.machine.guard(size, &possible)?;
        let base = heap::new_block(self.call, size, Fill::Unwritten, false)?;
        self.hand_out(base)
    }

    pub fn get_data(&mut self) -> Reach<Option<Value>> {
        let objects = self.object()?;
        let null = self.call.null();
        Ok((!objects.contains(&Handle::UNKNOWN)).then(|| messages::data(self.call.machine, &objects)).map(|data| {
            match data {
                Some(data) if self.spec.may_fail != Some(true) => data,
                data => data.map_or(null.clone(), |data| self.call.machine.either(&data, &null)),
            }
        }))
    }

    pub fn set_data(&mut self) -> Reach {
        let (objects, data) = (self.object()?, self.word(self.spec.data.unwrap_or_default()));
        messages::set_data(self.call.machine, &objects, data)
    }

    pub fn configure(&mut self) -> Reach<Option<Value>> {
        let (given, program) = (self.values(&self.spec.value)?, self.call.machine.cx.program);
        let flags = match (given, self.spec.equals.as_ref().map(|own| own.value(program))) {
            (Some(given), None) => {
                given.meet(IntRange::new(0, 1)).join(IntRange::exact((given != IntRange::ZERO).into()))
            }
            (Some(given), Some(Some(wanted))) if !given.contains(wanted) => IntRange::ZERO,
            (Some(given), Some(Some(_))) if given.as_exact().is_some() => IntRange::ONE,
            _ => IntRange::new(0, 1),
        };
        let flag = self.call.machine.some_int(flags);
        self.call.store(self.spec.object.unwrap_or_default(), FLAG, flag.into()).map(|()| self.success())
    }
}
