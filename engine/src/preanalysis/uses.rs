//! The statements that a choice is made for: the division by a divisor, and the test of what a call has returned.

use sextant_ir::{BinaryOp, Comparison, Cond, Expr, ExprKind, Scalar, SiteId, StmtKind};
use smallvec::SmallVec;

use super::flow::{Flow, Line, Slot, scalar_arguments};

/// Follows a value from the line `first` on, through the assignments that `carries` accepts, until `ends` says so.
fn follow<'f, 'p>(
    flow: &'f Flow<'p>,
    (slot, first): (Slot, usize),
    carries: impl Fn(&Line, &[Slot]) -> bool,
    mut ends: impl FnMut(&Line, &[Slot]) -> bool,
) -> Option<&'f Line<'p>> {
    let (mut holders, mut trail) = (SmallVec::<[Slot; 4]>::from_slice(&[slot]), flow.trail(slot, first));
    while let Some(line) = trail.advance().filter(|_| !holders.is_empty()).map(|at| &flow.lines[at]) {
        match line.target {
            _ if ends(line, &holders) => return Some(line),
            Some(target) if carries(line, &holders) => {
                holders.extend((!holders.contains(&target)).then_some(target));
                trail.add(target);
            }
            _ => holders.retain(|own| !line.replaces(*own, first)),
        }
    }
    None
}

/// Whether a line puts one of some slots in order with another value.
fn ranks(line: &Line, holders: &[Slot]) -> bool {
    let is_ranking = |op: &Comparison, operands: [&Expr; 2]| {
        !matches!(op, Comparison::Eq | Comparison::Ne)
            && operands.into_iter().filter_map(Slot::read_by).any(|own| holders.contains(&own))
    };
    let mut found = false;
    line.statement.walk_exprs(&mut |expr| {
        found |= matches!(&expr.kind, ExprKind::Compare(op, left, right) if is_ranking(op, [left, right]));
    });
    line.statement.walk_conds(&mut |cond| {
        cond.walk_tests(&mut |test| {
            found |= matches!(test, Cond::Test { op, left, right, .. } if is_ranking(op, [left, right]));
        });
    });
    found
}

/// The first division by what a slot holds before the line `first`. Code that tests the size of a divisor after it has
/// last set it does not rely on the branch that chose it, and has none.
pub fn division(flow: &Flow, slot: Slot, first: usize) -> Option<SiteId> {
    let is_held = |own: Option<Slot>, holders: &[Slot]| own.is_some_and(|own| holders.contains(&own));
    let mut is_tested = false;
    let divides = |line: &Line, holders: &[Slot]| {
        is_tested = is_tested && line.target != Some(slot) || ranks(line, holders);
        let mut found = line.effects.iter().any(|own| own.divides && holders.contains(&own.slot));
        line.statement.walk_exprs(&mut |expr| {
            found |= matches!(&expr.kind, ExprKind::Binary(BinaryOp::Div | BinaryOp::Rem, _, by) if is_held(Slot::read_by(by), holders));
        });
        found
    };
    let copies = |line: &Line, holders: &[Slot]| is_held(line.value().and_then(Slot::read_by), holders);
    follow(flow, (slot, first), copies, divides).filter(|_| !is_tested).map(|line| line.last)
}

/// Until when the outcomes of the call at a line are of use: to the first test of a status or a pointer that it gives,
/// to the end of a look-up that it begins, or to the end of the function if that hands them on.
pub fn outcome(flow: &Flow, call: usize, look_up: impl Fn(Slot, SiteId) -> Option<SiteId>) -> SiteId {
    let line = &flow.lines[call];
    let is_discrete = |slot: &Slot| !matches!(flow.scalar(*slot), Some(Scalar::Float(_)));
    let reads = |line: &Line, holders: &[Slot]| {
        let is_held = |own: Slot| holders.contains(&own) || holders.contains(&own.whole());
        line.reads(is_held)
            || matches!(&line.statement.kind, StmtKind::Copy { from, .. } if Slot::of(from).is_some_and(is_held))
    };
    let carries = |line: &Line, holders: &[Slot]| {
        line.target.is_some_and(|own| is_discrete(&own))
            && !matches!(line.statement.kind, StmtKind::Call(_))
            && reads(line, holders)
    };
    let written = scalar_arguments(line.statement).filter(|own| matches!(own.1.kind, ExprKind::Address(_)));
    let given = line.sets().chain(written.filter_map(|own| Slot::behind(own.1, 0).filter(|_| line.target.is_none())));
    let mut until = line.last;
    for slot in given.filter(is_discrete) {
        let note = |slot: Slot, site: SiteId| {
            let handed_on = flow.is_output(slot).then_some(flow.body.end_site);
            (look_up(slot, site), handed_on)
        };
        let (mut begun, mut handed_on) = note(slot, line.statement.site);
        let mut is_used = None;
        let ends = |line: &Line, holders: &[Slot]| {
            if let Some(target) = line.target.filter(|_| carries(line, holders)) {
                let (own, output) = note(target, line.statement.site);
                (begun, handed_on) = (begun.max(own), handed_on.max(output));
            }
            is_used = is_used.or(reads(line, holders).then_some(line.last));
            (line.is_test() || matches!(line.statement.kind, StmtKind::Assert { .. } | StmtKind::Assume(_)))
                && reads(line, holders)
        };
        let test = follow(flow, (slot, call + 1), carries, ends).map(|line| line.last);
        until = until.max(handed_on.or(test).or(is_used).max(begun).unwrap_or(until));
    }
    until
}
