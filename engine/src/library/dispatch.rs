//! Running the model of a function: its arguments are evaluated, checked as its letters say, and handed to it.

use sextant_channels::Reach;
use sextant_ir::{Call, Expr, FuncId, Loc, Operand, Program, Scalar};
use sextant_memory::allocation::outside;
use sextant_memory::evaluation::expressions;
use sextant_memory::observers::globals;
use sextant_memory::{Access, Context, Machine, Memory};

use super::invocation::{Callback, Invocation, Model, Outcome, model};
use super::models::parameters::check_parameters;
use super::models::{control, described, kernel, math, streams};
use super::names::{plain_name, without_state};
use super::runtime::{Runtime, calls};
use super::state;
use super::table::{find, is_modelled};
use crate::kernels::Kernels;

/// The model of each function of one program that has no body.
#[derive(Default)]
pub struct Library {
    models: Vec<Option<Model>>,
    runtime: Runtime,
    pub has_exit_functions: bool,
}

impl Library {
    pub fn new(program: &Program, runtime: Runtime) -> Library {
        let model_of = |(id, function): (FuncId, &sextant_ir::Function)| match function.body {
            Some(_) => None,
            None if runtime.contracts.contains_key(&id) => model("", described::run),
            None if runtime.kernels.has(id) => model("", kernel::run),
            None => find(program, &function.name).or(model("", control::unknown)),
        };
        let models = (0..).map(FuncId).zip(&program.functions).map(model_of).collect();
        Library { models, runtime, has_exit_functions: calls(program, "atexit") }
    }

    /// Whether a function with no body calls nothing, and touches only what its arguments point to and `errno`.
    pub fn is_stateless(&self, program: &Program, function: FuncId) -> bool {
        const OTHERS: [&str; 9] = [
            "__sextant_in_ram",
            "__sextant_range_int",
            "__sextant_range_float",
            "memcpy",
            "memmove",
            "memset",
            "memcmp",
            "abs",
            "labs",
        ];
        let name = &program[function].name;
        let plain = plain_name(program, name);
        !self.runtime.contracts.contains_key(&function)
            && !self.runtime.kernels.has(function)
            && (OTHERS.contains(&plain) || math::find(plain).is_some() || !is_modelled(program, name))
    }

    /// Whether a model may set `errno`.
    pub fn has_errno(&self) -> bool {
        !matches!(self.runtime.errno, super::errno::Errno::Unused)
    }

    pub fn kernels(&self) -> &Kernels {
        &self.runtime.kernels
    }

    /// To be called once there are tasks.
    pub fn start_tasks(&self, machine: &mut Machine) {
        let is_safe = machine.cx.tasks().scheduler().is_some_and(|own| own.has_safe_library);
        if let Some((base, tasks)) = self.runtime.errno.base(machine).filter(|_| is_safe).zip(machine.cx.tasks.as_mut())
        {
            tasks.make_private(base);
        }
    }

    /// Gives the library's own variables their first values.
    pub fn start(&self, machine: &mut Machine) -> Reach {
        streams::open_standard_streams(machine)
    }

    /// The first argument of a modelled reentrant function, and the call of the plain one with the others.
    fn without_state<'c>(&self, program: &Program, function: FuncId, call: &'c Call) -> Option<(&'c Expr, Call)> {
        let name = &program[function].name;
        without_state(name)
            .filter(|_| is_modelled(program, name) && !self.runtime.contracts.contains_key(&function))?;
        let (first, others) = call.arguments.split_first()?;
        let Operand::Scalar(state) = &first.value else { return None };
        Some((state, Call { arguments: others.to_vec(), ..call.clone() }))
    }

    pub(crate) fn call(
        &self,
        cx: &mut Context,
        mut memory: Memory,
        function: FuncId,
        call: &Call,
        loc: Loc,
    ) -> Outcome {
        let model = self.models[function.index()].expect("the function has no body");
        let (program, plain_call) = (cx.program, self.without_state(cx.program, function, call));
        let name = plain_name(program, &program[function].name);
        let machine = &mut Machine::new(&mut memory, cx);
        if let Some((state, _)) = &plain_call
            && expressions::evaluate(machine, state).is_err()
        {
            return Outcome::default();
        }
        let call = plain_call.as_ref().map_or(call, |(_, plain)| plain);
        let mut invocation = Invocation::new(machine, (function, name), call, loc, &self.runtime);
        let returns = run(&mut invocation, model).is_ok();
        let mut outcome = invocation.outcome;
        outcome.returns.extend(returns.then_some(memory));
        outcome.returns.retain_mut(|memory| {
            let mut machine = Machine::resume(memory, cx);
            outside::forget_between(&mut machine);
            !model.sets_errno || self.runtime.errno.may_set(&mut machine, loc).is_ok()
        });
        globals::sample_all(cx, &outcome.returns);
        outcome
    }

    /// Ends a call whose callbacks are over, and gives the states in which it returns.
    pub(crate) fn resume(
        &self,
        cx: &mut Context,
        mut memory: Memory,
        (function, call, loc): (FuncId, &Call, Loc),
        callback: Callback,
    ) -> Vec<Memory> {
        let name = plain_name(cx.program, &cx.program[function].name);
        let machine = &mut Machine::new(&mut memory, cx);
        let mut invocation = Invocation::new(machine, (function, name), call, loc, &self.runtime);
        let returns = callback.end(&mut invocation).and_then(|result| invocation.finish(result)).is_ok();
        let mut all = invocation.outcome.returns;
        all.extend(returns.then_some(memory));
        all.iter_mut().for_each(|memory| Callback::release(&mut Machine::resume(memory, cx)));
        globals::sample_all(cx, &all);
        all
    }
}

fn run(call: &mut Invocation, model: Model) -> Reach {
    for argument in &call.call.arguments {
        call.values.push(match &argument.value {
            Operand::Scalar(expr) => Some(expressions::evaluate(call.machine, expr)?),
            Operand::Aggregate(place) => {
                let size = call.machine.cx.program[place.ty].size;
                expressions::locate(call.machine, place, size * 8, Access::Read).map(|_| None)?
            }
        });
    }
    let fits = |(index, letter): (usize, char)| match (letter, call.scalar_type(index)) {
        (_, None) => false,
        ('f', Some(ty)) => matches!(ty, Scalar::Float(_)),
        ('.', _) => true,
        (_, Some(ty)) => !matches!(ty, Scalar::Float(_)),
    };
    // A function that only shares its name with the library's is taken for what it is: one with no body.
    let result = if model.parameters.chars().enumerate().all(fits) {
        check_parameters(call, model.parameters)?;
        state::update(call.machine, call.name, call.loc);
        (model.run)(call)?
    } else {
        control::unknown(call)?
    };
    call.finish(result)
}
