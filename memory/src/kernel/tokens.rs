//! Static buffers that tasks hand each other through queues. The address of such a buffer is a token, and so a lock.
//!
//! The first thread that is found to send an address has its token from the start. A message carries the token only if
//! its sender surely has that, and the thread that takes the message out has it next. So there is never more than one,
//! whatever else the program does with the address.

use sextant_channels::Reach;
use sextant_channels::value::IntRange;

use crate::allocation::outside::Outside;
use crate::kernel::{handles, locks};
use crate::objects::base::{Base, BaseKind};
use crate::objects::block::Fill;
use crate::objects::targets::Target;
use crate::preemption::holdings;
use crate::state::machine::Machine;
use crate::tasks::locks::{Handle, Hold, Kind, Made, Token};

/// Each one adds a case to those that its receivers are analyzed in.
const MAX_TOKENS: usize = 16;

fn hold(token: Base) -> Hold {
    Hold { lock: Handle { base: token, offset: 0 }, is_shared: false }
}

/// Whether the current task is a thread that starts only once.
fn starts_once(m: &Machine) -> bool {
    let tasks = m.cx.tasks();
    tasks.thread(tasks.current).is_some_and(|own| !own.is_callback) && !tasks.usage.threads.is_repeated(tasks.current)
}

/// Gives a thread that starts its tokens.
pub fn begin(m: &mut Machine) -> Reach {
    let tasks = m.cx.tasks();
    let own = tasks.usage.locks.tokens.values().filter(|own| own.first == tasks.current && starts_once(m));
    let own: Vec<Base> = own.map(|own| own.lock).collect();
    own.into_iter().try_for_each(|token| holdings::set(m, hold(token), IntRange::ONE))
}

/// The address of a buffer, if that is all that a value may be.
pub(super) fn buffer(m: &Machine, targets: &[Target]) -> Option<(Base, u64)> {
    let [Target { base, offsets, .. }] = targets else { return None };
    let is_buffer = matches!(m.cx.bases[*base].kind, BaseKind::Static(_)) && !m.cx.bases[*base].is_read_only;
    Some((*base, offsets.range.as_exact().filter(|_| is_buffer)?.try_into().ok()?))
}

fn create(m: &mut Machine, buffer @ (base, offset): (Base, u64)) {
    let object = m.cx.bases.name(m.cx.program, base);
    let name = format!("the message with the address of byte {offset} of {object}");
    // Two objects may have one name.
    let taken =
        m.cx.origins.external(&name).map(|_| format!("{name} (number {})", m.cx.tasks().usage.locks.tokens.len()));
    let lock = Outside::new(&taken.unwrap_or(name), Some(0), Fill::Zero).base(m.cx);
    if lock.0 < holdings::BASES {
        let tasks = m.cx.tasks_mut();
        let first = tasks.current;
        tasks.usage_mut().locks.tokens.insert(buffer, Token { lock, first });
        handles::declare(m, &[hold(lock).lock], &Made::as_kind(Kind::BinarySemaphore));
    }
}

/// Lets go of the token of a buffer whose address is sent, and gives it, if the current task has it.
pub(super) fn give(m: &mut Machine, buffer: (Base, u64)) -> Reach<Option<Base>> {
    let tokens = &m.cx.tasks().usage.locks.tokens;
    if m.cx.findings.is_recording && !tokens.contains_key(&buffer) && tokens.len() < MAX_TOKENS && starts_once(m) {
        create(m, buffer);
    }
    let tasks = m.cx.tasks();
    let Some(&Token { lock, first }) = tasks.usage.locks.tokens.get(&buffer) else { return Ok(None) };
    // This run will be repeated, and may have begun before there was a token. A message without would stay in the queue.
    let is_early = first == tasks.current && tasks.woken.contains(&first);
    if holdings::get(m, hold(lock)).lo == 0 {
        // The runs that have it lose it.
        locks::count_down(m, hold(lock), true)?;
        return Ok(is_early.then_some(lock));
    }
    locks::let_go(m, hold(lock)).map(|()| Some(lock))
}

pub(super) fn take(m: &mut Machine, token: Base) -> Reach {
    if m.cx.tasks().is_handler(m.cx.tasks().current) {
        return Ok(());
    }
    holdings::set(m, hold(token), IntRange::ZERO)?;
    locks::acquire(m, hold(token))
}
