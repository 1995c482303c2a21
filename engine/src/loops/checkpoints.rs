//! Checkpoints: the search for the invariant of an outermost loop, saved between two passes.
//!
//! A resumed analysis runs again from its start, which is deterministic and rebuilds the iterator's stack. At each
//! outermost fixpoint that has a checkpoint, it loads what the passes had changed, and goes on from there. The state on
//! entry is not saved: the checkpoint refers to it, and holds a hash that tells whether it was reached again.

use sextant_channels::persist::{Kinds, Loader, Restore, Saver};
use sha2::{Digest, Sha256};

use super::components::Isolate;
use super::repetition::Repetition;
use crate::control::Control;
use crate::interpreter::Holds;
use crate::limits::give_up;
use crate::observers::Pass;
use crate::partitioning::State;

/// Where checkpoints are kept. The outermost fixpoints of an analysis are numbered from 0.
pub trait Store: Send + Sync {
    /// Says that a fixpoint begins, and gives its last checkpoint.
    fn begin(&self, fixpoint: u64) -> Option<Vec<u8>>;

    /// Says whether that checkpoint has fitted.
    fn resumed(&self, subject: &str, has_fitted: bool);

    /// Takes a checkpoint if one is due. An error ends the run.
    fn offer(&self, fixpoint: u64, is_last: bool, make: &dyn Fn() -> Vec<u8>) -> Result<(), String>;
}

#[derive(Default)]
pub struct Checkpoints<'p> {
    store: Option<&'p dyn Store>,
    /// How many outermost fixpoints have begun.
    begun: u64,
    /// How many objects there were when the last one did.
    bases: usize,
}

impl<'p> Checkpoints<'p> {
    /// The earlier analyses of the run have had `begun` outermost fixpoints.
    pub fn new(store: Option<&'p dyn Store>, begun: u64) -> Checkpoints<'p> {
        Checkpoints { store, begun, bases: 0 }
    }

    pub(crate) fn begun(&self) -> u64 {
        self.begun
    }

    fn store(&self, Control { cx, stack, watch, .. }: &Control) -> Option<&'p dyn Store> {
        // What was found with less precision must not get into a run that has time for more.
        self.store.filter(|_| {
            cx.pass.fixpoint_depth == 1 && !watch.is_shedding() && !cx.journal.is_open() && !stack.is_apart()
        })
    }
}

/// All that a fixpoint starts from, and so all that its states can share with those outside it.
fn survey(control: &Control, bases: usize, entry: &State, saver: &mut Saver) {
    saver.put(entry);
    control.cx.bases.survey(bases, saver);
}

fn digest(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

/// To be called as a fixpoint begins. If it has a checkpoint, `load` reads where that has left the search.
pub fn resume<'p, I: Holds<'p, Checkpoints<'p>> + Restore + Isolate, T>(
    it: &mut I,
    repetition: Repetition,
    entry: &State,
    load: impl FnOnce(&mut Loader) -> T,
) -> Option<T> {
    let (control, checkpoints) = it.split();
    if control.cx.pass.fixpoint_depth == 1 {
        // A cache may hold parts of other states. It is emptied in every run, since that changes the count of work.
        control.cx.table_reads.clear();
    }
    let (store, number, bases) = (checkpoints.store(control)?, checkpoints.begun, control.cx.bases.len());
    (checkpoints.begun, checkpoints.bases) = (number + 1, bases);
    let bytes = store.begin(number)?;
    let mut kinds = Kinds::default();
    I::add_kinds(&mut kinds);
    entry.partitions().next()?.memory.add_kinds(&mut kinds);
    control.cx.tracker.iter().for_each(|tracker| tracker.orders.add_kinds(&mut kinds));
    let (mut loader, known) = Loader::knowing(&bytes, &kinds, |saver| survey(control, bases, entry, saver));
    let (has_fitted, subject) = (loader.get::<String>() == digest(&known), repetition.subject(&control.cx));
    store.resumed(&subject, has_fitted);
    if !has_fitted {
        return None;
    }
    it.load_changes(&mut loader);
    let pass = Pass { subject, number: loader.get(), start: it.view().work(), ..Pass::default() };
    it.view().monitor.status().pass = Some(pass);
    Some(load(&mut loader))
}

/// Offers a checkpoint. The search must depend on nothing but the interpreter and what `save` writes.
pub fn offer<'p>(
    it: &mut (impl Holds<'p, Checkpoints<'p>> + Restore),
    entry: &State,
    is_last: bool,
    save: impl Fn(&mut Saver),
) {
    let (control, checkpoints) = it.split();
    let Some(store) = checkpoints.store(control) else { return };
    let Checkpoints { begun, bases, .. } = *checkpoints;
    let make = || {
        let (mut saver, known) = Saver::knowing(|saver| survey(it.view(), bases, entry, saver));
        saver.put(&digest(&known));
        it.save_changes(&mut saver);
        saver.put(&it.view().monitor.status().pass.as_ref().map_or(0, |pass| pass.number));
        save(&mut saver);
        saver.into_bytes()
    };
    if let Err(reason) = store.offer(begun - 1, is_last, &make) {
        give_up(it.view().monitor.stop.get_or_init(|| reason).clone());
    }
}
