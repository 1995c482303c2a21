//! Loops: one that counts from a constant to a constant is unrolled, and the rest goes through a table.

use sextant_ir::{BinaryOp, Cond, Expr, ExprKind, Loop, Operand, Step, Stmt, StmtKind, VarId};

use super::{Iterator, Outcome, States, Turn};
use crate::context::Context;
use crate::state::State;

const MAX_ITERATIONS: u32 = 1024;
/// Unrolling ends once it has made this many states of each.
const MAX_GROWTH: usize = 8;
/// After this much work with no node in any region, there is none to be expected.
const SEARCH_WORK: u64 = 20_000;

/// The numbers that the program compares with, divides by or passes on, the lengths of its arrays and the sizes of its headers.
pub fn thresholds(cx: &Context) -> Vec<i128> {
    let mut all = vec![0];
    let literal = |expr: &Expr| if let ExprKind::Int(value) = expr.kind { Some(value) } else { None };
    for body in cx.program.functions.iter().filter_map(|function| function.body.as_ref()) {
        body.block.walk(&mut |statement| {
            statement.walk_conds(&mut |cond| {
                cond.walk_tests(&mut |test| {
                    if let Cond::Test { left, right, .. } = test {
                        all.extend([left, right].into_iter().filter_map(literal));
                    }
                })
            });
            if let StmtKind::Call(call) = &statement.kind {
                let arguments = call.arguments.iter().map(|argument| &argument.value);
                all.extend(
                    arguments.filter_map(|own| if let Operand::Scalar(expr) = own { literal(expr) } else { None }),
                );
            }
            statement.walk_exprs(&mut |expr| match &expr.kind {
                ExprKind::Binary(BinaryOp::Rem | BinaryOp::And, _, right) | ExprKind::Compare(_, _, right) => {
                    all.extend(literal(right))
                }
                ExprKind::Load(place) | ExprKind::Address(place) => {
                    let lengths = place
                        .steps
                        .iter()
                        .filter_map(|step| if let Step::Index { length, .. } = step { *length } else { None });
                    all.extend(lengths.map(i128::from));
                }
                _ => {}
            });
        });
    }
    all = all.into_iter().flat_map(|own| [own.saturating_sub(1), own, own.saturating_add(1)]).collect();
    all.extend(cx.regions.headers.iter().flat_map(|&ty| [1, 2].map(|count| i128::from(count * cx.program[ty].size))));
    all.extend([cx.program.target.pointer_bits / 8].map(i128::from));
    all.sort_unstable();
    all.dedup();
    all
}

/// The variables of a test of the loop that reads nothing else, if the loop steps one of them.
fn counters(statement: &Stmt, repeat: &Loop) -> Option<Vec<VarId>> {
    let (mut stepped, mut found) = (Vec::new(), None);
    statement.walk(&mut |inner| {
        if let StmtKind::Assign { place, value, .. } = &inner.kind
            && let Some(variable) = place.as_variable()
            && value.loads_any(|own| own.as_variable() == Some(variable))
            && !value.loads_any(|own| own.as_variable().is_none())
        {
            stepped.push(variable);
        }
    });
    let mut consider = |test: &Cond| {
        let (Cond::Test { left, right, .. }, mut read) = (test, Vec::new()) else { return };
        for side in [left, right] {
            side.walk(&mut |part| {
                read.extend(if let ExprKind::Load(place) = &part.kind { Some(place.as_variable()) } else { None })
            });
        }
        let all: Option<Vec<VarId>> = read.into_iter().collect();
        found = found.take().or(all.filter(|all| all.iter().any(|own| stepped.contains(own))));
    };
    [&repeat.before, &repeat.after].into_iter().for_each(|cond| cond.walk_tests(&mut consider));
    found
}

fn is_constant(state: &State, variable: &VarId) -> bool {
    let cell = state.variables.get(variable).and_then(|cells| cells.at(0));
    cell.and_then(|cell| cell.value.form()).is_some_and(|form| form.terms.is_empty())
}

impl<'p> Iterator<'p> {
    pub(super) fn repeat(&mut self, statement: &'p Stmt, repeat: &'p Loop, mut states: States) -> Outcome {
        let (mut counters, most) = (counters(statement, repeat), MAX_GROWTH * states.len());
        let outer = [&mut self.jumps.breaks, &mut self.jumps.continues].map(std::mem::take);
        let (mut exits, batch) = (Vec::new(), self.batch);
        for iteration in 0.. {
            counters.take_if(|_| iteration > MAX_ITERATIONS || states.len() + exits.len() > most);
            let is_counted =
                |state: &State| counters.as_ref().is_some_and(|all| all.iter().all(|own| is_constant(state, own)));
            match self.horizon {
                Some(horizon) => states.retain(|_| iteration < horizon),
                None => {
                    let others = states.extract_if(.., |state| !is_counted(state)).collect();
                    states.extend(self.settle(statement, others)?);
                }
            }
            if states.is_empty() && !self.is_entered(statement.labels) {
                break;
            }
            let [entering, leaving] = self.condition(&repeat.before, states)?;
            states = self.block(&repeat.body, entering)?;
            states.append(&mut self.jumps.continues);
            states = self.block(&repeat.latch, states)?;
            let [staying, ending] = self.condition(&repeat.after, states)?;
            exits.extend(leaving.into_iter().chain(ending).chain(std::mem::take(&mut self.jumps.breaks)));
            states = staying;
            if !self.jumps.continues.is_empty() || self.is_entered(statement.labels) {
                return Err(self.cx.refusal("a jump goes back"));
            }
        }
        [self.jumps.breaks, self.jumps.continues] = outer;
        self.batch = batch.max(exits.len());
        Ok(exits)
    }

    /// Adds some states to the table of a statement, and gives those that are new to it.
    pub(super) fn settle(&mut self, statement: &Stmt, mut states: States) -> Outcome {
        if states.is_empty() {
            return Ok(states);
        }
        self.cx.loc = statement.loc;
        self.drop_dead(statement.site, &mut states);
        self.absorb([self.way.as_slice(), &[Turn::Statement(statement.site)]].concat(), states)
    }

    /// The same for the table at the end of a way.
    pub(super) fn absorb(&mut self, way: Vec<Turn>, states: States) -> Outcome {
        if self.cx.carved.is_empty() && self.cx.work > SEARCH_WORK {
            return Err(self.cx.refusal("no array holds a structure"));
        }
        let grown = self.tables.entry(way).or_default().absorb(&mut self.cx, states, &self.thresholds)?;
        self.batch = if grown.is_empty() { self.batch } else { grown.len() };
        Ok(grown)
    }
}
