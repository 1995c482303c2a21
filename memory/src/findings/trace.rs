//! A log of what the checking pass reads and writes, from which alarms are explained afterwards.
//!
//! Each state names the last [`Node`] of each object, and a node names those before it, as in memory SSA form. So the
//! writes that a read may see are found by walking back from it, in its own context and through its own pointers.
//! The analysis never reads the log, and the log stops when it is full.

use std::collections::BTreeSet;
use std::ops::Range;

use hashbrown::{HashMap, HashSet};
use sextant_channels::persist::{Id, Loader, Persist, Saver};
use sextant_ir::{AlarmKind, FuncId, Loc, Place, SiteId, VarId};

use crate::findings::members::Member;
use crate::findings::seen::Seen;
use crate::objects::base::Base;
use crate::observers::records::Record;

/// The reads and nodes that are kept, without and with details. Each takes about 100 bytes.
const CAPACITY: [usize; 2] = [600_000, 8_000_000];

/// Past this many entries, an exact statement is logged only on its first visits: the log would slow it tenfold.
const EAGER_ENTRIES: usize = 20_000;

pub(crate) const FIRST_VISITS: u64 = 8;

/// The bits `from..to` of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Persist)]
pub struct Spot {
    pub base: Base,
    pub from: u64,
    pub to: u64,
}

impl Spot {
    pub fn whole(base: Base) -> Spot {
        Spot { base, from: 0, to: u64::MAX }
    }

    /// A device is no object, so its spot has the address in place of the bits.
    pub fn of_device(address: u64) -> Spot {
        Spot { base: Base::NONE, from: address, to: address }
    }

    pub fn device_address(self) -> Option<u64> {
        (self.base == Base::NONE && self.from == self.to).then_some(self.from)
    }
}

/// Tells the places of a program apart by their addresses, which do not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PlaceId(usize);

impl PlaceId {
    pub fn of(place: &Place) -> PlaceId {
        PlaceId(std::ptr::from_ref(place).addr())
    }

    pub fn address(self) -> usize {
        self.0
    }
}

impl Persist for PlaceId {
    fn save(&self, saver: &mut Saver) {
        saver.put_id(Id::Place, self.0);
    }

    fn load(loader: &mut Loader) -> PlaceId {
        PlaceId(loader.get_id(Id::Place))
    }
}

/// An index into [`Trace::nodes`]. A later node has a greater one.
pub type NodeId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub enum Reading {
    /// One cell.
    Plain,
    /// One of several elements, which are kept apart.
    Element,
    Summary,
    /// A volatile object, or with [`Base::NONE`] a device.
    Input,
}

#[derive(Clone, Copy, Debug, Persist)]
pub struct Read {
    pub site: SiteId,
    /// `None` for a function's result and for the source of a copy.
    pub place: Option<PlaceId>,
    pub spot: Spot,
    /// `None` when nothing has been written to the object.
    pub last: Option<NodeId>,
    pub seen: Seen,
    pub reading: Reading,
    pub maybe_unwritten: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub enum Writing {
    Value,
    Copy,
    /// Bytes are set, or given over to unknown code.
    Fill,
    /// A call is answered from a summary.
    Summarized,
    /// The pointers to this object become dangling.
    End(Base),
}

#[derive(Clone, Debug, Persist)]
pub struct Write {
    pub spot: Spot,
    pub writing: Writing,
    /// Whether it surely replaces every bit of the spot.
    pub is_strong: bool,
    pub seen: Seen,
    /// What its statement had read until then.
    pub reads: Range<u32>,
    pub previous: Option<NodeId>,
}

#[derive(Clone, Debug, Persist)]
pub enum Event {
    Write(Write),
    Join([Option<NodeId>; 2]),
    /// The head of a loop whose invariant was computed, not unrolled.
    Head {
        entry: Option<NodeId>,
        back: Option<NodeId>,
    },
}

#[derive(Clone, Debug, Persist)]
pub struct Node {
    /// `None` before the first statement. For a join it is the last site before it.
    pub site: Option<SiteId>,
    pub event: Event,
}

/// Where an alarm was first raised, and what its statement had read, unless the log was full.
#[derive(Clone, Debug)]
pub struct Moment {
    pub site: SiteId,
    pub reads: Option<Range<u32>>,
}

/// What is recorded only on request, because it must see every visit of every statement.
#[derive(Debug, Default, Restore)]
pub struct Details {
    #[persist(skip)]
    pub loads: HashMap<PlaceId, Seen>,
    /// By the variable that is written, if it is one.
    #[persist(skip)]
    pub stores: HashMap<(SiteId, Option<VarId>), Seen>,
    /// The structs that are written whole. A call names its parameter or its result.
    #[persist(skip)]
    pub records: HashMap<(SiteId, Option<VarId>), Record>,
    /// The functions that each call through a pointer has led to.
    #[persist(skip)]
    pub pointer_calls: BTreeSet<(SiteId, FuncId)>,
    #[persist(skip)]
    pub globals: HashMap<Base, Vec<Member>>,
    /// What the current statement has written of the globals.
    pub(crate) dirty: Vec<Spot>,
}

impl Details {
    /// `spot` narrows down the write that has just marked its whole object.
    pub fn note_store(&mut self, site: SiteId, variable: Option<VarId>, spot: Option<Spot>, seen: Seen) {
        self.stores.entry((site, variable)).and_modify(|known| *known = known.join(seen)).or_insert(seen);
        if let Some((last, spot)) =
            self.dirty.last_mut().zip(spot).filter(|(last, spot)| **last == Spot::whole(spot.base))
        {
            *last = spot;
        }
    }
}

#[derive(Debug, Default, Restore)]
pub struct Trace {
    #[persist(skip)]
    pub nodes: Vec<Node>,
    #[persist(skip)]
    pub reads: Vec<Read>,
    #[persist(skip)]
    pub alarms: HashMap<(Loc, AlarmKind), Moment>,
    /// The functions that were called with neither a body nor a model.
    pub opaque: HashSet<FuncId>,
    /// Where each block was last freed.
    pub frees: HashMap<Base, SiteId>,
    #[persist(within)]
    pub details: Option<Box<Details>>,
    /// An exact statement is looked at up to this many visits. It is 0 when nothing is recorded.
    pub(crate) watched_visits: u64,
    /// While a loop's invariant is sought, the moment when that began, and the objects written since.
    loop_start: u64,
    written_in_loop: Vec<Base>,
    capacity: usize,
    /// The current visit of a site, and its first read.
    frame: ((SiteId, u64), u32),
}

/// What the log was following when an [enclave](crate::enclave) was entered.
pub(crate) struct Interlude {
    loop_start: u64,
    written_in_loop: Vec<Base>,
    dirty: Vec<Spot>,
}

impl Trace {
    pub fn new(has_details: bool) -> Trace {
        let (details, capacity) = (has_details.then(Box::default), CAPACITY[usize::from(has_details)]);
        Trace { details, capacity, watched_visits: u64::MAX, ..Trace::default() }
    }

    /// Goes on following the globals of an earlier run, from their initial values.
    pub fn inherit_globals(&mut self, earlier: &mut Trace) {
        if let (Some(ours), Some(theirs)) = (&mut self.details, &mut earlier.details) {
            ours.globals = std::mem::take(&mut theirs.globals);
            ours.globals.values_mut().flatten().for_each(|member| member.written = Seen::Nothing);
        }
    }

    pub fn note_load(&mut self, place: PlaceId, seen: Seen) {
        if let Some(details) = &mut self.details {
            details.loads.entry(place).and_modify(|known| *known = known.join(seen)).or_insert(seen);
        }
    }

    pub fn note_pointer_call(&mut self, site: SiteId, callee: FuncId) {
        if let Some(details) = &mut self.details {
            details.pointer_calls.insert((site, callee));
        }
    }

    /// Takes no note of the globals that were just written: the code that wrote them is checked at another time.
    pub fn forget_samples(&mut self) {
        self.details.iter_mut().for_each(|details| details.dirty.clear());
    }

    /// Starts to note the objects that a loop writes from a moment on.
    pub fn begin_loop(&mut self, moment: u64) {
        self.written_in_loop.clear();
        self.loop_start = moment;
    }

    /// Gives the objects that were written since [`Self::begin_loop`].
    pub fn end_loop(&mut self) -> Vec<Base> {
        self.loop_start = 0;
        std::mem::take(&mut self.written_in_loop)
    }

    /// Hears of a write to an object whose last one was at the moment `last`.
    #[inline(always)]
    pub(crate) fn note_write(&mut self, base: Base, last: u64, is_static: impl FnOnce() -> bool) {
        if last < self.loop_start {
            self.written_in_loop.push(base);
        }
        if let Some(details) = self.details.as_mut().filter(|_| is_static()) {
            details.dirty.push(Spot::whole(base));
        }
    }

    pub(crate) fn interrupt(&mut self) -> Interlude {
        self.end_frame();
        let dirty = self.details.as_mut().map(|own| std::mem::take(&mut own.dirty)).unwrap_or_default();
        Interlude { loop_start: self.loop_start, written_in_loop: self.end_loop(), dirty }
    }

    pub(crate) fn resume(&mut self, Interlude { loop_start, written_in_loop, dirty }: Interlude) {
        self.end_frame();
        (self.loop_start, self.written_in_loop) = (loop_start, written_in_loop);
        if let Some(details) = &mut self.details {
            details.dirty = dirty;
        }
    }

    /// The reads so far belong to no later write.
    pub(crate) fn end_frame(&mut self) {
        self.frame.1 = self.reads.len() as u32;
    }

    /// How many of the lengths from which less is logged it has reached with some more entries.
    pub(crate) fn phase(&self, more: usize) -> u8 {
        u8::from(self.len() + more >= EAGER_ENTRIES) + u8::from(self.len() + more >= self.capacity)
    }

    fn len(&self) -> usize {
        self.nodes.len() + self.reads.len()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.len() >= self.capacity
    }

    /// Whether an exact statement is logged on this visit.
    pub(crate) fn takes_exact(&mut self, visit: u64) -> bool {
        if self.details.is_none() && self.len() >= EAGER_ENTRIES {
            self.watched_visits = if self.is_full() { 0 } else { FIRST_VISITS };
        }
        !self.is_full() && (self.len() < EAGER_ENTRIES || visit <= FIRST_VISITS)
    }

    /// The reads that one visit of a site has made so far.
    pub(crate) fn frame(&mut self, visit: (SiteId, u64)) -> Range<u32> {
        let end = self.reads.len() as u32;
        if self.frame.0 != visit {
            self.frame = (visit, end);
        }
        self.frame.1..end
    }

    pub(crate) fn add_read(&mut self, read: Read) {
        push(&mut self.reads, read, self.capacity);
    }

    pub(crate) fn add(&mut self, site: Option<SiteId>, event: Event) -> NodeId {
        push(&mut self.nodes, Node { site, event }, self.capacity);
        self.nodes.len() as NodeId - 1
    }

    pub(crate) fn note_alarm(&mut self, key: (Loc, AlarmKind), visit: (SiteId, u64)) {
        let reads = (!self.is_full()).then(|| self.frame(visit));
        self.alarms.entry(key).or_insert(Moment { site: visit.0, reads });
    }
}

/// A long log grows in few steps, since each step copies it to pages that the system has to clear.
fn push<T>(log: &mut Vec<T>, entry: T, capacity: usize) {
    if log.len() == log.capacity() && log.len() >= EAGER_ENTRIES {
        log.reserve((log.len() * 32).min(capacity.saturating_sub(log.len())));
    }
    log.push(entry);
}
