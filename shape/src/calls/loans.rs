//! Lent blocks: the callee has a copy, and the caller keeps its own with every pointer of the pending calls to them.
//!
//! So the callee may fold them, however many such pointers there are. That is sound while it leaves their links and their
//! lives alone and keeps no pointer to one but a gate. What it writes to their numbers is brought back as a weak write.

use sextant_channels::{Facts, Reach};
use sextant_ir::{Place, Scalar, TypeId};
use sextant_memory::cells::lifetime;
use sextant_memory::cells::reader::Reader;
use sextant_memory::cells::stored::Stored;
use sextant_memory::context::Context;
use sextant_memory::evaluation::expressions;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::location::{Access, Location};
use sextant_memory::state::Memory;
use sextant_memory::state::machine::Machine;
use sextant_memory::state::value::{Datum, Value};

use super::Refusal;
use super::boundary::{Boundary, Tie};
use crate::graph::heap::Heap;
use crate::graph::names::Shapes;
use crate::graph::reading;
use crate::graph::segment::Segment;
use crate::rewriting::rewriter::Rewriter;

/// A number in each block of a type.
#[derive(Clone, Copy, PartialEq, Persist)]
pub struct Field {
    pub(crate) owner: TypeId,
    pub(crate) at: u64,
    pub(crate) ty: Scalar,
}

/// The vertices that have been lent to the current call: all that its gates lead to, up to its other ties.
pub fn borrowed(memory: &Memory, cx: &Context) -> Vec<Base> {
    let graph = reading::graph(memory, cx);
    let ties = graph.from(Boundary::of(cx).root);
    let (others, gates) = ties.split_at(ties.partition_point(|own| own.at < Tie::Gate.slot(0)));
    graph.reach(Heap::of(memory), gates.iter().map(|own| own.to), |own| others.iter().all(|tie| tie.to != own.to))
}

/// The field that an assignment writes, if it is a number in one block that shares no bit with a link or a pointer.
pub fn field(memory: &Memory, cx: &mut Context, place: &Place) -> Option<Field> {
    let ty = place.scalar.filter(|own| !matches!(own, Scalar::Pointer { .. }))?;
    let (mut copy, failures) = (memory.clone(), cx.findings.failures);
    let location =
        Machine::resume(&mut copy, cx).quietly(|m| expressions::locate(m, place, ty.bits().into(), Access::Write));
    cx.findings.failures = failures;
    let (block, at) = location.ok()?.as_exact()?;
    let (owner, graph) = (cx.bases[block].ty?, reading::graph(memory, cx));
    let skeletons = Shapes::of(cx).catalog.skeletons_of(Some(owner));
    let links = skeletons.flat_map(|(_, own)| own.links().chain(own.back.map(|back| back.at)));
    let mut pointers = links.chain(graph.from(block).iter().map(|own| own.at));
    let width = u64::from(cx.program.target.pointer_bits);
    pointers.all(|own| own + width <= at || at + u64::from(ty.bits()) <= own).then_some(Field { owner, at, ty })
}

/// The blocks of a type among some vertices, and the parts that stand for such blocks.
fn objects(r: &Rewriter, vertices: &[Base], ty: TypeId) -> Vec<Base> {
    let own = |&base: &Base| match Heap::of(r.m.memory).segment_at(base) {
        Some((segment, _)) => r.parts(&segment).into_iter().map(|part| part.1).collect(),
        None => vec![base],
    };
    vertices.iter().flat_map(own).filter(|&base| r.m.cx.bases[base].ty == Some(ty)).collect()
}

/// Takes the borrowed vertices out of an exit, and leaves the pointers to its gates with placeholders. It gives all that
/// each of the written `fields` holds in them.
pub(super) fn hand_back(r: &mut Rewriter, fields: &[Field]) -> Result<Vec<(Field, Facts)>, Refusal> {
    let (boundary, graph) = (Boundary::of(r.m.cx), reading::graph(r.m.memory, r.m.cx));
    let borrowed = borrowed(r.m.memory, r.m.cx);
    let gates = graph.from(boundary.root).iter().filter(|own| own.at >= Tie::Gate.slot(0));
    let gates = Vec::from_iter(gates.map(|own| own.to));
    let is_inner = |base| borrowed.contains(&Heap::of(r.m.memory).vertex(base)) && !gates.contains(&base);
    if graph.pointers.iter().any(|own| is_inner(own.to) && !borrowed.contains(&own.holder))
        || borrowed.iter().any(|&own| r.m.memory.is_exposed(own))
    {
        return Err(Refusal::Kept);
    }
    let mut values = Vec::new();
    for &field in fields {
        let mut all = None::<Facts>;
        for base in objects(r, &borrowed, field.owner) {
            let stored = Reader::of(&mut r.m, base).stored_at(field.at, field.ty);
            let Datum { value, maybe_unwritten } = stored.into_datum(&mut r.m, field.ty);
            // A byte can be copied although it is not written, and any wider number only if it is.
            if maybe_unwritten && field.ty.bits() <= 8 || value.as_ref().is_some_and(|own| own.targets.is_some()) {
                return Err(Refusal::Kept);
            }
            let Some(value) = value else { continue };
            let facts = r.m.facts(value.term);
            all = Some(all.map_or(facts, |known| known.join(&facts)));
        }
        values.extend(all.map(|facts| (field, facts)));
    }
    for (&gate, placeholder) in gates.iter().zip(boundary.placeholders(Tie::Gate)) {
        lifetime::repoint(&mut r.m, gate, placeholder);
    }
    borrowed.into_iter().for_each(|base| r.drop_vertex(base));
    Ok(values)
}

/// Lets each field of what a caller has lent hold some more values. No side condition is known of its segments then.
pub(super) fn write_back(r: &mut Rewriter, lent: &[Base], values: &[(Field, Facts)]) -> Reach {
    for &(Field { owner, at, ty }, facts) in values {
        for base in objects(r, lent, owner) {
            let old = Reader::of(&mut r.m, base).stored_at(at, ty).frozen(&mut r.m);
            let new = Stored::from(Value::from(r.m.constant(facts, ty)));
            let either = old.either(&mut r.m, new, ty);
            Location::at(base, at).store(&mut r.m, ty, either)?;
        }
        for &base in lent {
            if let Some((segment, _)) =
                Heap::of(r.m.memory).segment_at(base).filter(|_| r.class_of(base) == Some(owner))
            {
                r.update(Segment { holds: 0, ..segment })?;
            }
        }
    }
    Ok(())
}
