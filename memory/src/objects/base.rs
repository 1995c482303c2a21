//! Bases: the names of objects. An address is a base and an offset from it.

use sextant_channels::persist::{Id, Loader, Persist, Saver};
use sextant_ir::{FuncId, Loc, VarId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Base(pub u32);

impl Base {
    /// The base of plain numbers, of the null pointer and of fixed addresses.
    pub const NONE: Base = Base(0);
    /// What a pointer points into once its object has died.
    pub const DANGLING: Base = Base(1);
    pub(super) const FIRST_VARIABLE: u32 = 2;

    /// That of a static variable, or of a local in the first activation of its function.
    pub(crate) fn of_first(variable: VarId) -> Base {
        Base(Base::FIRST_VARIABLE + variable.0)
    }
}

impl Persist for Base {
    fn save(&self, saver: &mut Saver) {
        saver.put_id(Id::Object, self.0 as usize);
    }

    fn load(loader: &mut Loader) -> Base {
        Base(loader.get_id(Id::Object) as u32)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub enum BaseKind {
    /// [`Base::NONE`] or [`Base::DANGLING`].
    Nothing,
    Function(FuncId),
    Static(VarId),
    /// A variable of one activation. `scope` is how deeply its block is nested.
    Local {
        variable: VarId,
        activation: u32,
        scope: u32,
    },
    /// A block from `malloc` and its kin, or from `alloca`, and where it was asked for.
    Heap {
        loc: Loc,
        is_on_stack: bool,
    },
    /// An object of the C library or of the environment.
    External,
}
