//! Where a float has run out of bounds, for the alarms that only follow from that.
//!
//! One infinity, NaN or unknown float spoils all that is computed from it. The spoiled writes of the log make a graph,
//! in which a feedback loop is a strongly connected component, and an *origin* is a component that no other feeds.

use hashbrown::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use sextant_ir::SiteId;
use sextant_memory::{Context, Event, NodeId, Read, Reading, Seen, Spot, Trace, Write, Writing};

use super::reaching::{self, Source};

/// The product of two floats of this size is near the end of the narrowest type.
const VAST: f64 = 1e18;
/// The limits on the nodes of the log that are passed, for one read and for all.
const NODES: usize = 4000;
const ALL_NODES: usize = 8_000_000;

#[derive(Clone, Copy)]
pub enum Origin {
    /// A volatile object or a device.
    Input(Read),
    /// A write whose operands are not spoiled.
    Made(NodeId, Read),
    /// A read that sees what an earlier iteration of the loop at this head has made of it.
    Feedback(NodeId, Read),
}

impl Origin {
    pub fn site(&self, cx: &Context) -> Option<SiteId> {
        match *self {
            Origin::Input(read) => Some(read.site),
            Origin::Made(node, _) | Origin::Feedback(node, _) => cx.findings.trace.nodes[node as usize].site,
        }
    }

    /// What is unknown comes before what is computed, and that before what may only have grown by them.
    fn order(&self) -> (u8, Option<NodeId>) {
        match *self {
            Origin::Input(read) => (0, Some(read.site.0)),
            Origin::Made(node, _) => (1, Some(node)),
            Origin::Feedback(_, read) => (2, read.last),
        }
    }
}

pub fn is_spoiled(seen: Seen) -> bool {
    matches!(seen, Seen::Float(range) if !range.is_finite() || range.hi.max(-range.lo) > VAST)
}

/// An integer may have been converted from a spoiled float, or be its bits.
fn may_carry(read: &Read) -> bool {
    let half = 1i128 << (read.spot.to - read.spot.from).saturating_sub(1).clamp(7, 31);
    is_spoiled(read.seen) || matches!(read.seen, Seen::Int(range) if range.hi.saturating_sub(range.lo) >= half - 1)
}

/// A read, or the write that it sees.
#[derive(Clone, Copy)]
struct Value {
    read: Read,
    write: Option<NodeId>,
}

struct Builder<'a> {
    trace: &'a Trace,
    /// Each edge goes to an operand, and has the head of the loop whose back edge it passes.
    graph: DiGraph<Value, Option<NodeId>>,
    writes: HashMap<(NodeId, Spot), NodeIndex>,
    nodes_left: usize,
}

impl Builder<'_> {
    fn add_read(&mut self, read: Read) -> NodeIndex {
        self.graph.add_node(Value { read, write: None })
    }

    fn expand(&mut self, index: NodeIndex) {
        let Value { read, write } = self.graph[index];
        if let Some(node) = write {
            for operand in self.operands(node, read) {
                let operand = self.add_read(operand);
                self.graph.add_edge(index, operand, None);
            }
        } else if read.reading != Reading::Input {
            let (sources, _, passed) = reaching::writes(self.trace, &read, NODES.min(self.nodes_left), usize::MAX);
            self.nodes_left -= passed;
            for Source { node, write, head, .. } in sources {
                let seen = if write.seen == Seen::Nothing { read.seen } else { write.seen };
                let spot = Spot {
                    from: read.spot.from.max(write.spot.from),
                    to: read.spot.to.min(write.spot.to),
                    ..read.spot
                };
                let own = Read { spot, seen, ..read };
                if may_carry(&own) && matches!(write.writing, Writing::Value | Writing::Copy | Writing::Summarized) {
                    let make = || self.graph.add_node(Value { read: own, write: Some(node) });
                    let source = *self.writes.entry((node, spot)).or_insert_with(make);
                    self.graph.add_edge(index, source, head);
                }
            }
        }
    }

    fn operands(&self, node: NodeId, seen_by: Read) -> Vec<Read> {
        let (nodes, write) = (&self.trace.nodes, write_at(self.trace, node).expect("a source is a write"));
        // The arguments of one call share their reads, and each has added its own.
        let earlier = node.checked_sub(1).filter(|&own| nodes[own as usize].site == nodes[node as usize].site);
        let earlier = earlier.and_then(|own| write_at(self.trace, own)).map(|own| own.reads.end);
        let first = earlier.filter(|end| write.reads.contains(end)).unwrap_or(write.reads.start);
        let reads = &self.trace.reads[first as usize..write.reads.end as usize];
        match write.writing {
            Writing::Copy => Vec::from_iter(reads.last().map(|from| reaching::copied(write, from, &seen_by))),
            _ => reads.iter().copied().filter(may_carry).collect(),
        }
    }
}

fn write_at(trace: &Trace, node: NodeId) -> Option<&Write> {
    if let Event::Write(write) = &trace.nodes[node as usize].event { Some(write) } else { None }
}

/// For the operands of each alarm, the origin of those that are spoiled.
pub fn find(cx: &Context, operands: &[Vec<Read>]) -> Vec<Option<Origin>> {
    let trace = &cx.findings.trace;
    let mut builder = Builder { trace, graph: DiGraph::new(), writes: HashMap::new(), nodes_left: ALL_NODES };
    let mut add =
        |reads: &Vec<Read>| Vec::from_iter(reads.iter().copied().filter(may_carry).map(|own| builder.add_read(own)));
    let starts: Vec<Vec<NodeIndex>> = operands.iter().map(&mut add).collect();
    // Where no float is spoiled, the integers need not be followed.
    let mut next = if trace.reads.iter().any(|read| is_spoiled(read.seen)) { 0 } else { usize::MAX };
    while next < builder.graph.node_count() {
        builder.expand(NodeIndex::new(next));
        next += 1;
    }
    let graph = builder.graph;
    let mut origins: Vec<Option<Origin>> = vec![None; graph.node_count()];
    // A component comes after those of its operands.
    for members in kosaraju_scc(&graph) {
        let inherited = members.iter().flat_map(|&own| graph.neighbors(own)).filter_map(|own| origins[own.index()]);
        let origin = inherited.min_by_key(Origin::order).or_else(|| own_origin(cx, &graph, members.clone()));
        members.iter().for_each(|own| origins[own.index()] = origin);
    }
    let first =
        |starts: &Vec<NodeIndex>| starts.iter().filter_map(|own| origins[own.index()]).min_by_key(Origin::order);
    starts.iter().map(first).collect()
}

fn own_origin(cx: &Context, graph: &DiGraph<Value, Option<NodeId>>, mut members: Vec<NodeIndex>) -> Option<Origin> {
    if let [only] = members[..] {
        let Value { read, write } = graph[only];
        let is_made =
            |&node: &NodeId| write_at(&cx.findings.trace, node).is_some_and(|own| own.writing == Writing::Value);
        let input = (write.is_none() && read.reading == Reading::Input).then_some(Origin::Input(read));
        return write.filter(is_made).map(|node| Origin::Made(node, read)).or(input).filter(|_| is_spoiled(read.seen));
    }
    members.sort_unstable();
    let edges =
        members.iter().flat_map(|&own| graph.edges(own)).filter(|edge| members.binary_search(&edge.target()).is_ok());
    let carried = edges.filter_map(|edge| Some(((*edge.weight())?, graph[edge.target()].read)));
    // The outermost loop, and there the first of the cells that it carries.
    let (head, read) = carried
        .filter(|own| is_spoiled(own.1.seen))
        .min_by_key(|(head, read)| (*head, read.spot.base, read.spot.from))?;
    Some(Origin::Feedback(head, read))
}
