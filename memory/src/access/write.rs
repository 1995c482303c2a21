//! Writing a scalar to a checked location.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach};
use sextant_ir::Scalar;

use crate::access::{devices, logging, unknown_code};
use crate::arrays;
use crate::arrays::fact::{Data, Incoming, Overwrite};
use crate::arrays::marks::MARK;
use crate::arrays::{Moves, totals};
use crate::cells::stored::Stored;
use crate::cells::summaries;
use crate::cells::summaries::Summaries;
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::Key;
use crate::objects::inputs::Input;
use crate::objects::location::Location;
use crate::objects::types::word_facts;
use crate::preemption::{registers, touch};
use crate::state::machine::Machine;
use crate::state::value::{Datum, Value};

impl Location {
    /// Writes to a checked location. The write is weak unless the location is one cell of one object.
    pub fn write(&self, m: &mut Machine, ty: Scalar, value: Value) -> Reach {
        self.write_stored(m, ty, value.into())
    }

    /// Writes to a checked location, and logs it.
    #[inline]
    pub(crate) fn write_stored(&self, m: &mut Machine, ty: Scalar, stored: Stored) -> Reach {
        if !m.cx.findings.is_logged() && !m.cx.findings.has_details() {
            return self.store(m, ty, stored);
        }
        let given = logging::seen_stored(m, &stored, ty);
        self.store(m, ty, stored)?;
        logging::log_store(m, self, ty, given);
        Ok(())
    }

    pub fn store(&self, m: &mut Machine, ty: Scalar, stored: Stored) -> Reach {
        if self.is_overrun
            && matches!(&stored, Stored::Datum(Datum { value: Some(Value { term, targets: None, .. }), .. }) if !m.facts(*term).is_exact())
        {
            return Ok(());
        }
        if self.addresses.is_some() && m.cx.tasks.is_some() && ty.bits().is_multiple_of(8) {
            let value =
                stored.clone().into_datum(m, ty).value.filter(|own| own.targets.is_none() && ty.as_int().is_some());
            registers::store(m, self, ty.bits().into(), value.map(|own| own.term))?;
        }
        totals::note_window(m, self, ty);
        let is_seen = |base| {
            self.is_volatile && devices::is_register_variable(m.cx, base)
                || devices::is_read_by_device(m.memory, m.cx, base)
        };
        if self.is_register() || self.address.is_some() || self.parts.iter().any(|part| is_seen(part.0)) {
            devices::store_in_register(m, &stored)?;
        }
        if self
            .as_exact()
            .is_some_and(|(base, _)| !m.memory.block(m.cx, base).has_marks() && !m.cx.pass.swept.contains(&base))
        {
            return self.store_cells(m, ty, stored);
        }
        let (length, mut data) = (m.int(ty.bits().div_ceil(8).into()), data_of(m, &stored, ty));
        if !ty.bits().is_multiple_of(8) {
            data = Data::MaybeUnwritten;
        }
        // The program has not read what the facts look at.
        let old = |machine: &mut Machine| {
            let (reads, stored) = (machine.reads.len(), self.read_stored(machine, ty));
            machine.reads.truncate(reads);
            stored
        };
        let incoming = Incoming::Scalar { ty, new: &stored, old: &old };
        let moves = Moves::before(m, &Overwrite { location: self, bits: ty.bits().into(), incoming }, length, data)?;
        self.store_cells(m, ty, stored.clone())?;
        arrays::after_store(m, self, ty, &stored)?;
        moves.finish(m)
    }

    fn store_cells(&self, m: &mut Machine, ty: Scalar, mut stored: Stored) -> Reach {
        if let Some((base, at)) = self.as_strong(&m.cx.bases) {
            match m.memory.block(m.cx, base).has_marks() {
                true => m.cx.note_write_at(base, at, ty),
                false => m.cx.note_write_to(base, at, ty.bits().into()),
            }
            return Writer::of(m, base).put(at, ty, stored);
        }
        for (base, grid) in &self.parts {
            m.cx.note_write_on(*base, grid, ty.bits().into());
        }
        if self.is_device || self.is_wild {
            self.write_elsewhere(m, &stored)?;
        }
        if self.parts.len() > 1 || self.is_wild {
            stored = stored.frozen(m);
        }
        let written = match &stored {
            Stored::Word(word) if word.is_number() => Some(word_facts(*word, ty)),
            Stored::Datum(Datum { value: Some(Value { term, targets: None, .. }), maybe_unwritten: false }) => {
                Some(m.facts(*term))
            }
            _ => None,
        };
        // The offset is named now, while the variables in it are sure to be as they were.
        let is_named = self
            .offset
            .is_some_and(|offset| m.memory.numbers.input(&m.cx.terms, &m.cx.shared).symbolic(offset).is_some());
        self.parts.iter().try_for_each(|(base, grid)| Summaries::of(m, *base).write_grid(grid, ty, stored.clone()))?;
        let has_gaps = |base| {
            m.memory.block(m.cx, base).fill.maybe_unwritten()
                && m.memory.block(m.cx, base).get(Key::Written, MARK).is_none()
        };
        if is_named
            && self.parts.iter().any(|part| has_gaps(part.0))
            && data_of(m, &stored, ty) != Data::MaybeUnwritten
            && let Some(is_written) = summaries::written_term(m, self, ty)
        {
            m.assume(is_written, &Facts::int(1))?;
        }
        let anything = m.unknown(ty).term;
        match written.filter(|_| is_named).zip(summaries::load_term(m, self, ty, anything)) {
            Some((facts, load)) if !facts.includes(&m.facts(load)) => m.assume(load, &facts),
            _ => Ok(()),
        }
    }

    pub(crate) fn write_elsewhere(&self, m: &mut Machine, stored: &Stored) -> Reach {
        stored.expose(m);
        if self.is_wild { unknown_code::scramble_exposed(m) } else { Ok(()) }
    }
}

/// What a scalar puts in its bytes.
fn data_of(m: &Machine, stored: &Stored, ty: Scalar) -> Data {
    let facts = match stored {
        Stored::Blank(fill) if fill.maybe_unwritten() => return Data::MaybeUnwritten,
        Stored::Datum(datum) if datum.maybe_unwritten => return Data::MaybeUnwritten,
        Stored::Word(word) if word.is_number() => word_facts(*word, ty),
        Stored::Datum(Datum { value: Some(Value { term, targets: None, .. }), .. }) => m.facts(*term),
        _ => return Data::Written,
    };
    match facts {
        Facts::Int(facts) if ty.bits() == 8 && facts.range == IntRange::ZERO => Data::Zeros,
        Facts::Int(facts) if ty.bits() == 8 && !facts.contains(0) => Data::Character,
        _ => Data::Written,
    }
}

/// Gives new values to the inputs of a variable that is not volatile.
pub fn sample(m: &mut Machine, base: Base, inputs: &[Input]) -> Reach {
    touch::whole_object(m, base)?;
    for input in inputs {
        for at in input.cells.offsets() {
            let value = m.constant(input.facts, input.ty);
            Location::at(base, at).write(m, input.ty, value.into())?;
        }
    }
    Ok(())
}
