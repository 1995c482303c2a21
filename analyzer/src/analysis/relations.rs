//! What the report says of the relational domains: the filters that they recognized, and the packs that they made.

mod filters;
mod response;
mod signal;

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;
use sextant_channels::Var;
use sextant_ir::{Storage, Variable};
use sextant_memory::Context;
use sextant_report::Pack;

pub use filters::filters;

/// Packs grow as the analysis goes on, so one that is part of another is counted with that.
pub fn packs(cx: &Context) -> Option<Vec<Pack>> {
    let made = cx.shared.packs.as_ref()?.borrow();
    let mut by_size: Vec<_> = made.iter().filter(|((_, variables), _)| variables.len() > 1).collect();
    by_size.sort_by_key(|((_, variables), _)| std::cmp::Reverse(variables.len()));
    let (mut kept, mut holding) = (Vec::<(&str, &BTreeSet<Var>, bool)>::new(), HashMap::<Var, Vec<usize>>::new());
    for ((domain, variables), &is_useful) in by_size {
        let mut candidates = variables.first().and_then(|first| holding.get(first)).into_iter().flatten().copied();
        match candidates.find(|&index| kept[index].0 == *domain && kept[index].1.is_superset(variables)) {
            Some(index) => kept[index].2 |= is_useful,
            None => {
                variables.iter().for_each(|&var| holding.entry(var).or_default().push(kept.len()));
                kept.push((domain, variables, is_useful));
            }
        }
    }
    let mut named = BTreeMap::<_, bool>::new();
    for (domain, variables, is_useful) in kept {
        let names: BTreeSet<String> = variables.iter().filter_map(|&var| qualified_name(cx, var)).collect();
        if names.len() > 1 {
            *named.entry((domain, names)).or_default() |= is_useful;
        }
    }
    let pack = |((domain, names), is_useful): ((&str, BTreeSet<String>), bool)| Pack {
        domain: domain.into(),
        variables: names.into_iter().collect(),
        is_useful,
    };
    Some(named.into_iter().map(pack).collect())
}

/// As `[packs]` would name it: a local variable has its function in front, and a temporary has no name.
fn qualified_name(cx: &Context, var: Var) -> Option<String> {
    let name = cx.name_of(var);
    match cx.bases[cx.variables.owner(var).0].variable().map(|id| &cx.program[id]) {
        Some(variable) if variable.is_synthetic => None,
        Some(Variable { storage: Storage::Local(function), name: own, .. }) if name.starts_with(own) => {
            Some(format!("{}.{name}", cx.program[*function].name))
        }
        _ => Some(name),
    }
}
