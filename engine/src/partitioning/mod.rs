//! Trace partitioning, the root of the hierarchy: a disjunction of memories, told apart by how they were reached.
//!
//! A partition's history is a list of tokens. Joins merge only partitions with the same history. Each token says how
//! long it lasts, and the number of partitions is bounded, so the cost is too.

mod cases;
mod graphs;
mod union;

use sextant_channels::{MergeKind, Reach};
use sextant_ir::SiteId;
use sextant_memory::{Context, Memory};
use sextant_shape::stack;
use smallvec::SmallVec;

pub use union::Union;

/// Beyond this many partitions, the oldest distinction is given up.
pub const MAX_PARTITIONS: usize = 48;

/// One choice that a run made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub struct Token {
    /// Where it was made, and which way it went.
    pub site: SiteId,
    /// Tells apart the choices that begin at one site.
    pub tag: u32,
    pub choice: u32,
    /// It is forgotten when the activation at this depth of the call stack leaves the sites `site..=until`.
    pub depth: u32,
    pub until: SiteId,
}

#[derive(Clone, Persist)]
pub struct Partition {
    pub history: Vec<Token>,
    pub memory: Memory,
}

/// A set of traces that end at one point. With no partition it is empty.
#[derive(Clone, Default, Persist)]
pub struct State {
    partitions: SmallVec<[Box<Partition>; 1]>,
}

impl From<Box<Partition>> for State {
    #[inline]
    fn from(partition: Box<Partition>) -> State {
        State { partitions: SmallVec::from_buf([partition]) }
    }
}

impl IntoIterator for State {
    type Item = Box<Partition>;
    type IntoIter = smallvec::IntoIter<[Box<Partition>; 1]>;

    fn into_iter(self) -> Self::IntoIter {
        self.partitions.into_iter()
    }
}

impl State {
    pub fn new(history: Vec<Token>, memory: Memory) -> State {
        Box::new(Partition { history, memory }).into()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.partitions.is_empty()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.partitions.len()
    }

    #[inline]
    pub fn take(&mut self) -> State {
        std::mem::take(self)
    }

    /// The memory, if there is just one.
    #[inline]
    pub fn only(&mut self) -> Option<&mut Memory> {
        match self.partitions.as_mut_slice() {
            [only] => Some(&mut only.memory),
            _ => None,
        }
    }

    pub fn partitions(&self) -> impl Iterator<Item = &Partition> {
        self.partitions.iter().map(|partition| &**partition)
    }

    /// Carries out an order that every run survives.
    #[inline]
    pub fn update(&mut self, mut order: impl FnMut(&mut Memory)) {
        self.retain(|memory| {
            order(memory);
            Ok(())
        });
    }

    /// Carries out an order in each partition, and drops those that no run survives.
    #[inline]
    pub fn retain(&mut self, mut order: impl FnMut(&mut Memory) -> Reach) {
        match self.only() {
            Some(memory) => {
                if order(memory).is_err() {
                    self.partitions.clear();
                }
            }
            None => self.partitions.retain(|partition| order(&mut partition.memory).is_ok()),
        }
    }

    /// The union of two sets of traces.
    #[inline]
    pub fn join(&mut self, cx: &mut Context, other: State) {
        if self.is_empty() {
            *self = other;
        } else if !other.is_empty() {
            self.merge(cx, other, MergeKind::Join);
            self.limit(cx);
        }
    }

    /// Merges the partitions that have the same history. A narrowing keeps only those.
    pub fn merge(&mut self, cx: &mut Context, other: State, kind: MergeKind) {
        if cx.tracker.is_some() {
            return self.merge_graphs(cx, other, kind);
        }
        if matches!(kind, MergeKind::Narrow) {
            if cx.pass.keeps_cases {
                return self.narrow_cases(cx, &other);
            }
            self.partitions.retain(|own| other.partitions().any(|theirs| theirs.history == own.history));
        }
        for theirs in other {
            match self.partner(cx, &theirs) {
                Some(index) => {
                    let Partition { history, memory } = *self.partitions.remove(index);
                    if let Ok(memory) = memory.merge(cx, theirs.memory, kind) {
                        self.partitions.insert(index, Box::new(Partition { history, memory }));
                    }
                }
                None => self.partitions.push(theirs),
            }
        }
    }

    pub fn includes(&self, cx: &mut Context, other: &State) -> bool {
        if cx.tracker.is_some() {
            return other.partitions().all(|own| stack::is_given_up(&own.memory, cx) || self.has_graph_of(cx, own));
        }
        other.partitions().all(|theirs| {
            self.partitions().any(|own| own.history == theirs.history && own.memory.includes(cx, &theirs.memory))
        })
    }

    /// Notes a choice in every partition. It replaces an earlier one of the same site and activation.
    pub fn mark(&mut self, cx: &mut Context, token: Token) {
        self.rewrite(cx, |old| (!old.is_like(&token)).then_some(*old));
        for partition in &mut self.partitions {
            // The order must not depend on the path, or equal histories would not be seen as such.
            let place = partition
                .history
                .partition_point(|old| (old.depth, old.site, old.tag) < (token.depth, token.site, token.tag));
            partition.history.insert(place, token);
        }
    }

    /// Gives every partition one history, apart from the label that it waits at.
    pub fn relabel(&mut self, cx: &mut Context, history: &[Token]) {
        let is_own = |token: &&Token| token.is_optional();
        if self.partitions().any(|partition| !partition.history.iter().filter(is_own).eq(history.iter().filter(is_own)))
        {
            for mut partition in self.take() {
                let label = partition.history.pop().filter(|last| !last.is_optional());
                partition.history = history.iter().filter(is_own).copied().chain(label).collect();
                self.merge(cx, partition.into(), MergeKind::Join);
            }
        }
    }

    /// The same at the head of a loop, where each partition also keeps the choice of a scan that is carried round it.
    pub fn relabel_head(&mut self, cx: &mut Context, history: &[Token]) {
        let is_carried = |token: &Token| token.tag == Token::CARRIED_SCAN;
        if !self.partitions().flat_map(|own| &own.history).chain(history).any(is_carried) {
            return self.relabel(cx, history);
        }
        for partition in self.take() {
            let others = history.iter().filter(|token| !is_carried(token));
            let mut own: Vec<Token> =
                others.chain(partition.history.iter().filter(|own| is_carried(own))).copied().collect();
            own.sort_by_key(|token| (token.depth, token.site, token.tag));
            let mut alone = State::from(partition);
            alone.relabel(cx, &own);
            self.merge(cx, alone, MergeKind::Join);
        }
    }

    /// Changes or forgets tokens, and merges the partitions that can no longer be told apart.
    #[inline]
    pub fn rewrite(&mut self, cx: &mut Context, change: impl Fn(&Token) -> Option<Token>) {
        if self.partitions().any(|partition| partition.history.iter().any(|token| change(token) != Some(*token))) {
            for mut partition in self.take() {
                partition.history = partition.history.iter().filter_map(&change).collect();
                self.merge(cx, partition.into(), MergeKind::Join);
            }
        }
    }

    /// Forgets the choices whose time is over when the activation at `depth` comes to `site`.
    #[inline]
    pub fn expire(&mut self, cx: &mut Context, depth: u32, site: SiteId) {
        self.rewrite(cx, |token| {
            (token.depth != depth || (token.site..=token.until).contains(&site)).then_some(*token)
        });
    }

    fn limit(&mut self, cx: &mut Context) {
        while self.len() > MAX_PARTITIONS {
            let is_common = |token: &Token| self.partitions().all(|partition| partition.history.contains(token));
            let tokens = self.partitions().flat_map(|partition| &partition.history);
            let Some(&oldest) = { tokens }.find(|token| token.is_optional() && !is_common(token)) else { return };
            self.rewrite(cx, |token| (!token.is_like(&oldest)).then_some(*token));
        }
    }
}

impl Token {
    /// The tag of the outcomes of a call, a branch or a loop.
    pub const OUTCOME: u32 = u32::MAX;
    /// The tags of the runs that have fetched the end of a string.
    pub const SCAN: u32 = u32::MAX - 1;
    pub const CARRIED_SCAN: u32 = u32::MAX - 2;

    pub fn is_scan(&self) -> bool {
        matches!(self.tag, Token::SCAN | Token::CARRIED_SCAN)
    }

    /// A token that says where a run is, not how it came there. It is never forgotten unless asked.
    pub fn label(choice: u32) -> Token {
        Token { site: SiteId(0), tag: 0, choice, depth: u32::MAX, until: SiteId(0) }
    }

    /// Whether the two are outcomes of one choice.
    pub fn is_like(&self, other: &Token) -> bool {
        (self.site, self.tag, self.depth) == (other.site, other.tag, other.depth)
    }

    pub fn is_optional(&self) -> bool {
        self.depth != u32::MAX
    }
}
