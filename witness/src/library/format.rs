//! The `printf` family, for the conversions that all libraries make alike.

use sextant_ir::{CLibrary, IntType};

use super::{Invocation, Model};
use crate::machine::memory::Value;
use crate::machine::{Leave, Run};

const OTHER_FORMAT: Leave = Leave::Abandoned("a format has a conversion that is not followed");
const WIDEST: usize = 4096;

pub fn find(name: &str) -> Option<Model> {
    Some(match name {
        "printf" => |call| print(call, 0).map(|text| length(&text)),
        "puts" => |call| call.string(0).map(|text| length(&text).moved(1)),
        "putchar" => |call| Ok(Value::int(call.int(0)? & 0xff)),
        "sprintf" => |call| {
            let text = print(call, 1)?;
            call.put(call.value(0)?, 0, &[&text[..], &[0]].concat()).map(|()| length(&text))
        },
        "snprintf" => |call| {
            let text = print(call, 2)?;
            if let Some(room) = call.size(1)?.checked_sub(1) {
                call.put(call.value(0)?, 0, &[&text[..(text.len() as u64).min(room) as usize], &[0]].concat())?;
            }
            Ok(length(&text))
        },
        _ => return None,
    })
}

fn length(text: &[u8]) -> Value {
    Value::int(text.len() as i128)
}

/// Takes the bytes that pass a test from the front.
fn take<'a>(rest: &mut &'a [u8], test: impl Fn(&u8) -> bool) -> &'a [u8] {
    let (front, back) = rest.split_at(rest.iter().take_while(|own| test(own)).count());
    *rest = back;
    front
}

fn amount(rest: &mut &[u8]) -> Run<usize> {
    let digits = take(rest, u8::is_ascii_digit);
    let amount = digits.iter().fold(0, |sum: usize, digit| (sum * 10 + usize::from(digit - b'0')).min(WIDEST));
    if amount < WIDEST { Ok(amount) } else { Err(OTHER_FORMAT) }
}

/// The text of the format that is the argument `index`, with those after it.
fn print(call: &mut Invocation, mut index: usize) -> Run<Vec<u8>> {
    let (format, mut text) = (call.string(index)?, Vec::new());
    let mut rest = &format[..];
    loop {
        text.extend(take(&mut rest, |&own| own != b'%'));
        if rest.split_off_first().is_none() {
            return Ok(text);
        }
        let (flags, width) = (take(&mut rest, |own| b"-+0".contains(own)), amount(&mut rest)?);
        let precision = (take(&mut rest, |&own| own == b'.').len() == 1).then(|| amount(&mut rest)).transpose()?;
        let (size, conversion) =
            (take(&mut rest, |own| b"lz".contains(own)), *rest.split_off_first().ok_or(OTHER_FORMAT)?);
        index += usize::from(conversion != b'%');
        let (is_negative, body) = convert(call, index, (size, conversion), precision)?;
        let has_plus = flags.contains(&b'+') && b"dif".contains(&conversion);
        let sign: &[u8] = if is_negative {
            b"-"
        } else if has_plus {
            b"+"
        } else {
            b""
        };
        let padding = |byte| vec![byte; width.saturating_sub(sign.len() + body.len())];
        text.extend(match (flags.contains(&b'-'), flags.contains(&b'0')) {
            (true, _) => [sign, &body, &padding(b' ')].concat(),
            (_, true) => [sign, &padding(b'0'), &body].concat(),
            _ => [&padding(b' '), sign, &body].concat(),
        });
    }
}

/// Whether it has a minus, and what follows that.
fn convert(
    call: &mut Invocation,
    index: usize,
    (size, conversion): (&[u8], u8),
    precision: Option<usize>,
) -> Run<(bool, Vec<u8>)> {
    let target = &call.m.program.target;
    let is_complete = target.library == CLibrary::Glibc;
    let bits = match size {
        b"" => target.int_bits,
        b"l" => target.long_bits,
        b"ll" if is_complete => 64,
        b"z" if is_complete => target.size_bits,
        _ => return Err(OTHER_FORMAT),
    };
    Ok(match (conversion, size, precision) {
        (b'%', b"", None) => (false, vec![b'%']),
        (b'c', b"", None) => (false, vec![call.int(index)? as u8]),
        (b's', b"", _) => (false, call.text(call.value(index)?, precision.map_or(u64::MAX, |own| own as u64))?),
        (b'f', b"" | b"l", _) if is_complete && call.real(index)?.is_finite() => {
            let value = call.real(index)?;
            (value.is_sign_negative(), format!("{:.*}", precision.unwrap_or(6), value.abs()).into())
        }
        (b'd' | b'i' | b'u' | b'x' | b'X', _, None) if call.scalar(index)?.1.bits() == bits => {
            let value = IntType { bits, signed: b"di".contains(&conversion) }.wrap(call.int(index)?);
            let digits = match conversion {
                b'x' => format!("{value:x}"),
                b'X' => format!("{value:X}"),
                _ => value.abs().to_string(),
            };
            (value < 0, digits.into())
        }
        _ => return Err(OTHER_FORMAT),
    })
}
