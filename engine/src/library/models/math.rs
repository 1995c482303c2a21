//! `<math.h>`: domain errors are `float-invalid`, and poles and range errors are `float-overflow`.

use sextant_channels::value::math::MathFunction;
use sextant_channels::value::{FloatOutcome, FloatRange, Function, IntRange};
use sextant_channels::{Facts, FloatOp, Node, PairOp, Reach, Sort, Term, Unreachable};
use sextant_ir::{AlarmKind, FloatKind, Scalar};
use sextant_memory::evaluation::{checks, tests};
use sextant_memory::{Access, Failure, Value, any};

use crate::library::invocation::{Invocation, Model, model};

/// The function of a name with or without its `f` or `l`.
fn unsuffixed<T>(name: &str, find: impl Fn(&str) -> Option<T>) -> Option<T> {
    find(name).or_else(|| find(name.strip_suffix(['f', 'l'])?))
}

pub fn find(name: &str) -> Option<Model> {
    unsuffixed(name.strip_prefix("__").unwrap_or(name), |name| match name {
        "lround" | "llround" | "lrint" | "llrint" => model("f", round_to_integer),
        "nan" => model("s", |call| {
            let ty = call.machine.cx.program.scalar(call.call.returns).filter(|ty| matches!(ty, Scalar::Float(_)));
            Ok(ty.map(|ty| call.machine.constant(Facts::Float(FloatRange::NAN), ty).into()))
        }),
        "ilogb" => model("f", exponent),
        "scalbln" => model("fi", |call| Ok(Some(apply(call, MathFunction::Scalbn)?.into()))),
        "nexttoward" => model("ff", step_toward),
        "remquo" => model("ffo", |call| Ok(Some(apply(call, MathFunction::Remainder)?.into()))),
        "frexp" | "modf" => model("fp", decompose),
        "isnan" | "isinf" | "isinf_sign" | "isfinite" | "finite" | "isnormal" | "signbit" => model("f", classify),
        "fpclassify" | "fpclassifyd" => model("", |call| {
            Ok(call
                .values
                .get(..5)
                .and(call.scalar_type(0).filter(|ty| ty.as_int().is_some()))
                .and_then(|_| one_of_five(call)))
        }),
        _ => match MathFunction::from_name(name)? {
            MathFunction::Ldexp | MathFunction::Scalbn => model("fi", evaluate),
            function => model(&"fff"[..function.arity()], evaluate),
        },
    })
}

fn kind(call: &Invocation) -> FloatKind {
    match call.scalar_type(0) {
        Some(Scalar::Float(kind)) => kind,
        _ => unreachable!("the model's parameters say that it is a float"),
    }
}

fn evaluate(call: &mut Invocation) -> Reach<Option<Value>> {
    let function =
        unsuffixed(call.name.trim_start_matches('_'), MathFunction::from_name).expect("`find` has matched it");
    apply(call, function).map(|term| Some(term.into()))
}

fn apply(call: &mut Invocation, function: MathFunction) -> Reach<Term> {
    use MathFunction::*;
    let (kind, terms): (_, Vec<Term>) = (kind(call), (0..function.arity()).map(|index| call.number(index)).collect());
    let range = |facts| match facts {
        Facts::Float(range) => range,
        Facts::Int(facts) => FloatRange::from_int(facts.range, FloatKind::F64).value,
    };
    let arguments: Vec<FloatRange> = terms.iter().map(|&term| range(call.machine.sharp(term))).collect();
    let mode = call.machine.cx.settings.float_mode;
    // These two are no arithmetic, so they are the same in every mode.
    let is_in_mode = (mode.is_directed || mode.flushes) && !matches!(function, Fabs | Copysign);
    let arguments: Vec<_> =
        arguments.iter().map(|&own| if is_in_mode { mode.flushed(own, kind) } else { own }).collect();
    let library = call.machine.cx.program.target.library;
    let mut outcome = function.evaluate_in(library, &arguments, kind);
    if is_in_mode {
        let follows_mode = mode.is_directed && matches!(function, Rint | Nearbyint);
        for side in [Floor, Ceil].into_iter().filter(|_| follows_mode) {
            outcome.value = outcome.value.join(side.evaluate(&arguments, kind).value);
        }
        outcome.value = mode.of_library(outcome.value, kind);
    }
    let (accuracy, name) = (function.accuracy(library, kind), call.called_name());
    if accuracy.units > 0 && function != Fma {
        call.machine.cx.findings.assume(|| match accuracy.is_usual() {
            true => format!("the functions of <math.h> err by at most {accuracy}"),
            false => format!("`{name}` errs by at most {accuracy}"),
        });
    }
    let limit =
        arguments.iter().find(|argument| argument.as_exact().is_some()).filter(|_| outcome.value.as_exact().is_none());
    let result = match function {
        Sqrt if !is_in_mode => call.machine.node(Node::FloatUnary(FloatOp::Sqrt, terms[0]), Sort::Float(kind)),
        Fabs => call.machine.node(Node::FloatUnary(FloatOp::Abs, terms[0]), Sort::Float(kind)),
        Fmin | Fmax
            if call.machine.cx.pass.is_saturating
                && limit.is_some_and(|limit| !outcome.value.includes(*limit))
                && !terms.iter().any(|&term| tests::is_gap(call.machine, term)) =>
        {
            call.machine.constant(
                Facts::Float(limit.map_or(outcome.value, |limit| limit.join(outcome.value))),
                Scalar::Float(kind),
            )
        }
        Fmin | Fmax | Hypot => {
            let op = match function {
                Fmin => PairOp::Min,
                Fmax => PairOp::Max,
                _ => PairOp::Hypot,
            };
            call.machine.given(Node::Pair(op, terms[0], terms[1]), Scalar::Float(kind), Facts::Float(outcome.value))
        }
        _ if is_in_mode || terms.len() > 2 => call.machine.constant(Facts::Float(outcome.value), Scalar::Float(kind)),
        _ => {
            let node = Node::Apply(Function::Math(function, library), terms[0], terms[terms.len() - 1]);
            call.machine.given(node, Scalar::Float(kind), Facts::Float(outcome.value))
        }
    };
    let (name, flags) =
        (call.name, FloatOutcome { value: outcome.value, overflow: outcome.overflow, invalid: outcome.invalid });
    checks::check_float(call.machine, result, flags, &arguments, call.loc, |_| format!("`{name}`"));
    if outcome.invalid && !mode.flushes && call.machine.cx.checks(AlarmKind::FloatInvalid) {
        for (&term, valid) in terms.iter().zip(outcome.valid_arguments) {
            if call.machine.sort_of(term) != Sort::Int {
                call.machine.guard(term, &Facts::Float(valid))?;
            }
        }
    }
    if call.machine.facts(result).is_empty() { Err(Unreachable) } else { Ok(result) }
}

fn round_to_integer(call: &mut Invocation) -> Reach<Option<Value>> {
    let rounded = apply(call, if call.name.contains("round") { MathFunction::Round } else { MathFunction::Rint })?;
    let (ty, name) = (call.machine.cx.program.scalar(call.call.returns), call.name);
    let ty = ty.filter(|ty| matches!(ty, Scalar::Int(_)));
    Ok(ty.map(|ty| checks::truncate(call.machine, rounded, ty, call.loc, |_| format!("the result of `{name}`")).into()))
}

/// Zero, an infinity and a NaN are domain errors.
fn exponent(call: &mut Invocation) -> Reach<Option<Value>> {
    let (kind, argument, name) = (kind(call), call.machine.sharp(call.value(0).term).floats(), call.name);
    if !argument.is_finite() || call.machine.cx.settings.float_mode.flushed(argument, kind).contains_zero() {
        call.machine.alarm(AlarmKind::FloatInvalid, call.loc, Failure::Possible, |_| {
            format!("`{name}` may get a zero, an infinity or a NaN")
        });
        return Ok(None);
    }
    let exponents = MathFunction::Logb.evaluate(&[argument], kind).value;
    Ok(call.returning(exponents.lo as i128, exponents.hi as i128))
}

/// The direction is a `long double`, so the step may go either way.
fn step_toward(call: &mut Invocation) -> Reach<Option<Value>> {
    let (kind, toward) = (kind(call), call.machine.sharp(call.value(1).term).floats());
    let anywhere = FloatRange { nan: toward.nan, ..FloatRange::any(kind) };
    call.values[1] = Some(call.machine.constant(Facts::Float(anywhere), Scalar::Float(kind)).into());
    Ok(Some(apply(call, MathFunction::Nextafter)?.into()))
}

fn decompose(call: &mut Invocation) -> Reach<Option<Value>> {
    let (kind, whole) = (kind(call), call.machine.sharp(call.value(0).term).floats());
    let sided = FloatRange::new(
        if whole.lo.is_sign_negative() || whole.neg_inf { -1.0 } else { 0.0 },
        if whole.hi.is_sign_negative() && !whole.pos_inf { -0.0 } else { 1.0 },
    );
    let below_one = sided.without(1.0, kind).without(-1.0, kind);
    let (ty, part, result) = if call.name.contains("frexp") {
        let exponents = if matches!(kind, FloatKind::Wide { .. }) {
            IntRange::new(-16494, 16384)
        } else {
            IntRange::new(-1074, 1024)
        };
        let ty = Scalar::Int(call.machine.cx.program.target.int());
        (ty, if whole.is_finite() { Facts::within(exponents) } else { any(ty) }, whole.with_finite(below_one))
    } else {
        (
            Scalar::Float(kind),
            Facts::Float(MathFunction::Trunc.evaluate(&[whole], kind).value),
            FloatRange { nan: whole.nan, ..below_one },
        )
    };
    let size = call.machine.int((ty.bits() / 8).into());
    let (location, part) = (call.access(1, size, Access::Write)?, call.machine.constant(part, ty));
    location.write(call.machine, ty, part.into())?;
    Ok(Some(call.machine.constant(Facts::Float(result), Scalar::Float(kind)).into()))
}

/// A classification has one outcome for each answer, in which the argument is narrowed to agree.
fn classify(call: &mut Invocation) -> Reach<Option<Value>> {
    let (term, name) = (call.value(0).term, call.name.trim_start_matches('_'));
    let all = call.machine.sharp(term).floats();
    let only = |nan, neg_inf, pos_inf, finite: FloatRange| FloatRange { nan, neg_inf, pos_inf, ..finite }.meet(all);
    let (nothing, finite, most) = (FloatRange::EMPTY, all.finite_part(), call.int_max());
    let answers = match name {
        _ if name.starts_with("isnan") => vec![(only(true, false, false, nothing), 1, 1), (all.without_nan(), 0, 0)],
        _ if name.starts_with("isinf") => {
            let negative = (only(false, true, false, nothing), -1, if name == "isinf_sign" { -1 } else { 1 });
            vec![negative, (only(false, false, true, nothing), 1, 1), (only(true, false, false, finite), 0, 0)]
        }
        _ if name.contains("finite") => vec![(finite, 1, 1), (only(true, true, true, nothing), 0, 0)],
        "isnormal" => vec![(finite.without_zero(kind(call)), 1, 1), (all, 0, 0)],
        _ => {
            let [negative, positive] = [FloatRange::new(all.lo, -0.0), FloatRange::new(0.0, all.hi)];
            // GCC may give the sign bit where it stands, which is a negative `int`.
            let set = only(true, true, false, negative);
            vec![(set, 1, most), (set, -most - 1, -1), (only(true, false, true, positive), 0, 0)]
        }
    };
    let before = call.machine.memory.clone();
    for (range, lo, hi) in answers.into_iter().filter(|answer| !answer.0.is_empty()) {
        if call.machine.assume(term, &Facts::Float(range)).is_ok() {
            let answer = call.machine.some_int(IntRange::new(lo, hi));
            call.also_returns(answer.into());
        }
        *call.machine.memory = before.clone();
    }
    Err(Unreachable)
}

/// `__builtin_fpclassify` returns one of its first five arguments.
fn one_of_five(call: &mut Invocation) -> Option<Value> {
    let mut all = IntRange::EMPTY;
    for index in 0..5 {
        call.scalar_type(index)?.as_int()?;
        let number = call.number(index);
        all = all.join(call.range(number));
    }
    call.some_int(all.lo, all.hi)
}
