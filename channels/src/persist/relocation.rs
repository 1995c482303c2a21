//! Bytes that hold for another program, in which the same things have other ids.

use std::sync::Arc;

use super::{Kinds, Loader, Saver};

/// What an id stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Id {
    File,
    Type,
    Variable,
    Function,
    Site,
    Object,
    Place,
}

/// Numbers some of the things of each kind, in a way that does not depend on the others.
pub trait Relocation {
    fn position(&self, kind: Id, id: usize) -> Option<usize>;

    fn id(&self, kind: Id, position: usize) -> usize;
}

#[doc(hidden)]
impl Saver {
    /// An id that is the key of a trie is saved as a plain number, so no such trie may be saved with this.
    pub fn relocating(relocation: Arc<dyn Relocation>) -> Saver {
        Saver { relocation: Some(relocation), ..Saver::default() }
    }

    pub fn put_id(&mut self, kind: Id, id: usize) {
        let position = self.relocation.as_ref().map_or(Some(id), |own| own.position(kind, id));
        self.has_stray_id |= position.is_none();
        self.put(&position.unwrap_or(0));
    }

    /// `None` if they speak of something that the relocation does not know.
    pub fn into_relocatable(self) -> Option<Vec<u8>> {
        (!self.has_stray_id).then_some(self.bytes)
    }
}

#[doc(hidden)]
impl<'a> Loader<'a> {
    pub fn relocating(bytes: &'a [u8], kinds: &'a Kinds, relocation: &'a dyn Relocation) -> Loader<'a> {
        Loader { bytes, kinds, pointers: Vec::new(), relocation: Some(relocation) }
    }

    #[inline]
    pub fn get_id(&mut self, kind: Id) -> usize {
        let position = self.get();
        self.relocation.map_or(position, |own| own.id(kind, position))
    }
}
