//! Turns the instructions of one statement into changes of the mask, in the order of the text.
//!
//! An instruction that may be skipped or repeated may change the mask or leave it, and what it writes is unknown. That
//! covers every order, since the mask ends as the last change that ran has left it.

use sextant_ir::{BinaryOp, Expr};

use super::registers::{Content, Registers};
use super::sets::Action;
use crate::lower::emit::{Emitter, Value, binary};
use crate::lower::masking::{Change, Mask, Update, any, cast, perhaps};
use crate::syntax::Node;

pub struct Walk<'a, 'u> {
    pub mask: Mask,
    pub registers: Registers<'a>,
    pub node: &'a Node<'u>,
}

impl<'u> Walk<'_, 'u> {
    /// Drops what is known of the registers that an action writes.
    pub fn forget(&mut self, action: Action) {
        match action {
            Action::Write(to)
            | Action::Move { to, .. }
            | Action::Combine { to, .. }
            | Action::Save(_, to)
            | Action::SaveLevel(to) => {
                self.registers.write(to, None);
            }
            Action::Scramble | Action::Call(_) => self.registers.forget_all(),
            _ => {}
        }
    }

    /// A content as a number of the width of `unsigned`, which has the mask's bit on every processor.
    pub fn number(&self, code: &mut Emitter<'u>, content: Option<Content>) -> Expr {
        match content {
            Some(Content::Saved(register, copy)) => self.mask.shown(code, register, copy, self.node),
            Some(Content::Value(value)) => cast(value, code.scalars.unsigned),
            None => any(code, code.scalars.unsigned, self.node),
        }
    }

    fn operand(&self, code: &mut Emitter<'u>, text: &str) -> Expr {
        let content = self.registers.read(text, code.sources.start(self.node));
        self.number(code, content)
    }

    pub fn run(&mut self, code: &mut Emitter<'u>, action: Action, is_sure: bool) {
        let (node, loc) = (self.node, code.sources.start(self.node));
        let change = match action {
            Action::Mask => Change::Mask,
            Action::Unmask => Change::Unmask,
            Action::Change => Change::Any,
            Action::Lower(from) => Change::Lower(self.operand(code, from)),
            Action::SetLevel { from, only_raises } => Change::Level { value: self.operand(code, from), only_raises },
            Action::SaveLevel(to) if is_sure => {
                let copy = code.pin(self.mask.level(loc), node);
                return self.registers.write(to, Some(Content::Value(cast(copy, code.scalars.unsigned))));
            }
            Action::Restore(register, update, from) => match self.registers.read(from, loc) {
                Some(Content::Saved(own, copy)) if own == register && update == Update::Write => Change::Back(copy),
                content => Change::Register(register, update, self.number(code, content)),
            },
            Action::Save(register, to) if is_sure => {
                let copy = code.pin(self.mask.value(loc), node);
                return self.registers.write(to, Some(Content::Saved(register, copy)));
            }
            Action::Move { to, from } if is_sure => {
                let content = self.registers.read(from, loc);
                return self.registers.write(to, content);
            }
            Action::Combine { to, left, op, right, complements } if is_sure => {
                let (left, mut right) = (self.operand(code, left), self.operand(code, right));
                if complements {
                    let ones = Expr::literal(right.ty.as_int().map_or(0, |ty| ty.max()), right.ty, loc);
                    right = binary(BinaryOp::Xor, right, ones, loc);
                }
                let ty = code.types.of_scalar(left.ty);
                let held = code.hold(Value::Scalar(binary(op, left, right, loc)), ty, node);
                let value = code.expect_scalar(held, node);
                return self.registers.write(to, Some(Content::Value(value)));
            }
            _ => return self.forget(action),
        };
        match is_sure {
            true => self.mask.change(code, change, node),
            false => perhaps(code, node, |code| self.mask.change(code, change.clone(), node)),
        }
    }
}
