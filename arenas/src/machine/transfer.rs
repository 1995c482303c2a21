//! Filling and copying ranges of bytes.

use sextant_ir::Place;

use super::access::{cells, focus_write, hull};
use super::focus::{Focus, focus};
use super::places::{self, Access, Span, Target};
use super::{Machine, addresses, lifetime};
use crate::context::Step;
use crate::numbers::Form;
use crate::regions::layout;
use crate::state::cells::Cells;
use crate::state::value::{Base, Fill, Value};

fn is_exact(m: &Machine, forms: [&Form; 2]) -> bool {
    forms.iter().all(|form| m.state.numbers.exact(form).is_some())
}

/// Every byte of a span takes some contents, whose cells are counted from its first.
pub fn put(m: &mut Machine, span: &Span, contents: &Cells) -> Step {
    let fill = contents.fill_of(&(0..u64::MAX));
    if contents.all().iter().any(|cell| matches!(cell.value, Value::Address(..) | Value::Among(_))) {
        m.cx.escapes.holding.insert(span.base);
    }
    if let Base::Variable(variable) = span.base
        && addresses::size(m, span.base).as_ref() == Some(&span.length)
        && (contents.all().is_empty() || m.cx.regions.of(span.base).is_empty())
    {
        lifetime::reset(m, variable, contents.clone());
        return Ok(());
    }
    let regions = m.cx.regions;
    let is_covered = |own: &std::ops::Range<u64>| {
        [own.start, own.end - own.start].map(|own| Some(own.into()))
            == [&span.offset, &span.length].map(Form::as_constant)
    };
    if let Some(&region) = regions.of(span.base).iter().find(|&&own| is_covered(&regions[own].bytes)) {
        lifetime::reset_region(m, region, fill);
        return Ok(());
    }
    let (holder, offset) = focus_write(m, span)?;
    let (bits, is_exact) = (hull(m, &offset, &span.length)?, is_exact(m, [&offset, &span.length]));
    let own = cells(m, holder, bits.clone())?;
    if is_exact {
        own.paste(bits, contents);
    } else {
        own.blur(bits, fill);
    }
    Ok(())
}

/// What some bytes hold, with the cells counted from their first.
pub fn get(m: &mut Machine, target: &Target) -> Step<Cells> {
    let Target::Object(span) = target else { return Ok(Cells::new(Fill::Unwritten)) };
    let is_steady =
        !matches!(span.base, Base::Variable(own) if layout::has_volatile_members(m.cx.program, m.cx.program[own].ty));
    let (Focus::In(holder, offset), true) = (focus(m, span, false)?, is_steady) else {
        return Ok(Cells::new(Fill::Unwritten));
    };
    let (bits, is_exact) = (hull(m, &offset, &span.length)?, is_exact(m, [&offset, &span.length]));
    let own = cells(m, holder, bits.clone())?;
    let mut part = if is_exact { own.slice(bits.clone()) } else { Cells::new(Fill::Unwritten) };
    part.fill = part.fill.min(own.fill_of(&bits));
    Ok(part)
}

impl Machine<'_, '_> {
    pub fn get_place(&mut self, place: &Place, size: u64) -> Step<Cells> {
        let (target, _) = places::locate(self, place, size * 8, Access::Read)?;
        get(self, &target)
    }

    /// A place that is no bit-field takes some contents.
    pub fn put_place(&mut self, place: &Place, size: u64, contents: &Cells, initializes: bool) -> Step {
        let access = if initializes { Access::Initialize } else { Access::Write };
        let (target, _) = places::locate(self, place, size * 8, access)?;
        if places::is_volatile(self, place, &target) {
            if layout::has_pointers(self.cx.program, place.ty) {
                return self.cx.refuse("an address is given to a device or to a handler");
            }
            self.cx.escapes.has_given_number = true;
        }
        if let Target::Object(span) = target { put(self, &span, contents) } else { Ok(()) }
    }

    /// A whole place takes a fill.
    pub fn fill_place(&mut self, place: &Place, fill: Fill) -> Step {
        match place.scalar {
            Some(ty) => self.store(place, ty, fill.into(), true),
            None => self.put_place(place, self.cx.program[place.ty].size, &Cells::new(fill), true),
        }
    }
}
