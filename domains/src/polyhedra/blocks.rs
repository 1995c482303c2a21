//! The rows of a state, in blocks that share no variable. An operation gathers those that it touches into one polyhedron.

use sextant_channels::value::IntRange;
use sextant_channels::{Constraint, Output, Shared, Var, View};
use triomphe::Arc;

use super::forms::{in_units, narrowed};
use super::polyhedron::Polyhedron;
use super::row::Row;
use crate::packs::{Pack, Packs};

/// A polyhedron with more variables loses those that have the fewest rows.
pub const MAX_VARIABLES: usize = 40;

/// Rows that are connected by their variables. The ranges of those are left to the other domains.
#[derive(Debug, Persist)]
pub struct Block {
    /// Sorted.
    variables: Vec<Var>,
    pub rows: Vec<Row>,
}

impl Pack for Block {
    fn variables(&self) -> &[Var] {
        &self.variables
    }
}

#[derive(Clone, Default, Persist)]
pub struct Blocks(pub Packs<Block>);

impl Blocks {
    pub fn of(&self, var: Var) -> Option<&Arc<Block>> {
        self.0.containing(var).next()
    }

    pub fn has(&self, var: Var) -> bool {
        self.of(var).is_some()
    }

    /// All that is known of some variables and of those that they are related to.
    pub fn gather(&self, variables: impl IntoIterator<Item = Var>, view: &View) -> Polyhedron {
        self.gather_within(variables, |var| in_units(&view.variable(var)))
    }

    /// A variable with no bounds, such as a float that may be infinite, is left out with its rows.
    pub fn gather_within(
        &self,
        variables: impl IntoIterator<Item = Var>,
        range: impl Fn(Var) -> IntRange,
    ) -> Polyhedron {
        let (mut all, mut seen) = (Polyhedron::default(), Vec::new());
        for var in variables {
            match self.of(var) {
                Some(block) if seen.contains(&block.key()) => {}
                Some(block) => {
                    seen.push(block.key());
                    block.variables.iter().for_each(|&own| all.declare(own, range(own)));
                    let rows = block.rows.iter().filter(|row| row.variables().all(|own| all.has(own)));
                    all.rows.extend(Vec::from_iter(rows.cloned()));
                }
                None if all.has(var) => {}
                None => all.declare(var, range(var)),
            }
        }
        all
    }

    /// Replaces the blocks of some variables by those of a polyhedron, which was gathered from no others.
    pub fn replace(&mut self, variables: impl IntoIterator<Item = Var>, mut polyhedron: Polyhedron, shared: &Shared) {
        let mut old = Vec::new();
        for var in variables {
            old.extend(self.of(var).cloned());
            self.0.remove_containing(var);
        }
        polyhedron.limit();
        while let Some(first) = polyhedron.rows.pop() {
            let mut block = Block { variables: first.variables().collect(), rows: vec![first] };
            let mut next = 0;
            while let Some(&var) = block.variables.get(next) {
                for row in polyhedron.rows.extract_if(.., |row| row.has(var)) {
                    let new = Vec::from_iter(row.variables().filter(|own| !block.variables.contains(own)));
                    block.variables.extend(new);
                    block.rows.push(row);
                }
                next += 1;
            }
            block.variables.sort_unstable();
            block.rows.sort_unstable_by(|a, b| a.terms.cmp(&b.terms));
            shared.note_pack("polyhedron", &block.variables, false);
            // A merge skips the blocks that two states share.
            self.0.insert(old.iter().find(|own| own.rows == block.rows).cloned().unwrap_or_else(|| Arc::new(block)));
        }
    }
}

/// Sends down the ranges that are news there.
pub fn tell_ranges(polyhedron: &Polyhedron, below: &View, out: &mut Output) {
    for &(var, range) in &polyhedron.bounds {
        let known = below.variable(var);
        let facts = narrowed(&known, range, var.sort);
        if facts != known {
            out.send(Constraint::Value(var, facts));
        }
    }
}

/// Projects variables away until few enough are left, but none that is `kept`.
pub fn shrink(polyhedron: &mut Polyhedron, kept: impl Fn(Var) -> bool) {
    while polyhedron.bounds.len() > MAX_VARIABLES {
        let uses = |var: &Var| (polyhedron.rows.iter().filter(|row| row.has(*var)).count(), var.id);
        let Some(var) = polyhedron.bounds.iter().map(|own| own.0).filter(|&var| !kept(var)).min_by_key(uses) else {
            return;
        };
        polyhedron.eliminate(var);
    }
}
