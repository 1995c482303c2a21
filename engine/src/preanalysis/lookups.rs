//! Table look-ups: an index is followed from the search for it to the last statement that combines what it selects.

use hashbrown::{HashMap, HashSet};
use sextant_ir::{BinaryOp, Comparison, Cond, Expr, ExprKind, Place, Root, Scalar, SiteId, Step, StmtKind};

use super::flow::{Flow, Line, Slot, loaded, scalar_arguments};
use super::{is_constant, without_casts};

/// A loop that reads more elements than this by what it moves works on them, and is no search. Code that
/// also writes by its index works on a record, and is followed for as many accesses.
const MAX_ACCESSES: usize = 16;

/// The index and the elements that a value is computed from, one bit for each.
type Origins = u64;
const INDEX: Origins = 1;

/// A loop that moves some slots until a test of an element that they select says so.
pub struct Search {
    pub head: usize,
    /// Those slots, and the ones that are computed from them or that they are computed from.
    pub moving: Vec<Slot>,
    /// Whether it compares numbers by their order, as in a sorted table, and does not scan a text.
    is_ordered: bool,
}

/// Where the runs with different indexes should stay apart.
#[derive(Default)]
pub struct LookUp {
    pub selections: u32,
    pub is_combined: bool,
    /// The first use after the search, and the last use.
    pub split: Option<SiteId>,
    pub until: Option<SiteId>,
}

fn is_index_like(flow: &Flow, slot: Slot) -> bool {
    match flow.scalar(slot) {
        Some(Scalar::Int(_)) => true,
        Some(Scalar::Pointer { .. }) => matches!(slot, Slot::Whole(_)),
        _ => false,
    }
}

/// Visits the slots that choose the element which a place names.
fn each_selector(place: &Place, visit: &mut impl FnMut(Slot)) {
    let mut note = |expr: &Expr| loaded(expr).into_iter().for_each(&mut *visit);
    match &place.root {
        Root::Deref { pointer, .. } => pointer.walk(&mut note),
        Root::Variable(_) => {}
    }
    for step in &place.steps {
        if let Step::Index { index, .. } = step {
            index.walk(&mut note);
        }
    }
}

/// The slots that select an element, also as a copy or a fixed step away.
pub fn indexes(flow: &Flow) -> HashSet<Slot> {
    let mut all = HashSet::new();
    for line in flow.lines.iter().rev() {
        if let Some(value) = line.value().filter(|_| line.target.is_some_and(|target| all.contains(&target))) {
            let source = match &without_casts(value).kind {
                ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub, own, step) if is_constant(step) => own,
                ExprKind::Binary(BinaryOp::Add, step, own) if is_constant(step) => own,
                _ => value,
            };
            all.extend(Slot::read_by(source).filter(|own| !flow.program[own.variable()].is_synthetic));
        }
        all.extend(line.effects.iter().filter(|own| own.selections > 0).map(|own| own.slot));
        line.statement.walk_exprs(&mut |expr| {
            if let ExprKind::Load(place) | ExprKind::Address(place) = &expr.kind {
                each_selector(place, &mut |slot| _ = all.insert(slot));
            }
        });
    }
    all.retain(|&slot| is_index_like(flow, slot));
    all
}

/// What the loop at a line searches by, if it is a search.
pub fn search(flow: &Flow, head: usize) -> Option<Search> {
    let lines = &flow.lines[head..=flow.lines[head].end];
    let StmtKind::Loop(repeat) = &lines[0].statement.kind else { return None };
    let leaves = |line: &Line| matches!(line.statement.kind, StmtKind::Break | StmtKind::Return | StmtKind::Goto(_));
    if [&repeat.before, &repeat.after].iter().all(|own| **own == Cond::Constant(true)) && !lines.iter().any(leaves) {
        return None;
    }
    let moved: HashSet<Slot> = lines.iter().flat_map(Line::sets).filter(|&own| is_index_like(flow, own)).collect();
    // The selectors of the elements that each slot is computed from. The loop's own test may read what it computes.
    let (mut sources, mut moving) = (HashMap::<Slot, Vec<Slot>>::new(), Vec::new());
    let (mut selections, mut is_ordered, mut is_text) = (0, false, false);
    for line in lines[1..].iter().chain(&lines[..1]) {
        let mut own: Vec<Slot> = line.effects.iter().filter(|own| own.selections > 0).map(|own| own.slot).collect();
        own.retain(|slot| moved.contains(slot));
        line.statement.walk_exprs(&mut |expr| {
            let (ExprKind::Load(place), before) = (&expr.kind, own.len()) else { return };
            each_selector(place, &mut |slot| own.extend(moved.get(&slot)));
            selections += usize::from(own.len() > before);
            is_text |= own.len() > before && expr.ty.bits() <= 8;
            own.extend(Slot::of(place).and_then(|slot| sources.get(&slot)).into_iter().flatten());
        });
        own.sort_unstable();
        own.dedup();
        if selections > MAX_ACCESSES {
            return None;
        } else if line.is_test() && !own.is_empty() && !matches!(line.statement.kind, StmtKind::Switch(_)) {
            line.statement.walk_conds(&mut |cond| {
                cond.walk_tests(&mut |test| {
                    is_ordered |=
                        matches!(test, Cond::Test { op, .. } if !matches!(op, Comparison::Eq | Comparison::Ne));
                });
            });
            moving.extend(own);
            // What such a test sets is a result of the search.
            if line.head != Some(head) || !matches!(line.statement.kind, StmtKind::Loop(_)) {
                let inner = &flow.lines[head..=line.end];
                let start = inner.partition_point(|other| other.statement.site <= line.statement.site);
                let is_found = |own: &&Line| own.value().is_some_and(|value| value.is_literal());
                moving.extend(inner[start..].iter().filter(is_found).flat_map(Line::sets));
            }
        } else if let Some(target) = line.target.filter(|_| !own.is_empty() && !is_text) {
            // A byte that is kept for a later test is left to the scans.
            sources.insert(target, own);
        }
    }
    moving.retain(|slot| moved.contains(slot));
    let mut linked: HashSet<Slot> = moving.iter().copied().collect();
    // Forwards and backwards, as from the middle of a bisection to its ends.
    for line in lines.iter().rev().chain(lines).filter(|_| !moving.is_empty()) {
        let mut own: Vec<Slot> = line.target.filter(|own| moved.contains(own)).into_iter().collect();
        if !own.is_empty() {
            line.statement.walk_exprs(&mut |expr| own.extend(loaded(expr).filter(|own| moved.contains(own))));
        }
        if own.iter().any(|slot| linked.contains(slot)) {
            linked.extend(own);
        }
    }
    let mut moving = Vec::from_iter(linked);
    moving.sort_unstable();
    (!moving.is_empty()).then_some(Search { head, moving, is_ordered: is_ordered && !is_text })
}

/// What depends on an index: further indexes, and the values that they have selected.
struct Taint {
    indexes: HashSet<Slot>,
    values: HashMap<Slot, Origins>,
    /// Whether bytes count as elements.
    has_bytes: bool,
}

impl Taint {
    fn is_selected(&self, place: &Place) -> bool {
        let mut found = false;
        each_selector(place, &mut |slot| found |= self.indexes.contains(&slot));
        found && (self.has_bytes || place.scalar.is_none_or(|ty| ty.bits() > 8))
    }

    fn origins(&self, slot: Slot) -> Origins {
        let own = self.values.get(&slot).or_else(|| self.values.get(&slot.whole()));
        own.copied().unwrap_or(if self.indexes.contains(&slot) { INDEX } else { 0 })
    }

    fn has_element(&self, expr: &Expr) -> bool {
        expr.loads_any(|place| self.is_selected(place) || Slot::of(place).is_some_and(|own| self.origins(own) > INDEX))
    }
}

/// Follows an index from the line `first` on, which is the head of its search if it has one.
pub fn follow(flow: &Flow, index: Slot, first: usize, search: Option<&Search>) -> LookUp {
    // A member that selects bytes is the cursor of a buffer.
    let is_variable = matches!(index, Slot::Whole(_));
    let mut taint = Taint { indexes: [index].into(), values: HashMap::new(), has_bytes: is_variable };
    let (mut found, mut trail) = (LookUp::default(), flow.trail(index, first));
    let mut stores = 0;
    let is_table = search.is_some_and(|search| search.is_ordered);
    let is_handed_on = |slot: Slot| search.is_some() && (is_variable || is_table) && flow.is_output(slot);
    let whole = LookUp { selections: 2, is_combined: true, split: None, until: Some(flow.body.end_site) };
    if is_handed_on(index) {
        return whole;
    }
    while let Some(at) = trail.advance().filter(|_| found.selections < Origins::BITS - 1) {
        let (line, is_inside) = (&flow.lines[at], search.is_some_and(|own| at <= flow.lines[own.head].end));
        let is_over = found.selections > 0 && line.target == Some(index) || line.replaces(index, first);
        let is_store = matches!(&line.statement.kind, StmtKind::Assign { place, .. } if taint.is_selected(place));
        stores += usize::from(is_store);
        if !is_inside && (is_over || stores > 0 && stores + found.selections as usize > MAX_ACCESSES) {
            break;
        } else if is_inside && line.is_test() {
            // Within the search, only what is computed on the way out counts.
            continue;
        }
        let (mut selected, mut operands, mut elements) = (0, Vec::new(), 0);
        line.statement.walk_exprs(&mut |expr| match &expr.kind {
            ExprKind::Load(place) if taint.is_selected(place) => selected += 1,
            ExprKind::Load(place) => {
                operands.extend(Slot::of(place).map(|own| taint.origins(own)).filter(|&own| own > 0))
            }
            ExprKind::Binary(BinaryOp::Sub, ..) => found.is_combined |= taint.has_element(expr),
            _ => {}
        });
        let has_index = operands.contains(&INDEX);
        match &line.statement.kind {
            StmtKind::Copy { from, .. } if taint.is_selected(from) => selected += 1,
            StmtKind::Copy { from, .. } => operands.extend(Slot::of(from).and_then(|own| taint.values.get(&own))),
            StmtKind::Call(_) => {
                elements = scalar_arguments(line.statement).filter(|own| taint.has_element(own.1)).count()
            }
            _ => {}
        }
        for effect in line.effects.iter().filter(|own| taint.indexes.contains(&own.slot)) {
            (selected, found.is_combined) = (selected + effect.selections, found.is_combined || effect.is_combined);
        }
        if elements >= 2 || search.is_some() && has_index && matches!(line.statement.kind, StmtKind::Call(_)) {
            (found.is_combined, selected) = (true, selected.max(2));
        }
        // What a search of a table has found tells which of the later tests hold.
        if is_table && !is_inside && selected > 0 {
            (found.is_combined, selected) = (true, selected.max(2));
        }
        let own = if selected > 0 { INDEX << (found.selections + 1) } else { 0 };
        let origins = operands.iter().fold(own, |all, operand| all | operand);
        if let Some(target) = line.target.filter(|&target| target != index) {
            if origins == INDEX && is_index_like(flow, target) {
                taint.indexes.insert(target);
            } else if origins != 0 {
                taint.values.insert(target, origins);
            } else if line.replaces(target, first) {
                taint.values.remove(&target);
                taint.indexes.remove(&target);
            }
            if origins != 0 {
                trail.add(target);
            }
        }
        let is_stored =
            matches!(&line.statement.kind, StmtKind::Assign { place, .. } if matches!(place.root, Root::Deref { .. }));
        let is_stored = is_stored
            && line.value().is_some_and(|value| {
                value.loads_any(|place| Slot::of(place).is_some_and(|own| taint.indexes.contains(&own)))
            });
        if origins == INDEX && (line.target.is_some_and(is_handed_on) || search.is_some() && is_variable && is_stored) {
            return LookUp { split: found.split, ..whole };
        }
        // Operands with the same origins have met before, and nothing is gained by keeping them apart any longer.
        if selected > 0 || origins > INDEX && operands.iter().any(|&own| own != origins) {
            (found.selections, found.until) = (found.selections + selected, Some(line.last));
            found.split = found.split.or(Some(line.statement.site).filter(|_| !is_inside));
        }
    }
    found
}
