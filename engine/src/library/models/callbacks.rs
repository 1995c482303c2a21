//! The functions that call the program back. What they need between two calls is kept in objects of the library, and
//! the iterator makes the calls. A signal handler is analyzed as an interrupt handler is.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, Reach, Term, Unreachable};
use sextant_ir::{AlarmKind, BinaryOp, FuncId, IntType, Loc, Scalar};
use sextant_memory::allocation::outside;
use sextant_memory::{
    Access, Base, BaseKind, Failure, Fill, Location, Machine, Outside, Subject, Target, Targets, Value, any, tense,
};

use crate::library::invocation::{Callback, Invocation, Model, any_result, model};

/// The standard promises room for 32 exit functions, and this many are followed.
const PROMISED: i128 = 32;
const FOLLOWED: i128 = 1024;
const COUNT: Scalar = Scalar::Int(IntType::unsigned(16));

/// What is kept of the arguments of `qsort` or `bsearch`.
#[derive(Clone, Copy)]
enum Kept {
    Function,
    Key,
    First,
    Last,
    Size,
}

pub fn find(name: &str) -> Option<Model> {
    match name {
        "qsort" => model("piip", |call| begin(call, Callback::Sort)),
        "bsearch" => model("ppiip", |call| begin(call, Callback::Search)),
        "atexit" | "at_quick_exit" => model("p", register),
        "quick_exit" => model("", |call| {
            call.outcome.callbacks = Some((Callback::Exit { is_quick: true }, call.machine.memory.clone()));
            Err(Unreachable)
        }),
        "signal" => model("ip", install),
        "raise" => model("i", any_result),
        _ => None,
    }
}

/// Each depth of the call stack has its own, since a comparison may sort too.
fn frame(machine: &mut Machine) -> Base {
    let name = format!("the arguments of the library's call at depth {}", machine.cx.findings.callers.len());
    Outside::new(&name, Some(40), Fill::UNKNOWN).base(machine.cx)
}

fn kept(machine: &mut Machine, what: Kept) -> Reach<Value> {
    let location = Location::at(frame(machine), what as u64 * 64);
    location.read(machine, machine.cx.program.target.pointer())?.value.ok_or(Unreachable)
}

/// The functions that a pointer may call with `arity` pointers, with an alarm if it may point to something else.
fn callees(machine: &mut Machine, pointer: &Value, arity: usize, loc: Loc) -> Reach<Vec<FuncId>> {
    let (program, targets) = (machine.cx.program, machine.spread(pointer));
    let suits = |function: FuncId| {
        let signature = program.signature(function);
        let is_pointer = |&ty| program.scalar(ty) == Some(program.target.pointer());
        let gives_int = program
            .scalar(signature.result)
            .and_then(Scalar::as_int)
            .is_some_and(|ty| ty.bits == program.target.int_bits);
        program[function].body.is_none()
            || signature.parameters.len() == arity
                && signature.parameters.iter().all(is_pointer)
                && (arity == 0 || gives_int)
    };
    let function = |target: &Target| match machine.cx.bases[target.base].kind {
        BaseKind::Function(function) if target.offsets.range == IntRange::ZERO && suits(function) => Some(function),
        _ => None,
    };
    let functions: Vec<_> = targets.iter().filter_map(function).collect();
    if functions.len() < targets.len() {
        let is_unknown = targets.iter().any(|target| target.offsets.range.as_exact().is_none());
        let failure = Failure::certain_if(functions.is_empty() && !is_unknown);
        machine.alarm(AlarmKind::InvalidCall, loc, failure, |_| {
            format!("the callback {} no function of the type that the library calls", tense(failure, "may be", "is"))
        });
    }
    if functions.is_empty() { Err(Unreachable) } else { Ok(functions) }
}

fn begin(call: &mut Invocation, callback: Callback) -> Reach<Option<Value>> {
    let (array, is_sort) = (usize::from(callback == Callback::Search), callback == Callback::Sort);
    let (count, size, function) = (call.size(array + 1), call.size(array + 2), call.value(array + 3));
    callees(call.machine, &function, 2, call.loc)?;
    let length = call.machine.math(BinaryOp::Mul, count, size);
    call.access(array, length, if is_sort { Access::Write } else { Access::Read })?;
    let enough = IntRange::at_least(if is_sort { 2 } else { 1 });
    let few = Facts::within(IntRange::new(0, enough.lo - 1));
    call.also(|call| {
        let is_possible = !call.machine.sharp(count).meet(&few).is_empty();
        is_possible
            .then_some(())
            .ok_or(Unreachable)
            .and_then(|()| call.machine.assume(count, &few))
            .map(|()| call.null())
    });
    call.range(count).meet(enough).is_empty().then_some(Unreachable).map_or(Ok(()), Err)?;
    call.machine.guard(count, &Facts::within(enough))?;
    let others = call.machine.math_with(BinaryOp::Sub, count, 1);
    let shift = call.machine.math(BinaryOp::Mul, others, size);
    let (first, frame) = (call.value(array), frame(call.machine));
    let last = first.offset(call.machine, shift);
    let all = [
        (Kept::Function, function),
        (Kept::Key, call.value(0)),
        (Kept::First, first),
        (Kept::Last, last),
        (Kept::Size, size.into()),
    ];
    for (what, value) in all {
        Location::at(frame, what as u64 * 64).write(call.machine, call.machine.cx.program.target.pointer(), value)?;
    }
    call.outcome.callbacks = Some((callback, call.machine.memory.clone()));
    Err(Unreachable)
}

/// Any element of the array.
fn element(machine: &mut Machine) -> Reach<Value> {
    let (first, last, size) = (kept(machine, Kept::First)?, kept(machine, Kept::Last)?, kept(machine, Kept::Size)?);
    let count = machine.some_int(IntRange::new(0, machine.cx.program.target.size().max()));
    let shift = machine.math(BinaryOp::Mul, count, size.term);
    let (ends, ty) = (machine.spread(&last), machine.cx.program.target.pointer());
    let mut targets = machine.spread(&first);
    for target in &mut targets {
        let end =
            ends.iter().find(|end| end.base == target.base).map_or(target.offsets.range.hi, |end| end.offsets.range.hi);
        let congruence = target.offsets.congruence.binary(BinaryOp::Add, machine.facts(shift).ints().congruence);
        target.offsets = IntFacts { range: IntRange::new(target.offsets.range.lo, end), congruence }.reduced();
    }
    let offsets = Facts::Int(targets.iter().fold(IntFacts::EMPTY, |all, target| all.join(&target.offsets)));
    if first.targets.as_ref().and_then(Targets::as_single).is_none() {
        return Ok(Value::new(machine.constant(offsets, ty), Targets::new(targets)));
    }
    let term = outside::between(machine, first.term, last.term)?;
    machine.guard(term, &offsets)?;
    Ok(Value::new(term, first.targets))
}

/// The stack of the functions that have been registered, and its height.
fn exit_functions(machine: &mut Machine, is_quick: bool) -> Reach<(Base, Location, Term)> {
    let name = if is_quick { "the quick exit functions" } else { "the exit functions" };
    let size = FOLLOWED as u64 * u64::from(machine.cx.program.target.pointer_bits / 8);
    let table = Outside::new(name, Some(size), Fill::Zero).base(machine.cx);
    let height = Location::start(Outside::new(&format!("the number of {name}"), Some(2), Fill::Zero).base(machine.cx));
    let count = height.read(machine, COUNT)?.value.ok_or(Unreachable)?.term;
    Ok((table, height, count))
}

fn exit_function(machine: &mut Machine, table: Base, ranks: IntRange, access: Access, loc: Loc) -> Reach<Location> {
    let size = machine.int((machine.cx.program.target.pointer_bits / 8).into());
    let (rank, start) = (machine.some_int(ranks), machine.start_of(table));
    let shift = machine.math(BinaryOp::Mul, rank, size);
    let pointer = start.offset(machine, shift);
    pointer.access(machine, size, access, Subject::Named("an exit function"), loc)
}

fn register(call: &mut Invocation) -> Reach<Option<Value>> {
    let function = call.value(0);
    callees(call.machine, &function, 0, call.loc)?;
    let (table, height, count) = exit_functions(call.machine, call.name != "atexit")?;
    let counts = call.range(count);
    if counts.hi >= PROMISED {
        call.assume(&format!("at most {FOLLOWED} exit functions are registered"));
        call.also_fails_with(-1, -1);
    }
    let ranks =
        Some(counts.meet(IntRange::new(0, FOLLOWED - 1))).filter(|ranks| !ranks.is_empty()).ok_or(Unreachable)?;
    let slot = exit_function(call.machine, table, ranks, Access::Write, call.loc)?;
    slot.write(call.machine, call.machine.cx.program.target.pointer(), function)?;
    let count = call.machine.some_int(ranks + IntRange::ONE);
    height.write(call.machine, COUNT, count.into())?;
    Ok(call.some_int(0, 0))
}

impl Callback {
    /// Keeps the runs in which the calls may be over.
    pub fn stop(self, machine: &mut Machine) -> Reach {
        match self {
            Callback::Exit { is_quick } => {
                let (.., count) = exit_functions(machine, is_quick)?;
                machine.facts(count).range().contains(0).then_some(()).ok_or(Unreachable)
            }
            _ => Ok(()),
        }
    }

    /// Does what comes before a call, and gives the functions that it may be of.
    pub fn next(self, machine: &mut Machine, loc: Loc) -> Reach<Vec<FuncId>> {
        let Callback::Exit { is_quick } = self else {
            self.shuffle(machine, loc)?;
            let function = kept(machine, Kept::Function)?;
            return machine.quietly(|machine| callees(machine, &function, 2, loc));
        };
        let (table, height, count) = exit_functions(machine, is_quick)?;
        let ranks =
            machine.sharp(count).meet(&Facts::within(IntRange::new(1, FOLLOWED))).reduced().range() - IntRange::ONE;
        let slot = exit_function(
            machine,
            table,
            Some(ranks).filter(|ranks| !ranks.is_empty()).ok_or(Unreachable)?,
            Access::Read,
            loc,
        )?;
        let function = slot.read(machine, machine.cx.program.target.pointer())?.value.ok_or(Unreachable)?;
        let count = machine.some_int(ranks);
        height.write(machine, COUNT, count.into())?;
        machine.quietly(|machine| callees(machine, &function, 0, loc))
    }

    /// Lets each element of an array that is being sorted get the value of any.
    fn shuffle(self, machine: &mut Machine, loc: Loc) -> Reach {
        if self != Callback::Sort {
            return Ok(());
        }
        let (pointer, size) = (element(machine)?, kept(machine, Kept::Size)?.term);
        let (subject, size) = (Subject::Named("an element"), machine.freeze(&size.into()).term);
        let some = machine.quietly(|machine| pointer.access(machine, size, Access::Write, subject, loc))?;
        some.permute(machine, size).map(|()| outside::forget_between(machine))
    }

    pub fn argument(self, machine: &mut Machine, index: usize) -> Reach<Value> {
        if (self, index) == (Callback::Search, 0) { kept(machine, Kept::Key) } else { element(machine) }
    }

    /// The result of the library's function.
    pub(in crate::library) fn end(self, call: &mut Invocation) -> Reach<Option<Value>> {
        match self {
            Callback::Sort => self.shuffle(call.machine, call.loc).map(|()| None),
            Callback::Search => {
                call.also_fails_with(0, 0);
                element(call.machine).map(Some)
            }
            Callback::Exit { .. } => Err(Unreachable),
        }
    }

    pub(in crate::library) fn release(machine: &mut Machine) {
        let frame = frame(machine);
        outside::forget_between(machine);
        machine.memory.discard(machine.cx, frame);
    }
}

/// It returns an earlier handler, or one of the numbers that stand for none.
fn install(call: &mut Invocation) -> Reach<Option<Value>> {
    let (program, loc, handlers) = (call.machine.cx.program, call.loc, &call.runtime.handlers);
    let is_followed = |function: FuncId| handlers.contains(&function);
    for target in call.machine.spread(&call.value(1)) {
        match call.machine.cx.bases[target.base].kind {
            BaseKind::Function(function) if is_followed(function) => {
                call.assume("a signal handler is not interrupted by itself");
            }
            BaseKind::Function(function) => {
                let name = &program[function].name;
                call.machine.alarm(AlarmKind::Unsupported, loc, Failure::Possible, |_| {
                    format!("the signal handler `{name}` is not analyzed")
                });
                call.machine.cx.findings.advise(AlarmKind::Unsupported, loc, || {
                    format!("list `{name}` in `environment.interrupts`, as a handler that is not `maskable`")
                });
            }
            _ if target.base == Base::NONE => {}
            _ => call.violation(Failure::Possible, || "may be given a handler that is no function".to_owned())?,
        }
    }
    let numbers = any(program.target.pointer());
    let functions = (0..program.functions.len() as u32).map(FuncId).filter(|&id| is_followed(id));
    let functions = functions.map(|id| Target::new(call.machine.cx.bases.of_function(id), IntFacts::exact(0)));
    let targets = Targets::new(functions.chain([Target::new(Base::NONE, *numbers.ints())]));
    Ok(Some(Value::new(call.machine.constant(numbers, program.target.pointer()), targets)))
}
