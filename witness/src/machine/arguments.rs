//! The arguments of the entry function and the globals that start unknown, with the objects that they lead to.

use hashbrown::HashSet;
use sextant_ir::start::{Cells, Content, Count, Objects, Owner};
use sextant_ir::{IntType, Loc, Scalar, TypeId, VarId};

use super::expressions::widened;
use super::layout;
use super::memory::{Kind, Origin, Value};
use super::{Leave, Machine, Run};
use crate::{Base, Cell, Channel, Number, Range, Stored};

/// How many more elements than it must an object has at most, and how long a string of `argv` is.
const MORE_ELEMENTS: i128 = 64;
const TEXT_BYTES: u64 = 16;
const BYTE: Scalar = Scalar::Int(IntType::BYTE);

pub fn give(m: &mut Machine, plan: &Objects<Range>, parameters: &[VarId]) -> Run {
    let mut filling = Filling { plan, made: vec![None; plan.objects.len()] };
    parameters.iter().try_for_each(|&own| filling.fill_unplanned(m, Owner::Variable(own)))?;
    filling.fill(m, |owner| matches!(owner, Owner::Variable(_)))
}

pub fn store(m: &mut Machine, start: usize, cell: Cell, value: Value, stored: Stored) -> Run {
    m.state.journal.iter_mut().for_each(|journal| journal.stores.push((cell, stored)));
    m.memory.write(start + cell.bit as usize / 8, cell.bit as u8 % 8, cell.ty, value)
}

/// An object of the start, with its number in the journal.
#[derive(Clone, Copy)]
struct Made {
    origin: Origin,
    number: usize,
}

fn make(m: &mut Machine, kind: Kind, size: u64, align: u64, is_written: bool) -> Run<Made> {
    let origin = m.allocate(kind, size, align)?;
    let start = m.memory.object(origin).start;
    if is_written {
        m.memory.fill(start..start + size as usize, 0);
    }
    let number = m.state.journal.as_ref().map_or(0, |journal| journal.objects.len());
    m.state.journal.iter_mut().for_each(|journal| journal.objects.push((size, is_written)));
    Ok(Made { origin, number })
}

/// Makes the objects of a plan as pointers come to need them.
struct Filling<'a> {
    plan: &'a Objects<Range>,
    made: Vec<Option<Made>>,
}

impl Filling<'_> {
    fn element(&self, m: &Machine, owner: Owner) -> TypeId {
        match owner {
            Owner::Variable(id) => m.program[id].ty,
            Owner::Object(index) => self.plan.objects[index].element,
        }
    }

    /// The integers that the plan says nothing of may have any value.
    fn fill_unplanned(&mut self, m: &mut Machine, owner: Owner) -> Run {
        let element = self.element(m, owner);
        let (each, mut leaves) = (m.program[element].size * 8, layout::leaves(m.program, element)?);
        if each == 0 {
            leaves.push(layout::Leaf::byte(0));
        }
        let planned = self.plan.cells.iter().filter(|own| own.0.owner == owner);
        let planned: HashSet<u64> = planned.flat_map(|own| positions(&own.0, each.max(8))).collect();
        for leaf in leaves
            .iter()
            .filter(|leaf| matches!(leaf.ty, Scalar::Int(_) | Scalar::Bool) && !planned.contains(&leaf.bit))
        {
            let repeats = vec![(each.max(8), u64::MAX)];
            let cells = Cells { owner, start: leaf.bit, repeats, ty: leaf.ty, is_blank: true };
            self.give(m, self.plan.cells.len() + leaf.member as usize, &cells, Content::Number(Range::of(leaf.ty)))?;
        }
        Ok(())
    }

    /// Numbers come first, since they may give the sizes of what the pointers lead to.
    fn fill(&mut self, m: &mut Machine, is_chosen: impl Fn(Owner) -> bool) -> Run {
        for has_numbers in [true, false] {
            for (index, (cells, content)) in self.plan.cells.iter().enumerate() {
                if is_chosen(cells.owner) && matches!(content, Content::Number(_)) == has_numbers {
                    self.give(m, index, cells, *content)?;
                }
            }
        }
        Ok(())
    }

    /// The name, the place, the base, the start and the size of an owner.
    fn owner<'m>(&'m self, m: &Machine<'m>, owner: Owner) -> Run<(&'m str, Loc, Base, usize, u64)> {
        Ok(match owner {
            Owner::Variable(id) => {
                let variable = &m.program[id];
                (&variable.name, variable.loc, Base::Variable(id), m.start_of(id), variable.size.unwrap_or(0))
            }
            Owner::Object(index) => {
                let made = self.made[index].ok_or(Leave::Abandoned("the size of an argument is not known in time"))?;
                let (planned, object) = (&self.plan.objects[index], m.memory.object(made.origin));
                let size = object.size - if planned.ends_in_null { m.program[planned.element].size } else { 0 };
                (&planned.name, planned.loc, Base::Object(made.number), object.start, size)
            }
        })
    }

    fn give(&mut self, m: &mut Machine, index: usize, cells: &Cells, content: Content<Range>) -> Run {
        let (name, loc, base, start, size) = self.owner(m, cells.owner)?;
        let (name, stream) = (name.to_owned(), (loc, index as u32));
        let (program, element) = (m.program, self.element(m, cells.owner));
        for bit in positions(cells, size * 8) {
            let name = |_: &_| {
                let each = program[element].size.max(1) * 8;
                let leaves = layout::leaves(program, element).unwrap_or_default();
                let path = leaves.iter().find(|leaf| leaf.bit == bit % each).map_or("", |leaf| &leaf.path);
                if size * 8 > each { format!("{name}[{}]{path}", bit / each) } else { format!("{name}{path}") }
            };
            let is_null = match content {
                Content::Pointer { object, is_nullable: true } if self.plan.objects[object].is_weak => true,
                Content::Pointer { is_nullable: true, .. } | Content::Function { is_nullable: true, .. } => {
                    m.draw(stream, Range::FLAG, None)? == Number::Int(1)
                }
                _ => false,
            };
            let (value, stored) = match content {
                Content::Number(range) => {
                    let number = m.draw(stream, self.as_count(cells, range), None)?;
                    (number.into(), Stored::Number(number))
                }
                _ if is_null => (Value::ZERO, Stored::Number(Number::Int(0))),
                Content::Function { function, .. } => {
                    (Value::start_of(layout::origin_of(function)), Stored::Function(function))
                }
                Content::Pointer { object, .. } => pointing(self.object(m, object)?),
                Content::Text => pointing(text(m, stream, &name(program))?),
            };
            if let Stored::Number(number) = stored {
                m.note(loc, Channel::Start, number, name);
            }
            store(m, start, Cell { base, bit, ty: cells.ty }, value, stored)?;
        }
        Ok(())
    }

    /// A number that counts the elements of an object is small, and not negative.
    fn as_count(&self, cells: &Cells, range: Range) -> Range {
        let counted = self.plan.objects.iter().filter(
            |own| matches!(&own.count, Count::HeldBy(_, Some(held)) if (held.owner, held.start) == (cells.owner, cells.start)),
        );
        match (counted.map(|own| i128::from(own.is_string)).max(), range) {
            (Some(least), Range::Int { low, high }) => small(low.max(least), high),
            _ => range,
        }
    }

    fn object(&mut self, m: &mut Machine, index: usize) -> Run<Made> {
        let (planned, stream) = (&self.plan.objects[index], u32::MAX - index as u32);
        if planned.is_weak && self.made[index].is_some() {
            return Err(Leave::Abandoned("an argument leads to objects without end"));
        }
        let count = match &planned.count {
            Count::Within(low, high) if low == high => *low,
            Count::Within(low, high) => {
                let count = m.draw((planned.loc, stream), small(*low, *high), None)?;
                m.note(planned.loc, Channel::Start, count, |_| format!("the elements of {}", planned.name));
                count.int()
            }
            Count::HeldBy(_, cells) => {
                let cells = cells.as_ref().expect("the plan has found it");
                let at = self.owner(m, cells.owner)?.3 + cells.start as usize / 8;
                m.memory.read(at, cells.start as u8 % 8, cells.ty)?.map_or(-1, |value| widened(value, cells.ty))
            }
        };
        let element = &m.program[planned.element];
        let size = u64::try_from((count + i128::from(planned.ends_in_null)) * i128::from(element.size.max(1)));
        let size = size.map_err(|_| Leave::Abandoned("an argument has no size"))?;
        let kind = if planned.is_freeable { Kind::Block(None) } else { Kind::Other };
        let made = make(m, kind, size, element.align, planned.is_written)?;
        self.made[index] = Some(made);
        if planned.is_written {
            self.fill_unplanned(m, Owner::Object(index))?;
        }
        self.fill(m, |owner| owner == Owner::Object(index))?;
        if planned.is_string {
            terminate(m, made, element.size.max(1))?;
        }
        Ok(made)
    }
}

/// Where those of some cells start that end within so many bits.
fn positions(cells: &Cells, end: u64) -> Vec<u64> {
    let fits = |bit: &u64| bit + u64::from(cells.ty.bits()) <= end;
    let mut bits = Vec::from_iter(Some(cells.start).filter(fits));
    for &(stride, count) in cells.repeats.iter().filter(|repeat| repeat.0 > 0) {
        bits = bits
            .into_iter()
            .flat_map(|first| (0..count).map(move |own| first + own * stride).take_while(fits))
            .collect();
    }
    bits.sort_unstable();
    bits
}

fn small(low: i128, high: i128) -> Range {
    Range::Int { low, high: high.min(low.saturating_add(MORE_ELEMENTS)) }
}

fn pointing(made: Made) -> (Value, Stored) {
    (Value::start_of(made.origin), Stored::Object(made.number))
}

/// Makes the last element zero. What was noted of it is no input then.
fn terminate(m: &mut Machine, made: Made, width: u64) -> Run {
    let object = *m.memory.object(made.origin);
    let bit = object.size.checked_sub(width).ok_or(Leave::Abandoned("a string has no room for its end"))? * 8;
    let cell = Cell { base: Base::Object(made.number), bit, ty: Scalar::Int(IntType::unsigned(width as u8 * 8)) };
    if let Some(journal) = &mut m.state.journal
        && journal.stores.pop_if(|(last, _)| (last.base, last.bit) == (cell.base, bit)).is_some()
    {
        journal.inputs.pop();
    }
    store(m, object.start, cell, Value::ZERO, Stored::Number(Number::Int(0)))
}

fn text(m: &mut Machine, (loc, part): (Loc, u32), name: &str) -> Run<Made> {
    let length = m.draw((loc, part), Range::Int { low: 0, high: TEXT_BYTES.into() }, None)?.int() as u64;
    let made = make(m, Kind::Other, length + 1, 1, true)?;
    for index in 0..length {
        let number = m.draw((loc, part | 1 << 16), Range::Int { low: 1, high: 255 }, None)?;
        m.note(loc, Channel::Start, number, |_| format!("{name}[{index}]"));
        let cell = Cell { base: Base::Object(made.number), bit: index * 8, ty: BYTE };
        store(m, m.memory.object(made.origin).start, cell, number.into(), Stored::Number(number))?;
    }
    Ok(made)
}
