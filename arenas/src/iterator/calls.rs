//! Calls, each in its context.

use sextant_ir::{Body, Call, Callee, FuncId, Operand, Program, SiteId, Stmt, TypeId, VarId};

use super::{Branch, Iterator, Outcome, States, Turn};
use crate::context::{Context, Step};
use crate::machine::{Machine, library, lifetime};
use crate::regions::RegionId;
use crate::state::State;
use crate::state::cells::Cells;
use crate::state::heap::Chunk;
use crate::state::value::{Base, Fill, Value};

/// The first function that has returned the bytes after a header of an arena, and the states that it was entered with.
pub struct Handover {
    pub region: RegionId,
    pub function: FuncId,
    pub entries: Vec<State>,
}

/// Whether values of two types are passed in the same way.
fn agree(program: &Program, left: TypeId, right: TypeId) -> bool {
    left == right || program.scalar(left).is_some() && program.scalar(left) == program.scalar(right)
}

fn target(m: &mut Machine, call: &Call) -> Step<FuncId> {
    match &call.callee {
        Callee::Direct(function) => Ok(*function),
        Callee::Indirect(pointer) => match m.evaluate(pointer)? {
            Value::Address(Base::Function(function), offset) if offset.as_constant() == Some(0) => Ok(function),
            _ => m.cx.refuse("a call goes through a pointer that is not known"),
        },
    }
}

/// Gives the parameters their values.
fn bind(m: &mut Machine, call: &Call, function: FuncId, body: &Body) -> Step {
    let (program, promises) = (m.cx.program, &m.cx.program[function].promises);
    let fits = body.variadic.is_none()
        && !promises.is_irregular
        && call.variadic_from.is_none()
        && call.arguments.len() == body.parameters.len()
        && call
            .arguments
            .iter()
            .zip(&body.parameters)
            .all(|(argument, &own)| agree(program, argument.ty, program[own].ty))
        && agree(program, call.returns, program.signature(function).result);
    if !fits {
        return m.cx.refuse("a call is variadic, or does not match its function");
    }
    if !promises.restrict.is_empty() || !promises.nonnull.is_empty() || promises.returns_nonnull {
        m.cx.doubt(m.cx.loc);
    }
    let contents = call.arguments.iter().map(|argument| match &argument.value {
        Operand::Scalar(expr) => {
            let mut cells = Cells::new(Fill::Unwritten);
            cells.write(0, expr.ty, m.evaluate(expr)?);
            Ok(cells)
        }
        Operand::Aggregate(place) => m.get_place(place, program[place.ty].size),
    });
    for (&parameter, cells) in body.parameters.iter().zip(contents.collect::<Step<Vec<Cells>>>()?) {
        m.bind(parameter, cells)?;
    }
    Ok(())
}

fn call_library(m: &mut Machine, call: &Call, function: FuncId) -> Step {
    let (value, program) = (library::call(m, function, call)?, m.cx.program);
    match &call.result {
        None => Ok(()),
        Some(place) => match place.scalar {
            Some(ty) if agree(program, call.returns, program.signature(function).result) => {
                m.store(place, ty, value, true)
            }
            _ => m.fill_place(place, Fill::Unknown),
        },
    }
}

fn pass_result(m: &mut Machine, call: &Call, result: Option<VarId>) -> Step {
    let Some((place, result)) = call.result.as_ref().zip(result) else { return Ok(()) };
    let size = m.cx.program[place.ty].size;
    let contents = m.get_place(&m.cx.program.whole_variable(result, m.cx.loc), size)?;
    if contents.fill_of(&(0..size * 8)) == Fill::Unwritten {
        m.cx.doubt(m.cx.loc);
    }
    m.put_place(place, size, &contents, true)
}

/// The arena that a function returns a block of.
fn returned_block(cx: &Context, body: &Body, state: &State) -> Option<RegionId> {
    let Value::Address(base, offset) = &state.variables.get(&body.result?)?.at(0)?.value else { return None };
    let is_after_header = |chunk: &&Chunk| {
        let header = cx.header_size(chunk.region);
        cx.regions[chunk.region].base == *base
            && offset.beyond(&chunk.start).is_some_and(|gap| (header..2 * header).contains(&gap))
    };
    state.chunks.iter().filter(is_after_header).map(|chunk| chunk.region).find(|own| cx.lessons.sizes.contains_key(own))
}

impl<'p> Iterator<'p> {
    /// Forgets the locals that are written before they are read again. A fault there could only cause doubts.
    pub(super) fn drop_dead(&mut self, site: SiteId, states: &mut States) {
        let Some(&function) = self.functions.last() else { return };
        let dead = self.dead.entry(function).or_insert_with(|| self.cx.environment.dead_locals(function));
        for &variable in dead.get(&site).into_iter().flatten() {
            states.iter_mut().for_each(|state| lifetime::end(&self.cx, state, variable));
        }
    }

    pub(super) fn call(&mut self, statement: &'p Stmt, call: &'p Call, mut states: States) -> Outcome {
        let (program, mut all) = (self.cx.program, Vec::new());
        self.drop_dead(statement.site, &mut states);
        let entered = self.step((statement.site, true), states, Branch::Callee, |m| {
            let function = target(m, call)?;
            match &program[function].body {
                Some(body) => bind(m, call, function, body).map(|()| Some(function)),
                None => call_library(m, call, function).map(|()| None),
            }
        })?;
        for (function, states) in entered {
            let Some(function) = function else {
                all.extend(states);
                continue;
            };
            let result = program[function].body.as_ref().and_then(|body| body.result);
            self.way.push(Turn::Statement(statement.site));
            let returned = self.activate(function, states)?;
            self.way.pop();
            self.cx.loc = statement.loc;
            // The result may go to a register that lets a handler in.
            let may_open = call.result.as_ref().is_some_and(|place| place.as_variable().is_none());
            let mut returned = self.each((statement.site, may_open), returned, |m| pass_result(m, call, result))?;
            returned
                .iter_mut()
                .for_each(|state| result.into_iter().for_each(|own| lifetime::end(&self.cx, state, own)));
            all.extend(returned);
        }
        Ok(all)
    }

    /// Gives any values to the parameters of a function that no statement calls.
    pub fn bind_any(&mut self, function: FuncId, states: States) -> Outcome {
        let parameters = self.cx.program[function].body.iter().flat_map(|body| &body.parameters);
        self.each_alone(states, |m| parameters.clone().try_for_each(|&own| m.bind(own, Cells::new(Fill::Unknown))))
    }

    /// Runs a function whose parameters are bound. Of its variables only the result is left.
    pub fn activate(&mut self, function: FuncId, states: States) -> Outcome {
        let Some(body) = &self.cx.program[function].body else { return Ok(states) };
        if self.functions.contains(&function) {
            return Err(self.cx.refusal("a function is recursive"));
        }
        if self.pinned.contains(&function) {
            return Err(self
                .cx
                .refusal("a handler calls a function that it has preempted, which points to its own locals"));
        }
        let is_candidate = self.horizon.is_none()
            && self.cx.sharing.watched.is_none()
            && body.result.is_some()
            && !self.cx.lessons.sizes.is_empty();
        let entries = if is_candidate { states.clone() } else { Vec::new() };
        self.functions.push(function);
        let outer = std::mem::take(&mut self.jumps);
        let mut returned = self.block(&body.block, states)?;
        returned.append(&mut self.jumps.returns);
        self.leave(&body.parameters, &mut returned);
        if !std::mem::replace(&mut self.jumps, outer).gotos.is_empty() {
            return Err(self.cx.refusal("a jump goes back"));
        }
        self.functions.pop();
        let region = returned.iter().filter(|_| is_candidate).find_map(|state| returned_block(&self.cx, body, state));
        match (self.handovers.iter_mut().find(|own| own.function == function || Some(own.region) == region), region) {
            (Some(known), _) if known.function == function => known.entries.extend(entries),
            (None, Some(region)) => self.handovers.push(Handover { region, function, entries }),
            _ => {}
        }
        Ok(returned)
    }
}
