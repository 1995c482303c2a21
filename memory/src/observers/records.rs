//! The values of the members of a struct, a union or an array that is written as a whole.

use sextant_ir::{SiteId, TypeId, VarId};

use crate::context::Context;
use crate::findings::members::{Member, members};
use crate::findings::trace::Spot;
use crate::objects::base::Base;
use crate::objects::grid::Grid;
use crate::objects::location::Location;
use crate::observers::globals::sample;
use crate::state::Memory;

/// Only the first members are followed, and only those with few copies, since each write costs a read of them all.
const MEMBERS: usize = 32;
const COPIES: u64 = 64;

#[derive(Debug, Persist)]
pub struct Record {
    /// Each name starts at the whole, as `.gain` does.
    pub members: Vec<Member>,
    pub has_more: bool,
}

impl Record {
    fn new(cx: &Context, ty: TypeId) -> Record {
        let all = members(cx.program, String::new(), ty, Grid::at(0), 0, false);
        let count = all.len();
        let members: Vec<_> = all.into_iter().filter(|own| own.grid.count() <= COPIES).take(MEMBERS).collect();
        Record { has_more: members.len() < count, members }
    }

    /// Takes in what has been noted of the same copy at other times.
    pub(crate) fn absorb(&mut self, other: Record) {
        if other.members.len() < self.members.len() {
            return *self = other;
        }
        self.members.iter_mut().zip(other.members).for_each(|(own, more)| own.written = own.written.join(more.written));
    }
}

/// Takes note of what a copy at `site` has put at a location. A call names the parameter or the result in `variable`.
#[cold]
pub fn note(memory: &Memory, cx: &mut Context, key: (SiteId, Option<VarId>), at: &Location, ty: TypeId) {
    let Some(mut details) = cx.findings.trace.details.take() else { return };
    let record = details.records.entry(key).or_insert_with(|| Record::new(cx, ty));
    // What has gone there cannot be read back, so the other values would not be all.
    if at.is_device || at.is_wild {
        *record = Record { members: Vec::new(), has_more: true };
    }
    for member in &mut record.members {
        for (base, start) in &at.parts {
            let found = sample(memory, cx, &start.plus(&member.grid), member.scalar, Spot::whole(*base));
            member.written = member.written.join(found);
        }
    }
    cx.findings.trace.details = Some(details);
}

/// The same for a whole variable that a call writes.
#[inline]
pub fn note_variable(memory: &Memory, cx: &mut Context, site: SiteId, variable: VarId, at: Base) {
    if cx.findings.has_details() {
        note(memory, cx, (site, Some(variable)), &Location::start(at), cx.program[variable].ty);
    }
}
