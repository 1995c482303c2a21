//! The values of one read or write, in the brief form that the log and the details keep.

use sextant_channels::Facts;
use sextant_channels::value::{FloatRange, IntRange};
use sextant_ir::Scalar;

use crate::objects::base::Base;
use crate::objects::targets::Targets;
use crate::objects::types::{any, word_facts};
use crate::objects::word::Word;

/// The values of one read or write, in brief.
#[derive(Clone, Copy, Debug, PartialEq, Persist)]
pub enum Seen {
    /// Many bytes, or none that are written.
    Nothing,
    Int(IntRange),
    Float(FloatRange),
    Pointer(Pointees),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Persist)]
pub struct Pointees {
    pub objects: [Option<Base>; 2],
    pub has_more: bool,
    /// The least and the greatest offset into any object.
    pub offsets: Option<(i64, i64)>,
    pub is_null: bool,
    pub is_dangling: bool,
    /// Whether it may be an absolute address other than null.
    pub is_absolute: bool,
}

impl Pointees {
    pub fn join(mut self, other: Pointees) -> Pointees {
        for object in other.objects.into_iter().flatten() {
            match self.objects.iter_mut().find(|own| own.is_none_or(|own| own == object)) {
                Some(own) => *own = Some(object),
                None => self.has_more = true,
            }
        }
        Pointees {
            objects: self.objects,
            has_more: self.has_more || other.has_more,
            offsets: [self.offsets, other.offsets].into_iter().flatten().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))),
            is_null: self.is_null || other.is_null,
            is_dangling: self.is_dangling || other.is_dangling,
            is_absolute: self.is_absolute || other.is_absolute,
        }
    }
}

impl Seen {
    pub fn join(self, other: Seen) -> Seen {
        match (self, other) {
            (Seen::Int(a), Seen::Int(b)) => Seen::Int(a.join(b)),
            (Seen::Float(a), Seen::Float(b)) => Seen::Float(a.join(b)),
            (Seen::Pointer(a), Seen::Pointer(b)) => Seen::Pointer(a.join(b)),
            (Seen::Nothing, _) => other,
            _ => self,
        }
    }
}

/// The values of a type whose number satisfies `facts`.
pub fn seen(facts: Facts, targets: Option<&Targets>, ty: Scalar) -> Seen {
    match (facts, ty) {
        (Facts::Float(range), _) => Seen::Float(range),
        (Facts::Int(number), Scalar::Pointer { .. }) => {
            let clamp = |bound: i128| bound.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
            let pointees = Targets::spread(targets, &number).into_iter().map(|target| {
                let (range, none) = (target.offsets.range, Pointees::default());
                match target.base {
                    Base::NONE => Pointees { is_null: range.contains(0), is_absolute: range != IntRange::ZERO, ..none },
                    Base::DANGLING => Pointees { is_dangling: true, ..none },
                    base => Pointees {
                        objects: [Some(base), None],
                        offsets: Some((clamp(range.lo), clamp(range.hi))),
                        ..none
                    },
                }
            });
            Seen::Pointer(pointees.fold(Pointees::default(), Pointees::join))
        }
        // An address in an integer may be any number.
        (Facts::Int(_), _) if targets.is_some() => Seen::Int(any(ty).range()),
        (Facts::Int(number), _) => Seen::Int(number.range),
    }
}

pub fn seen_word(word: Word, ty: Scalar) -> Seen {
    seen(word_facts(word, ty), Targets::of_word(word).as_ref(), ty)
}
