//! The functions that `[functions]` describes.

use hashbrown::HashMap;
use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Term, Unreachable};
use sextant_domains::findings::Failure;
use sextant_domains::memory::{Access, Fill, Outside, Pattern, Value, it_is, tense};
use sextant_ir::{BinaryOp, FuncId, Program, Scalar, Signature, Storage, TypeId, TypeKind, VarId};
use sextant_report::Bound;

use super::Invocation;
use crate::analysis::inputs::range;
use crate::analysis::settings::nearest;
use crate::config::{Amount, Config, Description, Parameter};

#[derive(Clone, Copy)]
enum Count {
    Fixed(i128),
    Argument(usize),
}

#[derive(Default)]
struct Role {
    requires: Option<Facts>,
    reads: Option<Count>,
    writes: Option<Count>,
    /// The type and the values of the elements that are written.
    written: Option<(Scalar, Facts)>,
    is_string: bool,
    is_nullable: bool,
}

#[derive(Default)]
pub struct Contract {
    roles: Vec<Role>,
    results: Option<Facts>,
    /// The argument that the result does not exceed.
    result_limit: Option<usize>,
    /// In bytes.
    buffer: Option<u64>,
    may_return_null: bool,
    never_returns: bool,
    modified: Vec<VarId>,
}

pub fn resolve(program: &Program, config: &Config) -> Result<HashMap<FuncId, Contract>, String> {
    let mut contracts = HashMap::new();
    for (name, description) in &config.functions {
        let (fault, known) = (|cause: String| format!("`functions.{name}`: {cause}"), contracts.len());
        for (id, _) in (0..).map(FuncId).zip(&program.functions).filter(|(_, function)| function.name == *name) {
            contracts.insert(id, contract(program, program.signature(id), description).map_err(fault)?);
        }
        if contracts.len() == known {
            let hint = nearest(name, program.functions.iter().map(|function| function.name.as_str()));
            return Err(fault(format!("the program uses no such function (a macro cannot be named here){hint}")));
        }
    }
    Ok(contracts)
}

fn pointee(program: &Program, ty: TypeId) -> Option<TypeId> {
    if let TypeKind::Pointer { pointee, .. } = program[ty].kind { Some(pointee) } else { None }
}

fn number(program: &Program, ty: TypeId) -> Option<Scalar> {
    if let TypeKind::Arithmetic(scalar) = program[ty].kind { Some(scalar) } else { None }
}

/// The index of the integer argument that `$1`, `$2` and so on name.
fn argument(program: &Program, signature: &Signature, name: &str) -> Result<usize, String> {
    let index = name.strip_prefix('$').and_then(|rank| rank.parse::<usize>().ok()?.checked_sub(1));
    let is_integer =
        |&index: &usize| signature.parameters.get(index).and_then(|&ty| number(program, ty)?.as_int()).is_some();
    index.filter(is_integer).ok_or(format!("\"{name}\" is no integer argument: write \"$1\" for the first, and so on"))
}

fn contract(program: &Program, signature: &Signature, description: &Description) -> Result<Contract, String> {
    let Description { may_return_null, never_returns, .. } = *description;
    let mut contract = Contract { may_return_null, never_returns, ..Contract::default() };
    if description.arguments.len() > signature.parameters.len() {
        return Err(format!(
            "{} arguments are described, and it has {}",
            description.arguments.len(),
            signature.parameters.len()
        ));
    }
    for (index, (parameter, &ty)) in description.arguments.iter().zip(&signature.parameters).enumerate() {
        let role =
            role(program, signature, parameter, ty).map_err(|cause| format!("argument {}: {cause}", index + 1))?;
        contract.roles.push(role);
    }
    if let Some(bounds) = &description.returns {
        let ty = number(program, signature.result).ok_or("`returns` is for a function that returns a number")?;
        let (low, high) = match &bounds[..] {
            [Amount::Number(low), Amount::Number(high)] => (*low, *high),
            [Amount::Number(low), Amount::Named(name)] if ty.as_int().is_some() => {
                contract.result_limit = Some(argument(program, signature, name)?);
                (*low, Bound::Int(i128::MAX))
            }
            _ => {
                return Err(
                    "`returns` is `[lowest, highest]`, where the highest may be an argument such as \"$2\"".into()
                );
            }
        };
        contract.results = Some(range(ty, [low, high]).map_err(|cause| cause.replace("variable's", "result's"))?);
    }
    match (description.returns_buffer, pointee(program, signature.result)) {
        (Some(count), Some(ty)) => {
            let size = count
                .checked_mul(program[ty].size.max(1))
                .filter(|&size| i128::from(size) <= program.target.size().max() / 2);
            contract.buffer = Some(size.ok_or("`returns-buffer` is too large for the target")?);
        }
        (Some(_), None) => return Err("`returns-buffer` is for a function that returns a pointer".into()),
        (None, _) if may_return_null => return Err("`may-return-null` needs `returns-buffer`".into()),
        (None, _) => {}
    }
    let globals =
        || (0..).map(VarId).zip(&program.variables).filter(|(_, own)| !matches!(own.storage, Storage::Local(_)));
    for name in &description.modifies {
        let known = contract.modified.len();
        contract.modified.extend(globals().filter(|(_, own)| own.name == *name).map(|(id, _)| id));
        if contract.modified.len() == known {
            return Err(format!(
                "the program has no global `{name}`{}",
                nearest(name, globals().map(|(_, own)| own.name.as_str()))
            ));
        }
    }
    Ok(contract)
}

fn role(program: &Program, signature: &Signature, parameter: &Parameter, ty: TypeId) -> Result<Role, String> {
    let count = |amount: &Amount| match amount {
        Amount::Number(Bound::Int(count @ 0..)) => Ok(Count::Fixed(*count)),
        Amount::Named(name) => argument(program, signature, name).map(Count::Argument),
        _ => Err("a number of elements is a whole number, or an argument such as \"$2\"".to_owned()),
    };
    let mut role = Role {
        reads: parameter.reads.as_ref().map(count).transpose()?,
        writes: parameter.writes.as_ref().map(count).transpose()?,
        is_string: parameter.string,
        is_nullable: parameter.nullable,
        ..Role::default()
    };
    let is_accessed = role.reads.is_some() || role.writes.is_some() || role.is_string || role.is_nullable;
    if is_accessed && pointee(program, ty).is_none() {
        return Err("it is no pointer, so it can only have `requires`".into());
    }
    if role.is_string && role.writes.is_some() && pointee(program, ty).is_some_and(|ty| program[ty].size > 1) {
        return Err("a string is made of bytes".into());
    }
    if let Some(bounds) = parameter.requires {
        role.requires = Some(range(number(program, ty).ok_or("`requires` is for a number")?, bounds)?);
    }
    if let Some(bounds) = parameter.range {
        let element = pointee(program, ty)
            .and_then(|ty| number(program, ty))
            .filter(|_| role.writes.is_some() && !role.is_string);
        let element = element
            .ok_or("`range` is for the numbers that `writes` stores; a condition on the argument is `requires`")?;
        role.written = Some((element, range(element, bounds)?));
    }
    Ok(role)
}

fn bytes(call: &mut Invocation, index: usize, count: Count) -> Reach<Term> {
    let count = match count {
        Count::Fixed(count) => call.machine.int(count),
        Count::Argument(index) => call.number(index),
    };
    call.require_within(count, IntRange::NON_NEGATIVE)?;
    Ok(call.bytes_of(index, count))
}

fn if_given(call: &mut Invocation, index: usize, role: &Role, action: impl FnOnce(&mut Invocation) -> Reach) -> Reach {
    if role.is_nullable { call.unless_null(index, |call| action(call)) } else { action(call) }
}

fn check(call: &mut Invocation, index: usize, role: &Role) -> Reach {
    if let Some(allowed) = &role.requires {
        let value = call.number(index);
        if let Some(failure) = call.machine.status(value, allowed) {
            let (facts, verb) = (call.machine.facts(value), tense(failure, "may get", "gets"));
            call.violation(failure, || {
                format!("{verb} an argument {} that its description does not allow: {}", index + 1, it_is(&facts))
            })?;
            call.machine.guard(value, allowed)?;
        }
    }
    if_given(call, index, role, |call| {
        if let Some(count) = role.reads {
            bytes(call, index, count).and_then(|length| call.input(index, length))?;
        }
        match role.writes {
            Some(count) => {
                bytes(call, index, count).and_then(|length| call.access(index, length, Access::Write)).map(drop)
            }
            None if role.is_string => call.string(index, None).map(drop),
            None => Ok(()),
        }
    })
}

/// The access has been checked, perhaps by a relation that is lost by now.
fn write(call: &mut Invocation, index: usize, role: &Role, count: Count) -> Reach {
    let (length, pointer, subject, loc) =
        (bytes(call, index, count)?, call.value(index), call.subject(index), call.loc);
    let (lengths, size) = (call.range(length), call.element_size(index));
    if role.is_string && lengths.lo > 0 {
        return call.write_checked_string(index, IntRange::new(0, lengths.hi - 1));
    }
    let target = call.machine.quietly(|machine| machine.access(&pointer, length, Access::Write, subject, loc))?;
    let Some((ty, facts)) = role.written.filter(|_| lengths.hi > 0) else {
        return call.machine.set_marked(&target, Pattern::Blank(Fill::UNKNOWN), length);
    };
    let source = Outside { ty: call.pointee(index), ..Outside::new("", None, Fill::UNKNOWN) };
    let name = format!("what `{}` writes through argument {}", call.name, index + 1);
    let (source, bytes) = (call.machine.outside(Outside { name: &name, ..source }), call.machine.int(lengths.hi));
    call.machine.create(source, bytes, Fill::UNKNOWN)?;
    call.machine.give(
        (source, true),
        (0, &[(size as u64 * 8, (lengths.hi / size).min(1 << 32) as u64)]),
        ty,
        (facts, None),
    )?;
    call.machine.copy_marked(&target, &sextant_domains::memory::Location::start(source), length)?;
    call.machine.memory.discard(call.machine.cx, source);
    Ok(())
}

pub fn run(call: &mut Invocation) -> Reach<Option<Value>> {
    let (program, name, contract) = (call.machine.cx.program, call.name, &call.library.contracts[&call.function]);
    call.assume(&format!("`{name}` does what `[functions]` says of it, and nothing else"));
    let is_float = |ty: Option<Scalar>| ty.map(|ty| matches!(ty, Scalar::Float(_)));
    let mut parameters = program.signature(call.function).parameters.iter().enumerate();
    if parameters.any(|(index, &ty)| {
        index >= call.values.len() || is_float(program.scalar(ty)) != is_float(call.scalar_type(index))
    }) {
        call.violation(Failure::Certain, || "is called with other arguments than it takes".to_owned())?;
    }
    contract.roles.iter().enumerate().try_for_each(|(index, role)| check(call, index, role))?;
    let mut result = contract
        .results
        .zip(program.scalar(program.signature(call.function).result))
        .map(|(facts, ty)| call.machine.constant(facts, ty));
    if let Some((index, least)) = contract.result_limit.zip(result.map(|result| call.range(result).lo)) {
        // An argument below the lowest result bounds nothing.
        let most = call.number(index);
        let most = if call.range(most).lo < least {
            call.machine.some_int(IntRange::new(least, call.range(most).hi.max(least)))
        } else {
            most
        };
        let span = call.machine.math_with(BinaryOp::Sub, most, least);
        let above = call.up_to(span)?;
        result = Some(call.machine.math_with(BinaryOp::Add, above, least));
    }
    let writes = contract.roles.iter().enumerate().filter_map(|(index, role)| Some((index, role, role.writes?)));
    for (index, role, count) in writes {
        if_given(call, index, role, |call| write(call, index, role, count))?;
        call.freeze_arguments();
    }
    call.machine
        .scramble_all(contract.modified.iter().map(|&id| call.machine.cx.bases.of_variable(id)).collect(), false)?;
    super::errno::forget(call)?;
    if contract.never_returns || program[call.function].never_returns {
        return Err(Unreachable);
    }
    let Some(size) = contract.buffer else { return Ok(result.map(Value::from)) };
    if contract.may_return_null {
        call.also_fails_with(0, 0);
    }
    // Each call may give the same buffer or another.
    let (name, ty) = (
        format!("the buffer that `{name}` returns"),
        call.pointee_of(call.call.returns).filter(|&ty| program[ty].size > 0),
    );
    let base = call.machine.outside(Outside { ty, is_weak: true, ..Outside::new(&name, Some(size), Fill::UNKNOWN) });
    Ok(Some(call.machine.start_of(base)))
}
