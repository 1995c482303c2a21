//! The numeric variable of each cell. It is the same in every state, which is what lets states be compared.
//!
//! A fork takes its variables from a supply of its own, so that no number depends on which thread comes first.

use hashbrown::HashMap;
use sextant_channels::Var;
use sextant_ir::{IntType, Scalar};

use crate::objects::base::Base;
use crate::objects::block::Key;

/// The variables come in runs of this many, which keeps those of one branch in the same leaves of a trie.
const RUN: u32 = 16;

/// The numbers of the next variables: the rest of a run, and then every `stride`-th run.
#[derive(Clone, Copy, Persist)]
pub(super) struct Supply {
    next: u32,
    stride: u32,
}

impl Default for Supply {
    fn default() -> Supply {
        Supply { next: 0, stride: 1 }
    }
}

impl Supply {
    pub(super) fn take(&mut self) -> u32 {
        let id = self.next;
        self.next += if (id + 1).is_multiple_of(RUN) { 1 + (self.stride - 1) * RUN } else { 1 };
        id
    }
}

/// A cell: a value of one type that an object keeps under a key.
pub type CellName = (Base, Key, Scalar);

#[derive(Clone, Default, Persist)]
pub struct Variables {
    of_cells: HashMap<CellName, Var>,
    owners: Vec<(Base, Key)>,
    supply: Supply,
}

impl Variables {
    pub fn find(&self, cell: CellName) -> Option<Var> {
        self.of_cells.get(&cell).copied()
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = (Var, CellName)> {
        self.of_cells.iter().map(|(cell, var)| (*var, *cell))
    }

    pub fn owner(&self, var: Var) -> (Base, Key) {
        self.owners[var.id as usize]
    }

    /// The object of a variable, and its first bit there if it is one cell.
    pub fn position_of(&self, var: Var) -> (Base, Option<u64>) {
        match self.owner(var) {
            (base, Key::Slot(at) | Key::View(at)) => (base, Some(at)),
            (base, _) => (base, None),
        }
    }

    pub(super) fn fresh(&mut self, ty: Scalar) -> Var {
        let id = self.supply.take();
        match ty {
            Scalar::Float(kind) => Var::float(id, kind),
            // It holds an absolute address, which is unsigned, or an offset, which is signed.
            Scalar::Pointer { bits } => Var::int(id, IntType::signed(bits + 1)),
            Scalar::Bool => Var::int(id, IntType::BYTE),
            Scalar::Int(int) => Var::int(id, int),
        }
    }

    pub(super) fn add(&mut self, cell: CellName, var: Var) {
        self.owners.resize(self.owners.len().max(var.id as usize + 1), (Base::NONE, Key::Size));
        self.owners[var.id as usize] = (cell.0, cell.1);
        self.of_cells.entry(cell).or_insert(var);
    }

    /// A copy that takes every other run from now on, and the supply that the two have divided.
    pub(super) fn fork(&mut self) -> (Variables, Supply) {
        let whole = self.supply;
        self.supply.stride *= 2;
        (
            Variables {
                supply: Supply { next: (whole.next / RUN + whole.stride) * RUN, ..self.supply },
                ..self.clone()
            },
            whole,
        )
    }

    /// Unites the supplies again, and gives the cells that a fork has named.
    pub(super) fn rejoin(&mut self, fork: &Variables, whole: Supply) -> Vec<(CellName, Var)> {
        let is_new = |(cell, var): &(CellName, Var)| var.id >= whole.next && self.find(*cell) != Some(*var);
        let named: Vec<_> = fork.of_cells.iter().map(|(cell, var)| (*cell, *var)).filter(is_new).collect();
        // The next run of the whole supply that neither of the two has begun.
        let (used, period, start) =
            (self.supply.next.max(fork.supply.next), whole.stride * RUN, whole.next / RUN * RUN);
        let has_taken = self.supply.next != whole.next || !named.is_empty();
        let next = if has_taken { start + (used + 1 - start).div_ceil(period) * period } else { whole.next };
        self.supply = Supply { next, ..whole };
        named
    }
}
