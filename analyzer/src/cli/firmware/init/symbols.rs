//! The symbols that a program takes from its linker script, as numbers and as the ends of sections.

use std::collections::{BTreeMap, BTreeSet};

use sextant_ir::{Program, Storage, TypeKind, VarId};

use super::survey::{Survey, variables};
use crate::cli::firmware::script::{Content, GRAIN, Layout, Number};

pub struct Section {
    pub start: VarId,
    pub end: Option<VarId>,
    pub size: u64,
    pub align: u64,
    pub is_estimate: bool,
    /// Whether the program's variables lie in it, so that code which names its start is start-up code.
    pub has_variables: bool,
}

#[derive(Default)]
pub struct Symbols {
    pub numbers: Vec<(VarId, Number)>,
    pub sections: Vec<Section>,
    /// Those that may come from a linker script, and have no place.
    pub unplaced: BTreeSet<VarId>,
}

/// The variables that no source defines, and that may be symbols of a script.
pub fn undefined(program: &Program) -> impl Iterator<Item = VarId> {
    variables(program).filter(|(_, own)| own.storage == Storage::Undefined).map(|own| own.0)
}

impl Symbols {
    pub fn of(program: &Program, survey: &Survey, layout: &Layout) -> Symbols {
        let (mut symbols, mut regions) = (Symbols::default(), BTreeMap::<usize, Vec<(usize, VarId, Number)>>::new());
        for id in undefined(program) {
            let (variable, symbol) = (&program[id], layout.symbols.get(&program[id].name));
            // Such a variable is analyzed well as an object of its own, wherever it lies.
            let is_object = variable.is_volatile
                || matches!(program[variable.ty].kind, TypeKind::Record(_))
                || survey.loaded.contains(&id)
                || survey.written.contains(&id);
            match symbol.and_then(|own| Some((own.order, own.number?, layout.region_of(own.number?)))) {
                Some((order, number, Some(region))) => regions.entry(region).or_default().push((order, id, number)),
                Some((_, number, None)) if !is_object && number.value >> (program.target.pointer_bits - 1) <= 1 => {
                    symbols.numbers.push((id, number));
                }
                Some(_) if is_object => {}
                _ => symbols.unplaced.extend((variable.is_address_taken && !variable.is_volatile).then_some(id)),
            }
        }
        for (region, mut all) in regions {
            all.sort_by_key(|own| (own.2.value, own.0));
            symbols.add_region(layout, region, &Vec::from_iter(all.into_iter().map(|own| (own.1, own.2))));
        }
        symbols
    }

    /// Each symbol starts a section up to the next, unless the size of what lies between them is not known.
    fn add_region(&mut self, layout: &Layout, index: usize, all: &[(VarId, Number)]) {
        let region = &layout.regions[index];
        let bytes = |content: Content, from: u64, to: u64| -> u64 {
            let pieces = layout.pieces.iter().filter(|own| own.content == content);
            pieces
                .map(|own| own.bytes.end.min(to).saturating_sub(own.bytes.start.max(from)))
                .fold(0, u64::saturating_add)
        };
        let is_ram = region.has_variables || region.is_writable;
        let mut is_end = false;
        for (at, &(id, number)) in all.iter().enumerate() {
            let (from, next) = (number.value, all.get(at + 1));
            let is_known = |(_, end): &&(VarId, Number)| {
                let (size, unknown) = (end.value - from, bytes(Content::Unknown, from, end.value));
                let is_image = unknown == 0 && size.saturating_sub(bytes(Content::Image, from, end.value)) < GRAIN;
                let has_room = size.saturating_sub(unknown) > 2 * GRAIN || unknown == 0;
                is_image && end.is_estimate || bytes(Content::Variables, from, end.value) > 0 || is_ram && has_room
            };
            let image = layout
                .pieces
                .iter()
                .find(|own| own.content == Content::Image && own.bytes.start.wrapping_sub(from) < GRAIN);
            let (end, to) = match (next.filter(is_known), image) {
                // Adjacent sections are one object. Only start-up code runs on from one into the next.
                (Some(&(_, next)), _)
                    if is_end
                        && next.value - from < GRAIN
                        && bytes(Content::Variables, from, next.value.saturating_add(1)) == 0 =>
                {
                    (None, None)
                }
                (Some(&(end, number)), _) => (Some((end, number)), Some(number.value)),
                (None, Some(image)) => (None, Some(image.bytes.end)),
                _ if is_end && self.sections.last().is_some_and(|own| !own.has_variables) => (None, None),
                // The rest of the memory, where a heap grows.
                _ if is_ram && next.is_none() && number.is_estimate && from < region.end() => {
                    (None, Some(region.end()))
                }
                _ => (None, None),
            };
            match to {
                Some(to) => self.sections.push(Section {
                    start: id,
                    end: end.map(|own| own.0),
                    size: to - from,
                    align: if is_end {
                        1
                    } else {
                        1 << from.trailing_zeros().min(if number.is_estimate { 2 } else { 3 })
                    },
                    is_estimate: number.is_estimate || end.is_none_or(|own| own.1.is_estimate),
                    has_variables: bytes(Content::Variables, from, to) > 0,
                }),
                None if is_end => {}
                None if number.is_estimate => drop(self.unplaced.insert(id)),
                None => self.numbers.push((id, number)),
            }
            is_end = end.is_some();
        }
    }
}
