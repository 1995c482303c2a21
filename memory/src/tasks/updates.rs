//! Updates: the writes whose values are made from reads, as the text of the program shows them.

use hashbrown::{HashMap, HashSet};
use sextant_ir::{Loc, SiteId};

use crate::findings::alarms::Caller;

/// What a value is made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// A read of something other than a local.
    Read(Loc),
    /// A parameter of the function at hand.
    Parameter(usize),
}

#[derive(Clone, Debug, Default)]
pub struct Updates {
    /// By the place that is written.
    pub writes: HashMap<Loc, Vec<Source>>,
    /// By the call, and the position of the argument.
    pub arguments: HashMap<(SiteId, usize), Vec<Source>>,
    /// A number for each read whose value may outlast its statement and then be written.
    pub lasting: HashMap<Loc, u16>,
    /// The writes, each with a read in its own statement.
    pub near: HashSet<(Loc, Loc)>,
}

impl Updates {
    /// The reads that a write is made from, under the calls that are in progress.
    pub(crate) fn reads(&self, write: Loc, mut callers: &[Caller]) -> Vec<Loc> {
        let (mut reads, mut sources) = (Vec::new(), self.writes.get(&write).cloned().unwrap_or_default());
        while !sources.is_empty() {
            let call = callers.split_off_last().map(|caller| caller.site);
            for source in std::mem::take(&mut sources) {
                match source {
                    Source::Read(loc) => reads.push(loc),
                    Source::Parameter(index) => {
                        sources.extend(call.and_then(|site| self.arguments.get(&(site, index))).into_iter().flatten());
                    }
                }
            }
            sources.sort_unstable();
            sources.dedup();
        }
        reads
    }
}
