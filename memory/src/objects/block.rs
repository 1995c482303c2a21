//! The contents of one object: slots, over summaries, over a fill. All offsets are in bits.

use std::ops::ControlFlow;

use sextant_channels::trie::Trie;
use sextant_channels::{IntFacts, Var};
use sextant_ir::Scalar;
use smallvec::SmallVec;
use triomphe::Arc;

use crate::objects::base::Base;
use crate::objects::targets::Targets;
use crate::objects::word::Word;

/// A page holds the slots that start in 64 bytes, so that a write to a shared array copies little.
const PAGE_BITS: u64 = 512;

const WIDEST_SLOT: u64 = 128;

/// Bits beyond this have no page. No object of a real target comes near it.
pub(crate) const MAX_OBJECT_BYTES: u64 = 1 << 37;

/// What bits hold when no cell is kept for them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub enum Fill {
    Unwritten,
    Zero,
    Unknown { maybe_unwritten: bool },
}

impl Fill {
    pub const UNKNOWN: Fill = Fill::Unknown { maybe_unwritten: false };

    pub fn maybe_unwritten(self) -> bool {
        matches!(self, Fill::Unwritten | Fill::Unknown { maybe_unwritten: true })
    }

    pub fn join(self, other: Fill) -> Fill {
        if self == other {
            return self;
        }
        Fill::Unknown { maybe_unwritten: self.maybe_unwritten() || other.maybe_unwritten() }
    }
}

#[derive(Clone, Debug, PartialEq, Persist)]
pub enum Content {
    Word(Word),
    Cell(Cell),
    Piece(Arc<Piece>),
    Blank(Fill),
}

/// A value that the numeric domains keep.
#[derive(Clone, Debug, PartialEq, Persist)]
pub struct Cell {
    pub var: Var,
    pub maybe_unwritten: bool,
    /// Not 0 once bytes of this pointer have been copied. It tells them from the bytes of any other.
    pub stamp: u32,
    pub targets: Option<Targets>,
}

/// One byte of a pointer. The bytes of one pointer, in order, make that pointer again.
#[derive(Clone, Debug, PartialEq, Persist)]
pub struct Piece {
    pub index: u8,
    /// 0 for a pointer that is known exactly.
    pub stamp: u32,
    pub ty: Scalar,
    pub number: IntFacts,
    pub targets: Targets,
}

impl Content {
    pub fn var(&self) -> Option<Var> {
        match self {
            Content::Cell(cell) => Some(cell.var),
            _ => None,
        }
    }

    pub fn maybe_unwritten(&self) -> bool {
        match self {
            Content::Cell(cell) => cell.maybe_unwritten,
            Content::Blank(fill) => fill.maybe_unwritten(),
            Content::Word(_) | Content::Piece(_) => false,
        }
    }

    /// The bases that it may hold an address in.
    pub fn bases(&self) -> SmallVec<[Base; 2]> {
        match self {
            Content::Word(word) if !word.is_number() => SmallVec::from_slice(&[word.base]),
            Content::Cell(Cell { targets: Some(targets), .. }) => targets.bases().collect(),
            Content::Piece(piece) => piece.targets.bases().collect(),
            _ => SmallVec::new(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Persist)]
pub struct Slot {
    pub at: u64,
    pub ty: Scalar,
    pub content: Content,
}

impl Slot {
    #[inline]
    pub fn end(&self) -> u64 {
        self.at + u64::from(self.ty.bits())
    }
}

/// Names one value that an object keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Persist)]
pub enum Key {
    Slot(u64),
    /// A second reading of bits that slots of another shape hold.
    View(u64),
    /// All the copies of one leaf of the layout that no slot covers.
    Summary(usize),
    /// The size in bytes of an object that is allocated at run time.
    Size,
    /// The marks of an array.
    Written,
    Terminator,
    Sentinel,
    NullEnd,
    /// An end, in bytes, of a written stretch.
    Island(Segment),
    /// How many copies of a leaf its prefix has, and all their values.
    Filled(usize),
    Prefix(usize),
    /// The value of the last copy in a prefix, while the prefix leaves that out.
    Newest(usize),
    /// What no copy of a leaf is greater than.
    Ceiling(usize),
    /// The sum of all the copies of a leaf, or of one row of them.
    Total(usize, Option<u8>),
    /// Where a segment of a sweep over a leaf ends, the same of its front in bytes, the values of a
    /// segment, and how many fixpoints the sweep began in.
    Swept(usize, Segment),
    SweptBytes(usize),
    Sweep(usize, Segment),
    SweepDepth(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Persist)]
pub enum Segment {
    Front,
    Back,
}

impl Key {
    pub(crate) fn is_mark(self) -> bool {
        !matches!(self, Key::Slot(_) | Key::View(_) | Key::Summary(_) | Key::Size)
    }

    /// Whether it stands for many values.
    pub(crate) fn is_summary(self) -> bool {
        matches!(self, Key::Summary(_) | Key::Prefix(_) | Key::Newest(_) | Key::Sweep(..))
    }
}

/// A value other than a slot.
#[derive(Clone, Debug, PartialEq, Persist)]
pub struct Extra {
    pub key: Key,
    pub ty: Scalar,
    pub content: Content,
}

type Page = SmallVec<[Slot; 1]>;

#[derive(Clone, Persist)]
pub struct Block {
    /// Slots are sorted and disjoint. Most objects have one, which is why the first page is held in place.
    first: Page,
    pages: Trie<Arc<Page>>,
    pub extras: Vec<Extra>,
    pub fill: Fill,
    /// Whether a `free` may have hit this object without being sure to.
    pub maybe_freed: bool,
    /// Whether a device may have its address, and write it at any time.
    pub is_given: bool,
    /// Whether its contents are [given up](crate::access::lost).
    pub is_lost: bool,
}

/// A shared block. Comparing two is cheap, and may call equal ones different.
#[derive(Clone, Persist)]
pub struct Object(pub Arc<Block>);

impl Object {
    pub fn new(block: Block) -> Object {
        Object(Arc::new(block))
    }

    /// The same with other numeric variables, which are asked for in the order of its values.
    pub(crate) fn with_variables(&self, mut rename: impl FnMut(Key, Scalar, Var) -> Var) -> Object {
        let mut copy = self.clone();
        for (key, ty, content) in self.0.values() {
            if let Content::Cell(cell) = content {
                let cell = Cell { var: rename(key, ty, cell.var), ..cell.clone() };
                Arc::make_mut(&mut copy.0).set(key, ty, Content::Cell(cell));
            }
        }
        copy
    }
}

impl PartialEq for Object {
    #[inline]
    fn eq(&self, other: &Object) -> bool {
        let (a, b) = (&*self.0, &*other.0);
        std::ptr::eq(a, b)
            || a.flags() == b.flags()
                && a.first == b.first
                && a.extras == b.extras
                && (a.pages.ptr_eq(&b.pages) || a.pages.is_empty() && b.pages.is_empty())
    }
}

/// Where a slot that starts at `at` is, or would go. A full array of one type needs no search.
#[inline(always)]
fn position(page: &[Slot], at: u64, width: u8) -> Result<usize, usize> {
    let guess = ((at % PAGE_BITS) >> width.trailing_zeros()) as usize;
    match page.get(guess) {
        Some(slot) if slot.at == at => Ok(guess),
        _ => search(page, at),
    }
}

#[inline(never)]
fn search(page: &[Slot], at: u64) -> Result<usize, usize> {
    page.binary_search_by_key(&at, |slot| slot.at)
}

impl Block {
    /// All that it says beside its values.
    #[inline]
    pub(crate) fn flags(&self) -> (Fill, bool, bool, bool) {
        (self.fill, self.maybe_freed, self.is_given, self.is_lost)
    }

    pub fn new(fill: Fill) -> Block {
        Block {
            first: Page::new(),
            pages: Trie::default(),
            extras: Vec::new(),
            fill,
            maybe_freed: false,
            is_given: false,
            is_lost: false,
        }
    }

    #[inline(always)]
    fn page(&self, at: u64) -> &[Slot] {
        match at / PAGE_BITS {
            0 => &self.first,
            number => self.pages.get(number as u32).map_or(&[], |page| page),
        }
    }

    #[inline]
    fn page_mut(&mut self, at: u64) -> &mut Page {
        match at / PAGE_BITS {
            0 => &mut self.first,
            number => Arc::make_mut(self.pages.get_or_insert_with(number as u32, Arc::default)),
        }
    }

    /// The slot that has exactly these bits.
    #[inline(always)]
    pub fn slot(&self, at: u64, width: u8) -> Option<&Slot> {
        let page = self.page(at);
        Some(&page[position(page, at, width).ok()?]).filter(|slot| slot.ty.bits() == width)
    }

    /// Stores a word, if that touches no numeric variable and splits no slot.
    #[inline]
    pub(crate) fn overwrite(&mut self, at: u64, ty: Scalar, word: Word) -> bool {
        let (end, may_straddle) = (at + u64::from(ty.bits()), !self.pages.is_bare());
        let page = self.page_mut(at);
        let slot = Slot { at, ty, content: Content::Word(word) };
        match position(page, at, ty.bits()) {
            Ok(index) if page[index].end() == end && page[index].content.var().is_none() => page[index] = slot,
            Ok(_) => return false,
            Err(_) if page.is_empty() && at < PAGE_BITS && !may_straddle => page.push(slot),
            Err(index) if self.overlapping(at, end).next().is_none() => self.page_mut(at).insert(index, slot),
            Err(_) => return false,
        }
        true
    }

    /// Adds a slot, or replaces the one that starts at the same bit. It must overlap no other.
    pub fn insert(&mut self, slot: Slot) {
        let page = self.page_mut(slot.at);
        match position(page, slot.at, slot.ty.bits()) {
            Ok(index) => page[index] = slot,
            Err(index) => page.insert(index, slot),
        }
    }

    pub fn remove(&mut self, at: u64) {
        let page = self.page_mut(at);
        if let Ok(index) = page.binary_search_by_key(&at, |slot| slot.at) {
            page.remove(index);
        }
        if page.is_empty() && at >= PAGE_BITS {
            self.pages.remove((at / PAGE_BITS) as u32);
        }
    }

    /// The slots that share a bit with `from..to`, in order.
    pub(crate) fn overlapping(&self, from: u64, to: u64) -> impl Iterator<Item = &Slot> {
        let number = |at: u64| (at / PAGE_BITS).min(u32::MAX.into()) as u32;
        let (low, high) = (number(from.saturating_sub(WIDEST_SLOT - 1)), number(to.saturating_sub(1)));
        let first = (low == 0).then_some(self.first.as_slice());
        let others = (high > 0).then(|| self.pages.range(low, high).map(|(_, page)| page.as_slice()));
        let pages = first.into_iter().chain(others.into_iter().flatten());
        pages
            .flat_map(move |page| &page[page.partition_point(|slot| slot.end() <= from)..])
            .take_while(move |s| s.at < to)
    }

    pub fn slots(&self) -> impl Iterator<Item = &Slot> {
        self.first.iter().chain(self.pages.iter().flat_map(|(_, page)| page.iter()))
    }

    /// Whether its one value, if any, is a slot that needs no numeric variable.
    #[inline]
    pub(crate) fn is_one_word(&self) -> bool {
        self.extras.is_empty() && self.pages.is_bare() && self.first.iter().all(|slot| slot.content.var().is_none())
    }

    /// Every value that the object keeps.
    pub fn values(&self) -> impl Iterator<Item = (Key, Scalar, &Content)> {
        let slots = self.slots().map(|slot| (Key::Slot(slot.at), slot.ty, &slot.content));
        slots.chain(self.extras.iter().map(|extra| (extra.key, extra.ty, &extra.content)))
    }

    pub fn get(&self, key: Key, ty: Scalar) -> Option<&Content> {
        match key {
            Key::Slot(at) => self.slot(at, ty.bits()).filter(|slot| slot.ty == ty).map(|slot| &slot.content),
            _ => self.extras.iter().find(|extra| (extra.key, extra.ty) == (key, ty)).map(|extra| &extra.content),
        }
    }

    pub fn set(&mut self, key: Key, ty: Scalar, content: Content) {
        match (key, self.extras.iter_mut().find(|extra| (extra.key, extra.ty) == (key, ty))) {
            (Key::Slot(at), _) => self.insert(Slot { at, ty, content }),
            (_, Some(extra)) => extra.content = content,
            (_, None) => self.extras.push(Extra { key, ty, content }),
        }
    }

    pub fn size(&self) -> Option<&Extra> {
        self.extras.iter().find(|extra| extra.key == Key::Size)
    }

    pub fn summaries(&self) -> impl Iterator<Item = (usize, &Extra)> {
        self.extras.iter().filter_map(|extra| match extra.key {
            Key::Summary(leaf) => Some((leaf, extra)),
            _ => None,
        })
    }

    #[inline]
    pub(crate) fn has_views(&self) -> bool {
        self.extras.iter().any(|extra| matches!(extra.key, Key::View(_)))
    }

    #[inline]
    pub(crate) fn has_marks(&self) -> bool {
        self.extras.iter().any(|extra| extra.key.is_mark())
    }

    /// Whether a write changes more than slots. An exact count of written elements may lag behind them.
    #[inline]
    pub(crate) fn has_dependents(&self) -> bool {
        self.extras.iter().any(|extra| match extra.key {
            Key::Written => extra.content.var().is_some(),
            key => matches!(key, Key::View(_)) || key.is_mark(),
        })
    }

    /// The slots of each block that the other does not have, in order.
    pub(crate) fn differences(&self, other: &Block) -> [Vec<Slot>; 2] {
        let mut found = [Vec::new(), Vec::new()];
        let mut compare = |left: &[Slot], right: &[Slot]| {
            for (found, (mine, theirs)) in found.iter_mut().zip([(left, right), (right, left)]) {
                let is_shared =
                    |slot: &Slot| position(theirs, slot.at, slot.ty.bits()).is_ok_and(|i| theirs[i] == *slot);
                found.extend(mine.iter().filter(|slot| !is_shared(slot)).cloned());
            }
        };
        compare(&self.first, &other.first);
        let _ = self.pages.diff(&other.pages, |_, left, right| {
            compare(left.map_or(&[], |page| page), right.map_or(&[], |page| page));
            ControlFlow::Continue(())
        });
        found
    }

    #[inline(always)]
    pub fn word(&self, at: u64, ty: Scalar, is_big_endian: bool) -> Option<Word> {
        (!self.is_given && !self.is_lost).then_some(())?;
        match self.slot(at, ty.bits()) {
            Some(slot) => match slot.content {
                Content::Word(word) if slot.ty == ty => Some(word),
                Content::Word(word) => word.reinterpret(ty),
                Content::Blank(Fill::Zero) if ty.bits() <= 64 => Some(Word::ZERO),
                _ => None,
            },
            None => self.synthesized_word(at, ty, is_big_endian),
        }
    }

    /// Puts a number together from the exact slots that it overlaps.
    #[inline(never)]
    fn synthesized_word(&self, at: u64, ty: Scalar, is_big_endian: bool) -> Option<Word> {
        let (width, mut bits, mut covered) = (u64::from(ty.bits()), 0, 0);
        if width > 64 {
            return None;
        }
        for slot in self.overlapping(at, at + width) {
            let Content::Word(Word { bits: source, base: Base::NONE, .. }) = slot.content else { return None };
            let (from, to) = (slot.at.max(at), slot.end().min(at + width));
            let part =
                source >> shift_of(slot.at, slot.end(), from, to, is_big_endian) & u64::MAX >> (64 - (to - from));
            bits |= part << shift_of(at, at + width, from, to, is_big_endian);
            covered += to - from;
        }
        let is_whole = covered == width || self.fill == Fill::Zero && self.summaries().next().is_none();
        is_whole.then(|| Word::from_bits(bits, ty))
    }
}

/// How far left the bits `from..to` are shifted in the integer that takes the bits `start..end`.
#[inline]
pub(crate) fn shift_of(start: u64, end: u64, from: u64, to: u64, is_big_endian: bool) -> u64 {
    if is_big_endian { end - to } else { from - start }
}
