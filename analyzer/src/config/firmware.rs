//! `[floats]`, `[steps]`, and the entries of `[environment]` that describe interrupts and the linker script.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{IntoDeserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::values::{self, Keyed};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Dialect {
    Gnu,
    Iar,
    Keil,
    Ti,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Floats {
    pub rounding: Rounding,
    pub flush_to_zero: bool,
    /// The default follows the compiler's flags.
    pub fused_multiply_add: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rounding {
    #[default]
    Nearest,
    TowardZero,
    Upward,
    Downward,
    Any,
}

/// The functions that a scheduler calls, in a program with no `main`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Steps {
    #[serde(deserialize_with = "one_or_more")]
    pub init: Vec<String>,
    #[serde(deserialize_with = "tables")]
    pub periodic: Vec<Periodic>,
}

impl Steps {
    pub fn is_empty(&self) -> bool {
        self.init.is_empty() && self.periodic.is_empty()
    }
}

/// It runs in the ticks `offset`, `offset + period` and so on.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Periodic {
    pub function: String,
    #[serde(default = "one", deserialize_with = "values::positive")]
    pub period: u64,
    #[serde(default)]
    pub offset: u64,
}

fn one() -> u64 {
    1
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Handler {
    pub handler: String,
    /// A greater one preempts a smaller one. With none, it may preempt any other and be preempted by it.
    pub priority: Option<i64>,
    pub maskable: Option<bool>,
    /// It cannot run before this function is first called.
    pub enabled_by: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CriticalSection {
    pub enter: String,
    pub leave: String,
    /// Whether only the outermost `leave` unmasks.
    #[serde(default)]
    pub nested: bool,
}

/// Memory that the linker script lays out between two symbols.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Section {
    pub start: String,
    pub end: Option<String>,
    pub size: u64,
}

pub fn tables<'de, T: Deserialize<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<T>, D::Error> {
    Ok(one_or_more(deserializer)?.into_iter().map(|Keyed(table)| table).collect())
}

/// Reads a list, or one string or table that stands for a list of one.
pub fn one_or_more<'de, T: Deserialize<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<T>, D::Error> {
    struct List<T>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for List<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a list")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Vec<T>, A::Error> {
            Vec::deserialize(SeqAccessDeserializer::new(items))
        }

        fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Vec<T>, A::Error> {
            T::deserialize(MapAccessDeserializer::new(map)).map(|only| vec![only])
        }

        fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<Vec<T>, E> {
            T::deserialize(text.into_deserializer()).map(|only| vec![only])
        }
    }

    deserializer.deserialize_any(List(PhantomData))
}
