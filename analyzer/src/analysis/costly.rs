//! The analyses that follow the first of a run: each has costly domains that the unproved checks may depend on.
//!
//! Of two whole analyses, the better one gives the report, and the other only removes alarms from it.

use sextant_engine::Analysis;
use sextant_engine::rounds::{self, Proof};
use sextant_shape::Shapes;

use super::round::{Means, Preparation};
use super::second::{Second, whole};
use super::{arenas, shapes};
use crate::config::{Config, Effort};

/// The analysis with shapes may do this many times the work of the first, and this much more. A thorough one has no limit.
const SHARE: u64 = 4;
const ALLOWANCE: u64 = 20_000_000;

/// What the analyses beside the reported one have given.
#[derive(Default)]
pub struct Gains {
    pub proofs: Vec<Proof>,
    /// Why some were given up.
    pub notices: Vec<String>,
    /// For each variable, whether polyhedra have followed it.
    pub suspects: Vec<bool>,
}

pub struct Costly<'a, 'p> {
    pub preparation: &'p Preparation<'p>,
    pub config: &'a Config,
    /// Those of the first.
    pub means: Means<'a>,
}

fn count(analysis: &Analysis) -> usize {
    analysis.context().findings.alarms.len()
}

impl Gains {
    /// How many alarms of an analysis no proof rules out.
    fn doubts(&self, analysis: &Analysis) -> usize {
        let alarms = analysis.context().findings.alarms.keys();
        alarms.filter(|key| !self.proofs.iter().any(|proof| proof.rules_out(key))).count()
    }
}

impl<'p> Costly<'_, 'p> {
    /// `best` is the first analysis, and is left as the one to report.
    pub fn run(&self, best: &mut Analysis<'p>) -> Result<Gains, String> {
        let mut gains = Gains { notices: arenas::refine(self.preparation, self.config, best)?, ..Gains::default() };
        if shapes::may_gain_without(best) {
            gains.proofs.extend(self.preparation.run(self.config, self.means, None, None).proof());
        }
        let mut linked = self.with_shapes(best, &mut gains)?;
        // A run that is stopped in one of these keeps its checkpoints, and goes on from them.
        if let Some(reason) =
            self.preparation.extras.monitor.stop.get().filter(|_| best.outcome.is_ok() && count(best) > 0)
        {
            best.outcome = Err(reason.clone());
            return Ok(Gains::default());
        }
        let have_shapes_helped = gains.doubts(best) < count(best);
        if let Some(linked) = linked.as_mut().filter(|own| own.proof().is_some() && best.proof().is_none()) {
            // The first has lost track, and so proves nothing, whatever domains it gets.
            std::mem::swap(best, linked);
        }
        if gains.doubts(best) > 0 {
            self.with_polyhedra(best, &mut gains)?;
        }
        if let Some(linked) = &mut linked {
            if have_shapes_helped && gains.doubts(best) > 0 && best.context().tracker.is_none() {
                self.with_polyhedra(linked, &mut gains)?;
            }
            if linked.is_better_than(best) {
                std::mem::swap(best, linked);
            }
            gains.proofs.extend(linked.proof());
        }
        Ok(gains)
    }

    fn fresh_shapes(&self) -> Result<Shapes, String> {
        shapes::fresh(self.preparation.program, &self.preparation.graph, self.config)
    }

    /// `None` if no alarm depends on links, or if a limit has cut it short or coarsened it.
    fn with_shapes(&self, first: &Analysis, gains: &mut Gains) -> Result<Option<Analysis<'p>>, String> {
        let (cx, config) = (first.context(), self.config);
        let is_allowed = config.domains.is_automatic("shape") && config.effort != Effort::Quick;
        if !is_allowed || cx.tracker.is_some() || count(first) == 0 || whole(first).is_err() {
            return Ok(None);
        }
        let (shapes, entered) = (self.fresh_shapes()?, &first.record().entered);
        let catalog = shapes.catalog();
        if !catalog.has_structures() || !rounds::depends_on_links(cx.program, catalog, &cx.findings, entered) {
            return Ok(None);
        }
        tracing::info!("analyzing with shapes");
        let budget = (config.effort != Effort::Thorough).then(|| first.work() * SHARE + ALLOWANCE);
        let linked = self.preparation.run(config, Means { budget, ..self.means }, Some(shapes), None);
        tracing::info!(first = count(first), second = count(&linked), work = linked.work(), "alarms");
        if let Err(reason) = whole(&linked) {
            gains.notices.push(format!("shape analysis was given up: {reason}. The result is that without it"));
            return Ok(None);
        }
        gains.proofs.extend(linked.proof());
        Ok(Some(linked))
    }

    /// Repeats an analysis with polyhedra, if they may help. It leaves the better of the two in its place.
    fn with_polyhedra(&self, analysis: &mut Analysis<'p>, gains: &mut Gains) -> Result<(), String> {
        let Costly { preparation, config, means } = *self;
        let Some(second) = Second::after(analysis, &preparation.graph, config) else { return Ok(()) };
        let shapes = analysis.context().tracker.as_ref().map(|_| self.fresh_shapes()).transpose()?;
        let drawing = shapes::drawing(preparation.program, config)?;
        match second.run(preparation, config, means.raises, (shapes, drawing), analysis) {
            Ok(proof) => gains.proofs.extend(proof),
            Err(notice) => gains.notices.extend((!gains.notices.contains(&notice)).then_some(notice)),
        }
        gains.suspects = second.suspects;
        Ok(())
    }
}
