//! From statements to instructions. What the runner cannot do becomes [`Instruction::Fail`] where it stands.

use hashbrown::{HashMap, HashSet};
use sextant_ir::{
    AlarmKind, Block, Callee, Cond, Expr, ExprKind, FuncId, LabelId, Loop, Place, Root, Scalar, Step, Stmt, StmtKind,
    Storage, Unsequenced, VarId,
};
use sextant_memory::context::Context;
use sextant_memory::evaluation::sequencing::overlapping;
use sextant_memory::findings::trace::PlaceId;
use sextant_memory::objects::block::Fill;
use sextant_memory::objects::word::Word;

use super::arithmetic::Operation;
use super::code::{Address, Call, Code, Home, Index, Instruction, Operand, Path, Register, Sight, Switch, UNWRITTEN};

/// Where a jump goes, and how many scopes are open there. `None` is outside what is compiled.
pub type Landing = Option<(Address, usize)>;

pub struct Compiler<'a, 'p> {
    cx: &'a Context<'p>,
    code: Code,
    registers: HashMap<VarId, Register>,
    constants: HashMap<(u64, u32), Register>,
    /// The variables that are declared inside.
    inner: HashSet<VarId>,
    /// The temporaries, of which the current statement has taken the first few.
    temporaries: Vec<Register>,
    taken: usize,
    labels: Vec<Address>,
    source_labels: HashMap<LabelId, Address>,
    scopes: Vec<&'a Block>,
    breaks: Landing,
    continues: Landing,
    returns: Landing,
}

/// A call, or the iterations of a loop.
pub fn statement(cx: &Context, statement: &Stmt) -> Code {
    let mut compiler = Compiler::new(cx);
    match &statement.kind {
        StmtKind::Loop(repeat) => compiler.repeat(repeat, true),
        // The iterator has counted this visit.
        StmtKind::Call(call) => compiler.call(statement.site, call),
        _ => compiler.emit(Instruction::Fail),
    }
    let outer = compiler.registers.iter().filter(|(variable, _)| !compiler.inner.contains(*variable));
    let typed = |(&variable, &register)| Some((variable, compiler.register_type(variable)?, register));
    compiler.code.outer = outer.filter_map(typed).collect();
    compiler.code.outer.sort_unstable_by_key(|entry| entry.2);
    compiler.finish()
}

pub fn function(cx: &Context, function: FuncId) -> Code {
    let mut compiler = Compiler::new(cx);
    match cx.program[function].body.as_ref().filter(|body| body.variadic.is_none()) {
        Some(body) => {
            compiler.code.parameters = body.parameters.iter().map(|&parameter| compiler.home(parameter)).collect();
            compiler.code.result = body.result.map(|result| compiler.home(result));
            let end = compiler.label();
            compiler.returns = Some((end, 0));
            compiler.block(&body.block);
            compiler.place_label(end);
        }
        None => compiler.emit(Instruction::Fail),
    }
    compiler.finish()
}

impl<'a, 'p> Compiler<'a, 'p> {
    pub fn new(cx: &'a Context<'p>) -> Self {
        let (code, registers, constants, inner, temporaries, taken, labels, source_labels, scopes) = Default::default();
        let [breaks, continues, returns] = [None; 3];
        Compiler {
            cx,
            code,
            registers,
            constants,
            inner,
            temporaries,
            taken,
            labels,
            source_labels,
            scopes,
            breaks,
            continues,
            returns,
        }
    }

    /// A label that was never placed is outside, and a jump to it fails.
    pub fn finish(mut self) -> Code {
        self.emit(Instruction::Finish);
        self.emit(Instruction::Fail);
        let last = self.code.instructions.len() as Address - 1;
        let resolve = |label: &mut Address| *label = self.labels[*label as usize].min(last);
        for instruction in &mut self.code.instructions {
            if let Instruction::Jump(to) | Instruction::Test { to, .. } = instruction {
                resolve(to);
            }
        }
        for switch in &mut self.code.switches {
            switch.cases.iter_mut().map(|case| &mut case.2).chain([&mut switch.default]).for_each(resolve);
        }
        self.code
    }

    pub fn emit(&mut self, instruction: Instruction) {
        self.code.instructions.push(instruction);
    }

    pub fn observe(&mut self, sight: Sight, value: Register) {
        if self.cx.findings.trace.details.is_some() {
            self.emit(Instruction::Observe { sight: self.code.sights.len() as u32, value });
            self.code.sights.push(sight);
        }
    }

    pub fn observe_store(&mut self, site: sextant_ir::SiteId, place: &Place, value: Register, ty: Scalar) {
        let variable = place.as_variable().filter(|&variable| self.register_type(variable).is_some());
        self.observe(Sight::Store(site, variable, ty), value);
    }

    pub fn label(&mut self) -> Address {
        self.labels.push(Address::MAX);
        self.labels.len() as Address - 1
    }

    pub fn place_label(&mut self, label: Address) {
        self.labels[label as usize] = self.code.instructions.len() as Address;
    }

    pub fn source_label(&mut self, label: LabelId) -> Address {
        let fresh = self.label();
        *self.source_labels.entry(label).or_insert(fresh)
    }

    pub fn register(&mut self, initial: Word) -> Register {
        self.code.frame.push(initial);
        self.code.frame.len() as Register - 1
    }

    pub fn constant(&mut self, word: Word) -> Register {
        if let Some(&known) = self.constants.get(&(word.bits, word.base.0)) {
            return known;
        }
        let register = self.register(word);
        self.constants.insert((word.bits, word.base.0), register);
        register
    }

    pub fn temporary(&mut self) -> Register {
        if self.taken == self.temporaries.len() {
            let register = self.register(UNWRITTEN);
            self.temporaries.push(register);
        }
        self.taken += 1;
        self.temporaries[self.taken - 1]
    }

    pub fn fail(&mut self) -> Register {
        self.emit(Instruction::Fail);
        self.temporary()
    }

    pub fn register_type(&self, variable: VarId) -> Option<Scalar> {
        let declared = &self.cx.program[variable];
        let is_private = matches!(declared.storage, Storage::Local(_)) && !declared.is_address_taken;
        self.cx.program.scalar(declared.ty).filter(|ty| is_private && !declared.is_volatile && ty.bits() <= 64)
    }

    pub fn home(&mut self, variable: VarId) -> Home {
        if self.register_type(variable).is_none() {
            self.code.needs_bases |= matches!(self.cx.program[variable].storage, Storage::Local(_));
            return Home::Memory(variable);
        }
        let known = self.registers.get(&variable).copied();
        let register = known.unwrap_or_else(|| self.register(UNWRITTEN));
        self.registers.insert(variable, register);
        Home::Register(register)
    }

    /// The register that a place is, if it is one.
    pub fn whole_register(&mut self, place: &Place, ty: Scalar) -> Option<Register> {
        let variable = place.as_variable().filter(|&variable| self.register_type(variable) == Some(ty))?;
        match self.home(variable) {
            Home::Register(register) if !place.is_volatile && place.space == sextant_ir::Space::Data => Some(register),
            _ => None,
        }
    }

    pub fn path(&mut self, place: &Place) -> u32 {
        let (pointer, align) = match &place.root {
            Root::Deref { pointer, align } => (self.expression(pointer, None), *align),
            Root::Variable(variable) => match (self.home(*variable), &self.cx.program[*variable].storage) {
                (Home::Register(_), _) => (self.fail(), 1),
                (_, Storage::Local(_)) => {
                    let to = self.temporary();
                    self.emit(Instruction::Start { to, variable: *variable });
                    (to, 1)
                }
                _ => (self.constant(Word::address(self.cx.bases.of_variable(*variable), 0)), 1),
            },
        };
        let member = place.array_member().map(|(steps, size)| (place.steps.len() - steps, size));
        let mut path = Path { pointer, align, bits: 0, indexes: Default::default(), member };
        for step in &place.steps {
            match step {
                Step::Field { bit_offset, .. } => path.bits += *bit_offset as i64,
                Step::Index { index, stride, length } => path.indexes.push(self.index(index, *stride, *length)),
            }
        }
        self.add_path(path)
    }

    pub fn index(&mut self, index: &Expr, stride: i64, length: Option<u64>) -> Index {
        let is_signed = index.ty.as_int().is_some_and(|int| int.signed);
        Index { register: self.expression(unwidened(index), None), is_signed, stride, length }
    }

    pub fn add_path(&mut self, path: Path) -> u32 {
        self.code.paths.push(path);
        self.code.paths.len() as u32 - 1
    }

    /// A path that may be read.
    pub fn access(&mut self, place: &Place) -> u32 {
        if place.is_volatile || place.space != sextant_ir::Space::Data {
            self.emit(Instruction::Fail);
        }
        self.path(place)
    }

    /// Gives the register with the value, which is `wanted` if an instruction computes it.
    pub fn expression(&mut self, expr: &Expr, wanted: Option<Register>) -> Register {
        let ty = expr.ty;
        match &expr.kind {
            _ if ty.bits() > 64 => return self.fail(),
            ExprKind::Int(value) => return self.constant(Word::number(*value as u64)),
            ExprKind::Function(id) => return self.constant(Word::address(self.cx.bases.of_function(*id), 0)),
            ExprKind::Float { low, .. } => {
                let word = if let Scalar::Float(kind) = ty { Word::from_float(*low, kind) } else { None };
                return match word.filter(|_| !low.is_nan()) {
                    Some(word) => self.constant(word),
                    None => self.fail(),
                };
            }
            ExprKind::Load(place) => {
                if let Some(register) = self.whole_register(place, ty) {
                    self.observe(Sight::Load(PlaceId::of(place), ty), register);
                    return register;
                }
            }
            _ => {}
        }
        let to = wanted.unwrap_or_else(|| self.temporary());
        let mut operand = |operand: &Expr| self.expression(operand, None);
        let instruction = match &expr.kind {
            ExprKind::Unary(op, a) => Instruction::Unary { to, op: *op, ty, operand: operand(a) },
            ExprKind::Binary(op, a, b) => {
                let (left, right) = (operand(unwidened(a)), operand(unwidened(b)));
                match Operation::of(*op, ty) {
                    Some(operation) => Instruction::Integer { to, operation, left, right, ends: None },
                    None => Instruction::Binary { to, op: *op, ty, left, right },
                }
            }
            ExprKind::Compare(op, a, b) => {
                Instruction::Compare { to, op: *op, ty: a.ty, left: operand(a), right: operand(b) }
            }
            ExprKind::Cast { operand: a, .. } => Instruction::Cast { to, from: a.ty, ty, operand: operand(a) },
            ExprKind::Difference { left, right, stride } => match u32::try_from(*stride) {
                Ok(stride) => Instruction::Difference { to, ty, left: operand(left), right: operand(right), stride },
                Err(_) => Instruction::Fail,
            },
            ExprKind::Offset { pointer, index, stride } => {
                let (pointer, indexes) = (operand(pointer), [self.index(index, *stride, None)].into());
                Instruction::Address {
                    to,
                    path: self.add_path(Path { pointer, align: 1, bits: 0, indexes, member: None }),
                }
            }
            ExprKind::Load(place) => Instruction::Load { to, path: self.access(place), ty },
            ExprKind::Address(place) => Instruction::Address { to, path: self.path(place) },
            ExprKind::Int(_) | ExprKind::Float { .. } | ExprKind::Function(_) => unreachable!("a constant"),
        };
        if matches!(instruction, Instruction::Binary { .. } | Instruction::Integer { .. }) {
            self.code.operators.push((self.code.instructions.len() as Address, expr.loc));
        }
        self.emit(instruction);
        if let ExprKind::Load(place) = &expr.kind {
            self.observe(Sight::Load(PlaceId::of(place), ty), to);
        }
        to
    }

    pub fn assign(&mut self, place: &Place, from: Register, ty: Scalar, initializes: bool) {
        let is_constant = place.as_variable().is_some_and(|variable| self.cx.program[variable].is_read_only);
        let instruction = match self.whole_register(place, ty) {
            Some(_) if is_constant && !initializes => Instruction::Fail,
            Some(to) => Instruction::Move { to, from },
            None => Instruction::Store { path: self.path(place), from, ty, initializes },
        };
        self.emit(instruction);
    }

    /// Jumps to `target` if the outcome is `jumps_if`, and otherwise goes on.
    pub fn condition(&mut self, cond: &'a Cond, jumps_if: bool, target: Address) {
        match cond {
            Cond::Constant(outcome) if *outcome == jumps_if => self.emit(Instruction::Jump(target)),
            Cond::Constant(_) => {}
            Cond::Test { op, left, right, site, .. } => {
                self.taken = 0;
                let (ty, left, right) = (left.ty, self.expression(left, None), self.expression(right, None));
                self.emit(Instruction::Test { op: *op, ty, left, right, site: *site, jumps_if, to: target });
            }
            Cond::Not(inner) => self.condition(inner, !jumps_if, target),
            Cond::And(first, second) | Cond::Or(first, second) => {
                let (decisive, past) = (matches!(cond, Cond::Or(..)), self.label());
                self.condition(first, decisive, if decisive == jumps_if { target } else { past });
                self.condition(second, jumps_if, target);
                self.place_label(past);
            }
            Cond::After(block, inner) => {
                let (stays, open) = (self.label(), self.scopes.len());
                self.open(block);
                self.condition(inner, !jumps_if, stays);
                self.jump(Some((target, open)));
                self.place_label(stays);
                self.close();
            }
        }
    }

    pub fn open(&mut self, block: &'a Block) {
        self.inner.extend(&block.variables);
        self.scopes.push(block);
        block.statements.iter().for_each(|statement| self.statement(statement));
    }

    pub fn close(&mut self) {
        self.leave_scopes(self.scopes.len() - 1);
        self.scopes.pop();
    }

    pub fn block(&mut self, block: &'a Block) {
        self.open(block);
        self.close();
    }

    pub fn leave_scopes(&mut self, kept: usize) {
        let variables: Vec<VarId> = self.scopes[kept..].iter().rev().flat_map(|s| s.variables.clone()).collect();
        // A function's registers go with its frame.
        let is_final = kept == 0 && self.returns.is_some();
        for variable in variables {
            match self.home(variable) {
                Home::Register(_) if is_final => {}
                Home::Register(register) => self.emit(Instruction::Unset(register)),
                Home::Memory(variable) => self.emit(Instruction::Kill(variable)),
            }
        }
    }

    pub fn jump(&mut self, landing: Landing) {
        let Some((label, kept)) = landing else { return self.emit(Instruction::Fail) };
        self.leave_scopes(kept);
        self.emit(Instruction::Jump(label));
    }

    pub fn repeat(&mut self, repeat: &'a Loop, is_outermost: bool) {
        let ([head, latch, end], open) = ([(); 3].map(|()| self.label()), self.scopes.len());
        let outer = (self.breaks.replace((end, open)), self.continues.replace((latch, open)));
        self.place_label(head);
        self.condition(&repeat.before, false, end);
        self.block(&repeat.body);
        self.place_label(latch);
        self.block(&repeat.latch);
        self.condition(&repeat.after, false, end);
        self.emit(if is_outermost { Instruction::Repeat } else { Instruction::Jump(head) });
        self.place_label(end);
        (self.breaks, self.continues) = outer;
    }

    pub fn call(&mut self, site: sextant_ir::SiteId, call: &sextant_ir::Call) {
        let callee = match &call.callee {
            Callee::Direct(function) => Ok(*function),
            Callee::Indirect(pointer) => Err(self.expression(pointer, None)),
        };
        let mut operand = |value: &sextant_ir::Operand| match value {
            sextant_ir::Operand::Scalar(expr) => Operand::Scalar(self.expression(expr, None), expr.ty),
            sextant_ir::Operand::Aggregate(place) => Operand::Aggregate(self.access(place)),
        };
        let arguments = call.arguments.iter().map(|argument| (operand(&argument.value), argument.ty)).collect();
        let result = call.result.as_ref().map(|place| match place.scalar {
            Some(ty) => (Operand::Scalar(self.temporary(), ty), call.returns),
            None => (Operand::Aggregate(self.access(place)), call.returns),
        });
        if call.variadic_from.is_some() {
            self.emit(Instruction::Fail);
        }
        self.emit(Instruction::Call(self.code.calls.len() as u32));
        self.code.calls.push(Call { site, callee, arguments, result, returns: call.returns });
        if let (Some(place), Some((Operand::Scalar(from, ty), _))) = (&call.result, result) {
            self.assign(place, from, ty, true);
            self.observe_store(site, place, from, ty);
        }
    }

    fn unsequenced(&mut self, access: &Unsequenced) {
        let (ty, path) = (self.cx.program.target.pointer(), self.path(&access.place));
        let Some(own) = self.whole_register(&access.own.address, ty) else { return self.emit(Instruction::Fail) };
        self.emit(Instruction::Locate { to: own, path });
        for note in &access.partners {
            let distances = overlapping(&access.own.bits, &note.bits);
            let instruction =
                match (self.whole_register(&note.address, ty), distances.lo.try_into(), distances.hi.try_into()) {
                    (Some(partner), Ok(least), Ok(most)) => Instruction::Apart { own, partner, least, most },
                    _ => Instruction::Fail,
                };
            self.emit(instruction);
        }
    }

    pub fn switch(&mut self, statement: &Stmt, switch: &'a sextant_ir::Switch) {
        let (value, end) = (self.expression(&switch.value, None), self.label());
        let cases = switch.cases.iter().map(|case| (case.low, case.high, self.source_label(case.label))).collect();
        let default = switch.default.map_or(end, |label| self.source_label(label));
        // The move fails if the value is not written, which is an alarm of this statement.
        let to = self.temporary();
        self.emit(Instruction::Move { to, from: value });
        self.emit(Instruction::Visit(statement.site));
        self.emit(Instruction::Switch { value, table: self.code.switches.len() as u32 });
        self.code.switches.push(Switch { ty: switch.value.ty, cases, default });
        let outer = self.breaks.replace((end, self.scopes.len()));
        self.block(&switch.body);
        self.place_label(end);
        self.breaks = outer;
    }

    /// A statement that can raise an alarm is visited once it has not, as only the visits that pass may be counted.
    pub fn statement(&mut self, statement: &'a Stmt) {
        self.taken = 0;
        match &statement.kind {
            StmtKind::Assign { place, value, initializes } => {
                let is_writable = place.as_variable().is_some_and(|v| *initializes || !self.cx.program[v].is_read_only);
                let wanted = self.whole_register(place, value.ty).filter(|_| is_writable);
                let (start, from) = (self.code.instructions.len(), self.expression(value, wanted));
                let is_idle =
                    self.code.instructions[start..].iter().all(|own| matches!(own, Instruction::Observe { .. }));
                if wanted != Some(from) || is_idle {
                    self.assign(place, from, value.ty, *initializes);
                }
                self.observe_store(statement.site, place, from, value.ty);
                if let Some(Instruction::Integer { ends, .. }) = self.code.instructions[start..].last_mut() {
                    return *ends = Some(statement.site);
                }
            }
            StmtKind::Evaluate(expr) => {
                let (from, to) = (self.expression(expr, None), self.temporary());
                self.emit(Instruction::Move { to, from });
            }
            StmtKind::Copy { to, from, size, initializes } if *size < 1 << 20 => {
                let (sight, from, to) = (Sight::Record(statement.site, to.ty), self.access(from), self.access(to));
                self.emit(Instruction::Copy { to, from, size: *size as u32, initializes: *initializes });
                let nothing = self.constant(Word::ZERO);
                self.observe(sight, nothing);
            }
            StmtKind::Zero(place) | StmtKind::Forget(place) if place.scalar.is_none() => {
                let fill = if matches!(statement.kind, StmtKind::Zero(_)) { Fill::Zero } else { Fill::Unwritten };
                let (program, path) = (self.cx.program, self.access(place));
                let size = place.as_variable().map_or(Some(program[place.ty].size), |variable| program[variable].size);
                let size = size.and_then(|size| u32::try_from(size).ok());
                self.emit(size.map_or(Instruction::Fail, |size| Instruction::Blank { path, fill, size }));
            }
            StmtKind::Unsequenced(access) if self.cx.checks(AlarmKind::Unsequenced) => self.unsequenced(access),
            StmtKind::Unsequenced(_) => {}
            StmtKind::Call(call) => self.call(statement.site, call),
            StmtKind::Assert { cond, .. } | StmtKind::Assume(cond) => {
                let outside = self.label();
                self.condition(cond, false, outside);
            }
            StmtKind::Switch(switch) => return self.switch(statement, switch),
            _ => return self.control(statement),
        }
        self.emit(Instruction::Visit(statement.site));
    }

    pub fn control(&mut self, statement: &'a Stmt) {
        let start = self.code.instructions.len();
        self.emit(Instruction::Visit(statement.site));
        match &statement.kind {
            StmtKind::Block(block) => self.block(block),
            StmtKind::If { cond, then, otherwise } => {
                let [other, end] = [(); 2].map(|()| self.label());
                self.condition(cond, false, other);
                self.block(then);
                if !otherwise.statements.is_empty() {
                    self.emit(Instruction::Jump(end));
                }
                self.place_label(other);
                self.block(otherwise);
                self.place_label(end);
            }
            StmtKind::Loop(repeat) => self.repeat(repeat, false),
            StmtKind::Break => self.jump(self.breaks),
            StmtKind::Continue => self.jump(self.continues),
            StmtKind::Return => self.jump(self.returns),
            StmtKind::Goto(label) => {
                let around = self.scopes.iter().take_while(|scope| scope.labels.contains(*label)).count();
                let label = self.source_label(*label);
                self.jump(Some((label, around)));
            }
            StmtKind::Label(label) => {
                let label = self.source_label(*label);
                self.place_label(label);
            }
            _ => self.code.instructions[start] = Instruction::Fail,
        }
    }
}

/// An integer without the conversions that keep every value, and so its word. What uses it must take only numbers.
pub fn unwidened(mut expr: &Expr) -> &Expr {
    while let ExprKind::Cast { operand, .. } = &expr.kind
        && let (Scalar::Int(from), Scalar::Int(to)) = (operand.ty, expr.ty)
        && to.bits <= 64
        && to.min() <= from.min()
        && from.max() <= to.max()
    {
        expr = operand;
    }
    expr
}
