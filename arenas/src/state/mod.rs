//! One state: the cells of the variables, and the chunks, segments and bags that tile each region.

pub mod cells;
pub mod heap;
pub mod suspension;
pub mod value;

use std::collections::BTreeMap;
use std::fmt;
use std::rc::Rc;

use sextant_channels::Reach;
use sextant_ir::VarId;

use crate::numbers::{Form, Numbers};
use crate::regions::RegionId;
use cells::Cells;
use heap::{Chunk, Segment, Summary};
use value::{Base, Value};

/// What has cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Holder {
    Variable(VarId),
    Chunk(usize),
}

#[derive(Clone, Default)]
pub struct State {
    pub numbers: Numbers,
    /// A variable that is missing holds anything: written if it is static, and else unwritten.
    pub variables: BTreeMap<VarId, Cells>,
    pub chunks: Vec<Chunk>,
    pub segments: Vec<Segment>,
    /// For each region, the chunks that no link leads to.
    pub bags: BTreeMap<RegionId, Summary>,
    /// How many bytes `sbrk` has given.
    pub break_size: Form,
    /// A modulus and a remainder for each address of which more is known than its alignment.
    pub skews: BTreeMap<Base, (i128, i128)>,
}

impl State {
    /// Changes the forms that pass a test.
    pub fn update_forms(&mut self, test: impl Fn(&Form) -> bool, mut change: impl FnMut(&mut Form)) {
        self.variables.values_mut().for_each(|cells| cells.update_forms(&test, &mut change));
        self.chunks.iter_mut().for_each(|chunk| chunk.update_forms(&test, &mut change));
        let summaries = self.segments.iter_mut().map(|own| &mut own.nodes).chain(self.bags.values_mut());
        summaries.map(|own| &mut own.count).chain([&mut self.break_size]).filter(|form| test(form)).for_each(change);
    }

    /// Moves the equalities into the forms. No form outside the state stays valid.
    pub fn simplify(&mut self) -> Reach {
        while let Some((symbol, value)) = self.numbers.solve()? {
            self.update_forms(|form| form.coefficient(symbol) != 0, |form| form.substitute(symbol, &value));
        }
        Ok(())
    }

    /// Every holder that has cells.
    pub fn holders(&self) -> impl Iterator<Item = (Holder, &Cells)> {
        let variables = self.variables.iter().map(|(&id, cells)| (Holder::Variable(id), cells));
        variables.chain(self.chunks.iter().enumerate().map(|(index, chunk)| (Holder::Chunk(index), &chunk.cells)))
    }

    /// Keeps some chunks in a new order, with the segments that start at them.
    pub fn reorder(&mut self, kept: &[usize]) {
        let mut ranks = vec![None; self.chunks.len()];
        kept.iter().enumerate().for_each(|(rank, &index)| ranks[index] = Some(rank));
        self.chunks = kept.iter().map(|&index| self.chunks[index].clone()).collect();
        self.segments.retain_mut(|segment| {
            segment.to = segment.to.and_then(|to| ranks[to]);
            ranks[segment.from].map(|from| segment.from = from).is_some()
        });
        self.segments.sort_by_key(|segment| (segment.from, segment.link.at));
    }

    pub fn drop_regions(&mut self, regions: &[RegionId]) {
        self.reorder(&Vec::from_iter(
            (0..self.chunks.len()).filter(|&own| !regions.contains(&self.chunks[own].region)),
        ));
        self.bags.retain(|region, _| !regions.contains(region));
    }

    /// No pointer to an object stays known.
    pub fn forget_pointers(&mut self, base: Base) {
        let dangles = |cell: &cells::Cell| cell.value.may_point_into(base);
        let summaries = self.segments.iter_mut().map(|own| &mut own.nodes).chain(self.bags.values_mut());
        let patterns =
            summaries.flat_map(|own| &mut own.pattern).filter(|own| own.chunk.cells.all().iter().any(dangles));
        let chunks = self.chunks.iter_mut().chain(patterns.map(|own| &mut Rc::make_mut(own).chunk));
        for cells in self.variables.values_mut().chain(chunks.map(|chunk| &mut chunk.cells)) {
            cells.update(dangles, |cell| cell.value = Value::Unknown);
        }
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (holder, cells) in self.holders() {
            write!(f, "\n  {holder:?}")?;
            if let Holder::Chunk(index) = holder {
                let Chunk { role, start, size, .. } = &self.chunks[index];
                write!(f, " {role:?} at {start:?} of {size:?}")?;
            }
            cells.all().iter().try_for_each(|cell| write!(f, " @{} {:?}", cell.at, cell.value))?;
        }
        self.segments.iter().try_for_each(|segment| write!(f, "\n  {segment:?}"))?;
        self.bags.values().try_for_each(|bag| write!(f, "\n  {bag:?}"))?;
        write!(f, "\n  {:?}", self.numbers)
    }
}
