//! The part of a state that a call can reach, by ranges alone, so that one analysis of the call can serve many.

use hashbrown::{HashMap, HashSet};
use sextant_channels::{Facts, IntFacts, Number, Reach};
use sextant_ir::Scalar;

use super::block::{Block, Content, Fill, Key};
use super::{Base, Context, Machine, Memory};

/// A call that reaches more values than this is not worth a look.
const MAX_VALUES: usize = 2048;

pub struct Footprint {
    pub bases: Vec<Base>,
    /// Two footprints with one number have the same objects, with the same ranges in them.
    pub number: Number,
    pub values: usize,
    pub has_floats: bool,
}

/// The objects that each object points to as it is born.
#[derive(Clone, Default)]
pub struct InitialPointees(HashMap<Base, Vec<Base>>);

fn with_ints(number: Number, facts: &IntFacts) -> Number {
    let number = number.mix(facts.range.lo as u128).mix(facts.range.hi as u128);
    number.mix(facts.congruence.modulus()).mix(facts.congruence.residue() as u128)
}

fn code(fill: Fill) -> u128 {
    u128::from(fill.maybe_unwritten()) | u128::from(matches!(fill, Fill::Unknown { .. })) << 1
}

fn place(key: Key, ty: Scalar) -> u128 {
    let (kind, at) = match key {
        Key::Slot(at) => (0, at),
        Key::View(at) => (1, at),
        Key::Summary(leaf) => (2, leaf as u64),
        Key::Size => (3, 0),
        Key::Written => (4, 0),
        Key::Terminator => (5, 0),
        Key::Filled(leaf) => (6, leaf as u64),
        Key::Prefix(leaf) => (7, leaf as u64),
        Key::Total(leaf) => (8, leaf as u64),
    };
    let class = match ty {
        Scalar::Int(int) => u128::from(int.signed),
        Scalar::Bool => 2,
        Scalar::Float(_) => 3,
        Scalar::Pointer { .. } => 4,
    };
    u128::from(at) << 32 | kind << 24 | class << 16 | u128::from(ty.bits())
}

fn pointees(block: &Block) -> Vec<Base> {
    let mut all: Vec<Base> = block.values().flat_map(|(.., content)| content.bases()).collect();
    all.sort_unstable();
    all.dedup();
    all
}

impl Memory {
    /// What `roots` reach, unless that is much or has pointers that were taken apart.
    pub fn footprint(&self, cx: &Context, roots: Vec<Base>, initial: &mut InitialPointees) -> Option<Footprint> {
        let mut seen: HashSet<Base> = roots.iter().copied().collect();
        let mut found = Footprint { bases: roots, number: Number::new("footprint", 0), values: 0, has_floats: false };
        let (view, mut next) = (self.numbers.view(&cx.shared), 0);
        while let Some(&base) = found.bases.get(next) {
            next += 1;
            let (mut number, mut reached) = (Number::new("object", base.0.into()).with(found.number), Vec::new());
            let Some(object) = self.objects.get(base.0) else {
                let all = initial.0.entry(base).or_insert_with(|| pointees(&cx.bases[base].initial.0));
                found.bases.extend(all.iter().filter(|&&base| cx.bases[base].is_object() && seen.insert(base)));
                (found.number, found.values) = (number, Some(found.values + 1).filter(|&n| n <= MAX_VALUES)?);
                continue;
            };
            number = number.mix(8 | code(object.0.fill) << 1 | u128::from(object.0.maybe_freed));
            for (key, ty, content) in object.0.values() {
                found.values = Some(found.values + 1).filter(|&count| count <= MAX_VALUES)?;
                number = number.mix(place(key, ty));
                reached.extend(content.bases());
                number = match content {
                    Content::Word(word) => number.mix(1 << 96 | u128::from(word.base.0) << 64 | u128::from(word.bits)),
                    Content::Blank(fill) => number.mix(2 << 96 | code(*fill)),
                    Content::Cell(cell) if cell.stamp == 0 => {
                        let targets = cell.targets.iter().flat_map(|targets| targets.list());
                        let number = targets.fold(number, |n, t| with_ints(n.mix(t.base.0.into()), &t.offsets));
                        let number = number.mix(3 << 96 | u128::from(cell.maybe_unwritten));
                        match view.variable(cell.var) {
                            Facts::Int(facts) => with_ints(number, &facts),
                            Facts::Float(range) => {
                                found.has_floats = true;
                                let flags = [range.nan, range.neg_inf, range.pos_inf];
                                let number = number.mix(range.lo.to_bits().into()).mix(range.hi.to_bits().into());
                                number.mix(flags.iter().fold(0, |code, &flag| code << 1 | u128::from(flag)))
                            }
                        }
                    }
                    Content::Cell(_) | Content::Piece(_) => return None,
                };
            }
            found.number = number;
            found.bases.extend(reached.into_iter().filter(|&base| cx.bases[base].is_object() && seen.insert(base)));
        }
        Some(found)
    }

    /// A state that knows of a footprint only what its number does, and in which no object is exposed.
    pub fn isolated(&self, cx: &mut Context, footprint: &Footprint) -> Reach<Memory> {
        let mut isolated = Memory { exposed: Default::default(), ..self.clone() };
        let mut machine = Machine::new(&mut isolated, cx);
        footprint.bases.iter().try_for_each(|&base| machine.restore(base, self))?;
        Ok(isolated)
    }

    pub fn has_exposed(&self) -> bool {
        !self.exposed.is_empty()
    }

    /// Takes some objects from another state, without their relations.
    pub fn adopt(&mut self, cx: &mut Context, bases: &[Base], from: &Memory) -> Reach {
        for &base in bases {
            Machine::new(self, cx).restore(base, from)?;
            cx.note_write(base);
            self.log_change(cx, base, crate::trace::Writing::Copy);
        }
        Ok(())
    }
}
