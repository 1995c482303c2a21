//! All the skeletons and definitions of one program, and the definition that each directive names.

use hashbrown::HashMap;
use sextant_ir::{
    Call, Callee, ExprKind, FuncId, Initializer, Operand, Program, Root, Scalar, SiteId, Stmt, StmtKind, Storage,
    TypeId, TypeKind, Variable,
};

use crate::definitions::definition::{Definition, Parameter, Parsed, Source};
use crate::definitions::skeleton::{Skeleton, derive, doubly_linked, pointee, variants};
use crate::graph::segment::{Class, DEFINITIONS};

const ASSUME: &str = "__sextant_assume_shape";

const ASSERT: &str = "__sextant_assert_shape";

/// The derived definition of a tree in which no link is null.
const FULL_TREE: &str = "full-tree";

const DERIVED: [&str; 4] = ["list", "dll", "tree", FULL_TREE];

#[derive(Clone, Copy, Debug)]
pub struct Directive {
    pub definition: usize,
    pub is_assumption: bool,
}

#[derive(Default)]
pub struct Catalog {
    /// A node is folded with the first of these that fits. Those that the user has named come first.
    pub skeletons: Vec<Skeleton>,
    pub definitions: Vec<Definition>,
    pub directives: HashMap<SiteId, Directive>,
    /// For each call, the type that its untyped result is converted to.
    pointees: HashMap<SiteId, TypeId>,
    /// For each type, whether it is a pointer to a node or has one in it.
    holds_links: Vec<bool>,
}

/// The struct that starts at a byte of another, from the outside in.
fn is_part(program: &Program, whole: TypeId, offset: u64, part: TypeId) -> bool {
    let TypeKind::Record(record) = &program[whole].kind else { return false };
    let inside = |field: &sextant_ir::Field| Some((field.ty, offset.checked_sub(field.bit_offset / 8)?));
    (whole, offset) == (part, 0)
        || record.fields.iter().filter_map(inside).any(|(ty, at)| is_part(program, ty, at, part))
}

fn literal(program: &Program, operand: &Operand) -> Option<String> {
    let Operand::Scalar(sextant_ir::Expr { kind: ExprKind::Address(place), .. }) = operand else { return None };
    let Root::Variable(variable) = place.root else { return None };
    match &program[variable].storage {
        Storage::Static(parts) if program[variable].is_synthetic => match parts.as_slice() {
            [Initializer::Bytes { offset: 0, bytes }] => {
                Some(String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned())
            }
            _ => None,
        },
        _ => None,
    }
}

impl Catalog {
    /// An error names the definition or the directive that is wrong.
    pub fn new(
        program: &Program,
        sources: &[Source],
        is_recursive: impl Fn(FuncId) -> bool,
    ) -> Result<Catalog, String> {
        let (mut catalog, mut directives) = (Catalog::default(), Vec::<(&Stmt, &Call, bool)>::new());
        let mut types = Vec::new();
        for body in program.functions.iter().filter_map(|function| function.body.as_ref()) {
            body.block.walk(&mut |statement| {
                let StmtKind::Call(call) = &statement.kind else { return };
                catalog.pointees.extend(call.result_pointee.map(|ty| (statement.site, ty)));
                types.extend(call.result_pointee);
                if let Callee::Direct(function) = call.callee
                    && [ASSUME, ASSERT].contains(&program[function].name.as_str())
                {
                    directives.push((statement, call, program[function].name == ASSUME));
                }
            });
        }
        let subject = |call: &Call, is_assumption| {
            let inner = pointee(program, call.arguments.get(1)?.ty);
            if is_assumption { pointee(program, inner?) } else { inner }
        };
        // The frames of a recursion may be linked too.
        let locals =
            program.variables.iter().filter(|own| own.is_address_taken && matches!(own.storage, Storage::Local(_)));
        let is_recursive = |own: &&Variable| matches!(own.storage, Storage::Local(function) if is_recursive(function));
        types.extend(locals.filter(|own| !derive(program, own.ty).is_empty()).filter(is_recursive).map(|own| own.ty));
        types.sort_by_key(|ty| ty.0);
        types.dedup();
        // An embedded link comes after the structs that are allocated with it, which it then stands for.
        for ty in directives.iter().filter_map(|&(_, call, is_assumption)| subject(call, is_assumption)) {
            types.extend((!types.contains(&ty)).then_some(ty));
        }
        let mut mismatches = HashMap::new();
        for source in sources {
            let fault = |cause| format!("`shape.definitions.{}`: {cause}", source.name);
            catalog.add_source(program, source, &types, &mut mismatches).map_err(fault)?;
        }
        for (statement, call, is_assumption) in directives {
            let fault = |cause| {
                let name = if is_assumption { ASSUME } else { ASSERT };
                format!("{}:{}: `{name}` {cause}", program[statement.loc.file].display(), statement.loc.line)
            };
            let name = call.arguments.first().and_then(|argument| literal(program, &argument.value));
            let name = name.ok_or_else(|| fault("needs the name of a definition, as a string literal".to_owned()))?;
            let wanted = if is_assumption { "the address of a pointer to a struct" } else { "a pointer to a struct" };
            let ty = subject(call, is_assumption).filter(|&ty| matches!(program[ty].kind, TypeKind::Record(_)));
            let ty = ty.ok_or_else(|| fault(format!("needs {wanted} as its second argument")))?;
            let definition = catalog.resolve(program, &name, ty, &types).ok_or_else(|| {
                let is_known = DERIVED.contains(&name.split(':').next().unwrap_or_default());
                fault(match mismatches.get(&(name.clone(), ty)) {
                    Some(cause) => format!("names `{name}`, which does not fit: {cause}"),
                    None if is_known || sources.iter().any(|source| source.name == name) => {
                        format!("names `{name}`, which does not fit the links of this struct")
                    }
                    None => format!("names `{name}`, which is not in `shape.definitions` nor one of {DERIVED:?}"),
                })
            })?;
            catalog.definitions[definition].check_arguments(program, call).map_err(fault)?;
            catalog.directives.insert(statement.site, Directive { definition, is_assumption });
        }
        for skeleton in types.iter().flat_map(|&ty| derive(program, ty)) {
            // Each direction of a doubly linked list would fold what the other does.
            let links = |skeleton: &Skeleton| Some((skeleton.links().next()?, skeleton.back?.at));
            let is_mirror = |known: &Skeleton| {
                known.ty == skeleton.ty && links(known).is_some_and(|(a, b)| Some((b, a)) == links(&skeleton))
            };
            if skeleton.variants.len() > 1 {
                catalog.add(skeleton.clone(), Definition::derived(FULL_TREE, &skeleton, false));
            } else if !catalog.skeletons.iter().any(is_mirror) {
                catalog.skeleton(skeleton);
            }
        }
        catalog.number()?;
        catalog.holds_links = (0..program.types.len() as u32).map(|ty| catalog.has_link(program, TypeId(ty))).collect();
        Ok(catalog)
    }

    fn add_source(
        &mut self,
        program: &Program,
        source: &Source,
        types: &[TypeId],
        mismatches: &mut HashMap<(String, TypeId), String>,
    ) -> Result<(), String> {
        let parsed = Parsed::new(source)?;
        let Some(wanted) = source.ty.as_deref().map(|name| name.trim_start_matches("struct ").trim()) else {
            for &ty in types {
                match parsed.instance(program, ty) {
                    Ok((skeleton, definition)) => _ = self.add(skeleton, definition),
                    Err(cause) => _ = mismatches.insert((source.name.clone(), ty), cause),
                }
            }
            return Ok(());
        };
        let is_named = |ty: &TypeId| matches!(&program[*ty].kind, TypeKind::Record(record) if record.name == wanted);
        let named: Vec<TypeId> = (0..program.types.len() as u32).map(TypeId).filter(is_named).collect();
        if named.is_empty() {
            return Err(format!("the program uses no struct whose tag is `{wanted}`"));
        }
        for ty in named {
            let (skeleton, definition) = parsed.instance(program, ty)?;
            self.add(skeleton, definition);
        }
        Ok(())
    }

    pub(crate) fn skeleton(&mut self, skeleton: Skeleton) -> usize {
        self.skeletons.iter().position(|known| *known == skeleton).unwrap_or_else(|| {
            self.skeletons.push(skeleton);
            self.skeletons.len() - 1
        })
    }

    pub fn add(&mut self, skeleton: Skeleton, definition: Definition) -> usize {
        let skeleton = self.skeleton(skeleton);
        let is_same = |known: &Definition| known.skeleton == skeleton && known.name == definition.name;
        self.definitions.iter().position(is_same).unwrap_or_else(|| {
            self.definitions.push(Definition { skeleton, ..definition });
            self.definitions.len() - 1
        })
    }

    /// The definition that a name stands for, for pointers to `ty`.
    pub fn resolve(&mut self, program: &Program, name: &str, ty: TypeId, types: &[TypeId]) -> Option<usize> {
        let fits = |skeleton: &Skeleton| is_part(program, skeleton.ty, skeleton.entry, ty);
        let known =
            self.definitions.iter().position(|known| known.name == name && fits(&self.skeletons[known.skeleton]));
        if known.is_some() {
            return known;
        }
        let (kind, field) = name.split_once(':').map_or((name, None), |(kind, field)| (kind, Some(field)));
        let candidates = |&node: &TypeId| match field {
            None => derive(program, node),
            Some(field) => {
                let members = variants(program, node).concat();
                let links = members.iter().filter(|m| m.path == field || m.path.ends_with(&format!(".{field}")));
                let lists = links.filter_map(|link| {
                    let plain = Skeleton::new(node, link.entry?, vec![vec![link.at]], None);
                    Some(doubly_linked(program, node, link.at).into_iter().chain([plain]))
                });
                lists.flatten().collect()
            }
        };
        let is_full = |skeleton: &Skeleton| kind == FULL_TREE && skeleton.variants.iter().any(Vec::is_empty);
        let skeleton = types.iter().flat_map(candidates).find(|s| fits(s) && (s.name() == kind || is_full(s)))?;
        let definition = Definition::derived(name, &skeleton, kind != FULL_TREE);
        Some(self.add(skeleton, definition))
    }

    /// Gives each definition that has side conditions its bit and its numbers in the segments of its skeleton.
    pub fn number(&mut self) -> Result<(), String> {
        let mut used = vec![(0, 0); self.skeletons.len()];
        for definition in self.definitions.iter_mut().filter(|definition| definition.has_conditions()) {
            let (bits, numbers) = &mut used[definition.skeleton];
            let fault =
                || format!("`shape.definitions.{}`: one struct can have {DEFINITIONS} definitions", definition.name);
            (definition.bit, definition.first_number) =
                ((*bits < DEFINITIONS).then(|| 1 << *bits).ok_or_else(fault)?, *numbers);
            (*bits, *numbers) = (*bits + 1, *numbers + definition.orders.len());
        }
        Ok(())
    }

    fn has_link(&self, program: &Program, ty: TypeId) -> bool {
        match &program[ty].kind {
            TypeKind::Pointer { pointee, .. } => {
                self.skeletons.iter().any(|skeleton| is_part(program, skeleton.ty, skeleton.entry, *pointee))
            }
            TypeKind::Array { element, .. } => self.has_link(program, *element),
            TypeKind::Record(record) => record.fields.iter().any(|field| self.has_link(program, field.ty)),
            _ => false,
        }
    }

    /// Whether the program has a struct that can form a structure.
    pub fn has_structures(&self) -> bool {
        !self.skeletons.is_empty()
    }

    pub fn has_assumptions(&self) -> bool {
        self.directives.values().any(|directive| directive.is_assumption)
    }

    pub fn is_directive(&self, site: SiteId) -> bool {
        self.directives.contains_key(&site)
    }

    pub(crate) fn pointee_at(&self, site: SiteId) -> Option<TypeId> {
        self.pointees.get(&site).copied()
    }

    pub fn holds_links(&self, ty: TypeId) -> bool {
        self.holds_links[ty.index()]
    }

    /// The classes that can form a structure.
    pub(crate) fn classes(&self) -> Vec<Class> {
        let types = std::collections::BTreeSet::from_iter(self.skeletons.iter().map(|own| own.ty.0));
        types.into_iter().map(|own| Some(TypeId(own))).collect()
    }

    pub(crate) fn skeletons_of(&self, class: Option<TypeId>) -> impl Iterator<Item = (usize, &Skeleton)> {
        self.skeletons.iter().enumerate().filter(move |(_, skeleton)| Some(skeleton.ty) == class)
    }

    /// The definitions of a skeleton whose bit is among `holds`.
    pub(crate) fn held(&self, skeleton: usize, holds: u64) -> impl Iterator<Item = &Definition> {
        self.definitions.iter().filter(move |definition| definition.skeleton == skeleton && definition.bit & holds != 0)
    }

    /// The names of the fields that definitions relate to their numbers.
    pub fn related_fields(&self) -> impl Iterator<Item = &str> {
        self.definitions.iter().filter_map(|definition| definition.field.as_deref())
    }

    /// The position of the length among the arguments of the directive at a site.
    pub fn length_at(&self, site: SiteId) -> Option<usize> {
        let parameters = &self.definitions[self.directives.get(&site)?.definition].parameters;
        parameters.iter().position(|&parameter| parameter == Parameter::Length).map(|index| index + 2)
    }
}

impl Definition {
    fn check_arguments(&self, program: &Program, call: &Call) -> Result<(), String> {
        let (given, expected) = (&call.arguments[2..], self.parameters.len());
        if given.len() != expected && !(self.is_derived && given.is_empty()) {
            return Err(format!(
                "gives `{}` {} arguments after the pointer, and it takes {expected}",
                self.name,
                given.len()
            ));
        }
        for (index, (argument, parameter)) in given.iter().zip(&self.parameters).enumerate() {
            let is_null = matches!(&argument.value, Operand::Scalar(value) if value.kind == ExprKind::Int(0));
            let wanted = match (parameter, program.scalar(argument.ty)) {
                (Parameter::Back | Parameter::End, Some(Scalar::Pointer { .. })) => continue,
                (Parameter::Back | Parameter::End, _) if is_null => continue,
                (Parameter::Back | Parameter::End, _) => "a pointer",
                (_, Some(Scalar::Int(_) | Scalar::Bool)) => continue,
                _ => "an integer",
            };
            return Err(format!("needs {wanted} as argument {}", index + 3));
        }
        Ok(())
    }
}
