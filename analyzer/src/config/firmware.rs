//! `[floats]`, `[steps]`, and the entries of `[environment]` that describe interrupts and the linker script.

use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::values::{self, one_or_more, tables};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Dialect {
    Gnu,
    Iar,
    Keil,
    Ti,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Floats {
    /// The rounding mode.
    pub rounding: Rounding,
    /// Whether subnormal operands and results may be taken for zero.
    pub flush_to_zero: bool,
    /// Whether a product may go into a sum unrounded. Unless it is set: as the compiler's flags allow.
    pub fused_multiply_add: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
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
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Steps {
    /// Functions that run once, in order.
    #[serde(deserialize_with = "one_or_more")]
    #[schemars(schema_with = "values::one_or_more_schema::<String>")]
    pub init: Vec<String>,
    /// Functions that run in the ticks.
    #[serde(deserialize_with = "tables")]
    #[schemars(extend("default" = []))]
    pub periodic: Vec<Periodic>,
}

impl Steps {
    pub fn is_empty(&self) -> bool {
        self.init.is_empty() && self.periodic.is_empty()
    }
}

/// It runs in the ticks `offset`, `offset + period` and so on.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Periodic {
    /// Its name.
    pub function: String,
    /// In ticks.
    #[serde(default = "one", deserialize_with = "values::positive")]
    #[schemars(range(min = 1))]
    pub period: u64,
    /// The first tick in which it runs.
    #[serde(default)]
    pub offset: u64,
}

fn one() -> u64 {
    1
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Handler {
    /// The function.
    pub handler: String,
    /// A greater one preempts a smaller one. With none, it may preempt any other and be preempted by it.
    pub priority: Option<i64>,
    /// Whether masking holds it off.
    pub maskable: Option<bool>,
    /// It cannot start before this function is first called.
    pub enabled_by: Option<String>,
    /// Its number in a Cortex-M's NVIC, where the system timer has -1. Unless it is set: as a vector table in C says.
    #[serde(default, deserialize_with = "irq")]
    #[schemars(range(min = -12, max = 495))]
    pub irq: Option<i16>,
    /// Its byte in the NVIC, where a smaller one is more urgent. Unless it is set: what the program writes there.
    pub nvic_priority: Option<u8>,
    /// It starts only while one of these bits of its peripheral is set.
    pub enable_bits: Option<EnableBits>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EnableBits {
    /// Of the register.
    pub address: u64,
    /// The bits, which are clear after a reset.
    #[serde(deserialize_with = "values::positive")]
    #[schemars(range(min = 1))]
    pub mask: u64,
}

fn irq<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<i16>, D::Error> {
    let number = i16::try_from(i64::deserialize(deserializer)?).ok().filter(|own| (-12..=495).contains(own));
    number.map(Some).ok_or_else(|| D::Error::custom("the number of an interrupt is from -12 to 495"))
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CriticalSection {
    /// It masks.
    pub enter: String,
    /// It unmasks.
    pub leave: String,
    /// Whether only the outermost `leave` unmasks.
    #[serde(default)]
    pub nested: bool,
    /// Whether `leave` puts the mask back as its `enter` found it. Such a pair nests.
    #[serde(default)]
    pub restores: bool,
}

/// Memory that the linker script lays out between two symbols.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Section {
    /// The first symbol.
    pub start: String,
    /// The symbol just past the object.
    pub end: Option<String>,
    /// In bytes.
    pub size: u64,
    /// What the address of `start` is a multiple of, beside what its type asks.
    #[serde(default = "one", deserialize_with = "power_of_two")]
    #[schemars(range(min = 1))]
    pub align: u64,
}

fn power_of_two<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    let number = values::positive(deserializer)?;
    let is_valid = number.is_power_of_two() && number <= 1 << 28;
    is_valid.then_some(number).ok_or_else(|| D::Error::custom("an alignment is a power of two, up to 2^28"))
}
