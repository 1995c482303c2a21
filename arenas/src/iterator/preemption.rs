//! Handlers: any number of calls of them follows each statement that lets them in, and each racing read.
//!
//! Every other step is shown to [commute](crate::machine::sharing) with them. So wherever a handler may start, the states
//! already have all that it can do, and nothing is lost by not running it there.

use sextant_ir::{FuncId, SiteId, Storage, VarId};

use super::{Iterator, Outcome, States, Turn};
use crate::interrupts::{Task, Tasks};
use crate::machine::lifetime;
use crate::state::suspension::{self, MAX_LEVEL};
use crate::state::value::Base;

impl Iterator<'_> {
    /// To be called once a statement or a test has been carried out in all its cases. It gives the handlers that are to
    /// be run on them, with those that it lets in if it `may_open`.
    pub(super) fn end_step(&mut self, may_open: bool) -> Outcome<Tasks> {
        let (site, loc, sharing) = (self.cx.site, self.cx.loc, &mut self.cx.sharing);
        let (probes, mut due) = (std::mem::take(&mut sharing.probes), std::mem::take(&mut sharing.due));
        if self.horizon.is_some() {
            return Ok(Tasks::new());
        }
        for (access, (handlers, states)) in probes {
            if !self.cx.sharing.conflicts.contains(&access) {
                self.cx.sharing.watched = Some(access);
                let states = self.each_alone(states, |_| Ok(()))?;
                self.preempt(Turn::Probe(access), &handlers, states)?;
                self.cx.sharing.watched = None;
            }
        }
        (self.cx.site, self.cx.loc) = (site, loc);
        if may_open {
            due.extend(self.let_in(Some(site))?);
        }
        Ok(due)
    }

    fn let_in(&self, site: Option<SiteId>) -> Outcome<Tasks> {
        let all = self.cx.interrupts.openings.get(&(self.cx.sharing.task(), site));
        all.map_or(Ok(Tasks::new()), |own| self.cx.able_to_start(own))
    }

    /// Runs the handlers that the start of the current task lets in.
    pub fn start_task(&mut self, states: States) -> Outcome {
        self.preempt(Turn::Start, &self.let_in(None)?, states)
    }

    /// The states after any number of calls of some handlers, as far as they are new to this point.
    pub(super) fn preempt(&mut self, point: Turn, handlers: &Tasks, mut states: States) -> Outcome {
        if handlers.is_empty() || states.is_empty() {
            return Ok(states);
        }
        let (site, loc, batch) = (self.cx.site, self.cx.loc, self.batch);
        self.way.push(point);
        let ages = self.tables.entry(self.way.clone()).or_default().ages();
        while !states.is_empty() {
            let grown = self.absorb(self.way.clone(), states)?;
            states = Vec::new();
            for &handler in handlers.iter().filter(|_| !grown.is_empty()) {
                states.extend(self.interrupt(handler, grown.clone())?);
            }
            self.cx.loc = loc;
        }
        let all = self.tables[&self.way].grown_since(&ages);
        self.way.pop();
        (self.cx.site, self.batch) = (site, batch.max(all.len()));
        Ok(all)
    }

    /// One call of a handler.
    fn interrupt(&mut self, handler: Task, mut states: States) -> Outcome {
        let (program, regions, function) =
            (self.cx.program, self.cx.regions, self.cx.interrupts.handlers[&handler].function);
        let (level, Some(body)) = (self.cx.sharing.running.len() + 1, &program[function].body) else {
            return Err(self.cx.refusal("a handler has no body"));
        };
        if level > MAX_LEVEL {
            return Err(self.cx.refusal("too many handlers may preempt each other"));
        }
        let owner = |id: VarId| if let Storage::Local(owner) = program[id].storage { Some(owner) } else { None };
        let is_private = |id: VarId| !program[id].is_address_taken && regions.of(Base::Variable(id)).is_empty();
        states.iter_mut().for_each(|state| state.suspend(level, |id| owner(id).is_some() && is_private(id)));
        let shown = states.iter().flat_map(|state| state.variables.keys()).filter(|&&id| !suspension::is_hidden(id));
        let pinned: Vec<FuncId> = shown.filter_map(|&id| owner(id)).collect();
        let outer = (std::mem::take(&mut self.functions), std::mem::replace(&mut self.pinned, pinned));
        self.cx.sharing.running.push(handler);
        self.way.push(Turn::Handler(handler));
        let states = self.bind_any(function, states)?;
        let states = self.start_task(states)?;
        let mut states = self.activate(function, states)?;
        self.way.pop();
        self.cx.sharing.running.pop();
        (self.functions, self.pinned) = outer;
        for state in &mut states {
            body.result.into_iter().for_each(|own| lifetime::end(&self.cx, state, own));
            state.resume(level);
        }
        Ok(states)
    }
}
