//! What code that is not analyzed, or a pointer of unknown origin, may do to the objects that it reaches.

use std::ops::Range;

use sextant_channels::Reach;
use sextant_ir::{IntType, Scalar, TypeId, TypeKind, VarId, Variable};

use crate::access::lost;
use crate::allocation::heap;
use crate::cells::pattern::Pattern;
use crate::cells::reader::Reader;
use crate::cells::stored::Stored;
use crate::cells::writer::Writer;
use crate::findings::trace::Writing;
use crate::foreign;
use crate::objects::base::Base;
use crate::objects::block::{Content, Fill, Key, MAX_OBJECT_BYTES};
use crate::objects::declared;
use crate::objects::grid::Grid;
use crate::objects::location::Location;
use crate::objects::member::Member;
use crate::objects::targets::{Target, are_wild};
use crate::preemption::{exposure, status_register, touch};
use crate::state::machine::Machine;
use crate::state::value::{Datum, Value};

/// More `_Bool`s than this in one array are left as bytes.
const MAX_BOOLEANS: u64 = 64;

/// How code treats the objects that it reaches.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Conduct {
    /// It writes them, and follows no pointer.
    Shallow,
    /// It writes all that any pointer leads to.
    Lawless,
    /// The same, and what it writes is [`lost`].
    Losing,
    /// It does not write through a pointer to `const`.
    Declared,
}

/// An object, and whether it is reached through a pointer to `const`.
type Visit = (Base, bool);

/// The objects that some bits of an object hold addresses in.
fn pointees(m: &mut Machine, base: Base, bits: Range<u64>) -> Vec<Visit> {
    let (layout, capacity, program) = (m.cx.layout(base), m.capacity(base), m.cx.program);
    let declared = m.cx.bases[base].ty;
    let is_const = |at: u64| {
        let found = declared.and_then(|ty| declared::scalar_at(program, ty, at));
        found.is_some_and(|(ty, _)| matches!(program[ty].kind, TypeKind::Pointer { pointee_is_const: true, .. }))
    };
    let mut all = Vec::new();
    for (key, _, content) in m.memory.block(m.cx, base).values().filter(|(.., content)| !content.bases().is_empty()) {
        let at = match key {
            Key::Slot(at) if !bits.contains(&at) => continue,
            Key::Slot(at) => Some(at),
            Key::Summary(leaf) => layout.leaf(leaf, capacity).map(|leaf| leaf.grid.start),
            _ => continue,
        };
        all.extend(content.bases().into_iter().map(|pointee| (pointee, at.is_some_and(is_const))));
    }
    all
}

/// Takes the unknown `_Bool`s of an object for 0 or 1, as code that writes them by their type leaves them.
pub fn keep_booleans(m: &mut Machine, base: Base) -> Reach {
    let (layout, capacity) = (m.cx.layout(base), m.capacity(base));
    for (_, leaf) in
        layout.leaves(capacity).filter(|(_, own)| own.ty == Scalar::Bool && own.grid.count() <= MAX_BOOLEANS)
    {
        for at in leaf.grid.offsets() {
            if let Stored::Blank(Fill::Unknown { maybe_unwritten }) = Reader::of(m, base).stored_at(at, leaf.ty) {
                let datum = Datum { value: Some(m.unknown(leaf.ty)), maybe_unwritten };
                Writer::of(m, base).put(at, leaf.ty, Stored::Datum(datum))?;
            }
        }
    }
    Ok(())
}

/// Lets unknown code write to an object, and gives the objects that it holds addresses in.
///
/// The bits in `written` are surely written afterwards. A pointer may still be what it was.
fn scramble(m: &mut Machine, base: Base, written: Range<u64>) -> Reach<Vec<Visit>> {
    touch::whole_object(m, base)?;
    foreign::forget_facts(m, base, &Grid::at(0), MAX_OBJECT_BYTES * 8, false)?;
    m.memory.last_writes.log_change(&mut m.cx.findings, base, Writing::Fill);
    let old = m.memory.object_or_initial(m.cx, base).clone();
    let fill = Fill::UNKNOWN.join(old.0.fill);
    let is_plain = old.0.summaries().next().is_none();
    let (reached, mut kept, mut pointers) = (pointees(m, base, 0..u64::MAX), Vec::new(), Vec::new());
    for (key, ty, content) in old.0.values().filter(|(key, ..)| matches!(key, Key::Slot(_) | Key::Summary(_))) {
        let blank = Fill::Unknown { maybe_unwritten: content.maybe_unwritten() };
        if matches!(content, Content::Piece(_)) {
            m.expose(content.bases());
        } else if !content.bases().is_empty() {
            let stored = Stored::recall(m, content, true);
            let stored = stored.frozen(m);
            pointers.push((key, ty, stored.either(m, Stored::Blank(blank), ty)));
        }
        if blank != fill || !is_plain {
            kept.push((key, ty, blank));
        }
    }
    Writer::of(m, base).reset(fill);
    for (key, ty, blank) in kept {
        m.memory.block_mut(m.cx, base).set(key, ty, Content::Blank(blank));
    }
    if !written.is_empty() && !m.cx.bases[base].is_weak {
        Pattern::Blank(Fill::UNKNOWN).fill(m, base, written.start, written.end)?;
    }
    for (key, ty, mut stored) in pointers {
        match (key, &mut stored) {
            (Key::Slot(at), Stored::Datum(datum)) => {
                datum.maybe_unwritten &= !(written.contains(&at) && written.contains(&(at + u64::from(ty.bits()) - 1)));
                Writer::of(m, base).put(at, ty, stored)?;
            }
            _ => Writer::of(m, base).replace(key, ty, stored)?,
        }
    }
    Ok(reached)
}

/// Lets unknown code write to every object whose address it could have made up.
pub(crate) fn scramble_exposed(m: &mut Machine) -> Reach {
    exposure::note_follower(m);
    let all = exposed(m);
    let conduct = if lost::are_too_many(m, &all) { Conduct::Losing } else { Conduct::Lawless };
    visit_all(m, all.into_iter().map(|base| (base, false)).collect(), conduct)
}

/// A pointer of unknown origin may read the addresses in exposed objects, which are then unknown too.
pub(crate) fn expose_pointees(m: &mut Machine) {
    exposure::note_follower(m);
    let mut pending = exposed(m);
    while let Some(base) = pending.pop() {
        let mut new: Vec<Base> = m.memory.block(m.cx, base).values().flat_map(|v| v.2.bases()).collect();
        new.sort_unstable();
        new.dedup();
        new.retain(|&base| m.cx.bases[base].is_object() && m.memory.exposed.get(base.0).is_none());
        m.expose(new.iter().copied());
        pending.extend(new);
    }
}

/// Unknown code that returns a pointer to a struct may give the address of one in any variable that it can name.
pub fn expose_exported(m: &mut Machine, pointee: TypeId) {
    let program = m.cx.program;
    if matches!(program[pointee].kind, TypeKind::Record(_)) {
        m.cx.has_strayed = true;
        let is_one = |own: &Variable| own.is_exported && declared::contains(program, own.ty, pointee);
        let named = (0..).map(VarId).zip(&program.variables).filter(|own| is_one(own.1));
        let bases: Vec<Base> = named.map(|own| m.cx.bases.of_variable(own.0)).collect();
        m.expose(bases);
    }
}

pub(crate) fn exposed(m: &Machine) -> Vec<Base> {
    m.cx.journal.note(|effects| effects.sees_exposed = true);
    m.memory.exposed.iter().map(|(base, ())| Base(base)).collect()
}

/// Lets unknown code write to some objects, and if it `follows` pointers, to all that they reach.
pub fn scramble_all(m: &mut Machine, bases: Vec<Base>, follows: bool) -> Reach {
    let conduct = if follows { Conduct::Lawless } else { Conduct::Shallow };
    visit_all(m, bases.into_iter().map(|base| (base, false)).collect(), conduct)
}

fn visit_all(m: &mut Machine, mut pending: Vec<Visit>, conduct: Conduct) -> Reach {
    let (mut seen, mut has_exposed) = (hashbrown::HashSet::new(), false);
    while let Some((base, is_const)) = pending.pop() {
        if let Some(tracker) = m.cx.tracker_orders()
            && let Some(reached) = tracker.surrender(m, base)?
        {
            pending.extend(reached.into_iter().map(|base| (base, false)));
            continue;
        }
        let (info, is_const) = (&m.cx.bases[base], is_const && conduct == Conduct::Declared);
        if !info.is_object() || !m.memory.exists(m.cx, base) || !seen.insert((base, is_const)) {
            continue;
        }
        let is_read_only = info.is_read_only;
        heap::may_be_freed(m, base);
        let reached = match conduct {
            _ if is_const || is_read_only => pointees(m, base, 0..u64::MAX),
            Conduct::Losing => lost::lose(m, base)?.into_iter().map(|own| (own, false)).collect(),
            _ => scramble(m, base, 0..0)?,
        };
        // What a lost object leads to is among the exposed ones.
        if matches!(conduct, Conduct::Lawless | Conduct::Declared) && lost::is_lost(m, base) {
            pending.extend(
                (!std::mem::replace(&mut has_exposed, true))
                    .then(|| exposed(m))
                    .into_iter()
                    .flatten()
                    .map(|own| (own, false)),
            );
        }
        pending.extend(reached.into_iter().filter(|_| conduct != Conduct::Shallow));
    }
    Ok(())
}

/// Lets a function with no body write to all that a pointer reaches. What it points at counts as written: the
/// array that it is an element of, or else one `pointee`.
pub fn scramble_from(m: &mut Machine, pointer: &Value, pointee: Option<TypeId>) -> Reach {
    status_register::write_through(m, pointer, pointee)?;
    let targets = m.spread(pointer);
    let mut pending: Vec<Visit> = targets.iter().map(|target| (target.base, false)).collect();
    let is_wild = targets.iter().any(|target| target.base == Base::NONE && are_wild(m.cx.program, &target.offsets));
    let mut objects = targets.iter().filter(|target| target.base != Base::NONE);
    let is_writable = |m: &Machine, base: Base| {
        m.cx.bases[base].is_object() && !m.cx.bases[base].is_read_only && m.memory.exists(m.cx, base)
    };
    if let (Some(target), None) = (objects.next(), objects.next())
        && let Some(offset) = target.offsets.range.as_exact().and_then(|offset| u64::try_from(offset).ok())
        && !is_wild
        && is_writable(m, target.base)
    {
        let capacity = m.capacity(target.base);
        let (program, info) = (m.cx.program, &m.cx.bases[target.base]);
        let size = pointee.map_or(0, |ty| program[ty].size);
        let end = info.ty.filter(|_| info.size.is_some()).map(|ty| extent(program, ty, offset, size) * 8);
        pending = scramble(m, target.base, offset.saturating_mul(8)..end.unwrap_or(capacity).min(capacity))?;
        pending.extend(lost::is_lost(m, target.base).then_some((target.base, false)));
    }
    if is_wild {
        scramble_exposed(m)?;
    }
    visit_all(m, pending, Conduct::Declared)?;
    if pointee.is_some_and(|ty| !is_raw(m.cx.program, ty)) {
        let objects: Vec<Base> =
            targets.iter().map(|target| target.base).filter(|&base| is_writable(m, base)).collect();
        objects.into_iter().try_for_each(|base| keep_booleans(m, base))?;
    }
    Ok(())
}

/// The same for a pointer to `const`: the function writes only what the pointers stored there lead to.
pub fn scramble_beyond(m: &mut Machine, pointer: &Value, pointee: TypeId) -> Reach {
    let program = m.cx.program;
    if matches!(program[pointee].kind, TypeKind::Arithmetic(_)) && !is_raw(program, pointee) {
        return Ok(());
    }
    let mut pending = Vec::new();
    for Target { base, member, .. } in m.spread(pointer) {
        match member {
            _ if !m.cx.bases[base].is_object() || !m.memory.exists(m.cx, base) => {}
            Member::Fixed { start: start @ 0.., end, is_sure: true }
                if !m.cx.is_tracked(base) && !lost::is_lost(m, base) =>
            {
                pending.extend(pointees(m, base, start as u64 * 8..end.max(0) as u64 * 8));
            }
            _ => pending.push((base, true)),
        }
    }
    visit_all(m, pending, Conduct::Declared)
}

/// The same for the `bits` of a struct that is passed by value.
pub fn scramble_pointees(m: &mut Machine, location: &Location, bits: u64) -> Reach {
    let mut pending: Vec<Visit> =
        location.parts.iter().flat_map(|(base, grid)| pointees(m, *base, grid.start..grid.last() + bits)).collect();
    pending.extend(location.parts.iter().filter(|part| lost::is_lost(m, part.0)).map(|part| (part.0, true)));
    visit_all(m, pending, Conduct::Declared)
}

/// Whether a pointer to a type stands for any bytes.
fn is_raw(program: &sextant_ir::Program, ty: TypeId) -> bool {
    matches!(program[ty].kind, TypeKind::Void | TypeKind::Arithmetic(Scalar::Int(IntType { bits: 8, .. })))
}

/// Where the outermost part of a type that starts at `offset` and is an array or has `size` bytes ends. A pointer to
/// bytes or to `void` takes the outermost part that starts there.
fn extent(program: &sextant_ir::Program, ty: TypeId, offset: u64, size: u64) -> u64 {
    let whole = program[ty].size;
    match &program[ty].kind {
        _ if offset == 0 && (size <= 1 || size >= whole) => whole,
        TypeKind::Array { element, .. } if program[*element].size > 0 => {
            let stride = program[*element].size;
            let inner = extent(program, *element, offset % stride, size);
            if offset.is_multiple_of(stride) && inner == stride { whole } else { offset - offset % stride + inner }
        }
        TypeKind::Record(record) => {
            let holds = |field: &&sextant_ir::Field| {
                (field.bit_offset / 8..field.bit_offset / 8 + program[field.ty].size).contains(&offset)
            };
            let ends = record
                .fields
                .iter()
                .filter(holds)
                .map(|f| f.bit_offset / 8 + extent(program, f.ty, offset - f.bit_offset / 8, size));
            ends.max().unwrap_or(offset)
        }
        _ => whole,
    }
}
