//! Lowers C to Sextant's IR through libclang.
//!
//! Each source is parsed and lowered on its own, in parallel: `compiler` runs clang, `syntax` copies one declaration at
//! a time out of libclang, and `lower` turns that into a module. Then `link`, `finish` and `simplify` make one
//! program.
// libclang's constants keep their C names, also in patterns.
#![allow(non_upper_case_globals)]

mod clang;
mod compiler;
mod error;
mod finish;
mod keeping;
mod kernels;
mod limits;
mod link;
mod lower;
mod module;
mod options;
mod replacement;
mod simplify;
mod syntax;
mod text;

use std::collections::BTreeSet;
use std::collections::btree_map::{BTreeMap, Entry};
use std::path::{Path, PathBuf};

use hashbrown::HashSet;
use rayon::prelude::*;
use sextant_ir::{Interrupt, Memo};

use crate::clang::Unit;
use crate::compiler::Compiler;
pub use crate::compiler::{Conventions, Family, Ignored, Marked, Removed, Start, is_bundled};
pub use crate::error::Error;
use crate::keeping::{Compiled, Keeper, Request, hash};
pub use crate::kernels::KernelNames;
pub use crate::limits::{MAX_BRACKET_DEPTH, MAX_FILE_SIZE, MAX_RANGE_ELEMENTS, MAX_SYNTAX_DEPTH, STACK_SIZE};
use crate::module::{Module, Stage, Strength};
pub use crate::options::{LinkerSymbol, Options};
pub use crate::text::{Charset, Dialect, true_spelling};

/// The text of `<sextant.h>`.
pub const SEXTANT_H: &str = include_str!("../include/sextant.h");

pub struct Output {
    pub program: sextant_ir::Program,
    /// What the user should know about the sources, one line each.
    pub notices: Vec<String>,
    /// The caller has to judge these.
    pub ignored: Vec<Ignored>,
    /// What was guessed of the sources, and bears on the program.
    pub assumptions: Vec<String>,
    /// A header is there once for each way in which it is read.
    pub marked: BTreeSet<Marked>,
    pub removed: Removed,
    /// The section of each variable that an attribute puts in one, by the variable's name.
    pub sections: BTreeMap<String, String>,
    /// With a store: a digest of all that the program is made from, beside the options.
    pub digest: Option<u128>,
}

/// Parses the sources in parallel on the current rayon pool, then links, simplifies and numbers the program.
pub fn load(options: &Options) -> Result<Output, Error> {
    load_with(options, None)
}

/// The same, but only the sources are parsed that `store` does not have as they are now.
pub fn load_with(options: &Options, store: Option<&dyn Memo>) -> Result<Output, Error> {
    // The scope moves the work to a thread of the pool, with its stack, even if there is only one source.
    rayon::scope(|_| load_in_pool(options, store.map(Keeper::new)))
}

/// The external names of one source.
#[derive(Clone, Debug, Default)]
pub struct Symbols {
    /// Those that no other source of its program may define.
    pub strong: BTreeSet<String>,
    /// These and the weak ones.
    pub defined: BTreeSet<String>,
    pub needed: BTreeSet<String>,
}

/// The names of each source, without linking them. One that does not compile has none.
pub fn symbols(options: &Options) -> Result<Vec<Symbols>, Error> {
    let compilers = compilers(options)?;
    let of_source = |path| {
        let module = compile(&compilers[&flags_of(options, path)], path, Request::default(), |_| {}).ok()?.module;
        let with = |test: fn(Strength) -> bool| {
            module.symbols.iter().filter(|own| test(own.strength)).filter_map(|own| own.name.clone()).collect()
        };
        let (strong, needed) = (with(|own| own == Strength::Strong), with(|own| own == Strength::Reference));
        Some(Symbols { strong, defined: module.definitions().cloned().collect(), needed })
    };
    Ok(rayon::scope(|_| options.sources.par_iter().map(|path| of_source(path).unwrap_or_default()).collect()))
}

type Flags<'o> = (&'o Vec<String>, Conventions);

fn flags_of<'o>(options: &'o Options, path: &PathBuf) -> Flags<'o> {
    let conventions = *options.own_conventions.get(path).unwrap_or(&options.conventions);
    (options.own_flags.get(path).unwrap_or(&options.flags), conventions)
}

fn compilers(options: &Options) -> Result<BTreeMap<Flags<'_>, Compiler>, Error> {
    let mut compilers = BTreeMap::new();
    for key @ (flags, conventions) in options.sources.iter().map(|path| flags_of(options, path)) {
        if let Entry::Vacant(entry) = compilers.entry(key) {
            entry.insert(Compiler::new(options, flags, conventions)?);
        }
    }
    Ok(compilers)
}

fn load_in_pool(options: &Options, keeper: Option<Keeper>) -> Result<Output, Error> {
    if options.sources.is_empty() {
        return Err(Error("no source file is given".into()));
    }
    let compilers = compilers(options)?;
    let obtain = |path, request| match (&keeper, &compilers[&flags_of(options, path)]) {
        (Some(keeper), compiler) => keeper.compile(compiler, path, request),
        (None, compiler) => compile(compiler, path, request, |_| {}),
    };
    let (request, mut digests) =
        (Request { redefined: &[], marker: options.marker, kernels: &options.kernels }, Vec::new());
    let results: Vec<_> = options.sources.par_iter().with_max_len(1).map(|path| obtain(path, request)).collect();
    let (mut modules, mut notices, mut errors) = (Vec::new(), Vec::new(), Vec::new());
    let (mut ignored, mut assumptions, mut marked) = (Vec::new(), Vec::new(), BTreeSet::new());
    let mut removed = Removed::default();
    for result in results {
        match result {
            Ok(Compiled { mut module, ignored: mut own, digest }) => {
                digests.push(digest);
                ignored.append(&mut own);
                marked.extend(module.marked.drain(..));
                removed.merge(std::mem::take(&mut module.removed));
                notices.append(&mut module.notices);
                modules.push(module);
            }
            Err(Error(lines)) => errors.extend(lines.lines().map(String::from)),
        }
    }
    if !errors.is_empty() {
        return Err(Error(without_repeats(errors).join("\n")));
    }
    // A function masks by what it does, even if it has the name of an intrinsic and is defined in another unit.
    let intrinsics: HashSet<_> = modules.iter().flat_map(|module| module.intrinsics.clone()).collect();
    let redefined: Vec<_> =
        modules.iter().flat_map(Module::definitions).filter(|name| intrinsics.contains(*name)).cloned().collect();
    for (module, path) in modules.iter_mut().zip(&options.sources) {
        if module.intrinsics.iter().any(|name| redefined.contains(name)) {
            let again = obtain(path, Request { redefined: &redefined, marker: None, ..request })?;
            *module = again.module;
            digests.push(again.digest);
        }
    }
    let mut uninitialized: HashSet<_> = modules.iter().flat_map(|module| module.uninitialized.clone()).collect();
    let kernels = kernels::replace(&mut modules, options);
    replacement::drop_replaced_bodies(&mut modules, options);
    let mut inputs = options.inputs.clone();
    if options.has_unknown_globals {
        inputs.extend(replacement::exported_variables(&modules));
    }
    let constructors = modules.iter().flat_map(|module| &module.constructors);
    let early = constructors.filter(|hook| matches!(hook.stage, Stage::BeforeData(_))).count();
    let sections = modules.iter().flat_map(|module| module.sections.clone()).collect();
    let mut program = link::link(modules, &mut notices)?;
    program.kernels = kernels;
    inputs.extend(kernels::declarations(&program, options));
    let early = link::add_start_up_calls(&mut program, options, early)?;
    replacement::type_allocations(&mut program, options);
    if options.has_unknown_callback {
        replacement::add_unknown_callback(&mut program);
    }
    for remarks in compilers.values().map(|compiler| compiler.texts.take_remarks()) {
        digests.push(Some(hash(format!("{remarks:?}").as_bytes())));
        notices.extend(remarks.notices);
        assumptions.extend(remarks.assumptions);
        uninitialized.extend(remarks.uninitialized);
        for handler in program.functions.iter_mut().filter(|function| remarks.handlers.contains(&function.name)) {
            handler.interrupt.get_or_insert(Interrupt::Prioritized);
        }
    }
    link::mark_vectors(&mut program);
    link::leave_uninitialized(&mut program, &uninitialized);
    link::place_symbols(&mut program, &options.symbols, &mut notices)?;
    link::mark_inputs(&mut program);
    link::separate_spaces(&mut program);
    finish::finish(&mut program, early);
    let inputs = inputs.into_iter().collect();
    // Earlier calls may have left anything in an allocator's variables.
    if !options.has_unknown_globals {
        finish::mark_objects(&mut program, &inputs);
    }
    simplify::simplify(&mut program, options, &inputs);
    program.number();
    debug_assert_eq!(program.violations(), [""; 0]);
    // Linking has looked for the files that are one under two names.
    let digest =
        digests.iter().all(Option::is_some).then(|| hash(format!("{digests:?} {:?}", program.files).as_bytes()));
    Ok(Output {
        program,
        notices: without_repeats(notices),
        ignored,
        assumptions: without_repeats(assumptions),
        marked,
        removed,
        sections,
        digest,
    })
}

/// `inspect` is shown what clang has made of the source.
fn compile(
    compiler: &Compiler,
    path: &Path,
    Request { redefined, marker, kernels }: Request,
    inspect: impl FnOnce(&Unit),
) -> Result<Compiled, Error> {
    let _span = tracing::debug_span!("compile", path = %path.display()).entered();
    let (mut source, mut notices) = (compiler.read(path)?, Vec::new());
    let unit = compiler.parse(&mut source, &mut notices)?;
    let (mut module, ignored) = (lower::lower(&unit, compiler.conventions, redefined)?, compiler::ignored(&unit));
    module.uninitialized.extend(compiler::surviving(&unit));
    module.marked = marker.map_or(Vec::new(), |word| compiler.marked(&unit, word));
    module.removed = Removed::of(&unit);
    inspect(&unit);
    drop(unit);
    module.notices.append(&mut notices);
    module.constants = compiler.constants(&source, kernels::constants(&module, kernels));
    for (id, align) in compiler.alignments(source, &module.alignments) {
        let variable = &mut module.variables[id.index()];
        variable.align = variable.align.max(align);
    }
    Ok(Compiled { module, ignored, digest: None })
}

/// Every source that includes a header reports the same about it.
fn without_repeats(mut lines: Vec<String>) -> Vec<String> {
    let mut seen = HashSet::new();
    lines.retain(|line| seen.insert(line.clone()));
    lines
}
