//! Pointers of unknown origin among tasks. One task may make such a pointer of an address that another has exposed.

use sextant_channels::Reach;

use crate::access::{lost, unknown_code};
use crate::allocation::heap;
use crate::objects::base::Base;
use crate::objects::location::Location;
use crate::preemption::touch::{Origin, Touch};
use crate::state::machine::Machine;

/// To be called as an object is exposed.
pub(crate) fn note_exposed(m: &mut Machine, base: Base) {
    if tracing::enabled!(target: "sextant::exposure", tracing::Level::DEBUG) && !m.memory.is_exposed(base) {
        let (program, bases) = (m.cx.program, &m.cx.bases);
        let (object, ty) = (bases.name(program, base), bases[base].ty.map(|ty| program.type_text(ty)));
        let line = m.cx.tasks.as_ref().map(|own| own.loc.line);
        tracing::debug!(target: "sextant::exposure", object, ty, by = program[m.cx.findings.function].name, line);
    }
    heap::pin(m, base);
    let is_static = !m.cx.bases.is_transient(base);
    let Some(tasks) = m.cx.tasks.as_mut().filter(|_| is_static && m.cx.findings.is_recording) else { return };
    if !tasks.usage.exposed.contains(&(base, tasks.current)) {
        let (task, followers) = (tasks.current, tasks.usage.followers.clone());
        tasks.usage_mut().exposed.insert((base, task));
        tasks.woken.extend(followers.into_iter().filter(|&other| other != task));
    }
}

/// The statics that the current task must take as exposed from its start. Another instance of it counts as another task.
fn exposed_by_others(m: &Machine) -> Vec<Base> {
    let tasks = m.cx.tasks();
    let is_repeated = tasks.thread(tasks.current).is_some() && tasks.usage.threads.is_repeated(tasks.current);
    tasks.usage.exposed.iter().filter(|own| own.1 != tasks.current || is_repeated).map(|own| own.0).collect()
}

/// To be called when a task starts. Only one that follows a pointer of unknown origin can tell.
pub(crate) fn receive(m: &mut Machine) {
    if m.cx.tasks().usage.followers.contains(&m.cx.tasks().current) {
        exposed_by_others(m).into_iter().for_each(|base| m.memory.exposed.set(base.0, ()));
    }
}

/// Notes that the current task follows a pointer of unknown origin.
pub(crate) fn note_follower(m: &mut Machine) {
    m.cx.has_strayed |= m.cx.tasks.is_some();
    let Some(tasks) = m.cx.tasks.as_mut().filter(|_| m.cx.findings.is_recording) else { return };
    if !tasks.usage.followers.contains(&tasks.current) {
        let task = tasks.current;
        tasks.usage_mut().followers.insert(task);
        if !exposed_by_others(m).is_empty() {
            m.cx.tasks_mut().wake(task);
        }
    }
}

/// A read through such a pointer may race on each exposed object, as a write does, until they are too many to follow.
pub(crate) fn read(m: &mut Machine, touch: Touch) -> Reach {
    let all = unknown_code::exposed(m);
    if lost::are_too_many(m, &all) {
        return Ok(());
    }
    for base in all.into_iter().filter(|&base| m.memory.exists(m.cx, base)).collect::<Vec<_>>() {
        let whole = Touch { place: None, bits: m.capacity(base), ..touch };
        whole.prepare_from(m, &mut Location::start(base), Origin::Opaque)?;
    }
    Ok(())
}
