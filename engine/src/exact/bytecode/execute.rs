//! Carrying out instructions. `None` is a failure, after which the state must be put back.

use sextant_channels::IntFacts;
use sextant_ir::{AlarmKind, BinaryOp, FuncId, Scalar, TypeId};
use sextant_memory::access::devices;
use sextant_memory::cells::pattern::Pattern;
use sextant_memory::context::Context;
use sextant_memory::exact;
use sextant_memory::exact::{Exact, OFFSET_LIMIT, difference, scaled};
use sextant_memory::objects::base::{Base, BaseKind};
use sextant_memory::objects::location::Location;
use sextant_memory::objects::word::Word;
use sextant_memory::pointers::restrict;
use sextant_memory::state::Memory;
use sextant_memory::state::machine::Machine;

use super::code::{ABSTRACT, Call, Code, Home, Index, Instruction, Operand, Path, UNWRITTEN};
use super::{Host, Runner, arithmetic};

/// The runner's own calls nest no deeper, whatever the iterator may do.
pub const MAX_DEPTH: u32 = 256;

/// What a copy or a fill counts as, in statements, beside one for each few bytes.
pub const TRANSFER_STEPS: u64 = 24;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Finished,
    /// At the head of the outermost loop.
    Paused,
    Failed,
}

pub struct Run<'a, 'h, 'p> {
    runner: &'a Runner,
    pub memory: &'a mut Memory,
    pub cx: &'a mut Context<'p>,
    host: &'a mut Host<'h>,
    /// Whether some objects are not the runner's to touch: those that are shared, watched or in a graph.
    is_guarded: bool,
    /// Where the last store has gone.
    pub last_store: (Base, u64),
    /// The frames of all calls in progress.
    pub registers: Vec<Word>,
    stack: Vec<FuncId>,
    pub is_recording: bool,
    limit: u64,
    pub iterations: u64,
    pub steps: u64,
    pub has_recursed: bool,
}

#[inline]
pub fn exact(word: Word) -> Option<Word> {
    (word.base != UNWRITTEN.base).then_some(word)
}

impl<'a, 'h, 'p> Run<'a, 'h, 'p> {
    pub fn new(
        runner: &'a Runner,
        memory: &'a mut Memory,
        cx: &'a mut Context<'p>,
        host: &'a mut Host<'h>,
        is_recording: bool,
        limit: u64,
    ) -> Self {
        let (registers, stack, iterations, steps, has_recursed) = Default::default();
        let (is_guarded, last_store) =
            (cx.tasks.is_some() || memory.has_graph() || !cx.restricts.is_idle(), (Base::NONE, 0));
        Run {
            runner,
            memory,
            cx,
            host,
            is_guarded,
            last_store,
            registers,
            stack,
            is_recording,
            limit,
            iterations,
            steps,
            has_recursed,
        }
    }

    /// Runs a statement of the iterator's current activation, whose variables are in the state before and after.
    pub fn outermost(&mut self, code: &Code) -> End {
        self.registers.extend_from_slice(&code.frame);
        for &(variable, ty, register) in &code.outer {
            let content = self.memory.exact_content(self.cx, self.cx.bases.of_variable(variable), ty);
            self.registers[register as usize] =
                content.filter(|word| !self.cx.is_tracked(word.base)).unwrap_or(ABSTRACT);
        }
        let end = self.execute(code, 0);
        let stored = end.and_then(|_| {
            code.outer.iter().try_for_each(|&(variable, ty, register)| {
                let (base, word) = (self.cx.bases.of_variable(variable), self.registers[register as usize]);
                let is_known = word == ABSTRACT || self.memory.exact_content(self.cx, base, ty) == Some(word);
                if is_known { Some(()) } else { self.store(base, 0, ty, word) }
            })
        });
        stored.and(end).unwrap_or(End::Failed)
    }

    pub fn execute(&mut self, code: &Code, frame: usize) -> Option<End> {
        let (strict, is_big_endian, mut next) = (self.cx.strictness, self.cx.program.target.is_big_endian, 0);
        macro_rules! register {
            ($index:expr) => {
                self.registers[frame + $index as usize]
            };
        }
        loop {
            let (findings, is_recording) = (&mut self.cx.findings, self.is_recording);
            let limits = (strict, self.host.fuel.saturating_sub(self.steps));
            let visit = |site| findings.count_visit(site, is_recording);
            let (stop, steps) = arithmetic::run(&code.instructions, next, &mut self.registers[frame..], limits, visit);
            (next, self.steps) = (stop + 1, self.steps + steps);
            match code.instructions[next - 1] {
                Instruction::Unary { to, op, ty, operand } => {
                    register!(to) = register!(operand).unary(op, ty, strict)?
                }
                Instruction::Binary { to, op, ty, left, right } => {
                    let (left, right) = (register!(left), register!(right));
                    register!(to) = match left.binary(op, right, ty, strict) {
                        Some(word) => word,
                        None => self.despite_alarm(code, next - 1, op, [left, right], ty)?,
                    };
                }
                Instruction::Integer { to, operation, left, right, ends } => {
                    let (op, ty) = operation.parts();
                    register!(to) = self.despite_alarm(code, next - 1, op, [register!(left), register!(right)], ty)?;
                    if let Some(site) = ends {
                        self.steps += 1;
                        self.cx.findings.count_visit(site, self.is_recording);
                    }
                }
                Instruction::Compare { to, op, ty, left, right } => {
                    let holds = Exact::of(self.memory, self.cx).compare(
                        op,
                        exact(register!(left))?,
                        exact(register!(right))?,
                        ty,
                    );
                    register!(to) = Word::number(holds?.into());
                }
                Instruction::Cast { to, from, ty, operand } => {
                    register!(to) = exact(register!(operand))?.cast(from, ty, strict)?;
                }
                Instruction::Difference { to, ty, left, right, stride } => {
                    let (left, right) = (exact(register!(left))?, exact(register!(right))?);
                    register!(to) = difference(self.cx, left, right, stride.into(), ty)?;
                }
                Instruction::Start { to, variable } => {
                    register!(to) = Word::address(self.cx.bases.of_variable(variable), 0);
                }
                Instruction::Address { to, path } => register!(to) = self.address(&code.paths[path as usize], frame)?,
                Instruction::Locate { to, path } => {
                    let (root, at) = self.walk(&code.paths[path as usize], frame, false)?;
                    register!(to) = Word::address(root.base, u64::try_from(at / 8).ok()?);
                }
                Instruction::Apart { own, partner, least, most } => {
                    let (own, partner) = (register!(own), register!(partner));
                    let is_near =
                        (i64::from(least)..=i64::from(most)).contains(&(own.bits.wrapping_sub(partner.bits) as i64));
                    (partner != ABSTRACT && !(own.base == partner.base && is_near)).then_some(())?;
                }
                Instruction::Load { to, path, ty } => {
                    let (base, at) = self.place(&code.paths[path as usize], frame, ty.bits().into())?;
                    let word = self.memory.block(self.cx, base).word(at, ty, is_big_endian)?;
                    register!(to) = (!self.is_guarded || !self.cx.is_tracked(word.base)).then_some(word)?;
                }
                Instruction::Store { path, from, ty, initializes } => {
                    let (base, at) = self.target(&code.paths[path as usize], frame, ty.bits().into(), initializes)?;
                    self.store(base, at, ty, exact(register!(from))?)?;
                    self.last_store = (base, at);
                }
                Instruction::Copy { to, from, size, initializes } => {
                    let from = self.place(&code.paths[from as usize], frame, u64::from(size) * 8)?;
                    let to = self.target(&code.paths[to as usize], frame, u64::from(size) * 8, initializes)?;
                    let is_astride = to.0 == from.0 && (1..u64::from(size) * 8).contains(&to.1.abs_diff(from.1));
                    (!is_astride).then_some(())?;
                    self.copy(to, from, size.into())?;
                    self.last_store = to;
                }
                Instruction::Blank { path, fill, size } => {
                    let (base, at) = self.target(&code.paths[path as usize], frame, u64::from(size) * 8, true)?;
                    self.steps += TRANSFER_STEPS;
                    let (to, size) = (Location::at(base, at), IntFacts::exact(size.into()));
                    to.fill(&mut Machine::new(self.memory, self.cx), Pattern::Blank(fill), &size).ok()?;
                    self.observe_globals();
                }
                Instruction::Kill(variable) => self.kill(self.cx.bases.of_variable(variable))?,
                Instruction::Observe { sight, value } => {
                    exact(register!(value))
                        .into_iter()
                        .for_each(|word| self.observe(code.sights[sight as usize], word));
                }
                Instruction::Test { op, ty, left, right, site, jumps_if, to } => {
                    let holds = Exact::of(self.memory, self.cx).compare(
                        op,
                        exact(register!(left))?,
                        exact(register!(right))?,
                        ty,
                    );
                    next = if holds? == jumps_if { to as usize } else { next };
                    self.steps += 1;
                    self.cx.findings.count_visit(site, self.is_recording);
                }
                Instruction::Switch { value, table } => {
                    let switch = &code.switches[table as usize];
                    let value = Some(register!(value)).filter(|word| word.is_number())?.int(switch.ty);
                    let case = switch.cases.get(switch.cases.partition_point(|case| case.1 < value));
                    next = case.filter(|case| case.0 <= value).map_or(switch.default, |case| case.2) as usize;
                }
                Instruction::Call(index) => self.call(code, &code.calls[index as usize], frame)?,
                Instruction::Repeat => {
                    (self.iterations, self.steps, next) = (self.iterations + 1, self.steps + 1, 0);
                    if self.iterations >= self.limit || self.steps > self.host.fuel / 2 {
                        return Some(End::Paused);
                    }
                }
                Instruction::Finish => return Some(End::Finished),
                // A move of no value, or a jump with no fuel left. Every cycle has a jump.
                Instruction::Move { .. } | Instruction::Jump(_) | Instruction::Fail => return None,
                Instruction::Unset(_) | Instruction::Visit(_) => unreachable!("they need only the registers"),
            }
        }
    }

    /// The wrapped result of a signed operation, if every alarm that it raises has been raised already.
    #[inline(never)]
    pub fn despite_alarm(
        &mut self,
        code: &Code,
        at: usize,
        op: BinaryOp,
        words: [Word; 2],
        ty: Scalar,
    ) -> Option<Word> {
        let loc = code.operators[code.operators.binary_search_by_key(&(at as u32), |entry| entry.0).ok()?].1;
        let int = ty.as_int().filter(|int| int.signed && words.iter().all(|word| word.is_number()))?;
        let [left, right] = words.map(|word| word.int(ty));
        let whole = match op {
            BinaryOp::Add => left + right,
            BinaryOp::Sub => left - right,
            BinaryOp::Mul => left * right,
            BinaryOp::Shl if words[1].bits < u64::from(int.bits) => left << right,
            _ => return None,
        };
        let is_known =
            |kind| !self.is_recording || !self.cx.checks(kind) || self.cx.findings.alarms.contains_key(&(loc, kind));
        let is_allowed = (int.wrap(whole) == whole || is_known(AlarmKind::SignedOverflow))
            && (op != BinaryOp::Shl
                || left >= 0
                || self.cx.settings.accepts_negative_shifts
                || is_known(AlarmKind::InvalidShift));
        self.cx.findings.failures += u64::from(is_allowed);
        is_allowed.then(|| Word::from_bits(whole as u64, ty))
    }

    /// The pointer that a path starts from, and the bit that it leads to. Only an address may be that of an element just past an array.
    #[inline(always)]
    pub fn walk(&self, path: &Path, frame: usize, is_address: bool) -> Option<(Word, i64)> {
        let pointer = exact(self.registers[frame + path.pointer as usize])?;
        let is_aligned = self.cx.bases[pointer.base].align >= path.align && pointer.bits & (path.align - 1) == 0;
        if pointer.bits >= OFFSET_LIMIT as u64 || !is_address && !is_aligned {
            return None;
        }
        let mut at = pointer.bits as i64 * 8 + path.bits;
        for index in &path.indexes {
            let word = self.registers[frame + index.register as usize];
            let value = (word.is_number() && (index.is_signed || word.bits as i64 >= 0)).then_some(word.bits as i64)?;
            at += scaled(value, index.stride, index.length, is_address)?;
        }
        Some((pointer, at))
    }

    #[inline]
    fn address(&self, path: &Path, frame: usize) -> Option<Word> {
        let ((root, at), exact) = (self.walk(path, frame, true)?, Exact::of(self.memory, self.cx));
        let Some((count, size)) = path.member else { return exact.address(root, at / 8) };
        let shift = |index: &Index| self.registers[frame + index.register as usize].bits as i64 * index.stride;
        exact.member_address(root, at / 8, path.indexes.iter().rev().take(count).map(shift).sum(), size)
    }

    #[inline(always)]
    pub fn place(&self, path: &Path, frame: usize, width: u64) -> Option<(Base, u64)> {
        let (root, at) = self.walk(path, frame, false)?;
        Exact::of(self.memory, self.cx)
            .access_from(root, at, width)
            .filter(|_| !self.is_guarded || self.is_own(root.base))
    }

    /// Whether no other task can see an object, no handler depends on it to start, and no `restrict` is watched on it.
    #[inline(never)]
    pub fn is_own(&self, base: Base) -> bool {
        !self.cx.is_shared(base)
            && !self.cx.restricts.watches(base)
            && self.cx.tasks.as_ref().is_none_or(|tasks| !tasks.is_mask(base))
    }

    #[inline(always)]
    pub fn target(&self, path: &Path, frame: usize, width: u64, initializes: bool) -> Option<(Base, u64)> {
        let may_write =
            |&(base, at): &(Base, u64)| Exact::of(self.memory, self.cx).may_write(base, at, width, initializes);
        self.place(path, frame, width).filter(may_write)
    }

    #[inline(always)]
    pub fn store(&mut self, base: Base, at: u64, ty: Scalar, word: Word) -> Option<()> {
        let is_stored = exact::store(self.memory, self.cx, base, at, ty, word);
        if is_stored { Some(()) } else { self.store_over_cells(base, at, ty, word) }
    }

    #[cold]
    pub fn store_over_cells(&mut self, base: Base, at: u64, ty: Scalar, word: Word) -> Option<()> {
        self.steps += TRANSFER_STEPS;
        let mut machine = Machine::new(self.memory, self.cx);
        let value = machine.word(word, ty);
        Location::at(base, at).write(&mut machine, ty, value).ok()
    }

    #[inline(never)]
    pub fn copy(&mut self, (to, at): (Base, u64), from: (Base, u64), size: u64) -> Option<()> {
        self.steps += TRANSFER_STEPS + size / 2;
        (!devices::is_unstable(self.memory, self.cx, from.0)).then_some(())?;
        let (to, from) = (Location::at(to, at), Location::at(from.0, from.1));
        let mut machine = Machine::new(self.memory, self.cx);
        let mut has_links = || from.addresses(&mut machine, size * 8).iter().any(|&base| machine.cx.is_tracked(base));
        (!self.is_guarded || !has_links()).then_some(())?;
        to.copy_from(&mut machine, &from, &IntFacts::exact(size.into())).ok()?;
        self.observe_globals();
        Some(())
    }

    #[inline(never)]
    pub fn kill(&mut self, base: Base) -> Option<()> {
        self.is_own(base).then_some(())?;
        self.memory.kill(self.cx, base);
        self.registers.iter_mut().filter(|word| word.base == base).for_each(|word| word.base = Base::DANGLING);
        Some(())
    }

    #[inline(never)]
    pub fn call(&mut self, caller: &Code, call: &Call, frame: usize) -> Option<()> {
        let (program, function) = (self.cx.program, self.callee(call, frame)?);
        let (signature, code) = (program.signature(function), self.runner.function(self.cx, function));
        let depth = self.host.depth + self.stack.len() as u32 + 1;
        let is_recursive = (self.host.is_active)(function) || self.stack.contains(&function);
        let is_alike = |given: TypeId, expected: TypeId| {
            given == expected || program.scalar(expected).is_some_and(|ty| Some(ty) == program.scalar(given))
        };
        let is_matched = call.arguments.len() == code.parameters.len()
            && call.arguments.iter().zip(&signature.parameters).all(|(given, &expected)| is_alike(given.1, expected))
            && is_alike(call.returns, signature.result)
            && self.keeps_promises(call, function, frame);
        let is_affordable = self.steps <= self.host.fuel && self.stack.len() < MAX_DEPTH as usize;
        if !is_matched || !is_affordable || is_recursive && (code.needs_bases || depth >= self.host.max_depth) {
            return None;
        }
        self.has_recursed |= is_recursive;
        if code.needs_bases {
            self.cx.bases.place(function, 0, depth);
        }
        let own = self.registers.len();
        self.registers.extend_from_slice(&code.frame);
        for (&(argument, ty), &home) in call.arguments.iter().zip(&code.parameters) {
            match (argument, home) {
                (Operand::Scalar(from, _), Home::Register(to)) => {
                    self.registers[own + to as usize] = exact(self.registers[frame + from as usize])?;
                }
                (Operand::Scalar(from, ty), Home::Memory(to)) => {
                    self.store(self.cx.bases.of_variable(to), 0, ty, exact(self.registers[frame + from as usize])?)?;
                }
                (Operand::Aggregate(path), Home::Memory(to)) => {
                    let from = self.place(&caller.paths[path as usize], frame, program[ty].size * 8)?;
                    self.copy((self.cx.bases.of_variable(to), 0), from, program[ty].size)?;
                }
                (Operand::Aggregate(_), Home::Register(_)) => return None,
            }
        }
        if self.cx.findings.trace.details.is_some() {
            self.observe_call(call, function, frame);
        }
        let start = self.host.costs.enter(self.steps);
        self.stack.push(function);
        self.execute(code, own)?;
        self.stack.pop();
        self.host.costs.leave(function, is_recursive, start, self.steps);
        self.host.entered[function.index()] |= self.is_recording;
        for home in &code.parameters {
            if let Home::Memory(parameter) = *home {
                self.kill(self.cx.bases.of_variable(parameter))?;
            }
        }
        match (call.result, code.result) {
            (None, _) => {}
            (Some((Operand::Scalar(to, _), _)), Some(Home::Register(from))) => {
                self.registers[frame + to as usize] = exact(self.registers[own + from as usize])?;
            }
            (Some((Operand::Aggregate(path), ty)), Some(Home::Memory(from))) => {
                let to = self.target(&caller.paths[path as usize], frame, program[ty].size * 8, true)?;
                self.copy(to, (self.cx.bases.of_variable(from), 0), program[ty].size)?;
                self.observe_record((call.site, self.cx.bases[to.0].variable()), to, ty);
            }
            _ => return None,
        }
        if let Some(Home::Memory(result)) = code.result {
            self.kill(self.cx.bases.of_variable(result))?;
        }
        self.registers.truncate(own);
        Some(())
    }

    /// Whether the arguments surely are as `nonnull` and `restrict` say.
    fn keeps_promises(&self, call: &Call, function: FuncId, frame: usize) -> bool {
        let promises = &self.cx.program[function].promises;
        let pointer = |index: usize| match call.arguments.get(index) {
            Some(&(Operand::Scalar(from, Scalar::Pointer { .. }), _)) => Some(self.registers[frame + from as usize]),
            _ => None,
        };
        let pointees = |index| pointer(index).and_then(exact).map(|word| word.base).into_iter().collect();
        let is_apart =
            |&index: &usize| !self.is_recording || restrict::shared(self.cx, function, index, &pointees).is_empty();
        promises.nonnull.iter().all(|&index| pointer(index) != Some(Word::ZERO))
            && promises.restrict.iter().all(is_apart)
    }

    pub fn callee(&self, call: &Call, frame: usize) -> Option<FuncId> {
        let function = match call.callee {
            Ok(function) => function,
            Err(register) => {
                let pointer = exact(self.registers[frame + register as usize]).filter(|word| word.bits == 0)?;
                let BaseKind::Function(function) = self.cx.bases[pointer.base].kind else { return None };
                function
            }
        };
        self.cx.program[function].body.as_ref().map(|_| function).filter(|&own| !(self.host.is_special)(own))
    }
}
