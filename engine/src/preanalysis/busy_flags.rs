//! The variables that may be the busy flag of a handler. A wrong guess costs precision and nothing else.

use std::collections::{BTreeMap, BTreeSet};

use sextant_ir::{ExprKind, FuncId, Program, StmtKind, Storage, VarId};
use sextant_memory::preemption::status_register::mask_variable;

use super::calls::CallGraph;

/// Whether a handler's direct calls clear the mask.
pub fn may_unmask(program: &Program, graph: &CallGraph, handler: FuncId) -> bool {
    let (mask, mut found) = (mask_variable(program), false);
    for body in graph.callers_first([handler], |_| Vec::new()).into_iter().filter_map(|own| program[own].body.as_ref())
    {
        body.block.walk(&mut |own| {
            found |= matches!(&own.kind, StmtKind::Assign { place, value, .. } if mask.is_some() && place.as_variable() == mask && value.kind == ExprKind::Int(0));
        });
    }
    found
}

/// A static that the handler tests and gives two different numbers, and the first that it gives it. Only plain
/// assignments write it, so the analysis sees each change.
pub fn busy_flag(program: &Program, graph: &CallGraph, handler: FuncId) -> Option<(VarId, i128)> {
    let (mut tested, mut given) = (Vec::new(), BTreeMap::<VarId, Vec<i128>>::new());
    for body in graph.callers_first([handler], |_| Vec::new()).into_iter().filter_map(|own| program[own].body.as_ref())
    {
        body.block.walk(&mut |statement| match &statement.kind {
            StmtKind::Assign { place, value, .. }
                if place.as_variable().is_some()
                    && let ExprKind::Int(number) = value.kind =>
            {
                given.entry(place.as_variable().unwrap_or_default()).or_default().push(number);
            }
            _ => statement.walk_exprs(&mut |expr| {
                tested.extend(if let ExprKind::Load(place) = &expr.kind { place.as_variable() } else { None })
            }),
        });
    }
    let mut hidden = BTreeSet::new();
    for (_, body) in super::bodies(program) {
        body.block.walk(&mut |statement| {
            let is_plain = matches!(&statement.kind, StmtKind::Assign { place, .. } if place.as_variable().is_some());
            statement.walk_places(&mut |place| {
                hidden.extend(if let sextant_ir::Root::Variable(id) = place.root {
                    Some(id).filter(|_| !is_plain)
                } else {
                    None
                })
            });
        });
    }
    tested.into_iter().find_map(|flag| {
        let (variable, values) = (&program[flag], given.get(&flag)?);
        let is_static =
            matches!(variable.storage, Storage::Static(_)) && !variable.is_address_taken && !hidden.contains(&flag);
        let is_whole = program
            .scalar(variable.ty)
            .is_some_and(|ty| ty.as_int().is_some() && u64::from(ty.bits()) <= program.target.bus_bits());
        (is_static && is_whole && values.iter().any(|own| *own != values[0])).then_some((flag, values[0]))
    })
}
