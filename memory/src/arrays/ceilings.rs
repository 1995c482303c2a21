//! Ceilings: a numeric variable that no written copy of an integer leaf is greater than.
//!
//! The numeric domains relate it to other variables, which says that each stored offset is below a length, or that each
//! link is below a count. Only the objects that unproved checks depend on get one.

use sextant_channels::value::IntRange;
use sextant_channels::{Node, Reach, Sort, Term};
use sextant_ir::{Comparison, IntType, Scalar};

use crate::arrays::fact::{self, ArrayFact, Incoming, Overwrite};
use crate::arrays::marks::{self, MARK};
use crate::arrays::prefixes::distance;
use crate::cells::pair::{Pair, SIDES, Side, Stop};
use crate::cells::reader::Reader;
use crate::cells::stored::Stored;
use crate::cells::summaries::{self, Summaries};
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::{Key, Slot};
use crate::objects::grid::Grid;
use crate::objects::hull::Hull;
use crate::objects::layout::Leaf;
use crate::objects::location::Location;
use crate::objects::types::any;
use crate::state::machine::Machine;
use crate::state::value::{Datum, Value};

/// A new ceiling is one of the elements, if no more than this many have slots.
const COMPARED: usize = 4;

pub struct Ceilings;

impl ArrayFact for Ceilings {
    fn read(&self, m: &mut Machine, location: &Location, ty: Scalar, stored: Stored) -> Reach<Stored> {
        let ([(base, grid)], Stored::Datum(Datum { value: Some(value), maybe_unwritten: false })) =
            (location.parts.as_slice(), &stored)
        else {
            return Ok(stored);
        };
        let is_plain = value.targets.is_none() && !location.is_device && !location.is_wild;
        let found = ceilings(m, *base).into_iter().find(|own| is_plain && is_one_copy(&own.1, grid, ty));
        let Some(ceiling) = found.and_then(|(index, _)| marks::mark(m, *base, Key::Ceiling(index))) else {
            return Ok(stored);
        };
        let load = summaries::load_term(m, location, ty, value.term);
        let Some(Node::Load(contents, offset, _)) = load.map(|load| m.cx.terms.node(load)) else { return Ok(stored) };
        let facts = m.facts(value.term);
        let below = m.at_most(ceiling, facts.range());
        let load = m.given(Node::Load(contents, offset, below), ty, facts.meet(&m.facts(below)));
        m.inhabited(load).map(|load| Value::from(load).into())
    }

    fn before_write(&self, m: &mut Machine, &Overwrite { location, bits, incoming }: &Overwrite) -> Reach {
        for (base, grid) in location.parts.iter().filter(|_| bits > 0) {
            if !m.cx.is_suspect(*base) {
                continue;
            }
            let number = match incoming {
                Incoming::Scalar { ty, new, .. } => fact::plain_number(m, new.clone(), ty).map(|number| (ty, number)),
                _ => None,
            };
            let is_followed = |leaf: &Leaf| number.is_some_and(|(ty, _)| is_one_copy(leaf, grid, ty));
            let known = ceilings(m, *base);
            for (index, leaf) in &known {
                if leaf.grid.may_overlap(leaf.width(), grid, bits) && !is_followed(leaf) {
                    drop_ceiling(m, *base, *index);
                }
            }
            let new = worthy_leaves(m, *base).into_iter().find(|own| is_followed(&own.1));
            if let (Some((index, leaf)), Some((_, number))) =
                (new.filter(|new| known.iter().all(|own| own.0 != new.0)), number)
            {
                let least = m.facts(number).range().lo;
                make(m, *base, (index, &leaf), least - 1)?;
            }
        }
        Ok(())
    }

    fn after_store(&self, m: &mut Machine, location: &Location, ty: Scalar, stored: &Stored) -> Reach {
        for (base, grid) in &location.parts {
            let Some((index, _)) = ceilings(m, *base).into_iter().find(|own| is_one_copy(&own.1, grid, ty)) else {
                continue;
            };
            // The write has outdated the terms that name what it may have hit.
            let stored = match location.as_strong(&m.cx.bases) {
                Some((base, at)) => Reader::of(m, base).stored_at(at, ty),
                None => stored.clone(),
            };
            let (Some(mut new), Some(old)) =
                (fact::plain_number(m, stored, ty), marks::mark(m, *base, Key::Ceiling(index)))
            else {
                drop_ceiling(m, *base, index);
                continue;
            };
            let is_outdated =
                |var| matches!(m.cx.variables.owner(var), (owner, Key::Slot(_) | Key::View(_)) if owner == *base);
            if location.parts.len() > 1 || location.as_exact().is_none() && m.cx.terms.mentions(new, is_outdated) {
                new = m.some_int(m.facts(new).range());
            }
            if !m.proves(Comparison::Le, new, old) {
                let greater =
                    if m.proves(Comparison::Ge, new, old) { new } else { m.node(Node::Choice(old, new), Sort::Int) };
                if !m.facts(greater).range().fits(IntType::signed(64)) {
                    drop_ceiling(m, *base, index);
                    continue;
                }
                Writer::of(m, *base).replace(Key::Ceiling(index), MARK, Value::from(greater).into())?;
            }
        }
        Ok(())
    }

    fn foreign_write(&self, m: &mut Machine, _: Base, write: &Overwrite, _: bool) -> Reach {
        self.before_write(m, write)
    }

    fn align(&self, pair: &mut Pair, base: Base, differences: &[Vec<Slot>; 2]) -> Result<(), Stop> {
        if !pair.cx.is_suspect(base) {
            return Ok(());
        }
        let mut leaves = worthy_leaves(&mut pair.machine(Side::Left), base);
        leaves.retain(|(_, leaf)| differences.iter().flatten().any(|slot| leaf.grid.contains(slot.at)));
        leaves.extend(SIDES.into_iter().flat_map(|side| ceilings(&mut pair.machine(side), base)));
        leaves.sort_by_key(|leaf| leaf.0);
        leaves.dedup_by_key(|leaf| leaf.0);
        let mut may_make = None;
        for (index, leaf) in leaves {
            let has = |pair: &Pair| SIDES.map(|side| pair.block(side, base).get(Key::Ceiling(index), MARK).is_some());
            let had = has(pair);
            if had != [true; 2] && (had[0] || *may_make.get_or_insert_with(|| fact::may_make(pair, base, "ceilings"))) {
                let least = SIDES.map(|side| values(&mut pair.machine(side), base, &leaf).unwrap_or(IntRange::EMPTY));
                let least = Some(least[0].join(least[1])).filter(|all| !all.is_empty()).map_or(0, |all| all.lo);
                for side in SIDES.into_iter().filter(|&side| !had[side as usize]) {
                    pair.on(side, |m| make(m, base, (index, &leaf), least - 1))?;
                }
            }
            if has(pair) != [true; 2] {
                if had[0] {
                    pair.grow(base)?;
                }
                SIDES.into_iter().for_each(|side| drop_ceiling(&mut pair.machine(side), base, index));
            }
        }
        Ok(())
    }
}

fn ceilings(m: &mut Machine, base: Base) -> Vec<(usize, Leaf)> {
    fact::leaves_with(m, base, |key| if let Key::Ceiling(index) = key { Some(index) } else { None })
}

fn drop_ceiling(m: &mut Machine, base: Base, index: usize) {
    if m.memory.block(m.cx, base).get(Key::Ceiling(index), MARK).is_some() {
        Writer::of(m, base).drop_extras(|key, _| key == Key::Ceiling(index));
    }
}

fn is_one_copy(leaf: &Leaf, grid: &Grid, ty: Scalar) -> bool {
    leaf.ty == ty && distance(leaf, grid, leaf.width()) == Some(0)
}

/// The integer leaves that the program relates to other variables. An array of bytes holds data.
fn worthy_leaves(m: &mut Machine, base: Base) -> Vec<(usize, Leaf)> {
    let (layout, capacity) = (m.cx.layout(base), m.capacity(base));
    let is_allowed = m.cx.settings.has_segments && fact::is_summarizable(m.cx, base);
    let is_worthy = |leaf: &Leaf| {
        matches!(leaf.ty, Scalar::Int(int) if int.bits <= 64 && leaf.grid.unit() > 8)
            && leaf.grid.count() > 2
            && m.cx.traits_of(base, Key::Slot(leaf.grid.start)).class.is_some()
    };
    layout.leaves(capacity).take_while(|_| is_allowed).filter(|own| is_worthy(&own.1)).collect()
}

/// The values of the written copies of a leaf, if they are numbers that leave out much of their type.
fn values(m: &mut Machine, base: Base, leaf: &Leaf) -> Option<IntRange> {
    let mut hull = Hull::default();
    Summaries::of(m, base).read_grid(&leaf.grid, leaf.ty, &mut hull);
    let Some(value) = hull.into_datum(m, leaf.ty).value else { return Some(IntRange::EMPTY) };
    let range = m.facts(value.term).range();
    (value.targets.is_none() && range.hi < any(leaf.ty).range().hi && range.fits(IntType::signed(62))).then_some(range)
}

/// Gives a leaf the ceiling that its cells have, if any. It is `idle` if no copy is written.
fn make(m: &mut Machine, base: Base, (index, leaf): (usize, &Leaf), idle: i128) -> Reach {
    let Some(range) = values(m, base, leaf) else { return Ok(()) };
    let plain = m.int(if range.is_empty() { idle.max(-1 << 62) } else { range.hi });
    let ceiling = greatest_element(m, base, (index, leaf)).unwrap_or(plain);
    Writer::of(m, base).replace(Key::Ceiling(index), MARK, Value::from(ceiling).into())
}

/// The slot that is proved to be the greatest of the few written copies of a leaf.
fn greatest_element(m: &mut Machine, base: Base, (index, leaf): (usize, &Leaf)) -> Option<Term> {
    let slots = m.memory.block(m.cx, base).overlapping(leaf.grid.start, leaf.grid.last() + leaf.width());
    let is_met = |slot: &&Slot| !leaf.grid.touching(leaf.width(), slot.at, slot.end()).is_empty();
    let slots: Vec<Slot> = slots.filter(is_met).take(COMPARED + 1).cloned().collect();
    let is_plain = |slot: &Slot| slot.ty == leaf.ty && leaf.grid.contains(slot.at);
    (slots.len() <= COMPARED && slots.iter().all(is_plain)).then_some(())?;
    let under = Summaries::of(m, base).underlay(index, leaf).map(|content| (content, true));
    let mut all = Vec::new();
    for (content, is_weak) in slots.into_iter().map(|slot| (slot.content, false)).chain(under) {
        let datum = Stored::recall(m, &content, is_weak).into_datum(m, leaf.ty);
        all.extend(datum.value.map(|value| (value.term, !is_weak && !datum.maybe_unwritten)));
    }
    let candidates = all.iter().filter(|own| own.1).map(|own| own.0);
    { candidates }.find(|&own| all.iter().all(|other| other.0 == own || m.proves(Comparison::Le, other.0, own)))
}
