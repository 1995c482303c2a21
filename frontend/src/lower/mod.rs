//! Lowers one translation unit to a [`Module`].
//!
//! An expression is lowered by emitting its side effects as statements and returning a pure [`Value`]. The value is
//! read where it is used, which is after the side effects of any later operand: C leaves that order open.

mod assembly;
mod assign;
mod atomics;
mod build;
mod builtins;
mod call;
mod cond;
mod emit;
mod expr;
mod function;
mod globals;
mod initializer;
mod jumps;
mod locals;
mod masking;
mod place;
mod source;
mod statics;
mod stmt;
mod types;
mod unsupported;
mod variable_length;

use std::collections::VecDeque;
use std::path::PathBuf;

use hashbrown::HashMap;
use sextant_ir::{Expr, FuncId, Function, Loc, Place, Target, Type, TypeId, VarId, Variable};

use self::function::Frame;
use self::globals::{Declarations, Definition};
use self::source::Sources;
use self::types::Types;
use crate::Error;
use crate::clang::{Identity, Unit};
use crate::machine::Machine;
use crate::syntax::Node;

/// One translation unit in the IR. Its ids index its own tables.
pub struct Module {
    pub target: Target,
    pub files: Vec<PathBuf>,
    pub types: Vec<Type>,
    pub variables: Vec<Variable>,
    pub functions: Vec<Function>,
    pub symbols: Vec<Symbol>,
    /// Each with its priority.
    pub constructors: Vec<(u32, FuncId)>,
    pub destructors: Vec<(u32, FuncId)>,
    /// Alignments of variables that only clang can compute, as C expressions.
    pub alignments: Vec<(VarId, String)>,
    /// The names of the variables that lie in a section which the start-up code leaves alone.
    pub uninitialized: Vec<String>,
    pub notices: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Entity {
    Variable(VarId),
    Function(FuncId),
}

/// What the linker has to know of a function or of a variable at file scope.
pub struct Symbol {
    /// `None` for internal linkage.
    pub name: Option<String>,
    pub entity: Entity,
    pub strength: Strength,
    pub alias: Option<Entity>,
}

/// Of the symbols with one name, the strongest is taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strength {
    WeakReference,
    Reference,
    /// An inline definition that provides no external one.
    Inline,
    Weak,
    Tentative,
    Strong,
}

#[derive(Clone)]
enum Value {
    Void,
    Scalar(Expr),
    /// A struct, a union, or an object of a type that is not modelled.
    Aggregate(Place),
}

struct Lowerer<'u> {
    unit: &'u Unit,
    machine: Machine,
    types: Types,
    sources: Sources<'u>,
    module: Module,
    declarations: Declarations<'u>,
    /// By [`crate::clang::Cursor::entity`].
    entities: HashMap<Identity, Entity>,
    /// Definitions that are needed and have not been lowered.
    pending: VecDeque<Definition<'u>>,
    strings: HashMap<(TypeId, Vec<u8>), VarId>,
    frame: Frame,
}

/// Lowers what a unit defines outside system headers or for other units, and everything that this uses.
pub fn lower(unit: &Unit) -> Result<Module, Error> {
    let root = unit.root();
    let top_level = root.children();
    let unfit = || Error(format!("{}: the target `{}` is not supported", root.spelling(), unit.triple()));
    let machine = Machine::of(unit, &top_level).ok_or_else(unfit)?;
    let module = Module {
        target: machine.target.clone(),
        files: Vec::new(),
        types: Vec::new(),
        variables: Vec::new(),
        functions: Vec::new(),
        symbols: Vec::new(),
        constructors: Vec::new(),
        destructors: Vec::new(),
        alignments: Vec::new(),
        uninitialized: Vec::new(),
        notices: Vec::new(),
    };
    let mut lowerer = Lowerer {
        unit,
        types: Types::new(&machine.target),
        machine,
        sources: Sources::new(unit, root.spelling().into()),
        module,
        declarations: Declarations::new(&top_level),
        entities: HashMap::new(),
        pending: VecDeque::new(),
        strings: HashMap::new(),
        frame: Frame::default(),
    };
    lowerer.top_level(&top_level)?;
    lowerer.follow_status_register();
    Ok(Module { files: lowerer.sources.into_paths(), types: lowerer.types.into_table(), ..lowerer.module })
}

impl<'u> Lowerer<'u> {
    fn variable(&self, id: VarId) -> &Variable {
        &self.module.variables[id.index()]
    }

    fn variable_mut(&mut self, id: VarId) -> &mut Variable {
        &mut self.module.variables[id.index()]
    }

    /// The type of a node's value: never an array or a function.
    ///
    /// libclang reports a parameter as it was written, so a pointer that comes from one may look like an array.
    fn type_of(&mut self, node: &Node<'u>) -> TypeId {
        self.types.decayed(node.cursor.ty())
    }

    fn loc(&mut self, node: &Node<'u>) -> Loc {
        self.sources.start(node)
    }
}
