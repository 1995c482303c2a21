//! A copy of the context, for another thread to analyze a branch with while no findings are recorded.
//!
//! The two take numeric variables and symbols from separate supplies. What the copy has named is taken back
//! afterwards, unless it has made objects, or has named a cell that the original has named too.

use crate::context::tracker::Tracker;
use crate::context::variables::Supply;
use crate::context::{Context, Pass, Work};
use crate::objects::base::Base;

/// What a context had when it was forked.
pub struct Parting {
    supply: Supply,
    bases: usize,
    last_birth: u64,
    moment: u64,
    work: Work,
    failures: u64,
}

impl Parting {
    pub fn fork<'p>(cx: &mut Context<'p>) -> (Context<'p>, Parting) {
        let ((variables, supply), moment) = (cx.variables.fork(), cx.clock.now());
        let (bases, last_birth, failures) = (cx.bases.len(), cx.origins.last_birth(), cx.findings.failures);
        let fork = Context {
            settings: cx.settings.clone(),
            volatile_members: cx.volatile_members.clone(),
            bases: cx.bases.clone(),
            origins: cx.origins.clone(),
            variables,
            shared: cx.shared.fork(),
            terms: Default::default(),
            clock: cx.clock.fork(),
            journal: cx.journal.fork(),
            findings: cx.findings.fork(),
            tasks: cx.tasks.as_ref().map(|tasks| Box::new(tasks.fork())),
            tracker: cx.tracker.as_ref().map(|tracker| Box::new(Tracker { names: tracker.names.fork(), ..**tracker })),
            restricts: cx.restricts.fork(),
            pass: Pass { windows: Vec::new(), swept: cx.pass.swept.clone(), ..cx.pass },
            table_reads: Default::default(),
            locale: cx.locale.clone(),
            ..*cx
        };
        (fork, Parting { supply, bases, last_birth, moment, work: cx.work, failures })
    }

    /// Takes back what a fork has done, and says whether that was possible. If not, its states must be dropped.
    ///
    /// Both may have named the cells of an object that `is_passing`: no state that the fork leaves has those.
    pub fn rejoin<'p>(
        self,
        cx: &mut Context<'p>,
        mut fork: Context<'p>,
        is_passing: &dyn Fn(&Context, Base) -> bool,
    ) -> bool {
        let named = cx.variables.rejoin(&fork.variables, self.supply);
        let is_apart = fork.bases.len() == self.bases
            && fork.origins.last_birth() == self.last_birth
            && named.iter().all(|(cell, _)| cx.variables.find(*cell).is_none() || is_passing(cx, cell.0));
        if !is_apart {
            return false;
        }
        named.into_iter().for_each(|(cell, var)| cx.declare(cell, var));
        cx.pass.windows.extend(&fork.pass.windows);
        cx.pass.swept.extend(&fork.pass.swept);
        // The fork's writes happen now, as far as the moments here go.
        fork.clock.written_after(self.moment).for_each(|base| cx.stamp_write(base));
        cx.clock.rejoin(&fork.clock, self.moment);
        if fork.journal.is_open() {
            cx.journal.merge(&fork.journal.close());
        }
        if let (Some(ours), Some(theirs)) = (&mut cx.tracker, &fork.tracker) {
            ours.names.rejoin(&*theirs.names);
        }
        if let (Some(ours), Some(theirs)) = (&mut cx.tasks, &mut fork.tasks) {
            ours.resources.rejoin(&mut theirs.resources);
        }
        cx.work.waits += fork.work.waits - self.work.waits;
        cx.work.matchings += fork.work.matchings - self.work.matchings;
        cx.work.exact_steps += fork.work.exact_steps - self.work.exact_steps;
        cx.work.abstract_steps += fork.work.abstract_steps - self.work.abstract_steps;
        cx.findings.failures += fork.findings.failures - self.failures;
        cx.findings.rejoin(fork.findings);
        cx.shared.rejoin(fork.shared);
        true
    }
}
