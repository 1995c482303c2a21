//! Which tasks may run now, and what they may have left.

use sextant_channels::Reach;
use sextant_channels::value::IntRange;

use crate::context::Context;
use crate::objects::base::Base;
use crate::objects::layout::BYTE;
use crate::preemption::{busy_flags, company, controls, gates, holdings, nvic};
use crate::state::Memory;
use crate::state::machine::Machine;
use crate::tasks::accesses::Preemptors;
use crate::tasks::interference::{Channel, Part, Values};
use crate::tasks::locks::Hold;

/// What holds tasks off at one point.
#[derive(Clone, Copy, PartialEq)]
struct Masks {
    is_clear: bool,
    admits_all: bool,
    /// `BASEPRI`.
    level: IntRange,
}

/// The tasks that may run now.
pub(crate) fn preemptors(m: &mut Machine) -> Preemptors {
    let (is_clear, level) = (controls::mask(m).contains(0), controls::level(m));
    let (mut all, masks) = handlers_under(m, is_clear, level);
    let has_been_opened = (masks.is_clear, masks.level) != (is_clear, level);
    if m.cx.tasks().has_threads() && (has_been_opened || !company::keeps_processor(m)) {
        all.extend(company::rivals(m));
    }
    all
}

/// Those that could if the masks were clear.
pub(crate) fn preemptors_if_unmasked(m: &mut Machine) -> Preemptors {
    let mut all = handlers_under(m, true, IntRange::ZERO).0;
    all.extend(company::rivals(m));
    all
}

/// Also gives what those handlers may make of the masks.
fn handlers_under(m: &mut Machine, is_clear: bool, level: IntRange) -> (Preemptors, Masks) {
    let mut masks = Masks { is_clear, admits_all: is_clear && controls::may_admit_all(m), level };
    let mut all = Preemptors::new();
    // A handler that starts here may unmask, or enable another. Each round but the last lets in one more.
    loop {
        let known = all.len();
        for handler in m.cx.tasks().handlers() {
            if !all.contains(&handler) && is_let_in(m, handler, masks) && gates::may_all_be_open(m, handler, &all) {
                all.push(handler);
            }
        }
        let (tasks, before) = (m.cx.tasks(), masks);
        for &opener in all.iter().filter(|handler| tasks.usage.openers.contains(handler)) {
            (masks.is_clear, masks.admits_all) = (true, masks.admits_all || tasks.list[opener].admits_all());
        }
        if all.iter().any(|handler| tasks.usage.lowerers.contains(handler)) {
            masks.level = IntRange::ZERO;
        }
        let may_enable = all.len() > known && tasks.usage.controller.openers.values().any(|own| !own.is_empty());
        if before == masks && !may_enable {
            busy_flags::add_twins(m, &mut all);
            all.sort_unstable();
            return (all, masks);
        }
    }
}

fn is_let_in(m: &Machine, handler: usize, masks: Masks) -> bool {
    let tasks = m.cx.tasks();
    let (own, is_listed) = (&tasks.list[handler], tasks.list[tasks.current].preemptors.contains(&handler));
    match own.is_maskable {
        _ if own.twin.is_some() => false,
        false => is_listed,
        true if !masks.is_clear || masks.admits_all => masks.is_clear,
        true => is_listed && nvic::lets_in(m, handler, masks.level),
    }
}

/// What some tasks may have left in an object, or in any. A thread leaves nothing in what a lock of this one protects.
pub(crate) fn left_by(m: &mut Machine, others: &[usize], base: Option<Base>) -> Vec<(Part, Values)> {
    let holds = holdings::sure(m);
    let sets = others.iter().flat_map(|&other| sets_of(m, other, base, &holds));
    sets.map(|(part, values)| (part, values.clone())).collect()
}

/// Whether that is anything, under some locks.
pub(crate) fn may_have_left(m: &Machine, others: &[usize], base: Base, holds: &[Hold]) -> bool {
    others.iter().any(|&other| sets_of(m, other, Some(base), holds).next().is_some())
}

fn sets_of<'a>(
    m: &'a Machine,
    other: usize,
    base: Option<Base>,
    holds: &'a [Hold],
) -> impl Iterator<Item = (Part, &'a Values)> {
    let (tasks, is_handler) = (m.cx.tasks(), m.cx.tasks().is_handler(other));
    let sets = tasks.assumed[other].on(if is_handler { Channel::Left } else { Channel::Shown(tasks.current) }, base);
    sets.filter(move |(part, _)| is_handler || !tasks.usage.locks.protects(holds, part))
}

/// Takes in what some tasks may have left in the objects that this one uses.
pub(crate) fn admit_all(m: &mut Machine, others: &[usize]) -> Reach {
    let mut left = left_by(m, others, None);
    left.retain(|(part, _)| m.cx.tasks().is_user(m.cx.tasks().current, part.base));
    left.iter().try_for_each(|(part, values)| part.admit(m, values))
}

/// To be called before fewer tasks may run: from then on a read no longer adds what those have left.
pub fn before_masking(m: &mut Machine) -> Reach {
    let preemptors = preemptors(m);
    gates::admit(m, &preemptors)?;
    admit_all(m, &preemptors)
}

/// Whether interrupts are masked, if that is known.
pub fn is_masked(memory: &Memory, cx: &Context) -> Option<bool> {
    memory.exact_content(cx, cx.tasks.as_ref()?.controls.mask, BYTE).map(|word| word.bits != 0)
}
