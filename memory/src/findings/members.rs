//! The scalars of a global variable or a record, each with the values that the details of a report show for it.

use sextant_ir::{Program, Scalar, TypeId, TypeKind};

use crate::findings::seen::Seen;
use crate::objects::grid::{Dimension, Grid};
use crate::objects::inputs::{Input, range_on};

/// A scalar in an object, in all the elements of the arrays around it.
#[derive(Debug, Persist)]
pub struct Member {
    /// As in `channels[].gain`.
    pub name: String,
    pub ty: TypeId,
    pub scalar: Scalar,
    pub is_volatile: bool,
    pub initial: Seen,
    pub written: Seen,
    pub(crate) grid: Grid,
}

impl Member {
    /// What the environment may put there by the ranges of its variable, unless none is about it.
    pub fn input_range(&self, inputs: &[Input]) -> Option<sextant_channels::Facts> {
        range_on(inputs, &self.grid, self.scalar)
    }
}

/// `size` is in bits. It gives an array of unknown length its elements.
pub(crate) fn members(
    program: &Program,
    name: String,
    ty: TypeId,
    grid: Grid,
    size: u64,
    is_volatile: bool,
) -> Vec<Member> {
    match (&program[ty].kind, program.scalar(ty)) {
        (_, Some(scalar)) => {
            vec![Member { name, ty, scalar, is_volatile, initial: Seen::Nothing, written: Seen::Nothing, grid }]
        }
        (&TypeKind::Array { element, length }, _) => {
            let stride = program[element].size * 8;
            let remaining = || size.saturating_sub(grid.start).checked_div(stride).unwrap_or(0);
            match length.filter(|&length| length > 0).unwrap_or_else(remaining) {
                0 => Vec::new(),
                count => {
                    members(program, name + "[]", element, grid.repeated(Dimension { stride, count }), 0, is_volatile)
                }
            }
        }
        (TypeKind::Record(record), _) => {
            let of_field = |field: &sextant_ir::Field| {
                let name = if field.name.is_empty() { name.clone() } else { format!("{name}.{}", field.name) };
                let grid = grid.plus(&Grid::at(field.bit_offset));
                members(program, name, field.ty, grid, size, is_volatile || field.is_volatile)
            };
            record.fields.iter().flat_map(of_field).collect()
        }
        _ => Vec::new(),
    }
}
