//! Totals: the sum of all the elements of an array, or of one of its rows, as a numeric variable.
//!
//! A moving average takes from its running sum what it overwrites in its window. That sum then moves just as the
//! [`Key::Total`] of the window does, which the numeric domains can see, and the elements bound the total.
//!
//! A float counts as a whole number of [`FLOAT_UNIT`]s, so the total is exact. Its running sum drifts away from that, which
//! only the clock bounds.

use sextant_channels::value::{FloatRange, IntRange};
use sextant_channels::{Facts, Node, Reach, Sort, Term, Var};
use sextant_ir::{BinaryOp, Comparison, Scalar};

use crate::arrays::fact::{ArrayFact, Incoming, Overwrite, plain_number};
use crate::arrays::marks::MARK;
use crate::arrays::{fact, marks};
use crate::cells::pair::{Pair, Side, Stop};
use crate::cells::reader::Reader;
use crate::cells::stored::Stored;
use crate::cells::summaries;
use crate::cells::summaries::Summaries;
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::{Key, Slot};
use crate::objects::grid::Grid;
use crate::objects::hull::Hull;
use crate::objects::layout::Leaf;
use crate::objects::location::Location;
use crate::objects::names::descend_object;
use crate::state::machine::Machine;
use crate::state::value::Value;

const MAX_COPIES: u64 = 1024;
const MAX_ROWS: u64 = 8;
const FLOAT_UNIT: f64 = 1.0 / (1 << 24) as f64;
/// The total of larger floats may not fit its mark.
const MAX_FLOAT: f64 = (1 << 28) as f64;

/// A new total names at most this many cells, and takes the others by their ranges.
const NAMED_CELLS: usize = 64;

pub struct Totals;

impl ArrayFact for Totals {
    /// A total less the element that was read is the sum of the others.
    fn read(&self, m: &mut Machine, location: &Location, ty: Scalar, read: Stored) -> Reach<Stored> {
        let [(base, _)] = *location.parts.as_slice() else { return Ok(read) };
        for (key, leaf) in totals(m, base) {
            if let Some(total) = total_over(m, location, ty, (key, &leaf))
                && let Some(element) = addend(m, read.clone(), ty)
                && let Some(each) = elements(m, base, &leaf)
            {
                let others = m.math(BinaryOp::Sub, total, element);
                let range = each.binary(BinaryOp::Mul, IntRange::exact(i128::from(leaf.grid.count()) - 1));
                if m.status(others, &Facts::within(range)).is_some() {
                    m.guard(others, &Facts::within(range))?;
                }
            }
        }
        Ok(read)
    }

    fn before_write(&self, m: &mut Machine, &Overwrite { location, bits, incoming }: &Overwrite) -> Reach {
        for (base, grid) in location.parts.iter().filter(|_| bits > 0) {
            for (key, leaf) in totals(m, *base) {
                if !leaf.grid.may_overlap(leaf.width(), grid, bits) {
                    continue;
                }
                let mut moved = None;
                if let Incoming::Scalar { ty, new, old } = incoming
                    && let (Some(total), Some(new)) =
                        (total_over(m, location, ty, (key, &leaf)), addend(m, new.clone(), ty))
                {
                    let old = old(m)?;
                    moved = addend(m, old, ty).map(|old| {
                        let others = m.math(BinaryOp::Sub, total, old);
                        m.math(BinaryOp::Add, others, new)
                    });
                }
                match moved {
                    Some(total) => Writer::of(m, *base).replace(key, MARK, Value::from(total).into())?,
                    None => drop_total(m, *base, key),
                }
            }
        }
        Ok(())
    }

    /// A running sum may add the new element by reading it back.
    fn after_store(&self, m: &mut Machine, location: &Location, ty: Scalar, stored: &Stored) -> Reach {
        let ([(base, _)], Some(offset), None) = (location.parts.as_slice(), location.offset, location.as_exact())
        else {
            return Ok(());
        };
        let is_totalled = totals(m, *base).iter().any(|own| total_over(m, location, ty, (own.0, &own.1)).is_some());
        let Some(new) = is_totalled.then(|| plain_number(m, stored.clone(), ty)).flatten() else { return Ok(()) };
        // The write has outdated the terms that name what it may have hit.
        let is_element = |var: Var| match m.cx.variables.owner(var) {
            (owner, Key::Slot(at)) if owner == *base => {
                !location.parts[0].1.touching(ty.bits().into(), at, at + u64::from(var.limits.bits)).is_empty()
            }
            (owner, _) => owner == *base,
        };
        if [new, offset].iter().any(|&term| m.cx.terms.mentions(term, is_element)) {
            return Ok(());
        }
        let anything = m.unknown(ty).term;
        summaries::load_term(m, location, ty, anything).map_or(Ok(()), |load| m.require(Comparison::Eq, load, new))
    }

    fn foreign_write(&self, m: &mut Machine, _: Base, write: &Overwrite, _: bool) -> Reach {
        self.before_write(m, write)
    }

    fn align(&self, pair: &mut Pair, base: Base, _: &[Vec<Slot>; 2]) -> Result<(), Stop> {
        for (side, other) in [(Side::Left, Side::Right), (Side::Right, Side::Left)] {
            for (key, leaf) in totals(&mut pair.machine(side), base) {
                if has_total(pair, other, base, key) {
                    continue;
                }
                if (side == Side::Left || fact::may_make(pair, base, "totals"))
                    && can_total(&mut pair.machine(other), base, &leaf)
                {
                    pair.on(other, |machine| make_total(machine, base, key, &leaf))?;
                    continue;
                }
                if side == Side::Left {
                    pair.grow(base)?;
                }
                drop_total(&mut pair.machine(side), base, key);
            }
        }
        Ok(())
    }
}

fn is_summable(m: &Machine, ty: Scalar) -> bool {
    match ty {
        Scalar::Int(int) => int.bits <= 32,
        Scalar::Float(_) => matches!(ty.bits(), 32 | 64) && m.cx.shared.max_ticks.is_some(),
        _ => false,
    }
}

/// What an element adds to a total.
fn addend(m: &mut Machine, stored: Stored, ty: Scalar) -> Option<Term> {
    let number = plain_number(m, stored, ty)?;
    let Scalar::Float(_) = ty else { return Some(number) };
    m.facts(number).real().filter(|range| range.magnitude() <= MAX_FLOAT)?;
    let scale = m.constant(Facts::Float(FloatRange::exact(1.0 / FLOAT_UNIT)), ty);
    let units = m.node(Node::FloatBinary(BinaryOp::Mul, number, scale), m.sort_of(number));
    Some(m.node(Node::Truncate(units), Sort::Int))
}

/// Notes an object for the next widening, if a pass writes to what may be a window in it.
pub(crate) fn note_window(m: &mut Machine, location: &Location, ty: Scalar) {
    if let [(base, grid)] = location.parts.as_slice()
        && m.cx.pass.fixpoint_depth > 0
        && m.cx.settings.has_totals
        && is_summable(m, ty)
        && m.cx.bases[*base].size.is_some_and(|size| size * 8 > u64::from(ty.bits()))
        && !m.cx.pass.windows.contains(base)
        && m.cx.traits_of(*base, Key::Slot(grid.start)).is_subtracted
    {
        m.cx.pass.windows.push(*base);
    }
}

/// Gives the right side a total of each window in an object. The left one gets it when the two are aligned.
pub(crate) fn start_totals(pair: &mut Pair, base: Base) -> Result<(), Stop> {
    if fact::is_summarizable(pair.cx, base) && pair.states.iter().all(|state| state.exists(pair.cx, base)) {
        for (key, leaf) in windows(&mut pair.machine(Side::Right), base) {
            let is_new = !has_total(pair, Side::Right, base, key);
            if is_new && can_total(&mut pair.machine(Side::Right), base, &leaf) {
                pair.on(Side::Right, |machine| make_total(machine, base, key, &leaf))?;
            }
        }
    }
    Ok(())
}

fn has_total(pair: &Pair, side: Side, base: Base, key: Key) -> bool {
    pair.block(side, base).get(key, MARK).is_some()
}

/// The totals of an object, each with the copies that it is the sum of.
pub(crate) fn totals(m: &mut Machine, base: Base) -> Vec<(Key, Leaf)> {
    let keys = m.memory.block(m.cx, base).extras.iter().map(|extra| extra.key);
    let keys: Vec<Key> = keys.filter(|key| matches!(key, Key::Total(..))).collect();
    let mut leaves = fact::leaves_with(m, base, |key| if let Key::Total(index, _) = key { Some(index) } else { None });
    leaves.sort_by_key(|leaf| leaf.0);
    leaves.dedup_by_key(|leaf| leaf.0);
    leaves.into_iter().flat_map(|leaf| with_rows(m, base, leaf)).filter(|own| keys.contains(&own.0)).collect()
}

/// A whole leaf, and each of its rows if it lies in a few arrays.
fn with_rows(m: &Machine, base: Base, (index, leaf): (usize, Leaf)) -> Vec<(Key, Leaf)> {
    let (grid, mut length) = (&leaf.grid, leaf.grid.count());
    descend_object(m.cx.program, &m.cx.bases[base], grid.last(), |step| {
        length = step.err().map_or(length, |last| last + 1)
    });
    let has_rows =
        length > 1 && grid.count().is_multiple_of(length) && (2..=MAX_ROWS).contains(&(grid.count() / length));
    let row = |row: u64| {
        let grid = Grid::line(grid.nth(row * length), grid.nth(row * length + length - 1), grid.nth(1) - grid.start);
        (Key::Total(index, Some(row as u8)), Leaf { grid, ty: leaf.ty })
    };
    let rows = (0..if has_rows { grid.count() / length } else { 0 }).map(row);
    rows.chain([(Key::Total(index, None), leaf.clone())]).collect()
}

/// The leaves and the rows of an object that are worth a total.
fn windows(m: &mut Machine, base: Base) -> Vec<(Key, Leaf)> {
    let (layout, size) = (m.cx.layout(base), m.cx.bases[base].size.unwrap_or(0));
    let is_window =
        |leaf: &Leaf| is_summable(m, leaf.ty) && m.cx.traits_of(base, Key::Slot(leaf.grid.start)).is_subtracted;
    let all = layout.leaves(size * 8).filter(|leaf| leaf.1.grid.count() > 1 && is_window(&leaf.1));
    all.flat_map(|leaf| with_rows(m, base, leaf)).filter(|own| own.1.grid.count() <= MAX_COPIES).collect()
}

/// The values of all the copies of a leaf, if they are plain numbers.
fn elements(m: &mut Machine, base: Base, leaf: &Leaf) -> Option<IntRange> {
    let mut hull = Hull::default();
    Summaries::of(m, base).read_grid(&leaf.grid, leaf.ty, &mut hull);
    let datum = hull.into_datum(m, leaf.ty);
    addend(m, Stored::Datum(datum), leaf.ty).map(|term| m.facts(term).range())
}

fn can_total(m: &mut Machine, base: Base, leaf: &Leaf) -> bool {
    elements(m, base, leaf).is_some()
}

fn make_total(m: &mut Machine, base: Base, key: Key, leaf: &Leaf) -> Reach {
    let each = elements(m, base, leaf).expect("the leaf can be totalled");
    let (mut named, mut rest) = (Vec::new(), IntRange::ZERO);
    for at in leaf.grid.offsets() {
        let stored = Reader::of(m, base).stored_at(at, leaf.ty);
        let term = addend(m, stored, leaf.ty).unwrap_or_else(|| m.some_int(each));
        let mut is_named = false;
        m.cx.terms.each_var(term, &mut |_| is_named = named.len() < NAMED_CELLS);
        match is_named {
            true => named.push(term),
            false => rest = rest.binary(BinaryOp::Add, m.facts(term).range()),
        }
    }
    let rest = m.some_int(rest);
    let total = named.into_iter().fold(rest, |sum, term| m.math(BinaryOp::Add, sum, term));
    Writer::of(m, base).replace(key, MARK, Value::from(total).into())
}

fn drop_total(m: &mut Machine, base: Base, key: Key) {
    Writer::of(m, base).drop_extras(|own, _| own == key);
}

/// The total, if an access surely is to one whole copy of its leaf.
fn total_over(m: &mut Machine, location: &Location, ty: Scalar, (key, leaf): (Key, &Leaf)) -> Option<Term> {
    let [(base, grid)] = location.parts.as_slice() else { return None };
    let is_plain = !(location.is_device || location.is_wild || location.is_volatile) && ty == leaf.ty;
    let is_one = is_plain && grid.count() <= MAX_COPIES && grid.offsets().all(|at| leaf.grid.contains(at));
    marks::mark(m, *base, key).filter(|_| is_one)
}
