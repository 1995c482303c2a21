//! The `printf` family, with its format checked against its arguments, and plain output.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Term};
use sextant_domains::findings::Failure;
use sextant_domains::memory::{Access, Fill, Pattern, Value};
use sextant_ir::{AlarmKind, FloatKind, IntType, Scalar, Target};

use super::{Invocation, Model, model};

pub fn find(name: &str) -> Option<Model> {
    match name {
        "printf" | "vprintf" => model("p", |call| to_stream(call, 0)),
        "fprintf" | "vfprintf" | "dprintf" => model("pp", |call| to_stream(call, 1)),
        "sprintf" | "vsprintf" => model("pp", |call| to_string(call, None)),
        "snprintf" | "vsnprintf" => model("pip", |call| {
            let size = call.size(1);
            to_string(call, Some(size))
        }),
        "puts" | "fputs" | "perror" => model("p", |call| {
            call.string(0, None)?;
            Ok(call.some_int(-1, call.int_max()))
        }),
        "putchar" | "putc" | "fputc" | "getchar" | "getc" | "fgetc" => model("", |call| Ok(call.some_int(-1, 255))),
        "fflush" => model("", |call| Ok(call.some_int(-1, 0))),
        _ => None,
    }
}

/// One conversion specification.
#[derive(Debug, Default, PartialEq)]
struct Conversion {
    flags: Vec<u8>,
    width: Option<Amount>,
    precision: Option<Amount>,
    length: Vec<u8>,
    letter: u8,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Amount {
    Given(i128),
    FromArgument,
}

/// The conversions of a format, and how many other characters it prints. `None` if it is malformed.
fn parse(mut format: &[u8]) -> Option<(Vec<Conversion>, i128)> {
    fn take<'a>(text: &mut &'a [u8], set: &[u8]) -> &'a [u8] {
        let (taken, rest) = text.split_at(text.iter().take_while(|byte| set.contains(byte)).count());
        *text = rest;
        taken
    }
    fn amount(text: &mut &[u8]) -> Option<Amount> {
        if let Some(rest) = text.strip_prefix(b"*") {
            *text = rest;
            return Some(Amount::FromArgument);
        }
        let digits = take(text, b"0123456789");
        let value = digits.iter().fold(0, |value: i128, digit| (value * 10 + i128::from(digit - b'0')).min(1 << 64));
        (!digits.is_empty()).then_some(Amount::Given(value))
    }
    let (mut conversions, mut plain) = (Vec::new(), 0);
    while let Some((&first, rest)) = format.split_first() {
        format = rest;
        if first != b'%' || format.first() == Some(&b'%') {
            (format, plain) = (&format[usize::from(first == b'%')..], plain + 1);
            continue;
        }
        let mut conversion = Conversion {
            flags: take(&mut format, b"-+ #0'").to_vec(),
            width: amount(&mut format),
            ..Conversion::default()
        };
        if let Some(rest) = format.strip_prefix(b".") {
            format = rest;
            conversion.precision = amount(&mut format).or(Some(Amount::Given(0)));
        }
        conversion.length = take(&mut format, b"hljztLq").to_vec();
        conversion.letter = *format.split_off_first().filter(|letter| b"diouxXcspnfFeEgGaA".contains(letter))?;
        conversions.push(conversion);
    }
    Some((conversions, plain))
}

/// The width of the integer that a length modifier asks for.
pub fn integer_bits(target: &Target, length: &[u8]) -> Option<u8> {
    Some(match length {
        b"hh" => 8,
        b"h" => 16,
        b"" => target.int_bits,
        b"l" => target.long_bits,
        b"ll" | b"q" | b"j" | b"L" => 64,
        b"z" | b"t" => target.size_bits,
        _ => return None,
    })
}

/// The arguments that follow a format.
struct Arguments<'i, 'a, 'p> {
    call: &'i mut Invocation<'a, 'p>,
    next: usize,
    /// The format is one of several, so a fault of its own is not sure to happen.
    failure: Failure,
}

impl Arguments<'_, '_, '_> {
    /// The index of the next argument, unless it does not suit.
    fn take(&mut self, letter: u8, suits: impl Fn(Scalar) -> bool) -> Reach<Option<usize>> {
        let (index, letter) = (self.next, char::from(letter));
        self.next += 1;
        if self.call.scalar_type(index).is_some_and(suits) {
            return Ok(Some(index));
        }
        let fault = if index < self.call.values.len() { "an argument of another type" } else { "no argument" };
        self.call.violation(self.failure, || format!("has {fault} for its `%{letter}` conversion")).map(|()| None)
    }

    fn amount(&mut self, amount: Option<Amount>) -> Reach<Option<IntRange>> {
        let int = self.call.machine.cx.program.target.int_bits;
        Ok(match amount {
            None => None,
            Some(Amount::Given(value)) => Some(IntRange::exact(value)),
            Some(Amount::FromArgument) => {
                self.take(b'*', |ty| ty.as_int().is_some_and(|ty| ty.bits == int))?.map(|index| {
                    let number = self.call.number(index);
                    self.call.range(number)
                })
            }
        })
    }

    /// Checks one conversion, and gives how many characters it prints.
    fn convert(&mut self, conversion: &Conversion) -> Reach<IntRange> {
        let target = &self.call.machine.cx.program.target;
        let width = self.amount(conversion.width)?.map_or(IntRange::ZERO, IntRange::abs);
        let precision = self.amount(conversion.precision)?;
        let (letter, bits) = (conversion.letter, integer_bits(target, &conversion.length).unwrap_or(0));
        let is_pointer = |ty: Scalar| ty.as_int().is_some_and(|ty| ty.bits == target.pointer_bits);
        let lengths = match letter {
            b's' if conversion.length.is_empty() => match self.take(letter, is_pointer)? {
                Some(index) => {
                    let limit = precision.filter(|limit| limit.lo >= 0).map(|limit| self.call.machine.some_int(limit));
                    let length = self.call.string(index, limit)?;
                    self.call.range(length).join(if precision.is_some() && limit.is_none() {
                        IntRange::ZERO
                    } else {
                        IntRange::EMPTY
                    })
                }
                None => IntRange::ZERO,
            },
            b'n' | b's' => {
                self.take(letter, is_pointer)?;
                let (what, loc) = (if letter == b'n' { "%n" } else { "%ls" }, self.call.loc);
                self.call
                    .machine
                    .alarm(AlarmKind::Unsupported, loc, Failure::Possible, |_| format!("`{what}` is not modelled"));
                let pointer = self.call.values.get(self.next - 1).cloned().flatten();
                pointer
                    .filter(|_| letter == b'n')
                    .map_or(Ok(()), |pointer| self.call.machine.scramble_from(&pointer, None))?;
                IntRange::new(0, if letter == b'n' { 0 } else { self.call.int_max() })
            }
            b'p' => self.take(letter, is_pointer).map(|_| IntRange::new(1, 2 + i128::from(target.pointer_bits) / 4))?,
            b'c' => self
                .take(letter, |ty| ty.as_int().is_some_and(|ty| ty.bits <= target.int_bits.max(32)))
                .map(|_| if conversion.length.is_empty() { IntRange::ONE } else { IntRange::new(0, 16) })?,
            b'd' | b'i' | b'o' | b'u' | b'x' | b'X' => {
                let ty = IntType { bits: bits.max(1), signed: matches!(letter, b'd' | b'i') };
                let index = self.take(letter, |given| {
                    given.as_int().is_some_and(|given| given.bits == bits.max(target.int_bits))
                })?;
                let number = index.map(|index| self.call.value(index)).filter(|value| value.targets.is_none());
                let range = number.map_or(IntRange::of(ty), |value| self.call.range(value.term).wrap(ty));
                integer_lengths(conversion, range, precision)
            }
            _ => {
                let is_long = conversion.length == b"L";
                let suits =
                    |ty| matches!(ty, Scalar::Float(kind) if is_long || !matches!(kind, FloatKind::Wide { .. }));
                let facts = self.take(letter, suits)?.map(|index| self.call.machine.sharp(self.call.value(index).term));
                float_lengths(letter, facts, precision)
            }
        };
        Ok(IntRange::new(lengths.lo.max(width.lo), lengths.hi.max(width.hi)))
    }
}

fn integer_lengths(conversion: &Conversion, values: IntRange, precision: Option<IntRange>) -> IntRange {
    let radix = match conversion.letter {
        b'o' => 8,
        b'x' | b'X' => 16,
        _ => 10,
    };
    let digits = |magnitude: i128| magnitude.checked_ilog(radix).map_or(0, |log| i128::from(log) + 1);
    let has = |flag| conversion.flags.contains(&flag);
    let (magnitudes, precision) = (values.abs(), precision.unwrap_or(IntRange::ONE));
    let is_signed = matches!(conversion.letter, b'd' | b'i') && (has(b'+') || has(b' '));
    let most = digits(magnitudes.hi).max(precision.hi).max(1) * if has(b'\'') { 4 } else { 1 };
    IntRange::new(
        digits(magnitudes.lo).max(precision.lo) + i128::from(is_signed || values.hi < 0),
        most + i128::from(is_signed || values.lo < 0) + if has(b'#') { 2 } else { 0 },
    )
}

fn float_lengths(letter: u8, facts: Option<Facts>, precision: Option<IntRange>) -> IntRange {
    let decimals = precision.map_or(6, |precision| precision.hi.max(if precision.lo < 0 { 6 } else { 0 }));
    let magnitude = facts.and_then(|facts| facts.real()).map_or(f64::INFINITY, |real| real.magnitude());
    let whole = if magnitude.is_finite() { (magnitude + 1.0).log10().floor() as i128 + 1 } else { 4933 };
    // Beside the digits there may be a sign, a point, `0x` and an exponent such as `p+16383`.
    IntRange::new(
        1,
        match letter.to_ascii_lowercase() {
            b'f' => 2 + whole + decimals,
            b'a' => 12 + decimals.max(28),
            _ => 9 + decimals,
        },
    )
}

/// Checks the format at `index` and the arguments after it, and gives how many characters they print.
fn formatted(call: &mut Invocation, index: usize) -> Reach<IntRange> {
    call.string(index, None)?;
    let (anything, name, loc) = (IntRange::new(0, call.int_max()), call.name, call.loc);
    let Some(formats) = call.alternatives(index, u64::MAX, true) else {
        call.machine.alarm(AlarmKind::Unsupported, loc, Failure::Possible, |_| {
            format!("the format of `{name}` is not known exactly")
        });
        return Ok(anything);
    };
    let (failure, mut lengths) = (Failure::certain_if(formats.len() == 1), IntRange::EMPTY);
    for format in &formats {
        let Some((conversions, plain)) = parse(format) else {
            call.violation(failure, || format!("has a malformed format, \"{}\"", format.escape_ascii()))?;
            continue;
        };
        if name.starts_with('v') && !conversions.is_empty() {
            call.assume(&format!("the `va_list` of each call of `{name}` suits its format"));
            lengths = anything;
            continue;
        }
        // What one format requires of the arguments must not narrow the runs that have another.
        let before = (formats.len() > 1).then(|| call.machine.memory.clone());
        let mut arguments = Arguments { call, next: index + 1, failure };
        let sum = conversions
            .iter()
            .try_fold(IntRange::exact(plain), |sum, conversion| Ok(sum + arguments.convert(conversion)?));
        match before {
            Some(before) => (*call.machine.memory, lengths) = (before, lengths.join(sum.unwrap_or(IntRange::EMPTY))),
            None => lengths = sum?,
        }
    }
    if lengths.is_empty() { Err(sextant_channels::Unreachable) } else { Ok(lengths) }
}

fn to_stream(call: &mut Invocation, format: usize) -> Reach<Option<Value>> {
    let lengths = formatted(call, format)?;
    Ok(call.some_int(-1, lengths.hi.min(call.int_max())))
}

fn to_string(call: &mut Invocation, size: Option<Term>) -> Reach<Option<Value>> {
    let lengths = formatted(call, 1 + usize::from(size.is_some()))?;
    let result =
        call.some_int(if lengths.hi > call.int_max() { -1 } else { lengths.lo }, lengths.hi.min(call.int_max()));
    let sizes = size.map_or(IntRange::exact(lengths.hi + 1), |size| call.range(size));
    if sizes.hi == 0 {
        return Ok(result);
    }
    let written = IntRange::new((lengths.lo + 1).min(sizes.lo), (lengths.hi + 1).min(sizes.hi));
    let bytes = match size {
        // A relation may prove that the size fits. If none does, a short text may fit all the same.
        Some(size) if written.as_exact().is_none() && call.machine.has_room(&call.value(0), size) => size,
        _ => call.machine.some_int(written),
    };
    let target = call.access(0, bytes, Access::Write)?;
    let written = written.meet(IntRange::at_most(call.range(bytes).hi));
    if written.lo == 0 {
        call.machine.set(&target, Pattern::Blank(Fill::UNKNOWN), &sextant_channels::IntFacts::within(written))?;
        return Ok(result);
    }
    let (length, pointer) = (call.machine.some_int(written - IntRange::ONE), call.value(0));
    call.write_string(&pointer, length, |call, at| {
        call.machine.set(at, Pattern::Blank(Fill::UNKNOWN), &call.lengths(length))
    })?;
    Ok(result)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_is_split_into_conversions() {
        let (conversions, plain) = parse(b"a%%%-08.*lld%s").unwrap();
        let first = Conversion {
            flags: b"-0".to_vec(),
            width: Some(Amount::Given(8)),
            precision: Some(Amount::FromArgument),
            length: b"ll".to_vec(),
            letter: b'd',
        };
        assert_eq!((conversions, plain), (vec![first, Conversion { letter: b's', ..Conversion::default() }], 2));
        assert!(parse(b"%").is_none() && parse(b"%5y").is_none());
    }

    #[test]
    fn every_short_format_is_parsed_or_refused() {
        let alphabet = b"%-0*.9ldsy";
        for mut code in 0..alphabet.len().pow(5) {
            let format: Vec<u8> = (0..5).map(|_| (alphabet[code % alphabet.len()], code /= alphabet.len()).0).collect();
            assert!(parse(&format).is_none_or(|(conversions, plain)| plain as usize + 2 * conversions.len() <= 5));
        }
    }
}
