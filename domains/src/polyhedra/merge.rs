//! Join, widening, narrowing and inclusion of whole states, and the guesses at the head of a loop.

use sextant_channels::value::IntRange;
use sextant_channels::{Cycle, Merge, MergeKind, Output, Sort, Var, View};

use super::blocks::{Block, Blocks, MAX_VARIABLES, shrink, tell_ranges};
use super::exchange::add_differences;
use super::forms::{in_units, is_tracked};
use super::hull::{Hull, joined};
use super::polyhedron::Polyhedron;
use super::row::{Row, bound, half};
use super::templates::Templates;
use crate::packs::Pack;

/// One side of a direction gets this many bounds at one loop, and is then dropped.
const RELAXATIONS: u32 = 3;
/// So many widenings of one loop may bring new directions, and so many more new equalities. Later ones only drop rows.
const DISCOVERIES: u32 = 6;
const LATE_DISCOVERIES: u32 = 24;
/// So many widenings that lose an equality may bring new directions too.
const OPENINGS: u32 = 8;
/// So many directions of its tests may be tried at one loop.
const GUESSES: u32 = 12;

/// A narrowing adds no direction that costs more than three small terms do.
const SIMPLE: u32 = 8;

/// What is remembered of a loop.
#[derive(Default, Persist)]
pub struct Notes {
    /// The rows on entry, and the ranges there of the variables that have changed since.
    entry: Option<Blocks>,
    moved: Vec<(Var, IntRange)>,
    /// Those of the last pass.
    templates: Templates,
}

/// The variables of the blocks that differ and those whose ranges do, in sets that no block of either side lies across.
fn groups(sides: [&Blocks; 2], merge: &Merge) -> Vec<Vec<Var>> {
    let shared = merge.sides.left.shared;
    let mut changed = Vec::from_iter(merge.changed.borrow().iter().copied().filter(|&var| is_tracked(var, shared)));
    changed.sort_by_key(|&var| (var.sort != Sort::Int, shared.traits(var).is_element, var));
    let differing = sides[0].0.differences(&sides[1].0).into_iter().flatten().map(|block| block.variables()[0]);
    let (mut all, mut seen) = (vec![Vec::new()], hashbrown::HashSet::new());
    for (seed, differs) in differing.map(|var| (var, true)).chain(changed.into_iter().map(|var| (var, false))) {
        let (mut group, mut next) = (Vec::from_iter(seen.insert(seed).then_some(seed)), 0);
        while let Some(&var) = group.get(next) {
            let related = sides.iter().filter_map(|side| side.of(var)).flat_map(|block| block.variables());
            group.extend(related.filter(|&&own| seen.insert(own)));
            next += 1;
        }
        // Only those that go together can get new relations.
        if all[0].len() + group.len() <= MAX_VARIABLES {
            all[0].extend(group);
        } else if differs && !group.is_empty() {
            all.push(group);
        }
    }
    all.retain(|group| group.len() > 1);
    all
}

/// The two polyhedra of a group, over the variables that have bounds on both sides.
fn gather(sides: [&Blocks; 2], group: &[Var], views: [&View; 2]) -> [Polyhedron; 2] {
    let mut both = [0, 1].map(|side| sides[side].gather(group.iter().copied(), views[side]));
    for &var in group {
        if !both.iter().all(|own| own.has(var)) {
            both.iter_mut().for_each(|own| own.eliminate(var));
        }
    }
    both.iter_mut().zip(views).for_each(|(own, view)| add_differences(own, view));
    both
}

pub fn merged(
    sides: [&Blocks; 2],
    (templates, heads): (&Templates, &[Row]),
    merge: &Merge,
    post: &View,
    out: &mut Output,
) -> Blocks {
    let (mut result, views) = (sides[0].clone(), [merge.sides.left, merge.sides.right]);
    let mut age = 0;
    if let MergeKind::Widen(cycle) = merge.kind {
        note(cycle, sides[0], templates, merge);
        age = cycle.widening.age("polyhedra", 0);
    }
    for group in groups(sides, merge) {
        let [mut left, right] = gather(sides, &group, views);
        let has_moved = |var: Var| {
            let [ours, theirs] = views.map(|view| view.symbolic_variable(var).map(|own| own.number));
            ours.is_none() || ours != theirs
        };
        let mut own = match merge.kind {
            MergeKind::Narrow => {
                left.admit(
                    right
                        .rows
                        .iter()
                        .filter(|row| left.parallel(row).is_some() || row.cost() <= SIMPLE)
                        .cloned()
                        .collect(),
                );
                left
            }
            MergeKind::Widen(cycle) => {
                // The right side may have come from another case of the head.
                let hints = &[&templates.turned(&left.rows), heads].concat();
                widened(Hull::of([&left, &right], hints, &has_moved), left, &right, (cycle, age), (templates, hints))
            }
            MergeKind::Join => joined(left, right, heads, Some(&has_moved)),
        };
        if matches!(merge.kind, MergeKind::Join) && !own.is_empty {
            tell_ranges(&own, post, out);
        }
        if age <= LATE_DISCOVERIES {
            shrink(&mut own, |_| false);
        }
        if tracing::enabled!(target: "sextant::polyhedra", tracing::Level::TRACE) && age > 0 {
            let rows = Vec::from_iter(own.rows.iter().map(Row::to_string)).join("; ");
            tracing::trace!(target: "sextant::polyhedra", age, "{rows}");
        }
        result.replace(group, own, views[0].shared);
    }
    if age > LATE_DISCOVERIES {
        drop_unconfirmed(&mut result, sides[1], views[1]);
    }
    result
}

fn note(cycle: &Cycle, left: &Blocks, templates: &Templates, merge: &Merge) {
    let (view, mut notes) = (merge.sides.left, cycle.notes::<Notes>());
    notes.entry.get_or_insert_with(|| left.clone());
    notes.templates = templates.clone();
    for &var in merge.changed.borrow().iter().filter(|&&var| is_tracked(var, view.shared)) {
        if let Err(at) = notes.moved.binary_search_by_key(&var, |own| own.0) {
            notes.moved.insert(at, (var, in_units(&view.variable(var))));
        }
    }
}

/// The rows of the left that hold on the right stay. Each other side of a direction is let in a bounded number of times,
/// and no new one after a bounded number of widenings, so they end.
fn widened(
    hull: Result<Hull, usize>,
    left: Polyhedron,
    right: &Polyhedron,
    (cycle, age): (&Cycle, u32),
    (tests, hints): (&Templates, &[Row]),
) -> Polyhedron {
    let hull = match hull {
        Ok(hull) => hull,
        Err(0) if age <= DISCOVERIES => return right.clone(),
        Err(0) => return Polyhedron::default(),
        Err(_) => return left,
    };
    let is_young = |row: &Row, side| cycle.widening.age("polyhedra rows", row.key(side)) <= RELAXATIONS;
    let (mut all, mut simplex) = (Polyhedron { rows: Vec::new(), ..hull.plain.clone() }, right.simplex());
    for row in &left.rows {
        for (side, old) in (0..2).filter_map(|side| Some((side, bound(row.range, side)?))) {
            let new = simplex.bound(row, side).map_or(old, |own| own.max(old));
            // A bound that only follows from the ranges is theirs to widen.
            let is_own = Some(new) < bound(all.evaluate(row), side);
            let edges =
                tests.all().iter().filter(|test| test.terms == row.terms).filter_map(|test| bound(test.range, side));
            if new == old || is_own && is_young(row, side) {
                all.add(row.with_range(half(side, new)));
            } else if let Some(edge) =
                edges.max().filter(|_| is_own && cycle.widening.age("polyhedra edges", row.key(side)) <= RELAXATIONS)
            {
                all.add(row.with_range(half(side, new.max(edge))));
            }
        }
    }
    let is_lost = |row: &Row| row.is_equality() && all.parallel(row).is_none_or(|own| !own.is_equality());
    let has_opened = left.rows.iter().any(is_lost) && cycle.widening.age("polyhedra", 2) <= OPENINGS;
    let is_new = |row: &Row| {
        row.terms.len() > 1 && (age <= DISCOVERIES || has_opened || age <= LATE_DISCOVERIES && row.is_equality())
    };
    // Neither kind of row may stand in for the other, since it may not last.
    let [mut found, sloped] = [hull.plain.rows.clone(), hull.slopes()].map(|rows| {
        let mut own = all.clone();
        own.admit(rows.into_iter().filter(is_new).collect());
        own
    });
    sloped.rows.into_iter().for_each(|row| found.add(row));
    // One that only the ranges imply would be lost with those.
    let hinted = hints.iter().filter(|hint| has_opened && left.parallel(hint).is_none());
    hinted.filter_map(|hint| hull.plain.parallel(hint)).for_each(|row| found.add(row.clone()));
    for row in found.rows {
        let known = all.parallel(&row).map_or(IntRange::TOP, |own| own.range);
        let is_open = |side: &usize| {
            bound(known, *side).is_none() && left.parallel(&row).is_none_or(|own| bound(own.range, *side).is_none())
        };
        for (side, own) in (0..2).filter(is_open).filter_map(|side| Some((side, bound(row.range, side)?))) {
            if is_young(&row, side) {
                all.add(row.with_range(half(side, own)));
            }
        }
    }
    all
}

/// The first row of a block that is not shown to hold in a state.
fn broken<'a>(block: &'a Block, state: &Blocks, view: &View) -> Option<&'a Row> {
    let mut known = state.gather(block.variables().iter().copied(), view);
    add_differences(&mut known, view);
    let mut simplex = known.simplex();
    let mut holds = |row: &Row, side| {
        bound(row.range, side).is_none_or(|own| simplex.bound(row, side).is_none_or(|found| found <= own))
    };
    block.rows.iter().find(|row| !(known.takes(row) && holds(row, 0) && holds(row, 1)))
}

pub fn includes(left: &Blocks, right: &Blocks, view: &View) -> bool {
    let found = left.0.differences(&right.0)[0].iter().find_map(|block| broken(block, right, view).cloned());
    found.inspect(|row| tracing::trace!(target: "sextant::unstable", "{row} does not hold")).is_none()
}

/// A widening sees more variables at once than an inclusion does, and may keep a row that no inclusion would confirm.
fn drop_unconfirmed(all: &mut Blocks, right: &Blocks, view: &View) {
    let blocks = Vec::from_iter(all.0.differences(&right.0)[0].iter().map(|&own| own.clone()));
    for block in blocks {
        if let Some(row) = broken(&block, right, view) {
            let rows = block.rows.iter().filter(|own| *own != row).cloned().collect();
            all.replace(block.variables().iter().copied(), Polyhedron { rows, ..Polyhedron::default() }, view.shared);
        }
    }
}

/// Gives the head of a loop the bounds of its tests that hold on entry. The next passes drop those that are not inductive.
pub fn guess(blocks: &mut Blocks, cycle: &Cycle, view: &View) {
    let notes = cycle.notes::<Notes>();
    let Some(entry) = notes.entry.as_ref() else { return };
    let moved = |var: Var| notes.moved.binary_search_by_key(&var, |own| own.0).ok().map(|at| notes.moved[at].1);
    for test in notes.templates.all().iter().filter(|test| test.variables().any(|var| moved(var).is_some())) {
        let before =
            entry.gather_within(test.variables(), |var| moved(var).unwrap_or_else(|| in_units(&view.variable(var))));
        let mut head = blocks.gather(test.variables(), view);
        let (first, now) = (before.range(test), head.range(test));
        for side in (0..2).filter(|_| !first.is_empty() && !now.is_empty()) {
            let (Some(edge), Some(first)) = (bound(test.range, side), bound(first, side)) else { continue };
            let wanted = edge.max(first);
            if first <= edge + 1
                && Some(wanted) < bound(now, side)
                && cycle.widening.age("polyhedra tests", test.key(side)) == 1
                && cycle.widening.age("polyhedra", 1) <= GUESSES
            {
                head.add(test.with_range(half(side, wanted)));
            }
        }
        if head.bounds.len() <= MAX_VARIABLES && !head.is_empty {
            blocks.replace(test.variables(), head, view.shared);
        }
    }
}
