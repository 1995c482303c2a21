//! The values that each global variable may hold at any time: those that it starts with, and those that it has after
//! each statement of the checking pass that writes to it.

use sextant_ir::{Program, Scalar, TypeId, TypeKind, VarId};

use super::grid::{Dimension, Grid};
use super::logging::{seen, seen_word};
use super::{BaseKind, Context, Location, Machine, Memory};
use crate::trace::{Seen, Spot};

/// Up to this many elements are read one by one, and beyond it the whole array is.
const ELEMENTS: u64 = 8;

/// A scalar in a global variable, in all the elements of the arrays around it.
#[derive(Debug)]
pub struct Member {
    /// As in `channels[].gain`.
    pub name: String,
    pub ty: TypeId,
    pub scalar: Scalar,
    pub is_volatile: bool,
    pub initial: Seen,
    pub written: Seen,
    grid: Grid,
}

impl Member {
    /// What the environment may put there, by the ranges of its variable.
    pub fn input_range(&self, inputs: &[super::Input]) -> sextant_channels::Facts {
        super::inputs::range_on(inputs, &self.grid, self.scalar).unwrap_or(super::any(self.scalar))
    }
}

/// `size` is in bits. It gives an array of unknown length its elements.
fn members(program: &Program, name: String, ty: TypeId, grid: Grid, size: u64, is_volatile: bool) -> Vec<Member> {
    match (&program[ty].kind, program.scalar(ty)) {
        (_, Some(scalar)) => {
            vec![Member { name, ty, scalar, is_volatile, initial: Seen::Nothing, written: Seen::Nothing, grid }]
        }
        (&TypeKind::Array { element, length }, _) => {
            let stride = program[element].size * 8;
            let room = || size.saturating_sub(grid.start).checked_div(stride).unwrap_or(0);
            match length.filter(|&length| length > 0).unwrap_or_else(room) {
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

impl Memory {
    /// Starts to follow the globals, if details are wanted. This must be the state in which the program starts.
    pub fn survey_globals(&self, cx: &mut Context) {
        let Some(mut details) = cx.findings.trace.details.take() else { return };
        for (id, variable) in (0..).map(VarId).zip(&cx.program.variables) {
            let base = cx.bases.of_variable(id);
            if matches!(cx.bases[base].kind, BaseKind::Static(_)) && !variable.is_synthetic {
                // An array that is only declared has at least one element.
                let size = variable.size.map_or(1 << 16, |size| size * 8);
                let mut all =
                    members(cx.program, variable.name.clone(), variable.ty, Grid::at(0), size, variable.is_volatile);
                all.iter_mut().for_each(|member| member.initial = self.sample(cx, member, Spot::whole(base)));
                details.globals.insert(base, all);
            }
        }
        details.dirty.clear();
        cx.findings.trace.details = Some(details);
    }

    /// Takes note of the globals that a statement has written, in each state that it leads to.
    #[inline]
    pub fn sample_globals<'a>(cx: &mut Context, outcomes: impl IntoIterator<Item = &'a Memory>) {
        if let Some(mut details) = cx.findings.trace.details.take_if(|details| !details.dirty.is_empty()) {
            for memory in outcomes.into_iter().take(if cx.findings.is_recording { usize::MAX } else { 0 }) {
                for spot in &details.dirty {
                    for member in details.globals.get_mut(&spot.base).into_iter().flatten() {
                        member.written = member.written.join(memory.sample(cx, member, *spot));
                    }
                }
            }
            details.dirty.clear();
            cx.findings.trace.details = Some(details);
        }
    }

    /// The values of the copies of a member that a spot overlaps, or of more.
    fn sample(&self, cx: &mut Context, member: &Member, Spot { base, from, to }: Spot) -> Seen {
        let (ty, ranks) = (member.scalar, member.grid.touching(member.scalar.bits().into(), from, to));
        let read = |cx: &mut Context, grid: Grid| {
            let is_big_endian = cx.program.target.is_big_endian;
            if let Some(word) = grid.as_exact().and_then(|at| self.block(cx, base).word(at, ty, is_big_endian)) {
                return seen_word(word, ty);
            }
            // This work must not count against the budgets, or asking for details would change the results.
            let (steps, mut copy) = (cx.abstract_steps, self.clone());
            let mut machine = Machine::new(&mut copy, cx);
            let datum = machine.read(&Location { parts: [(base, grid)].into(), ..Location::default() }, ty);
            let value = datum.ok().and_then(|datum| datum.value);
            let found =
                value.map_or(Seen::Nothing, |value| seen(machine.sharp(value.term), value.targets.as_ref(), ty));
            cx.abstract_steps = steps;
            found
        };
        if ranks.end.saturating_sub(ranks.start) > ELEMENTS {
            return read(cx, member.grid.clone());
        }
        ranks.fold(Seen::Nothing, |all, rank| all.join(read(cx, Grid::at(member.grid.nth(rank)))))
    }
}
