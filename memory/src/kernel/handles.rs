//! The names of a kernel's objects. One that the kernel makes is named by its creator and the calls that lead there.

use sextant_channels::Reach;
use sextant_channels::value::IntRange;
use sextant_ir::{Loc, SiteId};

use crate::objects::base::Base;
use crate::objects::bases::BaseInfo;
use crate::objects::block::{Block, Fill, Object};
use crate::objects::location::Location;
use crate::preemption::company::Tally;
use crate::preemption::holdings;
use crate::state::machine::Machine;
use crate::tasks::locks::{Handle, Made};

/// How many of the calls above a creation tell it from others.
const CALLERS: usize = 6;
/// An array of more locks than this, at an index that is not known, is one vague handle.
const ENUMERATED: u64 = 16;

/// The base for one more object of the current site: one of `apart` that each stand for one, or else a weak one.
/// `variant` tells apart what one site makes.
pub(crate) fn next(m: &mut Machine, (what, variant): (&str, u32), apart: usize, loc: Loc) -> Base {
    let (tasks, findings) = (m.cx.tasks(), &m.cx.findings);
    let callers = findings.callers.iter().rev().take(CALLERS).map(|caller| caller.site);
    let key = [u32::MAX, tasks.current as u32, variant].map(SiteId).into_iter().chain(callers).chain([findings.site]);
    let (key, is_once) = (key.collect(), m.cx.pass.fixpoint_depth == 0 && !tasks.is_handler(tasks.current));
    let mut known = m.cx.origins.site(Clone::clone(&key)).clone();
    // The weak one comes first.
    let free =
        (1..=apart).find(|&index| is_once && known.get(index).is_none_or(|&base| Tally::Made.get(m, base).hi == 0));
    let index = free.unwrap_or(0);
    while known.len() <= index {
        let number = if known.len() > 1 { format!(" (number {})", known.len()) } else { String::new() };
        let name = format!("the {what} that is created at {}{number}", m.cx.place(loc));
        let info = BaseInfo::external(&name, Object::new(Block::new(Fill::UNKNOWN)));
        let align = m.cx.program.target.max_align;
        known.push(m.cx.bases.add(BaseInfo {
            size: Some(1),
            align,
            is_weak: known.is_empty(),
            is_read_only: true,
            ..info
        }));
    }
    *m.cx.origins.site(key) = known.clone();
    known[index]
}

/// A new object of the kernel's own.
pub fn create(m: &mut Machine, what: &str, made: &Made, loc: Loc) -> Reach<Base> {
    let (tasks, task) = (m.cx.tasks(), m.cx.tasks().current);
    let is_repeated = tasks.thread(task).is_some() && tasks.usage.threads.is_repeated(task);
    let base = next(m, (what, u32::MAX), if is_repeated { 0 } else { 8 }, loc);
    Tally::Made.set(m, base, IntRange::ONE)?;
    declare(m, &[of_base(m, base, Some(0))], made);
    Ok(base)
}

/// Notes what some objects are.
pub fn declare(m: &mut Machine, handles: &[Handle], made: &Made) {
    for &handle in handles.iter().filter(|_| m.cx.findings.is_recording).collect::<Vec<_>>() {
        let old = m.cx.tasks().usage.locks.made.get(&handle);
        let mut new = old.cloned().unwrap_or_default();
        new.join(made);
        if old != Some(&new) {
            m.cx.tasks_mut().usage_mut().locks.made.insert(handle, new);
            m.cx.tasks_mut().wake_all();
        }
    }
}

/// All that some objects may be.
pub fn made(m: &Machine, handles: &[Handle]) -> Made {
    let mut all = Made::default();
    handles.iter().for_each(|&handle| all.join(&m.cx.tasks().usage.locks.made(handle)));
    all
}

pub fn of_base(m: &Machine, base: Base, offset: Option<u64>) -> Handle {
    if base.0 >= holdings::BASES {
        return Handle::UNKNOWN;
    }
    let offset = offset.filter(|&own| own < u64::from(Handle::VAGUE) && !m.cx.bases[base].is_weak);
    Handle { base, offset: offset.map_or(Handle::VAGUE, |own| own as u16) }
}

/// The objects that start at a checked location.
pub fn at(m: &Machine, location: &Location) -> Vec<Handle> {
    let mut all = Vec::from_iter((location.is_wild || location.is_device).then_some(Handle::UNKNOWN));
    for (base, grid) in &location.parts {
        match grid.count() {
            ..=ENUMERATED => all.extend(grid.offsets().map(|at| of_base(m, *base, Some(at / 8)))),
            _ => all.push(of_base(m, *base, None)),
        }
    }
    all.sort_unstable();
    all.dedup();
    all
}

/// Whether a handle is one object, which is the same in every task that has that handle.
pub fn is_one(m: &Machine, handle: Handle) -> bool {
    let tasks = m.cx.tasks();
    if handle.is_vague() || tasks.usage.threads.private.contains(&handle.base) {
        return false;
    }
    let Some(&owner) = tasks.usage.escaped.get(&handle.base) else { return true };
    let (findings, function) = (&m.cx.findings, m.cx.bases.activation_of(handle.base).map(|own| own.0));
    let runs_function =
        || findings.callers.iter().map(|own| own.function).chain([findings.function]).any(|own| Some(own) == function);
    tasks.thread(owner).is_some()
        && !tasks.usage.threads.is_multiple(owner)
        && (owner == tasks.current || !runs_function())
}
