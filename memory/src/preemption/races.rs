//! Races: an access that another task can preempt, and an access of that task to the same bytes.

use std::collections::BTreeMap;

use sextant_ir::AlarmKind;

use crate::context::Context;
use crate::findings::alarms::Failure;
use crate::findings::message::Message;
use crate::findings::races::{Harm, Race, RacingAccess};
use crate::objects::base::Base;
use crate::preemption::naming;
use crate::tasks::accesses::{AccessKey, AccessRecord, Stretches};
use crate::tasks::locks::exclude;
use crate::tasks::table::Tasks;

type Access<'t> = (&'t AccessKey, &'t AccessRecord);

/// The accesses to each object by each task. A write comes before a read, so that it names a statement which does both.
struct Index<'t> {
    tasks: &'t Tasks,
    by_user: BTreeMap<(Base, usize), Vec<Access<'t>>>,
}

fn overlap((key, access): Access, (other_key, other): Access) -> bool {
    access.grids.iter().any(|own| other.grids.iter().any(|grid| own.may_overlap(key.bits, grid, other_key.bits)))
}

impl<'t> Index<'t> {
    /// The accesses of some tasks to the same bytes.
    fn of(&self, own: Access<'t>, tasks: impl IntoIterator<Item = usize>) -> Vec<Access<'t>> {
        let all = tasks.into_iter().filter_map(|task| self.by_user.get(&(own.0.base, task))).flatten();
        all.copied().filter(|&other| overlap(own, other) && self.live_together(own, other)).collect()
    }

    fn live_together(&self, (key, _): Access, (other_key, other): Access) -> bool {
        self.tasks.is_handler(key.task) || self.tasks.is_handler(other_key.task) || other.beside.contains(&key.task)
    }

    /// Whether the task of `other` can make it while that of `own` is ready to run.
    fn may_cut_in(&self, (key, _): Access, (other_key, other): Access) -> bool {
        let row = self.tasks.usage.threads.relations.get(&key.task);
        let only_inherits = row.into_iter().flatten().any(|own| own.other == other_key.task && own.inherits);
        self.tasks.is_handler(other_key.task)
            || !exclude(&key.holds, &other_key.holds) && (!only_inherits || other.may_inherit)
    }

    fn racing(&self, own @ (key, access): Access<'t>) -> Vec<Access<'t>> {
        let is_loose = |own: Stretches| {
            own.first == Stretches::LOOSE
                || self.tasks.loose_ends.iter().any(|end| end.0 == key.task && end.1.meets(own))
        };
        let outside = access.movable.iter().filter(|own| is_loose(own.0)).flat_map(|own| &own.1);
        let mut all = self.of(own, key.preemptors.iter().chain(outside).copied());
        all.retain(|&rival @ (other_key, other)| {
            (key.is_write || other_key.is_write)
                && (!access.is_indivisible || !other.is_indivisible || access.rewrites && other_key.is_write)
                && !(access.is_incidental && other.is_incidental)
                && self.may_cut_in(own, rival)
        });
        all
    }

    /// A read that a write is made from, and the writes of other tasks that can come between the two.
    fn overwritten(&self, own @ (key, access): Access<'t>) -> Option<(Access<'t>, Vec<Access<'t>>)> {
        let reads = self.by_user[&(key.base, key.task)].iter().copied().filter(|&read| {
            // An atomic update is a read and a write at one place.
            let is_one = access.is_atomic && read.0.loc == key.loc;
            !read.0.is_write && access.stale_reads.contains(&read.0.loc) && !is_one && overlap(own, read)
        });
        reads.into_iter().find_map(|read| {
            let at = |end: Access<'t>| {
                let mut all = self.of(own, end.0.preemptors.iter().copied());
                all.retain(|&other| other.0.is_write && self.may_cut_in(end, other));
                all
            };
            let mut all = [at(own), at(read)].concat();
            // Another may run between two stretches that each keep it out.
            if all.is_empty() && access.outdated_reads.contains(&read.0.loc) {
                let others = self.tasks.list[key.task].preemptors.iter().chain(&access.beside).copied();
                all = self.of(own, others.chain(self.tasks.list[key.task].admits_all().then_some(key.task)));
                all.retain(|other| other.0.is_write);
            }
            (!all.is_empty()).then_some((read, all))
        })
    }
}

struct Reporter<'a, 'p> {
    cx: &'a mut Context<'p>,
    tasks: &'a Tasks,
    races: BTreeMap<Base, Race>,
}

fn verb(key: &AccessKey) -> &'static str {
    if key.is_write { "write" } else { "read" }
}

impl Reporter<'_, '_> {
    fn describe(&self, (key, access): Access) -> String {
        format!("the {} of {} at {}", verb(key), access.text, self.cx.place(key.loc))
    }

    fn alarm(&mut self, kind: AlarmKind, (key, access): Access, message: String) {
        let (name, cx) = (self.cx.bases.name(self.cx.program, key.base), &mut *self.cx);
        let first_word = |text: &str| {
            text.split(|own: char| !own.is_alphanumeric() && own != '_').find(|own| !own.is_empty()).map(str::to_owned)
        };
        let is_named = cx.bases[key.base].variable().is_none() || first_word(&name) == first_word(&access.text);
        let message = Message::from(message).with_lead(if is_named { String::new() } else { format!("in {name}, ") });
        access.whereabouts.restore(&mut cx.findings);
        cx.findings.fail(kind, key.loc, Failure::Possible, || message);
        self.race(key.base).alarms.insert((key.loc, kind));
    }

    fn race(&mut self, base: Base) -> &mut Race {
        self.races.entry(base).or_insert_with(|| {
            let (object, (accesses, missing, alarms)) = (self.cx.bases.name(self.cx.program, base), Default::default());
            Race { object, harm: Harm::MissingVolatile, accesses, missing, alarms }
        })
    }

    fn list(&mut self, (key, access): Access, is_exposed: bool) {
        let context = naming::task(self.cx, self.tasks, key.task);
        let guards = naming::guards(self.cx, key, access);
        let known = self.race(key.base).accesses.entry(RacingAccess { context, loc: key.loc, is_write: key.is_write });
        let known = known.or_insert((false, guards.clone()));
        known.0 |= is_exposed;
        known.1.retain(|guard| guards.contains(guard));
    }

    fn add(&mut self, own: Access, rivals: &[Access], harm: impl Fn(Access) -> Harm) {
        self.list(own, true);
        for &rival in rivals {
            self.list(rival, false);
            let (cx, tasks, task) = (&*self.cx, self.tasks, rival.0.task);
            let lock = rival
                .0
                .holds
                .iter()
                .chain(&own.0.holds)
                .find(|hold| hold.lock != crate::tasks::locks::Handle::CALLBACKS);
            let missing = match lock {
                _ if !tasks.list[task].is_maskable => {
                    format!("one atomic access, since no mask holds off {}", naming::task(cx, tasks, task))
                }
                _ if tasks.is_handler(task) => format!("a mask that holds off {}", naming::task(cx, tasks, task)),
                Some(hold) => format!("{}, at every access and all through an update", naming::lock(cx, hold.lock)),
                None => "a lock that the tasks have in common".to_owned(),
            };
            let race = self.race(own.0.base);
            race.harm = race.harm.min(harm(rival));
            race.missing.insert(missing);
        }
    }

    fn data_race(&mut self, own @ (key, access): Access, rivals: &[Access]) {
        let (rival, context) = (rivals[0], naming::task(self.cx, self.tasks, rivals[0].0.task));
        let message = format!("{} races with {}, in {context}", self.describe(own), self.describe(rival));
        self.alarm(AlarmKind::DataRace, own, message);
        if !key.preemptors.contains(&rival.0.task) {
            self.cx.findings.advise(AlarmKind::DataRace, key.loc, || {
                "the compiler may move this access out of its critical section: \
                 add a \"memory\" clobber to the assembly that masks and to that which unmasks"
                    .to_owned()
            });
        }
        let tasks = self.tasks;
        // A handler runs to its end, so the code below never sees it half way.
        self.add(own, rivals, |(other_key, other)| match () {
            _ if !access.is_whole || !other.is_whole && !tasks.is_handler(other_key.task) => Harm::TornAccess,
            _ if access.rewrites && other_key.is_write => Harm::LostUpdate,
            _ => Harm::MissingVolatile,
        });
    }

    fn lost_update(&mut self, own: Access, read: Access, rivals: &[Access]) {
        let (context, place) = (naming::task(self.cx, self.tasks, rivals[0].0.task), self.cx.place(read.0.loc));
        let (write, rival) = (self.describe(own), self.describe(rivals[0]));
        if self.cx.checks(AlarmKind::LostUpdate) {
            self.alarm(
                AlarmKind::LostUpdate,
                own,
                format!("{write} is made from a read at {place}, and may undo {rival}, in {context}"),
            );
        }
        self.list(read, true);
        self.add(own, rivals, |_| Harm::LostUpdate);
    }
}

/// Raises an alarm at each access that can be preempted by one that it races with, and at each update that may be lost.
pub fn report(cx: &mut Context) {
    let Some(tasks) = cx.tasks.take() else { return };
    let mut index = Index { tasks: &tasks, by_user: BTreeMap::new() };
    tasks.accesses.iter().rev().for_each(|own| index.by_user.entry((own.0.base, own.0.task)).or_default().push(own));
    let mut reporter = Reporter { cx, tasks: &tasks, races: BTreeMap::new() };
    for own in tasks.accesses.iter().rev() {
        let rivals = if reporter.cx.checks(AlarmKind::DataRace) { index.racing(own) } else { Vec::new() };
        if !rivals.is_empty() {
            reporter.data_race(own, &rivals);
        }
        let is_wanted = reporter.cx.checks(AlarmKind::LostUpdate) || !rivals.is_empty();
        if let Some((read, rivals)) = is_wanted.then(|| index.overwritten(own)).flatten() {
            reporter.lost_update(own, read, &rivals);
        }
    }
    cx.findings.races = reporter.races.into_values().collect();
    cx.findings.races.sort_by(|left, right| (left.harm, &left.object).cmp(&(right.harm, &right.object)));
    cx.tasks = Some(tasks);
}
