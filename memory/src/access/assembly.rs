//! What inline assembly may do with the addresses that it is given.

use sextant_channels::Reach;
use sextant_ir::{Expr, Scalar};

use crate::access::unknown_code;
use crate::evaluation::expressions;
use crate::objects::base::Base;
use crate::objects::targets::are_wild;
use crate::preemption::status_register;
use crate::state::machine::Machine;

/// Lets it write any value to all that some operands reach. What was unwritten may still be.
pub fn write_through(m: &mut Machine, operands: &[Expr]) -> Reach {
    let (program, mut reached, mut fixed) = (m.cx.program, Vec::new(), Vec::new());
    for operand in operands {
        let value = expressions::evaluate(m, operand)?;
        for target in m.spread(&value) {
            match target.base {
                Base::NONE => fixed.extend(matches!(operand.ty, Scalar::Pointer { .. }).then_some(target.offsets)),
                base => reached.push(base),
            }
        }
    }
    if fixed.iter().any(|addresses| status_register::may_reach(program, addresses, 1)) {
        status_register::overwrite(m)?;
    }
    if let Some(operand) = operands.first().filter(|_| !fixed.is_empty()) {
        super::fixed::forget_all(m, operand.loc)?;
    }
    if fixed.iter().any(|addresses| are_wild(program, addresses)) {
        unknown_code::scramble_exposed(m)?;
    }
    unknown_code::scramble_all(m, reached, true)
}
