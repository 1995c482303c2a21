//! The writes of the log that a read may see.

use hashbrown::HashSet;
use sextant_memory::{Event, NodeId, Read, Reading, Seen, Spot, Trace, Write, Writing};

/// A write that a read may see, with the last join and the last back edge between them.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub node: NodeId,
    pub write: &'a Write,
    pub join: Option<NodeId>,
    pub head: Option<NodeId>,
}

/// Gives at most `most` of them, whether it may see none, and how many of the `nodes` it has passed.
pub fn writes<'a>(trace: &'a Trace, read: &Read, nodes: usize, most: usize) -> (Vec<Source<'a>>, bool, usize) {
    let (mut sources, mut reaches_start) = (Vec::<Source>::new(), false);
    let (mut pending, mut passed) = (vec![(read.last, None, None)], HashSet::new());
    while let Some((node, join, head)) = pending.pop().filter(|_| passed.len() < nodes && sources.len() < most) {
        let Some(node) = node else {
            reaches_start = true;
            continue;
        };
        if !passed.insert(node) {
            continue;
        }
        let site = |node: NodeId| trace.nodes[node as usize].site;
        match &trace.nodes[node as usize].event {
            Event::Join(sides) => pending.extend(sides.map(|side| (side, Some(node), head))),
            Event::Head { entry, back } => {
                pending.extend(back.map(|back| (Some(back), None, Some(node))));
                pending.push((*entry, None, head));
            }
            Event::Write(write) => {
                let (ours, theirs) = (read.spot, write.spot);
                let is_repeated = read.reading != Reading::Plain && sources.iter().any(|s| site(s.node) == site(node));
                if theirs.from < ours.to && ours.from < theirs.to && !is_repeated && may_end(write, read) {
                    sources.push(Source { node, write, join, head });
                }
                if !(write.is_strong && theirs.from <= ours.from && ours.to <= theirs.to) {
                    pending.push((write.previous, join, head));
                }
            }
        }
    }
    (sources, reaches_start, passed.len())
}

/// The part of what a copy has read, `from`, that a later read of its target gets.
pub fn copied(write: &Write, from: &Read, read: &Read) -> Read {
    let (ours, shift) = (read.spot, from.spot.from.wrapping_sub(write.spot.from));
    let part = Spot { base: from.spot.base, from: ours.from.wrapping_add(shift), to: ours.to.wrapping_add(shift) };
    let is_inside =
        write.is_strong && from.reading == Reading::Plain && write.spot.from <= ours.from && ours.to <= write.spot.to;
    Read { spot: if is_inside { part } else { from.spot }, seen: read.seen, ..*from }
}

/// The end of an object's life concerns only the reads that find a dangling pointer.
fn may_end(write: &Write, read: &Read) -> bool {
    !matches!(write.writing, Writing::End(_)) || matches!(read.seen, Seen::Pointer(pointees) if pointees.is_dangling)
}
