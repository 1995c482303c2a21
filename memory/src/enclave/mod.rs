//! Code that is analyzed by itself, with numeric variables, symbols and a clock of its own.
//!
//! The domains break ties by those numbers, so in one context an edit anywhere changes results everywhere. What is
//! found in an enclave depends only on its code and its inputs, and can be kept for another run.

mod locale;
mod log;
mod notes;
mod portrait;

use std::collections::{BTreeMap, BTreeSet};
use std::mem::{replace, swap, take};
use std::sync::Arc;

use sextant_channels::Shared;
use sextant_ir::Loc;

use crate::context::clock::Clock;
use crate::context::table_reads::TableReads;
use crate::context::tracker::Tracker;
use crate::context::variables::Variables;
use crate::context::{Context, Pass};
use crate::objects::base::Base;
use crate::objects::effects::Journal;
use crate::tasks::resources::Resources;
pub use locale::Locale;
pub use log::{Log, LogStart};
pub use notes::Notes;
pub use portrait::Portrait;

/// The parts of a context that the states of an enclave speak of.
#[derive(Clone, Default, Restore)]
pub struct Enclave {
    variables: Variables,
    #[persist(within)]
    shared: Shared,
    pass: Pass,
    moment: u64,
}

/// What a context had before it entered an enclave.
#[must_use]
pub struct Outside {
    clock: Clock,
    journal: Journal,
    table_reads: TableReads,
    tracker: Option<Box<Tracker>>,
    tasks: Option<Beside>,
    notes: notes::Aside,
    bases: usize,
}

/// What the other tasks have been shown. An enclave has no shared object, so they are shown nothing of it.
struct Beside {
    changes: BTreeMap<u64, Base>,
    scope: Option<BTreeSet<Base>>,
    resources: Resources,
    loc: Loc,
}

impl Enclave {
    /// For the body of an outermost loop.
    pub fn new(cx: &Context) -> Enclave {
        let (shared, pass) =
            (cx.shared.apart(), Pass { fixpoint_depth: 1, keeps_cases: cx.pass.keeps_cases, ..Pass::default() });
        shared.is_in_large_loop.set(false);
        Enclave { variables: Variables::default(), shared, pass, moment: 0 }
    }

    fn exchange(&mut self, cx: &mut Context) {
        self.shared.is_shedding.set(cx.shared.is_shedding.get());
        self.shared.pool = cx.shared.pool.clone();
        swap(&mut self.variables, &mut cx.variables);
        swap(&mut self.shared, &mut cx.shared);
        swap(&mut self.pass, &mut cx.pass);
        cx.terms.clear();
    }

    /// No state of the context may be used until [`Self::leave`], and none of the enclave after it.
    pub fn enter(&mut self, cx: &mut Context, locale: &Arc<Locale>) -> Outside {
        self.exchange(cx);
        (cx.locale, cx.has_strayed) = (Some(locale.clone()), false);
        let tasks = cx.tasks.as_mut().map(|tasks| Beside {
            changes: take(&mut tasks.changes),
            scope: tasks.scope.replace(BTreeSet::new()),
            resources: take(&mut tasks.resources),
            loc: tasks.loc,
        });
        Outside {
            clock: replace(&mut cx.clock, Clock::after(self.moment)),
            journal: take(&mut cx.journal),
            table_reads: take(&mut cx.table_reads),
            tracker: cx.tracker.take(),
            tasks,
            notes: notes::Aside::take(cx, locale),
            bases: cx.bases.len(),
        }
    }

    /// Gives what was noted for the report, and whether the code has kept to the objects of its locale.
    pub fn leave(&mut self, cx: &mut Context, outside: Outside) -> (Notes, bool) {
        let Outside { clock, journal, table_reads, tracker, tasks, notes, bases } = outside;
        let locale = cx.locale.take().expect("it has been entered");
        let is_contained = !cx.has_strayed
            && cx.bases.len() == bases
            && cx.clock.written_after(0).all(|base| locale.position(base).is_some());
        let notes = notes.put_back(cx, &locale);
        self.moment = replace(&mut cx.clock, clock).now();
        (cx.journal, cx.table_reads, cx.tracker) = (journal, table_reads, tracker);
        if let (Some(tasks), Some(Beside { changes, scope, resources, loc })) = (&mut cx.tasks, tasks) {
            (tasks.changes, tasks.scope, tasks.resources, tasks.loc) = (changes, scope, resources, loc);
        }
        self.exchange(cx);
        (notes, is_contained)
    }
}
