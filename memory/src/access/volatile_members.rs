//! A volatile member may change at any time, whatever the type of the access that reads it.

use sextant_channels::Reach;
use sextant_ir::VarId;

use crate::access::inputs::inputs;
use crate::context::Context;
use crate::foreign;
use crate::objects::base::Base;
use crate::objects::block::MAX_OBJECT_BYTES;
use crate::objects::grid::Grid;
use crate::objects::inputs::range_on;
use crate::objects::layout::Leaf;
use crate::objects::location::Location;
use crate::objects::types::any;
use crate::objects::volatile_members::unbounded;
use crate::state::machine::Machine;
use crate::state::value::Value;

/// A member with more copies than this keeps its old values beside the new ones.
const ENUMERATED: u64 = 64;

/// The volatile members of an object that `bits` bits on a grid may touch. A temporary only carries a value.
fn touched<'a>(cx: &'a Context, base: Base, grid: &'a Grid, bits: u64) -> impl Iterator<Item = Leaf> + 'a {
    let info = &cx.bases[base];
    let is_steady = |id: VarId| cx.program[id].is_synthetic || cx.settings.software_volatiles.contains(&id);
    let leaves = info.ty.map(|ty| (cx.volatile_members.of(ty), cx.program[ty].size.min(MAX_OBJECT_BYTES) * 8));
    let (leaves, stride) =
        leaves.filter(|own| !own.0.is_empty() && !info.variable().is_some_and(is_steady)).unwrap_or_default();
    // An allocated block may hold many objects of its type.
    let placed = move |leaf: &Leaf| match info.variable().is_none() && leaf.grid.last() < stride {
        true => Leaf { grid: leaf.grid.repeated(unbounded(stride)), ty: leaf.ty },
        false => leaf.clone(),
    };
    leaves.iter().map(placed).filter(move |leaf| leaf.grid.may_overlap(leaf.width(), grid, bits))
}

#[inline(never)]
pub(crate) fn are_touched(cx: &Context, base: Base, grid: &Grid, bits: u64) -> bool {
    touched(cx, base, grid, bits).next().is_some()
}

/// Gives new values to the members that a read of many bytes may touch, and says whether there was one.
pub(crate) fn renew(m: &mut Machine, base: Base, grid: &Grid, bits: u64) -> Reach<bool> {
    let leaves: Vec<Leaf> = touched(m.cx, base, grid, bits).collect();
    for leaf @ Leaf { ty, .. } in &leaves {
        let Some(cells) = m.capacity(base).checked_sub(leaf.width()).and_then(|last| leaf.grid.clone().up_to(last))
        else {
            continue;
        };
        let value = |m: &mut Machine, cells: &Grid| {
            Value::from(m.constant(range_on(inputs(m, base), cells, *ty).unwrap_or(any(*ty)), *ty))
        };
        // What the program stored there may come back, as an address that is no longer known for one.
        Location { parts: [(base, cells.clone())].into(), ..Location::default() }.expose_addresses(m, leaf.width());
        let ranks = cells.touching(leaf.width(), grid.start, grid.last().saturating_add(bits));
        if ranks.end.saturating_sub(ranks.start) > ENUMERATED {
            let value = value(m, &cells);
            foreign::write(m, base, &cells, *ty, value.into())?;
            continue;
        }
        for at in ranks.map(|rank| cells.nth(rank)) {
            let value = value(m, &Grid::at(at));
            Location::at(base, at).store(m, *ty, value.into())?;
        }
    }
    Ok(!leaves.is_empty())
}
