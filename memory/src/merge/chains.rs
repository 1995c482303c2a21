//! The widening of a pointer that walks a chain of objects, and so gains one target in each pass.

use hashbrown::HashSet;
use sextant_channels::IntFacts;

use crate::context::Context;
use crate::objects::base::Base;
use crate::objects::block::{Cell, Content};
use crate::objects::targets::{Target, TargetList};
use crate::state::Memory;

/// A pointer that has gained an object in more passes than this gets the rest of its chain at once.
pub(super) const GAINING_PASSES: u32 = 32;

/// The objects that some targets lead to, however far, and that have the type of one of them.
///
/// It is a guess: any more targets are sound, and the next pass tests whether they are enough.
pub(super) fn ahead(memory: &Memory, cx: &Context, targets: &[Target]) -> TargetList {
    let is_object = |base: &Base| *base != Base::NONE && memory.exists(cx, *base);
    let mut pending = Vec::from_iter(targets.iter().map(|own| own.base).filter(is_object));
    let types = HashSet::<_>::from_iter(pending.iter().filter_map(|&base| cx.bases[base].ty));
    let (mut seen, mut found) = (HashSet::<_>::from_iter(pending.iter().copied()), TargetList::new());
    while let Some(holder) = pending.pop() {
        for target in memory.block(cx, holder).values().flat_map(|(.., content)| targets_of(content)) {
            if is_object(&target.base) && seen.insert(target.base) {
                pending.push(target.base);
                found.extend(cx.bases[target.base].ty.is_some_and(|ty| types.contains(&ty)).then_some(target));
            }
        }
    }
    found
}

fn targets_of(content: &Content) -> TargetList {
    match content {
        Content::Word(word) => {
            [Target::of_word(*word, IntFacts::exact((word.bits as i64).into()))].into_iter().collect()
        }
        Content::Cell(Cell { targets: Some(targets), .. }) => targets.list().into(),
        _ => TargetList::new(),
    }
}
