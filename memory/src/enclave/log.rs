//! The stretch of the log that one check of an enclave has made, in a form that can be added to another log.
//!
//! Its nodes are numbered from 0. First come the last writes before it, one for each object, and then its own.

use std::ops::Range;

use sextant_channels::persist::Saver;
use sextant_ir::SiteId;

use super::Locale;
use crate::findings::alarms::Findings;
use crate::findings::last_writes::LastWrites;
use crate::findings::trace::{Event, FIRST_VISITS, Node, NodeId, Read};

#[derive(Persist)]
pub struct Log {
    /// For each site, in order.
    visits: Vec<u64>,
    nodes: Vec<Node>,
    reads: Vec<Read>,
    /// For each object, its last write afterwards.
    last: Vec<Option<NodeId>>,
    watched_visits: u64,
}

/// Where the log was as a check began.
pub struct LogStart<'a> {
    locale: &'a Locale,
    sites: &'a [Range<u32>],
    visits: Vec<u64>,
    last: Vec<Option<NodeId>>,
    nodes: u32,
    reads: u32,
    phase: u8,
}

fn each(sites: &[Range<u32>]) -> impl Iterator<Item = SiteId> {
    sites.iter().cloned().flatten().map(SiteId)
}

/// `None` if one of the nodes that it names has no other number.
fn renumber(
    nodes: &mut [Node],
    reads: &mut [Read],
    last: &mut [Option<NodeId>],
    node: impl Fn(NodeId) -> Option<NodeId>,
    read: impl Fn(u32) -> Option<u32>,
) -> Option<()> {
    let link = |link: &mut Option<NodeId>| link.iter_mut().try_for_each(|own| node(*own).map(|new| *own = new));
    for own in nodes {
        match &mut own.event {
            Event::Write(write) => {
                write.reads = read(write.reads.start)?..read(write.reads.end)?;
                link(&mut write.previous)?;
            }
            Event::Join([first, second]) | Event::Head { entry: first, back: second } => {
                link(first).and(link(second))?;
            }
        }
    }
    reads.iter_mut().map(|own| &mut own.last).chain(last).try_for_each(link)
}

impl<'a> LogStart<'a> {
    /// `sites` are those of all the code that the check may run.
    pub fn new(findings: &Findings, writes: &LastWrites, locale: &'a Locale, sites: &'a [Range<u32>]) -> Self {
        let trace = &findings.trace;
        LogStart {
            locale,
            sites,
            visits: each(sites).map(|site| findings.visits(site)).collect(),
            last: locale.bases().iter().map(|&base| writes.of(base)).collect(),
            nodes: trace.nodes.len() as u32,
            reads: trace.reads.len() as u32,
            phase: trace.phase(0),
        }
    }

    /// Saves all of it that bears on what is logged.
    pub fn describe(&self, findings: &Findings, saver: &mut Saver) {
        saver.put(&(self.phase, findings.trace.watched_visits));
        self.visits.iter().for_each(|&count| saver.put(&count.min(FIRST_VISITS + 1)));
        self.last.iter().for_each(|own| saver.put(&own.is_some()));
    }

    /// What has been logged since, unless the length of the log has had a part in it.
    pub fn stretch(&self, findings: &Findings, writes: &LastWrites) -> Option<Log> {
        let trace = &findings.trace;
        let mut log = Log {
            visits: each(self.sites).zip(&self.visits).map(|(site, before)| findings.visits(site) - before).collect(),
            nodes: trace.nodes[self.nodes as usize..].to_vec(),
            reads: trace.reads[self.reads as usize..].to_vec(),
            last: self.locale.bases().iter().map(|&base| writes.of(base)).collect(),
            watched_visits: trace.watched_visits,
        };
        let node = |id: NodeId| match id.checked_sub(self.nodes) {
            Some(own) => Some(self.last.len() as u32 + own),
            None => self.last.iter().position(|&own| own == Some(id)).map(|own| own as u32),
        };
        renumber(&mut log.nodes, &mut log.reads, &mut log.last, node, |id| id.checked_sub(self.reads))?;
        (trace.phase(0) == self.phase).then_some(log)
    }

    /// Adds a stretch that was made from a start with the same description, and says whether it has fitted.
    pub fn append(&self, mut log: Log, findings: &mut Findings, writes: &mut LastWrites) -> bool {
        let node = |id: NodeId| match id.checked_sub(self.last.len() as u32) {
            Some(own) => Some(self.nodes + own),
            None => self.last[id as usize],
        };
        if findings.trace.phase(log.nodes.len() + log.reads.len()) != self.phase
            || renumber(&mut log.nodes, &mut log.reads, &mut log.last, node, |id| Some(self.reads + id)).is_none()
        {
            return false;
        }
        each(self.sites).zip(log.visits).for_each(|(site, count)| findings.add_visits(site, count));
        let trace = &mut findings.trace;
        log.nodes.into_iter().for_each(|own| _ = trace.add(own.site, own.event));
        log.reads.into_iter().for_each(|own| trace.add_read(own));
        trace.watched_visits = log.watched_visits;
        trace.end_frame();
        for ((&base, before), after) in self.locale.bases().iter().zip(&self.last).zip(log.last) {
            if *before != after {
                writes.set(base, after);
            }
        }
        true
    }
}
