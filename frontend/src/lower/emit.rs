//! Emitting statements, and the temporaries that hold values between them.

use std::mem;

use sextant_ir::{
    Block, Cond, Expr, ExprKind, LabelRange, Loc, Place, Root, SiteId, Step, Stmt, StmtKind, Storage, TypeId, VarId,
    Variable,
};

use super::build::load;
use super::{Lowerer, Value};
use crate::syntax::Node;

pub fn statement(kind: StmtKind, loc: Loc) -> Stmt {
    Stmt { kind, site: SiteId(0), labels: LabelRange::default(), is_counted: false, loc }
}

pub fn block_of(statements: Vec<Stmt>) -> Block {
    Block { statements, ..Block::default() }
}

impl<'u> Lowerer<'u> {
    pub(super) fn emit(&mut self, kind: StmtKind, loc: Loc) {
        self.frame.statements.push(statement(kind, loc));
    }

    pub(super) fn emit_assign(&mut self, place: Place, value: Value, initializes: bool) {
        let loc = place.loc;
        let kind = match (value, place.scalar) {
            (Value::Scalar(value), Some(ty)) => StmtKind::Assign { place, value: self.convert(value, ty), initializes },
            (Value::Aggregate(from), None) => {
                StmtKind::Copy { size: self.types[from.ty].size, to: place, from, initializes }
            }
            _ => StmtKind::Unsupported { what: "this conversion".into(), writes: vec![place], pointers: Vec::new() },
        };
        self.emit(kind, loc);
    }

    /// Emits a block, or only its statements if it has no variables.
    pub(super) fn emit_block(&mut self, mut block: Block) {
        match block.variables.first() {
            None => self.frame.statements.append(&mut block.statements),
            Some(&first) => {
                let loc = block.statements.first().map_or(self.variable(first).loc, |statement| statement.loc);
                self.emit(StmtKind::Block(block), loc);
            }
        }
    }

    /// Emits an `if` inside an expression, which needs no coverage of an arm that is never taken.
    pub(super) fn emit_choice(&mut self, cond: Cond, loc: Loc, mut arm: impl FnMut(&mut Self, bool)) {
        if let Cond::Constant(holds) = cond {
            return arm(self, holds);
        }
        let then = self.collect(|this| arm(this, true));
        let otherwise = self.collect(|this| arm(this, false));
        self.emit(StmtKind::If { cond, then, otherwise }, loc);
    }

    /// Takes what `lower` emits as a block. Its temporaries stay those of the enclosing expression.
    pub(super) fn collect(&mut self, lower: impl FnOnce(&mut Self)) -> Block {
        let start = self.frame.statements.len();
        lower(self);
        block_of(self.frame.statements.split_off(start))
    }

    /// Takes what `lower` emits as a block that owns its temporaries.
    pub(super) fn isolate(&mut self, lower: impl FnOnce(&mut Self)) -> Block {
        let start = self.frame.temporaries.len();
        let block = self.collect(lower);
        Block { variables: self.frame.temporaries.split_off(start), ..block }
    }

    /// Runs `lower` on `node`, and returns the postfix increments that are left to do after it.
    ///
    /// They can wait only if no sequence point in the node shows them. Then `a[i++] = x` needs no temporary.
    pub(super) fn deferring(&mut self, node: &Node<'u>, lower: impl FnOnce(&mut Self)) -> Vec<Stmt> {
        let outer = mem::replace(&mut self.frame.deferred, (!node.has_sequence_point).then(Vec::new));
        lower(self);
        mem::replace(&mut self.frame.deferred, outer).unwrap_or_default()
    }

    /// Runs `lower`, and ends the lives of its temporaries.
    pub(super) fn full_expression(&mut self, node: &Node<'u>, lower: impl FnOnce(&mut Self)) {
        let mut block = self.isolate(|this| {
            let deferred = this.deferring(node, lower);
            this.frame.statements.extend(deferred);
        });
        // A compound statement that is the whole expression can own the temporaries itself.
        if let [Stmt { kind: StmtKind::Block(inner), .. }] = &mut block.statements[..] {
            inner.variables.append(&mut block.variables);
        }
        self.emit_block(block);
    }

    /// Adds a synthetic variable of the current function, which the caller puts in a block.
    pub(super) fn add_variable(&mut self, name: String, ty: TypeId, loc: Loc) -> VarId {
        self.module.variables.push(Variable {
            name,
            ty,
            size: Some(self.types[ty].size).filter(|_| !self.types.has_variable_size(ty)),
            align: self.types[ty].align,
            storage: self.frame.function.map_or(Storage::Undefined, Storage::Local),
            is_read_only: false,
            is_volatile: false,
            is_address_taken: false,
            is_synthetic: true,
            loc,
        });
        VarId(self.module.variables.len() as u32 - 1)
    }

    /// A variable for the value of `node`, which lives until the end of the full expression.
    pub(super) fn temporary(&mut self, ty: TypeId, node: &Node<'u>) -> Place {
        let (name, loc) = (self.sources.name(node), self.loc(node));
        let id = self.add_variable(name, ty, loc);
        self.frame.temporaries.push(id);
        self.place_of(id, loc)
    }

    /// Whether the place is a whole variable that no pointer and no call can change.
    pub(super) fn is_private(&self, place: &Place) -> bool {
        place.as_variable().map(|id| self.variable(id)).is_some_and(|variable| {
            matches!(variable.storage, Storage::Local(_))
                && !variable.is_address_taken
                && !variable.is_volatile
                && (place.scalar.is_some() || variable.is_synthetic)
        })
    }

    /// Whether an expression is a literal or a temporary, which has no checks and does not change.
    fn is_settled(&self, expr: &Expr) -> bool {
        let is_temporary = |place: &Place| {
            place.as_variable().is_some_and(|id| self.variable(id).is_synthetic) && self.is_private(place)
        };
        expr.is_literal() || matches!(&expr.kind, ExprKind::Load(place) if is_temporary(place))
    }

    /// Computes a value of type `ty` into a temporary.
    pub(super) fn hold(&mut self, value: Value, ty: TypeId, node: &Node<'u>) -> Value {
        if matches!(&value, Value::Scalar(expr) if self.is_settled(expr)) || matches!(value, Value::Void) {
            return value;
        }
        let temporary = self.temporary(ty, node);
        self.emit_assign(temporary.clone(), value, true);
        self.read(temporary)
    }

    /// An expression that always gives the value that `value` has now, whatever is called or written through pointers.
    pub(super) fn pin(&mut self, value: Expr, node: &Node<'u>) -> Expr {
        if !value.loads_any(|place| !self.is_private(place)) {
            return value;
        }
        let (scalar, declared) = (value.ty, self.type_of(node));
        let ty = if self.types.scalar(declared) == Some(scalar) { declared } else { self.types.of_scalar(scalar) };
        let temporary = self.temporary(ty, node);
        self.emit_assign(temporary.clone(), Value::Scalar(value), true);
        load(temporary, scalar)
    }

    /// Pins the pointer and the indexes of a place for which `must_pin` holds.
    pub(super) fn pin_place(&mut self, place: &mut Place, node: &Node<'u>, must_pin: impl Fn(&Expr) -> bool) {
        let pointer = if let Root::Deref { pointer, .. } = &mut place.root { Some(&mut **pointer) } else { None };
        let indexes = place.steps.iter_mut().filter_map(|step| match step {
            Step::Index { index, .. } => Some(index),
            Step::Field { .. } => None,
        });
        for part in pointer.into_iter().chain(indexes).filter(|part| must_pin(part)) {
            *part = self.pin(part.clone(), node);
        }
    }

    /// Lowers an operand that is followed by others.
    ///
    /// The result of an assignment is fixed when it is made, so a later call must not be able to change it.
    pub(super) fn operand(&mut self, node: &Node<'u>, later: &[Node<'u>]) -> Value {
        let value = self.value(node);
        if !(node.has_effects && later.iter().any(|operand| operand.has_effects)) {
            return value;
        }
        match value {
            Value::Scalar(expr) => Value::Scalar(self.pin(expr, node)),
            Value::Aggregate(ref place) if !self.is_private(place) => {
                let ty = place.ty;
                self.hold(value, ty, node)
            }
            _ => value,
        }
    }

    /// Keeps the checks of a value that is not used.
    pub(super) fn discard(&mut self, value: Value, node: &Node<'u>) {
        match value {
            Value::Scalar(expr) if !self.is_settled(&expr) => {
                let loc = expr.loc;
                self.emit(StmtKind::Evaluate(expr), loc);
            }
            Value::Aggregate(ref place) if place.as_variable().is_none() => {
                let ty = place.ty;
                self.hold(value, ty, node);
            }
            _ => {}
        }
    }
}
