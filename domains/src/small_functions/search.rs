//! Branch and bound: the box with the loosest bound is halved until that bound is near a value that a sample takes.
//!
//! The boxes always cover all the arguments, so the search may stop at any time.

use std::collections::BinaryHeap;

use ordered_float::OrderedFloat;
use sextant_channels::value::{FloatRange, IntRange, Real};
use sextant_channels::{Facts, Sort, outward};
use sextant_ir::FloatKind;
use smallvec::SmallVec;

use super::SPLIT;
use super::enclosure::{Evaluator, ints};
use super::program::Program;

/// In steps that are evaluated. A float that is taken through its bits needs boxes for each of its exponents.
const BUDGET: usize = 48_000;
const BUDGET_FOR_BITS: usize = 480_000;
/// A search with several arguments stops after this many if it has gained little, and its samples leave little to gain.
const TRIAL: usize = 3_000;
/// How near a bound must come to a sample, as a share of it.
const TOLERANCE: f64 = 1.0 / 128.0;

type Arguments = SmallVec<[Facts; SPLIT]>;
type Halves = [Option<Part>; 2];

struct Part {
    arguments: Arguments,
    /// How often each has been halved.
    halvings: [u16; SPLIT],
    results: Facts,
}

struct Search<'a> {
    program: &'a Program,
    evaluator: Evaluator<'a>,
    /// `None` for one that has been halved.
    parts: Vec<Option<Part>>,
    /// For each side, the places of the parts by their bounds.
    queues: [BinaryHeap<(OrderedFloat<f64>, usize)>; 2],
    /// The hull of the samples' results. No splitting gives less.
    seen: Real,
    spent: usize,
}

/// With the infinities, and with NaN as no bound at all.
fn hull(facts: &Facts) -> Real {
    let (finite, Facts::Float(range)) = (facts.finite(), facts) else { return facts.finite() };
    let bound = |is_open: bool, own: f64| if is_open || range.nan { f64::INFINITY } else { own };
    Real { lo: -bound(range.neg_inf, -finite.lo), hi: bound(range.pos_inf, finite.hi) }
}

pub fn bound(program: &Program) -> Facts {
    let (known, evaluator) = (program.result.facts, Evaluator::new(program));
    let whole: Arguments = program.arguments.iter().map(|&place| program.steps[place].facts).collect();
    let mut search =
        Search { program, evaluator, parts: Vec::new(), queues: Default::default(), seen: Real::EMPTY, spent: 0 };
    for corner in 0..1 << whole.len().min(SPLIT) {
        search.sample(&whole, |index| f64::from(corner >> (index % SPLIT) & 1));
    }
    if (0..2).all(|side| search.is_near(outward(hull(&known), side), side)) {
        return known;
    }
    let (budget, is_tried) = (if program.reads_bits { BUDGET_FOR_BITS } else { BUDGET }, program.split > 1);
    let first = search.part(whole, [0; SPLIT]);
    search.add(first);
    let mut side = 0;
    while search.spent < budget && !(is_tried && search.spent > TRIAL && !search.is_promising(hull(&known))) {
        side = 1 - side;
        if !search.halve(side) && !search.halve(1 - side) {
            break;
        }
    }
    let all = search.parts.iter().flatten().map(|part| part.results).reduce(|all, own| all.join(&own));
    let (found, steps, arguments) = (all.unwrap_or(known), program.steps.len(), program.split);
    tracing::debug!(target: "sextant::small-functions", steps, arguments, spent = search.spent, "{known} to {found}");
    found
}

impl Search<'_> {
    fn run(&mut self, arguments: &[Facts]) -> Option<Facts> {
        self.spent += self.program.cost;
        self.evaluator.run(arguments)
    }

    fn part(&mut self, arguments: Arguments, halvings: [u16; SPLIT]) -> Option<Part> {
        Some(Part { results: self.run(&arguments)?, arguments, halvings })
    }

    fn add(&mut self, part: Option<Part>) {
        let Some(part) = part else { return };
        for (side, queue) in self.queues.iter_mut().enumerate() {
            queue.push((OrderedFloat(outward(hull(&part.results), side)), self.parts.len()));
        }
        self.parts.push(Some(part));
    }

    fn sort(&self, index: usize) -> Sort {
        self.program.steps[self.program.arguments[index]].sort
    }

    /// Tries the point that lies some share of the way along each argument.
    fn sample(&mut self, arguments: &[Facts], share: impl Fn(usize) -> f64) {
        let point: Arguments = (0..arguments.len()).map(|at| point(&arguments[at], self.sort(at), share(at))).collect();
        self.seen = self.run(&point).map_or(self.seen, |results| self.seen.join(hull(&results)));
    }

    fn is_near(&self, bound: f64, side: usize) -> bool {
        let seen = outward(self.seen, side);
        // A bound of zero has no size of its own.
        let floor = if self.seen.contains(0.0) && self.seen.is_bounded() { self.seen.magnitude() / 64.0 } else { 0.0 };
        !self.seen.is_empty() && (bound <= seen || bound - seen <= TOLERANCE * seen.abs().max(floor))
    }

    /// The loosest bound of one side, and its part.
    fn loosest(&mut self, side: usize) -> Option<(f64, usize)> {
        while self.parts[self.queues[side].peek()?.1].is_none() {
            self.queues[side].pop();
        }
        self.queues[side].peek().map(|(bound, place)| (bound.0, *place))
    }

    fn is_promising(&mut self, known: Real) -> bool {
        let width: f64 = (0..2).filter_map(|side| Some(self.loosest(side)?.0)).sum();
        // A float that is made from bits gains nothing until each of its exponents has a box.
        let starts_late = self.program.reads_bits && self.program.result.sort != Sort::Int;
        let (whole, sampled) = (known.hi - known.lo, self.seen.hi - self.seen.lo);
        starts_late || !known.is_bounded() || width < 0.9 * whole || sampled < 0.4 * whole
    }

    /// Says whether the side was worth it.
    fn halve(&mut self, side: usize) -> bool {
        let Some((bound, place)) = self.loosest(side).filter(|&(bound, _)| !self.is_near(bound, side)) else {
            return false;
        };
        let Some(part) = self.parts[place].take() else { return false };
        // Multiples of irrational numbers fall into no pattern that a table or a wrapped angle could have.
        let (count, split) = (self.parts.len() as f64, self.program.split);
        self.sample(&part.arguments, |index| {
            let share = (count * [5.0f64, 2.0, 3.0, 7.0, 11.0, 13.0, 17.0][index].sqrt() / 2.0).fract();
            if index < split { share } else { share.round() }
        });
        let mut options: SmallVec<[(f64, u16, Halves); SPLIT]> = SmallVec::new();
        for index in 0..split {
            let Some(halves) = halves(&part.arguments[index], self.sort(index)) else { continue };
            let parts = halves.map(|half| {
                let (mut arguments, mut halvings) = (part.arguments.clone(), part.halvings);
                (arguments[index], halvings[index]) = (half, halvings[index] + 1);
                let own = self.part(arguments, halvings)?;
                Some(Part { results: own.results.meet(&part.results), ..own }).filter(|own| !own.results.is_empty())
            });
            // The gains of both halves count, or an argument that helps only one of them would never be chosen.
            let gain = |own: &Option<Part>| {
                let left = own.as_ref().map_or(f64::NEG_INFINITY, |own| outward(hull(&own.results), side));
                if left >= bound { 0.0 } else { (bound - left).min(bound - outward(self.seen, side)) }
            };
            options.push((gain(&parts[0]) + gain(&parts[1]), part.halvings[index], parts));
        }
        let is_telling = |gain: f64| gain >= (bound - outward(self.seen, side)) / 16.0;
        let rank = |(gain, halvings, _): &(f64, u16, _)| {
            (OrderedFloat(if is_telling(*gain) { *gain } else { 0.0 }), std::cmp::Reverse(*halvings))
        };
        match options.into_iter().max_by_key(rank) {
            Some((.., parts)) => parts.into_iter().for_each(|own| self.add(own)),
            // It is a point.
            None => {
                self.seen = self.seen.join(hull(&part.results));
                self.parts[place] = Some(part);
            }
        }
        true
    }
}

fn point(facts: &Facts, sort: Sort, share: f64) -> Facts {
    let Real { lo, hi } = facts.finite();
    let value = if share == 0.0 { lo } else { (lo * (1.0 - share) + hi * share).max(lo).min(hi) };
    match sort {
        Sort::Int => ints(IntRange::exact((value as i128).max(facts.range().lo).min(facts.range().hi))),
        Sort::Float(FloatKind::F32) => Facts::Float(FloatRange::exact((value as f32).into())),
        Sort::Float(_) => Facts::Float(FloatRange::exact(value)),
    }
}

/// The first number of the upper half: the one with the most trailing zeros, where masks, shifts and tables change.
fn roundest(lo: i128, hi: i128) -> i128 {
    if lo < 0 && hi >= 0 { 0 } else { hi & -1 << (127 - (lo ^ hi).leading_zeros()) }
}

fn halves(facts: &Facts, sort: Sort) -> Option<[Facts; 2]> {
    let Sort::Float(kind) = sort else {
        let IntRange { lo, hi } = facts.range();
        let middle = (lo < hi && facts.range().is_bounded()).then(|| roundest(lo, hi))?;
        return Some([IntRange::new(lo, middle - 1), IntRange::new(middle, hi)].map(ints));
    };
    let FloatRange { lo, hi, .. } = facts.floats();
    if hi.is_sign_negative() {
        let mirrored = halves(&Facts::Float(facts.floats().negate()), sort)?;
        return Some(mirrored.map(|half| Facts::Float(half.floats().negate())));
    } else if lo.is_sign_negative() {
        return Some([FloatRange::new(lo, -0.0), FloatRange::new(0.0, hi)].map(Facts::Float));
    }
    // Most functions need no small boxes near zero, so many exponents are taken apart from the top, a few at a time.
    let start = lo.max(hi / 16.0).min(hi.next_down());
    let middle = (lo < hi).then(|| f64::from_bits(roundest(start.to_bits().into(), hi.to_bits().into()) as u64))?;
    let upper = FloatRange::from_bounds(middle, hi, kind);
    let lower = FloatRange::from_bounds(lo, middle.next_down(), kind).meet(facts.floats());
    Some([lower, upper].map(Facts::Float))
}
