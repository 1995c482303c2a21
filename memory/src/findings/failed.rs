//! A failed check: the errors that share its place and its kind, and the calls in which it fails for certain.

use sextant_ir::{FuncId, Loc, SiteId};
use smallvec::SmallVec;

use crate::findings::message::Message;

/// Past this many, errors of one site are not told apart, and a context is only its innermost call.
const MOST_KEPT: usize = 64;

/// A call in progress: who made it, and where.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub struct Caller {
    pub function: FuncId,
    pub site: SiteId,
    pub loc: Loc,
}

/// A failed check, with the calls in which it was first met.
#[derive(Clone, Debug)]
pub struct Alarm {
    pub help: Option<String>,
    pub function: FuncId,
    /// Outermost first.
    pub callers: Vec<Caller>,
    /// It is not empty. A macro brings several to one place.
    pub errors: Vec<Error>,
    pub certainties: Vec<Certainty>,
    /// Whether a relation between variables might prove it.
    pub is_relational: bool,
    /// For each site that makes the check: how many visits certainly failed it, and the last of those.
    certain: SmallVec<[(SiteId, u64, u64); 1]>,
}

#[derive(Clone, Debug)]
pub struct Error {
    pub site: SiteId,
    pub message: Message,
}

/// A calling context in which some visit fails for certain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Certainty {
    /// Outermost first.
    pub callers: Vec<Caller>,
    /// Whether a loop around it then has no run left.
    pub ends_loop: bool,
}

impl Alarm {
    pub(super) fn new(function: FuncId, callers: Vec<Caller>) -> Alarm {
        let (help, errors, certainties, is_relational, certain) = Default::default();
        Alarm { help, function, callers, errors, certainties, is_relational, certain }
    }

    pub(super) fn add(&mut self, error: Error, visit: u64, is_certain: bool) {
        let site = error.site;
        let is_same = |own: &Error| own.site == site && own.message.subject() == error.message.subject();
        match self.errors.iter().position(is_same) {
            Some(index) => self.errors[index].message.join(error.message),
            None if self.errors.iter().filter(|own| own.site == site).count() < MOST_KEPT => self.errors.push(error),
            None => {}
        }
        let index = self.certain.iter().position(|entry| entry.0 == site).unwrap_or_else(|| {
            self.certain.push((site, 0, 0));
            self.certain.len() - 1
        });
        let (_, count, last) = &mut self.certain[index];
        if is_certain && *last != visit {
            (*count, *last) = (*count + 1, visit);
        }
    }

    pub(super) fn add_certainty(&mut self, callers: &[Caller], ends_loop: bool) {
        let innermost = &callers[callers.len().saturating_sub(1)..];
        let has = |callers| self.certainties.iter().any(|own| own.ends_loop == ends_loop && own.callers == callers);
        let kept = if self.certainties.len() < MOST_KEPT { callers } else { innermost };
        if !has(callers) && !has(kept) {
            self.certainties.push(Certainty { callers: kept.to_vec(), ends_loop });
        }
    }

    /// `visits` are those of every site.
    pub(super) fn is_certain(&self, visits: &[u64]) -> bool {
        self.certain.iter().all(|&(site, count, _)| count > 0 && count == visits[site.index()])
    }
}
