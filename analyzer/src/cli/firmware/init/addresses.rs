//! The fixed addresses in a program: the constants that come to be pointers, also by way of variables and calls.
//!
//! It ignores the order of statements, and takes all members of one name and offset for one. It need not find every
//! address, since one that is not declared is an alarm.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use sextant_ir::{
    BinaryOp, Call, Callee, Expr, ExprKind, Loc, Operand, Place, Program, Root, Scalar, Step, StmtKind, TypeId,
    TypeKind, VarId,
};

use super::survey::{initial_values, root, variables};

/// How many peripherals a computed address is taken to choose among.
const INSTANCES: u64 = 16;
/// A smaller integer is taken for an offset, unless it is made a pointer where it stands.
const LEAST_FOLLOWED: i128 = 0x1_0000;
/// The analysis keeps a range for a variable that holds one of several addresses. What lies between two that are this
/// near is declared too.
const WIDEST_GAP: i128 = 0x10_0000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Access {
    pub address: u64,
    pub size: u64,
    pub loc: Loc,
}

/// What may hold an address.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Holder {
    Variable(VarId),
    Member(Arc<str>, u64),
}

/// Where a value comes from. A holder has what is added to it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    Constant(i128, Loc),
    Holder(Holder, i128),
}

struct Flows<'p> {
    program: &'p Program,
    origins: BTreeMap<Holder, BTreeSet<Origin>>,
    /// The bytes that are accessed from each holder's value on, by the page of their offset.
    reaches: BTreeMap<(Holder, i128), Range<i128>>,
    accesses: BTreeSet<Access>,
}

fn holder(place: &Place) -> Option<Holder> {
    let member = place.steps.iter().rev().find_map(|step| match step {
        Step::Field { name, bit_offset, .. } => Some(Holder::Member(name.clone(), *bit_offset)),
        Step::Index { .. } => None,
    });
    member.or(root(place).map(Holder::Variable))
}

/// The innermost member at some bits into an object.
fn member_at(program: &Program, mut ty: TypeId, mut bits: u64) -> Option<Holder> {
    let mut found = None;
    loop {
        match &program[ty].kind {
            TypeKind::Array { element, .. } => {
                (ty, bits) = (*element, bits % program[*element].size.saturating_mul(8).max(1))
            }
            TypeKind::Record(record) => {
                let field = record.fields.iter().rfind(|own| own.bit_offset <= bits)?;
                found = Some(Holder::Member(field.name.as_str().into(), field.bit_offset));
                (ty, bits) = (field.ty, bits - field.bit_offset);
            }
            _ => return found,
        }
    }
}

/// The bytes of a place, from where its pointer points.
fn extent(program: &Program, place: &Place) -> Range<i128> {
    let (mut first, mut size) = (0i128, program[place.ty].size);
    for step in &place.steps {
        match step {
            Step::Field { bit_offset, .. } => first = first.saturating_add((bit_offset / 8).into()),
            Step::Index { index: Expr { kind: ExprKind::Int(index), .. }, stride, .. } => {
                first = first.saturating_add(index.saturating_mul((*stride).into()));
            }
            Step::Index { stride, length, .. } => {
                size = size.saturating_add(stride.unsigned_abs().saturating_mul(length.unwrap_or(1).saturating_sub(1)));
            }
        }
    }
    first..first.saturating_add(size.into())
}

fn origins(program: &Program, value: &Expr, added: i128) -> Vec<Origin> {
    let literal = |expr: &Expr| if let ExprKind::Int(value) = expr.kind { value } else { 0 };
    let from = |part: &Expr, more: i128| origins(program, part, added.saturating_add(more));
    match &value.kind {
        _ if value.ty.bits() < program.target.pointer_bits => Vec::new(),
        ExprKind::Int(constant) => vec![Origin::Constant(constant.saturating_add(added), value.loc)],
        ExprKind::Load(place) => Vec::from_iter(holder(place).map(|own| Origin::Holder(own, added))),
        ExprKind::Address(place) => match &place.root {
            Root::Deref { pointer, .. } => from(pointer, extent(program, place).start),
            Root::Variable(_) => Vec::new(),
        },
        ExprKind::Cast { operand, .. } | ExprKind::Binary(BinaryOp::And, operand, _) => from(operand, 0),
        ExprKind::Offset { pointer, index, stride } => from(pointer, literal(index).saturating_mul((*stride).into())),
        ExprKind::Binary(BinaryOp::Sub, left, right) => from(left, literal(right).saturating_neg()),
        ExprKind::Binary(BinaryOp::Add | BinaryOp::Or, left, right) => {
            [from(left, literal(right)), from(right, literal(left))].concat()
        }
        _ => Vec::new(),
    }
}

pub fn of(program: &Program) -> BTreeSet<Access> {
    let mut flows = Flows { program, origins: BTreeMap::new(), reaches: BTreeMap::new(), accesses: BTreeSet::new() };
    for body in program.functions.iter().filter_map(|function| function.body.as_ref()) {
        body.block.walk(&mut |statement| {
            match &statement.kind {
                StmtKind::Assign { place, value, .. } => flows.store(holder(place), value),
                StmtKind::Call(call) => flows.call(call),
                _ => {}
            }
            statement.walk_places(&mut |place| flows.place(place));
            statement.walk_exprs(&mut |expr| flows.expr(expr));
        });
    }
    for (id, variable) in variables(program) {
        for (bits, value) in initial_values(variable) {
            flows.store(member_at(program, variable.ty, bits).or(Some(Holder::Variable(id))), value);
            value.walk(&mut |expr| flows.expr(expr));
        }
    }
    // With 16 bits every number could be an address.
    if program.target.pointer_bits > 16 {
        std::mem::take(&mut flows.reaches).into_iter().for_each(|((holder, _), reach)| flows.follow(holder, reach));
    }
    flows.accesses
}

impl Flows<'_> {
    fn add(&mut self, bytes: Range<i128>, loc: Loc) {
        // Null, and the small and the negative numbers that programs use as marks, are no addresses.
        let bits = self.program.target.pointer_bits;
        let (least, end) = (if bits > 16 { 0x100 } else { 1 }, 1i128 << bits);
        if (least..end - 0x100).contains(&bytes.start) {
            let size = bytes.end.clamp(bytes.start + 1, end - 1) - bytes.start;
            self.accesses.insert(Access { address: bytes.start as u64, size: size as u64, loc });
        }
    }

    fn store(&mut self, holder: Option<Holder>, value: &Expr) {
        let origins = origins(self.program, value, 0);
        if let Some(holder) = holder.filter(|_| !origins.is_empty()) {
            self.origins.entry(holder).or_default().extend(origins);
        }
    }

    fn call(&mut self, call: &Call) {
        let Callee::Direct(callee) = call.callee else { return };
        let values =
            call.arguments.iter().map(|own| if let Operand::Scalar(value) = &own.value { Some(value) } else { None });
        let (function, values) = (&self.program[callee], Vec::from_iter(values));
        if let Some(body) = &function.body {
            for (parameter, value) in body.parameters.iter().zip(values) {
                value.into_iter().for_each(|value| self.store(Some(Holder::Variable(*parameter)), value));
            }
            if let (Some(to), Some(from)) = (call.result.as_ref().and_then(holder), body.result) {
                self.origins.entry(to).or_default().insert(Origin::Holder(Holder::Variable(from), 0));
            }
        } else if let [ref pointers @ .., Some(&Expr { kind: ExprKind::Int(length), .. })] = values[..]
            && ["memcpy", "memmove", "memcmp", "memset"].contains(&function.name.trim_start_matches("__builtin_"))
        {
            let pointers = pointers.iter().flatten().filter(|own| matches!(own.ty, Scalar::Pointer { .. }));
            pointers.for_each(|pointer| self.access(pointer, 0..length, pointer.loc));
        }
    }

    fn access(&mut self, pointer: &Expr, bytes: Range<i128>, loc: Loc) {
        let moved = |by: i128| bytes.start.saturating_add(by)..bytes.end.saturating_add(by);
        if let ExprKind::Int(address @ 1..) = pointer.kind {
            return self.add(moved(address), loc);
        }
        for origin in origins(self.program, pointer, 0) {
            match origin {
                Origin::Constant(address @ LEAST_FOLLOWED.., _) => self.add(moved(address), loc),
                Origin::Constant(..) => {}
                Origin::Holder(holder, added) => {
                    let own = moved(added);
                    let known = self.reaches.entry((holder, own.start >> 12)).or_insert(own.clone());
                    *known = known.start.min(own.start)..known.end.max(own.end);
                }
            }
        }
    }

    fn place(&mut self, place: &Place) {
        if let Root::Deref { pointer, .. } = &place.root {
            self.access(pointer, extent(self.program, place), place.loc);
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match (&expr.kind, expr.ty) {
            (ExprKind::Load(place) | ExprKind::Address(place), _) => self.place(place),
            (ExprKind::Int(_), Scalar::Pointer { .. }) => self.access(expr, 0..1, expr.loc),
            (ExprKind::Cast { operand, .. }, Scalar::Pointer { bits: 17.. }) => {
                self.access(expr, 0..1, expr.loc);
                operand.walk(&mut |part| self.instances(part, expr.loc));
            }
            _ => {}
        }
    }

    /// As in `(Gpio *)(0x40020000 + 0x400 * bank)`.
    fn instances(&mut self, sum: &Expr, loc: Loc) {
        let ExprKind::Binary(BinaryOp::Add | BinaryOp::Or, left, right) = &sum.kind else { return };
        for (side, other) in [(left, right), (right, left)] {
            let mut stride = 0;
            other.walk(&mut |part| {
                if let ExprKind::Binary(BinaryOp::Mul, a, b) = &part.kind
                    && let (ExprKind::Int(factor @ 1..=0x1_0000), _) | (_, ExprKind::Int(factor @ 1..=0x1_0000)) =
                        (&a.kind, &b.kind)
                {
                    stride = stride.max(*factor);
                }
            });
            if let ExprKind::Int(address @ 0x10_0000..) = side.kind {
                self.add(address..address.saturating_add(stride * i128::from(INSTANCES)), loc);
            }
        }
    }

    /// Goes back from a holder to the constants that it gets.
    fn follow(&mut self, first: Holder, reach: Range<i128>) {
        let (mut seen, mut pending) = (BTreeSet::from([first.clone()]), vec![(first, 0i128)]);
        while let Some((holder, added)) = pending.pop() {
            let mut spans: Vec<(Range<i128>, Loc)> = Vec::new();
            for origin in self.origins.get(&holder).into_iter().flatten() {
                match origin {
                    Origin::Holder(next, more) => {
                        pending.extend(seen.insert(next.clone()).then(|| (next.clone(), added.saturating_add(*more))));
                    }
                    Origin::Constant(constant, loc) => {
                        let [start, end] =
                            [reach.start, reach.end].map(|own| own.saturating_add(added).saturating_add(*constant));
                        match spans.last_mut() {
                            _ if start < LEAST_FOLLOWED => {}
                            Some((last, _)) if !self.is_parameter(&holder) && start - last.end <= WIDEST_GAP => {
                                last.end = end
                            }
                            _ => spans.push((start..end, *loc)),
                        }
                    }
                }
            }
            spans.into_iter().for_each(|(bytes, loc)| self.add(bytes, loc));
        }
    }

    /// Each call is analyzed with its own arguments.
    fn is_parameter(&self, holder: &Holder) -> bool {
        let Holder::Variable(id) = holder else { return false };
        let sextant_ir::Storage::Local(function) = self.program[*id].storage else { return false };
        self.program[function].body.as_ref().is_some_and(|body| body.parameters.contains(id))
    }
}
