//! Memory at fixed addresses that holds its values: registers that keep what was written, and stable flash or EEPROM.
//!
//! Each is an object that no source declares, which holds anything at first and which all tasks share. An access that
//! surely goes to one becomes an access to that object. Whatever else may change it lets it hold anything again.

use sextant_channels::value::IntRange;
use sextant_channels::{IntFacts, Reach, Term};
use sextant_ir::{BinaryOp, IntType, Loc, Scalar, TypeId};

use crate::allocation::outside::Outside;
use crate::cells::pattern::Pattern;
use crate::context::Context;
use crate::objects::base::Base;
use crate::objects::block::Fill;
use crate::objects::grid::Grid;
use crate::objects::location::{Access, Location};
use crate::preemption::touch::{self, Origin};
use crate::state::machine::Machine;

#[derive(Clone, Debug)]
pub struct Fixed {
    /// As messages name it.
    pub name: String,
    pub start: u64,
    /// In bytes.
    pub size: u64,
    /// Whether it keeps what is written. Memory that is only stable holds anything after a write.
    pub is_register: bool,
    /// The registers that may change it when they are written.
    pub controls: Vec<u64>,
}

impl Fixed {
    fn bytes(&self) -> IntRange {
        IntRange::new(self.start.into(), i128::from(self.start) + i128::from(self.size) - 1)
    }

    fn base(&self, m: &mut Machine) -> Base {
        let program = m.cx.program;
        m.cx.has_strayed = true;
        m.cx.origins.external(&self.name).unwrap_or_else(|| {
            let is_word = |&ty: &TypeId| {
                self.is_register && program.scalar(ty) == Some(Scalar::Int(IntType::unsigned(self.size as u8 * 8)))
            };
            let ty = (0..program.types.len() as u32).map(TypeId).find(is_word);
            Outside { ty, is_static: true, ..Outside::new(&self.name, Some(self.size), Fill::UNKNOWN) }.base(m.cx)
        })
    }

    fn forget(&self, m: &mut Machine, loc: Loc) -> Reach {
        let base = self.base(m);
        touch::update(m, base, Origin::Presumed, loc)?;
        Location::start(base).fill(m, Pattern::Blank(Fill::UNKNOWN), &IntFacts::exact(self.size.into()))
    }
}

/// Takes an access of `length` bytes that may go to a device to its object, if it has one. `address` is its first byte.
pub(crate) fn resolve(
    m: &mut Machine,
    location: &mut Location,
    [address, length]: [Term; 2],
    access: Access,
    loc: Loc,
) -> Reach {
    if m.cx.settings.fixed.is_empty() || !location.is_device && !location.is_wild {
        return Ok(());
    }
    let (settings, starts) = (m.cx.settings.clone(), *m.sharp(address).ints());
    let bytes = IntRange::new(starts.range.lo, starts.range.hi.saturating_add(m.facts(length).range().hi.max(1) - 1));
    let is_inside = |own: &&Fixed| match own.is_register {
        true => starts.range == IntRange::exact(own.start.into()) && own.bytes().includes(bytes),
        false => access == Access::Read && own.bytes().includes(bytes),
    };
    let found = settings.fixed.iter().find(is_inside).filter(|_| location.parts.is_empty() && !location.is_wild);
    for other in
        settings.fixed.iter().filter(|own| access != Access::Read && found.is_none_or(|found| found.start != own.start))
    {
        // A control is a word wide.
        let is_controlled =
            other.controls.iter().any(|&at| !IntRange::new(at.into(), i128::from(at) + 3).meet(bytes).is_empty());
        if is_controlled || !other.bytes().meet(bytes).is_empty() {
            other.forget(m, loc)?;
        }
    }
    if let Some(found) = found {
        let offset = m.math_with(BinaryOp::Sub, address, found.start.into());
        let offsets = IntFacts {
            congruence: m.sharp(offset).ints().congruence,
            ..IntFacts::within(starts.range - IntRange::exact(found.start.into()))
        };
        location.parts.push((found.base(m), Grid::new(offsets.range.lo as u64 * 8, [Grid::dimension(&offsets)])));
        (location.is_device, location.offset) = (false, Some(offset));
        location.address = location.address.filter(|_| found.is_register);
    }
    Ok(())
}

/// The objects of those that have been accessed. Any code can reach them.
pub fn objects<'a>(cx: &'a Context) -> impl Iterator<Item = Base> + 'a {
    cx.settings.fixed.iter().filter_map(|own| cx.origins.external(&own.name))
}

/// Code that is not analyzed may write any register, and so erase any memory.
pub fn forget_all(m: &mut Machine, loc: Loc) -> Reach {
    m.cx.settings.clone().fixed.iter().try_for_each(|own| own.forget(m, loc))
}
