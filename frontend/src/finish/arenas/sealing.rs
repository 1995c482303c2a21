//! Whether the addresses in an arena reach nothing but its allocators' own arithmetic.
//!
//! The variables that may hold one are found whatever the order of the statements. Such an address may be copied
//! between them and compared with constants, and nothing else. Memory that the program does not define is not known to
//! be sealed by that, so there the analysis lists an assumption.

use hashbrown::HashSet;
use sextant_ir::ghosts::TAKE;
use sextant_ir::{
    BinaryOp, Callee, Cond, Expr, ExprKind, FuncId, Operand, Place, Program, Root, Stmt, StmtKind, Storage, VarId,
};

use crate::finish::ghosts::{self, Addressed};

/// What a variable is given.
#[derive(Clone, Copy)]
enum Source<'p> {
    Value(&'p Expr),
    Result(VarId),
    Unknown,
}

struct Zone<'p> {
    program: &'p Program,
    addressed: &'p Addressed,
    flows: Vec<(VarId, Source<'p>, Option<FuncId>)>,
    arenas: HashSet<VarId>,
    holders: HashSet<VarId>,
}

/// `indexed` is the arena, if the cursor is an index. `resetters` are the functions that write the cursor and are no
/// allocators.
pub fn is_sealed(
    program: &Program,
    addressed: &Addressed,
    cursor: VarId,
    indexed: Option<VarId>,
    resetters: &[FuncId],
) -> bool {
    let (arenas, holders) = (HashSet::from_iter(indexed), HashSet::from_iter(indexed.is_none().then_some(cursor)));
    let mut zone = Zone { program, addressed, flows: flows(program, addressed), arenas, holders };
    let is_reset = |function: Option<FuncId>| function.is_none_or(|own| resetters.contains(&own));
    let (mut seen, mut origins) = (HashSet::new(), HashSet::new());
    let mut resets = zone.flows.iter().filter(|flow| flow.0 == cursor && is_reset(flow.2));
    let is_constant = |source| match source {
        Source::Value(value) if indexed.is_some() => !value.loads_any(|_| true),
        _ => indexed.is_none() && zone.is_constant(source, &mut seen, &mut origins),
    };
    // One that goes back to where the cursor once was would leave some objects alive.
    if !resets.by_ref().map(|flow| flow.1).all(is_constant) || seen.contains(&cursor) {
        return false;
    }
    zone.arenas.extend(origins);
    zone.arenas.retain(|&arena| program[arena].storage != Storage::Undefined);
    zone.spread();
    let mut is_sealed = zone.arenas.iter().all(|&own| !program[own].is_volatile && !program[own].is_read_only);
    is_sealed &= zone
        .holders
        .iter()
        .all(|&own| !addressed.variables.contains(&own) && program.scalar(program[own].ty).is_some());
    is_sealed &= addressed
        .functions
        .iter()
        .filter_map(|&own| program[own].body.as_ref()?.result)
        .all(|own| !zone.holders.contains(&own));
    ghosts::walk(program, |_, statement| is_sealed &= zone.keeps_in(statement));
    is_sealed
}

fn flows<'p>(program: &'p Program, addressed: &Addressed) -> Vec<(VarId, Source<'p>, Option<FuncId>)> {
    let mut all = Vec::new();
    for (id, variable) in (0..).map(VarId).zip(&program.variables) {
        all.extend(ghosts::initial_values(variable).map(|value| (id, Source::Value(value), None)));
    }
    for body in addressed.functions.iter().filter_map(|&own| program[own].body.as_ref()) {
        all.extend(body.parameters.iter().map(|&parameter| (parameter, Source::Unknown, None)));
    }
    ghosts::walk(program, |function, own| {
        let mut source = Source::Unknown;
        match &own.kind {
            StmtKind::Assign { value, .. } => source = Source::Value(value),
            StmtKind::Call(call) => {
                let body = if let Callee::Direct(callee) = call.callee { program[callee].body.as_ref() } else { None };
                source = body.and_then(|body| body.result).map_or(source, Source::Result);
                for (&parameter, argument) in body.iter().flat_map(|body| &body.parameters).zip(&call.arguments) {
                    let Operand::Scalar(value) = &argument.value else { continue };
                    all.push((parameter, Source::Value(value), Some(function)));
                }
            }
            _ => {}
        }
        own.walk_places(&mut |place| all.extend(place.as_variable().map(|id| (id, source, Some(function)))));
    });
    all
}

impl Zone<'_> {
    /// Whether an address is made of those of static variables and of numbers alone. It notes the variables that it
    /// passes through, and those that it points into.
    fn is_constant(&self, source: Source, seen: &mut HashSet<VarId>, origins: &mut HashSet<VarId>) -> bool {
        let variable = match source {
            Source::Unknown => return false,
            Source::Result(variable) => variable,
            Source::Value(value) => match &value.kind {
                ExprKind::Int(_) => return true,
                ExprKind::Cast { operand: inner, .. }
                | ExprKind::Offset { pointer: inner, .. }
                | ExprKind::Binary(_, inner, _) => return self.is_constant(Source::Value(inner), seen, origins),
                ExprKind::Address(place) => {
                    return match &place.root {
                        Root::Deref { pointer, .. } => self.is_constant(Source::Value(pointer), seen, origins),
                        Root::Variable(id) => {
                            origins.insert(*id);
                            !matches!(self.program[*id].storage, Storage::Local(_))
                        }
                    };
                }
                _ => match ghosts::loaded(value) {
                    Some(variable) => variable,
                    None => return false,
                },
            },
        };
        let mut sources = self.flows.iter().filter(|flow| flow.0 == variable);
        !self.addressed.variables.contains(&variable)
            && (!seen.insert(variable) || sources.all(|flow| self.is_constant(flow.1, seen, origins)))
    }

    fn spread(&mut self) {
        let is_inside = |zone: &Zone, source| match source {
            Source::Value(value) => zone.is_inside(value),
            Source::Result(result) => zone.holders.contains(&result),
            Source::Unknown => false,
        };
        loop {
            let new = self.flows.iter().filter(|flow| !self.holders.contains(&flow.0) && is_inside(self, flow.1));
            let new: Vec<VarId> = new.map(|flow| flow.0).collect();
            if new.is_empty() {
                return;
            }
            self.holders.extend(new);
        }
    }

    /// Whether a value may be an address in the arena.
    fn is_inside(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Load(place) => ghosts::root(place).is_some_and(|id| self.holders.contains(&id)),
            ExprKind::Address(place) => self.lies_inside(place),
            ExprKind::Binary(BinaryOp::Sub, left, right) => self.is_inside(left) && !self.is_inside(right),
            ExprKind::Binary(_, left, right) | ExprKind::Offset { pointer: left, index: right, .. } => {
                self.is_inside(left) || self.is_inside(right)
            }
            ExprKind::Unary(_, operand) | ExprKind::Cast { operand, .. } => self.is_inside(operand),
            _ => false,
        }
    }

    fn lies_inside(&self, place: &Place) -> bool {
        match &place.root {
            Root::Variable(id) => self.arenas.contains(id),
            Root::Deref { pointer, .. } => self.is_inside(pointer),
        }
    }

    /// The address of an object would no longer be in order with one in the arena.
    fn may_be_compared(&self, left: &Expr, right: &Expr) -> bool {
        let is_constant = |own| self.is_constant(Source::Value(own), &mut HashSet::new(), &mut HashSet::new());
        match (self.is_inside(left), self.is_inside(right)) {
            (true, false) => is_constant(right),
            (false, true) => is_constant(left),
            _ => true,
        }
    }

    fn keeps_in(&self, statement: &Stmt) -> bool {
        let mut keeps = true;
        statement.walk_places(&mut |place| keeps &= !self.lies_inside(place));
        statement.walk_exprs(&mut |expr| match &expr.kind {
            ExprKind::Load(place) => keeps &= !self.lies_inside(place),
            ExprKind::Compare(_, left, right) | ExprKind::Difference { left, right, .. } => {
                keeps &= self.may_be_compared(left, right)
            }
            ExprKind::Binary(BinaryOp::Sub, left, right) if self.is_inside(right) => {
                keeps &= self.may_be_compared(left, right)
            }
            _ => {}
        });
        statement.walk_conds(&mut |cond| {
            cond.walk_tests(&mut |test| {
                keeps &= !matches!(test, Cond::Test { left, right, .. } if !self.may_be_compared(left, right))
            });
        });
        keeps
            && match &statement.kind {
                StmtKind::Assign { place, value, .. } => place.as_variable().is_some() || !self.is_inside(value),
                StmtKind::Call(call) => {
                    let followed = match call.callee {
                        Callee::Direct(callee) if self.program[callee].name == TAKE => usize::MAX,
                        Callee::Direct(callee) => {
                            self.program[callee].body.as_ref().map_or(0, |body| body.parameters.len())
                        }
                        Callee::Indirect(_) => 0,
                    };
                    let mut others = call.arguments.iter().skip(followed);
                    others.all(|own| !matches!(&own.value, Operand::Scalar(value) if self.is_inside(value)))
                }
                StmtKind::Asm { pointers, .. } | StmtKind::Unsupported { pointers, .. } => {
                    !pointers.iter().any(|own| self.is_inside(own))
                }
                StmtKind::Copy { from, .. } => !ghosts::root(from).is_some_and(|id| self.holders.contains(&id)),
                _ => true,
            }
    }
}
