//! `if` and `switch`. Branches that have cost much run side by side.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use sextant_ir::{Block, Cond, LabelId, Stmt, StmtKind, Switch};
use sextant_memory::Exact;
use sextant_memory::observers::watch;

use crate::control::{Control, Landing};
use crate::interpreter::{Fork, Spending, both, each_job, share};
use crate::loops::saturate;
use crate::partitioning::State;

#[inline]
pub fn branch<'p>(it: &mut impl Fork<'p>, statement: &Stmt, cond: &'p Cond, blocks: [&'p Block; 2], state: &mut State) {
    let mut failing = it.condition(cond, state);
    if it.cx().pass.is_saturating {
        saturate(it.cx(), cond, blocks, [state, &mut failing]);
    }
    if state.is_empty() || failing.is_empty() {
        it.block(blocks[0], state);
        it.block(blocks[1], &mut failing);
    } else {
        both_branches(it, statement, blocks, [state, &mut failing]);
    }
    let control = it.control();
    if !state.is_empty() && !failing.is_empty() {
        let site = control.cx.findings.site.max(statement.site);
        control.mark_branch(state, statement.site, site, 0);
        control.mark_branch(&mut failing, statement.site, site, 1);
    }
    state.join(&mut control.cx, failing);
}

fn both_branches<'p, I: Fork<'p>>(
    it: &mut I,
    statement: &Stmt,
    blocks: [&'p Block; 2],
    [holding, failing]: [&mut State; 2],
) {
    let (spending, first_cost) = (Spending::begin(it.view()), AtomicU64::new(0));
    let run = |it: &mut I, block, mut state| {
        it.block(block, &mut state);
        state
    };
    let (taken, other) = (holding.take(), failing.take());
    let first = |it: &mut I| {
        let state = run(it, blocks[0], taken);
        first_cost.store(spending.so_far(it.view()), Ordering::Relaxed);
        state
    };
    // A fork would not see the flows that jump into its branch.
    [*holding, *failing] = match share(it, statement.site) > 0 && blocks[1].labels.is_empty() {
        true => both(it, first, |it| run(it, blocks[1], other.clone())),
        false => [first(it), run(it, blocks[1], other)],
    };
    let (first, both) = (first_cost.into_inner(), spending.so_far(it.view()));
    spending.end(it.control(), statement.site, first.min(both.saturating_sub(first)));
}

pub fn switch<'p, I: Fork<'p>>(it: &mut I, switch: &'p Switch, state: &mut State) {
    let control = it.control();
    let outer = std::mem::replace(&mut control.flows.breaks, Landing::new(control.scopes.depth()));
    let (site, spending, mut entries) = (control.cx.findings.site, Spending::begin(control), Vec::new());
    for (index, mut partition) in state.take().into_iter().enumerate() {
        if index > 0 {
            control.cx.findings.visit(site);
        }
        watch::expression(&partition.memory, &mut control.cx, &switch.value);
        if let Some(word) =
            Exact::of(&partition.memory, &control.cx).value(&switch.value).filter(|word| word.is_number())
        {
            let value = word.int(switch.value.ty);
            let case = switch.cases.get(switch.cases.partition_point(|case| case.high < value));
            control.cx.work.exact_steps += 1;
            enter_case(
                control,
                case.filter(|case| case.low <= value).map(|case| case.label).or(switch.default),
                partition.into(),
            );
            continue;
        }
        let flows = partition.memory.dispatch(&mut control.cx, switch).inspect_err(|_| control.cx.findings.stop());
        for (label, memory) in flows.unwrap_or_default() {
            entries.push((label, State::new(partition.history.clone(), memory)));
        }
    }
    let has_many = entries.len() > 1;
    if has_many {
        control.stack.note_split();
    }
    // Apart, a case that falls through runs what follows it once more.
    if has_many && share(it, site) > 0 {
        let mut arms = BTreeMap::<_, Vec<_>>::new();
        entries.into_iter().for_each(|entry| arms.entry(entry.0.map(|own| arm(switch, own))).or_default().push(entry));
        let run = |it: &mut I, entries: Vec<_>| {
            let mut end = State::default();
            entries.into_iter().for_each(|(label, entering)| enter_case(it.control(), label, entering));
            it.block(&switch.body, &mut end);
            end
        };
        *state = each_job(it, site, arms.into_values().collect(), &run);
    } else {
        entries.into_iter().for_each(|(label, entering)| enter_case(it.control(), label, entering));
        it.block(&switch.body, state);
        if has_many {
            let share = spending.so_far(it.view()) / 2;
            spending.end(it.control(), site, share);
        }
    }
    let control = it.control();
    let breaks = std::mem::replace(&mut control.flows.breaks, outer).take(&mut control.cx);
    state.join(&mut control.cx, breaks);
}

/// The position of the statement that a label leads to, which labels in a row share.
fn arm(switch: &Switch, label: LabelId) -> usize {
    let statements = &switch.body.statements;
    let own = statements.partition_point(|statement| statement.labels.end <= label.0);
    own + statements[own..].iter().take_while(|statement| matches!(statement.kind, StmtKind::Label(_))).count()
}

fn enter_case(Control { cx, flows, .. }: &mut Control, label: Option<LabelId>, state: State) {
    match label {
        Some(label) => flows.send(cx, label, state),
        None => flows.breaks.receive(cx, state),
    }
}
