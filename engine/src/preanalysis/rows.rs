//! Where a function reads several parts of one row of a table, such as a command's function and its number of arguments.
//!
//! A *selector* is the index or the pointer that chooses the row. Parallel arrays with one index are one table, and a
//! small function that reads a row for its caller counts as if it stood there. Nothing here bears on soundness.

use hashbrown::HashSet;
use sextant_ir::{
    Block, Body, Callee, Expr, ExprKind, Operand, Place, Program, Root, SiteId, Step, Stmt, StmtKind, TypeId, TypeKind,
    VarId,
};

use super::{as_variable, without_casts};

/// A function with more sites than this is no mere accessor of a table.
const ACCESSOR_SITES: u32 = 48;
const ACCESSOR_DEPTH: u32 = 2;

/// What a row holds beside numbers. Rows of numbers alone are left to the partitioning of look-ups.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holding {
    Numbers,
    Addresses,
    Functions,
}

/// Statements of one block that are worth running once for each row.
pub struct Selection {
    pub first: SiteId,
    pub count: usize,
    pub selector: Expr,
    /// Of the table, if the selector is its index.
    pub length: Option<u64>,
    pub holding: Holding,
}

/// One use of a row.
#[derive(Clone)]
struct Use<'p> {
    selector: &'p Expr,
    /// The text of the selector.
    key: String,
    /// The text of what is read, or `None` if all of the row is copied or handed on.
    part: Option<String>,
    length: Option<u64>,
    holding: Holding,
}

pub fn find(program: &Program, body: &Body) -> Vec<Selection> {
    let mut found = Vec::new();
    if uses_in(program, &body.block, 0).iter().any(|own| own.holding > Holding::Numbers) {
        add_selections(program, &body.block, &mut found);
        body.block
            .walk(&mut |statement| statement.walk_blocks(&mut |block| add_selections(program, block, &mut found)));
    }
    found
}

fn add_selections(program: &Program, block: &Block, found: &mut Vec<Selection>) {
    let statements = block.statements.as_slice();
    let uses: Vec<Vec<Use>> = statements.iter().map(|statement| uses_of(program, statement, 0)).collect();
    // The selectors that a stretch has begun for, each with its end.
    let mut open: Vec<(&str, usize)> = Vec::new();
    for (start, own) in uses.iter().enumerate().flat_map(|(start, all)| all.iter().map(move |own| (start, own))) {
        if open.iter().any(|&(key, end)| key == own.key && start < end) {
            continue;
        }
        let count = extent(&statements[start..], &uses[start..], own);
        open.push((&own.key, start + count.max(1)));
        let all: Vec<&Use> = uses[start..][..count].iter().flatten().filter(|other| other.key == own.key).collect();
        let holding = all.iter().map(|other| other.holding).max().unwrap_or(Holding::Numbers);
        let has_parts = all.iter().any(|other| other.part.is_none() || other.part != own.part);
        // An inner block that has them all knows more of the selector.
        let mut is_inner = false;
        statements[start].walk_blocks(&mut |inner| {
            is_inner |= count == 1
                && uses_in(program, inner, 0).iter().filter(|other| other.key == own.key).count() == all.len();
        });
        if holding > Holding::Numbers && has_parts && !is_inner {
            let length = all.iter().filter_map(|other| other.length).min();
            found.push(Selection {
                first: statements[start].site,
                count,
                selector: own.selector.clone(),
                length,
                holding,
            });
        }
    }
}

/// How many statements use the row of `first`, or what was read from it. None of the uses comes after the selector has
/// changed.
fn extent(statements: &[Stmt], uses: &[Vec<Use>], first: &Use) -> usize {
    let (mut inputs, mut derived) = (HashSet::new(), HashSet::new());
    first.selector.walk(&mut |part| inputs.extend(loaded_root(part)));
    let (mut count, mut has_changed) = (0, false);
    for (index, (statement, uses)) in statements.iter().zip(uses).enumerate() {
        let (mut written, mut named) = (Vec::new(), Vec::new());
        statement.walk(&mut |own| {
            own.walk_places(&mut |place| written.extend(root(place)));
            own.walk_exprs(&mut |expr| match &expr.kind {
                ExprKind::Load(place) => named.extend(root(place)),
                ExprKind::Address(place) if place.steps.is_empty() => written.extend(root(place)),
                _ => {}
            });
        });
        let changes = written.iter().any(|variable| inputs.contains(variable));
        if changes && index == 0 {
            break;
        }
        let has_use = !has_changed && uses.iter().any(|own| own.key == first.key);
        if has_use || named.iter().any(|variable| derived.contains(variable)) {
            count = index + 1;
            // The locals of a callee are no concern, and neither is what the program does with its state later on.
            let is_temporary = !matches!(statement.kind, StmtKind::Call(_) | StmtKind::Loop(_));
            derived.extend(written.into_iter().filter(|own| (has_use || is_temporary) && !inputs.contains(own)));
        }
        has_changed |= changes;
    }
    count
}

fn root(place: &Place) -> Option<VarId> {
    if let Root::Variable(variable) = place.root { Some(variable) } else { None }
}

fn loaded_root(expr: &Expr) -> Option<VarId> {
    if let ExprKind::Load(place) = &expr.kind { root(place) } else { None }
}

fn uses_in<'p>(program: &'p Program, block: &'p Block, depth: u32) -> Vec<Use<'p>> {
    block.statements.iter().flat_map(|statement| uses_of(program, statement, depth)).collect()
}

fn uses_of<'p>(program: &'p Program, statement: &'p Stmt, depth: u32) -> Vec<Use<'p>> {
    let mut all = Vec::new();
    statement.walk(&mut |own| {
        own.walk_exprs(&mut |expr| match &expr.kind {
            ExprKind::Load(place) | ExprKind::Address(place) if place.scalar.is_some() => {
                all.extend(use_of_place(program, place, false));
            }
            _ => {}
        });
        match &own.kind {
            StmtKind::Copy { from, .. } => all.extend(use_of_place(program, from, true)),
            StmtKind::Call(call) => {
                let in_callee = match call.callee {
                    Callee::Direct(callee) if depth < ACCESSOR_DEPTH => {
                        uses_by_accessor(program, program[callee].body.as_ref(), depth)
                    }
                    _ => Vec::new(),
                };
                for (index, argument) in call.arguments.iter().enumerate() {
                    all.extend(use_of_argument(program, &argument.value));
                    let Operand::Scalar(value) = &argument.value else { continue };
                    let own = in_callee.iter().filter(|own| own.0 == index && !value.is_literal());
                    all.extend(own.map(|(_, own)| Use {
                        selector: without_casts(value),
                        key: key(program, value),
                        ..own.clone()
                    }));
                }
            }
            _ => {}
        }
    });
    all
}

/// The uses that a parameter selects, each with the index of that, unless the function goes on to call through them.
fn uses_by_accessor<'p>(program: &'p Program, body: Option<&'p Body>, depth: u32) -> Vec<(usize, Use<'p>)> {
    let Some(body) = body.filter(|body| body.end_site.0 - body.first_site.0 <= ACCESSOR_SITES) else {
        return Vec::new();
    };
    let mut dispatches = false;
    body.block.walk(&mut |own| {
        dispatches |= matches!(&own.kind, StmtKind::Call(call) if matches!(call.callee, Callee::Indirect(_)))
    });
    let parameter =
        |own: &Use| body.parameters.iter().position(|&parameter| as_variable(own.selector) == Some(parameter));
    let uses = if dispatches { Vec::new() } else { uses_in(program, &body.block, depth + 1) };
    uses.into_iter().filter_map(|own| Some((parameter(&own)?, own))).collect()
}

fn key(program: &Program, selector: &Expr) -> String {
    program.expr_text(without_casts(selector))
}

/// An argument that is a row, or points to one.
fn use_of_argument<'p>(program: &'p Program, argument: &'p Operand) -> Option<Use<'p>> {
    let value = match argument {
        Operand::Aggregate(place) => return use_of_place(program, place, true),
        Operand::Scalar(value) => without_casts(value),
    };
    match &value.kind {
        ExprKind::Address(place) if place.scalar.is_none() => use_of_place(program, place, true),
        ExprKind::Offset { pointer, index, .. } if !index.is_literal() => {
            let ExprKind::Address(table) = &pointer.kind else { return None };
            let holding = holding(program, table.ty, is_constant(program, table));
            Some(Use { selector: index, key: key(program, index), part: None, length: None, holding })
        }
        _ => {
            let (row, is_constant) = pointee(program, value)?;
            let holding = holding(program, row, is_constant);
            Some(Use { selector: value, key: key(program, value), part: None, length: None, holding })
        }
    }
}

fn use_of_place<'p>(program: &'p Program, place: &'p Place, is_whole: bool) -> Option<Use<'p>> {
    let index = place.steps.iter().find_map(|step| match step {
        Step::Index { index, length, .. } if !index.is_literal() => Some((index, *length)),
        _ => None,
    });
    let (selector, length) = match &place.root {
        // What follows the first member lies within one row.
        Root::Deref { pointer, .. } if !matches!(place.steps.first(), Some(Step::Index { .. })) && index.is_none() => {
            pointee(program, pointer).map(|_| (&**pointer, None))?
        }
        _ => index?,
    };
    let (part, holding) =
        ((!is_whole).then(|| program.place_text(place)), holding(program, place.ty, is_constant(program, place)));
    Some(Use { selector, key: key(program, selector), part, length, holding })
}

/// The struct that a pointer in memory is declared to point to, and whether as `const`.
fn pointee(program: &Program, pointer: &Expr) -> Option<(TypeId, bool)> {
    let ExprKind::Load(place) = &pointer.kind else { return None };
    let TypeKind::Pointer { pointee, pointee_is_const } = program[place.ty].kind else { return None };
    matches!(program[pointee].kind, TypeKind::Record(_)).then_some((pointee, pointee_is_const))
}

fn is_constant(program: &Program, place: &Place) -> bool {
    match &place.root {
        Root::Variable(variable) => program[*variable].is_read_only,
        Root::Deref { pointer, .. } => pointee(program, pointer).is_some_and(|own| own.1),
    }
}

/// The addresses in a table that changes are mostly its program's data, which no row keeps apart for long.
fn holding(program: &Program, ty: TypeId, is_constant: bool) -> Holding {
    match &program[ty].kind {
        TypeKind::Pointer { pointee, .. } if matches!(program[*pointee].kind, TypeKind::Function(_)) => {
            Holding::Functions
        }
        TypeKind::Pointer { .. } if is_constant => Holding::Addresses,
        TypeKind::Array { element, .. } => holding(program, *element, is_constant),
        TypeKind::Record(record) => {
            record.fields.iter().map(|field| holding(program, field.ty, is_constant)).max().unwrap_or(Holding::Numbers)
        }
        _ => Holding::Numbers,
    }
}
