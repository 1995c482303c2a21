//! Locations: the cells that an access may touch, once it has passed its checks.

use sextant_channels::Term;
use sextant_channels::value::IntRange;
use smallvec::SmallVec;

use crate::objects::base::Base;
use crate::objects::bases::Bases;
use crate::objects::grid::Grid;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    /// A write that a `const` object allows.
    Initialize,
}

/// Where a valid access may start.
#[derive(Clone, Debug, Default)]
pub struct Location {
    pub parts: SmallVec<[(Base, Grid); 1]>,
    /// It may be a device's register, which holds anything and keeps nothing.
    pub is_device: bool,
    /// It may go through a pointer of unknown origin.
    pub is_wild: bool,
    pub is_volatile: bool,
    /// The offset in bytes, when there is one object.
    pub offset: Option<Term>,
    /// The register, if it can be only one.
    pub address: Option<u64>,
    /// The addresses of all registers that it may start at.
    pub addresses: Option<IntRange>,
    /// It may be AVR's `SREG`.
    pub may_be_status: bool,
    /// A handler or a device may change it at any time.
    pub is_preempted: bool,
    /// It surely lies outside the member that its pointer was made from, and writes on a pointer or reads one.
    pub is_overrun: bool,
    /// The marks of its object say that all that is copied from it has been written.
    pub is_written: bool,
}

impl Location {
    /// The first bit of an object.
    pub fn start(base: Base) -> Location {
        Location::at(base, 0)
    }

    pub fn at(base: Base, bit: u64) -> Location {
        Location { parts: [(base, Grid::at(bit))].into(), ..Location::default() }
    }

    /// Whether it may be a device's register by more than a pointer of unknown origin, which has an alarm of its own.
    pub(crate) fn is_register(&self) -> bool {
        self.is_device && !self.is_wild
    }

    /// The base and the bit offset, if there is just one.
    pub fn as_exact(&self) -> Option<(Base, u64)> {
        match self.parts.as_slice() {
            [(base, grid)] if !self.is_device && !self.is_wild => Some((*base, grid.as_exact()?)),
            _ => None,
        }
    }

    /// The same, if a write there replaces what the cell held.
    pub(crate) fn as_strong(&self, bases: &Bases) -> Option<(Base, u64)> {
        self.as_exact().filter(|(base, _)| !bases[*base].is_weak)
    }
}
