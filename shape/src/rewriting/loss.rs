//! The fall back to weak objects when the shape of a class of blocks is lost.

use sextant_channels::Reach;
use sextant_ir::{AlarmKind, TypeKind};
use sextant_memory::cells::lifetime;
use sextant_memory::cells::reader::Reader;
use sextant_memory::cells::stored::Stored;
use sextant_memory::cells::writer::Writer;
use sextant_memory::context::Context;
use sextant_memory::findings::alarms::Failure;
use sextant_memory::merge;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::block::{Content, Key};
use sextant_memory::objects::word::Word;

use crate::graph::edges::Graph;
use crate::graph::heap::{Heap, Loss};
use crate::graph::names::{Shapes, new_base};
use crate::graph::segment::{Class, End, Holding, Part, Segment};
use crate::graph::table::Vacancy;
use crate::rewriting::rewriter::Rewriter;
use crate::rewriting::{buckets, ownership, population};
use crate::stack;

pub(crate) fn report(loss: &Loss, cx: &mut Context) {
    if !cx.findings.is_recording {
        return;
    }
    let blocks = match loss.class.map(|ty| &cx.program[ty].kind) {
        Some(TypeKind::Record(record)) if !record.name.is_empty() => {
            format!("the blocks of type `{}`", record.name)
        }
        _ => "some allocated blocks".to_owned(),
    };
    let notice = format!("the shape of {blocks} is lost at {}: {}", cx.place(loss.loc), loss.cause);
    Shapes::of_mut(cx).notices.insert(notice);
    if cx.checks(AlarmKind::MemoryLeak) {
        cx.findings.fail(AlarmKind::MemoryLeak, loss.loc, Failure::Possible, || {
            format!("{blocks} may leak, as their shape is lost here: {}", loss.cause)
        });
    }
}

pub(crate) fn note_loss(r: &mut Rewriter, loss: Loss) {
    stack::give_up(r.m.cx, "a shape is lost in it");
    if !Heap::of(r.m.memory).has_lost(&[loss]) {
        report(&loss, r.m.cx);
        if let Some(population) = population::counter(r, loss.class) {
            r.m.memory.discard(r.m.cx, population);
        }
        Heap::of_mut(r.m.memory).losses.push(loss);
    }
}

pub(crate) fn lose_here(r: &mut Rewriter, class: Class, cause: &'static str) {
    note_loss(r, Loss { class, loc: Shapes::of(r.m.cx).at, cause });
}

pub(crate) fn dissolve_lost(r: &mut Rewriter, graph: &Graph, segments: &[Segment]) -> Reach<bool> {
    let (losses, mut has_changed) = (Heap::of(r.m.memory).losses().to_vec(), false);
    let is_lost = |cx: &Context, base| losses.iter().any(|loss| loss.class == Shapes::of(cx).class_of(&cx.bases, base));
    for segment in segments {
        if is_lost(r.m.cx, segment.first) {
            dissolve(r, segment)?;
            has_changed = true;
        }
    }
    for &block in &graph.blocks {
        if is_lost(r.m.cx, block) && !Shapes::of(r.m.cx).is_of_stack(block) {
            weaken(r, block)?;
            has_changed = true;
        }
    }
    Ok(has_changed)
}

/// The weak object for the lost blocks of a class. A new one is named after `like`.
fn remains(r: &mut Rewriter, class: Class, like: Base) -> Base {
    let (known, loc) = (Shapes::of(r.m.cx).remains.get(&class).copied(), r.origin(like));
    let base = known.unwrap_or_else(|| new_base(r.m.cx, class, loc, true));
    Shapes::of_mut(r.m.cx).remains.insert(class, base);
    base
}

fn weaken(r: &mut Rewriter, block: Base) -> Reach {
    let remains = remains(r, r.class_of(block), block);
    merge::include_in(&mut r.m, block, remains)?;
    lifetime::repoint(&mut r.m, block, remains);
    r.drop_block(block);
    Ok(())
}

/// Gives up a table, and every segment that its buckets may lead to. No block is renamed, so a value stays valid.
pub(crate) fn end_table(r: &mut Rewriter, table: &Segment, cause: &'static str) -> Reach {
    let values = r.m.memory.block(r.m.cx, table.first).values();
    let pointees = Vec::from_iter(values.flat_map(|own| own.2.bases()).filter(|&base| r.m.cx.is_tracked(base)));
    let nested = (!r.parts(table).is_empty()).then_some(table.first);
    pointees.into_iter().chain(nested).for_each(|base| lose_here(r, r.class_of(base), cause));
    dissolve(r, table)?;
    loop {
        let heap = Heap::of(r.m.memory);
        let is_lost = |own: &&Segment| heap.losses().iter().any(|loss| loss.class == r.class_of(own.first));
        let Some(&segment) = heap.segments.iter().find(is_lost) else { return Ok(()) };
        dissolve(r, &segment)?;
    }
}

/// Moves the nodes of a segment to the weak object of their class. The pointers in its record need not be exact.
pub(crate) fn dissolve(r: &mut Rewriter, segment: &Segment) -> Reach<Base> {
    let (parts, lengths) = (r.parts(segment), r.lengths(segment));
    let own_remains = remains(r, r.class_of(segment.first), segment.first);
    for (part, base) in &parts {
        let (holding, &Part::Nodes(variant)) = part.innermost() else { continue };
        let Some(Holding::Structure(_, nest)) = holding else {
            let [hole, back] = End::BOTH.map(|end| stored_at(r, segment.first, end.beyond()));
            write_links(r, *base, (segment.skeleton, variant), lengths.hi > 1, [vec![hole], vec![back]])?;
            continue;
        };
        let owners = parts.iter().filter(|own| own.0.is_owner_of(part) && r.class_of(own.1).is_some());
        let backs = match nest.back {
            Some(bits) => owners.map(|own| Stored::Word(Word::address(own.1, bits))).collect(),
            None => vec![Stored::Word(Word::ZERO)],
        };
        write_links(r, *base, (nest.skeleton, variant), true, [vec![Stored::Word(Word::ZERO)], backs])?;
    }
    for end in End::BOTH.into_iter().filter(|_| lengths.contains(0)) {
        let others = beyond(r, segment, end, &parts);
        widen_pointers(r, segment.base(end), &others)?;
    }
    if End::BOTH.iter().any(|&end| r.m.memory.is_exposed(segment.base(end))) {
        let values = r.m.memory.block(r.m.cx, segment.first).values();
        let bodies = ownership::holdings(&parts).map(|own| own.1);
        r.m.expose(values.flat_map(|(.., content)| content.bases()).chain(bodies).collect::<Vec<_>>());
    }
    for (part, base) in &parts {
        if let (Some(Holding::Structure(_, nest)), Part::Body) = part.innermost() {
            let remains = remains(r, Some(r.catalog.skeletons[nest.skeleton].ty), *base);
            lifetime::repoint(&mut r.m, *base, remains);
            continue;
        }
        if let Part::Owned(..) = part {
            lose_here(r, r.class_of(*base), "the shape of the structure that owns them is lost");
        }
        weaken(r, *base)?;
    }
    let stand_in = if segment.table.is_some() { Base::NONE } else { own_remains };
    End::BOTH.into_iter().for_each(|end| lifetime::repoint(&mut r.m, segment.base(end), stand_in));
    r.drop_segment(segment);
    Ok(own_remains)
}

fn stored_at(r: &mut Rewriter, record: Base, at: u64) -> Stored {
    let pointer = r.m.cx.program.target.pointer();
    Reader::of(&mut r.m, record).stored_at(at, pointer).frozen(&mut r.m)
}

/// What an end stands for, if not for a node of its segment.
fn beyond(r: &mut Rewriter, segment: &Segment, end: End, parts: &[(Part, Base)]) -> Vec<Stored> {
    let Some(table) = segment.table else { return vec![stored_at(r, segment.first, end.beyond())] };
    let mut all = Vec::from_iter(Vacancy::among(table.swept | table.rest).map(|own| buckets::vacant(r, segment, own)));
    for (holding, body) in ownership::holdings(parts) {
        let Holding::Structure(_, nest) = holding else { continue };
        all.push(Stored::Word(Word::address(body, r.catalog.skeletons[nest.skeleton].entry)));
    }
    all.extend(table.open_buckets().map(|bucket| stored_at(r, segment.first, bucket.pointer())));
    all
}

/// Lets the links of a part lead to the remains of its class, or to what lies beyond each end of its structure.
fn write_links(
    r: &mut Rewriter,
    nodes: Base,
    (skeleton, variant): (usize, usize),
    has_several: bool,
    beyond: [Vec<Stored>; 2],
) -> Reach {
    let (catalog, pointer) = (r.catalog.clone(), r.m.cx.program.target.pointer());
    let (skeleton, remains) = (&catalog.skeletons[skeleton], remains(r, r.class_of(nodes), nodes));
    let links = skeleton.variants[variant].iter().copied().chain(skeleton.lane.map(|lane| lane.at));
    let (links, has_several) =
        (links.map(|at| (at, skeleton.entry, End::First)), has_several || skeleton.lane.is_some());
    for (at, bits, end) in links.chain(skeleton.back.map(|back| (back.at, back.to, End::Last))) {
        let inner = has_several.then_some(Word::address(remains, bits));
        let null = (end == End::First && !skeleton.is_linear()).then_some(Word::ZERO);
        let all = beyond[end as usize].iter().cloned().chain(inner.into_iter().chain(null).map(Stored::Word));
        let stored = all.reduce(|all, next| all.either(&mut r.m, next, pointer)).expect("something lies beyond");
        Writer::of(&mut r.m, nodes).put(at, pointer, stored)?;
    }
    Ok(())
}

/// Lets each pointer that may point into a base hold some other values too.
fn widen_pointers(r: &mut Rewriter, base: Base, others: &[Stored]) -> Reach {
    let pointer = r.m.cx.program.target.pointer();
    for holder in r.m.memory.holders(base).to_vec() {
        let pointers = r.m.memory.block(r.m.cx, holder).values().filter(|own| own.2.bases().contains(&base));
        let pointers: Vec<(Key, _, Content)> = pointers.map(|(key, ty, own)| (key, ty, own.clone())).collect();
        for (key, ty, content) in pointers {
            let either = if ty.bits() == pointer.bits() && !matches!(content, Content::Piece(_)) {
                others.iter().fold(Stored::recall(&mut r.m, &content, true), |all, other| {
                    let other = other.clone().retyped(&mut r.m, pointer, ty);
                    all.either(&mut r.m, other, ty)
                })
            } else {
                Stored::garbled(&mut r.m, &content)
            };
            r.m.cx.note_write(holder);
            Writer::of(&mut r.m, holder).replace(key, ty, either)?;
        }
    }
    Ok(())
}
