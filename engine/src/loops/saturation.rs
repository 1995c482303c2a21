//! Taking saturations early, to cut short the iteration of feedback loops.
//!
//! The ranges round a feedback loop grow a little in each pass until they converge or a limiter stops them, which
//! may take hundreds of passes. So a fixpoint that is slow to settle lets every limiter reach its limits at once.
//! What is left has no cycle, and settles in as many passes as its longest chain has stages. Running a branch that
//! no run takes only adds states, so the invariant is still one, and the narrowing takes back what it can.

use sextant_ir::{Block, Cond, Expr, StmtKind};
use sextant_memory::evaluation::{expressions, tests};
use sextant_memory::{Context, Exact, Machine};

use crate::control::orders::quietly;
use crate::partitioning::State;

/// Gives the runs of one branch to the other too, if no run takes that one and it saturates.
#[inline(never)]
pub fn saturate(cx: &mut Context, cond: &Cond, branches: [&Block; 2], [holding, failing]: [&mut State; 2]) {
    let (idle, taken, branch) = match (holding.is_empty(), failing.is_empty()) {
        (true, false) => (holding, failing, branches[0]),
        (false, true) => (failing, holding, branches[1]),
        _ => return,
    };
    let mut test = cond;
    while let Cond::Not(inner) = test {
        test = inner;
    }
    let (Cond::Test { op, left, right, .. }, Some(first)) = (test, taken.partitions().next()) else { return };
    let exact = |expr: &Expr| {
        Exact::of(&first.memory, cx).value(expr).filter(|word| word.is_number()).map(|word| word.real(expr.ty))
    };
    // A signal may still be exact just because nothing has come round to it yet.
    let mut limits = [exact(left), exact(right)];
    if let [Some(first), Some(second)] = limits {
        if left.ty.as_int().is_some() {
            return;
        }
        // Taking the signal for the limit would let it through as it is. The limit is a literal, or else the
        // signal is still zero.
        limits = match (left.is_literal(), right.is_literal()) {
            (true, false) => [Some(first), None],
            (false, true) => [None, Some(second)],
            _ => [(second == 0.0).then_some(first), (first == 0.0).then_some(second)],
        };
    }
    let is_limit = |value: f64| limits.iter().flatten().any(|limit| (value - limit).abs() <= limit.abs() * 1e-6);
    let sets_limit = |kind: &StmtKind| match kind {
        // A count that starts at zero is no limit of a signal that is zero so far.
        StmtKind::Assign { value, .. } => exact(value).is_some_and(|number| {
            is_limit(number) && (number != 0.0 || value.ty.as_int().is_some() == left.ty.as_int().is_some())
        }),
        _ => false,
    };
    if !matches!(op, sextant_ir::Comparison::Eq | sextant_ir::Comparison::Ne)
        && branch.statements.iter().any(|statement| sets_limit(&statement.kind))
    {
        let mut memory = first.memory.clone();
        let is_rate = quietly(cx, |cx| {
            let mut machine = Machine::new(&mut memory, cx);
            [left, right].iter().any(|side| {
                expressions::evaluate(&mut machine, side).is_ok_and(|value| tests::is_gap(&machine, value.term))
            })
        });
        if !is_rate {
            *idle = taken.clone();
        }
    }
}
