//! The course of one component's analysis: its state as the loop begins, and the inputs that it has been solved for.
//!
//! Each result is a function of the course so far, so a memo can have it. The invariant is not kept there: if it is
//! needed after all, the searches that the memo has answered are made then.

use std::sync::Arc;

use sextant_channels::persist::Saver;
use sextant_channels::{Facts, Number};
use sextant_ir::SiteId;
use sextant_memory::Memory;
use sextant_memory::enclave::Portrait;

use super::fragment::Fragment;
use super::memo::{Slot, digest};
use super::plan::Interface;
use super::searching::{Request, Solution, search};
use super::workspace::{Cost, Invariant, Situation, Traces, Workspace};
use crate::control::Control;
use crate::limits::give_up;
use crate::loops::host::LoopHost;

#[derive(Persist)]
pub struct Course {
    entry: Portrait,
    situation: Situation,
    /// `None` without a memo, and once a result has depended on more than it says.
    digest: Option<Number>,
    /// The last searches, which have not been made in this run.
    recalled: Vec<(Request, Cost, Option<Vec<Facts>>)>,
    workspace: Option<Box<Workspace>>,
    invariant: Option<Box<Invariant>>,
}

impl Course {
    /// `surroundings` is the digest of the settings, if there is a memo.
    pub fn new(control: &Control, interface: &Interface, memory: &Memory, surroundings: Option<Number>) -> Course {
        let own = [&interface.private, &interface.exported, &interface.fixed].into_iter().flatten().copied();
        let (entry, situation) = (Portrait::of(memory, &control.cx, own, true), Situation::of(control));
        let digest = surroundings.and_then(|surroundings| {
            let fragment = interface.fragment(control);
            digest(&Arc::new(fragment.at(control.cx.program, None)), |saver| {
                saver.put(&(surroundings, situation));
                fragment.describe(control, interface, saver);
                saver.put(&entry);
            })
        });
        Course { entry, situation, digest, recalled: Vec::new(), workspace: None, invariant: None }
    }

    /// That of the next task, which `describe` must tell from all others. Only a check has a `call`.
    pub fn slot<'p>(
        &self,
        control: &Control<'p>,
        fragment: &Arc<Fragment>,
        call: Option<SiteId>,
        describe: impl FnOnce(&mut Saver),
    ) -> Option<Slot<'p>> {
        let (memo, so_far) = control.memo.zip(self.digest).filter(|_| !control.watch.is_shedding())?;
        let placed = Arc::new(fragment.at(control.cx.program, call));
        Some(Slot { memo: memo.0, key: digest(&placed, describe)?.with(so_far), placed })
    }

    pub fn solve<'p>(&mut self, it: &mut impl LoopHost<'p>, interface: &Interface<'p>, request: Request) -> Solution {
        let fragment = interface.fragment(it.view());
        let slot = self.slot(it.view(), fragment, None, |saver| saver.put(&("search", request.clone())));
        self.digest = slot.as_ref().map(|own| own.key);
        let (solution, traces) = match slot.as_ref().and_then(Slot::recall::<(Solution, Traces)>) {
            Some((solution, traces)) => {
                self.recalled.push((request, traces.cost, solution.outputs.clone()));
                (solution, traces)
            }
            None => {
                self.catch_up(it, interface);
                let (solution, traces, is_pure) = self.search(it, interface, &request);
                let result = (solution, traces);
                self.digest = self.digest.filter(|_| is_pure);
                slot.filter(|_| is_pure).into_iter().for_each(|slot| slot.keep(&result));
                result
            }
        };
        traces.leave(it.control());
        solution
    }

    fn search<'p>(
        &mut self,
        it: &mut impl LoopHost<'p>,
        interface: &Interface<'p>,
        request: &Request,
    ) -> (Solution, Traces, bool) {
        let name = &it.cx().program[interface.function].name;
        tracing::debug!(target: "sextant::cache", "`{name}` is analyzed");
        let Course { entry, situation, workspace, invariant, .. } = self;
        let workspace = workspace.get_or_insert_with(|| Box::new(Workspace::new(it, *situation)));
        let locale = &interface.fragment(it.view()).locale;
        workspace.run(it, locale, false, |it| search(it, interface, request, entry, invariant))
    }

    /// Makes the searches that were recalled. Their work has been counted.
    fn catch_up<'p>(&mut self, it: &mut impl LoopHost<'p>, interface: &Interface<'p>) {
        let recalled = std::mem::take(&mut self.recalled);
        recalled.iter().for_each(|own| own.1.refund(it.control()));
        for (request, cost, outputs) in recalled {
            it.control().watch.restart();
            let (solution, traces, is_pure) = self.search(it, interface, &request);
            cost.pay(it.control());
            let name = &it.cx().program[interface.function].name;
            if !solution.is_fit {
                give_up(format!("the invariant of `{name}`, whose result was in the cache, could not be found again"));
            }
            // Where precision is shed it is another invariant, but still one.
            if is_pure && (solution.outputs != outputs || traces.cost != cost) {
                tracing::warn!(target: "sextant::cache", "`{name}` has another result than the one that was kept");
            }
        }
    }

    /// Runs a task on the invariant. It leaves the course as it is.
    pub fn consult<'p, I: LoopHost<'p>, T>(
        &mut self,
        it: &mut I,
        interface: &Interface<'p>,
        is_recording: bool,
        task: impl FnOnce(&mut I, &Invariant) -> T,
    ) -> (T, Traces, bool) {
        self.catch_up(it, interface);
        let (workspace, invariant) = self.workspace.as_ref().zip(self.invariant.as_ref()).expect("it has been solved");
        let locale = &interface.fragment(it.view()).locale;
        workspace.duplicate().run(it, locale, is_recording, |it| task(it, invariant))
    }
}
