//! What the text of a loop says of it. Only the choice of how to analyze it rests on that.

use hashbrown::HashMap;
use sextant_ir::{BinaryOp, Block, Callee, Cond, Expr, ExprKind, Loop, Program, Root, SiteId, Stmt, StmtKind, VarId};

#[derive(Clone, Copy)]
pub struct Syntax {
    /// Whether a condition or a jump may leave it.
    pub has_exit: bool,
    /// Whether its own condition reads a variable that it assigns.
    pub is_counted: bool,
    /// Whether it only counts, as a delay does: it calls nothing, and assigns only counters that its tests read.
    pub is_delay: bool,
    /// Whether it only shifts or divides an integer that it tests, and so most likely ends within that one's width.
    pub is_shifting: bool,
    /// Whether it takes variadic arguments, whose types only a run that is followed pass by pass can tell.
    pub takes_arguments: bool,
    pub last_site: SiteId,
}

/// That of each loop that has been met.
#[derive(Clone, Default)]
pub struct Syntaxes(HashMap<SiteId, Syntax>);

impl Syntaxes {
    pub(super) fn of(&mut self, program: &Program, statement: &Stmt, repeat: &Loop) -> Syntax {
        *self.0.entry(statement.site).or_insert_with(|| Syntax::of(program, statement, repeat))
    }
}

impl Syntax {
    fn of(program: &Program, whole: &Stmt, repeat: &Loop) -> Syntax {
        let (mut assigned, mut last_site) = (Vec::<VarId>::new(), whole.site);
        let mut has_exit =
            repeat.before != Cond::Constant(true) || repeat.after != Cond::Constant(true) || breaks(&repeat.body);
        let (mut writes_through_pointer, mut takes_arguments) = (false, false);
        whole.walk(&mut |statement| {
            last_site = last_site.max(statement.site);
            match &statement.kind {
                StmtKind::Return => has_exit = true,
                StmtKind::VaArg { .. } => takes_arguments = true,
                StmtKind::Goto(label) => has_exit |= !whole.labels.contains(*label),
                StmtKind::Assign { .. } | StmtKind::Call(_) => statement.walk_places(&mut |place| match place.root {
                    Root::Variable(variable) => assigned.push(variable),
                    Root::Deref { .. } => writes_through_pointer = true,
                }),
                _ => {}
            }
        });
        let mut is_counted = false;
        whole.walk_exprs(&mut |expr| {
            if let ExprKind::Load(place) = &expr.kind {
                is_counted |= match place.root {
                    Root::Variable(variable) => assigned.contains(&variable),
                    Root::Deref { .. } => writes_through_pointer,
                };
            }
        });
        Syntax {
            has_exit,
            is_counted,
            is_delay: is_delay(program, whole),
            is_shifting: is_shifting(whole),
            takes_arguments,
            last_site,
        }
    }
}

/// Whether a `break` in the body of a loop is that loop's.
fn breaks(block: &Block) -> bool {
    block.statements.iter().any(|statement| match statement.kind {
        StmtKind::Break => true,
        StmtKind::Loop(_) | StmtKind::Switch(_) => false,
        _ => {
            let mut found = false;
            statement.walk_blocks(&mut |inner| found |= breaks(inner));
            found
        }
    })
}

fn loaded(expr: &Expr) -> Option<VarId> {
    match &expr.kind {
        ExprKind::Cast { operand, .. } => loaded(operand),
        ExprKind::Load(place) => place.as_variable(),
        _ => None,
    }
}

fn is_shifting(whole: &Stmt) -> bool {
    fn shifted(expr: &Expr) -> Option<VarId> {
        match &expr.kind {
            ExprKind::Cast { operand, .. } => shifted(operand),
            ExprKind::Binary(BinaryOp::Shl | BinaryOp::Shr | BinaryOp::Div | BinaryOp::Mul, left, right) => {
                loaded(left).filter(|_| {
                    matches!(right.kind, ExprKind::Int(_)) || loaded(right).is_some() && expr.ty.as_int().is_some()
                })
            }
            _ => None,
        }
    }
    let (mut moved, mut tested, mut is_small) = (Vec::new(), Vec::new(), true);
    whole.walk(&mut |statement| match &statement.kind {
        StmtKind::Assign { place, value, .. } => {
            moved.extend(shifted(value).filter(|&own| place.as_variable() == Some(own)))
        }
        StmtKind::Loop(_) if statement.site == whole.site => statement.walk_conds(&mut |cond| {
            cond.walk_tests(&mut |test| {
                if let Cond::Test { left, right, .. } = test {
                    [left, right].iter().for_each(|side| side.walk(&mut |part| tested.extend(loaded(part))));
                }
            });
        }),
        StmtKind::Loop(_) | StmtKind::Call(_) => is_small = false,
        _ => {}
    });
    is_small && moved.iter().any(|variable| tested.contains(variable))
}

/// Whether a loop only counts. A fixpoint then tells all that its iterations would.
fn is_delay(program: &Program, whole: &Stmt) -> bool {
    /// Whether it copies a variable or a literal, or moves a variable by one.
    fn is_count(expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Cast { operand, .. } => is_count(operand),
            ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub, left, right) => {
                loaded(left).is_some() && matches!(right.kind, ExprKind::Int(1))
            }
            _ => expr.is_literal() || loaded(expr).is_some(),
        }
    }
    let is_idle = |statement: &Stmt| match &statement.kind {
        StmtKind::Asm { outputs, pointers, .. } => outputs.is_empty() && pointers.is_empty(),
        kind => matches!(kind, StmtKind::Block(_) | StmtKind::Return | StmtKind::Forget(_)),
    };
    let (mut tested, mut assigned, mut is_delay) = (Vec::new(), Vec::new(), true);
    whole.walk(&mut |statement| match &statement.kind {
        StmtKind::Loop(_) => statement.walk_conds(&mut |cond| {
            cond.walk_tests(&mut |test| {
                if let Cond::Test { left, right, .. } = test {
                    let sides = [left, right].map(|side| (loaded(side), side.is_literal()));
                    is_delay &= sides.iter().all(|side| side.0.is_some() || side.1);
                    tested.extend(sides.into_iter().filter_map(|side| side.0));
                }
            });
        }),
        StmtKind::Assign { place, value, .. } => {
            is_delay &= place.is_volatile || place.as_variable().is_some() && is_count(value);
            assigned.extend(place.as_variable().filter(|_| !place.is_volatile));
            // A post-decrement is tested in a copy.
            tested.extend(loaded(value).filter(|_| place.as_variable().is_some_and(|own| tested.contains(&own))));
        }
        StmtKind::Call(call) => {
            let body = if let Callee::Direct(callee) = call.callee { program[callee].body.as_ref() } else { None };
            is_delay &= body.is_some() && call.arguments.is_empty();
            body.into_iter().for_each(|body| body.block.walk(&mut |own| is_delay &= is_idle(own)));
        }
        _ => is_delay &= is_idle(statement),
    });
    is_delay && assigned.iter().all(|variable| tested.contains(variable))
}
