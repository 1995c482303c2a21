//! `[checks]`: one switch for each kind of alarm.

use std::fmt;
use std::sync::LazyLock;

use schemars::{Schema, SchemaGenerator};
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use sextant_ir::AlarmKind;
use sextant_report::kinds;

use super::values::{OneOf, Validated, switch_schema, table_schema};

static NAMES: LazyLock<Vec<&str>> =
    LazyLock::new(|| AlarmKind::ALL.iter().map(|kind| kind.name()).chain([Checks::NEGATIVE_SHIFT]).collect());

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checks {
    on: [bool; AlarmKind::ALL.len()],
    /// Whether `invalid-shift`, while it is on, takes in the left shift of a negative value.
    pub negative_shift: bool,
}

impl Checks {
    pub const NEGATIVE_SHIFT: &str = "negative-shift";

    /// Off means that the behaviour is accepted and modelled, never that its runs are dropped.
    #[inline]
    pub fn is_on(&self, kind: AlarmKind) -> bool {
        self.on[kind as usize]
    }

    pub fn set(&mut self, kind: AlarmKind, on: bool) -> Result<(), String> {
        let name = kind.name();
        if !on && !kind.can_be_accepted() {
            return Err(format!("`{name}` cannot be switched off: a run has no meaning after it"));
        }
        self.on[kind as usize] = on;
        Ok(())
    }
}

impl Default for Checks {
    fn default() -> Self {
        Checks { on: std::array::from_fn(|index| AlarmKind::ALL[index].is_on_by_default()), negative_shift: true }
    }
}

impl<'de> Deserialize<'de> for Checks {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Checks::default())
    }
}

impl<'de> Visitor<'de> for Checks {
    type Value = Checks;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table such as `{ signed-overflow = false }`")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Checks, A::Error> {
        while let Some(index) = map.next_key_seed(OneOf(&NAMES))? {
            match AlarmKind::ALL.get(index) {
                Some(&kind) => map.next_value_seed(Validated::by(|on| self.set(kind, on)))?,
                None => self.negative_shift = map.next_value()?,
            }
        }
        Ok(self)
    }
}

pub fn schema(_: &mut SchemaGenerator) -> Schema {
    let kinds = AlarmKind::ALL.iter().map(|&kind| {
        let is_free = Checks::default().set(kind, !kind.is_on_by_default()).is_ok();
        (kind.name(), switch_schema(kinds::describe(kind).title, kind.is_on_by_default(), is_free))
    });
    let negative = switch_schema("Whether `invalid-shift` takes in the left shift of a negative value", true, true);
    table_schema(kinds.chain([(Checks::NEGATIVE_SHIFT, negative)]))
}
