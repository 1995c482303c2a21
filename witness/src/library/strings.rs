//! `<string.h>`, `<ctype.h>` in the "C" locale, and numerals.

use super::{Invocation, Model, spoil_errno};
use crate::machine::access::Access;
use crate::machine::memory::Value;
use crate::machine::{Leave, Machine, Run, operators};

pub fn find(name: &str) -> Option<Model> {
    Some(match name {
        "memcpy" | "memmove" => copy,
        "memset" => |call| {
            let (to, byte, length) = (call.value(0)?, call.int(1)?, call.size(2)?);
            let at = call.at(to, 0, length, Access::Write)?;
            call.m.memory.fill(at..at + length as usize, byte as u8);
            Ok(to)
        },
        "memcmp" | "strcmp" | "strncmp" => compare,
        "strlen" => |call| Ok(Value::int(call.string(0)?.len() as i128)),
        "strnlen" => |call| Ok(Value::int(call.text(call.value(0)?, call.size(1)?)?.len() as i128)),
        "strcpy" | "strncpy" | "strcat" | "strncat" => copy_string,
        "memchr" => |call| {
            let (pointer, byte) = (call.value(0)?, call.int(1)? as u8);
            for index in 0..call.size(2)? {
                if call.byte(pointer, index)? == byte {
                    return Ok(pointer.moved(index as i64));
                }
            }
            Ok(Value::ZERO)
        },
        "strchr" | "strrchr" => |call| {
            let (text, byte) = ([call.string(0)?, vec![0]].concat(), call.int(1)? as u8);
            let is_it = |own: &u8| *own == byte;
            found(call, if call.name == "strchr" { text.iter().position(is_it) } else { text.iter().rposition(is_it) })
        },
        "strstr" => |call| {
            let (text, part) = (call.string(0)?, call.string(1)?);
            found(call, (0..=text.len()).find(|&start| text[start..].starts_with(&part)))
        },
        "strspn" | "strcspn" => |call| {
            let (text, set) = (call.string(0)?, call.string(1)?);
            Ok(Value::int(text.iter().take_while(|own| set.contains(own) == (call.name == "strspn")).count() as i128))
        },
        "strtok" => token,
        "strtol" | "strtoll" | "strtoul" | "strtoull" | "atoi" | "atol" => numeral,
        "tolower" => {
            |call| Ok(character(call)?.map_or(Value::int(-1), |own| Value::int(own.to_ascii_lowercase().into())))
        }
        "toupper" => {
            |call| Ok(character(call)?.map_or(Value::int(-1), |own| Value::int(own.to_ascii_uppercase().into())))
        }
        _ if class(name).is_some() => |call| {
            let is_member = character(call)?.zip(class(call.name)).is_some_and(|(byte, test)| test(&byte));
            Ok(Value::int(is_member.into()))
        },
        _ => return None,
    })
}

fn is_space(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

fn class(name: &str) -> Option<fn(&u8) -> bool> {
    Some(match name.strip_prefix("is")? {
        "alnum" => u8::is_ascii_alphanumeric,
        "alpha" => u8::is_ascii_alphabetic,
        "digit" => u8::is_ascii_digit,
        "xdigit" => u8::is_ascii_hexdigit,
        "lower" => u8::is_ascii_lowercase,
        "upper" => u8::is_ascii_uppercase,
        "space" => is_space,
        "blank" => |byte| b" \t".contains(byte),
        "print" => |byte| byte.is_ascii_graphic() || *byte == b' ',
        "graph" => u8::is_ascii_graphic,
        "punct" => u8::is_ascii_punctuation,
        "cntrl" => u8::is_ascii_control,
        _ => return None,
    })
}

/// `None` for `EOF`.
fn character(call: &mut Invocation) -> Run<Option<u8>> {
    match call.int(0)? {
        value @ -1..=255 => Ok(u8::try_from(value).ok()),
        value => Err(call.misuse(&format!("is given {value}"))),
    }
}

fn found(call: &Invocation, index: Option<usize>) -> Run<Value> {
    index.map_or(Ok(Value::ZERO), |index| Ok(call.value(0)?.moved(index as i64)))
}

fn copy(call: &mut Invocation) -> Run<Value> {
    let (to, from, length) = (call.value(0)?, call.value(1)?, call.size(2)?);
    let (source, target) = (call.at(from, 0, length, Access::Read)?, call.at(to, 0, length, Access::Write)?);
    if call.name == "memcpy" {
        call.require_apart((to, length), (from, length))?;
    }
    call.m.memory.copy(target, source, length as usize);
    Ok(to)
}

fn compare(call: &mut Invocation) -> Run<Value> {
    let (pair, is_text) = ([call.value(0)?, call.value(1)?], call.name != "memcmp");
    let most = if call.name == "strcmp" { u64::MAX } else { call.size(2)? };
    if !is_text {
        pair.into_iter().try_for_each(|own| call.at(own, 0, most, Access::Read).map(drop))?;
    }
    for index in 0..most {
        let (a, b) = (call.byte(pair[0], index)?, call.byte(pair[1], index)?);
        if a != b || is_text && a == 0 {
            return Ok(Value::int(a.cmp(&b) as i128));
        }
    }
    Ok(Value::ZERO)
}

fn copy_string(call: &mut Invocation) -> Run<Value> {
    let (to, from) = (call.value(0)?, call.value(1)?);
    let most = if call.name.starts_with("strn") { call.size(2)? } else { u64::MAX };
    let kept = if call.name.ends_with("cat") { call.string(0)?.len() as u64 } else { 0 };
    let mut text = call.text(from, most)?;
    let (read, written) =
        (most.min(text.len() as u64 + 1), if call.name == "strncpy" { most } else { text.len() as u64 + 1 });
    let at = call.at(to, kept, written, Access::Write)?;
    call.require_apart((to, kept + written), (from, read))?;
    text.resize(written as usize, 0);
    call.m.memory.put(at, &text);
    Ok(to)
}

fn token(call: &mut Invocation) -> Run<Value> {
    let given = call.value(0)?;
    let from = if given == Value::ZERO { call.m.state.library.rest } else { given };
    if from == Value::ZERO {
        return Err(Leave::Abandoned("`strtok` has no string"));
    }
    let (text, set) = (call.text(from, u64::MAX)?, call.string(1)?);
    let start = text.iter().take_while(|own| set.contains(own)).count();
    let end = start + text[start..].iter().take_while(|own| !set.contains(own)).count();
    if end < text.len() {
        call.put(from, end as u64, &[0])?;
    }
    call.m.state.library.rest = from.moved(text.len().min(end + 1) as i64);
    Ok(if start == end { Value::ZERO } else { from.moved(start as i64) })
}

fn numeral(call: &mut Invocation) -> Run<Value> {
    let (is_plain, ty, text) = (call.name.starts_with("ato"), call.result_type()?, call.string(0)?);
    let mut base = if is_plain { 10 } else { call.int(2)? };
    if base == 1 || !(0..=36).contains(&base) {
        return Err(call.misuse(&format!("is given the base {base}")));
    }
    let mut at = text.iter().take_while(|own| is_space(own)).count();
    let is_negative = text.get(at) == Some(&b'-');
    at += usize::from(matches!(text.get(at), Some(b'+' | b'-')));
    match (&text[at..], base) {
        ([b'0', b'x' | b'X', digit, ..], 0 | 16) if digit.is_ascii_hexdigit() => (at, base) = (at + 2, 16),
        ([b'0', b'x' | b'X', ..], 0 | 16) | ([b'0', b'b' | b'B', ..], 0 | 2) => {
            return Err(Leave::Abandoned("libraries differ on the prefix of a numeral"));
        }
        ([b'0', ..], 0) => base = 8,
        (_, 0) => base = 10,
        _ => {}
    }
    let digits: Vec<u32> = text[at..].iter().map_while(|&own| char::from(own).to_digit(base as u32)).collect();
    let size = digits.iter().fold(0, |sum: i128, &digit| sum.saturating_mul(base).saturating_add(digit.into()));
    let exact = if is_negative && ty.signed { -size } else { size };
    let value = exact.clamp(ty.min(), ty.max());
    if value != exact && is_plain {
        let message = |_: &Machine| format!("`{}` is given a numeral that does not fit", call.name);
        return Err(operators::arbitrary(call.m, ty.overflow(), call.loc, message));
    }
    if value != exact || digits.is_empty() {
        spoil_errno(call.m)?;
    }
    if !is_plain && call.value(1)? != Value::ZERO {
        let end = if digits.is_empty() { 0 } else { at + digits.len() };
        call.put_pointer(call.value(1)?, call.value(0)?.moved(end as i64))?;
    }
    Ok(Value::int(if is_negative && !ty.signed && value == exact { ty.wrap(-value) } else { value }))
}
