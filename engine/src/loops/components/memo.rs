//! Results of components that are kept from run to run, each under a digest of all that it was computed from.

use std::sync::Arc;

use sextant_channels::Number;
use sextant_channels::persist::{Kinds, Loader, Persist, Saver};
use sextant_ir::Memo;

use super::fragment::{Placed, hash};

/// `None` if `describe` names something outside the fragment.
pub fn digest(placed: &Arc<Placed>, describe: impl FnOnce(&mut Saver)) -> Option<Number> {
    let mut saver = Saver::relocating(placed.clone());
    describe(&mut saver);
    saver.into_relocatable().map(|bytes| hash(&bytes))
}

/// Where the result of one task on a component is kept.
pub struct Slot<'p> {
    pub memo: &'p dyn Memo,
    pub key: Number,
    pub placed: Arc<Placed>,
}

impl Slot<'_> {
    pub fn recall<T: Persist>(&self) -> Option<T> {
        let bytes = self.memo.get(self.key.0)?;
        Some(Loader::relocating(&bytes, &Kinds::default(), &*self.placed).get())
    }

    pub fn keep(&self, result: &impl Persist) {
        let mut saver = Saver::relocating(self.placed.clone());
        saver.put(result);
        saver.into_relocatable().into_iter().for_each(|bytes| self.memo.put(self.key.0, &bytes));
    }
}
