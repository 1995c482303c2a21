//! Passing numbers between states that follow different objects, by their ranges alone.

use sextant_channels::{Facts, Number, Reach};
use sextant_ir::Scalar;

use crate::access::devices;
use crate::context::Context;
use crate::objects::base::Base;
use crate::objects::location::Location;
use crate::state::Memory;
use crate::state::machine::Machine;

/// An object with more scalars than this is not passed.
const MAX_PORTS: u64 = 32;

/// One scalar of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Port {
    pub base: Base,
    at: u64,
    pub ty: Scalar,
}

/// Scalars that cover an object, unless they are many or one is a pointer.
pub fn of(cx: &mut Context, base: Base) -> Option<Vec<Port>> {
    let (size, layout) = (cx.bases[base].size?, cx.layout(base));
    let mut all = Vec::new();
    for (_, leaf) in layout.leaves(size * 8) {
        if matches!(leaf.ty, Scalar::Pointer { .. }) || all.len() as u64 + leaf.grid.count() > MAX_PORTS {
            return None;
        }
        all.extend(leaf.grid.offsets().map(|at| Port { base, at, ty: leaf.ty }));
    }
    Some(all)
}

/// The values at some ports, unless one may be unwritten or an address, or a device may change it.
pub fn read(memory: &mut Memory, cx: &mut Context, ports: &[Port]) -> Reach<Option<Vec<Facts>>> {
    let (mut machine, mut all) = (Machine::new(memory, cx), Vec::with_capacity(ports.len()));
    for port in ports {
        if devices::is_unstable(machine.memory, machine.cx, port.base) {
            return Ok(None);
        }
        let datum = Location::at(port.base, port.at).read(&mut machine, port.ty)?;
        match datum.value.filter(|value| value.targets.is_none() && !datum.maybe_unwritten) {
            Some(value) => all.push(machine.sharp(value.term)),
            None => return Ok(None),
        }
    }
    Ok(Some(all))
}

/// Leaves no entry in the log. `named` is told the symbol of each value that gets one.
pub fn write(
    memory: &mut Memory,
    cx: &mut Context,
    ports: &[Port],
    values: &[Facts],
    mut named: impl FnMut(Number),
) -> Reach {
    Machine::new(memory, cx).quietly(|machine| {
        for (port, facts) in ports.iter().zip(values) {
            let term = machine.constant(*facts, port.ty);
            Location::at(port.base, port.at).write(machine, port.ty, term.into())?;
            if !facts.is_exact() {
                let input = machine.memory.numbers.input(&machine.cx.terms, &machine.cx.shared);
                input.symbolic(term).into_iter().flat_map(|value| value.form.terms()).for_each(|t| named(t.0.number));
            }
        }
        Ok(())
    })
}
