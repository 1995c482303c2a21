//! What passes between a caller and its callee: the function, the arguments and the result.
//!
//! The numbers are those of the stages of a call in Frama-C Eva.

use sextant_channels::{Facts, IntFacts, Reach, Unreachable};
use sextant_ir::{AlarmKind, Call, Expr, FuncId, Operand, Scalar, Stmt};
use sextant_memory::evaluation::expressions;
use sextant_memory::objects::targets::are_wild;
use sextant_memory::observers::{records, watch};
use sextant_memory::pointers::arguments::Handed;
use sextant_memory::pointers::referents;
use sextant_memory::{
    Access, Base, BaseKind, Context, Exact, Failure, Location, Machine, Memory, Subject, Target, Targets, exact, tense,
};
use smallvec::SmallVec;

use super::signatures;
use crate::library::variadic;

/// An argument that is not exact, which the callee may learn more of.
pub struct Open<'p> {
    expr: &'p Expr,
    formal: Base,
    reads: SmallVec<[Base; 4]>,
    before: (Facts, Option<Targets>),
}

/// 1 and 2: evaluates the arguments, and gives them to the parameters.
pub fn bind<'p>(
    cx: &mut Context,
    statement: &Stmt,
    call: &'p Call,
    function: FuncId,
    level: u32,
    memory: &mut Memory,
) -> Reach<Vec<Open<'p>>> {
    let (program, mut open) = (cx.program, Vec::new());
    let body = program[function].body.as_ref().expect("the callee has a body");
    signatures::check(cx, call, function, statement.loc)?;
    cx.work.exact_steps += 1;
    for (index, (argument, &parameter)) in call.arguments.iter().zip(&body.parameters).enumerate() {
        let formal = cx.bases.in_activation(function, level, parameter);
        match &argument.value {
            Operand::Scalar(expr) => {
                watch::expression(memory, cx, expr);
                let is_nonnull =
                    matches!(expr.ty, Scalar::Pointer { .. }) && program[function].promises.nonnull.contains(&index);
                if Exact::of(memory, cx)
                    .value(expr)
                    .filter(|word| !is_nonnull || !word.is_number())
                    .is_some_and(|word| exact::store(memory, cx, formal, 0, expr.ty, word))
                {
                    continue;
                }
                let mut machine = Machine::new(memory, cx);
                let mut value = expressions::evaluate(&mut machine, expr)?;
                if is_nonnull {
                    (Handed { function, expr, loc: statement.loc }).require_non_null(&mut machine, &mut value)?;
                }
                let (before, reads) = ((machine.facts(value.term), value.targets.clone()), machine.reads.clone());
                Location::start(formal).write(&mut machine, expr.ty, value)?;
                open.push(Open { expr, formal, reads, before });
            }
            Operand::Aggregate(place) => {
                let (mut machine, size) = (Machine::new(memory, cx), program[argument.ty].size);
                let source = expressions::locate(&mut machine, place, size * 8, Access::Read)?;
                Location::start(formal).copy_from(&mut machine, &source, &IntFacts::exact(size.into()))?;
                records::note_variable(memory, cx, statement.site, parameter, formal);
            }
        }
    }
    if let Some(variadic) = body.variadic {
        let base = cx.bases.in_activation(function, level, variadic);
        variadic::pack(memory, cx, base, &call.arguments[body.parameters.len()..])?;
    }
    Ok(open)
}

/// The functions that a pointer may call, each with the state in which it does.
pub fn callees(
    memory: &mut Memory,
    cx: &mut Context,
    pointer: &Expr,
    (statement, call): (&Stmt, &Call),
) -> Reach<Vec<(FuncId, Memory)>> {
    let function_at = |cx: &Context, base| match cx.bases[base].kind {
        BaseKind::Function(function) => Some(function),
        _ => None,
    };
    watch::expression(memory, cx, pointer);
    if let Some(function) =
        Exact::of(memory, cx).value(pointer).filter(|word| word.bits == 0).and_then(|word| function_at(cx, word.base))
    {
        return Ok(vec![(function, memory.clone())]);
    }
    let mut machine = Machine::new(memory, cx);
    machine.is_testing = true;
    let value = expressions::evaluate(&mut machine, pointer)?;
    let readings = std::mem::take(&mut machine.readings);
    let (targets, start) = (machine.spread(&value), IntFacts::exact(0));
    let valid: Vec<(FuncId, Base)> = targets
        .iter()
        .filter(|t| t.offsets.contains(0))
        .filter_map(|t| Some((function_at(machine.cx, t.base)?, t.base)))
        .collect();
    if valid.len() < targets.len() || targets.iter().any(|target| target.offsets.range != start.range) {
        let is_unknown =
            targets.iter().any(|target| target.base == Base::NONE && target.offsets.range.as_exact().is_none());
        let failure = Failure::certain_if(valid.is_empty() && !is_unknown);
        let is_null = targets
            .iter()
            .all(|t| t.base == Base::NONE && t.offsets.range == start.range || valid.iter().any(|v| v.1 == t.base));
        machine.alarm(AlarmKind::InvalidCall, statement.loc, failure, |program| {
            let fault = if is_null {
                tense(failure, "may be null", "is null")
            } else {
                tense(failure, "may point to no function", "points to no function")
            };
            format!("`{}` is called and {fault}", program.expr_text(pointer))
        });
    }
    let chosen = |(function, base): (FuncId, Base)| {
        let mut own = memory.clone();
        let machine = &mut Machine::resume(&mut own, cx);
        value.keep_targets(machine, &[Target::new(base, start)]).ok()?;
        referents::keep(machine, &readings, pointer, &|target| target.base == base).ok()?;
        Some((function, own))
    };
    let mut found: Vec<_> = valid.into_iter().filter_map(chosen).collect();
    if targets.iter().any(|target| target.base == Base::NONE && are_wild(cx.program, &target.offsets)) {
        let fitting = signatures::fitting(cx.program, call);
        found.retain(|own| !fitting.contains(&own.0));
        found.extend(fitting.into_iter().map(|function| (function, memory.clone())));
    }
    if found.is_empty() { Err(Unreachable) } else { Ok(found) }
}

/// 7 and 10: what the callee has learnt of a parameter holds of the argument too, if neither has changed.
pub fn reduce_argument(memory: &mut Memory, cx: &mut Context, open: &Open, moment: u64) -> Reach {
    if open.reads.iter().chain([&open.formal]).any(|&base| cx.clock.was_written(base, moment)) {
        return Ok(());
    }
    let mut machine = Machine::resume(memory, cx);
    let Some(formal) = Location::start(open.formal).read(&mut machine, open.expr.ty)?.value else { return Ok(()) };
    let facts = machine.facts(formal.term);
    if facts.includes(&open.before.0) && formal.targets == open.before.1 {
        return Ok(());
    }
    let argument = expressions::evaluate(&mut machine, open.expr)?;
    if argument.targets.is_some() {
        let known = machine.spread(&formal);
        let mut kept = machine.spread(&argument);
        kept.retain(|target| known.iter().any(|other| other.base == target.base));
        argument.keep_targets(&mut machine, &kept)?;
    }
    machine.guard(argument.term, &facts)
}

/// 11: the result goes to its place.
pub fn assign_result(
    memory: &mut Memory,
    cx: &mut Context,
    statement: &Stmt,
    call: &Call,
    function: FuncId,
    returned: Base,
) -> Reach {
    let Some(place) = &call.result else { return Ok(()) };
    let target = cx.bases.of_variable(place.as_variable().expect("a result goes to a whole variable"));
    let Some(ty) = place.scalar else {
        let size = IntFacts::exact(cx.program[place.ty].size.into());
        return Location::start(target).copy_from(&mut Machine::new(memory, cx), &Location::start(returned), &size);
    };
    watch::result(memory, cx, returned, ty);
    if memory.exact_content(cx, returned, ty).is_some_and(|word| exact::store(memory, cx, target, 0, ty, word)) {
        return Ok(());
    }
    let mut machine = Machine::new(memory, cx);
    let datum = Location::start(returned).read(&mut machine, ty)?;
    let name = if datum.maybe_unwritten {
        format!("the result of `{}`", machine.cx.program[function].name)
    } else {
        String::new()
    };
    let value = expressions::used(&mut machine, datum, Subject::Named(&name), statement.loc)?;
    Location::start(target).write(&mut machine, ty, value)
}
