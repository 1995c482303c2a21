//! The checks on a pointer that is handed to a function which is known only by its declaration.

use sextant_channels::value::IntRange;
use sextant_channels::{IntFacts, Reach};
use sextant_ir::{AlarmKind, Expr, FuncId, Loc, Scalar};

use crate::allocation::heap;
use crate::cells::reader::Reader;
use crate::findings::alarms::{Failure, tense};
use crate::objects::base::Base;
use crate::objects::declared;
use crate::objects::targets::Target;
use crate::state::machine::Machine;
use crate::state::value::Value;

/// One argument of a call.
#[derive(Clone, Copy)]
pub struct Handed<'a> {
    pub function: FuncId,
    pub expr: &'a Expr,
    pub loc: Loc,
}

impl Handed<'_> {
    fn alarm(self, m: &mut Machine, kind: AlarmKind, failure: Failure, fault: &str) {
        m.alarm(kind, self.loc, failure, |program| {
            format!("`{}` is passed to `{}`, and {fault}", program.expr_text(self.expr), program[self.function].name)
        });
    }

    /// Keeps the runs in which the argument for a `nonnull` parameter is not null.
    pub fn require_non_null(self, m: &mut Machine, value: &mut Value) -> Reach {
        let mut kept = m.spread(value);
        let is_null = |target: &&mut Target| target.base == Base::NONE && target.offsets.contains(0);
        let Some(null) = kept.iter_mut().find(is_null) else { return Ok(()) };
        null.offsets = null.offsets.meet(&IntFacts::within(IntRange::POSITIVE));
        kept.retain(|target| !target.offsets.is_empty());
        let failure = Failure::certain_if(kept.is_empty());
        let fault = format!("{} null where the declaration says `nonnull`", tense(failure, "may be", "is"));
        self.alarm(m, AlarmKind::NullDereference, failure, &fault);
        value.narrow(m, &kept)
    }

    /// Keeps the runs in which it does not dangle.
    pub fn require_alive(self, m: &mut Machine, value: &mut Value) -> Reach {
        let (targets, mut kept) = (m.spread(value), m.spread(value));
        kept.retain(|target| target.base != Base::DANGLING && m.memory.exists(m.cx, target.base));
        let blocks: Vec<Base> = kept.iter().map(|own| own.base).filter(|&own| m.cx.bases[own].is_allocated).collect();
        let freed = blocks.into_iter().filter(|&own| heap::may_be_freed(m, own)).count();
        if kept == targets && freed == 0 {
            return Ok(());
        }
        let failure = Failure::certain_if(kept.is_empty());
        let fault = format!("{} to an object whose lifetime has ended", tense(failure, "may point", "points"));
        self.alarm(m, AlarmKind::DanglingPointer, failure, &fault);
        value.narrow(m, &kept)
    }

    /// Checks the `const` scalar that it points to. An array comes with a length that may be 0, and the analysis often
    /// cannot tell how much of one is written, so an element counts only if it surely is not.
    pub fn check_written(self, m: &mut Machine, value: &Value, ty: Scalar) {
        for Target { base, offsets, .. } in m.spread(value) {
            let Some(at) = offsets.range.as_exact().and_then(|offset| u64::try_from(offset.checked_mul(8)?).ok())
            else {
                continue;
            };
            if !m.cx.bases[base].is_object() || at.saturating_add(ty.bits().into()) > m.capacity(base) {
                continue;
            }
            let declared = m.cx.bases[base].variable().map(|variable| m.cx.program[variable].ty);
            let is_alone = m.capacity(base) == u64::from(ty.bits())
                || declared.and_then(|own| declared::scalar_at(m.cx.program, own, at)).is_some_and(|found| !found.1);
            let datum = Reader::of(m, base).stored_at(at, ty).into_datum(m, ty);
            if datum.value.is_none() || is_alone && datum.maybe_unwritten {
                self.alarm(
                    m,
                    AlarmKind::Uninitialized,
                    Failure::Possible,
                    "may point to a `const` that was never written",
                );
            }
        }
    }
}
