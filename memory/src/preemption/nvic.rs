//! The registers that enable handlers and give them priorities: a Cortex-M's NVIC, and configured enable bits.
//!
//! A thread keeps in its state what it has written. Who preempts whom is decided by the priorities that each handler
//! has at any time at which it may start.

use sextant_channels::value::IntRange;
use sextant_channels::{Reach, Term};
use sextant_ir::{BinaryOp, Scalar};

use crate::objects::location::Location;
use crate::preemption::controls::Switch;
use crate::preemption::gates::{CLOSED, OPEN};
use crate::preemption::{company, gates};
use crate::state::machine::Machine;
use crate::tasks::controller::{Gate, Level, Line, SYSTICK};

const SYSTICK_CONTROL: u64 = 0xe000_e010;
const SET_ENABLE: u64 = 0xe000_e100;
const CLEAR_ENABLE: u64 = 0xe000_e180;
const PRIORITIES: u64 = 0xe000_e400;
const INTERRUPT_CONTROL: u64 = 0xe000_ed04;
/// `AIRCR`, and what its upper half must be for a write to count.
const APPLICATION_CONTROL: u64 = 0xe000_ed0c;
const KEY: i128 = 0x05fa;
/// Those of the exceptions from the fourth on.
const SYSTEM_PRIORITIES: u64 = 0xe000_ed18;
const EXTERNAL: u16 = SYSTICK + 1;
const EXCEPTIONS: u16 = EXTERNAL + 496;
const ANY: Level = Level { priority: IntRange::new(0, 255), grouping: IntRange::new(0, 7) };

/// A write to some devices' addresses.
#[derive(Clone, Copy)]
pub(crate) struct Store {
    /// Of its first byte.
    pub addresses: IntRange,
    pub bytes: u64,
    pub value: Option<Term>,
    /// Whether it is known to go to one address.
    pub is_sure: bool,
}

impl Store {
    fn may_reach(&self, address: u64) -> bool {
        !self.addresses.meet(IntRange::new(i128::from(address) + 1 - i128::from(self.bytes), address.into())).is_empty()
    }

    /// What it puts in the bytes from an address on, shifted down to there.
    fn at(&self, m: &mut Machine, address: u64) -> Option<Term> {
        let distance = i128::from(address) - self.addresses.as_exact()?;
        let is_plain = distance == 0 && self.bytes == 1 || !m.cx.program.target.is_big_endian;
        Some(m.math_with(BinaryOp::Shr, self.value.filter(|_| is_plain)?, distance * 8))
    }

    /// The same as the state of a gate that one bit from there opens.
    fn bit(&self, m: &mut Machine, address: u64, bit: u64) -> Option<IntRange> {
        let byte = self.may_reach(address + bit / 8).then(|| self.at(m, address + bit / 8))?;
        Some(gates::by_bits(m, byte, 1 << (bit % 8)))
    }

    fn field(&self, m: &mut Machine, address: u64, ones: i128) -> IntRange {
        let field = self.at(m, address).map(|rest| m.math_with(BinaryOp::And, rest, ones));
        field.map_or(IntRange::new(0, ones), |field| m.sharp(field).range())
    }
}

fn lines(m: &Machine) -> Vec<(usize, Line)> {
    let all = m.cx.tasks().plan.tasks.iter().enumerate().filter(|own| own.1.twin.is_none());
    all.map(|(index, task)| (index, task.line.clone())).collect()
}

fn has_controller(m: &Machine) -> bool {
    m.cx.tasks().plan.tasks.iter().any(|task| task.line.exception.is_some() || task.line.level.is_some())
        && m.cx.program.target.pointer_bits >= 32
}

fn priority_address(exception: u16) -> u64 {
    match exception.checked_sub(EXTERNAL) {
        Some(number) => PRIORITIES + u64::from(number),
        None => SYSTEM_PRIORITIES + u64::from(exception) - 4,
    }
}

fn exception_at(address: u64) -> Option<u16> {
    let from = |first: u16, end: u16| {
        let distance = u16::try_from(address.checked_sub(priority_address(first))?).ok()?;
        (distance < end - first).then(|| first + distance)
    };
    from(4, EXTERNAL).or(from(EXTERNAL, EXCEPTIONS))
}

/// Whether a write may change which handlers start.
pub(crate) fn is_concerned(m: &Machine, store: &Store) -> bool {
    let meets = |first: u64, last: u64| {
        !store.addresses.meet(IntRange::new(i128::from(first) + 1 - i128::from(store.bytes), last.into())).is_empty()
    };
    let mut registers = m.cx.tasks().plan.tasks.iter().filter_map(|task| task.line.enable_bits);
    has_controller(m)
        && (meets(SYSTICK_CONTROL, SYSTICK_CONTROL)
            || meets(SET_ENABLE, CLEAR_ENABLE + 63)
            || meets(PRIORITIES, priority_address(EXCEPTIONS - 1))
            || meets(INTERRUPT_CONTROL + 3, priority_address(SYSTICK)))
        || registers.any(|(address, bits)| meets(address, address + u64::from(bits.ilog2() / 8)))
}

/// What a write does: the new values of some gates, priorities and groupings, and whether each surely gets them.
pub(crate) struct Changes {
    gates: Vec<((usize, Gate), (IntRange, bool))>,
    levels: Vec<(Option<u16>, IntRange, bool)>,
}

impl Changes {
    pub fn apply(self, m: &mut Machine) -> Reach {
        self.gates.into_iter().try_for_each(|(gate, (new, is_sure))| gates::set(m, gate, new, is_sure))?;
        self.levels.into_iter().try_for_each(|(exception, values, is_sure)| set_level(m, exception, values, is_sure))
    }
}

pub(crate) fn changes(m: &mut Machine, store: &Store) -> Changes {
    let (mut changes, mut levels) = (Vec::new(), Vec::new());
    for (handler, line) in lines(m) {
        let mut add = |gate, new: Option<(IntRange, bool)>| changes.extend(new.map(|new| ((handler, gate), new)));
        // Only a bit that is written as 1 does anything.
        let ones = |state: IntRange, new| state.includes(OPEN).then_some((new, state == OPEN && store.is_sure));
        match line.exception.filter(|_| line.gates.contains(&Gate::Controller)) {
            Some(SYSTICK) => {
                for (address, bit) in [(SYSTICK_CONTROL, 1), (INTERRUPT_CONTROL, 26)] {
                    add(Gate::Controller, store.bit(m, address, bit).and_then(|state| ones(state, OPEN)));
                }
            }
            Some(exception) => {
                for (address, new) in [(CLEAR_ENABLE, CLOSED), (SET_ENABLE, OPEN)] {
                    let state = store.bit(m, address, (exception - EXTERNAL).into());
                    add(Gate::Controller, state.and_then(|state| ones(state, new)));
                }
            }
            None => {}
        }
        add(Gate::Peripheral, line.enable_bits.and_then(|register| peripheral(m, store, register)));
    }
    if has_controller(m) {
        for exception in (4..EXCEPTIONS).filter(|&own| store.may_reach(priority_address(own))) {
            levels.push((Some(exception), store.field(m, priority_address(exception), 0xff), store.is_sure));
        }
        if store.may_reach(APPLICATION_CONTROL + 1) {
            let is_whole = store.bytes == 4 && store.addresses.as_exact() == Some(APPLICATION_CONTROL.into());
            let key = if is_whole { store.field(m, APPLICATION_CONTROL + 2, 0xffff) } else { IntRange::new(0, KEY) };
            let (grouping, is_sure) = (store.field(m, APPLICATION_CONTROL + 1, 7), key.as_exact().is_some());
            levels.extend(key.contains(KEY).then_some((None, grouping, is_sure && store.is_sure)));
        }
    }
    Changes { gates: changes, levels }
}

/// What a write makes of the gate that some bits of a register are, and whether it surely does.
fn peripheral(m: &mut Machine, store: &Store, (address, bits): (u64, u64)) -> Option<(IntRange, bool)> {
    let bytes: Vec<u64> = (0..8).filter(|byte| bits >> (byte * 8) & 0xff != 0).collect();
    let mut states = Vec::new();
    for &byte in bytes.iter().filter(|&&byte| store.may_reach(address + byte)) {
        let value = store.at(m, address + byte);
        states.push(gates::by_bits(m, value, bits >> (byte * 8) & 0xff));
    }
    let state = states.iter().copied().reduce(IntRange::join)?;
    Some((state, store.is_sure && states.len() == bytes.len()))
}

fn switch(exception: Option<u16>) -> Switch {
    exception.map_or(Switch::Grouping, Switch::Priority)
}

/// Sets the priority of an exception, or with none the grouping.
fn set_level(m: &mut Machine, exception: Option<u16>, values: IntRange, is_sure: bool) -> Reach {
    if m.cx.findings.is_recording && !company::is_alone(m) {
        m.cx.tasks_mut().add_setter();
        for (handler, line) in lines(m) {
            let level = match exception {
                None if line.exception.is_some() || line.level.is_some() => Level { grouping: values, ..Level::NONE },
                Some(_) if line.exception == exception && line.level.is_none() => {
                    Level { priority: values, ..Level::NONE }
                }
                _ => continue,
            };
            m.cx.tasks_mut().add_level(handler, level);
        }
    }
    let (switch, new) = (switch(exception), values + IntRange::ONE);
    let new = if is_sure { new } else { switch.get(m).join(new) };
    switch.set(m, new)
}

/// What a thread has written, or else the 0 of a reset.
fn own_level(m: &mut Machine, exception: Option<u16>) -> IntRange {
    let cell = switch(exception).get(m);
    IntRange::new((cell.lo - 1).max(0), (cell.hi - 1).max(0)).meet(if exception.is_some() {
        ANY.priority
    } else {
        ANY.grouping
    })
}

/// Notes the priorities of the handlers that a thread has enabled, or that the handlers `above` it may.
pub(crate) fn note_levels(m: &mut Machine, above: &[usize]) {
    if !has_controller(m) || m.cx.tasks().is_handler(m.cx.tasks().current) {
        return;
    }
    for (handler, line) in lines(m) {
        let priority = line.level.map(|level| IntRange::exact(level.into()));
        let Some(priority) = priority.or_else(|| line.exception.map(|own| own_level(m, Some(own)))) else { continue };
        if gates::may_all_be_open(m, handler, above) && gates::is_let_in_here(m, handler, above) {
            let grouping = own_level(m, None);
            m.cx.tasks_mut().add_level(handler, Level { priority, grouping });
        }
    }
}

/// `None` for a task that the NVIC does not rank.
fn level_of(m: &Machine, task: usize) -> Option<Level> {
    let (tasks, line) = (m.cx.tasks(), &m.cx.tasks().list[task].line);
    let is_ranked = tasks.list[task].is_maskable && (line.exception.is_some() || line.level.is_some());
    is_ranked.then(|| tasks.usage.controller.levels.get(&tasks.original(task)).copied().unwrap_or(Level::NONE))
}

/// Whether the priority of a handler lets it start on top of the current task, under some values of `BASEPRI`.
pub(crate) fn lets_in(m: &Machine, handler: usize, base_priority: IntRange) -> bool {
    let Some(level) = level_of(m, handler) else { return true };
    let is_raised = base_priority.lo >= i128::from(m.cx.tasks().plan.least_level);
    // The priority of a handler is noted before it first starts, and then every task is analyzed again.
    !(is_raised && (level.priority.is_empty() || level.priority.lo >= base_priority.hi))
        && level_of(m, m.cx.tasks().current).is_none_or(|own| level.may_preempt(own))
}

/// The priorities of the running handler, if it has any and the kernel's critical sections may not hold it off.
pub fn above_kernel(m: &Machine) -> Option<(IntRange, u8)> {
    let (level, limit) = (level_of(m, m.cx.tasks().current)?, m.cx.tasks().scheduler()?.mask_level?);
    (!level.priority.is_empty() && level.priority.lo < i128::from(limit)).then_some((level.priority, limit))
}

/// What a read of a register gives, as far as it is one of these. `any` is what it gives otherwise.
pub(crate) fn read(m: &mut Machine, location: &Location, ty: Scalar, any: Term) -> Option<Term> {
    let is_plain = location.parts.is_empty() && !location.is_wild && !m.cx.program.target.is_big_endian;
    let address = location.address.filter(|_| is_plain && m.cx.tasks.is_some())?;
    let bytes = u64::from(ty.as_int().filter(|int| !int.signed)?.bits / 8);
    if let Some(kept) = enable_bits(m, address, bytes, any) {
        return Some(kept);
    }
    let tasks = m.cx.tasks();
    let is_own = |setter: &usize| *setter == tasks.current && !tasks.usage.threads.is_multiple(*setter);
    if !has_controller(m)
        || tasks.is_handler(tasks.current)
        || !tasks.usage.controller.setters.iter().all(|own| !tasks.is_handler(*own) && is_own(own))
    {
        return None;
    }
    if (address, bytes) == (APPLICATION_CONTROL, 4) {
        // Later cores have more bits there, and the smallest have no grouping.
        let has_just_grouping = ["thumbv7", "armv7"].iter().any(|own| m.cx.program.target.triple.starts_with(own));
        let grouping = own_level(m, None).as_exact().filter(|_| has_just_grouping)?;
        return Some(m.int(0xfa05_0000 | grouping << 8));
    }
    let mut word = m.int(0);
    for byte in 0..bytes {
        // A part may lack the lower bits, which it then reads as 0.
        let (written, unit) = (own_level(m, Some(exception_at(address + byte)?)), m.cx.tasks().plan.least_level);
        let least = written.lo - written.lo % i128::from(unit);
        let value = m.some_int(IntRange::new(least, written.hi));
        let value = m.math_with(BinaryOp::Shl, value, (byte * 8).into());
        word = m.math(BinaryOp::Or, word, value);
    }
    Some(word)
}

/// A register with those of the configured enable bits clear that no task can have set.
fn enable_bits(m: &mut Machine, address: u64, bytes: u64, mut word: Term) -> Option<Term> {
    let (ones, mut is_kept) = ((1i128 << (bytes * 8)) - 1, false);
    for handler in m.cx.tasks().handlers() {
        let (tasks, gate) = (m.cx.tasks(), (handler, Gate::Peripheral));
        let Some((_, bits)) = tasks.list[handler].line.enable_bits.filter(|own| own.0 == address) else { continue };
        if tasks.list[handler].twin.is_none() && !gates::is_open_here(m, gate.0, gate.1, &[]) && !has_openers(m, gate) {
            (word, is_kept) = (m.math_with(BinaryOp::And, word, ones & !i128::from(bits)), true);
        }
    }
    is_kept.then_some(word)
}

fn has_openers(m: &Machine, gate: (usize, Gate)) -> bool {
    let tasks = m.cx.tasks();
    tasks.usage.controller.openers.get(&gate).is_some_and(|all| !all.is_empty())
}

/// Code that is not analyzed may enable what the program has left as it was, at any priority.
pub(crate) fn leave_to_unknown_code(m: &mut Machine, only: Option<u16>) -> Reach<bool> {
    let mut has_changed = false;
    for (handler, line) in lines(m).into_iter().filter(|own| only.is_none() || own.1.exception == only) {
        for gate in line.gates.iter().copied().filter(|gate| *gate != Gate::Call) {
            if gates::may_be_untouched(m, handler, gate) && !Switch::Gate(handler, gate).get(m).includes(OPEN) {
                gates::set(m, (handler, gate), OPEN, false)?;
                has_changed = true;
            }
        }
        let exception = line.exception.filter(|&own| own >= 4);
        if exception.is_some()
            && (only.is_some() || switch(exception).get(m) == IntRange::ZERO)
            && may_be_first(m, handler)
        {
            set_level(m, exception, ANY.priority, false)?;
            has_changed = true;
        }
    }
    Ok(has_changed)
}

/// A handler cannot tell from its own state that the code below it has set a priority.
fn may_be_first(m: &Machine, handler: usize) -> bool {
    let tasks = m.cx.tasks();
    !tasks.is_handler(tasks.current) || !tasks.can_start(handler)
}
