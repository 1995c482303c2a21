//! The threads that no call creates: those that static variables declare, the hooks that a kernel calls by
//! name, and the functions that unknown code is given.

use sextant_channels::Reach;
use sextant_channels::value::IntRange;
use sextant_ir::{FuncId, Loc, Scalar, Storage, TypeKind, VarId};
use sextant_memory::kernel::births::ARGUMENTS;
use sextant_memory::kernel::threads::{self, Creation};
use sextant_memory::tasks::interference::Values;
use sextant_memory::tasks::threads::Thread;
use sextant_memory::{Base, BaseKind, Location, Machine};

use super::description::Declaration;
use super::{Description, Kernels};

fn create(m: &mut Machine, creation: &Creation, arguments: &[Values]) -> Reach {
    let handle = threads::name(m, creation);
    threads::create(m, creation, handle, arguments)
}

/// To be called when the scheduler starts.
pub fn create_hooks(m: &mut Machine, kernels: &Kernels, loc: Loc) -> Reach {
    let hooks = kernels.used.iter().flat_map(|kernel| kernel.hooks(m.cx.program));
    for (function, priority) in hooks.filter_map(|(function, priority)| Some((function, priority?))).collect::<Vec<_>>()
    {
        create(m, &Creation { function, priority, is_callback: true, is_serial: false, loc }, &[])?;
    }
    Ok(())
}

/// Lets a function that unknown code was given run at any time from now on, with any arguments.
pub fn create_handed(m: &mut Machine, function: FuncId, loc: Loc) -> Reach {
    let ty = m.cx.program.target.pointer();
    let any = m.unknown(ty);
    let arguments = vec![Values::of(m, &any.into(), ty); ARGUMENTS];
    create(
        m,
        &Creation { function, priority: Thread::ANY_PRIORITY, is_callback: true, is_serial: false, loc },
        &arguments,
    )
}

/// To be called before the entry function.
pub fn create_declared(m: &mut Machine, kernels: &Kernels) -> Reach {
    let program = m.cx.program;
    for (kernel, declaration) in
        kernels.used.iter().flat_map(|kernel| kernel.declarations.iter().map(move |own| (kernel, own)))
    {
        for (id, variable) in (0..).map(VarId).zip(&program.variables) {
            let is_one = matches!(&program[variable.ty].kind, TypeKind::Record(own) if own.name == declaration.record);
            if is_one && matches!(variable.storage, Storage::Static(_)) {
                declare(m, kernel, declaration, id)?;
            }
        }
    }
    Ok(())
}

/// `path` may lead through members that are structs, as `work.handler` does.
fn member(m: &mut Machine, variable: VarId, path: &str) -> Option<Values> {
    let program = m.cx.program;
    let (at, ty) = path.split('.').try_fold((0, program[variable].ty), |(at, ty), name| {
        let TypeKind::Record(record) = &program[ty].kind else { return None };
        record.fields.iter().find(|own| own.name == name).map(|field| (at + field.bit_offset, field.ty))
    })?;
    let ty = program.scalar(ty).filter(|ty| !matches!(ty, Scalar::Float(_)))?;
    let datum = Location::at(m.cx.bases.of_variable(variable), at).read(m, ty).ok()?;
    Some(Values::of(m, &datum, ty))
}

fn declare(m: &mut Machine, kernel: &Description, declaration: &Declaration, variable: VarId) -> Reach {
    let (program, ty) = (m.cx.program, m.cx.program.target.pointer());
    let targets = member(m, variable, &declaration.function).into_iter().flat_map(|own| own.targets);
    let function = |base: Base| if let BaseKind::Function(id) = m.cx.bases[base].kind { Some(id) } else { None };
    let functions: Vec<FuncId> = targets.filter_map(|target| function(target.base)).collect();
    let priority = declaration.priority.as_ref().and_then(|name| member(m, variable, name)?.offsets(Base::NONE));
    let priority: IntRange = priority.map_or(Thread::ANY_PRIORITY, |own| kernel.urgency(program, own.range));
    let is_callback = declaration.arguments.is_empty();
    let mut arguments = Vec::new();
    for name in &declaration.arguments {
        let any = m.unknown(ty);
        arguments.push(member(m, variable, name).unwrap_or_else(|| Values::of(m, &any.into(), ty)));
    }
    if is_callback {
        let address = m.start_of(m.cx.bases.of_variable(variable));
        arguments.push(Values::of(m, &address.into(), ty));
    }
    for function in functions {
        create(
            m,
            &Creation { function, priority, is_callback, is_serial: false, loc: program[variable].loc },
            &arguments,
        )?;
    }
    Ok(())
}
