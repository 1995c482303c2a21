//! The `str` functions of `<string.h>`.

use std::cmp::Ordering;

use sextant_channels::value::IntRange;
use sextant_channels::{IntFacts, Reach, Term, Unreachable};
use sextant_ir::{BinaryOp, Comparison};
use sextant_memory::allocation::outside;
use sextant_memory::evaluation::expressions;
use sextant_memory::pointers::strings;
use sextant_memory::preemption::touch::{self, Origin};
use sextant_memory::{Access, Data, Fill, Location, Machine, Moves, Outside, Pattern, Subject, Value};

use super::bytes::{byte_argument, found_at, found_within, sign};
use crate::library::invocation::{Invocation, Model, model};

pub fn find(name: &str) -> Option<Model> {
    match name {
        "strlen" => model("p", |call| Ok(Some(call.string(0, None)?.into()))),
        "strnlen" => model("pi", |call| {
            let limit = call.size(1);
            Ok(Some(call.string(0, Some(limit))?.into()))
        }),
        "strcpy" | "stpcpy" => model("pp", |call| append(call, None, false)),
        "strcat" => model("pp", |call| append(call, None, true)),
        "strncat" => model("ppi", |call| {
            let limit = call.size(2);
            append(call, Some(limit), true)
        }),
        "strncpy" => model("ppi", copy_padded),
        "strcoll" => model("pp", |call| match call.runtime.has_locales {
            true => call.string(0, None).and(call.string(1, None)).map(|_| None),
            false => compare(call, None),
        }),
        "strcmp" => model("pp", |call| compare(call, None)),
        "strncmp" => model("ppi", |call| {
            let limit = call.size(2);
            compare(call, Some(limit))
        }),
        "strcasecmp" => model("ss", |_| Ok(None)),
        "strncasecmp" => model("ppi", |call| {
            let limit = call.size(2);
            let lengths = [call.string(0, Some(limit))?, call.string(1, Some(limit))?];
            let lengths = lengths.map(|length| call.range(length).lo);
            match_characters(call, lengths)
        }),
        "strxfrm" => model("psi", transform),
        "strlcpy" => model("ppi", copy_bounded),
        "strtok" => model("ps", tokenize),
        "strtok_r" => model("psp", tokenize),
        "strchr" | "strrchr" | "index" | "rindex" => model("pi", search),
        "strstr" | "strpbrk" | "strspn" | "strcspn" => model("pp", search_for_string),
        _ => None,
    }
}

pub fn text(call: &mut Invocation, index: usize) -> Option<Vec<u8>> {
    call.known_bytes(index, u64::MAX, true)
}

fn append(call: &mut Invocation, limit: Option<Term>, is_at_end: bool) -> Reach<Option<Value>> {
    let length = call.string(1, limit)?;
    let start = if is_at_end { call.string(0, None)? } else { call.machine.int(0) };
    let (target, size) = (call.value(0).offset(call.machine, start), call.plus_one(length));
    let source = call.measured(1, length)?;
    let location = target.access(call.machine, size, Access::Write, call.subject(0), call.loc)?;
    call.require_apart((&target, size), (&call.value(1), if limit.is_some() { length } else { size }))?;
    let end = target.offset(call.machine, length);
    let result = if call.name == "stpcpy" { call.machine.freeze(&end) } else { result_pointer(call, 0) };
    write_terminated(call, &target, &location, length, Data::Text, |call, location| {
        location.copy_from(call.machine, &source, &call.lengths(length))
    })?;
    Ok(Some(result))
}

pub fn copy_padded(call: &mut Invocation) -> Reach<Option<Value>> {
    let size = call.size(2);
    let length = call.string(1, Some(size))?;
    let (source, target) = (call.measured(1, length)?, call.access(0, size, Access::Write)?);
    call.require_apart((&call.value(0), size), (&call.value(1), length))?;
    let (result, copied) = (result_pointer(call, 0), call.lengths(length));
    let is_same_object = call
        .machine
        .spread(&result)
        .iter()
        .any(|ours| call.machine.spread(&call.value(1)).iter().any(|theirs| ours.base == theirs.base));
    if is_same_object && call.range(size).as_exact().is_none() {
        target.fill(call.machine, Pattern::Blank(Fill::UNKNOWN), &call.lengths(size))?;
    } else {
        target.fill(call.machine, Pattern::Byte(0), &call.lengths(size))?;
        target.copy_from(call.machine, &source, &copied)?;
    }
    Ok(Some(result))
}

fn compare(call: &mut Invocation, limit: Option<Term>) -> Reach<Option<Value>> {
    let lengths = [call.string(0, limit)?, call.string(1, limit)?].map(|length| call.range(length).lo);
    let most = limit.map_or(Some(u64::MAX), |limit| call.range(limit).as_exact().map(|limit| limit as u64));
    let order = most.and_then(|most| Some(call.known_bytes(0, most, true)?.cmp(&call.known_bytes(1, most, true)?)));
    if order.is_none() { match_characters(call, lengths) } else { Ok(sign(call, order)) }
}

/// Two strings that compare as equal both have as many characters as either is known to have. If that says where one of
/// them ends, a match is an outcome of its own.
pub fn match_characters(call: &mut Invocation, lengths: [i128; 2]) -> Reach<Option<Value>> {
    let (shorter, count) = (usize::from(lengths[1] < lengths[0]), lengths[0].max(lengths[1]));
    let pointer = call.value(shorter);
    let end = (lengths[shorter] < count).then(|| strings::zero_ahead(call.machine, &pointer, call.loc)).flatten();
    let past = call.machine.math_with(BinaryOp::Add, pointer.term, count);
    let Some(end) = end.filter(|&end| !call.machine.proves(Comparison::Le, past, end)) else { return Ok(None) };
    for order in [Ordering::Less, Ordering::Greater] {
        sign(call, Some(order)).into_iter().for_each(|result| call.also_returns(result));
    }
    call.machine.require(Comparison::Le, past, end)?;
    Ok(sign(call, Some(Ordering::Equal)))
}

fn search(call: &mut Invocation) -> Reach<Option<Value>> {
    let (length, wanted) = (call.string(0, None)?, byte_argument(call, 1));
    Ok(match (text(call, 0), wanted) {
        (_, Some(0)) => Some(call.value(0).offset(call.machine, length)),
        (Some(text), Some(wanted)) if call.name.contains("rr") || call.name == "rindex" => {
            found_at(call, text.iter().rposition(|&b| b == wanted))
        }
        (Some(text), Some(wanted)) => found_at(call, text.iter().position(|&byte| byte == wanted)),
        _ => {
            let character = call.number(1);
            let may_be_zero = call.range(character).wrap(sextant_ir::IntType::BYTE).contains(0);
            let count = if may_be_zero { call.plus_one(length) } else { length };
            found_within(call, count, true)?
        }
    })
}

/// How many bytes at the start of a text are in a set, or are not.
fn span(text: &[u8], set: &[u8], is_in: bool) -> usize {
    text.iter().take_while(|byte| set.contains(byte) == is_in).count()
}

fn search_for_string(call: &mut Invocation) -> Reach<Option<Value>> {
    let (length, other) = (call.string(0, None)?, call.string(1, None)?);
    Ok(match (call.name, text(call, 0).zip(text(call, 1))) {
        ("strstr", Some((text, part))) => found_at(call, (0..=text.len()).find(|&at| text[at..].starts_with(&part))),
        ("strstr", None) => {
            let count = call.machine.math_with(BinaryOp::Sub, length, call.range(other).lo - 1);
            found_within(call, count, true)?
        }
        ("strpbrk", Some((text, set))) => found_at(call, Some(span(&text, &set, false)).filter(|&at| at < text.len())),
        ("strpbrk", None) => found_within(call, length, true)?,
        (name, Some((text, set))) => Some(call.machine.int(span(&text, &set, name == "strspn") as i128).into()),
        (_, None) => Some(call.up_to(length)?.into()),
    })
}

/// In the "C" locale it is a bounded copy, which leaves the target indeterminate if it is too short.
fn transform(call: &mut Invocation) -> Reach<Option<Value>> {
    let (size, length) = (call.size(2), call.string(1, None)?);
    let lengths = if call.runtime.has_locales {
        IntRange::new(0, outside::longest_string(call.machine))
    } else {
        call.range(length)
    };
    let sizes = call.range(size);
    if sizes.hi > 0 {
        let target = call.access(0, size, Access::Write)?;
        call.require_apart((&call.value(0), size), (&call.value(1), length))?;
        if lengths.hi < sizes.lo {
            write_unknown_string(call, 0, lengths)?;
        } else {
            call.may_write(&target, sizes.hi)?;
        }
    }
    Ok(call.some_int(lengths.lo, lengths.hi))
}

fn copy_bounded(call: &mut Invocation) -> Reach<Option<Value>> {
    let (size, length) = (call.size(2), call.string(1, None)?);
    let (sizes, lengths) = (call.range(size), call.range(length));
    let target = call.access(0, size, Access::Write)?;
    call.require_apart((&call.value(0), size), (&call.value(1), length))?;
    if sizes.lo == 0 {
        call.may_write(&target, sizes.hi)?;
    } else {
        write_checked_string(call, 0, IntRange::new(lengths.lo.min(sizes.lo - 1), lengths.hi.min(sizes.hi - 1)))?;
    }
    Ok(call.some_int(lengths.lo, lengths.hi))
}

/// `strtok` keeps its position in an object of the library, and `strtok_r` in one of the caller's.
fn tokenize(call: &mut Invocation) -> Reach<Option<Value>> {
    let (ty, loc) = (call.machine.cx.program.target.pointer(), call.loc);
    let size = call.machine.int((ty.bits() / 8).into());
    let saved = if call.name == "strtok" {
        let position = Outside::new("the position of `strtok`", Some((ty.bits() / 8).into()), Fill::Zero);
        let own = Some(call.call.returns).filter(|&own| call.machine.cx.program.scalar(own) == Some(ty));
        let base = Outside { ty: own, is_static: true, ..position }.base(call.machine.cx);
        touch::update(call.machine, base, Origin::Opaque, loc).map(|()| Location::start(base))?
    } else {
        call.access(2, size, Access::Write)?
    };
    let (given, may_be_null) = call.without_null(0);
    let mut subject = call.subject(0);
    let start = match given {
        Some(given) if !may_be_null => given,
        _ => {
            subject = Subject::Named("the next token");
            let datum = saved.read(call.machine, ty)?;
            let earlier = expressions::used(call.machine, datum, subject, loc)?;
            given.map_or(earlier.clone(), |given| call.machine.either(&given, &earlier))
        }
    };
    let length = strings::length(call.machine, &start, None, subject, loc)?;
    call.values[0] = Some(start.clone());
    if text(call, 0).is_none()
        && let Some(end) = strings::lasting_zero_ahead(call.machine, &start, loc)?
    {
        return tokenize_before(call, (&start, end), &saved, subject);
    }
    let (start, longest) = (call.machine.freeze(&start), call.range(length).hi);
    call.values[0] = Some(start.clone());
    // Where the token may start, where a zero may be written, and where the next search may start.
    let (mut token, mut cut, mut next) =
        (IntRange::new(0, longest - 1), IntRange::new(1, longest - 1), IntRange::new(0, longest));
    let known = text(call, 0).zip(text(call, 1));
    if let Some((text, set)) = &known {
        let first = span(text, set, true);
        let end = first + span(&text[first..], set, false);
        let before_end = |at: usize| if at < text.len() { IntRange::exact(at as i128) } else { IntRange::EMPTY };
        (token, cut, next) = (before_end(first), before_end(end), IntRange::exact(text.len().min(end + 1) as i128));
    }
    if let Some(pointer) = call.moved_inside(&start, cut, 1) {
        let one = call.machine.int(1);
        let location = pointer.access(call.machine, one, Access::Write, subject, loc)?;
        let lengths = IntFacts::within(IntRange::new(known.is_some().into(), 1));
        location.fill(call.machine, Pattern::Byte(0), &lengths)?;
    }
    let next = call.moved_inside(&start, next, 0).ok_or(Unreachable)?;
    saved.write(call.machine, ty, next)?;
    let (token, null) = (call.moved_inside(&start, token, 1), call.null());
    if known.is_none() && token.is_some() {
        call.also_returns(null.clone());
    }
    Ok(token.or(Some(null)))
}

/// The same in a text that is not known, where the token, the cut and the next start are all related to a zero at `end`.
fn tokenize_before(
    call: &mut Invocation,
    (start, end): (&Value, Term),
    saved: &Location,
    subject: Subject,
) -> Reach<Option<Value>> {
    let (starts, ends) = (call.range(start.term), call.range(end));
    let targets = start.targets.as_ref().map(|own| own.moved(IntRange::new(0, ends.hi - starts.lo)));
    let before = |machine: &mut Machine, gap: i128| {
        let last = machine.math_with(BinaryOp::Sub, end, gap);
        let offset = machine.at_most(last, IntRange::new(starts.lo, ends.hi));
        machine.inhabited(offset).map(|offset| Value::new(offset, targets.clone()))
    };
    let (next, ty) = (before(call.machine, 0)?, call.machine.cx.program.target.pointer());
    saved.write(call.machine, ty, next)?;
    let null = call.null();
    call.also_returns(null);
    // A token that runs to the end is cut where there is a zero already.
    let (cut, one) = (before(call.machine, 0)?, call.machine.int(1));
    let location = cut.access(call.machine, one, Access::Write, subject, call.loc)?;
    location.fill(call.machine, Pattern::Byte(0), &IntFacts::exact(1))?;
    before(call.machine, 1).map(Some)
}

/// A pointer argument as the result, which must stay valid whatever the call then writes.
pub fn result_pointer(call: &mut Invocation, index: usize) -> Value {
    call.machine.freeze(&call.value(index))
}

/// Checks that a string of one of `lengths` fits at an argument, and writes it.
pub fn write_unknown_string(call: &mut Invocation, index: usize, lengths: IntRange) -> Reach {
    let size = call.machine.some_int(lengths + IntRange::ONE);
    call.access(index, size, Access::Write)?;
    write_checked_string(call, index, lengths.meet(IntRange::at_most(call.range(size).hi - 1)))
}

/// The same where the size has been checked, perhaps by a relation that `lengths` do not have.
pub fn write_checked_string(call: &mut Invocation, index: usize, lengths: IntRange) -> Reach {
    let length = call.machine.some_int(lengths);
    write_checked_text(call, index, length, Data::Terminated)
}

/// The same for a length that is a term.
pub fn write_checked_text(call: &mut Invocation, index: usize, length: Term, data: Data) -> Reach {
    let pointer = call.value(index);
    let (findings, subject) = (&mut call.machine.cx.findings, Subject::Named(""));
    let before = (std::mem::replace(&mut findings.is_recording, false), findings.failures);
    let start = pointer.access(call.machine, length, Access::Write, subject, call.loc);
    (call.machine.cx.findings.is_recording, call.machine.cx.findings.failures) = before;
    write_terminated(call, &pointer, &start?, length, data, |call, at| {
        at.fill(call.machine, Pattern::Blank(Fill::UNKNOWN), &call.lengths(length))
    })
}

/// Writes a string of `length` characters to a checked place. `characters` writes all but the terminator.
pub fn write_terminated(
    call: &mut Invocation,
    target: &Value,
    start: &Location,
    length: Term,
    data: Data,
    characters: impl FnOnce(&mut Invocation, &Location) -> Reach,
) -> Reach {
    let (subject, one) = (call.subject(0), call.machine.int(1));
    let end = call.machine.math(BinaryOp::Add, target.term, length);
    let end = if target.targets.as_ref().is_some_and(|targets| targets.as_single().is_some()) {
        Value::new(end, target.targets.as_ref().map(|own| own.moved(call.range(length))))
    } else {
        target.offset(call.machine, length)
    };
    let end = call.machine.quietly(|machine| end.access(machine, one, Access::Write, subject, call.loc))?;
    let size = call.plus_one(length);
    let moves = Moves::plan(call.machine, start, size, data);
    characters(call, start)?;
    end.fill(call.machine, Pattern::Byte(0), &IntFacts::exact(1))?;
    moves.finish(call.machine)
}
