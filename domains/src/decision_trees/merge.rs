//! Merging trees. A join is also where a tree is born: when a selector and its members differ between the sides.

use sextant_channels::value::Real;
use sextant_channels::{Cycle, Facts, Merge, MergeKind, Pace, SIDES, Shared, Sort, Var, View, outward};
use smallvec::SmallVec;
use triomphe::Arc;

use super::tree::{MAX_LEAVES, MAX_SELECTORS, MAX_VARIABLES, Tree};
use crate::packs::{Classes, Groups, Pack, Packs, values};

/// A selector's tree may change its variables in this many widenings of one loop.
const REGROUPINGS: u32 = 6;

/// A tree with its leaves narrowed to what the network knows now.
pub fn current(tree: &Tree, view: &View) -> Tree {
    let (known, mut tree): (Vec<Facts>, _) =
        (tree.variables.iter().map(|&var| view.variable(var)).collect(), tree.clone());
    tree.leaves.retain_mut(|leaf| {
        leaf.iter_mut().zip(&known).for_each(|(facts, known)| *facts = facts.meet(known));
        leaf.iter().all(|facts| !facts.is_empty())
    });
    tree
}

/// What a state says of some variables for each value of the first few, unless they have too many values.
fn project(packs: &Packs<Tree>, variables: &[Var], selectors: usize, view: &View) -> Option<Tree> {
    let mut tree = Tree {
        variables: variables.into(),
        selectors,
        leaves: vec![variables.iter().map(|&var| view.variable(var)).collect()],
    };
    for position in 0..selectors {
        let Some(first) = tree.leaves.first() else { break };
        let all = values(&first[position]).filter(|all| all.len() * tree.leaves.len() <= 4 * MAX_LEAVES)?;
        let with = |leaf: &Vec<Facts>, value| [&leaf[..position], &[Facts::int(value)], &leaf[position + 1..]].concat();
        tree.leaves = tree.leaves.iter().flat_map(|leaf| all.iter().map(move |&value| with(leaf, value))).collect();
    }
    let mut sources: SmallVec<[&Arc<Tree>; 2]> =
        variables[..selectors].iter().flat_map(|&var| packs.containing(var)).collect();
    sources.sort_by_key(|source| source.key());
    sources.dedup_by_key(|source| source.key());
    for source in sources {
        let shared: Vec<(usize, usize)> =
            variables.iter().enumerate().filter_map(|(ours, &var)| Some((ours, source.position(var)?))).collect();
        tree.leaves.retain_mut(|leaf| {
            let agrees =
                |other: &&Vec<Facts>| shared.iter().all(|&(ours, theirs)| !leaf[ours].meet(&other[theirs]).is_empty());
            let agreeing: SmallVec<[&Vec<Facts>; 4]> = source.leaves.iter().filter(agrees).collect();
            for &(ours, theirs) in shared.iter().filter(|pair| pair.0 >= selectors) {
                let hull = agreeing.iter().map(|other| other[theirs]).reduce(|hull, facts| hull.join(&facts));
                leaf[ours] = hull.map_or(leaf[ours], |hull| leaf[ours].meet(&hull));
            }
            !agreeing.is_empty()
        });
    }
    Some(tree)
}

pub fn satisfies(packs: &Packs<Tree>, tree: &Tree, view: &View) -> bool {
    project(packs, &tree.variables, tree.selectors, view).is_some_and(|known| {
        let is_held = |leaf: &Vec<Facts>| {
            tree.find(leaf)
                .is_some_and(|index| tree.leaves[index].iter().zip(leaf).all(|(ours, theirs)| ours.includes(theirs)))
        };
        known.leaves.iter().all(is_held)
    })
}

fn selected_by(packs: &Packs<Tree>, var: Var) -> Option<&Arc<Tree>> {
    packs.containing(var).find(|tree| tree.is_selector(var))
}

pub fn merged(left: &Packs<Tree>, right: &Packs<Tree>, merge: &Merge) -> Packs<Tree> {
    let (mut result, shared) = (left.clone(), merge.sides.left.shared);
    if matches!(merge.kind, MergeKind::Narrow) {
        return result;
    }
    let mut changed: Vec<Var> =
        merge.changed.borrow().iter().copied().filter(|&var| is_of_interest(var, shared)).collect();
    changed.sort_unstable();
    let count =
        |var: Var| values(&merge.sides.left.variable(var).join(&merge.sides.right.variable(var))).map(|all| all.len());
    let fits = |group: &[Var]| {
        group.len() <= MAX_SELECTORS
            && group
                .iter()
                .try_fold(1, |product, &var| Some(product * count(var)?))
                .is_some_and(|n| n <= MAX_LEAVES * 2)
    };
    let seeds: Vec<Var> =
        changed.iter().copied().filter(|&var| shared.traits(var).selector.is_some() && count(var).is_some()).collect();
    let ([mut ours, theirs], mut groups) = (left.differences(right), Groups::default());
    ours.extend(seeds.iter().filter_map(|&var| selected_by(left, var)));
    for tree in ours.iter().chain(&theirs) {
        groups.unite(&tree.variables[..tree.selectors], fits);
    }
    seeds.iter().for_each(|&var| groups.unite(&[var], fits));
    let classes = |all: &[Var]| -> Classes {
        let all = if groups.iter().next().is_some() { all } else { &[] };
        all.iter()
            .flat_map(|&var| shared.traits(var).trees.clone().into_iter().map(move |class| (class, var)))
            .collect()
    };
    let (members, fellows) = (classes(&changed), classes(&seeds));
    for &seed in &seeds {
        let mut near =
            shared.traits(seed).selector.into_iter().flat_map(|class| fellows.around(class, seed, MAX_SELECTORS));
        let Some(next) = near.find(|&other| other.id > seed.id && is_member(seed, other, shared)) else { continue };
        groups.unite(&[seed, next], |group| {
            fits(group) && group.iter().filter_map(|&var| count(var)).product::<usize>() <= 8
        });
    }
    ours.iter().for_each(|tree| result.remove(tree.key()));
    for selectors in groups.iter() {
        let variables = with_members(selectors, [left, right], &members, shared);
        let trees = match merge.kind {
            MergeKind::Widen(cycle) => widen(left, right, &variables, selectors.len(), cycle, merge),
            _ => join(left, right, &variables, selectors.len(), merge).into_iter().collect(),
        };
        for tree in trees {
            shared.note_pack("decision tree", &tree.variables, false);
            result.insert(Arc::new(tree));
        }
    }
    result
}

fn is_of_interest(var: Var, shared: &Shared) -> bool {
    let traits = shared.traits(var);
    traits.selector.is_some() || !traits.trees.is_empty()
}

fn is_member(var: Var, selector: Var, shared: &Shared) -> bool {
    shared.traits(selector).selector.is_some_and(|class| shared.traits(var).trees.contains(&class))
}

/// The selectors, then the members of their trees, then the nearest variables that have changed with them.
fn with_members(selectors: &[Var], sides: [&Packs<Tree>; 2], changed: &Classes, shared: &Shared) -> Vec<Var> {
    let mut variables = selectors.to_vec();
    let trees = sides.into_iter().flat_map(|packs| selectors.iter().filter_map(|&var| selected_by(packs, var)));
    let mut near: Vec<(u32, Var)> = Vec::new();
    for &selector in selectors {
        let Some(class) = shared.traits(selector).selector else { continue };
        let distance = |var: Var| shared.traits(var).locality.abs_diff(shared.traits(selector).locality);
        near.extend(changed.around(class, selector, MAX_VARIABLES).map(|var| (distance(var), var)));
    }
    near.sort_unstable();
    for var in trees.flat_map(|tree| tree.variables.iter().copied()).chain(near.into_iter().map(|entry| entry.1)) {
        if variables.len() < MAX_VARIABLES && !variables.contains(&var) {
            variables.push(var);
        }
    }
    variables
}

fn join(left: &Packs<Tree>, right: &Packs<Tree>, variables: &[Var], selectors: usize, merge: &Merge) -> Option<Tree> {
    let mut tree = project(left, variables, selectors, merge.sides.left).filter(|_| variables.len() > 1)?;
    for leaf in project(right, variables, selectors, merge.sides.right)?.leaves {
        tree.add_leaf(leaf, |_, ours, theirs| ours.join(theirs));
    }
    tree.pruned().filter(|tree| tree.leaves.len() <= MAX_LEAVES)
}

fn widen(
    left: &Packs<Tree>,
    right: &Packs<Tree>,
    variables: &[Var],
    selectors: usize,
    cycle: &Cycle,
    merge: &Merge,
) -> Vec<Tree> {
    let own = &variables[..selectors];
    let mut olds: Vec<Tree> = own
        .iter()
        .filter_map(|&var| selected_by(left, var).filter(|tree| tree.key() == var.id))
        .map(|tree| Tree::clone(tree))
        .collect();
    let is_same =
        matches!(olds.as_slice(), [only] if only.selectors == selectors && only.variables.len() == variables.len());
    if !is_same && own.iter().map(|var| cycle.widening.age("tree packs", var.id.into())).min() <= Some(REGROUPINGS) {
        olds = project(left, variables, selectors, merge.sides.left).into_iter().collect();
    }
    let widened = |mut tree: Tree| {
        for leaf in project(right, &tree.variables, tree.selectors, merge.sides.right)?.leaves {
            let place = leaf[..tree.selectors]
                .iter()
                .fold(u64::from(tree.key()), |hash, facts| hash.wrapping_mul(31).wrapping_add(facts.range().lo as u64));
            tree.add_leaf(leaf, |var, old, new| {
                widen_facts(var, old, new, place << 32 ^ u64::from(var.id), cycle, merge.sides.left.shared)
            });
        }
        tree.pruned().filter(|tree| tree.leaves.len() <= MAX_LEAVES)
    };
    olds.into_iter().filter_map(widened).collect()
}

/// A leaf stops at a few thresholds, and then leaves the bound to the variable's own range.
fn widen_facts(var: Var, old: &Facts, new: &Facts, key: u64, cycle: &Cycle, shared: &Shared) -> Facts {
    let joined = old.join(new);
    let (before, after) = (old.finite(), joined.finite());
    if before == after || before.is_empty() {
        return joined;
    }
    let pace = cycle.widening.pace("decision trees", key);
    let [lo, hi] = [0, 1].map(|side| match pace {
        _ if outward(after, side) <= outward(before, side) => outward(after, side),
        _ if var.sort != Sort::Int && cycle.is_solved(var, side) => f64::INFINITY,
        Pace::Join => outward(after, side),
        Pace::Widen { step } if step < 4 => {
            cycle.widening.threshold(var, SIDES[side], outward(after, side), shared).unwrap_or(f64::INFINITY)
        }
        Pace::Widen { .. } => f64::INFINITY,
    });
    joined.join(&Facts::from_real(Real::new(-lo, hi), var.sort).meet(&var.top()))
}
