//! The values that the environment gives: volatile objects, device registers and the inputs of step functions.

use sextant_channels::{Facts, Reach};
use sextant_ir::{Place, Scalar};

use crate::access::{devices, volatile_members};
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::MAX_OBJECT_BYTES;
use crate::objects::grid::Grid;
use crate::objects::inputs::{Input, range_on};
use crate::objects::location::Location;
use crate::objects::types::any;
use crate::state::machine::Machine;
use crate::state::value::Value;

/// More offsets than this are not looked at one by one.
const ENUMERATED: u64 = 1 << 16;

pub fn inputs<'m>(m: &'m Machine, base: Base) -> &'m [Input] {
    m.cx.bases[base].variable().and_then(|variable| m.cx.settings.inputs.get(&variable)).map_or(&[], |all| all)
}

/// Whether the configuration says that only the program changes what is there.
pub(crate) fn is_software_only(m: &Machine, location: &Location) -> bool {
    let listed = &m.cx.settings.software_volatiles;
    // A static object that no source declares is one that the analysis keeps the value of.
    let is_listed =
        |base: Base| m.cx.bases[base].variable().map_or(m.cx.bases[base].is_static, |id| listed.contains(&id));
    !location.is_device && !location.is_wild && location.parts.iter().all(|part| is_listed(part.0))
}

/// Takes in what devices may have written, to the objects that they were given and to volatile members, before `bits`
/// bits are read. `place` is `None` for a library function, which may go on past the bytes that it has checked so far.
pub(crate) fn before_read(m: &mut Machine, location: &mut Location, place: Option<&Place>, bits: u64) -> Reach {
    let has_members = !m.cx.volatile_members.is_empty();
    for index in 0..location.parts.len() {
        let (base, grid) = &location.parts[index];
        let is_given = devices::is_unstable(m.memory, m.cx, *base);
        if place.is_some_and(|place| place.scalar.is_some()) && !(is_given && devices::may_be_unwritten(m, *base)) {
            location.is_volatile |= is_given
                || has_members && !location.is_volatile && volatile_members::are_touched(m.cx, *base, grid, bits);
        } else if is_given {
            devices::renew(m, *base)?;
            location.is_preempted = true;
        } else if has_members {
            let bits = if place.is_none() { MAX_OBJECT_BYTES * 8 } else { bits };
            location.is_preempted |= volatile_members::renew(m, *base, grid, bits)?;
        }
    }
    Ok(())
}

/// What a volatile location or a register may give.
pub(crate) fn input_range(m: &Machine, location: &Location, ty: Scalar) -> Facts {
    let of_part = |(base, grid): &(Base, Grid)| range_on(inputs(m, *base), grid, ty);
    let register = location.is_device.then(|| {
        let ranges = m.cx.settings.registers.get(&location.address?)?;
        Some(Facts::within(*ranges)).filter(|facts| ty.as_int().is_some() && any(ty).includes(facts))
    });
    let ranges = location.parts.iter().map(of_part).chain(register).chain(location.is_wild.then_some(None));
    ranges.reduce(|all, next| Some(all?.join(&next?))).flatten().unwrap_or(any(ty))
}

/// Gives the cells of `to` what the inputs in `bits` bits at `from` may hold.
pub(crate) fn copy_inputs(m: &mut Machine, to: &Location, from: &Location, bits: u64) -> Reach {
    let (Some((target, start)), Some((source, first))) = (to.as_strong(&m.cx.bases), from.as_exact()) else {
        return Ok(());
    };
    for Input { cells, ty, facts } in inputs(m, source).to_vec() {
        let copies = cells.touching(1, first, (first + bits + 1).saturating_sub(ty.bits().into()));
        for at in copies.take(ENUMERATED as usize).map(|copy| cells.nth(copy)) {
            let value = Value::from(m.constant(facts, ty));
            Writer::of(m, target).put(start + at - first, ty, value.into())?;
        }
    }
    Ok(())
}
