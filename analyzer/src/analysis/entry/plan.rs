//! What is well-formed: from the types of the arguments and the globals, and from `[start]`, to a list of objects.
//!
//! A pointer gets an object of its own. One that leads back to a type on its way, or lies too deep, is null or points
//! to one weak object for that type, which so stands for lists and trees of any size.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use sextant_channels::Facts;
use sextant_channels::value::FloatRange;
use sextant_engine::library::is_standard_stream;
use sextant_engine::start::Start;
use sextant_ir::start::{Cells, Content, Count, Object, Objects, Owner};
use sextant_ir::{
    FuncId, Initializer, Loc, Program, Scalar, Storage, TypeId, TypeKind, UNKNOWN_AT_START, UNKNOWN_CALLBACK, VarId,
    Variable,
};
use sextant_memory::any;
use sextant_report::Bound;

use crate::analysis::hints::nearest;
use crate::analysis::inputs::range;
use crate::config::{Amount, Config, StartValue};

/// How many pointers in a row get an object of their own, unless `[start]` names more.
const DEPTH: usize = 4;
/// And how many do in all.
const OBJECTS: usize = 1024;
/// The most cells of a variable that one range may stand for.
const MAX_CELLS: u64 = 1 << 20;

/// `*config->table[]` and `config.table` are the same path.
fn normal(path: &str) -> String {
    path.replace("->", ".").replace("[]", "").replace("[*]", "").replace(['*', '(', ')', ' '], "")
}

/// The variable that a path starts at.
pub fn root_name(path: &str) -> &str {
    let path = path.trim_start_matches(['*', '(', ' ']);
    &path[..path.find(['.', '[', '-', ')', ' ']).unwrap_or(path.len())]
}

/// A part of an object that is being planned.
#[derive(Clone)]
struct Part {
    path: String,
    ty: TypeId,
    owner: Owner,
    start: u64,
    repeats: Vec<(u64, u64)>,
    /// Whether it gets a new value even if `[start]` does not name it.
    is_open: bool,
    is_blank: bool,
    range: Option<[Bound; 2]>,
    /// The types of the objects that lead to it.
    way: Vec<TypeId>,
    loc: Loc,
}

struct Planner<'a> {
    program: &'a Program,
    /// By normal path, with the key as it is written.
    described: BTreeMap<String, (&'a str, &'a StartValue)>,
    section: &'static str,
    all: Objects<Facts>,
    /// Every path that has been met, with its cell if it is one integer.
    paths: BTreeMap<String, Option<Cells>>,
    weak_objects: HashMap<TypeId, usize>,
    has_defaults: bool,
}

pub fn plan(program: &Program, config: &Config, entry: Option<FuncId>) -> Result<Start, String> {
    let mut planner = Planner::new(program, &config.start.globals, "globals");
    for (id, variable) in (0..).map(VarId).zip(&program.variables) {
        let is_open = match &variable.storage {
            Storage::Static(all) => {
                matches!(&all[..], [Initializer::Unknown { what, .. }] if what == UNKNOWN_AT_START)
            }
            Storage::Undefined => {
                config.start.unknown_globals && !is_standard_stream(variable) && !variable.name.starts_with("__sextant")
            }
            Storage::Local(_) => continue,
        };
        let is_named = planner.described.keys().any(|path| root_name(path) == variable.name) && !variable.is_synthetic;
        if is_named && (variable.is_volatile || variable.is_read_only && variable.storage != Storage::Undefined) {
            let cause =
                if variable.is_volatile { "volatile: give it a range in `environment.inputs`" } else { "const" };
            return Err(format!("`start.globals`: `{}` is {cause}", variable.name));
        }
        if (is_open || is_named) && variable.size.is_some() && !variable.is_volatile {
            planner.part(Part::whole(id, variable, is_open))?;
        }
    }
    let known = planner.paths.clone();
    let mut globals = planner.finish(&BTreeMap::new())?;
    if !globals.objects.is_empty() && !config.environment.interrupts.is_empty() {
        return Err(format!(
            "`[start]`: {} cannot be shared with interrupt handlers: set it up in C",
            globals.objects[0].name
        ));
    }

    let mut planner = Planner::new(program, &config.start.arguments, "arguments");
    if let Some((function, body)) = entry.and_then(|id| Some((&program[id], program[id].body.as_ref()?))) {
        let is_main = function.name == "main" && planner.main_arguments(&body.parameters)?;
        for &parameter in body.parameters.iter().filter(|_| !is_main) {
            planner.part(Part::whole(parameter, &program[parameter], true))?;
        }
        let changes =
            |own: &Variable| matches!(own.storage, Storage::Static(_)) && !own.is_read_only && !own.is_volatile;
        if function.name != "main" && !config.start.unknown_globals && program.variables.iter().any(changes) {
            globals.assumptions.insert(format!(
                    "`{}` starts with the initial values of the globals, but for those in `start.globals` (`start.unknown-globals`)",
                    function.name
                ));
        }
    }
    // Only a number in a global variable itself is sure to be there before the arguments are.
    let known = known
        .into_iter()
        .filter(|(_, cells)| cells.as_ref().is_some_and(|own| matches!(own.owner, Owner::Variable(_))));
    Ok(Start { globals, arguments: planner.finish(&known.collect())? })
}

impl Part {
    fn whole(id: VarId, variable: &Variable, is_open: bool) -> Part {
        let Variable { ty, loc, .. } = *variable;
        let (path, owner) = (variable.name.clone(), Owner::Variable(id));
        Part {
            path,
            ty,
            owner,
            start: 0,
            repeats: Vec::new(),
            is_open,
            is_blank: is_open,
            range: None,
            way: Vec::new(),
            loc,
        }
    }

    fn cells(&self, ty: Scalar) -> Cells {
        let is_blank = self.is_blank || matches!(self.owner, Owner::Object(_));
        Cells { owner: self.owner, start: self.start, repeats: self.repeats.clone(), ty, is_blank }
    }
}

impl<'a> Planner<'a> {
    fn new(program: &'a Program, described: &'a BTreeMap<String, StartValue>, section: &'static str) -> Planner<'a> {
        let described = described.iter().map(|(key, wanted)| (normal(key), (key.as_str(), wanted))).collect();
        let (all, paths, weak_objects, has_defaults) = Default::default();
        Planner { program, described, section, all, paths, weak_objects, has_defaults }
    }

    fn fault(&self, path: &str, cause: &str) -> String {
        format!("`start.{}`: `{}`: {cause}", self.section, self.described.get(path).map_or(path, |wanted| wanted.0))
    }

    /// `argv` has `argc` strings. A null pointer follows them.
    fn main_arguments(&mut self, parameters: &[VarId]) -> Result<bool, String> {
        let program = self.program;
        let Some((&count, rest)) = parameters.split_first() else { return Ok(true) };
        if program.scalar(program[count].ty) != Some(Scalar::Int(program.target.int())) {
            return Ok(false);
        }
        let most = program.target.int().max().min(program.target.size().max() / 16);
        self.part(Part { range: Some([0, most].map(Bound::Int)), ..Part::whole(count, &program[count], true) })?;
        let Some((&vector, TypeKind::Pointer { pointee, .. })) =
            rest.first().map(|id| (id, &program[program[*id].ty].kind))
        else {
            return Ok(true);
        };
        let (part, ty) = (Part::whole(vector, &program[vector], true), program.target.pointer());
        let object =
            self.add_object(&part, *pointee, Count::HeldBy(program[count].name.clone(), None), &StartValue::default());
        self.all.objects[object].ends_in_null = true;
        let repeats = vec![(ty.bits().into(), most as u64 + 1)];
        self.all
            .cells
            .push((Cells { owner: Owner::Object(object), start: 0, repeats, ty, is_blank: true }, Content::Text));
        self.all.cells.push((part.cells(ty), Content::Pointer { object, is_nullable: false }));
        Ok(true)
    }

    fn add_object(&mut self, part: &Part, element: TypeId, count: Count, wanted: &StartValue) -> usize {
        let pointer = format!("{}`{}`", if self.section == "globals" { "the global " } else { "" }, part.path);
        let mut name = match count {
            Count::Within(1, 1) if wanted.elements.is_none() => {
                format!("the one object that {pointer} points to unless `start.{}` says more", self.section)
            }
            _ => format!("what {pointer} points to"),
        };
        // Statics of different files may have one name, and the name is what tells objects apart.
        while self.all.objects.iter().any(|other| other.name == name) {
            name.push('\'');
        }
        let is_weak =
            !part.repeats.is_empty() || matches!(part.owner, Owner::Object(index) if self.all.objects[index].is_weak);
        let (is_string, is_written, is_freeable) =
            (wanted.string == Some(true), !wanted.uninitialized, wanted.allocated);
        self.all.objects.push(Object {
            name,
            element,
            count,
            is_string,
            ends_in_null: false,
            is_written,
            is_weak,
            is_freeable,
            loc: part.loc,
        });
        self.all.objects.len() - 1
    }

    /// Plans a variable or a member.
    fn part(&mut self, mut part: Part) -> Result<(), String> {
        let wanted = self.described.get(&part.path).map(|own| own.1);
        self.paths.insert(part.path.clone(), None);
        part.is_open |= wanted.is_some();
        part.range = wanted.and_then(|wanted| wanted.range).or(part.range);
        let (path, known) = (part.path.clone(), self.all.cells.len());
        let is_pointer = self.contents(part, wanted)?;
        match wanted {
            Some(wanted) if !is_pointer && *wanted != (StartValue { range: wanted.range, ..StartValue::default() }) => {
                Err(self.fault(&path, "it is no pointer, so it can only have a range"))
            }
            Some(StartValue { range: Some(_), .. })
                if !self.all.cells[known..].iter().any(|own| matches!(own.1, Content::Number(_))) =>
            {
                Err(self.fault(&path, "it has no number that the range could be of"))
            }
            _ => Ok(()),
        }
    }

    /// Says whether it is a pointer or an array of them.
    fn contents(&mut self, mut part: Part, wanted: Option<&StartValue>) -> Result<bool, String> {
        let program = self.program;
        match &program[part.ty].kind {
            &TypeKind::Arithmetic(ty) => self.number(&part, ty)?,
            &TypeKind::Array { element, length: Some(length @ 1..) } => {
                part.repeats.push((program[element].size * 8, length));
                return self.contents(Part { ty: element, ..part }, wanted);
            }
            TypeKind::Record(record) if !record.is_union => {
                for field in &record.fields {
                    let (start, ty) = (part.start + field.bit_offset, field.ty);
                    match field.name.as_str() {
                        "" => drop(self.contents(Part { start, ty, ..part.clone() }, None)?),
                        name => self.part(Part { path: format!("{}.{name}", part.path), start, ty, ..part.clone() })?,
                    }
                }
            }
            &TypeKind::Pointer { pointee, pointee_is_const } if part.is_open => {
                let content = self.pointer(&part, pointee, pointee_is_const, wanted)?;
                self.all.cells.extend(content.map(|content| (part.cells(program.target.pointer()), content)));
                return Ok(true);
            }
            _ => {}
        }
        Ok(false)
    }

    fn number(&mut self, part: &Part, ty: Scalar) -> Result<(), String> {
        let is_weak = matches!(part.owner, Owner::Object(index) if self.all.objects[index].is_weak);
        if part.repeats.is_empty() && !is_weak && ty.as_int().is_some() {
            self.paths.insert(part.path.clone(), Some(part.cells(ty)));
        }
        let facts = match (part.range, ty) {
            _ if !part.is_open => return Ok(()),
            (Some(bounds), _) => range(ty, bounds).map_err(|cause| self.fault(&part.path, &cause))?,
            (None, Scalar::Float(kind)) => {
                self.all.assumptions.insert(format!("the floats in the {} are finite at the start", self.section));
                Facts::Float(FloatRange::finite(kind))
            }
            (None, _) if !part.cells(ty).is_blank => any(ty),
            (None, _) => return Ok(()),
        };
        let count = part.repeats.iter().fold(1u64, |all, repeat| all.saturating_mul(repeat.1));
        if count > MAX_CELLS && !part.cells(ty).is_blank {
            return Err(self.fault(&part.path, "it has more than 1,048,576 elements"));
        }
        self.all.cells.push((part.cells(ty), Content::Number(facts)));
        Ok(())
    }

    fn pointer(
        &mut self,
        part: &Part,
        pointee: TypeId,
        is_const: bool,
        given: Option<&StartValue>,
    ) -> Result<Option<Content<Facts>>, String> {
        let (program, mut wanted) = (self.program, given.cloned().unwrap_or_default());
        if matches!(program[pointee].kind, TypeKind::Function(_)) {
            return self.function(part, &wanted);
        }
        if wanted.function.is_some() {
            return Err(self.fault(&part.path, "`function` is for a pointer to a function"));
        }
        let leads_on = self.described.keys().any(|path| path.starts_with(&format!("{}.", part.path)));
        let (is_recursive, is_byte) = (part.way.contains(&pointee), program[pointee].size == 1);
        if given.is_none()
            && !leads_on
            && (is_recursive || part.way.len() >= DEPTH || self.all.objects.len() >= OBJECTS)
        {
            return Ok(Some(Content::Pointer { object: self.weak_object(part, pointee)?, is_nullable: true }));
        }
        self.has_defaults |= wanted.elements.is_none();
        if wanted.string.is_none()
            && wanted.elements.is_none()
            && !wanted.uninitialized
            && is_const
            && is_byte
            && part.repeats.is_empty()
        {
            self.all
                .assumptions
                .insert(format!("`{}` points to a string at the start (`start.{}`)", part.path, self.section));
            wanted.string = Some(true);
        }
        let is_string = wanted.string == Some(true);
        if is_string && (program[pointee].size > 1 || wanted.uninitialized || wanted.range.is_some()) {
            return Err(self.fault(&part.path, "a string is made of written bytes, and has no range"));
        }
        let most = (program.target.size().max() / 2).min(1 << 36) / i128::from(program[pointee].size.max(1));
        let count = match &wanted.elements {
            None if is_string => Count::Within(1, 1 << (program.target.int_bits.min(32) - 2)),
            None => Count::Within(1, 1),
            Some(Amount::Named(path)) => Count::HeldBy(normal(path), None),
            Some(amount) => match *amount {
                Amount::Number(Bound::Int(low @ high)) | Amount::Range([Bound::Int(low), Bound::Int(high)])
                    if i128::from(is_string) <= low && high <= most =>
                {
                    Count::Within(low, high)
                }
                _ => {
                    return Err(self.fault(
                        &part.path,
                        &format!("`elements` must be whole, and from {} to {most}", u8::from(is_string)),
                    ));
                }
            },
        };
        let counts = if let Count::Within(_, high) = count { high } else { most };
        let object = self.add_object(part, pointee, count, &wanted);
        if !wanted.uninitialized && !is_string && counts > 0 {
            let repeats = Vec::from_iter((counts > 1).then(|| (program[pointee].size * 8, counts as u64)));
            let way = part.way.iter().copied().chain([pointee]).collect();
            self.contents(
                Part { ty: pointee, owner: Owner::Object(object), start: 0, repeats, way, ..part.clone() },
                None,
            )?;
        }
        Ok(Some(Content::Pointer { object, is_nullable: wanted.nullable.unwrap_or(is_recursive) }))
    }

    fn function(&mut self, part: &Part, wanted: &StartValue) -> Result<Option<Content<Facts>>, String> {
        if *wanted
            != (StartValue { function: wanted.function.clone(), nullable: wanted.nullable, ..StartValue::default() })
        {
            return Err(self.fault(&part.path, "a pointer to a function can only have `function` and `nullable`"));
        }
        self.has_defaults |= wanted.nullable.is_none();
        let functions = || self.program.functions.iter().map(|function| function.name.as_str());
        let name = wanted.function.as_deref().unwrap_or(UNKNOWN_CALLBACK);
        match functions().position(|own| own == name) {
            Some(index) => Ok(Some(Content::Function {
                function: FuncId(index as u32),
                is_nullable: wanted.nullable == Some(true),
            })),
            None if wanted.function.is_none() => Ok(None),
            None => {
                Err(self
                    .fault(&part.path, &format!("the program has no function `{name}`{}", nearest(name, functions()))))
            }
        }
    }

    /// The weak object of a type.
    fn weak_object(&mut self, part: &Part, ty: TypeId) -> Result<usize, String> {
        if let Some(&object) = self.weak_objects.get(&ty) {
            return Ok(object);
        }
        self.has_defaults = true;
        let object = self.add_object(part, ty, Count::Within(1, 1), &StartValue::default());
        self.all.objects[object].is_weak = true;
        self.weak_objects.insert(ty, object);
        let (owner, way) = (Owner::Object(object), vec![ty; DEPTH]);
        self.contents(Part { ty, owner, start: 0, repeats: Vec::new(), way, range: None, ..part.clone() }, None)?;
        Ok(object)
    }

    /// `outer` are more numbers that a count may name.
    fn finish(mut self, outer: &BTreeMap<String, Option<Cells>>) -> Result<Objects<Facts>, String> {
        if let Some(path) = self.described.keys().find(|path| !self.paths.contains_key(*path)) {
            let cause = match path.contains('[') {
                true => "a path stands for all the elements of an array, so it has no index".to_owned(),
                false => format!(
                    "the {} have nothing of this name{}",
                    self.section,
                    nearest(path, self.paths.keys().map(String::as_str))
                ),
            };
            return Err(self.fault(path, &cause));
        }
        for object in &mut self.all.objects {
            if let Count::HeldBy(path, cells) = &mut object.count {
                *cells = self.paths.get(path).or(outer.get(path)).cloned().flatten();
                if cells.is_none() {
                    let hint = nearest(path, self.paths.keys().map(String::as_str).filter(|own| own != path));
                    return Err(format!(
                        "`start.{}`: the `elements` of {}: `{path}` is no single integer{hint}",
                        self.section, object.name
                    ));
                }
            }
        }
        if self.has_defaults {
            self.all.assumptions.insert(format!(
                "each pointer in the {0} is valid at the start, and points to one object of its own unless `start.{0}` says otherwise",
                self.section
            ));
        }
        if !self.described.is_empty() {
            self.all
                .assumptions
                .insert(format!("the {0} are as `start.{0}` says, and no two of their buffers overlap", self.section));
        }
        Ok(self.all)
    }
}
