//! The functions of the C library that have one exact result, and the directives. A call of any other abandons the run.

mod format;
mod heap;
mod invocation;
mod numbers;
mod strings;

use sextant_ir::{AlarmKind, Call, FloatKind, FuncId, Loc, Program, Scalar, ghosts};

use crate::machine::calls::{self, Passed};
use crate::machine::memory::{Kind, Origin, Value};
use crate::machine::{Leave, Machine, Run};
use crate::{Channel, Range};
use invocation::Invocation;

type Model = fn(&mut Invocation) -> Run<Value>;

/// The model of each function.
pub struct Library(Vec<Option<Model>>);

/// What the library remembers in one run.
#[derive(Default)]
pub struct State {
    errno: Origin,
    /// Where `strtok` goes on.
    rest: Value,
    exit_functions: Vec<FuncId>,
}

fn plain_name(program: &Program, function: FuncId) -> &str {
    let name = &program[function].name;
    name.strip_prefix("__builtin_").unwrap_or(name)
}

impl Library {
    pub fn new(program: &Program) -> Library {
        let families = [find, heap::find, strings::find, numbers::find, format::find];
        let model = |function| families.iter().find_map(|find| find(plain_name(program, function)));
        Library((0..program.functions.len() as u32).map(FuncId).map(model).collect())
    }
}

pub fn call(m: &mut Machine, function: FuncId, call: &Call, arguments: &[Passed], loc: Loc) -> Run<Value> {
    let (name, returns) = (plain_name(m.program, function), m.program.scalar(call.returns));
    let Some(model) = m.library.0[function.index()] else {
        tracing::trace!(target: "sextant::witness", "no exact model of `{name}`");
        return Err(Leave::Abandoned("it calls a function of the library that has no exact model"));
    };
    model(&mut Invocation { m, function, name, arguments, returns, loc })
}

fn find(name: &str) -> Option<Model> {
    Some(match name {
        "__sextant_range_int" => |call| {
            let range = Range::Int { low: call.int(0)?, high: call.int(1)? };
            directive(call, range)
        },
        "__sextant_range_float" => |call| {
            let range = Range::Float { low: call.real(0)?, high: call.real(1)?, kind: FloatKind::F64, has_nan: false };
            directive(call, range)
        },
        // ISO C promises no greater `RAND_MAX`.
        "rand" | "random" => |call| call.any_result(Range::Int { low: 0, high: 32767 }),
        "__sextant_assertion_fails" | "__assert_fail" | "__assert_func" | "__assert" | "__aeabi_assert" => {
            |call| Err(call.m.fail(AlarmKind::Assertion, call.loc, |_| "this assertion fails".into()))
        }
        "unreachable" => |call| Err(call.m.fail(AlarmKind::Assertion, call.loc, |_| "this code is reached".into())),
        "exit" => |call| Err(exit(call.m)),
        "abort" | "_Exit" | "_exit" | "trap" => |_| Err(Leave::Ended),
        "atexit" => |call| {
            let pointer = call.value(0)?;
            let function = calls::pointee(call.m, pointer, call.loc)?;
            call.m.state.library.exit_functions.push(function);
            Ok(Value::ZERO)
        },
        "__errno_location" | "__errno" => |call| errno(call.m).map(Value::start_of),
        ghosts::TAKE => |call| call.value(1),
        ghosts::GET_DATA => |call| call.value(5),
        ghosts::RESET | ghosts::SET_DATA | ghosts::SET_TAG => |_| Ok(Value::ZERO),
        "srand" | "srandom" | "prefetch" | "arm_nop" | "arm_wfi" | "arm_wfe" | "arm_sev" | "arm_dmb" | "arm_dsb"
        | "arm_isb" | "avr_nop" | "avr_sleep" | "avr_wdr" | "avr_delay_cycles" | "_delay_ms" | "_delay_us" => {
            |_| Ok(Value::ZERO)
        }
        _ if name.starts_with("__sextant_partition_") => |_| Ok(Value::ZERO),
        _ => return None,
    })
}

fn directive(call: &mut Invocation, range: Range) -> Run<Value> {
    if range.is_empty() {
        return Err(call.misuse("is given an empty range"));
    }
    call.m.input((call.loc, 0), range, Channel::Directive(range), |_| format!("{}()", call.name))
}

fn errno(m: &mut Machine) -> Run<Origin> {
    if m.state.library.errno == 0 {
        let int = m.program.target.int();
        m.state.library.errno = m.allocate(Kind::Other, (int.bits / 8).into(), (int.bits / 8).into())?;
        m.memory.write(m.memory.object(m.state.library.errno).start, 0, Scalar::Int(int), Value::ZERO)?;
    }
    Ok(m.state.library.errno)
}

/// A function has failed in a way that the library may tell in `errno`.
fn spoil_errno(m: &mut Machine) -> Run {
    let object = errno(m).map(|origin| *m.memory.object(origin))?;
    m.memory.obscure(object.start..object.start + object.size as usize);
    Ok(())
}

/// Runs what runs when the program ends.
pub fn exit(m: &mut Machine) -> Leave {
    let mut functions = std::mem::take(&mut m.state.library.exit_functions);
    functions.reverse();
    let mut all = functions.iter().chain(&m.program.destructors);
    all.try_for_each(|&function| calls::invoke(m, function, &[]).map(drop)).err().unwrap_or(Leave::Ended)
}
