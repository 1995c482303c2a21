//! Readers for values and keys that several sections share.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

pub fn positive<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    match u64::deserialize(deserializer)? {
        0 => Err(D::Error::custom("the value must be at least 1")),
        value => Ok(value),
    }
}

pub fn some_positive<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u64>, D::Error> {
    positive(deserializer).map(Some)
}

/// Reads a section. Left alone, serde would also fill it from an array, by the order of its fields.
pub fn table<'de, T: Deserialize<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    struct Table<T>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for Table<T> {
        type Value = T;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a table")
        }

        fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
            T::deserialize(MapAccessDeserializer::new(map))
        }
    }

    deserializer.deserialize_map(Table(PhantomData))
}

/// A `T` that is read by [`table`].
#[derive(Deserialize)]
#[serde(transparent, bound = "T: Deserialize<'de>")]
pub struct Keyed<T>(#[serde(deserialize_with = "table")] pub T);

/// Reads a key that must be one of these names, and gives its index.
pub struct OneOf(pub &'static [&'static str]);

impl<'de> DeserializeSeed<'de> for OneOf {
    type Value = usize;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<usize, D::Error> {
        let key = String::deserialize(deserializer)?;
        self.0.iter().position(|name| *name == key).ok_or_else(|| D::Error::unknown_field(&key, self.0))
    }
}

/// Reads a value and converts it. A refusal is located at the value, not at the table around it.
pub struct Validated<T, F>(F, PhantomData<T>);

impl<T, U, F: FnOnce(T) -> Result<U, String>> Validated<T, F> {
    pub fn by(convert: F) -> Self {
        Validated(convert, PhantomData)
    }
}

impl<'de, T: Deserialize<'de>, U, F: FnOnce(T) -> Result<U, String>> DeserializeSeed<'de> for Validated<T, F> {
    type Value = U;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<U, D::Error> {
        self.0(T::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}
