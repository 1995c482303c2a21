//! Cases by status: partitions with one history stay apart while a flag, a result code or a null pointer tells them apart.
//!
//! A widening ends, since a history has a bounded number of cases and each of them only grows.

use sextant_channels::MergeKind;
use sextant_memory::Context;

use super::{Partition, State};

/// Beyond this many cases of one history, a new one is joined with the nearest.
const MAX_CASES: usize = 6;

impl State {
    /// The partition that another is to be merged with.
    #[inline]
    pub(super) fn partner(&self, cx: &Context, theirs: &Partition) -> Option<usize> {
        let mut alike = self.partitions().enumerate().filter(|(_, own)| own.history == theirs.history);
        if !cx.pass.keeps_cases {
            return alike.next().map(|found| found.0);
        }
        let distances =
            Vec::from_iter(alike.map(|(index, own)| (own.memory.status_distance(cx, &theirs.memory), index)));
        let &(distance, index) = distances.iter().min()?;
        (distance == 0 || distances.len() >= MAX_CASES).then_some(index)
    }

    /// Narrows each case by all those that may share a run with it.
    pub(super) fn narrow_cases(&mut self, cx: &mut Context, other: &State) {
        for own in self.take() {
            let Partition { history, memory } = *own;
            let may_share =
                |theirs: &&Partition| theirs.history == history && !memory.has_other_status(cx, &theirs.memory);
            let shared = Vec::from_iter(other.partitions().filter(may_share).map(|theirs| theirs.memory.clone()));
            let mut shared = shared.into_iter();
            let Some(first) = shared.next() else { continue };
            let next = shared.try_fold(first, |all, next| all.merge(cx, next, MergeKind::Join));
            let narrowed = next.and_then(|next| memory.merge(cx, next, MergeKind::Narrow));
            self.partitions.extend(narrowed.ok().map(|memory| Box::new(Partition { history, memory })));
        }
    }
}
