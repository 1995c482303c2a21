//! The instructions, intrinsics and registers that mask interrupts. All become accesses to one variable,
//! [`INTERRUPT_MASK`], so the mask is saved, restored and joined like any other value.

use sextant_ir::{
    BinaryOp, Block, Comparison, Expr, ExprKind, INTERRUPT_MASK, IntType, Loc, Place, Rewrite, Root, Scalar, Step,
    StmtKind,
};

use super::build::{binary, folded, load};
use super::emit::statement;
use super::{Entity, Lowerer, Value};
use crate::syntax::Node;

const BYTE: Scalar = Scalar::Int(IntType::BYTE);

/// How a register shows the mask.
#[derive(Clone, Copy)]
enum Register {
    /// Bit 0 is set while interrupts are masked.
    Primask,
    /// Bit 7 is clear while they are.
    Sreg,
}

enum Instruction<'t> {
    Mask,
    Unmask,
    /// It may do either.
    Change,
    Save(Register, &'t str),
    Restore(Register, &'t str),
}

/// `words` are the mnemonic and the operands, in lower case.
fn decode<'t>(words: &[&'t str], triple: &str) -> Option<Instruction<'t>> {
    use Instruction::*;
    let is_sreg = |name: &str| matches!(name, "__sreg__" | "0x3f" | "63");
    let has_enable_bit = |bits: &str| {
        let bits = bits.trim_start_matches('#');
        let value = bits.strip_prefix("0x").map_or_else(|| bits.parse(), |hex| u64::from_str_radix(hex, 16));
        value.ok().map(|value| value & 8 != 0)
    };
    Some(match *words {
        ["cpsid", flags] if flags.contains('i') => Mask,
        ["cpsie", flags] if flags.contains('i') => Unmask,
        ["mrs", to, "primask"] => Save(Register::Primask, to),
        ["msr", "primask", from] => Restore(Register::Primask, from),
        ["msr", "cpsr" | "cpsr_c" | "cpsr_cxsf", _] => Change,
        ["cli" | "dint"] | ["wrteei", "0"] => Mask,
        ["sei" | "sti" | "eint"] | ["wrteei", _] => Unmask,
        ["wrtee" | "mtmsr", _] => Change,
        ["in", to, port] if is_sreg(port) => Save(Register::Sreg, to),
        ["out", port, from] if is_sreg(port) => Restore(Register::Sreg, from),
        ["csrc" | "csrci" | "csrrc" | "csrrci", .., "mstatus", bits] if has_enable_bit(bits)? => Mask,
        ["csrs" | "csrsi" | "csrrs" | "csrrsi", .., "mstatus", bits] if has_enable_bit(bits) != Some(false) => Unmask,
        ["csrw" | "csrwi" | "csrrw" | "csrrwi", .., "mstatus", _] => Change,
        [op, .., "r2" | "sr"] if triple.starts_with("msp430") && !op.starts_with("bic") && !op.starts_with("push") => {
            Change
        }
        _ => return None,
    })
}

fn cast(value: Expr, to: Scalar) -> Expr {
    let loc = value.loc;
    if value.ty == to { value } else { folded(ExprKind::Cast { operand: value.into(), explicit: true }, to, loc) }
}

/// Converts between the mask and the registers that show it.
struct Mask {
    place: Place,
    int: Scalar,
}

impl Mask {
    fn at(&self, loc: Loc) -> Place {
        Place { loc, ..self.place.clone() }
    }

    fn with(&self, op: BinaryOp, left: Expr, right: i128) -> Expr {
        let (ty, loc) = (left.ty, left.loc);
        binary(op, left, Expr::literal(right, ty, loc), loc)
    }

    fn test(&self, op: Comparison, left: Expr, right: i128) -> Expr {
        let (right, loc) = (Expr::literal(right, left.ty, left.loc), left.loc);
        folded(ExprKind::Compare(op, left.into(), right.into()), self.int, loc)
    }

    /// The register, as an `int`. `flags` gives its other bits.
    fn shown(&self, register: Register, flags: Expr) -> Expr {
        let (loc, mask) = (flags.loc, load(self.at(flags.loc), BYTE));
        match register {
            Register::Primask => self.test(Comparison::Ne, mask, 0),
            Register::Sreg => {
                let enabled = self.with(BinaryOp::Mul, self.test(Comparison::Eq, mask, 0), 0x80);
                binary(BinaryOp::Add, self.with(BinaryOp::And, cast(flags, self.int), 0x7f), enabled, loc)
            }
        }
    }

    fn restored(&self, register: Register, value: Expr) -> StmtKind {
        self.set(match register {
            Register::Primask => self.with(BinaryOp::And, value, 1),
            Register::Sreg => self.test(Comparison::Lt, cast(value, BYTE), 0x80),
        })
    }

    fn set(&self, value: Expr) -> StmtKind {
        StmtKind::Assign { place: self.at(value.loc), value: cast(value, BYTE), initializes: false }
    }
}

impl<'u> Lowerer<'u> {
    fn mask(&mut self) -> Option<Mask> {
        let Entity::Variable(id) = self.entity_named(INTERRUPT_MASK)? else { return None };
        Some(Mask { place: self.place_of(id, self.variable(id).loc), int: self.int() })
    }

    /// Adds what an assembly statement does to the mask. `input` is its only input, if it has just one.
    pub(super) fn assembly_masking(&mut self, template: &str, outputs: &[Place], input: Option<Expr>, node: &Node<'u>) {
        let (instructions, text) = (super::assembly::instructions(template), template.to_lowercase());
        let (triple, loc) = (self.machine.target.triple.clone(), self.loc(node));
        // The registers of this statement that hold a copy of the mask.
        let mut saved: Vec<(&str, Expr)> = Vec::new();
        for words in &instructions {
            let words: Vec<&str> = words.iter().map(String::as_str).collect();
            let Some((instruction, mask)) = decode(&words, &triple).and_then(|found| Some((found, self.mask()?)))
            else {
                // The first operand of most instructions is what they change.
                saved.retain(|(name, _)| words.get(1) != Some(name));
                continue;
            };
            let is_operand = |name: &str| name.starts_with('%');
            let kind = match instruction {
                Instruction::Mask => mask.set(Expr::literal(1, BYTE, loc)),
                Instruction::Unmask => mask.set(Expr::literal(0, BYTE, loc)),
                Instruction::Save(register, name) => {
                    let copy = self.pin(load(mask.at(loc), BYTE), node);
                    saved.insert(0, (name, copy));
                    // Any other use of the output in the template may change it.
                    let is_result = is_operand(name) && text.matches(name).count() == 1;
                    if let ([output], true) = (outputs, is_result)
                        && let Some(ty @ Scalar::Int(_)) = output.scalar
                    {
                        let value = mask.shown(register, load(output.clone(), ty));
                        self.emit_assign(output.clone(), Value::Scalar(cast(value, ty)), false);
                    }
                    continue;
                }
                Instruction::Restore(_, name) if saved.iter().any(|copy| copy.0 == name) => {
                    mask.set(saved.iter().find(|copy| copy.0 == name).expect("the guard found it").1.clone())
                }
                Instruction::Restore(register, name)
                    if is_operand(name) && outputs.is_empty() && text.matches(name).count() == 1 && input.is_some() =>
                {
                    mask.restored(register, input.clone().expect("the guard found it"))
                }
                Instruction::Restore(..) | Instruction::Change => {
                    let any = self.any_byte(node);
                    mask.restored(Register::Primask, any)
                }
            };
            self.emit(kind, loc);
        }
    }

    /// The intrinsics of CMSIS, Keil, IAR, TI and avr-gcc, where the unit does not define them.
    pub(super) fn masking_intrinsic(&mut self, name: &str, call: &Node<'u>) -> Option<Value> {
        let register = match self.machine.target.triple.as_str() {
            triple if triple.starts_with("avr") => Some(Register::Sreg),
            triple if triple.starts_with("msp430") => None,
            _ => Some(Register::Primask),
        };
        let (new, gives_old) = match (name.trim_start_matches('_'), &call.children[1..]) {
            ("disable_irq" | "disable_interrupt" | "disable_interrupts" | "builtin_avr_cli", []) => (Some(Ok(1)), true),
            ("enable_irq" | "enable_interrupt" | "enable_interrupts" | "builtin_avr_sei", []) => (Some(Ok(0)), true),
            ("get_PRIMASK" | "get_interrupt_state" | "save_interrupt", []) => (None, true),
            ("set_PRIMASK" | "set_interrupt_state" | "restore_interrupt" | "restore_interrupts", [value]) => {
                (Some(Err(value)), false)
            }
            _ => return None,
        };
        let (mask, loc, returns) = (self.mask().filter(|_| name.starts_with('_'))?, self.loc(call), self.type_of(call));
        let result = self.types.scalar(returns).map(|ty| match register.filter(|_| gives_old) {
            Some(register) => {
                let flags = match register {
                    Register::Sreg => self.any_byte(call),
                    Register::Primask => Expr::literal(0, BYTE, loc),
                };
                self.pin(cast(mask.shown(register, flags), ty), call)
            }
            None => {
                let unknown = self.temporary(returns, call);
                self.emit(StmtKind::Asm { outputs: vec![unknown.clone()], clobbers_memory: false }, loc);
                load(unknown, ty)
            }
        });
        match new {
            Some(Ok(value)) => self.emit(mask.set(Expr::literal(value, BYTE, loc)), loc),
            Some(Err(argument)) => {
                let value = self.pinned(argument);
                let kind = match register.filter(|_| matches!(value.ty, Scalar::Int(_))) {
                    Some(register) => mask.restored(register, value),
                    None => mask.restored(Register::Primask, self.any_byte(call)),
                };
                self.emit(kind, loc);
            }
            None => {}
        }
        Some(result.map_or(Value::Void, Value::Scalar))
    }

    /// Ties the accesses to AVR's memory-mapped `SREG` to the mask.
    pub(super) fn follow_status_register(&mut self) {
        let Some((address, mask)) = self.machine.status_register.and_then(|at| Some((at, self.mask()?))) else {
            return;
        };
        let mut pass = StatusRegister { address: address.into(), mask };
        let bodies = self.module.functions.iter_mut().filter_map(|function| function.body.as_mut());
        bodies.for_each(|body| pass.block(&mut body.block));
    }
}

struct StatusRegister {
    address: i128,
    mask: Mask,
}

impl StatusRegister {
    fn is(&self, place: &Place) -> bool {
        matches!(&place.root, Root::Deref { pointer, .. } if pointer.kind == ExprKind::Int(self.address))
            && place.scalar == Some(BYTE)
            && place.steps.iter().all(|step| matches!(step, Step::Field { bit_offset: 0, .. }))
    }
}

impl Rewrite for StatusRegister {
    fn block(&mut self, block: &mut Block) {
        block.rewrite_parts(self);
        for own in std::mem::take(&mut block.statements) {
            let change = match &own.kind {
                StmtKind::Assign { place, value, .. } if self.is(place) => {
                    Some(statement(self.mask.restored(Register::Sreg, value.clone()), own.loc))
                }
                _ => None,
            };
            block.statements.extend([own].into_iter().chain(change));
        }
    }

    fn expr(&mut self, expr: &mut Expr) {
        expr.rewrite_parts(self);
        if matches!(&expr.kind, ExprKind::Load(place) if self.is(place)) {
            *expr = cast(self.mask.shown(Register::Sreg, expr.clone()), BYTE);
        }
    }
}
