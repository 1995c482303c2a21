//! Lowers C to Sextant's IR through libclang.
//!
//! Each source is parsed and lowered on its own, in parallel: `compiler` runs clang, `syntax` copies one declaration at
//! a time out of libclang, and `lower` turns that into a module. Then `link` and `simplify` make one program.
// libclang's constants keep their C names, also in patterns.
#![allow(non_upper_case_globals)]

mod clang;
mod compiler;
mod headers;
mod link;
mod lower;
mod machine;
mod replacement;
mod simplify;
mod surroundings;
mod syntax;
mod text;

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use hashbrown::HashSet;
use rayon::prelude::*;
use sextant_ir::{Interrupt, Loc};

use crate::compiler::Compiler;
use crate::lower::Module;
pub use crate::replacement::{UNKNOWN_AT_START, UNKNOWN_CALLBACK};
pub use crate::surroundings::LinkerSymbol;
pub use crate::text::Dialect;

/// How deep parentheses, brackets and braces may each be nested.
pub const MAX_BRACKET_DEPTH: u32 = 1024;
/// How deep a syntax tree may be. Each operator of a chain and each `else if` is one level.
pub const MAX_SYNTAX_DEPTH: u32 = 10_000;
/// How many elements the range designators of one initializer may cover.
pub const MAX_RANGE_ELEMENTS: u64 = 1 << 20;
/// The stack that each thread of the pool needs, in bytes, for code at these limits.
pub const STACK_SIZE: usize = 512 << 20;

/// The text of `<sextant.h>`.
pub const SEXTANT_H: &str = include_str!("../include/sextant.h");

/// What to load, and how to compile it.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub sources: Vec<PathBuf>,
    /// Compiler arguments: `-I`, `-iquote`, `-isystem`, `-D`, `-U`, `-include`, `-std=` and `-f...`.
    pub flags: Vec<String>,
    /// A target triple. The default is the host.
    pub target: Option<String>,
    /// The sources that take other arguments in place of `flags`.
    pub own_flags: BTreeMap<PathBuf, Vec<String>>,
    pub dialect: Option<Dialect>,
    pub symbols: Vec<LinkerSymbol>,
    /// The names of variables that the environment may write, so that they are not constants.
    pub inputs: Vec<String>,
    /// Whether floats may round otherwise at run time, so that only what the compiler must fold is folded.
    pub keeps_float_operations: bool,
    /// Whether the globals that nothing uses stay in the program, so that their values can be reported.
    pub keeps_globals: bool,
    /// Those of the sources whose functions replace all others of the same name.
    pub stubs: Vec<PathBuf>,
    /// The functions whose bodies are left out.
    pub described: Vec<String>,
    /// Whether the static variables that can be changed start with any value.
    pub has_unknown_globals: bool,
    /// Whether the program gets the function [`UNKNOWN_CALLBACK`].
    pub has_unknown_callback: bool,
}

pub struct Output {
    pub program: sextant_ir::Program,
    /// What the user should know about the sources, one line each.
    pub notices: Vec<String>,
}

/// Why the sources cannot be loaded, as `file:line:column: cause` lines.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl Error {
    const CRASH: &str = "the C parser crashed";

    /// Whether libclang has failed, so that the sources may well be correct.
    pub fn is_crash(&self) -> bool {
        self.0.contains(Error::CRASH)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// Parses the sources in parallel on the current rayon pool, then links, simplifies and numbers the program.
pub fn load(options: &Options) -> Result<Output, Error> {
    // The scope moves the work to a thread of the pool, with its stack, even if there is only one source.
    rayon::scope(|_| load_in_pool(options))
}

fn load_in_pool(options: &Options) -> Result<Output, Error> {
    if options.sources.is_empty() {
        return Err(Error("no source file is given".into()));
    }
    let flags_of = |path: &PathBuf| options.own_flags.get(path).unwrap_or(&options.flags);
    let mut compilers = BTreeMap::new();
    for flags in options.sources.iter().map(flags_of) {
        if !compilers.contains_key(flags) {
            compilers.insert(flags, Compiler::new(options, flags)?);
        }
    }
    let results: Vec<_> =
        options.sources.par_iter().with_max_len(1).map(|path| compile(&compilers[flags_of(path)], path)).collect();
    let (mut modules, mut notices, mut errors) = (Vec::new(), Vec::new(), Vec::new());
    for result in results {
        match result {
            Ok(mut module) => {
                notices.append(&mut module.notices);
                modules.push(module);
            }
            Err(Error(lines)) => errors.extend(lines.lines().map(String::from)),
        }
    }
    if !errors.is_empty() {
        return Err(Error(without_repeats(errors).join("\n")));
    }
    let mut uninitialized: HashSet<_> = modules.iter().flat_map(|module| module.uninitialized.clone()).collect();
    replacement::drop_replaced_bodies(&mut modules, options);
    let mut inputs = options.inputs.clone();
    if options.has_unknown_globals {
        inputs.extend(replacement::exported_variables(&modules));
    }
    let mut program = link::link(modules, &mut notices)?;
    if options.has_unknown_callback {
        replacement::add_unknown_callback(&mut program);
    }
    for remarks in compilers.values().map(|compiler| compiler.texts.take_remarks()) {
        notices.extend(remarks.notices);
        uninitialized.extend(remarks.uninitialized);
        for handler in program.functions.iter_mut().filter(|function| remarks.handlers.contains(&function.name)) {
            handler.interrupt.get_or_insert(Interrupt::Prioritized);
        }
    }
    surroundings::leave_uninitialized(&mut program, &uninitialized);
    surroundings::place_symbols(&mut program, &options.symbols, &mut notices)?;
    surroundings::mark_inputs(&mut program);
    simplify::simplify(&mut program, options, &inputs.into_iter().collect());
    program.number();
    debug_assert_eq!(program.violations(), [""; 0]);
    Ok(Output { program, notices: without_repeats(notices) })
}

fn compile(compiler: &Compiler, path: &Path) -> Result<Module, Error> {
    let _span = tracing::debug_span!("compile", path = %path.display()).entered();
    let (mut source, mut notices) = (compiler.read(path)?, Vec::new());
    let mut module = lower::lower(&compiler.parse(&mut source, &mut notices)?)?;
    module.notices.append(&mut notices);
    for (id, align) in compiler.alignments(source, &module.alignments) {
        let variable = &mut module.variables[id.index()];
        variable.align = variable.align.max(align);
    }
    Ok(module)
}

/// Every source that includes a header reports the same about it.
fn without_repeats(mut lines: Vec<String>) -> Vec<String> {
    let mut seen = HashSet::new();
    lines.retain(|line| seen.insert(line.clone()));
    lines
}

fn describe(files: &[PathBuf], loc: Loc) -> String {
    format!("{}:{}:{}", files[loc.file.index()].display(), loc.line, loc.column)
}
