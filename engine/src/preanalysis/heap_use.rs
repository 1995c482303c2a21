//! What a function and all that it calls do with linked blocks, as far as their text shows.

use sextant_ir::{ExprKind, FuncId, Place, Program, Root, Stmt, StmtKind, TypeId, TypeKind};
use sextant_shape::Catalog;

use super::calls::CallGraph;

#[derive(Clone, Copy)]
pub struct HeapUse {
    pub is_recursive: bool,
    pub follows_links: bool,
    /// Whether it surely writes through no pointer, and neither allocates nor frees. This alone bears on soundness.
    pub only_reads: bool,
}

/// Whether a statement itself loads a pointer to a node.
pub fn loads_link(catalog: &Catalog, statement: &Stmt) -> bool {
    let mut found = false;
    statement.walk_exprs(&mut |expr| found |= matches!(&expr.kind, ExprKind::Load(own) if catalog.holds_links(own.ty)));
    found
}

fn may_write_block(statement: &Stmt) -> bool {
    let is_indirect = |place: &Place| matches!(place.root, Root::Deref { .. });
    match &statement.kind {
        StmtKind::Assign { place, .. }
        | StmtKind::Copy { to: place, .. }
        | StmtKind::Zero(place)
        | StmtKind::Forget(place) => is_indirect(place),
        StmtKind::VaStart { .. } | StmtKind::VaArg { .. } | StmtKind::Asm { .. } | StmtKind::Unsupported { .. } => true,
        _ => false,
    }
}

/// Whether a function with no body neither gets nor gives anything but numbers.
fn is_numeric(program: &Program, function: FuncId) -> bool {
    let signature = program.signature(function);
    let is_number = |ty: TypeId| matches!(program[ty].kind, TypeKind::Void | TypeKind::Arithmetic(_));
    signature.has_prototype
        && !signature.is_variadic
        && signature.parameters.iter().chain([&signature.result]).all(|&ty| is_number(ty))
}

impl HeapUse {
    pub fn of(program: &Program, graph: &CallGraph, catalog: &Catalog, function: FuncId) -> HeapUse {
        let mut found = HeapUse { is_recursive: graph.is_recursive(function), follows_links: false, only_reads: true };
        for own in graph.callers_first([function], |_| Vec::new()) {
            found.only_reads &=
                !graph.names(own).has_pointer_calls && (program[own].body.is_some() || is_numeric(program, own));
            program[own].body.iter().for_each(|body| {
                body.block.walk(&mut |statement| {
                    found.follows_links |= loads_link(catalog, statement);
                    found.only_reads &= !may_write_block(statement);
                })
            });
        }
        found
    }
}
