//! Links modules into one program, as a static linker would.

mod externals;
mod rename;
mod resolve;
mod spaces;
mod types;
mod vectors;
mod weak;

use std::path::PathBuf;

use hashbrown::HashMap;
use rayon::prelude::*;
use sextant_ir::{FileId, Formats, FuncId, Program, VarId};

pub use self::externals::{add_start_up_calls, leave_uninitialized, mark_inputs, place_symbols};
use self::rename::Renaming;
use self::resolve::{Item, Resolution};
pub use self::spaces::separate_spaces;
pub use self::vectors::mark_vectors;
use crate::error::Error;
use crate::module::{Entity, Hook, Module};

/// There must be at least one module.
pub fn link(mut modules: Vec<Module>, notices: &mut Vec<String>) -> Result<Program, Error> {
    let resolution = Resolution::of(&mut modules, notices)?;
    let (types, type_ids) = types::unify(modules.iter().map(|module| module.types.clone()).collect());
    let (files, file_ids) = unify_files(&modules);

    // What is kept stays in the order of the modules.
    let mut ids = HashMap::new();
    let (mut variable_count, mut function_count) = (0.., 0..);
    for (index, module) in modules.iter().enumerate() {
        for entity in module.entities().filter(|&entity| resolution.is_kept((index, entity))) {
            let counter = if matches!(entity, Entity::Variable(_)) { &mut variable_count } else { &mut function_count };
            ids.insert((index, entity), counter.next().unwrap_or_default());
        }
    }
    let new_id = |item: Item| ids[&resolution.resolve(item)];

    let mut program = Program {
        target: modules[0].target.clone(),
        formats: Formats {
            lacks_c99: modules.iter().any(|module| module.formats.lacks_c99),
            lacks_long_long: modules.iter().any(|module| module.formats.lacks_long_long),
            is_nano: modules.iter().any(|module| module.formats.is_nano),
        },
        files,
        types,
        variables: Vec::new(),
        functions: Vec::new(),
        constructors: in_order(&modules, |module| &module.constructors, new_id),
        destructors: in_order(&modules, |module| &module.destructors, new_id),
        sites: 0,
        kernels: Default::default(),
        spellings: modules.iter().flat_map(|module| module.spellings.iter().copied()).collect(),
    };
    program.destructors.reverse();

    let renamings: Vec<_> = (modules.iter().enumerate().zip(file_ids).zip(type_ids))
        .map(|(((index, module), files), types)| {
            Renaming::new(index, module, &modules, &resolution, files, types, new_id)
        })
        .collect();
    let rename = |(index, (mut module, mut renaming)): (usize, (Module, Renaming))| {
        let mut variables = (0..).map(|id| resolution.is_kept((index, Entity::Variable(VarId(id)))));
        module.variables.retain(|_| variables.next() == Some(true));
        let mut functions = (0..).map(|id| resolution.is_kept((index, Entity::Function(FuncId(id)))));
        module.functions.retain(|_| functions.next() == Some(true));
        module.variables.iter_mut().for_each(|variable| renaming.variable(variable));
        module.functions.iter_mut().for_each(|function| renaming.function(function));
        (module.variables, module.functions)
    };
    let renamed: Vec<_> = modules.into_par_iter().zip(renamings).enumerate().map(rename).collect();
    for (variables, functions) in renamed {
        program.variables.extend(variables);
        program.functions.extend(functions);
    }
    let linked = |&item: &Item| match item.1 {
        Entity::Variable(_) => Entity::Variable(VarId(new_id(item))),
        Entity::Function(_) => Entity::Function(FuncId(new_id(item))),
    };
    weak::leave_undecided(&mut program, &resolution.missing.iter().map(linked).collect::<Vec<_>>());
    Ok(program)
}

fn in_order(modules: &[Module], list: fn(&Module) -> &[Hook], new_id: impl Fn(Item) -> u32) -> Vec<FuncId> {
    let mut all = Vec::new();
    for (index, module) in modules.iter().enumerate() {
        all.extend(list(module).iter().map(|hook| (index, hook)));
    }
    all.sort_by_key(|(index, hook)| (hook.stage, *index, hook.loc));
    all.into_iter().map(|(index, hook)| FuncId(new_id((index, Entity::Function(hook.function))))).collect()
}

/// A header that is found by several paths keeps the first.
fn unify_files(modules: &[Module]) -> (Vec<PathBuf>, Vec<Vec<FileId>>) {
    let (mut files, mut by_name, mut by_real_path) = (Vec::new(), HashMap::new(), HashMap::new());
    let mut id_of = |path: &PathBuf| {
        *by_name.entry(path.clone()).or_insert_with(|| {
            *by_real_path.entry(path.canonicalize().unwrap_or_else(|_| path.clone())).or_insert_with(|| {
                files.push(path.clone());
                FileId(files.len() as u32 - 1)
            })
        })
    };
    // `-I.` would put "./" before the name of each header. The source comes first, and stays as it was named.
    let plain =
        |(index, path): (usize, &PathBuf)| path.strip_prefix(".").ok().filter(|_| index > 0).unwrap_or(path).to_owned();
    let ids =
        modules.iter().map(|module| module.files.iter().enumerate().map(|own| id_of(&plain(own))).collect()).collect();
    (files, ids)
}
