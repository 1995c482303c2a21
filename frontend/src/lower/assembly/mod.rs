//! Inline assembly: what it reads and writes, and what it does to the interrupt mask. Its jumps are left to `stmt`.

mod flow;
mod operands;
mod registers;
mod sets;
mod text;
mod walk;

use sextant_ir::{BinaryOp, Call, Callee, Expr, ExprKind, Family, FuncId, Place, Scalar, StmtKind};

use self::flow::Flow;
use self::operands::Bound;
use self::registers::{Content, Registers};
use self::sets::Action;
use self::text::Line;
use self::walk::Walk;
use super::emit::{Emitter, Value, binary, load};
use super::masking::{BYTE, Mask, cast};
use super::operands::Operands;
use crate::module::Entity;
use crate::syntax::{Assembly, Node};

/// `node` has a child for each operand of `details`.
pub fn lower<'u>(code: &mut Emitter<'u>, operands: &mut impl Operands<'u>, details: &Assembly, node: &Node<'u>) {
    let (family, loc) = (code.platform.target.family(), code.sources.start(node));
    let lines = text::lines(&details.template, family);
    let mut statement = Statement { details, node, outputs: Vec::new(), sources: Vec::new(), pointers: Vec::new() };
    let values = statement.evaluate(code, operands);
    let mut named = Vec::new();
    for word in lines.iter().flat_map(|line| &line.operands).flat_map(|own| own.split(|next| !text::is_word(next))) {
        if let Some(Entity::Variable(id)) = operands.entities().named(&mut code.tables(), word) {
            named.push((word, code.places().variable(id, loc)));
        }
    }
    let io_offset = code.platform.target.avr.map_or(0x20, |core| i128::from(core.status_register) - 0x3f);
    let symbols = named.iter().map(|own| own.0).collect();
    let mut bound = Bound { constraints: &details.operands, values, symbols, io_offset };
    let mut actions: Vec<_> = lines.iter().map(|line| sets::decode(line, family, &bound)).collect();
    let handover = handover(&lines, &actions, &bound, family);
    if let (Some(_), Some(last)) = (handover, actions.last_mut()) {
        last.clear();
    }
    let flow = Flow::of(&lines, &actions);
    for (own, _) in actions.iter_mut().zip(&flow.calls_out).filter(|own| *own.1) {
        own.extend([Action::Store, Action::Change]);
    }

    let indirect = if family == Family::Avr { sets::indirect_stores(&lines, &bound) } else { Vec::new() };
    indirect.iter().filter(|own| own.1.is_none()).for_each(|own| actions[own.0].push(Action::Change));

    // A store that the statement does not declare is a fault of the program, and happens all the same.
    let stores = actions.iter().flatten().any(|action| *action == Action::Store);
    let is_declared = statement.outputs.iter().zip(&details.operands).any(|own| own.1.may_be_memory());
    let writes_through = details.clobbers_memory() || stores && !is_declared;
    let is_about_mask = actions.iter().flatten().any(Action::is_about_mask);
    for (value, operand) in bound.values.iter_mut().zip(&node.children) {
        let Some(value) = value else { continue };
        // An address in an integer is as good as a pointer.
        let may_point =
            value.ty == code.scalars.pointer || value.ty.bits() >= code.scalars.pointer.bits() && !value.is_literal();
        if is_about_mask {
            let ty = code.types.of_scalar(value.ty);
            let held = code.hold(Value::Scalar(value.clone()), ty, operand);
            *value = code.expect_scalar(held, operand);
        } else if !writes_through || !may_point {
            code.discard(Value::Scalar(value.clone()), operand);
        }
        statement.pointers.extend((writes_through && may_point).then(|| value.clone()));
    }
    // The analysis finds out whether these reach the status register.
    for (operand, distance) in indirect.into_iter().filter_map(|own| own.1) {
        let start = bound.values[operand].clone().expect("a destination has a value");
        statement.pointers.push(moved(code, start, distance));
    }
    if writes_through && (stores || family == Family::Other) {
        let places = statement.sources.iter().map(|own| &own.0).chain(named.iter().map(|own| &own.1));
        statement.pointers.extend(places.map(|place| code.places().address(place.clone())));
    }
    if flow.calls_out.contains(&true) {
        code.emit_unsupported("a call from inline assembly", Vec::new(), loc);
    }
    match is_about_mask.then(|| Mask::of(code, operands.entities(), details.clobbers_memory())).flatten() {
        Some(mask) => {
            let registers = Registers::new(&bound, &details.clobbers, family, code.scalars.unsigned, loc);
            statement.follow(code, Walk { mask, registers, node }, &bound, (&lines, &actions, &flow));
        }
        None => statement.access_memory(code, |_| true),
    }
    if let Some(function) = handover {
        let (callee, returns) = (Callee::Direct(function), code.types.void());
        let call =
            Call { callee, arguments: Vec::new(), result: None, returns, result_pointee: None, variadic_from: None };
        code.emit(StmtKind::Call(call.into()), loc);
        code.emit_unsupported("a return from a function that inline assembly has jumped to", Vec::new(), loc);
    }
}

/// The function of C that a statement surely ends by jumping to, as reset code does once it has set the stack pointer.
fn handover(lines: &[Line], actions: &[Vec<Action>], bound: &Bound, family: Family) -> Option<FuncId> {
    let (last, count) = (lines.last()?, lines.len() - 1);
    let jump = match family {
        Family::Arm | Family::CortexM => "bx",
        Family::RiscV => "jr",
        _ => return None,
    };
    let (true, [target]) = (last.mnemonic == jump, &last.operands[..]) else { return None };
    let operand = bound.reference(target)?.0;
    let mut value = bound.values[operand].as_ref().filter(|_| !bound.constraints[operand].is_output())?;
    while let ExprKind::Cast { operand, .. } = &value.kind {
        value = operand;
    }
    let leaves =
        |action: &Action| matches!(action, Action::Jump(_) | Action::Call(_) | Action::Return | Action::Disorder);
    match value.kind {
        ExprKind::Function(id) if !actions[..count].iter().flatten().any(leaves) => Some(id),
        _ => None,
    }
}

/// An address as a pointer, some bytes further on. It is no arithmetic of C, and has none of its checks.
fn moved(code: &Emitter, address: Expr, distance: i128) -> Expr {
    let (loc, pointer, number) = (address.loc, code.scalars.pointer, code.scalars.size_t);
    let op = if distance < 0 { BinaryOp::Sub } else { BinaryOp::Add };
    match distance.abs().min(code.platform.target.size().max()) {
        0 => cast(address, pointer),
        bytes => cast(binary(op, cast(address, number), Expr::literal(bytes, number, loc), loc), pointer),
    }
}

/// What one statement does to the objects of C.
struct Statement<'a, 'u> {
    details: &'a Assembly,
    node: &'a Node<'u>,
    outputs: Vec<Place>,
    /// The operands that it reads from memory.
    sources: Vec<(Place, &'a Node<'u>)>,
    /// It may write all that these reach.
    pointers: Vec<Expr>,
}

impl<'a, 'u> Statement<'a, 'u> {
    fn source(&mut self, place: Place, operand: &'a Node<'u>) -> Value {
        self.sources.push((place, operand));
        Value::Void
    }

    /// Emits the side effects of the operands, and gives what those that are not in memory hold at the start.
    fn evaluate(&mut self, code: &mut Emitter<'u>, operands: &mut impl Operands<'u>) -> Vec<Option<Expr>> {
        let mut values = Vec::new();
        for (operand, constraint) in self.node.children.iter().zip(&self.details.operands) {
            let value = if constraint.is_output() {
                // GNU C once allowed a cast as an output.
                let mut lvalue = operand;
                while !lvalue.kind.is_lvalue() && !lvalue.children.is_empty() {
                    lvalue = lvalue.last();
                }
                let place = operands.place(code, lvalue);
                self.outputs.push(place.clone());
                // An array of unknown length stands for all that follows its start.
                self.pointers.extend((code.types[place.ty].size == 0).then(|| code.places().address(place.clone())));
                match constraint.letters.contains('+') {
                    true if constraint.may_be_register() => code.places().read(place),
                    true => self.source(place, operand),
                    false => Value::Void,
                }
            } else if operand.kind.is_lvalue() {
                // Only an operand in memory is left as an lvalue.
                let place = operands.place(code, operand);
                self.source(place, operand)
            } else {
                operands.value(code, operand)
            };
            values.push(match value {
                Value::Scalar(value) if value.ty.as_int().is_some() => Some(value),
                value => {
                    code.discard(value, operand);
                    None
                }
            });
        }
        values
    }

    /// Reads what is in memory, and writes through the pointers and to the outputs for which `is_written` holds.
    fn access_memory(&self, code: &mut Emitter<'u>, is_written: impl Fn(usize) -> bool) {
        for (place, operand) in &self.sources {
            // It is copied, since the statement need not use all of it.
            let byte = code.types.of_scalar(BYTE);
            let (value, ty) = match place.scalar {
                Some(ty) => (Value::Scalar(load(place.clone(), ty)), place.ty),
                None if code.types[place.ty].size > 0 => (Value::Aggregate(place.clone()), place.ty),
                None => (Value::Scalar(load(code.places().overlay(place.clone(), 0, "", byte), BYTE)), byte),
            };
            code.hold(value, ty, operand);
        }
        let outputs = self.outputs.iter().enumerate().filter(|own| is_written(own.0)).map(|own| own.1.clone());
        let (pointers, clobbers_memory) = (self.pointers.clone(), self.details.clobbers_memory());
        let loc = code.sources.start(self.node);
        code.emit(StmtKind::Asm { outputs: outputs.collect(), pointers, clobbers_memory }, loc);
    }

    /// Emits the changes of the mask, with the accesses to memory between them as the instructions make them.
    fn follow(
        &self,
        code: &mut Emitter<'u>,
        mut walk: Walk<'_, 'u>,
        bound: &Bound,
        (lines, actions, flow): (&[Line], &[Vec<Action>], &Flow),
    ) {
        let (constraints, loc) = (bound.constraints, code.sources.start(self.node));
        let in_memory = |operand: usize| constraints[operand].may_be_memory();
        let accesses = |index: usize| {
            actions[index].contains(&Action::Store)
                || lines[index].operands.iter().any(|own| bound.references(own).any(in_memory))
        };
        let mut is_due = (0..lines.len()).any(accesses);
        if !is_due {
            self.access_memory(code, in_memory);
        }
        for (index, own) in actions.iter().enumerate() {
            if flow.first_repeated == Some(index) {
                let repeated = (index..lines.len()).filter(|&later| flow.may_repeat(later));
                repeated.flat_map(|later| &actions[later]).for_each(|&action| walk.forget(action));
            }
            if accesses(index) && std::mem::take(&mut is_due) {
                self.access_memory(code, in_memory);
            }
            own.iter().for_each(|&action| walk.run(code, action, flow.is_sure[index]));
            is_due |= own.iter().any(Action::is_about_mask);
            // An access in a loop may come after any change in that loop.
            if is_due && flow.may_repeat(index) && (0..=index).any(|line| flow.may_repeat(line) && accesses(line)) {
                self.access_memory(code, in_memory);
                is_due = false;
            }
        }
        // Only the bits of `unsigned` are followed, and an AVR has all but eight in another register.
        let widest = u64::from(code.scalars.unsigned.bits()).min(code.platform.target.bus_bits());
        for (operand, output) in self.outputs.iter().enumerate().filter(|own| constraints[own.0].may_be_register()) {
            match (output.scalar, walk.registers.of_operand(operand)) {
                (Some(ty @ Scalar::Int(int)), content @ Some(Content::Saved(..))) if u64::from(int.bits) <= widest => {
                    let value = walk.number(code, content);
                    code.emit_assign(output.clone(), Value::Scalar(cast(value, ty)), false);
                }
                _ => code.emit(
                    StmtKind::Asm { outputs: vec![output.clone()], pointers: Vec::new(), clobbers_memory: false },
                    loc,
                ),
            }
        }
    }
}
