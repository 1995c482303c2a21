//! The `str` functions of `<string.h>`.

use sextant_channels::value::IntRange;
use sextant_channels::{IntFacts, Reach, Term};
use sextant_domains::memory::{Access, Data, Location, Pattern, Value};
use sextant_ir::BinaryOp;

use super::bytes::{byte_argument, found, found_at, sign};
use super::{Invocation, Model, model};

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
        "strcmp" | "strcoll" => model("pp", |call| compare(call, None)),
        "strncmp" => model("ppi", |call| {
            let limit = call.size(2);
            compare(call, Some(limit))
        }),
        "strchr" | "strrchr" | "index" | "rindex" => model("pi", search),
        "strstr" | "strpbrk" | "strspn" | "strcspn" => model("pp", search_for_string),
        _ => None,
    }
}

fn text(call: &mut Invocation, index: usize) -> Option<Vec<u8>> {
    call.known_bytes(index, u64::MAX, true)
}

fn append(call: &mut Invocation, limit: Option<Term>, is_at_end: bool) -> Reach<Option<Value>> {
    let length = call.string(1, limit)?;
    let start = if is_at_end { call.string(0, None)? } else { call.machine.int(0) };
    let (target, size) = (call.machine.offset(&call.value(0), start), call.plus_one(length));
    let source = call.access(1, length, Access::Read)?;
    call.machine.access(&target, size, Access::Write, call.subject(0), call.loc)?;
    call.require_apart((&target, size), (&call.value(1), if limit.is_some() { length } else { size }))?;
    let end = call.machine.offset(&target, length);
    let result = if call.name == "stpcpy" { call.machine.freeze(&end) } else { call.result_pointer(0) };
    call.write_terminated(&target, length, Data::Text, |call, location| {
        call.machine.copy(location, &source, &call.lengths(length))
    })?;
    Ok(Some(result))
}

fn copy_padded(call: &mut Invocation) -> Reach<Option<Value>> {
    let size = call.size(2);
    let length = call.string(1, Some(size))?;
    let (source, target) = (call.access(1, length, Access::Read)?, call.access(0, size, Access::Write)?);
    call.require_apart((&call.value(0), size), (&call.value(1), length))?;
    let (result, copied) = (call.result_pointer(0), call.lengths(length));
    let is_same_object = call
        .machine
        .spread(&result)
        .iter()
        .any(|ours| call.machine.spread(&call.value(1)).iter().any(|theirs| ours.base == theirs.base));
    if is_same_object && call.range(size).as_exact().is_none() {
        call.machine.set(&target, Pattern::Blank(sextant_domains::memory::Fill::UNKNOWN), &call.lengths(size))?;
    } else {
        call.machine.set(&target, Pattern::Byte(0), &call.lengths(size))?;
        call.machine.copy(&target, &source, &copied)?;
    }
    Ok(Some(result))
}

fn compare(call: &mut Invocation, limit: Option<Term>) -> Reach<Option<Value>> {
    call.string(0, limit)?;
    call.string(1, limit)?;
    let most = limit.map_or(Some(u64::MAX), |limit| call.range(limit).as_exact().map(|limit| limit as u64));
    let order = most.and_then(|most| Some(call.known_bytes(0, most, true)?.cmp(&call.known_bytes(1, most, true)?)));
    Ok(sign(call, order))
}

fn search(call: &mut Invocation) -> Reach<Option<Value>> {
    let (length, wanted) = (call.string(0, None)?, byte_argument(call, 1));
    let lengths = call.range(length);
    Ok(match (text(call, 0), wanted) {
        (_, Some(0)) => found(call, lengths, false),
        (Some(text), Some(wanted)) if call.name.contains("rr") || call.name == "rindex" => {
            found_at(call, text.iter().rposition(|&b| b == wanted))
        }
        (Some(text), Some(wanted)) => found_at(call, text.iter().position(|&byte| byte == wanted)),
        _ => found(call, IntRange::new(0, lengths.hi - i128::from(wanted.is_some())), true),
    })
}

fn search_for_string(call: &mut Invocation) -> Reach<Option<Value>> {
    let (length, other) = (call.string(0, None)?, call.string(1, None)?);
    let (longest, known) = (call.range(length).hi, text(call, 0).zip(text(call, 1)));
    let span =
        |text: &[u8], set: &[u8], is_in: bool| text.iter().take_while(|byte| set.contains(byte) == is_in).count();
    Ok(match (call.name, known) {
        ("strstr", Some((text, part))) => found_at(call, (0..=text.len()).find(|&at| text[at..].starts_with(&part))),
        ("strstr", None) => found(call, IntRange::new(0, longest - call.range(other).lo), true),
        ("strpbrk", Some((text, set))) => found_at(call, Some(span(&text, &set, false)).filter(|&at| at < text.len())),
        ("strpbrk", None) => found(call, IntRange::new(0, longest - 1), true),
        (name, Some((text, set))) => Some(call.machine.int(span(&text, &set, name == "strspn") as i128).into()),
        (_, None) => call.some_int(0, longest),
    })
}

impl Invocation<'_, '_> {
    /// A pointer argument as the result, which must stay valid whatever the call then writes.
    pub fn result_pointer(&mut self, index: usize) -> Value {
        self.machine.freeze(&self.value(index))
    }

    /// Writes a string of `length` characters to a checked place. `characters` writes all but the terminator.
    pub fn write_string(
        &mut self,
        target: &Value,
        length: Term,
        characters: impl FnOnce(&mut Self, &Location) -> Reach,
    ) -> Reach {
        self.write_terminated(target, length, Data::Terminated, characters)
    }

    fn write_terminated(
        &mut self,
        target: &Value,
        length: Term,
        data: Data,
        characters: impl FnOnce(&mut Self, &Location) -> Reach,
    ) -> Reach {
        let (subject, one) = (self.subject(0), self.machine.int(1));
        let start = self.machine.access(target, length, Access::Write, subject, self.loc)?;
        let end = self.machine.math(BinaryOp::Add, target.term, length);
        let end = if target.targets.as_ref().is_some_and(|targets| targets.as_single().is_some()) {
            Value::new(end, target.targets.clone())
        } else {
            self.machine.offset(target, length)
        };
        let end = self.machine.quietly(|machine| machine.access(&end, one, Access::Write, subject, self.loc))?;
        let size = self.plus_one(length);
        let moves = self.machine.plan_marks(&start, size, data);
        characters(self, &start)?;
        self.machine.set(&end, Pattern::Byte(0), &IntFacts::exact(1))?;
        self.machine.move_marks(moves)
    }
}
