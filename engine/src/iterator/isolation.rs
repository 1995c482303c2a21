//! The tables of which each component has its own.

use std::any::Any;
use std::mem::swap;

use sextant_channels::persist::{Kinds, Loader, Persist, Restore, Saver};

use super::Engine;
use crate::calls::{PendingChecks, Reuse, Summaries, check_summarized};
use crate::loops::{Isolate, Resumptions, Tables};

#[derive(Clone, Default, Restore)]
struct Learnt {
    resumptions: Resumptions,
    #[persist(within)]
    summaries: Summaries,
    #[persist(within)]
    reuse: Reuse,
    #[persist(within)]
    pending: PendingChecks,
}

impl Persist for Learnt {
    fn save(&self, saver: &mut Saver) {
        self.save_changes(saver);
    }

    fn load(loader: &mut Loader) -> Learnt {
        let mut tables = Learnt::default();
        tables.load_changes(loader);
        tables
    }
}

impl Tables for Learnt {
    fn duplicate(&self) -> Box<dyn Tables> {
        Box::new(self.clone())
    }

    fn save_tables(&self, saver: &mut Saver) {
        saver.put_tagged(self);
    }
}

impl Isolate for Engine<'_> {
    fn empty_tables() -> Box<dyn Tables> {
        Box::new(Learnt::default())
    }

    fn exchange_tables(&mut self, tables: &mut dyn Tables) {
        let Learnt { resumptions, summaries, reuse, pending } =
            (tables as &mut dyn Any).downcast_mut().expect("they are its own");
        swap(resumptions, &mut self.resumptions);
        swap(summaries, &mut self.summaries);
        swap(reuse, &mut self.reuse);
        swap(pending, &mut self.pending);
    }

    fn add_kinds(kinds: &mut Kinds) {
        kinds.add(|tables: Learnt| Box::new(tables) as Box<dyn Tables>);
    }

    fn finish_checks(&mut self) {
        check_summarized(self);
    }
}
