//! The facts that a state keeps. Forgetting one is always sound, and few are of use for long, so they age.

use sextant_channels::value::Real;
use sextant_channels::{Fact, Number};
use triomphe::Arc;

const MAX_FACTS: usize = 32;
/// How many generations a relation lasts, and any other fact.
const RELATION_AGE: u8 = 12;
const RANGE_AGE: u8 = 2;

#[derive(Clone, Default, Persist)]
struct Facts {
    /// Oldest first.
    facts: Vec<Arc<Fact>>,
    ages: Vec<u8>,
    mask: u128,
}

#[derive(Clone, Default, Persist)]
pub struct Knowledge(Option<Arc<Facts>>);

/// What some facts say of a value, if it is finite.
#[inline]
pub fn range(facts: &[Arc<Fact>], number: Number) -> Real {
    facts.iter().fold(Real::TOP, |range, fact| match **fact {
        Fact::Value(own, bounds) if own == number => range.meet(bounds),
        _ => range,
    })
}

impl Knowledge {
    #[inline]
    pub fn all(&self) -> &[Arc<Fact>] {
        self.0.as_ref().map_or(&[], |known| &known.facts)
    }

    /// The bits of what the facts speak of.
    #[inline]
    pub fn mask(&self) -> u128 {
        self.0.as_ref().map_or(0, |known| known.mask)
    }

    #[inline]
    pub fn range(&self, number: Number) -> Real {
        if self.mask() & number.bit() == 0 { Real::TOP } else { range(self.all(), number) }
    }

    pub fn has(&self, fact: &Arc<Fact>) -> bool {
        self.all().iter().any(|other| Arc::ptr_eq(other, fact))
    }

    pub fn learn(&mut self, new: Vec<Arc<Fact>>) {
        if new.is_empty() {
            return;
        }
        let known = Arc::make_mut(self.0.get_or_insert_default());
        known.mask = new.iter().fold(known.mask, |mask, fact| mask | fact.mask());
        known.facts.extend(new);
        known.ages.resize(known.facts.len(), 0);
        // Relations are harder to come by, so the oldest ranges go first.
        while known.facts.len() > MAX_FACTS {
            let old = &known.facts[..known.facts.len() - MAX_FACTS / 2];
            let index = old.iter().position(|fact| !matches!(**fact, Fact::Relation(..))).unwrap_or(0);
            known.facts.remove(index);
            known.ages.remove(index);
        }
    }

    /// The facts for which `kept` holds of the fact and its age.
    pub fn filtered(&self, kept: impl Fn(&Arc<Fact>, u8) -> bool) -> Knowledge {
        let Some(known) = &self.0 else { return Knowledge(None) };
        let entries = known.facts.iter().zip(&known.ages).filter(|(fact, age)| kept(fact, **age));
        let (facts, ages): (Vec<_>, Vec<_>) = entries.map(|(fact, age)| (fact.clone(), *age)).unzip();
        let mask = facts.iter().fold(0, |mask, fact| mask | fact.mask());
        Knowledge((!facts.is_empty()).then(|| Arc::new(Facts { facts, ages, mask })))
    }

    pub fn age(&mut self) {
        *self = self.filtered(|fact, age| {
            age + 1 < if matches!(**fact, Fact::Relation(..)) { RELATION_AGE } else { RANGE_AGE + 1 }
        });
        self.0.iter_mut().for_each(|known| Arc::make_mut(known).ages.iter_mut().for_each(|age| *age += 1));
    }
}
