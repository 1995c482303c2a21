//! The canonical form of a state: only the chunks that variables lead to are known, in the order in which they do.

use sextant_ir::VarId;

use super::{folding, sizes, summaries};
use crate::context::Step;
use crate::machine::references::{self, Reference};
use crate::machine::{Machine, carving, focus};
use crate::numbers::Form;
use crate::regions::{RegionId, layout};
use crate::state::cells::Cell;
use crate::state::heap::{Encoding, Role, Segment};
use crate::state::value::{Base, Value};
use crate::state::{Holder, suspension};

/// A region keeps this many raw chunks that nothing points to.
const MAX_RAW: usize = 2;

/// What two states must have in common to be joined.
#[derive(PartialEq, Eq, Hash)]
pub enum Feature {
    Chunk(RegionId, Role),
    Reference(Holder, u64, Encoding, usize),
    /// Any other address, with its offset if that selects among pointers.
    Address(Holder, u64, Base, Option<i128>),
    /// The value of a variable that chooses an element of a short array.
    Selector(VarId, i128),
    Skew(Base, (i128, i128)),
    /// A variable whose regions have begun.
    Regions(VarId),
}

pub struct Graph {
    pub features: Vec<Feature>,
    pub references: Vec<Reference>,
}

pub fn canonicalize(m: &mut Machine) -> Step<Graph> {
    forget_stale_links(m);
    sizes::adjust(m)?;
    follow_ends(m)?;
    m.state.simplify()?;
    tidy_raw_chunks(m)?;
    let mut references = collect(m, &[]);
    let folded = folding::fold(m, &mut references);
    if !folded.is_empty() {
        references = collect(m, &folded);
    }
    Ok(Graph { features: features(m, &references), references })
}

fn forget_stale_links(m: &mut Machine) {
    let segments = &m.state.segments;
    for (index, chunk) in m.state.chunks.iter_mut().enumerate() {
        let hides =
            |own: &Segment, cell: &Cell| own.links().any(|(holder, link)| holder == index && link.meets(&cell.bits()));
        let is_due = |cell: &Cell| cell.is_stale && !segments.iter().any(|own| hides(own, cell));
        chunk.cells.update(is_due, |cell| *cell = Cell::new(cell.at, cell.ty, Value::Unknown));
    }
}

/// A variable that points to the end of a chunk walks the arena by addresses. The chunk there must be known, as the
/// one before it is about to be forgotten.
fn follow_ends(m: &mut Machine) -> Step {
    let regions = m.cx.regions;
    let values = m.state.variables.values().flat_map(|cells| cells.all()).map(|cell| cell.value.clone());
    for value in Vec::from_iter(values.filter(|own| matches!(own, Value::Address(..)))) {
        let Value::Address(base, offset) = value else { continue };
        for &region in regions.of(base).iter().filter(|&&own| regions[own].stride().is_none()) {
            let is_known = m.state.chunks.iter().any(|chunk| chunk.region == region && chunk.start == offset);
            if !is_known
                && focus::boundary_before(m, region, &offset).as_ref() == Some(&offset)
                && m.is_positive(&(&focus::limit(m, region) - &offset))?
            {
                focus::starting_at(m, region, &offset)?;
            }
        }
    }
    Ok(())
}

fn tidy_raw_chunks(m: &mut Machine) -> Step {
    let is_raw = |m: &Machine, index: usize| {
        m.state.chunks[index].role == Role::Raw && m.state.chunks[index].size != Form::default()
    };
    let raws = Vec::from_iter((0..m.state.chunks.len()).filter(|&own| is_raw(m, own)));
    let region = |m: &Machine, index: usize| m.state.chunks[index].region;
    let named = if raws.len() > 1 { references::all(m) } else { Vec::new() };
    let is_spare = |m: &Machine, index: usize| is_raw(m, index) && named.iter().all(|own| own.to != index);
    for &index in &raws {
        if m.state.numbers.exact(&m.state.chunks[index].size) == Some(0) {
            m.state.chunks[index].size = Form::default();
        }
        while let Some(next) = carving::successor(m, index).filter(|&next| is_raw(m, index) && is_spare(m, next)) {
            carving::merge(m, index, next)?;
        }
    }
    for &index in &raws {
        if is_spare(m, index)
            && raws.iter().filter(|&&own| is_spare(m, own) && region(m, own) == region(m, index)).count() > MAX_RAW
        {
            summaries::dissolve(m, index)?;
        }
    }
    Ok(())
}

/// Moves to the bags the nodes that nothing leads to, unless they are `folded`, and puts the others in order.
fn collect(m: &mut Machine, folded: &[usize]) -> Vec<Reference> {
    let (all, count) = (references::all(m), m.state.chunks.len());
    let mut successors = vec![Vec::new(); count];
    let mut roots = Vec::new();
    for reference in all.iter().filter(|own| !folded.contains(&own.to)) {
        match reference.holder {
            Holder::Variable(_) => roots.push(reference.to),
            Holder::Chunk(holder) => successors[holder].push(reference.to),
        }
    }
    for segment in &m.state.segments {
        successors[segment.from].extend(segment.to);
        segment.to.filter(|_| segment.is_closed).into_iter().for_each(|to| successors[to].push(segment.from));
    }
    let chunks = &m.state.chunks;
    let mut fixed =
        Vec::from_iter((0..count).filter(|&own| chunks[own].role != Role::Node && chunks[own].size != Form::default()));
    fixed.sort_by_key(|&own| (chunks[own].region, m.state.numbers.loose(&chunks[own].start).lo));
    let (mut kept, mut is_kept) = (Vec::new(), vec![false; count]);
    let mut pending = Vec::from_iter(roots.into_iter().chain(fixed).rev());
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut is_kept[index], true) {
            kept.push(index);
            pending.extend(successors[index].iter().rev());
        }
    }
    for index in (0..count).filter(|&own| !is_kept[own] && !folded.contains(&own)) {
        if m.state.chunks[index].role == Role::Node {
            summaries::discard(m, index);
        }
    }
    m.state.reorder(&kept);
    references::all(m)
}

fn features(m: &Machine, references: &[Reference]) -> Vec<Feature> {
    let (state, program) = (&m.state, m.cx.program);
    let mut all = Vec::from_iter(state.chunks.iter().map(|chunk| Feature::Chunk(chunk.region, chunk.role)));
    all.extend(references.iter().map(|own| Feature::Reference(own.holder, own.link.at, own.link.encoding, own.to)));
    for (holder, cells) in state.holders() {
        for cell in cells.all() {
            let Value::Address(base, offset) = &cell.value else { continue };
            if references.iter().all(|own| (own.holder, own.link.at) != (holder, cell.at)) {
                let selects = |own: &i128| {
                    let mut regions = m.cx.regions.of(*base).iter().map(|&id| &m.cx.regions[id]);
                    matches!(*base, Base::Variable(id) if layout::has_pointers(program, program[id].ty)
                        && (0..program[id].size.unwrap_or(0).into()).contains(own))
                        && !regions.any(|region| (region.first()..=region.bytes.end.into()).contains(own))
                };
                all.push(Feature::Address(holder, cell.at, *base, offset.as_constant().filter(selects)));
            }
        }
    }
    for (&variable, cells) in
        state.variables.iter().filter(|own| m.cx.regions.selectors.contains(&suspension::declared(*own.0)))
    {
        let value = cells.at(0).and_then(|cell| cell.value.as_constant());
        all.extend(
            value
                .filter(|own| (0..layout::MAX_ELEMENTS.into()).contains(own))
                .map(|own| Feature::Selector(variable, own)),
        );
    }
    all.extend(state.skews.iter().map(|(&base, &skew)| Feature::Skew(base, skew)));
    let begun = state.variables.keys().filter(|&&own| !m.cx.regions.of(Base::Variable(own)).is_empty());
    all.extend(begun.map(|&own| Feature::Regions(own)));
    all
}
