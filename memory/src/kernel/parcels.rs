//! Blocks that move with a message. The sender gives such a block up, and the receiver gets a new one with its contents.
//!
//! That is what happens as long as the sender never uses the block again and one task takes the message, so the block is
//! never shared and a site may allocate any number. Any sign to the contrary [pins](heap::may_be_freed) the block, and
//! the tasks are analyzed again with it shared.

use std::collections::BTreeMap;

use sextant_channels::{Reach, Unreachable};
use sextant_ir::Loc;

use crate::access::devices;
use crate::allocation::heap;
use crate::context::tracker::Allocation;
use crate::objects::base::{Base, BaseKind};
use crate::objects::block::Fill;
use crate::objects::location::Location;
use crate::objects::targets::Target;
use crate::preemption::publication;
use crate::state::machine::Machine;
use crate::tasks::interference::{Channel, Interference, Part, Values};

fn can_move(m: &mut Machine, base: Base) -> bool {
    let (info, tasks) = (&m.cx.bases[base], m.cx.tasks());
    let is_own = matches!(info.kind, BaseKind::Heap { is_on_stack: false, .. })
        && !info.is_weak
        && !tasks.is_handler(tasks.current)
        && !m.cx.is_tracked(base)
        && m.memory.exists(m.cx, base)
        && !m.memory.block(m.cx, base).maybe_freed
        && !m.memory.is_exposed(base)
        && !devices::is_unstable(m.memory, m.cx, base);
    is_own
        && [base, m.cx.bases.older(base)].iter().all(|own| {
            let usage = &m.cx.tasks().usage;
            !usage.escaped.contains_key(own) && usage.parcels.get(own) != Some(&true)
        })
}

/// Divides all that some objects lead to into the blocks that move, and the objects that those or the message point to.
pub(super) fn divide(m: &mut Machine, mut pending: Vec<Base>) -> (Vec<Base>, Vec<Base>) {
    let (mut moved, mut others) = (Vec::new(), Vec::new());
    while let Some(base) = pending.pop() {
        if moved.contains(&base) || others.contains(&base) {
            continue;
        }
        if can_move(m, base) {
            moved.push(base);
            pending.extend(m.memory.block(m.cx, base).values().flat_map(|own| own.2.bases()));
        } else {
            others.push(base);
        }
    }
    moved.sort_unstable();
    (moved, others)
}

/// Gives up some blocks. `share` is applied to each set of values in them.
pub(super) fn send(m: &mut Machine, moved: &[Base], share: impl Fn(&mut Machine, Values) -> Values) {
    for &base in moved {
        if m.cx.findings.is_recording {
            for own in [base, m.cx.bases.older(base)] {
                m.cx.tasks_mut().add_parcel(own);
            }
            for (part, values) in publication::held_in(m, base) {
                let values = share(m, values);
                m.cx.tasks_mut().record.ready.add(Channel::Moved, part, values);
            }
        }
        m.cx.note_write(base);
        m.memory.block_mut(m.cx, base).maybe_freed = true;
    }
}

/// The receiver's block for each of the sender's.
pub(super) struct Renaming(BTreeMap<Base, Base>);

impl Renaming {
    pub fn apply(&self, values: &Values) -> Values {
        let mut renamed = Values { targets: Default::default(), ..values.clone() };
        for target in &values.targets {
            renamed.add(Target { base: *self.0.get(&target.base).unwrap_or(&target.base), ..*target });
        }
        renamed
    }
}

/// Whether the current task can make blocks its own, once it has taken a message out of its queue and put it at `to`.
pub(super) fn can_receive(m: &Machine, to: &Location) -> bool {
    // A new block may take the name of the one that `to` lies in.
    let is_block = |base: Base| matches!(m.cx.bases[base].kind, BaseKind::Heap { .. });
    !m.cx.tasks().is_handler(m.cx.tasks().current) && !to.parts.iter().any(|part| is_block(part.0))
}

pub(super) fn receive(m: &mut Machine, moved: &[Base], loc: Loc) -> Reach<Renaming> {
    let (mut contents, mut renaming) = (Interference::default(), Renaming(BTreeMap::new()));
    for (&base, own) in moved.iter().flat_map(|base| m.cx.tasks().assumed.iter().map(move |own| (base, own))) {
        own.on(Channel::Moved, Some(base))
            .for_each(|(part, values)| contents.add(Channel::Moved, part, values.clone()));
    }
    for (rank, &base) in moved.iter().enumerate() {
        let sizes = contents.0.get(&(Channel::Moved, Part::size(base))).ok_or(Unreachable)?;
        let (size, info) = (sizes.any_one(m).value.ok_or(Unreachable)?.term, &m.cx.bases[base]);
        let request = Allocation { size, fill: Fill::Unwritten, ty: info.ty, is_on_stack: false, loc };
        let variant = [rank as u32, info.ty.map_or(u32::MAX, |ty| ty.0)];
        renaming.0.insert(base, heap::allocate_variant(m, &request, info.align, &variant)?);
    }
    for (part, values) in contents.on(Channel::Moved, None) {
        // Another message may have brought other blocks along in this one.
        let mut values = renaming.apply(values);
        let usage = &m.cx.tasks().usage;
        let is_elsewhere = |base: &Base| usage.parcels.contains_key(base) && !usage.escaped.contains_key(base);
        values.targets.retain(|own| !is_elsewhere(&own.base) || renaming.0.values().any(|new| *new == own.base));
        if !values.is_empty() {
            Part { base: renaming.0[&part.base], ..part }.impose(m, &values)?;
        }
    }
    Ok(renaming)
}
