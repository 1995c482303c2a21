//! Copying and setting runs of bytes, written or not, at any offsets and of any length.

use sextant_channels::{IntFacts, Reach, Term};
use sextant_ir::{Comparison, Scalar};

use crate::access::{devices, inputs, logging, unknown_code};
use crate::arrays::fact::{Data, Incoming, Overwrite};
use crate::arrays::marks::SEARCHED_BYTES;
use crate::arrays::{Moves, marks};
use crate::cells::pattern::Pattern;
use crate::cells::reader::Reader;
use crate::cells::stored::{Item, Stored};
use crate::cells::summaries::Summaries;
use crate::cells::writer::Writer;
use crate::exact;
use crate::objects::base::Base;
use crate::objects::block::{Fill, Key, MAX_OBJECT_BYTES};
use crate::objects::grid::Grid;
use crate::objects::hull::Hull;
use crate::objects::layout::{BYTE, Leaf};
use crate::objects::location::Location;
use crate::objects::types::unsigned;
use crate::state::machine::Machine;

/// A strong copy from an imprecise source goes cell by cell up to this many cells of a leaf.
const ENUMERATED: u64 = 1024;

#[derive(Clone, Copy)]
pub enum Source<'a> {
    Memory(&'a Location),
    Pattern(Pattern),
}

/// Cells of one type at some distances from the start of a copy.
struct Cut {
    distances: Grid,
    ty: Scalar,
    /// The copy may end inside one of them, which then holds old and new bytes.
    is_torn: bool,
}

impl Location {
    /// Copies `length` bytes between checked locations, which may overlap.
    pub fn copy_from(&self, m: &mut Machine, from: &Location, length: &IntFacts) -> Reach {
        m.reads.extend(from.parts.iter().map(|part| part.0));
        if !from.is_volatile {
            return Source::Memory(from).transfer(m, self, length);
        }
        from.expose_addresses(m, length.range.hi.clamp(0, MAX_OBJECT_BYTES.into()) as u64 * 8);
        self.fill(m, Pattern::Blank(Fill::UNKNOWN), length)?;
        inputs::copy_inputs(m, self, from, length.range.lo.clamp(0, MAX_OBJECT_BYTES.into()) as u64 * 8)
    }

    /// Gives `length` bytes at a checked location a pattern.
    pub fn fill(&self, m: &mut Machine, pattern: Pattern, length: &IntFacts) -> Reach {
        Source::Pattern(pattern).transfer(m, self, length)
    }

    /// Copies `length` bytes between checked locations, and lets the marks follow.
    pub fn copy_length(&self, m: &mut Machine, from: &Location, length: Term) -> Reach {
        let from = &Location { is_written: marks::is_marked_written(m, from, length), ..from.clone() };
        let data = data_at(m, self, from, length);
        let (lengths, moves) = (*m.sharp(length).ints(), Moves::plan(m, self, length, data));
        self.copy_from(m, from, &lengths)?;
        moves.finish(m)
    }

    /// The same for a pattern.
    pub fn fill_length(&self, m: &mut Machine, pattern: Pattern, length: Term) -> Reach {
        let (mut lengths, moves) = (*m.sharp(length).ints(), Moves::plan(m, self, length, pattern.into()));
        // A block whose size varies has cells for the most that it may be, and this covers it whatever it is.
        if let Some((base, 0)) = self.as_strong(&m.cx.bases).filter(|_| lengths.range.as_exact().is_none()) {
            let size = m.size(base);
            if m.proves(Comparison::Ge, length, size) {
                lengths = IntFacts::exact((m.capacity(base) / 8).into());
            }
        }
        self.fill(m, pattern, &lengths)?;
        moves.finish(m)
    }

    /// Lets each of the elements of `size` bytes that a location stands for get the value of any.
    pub fn permute(&self, m: &mut Machine, size: Term) -> Reach {
        let data = if marks::is_marked_written(m, self, size) { Data::Written } else { Data::MaybeUnwritten };
        let (moves, sizes) = (Moves::plan(m, self, size, data), *m.sharp(size).ints());
        self.copy_from(m, self, &sizes)?;
        moves.finish(m)
    }
}

impl Source<'_> {
    fn transfer(self, m: &mut Machine, to: &Location, length: &IntFacts) -> Reach {
        let term = m.some_int(length.range);
        let data = match self {
            Source::Memory(from) => data_at(m, to, from, term),
            Source::Pattern(pattern) => pattern.into(),
        };
        let written = |this: &mut Machine, distance: u64, ty: Scalar| {
            let cut = Cut { distances: Grid::at(distance), ty, is_torn: false };
            length.range.as_exact().map(|_| self.read_cut(this, &cut))
        };
        let most = length.range.hi.clamp(0, MAX_OBJECT_BYTES.into()) as u64 * 8;
        let moves =
            Moves::before(m, &Overwrite { location: to, bits: most, incoming: Incoming::Run(&written) }, term, data)?;
        self.transfer_cells(m, to, length)?;
        if matches!(self, Source::Memory(_)) {
            devices::after_copy(m, to, most)?;
        }
        moves.finish(m)
    }

    fn transfer_cells(self, m: &mut Machine, to: &Location, length: &IntFacts) -> Reach {
        let bits = |bytes: i128| bytes.clamp(0, MAX_OBJECT_BYTES.into()) as u64 * 8;
        let (least, most) = (bits(length.range.lo), bits(length.range.hi));
        if most == 0 {
            return Ok(());
        }
        to.parts.iter().for_each(|(base, grid)| m.cx.note_write_on(*base, grid, most));
        logging::log_transfer(m, to, if let Source::Memory(from) = self { Some(from) } else { None }, least, most);
        let strong = to.as_strong(&m.cx.bases);
        let sure = if strong.is_some() { least } else { 0 };
        // Everything is read before anything is written.
        let items = match self {
            Source::Memory(from) if sure > 0 => sure_items(m, to, from, sure),
            _ => Vec::new(),
        };
        let mut weak = Vec::new();
        if sure < most {
            let ends = Grid::line(least, most, bits(length.congruence.modulus() as i128).max(8));
            for cut in self.cuts(m, to, sure, &ends, m.cx.settings.weak_update_cells) {
                let stored = self.read_cut(m, &cut);
                weak.push((cut, stored));
            }
        }
        match (strong, self) {
            (Some((base, at)), Source::Pattern(pattern)) if sure > 0 => pattern.fill(m, base, at, at + sure)?,
            (Some((base, at)), _) => put_items(m, base, at, items)?,
            (None, _) => {}
        }
        for (cut, stored) in weak {
            if to.is_register() {
                devices::store_in_register(m, &stored)?;
            }
            if to.is_device || to.is_wild {
                (Location { is_wild: false, ..to.clone() }).write_elsewhere(m, &stored)?;
            }
            for (base, grid) in &to.parts {
                if let Some(grid) = clipped(m, *base, grid, &cut) {
                    Summaries::of(m, *base).write_grid(&grid, cut.ty, stored.clone())?;
                }
            }
        }
        if to.is_wild { unknown_code::scramble_exposed(m) } else { Ok(()) }
    }

    /// Covers the distances from `from` to the last of `ends` with cells, along the layout of one of the objects.
    /// Any cover is sound, and the one that follows the fields is precise.
    fn cuts(self, m: &mut Machine, to: &Location, from: u64, ends: &Grid, enumerated: u64) -> Vec<Cut> {
        let others = match self {
            Source::Memory(other) => other.parts.as_slice(),
            Source::Pattern(_) => &[],
        };
        let (mut guide, length) = (None, ends.last());
        for (base, grid) in to.parts.iter().chain(others) {
            let (layout, capacity) = (m.cx.layout(*base), m.capacity(*base));
            if guide.is_none() && !layout.is_untyped {
                guide = Some((layout, grid.start, capacity.max(grid.start + length)));
            }
        }
        let (leaves, start): (Vec<Leaf>, u64) = match guide {
            Some((layout, start, size)) => (layout.leaves(size).map(|(_, leaf)| leaf).collect(), start),
            None => (vec![Leaf { grid: Grid::line(0, length - 8, 8), ty: BYTE }], 0),
        };
        let (ends, mut cuts) = (ends.plus(&Grid::at(start)), Vec::new());
        for leaf in leaves {
            let (low, high, width) = (start + from, start + length, leaf.width());
            let mut ranks = leaf.grid.touching(width, low, high);
            let mut add = |cells: Grid, ty: Scalar| {
                let inside = cells.plus(&Grid::at(1));
                let is_torn = ty.bits() > 1 && inside.may_overlap(u64::from(ty.bits()) - 1, &ends, 1);
                cuts.push(Cut { distances: cells.shifted_back(start), ty, is_torn });
            };
            let mut single = |rank: u64| {
                let at = leaf.grid.nth(rank);
                let (first, end) = (at.max(low), (at + width).min(high));
                add(Grid::at(first), if end - first == width { leaf.ty } else { unsigned(end - first) });
            };
            if ranks.end.saturating_sub(ranks.start) <= enumerated.max(2) {
                ranks.for_each(single);
                continue;
            }
            if leaf.grid.nth(ranks.start) < low {
                single(ranks.start);
                ranks.start += 1;
            }
            if leaf.grid.nth(ranks.end - 1) + width > high {
                ranks.end -= 1;
                single(ranks.end);
            }
            let (first, last) = (leaf.grid.nth(ranks.start), leaf.grid.nth(ranks.end - 1));
            let whole = leaf.grid.clone().up_to(last).filter(|grid| grid.start == first && grid.last() == last);
            add(whole.unwrap_or_else(|| Grid::line(first, last, leaf.grid.unit())), leaf.ty);
        }
        cuts
    }

    fn read_cut(self, m: &mut Machine, cut: &Cut) -> Stored {
        let from = match self {
            Source::Memory(from) => from,
            Source::Pattern(Pattern::Blank(fill)) if cut.is_torn => return Stored::Blank(fill.join(Fill::UNKNOWN)),
            Source::Pattern(_) if cut.is_torn => return Stored::Blank(Fill::UNKNOWN),
            Source::Pattern(pattern) => return pattern.at(m, cut.distances.start, cut.ty),
        };
        let mut hull = Hull::default();
        for (base, grid) in &from.parts {
            if let Some(grid) = clipped(m, *base, grid, cut) {
                Summaries::of(m, *base).read_grid(&grid, cut.ty, &mut hull);
            }
        }
        if from.is_device || from.is_wild {
            hull.absorb(m, Stored::Blank(Fill::UNKNOWN), cut.ty);
        }
        let mut datum = hull.into_datum(m, cut.ty);
        datum.maybe_unwritten &= !from.is_written || datum.value.is_none();
        match &datum.value {
            Some(value) if cut.is_torn => {
                value.as_number(m, cut.ty);
                Stored::Blank(Fill::Unknown { maybe_unwritten: datum.maybe_unwritten })
            }
            // No run copies this far, so whatever is written is never read.
            None if !datum.maybe_unwritten => Stored::Blank(Fill::Zero),
            _ => Stored::Datum(datum).frozen(m),
        }
    }
}

/// What a copy puts in its bytes, as far as its target can gain from knowing it.
fn data_at(m: &mut Machine, to: &Location, from: &Location, length: Term) -> Data {
    let lengths = m.facts(length).range();
    let is_fixed = to.as_exact().is_some() && lengths.as_exact().is_some();
    let mut blocks = to.parts.iter().map(|part| m.memory.block(m.cx, part.0));
    let gains = !m.is_marking && blocks.any(|block| block.has_marks() || !is_fixed && block.fill.maybe_unwritten());
    let is_short = lengths.hi <= i128::from(SEARCHED_BYTES);
    match gains
        && (marks::is_marked_written(m, from, length) || is_short && !marks::has_unwritten_cells(m, from, lengths))
    {
        true => Data::Written,
        false => Data::MaybeUnwritten,
    }
}

/// The first `bits` of a source, at distances from its start.
fn sure_items(m: &mut Machine, to: &Location, from: &Location, bits: u64) -> Vec<Item> {
    if let Some((base, at)) = from.as_exact() {
        let may_overlap = to.parts.iter().any(|part| part.0 == base);
        let is_apart = may_overlap && to.as_exact().is_some_and(|(_, start)| start.abs_diff(at) >= bits);
        let items = Reader::of(m, base).items(at, at + bits);
        let moved = |item: Item| {
            // A whole cell outside the target outlives the copy, as the operand of an assignment does.
            let is_kept = is_apart
                && item.end - item.at == u64::from(item.ty.bits())
                && m.memory.block(m.cx, base).get(Key::Slot(item.at), item.ty).is_some();
            let stored = if may_overlap && !is_kept { item.stored.frozen(m) } else { item.stored };
            let stored = if from.is_written { stored.written() } else { stored };
            Item { at: item.at - at, end: item.end - at, ty: item.ty, stored }
        };
        return items.into_iter().map(moved).collect();
    }
    let source = Source::Memory(from);
    let cuts = source.cuts(m, to, 0, &Grid::at(bits), ENUMERATED);
    if cuts.iter().any(|cut| cut.distances.as_exact().is_none()) {
        let stored = source.read_cut(m, &Cut { distances: Grid::line(0, bits - 8, 8), ty: BYTE, is_torn: true });
        return vec![Item { at: 0, end: bits, ty: BYTE, stored }];
    }
    let item = |cut: &Cut| {
        let at = cut.distances.start;
        Item { at, end: at + u64::from(cut.ty.bits()), ty: cut.ty, stored: source.read_cut(m, cut) }
    };
    cuts.iter().map(item).collect()
}

fn put_items(m: &mut Machine, base: Base, start: u64, items: Vec<Item>) -> Reach {
    m.cx.work.exact_steps += items.len() as u64;
    for Item { at, end, ty, stored } in items {
        match stored {
            Stored::Blank(fill) => Pattern::Blank(fill).fill(m, base, start + at, start + end)?,
            Stored::Word(word) if exact::store(m.memory, m.cx, base, start + at, ty, word) => {}
            _ => {
                m.cx.work.abstract_steps += 1;
                Writer::of(m, base).put(start + at, ty, stored)?;
            }
        }
    }
    Ok(())
}

/// The cells of a cut from the offsets of `grid`, as far as they lie in the object.
fn clipped(m: &mut Machine, base: Base, grid: &Grid, cut: &Cut) -> Option<Grid> {
    // A cell that sticks out of the object may still be copied in part.
    let width = if cut.is_torn { 1 } else { cut.ty.bits().into() };
    grid.plus(&cut.distances).up_to(m.capacity(base).checked_sub(width)?)
}
