//! How a reproducer gets at the variables and the functions of the program.

use std::collections::BTreeMap;

use sextant_ir::{FuncId, Loc, Program, Storage, TypeKind, VarId};

use super::{Build, Written};
use crate::machine::layout::is_intrinsic;
use crate::{Base, Environment, Schedule};

pub struct Symbols<'a> {
    program: &'a Program,
    environment: &'a Environment,
    build: &'a Build,
    /// For each source, the lines that make the addresses of its variables and functions known.
    pub exports: Vec<String>,
    /// The declaration of each pointer, by its name.
    pub addresses: BTreeMap<String, String>,
}

impl<'a> Symbols<'a> {
    pub fn new(program: &'a Program, environment: &'a Environment, build: &'a Build) -> Symbols<'a> {
        let exports = vec![String::new(); build.sources.len()];
        Symbols { program, environment, build, exports, addresses: BTreeMap::new() }
    }

    /// Declares a pointer to what a source defines, and gives the pointer's name.
    fn export(&mut self, pointer: String, name: &str, loc: Loc, is_exported: bool) -> Written {
        if self.addresses.contains_key(&pointer) {
            return Ok(pointer);
        }
        let (sources, file) = (&self.build.sources, &self.program[loc.file]);
        let part = sources.iter().position(|own| own.0 == *file).or((sources.len() == 1).then_some(0));
        let declaration = match part {
            _ if is_exported && name != "main" => {
                format!(
                    "extern char {pointer}_at[] __asm__(\"{name}\");\nstatic void *const {pointer} = {pointer}_at;\n"
                )
            }
            Some(part) => {
                self.exports[part] += &format!("void *const {pointer} = (void *)&{name};\n");
                format!("extern void *const {pointer};\n")
            }
            None => return Err(format!("`{name}` is static in a header")),
        };
        self.addresses.insert(pointer.clone(), declaration);
        Ok(pointer)
    }

    pub fn function(&mut self, id: FuncId) -> Written {
        let function = &self.program[id];
        match function.body {
            Some(_) => {
                self.export(format!("witness_function_{}", id.0), &function.name, function.loc, !function.is_static)
            }
            None => Ok(format!("(void *)witness_unseen_{}", id.0)),
        }
    }

    /// A pointer that is an lvalue.
    pub fn base(&mut self, base: Base) -> Written {
        let (pointer, definition) = match base {
            Base::Object(index) => return Ok(format!("witness_objects[{index}]")),
            Base::Argument(..) => return Err("an argument has no fixed address".into()),
            Base::Device(address) => (format!("witness_device_{address:x}"), format!("(void *){address:#x}")),
            Base::Variable(id) => {
                let (pointer, variable) = (format!("witness_variable_{}", id.0), &self.program[id]);
                match variable.storage {
                    Storage::Static(_) if !self.is_in_function(variable.loc) => {
                        return self.export(pointer, &variable.name, variable.loc, variable.is_exported);
                    }
                    Storage::Undefined => (pointer, format!("witness_undefined_{}", id.0)),
                    Storage::Local(_) if self.parameters().contains(&id) => (pointer, "(long double[1]){0}".into()),
                    _ => return Err(format!("the input `{}` is declared inside a function", variable.name)),
                }
            }
        };
        self.addresses.insert(pointer.clone(), format!("static void *const {pointer} = {definition};\n"));
        Ok(pointer)
    }

    fn is_in_function(&self, loc: Loc) -> bool {
        self.program.functions.iter().filter(|own| own.loc.file == loc.file && own.loc < loc).any(|function| {
            let mut goes_on = false;
            let mut visit =
                |statement: &sextant_ir::Stmt| goes_on |= statement.loc.file == loc.file && statement.loc > loc;
            function.body.iter().for_each(|body| body.block.walk(&mut visit));
            goes_on
        })
    }

    pub fn parameters(&self) -> &[VarId] {
        match self.environment.schedule {
            Schedule::Entry(entry) => self.program[entry].body.as_ref().map_or(&[], |body| &body.parameters),
            Schedule::Steps { .. } => &[],
        }
    }

    /// The pointers among them, such as `stderr`, are taken to be the library's.
    pub fn undefined(&self) -> String {
        let is_own = |&(id, variable): &(VarId, &sextant_ir::Variable)| {
            let is_pointer = matches!(self.program[variable.ty].kind, TypeKind::Pointer { .. });
            variable.storage == Storage::Undefined
                && (variable.is_volatile || !is_pointer)
                && !is_intrinsic(self.program, id)
        };
        let define = |(id, variable): (VarId, &sextant_ir::Variable)| {
            let (size, name) = (variable.size.unwrap_or(0).max(1), &variable.name);
            format!("_Alignas({}) char witness_undefined_{}[{size}] __asm__(\"{name}\");\n", variable.align, id.0)
        };
        (0..).map(VarId).zip(&self.program.variables).filter(is_own).map(define).collect()
    }
}
