//! What a node alone leads to: buffers, other blocks and whole structures, and so on from those.
//!
//! It is folded with its owner, into parts of the owner's segment. Within these, a pointer to the [body](Part::Body) of a
//! holding means "a new one of my own", and a pointer to the part of an owner means "that very owner".

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Unreachable};
use sextant_ir::Scalar;
use sextant_memory::cells::lifetime;
use sextant_memory::cells::reader::Reader;
use sextant_memory::cells::stored::Stored;
use sextant_memory::cells::writer::Writer;
use sextant_memory::context::Context;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::block::Content;
use sextant_memory::objects::targets::Targets;
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;
use sextant_memory::state::value::{Datum, Value};

use crate::graph::edges::{Graph, Pointer};
use crate::graph::heap::Heap;
use crate::graph::names::{Role, Shapes};
use crate::graph::segment::{BACK, End, HOLE, Holding, INTEGER, LENGTH, Nest, Part, Segment};
use crate::rewriting::queues;
use crate::rewriting::rewriter::Rewriter;

/// A block or a whole segment that belongs to the holder of a pointer.
pub(crate) struct Possession {
    pub pointer: Pointer,
    pub holding: Holding,
    /// What that block owns in turn.
    pub inner: Vec<Possession>,
}

impl Possession {
    pub fn has(&self, vertex: Base) -> bool {
        self.pointer.to == vertex || self.inner.iter().any(|inner| inner.has(vertex))
    }
}

/// What a pointer leads to, if nothing else does. `owners` end with its holder, unless that is a table.
///
/// Nothing owns a block of its own class, so a program has finitely many parts.
pub(crate) fn claim(r: &Rewriter, graph: &Graph, pointer: &Pointer, owners: &[Base]) -> Option<Possession> {
    let is_foreign = |base| owners.iter().all(|&owner| r.class_of(owner) != r.class_of(base));
    let (to, at) = (pointer.to, if owners.is_empty() { 0 } else { pointer.at });
    (is_foreign(to) && pointer.ty == r.m.cx.program.target.pointer() && !r.m.memory.is_exposed(to)).then_some(())?;
    let (holding, inner) = match Heap::of(r.m.memory).segment_at(to) {
        Some((segment, end)) => {
            let back = Some(r.outward(&segment, BACK)).filter(|&word| word != Word::ZERO);
            let is_whole = (end, segment.table) == (End::First, None)
                && r.outward(&segment, HOLE) == Word::ZERO
                && back.is_none_or(|back| owners.last() == Some(&back.base))
                && graph.to(segment.last).next().is_none()
                && r.parts(&segment).iter().all(|part| r.class_of(part.1).is_none() || is_foreign(part.1));
            let nest = Nest { skeleton: segment.skeleton, back: back.map(|back| back.bits), tail: None };
            (is_whole.then_some(Holding::Structure(at, nest))?, Vec::new())
        }
        None => {
            (pointer.offset == Some(0) && !r.catalog.is_node(r.class_of(to))).then_some(())?;
            let (owners, mut inner) = ([owners, &[to]].concat(), Vec::new());
            for next in graph.from(to).iter().filter(|next| next.offset.is_none() || !owners.contains(&next.to)) {
                match claim(r, graph, next, &owners) {
                    Some(possession) => inner.push(possession),
                    None if is_common(r, graph, next) => {}
                    None => return None,
                }
            }
            graph.from(to).iter().all(|next| next.to != to).then_some(())?;
            (Holding::Block(at, r.class_of(to)), inner)
        }
    };
    let is_inside = |other: &Pointer| other == pointer || inner.iter().any(|own| own.has(other.holder));
    graph.to(to).all(is_inside).then_some(Possession { pointer: *pointer, holding, inner })
}

/// Whether a node points into itself, with a field that is no link.
pub(crate) fn is_to_self(r: &Rewriter, pointer: &Pointer) -> bool {
    let mut skeletons = r.catalog.skeletons_of(r.class_of(pointer.to)).map(|own| own.1);
    pointer.holder == pointer.to
        && pointer.offset.is_some()
        && skeletons.all(|own| (0..own.variants.len()).all(|variant| own.fields(variant).all(|at| at != pointer.at)))
}

/// Whether a pointer leads to a block that another holder of the same class points to as well.
pub(crate) fn is_common(r: &Rewriter, graph: &Graph, pointer: &Pointer) -> bool {
    let is_sibling =
        |other: &Pointer| other.is_mention || !other.is_root && r.class_of(other.holder) == r.class_of(pointer.holder);
    Shapes::of(r.m.cx).role(pointer.to) == Some(Role::Block)
        && graph.to(pointer.to).any(|other| other.holder != pointer.holder && is_sibling(other))
}

/// Lets the parts of a segment stand for some possessions too, and for the node that has them. It drops the possessions.
pub(crate) fn stow(r: &mut Rewriter, segment: &Segment, node: Option<(Part, Base)>, all: &[Possession]) -> Reach {
    let mut sources = Vec::from_iter(node);
    for possession in all {
        sources.extend(sources_of(r, possession)?);
    }
    r.absorb(segment, &sources)?;
    all.iter().for_each(|possession| drop_possession(r, possession));
    Ok(())
}

fn sources_of(r: &mut Rewriter, possession: &Possession) -> Reach<Vec<(Part, Base)>> {
    let Pointer { holder, at, ty, to, .. } = possession.pointer;
    let mut sources = vec![(Part::Body, to)];
    if let Some((segment, _)) = Heap::of(r.m.memory).segment_at(to) {
        // A nested structure has a node, and nothing else is kept of its record.
        if r.lengths(&segment).contains(0) {
            let either = Reader::of(&mut r.m, holder).stored_at(at, ty).either(&mut r.m, Stored::Word(Word::ZERO), ty);
            Writer::of(&mut r.m, holder).put(at, ty, either)?;
        }
        r.m.memory.discard(r.m.cx, to);
        r.m.memory.add_tracked(r.m.cx, to);
        sources.extend(r.parts(&segment));
    }
    for inner in &possession.inner {
        sources.extend(sources_of(r, inner)?);
    }
    Ok(sources.into_iter().map(|(part, base)| (Part::Owned(possession.holding, Box::new(part)), base)).collect())
}

fn drop_possession(r: &mut Rewriter, possession: &Possession) {
    possession.inner.iter().for_each(|inner| drop_possession(r, inner));
    r.drop_vertex(possession.pointer.to);
}

/// Each holding that some parts have, with its body.
pub(crate) fn holdings(parts: &[(Part, Base)]) -> impl Iterator<Item = (Holding, Base)> {
    parts.iter().filter_map(|(part, base)| match part {
        Part::Owned(holding, inner) if **inner == Part::Body => Some((*holding, *base)),
        _ => None,
    })
}

/// The parts of one holding, as it names them.
pub(crate) fn within(parts: &[(Part, Base)], holding: Holding) -> Vec<(Part, Base)> {
    let inner = parts.iter().filter_map(|(part, base)| match part {
        Part::Owned(own, inner) if *own == holding && **inner != Part::Body => Some((Part::clone(inner), *base)),
        _ => None,
    });
    inner.collect()
}

/// The cases of a block that has just been copied from a part, in which it has its own of all that it may own.
///
/// `owners` has each part that stands for an owner, with that owner. The last is the block.
pub(crate) fn take(mut state: Memory, cx: &mut Context, parts: &[(Part, Base)], owners: &[[Base; 2]]) -> Vec<Memory> {
    let [_, holder] = *owners.last().expect("it has the block");
    adopt(&mut Rewriter::new(&mut state, cx), holder, owners);
    let mut states = split_mentions(state, cx, holder);
    for (holding, body) in holdings(parts) {
        let inner = within(parts, holding);
        for memory in std::mem::take(&mut states) {
            let without = disown(&memory, cx, holder, holding, body).ok();
            let Some(ty) = pointer_into(&memory, cx, holder, holding.at(), body) else {
                states.extend(without);
                continue;
            };
            // One segment can stand for both cases.
            let may_be_empty = matches!(holding, Holding::Structure(_, Nest { tail: None, .. }))
                && without
                    .as_ref()
                    .is_some_and(|own| own.block(cx, holder).word(holding.at(), ty, false) == Some(Word::ZERO));
            states.extend(without.filter(|_| !may_be_empty));
            states.extend(take_one(memory, cx, (holding, body), &inner, owners, may_be_empty).unwrap_or_default());
        }
    }
    states
}

/// The cases in which the last of some owners has a holding.
fn take_one(
    mut state: Memory,
    cx: &mut Context,
    (holding, body): (Holding, Base),
    parts: &[(Part, Base)],
    owners: &[[Base; 2]],
    may_be_empty: bool,
) -> Reach<Vec<Memory>> {
    let (r, [_, holder]) = (&mut Rewriter::new(&mut state, cx), *owners.last().expect("it has the holder"));
    let copied = match holding {
        Holding::Block(at, class) => {
            let block = r.new_block(class, r.origin(body));
            lifetime::duplicate(&mut r.m, body, block)?;
            r.point(holder, at, Word::address(block, 0))?;
            [body, block]
        }
        Holding::Structure(at, nest) => {
            let start = take_structure(r, nest, parts, owners, may_be_empty || nest.tail.is_some())?;
            r.point(holder, at, start)?;
            let Some(tail) = nest.tail else { return Ok(vec![state]) };
            let &(_, nodes) = parts.iter().find(|part| part.0 == Part::Nodes(0)).expect("a queue has a node");
            [nodes, queues::take_last(r, holder, (nest, tail), start.base, nodes)?]
        }
    };
    Ok(take(state, cx, parts, &[owners, &[copied]].concat()))
}

/// The runs in which a block does not have a holding. The two fields of a queue were given its body together.
fn disown(state: &Memory, cx: &mut Context, holder: Base, holding: Holding, body: Base) -> Reach<Memory> {
    let tail = if let Holding::Structure(_, nest) = holding { nest.tail.map(|tail| tail.at) } else { None };
    [holding.at()].into_iter().chain(tail).try_fold(state.clone(), |memory, at| {
        match pointer_into(&memory, cx, holder, at, body) {
            Some(ty) => keep(&memory, cx, (holder, at, ty), Kept::AllBut(body)),
            None => Ok(memory),
        }
    })
}

/// The type of a slot, if it may point into a base.
fn pointer_into(memory: &Memory, cx: &Context, holder: Base, at: u64, base: Base) -> Option<Scalar> {
    let slot = memory.block(cx, holder).slot(at, cx.program.target.pointer_bits)?;
    slot.content.bases().contains(&base).then_some(slot.ty)
}

fn adopt(r: &mut Rewriter, holder: Base, owners: &[[Base; 2]]) {
    owners.iter().for_each(|&[part, owner]| lifetime::redirect(&mut r.m, holder, part, &[owner]));
}

/// A new segment for one nested structure, and the pointer to it.
pub(crate) fn take_structure(
    r: &mut Rewriter,
    nest: Nest,
    parts: &[(Part, Base)],
    owners: &[[Base; 2]],
    may_be_empty: bool,
) -> Reach<Word> {
    let skeleton = &r.catalog.clone().skeletons[nest.skeleton];
    let loc = parts.first().map_or(Shapes::of(r.m.cx).at, |part| r.origin(part.1));
    let segment = Segment { has_hole: skeleton.is_linear(), ..r.new_segment(nest.skeleton, loc) };
    let length = r.m.some_int(IntRange::new((!may_be_empty).into(), INTEGER.max()));
    r.set(segment.first, LENGTH, length)?;
    let back = nest.back.zip(owners.last()).map_or(Word::ZERO, |(bits, &[_, owner])| Word::address(owner, bits));
    r.point(segment.first, BACK, back)?;
    r.absorb(&segment, parts)?;
    r.parts(&segment).into_iter().for_each(|part| adopt(r, part.1, owners));
    r.update(segment)?;
    Ok(Word::address(segment.first, skeleton.entry))
}

/// One case for each block of the graph that a field may point to.
pub(crate) fn split_mentions(state: Memory, cx: &mut Context, holder: Base) -> Vec<Memory> {
    let cells = state.block(cx, holder).slots().filter(|slot| matches!(slot.content, Content::Cell(_)));
    let mut mentions =
        Vec::from_iter(cells.flat_map(|own| own.content.bases().into_iter().map(|to| (own.at, own.ty, to))));
    mentions.retain(|mention| Shapes::of(cx).role(mention.2) == Some(Role::Block));
    let mut states = vec![state];
    for (at, ty, to) in mentions {
        for memory in std::mem::take(&mut states) {
            let cases = [Kept::AllBut(to), Kept::Only(to)];
            states.extend(cases.into_iter().filter_map(|kept| keep(&memory, cx, (holder, at, ty), kept).ok()));
        }
    }
    states
}

#[derive(Clone, Copy, PartialEq)]
enum Kept {
    Only(Base),
    AllBut(Base),
}

/// The runs in which a field points into a base, or those in which it does not.
fn keep(state: &Memory, cx: &mut Context, (holder, at, ty): (Base, u64, Scalar), kept: Kept) -> Reach<Memory> {
    let mut memory = state.clone();
    let r = &mut Rewriter::new(&mut memory, cx);
    let Datum { value, maybe_unwritten } = Reader::of(&mut r.m, holder).stored_at(at, ty).into_datum(&mut r.m, ty);
    let (Kept::Only(base) | Kept::AllBut(base), is_only) = (kept, matches!(kept, Kept::Only(_)));
    let mut targets = value.map(|value| r.m.spread(&value)).unwrap_or_default();
    targets.retain(|target| (target.base == base) == is_only);
    let (offsets, maybe_unwritten) =
        (targets.iter().map(|target| target.offsets).reduce(|a, b| a.join(&b)), maybe_unwritten && !is_only);
    let value = offsets.map(|all| Value::new(r.m.constant(Facts::Int(all), ty), Targets::new(targets)));
    if value.is_none() && !maybe_unwritten {
        return Err(Unreachable);
    }
    Writer::of(&mut r.m, holder).put(at, ty, Stored::Datum(Datum { value, maybe_unwritten }))?;
    Ok(memory)
}
