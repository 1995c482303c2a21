//! Calls: the function that is reached, its frame, its arguments and its result.

use sextant_ir::{AlarmKind, Body, Call, Callee, FuncId, IntType, Loc, Operand, Place, Program, Scalar, TypeId};

use super::access::{self, Access, Request};
use super::expressions::evaluate;
use super::memory::{Kind, STACK_BYTES, Value};
use super::{Frame, Leave, Machine, Run, interrupts, statements, unseen};
use crate::library;

/// It keeps the interpreter's own stack small.
const DEEPEST_CALL: usize = 400;
/// Each variadic argument comes after one of these, which says how it was passed.
const HEADER: Scalar = Scalar::Int(IntType::unsigned(64));

#[derive(Clone, Copy)]
pub enum Passed {
    Scalar(Value, Scalar),
    /// Where a struct is in the memory, and its size.
    Bytes(usize, usize),
}

impl Passed {
    fn size(self) -> usize {
        match self {
            Passed::Scalar(_, ty) => usize::from(ty.bits()).div_ceil(8),
            Passed::Bytes(_, size) => size,
        }
    }

    fn put(self, m: &mut Machine, at: usize) -> Run {
        match self {
            Passed::Scalar(value, ty) => return m.memory.write(at, 0, ty, value),
            Passed::Bytes(from, size) => m.memory.copy(at, from, size),
        }
        Ok(())
    }

    fn header(self) -> Value {
        header(self.size() as u64, matches!(self, Passed::Scalar(_, Scalar::Float(_))))
    }
}

fn header(size: u64, is_float: bool) -> Value {
    Value::int(i128::from(size) * 2 + i128::from(is_float))
}

pub fn call(m: &mut Machine, call: &Call, loc: Loc) -> Run {
    let program = m.program;
    let function = match &call.callee {
        Callee::Direct(function) => *function,
        Callee::Indirect(pointer) => evaluate(m, pointer).and_then(|pointer| pointee(m, pointer, loc))?,
    };
    let mut arguments = Vec::with_capacity(call.arguments.len());
    for (index, argument) in call.arguments.iter().enumerate() {
        arguments.push(match &argument.value {
            Operand::Scalar(expr) => {
                let value = evaluate(m, expr)?;
                if value == Value::ZERO && program[function].promises.nonnull.contains(&index) {
                    let message =
                        |_: &Machine| format!("argument {} of `{}` is null", index + 1, program[function].name);
                    return Err(m.fail(AlarmKind::NullDereference, loc, message));
                }
                Passed::Scalar(value, expr.ty)
            }
            Operand::Aggregate(place) => {
                let size = program[argument.ty].size;
                Passed::Bytes(access::bytes(m, place, size, Access::Read)?, size as usize)
            }
        });
    }
    interrupts::enter_function(m, function)?;
    let result = call.result.as_ref().map(|place| (place, program[call.returns].size));
    let to = result.map(|(place, size)| access::bytes(m, place, size, Access::Initialize)).transpose()?;
    if let Some(body) = &program[function].body {
        check_signature(m, call, function, loc)?;
        let deliver = |m: &mut Machine| {
            if let Some(((to, (_, size)), variable)) = to.zip(result).zip(body.result) {
                m.memory.copy(to, m.start_of(variable), size as usize);
            }
            Ok(())
        };
        activate(m, function, |m| bind(m, body, &arguments), deliver)?;
    } else if let Some(&kind) = m.environment.unseen.get(&function) {
        unseen::call(m, (function, kind), call, &arguments, to, loc)?;
    } else {
        let value = library::call(m, function, call, &arguments, loc)?;
        if let Some((to, ty)) = to.zip(program.scalar(call.returns)) {
            m.memory.write(to, 0, ty, value)?;
        }
    }
    m.state.loc = loc;
    interrupts::leave_function(m, function)
}

pub fn pointee(m: &mut Machine, pointer: Value, loc: Loc) -> Run<FuncId> {
    match m.memory.object(pointer.origin).kind {
        Kind::Function(function) if pointer.bits == 0 => Ok(function),
        _ if pointer == Value::ZERO => {
            Err(m.fail(AlarmKind::InvalidCall, loc, |_| "the pointer that is called is null".into()))
        }
        _ if pointer.origin == 0 => Err(Leave::Abandoned("it calls a fixed address")),
        _ => Err(m.fail(AlarmKind::InvalidCall, loc, |_| "the pointer that is called leads to no function".into())),
    }
}

/// C leaves a call through any other type undefined. Where the analysis sees no harm in it, the bits are passed on.
fn check_signature(m: &mut Machine, call: &Call, function: FuncId, loc: Loc) -> Run {
    let (program, signature) = (m.program, m.program.signature(function));
    let agrees = |test: &dyn Fn(TypeId, TypeId) -> bool| {
        let (given, expected) = (call.arguments.len(), signature.parameters.len());
        (given == expected || given > expected && signature.is_variadic)
            && call.arguments.iter().zip(&signature.parameters).all(|(own, &ty)| test(own.ty, ty))
            && (call.result.is_none() || test(call.returns, signature.result))
    };
    let is_same = |a, b| a == b || program.scalar(a).is_some() && program.scalar(a) == program.scalar(b);
    if agrees(&is_same)
        && is_same(call.returns, signature.result)
        && call.variadic_from.is_some() == signature.is_variadic
    {
        return Ok(());
    }
    if m.goals.target(loc, AlarmKind::InvalidCall).is_some() {
        let message = |_: &Machine| format!("`{}` is called through another type than its own", program[function].name);
        return Err(m.fail(AlarmKind::InvalidCall, loc, message));
    }
    let is_float = |ty| matches!(program.scalar(ty), Some(Scalar::Float(_)));
    match agrees(&|a, b| program[a].size == program[b].size && is_float(a) == is_float(b)) {
        true => Ok(()),
        false => Err(Leave::Abandoned("it calls a function through another type")),
    }
}

fn bind(m: &mut Machine, body: &Body, arguments: &[Passed]) -> Run {
    for (&parameter, argument) in body.parameters.iter().zip(arguments) {
        if Some(argument.size() as u64) != m.program[parameter].size {
            return Err(Leave::Abandoned("it calls a function through another type"));
        }
        argument.put(m, m.start_of(parameter))?;
    }
    if let Some(variadic) = body.variadic {
        let rest = arguments.get(body.parameters.len()..).unwrap_or_default();
        let origin = m.create(variadic, rest.iter().map(|own| own.size() as u64 + 8).sum::<u64>() + 8)?;
        let mut at = m.memory.object(origin).start;
        for argument in rest {
            m.memory.write(at, 0, HEADER, argument.header())?;
            argument.put(m, at + 8)?;
            at += 8 + argument.size();
        }
        m.memory.write(at, 0, HEADER, Value::ZERO)?;
    }
    Ok(())
}

/// Runs a function with a body. The two closures run in its frame, before and after it.
pub fn activate<T>(
    m: &mut Machine,
    function: FuncId,
    bind: impl FnOnce(&mut Machine) -> Run,
    deliver: impl FnOnce(&mut Machine) -> Run<T>,
) -> Run<T> {
    let body = m.program[function].body.as_ref().ok_or(Leave::Abandoned("a function that must run has no body"))?;
    let (size, caller, transient) = (m.layout.frames[function.index()], m.state.frame, m.state.transient.len());
    let frame = Frame { bytes: m.state.top, origins: m.state.origins.len(), function };
    if m.state.calls.len() == DEEPEST_CALL || size.bytes > m.image.end() + STACK_BYTES - frame.bytes {
        return Err(Leave::Abandoned("its stack is too deep"));
    }
    m.spend(2 + size.variables as u64 / 16)?;
    (m.state.frame, m.state.top) = (frame, frame.bytes + size.bytes);
    m.state.calls.push(m.state.loc);
    m.state.origins.resize(frame.origins + size.variables, 0);
    m.deepest = m.deepest.max(m.state.top);
    bind(m)?;
    match statements::block(m, &body.block, None) {
        Ok(()) | Err(Leave::Return) => {}
        Err(Leave::Break | Leave::Continue | Leave::Goto(_)) => return Err(Leave::Abandoned("a jump has no target")),
        Err(end) => return Err(end),
    }
    let result = deliver(m)?;
    body.parameters.iter().chain(&body.result).chain(&body.variadic).for_each(|&variable| m.end_life(variable));
    m.state.transient.drain(transient..).for_each(|origin| m.memory.kill(origin));
    m.state.origins.truncate(frame.origins);
    (m.state.frame, m.state.top) = (caller, frame.bytes);
    m.state.calls.pop();
    Ok(result)
}

/// Runs a function that the library or the processor calls, and gives its result if that is a scalar.
pub fn invoke(m: &mut Machine, function: FuncId, arguments: &[Passed]) -> Run<Option<Value>> {
    let program = m.program;
    let body = program[function].body.as_ref().filter(|body| body.parameters.len() == arguments.len());
    let body = body.ok_or(Leave::Abandoned("a function that is called back has no body, or other parameters"))?;
    let result = body.result.and_then(|result| Some((result, program.scalar(program[result].ty)?)));
    let deliver = |m: &mut Machine| result.map_or(Ok(None), |(result, ty)| m.memory.read(m.start_of(result), 0, ty));
    activate(m, function, |m| bind(m, body, arguments), deliver)
}

pub fn start_variadic(m: &mut Machine, cursor: &Place) -> Run {
    let variadic = m.program[m.state.frame.function].body.as_ref().and_then(|body| body.variadic);
    let origin = m.origin_of(variadic.ok_or(Leave::Abandoned("`va_start` has no arguments"))?)?;
    access::store(m, cursor, m.program.target.pointer(), Value::start_of(origin), Access::Write)
}

pub fn next_variadic(m: &mut Machine, cursor: &Place, result: &Place, loc: Loc) -> Run {
    let (program, size) = (m.program, m.program[result.ty].size);
    let pointer = access::load(m, cursor, program.target.pointer())?;
    let (access, space, name) = (Access::Read, cursor.space, &|_: &Program| "`va_arg`".to_owned());
    let spot = Request { pointer, shift: 0, length: 8, access, space, align: 1, loc, name }.check(m)?;
    let at = access::bytes_at(m, spot, 8, access, loc)?;
    if m.memory.read(at, 0, HEADER)? != Some(header(size, matches!(result.scalar, Some(Scalar::Float(_))))) {
        return Err(m.fail(AlarmKind::InvalidCall, loc, |_| "the next argument is missing, or of another type".into()));
    }
    let to = access::bytes(m, result, size, Access::Initialize)?;
    m.memory.copy(to, at + 8, size as usize);
    access::store(m, cursor, program.target.pointer(), pointer.moved(8 + size as i64), Access::Write)
}
