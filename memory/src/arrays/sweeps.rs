//! Sweeps: a buffer that loops rewrite from its start, as the stages of a block filter do in place.
//!
//! The *front* is the copies of a leaf that the current sweep has written. The *back* is the others among those that the
//! sweep before had written. Each has a length and one value for all its copies, so what a stage reads is told from what
//! it writes, and from what earlier blocks have left further on. Only the objects that were [`request`]ed get sweeps.

use sextant_channels::{MergeKind, Reach, Term};
use sextant_ir::{BinaryOp, Comparison, Scalar};

use crate::arrays::fact::{ArrayFact, Incoming, Overwrite};
use crate::arrays::marks::MARK;
use crate::arrays::prefixes::distance;
use crate::arrays::{fact, marks};
use crate::cells::pair::{Pair, SIDES, Side, Stop};
use crate::cells::stored::Stored;
use crate::cells::summaries::Summaries;
use crate::cells::writer::Writer;
use crate::context::Context;
use crate::objects::base::Base;
use crate::objects::block::{Content, Key, Segment, Slot};
use crate::objects::effects::Effects;
use crate::objects::grid::Grid;
use crate::objects::hull::Hull;
use crate::objects::layout::Leaf;
use crate::objects::location::Location;
use crate::state::Memory;
use crate::state::machine::Machine;
use crate::state::value::{Datum, Value};

pub struct Sweeps;

/// Gives sweeps, from now on, to the arrays that some code has written at varying offsets.
pub fn request(cx: &mut Context, effects: &Effects) {
    let varying = effects.written.iter().filter(|(_, bits)| !bits.stretches().1).map(|(&base, _)| base);
    let bases: Vec<Base> =
        varying.filter(|&base| cx.settings.has_segments && fact::is_summarizable(cx, base)).collect();
    cx.pass.swept.extend(bases);
}

/// Gives the length of each front the value of one of some integers, if it equals that.
///
/// A loop leaves it in terms of its own counters. The next one has to compare it with the length of the block.
pub fn rename_lengths(memory: &mut Memory, cx: &mut Context, variables: &[Base]) -> Reach {
    let m = &mut Machine::new(memory, cx);
    let slots = variables.iter().flat_map(|&base| m.memory.block(m.cx, base).slots().take(16));
    let integers: Vec<_> =
        slots.filter(|slot| slot.ty.as_int().is_some()).filter_map(|slot| slot.content.var()).collect();
    for base in m.cx.pass.swept.clone() {
        for (index, leaf) in sweeps(m, base) {
            let sweep = Sweep { base, index, leaf };
            let Some(length) = sweep.length(m, Segment::Front).filter(|&own| m.exact_int(own).is_none()) else {
                continue;
            };
            let mut names: Vec<Term> = integers.iter().map(|&var| m.variable(var, false)).collect();
            names.push(m.int(m.sharp(length).range().hi));
            let is_equal = |m: &mut Machine, name: Term| {
                let end = sweep.in_bytes(m, name);
                [Comparison::Le, Comparison::Ge]
                    .into_iter()
                    .all(|op| m.proves(op, name, length) || sweep.is(m, end, op, Segment::Front))
            };
            if let Some(name) = names.into_iter().rev().find(|&name| is_equal(m, name)) {
                sweep.set_front(m, name)?;
            }
        }
    }
    Ok(())
}

impl ArrayFact for Sweeps {
    fn read(&self, m: &mut Machine, location: &Location, ty: Scalar, stored: Stored) -> Reach<Stored> {
        let ([(base, grid)], Stored::Datum(Datum { value: Some(value @ Value { targets: None, .. }), .. })) =
            (location.parts.as_slice(), &stored)
        else {
            return Ok(stored);
        };
        let is_read = |leaf: &Leaf| leaf.ty == ty && distance(leaf, grid, leaf.width()).is_some();
        let Some((index, leaf)) = sweeps(m, *base).into_iter().find(|sweep| is_read(&sweep.1)) else {
            return Ok(stored);
        };
        let sweep = Sweep { base: *base, index, leaf };
        let Some(place) = sweep.place(m, location) else { return Ok(stored) };
        let segments: &[Segment] = if sweep.is(m, place, Comparison::Lt, Segment::Front) {
            &[Segment::Front]
        } else if !sweep.is(m, place, Comparison::Lt, Segment::Back) {
            &[]
        } else if sweep.is(m, place, Comparison::Ge, Segment::Front) {
            &[Segment::Back]
        } else {
            &[Segment::Front, Segment::Back]
        };
        let values: Vec<Value> = segments.iter().filter_map(|&segment| sweep.values(m, segment)).collect();
        if let Some(facts) = values.iter().map(|own| m.facts(own.term)).reduce(|a, b| a.join(&b))
            && !m.facts(value.term).meet(&facts).is_empty()
        {
            m.cx.terms.restrict(value.term, &facts);
        }
        Ok(stored)
    }

    fn before_write(&self, m: &mut Machine, &Overwrite { location, bits, incoming }: &Overwrite) -> Reach {
        for (base, grid) in location.parts.iter().filter(|_| bits > 0) {
            if !m.cx.pass.swept.contains(base) && !m.memory.block(m.cx, *base).has_marks() {
                continue;
            }
            let mut leaves = sweeps(m, *base);
            if m.cx.pass.swept.contains(base) && location.as_exact().is_some() {
                let (layout, capacity) = (m.cx.layout(*base), m.capacity(*base));
                let is_new = |(index, leaf): &(usize, Leaf)| {
                    leaf.grid.count() > 2 && leaf.grid.contains(grid.start) && leaves.iter().all(|own| own.0 != *index)
                };
                let new = layout.leaves(capacity).find(is_new);
                leaves.extend(new);
            }
            for (index, leaf) in leaves.into_iter().filter(|(_, own)| own.grid.may_overlap(own.width(), grid, bits)) {
                let number = match incoming {
                    Incoming::Scalar { ty, new, .. } if ty == leaf.ty && distance(&leaf, grid, bits) == Some(0) => {
                        number(m, new.clone(), ty)
                    }
                    _ => None,
                };
                let sweep = Sweep { base: *base, index, leaf };
                match number {
                    Some(value) => sweep.write(m, location, value)?,
                    None => sweep.forget(m),
                }
            }
        }
        Ok(())
    }

    fn foreign_write(&self, m: &mut Machine, _: Base, write: &Overwrite, _: bool) -> Reach {
        self.before_write(m, write)
    }

    /// Only a join makes a sweep. A widening keeps one only if it began before the loop: any other would carry the
    /// outputs of one block over to the inputs of the next.
    fn align(&self, pair: &mut Pair, base: Base, _: &[Vec<Slot>; 2]) -> Result<(), Stop> {
        let mut leaves: Vec<_> = SIDES.into_iter().flat_map(|side| sweeps(&mut pair.machine(side), base)).collect();
        leaves.sort_by_key(|leaf| leaf.0);
        leaves.dedup_by_key(|leaf| leaf.0);
        for (index, leaf) in leaves {
            let sweep = Sweep { base, index, leaf };
            let depths = SIDES.map(|side| {
                let m = &mut pair.machine(side);
                marks::mark(m, base, Key::SweepDepth(index)).map(|depth| m.facts(depth).range().hi)
            });
            match (pair.kind, depths) {
                (Some(MergeKind::Join), _) => {
                    let depth = depths.into_iter().flatten().max().unwrap_or(0);
                    SIDES.into_iter().try_for_each(|side| pair.on(side, |m| sweep.prepare_join(m, depth)))?
                }
                (Some(MergeKind::Widen(_)), [Some(_), Some(depth)])
                    if depth < i128::from(pair.cx.pass.fixpoint_depth) => {}
                (None | Some(MergeKind::Narrow), [Some(_), Some(_)]) => {}
                _ => {
                    if depths[Side::Left as usize].is_some() {
                        pair.grow(base)?;
                    }
                    SIDES.into_iter().for_each(|side| sweep.forget(&mut pair.machine(side)));
                }
            }
        }
        Ok(())
    }
}

fn sweeps(m: &mut Machine, base: Base) -> Vec<(usize, Leaf)> {
    fact::leaves_with(m, base, |key| if let Key::SweepDepth(index) = key { Some(index) } else { None })
}

/// The value of something that is surely a number, tied to no variable.
fn number(m: &mut Machine, stored: Stored, ty: Scalar) -> Option<Value> {
    let is_scalar = matches!(stored, Stored::Word(_) | Stored::Datum(_));
    let datum = is_scalar.then(|| stored.into_datum(m, ty)).filter(|datum| !datum.maybe_unwritten)?;
    datum.value.filter(|value| value.targets.is_none()).map(|value| m.freeze(&value))
}

/// The sweep over one leaf. A segment that has no value has no copy that is written.
struct Sweep {
    base: Base,
    index: usize,
    leaf: Leaf,
}

impl Sweep {
    /// In bytes from the first copy.
    fn place(&self, m: &mut Machine, location: &Location) -> Option<Term> {
        let (_, offset) = marks::marked_place(m, location)?;
        Some(m.math_with(BinaryOp::Sub, offset, (self.leaf.grid.start / 8).into()))
    }

    fn length(&self, m: &mut Machine, segment: Segment) -> Option<Term> {
        marks::mark(m, self.base, Key::Swept(self.index, segment))
    }

    fn in_bytes(&self, m: &mut Machine, length: Term) -> Term {
        m.math_with(BinaryOp::Mul, length, (self.leaf.grid.unit() / 8).into())
    }

    /// Whether a place is proved to compare like this with the end of a segment. An index is related to the length of the
    /// front, and a pointer to the same in bytes.
    fn is(&self, m: &mut Machine, place: Term, op: Comparison, segment: Segment) -> bool {
        let bytes = marks::mark(m, self.base, Key::SweptBytes(self.index)).filter(|_| segment == Segment::Front);
        let scaled = self.length(m, segment).map(|length| self.in_bytes(m, length));
        bytes.into_iter().chain(scaled).any(|end| m.proves(op, place, end))
    }

    fn set_front(&self, m: &mut Machine, length: Term) -> Reach {
        let bytes = self.in_bytes(m, length);
        self.set_mark(m, Key::SweptBytes(self.index), bytes)?;
        self.set_mark(m, Key::Swept(self.index, Segment::Front), length)
    }

    fn values(&self, m: &mut Machine, segment: Segment) -> Option<Value> {
        let content = m.memory.block(m.cx, self.base).get(Key::Sweep(self.index, segment), self.leaf.ty)?.clone();
        let stored = Stored::recall(m, &content, true);
        stored.into_datum(m, self.leaf.ty).value
    }

    fn set_values(&self, m: &mut Machine, segment: Segment, values: Option<Value>) -> Reach {
        let key = Key::Sweep(self.index, segment);
        match values {
            Some(values) => return Writer::of(m, self.base).replace(key, self.leaf.ty, values.into()),
            None => Writer::of(m, self.base).drop_extras(|own, _| own == key),
        }
        Ok(())
    }

    fn set_mark(&self, m: &mut Machine, key: Key, value: Term) -> Reach {
        Writer::of(m, self.base).replace(key, MARK, Value::from(value).into())
    }

    fn add(&self, m: &mut Machine, segment: Segment, value: &Value) -> Reach {
        let all = self.values(m, segment).map_or_else(|| value.clone(), |old| m.either(&old, value));
        self.set_values(m, segment, Some(all))
    }

    fn forget(&self, m: &mut Machine) {
        let is_own = |key| matches!(key, Key::Swept(own, _) | Key::Sweep(own, _) | Key::SweptBytes(own) | Key::SweepDepth(own) if own == self.index);
        if m.memory.block(m.cx, self.base).extras.iter().any(|extra| is_own(extra.key)) {
            Writer::of(m, self.base).drop_extras(|key, _| is_own(key));
        }
    }

    /// What the cells say of the first copies. It fails if one may hold an address.
    fn by_cells(&self, m: &mut Machine, count: u64) -> Result<Option<Value>, ()> {
        let (mut hull, grid) = (Hull::default(), &self.leaf.grid);
        if count > 0 {
            let first = Grid::line(grid.start, grid.nth(count - 1), grid.unit());
            Summaries::of(m, self.base).read_grid(&first, self.leaf.ty, &mut hull);
        }
        match hull.into_datum(m, self.leaf.ty).value {
            Some(Value { targets: Some(_), .. }) => Err(()),
            value => Ok(value.map(|value| m.freeze(&value))),
        }
    }

    /// Follows the write of a number to one copy.
    fn write(&self, m: &mut Machine, location: &Location, value: Value) -> Reach {
        let rank = location.as_exact().map(|(_, at)| self.leaf.grid.rank(at));
        let back = match (self.length(m, Segment::Front), rank) {
            (Some(length), Some(0)) => Some((length, Ok(self.values(m, Segment::Front)), 0)),
            (None, Some(rank)) => {
                Some((m.int(self.leaf.grid.count().into()), self.by_cells(m, self.leaf.grid.count()), rank))
            }
            _ => None,
        };
        if let Some((length, values, rank)) = back {
            let (Ok(values), Ok(front)) = (values, self.by_cells(m, rank)) else { return Ok(()) };
            let (rank, depth) = (m.int(rank.into()), m.int(m.cx.pass.fixpoint_depth.into()));
            self.set_mark(m, Key::Swept(self.index, Segment::Back), length)?;
            self.set_values(m, Segment::Back, values)?;
            self.set_front(m, rank)?;
            self.set_values(m, Segment::Front, front)?;
            self.set_mark(m, Key::SweepDepth(self.index), depth)?;
        }
        let place = self.place(m, location);
        let is = |m: &mut Machine, op| place.is_some_and(|place| self.is(m, place, op, Segment::Front));
        let is_reached = is(m, Comparison::Le);
        let is_next = is_reached && is(m, Comparison::Ge);
        if !is_next && !is(m, Comparison::Lt) {
            self.add(m, Segment::Back, &value)?;
        }
        self.add(m, Segment::Front, &value)?;
        m.cx.pass.advances += u64::from(is_next);
        let steps =
            [(Key::Swept(self.index, Segment::Front), 1), (Key::SweptBytes(self.index), self.leaf.grid.unit() / 8)];
        for (key, step) in steps.into_iter().filter(|_| is_next) {
            if let Some(end) = marks::mark(m, self.base, key) {
                let further = m.math_with(BinaryOp::Add, end, step.into());
                self.set_mark(m, key, further)?;
            }
        }
        Ok(())
    }

    /// Gives empty segments to a side that has none, and takes the values from those that are empty.
    fn prepare_join(&self, m: &mut Machine, depth: i128) -> Reach {
        for segment in [Segment::Front, Segment::Back] {
            let length = self.length(m, segment);
            if length.is_none_or(|length| m.facts(length).range().hi <= 0) {
                self.set_values(m, segment, None)?;
            }
            if length.is_none() {
                let zero = m.int(0);
                match segment {
                    Segment::Front => self.set_front(m, zero)?,
                    Segment::Back => self.set_mark(m, Key::Swept(self.index, segment), zero)?,
                }
            }
        }
        let key = Key::SweepDepth(self.index);
        if !matches!(m.memory.block(m.cx, self.base).get(key, MARK), Some(Content::Word(own)) if i128::from(own.bits) == depth)
        {
            let depth = m.int(depth);
            self.set_mark(m, key, depth)?;
        }
        Ok(())
    }
}
