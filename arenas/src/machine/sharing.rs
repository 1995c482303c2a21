//! Accesses to what the followed handlers use too.
//!
//! A statement is one step only if no handler that can start in it uses the same bytes. So each access that is exposed to
//! one leaves a *probe*: the state, with a ghost that points to those bytes. Handlers are then run on it, and *watched*.

use std::collections::BTreeMap;

use sextant_ir::{Loc, Scalar, SiteId, VarId};

use super::places::{Access, Span, Target};
use super::{Machine, focus};
use crate::context::Step;
use crate::interrupts::{MAIN, Task, Tasks};
use crate::numbers::Form;
use crate::state::State;
use crate::state::cells::Cells;
use crate::state::suspension::WATCHED_SPAN;
use crate::state::value::{Base, Fill, Value};

/// The bit of the ghost at which the length starts.
const LENGTH: u64 = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Exposed {
    pub site: SiteId,
    pub loc: Loc,
    pub variable: VarId,
    pub is_write: bool,
}

/// What the machine and the iterator tell each other about handlers.
#[derive(Default)]
pub struct Sharing {
    /// The handlers in progress, the innermost last.
    pub running: Vec<Task>,
    /// Those of the statement at hand, and the handlers that may start in it.
    pub probes: BTreeMap<Exposed, (Tasks, Vec<State>)>,
    /// The handlers that may run after a racing read of the statement at hand.
    pub due: Tasks,
    pub watched: Option<Exposed>,
    /// The accesses whose bytes a handler may use. An attempt that finds one is void.
    pub conflicts: Vec<Exposed>,
    /// Whether a handler may read bytes that are not known.
    pub has_unseen_reads: bool,
}

impl Sharing {
    pub fn task(&self) -> Task {
        self.running.last().copied().unwrap_or(MAIN)
    }

    pub fn note_unseen_read(&mut self) {
        self.has_unseen_reads |= !self.running.is_empty();
    }
}

/// To be called for each access, with all the bytes that its instructions touch. A racing read may go outside instead.
pub fn touch(m: &mut Machine, target: Target, around: Option<[i128; 2]>, access: Access, loc: Loc) -> Step<Target> {
    let Target::Object(span @ Span { base: Base::Variable(variable), .. }) = &target else { return Ok(target) };
    let Some(users) = m.cx.interrupts.users.get(variable) else { return Ok(target) };
    let bytes = match around {
        Some([before, length]) => [&span.offset + -before, length.into()],
        None => [span.offset.clone(), span.length.clone()],
    };
    let exposed = Exposed { site: m.cx.site, loc, variable: *variable, is_write: access != Access::Read };
    if let Some(watched) = m.cx.sharing.watched.filter(|own| own.variable == *variable)
        && (watched.is_write || exposed.is_write)
        && !m.cx.sharing.conflicts.contains(&watched)
        && may_meet_watched(m, span.base, &bytes)
    {
        m.cx.sharing.conflicts.push(watched);
    }
    let exposure = m.cx.interrupts.exposures.get(&(m.cx.sharing.task(), m.cx.site));
    // With no record of the statement, every handler is taken to preempt it.
    let handlers = m.cx.able_to_start(exposure.map_or(&m.cx.care.handlers, |own| &own.handlers))?;
    if handlers.is_disjoint(users) {
        return Ok(target);
    }
    if m.cx.care.racing_reads.contains(&exposed) {
        // It is the one moment of its statement at which the order matters.
        let is_exact = m.cx.care.reads_exactly && exposure.is_some_and(|own| own.is_whole) && !m.has_raced;
        if !is_exact {
            m.cx.doubt(loc);
            return Ok(Target::Outside);
        }
        m.has_raced = true;
        m.cx.sharing.due.extend(handlers);
    } else if m.cx.sharing.watched.is_none() && m.is_first_run() {
        // A watched handler does what it does after the last opening, where its own accesses have been probed.
        let probe = with_ghost(m, span.base, bytes);
        m.cx.sharing.probes.entry(exposed).or_insert((handlers, Vec::new())).1.push(probe);
    }
    Ok(target)
}

fn with_ghost(m: &Machine, base: Base, [offset, length]: [Form; 2]) -> State {
    let (target, mut state, mut ghost) = (&m.cx.program.target, m.state.clone(), Cells::new(Fill::Unknown));
    ghost.write(0, target.pointer(), Value::Address(base, offset));
    ghost.write(LENGTH, Scalar::Int(target.size()), Value::Number(length));
    state.variables.insert(WATCHED_SPAN, ghost);
    state
}

fn may_meet_watched(m: &Machine, base: Base, [offset, length]: &[Form; 2]) -> bool {
    let (target, ghost) = (&m.cx.program.target, &m.state.variables[&WATCHED_SPAN]);
    let (Value::Address(_, start), Value::Number(size)) =
        (ghost.read(0, target.pointer()), ghost.read(LENGTH, Scalar::Int(target.size())))
    else {
        return true;
    };
    focus::may_meet(m, base, [offset, length], [&start, &size])
}
