//! Queues. A queue is the set of all messages that are ever sent to it, whatever their order.
//!
//! Messages that are cut into the same cells have one form. For each form there is a set of values for each cell, and
//! one for the sum and the difference of each pair of its first integers.

use std::collections::BTreeMap;

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, MergeKind, Number, Reach, Term, Unreachable};
use sextant_ir::{BinaryOp, IntType, Scalar};

use crate::cells::lifetime;
use crate::cells::pattern::Pattern;
use crate::cells::reader::Reader;
use crate::cells::stored::{self, Stored};
use crate::objects::base::Base;
use crate::objects::block::Fill;
use crate::objects::layout::BYTE;
use crate::objects::location::Location;
use crate::objects::targets::Target;
use crate::preemption::company::Tally;
use crate::preemption::publication;
use crate::state::machine::Machine;
use crate::state::value::Value;
use crate::tasks::interference::{Channel, Item, Part, Values};
use crate::tasks::locks::Handle;

/// How many of the integers of a message are related.
const RELATED: usize = 8;
const WIDE: Scalar = Scalar::Int(IntType::signed(72));

fn draft(m: &mut Machine, bytes: u64) -> Reach<Base> {
    let (draft, size) = (m.cx.origins.draft(&mut m.cx.bases, None), m.int(bytes.into()));
    lifetime::create(m, draft, size, Fill::Unwritten).map(|()| draft)
}

fn note_sent(m: &mut Machine, mut bases: Vec<Base>) -> Reach {
    bases.retain(|&base| m.cx.bases.is_transient(base));
    bases.into_iter().try_for_each(|base| Tally::Made.set(m, base, IntRange::ONE))
}

fn post(m: &mut Machine, queues: &[Handle], form: u64, item: Item, mut values: Values) {
    for target in &mut values.targets {
        let (tasks, base) = (m.cx.tasks(), target.base);
        if !m.cx.bases.is_transient(base) {
            continue;
        }
        if tasks.is_handler(tasks.current) && tasks.usage.escaped.get(&base).is_none_or(|&owner| owner == tasks.current)
        {
            target.base = Base::DANGLING;
        } else {
            m.cx.tasks_mut().add_escaped(base);
        }
    }
    let (targets, mut sorted) = (std::mem::take(&mut values.targets), values);
    targets.into_iter().for_each(|target| sorted.add(target));
    for &queue in queues {
        m.cx.tasks_mut().record.ready.add(Channel::Sent { queue, form, item }, Part::first(queue.base), sorted.clone());
    }
}

/// Sends `bytes` bytes from a checked location.
pub fn send(m: &mut Machine, queues: &[Handle], from: &Location, bytes: u64) -> Reach {
    let (base, start) = match from.as_exact().filter(|_| !from.is_volatile) {
        Some(exact) => exact,
        None => {
            let draft = draft(m, bytes)?;
            Location::start(draft).copy_from(m, from, &IntFacts::exact(bytes.into()))?;
            (draft, 0)
        }
    };
    let items = Reader::of(m, base).items(start, start + bytes * 8);
    let sent = Location::at(base, start).addresses(m, bytes * 8);
    note_sent(m, sent)?;
    if m.cx.findings.is_recording {
        post_items(m, queues, items, start);
    }
    let draft = m.cx.origins.draft(&mut m.cx.bases, None);
    m.memory.discard(m.cx, draft);
    publication::open(m)
}

fn post_items(m: &mut Machine, queues: &[Handle], items: Vec<stored::Item>, start: u64) {
    let (mut form, mut cells, mut numbers) = (Number::new("message", 0), Vec::new(), Vec::<(u64, Term)>::new());
    for stored::Item { at, end, ty, stored } in items {
        let is_value = matches!(stored, Stored::Word(_) | Stored::Datum(_));
        let (ty, stored) = match stored {
            Stored::Piece(piece) => {
                m.expose(piece.targets.bases());
                (BYTE, Stored::Blank(Fill::UNKNOWN))
            }
            stored => (if is_value { ty } else { BYTE }, stored),
        };
        let datum = stored.into_datum(m, ty);
        if is_value && ty.as_int().is_some_and(|ty| ty.bits <= 64) && numbers.len() < RELATED {
            let term = datum.value.as_ref().filter(|own| own.targets.is_none()).map(|own| own.term);
            numbers.push((at - start, term.unwrap_or_else(|| m.unknown(ty).term)));
        }
        let kind = match ty {
            _ if !is_value => 0,
            Scalar::Int(int) => 1 + u128::from(int.signed),
            Scalar::Float(_) => 3,
            Scalar::Pointer { .. } => 4,
            _ => 5,
        };
        form = form.mix((end - start).into()).mix(kind);
        cells.push((Item::Stretch(at - start, end - start), Values::of(m, &datum, ty)));
    }
    let form = form.0 as u64;
    cells.into_iter().for_each(|(item, values)| post(m, queues, form, item, values));
    for (index, &(second, right)) in numbers.iter().enumerate() {
        for (&(first, left), is_sum) in numbers[..index].iter().flat_map(|own| [(own, false), (own, true)]) {
            let (term, mut values) = (m.math(operator(is_sum), left, right), Values::none(WIDE));
            values.add(Target::new(Base::NONE, *m.sharp(term).ints()));
            post(m, queues, form, Item::Pair { first, second, is_sum }, values);
        }
    }
}

fn operator(is_sum: bool) -> BinaryOp {
    if is_sum { BinaryOp::Add } else { BinaryOp::Sub }
}

fn sent(m: &mut Machine, queues: &[Handle]) -> BTreeMap<u64, BTreeMap<Item, Values>> {
    let mut forms = BTreeMap::<u64, BTreeMap<Item, Values>>::new();
    for &queue in queues {
        if m.cx.findings.is_recording {
            m.cx.tasks_mut().add_user(queue.base);
        }
        let sets = m.cx.tasks().assumed.iter().flat_map(|own| own.sent_to(queue.base));
        for ((_, form), item, values) in sets.filter(|own| own.0.0.may_be(queue)) {
            forms
                .entry(form)
                .or_default()
                .entry(item)
                .and_modify(|all| all.join(values))
                .or_insert_with(|| values.clone());
        }
    }
    forms
}

pub fn may_hold_any(m: &mut Machine, queues: &[Handle]) -> bool {
    queues.contains(&Handle::UNKNOWN) || !sent(m, queues).is_empty()
}

/// Puts any of the messages at a checked location, which has room for `bytes` bytes.
pub fn receive(m: &mut Machine, queues: &[Handle], to: &Location, bytes: u64) -> Reach {
    if queues.contains(&Handle::UNKNOWN) {
        return to.fill(m, Pattern::Blank(Fill::UNKNOWN), &IntFacts::exact(bytes.into()));
    }
    let (before, mut after) = (m.memory.clone(), None::<crate::Memory>);
    for items in sent(m, queues).into_values() {
        let is_reached = deliver(m, &items, to, bytes).is_ok();
        let own = std::mem::replace(m.memory, before.clone());
        after = match after {
            Some(all) if is_reached => Some(all.merge(m.cx, own, MergeKind::Join)?),
            after => after.or(is_reached.then_some(own)),
        };
    }
    *m.memory = after.ok_or(Unreachable)?;
    Ok(())
}

fn deliver(m: &mut Machine, items: &BTreeMap<Item, Values>, to: &Location, most: u64) -> Reach {
    let bits = items.keys().filter_map(|item| if let Item::Stretch(_, end) = item { Some(*end) } else { None }).max();
    let bytes = (bits.unwrap_or(0) / 8).min(most);
    let (draft, mut types) = (draft(m, bits.unwrap_or(0) / 8)?, BTreeMap::new());
    for (item, values) in items {
        let &Item::Stretch(at, end) = item else { continue };
        if end - at == u64::from(values.ty.bits()) {
            let datum = values.any_one(m);
            Location::at(draft, at).store(m, values.ty, Stored::Datum(datum))?;
            types.insert(at, values.ty);
            continue;
        }
        let fill = match (values.offsets(Base::NONE), values.maybe_unwritten) {
            (None, _) => continue,
            (Some(own), false) if own.range.as_exact() == Some(0) => Fill::Zero,
            (_, maybe_unwritten) => Fill::Unknown { maybe_unwritten },
        };
        Pattern::Blank(fill).fill(m, draft, at, end)?;
    }
    to.copy_from(m, &Location::start(draft), &IntFacts::exact(bytes.into()))?;
    m.memory.discard(m.cx, draft);
    let Some((base, start)) = to.as_strong(&m.cx.bases).filter(|_| bits == Some(bytes * 8)) else { return Ok(()) };
    for (item, values) in items {
        let &Item::Pair { first, second, is_sum } = item else { continue };
        let mut term = |at: u64| {
            let datum = Location::at(base, start + at).read(m, *types.get(&at)?).ok()?;
            datum.value.filter(|own| own.targets.is_none() && !datum.maybe_unwritten).map(|own| own.term)
        };
        if let (Some(left), Some(right), Some(facts)) = (term(first), term(second), values.offsets(Base::NONE)) {
            let term = m.math(operator(is_sum), left, right);
            m.assume(term, &Facts::Int(facts))?;
        }
    }
    Ok(())
}

/// The word that an object keeps for the program, such as the identifier of a timer, is any that it was ever given.
const DATA: (u64, Item) = (0, Item::Stretch(0, 0));

pub fn set_data(m: &mut Machine, objects: &[Handle], values: Values) -> Reach {
    note_sent(m, values.targets.iter().map(|target| target.base).collect())?;
    if m.cx.findings.is_recording {
        let ty = m.cx.program.target.pointer();
        post(m, objects, DATA.0, DATA.1, Values { ty, ..values });
    }
    publication::open(m)
}

/// `None` if it was never given one.
pub fn data(m: &mut Machine, objects: &[Handle]) -> Option<Value> {
    let values = sent(m, objects).remove(&DATA.0)?.remove(&DATA.1)?;
    values.any_one(m).value
}
