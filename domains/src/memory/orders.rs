//! The statements that change memory, each with its exact path first.

use sextant_channels::{Cycle, IntFacts, Network, Order, Reach};
use sextant_ir::{Expr, ExprKind, Initializer, Place, Scalar, Storage, VarId};

use super::block::{Content, Fill, Key, MAX_OBJECT_BYTES};
use super::layout::BYTE;
use super::{Access, Base, Context, Location, Machine, Memory, Pattern, Word};

impl Memory {
    /// The state in which a program starts. `numbers` must hold no information.
    pub fn at_start(cx: &mut Context, numbers: Network) -> Memory {
        let (mut memory, program) = (Memory::new(numbers), cx.program);
        // An initializer is evaluated by the compiler, so it is no run that could fail.
        let was_recording = std::mem::replace(&mut cx.findings.is_recording, false);
        for (index, variable) in program.variables.iter().enumerate() {
            let base = cx.bases.of_variable(VarId(index as u32));
            match &variable.storage {
                Storage::Static(initializers) if !initializers.is_empty() => {
                    initializers.iter().for_each(|initializer| memory.initialize(cx, base, initializer));
                    if memory.block(cx, base).values().all(|(.., content)| content.var().is_none())
                        && let Some(object) = memory.objects.remove(base.0)
                    {
                        cx.bases.set_initial(base, object);
                    }
                }
                Storage::Undefined if variable.size.is_none() => {
                    let mut machine = Machine::new(&mut memory, cx);
                    let limit = i128::from(MAX_OBJECT_BYTES).min(program.target.size().max());
                    let size = machine.some_int(sextant_channels::value::IntRange::new(0, limit));
                    machine.create(base, size, Fill::UNKNOWN).expect("a constant contradicts nothing");
                }
                _ => {}
            }
        }
        memory.survey_globals(cx);
        cx.findings.is_recording = was_recording;
        memory
    }

    fn initialize(&mut self, cx: &mut Context, base: Base, initializer: &Initializer) {
        let mut store = |memory: &mut Memory, at, ty, word| {
            let is_stored = memory.exact_store(cx, base, at, ty, word);
            if is_stored { Ok(()) } else { Machine::new(memory, cx).put(base, at, ty, super::read::Stored::Word(word)) }
        };
        let outcome = match initializer {
            Initializer::Bytes { offset, bytes } => {
                (*offset..).zip(bytes).try_for_each(|(at, &byte)| store(self, at * 8, BYTE, Word::number(byte.into())))
            }
            Initializer::Scalar { bit_offset, value } => {
                let mut trial = self.exact(cx, value).is_none().then(|| self.clone());
                let can_fail = trial.as_mut().is_some_and(|trial| Machine::new(trial, cx).evaluate(value).is_err());
                match self.exact(cx, value) {
                    Some(word) if self.exact_store(cx, base, *bit_offset, value.ty, word) => Ok(()),
                    _ => {
                        let mut machine = Machine::new(self, cx);
                        let result = if can_fail { Ok(machine.unknown(value.ty)) } else { machine.evaluate(value) };
                        result.and_then(|result| machine.put(base, *bit_offset, value.ty, result.into()))
                    }
                }
            }
            Initializer::Unknown { offset, size, .. } => {
                Machine::new(self, cx).fill(base, offset * 8, (offset + size) * 8, Pattern::Blank(Fill::UNKNOWN))
            }
        };
        outcome.expect("a constant contradicts nothing");
    }

    #[inline]
    pub fn assign(&mut self, cx: &mut Context, place: &Place, value: &Expr, initializes: bool) -> Reach {
        self.watch_assignment(cx, place, value);
        if self.exact_assign(cx, place, value, initializes) {
            cx.exact_steps += 1;
            return Ok(());
        }
        self.assign_abstractly(cx, place, value, initializes)
    }

    #[inline(never)]
    fn assign_abstractly(&mut self, cx: &mut Context, place: &Place, value: &Expr, initializes: bool) -> Reach {
        let source = copied_byte(value).filter(|(_, ty)| *ty == value.ty || !cx.strictness.narrowing);
        let mut machine = Machine::new(self, cx);
        let stored = match source {
            Some((source, ty)) => {
                let location = machine.locate(source, 8, Access::Read)?;
                let stored = machine.read_stored(&location, ty)?;
                machine.log_copied_byte(source, &location, &stored, ty);
                machine.retype(stored, ty, value.ty)
            }
            None => machine.evaluate(value)?.into(),
        };
        let location = machine.locate(place, value.ty.bits().into(), write_access(initializes))?;
        machine.write_stored(&location, value.ty, stored)
    }

    pub fn copy(&mut self, cx: &mut Context, to: &Place, from: &Place, size: u64, initializes: bool) -> Reach {
        let mut machine = Machine::new(self, cx);
        let source = machine.locate(from, size * 8, Access::Read)?;
        let target = machine.locate(to, size * 8, write_access(initializes))?;
        machine.copy(&target, &source, &IntFacts::exact(size.into()))
    }

    /// Gives every bit of a place one fill.
    pub fn blank(&mut self, cx: &mut Context, place: &Place, fill: Fill, initializes: bool) -> Reach {
        let size = cx.program[place.ty].size;
        let mut machine = Machine::new(self, cx);
        if let Some(ty) = place.scalar {
            let location = machine.locate(place, ty.bits().into(), write_access(initializes))?;
            let stored = machine.patterned(Pattern::Blank(fill), 0, ty);
            return machine.write_stored(&location, ty, stored);
        }
        let location = machine.locate(place, size * 8, write_access(initializes))?;
        let whole = place.as_variable().map(|variable| machine.capacity(machine.cx.bases.of_variable(variable)) / 8);
        machine.set(&location, Pattern::Blank(fill), &IntFacts::exact(whole.unwrap_or(size).into()))
    }

    /// Starts a pass over a loop.
    pub fn open(&mut self, cx: &mut Context, cycle: &Cycle) -> Reach {
        cx.epoch = cx.now();
        self.numbers.order(&Order::Open(cycle), &cx.terms, &cx.shared)
    }

    /// Ends a pass over a loop, in the state that comes back to its head.
    pub fn close(&mut self, cx: &mut Context, cycle: &Cycle) -> Reach {
        self.name_exact_heads(cx, cycle)?;
        self.numbers.close(cycle, &cx.shared)?;
        for step in cycle.steps().iter().filter(|step| !step.head.range.includes(step.back)) {
            let updates = || {
                step.updates.iter().map(|u| format!("{} * old + {}", u.gain, u.rest)).collect::<Vec<_>>().join(", or ")
            };
            let limits = [0, 1].map(|side| step.bound(side, false));
            let (old, new) = (step.head.range, step.back);
            tracing::trace!(target: "sextant::unstable", "{} goes from {old} to {new} by {}; limits of {} {limits:?}", cx.name_of(step.var), updates(), step.var);
        }
        Ok(())
    }

    /// Tells the numeric domains of the loop's variables that a pass has left exact, as the next merge would.
    fn name_exact_heads(&mut self, cx: &mut Context, cycle: &Cycle) -> Reach {
        for &(var, _) in cycle.heads.borrow().iter() {
            let (base, key @ Key::Slot(at)) = cx.owners[var.id as usize] else { continue };
            let Some(slot) = self.block(cx, base).overlapping(at, at + 1).next() else { continue };
            if let Content::Word(word) = slot.content
                && word.is_number()
                && slot.at == at
                && cx.cells.get(&(base, key, slot.ty)) == Some(&var)
            {
                let ty = slot.ty;
                let mut machine = Machine::new(self, cx);
                let value = machine.word(word, ty);
                machine.assign_var(var, &value)?;
            }
        }
        Ok(())
    }

    /// Makes this state the next candidate invariant, and says whether a range has shrunk much.
    pub fn guess(&mut self, cx: &mut Context, cycle: &Cycle, is_descending: bool) -> Reach<bool> {
        self.numbers.guess(cycle, is_descending, &cx.shared)
    }

    pub fn tick(&mut self, cx: &mut Context) -> Reach {
        self.numbers.order(&Order::Tick, &cx.terms, &cx.shared)
    }
}

impl Machine<'_, '_> {
    /// Writes a whole scalar object, or its first bits, with no check.
    pub fn bind(&mut self, base: Base, ty: Scalar, value: super::Value) -> Reach {
        self.write(&Location::start(base), ty, value)
    }
}

fn write_access(initializes: bool) -> Access {
    if initializes { Access::Initialize } else { Access::Write }
}

/// The place and its type, if an expression only copies a byte. Such a copy may move unwritten bytes and bytes of
/// pointers.
fn copied_byte(value: &Expr) -> Option<(&Place, Scalar)> {
    let is_byte = |ty| matches!(ty, Scalar::Int(int) if int.bits == 8);
    let mut inner = value;
    while let ExprKind::Cast { operand, .. } = &inner.kind {
        if !matches!(inner.ty, Scalar::Int(int) if int.bits >= 8) {
            return None;
        }
        inner = operand;
    }
    match &inner.kind {
        ExprKind::Load(place) if is_byte(value.ty) && is_byte(inner.ty) => Some((place, inner.ty)),
        _ => None,
    }
}
