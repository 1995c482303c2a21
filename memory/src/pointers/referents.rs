//! What a value that was read through a pointer to one of several objects says of that pointer.
//!
//! A run in which `p->kind == 3` holds, or in which `p->run(p)` calls `f`, has `p` at an object that may hold that value.
//! So a test or a call leaves the pointer only those targets, and so on along a chain such as `p->ops->run`.

use sextant_channels::{Facts, IntFacts, Reach};
use sextant_ir::{Expr, ExprKind, Place, Root, Scalar};

use crate::cells::summaries::Summaries;
use crate::objects::base::Base;
use crate::objects::hull::Hull;
use crate::objects::location::Location;
use crate::objects::targets::{Target, TargetList};
use crate::objects::types::any;
use crate::state::machine::Machine;
use crate::state::value::Value;

/// One read of the statement in progress.
pub struct Reading {
    /// The address of its place in the program, which tells it from the statement's other reads.
    place: usize,
    pointer: Value,
    /// Each object with what it may have given.
    held: Vec<(Base, TargetList)>,
}

fn identity(place: &Place) -> usize {
    std::ptr::from_ref(place).addr()
}

/// Notes what each object of a location has given, if the test in progress may tell them apart.
pub(crate) fn note(m: &mut Machine, place: &Place, location: &Location, ty: Scalar) {
    let Some(pointer) = m.followed.take().filter(|_| !location.is_volatile && ty.as_int().is_some()) else { return };
    let mut held = Vec::new();
    for (base, grid) in &location.parts {
        let mut hull = Hull::default();
        Summaries::of(m, *base).read_grid(grid, ty, &mut hull);
        held.extend(hull.into_datum(m, ty).value.map(|value| (*base, m.spread(&value))));
    }
    m.readings.push(Reading { place: identity(place), pointer, held });
}

/// The read whose value an expression has.
fn reading_of<'r, 'e>(readings: &'r [Reading], expr: &'e Expr) -> Option<(&'r Reading, &'e Place)> {
    match &expr.kind {
        ExprKind::Load(place) => Some((readings.iter().find(|own| own.place == identity(place))?, place)),
        ExprKind::Cast { operand, .. } => {
            let is_same = match (operand.ty, expr.ty) {
                (Scalar::Pointer { .. }, Scalar::Pointer { .. }) => true,
                (Scalar::Int(_) | Scalar::Bool, Scalar::Int(_)) => any(expr.ty).includes(&any(operand.ty)),
                _ => false,
            };
            reading_of(readings, operand).filter(|_| is_same)
        }
        _ => None,
    }
}

/// Narrows the pointers that an expression was read through, for the runs in which its value `may_be` so.
pub fn keep(m: &mut Machine, readings: &[Reading], expr: &Expr, may_be: &dyn Fn(&Target) -> bool) -> Reach {
    let Some((Reading { pointer, held, .. }, place)) = reading_of(readings, expr) else { return Ok(()) };
    let is_out = |base: Base| held.iter().any(|own| own.0 == base && !own.1.iter().any(may_be));
    let (all, mut kept) = (m.spread(pointer), m.spread(pointer));
    kept.retain(|target| !is_out(target.base));
    if kept.len() == all.len() {
        return Ok(());
    }
    pointer.keep_targets(m, &kept)?;
    let Root::Deref { pointer: inner, .. } = &place.root else { return Ok(()) };
    keep(m, readings, inner, &|target| !is_out(target.base))
}

/// The same for a value that is one of some numbers. An address may be any, once it is made one.
pub(crate) fn keep_numbers(m: &mut Machine, readings: &[Reading], expr: &Expr, wanted: &Facts) -> Reach {
    let meets = |offsets: &IntFacts| !offsets.meet(wanted.ints()).is_empty();
    keep(m, readings, expr, &|target| target.base != Base::NONE || meets(&target.offsets))
}
