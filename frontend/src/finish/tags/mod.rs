//! Tables whose tag says what the row's `void *` points to.
//!
//! The analysis keeps, for each tag, the objects that rows with it may point to. So it is told of each write to a tag or
//! to a pointer, and of each read of a pointer. For each row that a function names, some ghost locals hold what a test
//! or an assignment has just shown of it, until its index or the table may have changed.

mod tables;

use std::collections::BTreeSet;

use sextant_ir::ghosts::{GET_DATA, SET_DATA, SET_TAG};
use sextant_ir::{
    Block, Callee, Comparison, Cond, Expr, ExprKind, FuncId, Loc, Place, Program, Rewrite, Scalar, Step, Stmt,
    StmtKind, Storage, TypeKind, VarId,
};

use self::tables::{Column, Table, read_place};
use super::ghosts::{self, Addressed};
use super::{block_of, splice};

/// `allocators` keep no pointer to what they return.
pub fn follow_tags(program: &mut Program, addressed: &Addressed, allocators: &[FuncId]) {
    for table in tables::find(program, addressed, allocators) {
        let (mut users, mut writers) = (BTreeSet::new(), BTreeSet::new());
        ghosts::walk(program, |function, own| {
            own.walk_exprs(&mut |expr| {
                users.extend(read_place(expr).and_then(|place| table.cell(place)).map(|_| function));
            });
            if writes(&table, own) {
                writers.insert(function);
            }
        });
        users.extend(&writers);
        let mut count = 0;
        while std::mem::replace(&mut count, writers.len()) != writers.len() {
            ghosts::walk(program, |function, own| writers.extend(may_call(program, own, &writers).then_some(function)));
        }
        for function in users {
            let mut block = std::mem::take(block_of(program, function.index()));
            let (rows, added, hoisted) = Default::default();
            let mut tagging =
                Tagging { program, addressed, table: &table, writers: &writers, function, rows, added, hoisted };
            tagging.run(&mut block);
            *block_of(program, function.index()) = block;
        }
    }
}

fn writes(table: &Table, statement: &Stmt) -> bool {
    let mut found = false;
    statement
        .walk_places(&mut |place| found |= ghosts::root(place) == Some(table.variable) || table.cell(place).is_some());
    found
}

fn may_call(program: &Program, statement: &Stmt, functions: &BTreeSet<FuncId>) -> bool {
    let StmtKind::Call(call) = &statement.kind else { return false };
    let is_function = |ty| matches!(program[ty], sextant_ir::Type { kind: TypeKind::Pointer { pointee, .. }, .. } if matches!(program[pointee].kind, TypeKind::Function(_)));
    match call.callee {
        Callee::Direct(callee) if program[callee].body.is_some() => functions.contains(&callee),
        Callee::Direct(callee) => {
            !program[callee].name.starts_with('<') && call.arguments.iter().any(|own| is_function(own.ty))
        }
        Callee::Indirect(_) => true,
    }
}

fn under_casts(expr: &mut Expr) -> &mut Expr {
    match expr.kind {
        ExprKind::Cast { ref mut operand, .. } => under_casts(operand),
        _ => expr,
    }
}

/// What is known of the row at one index.
#[derive(Clone)]
struct Row {
    key: (String, Vec<VarId>),
    /// Each flag is 1 while the local beside it holds what the row does.
    has_tag: VarId,
    tag: VarId,
    has_data: VarId,
    data: VarId,
}

struct Tagging<'a> {
    program: &'a mut Program,
    addressed: &'a Addressed,
    table: &'a Table,
    /// The functions that may change the table.
    writers: &'a BTreeSet<FuncId>,
    function: FuncId,
    /// The first stands for each row whose index is not followed, and nothing is ever known of it.
    rows: Vec<Row>,
    added: Vec<VarId>,
    /// What has to run before the statement or the test at hand.
    hoisted: Vec<Stmt>,
}

impl Tagging<'_> {
    fn run(&mut self, body: &mut Block) {
        let loc = self.program[self.function].loc;
        let mut keys = vec![Default::default()];
        body.walk(&mut |own| {
            own.walk_places(&mut |place| keys.extend(self.key(place)));
            own.walk_exprs(&mut |expr| keys.extend(read_place(expr).and_then(|place| self.key(place))));
        });
        keys.sort();
        keys.dedup();
        let int = ghosts::type_of(self.program, Scalar::Int(self.program.target.int()));
        for key in keys {
            let [has_tag, tag, has_data, data] =
                [int, self.table.tag.ty, int, self.table.data.ty].map(|ty| self.local("<row>", ty, loc));
            self.rows.push(Row { key, has_tag, tag, has_data, data });
        }
        let first: Vec<Stmt> = self.added.iter().map(|&own| self.set(own, 0, loc)).collect();
        self.block(body);
        body.statements.splice(0..0, first);
        body.variables.append(&mut self.added);
    }

    fn local(&mut self, name: &str, ty: sextant_ir::TypeId, loc: Loc) -> VarId {
        let id = ghosts::local(self.program, self.function, name, ty, loc);
        self.added.push(id);
        id
    }

    /// The variables of an expression, if only statements of this function that name them can change its value.
    fn inputs(&self, expr: &Expr) -> Option<Vec<VarId>> {
        let is_own = |id: &VarId| {
            matches!(self.program[*id].storage, Storage::Local(_)) && !self.addressed.variables.contains(id)
        };
        let mut all = Vec::new();
        expr.walk(&mut |part| {
            all.extend(matches!(part.kind, ExprKind::Load(_)).then(|| ghosts::loaded(part).filter(is_own)))
        });
        all.into_iter().collect()
    }

    fn key(&self, place: &Place) -> Option<(String, Vec<VarId>)> {
        let index = self.table.cell(place)?.index;
        let mut casts = String::new();
        index.walk(&mut |part| casts += &part.ty.bits().to_string());
        Some((self.program.expr_text(index) + &casts, self.inputs(index)?))
    }

    fn row(&self, place: &Place) -> usize {
        self.key(place).and_then(|key| self.rows.iter().position(|row| row.key == key)).unwrap_or(0)
    }

    fn is_in(&self, place: &Place, column: Column) -> bool {
        self.table.cell(place).is_some_and(|cell| cell.bit_offset == Some(column.bit_offset)) && place.ty == column.ty
    }

    fn set(&self, variable: VarId, value: i128, loc: Loc) -> Stmt {
        let ty = self.program.scalar(self.program[variable].ty).expect("it is a scalar");
        ghosts::assign(self.program, variable, Expr::literal(value, ty, loc))
    }

    fn tell(&mut self, name: &str, row: usize, value: Expr, result: Option<VarId>) -> Stmt {
        let (Row { has_tag, tag, has_data, data, .. }, loc) = (self.rows[row].clone(), value.loc);
        let id = Expr::literal(self.table.variable.0.into(), Scalar::Int(sextant_ir::IntType::unsigned(64)), loc);
        let known = [has_tag, tag, has_data, data].map(|own| ghosts::load(self.program, own, loc));
        ghosts::call(self.program, name, [id].into_iter().chain(known).chain([value]).collect(), result, loc)
    }

    fn forget(&self, goes: impl Fn(usize, &Row) -> bool, loc: Loc) -> Vec<Stmt> {
        let rows = self.rows.iter().enumerate().skip(1).filter(|(index, row)| goes(*index, row));
        rows.flat_map(|(_, row)| [self.set(row.has_tag, 0, loc), self.set(row.has_data, 0, loc)]).collect()
    }

    /// Notes that a row holds a value.
    fn learn(&self, row: usize, column: Column, mut value: Expr) -> Vec<Stmt> {
        let (own, loc, ty) = (&self.rows[row], value.loc, self.program.scalar(column.ty).expect("it is a scalar"));
        let (flag, local) = if column == self.table.tag { (own.has_tag, own.tag) } else { (own.has_data, own.data) };
        if value.ty != ty {
            value = Expr { kind: ExprKind::Cast { operand: value.into(), explicit: true }, ty, loc };
        }
        vec![ghosts::assign(self.program, local, value), self.set(flag, (row > 0).into(), loc)]
    }

    /// Evaluates a value now, and gives an expression for it.
    fn keep(&mut self, value: Expr, ty: sextant_ir::TypeId) -> Expr {
        let (loc, name) = (value.loc, self.program.expr_text(&value));
        let local = self.local(&name, ty, loc);
        self.hoisted.push(ghosts::assign(self.program, local, value));
        ghosts::load(self.program, local, loc)
    }

    /// Tells of a write before it is made, unless it `is_passing`: the next statement writes the rest of the pair.
    fn store(&mut self, row: usize, column: Column, value: Expr, is_passing: bool) {
        let name = if column == self.table.tag { SET_TAG } else { SET_DATA };
        let told = (!is_passing).then(|| self.tell(name, row, value.clone(), None));
        let notes = [self.forget(|other, _| other != row, value.loc), self.learn(row, column, value)];
        self.hoisted.extend(told.into_iter().chain(notes.into_iter().flatten()));
    }

    /// The row and the column that a statement assigns.
    fn assigned(&self, statement: &Stmt) -> Option<(usize, Column)> {
        let StmtKind::Assign { place, .. } = &statement.kind else { return None };
        let column = [self.table.tag, self.table.data].into_iter().find(|&own| self.is_in(place, own))?;
        Some((self.row(place), column))
    }

    /// Gives the statements to put in its place.
    fn statement(&mut self, statement: &mut Stmt, next: Option<(usize, Column)>) -> Option<Vec<Stmt>> {
        let (outer, loc, assigned) = (std::mem::take(&mut self.hoisted), statement.loc, self.assigned(statement));
        if let StmtKind::Switch(switch) = &mut statement.kind
            && let Some(place) = read_place(&switch.value).filter(|own| self.is_in(own, self.table.tag)).cloned()
        {
            // Each case then narrows the ghost.
            let (row, ty) = (self.row(&place), place.scalar.expect("it is a scalar"));
            let notes = self.learn(row, self.table.tag, Expr { kind: ExprKind::Load(place.into()), ty, loc });
            self.hoisted.extend(notes);
            *under_casts(&mut switch.value) = ghosts::load(self.program, self.rows[row].tag, loc);
        }
        statement.rewrite_parts(self);
        match (&mut statement.kind, assigned) {
            (StmtKind::Assign { value, .. }, Some((row, column))) => {
                *value = self.keep(value.clone(), column.ty);
                self.store(
                    row,
                    column,
                    value.clone(),
                    row > 0 && next.is_some_and(|own| own.0 == row && own.1 != column),
                );
            }
            (StmtKind::Copy { to, from, .. }, _) if self.table.cell(to).is_some_and(|own| own.bit_offset.is_none()) => {
                for (column, is_passing) in [(self.table.tag, true), (self.table.data, false)] {
                    let (bit_offset, scalar) = (column.bit_offset, self.program.scalar(column.ty));
                    let steps = vec![Step::Field { bit_offset, name: "".into(), array_size: None }];
                    let member = Place { steps, ty: column.ty, scalar, ..from.clone() };
                    let value = Expr { kind: ExprKind::Load(member.into()), ty: scalar.expect("it is a scalar"), loc };
                    self.store(self.row(to), column, value, is_passing);
                }
            }
            _ => {
                let mut written = Vec::new();
                statement.walk_places(&mut |place| written.extend(ghosts::root(place)));
                let is_other_member =
                    matches!(&statement.kind, StmtKind::Assign { place, .. } if self.table.cell(place).is_some());
                let changes = writes(self.table, statement) && !is_other_member
                    || may_call(self.program, statement, self.writers);
                let notes = self.forget(|_, row| changes || row.key.1.iter().any(|own| written.contains(own)), loc);
                self.hoisted.extend(notes);
            }
        }
        let mut all = std::mem::replace(&mut self.hoisted, outer);
        all.extend((!all.is_empty()).then(|| statement.clone()));
        (!all.is_empty()).then_some(all)
    }

    /// What a test shows where its operands are equal.
    fn equality(&self, own: &Expr, other: &Expr) -> Option<Vec<Stmt>> {
        let place = read_place(own).filter(|place| self.is_in(place, self.table.tag))?;
        self.inputs(other).map(|_| self.learn(self.row(place), self.table.tag, other.clone()))
    }
}

impl Rewrite for Tagging<'_> {
    fn block(&mut self, block: &mut Block) {
        // A handler that jumps out may leave a pair half written.
        let may_pass = !(0..self.program.variables.len() as u32).any(|id| self.program.is_jump_marker(VarId(id)));
        let next: Vec<_> = block.statements.iter().skip(1).map(|own| self.assigned(own).filter(|_| may_pass)).collect();
        let mut next = next.into_iter();
        splice(block, |own| self.statement(own, next.next().flatten()));
    }

    fn cond(&mut self, cond: &mut Cond) {
        let Cond::Test { op, left, right, .. } = cond else { return cond.rewrite_parts(self) };
        let (op, outer) = (*op, std::mem::take(&mut self.hoisted));
        let shown = self.equality(left, right).or_else(|| self.equality(right, left));
        // A test of the pointer itself has to narrow the row.
        [left, right].into_iter().for_each(|operand| operand.rewrite_parts(self));
        let after = |statements, inner: Cond| Cond::After(Block { statements, ..Block::default() }, inner.into());
        let test = match (cond.clone(), op, shown) {
            (test, Comparison::Eq, Some(notes)) => Cond::And(test.into(), after(notes, Cond::Constant(true)).into()),
            (test, Comparison::Ne, Some(notes)) => Cond::Or(test.into(), after(notes, Cond::Constant(false)).into()),
            (test, ..) => test,
        };
        let first = std::mem::replace(&mut self.hoisted, outer);
        *cond = if first.is_empty() { test } else { after(first, test) };
    }

    fn expr(&mut self, expr: &mut Expr) {
        expr.rewrite_parts(self);
        if let ExprKind::Load(place) = &expr.kind
            && self.is_in(place, self.table.data)
        {
            let (row, name) = (self.row(place), self.program.expr_text(expr));
            let result = self.local(&name, self.table.data.ty, expr.loc);
            let told = self.tell(GET_DATA, row, expr.clone(), Some(result));
            self.hoisted.push(told);
            *expr = ghosts::load(self.program, result, expr.loc);
        }
    }
}
