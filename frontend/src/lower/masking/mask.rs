//! The variable of the interrupt mask, which is not zero while interrupts are masked, and the ways in which it changes.

use sextant_ir::{
    BASE_PRIORITY, BinaryOp, Comparison, Cond, Expr, ExprKind, INTERRUPT_MASK, IntType, Loc, MASKED_BY_SECTION, Place,
    Scalar, StmtKind,
};

use super::registers::{Register, Update};
use crate::lower::emit::{Emitter, Value, binary, folded, is_nonzero, load};
use crate::lower::entities::Entities;
use crate::module::Entity;
use crate::syntax::Node;

pub const BYTE: Scalar = Scalar::Int(IntType::BYTE);

#[derive(Clone)]
pub enum Change {
    Mask,
    Unmask,
    /// It may do either.
    Any,
    /// The variable gets a value that it has had.
    Back(Expr),
    Register(Register, Update, Expr),
    /// Another mask gets this value. If it is 0, that may end a configured critical section.
    Lower(Expr),
    /// `BASEPRI` gets this value. If the write `only_raises`, it does so only if that holds off more.
    Level {
        value: Expr,
        only_raises: bool,
    },
}

pub fn cast(value: Expr, to: Scalar) -> Expr {
    let loc = value.loc;
    if value.ty == to { value } else { folded(ExprKind::Cast { operand: value.into(), explicit: true }, to, loc) }
}

/// A value that the program does not determine.
pub fn any<'u>(code: &mut Emitter<'u>, scalar: Scalar, node: &Node<'u>) -> Expr {
    let ty = code.types.of_scalar(scalar);
    let place = code.temporary(ty, node);
    code.emit(StmtKind::Asm { outputs: vec![place.clone()], pointers: Vec::new(), clobbers_memory: false }, place.loc);
    load(place, scalar)
}

fn when<'u>(code: &mut Emitter<'u>, cond: Cond, loc: Loc, mut then: impl FnMut(&mut Emitter<'u>)) {
    code.emit_choice(cond, loc, |code, holds| {
        if holds {
            then(code);
        }
    });
}

/// Emits statements that may run or not.
pub fn perhaps<'u>(code: &mut Emitter<'u>, node: &Node<'u>, then: impl FnMut(&mut Emitter<'u>)) {
    let choice = any(code, BYTE, node);
    let loc = choice.loc;
    when(code, is_nonzero(choice), loc, then);
}

fn with(op: BinaryOp, left: Expr, right: i128) -> Expr {
    let (ty, loc) = (left.ty, left.loc);
    binary(op, left, Expr::literal(right, ty, loc), loc)
}

/// Converts between the mask and the registers that show it.
pub struct Mask {
    place: Place,
    level: Place,
    int: Scalar,
    /// Whether the compiler keeps each plain access on its side of a change.
    is_barrier: bool,
}

impl Mask {
    /// The variable is declared on first use, so a unit that never touches the mask has none.
    pub fn of<'u>(code: &mut Emitter<'u>, entities: &mut Entities<'u>, is_barrier: bool) -> Option<Mask> {
        let Entity::Variable(id) = entities.named(&mut code.tables(), INTERRUPT_MASK)? else { return None };
        let Entity::Variable(level) = entities.named(&mut code.tables(), BASE_PRIORITY)? else { return None };
        Some(Mask {
            place: code.places().declared(id),
            level: code.places().declared(level),
            int: code.scalars.int,
            is_barrier,
        })
    }

    pub fn value(&self, loc: Loc) -> Expr {
        load(Place { loc, ..self.place.clone() }, BYTE)
    }

    /// The value of `BASEPRI`.
    pub fn level(&self, loc: Loc) -> Expr {
        load(Place { loc, ..self.level.clone() }, BYTE)
    }

    fn change_level<'u>(&self, code: &mut Emitter<'u>, value: Expr, only_raises: bool, node: &Node<'u>) {
        let (loc, value) = (code.sources.start(node), cast(value, BYTE));
        let place = Place { loc, is_atomic: self.is_barrier, ..self.level.clone() };
        let assignment = StmtKind::Assign { place, value: value.clone(), initializes: false };
        if !only_raises {
            code.emit(assignment, loc);
            return self.change(code, Change::Lower(value), node);
        }
        let is_less =
            folded(ExprKind::Compare(Comparison::Lt, value.clone().into(), self.level(loc).into()), self.int, loc);
        let is_clear = self.test(Comparison::Eq, self.level(loc), 0);
        let is_more = Cond::Or(is_nonzero(is_clear).into(), is_nonzero(is_less).into());
        let raises = Cond::And(is_nonzero(value).into(), is_more.into()).folded();
        when(code, raises, loc, |code| code.emit(assignment.clone(), loc));
    }

    pub fn test(&self, op: Comparison, left: Expr, right: i128) -> Expr {
        let (right, loc) = (Expr::literal(right, left.ty, left.loc), left.loc);
        folded(ExprKind::Compare(op, left.into(), right.into()), self.int, loc)
    }

    /// A register, in the type of `flags`, which gives its other bits. `mask` is a value of the variable.
    pub fn merged(&self, register: Register, mask: Expr, flags: Expr) -> Expr {
        let (ty, loc) = (flags.ty, flags.loc);
        let is_set = self.test(if register.masks_when_set() { Comparison::Ne } else { Comparison::Eq }, mask, 0);
        let own = with(BinaryOp::Mul, cast(is_set.clone(), ty), register.bit());
        match register {
            Register::Primask => cast(is_set, ty),
            // As a sum, the range of the byte tells its highest bit.
            Register::Sreg => binary(BinaryOp::Add, with(BinaryOp::And, flags, 0x7f), own, loc),
            _ => {
                let others = ty.as_int().map_or(0, |ty| ty.max()) - register.bit();
                binary(BinaryOp::Or, with(BinaryOp::And, flags, others), own, loc)
            }
        }
    }

    /// The same as an `unsigned`, with any other bits.
    pub fn shown<'u>(&self, code: &mut Emitter<'u>, register: Register, mask: Expr, node: &Node<'u>) -> Expr {
        let flags = match register {
            Register::Primask => Expr::literal(0, code.scalars.unsigned, mask.loc),
            _ => any(code, code.scalars.unsigned, node),
        };
        self.merged(register, mask, flags)
    }

    /// The assignment for a write of a whole register.
    pub fn restored(&self, register: Register, value: Expr) -> StmtKind {
        self.set(match register {
            Register::Primask => with(BinaryOp::And, value, 1),
            Register::Sreg => self.test(Comparison::Lt, cast(value, BYTE), 0x80),
            Register::Cpsr => self.test(Comparison::Ne, with(BinaryOp::And, value, register.bit()), 0),
            Register::Status => self.test(Comparison::Eq, with(BinaryOp::And, value, register.bit()), 0),
        })
    }

    pub fn set(&self, value: Expr) -> StmtKind {
        let place = Place { loc: value.loc, is_atomic: self.is_barrier, ..self.place.clone() };
        StmtKind::Assign { place, value: cast(value, BYTE), initializes: false }
    }

    pub fn change<'u>(&self, code: &mut Emitter<'u>, change: Change, node: &Node<'u>) {
        let loc = code.sources.start(node);
        let to = |is_masked: bool| self.set(Expr::literal(is_masked.into(), BYTE, loc));
        let kind = match change {
            Change::Mask => to(true),
            Change::Unmask => to(false),
            Change::Any => self.restored(Register::Primask, any(code, BYTE, node)),
            Change::Back(copy) => self.set(copy),
            Change::Register(register @ (Register::Primask | Register::Sreg), Update::Write, value) => {
                self.restored(register, value)
            }
            Change::Register(register, update, value) => {
                // In a variable of its own, a bit that is known becomes a number that is.
                let (ty, masks) = (code.types.of_scalar(value.ty), register.masks_when_set());
                let held = code.hold(Value::Scalar(with(BinaryOp::And, value, register.bit())), ty, node);
                let has_bit = code.expect_scalar(held, node);
                if update == Update::Write {
                    return code.emit(
                        self.set(self.test(if masks { Comparison::Ne } else { Comparison::Eq }, has_bit, 0)),
                        loc,
                    );
                }
                return when(code, is_nonzero(has_bit), loc, |code| {
                    code.emit(to(masks == (update == Update::Set)), loc)
                });
            }
            Change::Level { value, only_raises } => return self.change_level(code, value, only_raises, node),
            Change::Lower(value) => {
                let is_held = is_nonzero(self.test(Comparison::Eq, self.value(loc), MASKED_BY_SECTION.into()));
                let is_cleared = is_nonzero(self.test(Comparison::Eq, cast(value, BYTE), 0));
                return when(code, Cond::And(is_cleared.into(), is_held.into()).folded(), loc, |code| {
                    code.emit(to(false), loc);
                });
            }
        };
        code.emit(kind, loc);
    }
}
