//! Passing numbers between states that follow different objects, by their ranges alone.

use std::ops::ControlFlow;

use sextant_channels::{Facts, Network, Number, Reach};
use sextant_ir::Scalar;

use super::{Base, BaseKind, Context, Location, Machine, Memory};

/// An object with more scalars than this is not passed.
const MAX_PORTS: u64 = 32;

/// One scalar of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Port {
    pub base: Base,
    at: u64,
    pub ty: Scalar,
}

impl Context<'_> {
    /// Scalars that cover an object, unless they are many or one is a pointer.
    pub fn ports(&mut self, base: Base) -> Option<Vec<Port>> {
        let (size, layout) = (self.bases[base].size?, self.layout(base));
        let mut all = Vec::new();
        for (_, leaf) in layout.leaves(size * 8) {
            if matches!(leaf.ty, Scalar::Pointer { .. }) || all.len() as u64 + leaf.grid.count() > MAX_PORTS {
                return None;
            }
            all.extend(leaf.grid.offsets().map(|at| Port { base, at, ty: leaf.ty }));
        }
        Some(all)
    }
}

impl Memory {
    /// The values at some ports, unless one may be unwritten or an address.
    pub fn read_ports(&mut self, cx: &mut Context, ports: &[Port]) -> Reach<Option<Vec<Facts>>> {
        let (mut machine, mut all) = (Machine::new(self, cx), Vec::with_capacity(ports.len()));
        for port in ports {
            let datum = machine.read(&Location::at(port.base, port.at), port.ty)?;
            match datum.value.filter(|value| value.targets.is_none() && !datum.maybe_unwritten) {
                Some(value) => all.push(machine.sharp(value.term)),
                None => return Ok(None),
            }
        }
        Ok(Some(all))
    }

    /// Leaves no entry in the log. `named` is told the symbol of each value that gets one.
    pub fn write_ports(
        &mut self,
        cx: &mut Context,
        ports: &[Port],
        values: &[Facts],
        mut named: impl FnMut(Number),
    ) -> Reach {
        Machine::new(self, cx).quietly(|machine| {
            for (port, facts) in ports.iter().zip(values) {
                let term = machine.constant(*facts, port.ty);
                machine.write(&Location::at(port.base, port.at), port.ty, term.into())?;
                if !facts.is_exact() {
                    let input = machine.memory.numbers.input(&machine.cx.terms, &machine.cx.shared);
                    input
                        .symbolic(term)
                        .into_iter()
                        .flat_map(|value| value.form.terms())
                        .for_each(|t| named(t.0.number));
                }
            }
            Ok(())
        })
    }

    /// The same runs, with only some objects and fewer relations. The others seem as they were born, and must not be
    /// read. `blank` must hold no information.
    pub fn excerpt(&self, cx: &mut Context, mut bases: impl Iterator<Item = Base>, blank: Network) -> Reach<Memory> {
        let mut excerpt = Memory::new(blank);
        let mut machine = Machine::new(&mut excerpt, cx);
        bases.try_for_each(|base| machine.import(base, self, true)).map(|()| excerpt)
    }

    /// The objects that an object points to.
    pub fn pointees<'a>(&'a self, cx: &'a Context, base: Base) -> impl Iterator<Item = Base> + 'a {
        let all = self.block(cx, base).values().flat_map(|(.., content)| content.bases());
        all.filter(|&base| cx.bases[base].is_object())
    }

    /// The objects that exist and are no static variables.
    pub fn dynamic_objects<'a>(&'a self, cx: &'a Context) -> impl Iterator<Item = Base> + 'a {
        let all = self.objects.iter().map(|entry| Base(entry.0));
        all.filter(|&base| !matches!(cx.bases[base].kind, BaseKind::Static(_)))
    }

    /// Whether `test` holds of each object that is not the same in another state.
    pub fn differs_only(&self, other: &Memory, test: impl Fn(Base) -> bool) -> bool {
        let visit = |base, _, _| if test(Base(base)) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
        self.objects.diff(&other.objects, visit).is_continue()
    }

    /// Lets the log go on from where it is in another state.
    pub fn continue_log(&mut self, from: &mut Memory) {
        self.last_nodes = std::mem::take(&mut from.last_nodes);
    }
}
