//! An interpreter of the IR on concrete values, which makes the checks that the analysis makes, at the same places.

pub mod access;
mod arguments;
pub mod calls;
mod devices;
pub mod expressions;
mod interrupts;
pub mod layout;
mod leaks;
pub mod memory;
pub mod operators;
mod start;
mod statements;
mod unseen;

use hashbrown::HashMap;
use sextant_ir::{AlarmKind, FuncId, LabelId, Loc, Program, VarId};

use crate::library::Library;
use crate::search::goals::{Goals, Moment};
use crate::search::supply::{Habit, Supply};
use crate::{Channel, Environment, Error, Input, Journal, Number, Range};
use interrupts::Controller;
use layout::Layout;
use memory::{Kind, Memory, Origin, STACK_BYTES, Value};

/// Why control does not go on to the next statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leave {
    Break,
    Continue,
    Return,
    Goto(LabelId),
    /// The program ends, or fails, or an assumption drops the run.
    Ended,
    OutOfSteps,
    /// With what could not be done exactly.
    Abandoned(&'static str),
}

pub type Run<T = ()> = Result<T, Leave>;

/// An error at the place of an alarm.
#[derive(Clone, Copy)]
pub struct Hit {
    pub target: usize,
    pub moment: Moment,
    /// How many inputs the journal has by then.
    pub inputs: usize,
    pub ticks: u64,
}

#[derive(Clone, Copy, Default)]
struct Frame {
    /// Where its variables start in the memory, and in [`State::origins`].
    bytes: usize,
    origins: usize,
    function: FuncId,
}

/// What a run has beside its memory.
#[derive(Default)]
pub struct State {
    pub steps: u64,
    limit: u64,
    /// The statement in progress.
    pub loc: Loc,
    /// In the order of their first failures.
    pub hits: Vec<Hit>,
    pub journal: Option<Journal>,
    frame: Frame,
    /// The places of the calls in progress.
    calls: Vec<Loc>,
    /// Where the next frame starts.
    top: usize,
    /// For each local of each frame, its object, or 0 as long as it needs none.
    origins: Vec<Origin>,
    /// The objects that die with their frames, apart from variables.
    pub transient: Vec<Origin>,
    pub blocks: Vec<Origin>,
    ticks: u64,
    /// The bytes of devices that hold their values.
    registers: HashMap<u64, u8>,
    controller: Controller,
    /// How often each function with no body has been called.
    unseen_calls: HashMap<FuncId, u64>,
    pub library: crate::library::State,
}

pub struct Machine<'p> {
    pub program: &'p Program,
    pub environment: &'p Environment,
    pub memory: Memory,
    pub state: State,
    pub goals: Goals,
    pub supply: Supply,
    pub library: Library,
    layout: Layout,
    /// The statics as they are at the start.
    image: Memory,
    /// Where the stack has been used up to.
    deepest: usize,
    processor: interrupts::Processor,
    /// Neither is followed unless there is an alarm of its kind.
    follows_leaks: bool,
    follows_members: bool,
}

impl<'p> Machine<'p> {
    pub fn new(program: &'p Program, environment: &'p Environment, goals: Goals, supply: Supply) -> Run<Machine<'p>> {
        let mut memory = Memory::new(program.target.is_big_endian, program.target.pointer_bits);
        let layout = Layout::new(program, environment, &mut memory)?;
        let mut m = Machine {
            program,
            environment,
            memory,
            state: State { limit: u64::MAX, ..State::default() },
            follows_leaks: goals.has_kind(AlarmKind::MemoryLeak),
            follows_members: goals.has_kind(AlarmKind::MemberOverrun),
            goals,
            supply,
            library: Library::new(program),
            layout,
            image: Memory::default(),
            deepest: 0,
            processor: interrupts::Processor::of(program),
        };
        start::initialize(&mut m);
        (m.image, m.deepest) = (m.memory.clone(), m.memory.end());
        Ok(m)
    }

    /// One run of at most `limit` steps, on the inputs that the supply has been given.
    pub fn run(&mut self, limit: u64, journal: Option<Journal>) -> Leave {
        let top = self.image.end();
        self.memory.resize(top + STACK_BYTES);
        self.memory.restore(&self.image);
        // Only the search for leaks clears it, and while it is set no write has to look at what it replaces.
        self.memory.has_lost_address = true;
        self.memory.forget(top..self.deepest);
        let steps = 20 + (top / 256 + self.image.objects.len() / 32) as u64;
        (self.state, self.deepest) =
            (State { steps, limit: steps.saturating_add(limit), top, journal, ..State::default() }, top);
        let end = start::run(self).err().unwrap_or(Leave::Ended);
        self.state.journal.iter_mut().for_each(|journal| journal.ticks = self.state.ticks);
        end
    }

    #[inline]
    pub fn spend(&mut self, steps: u64) -> Run {
        self.state.steps += steps;
        if self.state.steps > self.state.limit { Err(Leave::OutOfSteps) } else { Ok(()) }
    }

    #[inline]
    pub fn now(&self) -> Moment {
        Moment { steps: self.state.steps, draws: self.supply.tape.len() }
    }

    /// Takes an input. Those of one `part` at one place are a stream, which the search changes apart from others.
    pub fn draw(&mut self, (loc, part): (Loc, u32), range: Range, habit: Option<Habit>) -> Run<Number> {
        if range.is_empty() {
            return Err(Leave::Abandoned("an input has no value"));
        }
        self.spend(2)?;
        Ok(self.supply.draw((loc, part), range, habit))
    }

    pub fn note(&mut self, loc: Loc, channel: Channel, value: Number, name: impl FnOnce(&Program) -> String) {
        if let Some(journal) = &mut self.state.journal {
            journal.inputs.push(Input { name: name(self.program), loc, channel, value });
        }
    }

    /// Takes an input and notes it.
    pub fn input(
        &mut self,
        stream: (Loc, u32),
        range: Range,
        channel: Channel,
        name: impl FnOnce(&Program) -> String,
    ) -> Run<Value> {
        let value = self.draw(stream, range, None)?;
        self.note(stream.0, channel, value, name);
        Ok(value.into())
    }

    /// An error after which the run goes on, unless its check is off.
    #[cold]
    pub fn flag(&mut self, kind: AlarmKind, loc: Loc, message: impl FnOnce(&Machine) -> String) -> Run {
        if self.environment.checks(kind) { self.record(kind, loc, message) } else { Ok(()) }
    }

    /// An error that ends the run.
    #[cold]
    pub fn fail(&mut self, kind: AlarmKind, loc: Loc, message: impl FnOnce(&Machine) -> String) -> Leave {
        self.record(kind, loc, message).err().unwrap_or(Leave::Ended)
    }

    fn record(&mut self, kind: AlarmKind, loc: Loc, message: impl FnOnce(&Machine) -> String) -> Run {
        let Some(target) = self.goals.target(loc, kind) else {
            let file = self.program[loc.file].display();
            tracing::trace!(target: "sextant::witness", "{file}:{}:{}: no alarm for: {}", loc.line, loc.column, message(self));
            return Err(Leave::Abandoned("it meets an error that has no alarm there"));
        };
        if self.state.hits.iter().all(|hit| hit.target != target) {
            let inputs = self.state.journal.as_ref().map_or(0, |journal| journal.inputs.len());
            self.state.hits.push(Hit { target, moment: self.now(), inputs, ticks: self.state.ticks });
            let error = self.state.journal.is_some().then(|| Error { kind, loc, message: message(self) });
            self.state.journal.iter_mut().for_each(|journal| journal.errors.extend(error.clone()));
        }
        Ok(())
    }

    /// Tells the search how far a check is from failing: below what it allows, and above.
    #[inline]
    pub fn approach(&mut self, kind: AlarmKind, loc: Loc, margins: impl FnOnce() -> [f64; 2]) {
        if self.goals.may_watch(loc) {
            self.goals.approach(loc, kind, margins(), self.now());
        }
    }

    /// Where a variable of fixed size starts in the memory.
    #[inline]
    fn start_of(&self, variable: VarId) -> usize {
        let slot = &self.layout.slots[variable.index()];
        if slot.is_local { self.state.frame.bytes + slot.offset } else { slot.offset }
    }

    fn origin_of(&mut self, variable: VarId) -> Run<Origin> {
        let slot = self.layout.slots[variable.index()];
        if !slot.is_local {
            return Ok(slot.index);
        }
        let index = self.state.frame.origins + slot.index as usize;
        if self.state.origins[index] == 0 {
            if slot.is_dynamic {
                return Err(Leave::Abandoned("it uses an array that has no size"));
            }
            let (start, align) = (self.start_of(variable), layout::alignment(self.program, variable));
            self.state.origins[index] = self.memory.add(Kind::Variable(variable), start, slot.size, align);
        }
        Ok(self.state.origins[index])
    }

    /// Ends the life of a local. Its bytes are unwritten from then on, and so when its next life starts.
    #[inline]
    fn end_life(&mut self, variable: VarId) {
        let slot = self.layout.slots[variable.index()];
        self.state.steps += slot.size / 256;
        match std::mem::take(&mut self.state.origins[self.state.frame.origins + slot.index as usize]) {
            0 => self.memory.forget(self.start_of(variable)..self.start_of(variable) + slot.size as usize),
            origin => self.memory.kill(origin),
        }
    }

    /// Gives a local that has no fixed size its bytes.
    fn create(&mut self, variable: VarId, size: u64) -> Run<Origin> {
        self.end_life(variable);
        let origin = self.allocate(Kind::Variable(variable), size, self.program[variable].align)?;
        self.state.origins[self.state.frame.origins + self.layout.slots[variable.index()].index as usize] = origin;
        Ok(origin)
    }

    pub fn allocate(&mut self, kind: Kind, size: u64, align: u64) -> Run<Origin> {
        let origin = self.memory.allocate(kind, size, align)?;
        self.spend(size / 64)?;
        Ok(origin)
    }

    /// As a message names it.
    pub fn describe(&self, origin: Origin) -> String {
        match self.memory.object(origin).kind {
            Kind::Variable(variable) => format!("`{}`", self.program[variable].name),
            Kind::Function(function) => format!("the function `{}`", self.program[function].name),
            Kind::Block(Some(loc)) => {
                format!("the block allocated at {}:{}", self.program[loc.file].display(), loc.line)
            }
            _ => "its object".into(),
        }
    }
}
