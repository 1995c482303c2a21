//! The part of a state that a call can reach.

use std::ops::ControlFlow;

use hashbrown::{HashMap, HashSet};
use sextant_ir::FuncId;

use crate::context::Context;
use crate::objects::base::{Base, BaseKind};
use crate::objects::block::Block;
use crate::objects::effects::Effects;
use crate::state::Memory;

/// The objects that each object points to as it is born.
#[derive(Clone, Default)]
pub struct InitialPointees(HashMap<Base, Vec<Base>>);

fn pointees(block: &Block) -> Vec<Base> {
    let mut all: Vec<Base> = block.values().flat_map(|(.., content)| content.bases()).collect();
    all.sort_unstable();
    all.dedup();
    all
}

/// The objects among `roots`, and all that they lead to. A function leads to the bases that it `names`. Objects
/// that are not `is_alive` are left out.
pub fn closure(
    memory: &Memory,
    cx: &Context,
    mut pending: Vec<Base>,
    initial: &mut InitialPointees,
    is_alive: impl Fn(Base) -> bool,
    mut names: impl FnMut(FuncId, &mut Vec<Base>),
) -> Vec<Base> {
    let (mut seen, mut found) = (HashSet::new(), Vec::new());
    while let Some(base) = pending.pop() {
        match cx.bases[base].kind {
            _ if !seen.insert(base) || !is_alive(base) => {}
            BaseKind::Nothing => {}
            BaseKind::Function(function) => names(function, &mut pending),
            _ => {
                found.push(base);
                match memory.objects.get(base.0) {
                    Some(object) => pending.extend(object.0.values().flat_map(|(.., content)| content.bases())),
                    None => {
                        pending.extend(&*initial.0.entry(base).or_insert_with(|| pointees(&cx.bases[base].initial.0)))
                    }
                }
            }
        }
    }
    found.sort_unstable();
    found
}

/// The objects of this state that bear on code with some effects: `roots`, those that the effects bring in, and
/// the locals that these lead to. A run can come to a local in no other way.
pub fn inputs(
    memory: &Memory,
    cx: &Context,
    mut roots: Vec<Base>,
    effects: &Effects,
    is_alive: impl Fn(Base) -> bool,
) -> Vec<Base> {
    let is_local = |base: &Base| matches!(cx.bases[*base].kind, BaseKind::Local { .. });
    roots.extend(effects.touched().filter(|base| !is_local(base)));
    let holders = effects.traced.iter().filter_map(|base| memory.holders.get(base.0)).flat_map(|all| all.iter());
    roots.extend(holders.filter(|&&base| is_alive(base)));
    if effects.sees_exposed {
        roots.extend(memory.exposed.iter().map(|(base, ())| Base(base)).filter(|&base| is_alive(base)));
    }
    roots.sort_unstable();
    roots.dedup();
    let (sorted, mut next) = (roots.len(), 0);
    while let Some(&holder) = roots.get(next) {
        next += 1;
        let values = memory.objects.get(holder.0).into_iter().flat_map(|object| object.0.values());
        for local in values.flat_map(|(.., content)| content.bases()).filter(is_local) {
            if is_alive(local) && roots[..sorted].binary_search(&local).is_err() && !roots[sorted..].contains(&local) {
                roots.push(local);
            }
        }
    }
    roots.sort_unstable();
    roots
}

/// The objects and the functions whose addresses an object holds.
pub fn held_by(memory: &Memory, cx: &Context, base: Base) -> Vec<Base> {
    memory.block(cx, base).values().flat_map(|(.., content)| content.bases()).collect()
}

/// The objects that an object points to.
pub fn pointees_of<'a>(memory: &'a Memory, cx: &'a Context, base: Base) -> impl Iterator<Item = Base> + 'a {
    let all = memory.block(cx, base).values().flat_map(|(.., content)| content.bases());
    all.filter(|&base| cx.bases[base].is_object())
}

/// The objects that exist and are no static variables.
pub fn dynamic_objects<'a>(memory: &'a Memory, cx: &'a Context) -> impl Iterator<Item = Base> + 'a {
    let all = memory.objects.iter().map(|entry| Base(entry.0));
    all.filter(|&base| !matches!(cx.bases[base].kind, BaseKind::Static(_)))
}

/// Whether `test` holds of each object that is not the same in another state.
pub fn differs_only(memory: &Memory, other: &Memory, test: impl Fn(Base) -> bool) -> bool {
    let visit = |base, _, _| if test(Base(base)) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    memory.objects.diff(&other.objects, visit).is_continue()
}
