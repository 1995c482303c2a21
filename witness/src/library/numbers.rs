//! `<math.h>`, and the functions on integers.

use std::num::FpCategory;

use sextant_ir::scalars::{round, truncate};
use sextant_ir::{AlarmKind, CLibrary, FloatKind, Scalar};

use super::{Invocation, Model, spoil_errno};
use crate::machine::memory::Value;
use crate::machine::operators::{arbitrary, check_float};
use crate::machine::{Leave, Machine, Run};

pub fn find(name: &str) -> Option<Model> {
    Some(match name.trim_end_matches('l') {
        "abs" | "labs" | "llabs" => |call| {
            let (value, ty) = (call.int(0)?, call.result_type()?);
            if value == ty.min() {
                call.m.flag(AlarmKind::SignedOverflow, call.loc, |_| format!("`{}` is given {value}", call.name))?;
            }
            Ok(Value::int(ty.wrap(value.abs())))
        },
        "popcount" | "parity" | "clz" | "ctz" | "ffs" | "bswap16" | "bswap32" | "bswap64" => on_bits,
        "isnan" | "isinf" | "isinf_sign" | "isfinite" | "signbit" => classify,
        _ if matches!(name.trim_end_matches('f'), "lround" | "llround" | "lrint" | "llrint") => to_integer,
        _ if exact(name, 0.0, 0.0).is_some() || inexact(name, 0.0, 0.0).is_some() => evaluate,
        _ => return None,
    })
}

fn on_bits(call: &mut Invocation) -> Run<Value> {
    let width = u32::from(call.scalar(0)?.1.bits());
    let bits = call.int(0)? as u64 & u64::MAX >> (64 - width);
    let count = match call.name.trim_end_matches('l') {
        "clz" | "ctz" if bits == 0 => return Err(call.misuse("is given 0")),
        "popcount" => bits.count_ones(),
        "parity" => bits.count_ones() % 2,
        "clz" => bits.leading_zeros() - (64 - width),
        "ctz" => bits.trailing_zeros(),
        "ffs" => (bits.trailing_zeros() + 1) % 65,
        _ => return Ok(Value::int((bits.swap_bytes() >> (64 - width)).into())),
    };
    Ok(Value::int(count.into()))
}

fn classify(call: &mut Invocation) -> Run<Value> {
    let value = call.real(0)?;
    Ok(Value::int(match (call.name, value.classify()) {
        ("signbit", FpCategory::Nan) => return Err(Leave::Abandoned("it asks for the sign of a NaN")),
        ("signbit", _) => value.is_sign_negative().into(),
        ("isnan", _) => value.is_nan().into(),
        ("isfinite", _) => value.is_finite().into(),
        ("isinf_sign", FpCategory::Infinite) => value.signum() as i128,
        _ => value.is_infinite().into(),
    }))
}

fn to_integer(call: &mut Invocation) -> Run<Value> {
    let value = call.real(0)?;
    let whole = if call.name.contains("round") { value.round() } else { value.round_ties_even() };
    check_float(call.m, 0.0, &[], call.loc, |_| String::new())?;
    truncate(whole, call.result_type()?).map(Value::int).ok_or_else(|| {
        let message = |_: &Machine| format!("`{}` is given {}", call.name, crate::Number::Float(value));
        arbitrary(call.m, AlarmKind::ConversionOverflow, call.loc, message)
    })
}

/// The functions whose results IEEE 754 fixes. That of a `float` is this one, rounded.
fn exact(name: &str, x: f64, y: f64) -> Option<f64> {
    Some(match name.strip_suffix('f').unwrap_or(name) {
        "sqrt" => x.sqrt(),
        "fabs" => x.abs(),
        "floor" => x.floor(),
        "ceil" => x.ceil(),
        "trunc" => x.trunc(),
        "round" => x.round(),
        "rint" | "nearbyint" => x.round_ties_even(),
        "fmod" => x % y,
        "fmin" => x.min(y),
        "fmax" => x.max(y),
        "copysign" => x.copysign(y),
        _ => return None,
    })
}

/// Those whose last bits depend on the library. Rust calls that of the host.
fn inexact(name: &str, x: f64, y: f64) -> Option<f64> {
    macro_rules! table {
        ($($name:literal $method:ident($($second:ident)?)),*) => {
            match name {
                $($name => Some(x.$method($($second)?)), concat!($name, "f") => Some((x as f32).$method($($second as f32)?).into()),)*
                _ => None,
            }
        };
    }
    table!(
        "sin" sin(), "cos" cos(), "tan" tan(), "asin" asin(), "acos" acos(), "atan" atan(), "atan2" atan2(y),
        "sinh" sinh(), "cosh" cosh(), "tanh" tanh(), "exp" exp(), "exp2" exp2(), "log" ln(), "log2" log2(),
        "log10" log10(), "pow" powf(y), "hypot" hypot(y), "cbrt" cbrt()
    )
}

fn evaluate(call: &mut Invocation) -> Run<Value> {
    let operands = (0..call.arguments.len().max(1)).map(|index| call.real(index)).collect::<Run<Vec<_>>>()?;
    let (x, y, name) = (operands[0], operands[operands.len() - 1], call.name);
    let has_own_library = cfg!(target_env = "gnu") && call.m.program.target.library == CLibrary::Glibc;
    let result = exact(name, x, y).or_else(|| inexact(name, x, y).filter(|_| has_own_library));
    let (Some(result), Some(Scalar::Float(kind @ (FloatKind::F32 | FloatKind::F64)))) = (result, call.returns) else {
        return Err(Leave::Abandoned("the result of a function of `<math.h>` depends on the target's library"));
    };
    let result = round(result, kind);
    if name.starts_with("sqrt") || name.starts_with("log") {
        call.m.approach(AlarmKind::FloatInvalid, call.loc, || [x, f64::INFINITY]);
    }
    if !result.is_finite() {
        spoil_errno(call.m)?;
    }
    check_float(call.m, result, &operands, call.loc, |_| format!("`{name}`"))
}
