//! The start and the end of the lives of variables, and of the regions in them.

use sextant_ir::{Initializer, Storage, VarId};

use super::places::Span;
use super::{Machine, access};
use crate::context::{Context, Step};
use crate::numbers::Form;
use crate::regions::{RegionId, layout};
use crate::state::State;
use crate::state::cells::Cells;
use crate::state::heap::{Chunk, Role};
use crate::state::value::{Base, Fill};

/// A variable with more initializers starts with any contents, unless it has a region.
const MAX_INITIALIZERS: usize = 64;

/// Makes a region one raw chunk.
pub fn reset_region(m: &mut Machine, region: RegionId, fill: Fill) {
    m.state.drop_regions(&[region]);
    let own = &m.cx.regions[region];
    let (start, size) = (own.first().into(), Form::from(i128::from(own.bytes.end) - own.first()));
    m.state.chunks.push(Chunk { region, role: Role::Raw, start, size, cells: Cells::new(fill) });
}

/// Replaces all that a variable holds. Its regions take no cells.
pub fn reset(m: &mut Machine, variable: VarId, contents: Cells) {
    let regions = m.cx.regions;
    regions
        .of(Base::Variable(variable))
        .iter()
        .for_each(|&region| reset_region(m, region, contents.fill_of(&(0..u64::MAX))));
    m.state.variables.insert(variable, contents);
}

impl Machine<'_, '_> {
    /// Starts the life of a parameter.
    pub fn bind(&mut self, variable: VarId, contents: Cells) -> Step {
        let program = self.cx.program;
        self.put_place(
            &program.whole_variable(variable, self.cx.loc),
            program[program[variable].ty].size,
            &contents,
            true,
        )
    }

    /// Gives a static variable its first value.
    pub fn initialize(&mut self, variable: VarId) -> Step {
        let (own, base) = (&self.cx.program[variable], Base::Variable(variable));
        let is_scalar = |part: &Initializer| matches!(part, Initializer::Scalar { .. });
        let parts = match &own.storage {
            Storage::Static(parts) if parts.iter().all(is_scalar) && !self.cx.is_foreign(variable) => Some(parts),
            _ => None,
        };
        let has_regions = !self.cx.regions.of(base).is_empty();
        let Some(parts) = parts.filter(|parts| parts.len() <= MAX_INITIALIZERS || has_regions) else {
            if !own.is_read_only {
                reset(self, variable, Cells::new(Fill::Unknown));
            }
            return Ok(());
        };
        // A zero that numbers an element needs a cell, to be seen as a link.
        let mut zeros = Cells::new(Fill::Zero);
        let indexes = layout::scalars(self.cx.program, own.ty)
            .filter(|cell| self.cx.regions.indexed_by(variable, cell.0).is_some());
        indexes.for_each(|(at, ty)| zeros.write(at, ty, Fill::Zero.into()));
        reset(self, variable, zeros);
        for part in parts {
            let Initializer::Scalar { bit_offset, value: expr } = part else { continue };
            let (value, bit) = (self.evaluate(expr)?, bit_offset % 8);
            let [offset, length] =
                [bit_offset / 8, (bit + u64::from(expr.ty.bits())).div_ceil(8)].map(|own| i128::from(own).into());
            access::write(self, &Span { base, offset, length, header: None }, bit, expr.ty, value)?;
        }
        Ok(())
    }
}

/// Starts the regions of a local, at its first access.
pub fn begin(m: &mut Machine, variable: VarId) {
    if !m.state.variables.contains_key(&variable) && matches!(m.cx.program[variable].storage, Storage::Local(_)) {
        reset(m, variable, Cells::new(Fill::Unwritten));
    }
}

/// Ends the life of a local. A pointer to it is no longer known.
pub fn end(cx: &Context, state: &mut State, variable: VarId) {
    let (base, regions) = (Base::Variable(variable), cx.regions.of(Base::Variable(variable)));
    if state.variables.remove(&variable).is_some() && !regions.is_empty() {
        state.drop_regions(regions);
    }
    if cx.program[variable].is_address_taken {
        state.skews.remove(&base);
        state.forget_pointers(base);
    }
}
