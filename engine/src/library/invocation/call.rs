//! One call of a modelled function: its arguments, its result, and the checks that models share.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, Reach, Term, Unreachable};
use sextant_ir::{AlarmKind, BinaryOp, Call, Expr, FuncId, Loc, Operand, Scalar, Space};
use sextant_memory::access::unknown_code::keep_booleans;
use sextant_memory::pointers::strings;
use sextant_memory::{
    Access, Base, Failure, Figures, Fill, Location, Machine, Message, Pattern, Reader, Subject, Target, Value, any,
    sort, tense,
};

use super::outcome::Outcome;
use crate::library::names::argument_outside_ram;
use crate::library::runtime::Runtime;

/// Gives the function's result, if it has one.
type Run = fn(&mut Invocation) -> Reach<Option<Value>>;

#[derive(Clone, Copy)]
pub struct Model {
    /// A letter for each argument that the model reads: `p` for a pointer, `i` for an integer, `f` for a float and
    /// `.` for any scalar. Those of `check_parameters` stand for a check too.
    pub parameters: &'static str,
    pub run: Run,
    /// Whether it may give `errno` a value that is not zero.
    pub sets_errno: bool,
}

pub const fn model(parameters: &'static str, run: Run) -> Option<Model> {
    Some(Model { parameters, run, sets_errno: false })
}

pub struct Invocation<'a, 'p> {
    pub machine: &'a mut Machine<'a, 'p>,
    pub function: FuncId,
    /// That of the plain function, of which this may be a variant.
    pub name: &'p str,
    pub call: &'a Call,
    pub loc: Loc,
    pub runtime: &'a Runtime,
    pub outcome: Outcome,
    /// `None` for a struct or a union.
    pub values: Vec<Option<Value>>,
    /// The types of the values past the arguments, which were taken from a `va_list`.
    pub unpacked: Vec<Option<Scalar>>,
    /// The members of a result that is a struct.
    pub members: Vec<(&'static str, Term)>,
    /// The arguments that are taken to point outside RAM.
    pub spaces: Vec<(usize, Space)>,
}

impl<'a, 'p> Invocation<'a, 'p> {
    pub fn new(
        machine: &'a mut Machine<'a, 'p>,
        (function, name): (FuncId, &'p str),
        call: &'a Call,
        loc: Loc,
        runtime: &'a Runtime,
    ) -> Self {
        let program = machine.cx.program;
        let is_described = runtime.contracts.contains_key(&function);
        let spaces = Vec::from_iter(argument_outside_ram(program, &program[function].name).filter(|_| !is_described));
        Invocation {
            spaces,
            machine,
            function,
            name,
            call,
            loc,
            runtime,
            outcome: Outcome::default(),
            values: Vec::new(),
            unpacked: Vec::new(),
            members: Vec::new(),
        }
    }

    /// Assigns the result, or any value if the model gives none that the caller's type can take.
    pub fn finish(&mut self, result: Option<Value>) -> Reach {
        let Some(place) = &self.call.result else { return Ok(()) };
        let base = self.machine.cx.bases.of_variable(place.as_variable().expect("a result goes to a whole variable"));
        let Some(ty) = place.scalar else {
            let size = IntFacts::exact(self.machine.cx.program[place.ty].size.into());
            Location::start(base).fill(self.machine, Pattern::Blank(Fill::UNKNOWN), &size)?;
            keep_booleans(self.machine, base)?;
            for (name, term) in self.members.clone() {
                if let Some((at, ty)) = self.member(place.ty, name) {
                    Location::at(base, at * 8).write(self.machine, ty, term.into())?;
                }
            }
            return Ok(());
        };
        let fits = |value: &Value| match (self.machine.facts(value.term), ty) {
            (Facts::Float(_), _) | (_, Scalar::Float(_)) => self.machine.sort_of(value.term) == sort(ty),
            (_, Scalar::Pointer { .. }) if value.targets.is_some() => true,
            (facts, _) => value.targets.is_none() && any(ty).includes(&facts),
        };
        let value = result.filter(fits).unwrap_or_else(|| self.machine.unknown(ty));
        Location::start(base).write(self.machine, ty, value)
    }

    /// Adds an outcome in which the call has done nothing more so far, and returns `result`.
    pub fn also_returns(&mut self, result: Value) {
        let before = self.machine.memory.clone();
        let is_reached = self.finish(Some(result)).is_ok();
        let after = std::mem::replace(self.machine.memory, before);
        self.outcome.returns.extend(is_reached.then_some(after));
    }

    pub fn expr(&self, index: usize) -> Option<&'a Expr> {
        match &self.call.arguments.get(index)?.value {
            Operand::Scalar(expr) => Some(expr),
            Operand::Aggregate(_) => None,
        }
    }

    pub fn scalar_type(&self, index: usize) -> Option<Scalar> {
        match index.checked_sub(self.call.arguments.len()) {
            Some(rank) => self.unpacked.get(rank).copied().flatten(),
            None => self.expr(index).map(|expr| expr.ty),
        }
    }

    pub fn subject(&self, index: usize) -> Subject<'a> {
        match (self.spaces.iter().find(|own| own.0 == index), self.expr(index)) {
            (None, Some(pointer)) => Subject::Pointer(pointer),
            (own, pointer) => Subject::PointerInto(own.map_or(Space::Data, |own| own.1), pointer),
        }
    }

    pub fn value(&self, index: usize) -> Value {
        self.values[index].clone().expect("the model's parameters say that it is a scalar")
    }

    pub fn number(&mut self, index: usize) -> Term {
        let (value, ty) = (self.value(index), self.scalar_type(index).expect("it has a value"));
        value.as_number(self.machine, ty)
    }

    /// An argument as a `size_t`.
    pub fn size(&mut self, index: usize) -> Term {
        let number = self.number(index);
        self.machine.wrap(number, self.machine.cx.program.target.size())
    }

    pub fn range(&self, term: Term) -> IntRange {
        self.machine.sharp(term).range()
    }

    pub fn lengths(&self, term: Term) -> IntFacts {
        *self.machine.sharp(term).ints()
    }

    pub fn some_int(&mut self, lo: i128, hi: i128) -> Option<Value> {
        Some(self.machine.some_int(IntRange::new(lo, hi)).into())
    }

    pub fn int_max(&self) -> i128 {
        self.machine.cx.program.target.int().max()
    }

    pub fn null(&mut self) -> Value {
        self.machine.int(0).into()
    }

    pub fn plus_one(&mut self, term: Term) -> Term {
        self.machine.math_with(BinaryOp::Add, term, 1)
    }

    /// Checks an access of `length` bytes through an argument.
    pub fn access(&mut self, index: usize, length: Term, access: Access) -> Reach<Location> {
        self.value(index).access(self.machine, length, access, self.subject(index), self.loc)
    }

    /// Checks that `length` bytes at an argument are there and written.
    pub fn input(&mut self, index: usize, length: Term) -> Reach<Location> {
        let location = self.access(index, length, Access::Read)?;
        strings::check_written(self.machine, &location, self.range(length), self.subject(index), self.loc);
        Ok(location)
    }

    /// Checks that an argument is a string, and gives its length.
    pub fn string(&mut self, index: usize, limit: Option<Term>) -> Reach<Term> {
        strings::length(self.machine, &self.value(index), limit, self.subject(index), self.loc)
    }

    /// The bytes at an argument, if it is exact and so are they.
    pub fn known_bytes(&mut self, index: usize, length: u64, stops_at_zero: bool) -> Option<Vec<u8>> {
        let mut all = self.alternatives(index, length, stops_at_zero)?;
        all.pop().filter(|_| all.is_empty())
    }

    /// The same for each object that a checked argument may point to.
    pub fn alternatives(&mut self, index: usize, length: u64, stops_at_zero: bool) -> Option<Vec<Vec<u8>>> {
        let mut targets = self.machine.spread(&self.value(index));
        targets.retain(|target| {
            target.base != Base::DANGLING && (target.base != Base::NONE || target.offsets.range != IntRange::ZERO)
        });
        let bytes = |target: Target| {
            let offset = u64::try_from(target.offsets.range.as_exact()?).ok()?;
            let is_object = self.machine.cx.bases[target.base].is_object()
                && self.machine.memory.exists(self.machine.cx, target.base);
            is_object.then(|| Reader::of(self.machine, target.base).known_bytes(offset, length, stops_at_zero))?
        };
        targets.into_iter().map(bytes).collect()
    }

    /// The name of the variant that the program calls.
    pub fn called_name(&self) -> &'p str {
        let name = self.machine.cx.program[self.function].name.as_str();
        name.strip_prefix("__builtin_").unwrap_or(name)
    }

    /// Raises an alarm for a broken precondition.
    pub fn violation(&mut self, failure: Failure, fault: impl FnOnce() -> String) -> Reach {
        let name = self.called_name();
        self.machine.alarm(AlarmKind::InvalidCall, self.loc, failure, |_| format!("`{name}` {}", fault()));
        if failure == Failure::Certain { Err(Unreachable) } else { Ok(()) }
    }

    /// The same for one on the value of an argument, which the message quotes.
    pub fn bad_argument(&mut self, failure: Failure, value: Term, what: impl Fn() -> String) -> Reach {
        let (name, figures) = (self.called_name(), Figures::Value(self.machine.facts(value)));
        self.machine.alarm(AlarmKind::InvalidCall, self.loc, failure, |_| {
            Message::new(failure, figures, |failure| {
                format!("`{name}` {} {}", tense(failure, "may get", "gets"), what())
            })
        });
        if failure == Failure::Certain { Err(Unreachable) } else { Ok(()) }
    }

    /// Keeps the runs in which an integer argument is in a range, with an alarm for the others.
    pub fn require_within(&mut self, term: Term, range: IntRange) -> Reach {
        if let Some(failure) = self.machine.status(term, &Facts::within(range)) {
            self.bad_argument(failure, term, || format!("an argument outside {range}"))?;
        }
        self.machine.guard(term, &Facts::within(range))
    }

    /// Checks that `first.1` bytes at one pointer and `second.1` at another share none.
    pub fn require_apart(&mut self, first: (&Value, Term), second: (&Value, Term)) -> Reach {
        let (ours, theirs) = (self.machine.spread(first.0), self.machine.spread(second.0));
        let is_shared =
            |base: Base| self.machine.cx.bases[base].is_object() && theirs.iter().any(|target| target.base == base);
        if !ours.iter().any(|target| is_shared(target.base))
            || self.range(first.1).hi <= 0
            || self.range(second.1).hi <= 0
        {
            return Ok(());
        }
        let is_sure = ours.len() == 1 && theirs.len() == 1 && !self.machine.cx.bases[ours[0].base].is_weak;
        let mut gap = |(start, length): (&Value, Term), other: &Value| {
            let end = self.machine.math(BinaryOp::Add, start.term, length);
            let gap = self.machine.math(BinaryOp::Sub, other.term, end);
            self.machine.status(gap, &Facts::within(IntRange::NON_NEGATIVE))
        };
        let (Some(before), Some(after)) = (gap(first, second.0), gap(second, first.0)) else { return Ok(()) };
        let is_empty = self.range(first.1).lo == 0 || self.range(second.1).lo == 0;
        let failure =
            Failure::certain_if(is_sure && !is_empty && (before, after) == (Failure::Certain, Failure::Certain));
        self.violation(failure, || format!("{} between objects that overlap", tense(failure, "may copy", "copies")))
    }

    pub fn assume(&mut self, assumption: &str) {
        self.machine.cx.findings.assume(|| assumption.to_owned());
    }
}
