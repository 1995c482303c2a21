//! `[domains.NAME]`: which abstract domains take part.

use std::fmt;
use std::sync::LazyLock;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::values::{OneOf, Validated};

pub struct Domain {
    pub name: &'static str,
    pub is_on_by_default: bool,
    pub description: &'static str,
    pub can_be_off: bool,
}

/// Every domain that users can name. The configuration, the flags and `--help` all follow this table.
pub const DOMAINS: &[Domain] = &[
    Domain {
        name: "integer-intervals",
        is_on_by_default: true,
        description: "a lower and an upper bound for each integer and pointer offset",
        can_be_off: false,
    },
    Domain {
        name: "float-intervals",
        is_on_by_default: true,
        description: "bounds for each float, with NaN and the infinities tracked apart",
        can_be_off: false,
    },
    Domain {
        name: "congruences",
        is_on_by_default: true,
        description: "a remainder and a modulus for each integer and pointer offset",
        can_be_off: true,
    },
];

static NAMES: LazyLock<Vec<&str>> = LazyLock::new(|| DOMAINS.iter().map(|domain| domain.name).collect());

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Domains {
    enabled: [bool; DOMAINS.len()],
}

impl Domains {
    /// # Panics
    /// If `name` is not in [`DOMAINS`]: a misspelt name in the code must not switch a domain off silently.
    pub fn is_enabled(&self, name: &str) -> bool {
        let index = DOMAINS.iter().position(|domain| domain.name == name);
        self.enabled[index.unwrap_or_else(|| panic!("`{name}` is not in the table of domains"))]
    }

    fn set(&mut self, index: usize, section: Section) -> Result<(), String> {
        let domain = &DOMAINS[index];
        if section.enabled == Some(false) && !domain.can_be_off {
            return Err(format!("`{}` cannot be switched off: the other domains rely on it", domain.name));
        }
        self.enabled[index] = section.enabled.unwrap_or(domain.is_on_by_default);
        Ok(())
    }
}

impl Default for Domains {
    fn default() -> Self {
        Domains { enabled: std::array::from_fn(|index| DOMAINS[index].is_on_by_default) }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as `{ enabled = false }`")]
struct Section {
    enabled: Option<bool>,
}

impl<'de> Deserialize<'de> for Domains {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Domains::default())
    }
}

impl<'de> Visitor<'de> for Domains {
    type Value = Domains;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table such as `{ congruences.enabled = false }`")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Domains, A::Error> {
        while let Some(index) = map.next_key_seed(OneOf(&NAMES))? {
            map.next_value_seed(Validated::by(|section| self.set(index, section)))?;
        }
        Ok(self)
    }
}
