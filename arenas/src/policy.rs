//! The policy of an allocator. No alarm depends on it.
//!
//! The order of the free list is read off the states that the allocator is entered with. For the fit, some of those are
//! unfolded into short lists of any sizes, the allocator is run on them, and its choice is compared with the others.

use std::collections::BTreeSet;
use std::fmt;

use sextant_channels::value::IntRange;
use sextant_ir::{IntType, Scalar, VarId};

use crate::abstraction::order_of;
use crate::context::{Refusal, Step};
use crate::iterator::{Handover, Iterator};
use crate::machine::{Machine, cases, focus, references, unfolding};
use crate::numbers::Form;
use crate::regions::{RegionId, layout};
use crate::state::cells::Cells;
use crate::state::heap::{Order, Role};
use crate::state::suspension::{self, FORMER_CHUNKS};
use crate::state::value::{Base, Fill, Value};
use crate::state::{Holder, State};

/// So many states are tried, with up to this many nodes in each segment, and so many iterations of each loop.
const SAMPLES: usize = 24;
const UNFOLDED: usize = 2;
const HORIZON: u32 = 10;

const OFFSET: Scalar = Scalar::Int(IntType::signed(64));

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fit {
    First,
    Next,
    Best,
}

pub struct Allocator {
    function: String,
    arena: String,
    /// `None` if its headers have no link.
    order: Option<Order>,
    fit: Option<Fit>,
}

impl fmt::Display for Allocator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` is an allocator in `{}`: ", self.function, self.arena)?;
        let Some(order) = self.order else { return f.write_str("it has no free list") };
        let fit = match self.fit {
            Some(Fit::First) => "first fit",
            Some(Fit::Next) => "next fit",
            Some(Fit::Best) => "best fit",
            None => "no known fit",
        };
        let list = match order {
            Order { by_address: true, .. } => "in the order of addresses",
            Order { by_size: true, .. } => "in the order of sizes",
            _ => "in no known order",
        };
        let neighbours = if order.is_apart { "are coalesced" } else { "may stay apart" };
        write!(f, "{fit}, its free list is {list}, and free neighbours {neighbours}")
    }
}

/// A static pointer that a search may start from, and whether it starts at the node after.
type Start = (VarId, u64, bool);

/// The free chunks in the order of one search, and whether their list is a ring.
type Search = (Start, Vec<usize>, bool);

/// What every choice so far agrees with.
struct Evidence {
    is_best: bool,
    starts: Option<BTreeSet<Start>>,
    has_ring: bool,
    has_choice: bool,
}

pub fn infer(iterator: &mut Iterator) -> Vec<Allocator> {
    iterator.horizon = Some(HORIZON);
    let (program, mut all) = (iterator.cx.program, Vec::new());
    for handover in std::mem::take(&mut iterator.handovers) {
        let links =
            Vec::from_iter(iterator.cx.header(handover.region).into_iter().flat_map(|ty| layout::links(program, ty)));
        let order = links.first().map(|&link| order(iterator, &handover, link).unwrap_or(Order::NONE));
        let fit = links.first().and_then(|&link| fit(iterator, &handover, link).ok()?);
        let (function, arena) =
            (program[handover.function].name.clone(), iterator.cx.regions[handover.region].name.clone());
        all.push(Allocator { function, arena, order, fit });
    }
    all
}

fn order(iterator: &mut Iterator, handover: &Handover, link: u64) -> Result<Order, Refusal> {
    let of_state = |m: &mut Machine| {
        let segments = m.state.segments.iter().filter(|own| m.state.chunks[own.from].region == handover.region);
        let direct = references::all(m).into_iter().filter_map(|reference| {
            let Holder::Chunk(from) = reference.holder else { return None };
            let is_used = m.state.chunks[from].cells.at(link).is_some_and(|cell| !cell.is_stale);
            let is_direct = segments.clone().all(|own| own.from != from);
            (reference.link.at == link && is_used && is_direct && m.state.chunks[from].region == handover.region)
                .then(|| order_of(&m.state, from, Some(reference.to)))
        });
        Ok(direct.chain(segments.clone().map(|own| own.order)).fold(Order::ALL, Order::common))
    };
    handover.entries.iter().try_fold(Order::ALL, |all, state| {
        Ok(cases(&mut iterator.cx, state, of_state)?.into_iter().fold(all, |all, case| all.common(case.1)))
    })
}

fn fit(iterator: &mut Iterator, handover: &Handover, link: u64) -> Result<Option<Fit>, Refusal> {
    let mut evidence = Evidence { is_best: true, starts: None, has_ring: false, has_choice: false };
    let result = iterator.cx.program[handover.function].body.as_ref().and_then(|body| body.result);
    let long = handover.entries.iter().rev().filter(|state| !state.segments.is_empty());
    for entry in long.clone().step_by(long.count() / SAMPLES + 1) {
        for (state, searches) in cases(&mut iterator.cx, entry, |m| prepare(m, handover.region, link))? {
            for state in iterator.activate(handover.function, vec![state])? {
                cases(&mut iterator.cx, &state, |m| Ok(judge(m, handover.region, result, &searches, &mut evidence)))?;
            }
        }
    }
    let is_roving = |start: &Start| iterator.cx.program.scalar(iterator.cx.program[start.0].ty).is_some();
    Ok(match evidence.starts.filter(|all| !all.is_empty()) {
        _ if !evidence.has_choice => None,
        _ if evidence.is_best => Some(Fit::Best),
        Some(starts) if evidence.has_ring && starts.iter().all(is_roving) => Some(Fit::Next),
        starts => starts.map(|_| Fit::First),
    })
}

/// Keeps the runs with short lists, notes their chunks, and gives the searches that an allocator could make.
fn prepare(m: &mut Machine, region: RegionId, link: u64) -> Step<Vec<Search>> {
    let total = m.state.segments.iter().fold(Form::default(), |all, own| &all + &own.nodes.count);
    m.assume(&total, IntRange::at_most(UNFOLDED as i128))?;
    while let Some(segment) = m.state.segments.first() {
        unfolding::open(m, segment.from, segment.link.bits())?;
    }
    let mut ghosts = Cells::new(Fill::Zero);
    let forms = m.state.chunks.iter().flat_map(|chunk| [chunk.start.clone(), chunk.size.clone()]);
    (0..).zip(forms).for_each(|(index, form)| ghosts.write(64 * index, OFFSET, Value::Number(form)));
    let statics = m.state.variables.iter().filter(|own| suspension::is_static(m.cx.program, *own.0));
    let mut searches = Vec::new();
    for (&variable, cell) in statics.flat_map(|(variable, cells)| cells.all().iter().map(move |cell| (variable, cell)))
    {
        for skips in [false, true] {
            let (nodes, is_ring) = walk(m, region, link, cell.value.clone(), skips);
            searches.push(((variable, cell.at, skips), nodes, is_ring));
        }
    }
    m.state.variables.insert(FORMER_CHUNKS, ghosts);
    Ok(searches)
}

fn walk(m: &Machine, region: RegionId, link: u64, mut pointer: Value, skips: bool) -> (Vec<usize>, bool) {
    let (mut seen, mut nodes) = (Vec::new(), Vec::new());
    while let (Value::Address(base, offset), false) = (&pointer, seen.contains(&pointer)) {
        let chunk = m
            .state
            .chunks
            .iter()
            .position(|own| own.region == region && m.cx.regions[region].base == *base && own.start == *offset);
        let (cells, at) = match (chunk, base, offset.as_constant()) {
            (Some(index), ..) => (Some(&m.state.chunks[index].cells), link),
            (None, Base::Variable(own), Some(0)) => (m.state.variables.get(own), link),
            _ => break,
        };
        nodes.push(chunk.filter(|&own| m.state.chunks[own].role == Role::Node));
        let next = cells.map_or(Value::Unknown, |own| own.read(at, m.cx.program.target.pointer()));
        seen.push(std::mem::replace(&mut pointer, next));
    }
    let is_ring = seen.first() == Some(&pointer);
    nodes.rotate_left(usize::from(skips && is_ring));
    (nodes.into_iter().flatten().collect(), is_ring)
}

/// Compares the chunk that a call has cut its block from with the other free ones.
fn judge(
    m: &Machine,
    region: RegionId,
    result: Option<VarId>,
    searches: &[Search],
    evidence: &mut Evidence,
) -> Option<()> {
    let State { variables, numbers, chunks, .. } = &m.state;
    let Value::Address(_, address) = &variables.get(&result?)?.at(0)?.value else { return None };
    let given = &chunks[focus::containing(m, region, &(address + -1), &1.into())?];
    let was = |index: usize, part: u64| {
        variables[&FORMER_CHUNKS].read(64 * (2 * index as u64 + part), OFFSET).form().cloned().unwrap_or_default()
    };
    let free = BTreeSet::from_iter(searches.iter().flat_map(|search| &search.1).copied());
    let has_given = |&own: &usize| {
        numbers.is_at_most(&was(own, 0), &given.start)
            && numbers.is_at_most(&given.end(), &(&was(own, 0) + &was(own, 1)))
    };
    let source = free.iter().copied().find(has_given)?;
    let is_better = |&other: &usize| {
        let mut numbers = numbers.clone();
        numbers
            .assume_at_most(&given.size, &was(other, 1))
            .and_then(|()| numbers.assume_at_most(&(&was(other, 1) + 1), &was(source, 1)))
            .is_ok()
    };
    evidence.is_best &= !free.iter().any(is_better);
    let is_first = |(_, nodes, _): &&Search| {
        nodes.len() == free.len()
            && nodes
                .iter()
                .take_while(|&&own| own != source)
                .all(|&own| numbers.is_at_most(&(&was(own, 1) + 1), &given.size))
    };
    let starts = BTreeSet::from_iter(searches.iter().filter(is_first).map(|search| search.0));
    evidence.starts = Some(evidence.starts.as_ref().map_or(starts.clone(), |known| known & &starts));
    evidence.has_ring |= searches.iter().any(|search| search.2);
    evidence.has_choice |= free.len() > 1;
    Some(())
}
