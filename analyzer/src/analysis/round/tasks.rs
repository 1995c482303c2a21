//! The tasks and the handlers, and the objects that they share.

use std::collections::BTreeSet;

use sextant_channels::Facts;
use sextant_channels::value::IntRange;
use sextant_ir::AlarmKind;
use sextant_memory::observers::sharing::{self, Uses};
use sextant_memory::tasks::threads::Thread;
use sextant_memory::{Base, Context, MAIN, Tasks};
use sextant_report::structure::{Access, Shared, Task, TaskKind};
use sextant_report::{RaceAccess, Report};

use crate::analysis::ranges::range;
use crate::analysis::results::file;
use crate::config::Config;

pub fn of(cx: &Context, config: &Config, report: &Report) -> (Vec<Task>, Option<Vec<Shared>>) {
    let is_known = cx.checks(AlarmKind::DataRace) || cx.checks(AlarmKind::LostUpdate);
    let Some(tasks) = cx.tasks.as_ref() else { return (Vec::new(), is_known.then(Vec::new)) };
    let listed: Vec<usize> = sharing::originals(tasks).collect();
    let uses = sharing::uses(cx, tasks);
    let mut shared: Vec<_> = uses.iter().filter_map(|(&base, uses)| object(cx, &listed, base, uses, report)).collect();
    shared.sort_by(|a, b| (a.race.is_none(), a.race, &a.variable).cmp(&(b.race.is_none(), b.race, &b.variable)));
    (listed.iter().map(|&own| task(cx, config, tasks, own)).collect(), is_known.then_some(shared))
}

fn task(cx: &Context, config: &Config, tasks: &Tasks, task: usize) -> Task {
    let (function, thread) = (&cx.program[tasks.function(task)], tasks.thread(task));
    let kind = match thread {
        _ if task == MAIN => TaskKind::Main,
        Some(thread) if thread.is_callback => TaskKind::Callback,
        Some(_) => TaskKind::Thread,
        None => TaskKind::Handler,
    };
    let priority = match thread {
        Some(thread) => Some(thread.priority).filter(|own| !own.is_empty() && !own.includes(Thread::ANY_PRIORITY)),
        None => (config.environment.interrupts.iter().find(|own| own.handler == function.name))
            .and_then(|own| Some(IntRange::exact(own.priority?.into()))),
    };
    let shown = |values| range(&Facts::within(values));
    Task {
        name: function.name.clone(),
        file: file(cx.program, function.loc),
        line: function.loc.line,
        kind,
        can_start: tasks.can_start(task),
        priority: priority.map(shown),
        nvic_priority: sharing::nvic_priority(tasks, task).map(shown),
    }
}

/// It is `None` for an object that one task has to itself.
fn object(cx: &Context, listed: &[usize], base: Base, uses: &Uses, report: &Report) -> Option<Shared> {
    let users: BTreeSet<usize> = uses.keys().map(|own| own.0).collect();
    let index = |task: &usize| listed.binary_search(task).ok();
    let accesses = uses.iter().filter_map(|((task, loc, is_write), own)| {
        Some(Access {
            task: index(task)?,
            file: file(cx.program, *loc),
            line: loc.line,
            column: loc.column,
            is_write: *is_write,
            under: own.guards.iter().cloned().collect(),
            preempted_by: own.preemptors.intersection(&users).filter_map(index).collect(),
        })
    });
    let (variable, accesses) = (cx.bases.name(cx.program, base), Vec::from_iter(accesses));
    // Static variables of different files may have one name.
    let is_own = |racing: &RaceAccess| {
        accesses.iter().any(|own| (own.line, own.column, &own.file) == (racing.line, racing.column, &racing.file))
    };
    let race = report.races.iter().position(|race| race.variable == variable && race.accesses.iter().all(is_own));
    let is_shared = users.len() > 1 || race.is_some() || accesses.iter().any(|own| !own.preempted_by.is_empty());
    is_shared.then_some(Shared { variable, accesses, race })
}
