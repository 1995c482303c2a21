//! [`Persist`] for the types of other crates.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::hash::Hash;
use std::marker::PhantomData;

use ordered_float::OrderedFloat;
use sextant_ir::{
    AlarmKind, BinaryOp, CLibrary, Comparison, FileId, FloatKind, FuncId, IntType, LabelId, LabelRange, Loc, Scalar,
    SiteId, TypeId, UnaryOp, VarId,
};
use smallvec::SmallVec;

use super::{Id, Loader, Persist, Restore, Saver};
use crate::value::math::MathFunction;

/// Each entry is the parameters, the type, how a value is saved, and how one is loaded.
macro_rules! persist {
    ($([$($parameters:tt)*] $ty:ty: |$value:pat_param, $saver:pat_param| $save:expr, |$loader:pat_param| $load:expr;)*) => {$(
        impl<$($parameters)*> Persist for $ty {
            fn save(&self, $saver: &mut Saver) {
                let $value = self;
                $save
            }

            fn load($loader: &mut Loader) -> Self {
                $load
            }
        }
    )*};
}

macro_rules! numbers {
    ($($unsigned:ty),*; $($signed:ty),*) => { persist! {
        $([] $unsigned: |&n, s| s.put_number(n as u128), |l| l.get_number() as $unsigned;)*
        // The sign goes to the lowest bit, so that small numbers stay short.
        $([] $signed: |&n, s| s.put_number((i128::from(n) << 1 ^ i128::from(n) >> 127) as u128), |l| {
            let number = l.get_number();
            ((number >> 1) as i128 ^ -((number & 1) as i128)) as $signed
        };)*
    }};
}

macro_rules! records {
    ($([$($parameters:tt)*] $ty:ty { $($field:tt),* })*) => { persist! {$(
        [$($parameters)*] $ty: |v, s| { $(s.put(&v.$field);)* }, |l| Self { $($field: l.get()),* };
    )*}};
}

macro_rules! tuples {
    ($(($($name:ident $field:tt),*))*) => { persist! {$(
        [$($name: Persist),*] ($($name,)*): |v, s| { $(s.put(&v.$field);)* }, |l| ($(l.get::<$name>(),)*);
    )*}};
}

macro_rules! ids {
    ($($ty:ident: $kind:ident),*) => { persist! {$(
        [] $ty: |id, s| s.put_id(Id::$kind, id.index()), |l| $ty(l.get_id(Id::$kind) as u32);
    )*}};
}

ids!(FileId: File, TypeId: Type, VarId: Variable, FuncId: Function, SiteId: Site);
numbers!(u8, u16, u32, u64, u128, usize; i8, i16, i32, i64, i128);
tuples!((A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4));

records! {
    [] LabelId { 0 }
    [] Loc { file, line, column }
    [] LabelRange { start, end }
    [] IntType { bits, signed }
    [] OrderedFloat<f64> { 0 }
    [T: Persist] std::ops::Range<T> { start, end }
}

/// Enums with no fields. The match makes sure that each list is whole.
macro_rules! variants {
    ($($ty:ident { $($variant:ident),* })*) => { persist! {$(
        [] $ty: |&v, s| {
            let ($($ty::$variant)|*) = v;
            s.put(&[$($ty::$variant),*].iter().position(|&own| own == v).unwrap_or(0))
        }, |l| [$($ty::$variant),*][l.get::<usize>()];
    )*}};
}

variants! {
    UnaryOp { Negate, Complement }
    BinaryOp { Add, Sub, Mul, Div, Rem, Shl, Shr, And, Or, Xor }
    Comparison { Eq, Ne, Lt, Le, Gt, Ge }
    CLibrary { Glibc, Newlib, NewlibNano, AvrLibc, Unknown }
}

macro_rules! sequences {
    ($([$($parameters:tt)*] $ty:ty;)*) => { persist! {$(
        [$($parameters)*] $ty: |all, s| {
            s.put(&all.len());
            all.iter().for_each(|item| s.put(item))
        }, |l| (0..l.get::<usize>()).map(|_| l.get::<T>()).collect();
    )*}};
}

sequences! {
    [T: Persist] Vec<T>;
    [T: Persist] Box<[T]>;
    [T: Persist] VecDeque<T>;
    [T: Persist, const N: usize] SmallVec<[T; N]>;
    [T: Persist + Ord] BTreeSet<T>;
    [T: Persist + Eq + Hash] hashbrown::HashSet<T>;
}

fn save_map<'a, K: Persist, V: Persist>(entries: impl ExactSizeIterator<Item = (&'a K, &'a V)>, saver: &mut Saver) {
    saver.put(&entries.len());
    for (key, value) in entries {
        saver.put(key);
        saver.put(value);
    }
}

fn load_map<K: Persist, V: Persist, M: FromIterator<(K, V)>>(loader: &mut Loader) -> M {
    (0..loader.get::<usize>()).map(|_| loader.get::<(K, V)>()).collect()
}

/// The process keeps one copy of each name, however many checkpoints it loads.
fn interned(name: String) -> &'static str {
    static NAMES: std::sync::Mutex<BTreeSet<&'static str>> = std::sync::Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().expect("no holder has panicked");
    names.get(name.as_str()).copied().unwrap_or_else(|| {
        let name: &'static str = name.leak();
        names.insert(name);
        name
    })
}

fn save_text(text: &str, saver: &mut Saver) {
    saver.put(&text.len());
    saver.bytes.extend_from_slice(text.as_bytes());
}

persist! {
    [] (): |_, _| {}, |_| {};
    [T: 'static] PhantomData<T>: |_, _| {}, |_| PhantomData;
    [] bool: |&truth, s| s.put(&u8::from(truth)), |l| l.get::<u8>() != 0;
    // Round numbers end in zero bytes.
    [] f64: |x, s| s.put(&x.to_bits().swap_bytes()), |l| f64::from_bits(l.get::<u64>().swap_bytes());
    [] String: |text, s| save_text(text, s), |l| {
        let length = l.get();
        String::from_utf8_lossy(l.get_bytes(length)).into_owned()
    };
    // These are the few names that stand in the code.
    [] &'static str: |text, s| save_text(text, s), |l| interned(l.get());
    [T: Persist, const N: usize] [T; N]: |all, s| all.iter().for_each(|item| s.put(item)), |l| std::array::from_fn(|_| l.get());
    [K: Persist + Ord, V: Persist] BTreeMap<K, V>: |map, s| save_map(map.iter(), s), |l| load_map::<K, V, _>(l);
    [K: Persist + Eq + Hash, V: Persist] hashbrown::HashMap<K, V>: |map, s| save_map(map.iter(), s), |l| load_map::<K, V, _>(l);
    [T: Persist] Box<T>: |boxed, s| s.put(&**boxed), |l| Box::new(l.get());
    [T: Persist + Copy] Cell<T>: |cell, s| s.put(&cell.get()), |l| Cell::new(l.get());
    [T: Persist] RefCell<T>: |cell, s| s.put(&*cell.borrow()), |l| RefCell::new(l.get());
    [T: Persist] std::sync::Mutex<T>: |lock, s| s.put(&*lock.lock().expect("no holder has panicked")), |l| Self::new(l.get());
    [T: Persist] std::sync::Arc<T>: |pointer, s| s.put_shared(pointer, &**pointer), |l| l.get_shared(Self::new);
    [T: Persist] triomphe::Arc<T>: |pointer, s| s.put_shared(pointer, &**pointer), |l| l.get_shared(Self::new);
    [] AlarmKind: |&kind, s| s.put(&(kind as usize)), |l| AlarmKind::ALL[l.get::<usize>()];
    [] MathFunction: |&function, s| s.put(&(function as usize)), |l| MathFunction::ALL[l.get::<usize>()];
    [] FloatKind: |kind, s| s.put(&match *kind {
        FloatKind::F32 => 32,
        FloatKind::F64 => 64,
        FloatKind::Wide { bits } => 256 + u16::from(bits),
    }), |l| match l.get::<u16>() {
        32 => FloatKind::F32,
        64 => FloatKind::F64,
        wide => FloatKind::Wide { bits: wide as u8 },
    };
    [] Scalar: |scalar, s| match *scalar {
        Scalar::Bool => s.put(&0u8),
        Scalar::Int(int) => s.put(&(1u8, int)),
        Scalar::Float(kind) => s.put(&(2u8, kind)),
        Scalar::Pointer { bits } => s.put(&(3u8, bits)),
    }, |l| match l.get::<u8>() {
        0 => Scalar::Bool,
        1 => Scalar::Int(l.get()),
        2 => Scalar::Float(l.get()),
        _ => Scalar::Pointer { bits: l.get() },
    };
}

impl<T: Persist> Persist for Option<T> {
    fn save(&self, saver: &mut Saver) {
        saver.put(&self.is_some());
        self.iter().for_each(|value| saver.put(value));
    }

    fn load(loader: &mut Loader) -> Self {
        loader.get::<bool>().then(|| loader.get())
    }

    fn reload(&mut self, loader: &mut Loader) {
        match (loader.get(), self.as_mut()) {
            (true, Some(value)) => value.reload(loader),
            (is_some, _) => *self = bool::then(is_some, || loader.get()),
        }
    }
}

/// Whether there is one is settled before the analysis starts.
impl<T: Restore> Restore for Option<Box<T>> {
    fn save_changes(&self, saver: &mut Saver) {
        self.iter().for_each(|value| value.save_changes(saver));
    }

    fn load_changes(&mut self, loader: &mut Loader) {
        self.iter_mut().for_each(|value| value.load_changes(loader));
    }
}
