//! Pairs the nodes of two graphs, from the variables on, and finds what each must give up to look like the other.
//!
//! It only reads. Where one side has a segment and the other has nothing, that one gets an empty segment. Where a
//! variable has a whole structure to itself, that structure may be folded up to the variable.

use sextant_memory::context::Context;
use sextant_memory::objects::base::{Base, BaseKind};
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;

use crate::calls::Boundary;
use crate::graph::edges::{Graph, Pointer};
use crate::graph::heap::Heap;
use crate::graph::names::Shapes;
use crate::graph::reading;
use crate::graph::segment::{BACK, Class, End, HOLE, Segment};
use crate::graph::table::{Bucket, Table};
use crate::rewriting::fold::Closing;
use crate::stack::layout;

/// Which graphs may be made more general so that two match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weakening {
    None,
    Right,
    Both,
    /// Both, and even a single node, or one that several variables point to, may become a segment.
    Much,
}

impl Weakening {
    fn may_change(self, side: usize) -> bool {
        self != Weakening::None && (side == 1 || self != Weakening::Right)
    }
}

/// What a slot holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Held {
    Block(Base, Option<u64>),
    End(Segment, End, u64),
    /// Anything that is no part of the graph, with its word if it is exact.
    Plain(Option<Word>),
}

impl Held {
    pub fn word(self) -> Option<Word> {
        match self {
            Held::Block(base, offset) => Some(Word::address(base, offset?)),
            Held::End(segment, end, bits) => Some(Word::address(segment.base(end), bits)),
            Held::Plain(word) => word,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Spot {
    /// `None` in a segment that is yet to be inserted.
    slot: Option<(Base, u64)>,
    is_root: bool,
    held: Held,
}

/// An empty segment for one side, opposite a segment of the other.
pub struct Insertion {
    pub side: usize,
    pub opposite: Segment,
    /// For each end, what it stands for, and the slots that are to point to it.
    pub beyond: [Option<Word>; 2],
    pub slots: Vec<(Base, u64, End)>,
}

#[derive(Default)]
pub struct Matching {
    /// Blocks, and segments by their first end.
    pub pairs: Vec<[Base; 2]>,
    pub insertions: Vec<Insertion>,
    /// If there are any, the sides must be matched again once they are carried out.
    pub closings: [Vec<Closing>; 2],
}

struct Matcher<'a, 'p> {
    cx: &'a Context<'p>,
    memories: [&'a Memory; 2],
    graphs: [&'a Graph; 2],
    allowed: Weakening,
    pending: Vec<[Spot; 2]>,
    /// The blocks and the segments of each side that have their counterpart.
    taken: [Vec<Base>; 2],
    found: Matching,
}

pub fn matching(cx: &Context, memories: [&Memory; 2], allowed: Weakening) -> Option<Matching> {
    let graphs = memories.map(|memory| reading::graph(memory, cx));
    let sizes = [0, 1].map(|side| (graphs[side].blocks.len(), Heap::of(memories[side]).segments.len()));
    let edges = |side: usize| graphs[side].pointers.iter().filter(|pointer| !pointer.is_mention).count();
    if allowed == Weakening::None && (sizes[0] != sizes[1] || edges(0) != edges(1))
        || allowed == Weakening::Right && sizes[0].0 > sizes[1].0
        || reading::outline(memories[0], &graphs[0]) != reading::outline(memories[1], &graphs[1])
        || graphs.iter().any(|graph| !graph.blurred.is_empty() || !graph.uncovered.is_empty())
        || !Heap::of(memories[0]).has_lost(Heap::of(memories[1]).losses())
        || !Heap::of(memories[1]).has_lost(Heap::of(memories[0]).losses())
    {
        return None;
    }
    let (pending, taken, found) = Default::default();
    let mut matcher = Matcher { cx, memories, graphs: [&graphs[0], &graphs[1]], allowed, pending, taken, found };
    let mut roots: Vec<_> = graphs.iter().flat_map(|graph| graph.roots()).map(|root| (root.holder, root.at)).collect();
    roots.sort_unstable();
    roots.dedup();
    for (holder, at) in roots {
        matcher.pending.push([0, 1].map(|side| Spot { is_root: true, ..matcher.spot(side, holder, at, false) }));
        while let Some(spots) = matcher.pending.pop() {
            matcher.step(spots)?;
        }
    }
    while let Some(spots) = matcher.pending.pop().or_else(|| matcher.mentioned()) {
        matcher.step(spots)?;
    }
    let is_whole = (0..2).all(|side| matcher.taken[side].len() == sizes[side].0 + sizes[side].1);
    (is_whole && matcher.complete().is_some()).then_some(matcher.found)
}

/// The left and the right one of a pair, of which `own` is on `side`.
fn oriented<T>(side: usize, own: T, other: T) -> [T; 2] {
    if side == 0 { [own, other] } else { [other, own] }
}

impl Matcher<'_, '_> {
    pub fn spot(&self, side: usize, holder: Base, at: u64, is_overlaid: bool) -> Spot {
        let memory = self.memories[side];
        let held = match self.graphs[side].at(holder, at) {
            None => Held::Plain(reading::link(memory, self.cx, holder, at, is_overlaid)),
            Some(pointer) => match Heap::of(memory).segment_at(pointer.to) {
                Some((segment, end)) => Held::End(segment, end, pointer.offset.unwrap_or(0)),
                None => Held::Block(pointer.to, pointer.offset),
            },
        };
        Spot { slot: Some((holder, at)), is_root: false, held }
    }

    pub fn take(&mut self, side: usize, base: Base) -> Option<()> {
        (!self.taken[side].contains(&base)).then(|| self.taken[side].push(base))
    }

    /// Pairs two nodes, and says whether that is new.
    pub fn pair(&mut self, pair: [Base; 2]) -> Option<bool> {
        if self.found.pairs.contains(&pair) {
            return Some(false);
        }
        (0..2).try_for_each(|side| self.take(side, pair[side]))?;
        self.found.pairs.push(pair);
        Some(true)
    }

    /// Two blocks that all the nodes of paired segments point to, and that have no counterpart yet.
    fn mentioned(&self) -> Option<[Spot; 2]> {
        let is_new = |side: usize, own: &Pointer| own.offset.is_some() && !self.taken[side].contains(&own.to);
        self.found.pairs.iter().find_map(|pair| {
            let mut mentions = self.graphs[0].from(pair[0]).iter().filter(|own| own.is_mention && is_new(0, own));
            let ours = mentions.find(|ours| self.graphs[1].at(pair[1], ours.at).is_some_and(|own| is_new(1, own)))?;
            Some([0, 1].map(|side| self.spot(side, pair[side], ours.at, false)))
        })
    }

    /// An offset, if it is one that links use. Others are left to the numeric domains.
    fn landmark(&self, class: Class, offset: Option<u64>) -> Option<u64> {
        let mut skeletons = Shapes::of(self.cx).catalog.skeletons_of(class).map(|entry| entry.1);
        offset.filter(|&offset| {
            skeletons.any(|own| [0, own.entry].contains(&offset) || own.links().any(|at| at / 8 == offset))
        })
    }

    fn step(&mut self, spots: [Spot; 2]) -> Option<()> {
        match spots.map(|spot| spot.held) {
            [Held::Plain(left), Held::Plain(right)] => (left == right).then_some(()),
            [Held::Block(left, ours), Held::Block(right, theirs)] => {
                let class = self.cx.bases[left].ty;
                let is_on_stack = |base| matches!(self.cx.bases[base].kind, BaseKind::Heap { is_on_stack: true, .. });
                // The numbers of two rules are related in ways that no numeric domain can join.
                let has_same_tag = |(at, ty)| {
                    let tag = |side: usize, base| self.memories[side].block(self.cx, base).word(at, ty, false);
                    tag(0, left) == tag(1, right)
                };
                (class == self.cx.bases[right].ty
                    && Shapes::of(self.cx).catalog.tags(class).all(has_same_tag)
                    && is_on_stack(left) == is_on_stack(right)
                    && layout::kind(self.memories[0], self.cx, left) == layout::kind(self.memories[1], self.cx, right)
                    && self.landmark(class, ours) == self.landmark(class, theirs))
                .then_some(())?;
                if self.pair([left, right])? {
                    self.follow([left, right], class);
                }
                Some(())
            }
            [Held::End(left, ours, _), Held::End(right, theirs, _)] => {
                let form = |own: Segment, end| (own.skeleton, own.has_hole, own.table.map(Table::form), end);
                (form(left, ours) == form(right, theirs)).then_some(())?;
                if self.pair([left.first, right.first])? {
                    let buckets = left.table.into_iter().flat_map(Table::open_buckets).map(Bucket::pointer);
                    for at in [HOLE, BACK].into_iter().chain(buckets) {
                        self.pending.push([self.spot(0, left.first, at, false), self.spot(1, right.first, at, false)]);
                    }
                }
                Some(())
            }
            [_, Held::End(segment, end, _)] => self.face(0, spots[0], segment, end),
            [Held::End(segment, end, _), _] => self.face(1, spots[1], segment, end),
            [Held::Block(node, _), Held::Plain(Some(Word::ZERO))] if spots[0].is_root => self.close(0, node, None),
            [Held::Plain(Some(Word::ZERO)), Held::Block(node, _)] if spots[1].is_root => self.close(1, node, None),
            _ => None,
        }
    }

    /// Queues the links of two paired blocks, and their other pointers into the graph.
    pub fn follow(&mut self, blocks: [Base; 2], class: Class) {
        let skeletons = || Shapes::of(self.cx).catalog.skeletons_of(class).map(|entry| entry.1);
        let is_overlaid = skeletons().any(|skeleton| skeleton.variants.len() > 1);
        let mut fields: Vec<u64> =
            skeletons().flat_map(|own| own.links().chain(own.back.map(|back| back.at))).collect();
        let pointers = (0..2).flat_map(|side| self.graphs[side].from(blocks[side]));
        fields.extend(pointers.filter(|own| !own.is_mention).map(|own| own.at));
        fields.extend(layout::wire_slots(self.memories[0], self.cx, blocks[0]));
        fields.sort_unstable();
        fields.dedup();
        for at in fields {
            self.pending.push([0, 1].map(|side| self.spot(side, blocks[side], at, is_overlaid)));
        }
    }

    /// One side has no segment where the other has an end of one.
    fn face(&mut self, side: usize, spot: Spot, opposite: Segment, end: End) -> Option<()> {
        opposite.table.is_none().then_some(())?;
        let far = self.spot(1 - side, opposite.first, end.beyond(), false);
        if let (Held::Block(node, _), Held::Plain(Some(Word::ZERO)), true) = (spot.held, far.held, spot.is_root) {
            self.close(side, node, Some((opposite.skeleton, end)))?;
            let is_whole = [HOLE, BACK].iter().all(|&at| self.graphs[1 - side].at(opposite.first, at).is_none());
            self.take(1 - side, opposite.first);
            return is_whole.then_some(());
        }
        let ((holder, at), word) = (spot.slot.filter(|_| self.allowed.may_change(side))?, spot.held.word()?);
        // That a bucket has been emptied is what a sweep needs to know.
        (word != Word::ZERO || !Heap::of(self.memories[side]).is_table(holder)).then_some(())?;
        // Which link of a node is null is what a search has just found out, and the other side may have found another.
        let skeleton = &Shapes::of(self.cx).catalog.skeletons[opposite.skeleton];
        if let Some(pair) = self.found.pairs.iter().find(|pair| pair[side] == holder && word == Word::ZERO)
            && skeleton
                .links()
                .any(|at| reading::link(self.memories[1 - side], self.cx, pair[1 - side], at, false) == Some(word))
            && skeleton.variants.len() == 1
            && !skeleton.is_linear()
        {
            return None;
        }
        let is_known = |insertion: &Insertion| insertion.side == side && insertion.opposite == opposite;
        let index = self.found.insertions.iter().position(is_known).or_else(|| {
            self.take(1 - side, opposite.first)?;
            self.found.insertions.push(Insertion { side, opposite, beyond: [None; 2], slots: Vec::new() });
            Some(self.found.insertions.len() - 1)
        })?;
        let insertion = &mut self.found.insertions[index];
        insertion.slots.push((holder, at, end));
        if let Some(known) = insertion.beyond[end as usize].replace(word) {
            return (known == word).then_some(());
        }
        let own = Spot { slot: None, is_root: false, held: spot.held };
        self.pending.push(oriented(side, own, far));
        Some(())
    }

    /// Plans to fold all that a node reaches, if nothing but variables that point to the node leads there.
    pub fn close(&mut self, side: usize, node: Base, like: Option<(usize, End)>) -> Option<()> {
        if self.found.closings[side].iter().any(|closing| closing.node == node) {
            return Some(());
        }
        self.allowed.may_change(side).then_some(())?;
        let (graph, memory, class) = (self.graphs[side], self.memories[side], self.cx.bases[node].ty);
        // A pending call will look for its cutpoint as a block.
        graph.to(node).all(|pointer| pointer.holder != Boundary::of(self.cx).root).then_some(())?;
        let region = graph.region(node, |base| Heap::of(memory).vertex(base))?;
        // A second variable is a cursor, which has come to this node by what it holds.
        (self.allowed != Weakening::Both || graph.to(node).filter(|pointer| pointer.is_root).count() == 1)
            .then_some(())?;
        let catalog = &Shapes::of(self.cx).catalog;
        let mut skeletons =
            region.iter().filter_map(|&base| Heap::of(memory).segment_at(base)).map(|own| own.0.skeleton);
        let own = skeletons.find(|&own| Some(catalog.skeletons[own].ty) == class);
        let guess =
            || catalog.skeletons_of(class).next().map(|entry| entry.0).filter(|_| self.allowed == Weakening::Much);
        let skeleton = like.map(|like| like.0).or(own).or_else(guess)?;
        (Some(catalog.skeletons[skeleton].ty) == class && own.is_none_or(|own| own == skeleton)).then_some(())?;
        let is_last = catalog.skeletons[skeleton].back.is_some_and(|back| graph.at(node, back.at).is_some());
        let end = if is_last { End::Last } else { like.map_or(End::First, |like| like.1) };
        region.into_iter().try_for_each(|base| self.take(side, base))?;
        self.found.closings[side].push(Closing { node, skeleton, end });
        Some(())
    }

    /// An end of an inserted segment that nothing points to stands for the counterpart of what the opposite one does.
    fn complete(&mut self) -> Option<()> {
        for index in 0..self.found.insertions.len() {
            let Insertion { side, opposite, beyond, .. } = self.found.insertions[index];
            for end in End::BOTH.into_iter().filter(|&end| beyond[end as usize].is_none()) {
                let counterpart =
                    |base| self.found.pairs.iter().find(|pair| pair[1 - side] == base).map(|pair| pair[side]);
                let word = match self.spot(1 - side, opposite.first, end.beyond(), false).held {
                    Held::Block(base, offset) => Word::address(counterpart(base)?, offset?),
                    Held::End(segment, end, bits) => Word::address(
                        Heap::of(self.memories[side]).segment_at(counterpart(segment.first)?)?.0.base(end),
                        bits,
                    ),
                    Held::Plain(word) => word?,
                };
                self.found.insertions[index].beyond[end as usize] = Some(word);
            }
        }
        Some(())
    }
}
