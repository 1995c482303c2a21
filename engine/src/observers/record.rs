//! What an analysis notes for its report, beside the findings.

use std::collections::BTreeMap;

use sextant_ir::{FuncId, SiteId};
use sextant_memory::Context;
use sextant_shape::dot;

use super::Costs;
use crate::partitioning::State;

/// What has a budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Persist)]
pub enum Spender {
    Function(FuncId),
    Loop(SiteId),
}

/// The graphs that the checking pass has met at one line.
#[derive(Clone)]
pub struct Drawing {
    /// The loop of the line, or else its first statement.
    site: SiteId,
    clusters: Vec<String>,
    /// The same without their numbers.
    seen: Vec<String>,
}

impl Drawing {
    pub fn at(site: SiteId) -> Drawing {
        Drawing { site, clusters: Vec::new(), seen: Vec::new() }
    }

    pub fn dot(&self) -> String {
        format!("digraph shape {{\n  rankdir=LR;\n{}}}\n", self.clusters.concat())
    }
}

#[derive(Restore)]
pub struct Record {
    /// Whether each function was entered by the checking pass.
    #[persist(skip)]
    pub entered: Vec<bool>,
    /// What has lost precision to a budget, with its function.
    pub coarsened: BTreeMap<Spender, FuncId>,
    /// Whether a loop was divided into components.
    pub has_components: bool,
    pub costs: Costs,
    /// Set if the graphs of shape analysis are wanted at a statement.
    #[persist(skip)]
    pub drawing: Option<Drawing>,
}

impl Record {
    pub(crate) fn new(functions: usize, costs: Costs, drawing: Option<Drawing>) -> Record {
        Record { entered: vec![false; functions], coarsened: BTreeMap::new(), has_components: false, costs, drawing }
    }

    /// Keeps the graphs of a state if they are wanted at `site`.
    #[inline]
    pub(crate) fn draw(&mut self, cx: &mut Context, site: SiteId, state: &State) {
        if let Some(drawing) = self.drawing.as_mut().filter(|own| own.site == site && cx.findings.is_recording) {
            for partition in state.partitions() {
                let plain = dot::draw(&partition.memory, cx, 0);
                if !drawing.seen.contains(&plain) {
                    drawing.seen.push(plain);
                    drawing.clusters.push(dot::draw(&partition.memory, cx, drawing.seen.len()));
                }
            }
        }
    }
}
