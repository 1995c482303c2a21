//! The checks that operators and library functions share, with what goes on after each alarm.

use sextant_channels::value::{FloatOutcome, FloatRange, IntRange};
use sextant_channels::{Facts, Meaning, Node, Reach, Sort, Term};
use sextant_ir::{AlarmKind, BinaryOp, Comparison, Expr, IntType, Loc, Program, Scalar};

use crate::findings::alarms::{Failure, tense};
use crate::findings::message::{Figures, Message};
use crate::state::machine::Machine;

fn overflow_message(name: String, failure: Failure, ty: IntType, facts: Facts) -> Message {
    let sign = if ty.signed { "a signed" } else { "an unsigned" };
    Message::new(failure, Figures::Value(facts), |failure| {
        format!("{name} {} fit in {sign} {}-bit integer", tense(failure, "may not", "does not"), ty.bits)
    })
}

/// `term` in the range of `ty`, with an alarm of `kind` if that changes it.
pub fn fit(
    m: &mut Machine,
    term: Term,
    ty: IntType,
    kind: AlarmKind,
    loc: Loc,
    name: impl FnOnce(&Program) -> String,
) -> Term {
    if m.fits(term, ty) {
        return term;
    }
    let facts = m.facts(term);
    let failure = Failure::certain_if(facts.range().meet(IntRange::of(ty)).is_empty());
    // A wrapped value would lose its relations.
    let is_proved = m.cx.settings.doubtful_operations.as_ref().is_some_and(|all| !all.contains(&(loc.file, loc.line)));
    if is_proved && failure == Failure::Possible && m.cx.checks(kind) {
        m.cx.terms.restrict(term, &Facts::within(IntRange::of(ty)));
        return term;
    }
    let cause = if m.cx.checks(kind) { diagnosis(m, term) } else { String::new() };
    m.alarm(kind, loc, failure, |program| overflow_message(name(program), failure, ty, facts).with_remark(cause));
    m.wrap(term, ty)
}

pub(crate) fn check_divisor(m: &mut Machine, divisor: Term, text: &Expr, loc: Loc) -> Reach {
    let has_zero = |facts: Facts| match facts {
        Facts::Int(facts) => facts.contains(0),
        Facts::Float(range) => range.contains_zero(),
    };
    if !has_zero(m.facts(divisor)) || !has_zero(m.sharp(divisor)) {
        return Ok(());
    }
    let (facts, zero) = (m.facts(divisor), m.zero(text.ty));
    let is_zero = m.node(Node::Compare(Comparison::Eq, divisor, zero), Sort::Int);
    if let Some(failure) = m.status(is_zero, &Facts::int(0)) {
        m.alarm(AlarmKind::DivisionByZero, loc, failure, |program| {
            Message::new(failure, Figures::Divisor(facts), |failure| {
                format!("divisor `{}` {} zero", program.expr_text(text), tense(failure, "may be", "is"))
            })
        });
    }
    m.guard(is_zero, &Facts::int(0))
}

/// On x86 a quotient that does not fit traps, so accepting signed overflow does not accept it.
pub fn check_trap(m: &mut Machine, [dividend, divisor]: [Term; 2], ty: IntType, loc: Loc) {
    if !ty.signed || m.cx.checks(AlarmKind::SignedOverflow) || !m.cx.program.target.is_x86() {
        return;
    }
    let quotient = m.math(BinaryOp::Div, dividend, divisor);
    if let Some(failure) = m.status(quotient, &Facts::within(IntRange::of(ty))) {
        m.cx.findings.fail(AlarmKind::SignedOverflow, loc, failure, || {
            let verb = tense(failure, "may divide", "divides");
            format!("this {verb} {} by -1, which traps on x86 even where overflow wraps", ty.min())
        });
    }
}

pub(crate) fn is_finite(m: &Machine, term: Term) -> bool {
    m.facts(term).floats().is_finite() || m.sharp(term).floats().is_finite()
}

/// Raises the alarms of a float operation, and drops from `result` what only the failing runs give it.
pub fn check_float(
    m: &mut Machine,
    result: Term,
    outcome: FloatOutcome,
    operands: &[FloatRange],
    loc: Loc,
    name: impl Fn(&Program) -> String,
) {
    let known = m.facts(result).floats().meet(outcome.value);
    let (had_nan, had_infinity) = (operands.iter().any(|o| o.nan), operands.iter().any(|o| o.has_infinity()));
    let message = |program: &Program, failure, possible, certain| {
        Message::new(failure, Figures::Operands(operands.to_vec()), |failure| {
            format!("{} {}", name(program), tense(failure, possible, certain))
        })
    };
    let mut kept = known;
    if outcome.overflow && known.has_infinity() && m.cx.checks(AlarmKind::FloatOverflow) {
        let failure = Failure::certain_if(!known.has_finite() && !known.nan && !had_infinity);
        let cause = diagnosis(m, result);
        m.alarm(AlarmKind::FloatOverflow, loc, failure, |program| {
            message(program, failure, "may overflow", "overflows").with_remark(cause)
        });
        (kept.neg_inf, kept.pos_inf) = (kept.neg_inf && had_infinity, kept.pos_inf && had_infinity);
    }
    if outcome.invalid && known.nan && m.cx.checks(AlarmKind::FloatInvalid) {
        let failure = Failure::certain_if(!known.has_number() && !had_nan);
        m.alarm(AlarmKind::FloatInvalid, loc, failure, |program| {
            message(program, failure, "may have no value", "has no value")
        });
        kept.nan = had_nan;
    }
    m.cx.terms.restrict(result, &Facts::Float(kept));
}

/// Converts a float to an integer type. After an overflow every run goes on, with an arbitrary value.
pub fn truncate(m: &mut Machine, float: Term, to: Scalar, loc: Loc, name: impl FnOnce(&Program) -> String) -> Term {
    let ty = to.as_int().expect("an integer type");
    if is_finite(m, float) {
        let whole = m.node(Node::Truncate(float), Sort::Int);
        if m.fits(whole, ty) {
            return whole;
        }
    }
    let facts = m.sharp(float);
    let whole = facts.floats().truncate();
    if facts.floats().is_finite() && whole.fits(ty) {
        return m.some_int(whole);
    }
    let failure = Failure::certain_if(whole.meet(IntRange::of(ty)).is_empty());
    let cause = diagnosis(m, float);
    m.alarm(AlarmKind::ConversionOverflow, loc, failure, |program| {
        overflow_message(name(program), failure, ty, facts).with_remark(cause)
    });
    m.unknown(to).term
}

/// What to add to the message of an alarm when a term is computed from the state of an unstable filter.
fn diagnosis(m: &Machine, term: Term) -> String {
    let recurrences = m.cx.shared.recurrences.borrow();
    if !m.cx.findings.is_recording || recurrences.is_empty() {
        return String::new();
    }
    let (input, found) = (m.memory.numbers.input(&m.cx.terms, &m.cx.shared), std::cell::Cell::new(None));
    let is_unstable = |symbol: &sextant_channels::Symbol| match symbol.meaning {
        Meaning::Head { var, .. } => recurrences
            .get(&var.id)
            .filter(|filter| !filter.is_stable)
            .inspect(|filter| found.set(Some(*filter)))
            .is_some(),
        _ => false,
    };
    input.symbolic(term).inspect(|value| _ = value.form.reaches(&is_unstable, &|_| true, &mut 64));
    found.get().map_or_else(String::new, |filter| {
        let names: Vec<String> = filter.variables.iter().map(|&var| format!("`{}`", m.cx.name_of(var))).collect();
        format!("; it comes from an unstable filter, whose state is {}", names.join(", "))
    })
}
