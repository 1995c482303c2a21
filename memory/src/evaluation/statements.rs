//! The statements that change memory, each with its exact path first.

use sextant_channels::value::IntRange;
use sextant_channels::{IntFacts, Reach};
use sextant_ir::{Expr, ExprKind, Place, Scalar};

use crate::access::logging;
use crate::cells::pattern::Pattern;
use crate::context::Context;
use crate::evaluation::{expressions, sequencing};
use crate::exact;
use crate::objects::block::Fill;
use crate::objects::location::Access;
use crate::observers::{records, watch};
use crate::state::Memory;
use crate::state::machine::Machine;

impl Memory {
    #[inline]
    pub fn assign(&mut self, cx: &mut Context, place: &Place, value: &Expr, initializes: bool) -> Reach {
        watch::assignment(self, cx, place, value);
        if exact::assign(self, cx, place, value, initializes) {
            cx.work.exact_steps += 1;
            return Ok(());
        }
        self.assign_abstractly(cx, place, value, initializes)
    }

    #[inline(never)]
    fn assign_abstractly(&mut self, cx: &mut Context, place: &Place, value: &Expr, initializes: bool) -> Reach {
        let source = copied_byte(value).filter(|(_, ty)| *ty == value.ty || !cx.strictness.narrowing);
        let mut machine = Machine::new(self, cx);
        let stored = match source {
            Some((source, ty)) => {
                let location = expressions::locate(&mut machine, source, 8, Access::Read)?;
                let stored = location.read_stored(&mut machine, ty)?;
                logging::log_copied_byte(&mut machine, source, &location, &stored, ty);
                stored.retyped(&mut machine, ty, value.ty)
            }
            None if place.as_variable().is_some() => expressions::evaluate_unused(&mut machine, value)?.into(),
            None => expressions::evaluate(&mut machine, value)?.into(),
        };
        let location = expressions::locate(&mut machine, place, value.ty.bits().into(), write_access(initializes))?;
        location.write_stored(&mut machine, value.ty, stored)
    }

    pub fn copy(&mut self, cx: &mut Context, to: &Place, from: &Place, size: u64, initializes: bool) -> Reach {
        let mut machine = Machine::new(self, cx);
        let source = expressions::locate(&mut machine, from, size * 8, Access::Read)?;
        let target = expressions::locate(&mut machine, to, size * 8, write_access(initializes))?;
        let is_torn = sequencing::check_copy(&mut machine, [&target, &source], size, to);
        target.copy_from(&mut machine, &source, &IntFacts::exact(size.into()))?;
        if is_torn {
            target.fill(
                &mut machine,
                Pattern::Blank(Fill::UNKNOWN),
                &IntFacts::within(IntRange::new(0, size.into())),
            )?;
        }
        if cx.findings.has_details() {
            records::note(self, cx, (cx.findings.site, None), &target, to.ty);
        }
        Ok(())
    }

    /// Gives every bit of a place one fill.
    pub fn blank(&mut self, cx: &mut Context, place: &Place, fill: Fill, initializes: bool) -> Reach {
        let size = cx.program[place.ty].size;
        let mut machine = Machine::new(self, cx);
        if let Some(ty) = place.scalar {
            let location = expressions::locate(&mut machine, place, ty.bits().into(), write_access(initializes))?;
            let stored = Pattern::Blank(fill).at(&mut machine, 0, ty);
            return location.write_stored(&mut machine, ty, stored);
        }
        let location = expressions::locate(&mut machine, place, size * 8, write_access(initializes))?;
        let whole = place.as_variable().map(|variable| machine.capacity(machine.cx.bases.of_variable(variable)) / 8);
        location.fill(&mut machine, Pattern::Blank(fill), &IntFacts::exact(whole.unwrap_or(size).into()))
    }
}

fn write_access(initializes: bool) -> Access {
    if initializes { Access::Initialize } else { Access::Write }
}

/// The place and its type, if an expression only copies a byte. Such a copy may move unwritten bytes and bytes of
/// pointers.
fn copied_byte(value: &Expr) -> Option<(&Place, Scalar)> {
    let is_byte = |ty| matches!(ty, Scalar::Int(int) if int.bits == 8);
    let mut inner = value;
    while let ExprKind::Cast { operand, .. } = &inner.kind {
        if !matches!(inner.ty, Scalar::Int(int) if int.bits >= 8) {
            return None;
        }
        inner = operand;
    }
    match &inner.kind {
        ExprKind::Load(place) if is_byte(value.ty) && is_byte(inner.ty) => Some((place, inner.ty)),
        _ => None,
    }
}
