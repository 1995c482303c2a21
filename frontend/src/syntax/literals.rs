//! The values of the literals that libclang cannot evaluate: strings, and floats wider than `double`.

use rug::float::Round;
use rug::{Float, Integer};

/// The code units of a string literal as clang spells it, without the final NUL. `unit_size` is in bytes.
pub fn string_units(spelling: &str, unit_size: u64) -> Vec<u32> {
    let mut units = Vec::new();
    let mut rest = spelling.split_once('"').map_or(&[][..], |(_prefix, rest)| rest.as_bytes());
    while let [first, tail @ ..] = rest {
        rest = tail;
        match (first, tail) {
            // The last quote, or a pair that ends a hexadecimal escape.
            (b'"', _) => {}
            (b'\\', [b'0'..=b'7', ..]) => units.push(digits(&mut rest, 8, 3)),
            (b'\\', [escape, tail @ ..]) => {
                rest = tail;
                let unit = match escape {
                    b'x' | b'U' => digits(&mut rest, 16, 8),
                    b'u' => digits(&mut rest, 16, 4),
                    _ => b"abtnvfr".iter().position(|name| name == escape).map_or((*escape).into(), |at| at as u32 + 7),
                };
                match char::from_u32(unit).filter(|_| unit_size == 2) {
                    Some(character) => units.extend(character.encode_utf16(&mut [0; 2]).iter().map(|&u| u32::from(u))),
                    None => units.push(unit),
                }
            }
            _ => units.push((*first).into()),
        }
    }
    units
}

fn digits(text: &mut &[u8], radix: u32, most: usize) -> u32 {
    let values = text.iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix));
    let (count, value) = values.fold((0, 0), |(count, value), digit| (count + 1, value * radix + digit));
    *text = &text[count..];
    value
}

/// The nearest `f64` on each side of a floating literal. Rounding to any wider format stays between them.
pub fn enclose_float(token: &str) -> Option<(f64, f64)> {
    let token = token.to_ascii_lowercase().replace('\'', "");
    let number = token.trim_end_matches(['l', 'q']);
    let bound = |round: Round| {
        let value = match number.strip_prefix("0x") {
            Some(hexadecimal) => {
                let (digits, exponent) = hexadecimal.split_once('p')?;
                let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
                let mantissa = Integer::from_str_radix(&format!("{whole}{fraction}"), 16).ok()?;
                let exponent = exponent.parse::<i32>().ok()?.checked_sub(i32::try_from(4 * fraction.len()).ok()?)?;
                Float::with_val_round(f64::MANTISSA_DIGITS, mantissa, round).0 << exponent
            }
            None => Float::with_val_round(f64::MANTISSA_DIGITS, Float::parse(number).ok()?, round).0,
        };
        Some(value.to_f64_round(round))
    };
    Some((bound(Round::Down)?, bound(Round::Up)?))
}
