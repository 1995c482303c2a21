//! The objects of a bump allocator, which the front end has recognized. See [`sextant_ir::ghosts`].

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, Reach, Term};
use sextant_ir::ghosts::{RESET, TAKE};
use sextant_ir::{AlarmKind, BinaryOp, Comparison, Storage};
use sextant_memory::access::unknown_code;
use sextant_memory::allocation::heap;
use sextant_memory::allocation::sets::ObjectSet;
use sextant_memory::{Allocation, Base, BaseKind, Context, Failure, Fill, Target, Value};

use super::heap::intended_type;
use crate::library::invocation::{Invocation, Model, model};

pub fn find(name: &str) -> Option<Model> {
    match name {
        TAKE => model("ipiii", take),
        RESET => model("i", reset),
        _ => None,
    }
}

/// All that the allocator has handed out, if it can be reset.
fn objects(call: &mut Invocation) -> Option<ObjectSet> {
    let id = call.machine.exact_int(call.value(0).term).filter(|&id| id != 0)?;
    Some(ObjectSet::named(call.machine, &format!("the objects of allocator {id}"), call.loc))
}

fn reset(call: &mut Invocation) -> Reach<Option<Value>> {
    let all = objects(call).expect("it is reset");
    for base in all.members(call.machine)? {
        heap::end(call.machine, base);
    }
    all.replace(call.machine, &[]).map(|()| None)
}

/// Bytes that do not become an object stay part of the arena, which no object overlaps either.
fn take(call: &mut Invocation) -> Reach<Option<Value>> {
    let (address, [asked, rounded, limit]) = (call.value(1), [2, 3, 4].map(|index| call.number(index)));
    let (targets, all) = (call.machine.spread(&address), objects(call));
    let end = call.machine.math(BinaryOp::Add, address.term, rounded);
    let least_end = call.machine.math(BinaryOp::Add, address.term, asked);
    let is_astray = targets.iter().any(|own| own.offsets.range.lo < 0)
        || ![end, least_end].into_iter().all(|own| call.machine.proves(Comparison::Le, own, limit));
    if is_astray {
        call.machine.alarm(AlarmKind::OutOfBounds, call.loc, Failure::Possible, |_| {
            "the position of this allocator may wrap round, so that it hands out the same bytes again".to_owned()
        });
    }
    let as_it_is = |call: &mut Invocation| {
        let stale = targets.iter().map(|own| own.base).filter(|_| all.is_some()).collect();
        unknown_code::scramble_all(call.machine, stale, false).map(|()| address.clone())
    };
    // A cursor that is not yet set is null.
    let mut arenas = targets.iter().filter(|own| own.base != Base::NONE || own.offsets.range != IntRange::ZERO);
    let (Some(&arena), None) = (arenas.next(), arenas.next()) else { return as_it_is(call).map(Some) };
    // The alarm stands for the runs that leave the arena, and the others get their object.
    let start = IntFacts::within(IntRange::NON_NEGATIVE);
    let arena = if is_astray { Target { offsets: arena.offsets.meet(&start), ..arena } } else { arena };
    let Some(capacity) = capacity(call, arena, least_end).filter(|_| !arena.offsets.is_empty()) else {
        return as_it_is(call).map(Some);
    };
    if targets.len() > 1 {
        call.also(|call| {
            address.keep_targets(call.machine, &[Target::new(Base::NONE, IntFacts::exact(0))])?;
            Ok(call.null())
        });
        address.keep_targets(call.machine, &[arena])?;
    }
    let (inside, capacity) = (Facts::within(IntRange::new(0, capacity)), call.machine.int(capacity));
    let is_roomy =
        call.machine.proves(Comparison::Le, end, capacity) && call.machine.proves(Comparison::Le, asked, rounded);
    if !is_astray && call.machine.status(least_end, &inside).is_some() {
        call.also(|call| {
            let is_beyond = call.machine.node(
                sextant_channels::Node::Compare(Comparison::Gt, least_end, capacity),
                sextant_channels::Sort::Int,
            );
            call.machine.assume(is_beyond, &Facts::int(1))?;
            as_it_is(call)
        });
        call.machine.guard(least_end, &inside)?;
    }
    if is_astray {
        call.machine.guard(asked, &inside)?;
    }
    let fill = first_contents(call, arena.base, all.is_some());
    // A size that varies stays the one that the program has, so that its accesses can be compared with it.
    let is_padded = is_roomy && call.machine.exact_int(rounded).is_some();
    let (size, ty, loc) = (if is_padded { rounded } else { asked }, intended_type(call.machine.cx), call.loc);
    let align = alignment(call.machine.cx, arena);
    let base = heap::allocate_aligned(call.machine, &Allocation { size, fill, ty, is_on_stack: true, loc }, align)?;
    all.into_iter().try_for_each(|all| all.add(call.machine, &[base]))?;
    Ok(Some(call.machine.start_of(base)))
}

/// The offset up to which the arena has room, if objects can be taken from it.
fn capacity(call: &mut Invocation, arena: Target, end: Term) -> Option<i128> {
    let (info, bytes) = (&call.machine.cx.bases[arena.base], IntRange::new(arena.offsets.range.lo, call.range(end).hi));
    match info.kind {
        _ if bytes.lo < 0 => None,
        BaseKind::Static(_) if !info.is_volatile && !info.is_read_only && !info.is_elsewhere => {
            info.size.map(i128::from)
        }
        _ if arena.base == Base::NONE => {
            let ends = call
                .machine
                .cx
                .settings
                .devices
                .iter()
                .map(|&(start, size)| (i128::from(start), i128::from(start) + i128::from(size)));
            { ends }.find(|&(start, end)| start <= bytes.lo && bytes.lo < end).map(|own| own.1)
        }
        _ => None,
    }
}

fn first_contents(call: &mut Invocation, arena: Base, is_reused: bool) -> Fill {
    let cx = &*call.machine.cx;
    match cx.bases[arena].variable().map(|id| &cx.program[id].storage) {
        Some(Storage::Static(initializers)) if initializers.is_empty() && !is_reused => {
            if call.machine.memory.object(cx, arena).is_none() { Fill::Zero } else { Fill::UNKNOWN }
        }
        Some(Storage::Static(_)) => Fill::UNKNOWN,
        _ => {
            let name = &cx.program[cx.findings.function].name;
            call.assume(&format!(
                "the memory that `{name}` hands out is reached only through the pointers that it returns"
            ));
            Fill::UNKNOWN
        }
    }
}

/// As far as it is known, and no more than any type needs.
fn alignment(cx: &Context, arena: Target) -> u64 {
    let own = if arena.base == Base::NONE { u64::MAX } else { cx.bases[arena.base].align };
    let is_multiple =
        |align: &u64| sextant_channels::value::Congruence::new((*align).into(), 0).includes(arena.offsets.congruence);
    let powers = std::iter::successors(Some(cx.program.target.max_align), |align| Some(align / 2));
    { powers }.find(|align| *align == 1 || *align <= own && is_multiple(align)).unwrap_or(1)
}
