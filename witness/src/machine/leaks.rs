//! The blocks that no variable leads to any more.

use hashbrown::HashSet;
use sextant_ir::{AlarmKind, Loc};

use super::memory::{Kind, Origin};
use super::{Machine, Run};

/// Looks for them after the statement at `loc`.
pub fn check(m: &mut Machine, loc: Loc) -> Run {
    if !std::mem::take(&mut m.memory.has_lost_address) || m.state.blocks.is_empty() {
        return Ok(());
    }
    let dynamic = m.state.origins.iter().chain(&m.state.transient).copied().filter(|&own| own != 0);
    let mut pending: Vec<Origin> = m.memory.held(0..m.state.top).chain(dynamic).collect();
    let (mut reached, mut work) = (HashSet::new(), m.state.top);
    while let Some(origin) = pending.pop() {
        let object = m.memory.object(origin);
        if object.is_alive && object.start >= m.state.top && reached.insert(origin) {
            pending.extend(m.memory.held(object.start..object.start + object.size as usize));
            work += object.size as usize + 32;
        }
    }
    m.spend(work as u64 / 16)?;
    let alive = m.state.blocks.iter().filter(|&&own| m.memory.object(own).is_alive);
    let (kept, lost): (Vec<Origin>, _) = alive.partition(|&own| reached.contains(own));
    m.state.blocks = kept;
    for block in lost {
        // The analysis reports a leak where it happens, at a call that it happens in, or at an allocation that it does
        // not follow.
        let Kind::Block(Some(allocation)) = m.memory.object(block).kind else { continue };
        let mut places = [loc].into_iter().chain(m.state.calls.iter().rev().copied()).chain([allocation]);
        let place = places.find(|&own| m.goals.target(own, AlarmKind::MemoryLeak).is_some());
        m.flag(AlarmKind::MemoryLeak, place.unwrap_or(loc), |m| {
            format!("the last pointer to {} is lost at line {}", m.describe(block), loc.line)
        })?;
    }
    Ok(())
}
