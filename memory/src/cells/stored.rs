//! What some bits hold on their way from a read to a write, and the same bits as another type.

use sextant_channels::value::Function;
use sextant_channels::{Facts, Node};
use sextant_ir::{BinaryOp, IntType, Scalar};
use triomphe::Arc;

use crate::objects::block::{Content, Fill, Piece, shift_of};
use crate::objects::hull::Hull;
use crate::objects::targets::{TargetList, Targets};
use crate::objects::types::{any, sort, unsigned};
use crate::objects::word::Word;
use crate::state::machine::Machine;
use crate::state::value::{Datum, Value};

/// What some bits hold, on the way from a read to a write.
#[derive(Clone, Debug)]
pub enum Stored {
    Word(Word),
    Datum(Datum),
    Piece(Arc<Piece>),
    Blank(Fill),
}

impl From<Value> for Stored {
    fn from(value: Value) -> Stored {
        Stored::Datum(value.into())
    }
}

/// The bits `at..end` of an object. Unless it is blank, it is one value of type `ty`.
#[derive(Clone, Debug)]
pub struct Item {
    pub at: u64,
    pub end: u64,
    pub ty: Scalar,
    pub stored: Stored,
}

impl Stored {
    /// Exposes the objects that it may hold an address in.
    pub(crate) fn expose(&self, m: &mut Machine) {
        match self {
            Stored::Word(word) => m.expose([word.base]),
            Stored::Piece(piece) => m.expose(piece.targets.bases()),
            Stored::Datum(Datum { value: Some(Value { targets: Some(targets), .. }), .. }) => m.expose(targets.bases()),
            _ => {}
        }
    }

    /// A value of the state, as a term. That of a summary or of a weak object is one sample of many.
    pub fn recall(m: &mut Machine, content: &Content, is_weak: bool) -> Stored {
        match content {
            Content::Word(word) => Stored::Word(*word),
            Content::Piece(piece) => Stored::Piece(piece.clone()),
            Content::Blank(fill) => Stored::Blank(*fill),
            Content::Cell(cell) => {
                let term = m.variable(cell.var, is_weak);
                let value = Some(Value::new(term, cell.targets.clone()));
                Stored::Datum(Datum { value, maybe_unwritten: cell.maybe_unwritten })
            }
        }
    }

    pub fn garbled(m: &mut Machine, content: &Content) -> Stored {
        m.expose(content.bases());
        Stored::Blank(Fill::Unknown { maybe_unwritten: content.maybe_unwritten() })
    }

    /// One value of type `ty` from the items that make up its bits.
    pub fn assemble(m: &mut Machine, mut items: Vec<Item>, ty: Scalar) -> Stored {
        if let [_] = items.as_slice() {
            let item = items.remove(0);
            return item.stored.retyped(m, item.ty, ty);
        }
        if let Some((pointer, own)) = Stored::reassemble(m, &items) {
            return Stored::from(pointer).retyped(m, own, ty);
        }
        let (start, whole) = (items[0].at, unsigned(ty.bits().into()));
        let (mut sum, mut maybe_unwritten, mut is_written) = (m.int(0), false, false);
        for Item { at, end, ty: own, stored } in items {
            let part = unsigned(end - at);
            let bits = stored.retyped(m, own, part);
            let datum = bits.into_datum(m, part);
            maybe_unwritten |= datum.maybe_unwritten;
            is_written |= datum.value.is_some();
            let value = datum.value.unwrap_or_else(|| m.unknown(part));
            let number = value.as_number(m, part);
            let shift = shift_of(start, start + u64::from(ty.bits()), at, end, m.cx.program.target.is_big_endian);
            let placed = m.math_with(BinaryOp::Shl, number, shift.into());
            sum = m.math(BinaryOp::Add, sum, placed);
        }
        if !is_written {
            return Stored::Blank(Fill::Unwritten);
        }
        let value = Value::from(m.wrap(sum, IntType::unsigned(ty.bits())));
        let stored = match m.as_word(&value, whole) {
            Some(word) if !maybe_unwritten => Stored::Word(word),
            _ => Stored::Datum(Datum { value: Some(value), maybe_unwritten }),
        };
        stored.retyped(m, whole, ty)
    }

    /// The pointer whose bytes the items are, and its type.
    pub(crate) fn reassemble(m: &mut Machine, items: &[Item]) -> Option<(Value, Scalar)> {
        let Stored::Piece(first) = &items.first()?.stored else { return None };
        let belongs = |(index, item): (usize, &Item)| match &item.stored {
            Stored::Piece(piece) if usize::from(piece.index) == index && piece.stamp == first.stamp => {
                piece.stamp != 0 || (piece.ty, piece.number, &piece.targets) == (first.ty, first.number, &first.targets)
            }
            _ => false,
        };
        let is_whole = items.len() * 8 == usize::from(first.ty.bits()) && items.iter().enumerate().all(belongs);
        is_whole.then(|| {
            (Value::new(m.constant(Facts::Int(first.number), first.ty), Some(first.targets.clone())), first.ty)
        })
    }

    pub fn into_datum(self, m: &mut Machine, ty: Scalar) -> Datum {
        let mut datum = match self {
            Stored::Datum(datum) => datum,
            Stored::Word(word) => return m.word(word, ty).into(),
            Stored::Blank(Fill::Unwritten) => return Datum { value: None, maybe_unwritten: true },
            Stored::Blank(Fill::Zero) => return Value::from(m.zero(ty)).into(),
            Stored::Blank(Fill::Unknown { maybe_unwritten }) => {
                // Compilers take the byte of a `_Bool` as it is.
                let bits = if ty == Scalar::Bool { unsigned(8) } else { ty };
                return Datum { value: Some(m.unknown(bits)), maybe_unwritten };
            }
            Stored::Piece(piece) => {
                m.expose(piece.targets.bases());
                return m.unknown(ty).into();
            }
        };
        // The variable of a pointer has room for signed offsets, which an absolute address does not use.
        if let (Scalar::Pointer { .. }, Some(Value { term, targets: None, .. })) = (ty, &mut datum.value) {
            m.cx.terms.restrict(*term, &any(ty));
        }
        datum
    }

    /// The same bits as another type of the same width.
    pub fn retyped(self, m: &mut Machine, from: Scalar, to: Scalar) -> Stored {
        match self {
            Stored::Blank(_) | Stored::Piece(_) => return self,
            _ if from == to => return self,
            Stored::Word(word) if word.reinterpret(to).is_some() => {
                return Stored::Word(word.reinterpret(to).unwrap_or(word));
            }
            _ => {}
        }
        let mut datum = self.into_datum(m, from);
        datum.value = datum.value.map(|value| {
            if let Some(address) = value.converted(m, from, to) {
                return Value::new(address.term, address.targets);
            }
            let number = value.as_number(m, from);
            match (from, to) {
                (Scalar::Float(_), _) => {
                    let bits = m.apply(Function::Bits, number, unsigned(from.bits().into()));
                    to.as_int().map_or_else(|| bits, |int| m.wrap(bits, int)).into()
                }
                (_, Scalar::Float(_)) => {
                    let bits = m.wrap(number, IntType::unsigned(to.bits()));
                    let float = m.apply(Function::FromBits, bits, to);
                    m.sharp(float);
                    float.into()
                }
                _ => m.wrap(number, to.as_int().expect("no float")).into(),
            }
        });
        Stored::Datum(datum)
    }

    /// The same for bits that are known to have been written.
    pub(crate) fn written(self) -> Stored {
        match self {
            Stored::Blank(Fill::Unknown { .. }) => Stored::Blank(Fill::UNKNOWN),
            Stored::Datum(Datum { value: Some(value), .. }) => value.into(),
            other => other,
        }
    }

    pub fn frozen(self, m: &mut Machine) -> Stored {
        match self {
            Stored::Datum(Datum { value: Some(value), maybe_unwritten }) => {
                Stored::Datum(Datum { value: Some(m.freeze(&value)), maybe_unwritten })
            }
            other => other,
        }
    }

    pub fn either(self, m: &mut Machine, right: Stored, ty: Scalar) -> Stored {
        match (&self, &right) {
            (Stored::Word(a), Stored::Word(b)) if a == b => return self,
            (Stored::Blank(a), Stored::Blank(b)) if a == b || *a != Fill::Zero && *b != Fill::Zero => {
                return Stored::Blank(a.join(*b));
            }
            _ => {}
        }
        let (ours, theirs) = (self.into_datum(m, ty), right.into_datum(m, ty));
        let value = match (ours.value, theirs.value) {
            (Some(a), Some(b)) => Some(m.either(&a, &b)),
            (a, b) => a.or(b).map(|value| m.freeze(&value)),
        };
        Stored::Datum(Datum { value, maybe_unwritten: ours.maybe_unwritten || theirs.maybe_unwritten })
    }

    /// What is left of a value when it is cut anywhere. Its addresses are exposed if it `is_cut`.
    pub(crate) fn cut(&self, m: &mut Machine, is_cut: bool) -> Stored {
        let (maybe_unwritten, bases) = match self {
            Stored::Word(word) => (false, vec![word.base]),
            Stored::Piece(piece) => (false, piece.targets.bases().collect()),
            Stored::Blank(fill) => (fill.maybe_unwritten(), Vec::new()),
            Stored::Datum(datum) => {
                (datum.maybe_unwritten, datum.value.iter().flat_map(|v| &v.targets).flat_map(Targets::bases).collect())
            }
        };
        if is_cut {
            m.expose(bases);
        }
        Stored::Blank(Fill::Unknown { maybe_unwritten })
    }
}

impl Hull {
    pub fn absorb(&mut self, m: &mut Machine, stored: Stored, ty: Scalar) {
        let datum = stored.into_datum(m, ty);
        self.maybe_unwritten |= datum.maybe_unwritten;
        if let Some(value) = datum.value {
            let (is_first, facts) = (self.facts.is_none(), m.facts(value.term));
            self.add(facts, if matches!(facts, Facts::Int(_)) { m.spread(&value) } else { TargetList::new() });
            self.only = Some(value.term).filter(|&term| is_first && matches!(m.cx.terms.node(term), Node::Sample(_)));
        }
    }

    pub(crate) fn absorb_content(&mut self, m: &mut Machine, content: &Content, from: Scalar, to: Scalar) {
        match content {
            Content::Word(word) if from == to => self.add_word(*word, to),
            _ => {
                let stored = Stored::recall(m, content, true);
                let stored = stored.retyped(m, from, to);
                self.absorb(m, stored, to);
            }
        }
    }

    pub fn into_datum(self, m: &mut Machine, ty: Scalar) -> Datum {
        let term = self.only.or_else(|| self.facts.map(|facts| m.cx.terms.constant(facts, sort(ty))));
        Datum {
            value: term.map(|term| Value::new(term, Targets::new(self.targets))),
            maybe_unwritten: self.maybe_unwritten,
        }
    }
}
