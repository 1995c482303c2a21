//! The values that the environment gives: volatile objects, device registers and the inputs of step functions.

use sextant_channels::{Facts, Reach};
use sextant_ir::Scalar;

use super::grid::{Dimension, Grid};
use super::{Base, Location, Machine, Value, any};

/// More offsets than this are not looked at one by one.
const ENUMERATED: u64 = 1 << 16;

/// The range of some scalars of one variable.
#[derive(Clone, Debug)]
pub struct Input {
    cells: Grid,
    ty: Scalar,
    facts: Facts,
}

impl Input {
    /// The first is `start` bits into the variable. `repeats` are a stride in bits and a count for each array.
    pub fn new(start: u64, repeats: &[(u64, u64)], ty: Scalar, facts: Facts) -> Input {
        Input { cells: Grid::new(start, repeats.iter().map(|&(stride, count)| Dimension { stride, count })), ty, facts }
    }

    /// A cheap test that is enough for every offset of `grid` to be one of its cells.
    fn covers(&self, grid: &Grid) -> bool {
        let (own, unit) = (&self.cells, self.cells.unit());
        let is_line = unit > 0 && own.last() - own.start == unit * (own.count() - 1);
        own == grid
            || is_line && own.contains(grid.start) && own.contains(grid.last()) && grid.unit().is_multiple_of(unit)
    }
}

/// What the cells of a grid may hold, unless that is anything.
pub(super) fn range_on(all: &[Input], grid: &Grid, ty: Scalar) -> Option<Facts> {
    let inputs = || all.iter().filter(|input| input.ty == ty);
    // The last range is the most specific one.
    let at = |at| inputs().rfind(|input| input.cells.contains(at)).map_or(any(ty), |input| input.facts);
    let last = inputs().rfind(|input| input.cells.may_overlap(1, grid, 1))?;
    match last.covers(grid) {
        true => Some(last.facts),
        false if grid.count() <= ENUMERATED => grid.offsets().map(at).reduce(|all, next| all.join(&next)),
        false => None,
    }
}

impl Machine<'_, '_> {
    fn inputs(&self, base: Base) -> &[Input] {
        self.cx.bases[base]
            .variable()
            .and_then(|variable| self.cx.settings.inputs.get(&variable))
            .map_or(&[], |all| all)
    }

    /// Whether the configuration says that only the program changes what is there.
    pub(super) fn is_software_only(&self, location: &Location) -> bool {
        let listed = &self.cx.settings.software_volatiles;
        let is_listed = |base: Base| self.cx.bases[base].variable().is_some_and(|variable| listed.contains(&variable));
        !location.is_device && !location.is_wild && location.parts.iter().all(|part| is_listed(part.0))
    }

    /// What a volatile location or a register may give.
    pub(super) fn input_range(&self, location: &Location, ty: Scalar) -> Facts {
        let of_part = |(base, grid): &(Base, Grid)| range_on(self.inputs(*base), grid, ty);
        let register = location.is_device.then(|| {
            let ranges = self.cx.settings.registers.get(&location.address?)?;
            Some(Facts::within(*ranges)).filter(|facts| ty.as_int().is_some() && any(ty).includes(facts))
        });
        let ranges = location.parts.iter().map(of_part).chain(register).chain(location.is_wild.then_some(None));
        ranges.reduce(|all, next| Some(all?.join(&next?))).flatten().unwrap_or(any(ty))
    }

    /// Gives the cells of `to` what the inputs in `bits` bits at `from` may hold.
    pub(super) fn copy_inputs(&mut self, to: &Location, from: &Location, bits: u64) -> Reach {
        let (Some((target, start)), Some((source, first))) = (self.strong(to), from.as_exact()) else { return Ok(()) };
        for Input { cells, ty, facts } in self.inputs(source).to_vec() {
            let copies = cells.touching(1, first, (first + bits + 1).saturating_sub(ty.bits().into()));
            for at in copies.take(ENUMERATED as usize).map(|copy| cells.nth(copy)) {
                let value = Value::from(self.constant(facts, ty));
                self.put(target, start + at - first, ty, value.into())?;
            }
        }
        Ok(())
    }

    /// Gives new values to the inputs of a variable that is not volatile.
    pub fn sample(&mut self, base: Base, inputs: &[Input]) -> Reach {
        self.touch_all(base)?;
        for input in inputs {
            for at in input.cells.offsets() {
                let value = self.constant(input.facts, input.ty);
                self.write(&Location::at(base, at), input.ty, value.into())?;
            }
        }
        Ok(())
    }
}
