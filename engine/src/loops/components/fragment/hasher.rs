//! A hash of parts of a program that does not depend on where they stand in it.
//!
//! It is a serializer, so no field of the IR can be left out. It counts the ids as they come, takes a site by its place
//! in the function, and passes over locations.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::fmt;

use hashbrown::HashMap;
use serde::Serialize;
use serde::ser::{self, Serializer};
use sextant_ir::FileId;
use smallvec::SmallVec;

/// The things of one kind that have been named, in the order in which they first were.
#[derive(Default)]
pub struct Named {
    pub all: Vec<u32>,
    positions: HashMap<u32, u32>,
}

impl Named {
    pub fn position(&mut self, id: u32) -> u32 {
        *self.positions.entry(id).or_insert_with(|| {
            self.all.push(id);
            self.all.len() as u32 - 1
        })
    }
}

#[derive(Default)]
pub struct Hasher<'a> {
    pub bytes: Vec<u8>,
    pub variables: Named,
    pub functions: Named,
    pub types: Named,
    /// That of the function in hand.
    pub first_site: u32,
    /// Of a location, it only counts whether its line is among these.
    pub lines: Option<&'a BTreeSet<(FileId, u32)>>,
    /// The name of the id whose number comes next.
    id: &'static str,
    /// The numbers of the location in hand.
    location: Option<SmallVec<[u32; 3]>>,
}

impl Hasher<'_> {
    pub fn add(&mut self, value: &(impl Serialize + ?Sized)) {
        value.serialize(self).unwrap_or_else(|Never(never)| match never {});
    }
}

#[derive(Debug)]
pub struct Never(Infallible);

impl fmt::Display for Never {
    fn fmt(&self, _: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {}
    }
}

impl std::error::Error for Never {}

impl ser::Error for Never {
    fn custom<T: fmt::Display>(message: T) -> Never {
        unreachable!("the IR can be serialized: {message}")
    }
}

macro_rules! numbers {
    ($($method:ident: $ty:ty),*) => {$(
        fn $method(self, number: $ty) -> Result<(), Never> {
            self.bytes.extend_from_slice(&number.to_le_bytes());
            Ok(())
        }
    )*};
}

/// Each writes some of its arguments, and gives what takes the parts.
macro_rules! compounds {
    ($($method:ident($($argument:tt: $ty:ty),*) writes $written:expr;)*) => {$(
        fn $method(self, $($argument: $ty),*) -> Result<Self, Never> {
            self.add(&$written);
            Ok(self)
        }
    )*};
}

type Name = &'static str;

impl Serializer for &mut Hasher<'_> {
    type Ok = ();
    type Error = Never;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = ser::Impossible<(), Never>;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    numbers!(serialize_i8: i8, serialize_i16: i16, serialize_i32: i32, serialize_i64: i64, serialize_i128: i128);
    numbers!(serialize_u8: u8, serialize_u16: u16, serialize_u64: u64, serialize_f32: f32, serialize_f64: f64);

    compounds! {
        serialize_seq(length: Option<usize>) writes length;
        serialize_tuple(_: usize) writes ();
        serialize_tuple_struct(_: Name, _: usize) writes ();
        serialize_tuple_variant(_: Name, variant: u32, _: Name, _: usize) writes variant;
        serialize_struct_variant(_: Name, variant: u32, _: Name, _: usize) writes variant;
    }

    fn serialize_u32(self, number: u32) -> Result<(), Never> {
        let number = match std::mem::take(&mut self.id) {
            "VarId" => self.variables.position(number),
            "FuncId" => self.functions.position(number),
            "TypeId" => self.types.position(number),
            "SiteId" => number.wrapping_sub(self.first_site),
            _ => number,
        };
        match &mut self.location {
            Some(parts) => parts.push(number),
            None => self.bytes.extend_from_slice(&number.to_le_bytes()),
        }
        Ok(())
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: Name, value: &T) -> Result<(), Never> {
        self.id = name;
        value.serialize(self)
    }

    fn serialize_struct(self, name: Name, _: usize) -> Result<Self, Never> {
        self.location = (name == "Loc").then(SmallVec::new);
        Ok(self)
    }

    fn serialize_bool(self, truth: bool) -> Result<(), Never> {
        self.serialize_u8(truth.into())
    }

    fn serialize_char(self, letter: char) -> Result<(), Never> {
        self.serialize_u32(letter.into())
    }

    fn serialize_str(self, text: &str) -> Result<(), Never> {
        self.serialize_bytes(text.as_bytes())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<(), Never> {
        self.add(&bytes.len());
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    fn serialize_none(self) -> Result<(), Never> {
        self.serialize_bool(false)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Never> {
        (true, value).serialize(self)
    }

    fn serialize_unit(self) -> Result<(), Never> {
        Ok(())
    }

    fn serialize_unit_struct(self, _: Name) -> Result<(), Never> {
        Ok(())
    }

    fn serialize_unit_variant(self, _: Name, variant: u32, _: Name) -> Result<(), Never> {
        self.serialize_u32(variant)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: Name,
        variant: u32,
        _: Name,
        value: &T,
    ) -> Result<(), Never> {
        (variant, value).serialize(self)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Self::SerializeMap, Never> {
        unreachable!("no function, variable or type has a map")
    }
}

macro_rules! parts {
    ($($kind:ident::$method:ident($($name:ty)?)),*) => {$(
        impl ser::$kind for &mut Hasher<'_> {
            type Ok = ();
            type Error = Never;

            fn $method<T: Serialize + ?Sized>(&mut self, $(_: $name,)? value: &T) -> Result<(), Never> {
                value.serialize(&mut **self)
            }

            fn end(self) -> Result<(), Never> {
                if let (Some([file, line, _]), Some(lines)) = (self.location.take().as_deref(), self.lines) {
                    self.add(&lines.contains(&(FileId(*file), *line)));
                }
                Ok(())
            }
        }
    )*};
}

parts! {
    SerializeSeq::serialize_element(),
    SerializeTuple::serialize_element(),
    SerializeTupleStruct::serialize_field(),
    SerializeTupleVariant::serialize_field(),
    SerializeStruct::serialize_field(Name),
    SerializeStructVariant::serialize_field(Name)
}
