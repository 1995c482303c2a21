//! Runs the analysis of allocators and pools after the first, and takes the alarms that it rules out from that.

use hashbrown::{HashMap, HashSet};
use sextant_arenas::{Environment, Exposure, Handler, Interrupts, Lines, Outcome, Refusal, Tasks};
use sextant_engine::Analysis;
use sextant_engine::limits::resident_megabytes;
use sextant_engine::preanalysis::dead;
use sextant_ir::{AlarmKind, Call, ExprKind, FuncId, INITIALIZER_CHECKS, Loc, Operand, Root, SiteId, VarId};
use sextant_memory::Context;

use super::contracts;
use super::round::Preparation;
use super::second::whole;
use crate::config::{Config, Effort};

/// In cases of statements, at normal effort. A thorough analysis has no limit.
const BUDGET: u64 = 1_500_000;
/// What it costs, in exact statements, before it asks again whether it must stop.
const WORK_BETWEEN_LOOKS: u64 = 32_768;

const BREAK: &str = "`sbrk` fails with -1, or gives the bytes after those of its last call. The first are aligned as for \
    `malloc`, nothing else uses them, and no variable follows them";

struct Setting<'a, 'p> {
    preparation: &'a Preparation<'p>,
    config: &'a Config,
    /// Of the first analysis.
    cx: &'a Context<'p>,
    described: &'a HashSet<FuncId>,
    interrupts: &'a Interrupts,
    follows_handlers: bool,
}

impl Environment for Setting<'_, '_> {
    fn checks(&self, kind: AlarmKind) -> bool {
        self.cx.checks(kind)
    }

    fn is_foreign(&self, variable: VarId) -> bool {
        self.cx.settings.inputs.contains_key(&variable) || users(self.cx, variable).is_none()
    }

    fn is_steady(&self, variable: VarId) -> bool {
        self.cx.settings.software_volatiles.contains(&variable)
    }

    fn interrupts(&self) -> &Interrupts {
        self.interrupts
    }

    fn alignment(&self, variable: VarId) -> u64 {
        self.cx.bases[self.cx.bases.of_variable(variable)].align
    }

    fn has_device_at_null(&self) -> bool {
        !self.cx.settings.devices.iter().all(|&(start, _)| start >= 1 << 16)
    }

    fn may_allocation_fail(&self) -> bool {
        self.config.environment.malloc_may_fail
    }

    fn is_stateless(&self, function: FuncId) -> bool {
        self.preparation.schedule.library.is_stateless(self.cx.program, function)
    }

    fn is_about_interrupts(&self, function: FuncId) -> bool {
        self.preparation.schedule.is_about_interrupts(function)
    }

    fn is_described(&self, function: FuncId) -> bool {
        self.described.contains(&function)
    }

    fn asserts_list(&self, call: &Call) -> bool {
        let Some(Operand::Scalar(name)) = call.arguments.first().map(|argument| &argument.value) else { return false };
        matches!(&name.kind, ExprKind::Address(place) if matches!(place.root, Root::Variable(own) if self.cx.program[own].name == "\"list\""))
            && !self.config.shape.definitions.contains_key("list")
    }

    fn dead_locals(&self, function: FuncId) -> HashMap<SiteId, Vec<VarId>> {
        self.cx.program[function].body.as_ref().map(|body| dead::find(self.cx.program, body)).unwrap_or_default()
    }

    fn budget(&self) -> u64 {
        if self.config.effort == Effort::Thorough { u64::MAX } else { BUDGET }
    }

    fn may_gain(&self, doubts: &Lines) -> bool {
        let is_open = |&(loc, kind): &(Loc, AlarmKind)| {
            let is_decided = sextant_arenas::is_decided(kind) || self.follows_handlers && kind == AlarmKind::DataRace;
            is_decided && !doubts.contains(&(loc.file, loc.line))
        };
        self.cx.findings.alarms.keys().any(is_open)
    }

    fn must_stop(&self) -> bool {
        let (monitor, work) = (&self.preparation.extras.monitor, &self.preparation.work);
        work.set(work.get() + WORK_BETWEEN_LOOKS);
        let limits = self.config.limits.for_engine();
        self.config.limits.work.is_some_and(|most| work.get() > most)
            || monitor.stop.get().is_some()
            || limits.exceeded(monitor.start.elapsed(), resident_megabytes()).is_some()
    }
}

/// The handlers that may touch a variable, if those are known.
fn users(cx: &Context, variable: VarId) -> Option<Vec<usize>> {
    let Some(tasks) = &cx.tasks else { return Some(Vec::new()) };
    tasks.users(cx.bases.of_variable(variable), cx.program[variable].is_address_taken)
}

/// What the first analysis has found of the handlers. One that runs behind its busy flag counts as itself.
fn interrupts(preparation: &Preparation, cx: &Context) -> Interrupts {
    let Some(tasks) = &cx.tasks else { return Interrupts::default() };
    let originals = |all: &[usize]| Tasks::from_iter(all.iter().map(|&own| tasks.original(own)));
    let mut all = Interrupts { are_masks_barriers: tasks.are_masks_barriers(), ..Interrupts::default() };
    for (number, task) in preparation.schedule.plan.tasks.iter().enumerate() {
        all.handlers.insert(number, Handler { function: task.function, is_reentrant: task.admits_all() });
    }
    for variable in (0..cx.program.variables.len() as u32).map(VarId) {
        let users = users(cx, variable).filter(|own| !own.is_empty());
        all.users.extend(users.map(|own| (variable, originals(&own))));
    }
    for (&(task, site), others) in &tasks.windows.openings {
        all.openings.entry((tasks.original(task), site)).or_default().extend(originals(others));
    }
    for (&(task, site), own) in &tasks.windows.exposures {
        let none = Exposure { handlers: Tasks::new(), is_whole: true };
        let known = all.exposures.entry((tasks.original(task), site)).or_insert(none);
        known.handlers.extend(originals(&own.preemptors));
        known.is_whole &= own.is_whole;
    }
    all
}

/// Gives the notices of the report. Following handlers costs more and may fail, so it comes second.
pub fn refine(preparation: &Preparation, config: &Config, first: &mut Analysis) -> Result<Vec<String>, String> {
    let (cx, Preparation { program, schedule, graph, .. }) = (first.context(), preparation);
    let is_wanted = config.domains.is_enabled("arenas")
        && config.effort != Effort::Quick
        && whole(first).is_ok()
        && !cx.findings.alarms.is_empty();
    let is_plain =
        schedule.plan.scheduler.is_none() && schedule.start.globals.cells.is_empty() && program.destructors.is_empty();
    let Some(entry) = schedule.entry.filter(|_| is_wanted && is_plain) else { return Ok(Vec::new()) };
    let (described, interrupts) =
        (&contracts::resolve(program, config)?.into_keys().collect(), &interrupts(preparation, cx));
    let (mut allocators, mut refusal) = (None::<Vec<String>>, None);
    for follows_handlers in [false, true] {
        let cx = first.context();
        let setting = Setting { preparation, config, cx, described, interrupts, follows_handlers };
        if !setting.may_gain(&Lines::new()) || follows_handlers && interrupts.users.is_empty() {
            continue;
        }
        match sextant_arenas::analyze(program, entry, &setting, follows_handlers) {
            Outcome::Idle => {}
            Outcome::Refused(Refusal { loc, cause }, names) => {
                let (names, place) = (names.join("`, `"), cx.place(loc));
                refusal = Some(format!(
                    "the structure in `{names}` was given up at {place}: {cause}. The result is that without it"
                ));
            }
            Outcome::Proved(proof) => {
                // It has not run the other handlers, nor the checks of the initializers.
                let is_other = |task| cx.tasks.as_ref().is_none_or(|own| !proof.handlers.contains(&own.original(task)));
                let unseen = HashSet::<FuncId>::from_iter(schedule.run_by(program, graph, is_other));
                let is_seen = |own: FuncId| !unseen.contains(&own) && program[own].name != INITIALIZER_CHECKS;
                let assumption = proof.has_break.then(|| BREAK.to_owned());
                first.dismiss(|loc, kind, own| is_seen(own) && proof.rules_out(kind, loc.file, loc.line), assumption);
                allocators = Some(proof.allocators.iter().map(ToString::to_string).collect());
            }
        }
    }
    Ok(allocators.unwrap_or_else(|| refusal.into_iter().collect()))
}
