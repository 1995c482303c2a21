//! Sets of objects that the analysis keeps about the program, each as a pointer in an object of its own.
//!
//! So a set follows its members when they are renamed or die, and is joined, summarized and shown to handlers as any
//! variable is. It is in no race.

use sextant_channels::{IntFacts, Reach};
use sextant_ir::{Loc, TypeId};

use crate::allocation::outside::Outside;
use crate::objects::base::Base;
use crate::objects::block::Fill;
use crate::objects::location::Location;
use crate::objects::targets::{Target, Targets};
use crate::preemption::touch::{self, Origin};
use crate::state::machine::Machine;
use crate::state::value::Value;

#[derive(Clone, Copy)]
pub struct ObjectSet {
    base: Base,
    loc: Loc,
}

impl ObjectSet {
    /// It is empty when the program starts. `loc` is the statement that uses it.
    pub fn named(m: &mut Machine, name: &str, loc: Loc) -> ObjectSet {
        let program = m.cx.program;
        let base = m.cx.origins.external(name).unwrap_or_else(|| {
            let ty = (0..program.types.len() as u32)
                .map(TypeId)
                .find(|&ty| program.scalar(ty) == Some(program.target.pointer()));
            let size = Some(u64::from(program.target.pointer_bits / 8));
            Outside { ty, is_static: true, ..Outside::new(name, size, Fill::Zero) }.base(m.cx)
        });
        ObjectSet { base, loc }
    }

    pub fn members(self, m: &mut Machine) -> Reach<Vec<Base>> {
        touch::update(m, self.base, Origin::Presumed, self.loc)?;
        let value = Location::start(self.base).read(m, m.cx.program.target.pointer())?.value;
        let targets = value.and_then(|value| value.targets);
        Ok(targets.iter().flat_map(Targets::bases).filter(|&base| base != Base::NONE).collect())
    }

    pub fn add(self, m: &mut Machine, bases: &[Base]) -> Reach {
        let mut all = self.members(m)?;
        // One that is there may be so for other runs only, as in the entry of a summary.
        all.extend(bases);
        all.sort_unstable();
        all.dedup();
        self.replace(m, &all)
    }

    pub fn replace(self, m: &mut Machine, bases: &[Base]) -> Reach {
        let targets = bases.iter().chain([&Base::NONE]).map(|&base| Target::new(base, IntFacts::exact(0)));
        let value = Value::new(m.int(0), Targets::new(targets));
        Location::start(self.base).write(m, m.cx.program.target.pointer(), value)
    }
}
