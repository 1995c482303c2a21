//! The variables of one unit: those that it declares, and the synthetic ones that lowering needs.

use std::ops::{Index, IndexMut};

use sextant_ir::{Expr, ExprKind, Loc, Place, Storage, TypeId, VarId, Variable};

use super::types::Types;
use crate::module::Module;
use crate::syntax::Attributes;

#[derive(Default)]
pub struct Variables {
    table: Vec<Variable>,
    /// See [`Module::alignments`].
    alignments: Vec<(VarId, String)>,
    /// See [`Module::uninitialized`].
    uninitialized: Vec<String>,
    /// See [`Module::sections`].
    sections: Vec<(String, String)>,
}

impl Index<VarId> for Variables {
    type Output = Variable;

    fn index(&self, id: VarId) -> &Variable {
        &self.table[id.index()]
    }
}

impl IndexMut<VarId> for Variables {
    fn index_mut(&mut self, id: VarId) -> &mut Variable {
        &mut self.table[id.index()]
    }
}

impl Variables {
    /// Adds a synthetic variable without qualifiers.
    pub fn add(&mut self, types: &Types, name: String, ty: TypeId, storage: Storage, loc: Loc) -> VarId {
        let size = Some(types[ty].size).filter(|_| !types.has_variable_size(ty));
        self.table.push(Variable::synthetic(name, ty, (size, types[ty].align), storage, loc));
        VarId(self.table.len() as u32 - 1)
    }

    /// Honours the attributes that say where a variable lies. `max_align` is the greatest useful alignment.
    pub fn apply_attributes(&mut self, id: VarId, attributes: &Attributes, max_align: u64) {
        let variable = &mut self.table[id.index()];
        for alignment in &attributes.alignments {
            match alignment.trim_matches(['(', ')', 'U', 'L']).parse() {
                Ok(bytes) => variable.align = variable.align.max(bytes),
                Err(_) if alignment.is_empty() => variable.align = variable.align.max(max_align),
                Err(_) => self.alignments.push((id, alignment.clone())),
            }
        }
        self.uninitialized.extend(attributes.is_uninitialized.then(|| variable.name.clone()));
        self.sections.extend(attributes.section.clone().map(|section| (variable.name.clone(), section)));
    }

    /// Whether the place is a whole variable that no pointer and no call can change.
    pub fn is_private(&self, place: &Place) -> bool {
        place.as_variable().map(|id| &self[id]).is_some_and(|variable| {
            matches!(variable.storage, Storage::Local(_))
                && !variable.is_address_taken
                && !variable.is_volatile
                && (place.scalar.is_some() || variable.is_synthetic)
        })
    }

    /// Whether an expression is a literal or a temporary, which has no checks and does not change.
    pub fn is_settled(&self, expr: &Expr) -> bool {
        let is_temporary =
            |place: &Place| place.as_variable().is_some_and(|id| self[id].is_synthetic) && self.is_private(place);
        expr.is_literal() || matches!(&expr.kind, ExprKind::Load(place) if is_temporary(place))
    }

    pub fn move_into(self, module: &mut Module) {
        (module.variables, module.alignments, module.uninitialized) = (self.table, self.alignments, self.uninitialized);
        module.sections = self.sections;
    }
}
