//! The foreign write: "something else may have written these bits". Every fact about memory hears of it here.
//!
//! Handlers send it for what they leave in a shared object, and unknown code for all that it can reach. Cells take it
//! as a weak write, so the numeric domains get only the orders that they know.

use sextant_channels::Reach;
use sextant_ir::Scalar;

use crate::access::lost;
use crate::arrays;
use crate::cells::stored::Stored;
use crate::cells::summaries::Summaries;
use crate::objects::base::Base;
use crate::objects::grid::Grid;
use crate::state::machine::Machine;
use crate::state::value::Datum;

/// Lets each cell of a grid hold a value, or stay as it is.
pub(crate) fn write(m: &mut Machine, base: Base, grid: &Grid, ty: Scalar, datum: Datum) -> Reach {
    let (maybe_unwritten, stored) = (datum.maybe_unwritten, Stored::Datum(datum));
    if lost::absorbs(m, base, &stored) {
        return Ok(());
    }
    forget_facts(m, base, grid, ty.bits().into(), maybe_unwritten)?;
    Summaries::of(m, base).write_grid(grid, ty, stored)
}

/// Drops what is known of some cells beside their own values: totals, prefixes and the end of a string. A written
/// element stays written, unless what comes is `maybe_unwritten`.
pub(crate) fn forget_facts(m: &mut Machine, base: Base, grid: &Grid, width: u64, maybe_unwritten: bool) -> Reach {
    m.cx.note_write_on(base, grid, width);
    arrays::foreign_write(m, base, grid, width, maybe_unwritten)
}
