//! The values that each global variable may hold at any time: those that it starts with, and those that it has after
//! each statement of the checking pass that writes to it.

use std::mem::take;

use sextant_ir::{Scalar, VarId};

use crate::cells::reader::Reader;
use crate::cells::summaries::Summaries;
use crate::context::Context;
use crate::findings::members::members;
use crate::findings::seen::{Seen, seen, seen_word};
use crate::findings::trace::Spot;
use crate::objects::base::BaseKind;
use crate::objects::grid::Grid;
use crate::objects::hull::Hull;
use crate::state::Memory;
use crate::state::machine::Machine;

/// Up to this many elements are read one by one, and beyond it the whole array is.
const ELEMENTS: u64 = 8;

/// Starts to follow the globals, if details are wanted. This must be the state in which the program starts.
pub(crate) fn survey(memory: &Memory, cx: &mut Context) {
    let Some(mut details) = cx.findings.trace.details.take() else { return };
    for (id, variable) in (0..).map(VarId).zip(&cx.program.variables) {
        let base = cx.bases.of_variable(id);
        if matches!(cx.bases[base].kind, BaseKind::Static(_)) && !variable.is_synthetic {
            // An array that is only declared has at least one element.
            let size = variable.size.map_or(1 << 16, |size| size * 8);
            let mut all =
                members(cx.program, variable.name.clone(), variable.ty, Grid::at(0), size, variable.is_volatile);
            all.iter_mut()
                .for_each(|member| member.initial = sample(memory, cx, &member.grid, member.scalar, Spot::whole(base)));
            details.globals.insert(base, all);
        }
    }
    details.dirty.clear();
    cx.findings.trace.details = Some(details);
}

/// Takes note of the globals that a statement has written, in each state that it leads to.
#[inline]
pub fn sample_all<'a>(cx: &mut Context, outcomes: impl IntoIterator<Item = &'a Memory>) {
    if let Some(mut details) = cx.findings.trace.details.take_if(|details| !details.dirty.is_empty()) {
        for memory in outcomes.into_iter().take(if cx.findings.is_recording { usize::MAX } else { 0 }) {
            for spot in &details.dirty {
                for member in details.globals.get_mut(&spot.base).into_iter().flatten() {
                    member.written = member.written.join(sample(memory, cx, &member.grid, member.scalar, *spot));
                }
            }
        }
        details.dirty.clear();
        cx.findings.trace.details = Some(details);
    }
}

/// The values of the copies of a member that a spot overlaps, or of more.
pub(super) fn sample(
    memory: &Memory,
    cx: &mut Context,
    copies: &Grid,
    ty: Scalar,
    Spot { base, from, to }: Spot,
) -> Seen {
    let ranks = copies.touching(ty.bits().into(), from, to);
    let read = |cx: &mut Context, grid: Grid| {
        let is_big_endian = cx.program.target.is_big_endian;
        if let Some(word) = grid.as_exact().and_then(|at| memory.block(cx, base).word(at, ty, is_big_endian)) {
            return seen_word(word, ty);
        }
        unnoticed(cx, |cx| {
            let (mut copy, mut hull) = (memory.clone(), Hull::default());
            let m = &mut Machine::resume(&mut copy, cx);
            let datum = match grid.as_exact() {
                Some(at) => Reader::of(m, base).stored_at(at, ty).into_datum(m, ty),
                None => {
                    Summaries::of(m, base).read_grid(&grid, ty, &mut hull);
                    hull.into_datum(m, ty)
                }
            };
            datum.value.map_or(Seen::Nothing, |value| seen(m.sharp(value.term), value.targets.as_ref(), ty))
        })
    };
    // Every look at an object is noted there, and summaries depend on what it has.
    let journal = take(&mut cx.journal);
    let found = match ranks.end.saturating_sub(ranks.start) > ELEMENTS {
        true => read(cx, copies.clone()),
        false => ranks.fold(Seen::Nothing, |all, rank| all.join(read(cx, Grid::at(copies.nth(rank))))),
    };
    cx.journal = journal;
    found
}

/// Looks at a copy of a state, and leaves no trace in what later choices depend on: the count of work, the numbers of
/// symbols and the caches. `look` must name no cell.
fn unnoticed<T>(cx: &mut Context, look: impl FnOnce(&mut Context) -> T) -> T {
    let (work, next_number, blurs) = (cx.work, cx.shared.unique(), cx.shared.blurs.get());
    let kept = (take(&mut cx.terms), take(&mut cx.table_reads));
    let found = look(cx);
    (cx.work, (cx.terms, cx.table_reads)) = (work, kept);
    cx.shared.rewind(next_number);
    cx.shared.blurs.set(blurs);
    found
}
