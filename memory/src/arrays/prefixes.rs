//! Prefixes: the first segment of an array, with contents of its own and a bound that is a numeric variable.
//!
//! The first [`Key::Filled`] copies of a leaf are all among the values of its [`Key::Prefix`]. That tells the entries of
//! a table that are in use from those that are still zero, unknown or unwritten. A join makes a prefix where its sides have filled
//! different numbers of copies. A write moves it or drops it, and it is kept only while it says more than the fill.
//!
//! In an array of structs the last of those copies may have a value of its own, its [`Key::Newest`]. So an entry that is
//! appended with a default and then filled in leaves no trace of the default.

use sextant_channels::{Facts, Reach, Term};
use sextant_ir::{BinaryOp, Comparison, Scalar};

use crate::arrays::fact::{ArrayFact, Incoming, Overwrite};
use crate::arrays::marks::MARK;
use crate::arrays::{fact, marks};
use crate::cells::pair::{Pair, SIDES, Side, Stop};
use crate::cells::stored::Stored;
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::{Fill, Key, Slot};
use crate::objects::grid::Grid;
use crate::objects::hull::Hull;
use crate::objects::layout::Leaf;
use crate::objects::location::Location;
use crate::objects::types::any;
use crate::state::machine::Machine;
use crate::state::value::Value;

/// The cells are looked at for this many copies.
const SEARCHED: u64 = 256;

/// Of the slots that differ, this many may start a prefix.
const STARTS: usize = 16;

pub struct Prefixes;

impl ArrayFact for Prefixes {
    fn read(&self, m: &mut Machine, location: &Location, ty: Scalar, stored: Stored) -> Reach<Stored> {
        let ([(base, grid)], Stored::Datum(_) | Stored::Blank(_)) = (location.parts.as_slice(), &stored) else {
            return Ok(stored);
        };
        let is_read = |leaf: &Leaf| leaf.ty == ty && distance(leaf, grid, leaf.width()).is_some();
        let Some((index, leaf)) = prefixes(m, *base).into_iter().find(|prefix| is_read(&prefix.1)) else {
            return Ok(stored);
        };
        let places = places(m, location, (index, &leaf), 0);
        if !places.is_some_and(|[place, end]| m.proves(Comparison::Lt, place, end)) {
            return Ok(stored);
        }
        let hull = prefix(m, *base, index, ty);
        let Some(known) = hull.into_datum(m, ty).value else { return Ok(stored) };
        let facts = m.facts(known.term);
        Ok(match stored.into_datum(m, ty).value {
            Some(value) if value.targets.is_none() && known.targets.is_none() => {
                if m.facts(value.term).meet(&facts).is_empty() {
                    return Ok(known.into());
                }
                m.cx.terms.restrict(value.term, &facts);
                value.into()
            }
            Some(value) if m.spread(&value).len() < m.spread(&known).len() => value.into(),
            _ => known.into(),
        })
    }

    fn before_write(&self, m: &mut Machine, &Overwrite { location, bits: length, incoming }: &Overwrite) -> Reach {
        for (base, grid) in location.parts.iter().filter(|_| length > 0) {
            for (index, leaf) in prefixes(m, *base) {
                if leaf.grid.may_overlap(leaf.width(), grid, length) {
                    let distance = distance(&leaf, grid, length);
                    let stored = distance.and_then(|distance| match incoming {
                        Incoming::Unknown => None,
                        Incoming::Scalar { ty, new, .. } => (ty == leaf.ty).then(|| new.clone()),
                        Incoming::Run(scalar_at) => scalar_at(m, distance, leaf.ty),
                    });
                    let places = distance.and_then(|distance| places(m, location, (index, &leaf), distance));
                    move_prefix(m, *base, (index, &leaf), stored, places)?;
                }
            }
        }
        Ok(())
    }

    fn foreign_write(&self, m: &mut Machine, _: Base, write: &Overwrite, _: bool) -> Reach {
        self.before_write(m, write)
    }

    fn align(&self, pair: &mut Pair, base: Base, differences: &[Vec<Slot>; 2]) -> Result<(), Stop> {
        let mut leaves: Vec<(usize, Leaf)> =
            SIDES.into_iter().flat_map(|side| prefixes(&mut pair.machine(side), base)).collect();
        if differences[0].len() != differences[1].len()
            && (pair.cx.settings.has_segments && fact::is_summarizable(pair.cx, base))
            && pair.cx.bases[base].size.is_none_or(|size| size > 8)
            && (pair.block(Side::Left, base).fill != Fill::Unwritten || pair.cx.layout(base).len() > 1)
        {
            let (layout, capacity) = (pair.cx.layout(base), SIDES.map(|side| pair.machine(side).capacity(base)));
            let capacity = capacity[0].max(capacity[1]);
            let slots = || differences.iter().flat_map(|slots| slots.iter().take(STARTS));
            let is_written = |leaf: &Leaf| leaf.grid.count() > 2 && slots().any(|slot| leaf.grid.contains(slot.at));
            leaves.extend(layout.leaves(capacity).filter(|leaf| is_written(&leaf.1)));
        }
        leaves.sort_by_key(|leaf| leaf.0);
        leaves.dedup_by_key(|leaf| leaf.0);
        let mut may_make = None;
        leaves.into_iter().try_for_each(|(index, leaf)| align_prefix(pair, base, index, &leaf, &mut may_make))
    }
}

/// The distance between the copies of a leaf, if they lie in one row at whole bytes.
fn stride(leaf: &Leaf) -> Option<u64> {
    let (grid, unit) = (&leaf.grid, leaf.grid.unit());
    let is_row = unit > 0 && grid.last() == grid.start + (grid.count() - 1) * unit;
    (is_row && unit.is_multiple_of(8) && grid.start.is_multiple_of(8)).then_some(unit)
}

/// Where the one copy of a leaf is, in each stretch of `length` bits that starts on a grid.
pub(super) fn distance(leaf: &Leaf, grid: &Grid, length: u64) -> Option<u64> {
    let (stride, rank) = (stride(leaf)?, leaf.grid.rank(grid.start));
    let distance = (rank < leaf.grid.count()).then(|| leaf.grid.nth(rank) - grid.start)?;
    let is_one = grid.unit().is_multiple_of(stride) && distance + leaf.width() <= length && length <= stride;
    (is_one && grid.last() + distance <= leaf.grid.last()).then_some(distance)
}

/// The leaves of an object that have a prefix.
pub(crate) fn prefixes(m: &mut Machine, base: Base) -> Vec<(usize, Leaf)> {
    fact::leaves_with(m, base, |key| if let Key::Filled(index) = key { Some(index) } else { None })
}

fn drop_prefix(m: &mut Machine, base: Base, index: usize) {
    Writer::of(m, base)
        .drop_extras(|key, _| [Key::Filled(index), Key::Prefix(index), Key::Newest(index)].contains(&key));
}

/// The values of all the copies in a prefix.
fn prefix(m: &mut Machine, base: Base, index: usize, ty: Scalar) -> Hull {
    let mut hull = values_at(m, base, Key::Prefix(index), ty);
    hull.merge(&values_at(m, base, Key::Newest(index), ty));
    hull
}

fn values_at(m: &mut Machine, base: Base, key: Key, ty: Scalar) -> Hull {
    let mut hull = Hull::default();
    if let Some(content) = m.memory.block(m.cx, base).get(key, ty).cloned() {
        let stored = Stored::recall(m, &content, true);
        let stored = stored.frozen(m);
        hull.absorb(m, stored, ty);
    }
    hull
}

/// The value of a hull, if it is written and leaves out much of what the fill of the object allows.
fn telling(m: &mut Machine, base: Base, hull: Hull, ty: Scalar) -> Option<Value> {
    let datum = hull.into_datum(m, ty);
    let value = m.freeze(&datum.value.filter(|_| !datum.maybe_unwritten)?);
    let facts = m.facts(value.term);
    // An array of scalars has a mark for its written prefix instead.
    let has_members = m.cx.layout(base).len() > 1;
    let is_telling = match (m.memory.block(m.cx, base).fill, facts) {
        (fill, _) if fill.maybe_unwritten() && has_members => true,
        _ if value.targets.is_some() => m.spread(&value).iter().all(|target| target.base != Base::NONE),
        (Fill::Zero, Facts::Int(facts)) => !facts.contains(0),
        (Fill::Zero, Facts::Float(range)) => !range.contains_zero(),
        (Fill::Unknown { .. }, _) => {
            facts.real().is_some_and(|range| range.magnitude() < any(ty).finite().magnitude() / 2.0)
        }
        (Fill::Unwritten, _) => false,
    };
    is_telling.then_some(value)
}

/// How many of the first copies of a leaf have a slot that tells them from the fill, and their values.
fn prefix_by_cells(m: &mut Machine, base: Base, leaf: &Leaf) -> (u64, Hull) {
    let (mut count, mut hull) = (0, Hull::default());
    while count < leaf.grid.count().min(SEARCHED) && stride(leaf).is_some() {
        let content = m.memory.block(m.cx, base).get(Key::Slot(leaf.grid.nth(count)), leaf.ty).cloned();
        let stored = content.map(|content| Stored::recall(m, &content, true));
        let Some(stored @ (Stored::Word(_) | Stored::Datum(_))) = stored else { break };
        let mut longer = hull.clone();
        longer.absorb(m, stored, leaf.ty);
        if telling(m, base, longer.clone(), leaf.ty).is_none() {
            break;
        }
        (count, hull) = (count + 1, longer);
    }
    (count, hull)
}

fn set_prefix(m: &mut Machine, base: Base, (index, ty): (usize, Scalar), count: Term, values: Value) -> Reach {
    Writer::of(m, base).replace(Key::Filled(index), MARK, Value::from(count).into())?;
    set_values(m, base, (index, ty), values, None)
}

fn set_values(
    m: &mut Machine,
    base: Base,
    (index, ty): (usize, Scalar),
    values: Value,
    newest: Option<Value>,
) -> Reach {
    match newest {
        Some(newest) => Writer::of(m, base).replace(Key::Newest(index), ty, newest.into())?,
        None if has_newest(m, base, index) => Writer::of(m, base).drop_extras(|key, _| key == Key::Newest(index)),
        None => {}
    }
    Writer::of(m, base).replace(Key::Prefix(index), ty, values.into())
}

fn has_newest(m: &Machine, base: Base, index: usize) -> bool {
    m.memory.block(m.cx, base).extras.iter().any(|extra| extra.key == Key::Newest(index))
}

/// In bytes from the first copy of a leaf: where an access meets a copy, and where the prefix ends.
fn places(m: &mut Machine, location: &Location, (index, leaf): (usize, &Leaf), distance: u64) -> Option<[Term; 2]> {
    let (base, offset) = marks::marked_place(m, location)?;
    let place = m.math_with(BinaryOp::Add, offset, (i128::from(distance) - i128::from(leaf.grid.start)) / 8);
    let count = marks::mark(m, base, Key::Filled(index))?;
    Some([place, m.math_with(BinaryOp::Mul, count, (stride(leaf)? / 8).into())])
}

fn move_prefix(
    m: &mut Machine,
    base: Base,
    (index, leaf): (usize, &Leaf),
    stored: Option<Stored>,
    places: Option<[Term; 2]>,
) -> Reach {
    let (old, mut new) = (prefix(m, base, index, leaf.ty), Hull::default());
    let values = stored.filter(|stored| !matches!(stored, Stored::Piece(_))).and_then(|stored| {
        new.absorb(m, stored, leaf.ty);
        let mut all = old.clone();
        all.merge(&new);
        telling(m, base, all, leaf.ty)
    });
    let holds = |this: &mut Machine, op| places.is_some_and(|[place, end]| this.proves(op, place, end));
    let (Some(values), Some(count)) = (values, marks::mark(m, base, Key::Filled(index))) else {
        if !holds(m, Comparison::Ge) {
            drop_prefix(m, base, index);
        }
        return Ok(());
    };
    let mut others = None;
    let count = match places.zip(stride(leaf)).filter(|_| holds(m, Comparison::Le)) {
        Some(_) if holds(m, Comparison::Ge) => {
            others = Some(old);
            m.math_with(BinaryOp::Add, count, 1)
        }
        // The array is being filled anew.
        Some(([place, _], stride)) if !holds(m, Comparison::Lt) => {
            let rank = m.math_with(BinaryOp::Div, place, (stride / 8).into());
            m.math_with(BinaryOp::Add, rank, 1)
        }
        Some(([place, end], stride)) if has_newest(m, base, index) => {
            let next = m.math_with(BinaryOp::Add, place, (stride / 8).into());
            others = m.proves(Comparison::Ge, next, end).then(|| values_at(m, base, Key::Prefix(index), leaf.ty));
            count
        }
        _ => count,
    };
    let others =
        others.filter(|_| leaf.grid.unit() > leaf.width()).and_then(|others| telling(m, base, others, leaf.ty));
    let apart = others.zip(telling(m, base, new, leaf.ty));
    Writer::of(m, base).replace(Key::Filled(index), MARK, Value::from(count).into())?;
    let (values, newest) = apart.map_or((values, None), |(others, newest)| (others, Some(newest)));
    set_values(m, base, (index, leaf.ty), values, newest)
}

/// Lets the values of a prefix speak for its last copy too.
fn join_newest(pair: &mut Pair, side: Side, base: Base, (index, ty): (usize, Scalar)) -> Result<(), Stop> {
    if side == Side::Left {
        pair.grow(base)?;
    }
    pair.on(side, |m| {
        let all = prefix(m, base, index, ty).into_datum(m, ty).value.expect("a prefix has values");
        set_values(m, base, (index, ty), all, None)
    })
}

fn align_prefix(
    pair: &mut Pair,
    base: Base,
    index: usize,
    leaf: &Leaf,
    may_make: &mut Option<bool>,
) -> Result<(), Stop> {
    let has = SIDES.map(|side| pair.block(side, base).get(Key::Filled(index), MARK).is_some());
    if has == [true; 2] {
        let are_apart = SIDES.map(|side| has_newest(&pair.machine(side), base, index));
        let Some(side) = SIDES.into_iter().find(|&side| are_apart[side as usize] && !are_apart[1 - side as usize])
        else {
            return Ok(());
        };
        return join_newest(pair, side, base, (index, leaf.ty));
    }
    let [(ours, mut hull), (theirs, others)] = SIDES.map(|side| match has[side as usize] {
        true => (None, prefix(&mut pair.machine(side), base, index, leaf.ty)),
        false => {
            let (count, hull) = prefix_by_cells(&mut pair.machine(side), base, leaf);
            (Some(count), hull)
        }
    });
    hull.merge(&others);
    let values = telling(&mut pair.machine(Side::Left), base, hull, leaf.ty).filter(|_| ours != theirs);
    let values = values.filter(|_| has[0] || *may_make.get_or_insert_with(|| fact::may_make(pair, base, "prefixes")));
    if values.is_none() && has[0] {
        pair.grow(base)?;
    }
    for (side, count) in SIDES.into_iter().zip([ours, theirs]) {
        match (count, values.clone()) {
            (None, None) => drop_prefix(&mut pair.machine(side), base, index),
            (None, Some(_)) if has_newest(&pair.machine(side), base, index) => {
                join_newest(pair, side, base, (index, leaf.ty))?
            }
            (Some(count), Some(values)) => pair.on(side, |machine| {
                let count = machine.int(count.into());
                set_prefix(machine, base, (index, leaf.ty), count, values)
            })?,
            _ => {}
        }
    }
    Ok(())
}
