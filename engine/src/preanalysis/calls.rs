//! What the text of each function names: static variables, and the functions that it calls or takes the address of.

use std::sync::OnceLock;

use hashbrown::HashSet;
use sextant_ir::{Callee, ExprKind, FuncId, Place, Program, Root, Stmt, StmtKind, Storage, TypeKind, VarId};

#[derive(Default)]
pub struct Names {
    pub statics: Vec<VarId>,
    pub functions: Vec<FuncId>,
    pub has_pointer_calls: bool,
}

/// Each function is looked at when it is first asked for.
pub struct CallGraph<'p> {
    program: &'p Program,
    names: Vec<OnceLock<Names>>,
    branches: Vec<OnceLock<bool>>,
}

impl<'p> CallGraph<'p> {
    pub fn new(program: &'p Program) -> CallGraph<'p> {
        let names = program.functions.iter().map(|_| OnceLock::new()).collect();
        CallGraph { program, names, branches: program.functions.iter().map(|_| OnceLock::new()).collect() }
    }

    pub fn names(&self, function: FuncId) -> &Names {
        self.names[function.index()].get_or_init(|| Names::of(self.program, function))
    }

    /// Whether the text of a function leads back to it.
    pub fn is_recursive(&self, function: FuncId) -> bool {
        self.callers_first(self.names(function).functions.iter().copied(), |_| Vec::new()).contains(&function)
    }

    /// Whether a function has several direct calls that lead back to it, or one in a loop.
    pub fn branches(&self, function: FuncId) -> bool {
        let leads_back = |statement: &Stmt| match &statement.kind {
            StmtKind::Call(call) => {
                matches!(call.callee, Callee::Direct(own) if self.callers_first([own], |_| Vec::new()).contains(&function))
            }
            _ => false,
        };
        *self.branches[function.index()].get_or_init(|| {
            let mut calls = 0;
            let mut count = |statement: &Stmt| match statement.kind {
                StmtKind::Loop(_) => statement.walk(&mut |inner| calls += u32::from(leads_back(inner))),
                _ => calls += u32::from(leads_back(statement)),
            };
            self.program[function].body.iter().for_each(|body| body.block.walk(&mut count));
            calls > 1
        })
    }

    /// The functions that some lead to, themselves included. `more` adds callees that the text does not show. Outside
    /// cycles, each comes before its callees.
    pub fn callers_first(
        &self,
        roots: impl IntoIterator<Item = FuncId>,
        more: impl Fn(FuncId) -> Vec<FuncId>,
    ) -> Vec<FuncId> {
        let (mut seen, mut order) = (HashSet::new(), Vec::new());
        let mut pending: Vec<(FuncId, bool)> = roots.into_iter().map(|root| (root, false)).collect();
        while let Some((function, is_done)) = pending.pop() {
            if is_done {
                order.push(function);
            } else if seen.insert(function) {
                pending.push((function, true));
                let callees = self.names(function).functions.iter().copied().chain(more(function));
                pending.extend(callees.map(|callee| (callee, false)));
            }
        }
        order.reverse();
        order
    }
}

/// Whether a function returns a pointer to `void` or to bytes.
pub fn returns_raw_memory(program: &Program, function: FuncId) -> bool {
    let TypeKind::Pointer { pointee, pointee_is_const: false } = program[program.signature(function).result].kind
    else {
        return false;
    };
    program[pointee].kind == TypeKind::Void || program.scalar(pointee).is_some_and(|own| own.bits() == 8)
}

impl Names {
    fn of(program: &Program, function: FuncId) -> Names {
        let mut names = Names::default();
        program[function].body.iter().for_each(|body| body.block.walk(&mut |statement| names.add(program, statement)));
        names.statics.sort_unstable();
        names.statics.dedup();
        names.functions.sort_unstable();
        names.functions.dedup();
        names
    }

    /// Adds those of one statement, without the statements in it.
    pub fn add(&mut self, program: &Program, statement: &Stmt) {
        let Names { statics, functions, has_pointer_calls } = self;
        let mut note = |place: &Place| match place.root {
            Root::Variable(variable) if !matches!(program[variable].storage, Storage::Local(_)) => {
                statics.push(variable)
            }
            _ => {}
        };
        statement.walk_places(&mut note);
        statement.walk_exprs(&mut |expr| match &expr.kind {
            ExprKind::Load(place) | ExprKind::Address(place) => note(place),
            ExprKind::Function(named) => functions.push(*named),
            _ => {}
        });
        if let StmtKind::Call(call) = &statement.kind {
            match call.callee {
                Callee::Direct(callee) => functions.push(callee),
                Callee::Indirect(_) => *has_pointer_calls = true,
            }
        }
    }
}
