//! Pairs the cells of two states, or of two chunks. The result has a symbol for each pair, until the numbers are joined.

use sextant_channels::value::IntRange;
use sextant_ir::{IntType, Scalar};

use crate::context::Context;
use crate::numbers::hull::{self, Meaning, Slot, Widening};
use crate::numbers::{Form, Numbers, Symbol};
use crate::state::cells::Cells;
use crate::state::heap::{Chunk, Role};
use crate::state::value::{Fill, Value};

/// A cell is known to hold one of up to this many pointers.
const MAX_WORDS: usize = 8;

#[derive(Default)]
pub struct Pairing {
    slots: Vec<Slot>,
    /// Whether the result is more than the first side, whatever its numbers are.
    pub has_grown: bool,
}

/// The joined numbers, and the form that each symbol of a pairing has in them.
pub struct Joined {
    pub numbers: Numbers,
    forms: Vec<Form>,
}

impl Joined {
    pub fn resolve(&self, form: &mut Form) {
        *form = form.mapped(|symbol| self.forms[symbol.0 as usize].clone());
    }
}

impl Pairing {
    pub fn form(&mut self, sides: [&Form; 2], limits: IntRange, meaning: Meaning) -> Form {
        if sides[0].terms.is_empty() && sides[0] == sides[1] {
            return sides[0].clone();
        }
        let slot = Slot { sides: sides.map(Form::clone), limits, meaning };
        let known = self.slots.iter().position(|own| *own == slot);
        let index = known.unwrap_or_else(|| {
            self.slots.push(slot);
            self.slots.len() - 1
        });
        Symbol(index as u32).into()
    }

    /// A difference of forms that have been paired, whose sign is worth keeping.
    pub fn hint(&mut self, sides: [Form; 2]) {
        self.slots.push(Slot { sides, limits: IntRange::TOP, meaning: Meaning::Hint });
    }

    fn value(&mut self, ours: &Value, theirs: &Value, ty: Scalar) -> Value {
        let (int, is_pointer) = (ty.as_int().filter(|int| int.bits <= 64), matches!(ty, Scalar::Pointer { .. }));
        let joined = match (ours, theirs, int) {
            (Value::Number(left), Value::Number(right), Some(int)) => {
                return Value::Number(self.form([left, right], IntRange::of(int), Meaning::Value));
            }
            (Value::Address(base, left), Value::Address(other, right), _) if base == other => {
                return Value::Address(
                    *base,
                    self.form([left, right], IntRange::of(IntType::signed(ty.bits())), Meaning::Value),
                );
            }
            _ => {
                let words = ours.words().zip(theirs.words()).filter(|_| is_pointer).map(|(mut all, others)| {
                    all.extend(others);
                    all.sort_unstable();
                    all.dedup();
                    all
                });
                words
                    .filter(|all| all.len() <= MAX_WORDS)
                    .map_or(ours.fill().max(theirs.fill()).into(), |all| Value::Among(all.into()))
            }
        };
        self.has_grown |= joined != *ours;
        joined
    }

    pub fn cells(&mut self, ours: &Cells, theirs: &Cells) -> Cells {
        let is_constant =
            |own: &Cells| own.all().iter().all(|cell| cell.value.form().is_none_or(|form| form.terms.is_empty()));
        if ours == theirs && is_constant(ours) {
            return ours.clone();
        }
        let (mut all, mut fill) = (Cells::new(Fill::Zero), ours.fill.max(theirs.fill));
        for cell in ours.all() {
            let value = self.value(&cell.value, &theirs.read(cell.at, cell.ty), cell.ty);
            all.write(cell.at, cell.ty, value);
        }
        for cell in theirs.all().iter().filter(|cell| cell.value.fill().max(theirs.fill) > ours.fill) {
            match ours.overlapping(&cell.bits()) {
                [] => {
                    let value = self.value(&ours.read(cell.at, cell.ty), &cell.value, cell.ty);
                    all.write(cell.at, cell.ty, value);
                    self.has_grown = true;
                }
                [own] if own.bits() == cell.bits() => {}
                _ => fill = fill.max(cell.value.fill()),
            }
        }
        self.has_grown |= fill != ours.fill;
        all.fill = fill;
        all
    }

    pub fn chunk(&mut self, cx: &Context, sides: [&Chunk; 2]) -> Chunk {
        let [ours, theirs] = sides;
        let region = &cx.regions[ours.region];
        let offsets = IntRange::new(region.first(), region.bytes.end.into());
        let [start, size, end] = match region.stride().is_none() && ours.role == Role::Node {
            true => {
                let tops = cx.lessons.tops.iter().filter(|own| own.0 == ours.region).map(|own| own.1);
                [Meaning::Start, Meaning::Size, Meaning::End(tops.collect())]
            }
            false => [const { Meaning::Value }; 3],
        };
        let start = self.form([&ours.start, &theirs.start], offsets, start);
        let size = self.form([&ours.size, &theirs.size], IntRange::new(0, offsets.hi - offsets.lo), size);
        self.form([&ours.end(), &theirs.end()], offsets, end);
        let cells = self.cells(&ours.cells, &theirs.cells);
        if let Some(field) = cx.lessons.sizes.get(&ours.region)
            && let Value::Number(_) = cells.read(field.at, field.ty)
            && let [Some(left), Some(right)] =
                sides.map(|own| Some(&own.size - &(own.cells.read(field.at, field.ty).form()? * field.scale)))
        {
            self.hint([left, right]);
        }
        Chunk { start, size, cells, ..*ours }
    }

    /// Whether the first side includes the second.
    pub fn is_included(&self, sides: [&Numbers; 2]) -> bool {
        !self.has_grown && hull::includes(sides, &self.slots)
    }

    /// How many numbers it pairs.
    pub fn width(&self) -> usize {
        self.slots.len()
    }

    /// `None` if neither side has a point.
    pub fn join(self, sides: [&Numbers; 2], widening: Widening) -> Option<Joined> {
        hull::join(sides, &self.slots, widening).ok().map(|(numbers, forms)| Joined { numbers, forms })
    }
}
