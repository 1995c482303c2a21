//! One table for the types of all units. Two types are the same if no walk through them finds a difference.

use std::hash::Hash;

use hashbrown::HashMap;
use sextant_ir::{Type, TypeId, TypeKind};

/// Returns the merged table, and for each unit the new id of each of its types.
pub fn unify(tables: Vec<Vec<Type>>) -> (Vec<Type>, Vec<Vec<TypeId>>) {
    let lengths: Vec<_> = tables.iter().map(Vec::len).collect();
    // Each type is split into its parts, as indexes over all tables, and a shell whose parts are blank.
    let (mut shells, mut parts) = (Vec::new(), Vec::new());
    for table in tables {
        let base = shells.len();
        for mut ty in table {
            parts.push(parts_of(&mut ty).into_iter().map(|id| base + std::mem::take(id).index()).collect::<Vec<_>>());
            shells.push(ty);
        }
    }

    // Only a record can come before its parts. The height above records spares a round for each level of a chain.
    let mut heights = Vec::with_capacity(shells.len());
    for (shell, parts) in shells.iter().zip(&parts) {
        let below = if matches!(shell.kind, TypeKind::Record(_)) { &[] } else { &parts[..] };
        heights.push(below.iter().map(|&part| heights[part] + 1).max().unwrap_or(0usize));
    }

    // Partition refinement, because records may be recursive.
    let (mut classes, mut count) = classify(shells.iter().zip(heights));
    loop {
        let refine =
            |index: usize| (classes[index], parts[index].iter().map(|&part| classes[part]).collect::<Vec<_>>());
        let (refined, refined_count) = classify((0..shells.len()).map(refine));
        if refined_count == count {
            break;
        }
        (classes, count) = (refined, refined_count);
    }

    let mut merged = Vec::with_capacity(count);
    for (index, mut ty) in shells.into_iter().enumerate() {
        if classes[index].index() == merged.len() {
            parts_of(&mut ty).into_iter().zip(&parts[index]).for_each(|(id, &part)| *id = classes[part]);
            merged.push(ty);
        }
    }
    let mut classes = classes.into_iter();
    (merged, lengths.into_iter().map(|length| classes.by_ref().take(length).collect()).collect())
}

/// Numbers the distinct keys in the order in which they first appear, and counts them.
fn classify<Key: Eq + Hash>(keys: impl Iterator<Item = Key>) -> (Vec<TypeId>, usize) {
    let mut numbers = HashMap::new();
    let number = |key| {
        let next = TypeId(numbers.len() as u32);
        *numbers.entry(key).or_insert(next)
    };
    (keys.map(number).collect(), numbers.len())
}

fn parts_of(ty: &mut Type) -> Vec<&mut TypeId> {
    match &mut ty.kind {
        TypeKind::Void | TypeKind::Arithmetic(_) | TypeKind::Opaque(_) => Vec::new(),
        TypeKind::Pointer { pointee: part, .. } | TypeKind::Array { element: part, .. } => vec![part],
        TypeKind::Record(record) => record.fields.iter_mut().map(|field| &mut field.ty).collect(),
        TypeKind::Function(signature) => signature.parameters.iter_mut().chain([&mut signature.result]).collect(),
    }
}
