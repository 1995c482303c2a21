//! Kernels that are modelled at their interfaces: which ones a program uses, and the bodies that their models replace.

use std::collections::BTreeSet;

use sextant_ir::{Function, Kernels};

use crate::module::{Entity, Module};
use crate::options::Options;
use crate::replacement::drop_body;

/// What the front end has to know of the description of a kernel.
#[derive(Clone, Debug, Default)]
pub struct KernelNames {
    pub name: String,
    /// A program uses the kernel if it names one of these functions, or has a variable of one of these structs.
    pub signs: Vec<String>,
    /// The functions whose bodies are left out.
    pub replaced: BTreeSet<String>,
    /// So are those that match one of these, in a source that defines one of the former and exports nothing else.
    pub others: Vec<glob::Pattern>,
    /// C expressions, which are evaluated at the end of each source that shows a sign.
    pub constants: Vec<String>,
    /// The structs whose variables stay in the program although no code names them.
    pub records: Vec<String>,
}

impl KernelNames {
    fn is_used_by(&self, module: &Module) -> bool {
        let is_sign = |ty: usize| matches!(&module.types[ty].kind, sextant_ir::TypeKind::Record(own) if self.records.contains(&own.name));
        module.functions.iter().any(|function| self.signs.contains(&function.name))
            || !self.records.is_empty() && module.variables.iter().any(|variable| is_sign(variable.ty.index()))
    }
}

/// The expressions that are worth evaluating in a module.
pub fn constants(module: &Module, kernels: &[KernelNames]) -> Vec<String> {
    kernels.iter().filter(|kernel| kernel.is_used_by(module)).flat_map(|kernel| kernel.constants.clone()).collect()
}

/// Drops the bodies of the kernels that are used. A stub stays. Modules are in the order of the sources.
pub fn replace(modules: &mut [Module], options: &Options) -> Kernels {
    let mut found = Kernels::default();
    for kernel in &options.kernels {
        if !modules.iter().any(|module| kernel.is_used_by(module)) {
            continue;
        }
        let files = found.used.entry(kernel.name.clone()).or_default();
        for (module, source) in modules.iter_mut().zip(&options.sources).filter(|own| !options.stubs.contains(own.1)) {
            let is_replaced = |function: &Function| function.body.is_some() && kernel.replaced.contains(&function.name);
            let is_other = |function: &Function| kernel.others.iter().any(|own| own.matches(&function.name));
            let mut defined = module.functions.iter().filter(|function| function.body.is_some() && !function.is_static);
            let is_own = defined.clone().any(is_replaced) && defined.all(|own| is_replaced(own) || is_other(own));
            files.extend(is_own.then(|| source.clone()));
            for symbol in &mut module.symbols {
                let Entity::Function(id) = symbol.entity else { continue };
                let function = &mut module.functions[id.index()];
                if is_replaced(function) || is_own && function.body.is_some() && is_other(function) {
                    drop_body(function, symbol);
                }
            }
        }
    }
    found.constants = modules.iter().rev().flat_map(|module| module.constants.clone()).collect();
    found
}

/// The names of the variables that declare something to a kernel.
pub fn declarations(program: &sextant_ir::Program, options: &Options) -> Vec<String> {
    let is_kept = |name: &String| options.kernels.iter().any(|kernel| kernel.records.contains(name));
    let all = program
        .variables
        .iter()
        .filter(|own| matches!(&program[own.ty].kind, sextant_ir::TypeKind::Record(own) if is_kept(&own.name)));
    all.map(|variable| variable.name.clone()).collect()
}
