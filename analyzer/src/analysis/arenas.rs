//! Runs the analysis of allocators and pools after the first, and takes the alarms that it rules out from that.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};
use sextant_arenas::{Environment, Outcome, Refusal};
use sextant_engine::Analysis;
use sextant_engine::limits::resident_megabytes;
use sextant_engine::preanalysis::dead;
use sextant_ir::{AlarmKind, Call, ExprKind, FileId, FuncId, INITIALIZER_CHECKS, Loc, Operand, Root, SiteId, VarId};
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
    described: HashSet<FuncId>,
}

impl Environment for Setting<'_, '_> {
    fn checks(&self, kind: AlarmKind) -> bool {
        self.cx.checks(kind)
    }

    fn is_foreign(&self, variable: VarId) -> bool {
        let base = self.cx.bases.of_variable(variable);
        self.cx.settings.inputs.contains_key(&variable)
            || self.cx.tasks.as_ref().is_some_and(|own| own.is_used_beside_main(base))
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

    fn may_gain(&self, doubts: &BTreeSet<(FileId, u32)>) -> bool {
        let is_open = |(loc, kind): &(Loc, AlarmKind)| {
            sextant_arenas::is_decided(*kind) && !doubts.contains(&(loc.file, loc.line))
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

/// Gives the notices of the report.
pub fn refine(preparation: &Preparation, config: &Config, first: &mut Analysis) -> Result<Vec<String>, String> {
    let (cx, Preparation { program, schedule, graph, .. }) = (first.context(), preparation);
    let is_wanted = config.domains.is_enabled("arenas")
        && config.effort != Effort::Quick
        && whole(first).is_ok()
        && cx.findings.alarms.keys().any(|key| sextant_arenas::is_decided(key.1));
    let is_plain =
        schedule.plan.scheduler.is_none() && schedule.start.globals.cells.is_empty() && program.destructors.is_empty();
    let Some(entry) = schedule.entry.filter(|_| is_wanted && is_plain) else { return Ok(Vec::new()) };
    let described = contracts::resolve(program, config)?.into_keys().collect();
    let proof = match sextant_arenas::analyze(program, entry, &Setting { preparation, config, cx, described }) {
        Outcome::Idle => return Ok(Vec::new()),
        Outcome::Refused(Refusal { loc, cause }, names) => {
            let (names, place) = (names.join("`, `"), cx.place(loc));
            return Ok(vec![format!(
                "the structure in `{names}` was given up at {place}: {cause}. The result is that without it"
            )]);
        }
        Outcome::Proved(proof) => proof,
    };
    // It has not run the handlers, nor the checks of the initializers.
    let unseen = HashSet::<FuncId>::from_iter(schedule.run_by_handlers(program, graph));
    let is_seen = |function: FuncId| !unseen.contains(&function) && program[function].name != INITIALIZER_CHECKS;
    let assumption = proof.has_break.then(|| BREAK.to_owned());
    first.dismiss(|loc, kind, function| is_seen(function) && proof.rules_out(kind, loc.file, loc.line), assumption);
    Ok(proof.allocators.iter().map(ToString::to_string).collect())
}
