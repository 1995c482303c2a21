//! What the text of a program says of its functions and variables.

use std::collections::BTreeSet;

use sextant_ir::{
    Callee, Expr, ExprKind, FuncId, Initializer, Place, Program, Root, StmtKind, Storage, VarId, Variable,
};

#[derive(Default)]
pub struct Survey {
    /// The functions that each function calls by name.
    callees: Vec<BTreeSet<FuncId>>,
    pub called: BTreeSet<FuncId>,
    /// Those, and the ones whose address is taken.
    pub used: BTreeSet<FuncId>,
    /// The variables that some statement assigns, and those that some expression reads or points at.
    pub written: BTreeSet<VarId>,
    pub read: BTreeSet<VarId>,
    /// Those that an expression reads by name.
    pub loaded: BTreeSet<VarId>,
    /// Those whose address is in the initializer of a static variable.
    pub in_initializers: BTreeSet<VarId>,
}

pub fn root(place: &Place) -> Option<VarId> {
    if let Root::Variable(id) = place.root { Some(id) } else { None }
}

/// Those of the program itself, and not of a directive.
pub fn variables(program: &Program) -> impl Iterator<Item = (VarId, &Variable)> {
    (0..).map(VarId).zip(&program.variables).filter(|(_, own)| !own.name.starts_with("__sextant"))
}

/// The scalars that a static variable starts with, and their offsets in bits.
pub fn initial_values(variable: &Variable) -> impl Iterator<Item = (u64, &Expr)> {
    let initializers = if let Storage::Static(all) = &variable.storage { &all[..] } else { &[] };
    initializers.iter().filter_map(|own| {
        if let Initializer::Scalar { bit_offset, value } = own { Some((*bit_offset, value)) } else { None }
    })
}

/// Whether it lies in `.bss`, unless an attribute says otherwise.
pub fn starts_as_zero(variable: &Variable) -> bool {
    let is_zero = |own: &Initializer| match own {
        Initializer::Scalar { value, .. } => {
            matches!(value.kind, ExprKind::Int(0) | ExprKind::Float { low: 0.0, high: 0.0 })
        }
        Initializer::Bytes { bytes, .. } => bytes.iter().all(|byte| *byte == 0),
        Initializer::Unknown { .. } => true,
    };
    matches!(&variable.storage, Storage::Static(all) if all.iter().all(is_zero))
}

impl Survey {
    pub fn of(program: &Program) -> Survey {
        let mut survey = Survey::default();
        for function in &program.functions {
            let mut callees = BTreeSet::new();
            function.body.iter().for_each(|body| {
                body.block.walk(&mut |statement| {
                    match &statement.kind {
                        StmtKind::Call(call) => {
                            callees.extend(if let Callee::Direct(id) = call.callee { Some(id) } else { None });
                            survey.written.extend(call.result.as_ref().and_then(root));
                        }
                        StmtKind::Assign { place, .. } | StmtKind::Copy { to: place, .. } | StmtKind::Zero(place) => {
                            survey.written.extend(root(place));
                        }
                        _ => {}
                    }
                    statement.walk_exprs(&mut |expr| survey.expr(expr));
                });
            });
            survey.called.extend(&callees);
            survey.callees.push(callees);
        }
        survey.used.extend(&survey.called);
        for (_, value) in variables(program).flat_map(|own| initial_values(own.1)) {
            value.walk(&mut |expr| {
                survey.expr(expr);
                survey.in_initializers.extend(if let ExprKind::Address(place) = &expr.kind {
                    root(place)
                } else {
                    None
                });
            });
        }
        survey
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Function(id) => drop(self.used.insert(*id)),
            ExprKind::Address(place) => self.read.extend(root(place)),
            ExprKind::Load(place) => {
                self.read.extend(root(place));
                self.loaded.extend(root(place));
            }
            _ => {}
        }
    }

    /// A function and all that it calls by name, but for what only `last` calls.
    pub fn reach(&self, first: FuncId, last: Option<FuncId>) -> BTreeSet<FuncId> {
        let (mut all, mut pending) = (BTreeSet::from([first]), vec![first]);
        while let Some(next) = pending.pop() {
            pending.extend(self.callees[next.index()].iter().filter(|own| Some(next) != last && all.insert(**own)));
        }
        all
    }
}
