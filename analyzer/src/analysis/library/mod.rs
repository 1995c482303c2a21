//! Models of the C library, of compiler builtins and of Sextant's directives.
//!
//! A model is used only for a function that has no body in the program. It checks the function's preconditions and
//! raises its alarms at the call.

mod annotations;
mod builtins;
mod bytes;
mod control;
mod format;
mod heap;
mod invocation;
mod math;
mod strings;

use sextant_channels::Reach;
use sextant_domains::memory::{Base, Context, Machine, Memory, Value};
use sextant_ir::{Call, FuncId, Loc, Program};

use crate::config::Config;
use invocation::Invocation;

/// Gives the function's result, if it has one.
type Run = fn(&mut Invocation) -> Reach<Option<Value>>;

#[derive(Clone, Copy)]
struct Model {
    /// A letter for each argument that the model reads: `p` for a pointer, `i` for an integer, `f` for a float and
    /// `.` for any scalar.
    parameters: &'static str,
    run: Run,
}

const fn model(parameters: &'static str, run: Run) -> Option<Model> {
    Some(Model { parameters, run })
}

/// Whether a function with no body is more than an unknown one.
pub fn is_modelled(name: &str) -> bool {
    !std::ptr::fn_addr_eq(find(name).run, control::unknown as Run)
}

fn find(name: &str) -> Model {
    let plain = name.strip_prefix("__builtin_").unwrap_or(name);
    let tables = [control::find, heap::find, bytes::find, strings::find, format::find, math::find, builtins::find];
    let otherwise = Model { parameters: "", run: if plain == name { control::unknown } else { control::unsupported } };
    let prefixed = builtins::find_prefixed(plain).filter(|_| plain != name);
    prefixed
        .or_else(|| annotations::find(name))
        .or_else(|| tables.iter().find_map(|table| table(plain)))
        .unwrap_or(otherwise)
}

/// How a call ends.
#[derive(Default)]
pub struct Outcome {
    /// The states in which it returns. Several are worth keeping apart, as for success and failure.
    pub returns: Vec<Memory>,
    /// The state in which it ends the program as `exit` does.
    pub exits: Option<Memory>,
    /// A block that dies with the calling function.
    pub stack_block: Option<Base>,
}

pub struct Library {
    models: Vec<Option<Model>>,
    malloc_may_fail: bool,
}

impl Library {
    pub fn new(program: &Program, config: &Config) -> Library {
        let models = program.functions.iter().map(|function| function.body.is_none().then(|| find(&function.name)));
        Library { models: models.collect(), malloc_may_fail: config.environment.malloc_may_fail }
    }

    pub fn call(&self, cx: &mut Context, mut memory: Memory, function: FuncId, call: &Call, loc: Loc) -> Outcome {
        let model = self.models[function.index()].expect("the function has no body");
        let mut invocation = Invocation::new(Machine::new(&mut memory, cx), function, call, loc, self.malloc_may_fail);
        let returns = invocation.run(model).is_ok();
        let mut outcome = invocation.outcome;
        outcome.returns.extend(returns.then_some(memory));
        Memory::sample_globals(cx, &outcome.returns);
        outcome
    }
}
