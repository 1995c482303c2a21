//! The linear forms whose ranges pass through a call. They are over the numbers that it is given and those that it gives.
//!
//! No domain has to keep a relation through a merge of entries or of exits, since each form has a range of its own there.

use sextant_ir::Scalar;
use sextant_memory::context::Context;
use sextant_memory::objects::base::{Base, BaseKind};
use sextant_memory::state::Memory;

use super::Call;
use crate::graph::heap::Heap;
use crate::graph::names::Shapes;
use crate::graph::segment::Class;

/// Of each kind of number, this many are followed.
const FOLLOWED: usize = 3;
/// How often a steeper slope may be tried, and the steepest.
const MAX_GUESSES: u32 = 4;
const MAX_SLOPE: i128 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Number {
    Parameter(usize),
    Result,
    Counter(Base),
    Nodes(Class),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Old(Number),
    New(Number),
}

/// Operands with their coefficients. The first has 1.
pub(super) type Form = Vec<(Operand, i128)>;

/// What the forms of a recursion are made of, beside its parameters and its results.
#[derive(Clone, Default, Persist)]
pub struct Quantities {
    /// The integer variables outside it that it writes.
    pub(crate) counters: Vec<Base>,
    /// The classes of the nodes that it has.
    pub(crate) classes: Vec<Class>,
    /// The least and the most that one node has been seen to add to a number.
    pub(crate) slopes: [i128; 2],
    pub(crate) guesses: u32,
}

pub(super) fn integer(cx: &Context, base: Base) -> Option<Scalar> {
    let ty = cx.program.scalar(cx.bases[base].ty?)?;
    (matches!(ty, Scalar::Int(int) if int.bits <= 64) && !cx.bases[base].is_volatile).then_some(ty)
}

fn follow<T: PartialEq>(all: &mut Vec<T>, new: T) -> bool {
    let is_new = all.len() < FOLLOWED && !all.contains(&new);
    all.extend(is_new.then_some(new));
    is_new
}

/// Each `learn` says whether there are new forms.
impl Quantities {
    pub fn learn_write(&mut self, cx: &Context, base: Base) -> bool {
        let info = &cx.bases[base];
        info.variable().is_some() && !info.is_weak && integer(cx, base).is_some() && follow(&mut self.counters, base)
    }

    pub fn learn_classes(&mut self, cx: &Context, memory: &Memory) -> bool {
        let (shapes, heap) = (Shapes::of(cx), Heap::of(memory));
        let vertices = heap.blocks.iter().copied().chain(heap.segments.iter().map(|own| own.first));
        let classes = vertices.map(|base| shapes.class_of(&cx.bases, base));
        let linked = classes.filter(|&class| shapes.catalog.skeletons_of(class).next().is_some());
        linked.filter(|&class| follow(&mut self.classes, class)).count() > 0
    }

    pub fn learn_slope(&mut self, slope: i128) -> bool {
        let known = &mut self.slopes[usize::from(slope > 0)];
        let is_new = (known.abs().max(1) + 1..=MAX_SLOPE).contains(&slope.abs()) && self.guesses < MAX_GUESSES;
        if is_new {
            (*known, self.guesses) = (slope, self.guesses + 1);
        }
        is_new
    }

    /// Forgets the locals, whose names may mean others in the next call.
    pub fn forget_locals(&mut self, cx: &Context) {
        self.counters.retain(|&base| matches!(cx.bases[base].kind, BaseKind::Static(_)));
    }

    fn slopes(&self) -> impl Iterator<Item = i128> + Clone {
        [1, -1].into_iter().chain(self.slopes).filter(|&slope| slope != 0)
    }
}

pub(super) fn distance(new: Number, old: Number) -> Form {
    vec![(Operand::New(new), 1), (Operand::Old(old), -1)]
}

/// The numbers of one call.
pub(super) struct Numbers<'a> {
    /// The integers that it is given: its parameters and the counters.
    integers: Vec<Number>,
    nodes: Vec<Number>,
    has_result: bool,
    only_reads: bool,
    quantities: &'a Quantities,
}

impl<'a> Numbers<'a> {
    pub fn of(cx: &Context, call: &Call<'a>) -> Numbers<'a> {
        let quantities = &call.needs.quantities;
        let parameters = (0..call.parameters.len()).filter(|&index| integer(cx, call.parameters[index][0]).is_some());
        let counters = quantities.counters.iter().copied().map(Number::Counter);
        Numbers {
            integers: parameters.take(FOLLOWED).map(Number::Parameter).chain(counters).collect(),
            nodes: quantities.classes.iter().copied().map(Number::Nodes).collect(),
            has_result: call.result.is_some_and(|own| integer(cx, own[0]).is_some()),
            only_reads: call.only_reads,
            quantities,
        }
    }

    pub fn integers(&self) -> impl Iterator<Item = Number> {
        self.integers.iter().copied()
    }

    pub fn nodes(&self) -> impl Iterator<Item = Number> {
        self.nodes.iter().copied()
    }

    pub fn given(&self) -> impl Iterator<Item = Number> {
        self.integers().chain(self.nodes())
    }

    /// What it may change. The forms of each have only those before it.
    pub fn changed(&self) -> impl Iterator<Item = Number> {
        let counters = self.integers.iter().filter(|own| matches!(own, Number::Counter(_)));
        let nodes = self.nodes.iter().filter(|_| !self.only_reads);
        nodes.chain(counters).copied().chain(self.has_result.then_some(Number::Result))
    }

    /// What each integer would come to if every node added to it, as a depth or a count does.
    pub fn on_entry(&self) -> Vec<Form> {
        let mut all = Vec::new();
        for (&integer, &nodes) in self.integers.iter().flat_map(|own| self.nodes.iter().map(move |nodes| (own, nodes)))
        {
            let form = |slope| vec![(Operand::Old(integer), 1), (Operand::Old(nodes), slope)];
            all.extend(self.quantities.slopes().map(form));
        }
        all
    }

    /// What a call may have added to an integer. A result may have started from nothing, or from any that was given.
    pub fn growths(&self, new: Number) -> Vec<Form> {
        let from_given = self.integers.iter().map(|&old| distance(new, old));
        match new {
            Number::Counter(_) => vec![distance(new, new)],
            Number::Result => from_given.chain([vec![(Operand::New(new), 1)]]).collect(),
            _ => Vec::new(),
        }
    }

    /// How far each new number is from each old one, and how that goes with the nodes that were given or have been added.
    pub fn on_exit(&self) -> Vec<Form> {
        let mut all = Vec::from_iter(self.nodes.iter().map(|&own| vec![(Operand::Old(own), 1)]));
        for new in self.changed() {
            all.extend(self.given().map(|old| distance(new, old)));
            let growths = self.growths(new);
            for (growth, &nodes) in growths.iter().flat_map(|own| self.nodes.iter().map(move |nodes| (own, nodes))) {
                let with = |more: &[(Operand, i128)]| [growth.as_slice(), more].concat();
                let slopes = self.quantities.slopes().filter(|&slope| growth.len() > 1 || slope != 1);
                all.extend(slopes.map(|slope| with(&[(Operand::Old(nodes), -slope)])));
                let signs = [1, -1].into_iter().filter(|_| !self.only_reads);
                all.extend(signs.map(|sign| with(&[(Operand::New(nodes), -sign), (Operand::Old(nodes), sign)])));
            }
        }
        all
    }
}
