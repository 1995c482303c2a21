//! Queues. A queue is the set of all messages that are ever sent to it, whatever their order.
//!
//! Messages that are cut into the same cells have one form. For each form there is a set of values for each cell, and
//! one for the sum and the difference of each pair of its first integers. Blocks and tokens may go along.

use std::collections::BTreeMap;

use sextant_channels::value::IntRange;
use sextant_channels::{IntFacts, MergeKind, Number, Reach, Term, Unreachable};
use sextant_ir::{Loc, Scalar};

use crate::allocation::heap;
use crate::cells::lifetime;
use crate::cells::pattern::Pattern;
use crate::cells::reader::Reader;
use crate::cells::stored::{self, Stored};
use crate::kernel::pairs::{self, RELATED};
use crate::kernel::{parcels, tokens};
use crate::objects::base::Base;
use crate::objects::block::Fill;
use crate::objects::layout::BYTE;
use crate::objects::location::Location;
use crate::objects::targets::Target;
use crate::preemption::company::Tally;
use crate::preemption::publication;
use crate::state::Memory;
use crate::state::machine::Machine;
use crate::state::value::Value;
use crate::tasks::interference::{Channel, Item, Part, Values};
use crate::tasks::locks::Handle;

fn draft(m: &mut Machine, bytes: u64) -> Reach<Base> {
    let (draft, size) = (m.cx.origins.draft(&mut m.cx.bases, None), m.int(bytes.into()));
    lifetime::create(m, draft, size, Fill::Unwritten).map(|()| draft)
}

fn note_sent(m: &mut Machine, mut bases: Vec<Base>) -> Reach {
    bases.retain(|&base| m.cx.bases.is_transient(base));
    bases.into_iter().try_for_each(|base| Tally::Made.set(m, base, IntRange::ONE))
}

/// Some values as another task gets them. The locals and blocks that they lead to are shared, unless they have `moved`.
fn shared(m: &mut Machine, mut values: Values, moved: &[Base]) -> Values {
    for mut target in std::mem::take(&mut values.targets) {
        let (tasks, base) = (m.cx.tasks(), target.base);
        if m.cx.bases.is_transient(base) && !moved.contains(&base) {
            let is_own = tasks.usage.escaped.get(&base).is_none_or(|&owner| owner == tasks.current);
            if tasks.is_handler(tasks.current) && is_own {
                target.base = Base::DANGLING;
            } else {
                m.cx.tasks_mut().add_escaped(base);
            }
        }
        values.add(target);
    }
    values
}

fn post(m: &mut Machine, queues: &[Handle], form: u64, item: Item, values: Values) {
    for &queue in queues {
        m.cx.tasks_mut().record.ready.add(Channel::Sent { queue, form, item }, Part::first(queue.base), values.clone());
    }
}

/// What passes with a message beside its bytes.
struct Handover {
    parcels: Vec<Base>,
    token: Option<Base>,
}

/// The first static buffer whose address is in a message.
fn buffer_in(m: &mut Machine, items: &[stored::Item]) -> Option<(Base, u64)> {
    items.iter().filter(|own| matches!(own.stored, Stored::Word(_) | Stored::Datum(_))).find_map(|own| {
        let value = own.stored.clone().into_datum(m, own.ty).value.filter(|own| own.targets.is_some())?;
        tokens::buffer(m, &m.spread(&value))
    })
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
    let (parcels, others) = parcels::divide(m, sent);
    note_sent(m, others)?;
    let token = buffer_in(m, &items).map(|buffer| tokens::give(m, buffer)).transpose()?.flatten();
    let handover = Handover { parcels, token };
    if m.cx.findings.is_recording {
        post_items(m, queues, items, start, &handover);
    }
    parcels::send(m, &handover.parcels, |m, values| shared(m, values, &handover.parcels));
    let draft = m.cx.origins.draft(&mut m.cx.bases, None);
    m.memory.discard(m.cx, draft);
    publication::open(m)
}

fn post_items(m: &mut Machine, queues: &[Handle], items: Vec<stored::Item>, start: u64, handover: &Handover) {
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
        if is_value && pairs::is_related(ty) && numbers.len() < RELATED {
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
    cells = cells.into_iter().map(|(item, values)| (item, shared(m, values, &handover.parcels))).collect();
    for (item, bases) in [(Item::Parcels, &handover.parcels[..]), (Item::Token, handover.token.as_slice())] {
        let mut values = Values::none(m.cx.program.target.pointer());
        for &base in bases {
            form = form.mix(base.0.into());
            values.add(Target::new(base, IntFacts::exact(0)));
        }
        cells.push((item, values));
    }
    let form = form.0 as u64;
    cells.into_iter().for_each(|(item, values)| post(m, queues, form, item, values));
    for (index, &(second, right)) in numbers.iter().enumerate() {
        for (&(first, left), is_sum) in numbers[..index].iter().flat_map(|own| [(own, false), (own, true)]) {
            let values = pairs::values(m, Some((left, right)), is_sum);
            post(m, queues, form, Item::Pair { first, second, is_sum }, values);
        }
    }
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

/// One call that receives.
pub struct Receipt<'a> {
    /// A checked location, which has room for `bytes` bytes.
    pub to: &'a Location,
    pub bytes: u64,
    /// Whether it takes the message out of its queue, so that no other call gets it.
    pub removes: bool,
    pub loc: Loc,
}

/// Gives the states in which any of the messages has arrived: one for each token, and one for those with none.
pub fn receive(m: &mut Machine, queues: &[Handle], receipt: &Receipt) -> Reach<Vec<Memory>> {
    if queues.contains(&Handle::UNKNOWN) {
        receipt.to.fill(m, Pattern::Blank(Fill::UNKNOWN), &IntFacts::exact(receipt.bytes.into()))?;
        return Ok(vec![m.memory.clone()]);
    }
    let (before, mut after) = (m.memory.clone(), BTreeMap::<Option<Base>, Memory>::new());
    for mut items in sent(m, queues).into_values() {
        let mut bases =
            |item| Vec::from_iter(items.remove(&item).iter().flat_map(|own| &own.targets).map(|own| own.base));
        let handover =
            Handover { parcels: bases(Item::Parcels), token: bases(Item::Token).pop().filter(|_| receipt.removes) };
        let is_reached = arrive(m, items, &handover, receipt).is_ok();
        let own = std::mem::replace(m.memory, before.clone());
        if is_reached {
            let all = match after.remove(&handover.token) {
                Some(all) => all.merge(m.cx, own, MergeKind::Join)?,
                None => own,
            };
            after.insert(handover.token, all);
        }
    }
    Ok(after.into_values().collect())
}

fn arrive(m: &mut Machine, mut items: BTreeMap<Item, Values>, handover: &Handover, receipt: &Receipt) -> Reach {
    if !handover.parcels.is_empty() {
        if !receipt.removes || !parcels::can_receive(m, receipt.to) {
            // The message will come again with its blocks shared.
            handover.parcels.iter().for_each(|&base| heap::pin(m, base));
            return Err(Unreachable);
        }
        let renaming = parcels::receive(m, &handover.parcels, receipt.loc)?;
        items.values_mut().for_each(|values| *values = renaming.apply(values));
    }
    deliver(m, &items, receipt.to, receipt.bytes)?;
    handover.token.map_or(Ok(()), |token| tokens::take(m, token))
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
        let terms = term(first).zip(term(second));
        pairs::assume(m, terms, is_sum, values)?;
    }
    Ok(())
}

/// The word that an object keeps for the program, such as the identifier of a timer, is any that it was ever given.
const DATA: (u64, Item) = (0, Item::Stretch(0, 0));

pub fn set_data(m: &mut Machine, objects: &[Handle], values: Values) -> Reach {
    note_sent(m, values.targets.iter().map(|target| target.base).collect())?;
    if m.cx.findings.is_recording {
        let ty = m.cx.program.target.pointer();
        let values = shared(m, Values { ty, ..values }, &[]);
        post(m, objects, DATA.0, DATA.1, values);
    }
    publication::open(m)
}

/// `None` if it was never given one.
pub fn data(m: &mut Machine, objects: &[Handle]) -> Option<Value> {
    let values = sent(m, objects).remove(&DATA.0)?.remove(&DATA.1)?;
    values.any_one(m).value
}
