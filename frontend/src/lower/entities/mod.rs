//! The function or the variable that each declaration stands for, and the unit's symbols.
//!
//! One at file scope is declared at its first use, from all of its declarations. Its definition then waits in a queue.

mod declarations;
mod non_maskable;
mod promises;
mod startup;

use std::collections::VecDeque;
use std::ops::{Index, IndexMut};

use clang_sys::{CX_SC_Extern, CX_SC_Register, CXCursor_FunctionDecl, CXType_FunctionProto};
use hashbrown::HashMap;
use sextant_ir::{
    Block, Body, FuncId, Function, INITIALIZER_CHECKS, Loc, Signature, SiteId, Storage, TypeId, VarId, Vector,
};

use self::declarations::{Declarations, has_body};
use self::promises::promises;
use self::startup::Startup;
use super::spaces;
use super::tables::{Tables, Variables};
use crate::clang::{Cursor, Identity, Unit};
use crate::compiler::Platform;
use crate::module::{Entity, Module, ModuleSymbol, Stage, Strength};
use crate::syntax::Attributes;

/// A function's body or a variable's initializer.
pub struct Definition<'u> {
    pub entity: Entity,
    pub cursor: Cursor<'u>,
}

pub struct Entities<'u> {
    unit: &'u Unit,
    platform: &'u Platform,
    declarations: Declarations<'u>,
    /// By [`Cursor::entity`].
    known: HashMap<Identity, Entity>,
    /// Definitions that are needed and have not been lowered.
    pending: VecDeque<Definition<'u>>,
    functions: Vec<Function>,
    symbols: Vec<ModuleSymbol>,
    /// The names of intrinsics that another unit defines, and those that this one has taken for intrinsics.
    redefined: Vec<String>,
    intrinsics: Vec<String>,
    startup: Startup,
    initializer_checks: Option<FuncId>,
}

impl Index<FuncId> for Entities<'_> {
    type Output = Function;

    fn index(&self, id: FuncId) -> &Function {
        &self.functions[id.index()]
    }
}

impl IndexMut<FuncId> for Entities<'_> {
    fn index_mut(&mut self, id: FuncId) -> &mut Function {
        &mut self.functions[id.index()]
    }
}

impl<'u> Entities<'u> {
    pub fn new(unit: &'u Unit, platform: &'u Platform, top_level: &[Cursor<'u>], redefined: &[String]) -> Self {
        Entities {
            unit,
            platform,
            declarations: Declarations::new(unit, platform.has_gnu_inline, top_level),
            known: HashMap::new(),
            pending: VecDeque::new(),
            functions: Vec::new(),
            symbols: Vec::new(),
            redefined: redefined.to_vec(),
            intrinsics: Vec::new(),
            startup: Startup::default(),
            initializer_checks: None,
        }
    }

    pub fn move_into(self, variables: &Variables, module: &mut Module) {
        (module.functions, module.symbols) = (self.functions, self.symbols);
        module.intrinsics = self.intrinsics;
        self.startup.move_into(variables, module);
    }

    /// The function that makes the checks of static initializers. The first of them is at `loc`.
    pub fn initializer_checks(&mut self, tables: &mut Tables<'_, 'u>, loc: Loc) -> FuncId {
        *self.initializer_checks.get_or_insert_with(|| {
            let (id, site, result) = (FuncId(self.functions.len() as u32), SiteId(0), tables.types.void());
            let signature = Signature { result, parameters: Vec::new(), is_variadic: false, has_prototype: true };
            let (parameters, block) = (Vec::new(), Block::default());
            self.functions.push(Function {
                name: INITIALIZER_CHECKS.into(),
                ty: tables.types.function(signature),
                body: Some(Body { parameters, result: None, variadic: None, block, first_site: site, end_site: site }),
                is_static: true,
                never_returns: false,
                promises: Default::default(),
                interrupt: None,
                vector: Vector::default(),
                loc,
            });
            self.startup.add_constructor(Stage::Data, id, loc);
            id
        })
    }

    /// Declares what is lowered even if this unit does not use it.
    pub fn declare_if_root(&mut self, tables: &mut Tables<'_, 'u>, declaration: Cursor<'u>) {
        if self.declarations.is_root(declaration) {
            self.entity(tables, declaration);
        }
    }

    /// An entity is declared once, so the queue runs dry.
    pub fn next_definition(&mut self) -> Option<Definition<'u>> {
        self.pending.pop_front()
    }

    /// Whether the initializer of a variable is still to be lowered.
    pub fn is_pending(&self, variable: VarId) -> bool {
        self.pending.iter().any(|definition| definition.entity == Entity::Variable(variable))
    }

    pub fn is_defined(&self, function: Cursor<'u>) -> bool {
        self.declarations.of(function).iter().any(has_body)
    }

    /// Whether a call of a function that this unit does not define is that of the intrinsic with its name.
    pub fn take_as_intrinsic(&mut self, name: &str) -> bool {
        let is_redefined = self.redefined.iter().any(|own| own == name);
        self.intrinsics.extend((!is_redefined).then(|| name.to_owned()));
        !is_redefined
    }

    pub fn bodies(&mut self) -> impl Iterator<Item = &mut Body> {
        self.functions.iter_mut().filter_map(|function| function.body.as_mut())
    }

    pub fn attributes(&self, declaration: Cursor<'u>) -> Attributes {
        Attributes::of(&[declaration], self.unit)
    }

    /// The entity at file scope with this name.
    pub fn named(&mut self, tables: &mut Tables<'_, 'u>, name: &str) -> Option<Entity> {
        let declaration = self.declarations.named(name)?;
        Some(self.entity(tables, declaration))
    }

    pub fn function(&mut self, tables: &mut Tables<'_, 'u>, declaration: Cursor<'u>) -> FuncId {
        let Entity::Function(id) = self.entity(tables, declaration) else {
            unreachable!("a function is declared as one")
        };
        id
    }

    /// A local variable has been declared before any use, so one that is not known is at file scope.
    pub fn variable(&mut self, tables: &mut Tables<'_, 'u>, declaration: Cursor<'u>) -> VarId {
        let Entity::Variable(id) = self.entity(tables, declaration) else {
            unreachable!("a variable is declared as one")
        };
        id
    }

    /// Adds the variable of a declaration, as an object of type `ty`.
    pub fn declare_variable(
        &mut self,
        tables: &mut Tables<'_, 'u>,
        declaration: Cursor<'u>,
        ty: TypeId,
        storage: Storage,
        attributes: &Attributes,
    ) -> VarId {
        let (loc, written) = (tables.sources.loc(declaration.location()), declaration.ty());
        let id = tables.variables.add(tables.types, declaration.spelling(), ty, storage, loc);
        self.known.insert(declaration.entity(), Entity::Variable(id));
        let variable = &mut tables.variables[id];
        (variable.is_synthetic, variable.is_thread_local) = (false, declaration.is_thread_local());
        variable.space = spaces::home(self.platform, written, attributes);
        // The qualifiers of a parameter that is written as an array are those of its elements.
        if tables.types.of(written) == ty {
            variable.align = tables.types.align_of(written);
            (variable.is_read_only, variable.is_volatile) = (written.is_const(), written.is_volatile());
        }
        self.startup.note_variable(id, attributes);
        tables.variables.apply_attributes(id, attributes, self.platform.target.max_align);
        id
    }

    fn entity(&mut self, tables: &mut Tables<'_, 'u>, declaration: Cursor<'u>) -> Entity {
        if let Some(&entity) = self.known.get(&declaration.entity()) {
            return entity;
        }
        let declarations = self.declarations.of(declaration);
        let attributes = Attributes::of(&declarations, self.unit);
        let (entity, strength) = match declaration.kind() {
            CXCursor_FunctionDecl => self.declare_function(tables, &declarations, &attributes),
            _ => self.declare_global(tables, &declarations, &attributes),
        };
        let is_same_kind =
            |target: &Entity| matches!(target, Entity::Function(_)) == matches!(entity, Entity::Function(_));
        let alias = attributes.alias.as_ref().and_then(|target| self.named(tables, target)).filter(is_same_kind);
        let strength = match if alias.is_some() { Strength::Strong } else { strength } {
            Strength::Reference if attributes.is_weak => Strength::WeakReference,
            Strength::Tentative | Strength::Strong if attributes.is_weak => Strength::Weak,
            strength => strength,
        };
        // An alias for a symbol that this unit does not declare is a reference to it.
        let name = attributes.alias.filter(|_| alias.is_none()).or_else(|| {
            declaration
                .has_external_linkage()
                .then(|| attributes.assembly_name.unwrap_or_else(|| declaration.spelling()))
        });
        self.symbols.push(ModuleSymbol { name, entity, strength, alias });
        entity
    }

    fn declare_global(
        &mut self,
        tables: &mut Tables<'_, 'u>,
        declarations: &[Cursor<'u>],
        attributes: &Attributes,
    ) -> (Entity, Strength) {
        let strength_of = |declaration: &Cursor| match declaration.storage_class() {
            _ if declaration.has_initializer() => Strength::Strong,
            CX_SC_Extern => Strength::Reference,
            _ if attributes.alias.is_some() => Strength::Reference,
            _ => Strength::Tentative,
        };
        let is_complete = |declaration: &Cursor| declaration.ty().size().is_some();
        let best = declarations.iter().max_by_key(|declaration| (is_complete(declaration), strength_of(declaration)));
        let cursor = *best.expect("an entity has a declaration");
        let strength = declarations.iter().map(strength_of).fold(Strength::Reference, Strength::max);
        let ty = tables.types.of(cursor.ty());
        let storage = if strength == Strength::Reference { Storage::Undefined } else { Storage::Static(Vec::new()) };
        let id = self.declare_variable(tables, cursor, ty, storage, attributes);
        let variable = &mut tables.variables[id];
        // A variable that names a register changes behind the program's back.
        variable.is_volatile |= cursor.storage_class() == CX_SC_Register;
        variable.is_exported = cursor.has_external_linkage();
        variable.size = variable.size.filter(|_| is_complete(&cursor) || strength != Strength::Reference);
        if strength == Strength::Strong {
            self.pending.push_back(Definition { entity: Entity::Variable(id), cursor });
        }
        (Entity::Variable(id), strength)
    }

    fn declare_function(
        &mut self,
        tables: &mut Tables<'_, 'u>,
        declarations: &[Cursor<'u>],
        attributes: &Attributes,
    ) -> (Entity, Strength) {
        // GNU C allows a second definition after an inline one.
        let definition = declarations.iter().copied().rfind(has_body);
        let has_prototype = |declaration: &Cursor| declaration.ty().canonical().kind() == CXType_FunctionProto;
        let cursor = definition.or_else(|| declarations.iter().copied().find(has_prototype)).unwrap_or(declarations[0]);
        let mut ty = tables.types.of(cursor.ty());
        if !tables.types.is_function(ty) {
            let result = tables.types.void();
            ty = tables.types.function(Signature {
                result,
                parameters: Vec::new(),
                is_variadic: false,
                has_prototype: false,
            });
        }
        let target = &self.platform.target;
        let is_non_maskable = [&cursor.spelling()]
            .into_iter()
            .chain(&attributes.assembly_name)
            .any(|name| non_maskable::is_named_so(name, target))
            || declarations.iter().any(|&own| non_maskable::is_declared_so(own, self.unit, target));
        let id = FuncId(self.functions.len() as u32);
        self.functions.push(Function {
            name: cursor.spelling(),
            ty,
            body: None,
            is_static: !cursor.has_external_linkage(),
            never_returns: attributes.never_returns || declarations.last().is_some_and(has_noreturn_type),
            promises: promises(cursor, attributes, self.unit),
            interrupt: attributes.interrupt.as_deref().map(|attribute| self.platform.interrupt(attribute)),
            vector: Vector { is_non_maskable, ..Vector::default() },
            loc: tables.sources.loc(cursor.location()),
        });
        let entity = Entity::Function(id);
        self.known.insert(cursor.entity(), entity);
        let Some(cursor) = definition else { return (entity, Strength::Reference) };
        self.pending.push_back(Definition { entity, cursor });
        let is_avr = self.platform.target.triple.starts_with("avr");
        self.startup.note_function(id, self[id].loc, attributes, is_avr);
        let is_only_inline = self.declarations.is_only_inline(cursor, declarations, attributes);
        (entity, if is_only_inline { Strength::Inline } else { Strength::Strong })
    }
}

/// The GNU attribute is part of the type, and shows only at the end of its spelling.
fn has_noreturn_type(function: &Cursor) -> bool {
    let ty = function.ty().canonical();
    ty.spelling().ends_with("__attribute__((noreturn))") && !ty.result().spelling().contains("noreturn")
}
