//! Models of the C library, of compiler builtins and of Sextant's directives.
//!
//! A model is used only for a function that has no body in the program. It checks the function's preconditions and
//! raises its alarms at the call.

mod annotations;
mod arguments;
mod builtins;
mod bytes;
mod callbacks;
mod characters;
mod control;
mod described;
mod embedded;
mod environment;
mod errno;
mod format;
mod heap;
mod invocation;
mod math;
mod multibyte;
mod numerals;
mod scan;
mod streams;
mod strings;
mod time;
mod wide;

use hashbrown::HashMap;
use sextant_channels::Reach;
use sextant_domains::memory::{Base, Context, Machine, Memory, Value};
use sextant_ir::{Call, FuncId, Loc, Program};

use crate::config::Config;
pub use callbacks::{Callback, with_signal_handlers};
use described::Contract;
use errno::Errno;
use invocation::Invocation;
pub use streams::is_standard_stream;

/// Gives the function's result, if it has one.
type Run = fn(&mut Invocation) -> Reach<Option<Value>>;

#[derive(Clone, Copy)]
struct Model {
    /// A letter for each argument that the model reads: `p` for a pointer, `i` for an integer, `f` for a float and
    /// `.` for any scalar. Those of [`Invocation::check_parameters`] stand for a check too.
    parameters: &'static str,
    run: Run,
    /// Whether it may give `errno` a value that is not zero.
    sets_errno: bool,
}

const fn model(parameters: &'static str, run: Run) -> Option<Model> {
    Some(Model { parameters, run, sets_errno: false })
}

/// Whether a function with no body is more than an unknown one.
pub fn is_modelled(program: &Program, name: &str) -> bool {
    find(program, name).is_some()
}

/// The name of the function whose model another has.
fn plain_name<'a>(program: &Program, name: &'a str) -> &'a str {
    let name = name.strip_prefix("__builtin_").unwrap_or(name);
    if is_avr(program) { embedded::plain_name(name) } else { name }
}

fn is_avr(program: &Program) -> bool {
    program.target.triple.starts_with("avr")
}

fn find(program: &Program, name: &str) -> Option<Model> {
    type Table = fn(&str) -> Option<Model>;
    const QUIET: &[Table] = &[control::find, errno::find, bytes::find, strings::find, characters::find, builtins::find];
    const OTHERS: &[Table] = &[
        heap::find,
        format::find,
        scan::find,
        streams::find,
        math::find,
        numerals::find,
        wide::find,
        multibyte::find,
        time::find,
        environment::find,
        callbacks::find,
        embedded::find,
    ];
    let (plain, is_builtin) = (plain_name(program, name), name.starts_with("__builtin_"));
    let among = |tables: &[Table]| tables.iter().find_map(|table| table(plain));
    (builtins::find_prefixed(plain).filter(|_| is_builtin))
        .or_else(|| annotations::find(name))
        .or_else(|| embedded::find_for_avr(name).filter(|_| is_avr(program)))
        .or_else(|| among(QUIET))
        .or_else(|| among(OTHERS).map(|model| Model { sets_errno: true, ..model }))
        .or_else(|| model("", control::unsupported).filter(|_| is_builtin))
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
    /// The state in which it starts to call functions of the program. It then goes on in [`Library::resume`].
    pub callbacks: Option<(Callback, Memory)>,
}

#[derive(Default)]
pub struct Library {
    models: Vec<Option<Model>>,
    contracts: HashMap<FuncId, Contract>,
    malloc_may_fail: bool,
    /// Whether the program can leave the "C" locale.
    has_locales: bool,
    pub has_exit_functions: bool,
    /// Whether the program may have functions for the library to read and write streams with.
    has_drivers: bool,
    /// The names of the functions that are analyzed as running at any time.
    handlers: Vec<String>,
    errno: Errno,
}

impl Library {
    pub fn new(program: &Program, config: &Config) -> Result<Library, String> {
        let contracts = described::resolve(program, config)?;
        let model_of = |(id, function): (FuncId, &sextant_ir::Function)| match function.body {
            Some(_) => None,
            None if contracts.contains_key(&id) => model("", described::run),
            None => find(program, &function.name).or(model("", control::unknown)),
        };
        let calls = |name: &str| program.functions.iter().any(|own| own.name == name && own.body.is_none());
        let is_driver = |own: &sextant_ir::Function| {
            own.body.is_some() && matches!(own.name.trim_end_matches("_r"), "_write" | "_read")
        };
        Ok(Library {
            models: (0..).map(FuncId).zip(&program.functions).map(model_of).collect(),
            contracts,
            malloc_may_fail: config.environment.malloc_may_fail,
            has_locales: calls("setlocale") || calls("uselocale"),
            has_exit_functions: calls("atexit"),
            has_drivers: is_avr(program) || program.functions.iter().any(is_driver),
            handlers: config.environment.interrupts.iter().map(|own| own.handler.clone()).collect(),
            errno: Errno::of(program, config),
        })
    }

    /// Whether a function with no body calls nothing, and touches only what its arguments point to and `errno`.
    pub fn is_stateless(&self, program: &Program, function: FuncId) -> bool {
        const OTHERS: [&str; 8] =
            ["__sextant_range_int", "__sextant_range_float", "memcpy", "memmove", "memset", "memcmp", "abs", "labs"];
        let name = &program[function].name;
        let plain = plain_name(program, name);
        !self.contracts.contains_key(&function)
            && (OTHERS.contains(&plain) || math::find(plain).is_some() || !is_modelled(program, name))
    }

    /// Gives the library's own variables their first values.
    pub fn start(&self, machine: &mut Machine) -> Reach {
        streams::open_standard_streams(machine)
    }

    pub fn call(&self, cx: &mut Context, mut memory: Memory, function: FuncId, call: &Call, loc: Loc) -> Outcome {
        let model = self.models[function.index()].expect("the function has no body");
        let mut invocation = Invocation::new(Machine::new(&mut memory, cx), function, call, loc, self);
        let returns = invocation.run(model).is_ok();
        let mut outcome = invocation.outcome;
        outcome.returns.extend(returns.then_some(memory));
        outcome.returns.retain_mut(|memory| {
            let mut machine = Machine::resume(memory, cx);
            machine.forget_between();
            !model.sets_errno || self.errno.may_set(&mut machine, loc).is_ok()
        });
        Memory::sample_globals(cx, &outcome.returns);
        outcome
    }

    /// Ends a call whose callbacks are over, and gives the states in which it returns.
    pub fn resume(
        &self,
        cx: &mut Context,
        mut memory: Memory,
        (function, call, loc): (FuncId, &Call, Loc),
        callback: Callback,
    ) -> Vec<Memory> {
        let mut invocation = Invocation::new(Machine::new(&mut memory, cx), function, call, loc, self);
        let returns = callback.end(&mut invocation).and_then(|result| invocation.finish(result)).is_ok();
        let mut all = invocation.outcome.returns;
        all.extend(returns.then_some(memory));
        all.iter_mut().for_each(|memory| Callback::release(&mut Machine::resume(memory, cx)));
        Memory::sample_globals(cx, &all);
        all
    }
}
