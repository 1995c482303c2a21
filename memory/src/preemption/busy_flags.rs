//! A handler that sets a flag before it unmasks is entered again only with that flag set.
//!
//! Such a call is a task of its own, the handler's twin. If the twin returns at once, the handler races with nothing
//! of itself. Nothing is assumed of the flag: it counts only while no task that may run can give it another value,
//! unless that task has disabled the handler first, which then cannot start again before its call has ended.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Unreachable};
use sextant_ir::VarId;

use crate::objects::base::Base;
use crate::objects::location::Location;
use crate::preemption::controls::{self, Switch};
use crate::preemption::gates;
use crate::state::machine::Machine;
use crate::tasks::accesses::Preemptors;
use crate::tasks::interference::Channel;
use crate::tasks::table::Twin;

fn twins<'a>(m: &'a Machine) -> impl Iterator<Item = (usize, Twin)> + 'a {
    m.cx.tasks().plan.tasks.iter().enumerate().filter_map(|(index, task)| Some((index, task.twin?)))
}

/// Adds the twin of each of some handlers, and takes out the running one if its flag is surely set.
pub(crate) fn add_twins(m: &mut Machine, all: &mut Preemptors) {
    for (index, twin) in twins(m).filter(|own| all.contains(&own.1.of)).collect::<Vec<_>>() {
        all.push(index);
        let (tasks, flag) = (m.cx.tasks(), m.cx.bases.of_variable(twin.flag));
        let may_clear = |&other: &usize| {
            tasks.usage.controller.releasers.contains(&(twin.of, other))
                && tasks.assumed[other].on(Channel::Left, Some(flag)).any(|(_, values)| {
                    values.offsets(Base::NONE).is_none_or(|own| own.range != IntRange::exact(twin.value))
                })
        };
        let is_kept = !all.iter().filter(|&&other| other != twin.of).any(may_clear);
        if is_kept && tasks.original(tasks.current) == twin.of && Switch::IsBusy.get(m).lo > 0 {
            all.retain(|other| *other != twin.of);
        }
    }
}

/// To be called after a statement has assigned a flag.
pub fn note_assignment(m: &mut Machine, variable: VarId) -> Reach {
    for (_, twin) in twins(m).filter(|own| own.1.flag == variable && m.cx.findings.is_recording).collect::<Vec<_>>() {
        if m.cx.tasks().is_handler(m.cx.tasks().current) && !gates::is_shut(m, twin.of) {
            m.cx.tasks_mut().add_releaser(twin.of);
        }
    }
    let running = m.cx.tasks().original(m.cx.tasks().current);
    let Some((_, twin)) = twins(m).find(|own| (own.1.of, own.1.flag) == (running, variable)) else { return Ok(()) };
    let ty = m.cx.program.scalar(m.cx.program[variable].ty).expect("a flag is a number");
    let is_set = controls::get(m, m.cx.bases.of_variable(variable), 0, ty) == IntRange::exact(twin.value);
    Switch::IsBusy.set(m, IntRange::exact(is_set.into()))
}

/// Keeps the runs in which a twin may start.
pub(crate) fn start(m: &mut Machine) -> Reach {
    let Some(Twin { flag, value, .. }) = m.cx.tasks().list[m.cx.tasks().current].twin else { return Ok(()) };
    let (ty, base) =
        (m.cx.program.scalar(m.cx.program[flag].ty).expect("a flag is a number"), m.cx.bases.of_variable(flag));
    // It is shown the flag only once it is known to use it.
    if m.cx.findings.is_recording {
        m.cx.tasks_mut().add_user(base);
    }
    let held = Location::start(base).read(m, ty)?.value.ok_or(Unreachable)?;
    if !m.facts(held.term).range().contains(value) {
        return Err(Unreachable);
    }
    m.guard(held.term, &Facts::int(value))?;
    Switch::IsBusy.set(m, IntRange::ONE)
}
