//! The review of a graph after each statement: leaks, and the fall back to weak objects when a shape is lost.

use sextant_channels::Reach;
use sextant_ir::{AlarmKind, BinaryOp, Loc, TypeKind};
use triomphe::Arc;

use super::super::block::{Content, Key};
use super::super::read::Stored;
use super::super::{Base, Context, Machine, Memory, Word};
use super::graph::Graph;
use super::record::{BACK, HOLE};
use super::{Class, End, FOLDED_BLOCKS, MAX_BLOCKS, Part, Rewriter, Summary};
use crate::findings::Failure;

/// The blocks of a class are no longer followed.
#[derive(Clone, Copy, Debug)]
pub struct Loss {
    pub(super) class: Class,
    loc: Loc,
    cause: &'static str,
}

impl Loss {
    fn report(&self, cx: &mut Context) {
        if !cx.findings.is_recording {
            return;
        }
        let blocks = match self.class.map(|ty| &cx.program[ty].kind) {
            Some(TypeKind::Record(record)) if !record.name.is_empty() => {
                format!("the blocks of type `{}`", record.name)
            }
            _ => "some allocated blocks".to_owned(),
        };
        let notice = format!("the shape of {blocks} is lost at {}: {}", cx.place(self.loc), self.cause);
        cx.shapes_mut().notices.insert(notice);
        if cx.checks(AlarmKind::MemoryLeak) {
            cx.findings.fail(AlarmKind::MemoryLeak, self.loc, Failure::Possible, || {
                format!("{blocks} may leak, as their shape is lost here: {}", self.cause)
            });
        }
    }
}

impl Memory {
    /// Reports and removes what a statement has leaked. It says whether the graph has changed.
    pub fn review(&mut self, cx: &mut Context) -> Reach<bool> {
        if self.heap.is_none() {
            return Ok(false);
        }
        self.heap().losses.iter().for_each(|loss| loss.report(cx));
        let size = |memory: &Memory| (memory.heap().blocks.len(), memory.heap().summaries.len());
        let (before, mut rewriter) = (size(self), Rewriter::new(self, cx));
        let blocks = rewriter.review()?.blocks.len();
        if blocks >= FOLDED_BLOCKS && blocks.is_multiple_of(FOLDED_BLOCKS) {
            rewriter.fold(&[])?;
        }
        if self.heap().blocks.len() > MAX_BLOCKS {
            self.lose(cx, &self.worst_loss(cx, "there are too many of them").into_iter().collect::<Vec<_>>())?;
        }
        Ok(before != size(self))
    }

    pub fn losses(&self) -> &[Loss] {
        &self.heap().losses
    }

    /// Whether every class that another state has lost is lost here too.
    pub(super) fn has_lost(&self, losses: &[Loss]) -> bool {
        losses.iter().all(|loss| self.losses().iter().any(|own| own.class == loss.class))
    }

    fn classes(&self, cx: &Context) -> Vec<Class> {
        let summaries = self.heap().summaries.iter().map(|summary| summary.first);
        self.graph(cx).blocks.iter().copied().chain(summaries).map(|base| cx.class_of(base)).collect()
    }

    /// How many blocks and summaries there are.
    pub fn graph_size(&self, cx: &Context) -> usize {
        self.classes(cx).len()
    }

    /// How many nodes no variable points to, and how many summaries follow another. In a folded graph they are what
    /// fits no skeleton, and a few forks.
    pub fn strays(&self, cx: &Context) -> usize {
        let graph = self.graph(cx);
        let is_node = |block: Base| cx.shapes().catalog.skeletons_of(cx.bases[block].ty).next().is_some();
        let is_summary = |base| self.summary_at(base).is_some();
        let seams = graph.pointers.iter().filter(|own| own.at == HOLE && is_summary(own.holder) && is_summary(own.to));
        let nodes = graph.blocks.iter().filter(|&&block| is_node(block) && !graph.to(block).any(|own| own.is_root));
        nodes.count() + seams.count()
    }

    /// The loss, at the current statement, of the class that takes up most of the graph.
    pub fn worst_loss(&self, cx: &Context, cause: &'static str) -> Option<Loss> {
        let classes = self.classes(cx);
        let class = *classes.iter().max_by_key(|&class| classes.iter().filter(|&other| other == class).count())?;
        Some(Loss { class, loc: cx.shapes().at, cause })
    }

    /// The loss, at the current statement, of every class that has a block.
    pub fn total_loss(&self, cx: &Context, cause: &'static str) -> Vec<Loss> {
        self.classes(cx).into_iter().map(|class| Loss { class, loc: cx.shapes().at, cause }).collect()
    }

    pub fn lose(&mut self, cx: &mut Context, losses: &[Loss]) -> Reach {
        if self.has_lost(losses) {
            return Ok(());
        }
        let mut rewriter = Rewriter::new(self, cx);
        losses.iter().for_each(|&loss| rewriter.note_loss(loss));
        rewriter.review().map(drop)
    }
}

impl Machine<'_, '_> {
    /// If unknown code is about to write to a summary, makes it a weak object, and gives all that it stood for.
    pub(in crate::memory) fn surrender(&mut self, base: Base) -> Reach<Option<Vec<Base>>> {
        let Some((summary, _)) = self.memory.summary_at(base) else { return Ok(None) };
        let mut reached: Vec<Base> =
            self.memory.block(self.cx, summary.first).values().flat_map(|(.., content)| content.bases()).collect();
        let mut rewriter = Rewriter::new(self.memory, self.cx);
        let class = rewriter.m.cx.class_of(base);
        rewriter.lose_here(class, "code that is not analyzed may write to them");
        reached.push(rewriter.dissolve(&summary)?);
        Ok(Some(reached))
    }
}

impl Rewriter<'_, '_> {
    fn note_loss(&mut self, loss: Loss) {
        if !self.m.memory.has_lost(&[loss]) {
            loss.report(self.m.cx);
            if let Some(population) = self.population(loss.class) {
                self.m.memory.discard(self.m.cx, population);
            }
            self.m.memory.heap_mut().losses.push(loss);
        }
    }

    pub(super) fn lose_here(&mut self, class: Class, cause: &'static str) {
        self.note_loss(Loss { class, loc: self.m.cx.shapes().at, cause });
    }

    /// Leaves a graph in which every pointer is exact and everything can be reached.
    pub(super) fn review(&mut self) -> Reach<Arc<Graph>> {
        loop {
            let summaries = self.m.memory.heap().summaries.clone();
            for summary in summaries.iter().filter(|_| !self.m.memory.exposed.is_empty()).collect::<Vec<_>>() {
                let mut bases = self.parts(summary).into_iter().map(|part| part.1).chain([summary.first, summary.last]);
                if bases.any(|base| self.m.memory.exposed.get(base.0).is_some()) {
                    self.lose_here(self.m.cx.class_of(summary.first), "the address of one is used as a number");
                }
            }
            if let Some(graph) = self.m.memory.cached_graph().filter(|_| self.m.memory.heap().is_reviewed) {
                return Ok(graph.clone());
            }
            let graph = self.m.memory.graph(self.m.cx);
            for &class in &graph.blurred {
                self.lose_here(class, "a pointer to one of them is not known exactly");
            }
            if !self.dissolve_lost(&graph, &summaries)? && !self.collect(&graph, &summaries)? {
                let objects = self.m.memory.objects.clone();
                let heap = self.m.memory.heap_mut();
                (heap.blocks, heap.cache) = (graph.blocks.clone(), Some((objects, graph.clone())));
                heap.is_reviewed = true;
                return Ok(graph);
            }
        }
    }

    fn dissolve_lost(&mut self, graph: &Graph, summaries: &[Summary]) -> Reach<bool> {
        let (losses, mut has_changed) = (self.m.memory.losses().to_vec(), false);
        let is_lost = |cx: &Context, base| losses.iter().any(|loss| loss.class == cx.class_of(base));
        for summary in summaries {
            if is_lost(self.m.cx, summary.first) {
                self.dissolve(summary)?;
                has_changed = true;
            }
        }
        for &block in &graph.blocks {
            if is_lost(self.m.cx, block) {
                self.weaken(block)?;
                has_changed = true;
            }
        }
        Ok(has_changed)
    }

    /// The weak object for the lost blocks that have the class of `like`.
    fn remains(&mut self, like: Base) -> Base {
        let (class, loc) = (self.m.cx.class_of(like), self.m.cx.origin(like));
        let known = self.m.cx.shapes().remains.get(&class).copied();
        let base = known.unwrap_or_else(|| self.m.cx.heap_base(class, loc, true));
        self.m.cx.shapes_mut().remains.insert(class, base);
        base
    }

    fn weaken(&mut self, block: Base) -> Reach {
        let remains = self.remains(block);
        self.m.include_in(block, remains)?;
        self.repoint(block, remains);
        self.drop_block(block);
        Ok(())
    }

    /// Moves the nodes of a summary to the weak object of their class. The pointers in its record need not be exact.
    fn dissolve(&mut self, summary: &Summary) -> Reach<Base> {
        let (catalog, pointer) = (self.catalog.clone(), self.m.cx.program.target.pointer());
        let (skeleton, remains) = (&catalog.skeletons[summary.skeleton], self.remains(summary.first));
        let beyond = |this: &mut Self, at| {
            let stored = this.m.stored_at(summary.first, at, pointer);
            this.m.frozen(stored)
        };
        let lengths = self.lengths(summary);
        for (part, base) in self.parts(summary) {
            let Part::Nodes(variant) = part else { continue };
            let links = skeleton.variants[variant].iter().map(|&at| (at, skeleton.entry, HOLE));
            for (at, bits, slot) in links.chain(skeleton.back.map(|back| (back.at, back.to, BACK))) {
                let mut stored = beyond(self, slot);
                if lengths.hi > 1 {
                    stored = self.m.either_stored(stored, Stored::Word(Word { bits, base: remains }), pointer);
                }
                if slot == HOLE && !skeleton.is_linear() {
                    stored = self.m.either_stored(stored, Stored::Word(Word::ZERO), pointer);
                }
                self.m.put(base, at, pointer, stored)?;
            }
        }
        for end in End::BOTH.into_iter().filter(|_| lengths.contains(0)) {
            for holder in self.m.memory.holders.get(summary.base(end).0).cloned().unwrap_or_default().iter().copied() {
                let values = self.m.memory.block(self.m.cx, holder).values();
                let pointers = values.filter(|(.., content)| content.bases().contains(&summary.base(end)));
                let pointers: Vec<(Key, _, Content)> = pointers.map(|(key, ty, own)| (key, ty, own.clone())).collect();
                for (key, ty, content) in pointers {
                    let (old, other) = (self.m.recall(&content, true), beyond(self, end.beyond()));
                    let either = if ty.bits() == pointer.bits() && !matches!(content, Content::Piece(_)) {
                        let other = self.m.retype(other, pointer, ty);
                        self.m.either_stored(old, other, ty)
                    } else {
                        self.m.garbled(&content)
                    };
                    self.m.cx.note_write(holder);
                    self.m.replace(holder, key, ty, either)?;
                }
            }
        }
        if End::BOTH.iter().any(|&end| self.m.memory.exposed.get(summary.base(end).0).is_some()) {
            let values = self.m.memory.block(self.m.cx, summary.first).values();
            self.m.expose(values.flat_map(|(.., content)| content.bases()).collect::<Vec<_>>());
        }
        for (part, base) in self.parts(summary) {
            if let Part::Owned(_, class) = part {
                self.lose_here(class, "the shape of the structure that owns them is lost");
            }
            self.weaken(base)?;
        }
        End::BOTH.into_iter().for_each(|end| self.repoint(summary.base(end), remains));
        self.drop_summary(summary);
        Ok(remains)
    }

    /// The blocks and the ends that the variables lead to: in every run if `is_sure`, and else in some.
    fn reached(&mut self, graph: &Graph, is_sure: bool) -> hashbrown::HashSet<Base> {
        let (mut seen, mut pending) = (hashbrown::HashSet::new(), Vec::from_iter(graph.roots().map(|root| root.to)));
        while let Some(base) = pending.pop() {
            match self.m.memory.summary_at(base) {
                _ if !seen.insert(base) => {}
                Some((summary, end)) if is_sure && self.lengths(&summary).contains(0) => {
                    pending.extend(graph.at(summary.first, end.beyond()).map(|pointer| pointer.to));
                }
                found => pending.extend(graph.from(found.map_or(base, |own| own.0.first)).iter().map(|own| own.to)),
            }
        }
        seen
    }

    /// Reports what may be out of reach, removes what surely is, and says whether there was any.
    fn collect(&mut self, graph: &Graph, summaries: &[Summary]) -> Reach<bool> {
        let missing = |reached: hashbrown::HashSet<Base>| {
            let apart = summaries.iter().filter(|own| !reached.contains(&own.first) && !reached.contains(&own.last));
            let blocks = graph.blocks.iter().copied().filter(|block| !reached.contains(block));
            blocks.chain(apart.map(|summary| summary.first)).collect::<Vec<Base>>()
        };
        let leaked = missing(self.reached(graph, true));
        for &base in &leaked {
            let summary = self.m.memory.summary_at(base);
            if summary.is_none_or(|(summary, _)| self.lengths(&summary).hi > 0) {
                let (name, loc) = (self.m.cx.bases.name(self.m.cx.program, base), self.m.cx.shapes().at);
                self.m.alarm(AlarmKind::MemoryLeak, loc, Failure::Possible, |_| {
                    format!("the last pointer to {name} may be lost here")
                });
            }
        }
        let garbage = if leaked.is_empty() { leaked } else { missing(self.reached(graph, false)) };
        for &base in &garbage {
            let weight = self.weight(base);
            self.count(self.m.cx.class_of(base), BinaryOp::Sub, weight)?;
            match self.m.memory.summary_at(base) {
                Some((summary, _)) => self.drop_summary(&summary),
                None => self.drop_block(base),
            }
        }
        Ok(!garbage.is_empty())
    }
}
