//! What the layers of a stack segment hold beside their edges: a weak object for each object of each rule.
//!
//! A segment has the rules that it has parts for, so the join of two has the rules of both.

use sextant_channels::Reach;
use sextant_memory::objects::base::Base;

use super::Stacks;
use crate::graph::names::{Role, Shapes, new_base};
use crate::graph::segment::Part;
use crate::rewriting::rewriter::Rewriter;

#[derive(Clone, PartialEq, Persist)]
pub(super) struct Place {
    pub rule: usize,
    pub vertex: usize,
    /// `None` for the object of the vertex itself, which for a segment is its record.
    pub part: Option<Part>,
}

#[derive(Clone, Persist)]
pub(super) struct Named {
    record: Base,
    place: Place,
    base: Base,
}

/// Those that stand for something in this state.
pub(super) fn of(r: &Rewriter, record: Base) -> Vec<(Place, Base)> {
    let all = Stacks::of(r.m.cx).parts.iter();
    let present = all.filter(|own| own.record == record && r.m.memory.tracked_object(own.base).is_some());
    present.map(|own| (own.place.clone(), own.base)).collect()
}

pub(super) fn rules(r: &Rewriter, record: Base) -> Vec<usize> {
    of(r, record).into_iter().filter(|own| own.0.vertex == 0).map(|own| own.0.rule).collect()
}

/// A new one is named after `like`.
fn name(r: &mut Rewriter, record: Base, place: &Place, like: Base) -> Base {
    let known = Stacks::of(r.m.cx).parts.iter().find(|own| own.record == record && own.place == *place);
    known.map(|own| own.base).unwrap_or_else(|| {
        let (class, loc) = (r.m.cx.bases[like].ty, r.origin(like));
        let base = new_base(r.m.cx, class, loc, true);
        Shapes::of_mut(r.m.cx).roles.insert(base, Role::Layer(record));
        Stacks::of_mut(r.m.cx).parts.push(Named { record, place: place.clone(), base });
        base
    })
}

/// Lets each of some parts stand for an object too.
pub(super) fn absorb(r: &mut Rewriter, record: Base, sources: &[(Place, Base)]) -> Reach {
    let pairs = Vec::from_iter(sources.iter().map(|(place, base)| (*base, name(r, record, place, *base))));
    r.include(&pairs)
}

pub(super) fn drop_all(r: &mut Rewriter, record: Base) {
    of(r, record).into_iter().for_each(|part| r.drop_block(part.1));
}

/// Lets one record stand for the layers of another, which is left with none. It does nothing to other vertices.
pub(crate) fn transfer(r: &mut Rewriter, from: Base, to: Base) -> Reach {
    if r.role(from) == Some(Role::Stack) {
        absorb(r, to, &of(r, from))?;
        drop_all(r, from);
    }
    Ok(())
}
