//! Where a `longjmp` lands.
//!
//! Each call of `setjmp` has a *marker*: a local `int` of its function, whose address it stores in the buffer. So the
//! buffer says which call has filled it, in which activation, and dangles once that has returned. A `longjmp` writes
//! its value to the marker. The landing is a label that nothing else leads to, followed by a read of the marker.

use crate::{Block, Body, ExprKind, LabelId, Loc, Program, SiteId, Stmt, StmtKind, VarId};

/// The name of every marker.
pub const JUMP_MARKER: &str = "<setjmp>";

#[derive(Clone, Copy, Debug)]
pub struct JumpLanding {
    pub label: LabelId,
    /// No statement before this one can run after the `setjmp`.
    pub armed_from: (SiteId, Loc),
}

impl Program {
    pub fn is_jump_marker(&self, variable: VarId) -> bool {
        self[variable].is_synthetic && self[variable].name == JUMP_MARKER
    }
}

impl Body {
    pub fn landing(&self, marker: VarId) -> Option<JumpLanding> {
        let reads_marker = |statement: &Stmt| match &statement.kind {
            StmtKind::Evaluate(value) => {
                matches!(&value.kind, ExprKind::Load(place) if place.as_variable() == Some(marker))
            }
            _ => false,
        };
        let mut found = None;
        let mut look = |block: &Block| match block.statements.as_slice() {
            [first @ Stmt { kind: StmtKind::Label(label), .. }, read, ..] if reads_marker(read) => {
                found = Some((*label, (first.site, first.loc)));
            }
            _ => {}
        };
        self.block.walk(&mut |statement| statement.walk_blocks(&mut look));
        let (label, mut armed_from) = found?;
        self.block.walk(&mut |statement| {
            let comes_again = match &statement.kind {
                StmtKind::Loop(_) | StmtKind::Unordered(_) => statement.labels.contains(label),
                StmtKind::Label(_) => true,
                StmtKind::Call(_) => {
                    let mut is_setjmp = false;
                    statement.walk_exprs(&mut |expr| {
                        is_setjmp |= matches!(&expr.kind, ExprKind::Address(own) if own.as_variable() == Some(marker));
                    });
                    is_setjmp
                }
                _ => false,
            };
            if comes_again {
                armed_from = armed_from.min((statement.site, statement.loc));
            }
        });
        Some(JumpLanding { label, armed_from })
    }
}
