//! The `printf` family, with its format checked against its arguments.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Term, Unreachable};
use sextant_ir::{AlarmKind, FloatKind, IntType, Operand, Scalar, Space, Target, TypeKind};
use sextant_memory::evaluation::expressions;
use sextant_memory::pointers::bounds;
use sextant_memory::{Access, Data, Failure, Fill, Pattern, Subject, Value};

use super::conversions::{self, Formatter, Wanted};
use super::heap;
use super::multibyte::longest_character;
use super::streams::use_drivers;
use super::strings::{write_checked_string, write_checked_text};
use super::wide::{known_wide, wide_string, write_checked_wide};
use crate::library::invocation::{Invocation, Model, model};
use crate::library::variadic::remaining_arguments;

pub fn find(name: &str) -> Option<Model> {
    match name.strip_prefix('v').unwrap_or(name) {
        "printf" | "wprintf" => model("p", |call| to_stream(call, 0)),
        "fprintf" | "fwprintf" => model("Fp", |call| to_stream(call, 1)),
        "dprintf" => model("ip", |call| to_stream(call, 1)),
        "sprintf" => model("pp", |call| to_string(call, None)),
        "snprintf" => model("pip", |call| {
            let size = call.size(1);
            to_string(call, Some(size))
        }),
        "asprintf" => model("pp", to_new_string),
        "swprintf" => model("pip", to_wide_string),
        _ => None,
    }
}

/// Takes the bytes of a set from the start of a text.
pub fn take<'a>(text: &mut &'a [u8], set: &[u8]) -> &'a [u8] {
    let (taken, rest) = text.split_at(text.iter().take_while(|byte| set.contains(byte)).count());
    *text = rest;
    taken
}

/// One conversion specification.
#[derive(Debug, Default, PartialEq)]
struct Conversion {
    flags: Vec<u8>,
    width: Option<Amount>,
    precision: Option<Amount>,
    length: Vec<u8>,
    letter: u8,
    /// avr-libc's `%S`, which is otherwise `%s`.
    is_in_program_memory: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Amount {
    Given(i128),
    FromArgument,
}

/// The conversions of a format, and how many other characters it prints. `None` if it is malformed.
fn parse(mut format: &[u8], formatter: Formatter) -> Option<(Vec<Conversion>, i128)> {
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
        let letter = *format.split_off_first()?;
        conversion.is_in_program_memory = letter == b'S' && formatter == Formatter::AvrLibc;
        conversion.letter = Some(if conversion.is_in_program_memory { b's' } else { letter })
            .filter(|letter| b"diouxXcspnfFeEgGaA".contains(letter))?;
        conversions.push(Some(conversion).filter(Conversion::is_defined)?);
    }
    Some((conversions, plain))
}

impl Conversion {
    fn wanted(&self) -> Wanted<'_> {
        let amounts = [self.width, self.precision];
        let [width, precision] = amounts.map(|amount| if let Some(Amount::Given(value)) = amount { value } else { 0 });
        Wanted {
            flags: &self.flags,
            has_star: amounts.contains(&Some(Amount::FromArgument)),
            amount: width.max(precision),
            length: &self.length,
            letter: self.letter,
        }
    }

    /// Whether the standard gives its parts a meaning together.
    fn is_defined(&self) -> bool {
        let is = |letters: &[u8]| letters.contains(&self.letter);
        let length_suits = match &self.length[..] {
            b"" => true,
            b"l" => !is(b"p"),
            b"L" => !is(b"csp"),
            b"h" | b"hh" | b"ll" | b"q" | b"j" | b"z" | b"t" => is(b"diouxXn"),
            _ => false,
        };
        let flags_suit = !(self.flags.contains(&b'#') && is(b"diucsn") || self.flags.contains(&b'0') && is(b"csn"));
        length_suits && flags_suit && !(self.precision.is_some() && is(b"cn"))
    }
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
    /// The strings that have been read, with their lengths.
    strings: &'i mut Vec<(Value, IntRange)>,
    /// The arguments of `%n`, with the type and the values that each gets.
    counts: &'i mut Vec<(usize, IntType, IntRange)>,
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
                    self.call.range(number).wrap(IntType::signed(int))
                })
            }
        })
    }

    /// Checks one conversion that comes after `printed` characters, and gives how many it prints.
    fn convert(&mut self, conversion: &Conversion, printed: IntRange) -> Reach<IntRange> {
        let target = &self.call.machine.cx.program.target;
        let width = self.amount(conversion.width)?.map_or(IntRange::ZERO, IntRange::abs);
        let precision = self.amount(conversion.precision)?;
        let formatter = Formatter::of(self.call);
        let (letter, length) = (conversion.letter, formatter.printed_length(&conversion.length));
        let bits = integer_bits(target, length).unwrap_or(0);
        let is_pointer = |ty: Scalar| ty.as_int().is_some_and(|ty| ty.bits == target.pointer_bits);
        let lengths = match letter {
            b's' if conversion.length.is_empty() => match self.take(letter, is_pointer)? {
                Some(index) => {
                    let limit = precision.filter(|limit| limit.lo >= 0).map(|limit| self.call.machine.some_int(limit));
                    let known = self.call.spaces.len();
                    self.call.spaces.extend(conversion.is_in_program_memory.then_some((index, Space::Program)));
                    let length = self.call.string(index, limit);
                    self.call.spaces.truncate(known);
                    let length = length?;
                    self.strings.push((self.call.value(index), self.call.range(length)));
                    let is_shortened = precision.is_some() && limit.is_none() || is_wide(self.call);
                    self.call.range(length).join(if is_shortened { IntRange::ZERO } else { IntRange::EMPTY })
                }
                None => IntRange::ZERO,
            },
            b's' => match self.take(letter, is_pointer)? {
                Some(index) => {
                    let lengths = wide_string(self.call, index, precision.filter(|limit| limit.lo >= 0))?;
                    IntRange::new(0, lengths.hi * longest_character(self.call))
                }
                None => IntRange::ZERO,
            },
            b'n' => {
                let (index, ty) = (self.take(letter, is_pointer)?, IntType::signed(bits));
                self.counts.extend(index.map(|index| (index, ty, printed.wrap(ty))));
                IntRange::ZERO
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
                // avr-libc puts the sign of these flags before an unsigned decimal too.
                let has_sign = conversion.flags.iter().any(|flag| b"+ ".contains(flag));
                let sign = formatter == Formatter::AvrLibc && letter == b'u' && has_sign;
                integer_lengths(conversion, range, precision) + IntRange::new(0, sign.into())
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
    if values.lo < 0 && values.hi >= 0 {
        let halves = [IntRange::NEGATIVE, IntRange::NON_NEGATIVE].map(|half| values.meet(half));
        return integer_lengths(conversion, halves[0], precision)
            .join(integer_lengths(conversion, halves[1], precision));
    }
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

/// The most digits before the point. Rounding may carry, in a small library already at the seventh digit.
pub fn whole_digits(magnitude: f64, least_decimals: i128) -> i128 {
    let carry = 0.6 * 0.1f64.powi(least_decimals.clamp(0, 20) as i32);
    ((magnitude + carry).max(1.0).log10() + 1e-6).floor() as i128 + 1
}

fn float_lengths(letter: u8, facts: Option<Facts>, precision: Option<IntRange>) -> IntRange {
    let decimals = precision.map_or(6, |precision| precision.hi.max(if precision.lo < 0 { 6 } else { 0 }));
    let magnitude = facts.and_then(|facts| facts.real()).map_or(f64::INFINITY, |real| real.magnitude());
    let whole = if magnitude.is_finite() { whole_digits(magnitude, precision.map_or(6, |own| own.lo)) } else { 4933 };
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

fn is_wide(call: &Invocation) -> bool {
    call.name.contains('w')
}

/// Checks a format, and gives each text that it may be. If those are not known, that is an alarm.
pub fn known_formats(call: &mut Invocation, index: usize) -> Reach<Option<Vec<Vec<u8>>>> {
    let formats = if is_wide(call) {
        let length = wide_string(call, index, None)?.as_exact();
        length.and_then(|length| Some(vec![known_wide(call, index, length)?]))
    } else {
        call.string(index, None)?;
        call.alternatives(index, u64::MAX, true)
    };
    if formats.is_none() {
        let name = call.name;
        call.machine.alarm(AlarmKind::Unsupported, call.loc, Failure::Possible, |_| {
            format!("the format of `{name}` is not known exactly")
        });
    }
    Ok(formats)
}

/// Checks the format at `index` and the arguments after it. Gives how many characters they print, and the strings
/// that they read.
fn formatted(call: &mut Invocation, index: usize) -> Reach<(IntRange, Vec<(Value, IntRange)>)> {
    let (anything, name) = (IntRange::new(0, call.int_max()), call.name);
    let Some(formats) = known_formats(call, index)? else { return Ok((anything, Vec::new())) };
    let (failure, mut lengths) = (Failure::certain_if(formats.len() == 1), IntRange::EMPTY);
    let (mut strings, mut counts) = (Vec::new(), Vec::new());
    let first = if name.starts_with('v') {
        unpack(call, index + 1).then_some(call.call.arguments.len())
    } else {
        Some(index + 1)
    };
    for format in &formats {
        let Some((conversions, plain)) = parse(format, Formatter::of(call)) else {
            call.violation(failure, || format!("has a malformed format, \"{}\"", format.escape_ascii()))?;
            continue;
        };
        for conversion in &conversions {
            conversions::require(call, &conversion.wanted(), failure)?;
        }
        let Some(next) = first.or(conversions.is_empty().then_some(0)) else {
            if conversions.iter().any(|conversion| conversion.letter == b'n') {
                super::control::unsupported(call)?;
            }
            call.assume(&format!("a `va_list` that is not known exactly suits the format of `{name}`"));
            lengths = anything;
            continue;
        };
        // What one format requires of the arguments must not narrow the runs that have another.
        let before = (formats.len() > 1).then(|| call.machine.memory.clone());
        let mut arguments = Arguments { call, next, failure, strings: &mut strings, counts: &mut counts };
        let sum = conversions.iter().try_fold(IntRange::ZERO, |sum, conversion| {
            Ok(sum + arguments.convert(conversion, sum + IntRange::new(0, plain))?)
        });
        let sum = sum.map(|sum| sum + IntRange::exact(plain));
        match before {
            Some(before) => (*call.machine.memory, lengths) = (before, lengths.join(sum.unwrap_or(IntRange::EMPTY))),
            None => lengths = sum?,
        }
    }
    for (index, ty, values) in counts {
        call.freeze_arguments();
        strings.iter_mut().for_each(|(pointer, _)| *pointer = call.machine.freeze(pointer));
        if formats.len() > 1 {
            super::control::unsupported(call)?;
        }
        let count = call.machine.some_int(values);
        call.store(index, (0, Scalar::Int(ty)), count.into())?;
    }
    if lengths.is_empty() { Err(Unreachable) } else { Ok((lengths, strings)) }
}

/// Whether a format that has been checked is known to print no zero, and to have no conversion that may fail or store.
fn prints_no_zero(call: &mut Invocation, index: usize) -> bool {
    let (formats, formatter) = (call.alternatives(index, u64::MAX, true), Formatter::of(call));
    let is_plain = |own: &Conversion| !b"cn".contains(&own.letter) && (own.letter != b's' || own.length.is_empty());
    formats.is_some_and(|all| {
        all.iter().all(|own| parse(own, formatter).is_some_and(|(parts, _)| parts.iter().all(is_plain)))
    })
}

fn to_stream(call: &mut Invocation, format: usize) -> Reach<Option<Value>> {
    use_drivers(call);
    let (lengths, _) = formatted(call, format)?;
    Ok(call.some_int(-1, lengths.hi.min(call.int_max())))
}

fn to_string(call: &mut Invocation, mut size: Option<Term>) -> Reach<Option<Value>> {
    let (format, limit) = (1 + usize::from(size.is_some()), call.values.get(1).cloned().flatten());
    let (lengths, mut strings) = formatted(call, format)?;
    let is_text = prints_no_zero(call, format);
    if size.is_some() && limit.is_some_and(|limit| limit.term != call.value(1).term) {
        // A `%n` has been stored.
        size = Some(call.size(1));
    }
    let may_fail = lengths.hi > call.int_max();
    let result = call.some_int(if may_fail { -1 } else { lengths.lo }, lengths.hi.min(call.int_max()));
    let sizes = size.map_or(IntRange::exact(lengths.hi + 1), |size| call.range(size));
    if sizes.hi == 0 {
        return Ok(result);
    }
    let written = IntRange::new((lengths.lo + 1).min(sizes.lo), (lengths.hi + 1).min(sizes.hi));
    let bytes = match size {
        // A relation may prove that the size fits. If none does, a short text may fit all the same.
        Some(size) if written.as_exact().is_none() && bounds::is_inside(call.machine, &call.value(0), size) => size,
        _ => call.machine.some_int(written),
    };
    let target = call.access(0, bytes, Access::Write)?;
    strings.push((call.value(format), IntRange::ZERO));
    for (string, lengths) in strings {
        let length = call.machine.some_int(lengths.join(IntRange::ONE));
        call.require_apart((&call.value(0), bytes), (&string, length))?;
    }
    let is_whole = is_text && !may_fail && lengths.hi < sizes.lo && lengths.hi < call.range(bytes).hi;
    let written = written.meet(IntRange::at_most(call.range(bytes).hi));
    if written.lo == 0 {
        call.may_write(&target, written.hi)?;
    } else if let Some(length) = result.as_ref().filter(|_| is_whole) {
        write_checked_text(call, 0, length.term, Data::Text)?;
    } else {
        write_checked_string(call, 0, written - IntRange::ONE)?;
    }
    Ok(result)
}

/// After a failure, libraries differ in whether they have set the pointer.
fn to_new_string(call: &mut Invocation) -> Reach<Option<Value>> {
    let (lengths, _) = formatted(call, 1)?;
    let (pointer, lengths) =
        (call.machine.cx.program.target.pointer(), lengths.meet(IntRange::at_most(call.int_max())));
    let size = call.machine.int((pointer.bits() / 8).into());
    let holder = call.access(0, size, Access::Write)?;
    call.freeze_arguments();
    if call.runtime.malloc_may_fail || lengths.is_empty() || lengths.hi == call.int_max() {
        call.also(|call| call.may_write(&holder, call.range(size).hi).map(|()| call.machine.int(-1).into()));
    }
    let length = call.machine.some_int(Some(lengths).filter(|all| !all.is_empty()).ok_or(Unreachable)?);
    let text = heap::new_string(call, length, Data::Terminated, |call, at| {
        at.fill(call.machine, Pattern::Blank(Fill::UNKNOWN), &call.lengths(length))
    })?;
    call.store(0, (0, pointer), text.ok_or(Unreachable)?)?;
    Ok(call.some_int(lengths.lo, lengths.hi))
}

/// Unlike `snprintf` it fails if the text does not fit.
fn to_wide_string(call: &mut Invocation) -> Reach<Option<Value>> {
    let (lengths, _) = formatted(call, 2)?;
    let count = call.size(1);
    let (counts, size) = (call.range(count), call.bytes_of(0, count));
    let (target, most) = (call.access(0, size, Access::Write)?, call.range(size).hi);
    call.freeze_arguments();
    if lengths.hi >= counts.lo || call.runtime.has_locales {
        call.also(|call| call.may_write(&target, most).map(|()| call.machine.int(-1).into()));
    }
    let lengths =
        Some(lengths.meet(IntRange::at_most(counts.hi - 1))).filter(|all| !all.is_empty()).ok_or(Unreachable)?;
    write_checked_wide(call, 0, lengths)?;
    Ok(call.returning(lengths.lo, lengths.hi))
}

/// Appends the arguments that a `va_list` has left to the values, and says whether they are known.
pub fn unpack(call: &mut Invocation, index: usize) -> bool {
    let Some(argument) = call.call.arguments.get(index) else { return false };
    let (pointer, program) = (call.machine.cx.program.target.pointer(), call.machine.cx.program);
    // Depending on the target it is a struct, an array of one or a pointer.
    let is_array = call.pointee(index).is_some_and(|ty| matches!(program[ty].kind, TypeKind::Record(_)));
    let cursor = match &argument.value {
        Operand::Aggregate(place) => expressions::locate(call.machine, place, pointer.bits().into(), Access::Read)
            .and_then(|location| {
                let datum = location.read(call.machine, pointer)?;
                expressions::used(call.machine, datum, Subject::Named("the `va_list`"), call.loc)
            }),
        Operand::Scalar(_) if is_array => call.load(index, (0, pointer)),
        Operand::Scalar(_) => Ok(call.value(index)),
    };
    let Some(rest) = cursor.ok().and_then(|cursor| remaining_arguments(call.machine, &cursor)) else {
        return false;
    };
    for argument in rest {
        call.unpacked.push(argument.as_ref().map(|(ty, _)| *ty));
        call.values.push(argument.map(|(_, value)| value));
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_is_split_into_conversions() {
        let (conversions, plain) = parse(b"a%%%-08.*lld%s", Formatter::Standard).unwrap();
        let first = Conversion {
            flags: b"-0".to_vec(),
            width: Some(Amount::Given(8)),
            precision: Some(Amount::FromArgument),
            length: b"ll".to_vec(),
            letter: b'd',
            is_in_program_memory: false,
        };
        assert_eq!((conversions, plain), (vec![first, Conversion { letter: b's', ..Conversion::default() }], 2));
        assert!(parse(b"%", Formatter::Standard).is_none() && parse(b"%5y", Formatter::Standard).is_none());
    }

    #[test]
    fn every_short_format_is_parsed_or_refused() {
        let alphabet = b"%-0*.9ldsy";
        for mut code in 0..alphabet.len().pow(5) {
            let format: Vec<u8> = (0..5).map(|_| (alphabet[code % alphabet.len()], code /= alphabet.len()).0).collect();
            assert!(
                parse(&format, Formatter::Standard)
                    .is_none_or(|(conversions, plain)| plain as usize + 2 * conversions.len() <= 5)
            );
        }
    }
}
