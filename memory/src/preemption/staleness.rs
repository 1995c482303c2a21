//! Whether another task may have written an object since a read whose value is still about.
//!
//! The state has a cell for each such read and each object that it may go to, if any other task writes that.

use sextant_channels::Reach;
use sextant_channels::value::IntRange;
use sextant_ir::{AlarmKind, Loc};

use crate::objects::base::Base;
use crate::preemption::controls::{self, CELL};
use crate::preemption::{company, holdings, mask};
use crate::state::machine::Machine;

const FRESH: IntRange = IntRange::exact(1);
const STALE: IntRange = IntRange::exact(2);

fn index(m: &Machine, base: Base, read: Loc) -> Option<u64> {
    let number = m.cx.settings.updates.lasting.get(&read).filter(|_| base.0 < holdings::BASES)?;
    m.cx.checks(AlarmKind::LostUpdate).then_some(u64::from(base.0) << 16 | u64::from(*number))
}

/// `is_preempted` says whether a task that writes those bytes may run at once.
pub(crate) fn note_read(m: &mut Machine, base: Base, read: Loc, is_preempted: bool) -> Reach {
    let Some(index) = index(m, base, read) else { return Ok(()) };
    let others: Vec<usize> = m.cx.tasks().handlers().chain(company::beside(m)).collect();
    if !is_preempted && !mask::may_have_left(m, &others, base, &[]) {
        return Ok(());
    }
    controls::set(m, m.cx.tasks().controls.reads, index, CELL, if is_preempted { STALE } else { FRESH })
}

/// To be called when some tasks may run that could not before.
pub(crate) fn let_in(m: &mut Machine, others: &[usize]) -> Reach {
    let table = m.cx.tasks().controls.reads;
    for (index, cell) in controls::entries(m, table).into_iter().filter(|own| own.1.hi < STALE.lo) {
        let holds = holdings::sure(m);
        if mask::may_have_left(m, others, Base((index >> 16) as u32), &holds) {
            controls::set(m, table, index, CELL, if cell == FRESH { STALE } else { cell.join(STALE) })?;
        }
    }
    Ok(())
}

/// The reads that a write is made from and that another task may have outdated, each with whether that may have
/// happened before the statement of the write.
pub(crate) fn stale_reads(m: &mut Machine, base: Base, write: Loc, is_preempted: bool) -> Vec<(Loc, bool)> {
    let reads = m.cx.settings.updates.reads(write, &m.cx.findings.callers);
    let judge = |read| match index(m, base, read).filter(|_| !m.cx.settings.updates.near.contains(&(write, read))) {
        Some(index) => {
            let cell = controls::get(m, m.cx.tasks().controls.reads, index, CELL);
            (cell.hi >= STALE.lo || is_preempted && cell.hi > 0).then_some((read, cell.hi >= STALE.lo))
        }
        None => is_preempted.then_some((read, false)),
    };
    reads.into_iter().filter_map(judge).collect()
}
