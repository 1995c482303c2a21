//! The invariant of one point of the program: a state for each graph.

use hashbrown::HashMap;
use sextant_channels::value::IntRange;
use sextant_ir::VarId;

use super::folding::order_of;
use super::graph::{self, Feature, Graph};
use super::pairing::Pairing;
use super::{hints, summaries};
use crate::context::{Context, Refusal};
use crate::machine::cases;
use crate::machine::references::{self, Reference};
use crate::numbers::Form;
use crate::numbers::hull::{Meaning, Widening};
use crate::regions::RegionId;
use crate::state::cells::Cells;
use crate::state::heap::{Segment, Summary};
use crate::state::value::{Base, Fill, Value};
use crate::state::{Holder, State, suspension};

/// How often a state goes round before it is widened, and before it is widened with no thresholds.
const JOINS: u32 = 1;
const THRESHOLD_STEPS: u32 = 24;
const MAX_GRAPHS: usize = 2000;
/// What the canonical form of a state and a join cost, in statements.
const FOLDING_WORK: u64 = 4;
const JOIN_WORK: u64 = 24;
/// A wide join costs the square of its numbers, counted in so many.
const WIDTH_UNIT: u64 = 16;

struct Entry {
    state: State,
    /// How often it has been handed out.
    age: u32,
    has_grown: bool,
}

#[derive(Default)]
pub struct Table {
    entries: Vec<Entry>,
    /// States with one graph stay apart if their segments differ in kind.
    by_graph: HashMap<Vec<Feature>, Vec<usize>>,
}

impl Table {
    pub fn states(&self) -> impl Iterator<Item = &State> {
        self.entries.iter().map(|entry| &entry.state)
    }

    /// How often each state has been handed out.
    pub fn ages(&self) -> Vec<u32> {
        self.entries.iter().map(|entry| entry.age).collect()
    }

    /// The states that have been handed out since it had some ages, each as it is now.
    pub fn grown_since(&self, ages: &[u32]) -> Vec<State> {
        let grown = self.entries.iter().enumerate().filter(|(index, entry)| ages.get(*index) != Some(&entry.age));
        grown.map(|own| own.1.state.clone()).collect()
    }

    /// Takes in some states, and gives those of its own that have grown by that.
    pub fn absorb(&mut self, cx: &mut Context, states: Vec<State>, thresholds: &[i128]) -> Result<Vec<State>, Refusal> {
        for state in states {
            cx.work += FOLDING_WORK;
            for (state, graph) in cases(cx, &state, graph::canonicalize)? {
                self.insert(cx, state, graph, thresholds);
            }
            if self.entries.len() > MAX_GRAPHS {
                return Err(cx.refusal("its chunks can be linked in too many ways"));
            }
        }
        let grown = self.entries.iter_mut().filter(|entry| entry.has_grown).map(|entry| {
            (entry.age, entry.has_grown) = (entry.age + 1, false);
            tracing::trace!(target: "sextant::arenas", line = cx.loc.line, entry.age, state = ?entry.state);
            entry.state.clone()
        });
        Ok(grown.collect())
    }

    fn insert(&mut self, cx: &mut Context, state: State, graph: Graph, thresholds: &[i128]) {
        let similar = self.by_graph.entry(graph.features).or_default();
        let fitting = similar.iter().find_map(|&own| Some((own, paired_segments([&self.entries[own].state, &state])?)));
        let Some((index, segments)) = fitting else {
            let segments = state.segments.iter().map(|own| [own.clone(), own.clone()]).collect();
            let first = join(cx, [&state, &state], segments, &graph.references, None);
            similar.extend(first.is_some().then_some(self.entries.len()));
            return self.entries.extend(first.map(|state| Entry { state, age: 0, has_grown: true }));
        };
        let entry = &mut self.entries[index];
        let widening = match entry.age {
            ..JOINS => Widening::None,
            JOINS..THRESHOLD_STEPS => Widening::Thresholds(thresholds),
            _ => Widening::Full,
        };
        if let Some(joined) = join(cx, [&entry.state, &state], segments, &graph.references, Some(widening)) {
            (entry.state, entry.has_grown) = (joined, true);
        }
    }
}

/// The segments of both sides, with an empty one where a side has none. `None` if two differ in kind.
fn paired_segments(sides: [&State; 2]) -> Option<Vec<[Segment; 2]>> {
    let kind = |own: &Segment| (own.from, own.to, own.link, own.back, own.is_closed);
    let mut kinds: Vec<&Segment> = Vec::new();
    for segment in sides.iter().flat_map(|side| &side.segments) {
        let shares_link = |other: &&Segment| {
            other.links().any(|(holder, link)| segment.links().any(|own| own.0 == holder && own.1.meets(&link.bits())))
        };
        match kinds.iter().copied().find(shares_link) {
            Some(known) => (kind(known) == kind(segment)).then_some(())?,
            None => kinds.push(segment),
        }
    }
    kinds.sort_by_key(|own| (own.from, own.link.at));
    let on = |side: &State, like: &Segment| {
        let empty = || Segment { order: order_of(side, like.from, like.to), nodes: Summary::default(), ..*like };
        side.segments.iter().find(|own| kind(own) == kind(like)).cloned().unwrap_or_else(empty)
    };
    Some(kinds.into_iter().map(|like| sides.map(|side| on(side, like))).collect())
}

fn join_summaries(
    cx: &mut Context,
    pairing: &mut Pairing,
    region: RegionId,
    sides: [&Summary; 2],
    widening: Widening,
) -> Summary {
    let (own, mut pattern) = (&cx.regions[region], sides[0].pattern.clone());
    let most = (i128::from(own.bytes.end) - own.first()) / own.stride().unwrap_or(1);
    pairing.has_grown |= summaries::include(cx, &mut pattern, &sides[1].pattern, widening);
    Summary { count: pairing.form(sides.map(|own| &own.count), IntRange::new(0, most), Meaning::Count), pattern }
}

/// A state that has both, unless the first has the second. Without a widening it is always made anew.
fn join(
    cx: &mut Context,
    sides: [&State; 2],
    segments: Vec<[Segment; 2]>,
    references: &[Reference],
    widening: Option<Widening>,
) -> Option<State> {
    let ([ours, theirs], mut pairing) = (sides, Pairing::default());
    pairing.has_grown = widening.is_none();
    let (widening, mut all) =
        (widening.unwrap_or(Widening::None), State { skews: ours.skews.clone(), ..State::default() });
    let pair = |cx: &Context, pairing: &mut Pairing, (&variable, own): (&VarId, &Cells)| {
        let fill = if suspension::is_static(cx.program, variable) { Fill::Unknown } else { Fill::Unwritten };
        (variable, pairing.cells(own, theirs.variables.get(&variable).unwrap_or(&Cells::new(fill))))
    };
    // The integers in hand come first, so that they keep their relations where a size happens to equal one.
    let (first, others): (Vec<_>, Vec<_>) = ours.variables.iter().partition(|(variable, cells)| {
        !references::is_lasting(cx, Holder::Variable(**variable))
            && cells.all().iter().all(|cell| matches!(cell.value, Value::Number(_)))
    });
    all.variables.extend(first.into_iter().map(|own| pair(cx, &mut pairing, own)));
    all.chunks = ours.chunks.iter().zip(&theirs.chunks).map(|(left, right)| pairing.chunk(cx, [left, right])).collect();
    let most = cx.regions.of(Base::Break).first().map_or(0, |&own| cx.regions[own].bytes.end);
    all.break_size = pairing.form(sides.map(|side| &side.break_size), IntRange::new(0, most.into()), Meaning::Count);
    all.variables.extend(others.into_iter().map(|own| pair(cx, &mut pairing, own)));
    for [left, right] in segments {
        let nodes =
            join_summaries(cx, &mut pairing, ours.chunks[left.from].region, [&left.nodes, &right.nodes], widening);
        let order = left.order.common(right.order);
        pairing.has_grown |= order != left.order;
        all.segments.push(Segment { nodes, order, ..left });
    }
    let none = Summary::default();
    for region in std::collections::BTreeSet::from_iter(ours.bags.keys().chain(theirs.bags.keys()).copied()) {
        let bag = join_summaries(
            cx,
            &mut pairing,
            region,
            sides.map(|side| side.bags.get(&region).unwrap_or(&none)),
            widening,
        );
        all.bags.insert(region, bag);
    }
    let numbers = sides.map(|side| &side.numbers);
    (!pairing.is_included(numbers)).then_some(())?;
    hints::add(cx, &mut pairing, sides, &all, references);
    let (width, joined) = (pairing.width() as u64, pairing.join(numbers, widening)?);
    cx.work += JOIN_WORK.max((width / WIDTH_UNIT).pow(2));
    all.update_forms(|form: &Form| !form.terms.is_empty(), |form| joined.resolve(form));
    Some(State { numbers: joined.numbers, ..all })
}
