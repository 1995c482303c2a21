//! The data flow of one function: its statements in the order of the text, and those that name each slot.
//!
//! A value is followed from one statement that names it to the next, so what stands between them makes no difference.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use sextant_ir::{Body, Cond, Expr, ExprKind, Operand, Place, Program, Root, SiteId, Step, Stmt, StmtKind, VarId};
use smallvec::SmallVec;

use super::{as_variable, without_casts};

/// A variable, or a fixed part of it or of what it points to. Two slots may be one object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Slot {
    Whole(VarId),
    /// At an offset in bits.
    Part(VarId, i64),
    Pointee(VarId, i64),
}

impl Slot {
    pub fn of(place: &Place) -> Option<Slot> {
        let shift = |step: &Step| match step {
            Step::Field { bit_offset, .. } => i64::try_from(*bit_offset).ok(),
            Step::Index { index: Expr { kind: ExprKind::Int(index), .. }, stride, .. } => {
                i64::try_from(*index).ok()?.checked_mul(*stride)?.checked_mul(8)
            }
            Step::Index { .. } => None,
        };
        let at = place.steps.iter().try_fold(0i64, |sum, step| sum.checked_add(shift(step)?))?;
        match &place.root {
            Root::Variable(variable) if place.steps.is_empty() => Some(Slot::Whole(*variable)),
            Root::Variable(variable) => Some(Slot::Part(*variable, at)),
            Root::Deref { pointer, .. } => Some(Slot::Pointee(as_variable(pointer)?, at)),
        }
    }

    /// The slot that an expression only reads.
    pub fn read_by(expr: &Expr) -> Option<Slot> {
        if let ExprKind::Load(place) = &without_casts(expr).kind { Slot::of(place) } else { None }
    }

    /// What lies `at` bits from where a pointer points.
    pub fn behind(pointer: &Expr, at: i64) -> Option<Slot> {
        let ExprKind::Address(place) = &without_casts(pointer).kind else {
            return Some(Slot::Pointee(as_variable(pointer)?, at));
        };
        Some(match Slot::of(place)? {
            whole @ Slot::Whole(_) if place.scalar.is_some() => whole,
            Slot::Whole(variable) => Slot::Part(variable, at),
            Slot::Part(variable, start) => Slot::Part(variable, start.checked_add(at)?),
            Slot::Pointee(variable, start) => Slot::Pointee(variable, start.checked_add(at)?),
        })
    }

    pub fn variable(self) -> VarId {
        let (Slot::Whole(variable) | Slot::Part(variable, _) | Slot::Pointee(variable, _)) = self;
        variable
    }

    /// The slot that holds this one, or else itself.
    pub fn whole(self) -> Slot {
        if let Slot::Part(variable, _) = self { Slot::Whole(variable) } else { self }
    }
}

/// What a callee does with an integer or a divisor of its caller, which it gets as an argument or through one.
#[derive(Clone, Copy, Debug)]
pub struct Effect {
    pub slot: Slot,
    pub is_set: bool,
    /// How many elements it selects by it, and whether it takes a difference of those.
    pub selections: u32,
    pub is_combined: bool,
    pub divides: bool,
}

pub struct Line<'p> {
    pub statement: &'p Stmt,
    /// The greatest site of the statement and of its own tests.
    pub last: SiteId,
    /// The last line that is nested in it, or else itself.
    pub end: usize,
    /// The head of the innermost loop around it, which may be itself.
    pub head: Option<usize>,
    /// The first line of the innermost branch or loop around it, or 0.
    branch: usize,
    /// What it assigns, and what its callee does.
    pub target: Option<Slot>,
    pub effects: Vec<Effect>,
}

impl<'p> Line<'p> {
    pub fn is_conditional(&self) -> bool {
        self.branch > 0
    }

    pub fn is_test(&self) -> bool {
        matches!(self.statement.kind, StmtKind::Loop(_) | StmtKind::If { .. } | StmtKind::Switch(_))
    }

    pub fn value(&self) -> Option<&'p Expr> {
        if let StmtKind::Assign { value, .. } = &self.statement.kind { Some(value) } else { None }
    }

    pub fn sets(&self) -> impl Iterator<Item = Slot> {
        self.target.into_iter().chain(self.effects.iter().filter(|own| own.is_set).map(|own| own.slot))
    }

    pub fn reads(&self, test: impl Fn(Slot) -> bool) -> bool {
        let mut found = false;
        self.statement.walk_exprs(&mut |expr| found = found || loaded(expr).is_some_and(&test));
        found
    }

    /// Whether it surely replaces what an earlier line has put in a slot.
    pub fn replaces(&self, slot: Slot, since: usize) -> bool {
        self.target == Some(slot) && self.branch <= since && !self.reads(|own| own == slot)
    }
}

pub fn loaded(expr: &Expr) -> Option<Slot> {
    if let ExprKind::Load(place) = &expr.kind { Slot::of(place) } else { None }
}

pub struct Flow<'p> {
    pub program: &'p Program,
    pub body: &'p Body,
    pub lines: Vec<Line<'p>>,
    /// In ascending order. A line that names a part names the whole too.
    mentions: HashMap<Slot, SmallVec<[u32; 4]>>,
    /// One spelling of each slot that is no whole variable.
    places: HashMap<Slot, &'p Place>,
}

impl<'p> Flow<'p> {
    pub fn new(program: &'p Program, body: &'p Body, effects: &impl Fn(&Stmt) -> Vec<Effect>) -> Flow<'p> {
        let mut flow = Flow { program, body, lines: Vec::new(), mentions: HashMap::new(), places: HashMap::new() };
        body.block.statements.iter().for_each(|statement| flow.add(statement, None, 0, effects));
        flow
    }

    fn add(&mut self, statement: &'p Stmt, head: Option<usize>, branch: usize, of: &impl Fn(&Stmt) -> Vec<Effect>) {
        let (index, mut last, effects) = (self.lines.len(), statement.site, of(statement));
        let is_loop = matches!(statement.kind, StmtKind::Loop(_));
        statement.walk_conds(&mut |cond| {
            cond.walk_tests(&mut |test| {
                if let (Cond::Test { site, .. }, false) = (test, is_loop) {
                    last = last.max(*site);
                }
            });
        });
        effects.iter().for_each(|effect| self.mention(effect.slot, index));
        statement.walk_places(&mut |place| self.name(place, index));
        statement.walk_exprs(&mut |expr| {
            if let ExprKind::Load(place) = &expr.kind {
                self.name(place, index);
            }
        });
        let target = match &statement.kind {
            StmtKind::Assign { place, .. } | StmtKind::Copy { to: place, .. } => Slot::of(place),
            StmtKind::Call(call) => call.result.as_ref().and_then(Slot::of),
            _ => None,
        };
        let head = if is_loop { Some(index) } else { head };
        self.lines.push(Line { statement, last, end: index, head, branch, target, effects });
        let is_plain = matches!(statement.kind, StmtKind::Block(_) | StmtKind::Unordered(_));
        statement.walk_blocks(&mut |block| {
            let branch = if is_plain { branch } else { self.lines.len() };
            block.statements.iter().for_each(|inner| self.add(inner, head, branch, of));
        });
        self.lines[index].end = self.lines.len() - 1;
    }

    fn name(&mut self, place: &'p Place, line: usize) {
        let Some(slot) = Slot::of(place) else { return };
        self.mention(slot, line);
        if !matches!(slot, Slot::Whole(_)) && place.scalar.is_some() && place.unit.is_none() && !place.is_volatile {
            self.places.entry(slot).or_insert(place);
        }
    }

    fn mention(&mut self, slot: Slot, line: usize) {
        for slot in [Some(slot), Some(slot.whole()).filter(|whole| *whole != slot)].into_iter().flatten() {
            let lines = self.mentions.entry(slot).or_default();
            lines.extend((lines.last() != Some(&(line as u32))).then_some(line as u32));
        }
    }

    pub fn place(&self, slot: Slot) -> Option<&'p Place> {
        self.places.get(&slot).copied()
    }

    /// The type of a slot that is a steady scalar.
    pub fn scalar(&self, slot: Slot) -> Option<sextant_ir::Scalar> {
        match slot {
            Slot::Whole(own) => self.program.scalar(self.program[own].ty).filter(|_| !self.program[own].is_volatile),
            _ => self.place(slot)?.scalar,
        }
    }

    /// Whether the caller gets what is put in a slot.
    pub fn is_output(&self, slot: Slot) -> bool {
        match slot {
            Slot::Pointee(pointer, _) => self.body.parameters.contains(&pointer),
            _ => self.body.result == Some(slot.variable()),
        }
    }

    /// The lines from `first` on that name a slot, or one that is added on the way.
    pub fn trail(&self, slot: Slot, first: usize) -> Trail<'_, 'p> {
        let mut trail = Trail { flow: self, ahead: BTreeSet::new(), first };
        trail.add(slot);
        trail
    }
}

pub struct Trail<'f, 'p> {
    flow: &'f Flow<'p>,
    /// The next line of each slot.
    ahead: BTreeSet<(u32, Slot)>,
    first: usize,
}

impl Trail<'_, '_> {
    pub fn add(&mut self, slot: Slot) {
        let lines = self.flow.mentions.get(&slot).map_or(&[][..], |lines| lines);
        let next = lines.get(lines.partition_point(|&line| (line as usize) < self.first));
        self.ahead.extend(next.map(|&line| (line, slot)));
    }

    pub fn advance(&mut self) -> Option<usize> {
        let line = self.ahead.first()?.0;
        self.first = line as usize + 1;
        while let Some(&(_, slot)) = self.ahead.first().filter(|own| own.0 == line) {
            self.ahead.pop_first();
            self.add(slot);
        }
        Some(line as usize)
    }
}

/// The arguments of a call that are numbers or pointers, each with its position.
pub fn scalar_arguments(statement: &Stmt) -> impl Iterator<Item = (usize, &Expr)> {
    let all = if let StmtKind::Call(call) = &statement.kind { &call.arguments[..] } else { &[] };
    all.iter().enumerate().filter_map(|(position, argument)| match &argument.value {
        Operand::Scalar(value) => Some((position, value)),
        Operand::Aggregate(_) => None,
    })
}
