//! Constructors of pure expressions and places. They fold constants as they go.

use sextant_ir::{BinaryOp, Comparison, Expr, ExprKind, IntType, Loc, Place, Root, Scalar, Step, TypeId, VarId};

use super::{Lowerer, Value};

pub fn folded(kind: ExprKind, ty: Scalar, loc: Loc) -> Expr {
    let mut expr = Expr { kind, ty, loc };
    expr.fold();
    expr
}

/// An operation in the type of its left operand.
pub fn binary(op: BinaryOp, left: Expr, right: Expr, loc: Loc) -> Expr {
    let ty = left.ty;
    folded(ExprKind::Binary(op, left.into(), right.into()), ty, loc)
}

pub fn offset(pointer: Expr, index: Expr, stride: i64, loc: Loc) -> Expr {
    let ty = pointer.ty;
    Expr { kind: ExprKind::Offset { pointer: pointer.into(), index: index.into(), stride }, ty, loc }
}

/// The value of a place of this scalar type.
pub fn load(place: Place, ty: Scalar) -> Expr {
    Expr { loc: place.loc, kind: ExprKind::Load(place.into()), ty }
}

/// Whether every value of the integer type `from` is one of the integer type `to`.
pub fn is_widening(from: Scalar, to: Scalar) -> bool {
    match (from, to) {
        (Scalar::Bool, Scalar::Int(to)) => to.max() >= 1,
        (Scalar::Int(from), Scalar::Int(to)) if from.signed == to.signed => from.bits <= to.bits,
        (Scalar::Int(from), Scalar::Int(to)) => to.signed && from.bits < to.bits,
        _ => false,
    }
}

impl Lowerer<'_> {
    pub(super) fn int(&self) -> Scalar {
        Scalar::Int(self.machine.target.int())
    }

    pub(super) fn size_t(&self) -> Scalar {
        Scalar::Int(self.machine.target.size())
    }

    pub(super) fn ptrdiff_t(&self) -> Scalar {
        Scalar::Int(IntType::signed(self.machine.target.size_bits))
    }

    pub(super) fn pointer(&self) -> Scalar {
        self.machine.target.pointer()
    }

    /// The integer promotions, for a value of the type `declared` that is stored as `stored`.
    pub(super) fn promoted(&self, stored: Scalar, declared: Scalar) -> Scalar {
        let unsigned = Scalar::Int(IntType::unsigned(self.machine.target.int_bits));
        [self.int(), unsigned].into_iter().find(|&ty| is_widening(stored, ty)).unwrap_or(declared)
    }

    pub(super) fn compare(&self, op: Comparison, left: Expr, right: Expr, loc: Loc) -> Expr {
        let right = self.convert(right, left.ty);
        folded(ExprKind::Compare(op, left.into(), right.into()), self.int(), loc)
    }

    pub(super) fn compare_with_zero(&self, op: Comparison, value: Expr, loc: Loc) -> Expr {
        let zero = Expr::literal(0, value.ty, loc);
        self.compare(op, value, zero, loc)
    }

    pub(super) fn convert(&self, value: Expr, to: Scalar) -> Expr {
        let loc = value.loc;
        self.cast(value, to, false, loc)
    }

    pub(super) fn cast(&self, value: Expr, to: Scalar, explicit: bool, loc: Loc) -> Expr {
        if value.ty == to {
            return value;
        }
        let operand = match value.kind {
            ExprKind::Cast { operand, explicit: false } if is_widening(operand.ty, value.ty) => {
                return self.cast(*operand, to, explicit, loc);
            }
            ExprKind::Compare(..) => value,
            _ if to == Scalar::Bool && value.ty != Scalar::Int(IntType::unsigned(1)) => {
                self.compare_with_zero(Comparison::Ne, value, loc)
            }
            _ => value,
        };
        folded(ExprKind::Cast { operand: operand.into(), explicit }, to, loc)
    }

    pub(super) fn place_of(&self, id: VarId, loc: Loc) -> Place {
        let variable = self.variable(id);
        Place { is_volatile: variable.is_volatile, ..self.rooted(Root::Variable(id), variable.ty, loc) }
    }

    pub(super) fn rooted(&self, root: Root, ty: TypeId, loc: Loc) -> Place {
        Place { root, steps: Vec::new(), ty, scalar: self.types.scalar(ty), is_volatile: false, is_atomic: false, loc }
    }

    /// The part of `place` that a step leads to.
    pub(super) fn part(&self, mut place: Place, step: Step, ty: TypeId) -> Place {
        place.steps.push(step);
        Place { ty, scalar: self.types.scalar(ty), ..place }
    }

    /// An object of type `ty` that is laid over `place`, some bytes from its start.
    pub(super) fn overlay(&self, place: Place, offset: u64, name: &str, ty: TypeId) -> Place {
        self.part(place, Step::Field { bit_offset: offset * 8, name: name.into() }, ty)
    }

    /// The value of a place. That of an array is its address.
    pub(super) fn read(&self, place: Place) -> Value {
        match place.scalar {
            Some(ty) => Value::Scalar(load(place, ty)),
            None if self.types.array(place.ty).is_some() => Value::Scalar(self.plain_address(place)),
            None if self.types.is_void(place.ty) => Value::Void,
            None => Value::Aggregate(place),
        }
    }

    fn plain_address(&self, place: Place) -> Expr {
        // `&((T *)0)->member` is the traditional `offsetof`, and must not count as a use of a null pointer.
        if let Root::Deref { pointer, .. } = &place.root
            && pointer.kind == ExprKind::Int(0)
            && place.steps.iter().any(|step| matches!(step, Step::Field { .. }))
            && let Some(offset) = constant_offset(&place.steps)
        {
            return self.convert(Expr::literal(offset, Scalar::Int(IntType::signed(128)), place.loc), self.pointer());
        }
        Expr { loc: place.loc, ty: self.pointer(), kind: ExprKind::Address(place.into()) }
    }

    /// `&place`. `&*p` is `p` and `&p[i]` is `p + i`.
    pub(super) fn address(&self, mut place: Place) -> Expr {
        match (place.root, &mut place.steps[..]) {
            (Root::Deref { pointer, .. }, []) => *pointer,
            (Root::Deref { pointer, .. }, [Step::Index { index, stride, length: None }]) => {
                offset(*pointer, index.clone(), *stride, place.loc)
            }
            (root, _) => self.plain_address(Place { root, ..place }),
        }
    }
}

fn constant_offset(steps: &[Step]) -> Option<i128> {
    steps.iter().try_fold(0i128, |sum, step| match step {
        Step::Field { bit_offset, .. } => sum.checked_add((bit_offset / 8).into()),
        Step::Index { index: Expr { kind: ExprKind::Int(index), .. }, stride, .. } => {
            sum.checked_add(index.checked_mul((*stride).into())?)
        }
        Step::Index { .. } => None,
    })
}
