//! The log as a graph of the whole program: the visits of a read are one *use*, and those of a write one *definition*.
//!
//! A slice stops at a summary, and sees no write of another task. Here a use that may see either is given every
//! definition of its bits.

use std::cell::OnceCell;
use std::ops::Range;

use hashbrown::{HashMap, HashSet};
use sextant_ir::SiteId;
use sextant_memory::{Base, Context, Event, NodeId, PlaceId, Read, Seen, Spot, Writing};

/// The limits on the walk back from one use: the visits that it starts from, and the nodes that it passes.
const VISITS: usize = 6;
const NODES: usize = 4000;

pub type UseId = usize;
pub type DefinitionId = usize;

pub struct Use {
    /// With the values of all visits.
    pub read: Read,
    lasts: Vec<NodeId>,
    has_more_visits: bool,
    definitions: OnceCell<Vec<DefinitionId>>,
}

pub struct Definition {
    pub site: Option<SiteId>,
    pub spot: Spot,
    pub writing: Writing,
    pub seen: Seen,
    /// What its statement reads, in the order of the first visit.
    pub uses: Vec<UseId>,
}

pub struct Flows<'a> {
    pub uses: Vec<Use>,
    pub definitions: Vec<Definition>,
    cx: &'a Context<'a>,
    use_of_read: Vec<UseId>,
    definition_at: HashMap<(Option<SiteId>, Spot), DefinitionId>,
    of_object: HashMap<Base, Vec<DefinitionId>>,
}

pub fn overlap(a: Spot, b: Spot) -> bool {
    a.base == b.base && a.from < b.to && b.from < a.to
}

impl<'a> Flows<'a> {
    pub fn new(cx: &'a Context<'a>) -> Flows<'a> {
        let (uses, definitions, use_of_read, definition_at, of_object) = Default::default();
        let mut flows = Flows { uses, definitions, cx, use_of_read, definition_at, of_object };
        flows.add_uses();
        flows.add_definitions();
        flows
    }

    fn add_uses(&mut self) {
        let mut known = HashMap::<(SiteId, Option<PlaceId>, Spot), UseId>::new();
        for &read in &self.cx.findings.trace.reads {
            let id = *known.entry((read.site, read.place, read.spot)).or_insert_with(|| {
                self.uses.push(Use { read, lasts: Vec::new(), has_more_visits: false, definitions: OnceCell::new() });
                self.uses.len() - 1
            });
            let own = &mut self.uses[id];
            own.read.seen = own.read.seen.join(read.seen);
            match read.last.filter(|last| !own.lasts.contains(last)) {
                Some(last) if own.lasts.len() < VISITS => own.lasts.push(last),
                last => own.has_more_visits |= last.is_some(),
            }
            self.use_of_read.push(id);
        }
    }

    fn add_definitions(&mut self) {
        let mut edges = HashSet::new();
        for node in &self.cx.findings.trace.nodes {
            let Event::Write(write) = &node.event else { continue };
            let (site, spot, writing) = (node.site, write.spot, write.writing);
            if matches!(writing, Writing::Summarized | Writing::End(_)) {
                continue;
            }
            let id = *self.definition_at.entry((site, spot)).or_insert_with(|| {
                self.of_object.entry(spot.base).or_default().push(self.definitions.len());
                self.definitions.push(Definition { site, spot, writing, seen: Seen::Nothing, uses: Vec::new() });
                self.definitions.len() - 1
            });
            let (own, uses) = (&mut self.definitions[id], &self.use_of_read[indexes(&write.reads)]);
            own.seen = own.seen.join(write.seen);
            // The source of a copy is the last that it reads.
            let first = if writing == Writing::Copy { uses.len().saturating_sub(1) } else { 0 };
            own.uses.extend(uses[first..].iter().filter(|&&used| edges.insert((id, used))));
        }
    }

    /// The uses that some reads of the log belong to.
    pub fn uses_of(&self, reads: &Range<u32>) -> &[UseId] {
        &self.use_of_read[indexes(reads)]
    }

    /// Those that a use may see.
    pub fn definitions_of(&self, id: UseId) -> &[DefinitionId] {
        let own = &self.uses[id];
        own.definitions.get_or_init(|| {
            self.walk(own).unwrap_or_else(|| {
                let all = self.of_object.get(&own.read.spot.base).into_iter().flatten().copied();
                all.filter(|&other| overlap(self.definitions[other].spot, own.read.spot)).collect()
            })
        })
    }

    /// `None` if the log cannot tell them from the other definitions.
    fn walk(&self, own: &Use) -> Option<Vec<DefinitionId>> {
        let (nodes, spot) = (&self.cx.findings.trace.nodes, own.read.spot);
        if own.has_more_visits || own.lasts.is_empty() || self.cx.is_shared(spot.base) {
            return None;
        }
        let (mut found, mut pending, mut passed) = (Vec::new(), own.lasts.clone(), HashSet::new());
        while let Some(id) = pending.pop() {
            if !passed.insert(id) {
                continue;
            }
            if passed.len() > NODES {
                return None;
            }
            match &nodes[id as usize].event {
                Event::Join(sides) => pending.extend(sides.iter().flatten()),
                Event::Head { entry, back } => pending.extend(entry.iter().chain(back)),
                Event::Write(write) => {
                    match write.writing {
                        _ if !overlap(write.spot, spot) => {}
                        Writing::Summarized => return None,
                        Writing::End(_) => {}
                        _ => found.push(self.definition_at[&(nodes[id as usize].site, write.spot)]),
                    }
                    let is_covered = write.is_strong && write.spot.from <= spot.from && spot.to <= write.spot.to;
                    pending.extend(write.previous.filter(|_| !is_covered));
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        Some(found)
    }
}

fn indexes(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}
