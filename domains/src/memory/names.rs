//! What a numeric variable is in the source: its name for reports, and its traits for the packing.

use std::sync::Arc;

use hashbrown::HashMap;
use sextant_channels::{Meaning, Term, Traits, Var};
use sextant_ir::{Program, TypeId, TypeKind};

use super::block::Key;
use super::{Base, BaseKind, Context, Machine};

/// The traits of the variables of the program, and of the fields of every struct by name.
#[derive(Clone, Debug, Default)]
pub struct Packing {
    pub variables: Vec<Traits>,
    pub fields: HashMap<Arc<str>, Traits>,
    /// The class of the integers that may count the nodes of a linked structure.
    pub lengths: Option<u32>,
}

/// Visits the members and the elements that lead to a bit of a type.
fn descend<'p>(program: &'p Program, mut ty: TypeId, mut at: u64, mut visit: impl FnMut(Result<&'p str, u64>)) {
    loop {
        match &program[ty].kind {
            TypeKind::Array { element, .. } if program[*element].size > 0 => {
                let stride = program[*element].size * 8;
                visit(Err(at / stride));
                (ty, at) = (*element, at % stride);
            }
            TypeKind::Record(record) => {
                let before = record.fields.iter().rev().filter(|field| field.bit_offset <= at);
                let Some(field) = before.max_by_key(|field| field.bit_offset) else { return };
                visit(Ok(&field.name));
                (ty, at) = (field.ty, at - field.bit_offset);
            }
            _ => return,
        }
    }
}

impl Context<'_> {
    fn path(&self, base: Base, at: u64, visit: impl FnMut(Result<&str, u64>)) {
        let info = &self.bases[base];
        if let Some(ty) = info.ty {
            let is_repeated = matches!(info.kind, BaseKind::Heap { .. }) && self.program[ty].size > 0;
            descend(self.program, ty, if is_repeated { at % (self.program[ty].size * 8) } else { at }, visit);
        }
    }

    /// A summary or a cell of a weak object stands for many values, so it is related to nothing.
    pub(super) fn traits_of(&self, base: Base, key: Key) -> Traits {
        let (info, packing, mut own) = (&self.bases[base], &self.settings.packing, None);
        let mut is_element = false;
        if let (Key::Slot(at), false) = (key, info.is_weak) {
            own = info.variable().and_then(|variable| packing.variables.get(variable.index()));
            self.path(base, at, |step| {
                (own, is_element) = (step.map_or(own, |field| packing.fields.get(field)), step.is_err());
            });
        }
        let shape_class = match (key, &self.shapes) {
            (Key::Slot(at), Some(shapes)) => shapes.pack_of(packing, base, at),
            _ => None,
        };
        Traits {
            class: shape_class.or(own.and_then(|own| own.class)),
            locality: info.variable().map_or(base.0, |variable| variable.0),
            is_position: matches!(key, Key::Written | Key::Terminator | Key::Filled(_))
                || key == Key::Size && !info.is_weak,
            is_single: !info.is_weak && !key.is_summary() && !matches!(key, Key::View(_)),
            is_element,
            ..own.cloned().unwrap_or_default()
        }
    }

    /// The members and the elements that lead to a bit of an object, as in `.next[1]`.
    pub(super) fn field_name(&self, base: Base, at: u64) -> String {
        let mut name = String::new();
        self.path(base, at, |step| match step {
            Ok("") => {}
            Ok(field) => name += &format!(".{field}"),
            Err(index) => name += &format!("[{index}]"),
        });
        name
    }

    /// A cell as the source would name it.
    pub fn name_of(&self, var: Var) -> String {
        let (base, key) = self.owners[var.id as usize];
        let mut name = self.bases.name(self.program, base).replace('`', "");
        match key {
            Key::Slot(at) | Key::View(at) => name += &self.field_name(base, at),
            Key::Size => name = format!("the size of {name}"),
            Key::Written => name = format!("the number of written elements of {name}"),
            Key::Terminator => name = format!("the length of the string in {name}"),
            Key::Filled(_) => name = format!("the number of filled elements of {name}"),
            Key::Total(_) => name = format!("the sum of the elements of {name}"),
            Key::Prefix(_) => name = format!("the filled elements of {name}"),
            Key::Summary(_) => name += "[]",
        }
        name
    }
}

impl Machine<'_, '_> {
    /// What to add to the message of an alarm when a term is computed from the state of an unstable filter.
    pub(super) fn diagnosis(&self, term: Term) -> String {
        let recurrences = self.cx.shared.recurrences.borrow();
        if !self.cx.findings.is_recording || recurrences.is_empty() {
            return String::new();
        }
        let (input, found) = (self.memory.numbers.input(&self.cx.terms, &self.cx.shared), std::cell::Cell::new(None));
        let is_unstable = |symbol: &sextant_channels::Symbol| match symbol.meaning {
            Meaning::Head { var, .. } => recurrences
                .get(&var.id)
                .filter(|filter| !filter.is_stable)
                .inspect(|filter| found.set(Some(*filter)))
                .is_some(),
            _ => false,
        };
        input.symbolic(term).inspect(|value| _ = value.form.reaches(&is_unstable, &|_| true, &mut 64));
        found.get().map_or_else(String::new, |filter| {
            let names: Vec<String> =
                filter.variables.iter().map(|&var| format!("`{}`", self.cx.name_of(var))).collect();
            format!("; it comes from an unstable filter, whose state is {}", names.join(", "))
        })
    }
}
