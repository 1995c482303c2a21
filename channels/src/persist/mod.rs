//! Saving the state of an analysis as bytes, for a checkpoint or a cache. A type takes part by `#[derive(Persist)]`.
//!
//! Sharing is kept, because costs and even results depend on it: what was one allocation is loaded as one. That also
//! holds between what is loaded and what the loading process has already. Both sides first *survey* the same known
//! values, and the bytes then only refer to the allocations in those.
//!
//! The bytes have no meaning to another build. Whoever stores them must detect that, and damage: loading trusts them.

mod foreign;
mod relocation;

use std::any::{Any, type_name};
use std::sync::Arc;

use hashbrown::HashMap;

pub use relocation::{Id, Relocation};

#[diagnostic::on_unimplemented(
    note = "a checkpoint holds this type: give it `#[derive(Persist)]`, or mark the field `#[persist(skip)]` if a \
            pass over a loop never changes it"
)]
pub trait Persist: Sized + 'static {
    fn save(&self, saver: &mut Saver);

    fn load(loader: &mut Loader) -> Self;

    /// Loads over a value of the same making. Only the constructors of a hierarchy keep anything of it.
    fn reload(&mut self, loader: &mut Loader) {
        *self = Self::load(loader);
    }
}

/// For what lasts through an analysis, and of which a fixpoint changes only some fields.
pub trait Restore {
    fn save_changes(&self, saver: &mut Saver);

    fn load_changes(&mut self, loader: &mut Loader);
}

#[derive(Default)]
pub struct Saver {
    bytes: Vec<u8>,
    /// By address, from 1. The values must stay alive and unchanged for as long as this does.
    numbers: HashMap<usize, usize>,
    /// The pointers to them, if this is a survey for a loader.
    pointers: Option<Vec<Box<dyn Any>>>,
    relocation: Option<Arc<dyn Relocation>>,
    /// Whether an id has been saved that the relocation does not know.
    has_stray_id: bool,
}

impl Saver {
    /// Takes as known all that `survey` saves. It also gives those bytes, to tell whether a loader knows the same.
    #[doc(hidden)]
    pub fn knowing(survey: impl FnOnce(&mut Saver)) -> (Saver, Vec<u8>) {
        Saver::default().surveyed(survey)
    }

    fn surveyed(mut self, survey: impl FnOnce(&mut Saver)) -> (Saver, Vec<u8>) {
        survey(&mut self);
        let known = std::mem::take(&mut self.bytes);
        (self, known)
    }

    pub fn put(&mut self, value: &impl Persist) {
        value.save(self);
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// Saves a value that will be loaded behind a `dyn`. Its type must be among the loader's [`Kinds`].
    pub fn put_tagged<T: Persist>(&mut self, value: &T) {
        self.put(&type_name::<T>());
        self.put(value);
    }

    fn put_number(&mut self, mut number: u128) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    fn put_shared<P: Clone + 'static, T: Persist>(&mut self, pointer: &P, value: &T) {
        let address = std::ptr::from_ref(value).addr();
        let known = self.numbers.get(&address).copied();
        self.put(&known.unwrap_or(0));
        if known.is_none() {
            self.put(value);
            self.numbers.insert(address, self.numbers.len() + 1);
            self.pointers.iter_mut().for_each(|all| all.push(Box::new(pointer.clone())));
        }
    }
}

type Load = Box<dyn Fn(&mut Loader) -> Box<dyn Any>>;

/// How to load what stands behind a `dyn`, by the name that it was saved under.
#[derive(Default)]
pub struct Kinds(HashMap<&'static str, Load>);

impl Kinds {
    /// For what [`Saver::put_tagged`] saves.
    pub fn add<T: Persist, Erased: 'static>(&mut self, erase: fn(T) -> Erased) {
        self.add_named(type_name::<T>(), move |loader| erase(loader.get()));
    }

    pub(crate) fn add_named<T: 'static>(&mut self, name: &'static str, load: impl Fn(&mut Loader) -> T + 'static) {
        self.0.insert(name, Box::new(move |loader| Box::new(load(loader))));
    }
}

pub struct Loader<'a> {
    bytes: &'a [u8],
    kinds: &'a Kinds,
    pointers: Vec<Box<dyn Any>>,
    relocation: Option<&'a dyn Relocation>,
}

impl<'a> Loader<'a> {
    /// The counterpart of [`Saver::knowing`].
    #[doc(hidden)]
    pub fn knowing(bytes: &'a [u8], kinds: &'a Kinds, survey: impl FnOnce(&mut Saver)) -> (Loader<'a>, Vec<u8>) {
        let (saver, known) = Saver { pointers: Some(Vec::new()), ..Saver::default() }.surveyed(survey);
        (Loader { bytes, kinds, pointers: saver.pointers.unwrap_or_default(), relocation: None }, known)
    }

    pub fn get<T: Persist>(&mut self) -> T {
        T::load(self)
    }

    pub fn get_tagged<Erased: 'static>(&mut self) -> Erased {
        let name = self.get::<&str>();
        let load = self.kinds.0.get(name).unwrap_or_else(|| panic!("`{name}` is not among the kinds of a checkpoint"));
        *load(self).downcast().expect("a kind is loaded as what it was added for")
    }

    fn get_bytes(&mut self, count: usize) -> &'a [u8] {
        self.bytes.split_off(..count).expect("a checkpoint is loaded as it was saved")
    }

    #[inline]
    fn get_number(&mut self) -> u128 {
        if let [byte @ ..0x80, rest @ ..] = self.bytes {
            self.bytes = rest;
            return (*byte).into();
        }
        let count = self.bytes.iter().take_while(|&&byte| byte >= 0x80).count() + 1;
        self.get_bytes(count).iter().rev().fold(0, |number, byte| number << 7 | u128::from(byte & 0x7f))
    }

    fn get_shared<P: Clone + 'static, T: Persist>(&mut self, share: fn(T) -> P) -> P {
        if let Some(index) = self.get::<usize>().checked_sub(1) {
            return self.pointers[index].downcast_ref::<P>().expect("an allocation has one type").clone();
        }
        let pointer = share(self.get());
        self.pointers.push(Box::new(pointer.clone()));
        pointer
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trie::Trie;

    #[test]
    fn sharing_is_kept_within_the_bytes_and_with_what_is_known() {
        let build = || (0..100).map(|key| (key, -i128::from(key) << 90)).collect::<Trie<i128>>();
        let (known, known_again) = (build(), build());
        let mut changed = known.clone();
        changed.insert(7, i128::MIN);
        let (mut saver, survey) = Saver::knowing(|saver| saver.put(&known));
        let all = [known.clone(), changed.clone(), changed.clone()];
        saver.put(&all);
        let (bytes, kinds) = (saver.into_bytes(), Kinds::default());
        let (mut loader, survey_again) = Loader::knowing(&bytes, &kinds, |saver| saver.put(&known_again));
        let [old, first, second]: [Trie<i128>; 3] = loader.get();
        assert!(survey == survey_again && bytes.len() < survey.len() / 3);
        assert!(old.ptr_eq(&known_again) && first.ptr_eq(&second) && first == changed);
    }
}
