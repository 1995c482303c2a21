//! The orders that shape analysis needs beside the usual ones. None is given while it is off.

use sextant_domains::memory::{Shapes, Weakening};
use sextant_domains::partitioning::State;
use sextant_ir::{Expr, ExprKind, Loc, Place, SiteId, Stmt, StmtKind};

use super::Iterator;
use super::loops::Repetition;

/// A recursion is followed this deep into a summary.
const UNFOLDED_LEVELS: u32 = 3;
/// A branch or a loop that leaves more graphs than this, and more than it was given, has them folded.
const KEPT_GRAPHS: usize = 6;

/// The graphs that the checking pass has met at one line.
pub struct Drawing {
    /// The loop of the line, or else its first statement.
    pub site: SiteId,
    pub clusters: Vec<String>,
    /// The same without their numbers.
    pub seen: Vec<String>,
}

impl<'p> Iterator<'p> {
    fn shapes(&mut self) -> &mut Shapes {
        self.cx.shapes.as_mut().expect("shape analysis is on")
    }

    #[inline(never)]
    pub(super) fn shaped_statement(&mut self, statement: &'p Stmt, state: &mut State) {
        self.shapes().at = statement.loc;
        if !matches!(statement.kind, StmtKind::Loop(_)) {
            self.draw(statement.site, state);
        }
        let before = state.len();
        match self.cx.tasks {
            None => self.plain_statement(statement, state),
            Some(_) => self.preemptible_statement(statement, state),
        }
        self.review(statement.loc, state);
        // A simple statement adds cases for those that follow to use. A compound one has used its own.
        let is_compound = matches!(statement.kind, StmtKind::If { .. } | StmtKind::Loop(_) | StmtKind::Switch(_));
        if is_compound && state.len() > before.max(KEPT_GRAPHS) {
            state.summarize(&mut self.cx);
        }
    }

    /// Finds the leaks and the lost shapes that are the doing of the code at `loc`.
    pub(super) fn review(&mut self, loc: Loc, state: &mut State) {
        let Some(shapes) = &mut self.cx.shapes else { return };
        shapes.at = loc;
        let mut has_changed = false;
        state.retain(|memory| memory.review(&mut self.cx).map(|changed| has_changed |= changed));
        if has_changed {
            state.regroup(&mut self.cx, Weakening::None);
        }
        state.limit_graphs(&mut self.cx);
    }

    /// Unfolds what a statement is about to load. Its conditions are left to [`Self::prepare_test`].
    #[inline(never)]
    pub(super) fn prepare(&mut self, statement: &'p Stmt, state: &mut State) {
        let (mut exprs, mut places, mut has_condition) = (Vec::new(), Vec::new(), false);
        statement.walk_conds(&mut |_| has_condition = true);
        if !has_condition {
            statement.walk_exprs(&mut |expr| exprs.push(expr));
            statement.walk_places(&mut |place| places.push(place));
            self.unfold(&exprs, &places, state);
        }
    }

    #[inline(never)]
    pub(super) fn prepare_test(&mut self, operands: [&'p Expr; 2], state: &mut State) {
        let mut exprs = Vec::new();
        operands.into_iter().for_each(|operand| operand.walk(&mut |expr| exprs.push(expr)));
        self.unfold(&exprs, &[], state);
    }

    fn unfold(&mut self, exprs: &[&Expr], places: &[&Place], state: &mut State) {
        if !self.shapes().is_suspended && self.shapes().catalog().has_structures() {
            state.split_each(|memory| memory.prepare(&mut self.cx, exprs, places));
        }
    }

    /// Carries out a statement if it assumes or asserts a shape, and says whether it does.
    pub(super) fn shape_directive(&mut self, statement: &Stmt, call: &sextant_ir::Call, state: &mut State) -> bool {
        let is_directive = self.cx.shapes.as_ref().is_some_and(|shapes| shapes.catalog().is_directive(statement.site));
        if is_directive {
            self.each(state, |memory, cx| memory.shape_directive(cx, statement.site, call, statement.loc));
        }
        is_directive
    }

    /// Whether a loop loads a pointer to a node.
    pub(super) fn follows_links(&mut self, repeat: &Stmt) -> bool {
        let (catalog, mut found) = (self.shapes().catalog(), false);
        repeat.walk(&mut |statement| {
            statement.walk_exprs(&mut |expr| {
                found |= matches!(&expr.kind, ExprKind::Load(own) if catalog.holds_links(own.ty))
            });
        });
        found
    }

    /// Reviews a state that is at the head of a cycle.
    #[inline(never)]
    pub(super) fn review_head(&mut self, repetition: Repetition<'p>, state: &mut State) {
        let loc = match repetition {
            Repetition::Loop(statement, _) => statement.loc,
            _ => self.cx.shapes.as_ref().map(|shapes| shapes.at).unwrap_or_default(),
        };
        self.review(loc, state);
    }

    /// Folds a state that comes to the head of a fixpoint, and says whether shape analysis is on.
    pub(super) fn fold_head(&mut self, repetition: Repetition<'p>, state: &mut State) -> bool {
        if self.cx.shapes.is_some() {
            self.review_head(repetition, state);
            state.summarize(&mut self.cx);
        }
        self.cx.shapes.is_some()
    }

    /// Gives up every shape before a recursion that is deep or that `is_summarized`.
    #[inline(never)]
    pub(super) fn before_recursion(&mut self, level: u32, is_summarized: bool, state: &mut State) {
        let is_deep = level >= UNFOLDED_LEVELS && state.partitions().any(|partition| partition.memory.has_summaries());
        if is_deep || is_summarized {
            let cause = "a recursion of unknown depth may reach them";
            let losses: Vec<_> = state.partitions().flat_map(|own| own.memory.total_loss(&self.cx, cause)).collect();
            state.lose(&mut self.cx, &losses);
        }
    }

    /// Stops or resumes the tracking of new blocks, and gives whether it was stopped.
    pub(super) fn suspend_shapes(&mut self, is_suspended: bool) -> bool {
        self.cx.shapes.as_mut().is_some_and(|shapes| std::mem::replace(&mut shapes.is_suspended, is_suspended))
    }

    /// Keeps the graphs of a state if they are wanted at `site`.
    pub(super) fn draw(&mut self, site: SiteId, state: &State) {
        if let Some(drawing) = self.drawing.as_mut().filter(|own| own.site == site && self.cx.findings.is_recording) {
            for partition in state.partitions() {
                let plain = partition.memory.dot(&mut self.cx, 0);
                if !drawing.seen.contains(&plain) {
                    drawing.seen.push(plain);
                    drawing.clusters.push(partition.memory.dot(&mut self.cx, drawing.seen.len()));
                }
            }
        }
    }
}
