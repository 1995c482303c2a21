//! One graph in Graphviz's DOT language.

use std::collections::BTreeMap;
use std::fmt::Write;

use sextant_channels::value::IntRange;
use sextant_memory::context::Context;
use sextant_memory::objects::base::{Base, BaseKind};
use sextant_memory::objects::names::field_name;
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;

use crate::graph::edges::Pointer;
use crate::graph::heap::Heap;
use crate::graph::names::{Role, Shapes};
use crate::graph::reading;
use crate::graph::segment::{BACK, End, HOLE};
use crate::rewriting::rewriter::Rewriter;
use crate::stack::captions;

/// Text for between double quotes.
fn quoted(text: &str) -> String {
    text.replace('`', "").replace('\\', "\\\\").replace('"', "\\\"")
}

pub(crate) fn how_many(lengths: IntRange) -> String {
    let most = if lengths.hi >= 1 << 62 { "any number of".to_owned() } else { lengths.hi.to_string() };
    format!("{} to {most}", lengths.lo)
}

/// The graph as a cluster, whose nodes have names that no cluster with another `number` uses.
pub fn draw(state: &Memory, cx: &mut Context, number: usize) -> String {
    let (graph, mut memory) = (reading::graph(state, cx), state.clone());
    let mut rewriter = Rewriter::new(&mut memory, cx);
    let ports = graph.pointers.iter().filter(|own| rewriter.role(own.holder) == Some(Role::Port));
    let records = BTreeMap::from_iter(ports.map(|own| (own.holder, own.to)));
    let id =
        |base: Base| format!("g{number}_{}", records.get(&base).copied().unwrap_or(Heap::of(state).vertex(base)).0);
    let (mut lines, mut outside) = (Vec::new(), Vec::from_iter(graph.roots().map(|root| root.holder)));
    let mut edges: Vec<(Base, String, Word)> = Vec::new();
    for segment in &Heap::of(state).segments {
        let catalog = rewriter.catalog.clone();
        let skeleton = &catalog.skeletons[segment.skeleton];
        let names = catalog.held(segment.skeleton, segment.holds).map(|definition| definition.name.as_str());
        let names: Vec<&str> = [skeleton.name()].into_iter().chain(names).collect();
        let lengths = rewriter.lengths(segment);
        let label = match segment.table {
            Some(_) => format!("table\\na {} in each bucket", skeleton.name()),
            None => format!("{}\\n{} nodes", quoted(&names.join(", ")), how_many(lengths)),
        };
        for pointer in graph.from(segment.first).iter().filter(|own| own.is_mention || segment.table.is_some()) {
            let name = if pointer.is_mention { "from its nodes" } else { "open bucket" };
            edges.push((segment.first, name.to_owned(), Word::address(pointer.to, pointer.offset.unwrap_or(0))));
        }
        lines.push(format!("{} [shape=box3d, style=bold, label=\"{label}\"]", id(segment.first)));
        let ends = [("hole", HOLE, segment.has_hole), ("back", BACK, skeleton.back.is_some())];
        for (name, at, _) in ends.into_iter().filter(|end| end.2 && segment.table.is_none()) {
            edges.extend(
                reading::link(state, rewriter.m.cx, segment.first, at, false)
                    .map(|to| (segment.first, name.to_owned(), to)),
            );
        }
    }
    let is_drawn = |own: &&Pointer| !records.contains_key(&own.holder) && records.get(&own.to) != Some(&own.holder);
    for pointer in graph.pointers.iter().filter(is_drawn).filter(|own| Heap::of(state).segment_at(own.holder).is_none())
    {
        let word = Word::address(pointer.to, pointer.offset.unwrap_or(0));
        let name = match Heap::of(state).is_table(pointer.to) {
            true => "buckets".to_owned(),
            false => captions::of_pointer(&rewriter, pointer)
                .unwrap_or_else(|| field_name(rewriter.m.cx.program, &rewriter.m.cx.bases, pointer.holder, pointer.at)),
        };
        edges.push((pointer.holder, name, word));
    }
    for &block in &graph.blocks {
        let cx = &*rewriter.m.cx;
        let skeletons = Shapes::of(cx).catalog.skeletons_of(cx.bases[block].ty).map(|entry| entry.1);
        let mut links: Vec<u64> = skeletons.flat_map(|own| own.links()).collect();
        links.sort_unstable();
        links.dedup();
        for at in links.into_iter().filter(|&at| graph.at(block, at).is_none()) {
            edges.extend(
                reading::link(state, cx, block, at, true)
                    .map(|to| (block, field_name(cx.program, &cx.bases, block, at), to)),
            );
        }
    }
    let is_inside = |base| graph.blocks.contains(&base) || Heap::of(state).segment_at(base).is_some();
    outside.extend(edges.iter().map(|edge| edge.2.base).filter(|&base| !is_inside(base)));
    outside.sort_unstable();
    outside.dedup();
    for base in outside.into_iter().chain(graph.blocks.iter().copied()).filter(|own| !records.contains_key(own)) {
        if let Some((look, label)) = captions::of_vertex(&mut rewriter, base) {
            lines.push(format!("{} [{look}, label=\"{label}\"]", id(base)));
            continue;
        }
        let size = rewriter.m.size(base);
        let (sizes, cx) = (rewriter.m.facts(size).range(), &*rewriter.m.cx);
        let size = sizes.as_exact().map_or_else(|| sizes.to_string(), |size| size.to_string());
        let name = quoted(&cx.bases.name(cx.program, base));
        let (shape, label) = match cx.bases[base].kind {
            BaseKind::Nothing => ("plaintext", if base == Base::NONE { "null" } else { "dangling" }.to_owned()),
            BaseKind::Heap { is_on_stack: false, .. } => ("box", format!("{name}\\nheap, {size} bytes")),
            BaseKind::Heap { .. } | BaseKind::Local { .. } => ("ellipse", format!("{name}\\nstack, {size} bytes")),
            _ => ("ellipse", format!("{name}\\nstatic, {size} bytes")),
        };
        lines.push(format!("{} [shape={shape}, label=\"{label}\"]", id(base)));
    }
    for (holder, mut label, to) in edges {
        if let Some((_, End::Last)) = Heap::of(state).segment_at(to.base) {
            label += " (to the last)";
        } else if to.bits != 0 {
            label += &format!(" (+{})", to.bits);
        }
        lines.push(format!("{} -> {} [label=\"{}\"]", id(holder), id(to.base), quoted(label.trim())));
    }
    let mut text = format!("  subgraph cluster_{number} {{\n    label=\"case {number}\";\n");
    lines.iter().for_each(|line| _ = writeln!(text, "    {line};"));
    text + "  }\n"
}
