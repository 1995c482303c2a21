//! `setjmp` and `longjmp`. The buffer holds the address of a [marker](sextant_ir::jumps), which the front end has added
//! to the arguments of `setjmp`.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, Reach, Unreachable};
use sextant_ir::{AlarmKind, Scalar, Storage, Type, TypeId, TypeKind};
use sextant_memory::calls::jumps;
use sextant_memory::{Base, Failure, Machine, Target, Value, tense};

use super::control;
use crate::library::invocation::{Invocation, Model, model};
use crate::library::runtime::calls;

const MAX_WORDS: u64 = 128;

pub fn find(name: &str) -> Option<Model> {
    match name {
        "setjmp" | "_setjmp" | "sigsetjmp" | "__sigsetjmp" => model("", setjmp),
        "longjmp" | "_longjmp" | "siglongjmp" | "__longjmp_chk" => model("pi", longjmp),
        _ => None,
    }
}

/// Where the buffer holds the address. An element that is wider is written whole, as handlers are shown it.
fn first_word(call: &Invocation) -> (u64, Scalar) {
    let program = call.machine.cx.program;
    let element = call.pointee(0).and_then(|ty| program.scalar(ty)).filter(|ty| ty.as_int().is_some());
    (0, element.filter(|ty| ty.bits() > program.target.pointer_bits).unwrap_or(program.target.pointer()))
}

/// How many elements get the address. Handlers are shown those of an array as one, so all do if that is the buffer.
fn words(call: &Invocation) -> u64 {
    let cx = &call.machine.cx;
    let is_word = |&ty: &TypeId| {
        cx.program.scalar(ty).and_then(Scalar::as_int).is_some_and(|own| own.bits >= cx.program.target.pointer_bits)
    };
    let &[Target { base, offsets, .. }] = &call.machine.spread(&call.value(0))[..] else { return 1 };
    match (cx.bases[base].ty.map(|ty| &cx.program[ty]), call.pointee(0).filter(is_word)) {
        (Some(&Type { kind: TypeKind::Array { element, .. }, size, .. }), Some(word))
            if element == word && offsets.range == IntRange::ZERO =>
        {
            (size / cx.program[word].size).clamp(1, MAX_WORDS)
        }
        _ => 1,
    }
}

fn setjmp(call: &mut Invocation) -> Reach<Option<Value>> {
    let is_marker = |value: &Value| {
        value
            .targets
            .as_ref()
            .and_then(|own| own.as_single())
            .is_some_and(|base| jumps::is_marker(call.machine.cx, base))
    };
    // A call through a pointer has no landing.
    let Some(marker) = call.values.get(1).cloned().flatten().filter(is_marker) else {
        return control::unsupported(call);
    };
    let (program, function) = (call.machine.cx.program, call.machine.cx.findings.function);
    let is_written_unseen = |own: &sextant_ir::Variable| {
        let is_plain = own.storage == Storage::Local(function) && !own.is_synthetic && !own.is_volatile;
        is_plain
            && (own.is_address_taken
                || !matches!(program[own.ty].kind, TypeKind::Arithmetic(_) | TypeKind::Pointer { .. }))
    };
    if call.machine.cx.findings.is_recording && program.variables.iter().any(is_written_unseen) {
        call.assume(&format!(
            "a local of `{}` that is changed through a pointer or at a variable index keeps that value over a `longjmp`",
            program[function].name
        ));
    }
    call.freeze_arguments();
    call.write_pointee(0)?;
    let (_, ty) = first_word(call);
    for index in 0..words(call) {
        call.store(0, (index * call.element_size(0) as u64, ty), marker.clone())?;
    }
    Ok(call.some_int(0, 0))
}

fn longjmp(call: &mut Invocation) -> Reach<Option<Value>> {
    let stored = call.load(0, first_word(call))?;
    let (targets, number) = (call.machine.spread(&stored), call.number(1));
    let is_marker = |target: &Target| jumps::is_marker(call.machine.cx, target.base);
    let (markers, faults): (Vec<Target>, Vec<Target>) = targets.iter().copied().partition(is_marker);
    let failure = Failure::certain_if(targets.len() == 1);
    faults.iter().for_each(|fault| report(call, fault, failure));
    let number = call.machine.wrap(number, call.machine.cx.program.target.int());
    let given = *call.machine.sharp(number).ints();
    // The mask of signals, which `sigsetjmp` saves, may be what a configured critical section changes.
    let program = call.machine.cx.program;
    let may_restore_mask = ["sigsetjmp", "__sigsetjmp"].iter().any(|name| calls(program, name));
    for Target { base, .. } in markers {
        if call.machine.cx.bases[base].is_weak {
            call.machine.alarm(AlarmKind::Unsupported, call.loc, Failure::Possible, |_| {
                "a jump to a `setjmp` in a recursion that is not followed call by call is not modelled".to_owned()
            });
            continue;
        }
        let mut memory = call.machine.memory.clone();
        let machine = &mut Machine::resume(&mut memory, call.machine.cx);
        let value = match given.contains(0) {
            true => machine.constant(Facts::Int(without_zero(&given)), Scalar::Int(machine.cx.program.target.int())),
            false => number,
        };
        let is_reached = jumps::write_marker(machine, base, value.into(), call.loc).is_ok()
            && (!may_restore_mask || jumps::forget_mask(machine).is_ok());
        call.outcome.jumps.extend(is_reached.then_some((base, memory)));
    }
    Err(Unreachable)
}

/// `setjmp` returns 1 for 0.
fn without_zero(given: &IntFacts) -> IntFacts {
    let sides = [IntRange::at_most(-1), IntRange::POSITIVE].map(|side| given.meet(&IntFacts::within(side)));
    sides.iter().filter(|side| !side.is_empty()).fold(IntFacts::exact(1), |all, side| all.join(side))
}

fn report(call: &mut Invocation, fault: &Target, failure: Failure) {
    let (name, goes) = (call.called_name(), tense(failure, "may go", "goes"));
    let (kind, failure, message) = match fault.base {
        Base::DANGLING => {
            (AlarmKind::DanglingPointer, failure, format!("`{name}` {goes} to a `setjmp` whose function has returned"))
        }
        // Such bytes may be those that a `setjmp` has written.
        Base::NONE if fault.offsets.range.as_exact().is_none() => (
            AlarmKind::Unsupported,
            Failure::Possible,
            format!("what the buffer of `{name}` holds is not known, and a jump through it is not modelled"),
        ),
        _ => (AlarmKind::InvalidCall, failure, format!("`{name}` {goes} through a buffer that no `setjmp` has filled")),
    };
    call.machine.alarm(kind, call.loc, failure, |_| message);
}
