//! What lowering gives and linking takes: the IR of one translation unit, with its symbols.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sextant_ir::{Formats, FuncId, Function, Loc, Spelling, Target, Type, VarId, Variable};

use crate::compiler::{Marked, Removed};

/// One translation unit in the IR. Its ids index its own tables.
#[derive(Serialize, Deserialize)]
pub struct Module {
    pub target: Target,
    pub formats: Formats,
    pub files: Vec<PathBuf>,
    pub types: Vec<Type>,
    pub variables: Vec<Variable>,
    pub functions: Vec<Function>,
    pub symbols: Vec<ModuleSymbol>,
    pub constructors: Vec<Hook>,
    pub destructors: Vec<Hook>,
    /// Alignments of variables that only clang can compute, as C expressions.
    pub alignments: Vec<(VarId, String)>,
    /// The values of the expressions that the description of a kernel names.
    pub constants: Vec<(String, i128)>,
    /// The names of the variables that lie in a section which the start-up code leaves alone.
    pub uninitialized: Vec<String>,
    /// The names of the variables that an attribute puts in a section, with the name of that.
    pub sections: Vec<(String, String)>,
    /// The names of the functions whose calls were lowered as intrinsics that mask.
    pub intrinsics: Vec<String>,
    pub spellings: Vec<(u32, u32, Spelling)>,
    pub marked: Vec<Marked>,
    pub removed: Removed,
    pub notices: Vec<String>,
}

impl Module {
    pub fn new(target: Target) -> Module {
        Module {
            target,
            formats: Formats::default(),
            files: Vec::new(),
            types: Vec::new(),
            variables: Vec::new(),
            functions: Vec::new(),
            symbols: Vec::new(),
            constructors: Vec::new(),
            destructors: Vec::new(),
            alignments: Vec::new(),
            constants: Vec::new(),
            uninitialized: Vec::new(),
            sections: Vec::new(),
            intrinsics: Vec::new(),
            spellings: Vec::new(),
            marked: Vec::new(),
            removed: Removed::default(),
            notices: Vec::new(),
        }
    }

    /// The names that it defines for other units.
    pub fn definitions(&self) -> impl Iterator<Item = &String> {
        self.symbols.iter().filter(|symbol| symbol.strength >= Strength::Weak).filter_map(|symbol| symbol.name.as_ref())
    }

    pub fn entities(&self) -> impl Iterator<Item = Entity> {
        let variables = (0..self.variables.len() as u32).map(|id| Entity::Variable(VarId(id)));
        variables.chain((0..self.functions.len() as u32).map(|id| Entity::Function(FuncId(id))))
    }
}

/// A function that the start-up code calls.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Hook {
    pub stage: Stage,
    /// Of what asks for the call. Within a stage the calls come in the order of the text.
    pub loc: Loc,
    pub function: FuncId,
}

/// In the order of the constructors. Destructors run in the opposite one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Stage {
    /// The static variables may not have their values yet.
    BeforeData(u32),
    /// The checks of those values.
    Data,
    BeforeTables,
    Priority(u32),
    AfterTables(u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Entity {
    Variable(VarId),
    Function(FuncId),
}

/// What the linker has to know of a function or of a variable at file scope.
#[derive(Serialize, Deserialize)]
pub struct ModuleSymbol {
    /// `None` for internal linkage.
    pub name: Option<String>,
    pub entity: Entity,
    pub strength: Strength,
    pub alias: Option<Entity>,
}

/// Of the symbols with one name, the strongest is taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Strength {
    WeakReference,
    Reference,
    /// An inline definition that provides no external one.
    Inline,
    Weak,
    Tentative,
    Strong,
}
