//! Unfolding: a summary is empty, or else one of its ends is a node of some variant. Each case is a state.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Term, Unreachable};
use sextant_ir::BinaryOp;

use super::super::block::Key;
use super::super::read::Stored;
use super::super::{Base, Context, Datum, Memory, Targets, Value, Word};
use super::definition::{Atom, Definition, Rule};
use super::record::{BACK, HOLE, LENGTH, NUMBER};
use super::{End, Part, Rewriter, Summary};

/// One way for an end of a summary to be a node.
struct Case<'a> {
    end: End,
    variant: usize,
    /// The part that stands for such nodes.
    nodes: Base,
    /// The link that leads to the hole.
    hole: Option<usize>,
    /// A rule of each definition that the summary holds.
    rules: Vec<(&'a Definition, &'a Rule)>,
}

impl Memory {
    /// The states in which an end of a summary is a block, or whatever lies beyond the summary.
    pub(super) fn unfold(mut self, cx: &mut Context, summary: &Summary, end: End) -> Vec<Memory> {
        cx.shapes_mut().events += 1;
        cx.abstract_steps += 4;
        let mut rewriter = Rewriter::new(&mut self, cx);
        let class = rewriter.m.cx.class_of(summary.first);
        if rewriter.tally(class).is_err() {
            return Vec::new();
        }
        let (lengths, parts, catalog) = (rewriter.lengths(summary), rewriter.parts(summary), rewriter.catalog.clone());
        let mut all = Vec::new();
        for &(part, nodes) in parts.iter().filter(|_| lengths.hi > 0) {
            let Part::Nodes(variant) = part else { continue };
            let mut choices = vec![Vec::new()];
            for definition in catalog.held(summary.skeleton, summary.holds) {
                let rules = || definition.rules.iter().filter(|rule| rule.variant == variant);
                let longer = |old: Vec<_>| rules().map(move |rule| [old.as_slice(), &[(definition, rule)]].concat());
                choices = choices.into_iter().flat_map(longer).collect();
            }
            let links = catalog.skeletons[summary.skeleton].variants[variant].len();
            let holes = if summary.has_hole { (0..links).map(Some).collect() } else { vec![None] };
            for (rules, &hole) in choices.iter().flat_map(|rules| holes.iter().map(move |hole| (rules, hole))) {
                let (mut memory, case) = (self.clone(), Case { end, variant, nodes, hole, rules: rules.clone() });
                if let Ok(node) = Rewriter::new(&mut memory, cx).take_node(summary, &case) {
                    all.extend(memory.take_owned(cx, node, &parts, summary));
                }
            }
        }
        if lengths.contains(0) && Rewriter::new(&mut self, cx).take_empty(summary).is_ok() {
            all.insert(0, self);
        }
        cx.shapes_mut().splits += u64::from(lengths.as_exact().is_none() || all.len() > 1);
        all
    }

    /// Gives a node that has just been unfolded a block of its own for each that it may own.
    fn take_owned(self, cx: &mut Context, node: Base, parts: &[(Part, Base)], summary: &Summary) -> Vec<Memory> {
        let mut states = vec![self];
        for &(part, owned) in parts {
            let Part::Owned(at, class) = part else { continue };
            for mut memory in std::mem::take(&mut states) {
                let is_owner = |(key, _, content): &(Key, _, &super::super::block::Content)| {
                    *key == Key::Slot(at) && content.bases().contains(&owned)
                };
                let Some(ty) = memory.block(cx, node).values().find(is_owner).map(|value| value.1) else {
                    states.push(memory);
                    continue;
                };
                let mut without = memory.clone();
                states.extend(Rewriter::new(&mut without, cx).disown(node, at, ty, owned).is_ok().then_some(without));
                let mut rewriter = Rewriter::new(&mut memory, cx);
                let block = rewriter.new_block(class, rewriter.m.cx.origin(owned));
                let word = Word { bits: 0, base: block };
                let outcome = rewriter.m.duplicate(owned, block).and_then(|()| rewriter.point(node, at, word));
                states.extend(outcome.is_ok().then_some(memory));
            }
        }
        // A leaf leaves nothing of its summary.
        if cx.shapes().catalog.skeletons[summary.skeleton].variants.iter().any(Vec::is_empty) {
            for memory in &mut states {
                if memory.graph(cx).to(summary.first).next().is_none() {
                    Rewriter::new(memory, cx).drop_summary(summary);
                }
            }
        }
        states
    }
}

impl Rewriter<'_, '_> {
    /// Keeps the runs in which a field holds anything but the block that it may own.
    fn disown(&mut self, node: Base, at: u64, ty: sextant_ir::Scalar, owned: Base) -> Reach {
        let stored = self.m.stored_at(node, at, ty);
        let Datum { value, maybe_unwritten } = self.m.datum(stored, ty);
        let mut kept = value.map(|value| self.m.spread(&value)).unwrap_or_default();
        kept.retain(|target| target.base != owned);
        let offsets = kept.iter().map(|target| target.offsets).reduce(|a, b| a.join(&b));
        let value = offsets.map(|all| Value::new(self.m.constant(Facts::Int(all), ty), Targets::new(kept)));
        if value.is_none() && !maybe_unwritten {
            return Err(Unreachable);
        }
        self.m.put(node, at, ty, Stored::Datum(Datum { value, maybe_unwritten }))
    }

    /// Keeps the runs in which a summary is empty, and takes it out.
    pub(super) fn take_empty(&mut self, summary: &Summary) -> Reach {
        let (length, catalog) = (self.length(summary), self.catalog.clone());
        self.m.guard(length, &Facts::int(0))?;
        for definition in catalog.held(summary.skeleton, summary.holds).filter(|_| summary.has_hole) {
            let [first, last] = End::BOTH.map(|end| self.numbers(summary, definition, end));
            self.assume_below(definition, &first, &last)?;
        }
        let beyond = End::BOTH.map(|end| self.outward(summary, end.beyond()));
        // A cycle has a node.
        if beyond.iter().any(|word| word.base == summary.first || word.base == summary.last) {
            return Err(Unreachable);
        }
        let graph = self.m.memory.graph(self.m.cx);
        for (end, word) in End::BOTH.into_iter().zip(beyond) {
            graph.to(summary.base(end)).try_for_each(|pointer| self.point(pointer.holder, pointer.at, word))?;
        }
        self.drop_summary(summary);
        Ok(())
    }

    /// Takes a node off one end. The summary stays for the way to the hole, or else for the last link.
    fn take_node(&mut self, summary: &Summary, case: &Case) -> Reach<Base> {
        let catalog = self.catalog.clone();
        let skeleton = &catalog.skeletons[summary.skeleton];
        let (links, length) = (&skeleton.variants[case.variant], self.length(summary));
        self.m.guard(length, &Facts::within(if links.is_empty() { IntRange::ONE } else { IntRange::POSITIVE }))?;
        let node = self.new_block(Some(skeleton.ty), self.m.cx.origin(case.nodes));
        self.m.duplicate(case.nodes, node)?;
        self.repoint(summary.base(case.end), node);

        // Going backwards, the numbers of the node are unknown, and need cells while they are constrained.
        let loc = self.loc_of(summary);
        let middle = (case.end == End::Last && !case.rules.is_empty()).then(|| self.new_summary(summary.skeleton, loc));
        let mut numbers = Vec::new();
        for &(definition, rule) in &case.rules {
            if let Some(middle) = &middle {
                let any: Vec<Term> = definition.orders.iter().map(|_| self.m.some_int(IntRange::of(NUMBER))).collect();
                self.set_numbers(middle.first, definition, End::First, &any)?;
            }
            let own = self.numbers(middle.as_ref().unwrap_or(summary), definition, End::First);
            self.assume_all(&rule.conditions, node, &own)?;
            numbers.push(own);
        }

        let kept = case.hole.or(links.len().checked_sub(1));
        let least = i128::from(case.rules.iter().any(|(definition, _)| definition.empty.is_none()));
        let as_parent = skeleton.back.map_or(Word::ZERO, |back| Word { bits: back.to, base: node });
        let mut rest = self.m.math_with(BinaryOp::Sub, length, 1);
        for (index, &at) in links.iter().enumerate().filter(|&(index, _)| Some(index) != kept) {
            let child = Summary { has_hole: false, holds: summary.holds, ..self.new_summary(summary.skeleton, loc) };
            let most = self.m.facts(rest).range().hi;
            let own = self.m.some_int(IntRange::new(least, most));
            self.set(child.first, LENGTH, own)?;
            self.share_parts(summary, &child)?;
            self.point(child.first, BACK, as_parent)?;
            self.point(node, at, Word { bits: skeleton.entry, base: child.first })?;
            self.pass_on(child, case, node, &numbers, index)?;
            let own = self.length(&child);
            rest = self.m.math(BinaryOp::Sub, rest, own);
        }
        let Some(index) = kept else { return self.end_leaf(summary, node).map(|()| node) };
        self.m.guard(rest, &Facts::within(IntRange::at_least(if summary.has_hole { 0 } else { least })))?;
        self.set(summary.first, LENGTH, rest)?;

        let (hole, back) = (self.outward(summary, HOLE), self.outward(summary, BACK));
        if case.end == End::First {
            skeleton.back.iter().try_for_each(|field| self.point(node, field.at, back))?;
            self.point(node, links[index], Word { bits: skeleton.entry, base: summary.first })?;
            self.point(summary.first, BACK, as_parent)?;
            self.pass_on(*summary, case, node, &numbers, index)?;
            return Ok(node);
        }
        let field = skeleton.back.expect("only a back pointer leads to the last node");
        self.point(node, field.at, Word { bits: field.to, base: summary.last })?;
        self.point(node, links[index], hole)?;
        self.point(summary.first, HOLE, Word { bits: skeleton.entry, base: node })?;
        for (&(definition, rule), own) in case.rules.iter().zip(&numbers) {
            if let Some(passed) = self.operands(&rule.arguments[index], node, own) {
                let last = self.numbers(summary, definition, End::Last);
                self.assume_below(definition, &passed, &last)?;
            }
            self.set_numbers(summary.first, definition, End::Last, own)?;
        }
        middle.iter().for_each(|middle| self.drop_summary(middle));
        Ok(node)
    }

    /// The summary of a leaf is dropped once the leaf has taken what it owns.
    fn end_leaf(&mut self, summary: &Summary, node: Base) -> Reach {
        let (field, back) = (self.catalog.skeletons[summary.skeleton].back, self.outward(summary, BACK));
        field.iter().try_for_each(|field| self.point(node, field.at, back))
    }

    /// Gives the summary behind a link the numbers that the rules pass to it.
    fn pass_on(&mut self, mut child: Summary, case: &Case, node: Base, numbers: &[Vec<Term>], link: usize) -> Reach {
        for (&(definition, rule), own) in case.rules.iter().zip(numbers) {
            let arguments = &rule.arguments[link];
            let mut passed = self.operands(arguments, node, own);
            // The record may be the one that the numbers were read from.
            for (index, term) in passed.iter_mut().flatten().enumerate() {
                if matches!(arguments[index].atom, Atom::Number(number) if number != index) {
                    *term = self.m.freeze(&Value::from(*term)).term;
                }
            }
            if !passed.map_or(Ok(false), |passed| self.set_numbers(child.first, definition, End::First, &passed))? {
                child.holds &= !definition.bit;
            }
        }
        self.update(child)
    }
}
