//! Subtraction: the rule that a layer is an instance of.
//!
//! The paper takes one iterate from the next, and what is left is the layer. Here the frames tell the layers apart within a
//! single graph, so a loop that has changed a layer gets a rule for it too.

use sextant_memory::objects::base::{Base, BaseKind};
use sextant_memory::objects::word::Word;

use super::definition::{Crossing, Edge, Inner, Kind, Rule, Seam, Side, Target, Vertex};
use super::layers::{Layers, word_of};
use super::layout::{self, WIDTH};
use super::{Stacks, intern};
use crate::graph::edges::Pointer;
use crate::graph::heap::Heap;
use crate::graph::names::Role;
use crate::graph::reading;
use crate::graph::segment::{BACK, End, HOLE, Segment};
use crate::rewriting::review;
use crate::rewriting::rewriter::Rewriter;

/// All the recursions of a program may have so many rules, and a layer so many vertices.
const MAX_RULES: usize = 4096;
const MAX_VERTICES: usize = 16;

pub(super) struct Instance {
    pub rule: usize,
    /// In the order of the rule's vertices.
    pub members: Vec<Base>,
    pub wires: [Vec<Word>; 2],
    /// Each pointer that leads into it, with its port.
    pub inwards: Vec<(Pointer, Side, usize)>,
}

/// `None` if the layer cannot be folded: a variable or a far level points into it, or its frame may not lead to all of it.
pub(super) fn subtract(r: &mut Rewriter, layers: &Layers, index: usize) -> Option<Instance> {
    let (graph, members) = (layers.graph, layers.members(r, index));
    let ports = Side::BOTH.map(|side| layers.entering(r, index, side));
    let wires = Side::BOTH
        .map(|side| layers.neighbour(index, side).map_or(Vec::new(), |own| layers.entering(r, own, side.opposite())));
    (members.len() <= MAX_VERTICES && ports.iter().chain(&wires).all(|own| own.len() <= WIDTH)).then_some(())?;
    // Nothing in a segment can then leak, and its wires keep what they lead to.
    let sure = review::reached_from(r, graph, vec![members[0]], true, |own| members.contains(&own));
    let heap = Heap::of(r.m.memory);
    let is_reached = |&own: &Base| sure.iter().any(|&base| heap.vertex(base) == own);
    (members.iter().all(is_reached) && wires.iter().flatten().all(|own| sure.contains(&own.base))).then_some(())?;

    let inner = |word: Word| {
        let vertex = members.iter().position(|&own| own == heap.vertex(word.base))?;
        Some(Inner { vertex, end: heap.segment_at(word.base).map_or(End::First, |own| own.1), word: bare(word) })
    };
    let among = |all: &[Vec<Word>; 2], side: Side, word| all[side as usize].iter().position(|&own| own == word);
    let (mut edges, mut inwards) = (Vec::new(), Vec::new());
    for pointer in graph.pointers.iter().filter(|own| members.contains(&heap.vertex(own.to))) {
        let word = word_of(r, pointer)?;
        if !members.contains(&pointer.holder) {
            let side = Side::BOTH.into_iter().find(|&side| layers.comes_from(r, pointer, index, side))?;
            inwards.push((*pointer, side, among(&ports, side, word)?));
        }
    }
    for (vertex, &member) in members.iter().enumerate() {
        for pointer in graph.from(member).iter().filter(|own| !own.is_mention) {
            let wire =
                |word| Side::BOTH.into_iter().find_map(|side| Some(Target::Wire(side, among(&wires, side, word)?)));
            let known = word_of(r, pointer).and_then(|word| inner(word).map(Target::Own).or_else(|| wire(word)));
            let target = known.or((r.role(pointer.to) == Some(Role::Block)).then_some(Target::Shared))?;
            edges.push(Edge { vertex, at: pointer.at, target });
        }
    }
    let vertices = members.iter().map(|&own| vertex(r, own)).collect::<Option<Vec<_>>>()?;
    let point = layout::return_point(r, members[0]);
    let seams = [(Side::Top, point.callee), (Side::Bottom, point.caller)].map(|(side, function)| {
        let mut crossings =
            [&ports, &wires].map(|all| all[side as usize].iter().map(|&own| crossing(r, own)).collect());
        crossings.rotate_left(side as usize);
        Seam { function, crossings }
    });
    let ports = ports.map(|all| all.into_iter().filter_map(inner).collect());
    let stacks = Stacks::of_mut(r.m.cx);
    (stacks.rules.len() < MAX_RULES).then_some(())?;
    let seams = seams.map(|seam| intern(&mut stacks.seams, seam));
    Some(Instance { rule: intern(&mut stacks.rules, Rule { vertices, edges, seams, ports }), members, wires, inwards })
}

fn bare(word: Word) -> Word {
    Word { base: Base::NONE, ..word }
}

fn crossing(r: &Rewriter, word: Word) -> Crossing {
    if r.role(word.base) != Some(Role::Port) {
        return Crossing { class: r.class_of(word.base), word: bare(word) };
    }
    let (record, side, index) = layout::place_of_port(r, word.base);
    Crossing { word: bare(word), ..layout::seam(r.m.memory, r.m.cx, record, side).ports(side)[index] }
}

fn vertex(r: &Rewriter, base: Base) -> Option<Vertex> {
    let (memory, cx, class) = (&*r.m.memory, &*r.m.cx, r.class_of(base));
    let skeletons = || r.catalog.skeletons_of(class).map(|own| own.1);
    let plain =
        |at, is_overlaid| reading::link(memory, cx, base, at, is_overlaid).filter(|own| !cx.is_tracked(own.base));
    (!memory.is_exposed(base)).then_some(())?;
    Some(match Heap::of(memory).segment_at(base) {
        Some((Segment { table: Some(_), .. }, _)) => return None,
        Some((Segment { skeleton, has_hole, holds, null_links, .. }, _)) => Vertex {
            kind: Kind::Segment { skeleton, has_hole, holds, null_links },
            marks: [HOLE, BACK].map(|at| plain(at, false)).into(),
        },
        None if r.role(base) == Some(Role::Frame) => {
            Vertex { kind: Kind::Frame(layout::tag(memory, cx, base)), marks: Vec::new() }
        }
        None => {
            let is_on_stack = matches!(cx.bases[base].kind, BaseKind::Heap { is_on_stack: true, .. });
            let is_overlaid = skeletons().any(|own| own.variants.len() > 1);
            let links = skeletons().flat_map(|own| own.links().chain(own.back.map(|back| back.at)));
            let tags = r.catalog.tags(class).map(|(at, ty)| memory.block(cx, base).word(at, ty, false));
            let marks = links.map(|at| plain(at, is_overlaid)).chain(tags).collect();
            Vertex { kind: Kind::Block { class, is_on_stack }, marks }
        }
    })
}
