//! The start and the end of a task.

use std::collections::BTreeMap;

use sextant_channels::value::IntRange;
use sextant_channels::{Reach, Unreachable};
use sextant_ir::{AlarmKind, Comparison, Loc, Storage};

use crate::allocation::outside::Outside;
use crate::cells::lifetime;
use crate::findings::alarms::Failure;
use crate::objects::base::{Base, BaseKind};
use crate::objects::block::Fill;
use crate::objects::layout::BYTE;
use crate::objects::location::Location;
use crate::objects::targets::Target;
use crate::preemption::controls::{CELL, Switch, TABLE_BYTES};
use crate::preemption::{busy_flags, controls, exposure, fences, ownership, publication, status_register};
use crate::state::machine::Machine;
use crate::tasks::interference::{Channel, Interference, Part, Values};
use crate::tasks::table::{Controls, Entry, MAIN, Plan, Record, Tasks};
use crate::tasks::threads::Thread;

/// From now on there are other tasks than [`MAIN`].
pub fn install_tasks(m: &mut Machine, plan: Plan, has_loose_changes: bool) {
    let program = m.cx.program;
    let [mask, level] = [status_register::mask_variable(program), status_register::level_variable(program)]
        .map(|variable| variable.map(|variable| m.cx.bases.of_variable(variable)));
    let mut hidden = |name, size| Outside::new(name, Some(size), Fill::Zero).base(m.cx);
    let controls = Controls {
        mask: mask.unwrap_or_else(|| hidden("the interrupt mask", 1)),
        level: level.unwrap_or_else(|| hidden("`BASEPRI`", 1)),
        switches: hidden("the enabled interrupts", TABLE_BYTES),
        holdings: hidden("the locks that are held", TABLE_BYTES),
        lineage: hidden("the threads that are alive", TABLE_BYTES),
        reads: hidden("the reads that are outdated", TABLE_BYTES),
        fence: has_loose_changes.then(|| hidden("the last barrier", 4)),
    };
    let main = plan.scheduler.map(|scheduler| {
        let priority = scheduler.main_priority.map_or(Thread::ANY_PRIORITY, |own| IntRange::exact(own.into()));
        Thread::new(hidden("the main thread", 0), MAIN, Default::default(), priority)
    });
    let private = plan.thread_locals.iter().map(|&own| m.cx.bases.of_variable(own)).collect();
    let mut tasks = Tasks::new(plan, controls, main);
    tasks.usage_mut().threads.private = private;
    m.cx.tasks = Some(Box::new(tasks));
}

/// Forgets the last run of a task, and makes it the current one.
pub fn begin_run(tasks: &mut Tasks, task: usize) {
    (tasks.current, tasks.record) = (task, Record::default());
    tasks.usage_mut().analyzed.insert(task);
    tasks.resources.breaches.remove(&task);
    tasks.accesses.retain(|key, _| key.task != task);
    tasks.loose_ends.retain(|end| end.0 != task);
    tasks.windows.forget(task);
    tasks.waits.retain(|wait, _| wait.task != task);
}

/// Turns the state in which the program starts into the one in which [`MAIN`] or a handler first does.
pub fn start_task(m: &mut Machine) -> Reach {
    let (tasks, task) = (m.cx.tasks(), m.cx.tasks().current);
    let is_running = tasks.scheduler().is_some_and(|own| !own.needs_start);
    reset_controls(m, tasks.list[task].entries[0])?;
    receive_objects(m)?;
    if task == MAIN {
        Switch::IsRunning.set(m, IntRange::exact(is_running.into()))?;
        ownership::start_main(m)?;
        return publication::open_at(m, None);
    }
    let (tasks, mut first) = (m.cx.tasks(), Interference::default());
    let starters: Vec<usize> = tasks.usage.starters.range((task, 0)..(task + 1, 0)).map(|own| own.1).collect();
    for &starter in &starters {
        let sets =
            [Channel::Shown(task), Channel::Initial(task)].map(|channel| tasks.assumed[starter].on(channel, None));
        let statics = sets.into_iter().flatten().filter(|own| !m.cx.bases.is_transient(own.0.base));
        statics.for_each(|(part, values)| first.add(Channel::Left, part, values.clone()));
    }
    for (part, values) in first.on(Channel::Left, None) {
        let keeps_initial = |&starter: &usize| {
            let has = |channel| m.cx.tasks().assumed[starter].0.contains_key(&(channel, part));
            if has(Channel::Initial(task)) { starter == MAIN } else { !has(Channel::Shown(task)) }
        };
        match starters.iter().any(keeps_initial) {
            true if starters == [MAIN] => {}
            true => part.admit(m, values)?,
            false => part.impose(m, values)?,
        }
    }
    Ok(())
}

/// Gives the current task the locals and blocks of others that it is shown, unless it is born with them. It
/// also learns which objects they expose.
pub(crate) fn receive_objects(m: &mut Machine) -> Reach {
    exposure::receive(m);
    let (tasks, mut shown) = (m.cx.tasks(), Interference::default());
    let is_new = |base: Base| {
        m.cx.bases.is_transient(base)
            && !tasks.usage.threads.inherited.contains(&(tasks.current, base))
            && (tasks.is_handler(tasks.current) || tasks.usage.escaped.get(&base) != Some(&tasks.current))
    };
    for (part, values) in tasks.assumed.iter().flat_map(|own| own.on(Channel::Shown(tasks.current), None)) {
        if is_new(part.base) {
            shown.add(Channel::Left, part, values.clone());
        }
    }
    for (part, sizes) in shown.on(Channel::Left, None).filter(|(part, _)| *part == Part::size(part.base)) {
        if let (true, Some(size)) = (m.cx.bases[part.base].is_allocated, sizes.any_one(m).value) {
            lifetime::create(m, part.base, size.term, Fill::Unwritten)?;
            m.memory.block_mut(m.cx, part.base).maybe_freed = sizes.maybe_unwritten;
        }
    }
    shown.on(Channel::Left, None).try_for_each(|(part, values)| part.impose(m, values))
}

pub(crate) fn reset_controls(m: &mut Machine, entry: Entry) -> Reach {
    let Controls { switches, holdings, reads, .. } = m.cx.tasks().controls;
    [switches, holdings, reads].into_iter().for_each(|table| controls::clear(m, table));
    if entry.admits_all {
        Switch::AdmitsAll.set(m, IntRange::ONE)?;
    }
    fences::pass(m, None)?;
    controls::set_level(m, IntRange::ZERO)?;
    controls::set_mask(m, IntRange::exact(entry.is_masked.into()))
}

/// Whether the program can tell what `BASEPRI` is, or change it.
fn has_level(m: &Machine) -> bool {
    m.cx.bases[m.cx.tasks().controls.level].variable().is_some()
}

/// What the code below the current handler may be in the middle of writing, and in what pieces.
fn torn_below(m: &Machine) -> BTreeMap<Part, (u8, Values)> {
    let (tasks, mut all) = (m.cx.tasks(), BTreeMap::<Part, (u8, Values)>::new());
    for (part, piece, values) in tasks.assumed.iter().flat_map(|own| own.torn_under(tasks.current)) {
        let known = all.entry(part).or_insert_with(|| (piece, values.clone()));
        known.0 = known.0.min(piece);
        known.1.join(values);
    }
    all
}

/// What a part may hold once such a write has gone on over `values`.
fn mixed(m: &Machine, mut values: Values, (piece, written): &(u8, Values)) -> Values {
    let mixes_addresses = !m.cx.checks(AlarmKind::DataRace);
    // Addresses that are not mixed stay as either task has written them, which each holds or is shown already.
    if mixes_addresses || values.targets.iter().all(|target| target.base == Base::NONE) {
        values.join(written);
        values.tear(*piece, mixes_addresses);
    }
    values
}

/// Adds what the other tasks may have done since the current handler last ran.
pub fn start_handler(m: &mut Machine, entry: Entry) -> Reach {
    let (tasks, mut done) = (m.cx.tasks(), Interference::default());
    for (other, interference) in tasks.assumed.iter().enumerate() {
        let left = interference.on(Channel::Left, None).filter(|_| other != tasks.current && tasks.is_handler(other));
        for (part, values) in left.chain(interference.on(Channel::Shown(tasks.current), None)) {
            if tasks.is_user(tasks.current, part.base) {
                done.add(Channel::Left, part, values.clone());
            }
        }
    }
    done.on(Channel::Left, None).try_for_each(|(part, values)| part.admit(m, values))?;
    for (part, torn) in torn_below(m) {
        let own = m.cx.tasks().assumed[m.cx.tasks().current].0.get(&(Channel::Left, part)).cloned();
        own.map(|own| mixed(m, own, &torn)).iter().try_for_each(|values| part.admit(m, values))?;
    }
    reset_controls(m, entry)?;
    // It finds `BASEPRI` as the code below has it.
    if has_level(m) {
        controls::set_level(m, IntRange::new(0, u8::MAX.into()))?;
        let found = Location::start(m.cx.tasks().controls.level).read(m, BYTE)?.value.ok_or(Unreachable)?;
        Switch::FirstLevel.location(m).store(m, CELL, found.into())?;
    }
    busy_flags::start(m)?;
    publication::open_at(m, None)
}

/// Whether `BASEPRI` is surely as the running handler found it.
fn has_first_level(m: &mut Machine) -> Reach<bool> {
    let now = Location::start(m.cx.tasks().controls.level).read(m, BYTE)?.value.ok_or(Unreachable)?;
    let first = Switch::FirstLevel.location(m).read(m, CELL)?.value.ok_or(Unreachable)?;
    Ok(m.proves(Comparison::Eq, now.term, first.term))
}

/// Notes what the current handler leaves behind.
pub fn end_handler(m: &mut Machine, entry: Entry) -> Reach {
    if m.cx.findings.is_recording {
        for part in m.cx.tasks().record.written.keys().copied().collect::<Vec<_>>() {
            let Some(values) = part.held(m) else { continue };
            m.cx.tasks_mut().record.left.entry(part).and_modify(|all| all.join(&values)).or_insert(values);
        }
        check_blocks(m);
        // The return from a handler need not restore the mask, and on a Cortex-M it does not.
        if entry.is_masked && controls::mask(m).contains(0) {
            m.cx.tasks_mut().add_opener();
        }
        if has_level(m) && m.cx.tasks().record.sets_level && !has_first_level(m)? {
            m.cx.tasks_mut().add_lowerer();
        }
    }
    reset_controls(m, m.cx.tasks().list[m.cx.tasks().current].entries[0])
}

/// The other tasks would not see a block come or go.
fn check_blocks(m: &mut Machine) {
    let (tasks, is_block) = (m.cx.tasks(), |base| matches!(m.cx.bases[base].kind, BaseKind::Heap { .. }));
    let is_foreign = |base| tasks.usage.escaped.get(&base).is_some_and(|&owner| owner != tasks.current);
    let sizes = tasks.assumed.iter().flat_map(|interference| interference.on(Channel::Shown(tasks.current), None));
    let frees = sizes
        .filter(|(part, _)| is_block(part.base) && is_foreign(part.base) && *part == Part::size(part.base))
        .any(|(Part { base, .. }, size)| {
            !m.memory.exists(m.cx, base) || m.memory.block(m.cx, base).maybe_freed && !size.maybe_unwritten
        });
    let mut kept = tasks.record.left.values().flat_map(|values| &values.targets);
    if frees || kept.any(|target| is_block(target.base) && !is_foreign(target.base)) {
        let function = tasks.list[tasks.current].function;
        m.cx.findings.function = function;
        m.alarm(AlarmKind::Unsupported, m.cx.program[function].loc, Failure::Possible, |_| {
            "a handler that frees a shared block, or keeps one that it allocates, is not modelled".to_owned()
        });
    }
}

/// What the current task has done. The state must be the one in which the program starts, or a thread is born.
pub fn end_task(m: &mut Machine) -> Interference {
    let (task, torn) = (m.cx.tasks().current, torn_below(m));
    let mut record = std::mem::take(&mut m.cx.tasks_mut().record);
    let mut interference = std::mem::take(&mut record.ready);
    for (part, left) in &record.left {
        let left = left.since(&record.written[part], |base| m.cx.bases.is_transient(base));
        // The object may die while this handler does not run.
        if let Some(target) = left.targets.iter().find(|target| may_die(m, target.base)) {
            let mut dangling = Values::none(left.ty);
            dangling.add(Target { base: Base::DANGLING, ..*target });
            interference.add(Channel::Shown(task), *part, dangling.clone());
            interference.add(Channel::Left, *part, dangling);
        }
        if let Some(torn) = torn.get(part).filter(|_| !left.is_empty()) {
            interference.add(Channel::Left, *part, mixed(m, left.clone(), torn));
        }
        interference.add(Channel::Left, *part, left);
    }
    for (&(handler, part), &piece) in &record.torn {
        let is_seen = m.cx.tasks().is_handler(handler) && m.cx.tasks().is_user(handler, part.base);
        if let Some(written) = record.written.get(&part).filter(|written| is_seen && written.ty.bits() > piece) {
            interference.add(Channel::Torn(handler, piece), part, written.clone());
        }
    }
    for (&(other, part), shown) in &record.shown {
        let (tasks, is_to_handler) = (m.cx.tasks(), m.cx.tasks().is_handler(other));
        let is_first = is_to_handler && tasks.usage.starters.contains(&(other, task));
        let written = if is_to_handler { record.written.get(&part) } else { record.written_beside.get(&(other, part)) };
        let is_foreign = m.cx.bases.is_transient(part.base)
            && !tasks.usage.threads.inherited.contains(&(other, part.base))
            && (is_to_handler || tasks.usage.escaped.get(&part.base) != Some(&other));
        let is_changed = written.is_some() || !m.memory.is_initial(part.base) && task != MAIN;
        if let Some(initial) = (is_first && is_changed).then(|| part.held(m)).flatten() {
            interference.add(Channel::Initial(other), part, shown.since(&initial, |_| false));
        }
        let mut values = match written {
            _ if is_foreign => shown.clone(),
            Some(written) => shown.since(written, |base| m.cx.bases.is_transient(base)),
            None => continue,
        };
        if let Some(&piece) = record.torn.get(&(other, part)).filter(|&&piece| values.ty.bits() > piece) {
            values = shown.clone();
            values.tear(piece, !m.cx.checks(AlarmKind::DataRace));
        }
        interference.add(Channel::Shown(other), part, values);
    }
    check_private(m, &interference);
    ownership::check_escapes(m);
    interference
}

/// An object of which each thread has its own has one base in all, so no other thread may get its address.
fn check_private(m: &mut Machine, interference: &Interference) {
    let tasks = m.cx.tasks();
    let to_threads = interference
        .0
        .iter()
        .filter(|own| !matches!(own.0.0, Channel::Shown(other) | Channel::Initial(other) if tasks.is_handler(other)));
    let mut targets = to_threads.flat_map(|own| &own.1.targets).map(|target| target.base);
    if let Some(base) = targets.find(|base| tasks.has_threads() && tasks.usage.threads.private.contains(base)) {
        m.cx.findings.function = tasks.function(tasks.current);
        refuse_private(m, base, m.cx.program[m.cx.findings.function].loc);
    }
}

pub(crate) fn refuse_private(m: &mut Machine, base: Base, loc: Loc) {
    let name = m.cx.bases.name(m.cx.program, base);
    m.alarm(AlarmKind::Unsupported, loc, Failure::Possible, |_| {
        format!("another task may get the address of the thread-local {name}, which is not modelled")
    });
}

/// Whether an object may die while the entry function runs.
pub(crate) fn may_die(m: &Machine, base: Base) -> bool {
    let main = &m.cx.tasks().list[MAIN];
    match m.cx.bases[base].kind {
        BaseKind::Local { variable, scope, .. } => {
            scope > 2 || !main.runs_once || m.cx.program[variable].storage != Storage::Local(main.function)
        }
        _ => m.cx.bases.is_transient(base),
    }
}
