//! `[environment]`: what the program may assume of the world around it.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::value::SeqAccessDeserializer;
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use sextant_engine::kernels::Description;
use sextant_report::Bound;

use super::firmware::{CriticalSection, Handler, Section};
use super::values::{self, Keyed};

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Environment {
    /// `__sextant_tick()` is passed at most this many times. Unless it is set: no bound.
    pub max_ticks: Option<u64>,
    /// Ranges of volatile objects, as in `{ adc = [0, 4095], angle = [-3.2, 3.2] }`. An unlisted one holds any value of
    /// its type.
    #[serde(deserialize_with = "inputs")]
    #[schemars(with = "BTreeMap<String, Ranges>", extend("default" = {}))]
    pub inputs: BTreeMap<String, [Bound; 2]>,
    /// Valid device addresses, as in `[{ start = 0x4000_0000, size = 0x400 }]`.
    #[schemars(with = "Vec<Region>", extend("default" = []))]
    pub mmio: Vec<Mmio>,
    /// [CMSIS-SVD files](hardware.md#registers), whose peripherals are valid too.
    #[serde(deserialize_with = "values::one_or_more")]
    #[schemars(schema_with = "values::one_or_more_schema::<PathBuf>")]
    pub svd: Vec<PathBuf>,
    /// The addresses of the registers that those files name, as in `ADC1.DR`.
    #[serde(skip)]
    pub registers: BTreeMap<String, u64>,
    /// Globs for the volatile variables that only the program changes.
    pub software_volatiles: Vec<String>,
    /// Globs for the objects that a [device is given](hardware.md#dma) and only reads.
    pub device_reads: Vec<String>,
    /// [Registers that keep what was written](hardware.md#registers-that-keep-their-values): addresses, or globs for the
    /// names of the SVD files.
    #[schemars(extend("default" = []))]
    pub kept_registers: Vec<Register>,
    /// [Flash or EEPROM](hardware.md#flash-and-eeprom) that gives the same value at each read through a pointer.
    #[serde(deserialize_with = "values::tables")]
    #[schemars(extend("default" = []))]
    pub stable_memory: Vec<StableMemory>,
    /// [Interrupt handlers](interrupts.md).
    #[serde(deserialize_with = "values::tables")]
    #[schemars(extend("default" = []))]
    pub interrupts: Vec<Handler>,
    /// The functions that [mask and unmask](interrupts.md#masking) interrupts.
    #[serde(deserialize_with = "values::tables")]
    #[schemars(schema_with = "values::one_or_more_schema::<CriticalSection>", extend("default" = []))]
    pub critical_section: Vec<CriticalSection>,
    /// Whether interrupts are masked when the program starts.
    pub start_masked: bool,
    /// Whether the program's writes to a Cortex-M's [NVIC](interrupts.md#the-nvic) decide which handlers run, where its
    /// addresses are declared.
    pub nvic: bool,
    /// How many bits of a priority the NVIC has, at least.
    #[serde(deserialize_with = "priority_bits")]
    #[schemars(range(min = 2, max = 8))]
    pub priority_bits: u8,
    /// Files that [describe more kernels](tasks.md#other-kernels).
    #[serde(deserialize_with = "values::one_or_more")]
    #[schemars(schema_with = "values::one_or_more_schema::<PathBuf>")]
    pub kernels: Vec<PathBuf>,
    /// Whether the [kernels that Sextant knows](tasks.md) are modelled.
    pub known_kernels: bool,
    /// What the files and Sextant say of kernels.
    #[serde(skip)]
    pub(crate) descriptions: Vec<Arc<Description>>,
    /// The addresses of [linker symbols](firmware.md#linker-symbols).
    pub symbols: BTreeMap<String, u64>,
    /// Objects that the linker script lays out between two symbols.
    #[serde(deserialize_with = "values::tables")]
    #[schemars(extend("default" = []))]
    pub sections: Vec<Section>,
    /// Whether an allocation may return a null pointer.
    pub malloc_may_fail: bool,
}

impl Default for Environment {
    fn default() -> Self {
        Environment {
            max_ticks: None,
            inputs: BTreeMap::new(),
            mmio: Vec::new(),
            svd: Vec::new(),
            registers: BTreeMap::new(),
            software_volatiles: Vec::new(),
            device_reads: Vec::new(),
            kept_registers: Vec::new(),
            stable_memory: Vec::new(),
            interrupts: Vec::new(),
            critical_section: Vec::new(),
            start_masked: false,
            nvic: true,
            priority_bits: 3,
            kernels: Vec::new(),
            known_kernels: true,
            descriptions: Vec::new(),
            symbols: BTreeMap::new(),
            sections: Vec::new(),
            malloc_may_fail: true,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected the address of a register, or its name in quotes")]
pub enum Register {
    Address(u64),
    Name(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct StableMemory {
    /// The first address.
    pub start: u64,
    /// In bytes.
    #[serde(deserialize_with = "values::positive")]
    #[schemars(range(min = 1))]
    pub size: u64,
    /// The registers that may erase or program it when they are written: addresses, or globs for names.
    #[serde(default)]
    #[schemars(extend("default" = []))]
    pub changed_by: Vec<Register>,
}

fn priority_bits<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u8, D::Error> {
    let bits = u8::try_from(i64::deserialize(deserializer)?).ok().filter(|bits| (2..=8).contains(bits));
    bits.ok_or_else(|| D::Error::custom("a priority has 2 to 8 bits"))
}

/// A region of device addresses. It is not empty, and `start + (size - 1)` does not overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Keyed<Region>")]
pub struct Mmio {
    pub start: u64,
    pub size: u64,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Region {
    /// The first address.
    start: u64,
    /// In bytes.
    #[serde(deserialize_with = "values::positive")]
    #[schemars(range(min = 1))]
    size: u64,
}

impl TryFrom<Keyed<Region>> for Mmio {
    type Error = String;

    fn try_from(Keyed(Region { start, size }): Keyed<Region>) -> Result<Mmio, String> {
        match start.checked_add(size - 1) {
            Some(_) => Ok(Mmio { start, size }),
            None => Err(format!("the region at {start:#x} runs past the end of a 64-bit address space")),
        }
    }
}

fn inputs<'de, D: Deserializer<'de>>(deserializer: D) -> Result<BTreeMap<String, [Bound; 2]>, D::Error> {
    let members = BTreeMap::<String, Ranges>::deserialize(deserializer)?;
    Ok(members.into_iter().flat_map(|(name, ranges)| ranges.below(name)).collect())
}

/// A range, or the table that TOML makes of a dotted key such as `sensor.speed`. Each has the rest of its path.
struct Ranges(Vec<(String, [Bound; 2])>);

impl Ranges {
    fn below(self, name: String) -> impl Iterator<Item = (String, [Bound; 2])> {
        self.0.into_iter().map(move |(rest, range)| (format!("{name}{rest}"), range))
    }
}

impl JsonSchema for Ranges {
    fn schema_name() -> Cow<'static, str> {
        "Ranges".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let members = generator.subschema_for::<BTreeMap<String, Ranges>>();
        json_schema!({"anyOf": [generator.subschema_for::<InputRange>(), members]})
    }
}

impl<'de> Deserialize<'de> for Ranges {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Ranges, D::Error> {
        deserializer.deserialize_any(Ranges(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Ranges {
    type Value = Ranges;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a range: `[lowest, highest]`")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, bounds: A) -> Result<Ranges, A::Error> {
        Ok(Ranges(vec![(String::new(), InputRange::deserialize(SeqAccessDeserializer::new(bounds))?.0)]))
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<Ranges, A::Error> {
        while let Some((name, ranges)) = members.next_entry::<String, Ranges>()? {
            self.0.extend(ranges.below(format!(".{name}")));
        }
        Ok(self)
    }
}

/// `[lowest, highest]`. Neither is NaN, and the first is at most the second.
#[derive(Deserialize, JsonSchema)]
#[serde(try_from = "Vec<Number>")]
#[schemars(with = "[f64; 2]", !try_from)]
pub(super) struct InputRange(pub [Bound; 2]);

impl TryFrom<Vec<Number>> for InputRange {
    type Error = String;

    fn try_from(bounds: Vec<Number>) -> Result<InputRange, String> {
        match bounds[..] {
            [Number(low), Number(high)] if low.at_most(high) => Ok(InputRange([low, high])),
            [Number(low), Number(high)] => Err(format!("the range is empty: {low} is greater than {high}")),
            _ => Err("a range has two numbers: `[lowest, highest]`".into()),
        }
    }
}

pub(super) struct Number(Bound);

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Number, D::Error> {
        deserializer.deserialize_any(NumberVisitor).map(Number)
    }
}

pub(super) struct NumberVisitor;

impl Visitor<'_> for NumberVisitor {
    type Value = Bound;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number")
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Bound, E> {
        self.visit_i128(value.into())
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<Bound, E> {
        self.visit_i128(value.into())
    }

    fn visit_i128<E: Error>(self, value: i128) -> Result<Bound, E> {
        Ok(Bound::Int(value))
    }

    fn visit_u128<E: Error>(self, value: u128) -> Result<Bound, E> {
        self.visit_i128(value.try_into().map_err(|_| E::custom("an integer bound must be less than 2^127"))?)
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Bound, E> {
        if value.is_nan() { Err(E::custom("a bound cannot be NaN")) } else { Ok(Bound::Float(value)) }
    }
}
