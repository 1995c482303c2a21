//! Running a component on its own state.

use sextant_channels::{Facts, Reach};
use sextant_memory::calls::ports;
use sextant_memory::evaluation::expressions;
use sextant_memory::{Context, Location, Machine, Memory};

use super::component::joined;
use super::plan::Interface;
use crate::control::Control;
use crate::interpreter::Interpreter;
use crate::partitioning::State;

/// Gives the outputs, and whether they are all plain numbers.
pub fn run<'p>(
    it: &mut impl Interpreter<'p>,
    interface: &Interface<'p>,
    inputs: &[Facts],
    state: &mut State,
) -> (Option<Vec<Facts>>, bool) {
    let Control { cx, stack, .. } = it.control();
    cx.bases.place(interface.function, 0, stack.depth() + 1);
    let bind = |memory: &mut Memory, cx: &mut Context| -> Reach {
        for &(parameter, address) in &interface.addresses {
            Machine::new(memory, cx).quietly(|machine| {
                let value = expressions::evaluate(machine, address)?;
                Location::start(parameter).write(machine, address.ty, value)
            })?;
        }
        ports::write(memory, cx, &interface.inputs, inputs, drop)
    };
    state.retain(|memory| bind(memory, it.cx()));
    if !state.is_empty() {
        // A component calls no `longjmp`, and a loop that a handler may jump out of has none.
        let _ = it.activate(interface.function, 0, interface.body, state);
    }
    let (mut outputs, mut is_fit) = (None, true);
    state.retain(|memory| {
        let own = ports::read(memory, it.cx(), &interface.outputs)?;
        is_fit &= own.is_some();
        outputs = joined(outputs.take(), own);
        Ok(())
    });
    (outputs, is_fit)
}
