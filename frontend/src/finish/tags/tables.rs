//! The tables whose rows have a tag and a `void *`, and that only their own name leads to.

use hashbrown::HashSet;
use sextant_ir::{
    Callee, Comparison, Cond, Expr, ExprKind, FuncId, Place, Program, Root, Scalar, Step, Stmt, StmtKind, Storage,
    TypeId, TypeKind, VarId,
};

use crate::finish::ghosts::{self, Addressed};

/// A member of each row.
#[derive(Clone, Copy, PartialEq)]
pub struct Column {
    pub bit_offset: u64,
    pub ty: TypeId,
}

pub struct Table {
    /// An array, or the one pointer to an allocated one.
    pub variable: VarId,
    pub tag: Column,
    pub data: Column,
}

/// An access to a table.
pub struct Cell<'p> {
    pub table: VarId,
    pub index: &'p Expr,
    /// `None` for the whole row.
    pub bit_offset: Option<u64>,
}

impl<'p> Cell<'p> {
    pub fn of(place: &'p Place) -> Option<Cell<'p>> {
        let table = match &place.root {
            Root::Variable(array) => *array,
            Root::Deref { pointer, .. } => ghosts::loaded(pointer)?,
        };
        match place.steps.as_slice() {
            [Step::Index { index, .. }] => Some(Cell { table, index, bit_offset: None }),
            [Step::Index { index, .. }, Step::Field { bit_offset, .. }, ..] => {
                Some(Cell { table, index, bit_offset: Some(*bit_offset) })
            }
            _ => None,
        }
    }
}

/// The place that a value is read from, where no cast can make two values one.
pub fn read_place(mut expr: &Expr) -> Option<&Place> {
    while let ExprKind::Cast { operand, .. } = &expr.kind
        && operand.ty.as_int().is_some()
        && expr.ty.as_int().is_some_and(|ty| ty.bits >= operand.ty.bits())
    {
        expr = operand;
    }
    if let ExprKind::Load(place) = &expr.kind { Some(place) } else { None }
}

/// `allocators` keep no pointer to what they return.
pub fn find(program: &Program, addressed: &Addressed, allocators: &[FuncId]) -> Vec<Table> {
    let candidates = (0..).map(VarId).zip(&program.variables).filter(|(id, own)| {
        let is_plain = matches!(own.storage, Storage::Static(_)) && !own.is_read_only;
        is_plain && !addressed.variables.contains(id) && ghosts::initial_values(own).all(Expr::is_literal)
    });
    let tables = candidates.filter_map(|(id, _)| Table::of(program, id));
    tables.filter(|table| table.is_closed(program, allocators)).collect()
}

impl Table {
    fn row(program: &Program, variable: VarId) -> Option<TypeId> {
        match program[program[variable].ty].kind {
            TypeKind::Array { element: row, .. } | TypeKind::Pointer { pointee: row, .. } => Some(row),
            _ => None,
        }
    }

    /// The tag is the member that is most often compared with something other than zero.
    fn of(program: &Program, variable: VarId) -> Option<Table> {
        let TypeKind::Record(row) = &program[Table::row(program, variable)?].kind else { return None };
        let is_untyped = |ty: TypeId| matches!(program[ty].kind, TypeKind::Pointer { pointee, .. } if program[pointee].kind == TypeKind::Void);
        (!row.is_union && row.fields.iter().any(|field| is_untyped(field.ty))).then_some(())?;
        let mut compared = Vec::new();
        let mut note = |value: &Expr| {
            let cell = read_place(value).and_then(Cell::of).filter(|cell| cell.table == variable);
            compared.extend(cell.and_then(|cell| cell.bit_offset));
        };
        ghosts::walk(program, |_, own| {
            if let StmtKind::Switch(switch) = &own.kind {
                note(&switch.value);
            }
            own.walk_conds(&mut |cond| {
                cond.walk_tests(&mut |test| {
                    let Cond::Test { op: Comparison::Eq | Comparison::Ne, left, right, .. } = test else { return };
                    [(left, right), (right, left)]
                        .iter()
                        .filter(|own| own.1.kind != ExprKind::Int(0))
                        .for_each(|own| note(own.0));
                });
            });
        });
        let fields = || {
            row.fields
                .iter()
                .filter(|field| !field.is_volatile)
                .map(|own| Column { bit_offset: own.bit_offset, ty: own.ty })
        };
        let count = |column: &Column| compared.iter().filter(|&&at| at == column.bit_offset).count();
        let is_whole = |ty: Scalar| ty.as_int().is_some() && ty.bits().is_multiple_of(8);
        let tag =
            fields().filter(|own| count(own) > 0 && program.scalar(own.ty).is_some_and(is_whole)).max_by_key(count)?;
        Some(Table { variable, tag, data: fields().find(|own| is_untyped(own.ty) && *own != tag)? })
    }

    pub fn cell<'p>(&self, place: &'p Place) -> Option<Cell<'p>> {
        Cell::of(place).filter(|cell| cell.table == self.variable)
    }

    /// Whether every write to a row is a statement that names the table.
    fn is_closed(&self, program: &Program, allocators: &[FuncId]) -> bool {
        let (mut fresh, mut is_closed) = (HashSet::new(), true);
        ghosts::walk(program, |_, own| {
            fresh.extend(allocated(program, own, allocators).filter(|&id| program[id].is_synthetic))
        });
        ghosts::walk(program, |_, own| is_closed &= self.keeps_closed(program, own, allocators, &fresh));
        is_closed
    }

    fn keeps_closed(&self, program: &Program, statement: &Stmt, allocators: &[FuncId], fresh: &HashSet<VarId>) -> bool {
        let (row, mut is_closed) = (Table::row(program, self.variable).expect("it has rows"), true);
        // Each read of the pointer must be that of an access to a row, or be compared with null.
        let (mut reads, mut known) = (0, 0);
        let is_access = |place: &Place| {
            let is_typed = |cell: &Cell| match cell.bit_offset {
                None => place.ty == row,
                Some(at) => [self.tag, self.data]
                    .iter()
                    .all(|own| own.bit_offset != at || own.ty == place.ty && place.steps.len() == 2),
            };
            let has_stride =
                matches!(place.steps.first(), Some(Step::Index { stride, .. }) if *stride as u64 == program[row].size);
            self.cell(place).is_some_and(|cell| is_typed(&cell) && has_stride && !place.is_volatile)
        };
        let is_through = |place: &Place| is_access(place) && ghosts::root(place).is_none();
        statement.walk_exprs(&mut |expr| {
            reads += usize::from(ghosts::loaded(expr) == Some(self.variable));
            known += usize::from(matches!(&expr.kind, ExprKind::Load(place) if is_through(place)));
        });
        statement.walk_conds(&mut |cond| {
            cond.walk_tests(&mut |test| {
                let Cond::Test { left, right, .. } = test else { return };
                known += usize::from(ghosts::loaded(left) == Some(self.variable) && right.is_literal());
            });
        });
        statement.walk_places(&mut |place| {
            known += usize::from(is_through(place));
            is_closed &= match &statement.kind {
                _ if ghosts::root(place) != Some(self.variable) && self.cell(place).is_none() => true,
                StmtKind::Assign { value, .. } if place.steps.is_empty() => {
                    value.kind == ExprKind::Int(0) || ghosts::loaded(value).is_some_and(|own| fresh.contains(&own))
                }
                StmtKind::Call(_) if place.steps.is_empty() => allocated(program, statement, allocators).is_some(),
                StmtKind::Copy { to, from, .. } if std::ptr::eq(to, place) && place.ty == row => {
                    is_access(place) && from.as_variable().is_some_and(|own| program[own].is_synthetic)
                }
                StmtKind::Assign { .. } | StmtKind::Copy { .. } | StmtKind::Zero(_) | StmtKind::Unsequenced(_) => {
                    is_access(place)
                }
                _ => false,
            };
        });
        is_closed && reads == known
    }
}

/// The variable that a statement gives the only pointer to a new block.
fn allocated(program: &Program, statement: &Stmt, allocators: &[FuncId]) -> Option<VarId> {
    let StmtKind::Call(call) = &statement.kind else { return None };
    let Callee::Direct(callee) = call.callee else { return None };
    let is_standard = program[callee].body.is_none() && ["malloc", "calloc"].contains(&program[callee].name.as_str());
    call.result.as_ref().filter(|_| is_standard || allocators.contains(&callee))?.as_variable()
}
