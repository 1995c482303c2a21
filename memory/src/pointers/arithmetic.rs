//! Pointer arithmetic and differences, with their checks.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, Node, Sort, Term};
use sextant_ir::{AlarmKind, BinaryOp, Expr, ExprKind, Loc, Place, Root};

use crate::findings::alarms::{Failure, tense};
use crate::findings::message::{Figures, Message};
use crate::findings::wording::Subject;
use crate::objects::base::Base;
use crate::objects::targets::{Target, Targets, are_wild, shifted};
use crate::pointers::bounds;
use crate::state::addresses;
use crate::state::machine::Machine;
use crate::state::value::Value;

/// A pointer moved by `shift` bytes, which must stay in its object or just past it. Every run goes on.
pub(crate) fn checked_offset(m: &mut Machine, pointer: &Value, shift: Term, subject: Subject, loc: Loc) -> Value {
    let sum = m.math(BinaryOp::Add, pointer.term, shift);
    if m.cx.checks(AlarmKind::InvalidPointerArithmetic) && m.exact_int(shift) != Some(0) {
        let (targets, amount) = (m.spread(pointer), *m.facts(shift).ints());
        for Target { base, offsets, .. } in targets.iter().copied() {
            let failure = match base {
                Base::NONE => {
                    (offsets.contains(0) && !m.cx.settings.is_device(IntRange::ZERO)).then_some(Failure::Possible)
                }
                _ if !m.cx.bases[base].is_object() => Some(Failure::Possible),
                _ if !m.memory.exists(m.cx, base) => None,
                _ => {
                    let moved = Facts::Int(shifted(&offsets, BinaryOp::Add, &amount));
                    let at = if targets.len() == 1 { sum } else { m.cx.terms.constant(moved, Sort::Int) };
                    let (nothing, size) = (m.int(0), m.size(base));
                    bounds::status(m, at, nothing, size).map(|f| if targets.len() == 1 { f } else { Failure::Possible })
                }
            };
            if let Some(failure) = failure {
                report_escape(m, base, sum, failure, subject, loc);
            }
        }
    }
    let moved = pointer.moved_to(m, shift, sum);
    // On a constant it is a way to make a pointer of a number.
    let is_literal = match subject {
        Subject::Pointer(Expr { kind: ExprKind::Offset { pointer, .. }, .. }) => pointer.is_literal(),
        Subject::Place(Place { root: Root::Deref { pointer, .. }, .. }) => pointer.is_literal(),
        _ => false,
    };
    if is_literal { moved } else { keep_null(m, pointer, moved) }
}

/// A null pointer that was moved, with an alarm, stays null unless it may be aimed at a device. Its uses fail either way, and
/// an address that a loop moves on from 0 would soon be one of unknown origin.
fn keep_null(m: &mut Machine, pointer: &Value, moved: Value) -> Value {
    let is_null = |own: &Target| own.base == Base::NONE && own.offsets.range == IntRange::ZERO;
    if !m.cx.checks(AlarmKind::InvalidPointerArithmetic) || !m.spread(pointer).iter().any(is_null) {
        return moved;
    }
    let mut targets = m.spread(&moved);
    let Some(number) = targets.iter_mut().find(|own| own.base == Base::NONE && !is_null(own)) else { return moved };
    let reach = number.offsets.range.join(IntRange::ZERO);
    if !are_wild(m.cx.program, &number.offsets)
        && m.cx.settings.device_ranges().any(|device| !device.meet(reach).is_empty())
    {
        return moved;
    }
    number.offsets = IntFacts::exact(0);
    let term = m.cx.terms.constant(Facts::Int(addresses::hull(&targets)), Sort::Int);
    Value::new(term, Targets::new(targets))
}

/// The address of a member. It stays in the object, if there is one.
pub(crate) fn member_offset(m: &mut Machine, pointer: &Value, shift: Term, subject: Subject, loc: Loc) -> Value {
    let may_be_null = m.spread(pointer).iter().any(|target| target.base == Base::NONE && target.offsets.contains(0));
    if may_be_null && m.exact_int(shift) != Some(0) && !m.cx.settings.is_device(IntRange::ZERO) {
        report_escape(m, Base::NONE, shift, Failure::Possible, subject, loc);
    }
    let moved = pointer.offset(m, shift);
    if may_be_null { keep_null(m, pointer, moved) } else { moved }
}

fn report_escape(m: &mut Machine, base: Base, offset: Term, failure: Failure, subject: Subject, loc: Loc) {
    let (object, offsets) = (bounds::describe_object(m, base), m.facts(offset));
    m.alarm(AlarmKind::InvalidPointerArithmetic, loc, failure, |program| {
        let pointer = subject.address(program);
        match base {
            Base::NONE => format!("{pointer} may be computed from a null pointer").into(),
            Base::DANGLING => format!("{pointer} may be computed from a dangling pointer").into(),
            _ => Message::new(failure, Figures::Offset(offsets), |failure| {
                format!("{pointer} {} outside {object}", tense(failure, "may point", "points"))
            }),
        }
    });
}

pub(crate) fn difference(m: &mut Machine, expr: &Expr, left: &Value, right: &Value, stride: u64) -> Term {
    let are_absolute = left.targets.is_none() && right.targets.is_none();
    if !are_absolute && !addresses::share_one_object(m, left, right) {
        let (ours, theirs) = (m.spread(left), m.spread(right));
        let may_share = ours.iter().any(|a| theirs.iter().any(|b| a.base == b.base));
        let failure = Failure::certain_if(!may_share && left.targets.is_some() && right.targets.is_some());
        m.alarm(AlarmKind::InvalidPointerArithmetic, expr.loc, failure, |program| {
            let verb = tense(failure, "may subtract", "subtracts");
            format!("`{}` {verb} pointers into different objects", program.expr_text(expr))
        });
        return m.unknown(expr.ty).term;
    }
    let bytes = m.node(Node::Binary(BinaryOp::Sub, left.term, right.term), Sort::Int);
    let count = m.math_with(BinaryOp::Div, bytes, stride.into());
    m.wrap(count, expr.ty.as_int().expect("ptrdiff_t is an integer"))
}
